use serde_json::{Value, json};

use super::{account, order::Order, signature, stamped, webhook};
use crate::{
    Clock,
    praxis::{
        Account,
        TransactionStatus::{self, *},
        lists::{self, Endpoint},
        requests::Cipher,
        scheme::{SIGNATURE, Signed},
        values::VERSION,
    },
    scheme::Route,
    testing::{Answer, Delivery, Provider, Received},
};

const FIRST_TID: u64 = 1000;

/// Why a call gets `status` 400.
type Rejection = &'static str;

pub(super) struct Books {
    pub(super) accounts: Vec<Account>,
    pub(super) orders: Vec<Order>,
    pub(super) clock: Clock,
}

struct Call<'a> {
    account: Account,
    request: &'a Received,
    decline: bool,
    hosted: &'a str,
}

impl Books {
    pub(super) fn new() -> Self {
        Self { accounts: vec![account()], orders: Vec::new(), clock: Clock::default() }
    }

    fn authenticate(&self, request: &Received, endpoint: &Endpoint) -> Result<Account, Answer> {
        let Some(claimed) = request.headers().get(&SIGNATURE) else {
            return Err(rejected(400, 400, "Missing Gt-Authentication header"));
        };
        let ids = (request.text("merchant_id"), request.text("application_key"));
        let account = self
            .accounts
            .iter()
            .rfind(|a| (&a.merchant_id, &a.application_key) == (&ids.0, &ids.1));
        let account = account.ok_or_else(|| rejected(200, 401, "Unknown merchant or website"))?;
        let signed = Signed::request(request.body(), endpoint);
        let age = request
            .number("timestamp")
            .and_then(|then| self.clock.unix_seconds().checked_sub(then));
        if !signed.is_ok_and(|signed| signed.matches(&account.secret, claimed.as_bytes())) {
            Err(rejected(200, 400, "Invalid signature"))
        } else if age.is_none_or(|age| age > 60) {
            Err(rejected(200, 400, "The timestamp is stale or in the future"))
        } else if request.text("version") != VERSION {
            Err(rejected(200, 400, "Unsupported version"))
        } else {
            Ok(account.clone())
        }
    }

    fn route(&mut self, call: &Call<'_>) -> Result<Value, Rejection> {
        let request = call.request;
        let gateways = json!([{"gateway": "mock-gateway", "gateway_type": "card", "payment_method": "Credit Card"}]);
        let cid = request.text("cid");
        let of_customer = |order: &&mut Order| order.request.text("cid") == cid;
        Ok(match request.path().rsplit('/').next().unwrap_or_default() {
            "direct-process" | "apm" | "wallet-token" => self.direct(call)?,
            "refund" => {
                self.spend(call, "reference_id", "refund", [Approved, PartialRefund, Refund])?
            }
            _ if call.decline => {
                json!({"status": 999, "description": "Declined on the test's order"})
            }
            "cashier" => self.cashier(call)?,
            "split-withdrawal-request" => self.spend(
                call,
                "withdrawal_request_id",
                "payout",
                [Requested, SplitPartial, Split],
            )?,
            "manage-transaction" | "manage-withdrawal-request" => self.manage(call)?,
            "find-transaction" => self.by_tid(call, "tid")?.objects(),
            "find-order" => self.by_order_id(call).ok_or("Order not found")?.objects(),
            "get-gateway-options" => json!({"gateway_options": gateways}),
            "get-available-gateways" => json!({"gateway_list": gateways}),
            "get-customer-cards" => {
                let cards: Vec<_> =
                    self.of(call).filter(of_customer).filter_map(|o| o.card()).collect();
                json!({"customer_cards": cards})
            }
            "get-customer-wallet-tokens" => {
                let wallets: Vec<_> =
                    self.of(call).filter(of_customer).filter_map(|o| o.wallet()).collect();
                json!({"wallet_tokens": wallets})
            }
            "remove-customer-card" => {
                self.by_card_token(call)?.card = None;
                json!({})
            }
            "open-hpf-session" => json!({"session_token": "mock-session-token"}),
            _ => return Err("The mock does not offer this method"),
        })
    }

    fn cashier(&mut self, call: &Call<'_>) -> Result<Value, Rejection> {
        let kind = match &*call.request.text("intent") {
            "payment" => "sale",
            "withdrawal" => "payout",
            "authorization" => "authorization",
            _ => return Err("Unknown intent"),
        };
        let order = self.order(call, kind, &["cid", "locale", "notification_url", "return_url"])?;
        Ok(self.book(call, order))
    }

    fn direct(&mut self, call: &Call<'_>) -> Result<Value, Rejection> {
        let request = call.request;
        let mut order = self.order(
            call,
            &request.text("transaction_type"),
            &["transaction_type", "cid", "amount"],
        )?;
        let mut cvv = String::new();
        if request.has_all(&["card_token"]) {
            self.by_card_token(call)?;
        } else if request.path() == lists::DIRECT_PROCESS {
            let cipher =
                Cipher::new(&call.account.secret, request.number("timestamp").unwrap_or_default());
            let decrypt = |name| cipher.as_ref().ok()?.decrypt(&request.text(name));
            let number = decrypt("card_data.card_number").ok_or("The card does not decrypt")?;
            let last = number.get(number.len().saturating_sub(4)..).unwrap_or_default();
            order.card = Some((format!("card-{}", order.tid), format!("{number:.6}******{last}")));
            cvv = decrypt("card_data.cvv").unwrap_or_default();
        }
        let (status, details) = match if call.decline { "000" } else { &cvv } {
            "000" => (Rejected, "Declined"),
            "801" => (Rejected, "Insufficient funds"),
            "333" | "300" => (Pending, "3-D Secure"),
            "353" => (PartialApproved, "Partly approved"),
            "444" => (Error, "Processor error"),
            "555" => (Authorized, "Authorized"),
            _ => (order.approval(), "Ok"),
        };
        if status == PartialApproved {
            order.amount /= 2;
        }
        order.details = details;
        order.set_status(status);
        Ok(self.book(call, order))
    }

    /// A refund or a split: a new transaction out of an old one, which goes from `whole` through
    /// `partly` to `fully`.
    fn spend(
        &mut self,
        call: &Call<'_>,
        tid: &str,
        kind: &str,
        [whole, partly, fully]: [TransactionStatus; 3],
    ) -> Result<Value, Rejection> {
        let mut order = self.order(call, kind, &["amount"])?;
        let old = self.by_tid(call, tid)?;
        let left =
            (old.amount - old.spent).checked_sub(order.amount).ok_or("The amount is too large")?;
        let is_open = [&whole, &partly].contains(&old.status.as_ref().unwrap_or(&Error));
        if !is_open || (kind == "refund" && !old.booked) {
            return Err("The transaction is in the wrong state");
        } else if old.request.text("currency") != call.request.text("currency") {
            return Err("The currency differs");
        } else if call.decline {
            order.set_status(Rejected);
        } else {
            old.spent += order.amount;
            old.set_status(if left == 0 { fully } else { partly });
            order.set_status(whole);
        }
        Ok(self.book(call, order))
    }

    fn manage(&mut self, call: &Call<'_>) -> Result<Value, Rejection> {
        let (tid, from, to) = match &*call.request.text("intent") {
            "capture-authorization" => ("tid", Authorized, Approved),
            "cancel-authorization" => ("tid", Authorized, Cancelled),
            "complete-withdrawal-request" => ("withdrawal_request_id", Requested, Approved),
            "cancel-withdrawal-request" => ("withdrawal_request_id", Requested, Cancelled),
            _ => return Err("Unknown intent"),
        };
        let order = self.by_tid(call, tid)?;
        if order.status != Some(from) {
            return Err("The transaction is in the wrong state");
        }
        order.set_status(to);
        Ok(json!({"transaction": order.objects()["transaction"]}))
    }

    fn order(
        &mut self,
        call: &Call<'_>,
        kind: &str,
        required: &[&str],
    ) -> Result<Order, Rejection> {
        if !call.request.has_all(required) || !call.request.has_all(&["order_id", "currency"]) {
            return Err("A required field is missing");
        } else if self.by_order_id(call).is_some() {
            return Err("The order_id has been used");
        }
        Ok(Order {
            account: call.account.clone(),
            order_id: call.request.text("order_id"),
            request: call.request.clone(),
            tid: FIRST_TID + self.orders.len() as u64,
            kind: kind.to_owned(),
            status: None,
            details: "Ok",
            // Where the customer chooses, this one chooses 1000.
            amount: call.request.number("amount").unwrap_or(1000),
            spent: 0,
            booked: false,
            expired: false,
            card: None,
        })
    }

    fn book(&mut self, call: &Call<'_>, order: Order) -> Value {
        let (mut json, payment) = (order.objects(), self.orders.len());
        self.orders.push(order);
        json["redirect_url"] =
            json!(self.summary(payment).map(|_| format!("{}{payment}", call.hosted)));
        json
    }

    fn of(&mut self, call: &Call<'_>) -> impl Iterator<Item = &mut Order> + use<'_> {
        let merchant_id = call.account.merchant_id.clone();
        self.orders.iter_mut().filter(move |order| order.account.merchant_id == merchant_id)
    }

    fn by_order_id(&mut self, call: &Call<'_>) -> Option<&mut Order> {
        let order_id = call.request.text("order_id");
        self.of(call).find(|order| order.order_id == order_id)
    }

    fn by_tid(&mut self, call: &Call<'_>, field: &str) -> Result<&mut Order, Rejection> {
        let tid = call.request.number(field);
        self.of(call)
            .find(|order| Some(order.tid) == tid && order.status.is_some())
            .ok_or("Transaction not found")
    }

    fn by_card_token(&mut self, call: &Call<'_>) -> Result<&mut Order, Rejection> {
        let wanted = call.request.text("card_token");
        self.of(call)
            .find(|order| order.card.as_ref().is_some_and(|(token, _)| *token == wanted))
            .ok_or("Card not found")
    }
}

fn rejected(http_status: u16, status: u16, description: &str) -> Answer {
    Answer::unsigned(http_status, json!({"status": status, "description": description}))
}

impl Provider for Books {
    fn call(&mut self, request: &Received, decline: bool, hosted: &str) -> Answer {
        let Some(endpoint) = lists::endpoint(Route::new(request.path())) else {
            return Answer::unsigned(404, Value::Null);
        };
        let call = match self.authenticate(request, endpoint) {
            Ok(account) => Call { account, request, decline, hosted },
            Err(rejection) => return rejection,
        };
        let mut json = match self.route(&call) {
            Ok(json) => stamped(json, &self.clock),
            Err(description) => return rejected(200, 400, description),
        };
        if json.get("status").is_none() {
            (json["status"], json["description"]) = (0.into(), "Ok".into());
        }
        Answer::signed_in_header(json, "gt-authentication", |body| {
            signature(&call.account, endpoint.response, body)
        })
    }

    fn find(&self, order_id: &str) -> Option<usize> {
        self.orders.iter().rposition(|order| order.order_id == order_id)
    }

    fn summary(&self, payment: usize) -> Option<String> {
        let order = self
            .orders
            .get(payment)
            .filter(|o| !o.expired && matches!(o.status, None | Some(Pending)))?;
        let Order { kind, amount, order_id, request, .. } = order;
        Some(format!(
            "Praxis: {kind} of {amount} minor units of {} for {order_id}",
            request.text("currency")
        ))
    }

    fn decide(&mut self, payment: usize, approve: bool) {
        if let Some(order) = self.orders.get_mut(payment) {
            order.details = if approve { "Ok" } else { "Declined" };
            order.set_status(if approve { order.approval() } else { Rejected });
        }
    }

    fn callback(&self, payment: usize) -> Option<Delivery> {
        let order =
            self.orders.get(payment).filter(|order| order.expired || order.status.is_some())?;
        let url = order.request.text("notification_url");
        Some(webhook(&order.account, &self.clock, &url, lists::NOTIFICATION, order.objects()))
    }

    fn redirect(&self, payment: usize) -> Option<Delivery> {
        let order = self.orders.get(payment).filter(|_| self.summary(payment).is_none())?;
        Some(Delivery::unsigned_redirect(&order.request.field("return_url")?))
    }

    fn booked(&self) -> usize {
        self.orders.iter().filter(|order| order.booked).count()
    }
}
