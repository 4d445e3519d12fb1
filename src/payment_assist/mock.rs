use jiff::SignedDuration;
use serde_json::{Value, json};

use super::{
    Client, PaymentAssist,
    Status::{self, Completed, Expired, Failed, Pending, PendingCapture},
    Verifier,
    scheme::{SIGNATURE, Signed},
};
use crate::{
    Environment,
    fields::{Fields, Format},
    testing::{Answer, Delivery, Provider, Received, fixed, lock, mock, secret, time_in},
};

const INSTALMENTS: u32 = 4;

mock! {
    /// Payment Assist.
    ///
    /// Its account has one plan: four instalments with no interest. An application is known to
    /// [`approve`](crate::testing::Server::approve) and the like by its order id or its
    /// token. How Payment Assist refuses a wrong signature or a repeated order id is not
    /// established; the mock answers 401 and 400.
    MockPaymentAssist(Books)
}

impl MockPaymentAssist {
    /// Its account's `api_key`.
    pub const API_KEY: &str = "mock-api-key";

    /// A client for its account.
    pub fn client(&self) -> Client {
        fixed(Client::new(Environment::BaseUrl(self.url()), account()))
    }

    /// A verifier for its account's redirects and webhooks.
    pub fn verifier(&self) -> Verifier {
        Verifier::new(secret())
    }

    /// Makes it accept another account.
    pub fn add_account(&self, account: PaymentAssist) {
        lock(&self.books).accounts.push(account);
    }
}

fn account() -> PaymentAssist {
    PaymentAssist::new(MockPaymentAssist::API_KEY, secret())
}

/// An HTTP status and a `msg`.
type Refusal = (u16, &'static str);

const MISSING: Refusal = (400, "A required parameter is missing");

struct Books {
    accounts: Vec<PaymentAssist>,
    applications: Vec<Application>,
}

struct Application {
    account: PaymentAssist,
    request: Received,
    token: String,
    order_id: String,
    amount: u64,
    status: Status,
    expires_at: String,
    has_invoice: bool,
}

fn expiry(seconds: u64) -> String {
    time_in(
        SignedDuration::from_secs(seconds.try_into().unwrap_or(i64::MAX)),
        "%Y-%m-%dT%H:%M:%S+00:00",
    )
}

impl Books {
    fn new() -> Self {
        Self { accounts: vec![account()], applications: Vec::new() }
    }

    fn route(&mut self, request: &Received, decline: bool, hosted: &str) -> Result<Value, Refusal> {
        let api_key = request.text("api_key");
        let account = self.accounts.iter().rfind(|account| *account.api_key == api_key);
        let account = account.ok_or((401, "Unknown api_key"))?.clone();
        if signature(&account, request.fields()) != Some(request.text(SIGNATURE)) {
            return Err((401, "Invalid signature"));
        }
        let (token, next) = (request.text("token"), self.applications.len());
        let mut theirs =
            self.applications.iter_mut().filter(|old| old.account.api_key == account.api_key);
        let mut named =
            || theirs.find(|old| old.token == token).ok_or((404, "Application not found"));
        let is_applicant = request.has_all(&["f_name", "s_name", "addr1", "postcode"]);
        let amount = request.number("amount").ok_or(MISSING);

        match (request.method().as_str(), request.path()) {
            ("POST", "/preapproval") => {
                is_applicant.then(|| json!({"approved": !decline})).ok_or(MISSING)
            }
            ("POST", "/capture") => named()?.capture(decline),
            ("POST", "/invoice") => named()?.invoice(request, decline),
            _ if decline => Err((400, "Declined on the test's order")),
            ("GET", "/status") => Ok(named()?.json()),
            ("POST", "/update") => named()?.update(request),
            ("POST", "/plan") => Ok(quote(amount?)),
            ("GET", "/account") => Ok(json!({
                "legal_name": "Mock Dealer Ltd", "display_name": "Mock Dealer",
                "plans": [{
                    "plan_id": 1, "name": "4-Payment", "instalments": INSTALMENTS, "deposit": true, "apr": 0,
                    "frequency": "monthly", "min_amount": null, "max_amount": null,
                    "commission_rate": "8.50", "commission_fixed_fee": null,
                }],
            })),
            ("POST", "/begin") => {
                let order_id = request.field("order_id").filter(|_| is_applicant).ok_or(MISSING)?;
                if theirs.any(|old| old.order_id == order_id) {
                    return Err((400, "The order_id has been used"));
                }
                let token = format!("00000000-0000-4000-8000-{next:012}");
                let json = json!({"token": token, "url": format!("{hosted}{next}")});
                self.applications.push(Application {
                    account,
                    request: request.clone(),
                    token,
                    order_id,
                    amount: amount?,
                    status: Pending,
                    expires_at: expiry(request.number("expiry").unwrap_or(86_400)),
                    has_invoice: false,
                });
                Ok(json)
            }
            _ => Err((404, "Not found")),
        }
    }
}

fn quote(amount: u64) -> Value {
    let (share, odd) = (amount / u64::from(INSTALMENTS), amount % u64::from(INSTALMENTS));
    let instalment = |month: u32| {
        let date = time_in(SignedDuration::from_hours(i64::from(month) * 30 * 24), "%Y-%m-%d");
        json!({"date": date, "amount": if month == 0 { share + odd } else { share }})
    };
    let schedule: Vec<_> = (0..INSTALMENTS).map(instalment).collect();
    json!({"plan": "4-Payment", "amount": amount, "interest": 0, "repayable": amount, "schedule": schedule})
}

fn signature(account: &PaymentAssist, fields: Option<Fields<'_>>) -> Option<String> {
    Some(Signed::of(&fields?, |_| true).ok()?.digest(&account.key).to_hex())
}

impl Application {
    fn json(&self) -> Value {
        let pa_ref = (self.status == Completed).then(|| format!("MOCK-{}", self.order_id));
        json!({
            "token": self.token, "status": self.status.as_str(), "amount": self.amount, "pa_ref": pa_ref,
            "expires_at": self.expires_at, "requires_invoice": true, "has_invoice": self.has_invoice,
        })
    }

    fn update(&mut self, request: &Received) -> Result<Value, Refusal> {
        let (order_id, amount, seconds) =
            (request.field("order_id"), request.number("amount"), request.number("expiry"));
        let is_open = matches!(self.status, Pending | PendingCapture);
        if (order_id.is_some() && self.status != Completed)
            || (amount.or(seconds).is_some() && !is_open)
        {
            return Err((400, "That cannot be changed in this status"));
        } else if amount.is_some_and(|amount| amount > self.amount) {
            return Err((400, "The amount can only go down"));
        }
        self.amount = amount.unwrap_or(self.amount);
        if let Some(order_id) = &order_id {
            self.order_id.clone_from(order_id);
        }
        if let Some(seconds) = seconds {
            self.expires_at = expiry(seconds);
        }
        if seconds == Some(0) {
            self.status = Expired;
        }
        // Numbers are echoed as strings.
        let [amount, seconds] = ["amount", "expiry"].map(|name| request.field(name));
        Ok(json!({"token": self.token, "order_id": order_id, "amount": amount, "expiry": seconds}))
    }

    fn capture(&mut self, decline: bool) -> Result<Value, Refusal> {
        if self.status != PendingCapture {
            return Err((400, "Application is not awaiting capture"));
        } else if !decline {
            self.status = Completed;
        }
        let mut json = json!({"token": self.token, "status": self.status.as_str(), "deposit_captured": !decline});
        if decline {
            json["deposit_reason"] = "The card was declined".into();
        }
        Ok(json)
    }

    fn invoice(&mut self, request: &Received, decline: bool) -> Result<Value, Refusal> {
        if self.status != Completed {
            return Err((404, "Application is not yet completed"));
        } else if !request.has_all(&["filetype", "filedata"]) {
            return Err(MISSING);
        }
        self.has_invoice |= !decline;
        Ok(
            json!({"token": self.token, "upload_status": if decline { "failed" } else { "success" }}),
        )
    }
}

impl Provider for Books {
    fn call(&mut self, request: &Received, decline: bool, hosted: &str) -> Answer {
        match self.route(request, decline, hosted) {
            Ok(data) => Answer::unsigned(200, json!({"status": "ok", "msg": null, "data": data})),
            Err((status, msg)) => {
                Answer::unsigned(status, json!({"status": "error", "msg": msg, "data": []}))
            }
        }
    }

    fn find(&self, id: &str) -> Option<usize> {
        self.applications
            .iter()
            .rposition(|application| application.order_id == id || application.token == id)
    }

    fn summary(&self, payment: usize) -> Option<String> {
        let Application { amount, order_id, .. } =
            self.applications.get(payment).filter(|a| a.status == Pending)?;
        Some(format!("Payment Assist: {amount} pence for {order_id}"))
    }

    fn decide(&mut self, payment: usize, approve: bool) {
        if let Some(application) = self.applications.get_mut(payment) {
            application.status = match (approve, &*application.request.text("auto_capture")) {
                (false, _) => Failed,
                (true, "false" | "False" | "0") => PendingCapture,
                (true, _) => Completed,
            };
        }
    }

    fn callback(&self, payment: usize) -> Option<Delivery> {
        let Application { account, request, token, status, .. } = self
            .applications
            .get(payment)
            .filter(|a| matches!(a.status, Completed | Failed | Expired))?;
        let mut json = json!({
            "event_name": format!("application.{status}"), "event_data": {"token": token},
            "event_time": time_in(SignedDuration::ZERO, "%Y-%m-%d %H:%M:%S UTC"),
        });
        let signature = signature(account, Fields::json(json.to_string().as_bytes()).ok())?;
        json[SIGNATURE] = json!(signature);
        Some(Delivery::post(
            &request.text("webhook_url"),
            Format::Json,
            json.to_string(),
            None,
            signature,
        ))
    }

    fn redirect(&self, payment: usize) -> Option<Delivery> {
        let Application { account, request, token, status, .. } = self.applications.get(payment)?;
        let (url, status) = match status {
            Completed | PendingCapture => ("success_url", "success"),
            Failed => ("failure_url", "failed"),
            _ => return None,
        };
        let query = format!("token={token}&status={status}");
        let signature = signature(account, Fields::form(query.as_bytes()).ok())?;
        Some(Delivery::redirect(
            &request.text(url),
            format!("{query}&{SIGNATURE}={signature}"),
            signature,
        ))
    }

    fn booked(&self) -> usize {
        self.applications.iter().filter(|a| matches!(a.status, Completed | PendingCapture)).count()
    }
}
