//! One application in the mock's state.

use std::time::Duration;

use serde_json::{Value, json};
use url::Url;

use crate::{
    fields::{Fields, Format},
    payment_assist::{
        PaymentAssist,
        Status::{self, Completed, Expired, Failed, Pending, PendingCapture},
        scheme::{SIGNATURE, SignedParameters},
    },
    testing::{Delivery, InvalidField, Received, as_sentence, format_time},
};

/// An HTTP status and a `msg`.
pub(super) struct Refusal(pub(super) u16, pub(super) String);

impl Refusal {
    pub(super) fn new(status: u16, msg: &str) -> Self {
        Self(status, msg.to_owned())
    }
}

impl From<InvalidField> for Refusal {
    fn from(field: InvalidField) -> Self {
        Self(400, as_sentence(field))
    }
}

pub(super) struct MockApplication {
    pub(super) account: PaymentAssist,
    pub(super) request: Received,
    pub(super) token: String,
    pub(super) order_id: String,
    pub(super) amount: u64,
    pub(super) status: Status,
    pub(super) expires_at: Duration,
    /// The buyer's latest visit, and until then the time at which it began.
    pub(super) last_accessed_at: Duration,
    pub(super) has_invoice: bool,
}

fn signature(account: &PaymentAssist, fields: Option<Fields<'_>>) -> Option<String> {
    Some(SignedParameters::of(&fields?, |_| true).ok()?.digest(&account.key).to_hex())
}

impl MockApplication {
    pub(super) fn is_of(&self, account: &PaymentAssist) -> bool {
        self.account.api_key == account.api_key
    }

    pub(super) fn is_open(&self) -> bool {
        matches!(self.status, Pending | PendingCapture)
    }

    pub(super) fn json(&self, strict: bool) -> Value {
        let is_completed = self.status == Completed;
        let [expires_at, last_accessed_at] = [self.expires_at, self.last_accessed_at]
            .map(|time| format_time(time.as_secs(), "%Y-%m-%dT%H:%M:%S+00:00"));
        // The SDKs' integration tests expect that a pending application requires no invoice.
        json!({
            "token": self.token, "status": self.status.as_str(), "amount": self.amount,
            "pa_ref": is_completed.then(|| format!("MOCK-{}", self.order_id)),
            "expires_at": expires_at, "last_accessed_at": last_accessed_at,
            "requires_invoice": is_completed || !strict, "has_invoice": self.has_invoice,
        })
    }

    pub(super) fn update(
        &mut self,
        request: &Received,
        now: Duration,
        strict: bool,
    ) -> Result<Value, Refusal> {
        let (order_id, amount, seconds) =
            (request.field("order_id"), request.number("amount"), request.number("expiry"));
        if (order_id.is_some() && self.status != Completed)
            || (amount.or(seconds).is_some() && !self.is_open())
        {
            return Err(Refusal::new(400, "That cannot be changed in this status"));
        } else if amount
            .is_some_and(|amount| amount > self.amount || (strict && amount == self.amount))
        {
            return Err(Refusal::new(400, "The amount can only go down"));
        }
        self.amount = amount.unwrap_or(self.amount);
        if let Some(order_id) = &order_id {
            self.order_id.clone_from(order_id);
        }
        if let Some(seconds) = seconds {
            self.expires_at = now.saturating_add(Duration::from_secs(seconds));
        }
        if seconds == Some(0) {
            self.status = Expired;
        }
        // Numbers are echoed as strings.
        let [amount, seconds] = ["amount", "expiry"].map(|name| request.field(name));
        Ok(json!({"token": self.token, "order_id": order_id, "amount": amount, "expiry": seconds}))
    }

    pub(super) fn capture(&mut self, decline: bool) -> Result<Value, Refusal> {
        if self.status != PendingCapture {
            return Err(Refusal::new(400, "Application is not awaiting capture"));
        } else if !decline {
            self.status = Completed;
        }
        let mut json = json!({"token": self.token, "status": self.status.as_str(), "deposit_captured": !decline});
        if decline {
            json["deposit_reason"] = "The card was declined".into();
        }
        Ok(json)
    }

    pub(super) fn invoice(&mut self, request: &Received, decline: bool) -> Result<Value, Refusal> {
        if self.status != Completed {
            return Err(Refusal::new(404, "Application is not yet completed"));
        }
        request.require(&["filetype", "filedata"])?;
        self.has_invoice |= !decline;
        Ok(
            json!({"token": self.token, "upload_status": if decline { "failed" } else { "success" }}),
        )
    }

    pub(super) fn webhook(&self, now: u64) -> Option<Delivery> {
        let Self { account, request, token, status, .. } = self;
        matches!(status, Completed | Failed | Expired).then_some(())?;
        let mut json = json!({
            "event_name": format!("application.{status}"), "event_data": {"token": token},
            "event_time": format_time(now, "%Y-%m-%d %H:%M:%S UTC"),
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

    /// No redirect is documented for an expired application, so its page leads to the shop's root.
    pub(super) fn front_page(&self) -> Option<Delivery> {
        let url = self.request.field("failure_url").filter(|_| self.status == Expired)?;
        Some(Delivery::unsigned_redirect(Url::parse(&url).ok()?.join("/").ok()?.as_str()))
    }

    pub(super) fn redirect(&self) -> Option<Delivery> {
        let Self { account, request, token, status, .. } = self;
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
}
