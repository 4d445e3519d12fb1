//! The subscription calls. No traffic of theirs is published, so the refusals are the mock's own.

use serde_json::{Value, json};

use super::state::{AuthenticatedCall, MockState, MockSubscription, Rejection};
use crate::praxis::subscriptions::SubscriptionStatus::{self, Canceled, Other};

pub(super) const PLAN_ID: &str = "mock-plan";
pub(super) const PRICE_ID: &str = "mock-price";

impl MockState {
    /// `path` is the endpoint's, below `/api/v1.3/`.
    pub(super) fn subscription_call(
        &mut self,
        call: &AuthenticatedCall<'_>,
        path: &str,
    ) -> Result<Value, Rejection> {
        let request = call.request;
        let (cid, id) = (request.text("cid"), request.path().split('/').nth(4).unwrap_or_default());
        Ok(match (request.route_method().as_str(), path) {
            ("POST", "subscription") => self.subscribe(call)?,
            ("PUT", "subscription/{id}") => {
                let strict = self.strict;
                let subscription = self.subscription(call, id)?;
                let is_over = strict && SubscriptionStatus::from(&*subscription.status) == Canceled;
                match request.field("subscription_status").as_deref().map(SubscriptionStatus::from)
                {
                    Some(Other(_)) => return Err("Unknown status".into()),
                    Some(status) if is_over && status != Canceled => {
                        return Err("A canceled subscription cannot be revived".into());
                    }
                    Some(status) => subscription.status = status.to_string(),
                    None => {}
                }
                subscription.json()
            }
            ("PUT", "subscription/{id}/update-payment-method") => {
                self.check_card(call)?;
                let subscription = self.subscription(call, id)?;
                subscription.card_token = request.text("card_token");
                subscription.json()
            }
            ("GET", "subscription/search") => {
                let wanted = request.field("subscription_id");
                let found = self.subscriptions.filter(&cid, |one| {
                    call.is_from(&one.account)
                        && one.request.text("cid") == cid
                        && wanted.as_ref().is_none_or(|wanted| *wanted == one.id)
                });
                let found: Vec<_> = found.map(MockSubscription::json).collect();
                json!({"cid": cid, "subscriptions": found})
            }
            ("GET", "subscription/{id}/payment-history") => {
                let cid = self.subscription(call, id)?.request.text("cid");
                json!({"cid": cid, "payments": [], "page": 1, "pages_count": 0, "records_count": 0})
            }
            ("GET", "subscription-plan/search") => {
                let plan = json!({"plan_id": PLAN_ID, "plan_name": "Mock plan"});
                let fits = request.field("plan_id").is_none_or(|id| id == PLAN_ID);
                json!({"plans": Vec::from_iter(fits.then_some(plan))})
            }
            _ if path.starts_with("subscription-plan/{id}") && id != PLAN_ID => {
                return Err("Plan not found".into());
            }
            ("GET", "subscription-plan/{id}") => {
                json!({"plan_id": PLAN_ID, "plan_name": "Mock plan"})
            }
            ("PUT", "subscription-plan/{id}/prices/{price_id}") => {
                if request.required("action")? != "delete"
                    || !request.path().ends_with(&format!("/{PRICE_ID}"))
                {
                    return Err("Price not found".into());
                }
                json!({})
            }
            ("PUT", "subscription-plan/{id}/prices") => json!({}),
            _ => return Err("The path does not take this method".into()),
        })
    }

    fn subscribe(&mut self, call: &AuthenticatedCall<'_>) -> Result<Value, Rejection> {
        let request = call.request;
        request.require(&["cid", "notification_url", "plan_id", "price_id"])?;
        if (&*request.text("plan_id"), &*request.text("price_id")) != (PLAN_ID, PRICE_ID) {
            return Err("Plan not found".into());
        }
        self.check_card(call)?;
        let subscription = MockSubscription {
            account: call.account.clone(),
            id: format!("subscription-{}", self.subscriptions.next_position() + 1),
            request: request.clone(),
            status: if request.flag("activate") == Some(false) { "inactive" } else { "active" }
                .into(),
            card_token: request.text("card_token"),
        };
        let json = subscription.json();
        self.subscriptions.push([subscription.id.clone(), request.text("cid")], subscription);
        Ok(json)
    }

    fn check_card(&mut self, call: &AuthenticatedCall<'_>) -> Result<(), Rejection> {
        call.request.require(&["card_token"])?;
        if self.strict {
            self.by_card_token(call)?;
        }
        Ok(())
    }

    fn subscription(
        &mut self,
        call: &AuthenticatedCall<'_>,
        id: &str,
    ) -> Result<&mut MockSubscription, Rejection> {
        let found =
            self.subscriptions.find_mut(id, |one| one.id == id && call.is_from(&one.account));
        found.ok_or("Subscription not found".into())
    }
}

impl MockSubscription {
    fn json(&self) -> Value {
        json!({
            "subscription_id": self.id, "subscription_status": self.status, "plan_id": PLAN_ID,
            "cid": self.request.text("cid"), "card_token": self.card_token,
        })
    }
}
