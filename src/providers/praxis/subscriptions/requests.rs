use super::models::{BillingCycle, SubscriptionStatus};
use crate::client::params::{ANY_LENGTH, Params, setters};

/// A subscription to create.
#[derive(Debug, Clone)]
pub struct NewSubscription {
    pub(super) params: Params,
}

impl NewSubscription {
    /// The customer `cid` pays the plan's price with their saved card. Each change is posted to
    /// `notification_url` as a
    /// [`SubscriptionNotification`](crate::praxis::SubscriptionNotification).
    pub fn new(
        plan_id: &str,
        price_id: &str,
        cid: &str,
        card_token: &str,
        notification_url: &str,
    ) -> Self {
        let params = Params::new()
            .required("plan_id", plan_id, 32)
            .required("price_id", price_id, 32)
            .required("cid", cid, 50)
            .required("card_token", card_token, 32)
            .required("notification_url", notification_url, 256);
        Self { params }
    }

    /// Whether it starts at once. Sent as the text `true` or `false`, as it is documented.
    #[must_use]
    pub fn activate(mut self, at_once: bool) -> Self {
        self.params = self.params.text("activate", &at_once.to_string(), ANY_LENGTH);
        self
    }

    setters! {
        /// How often it charges.
        billing_cycle(&BillingCycle) => json("billing_cycle");
    }
}

/// A change to a subscription. Praxis's two references each list only some of these.
#[derive(Debug, Clone, Default)]
pub struct SubscriptionChange {
    pub(super) params: Params,
}

impl SubscriptionChange {
    /// An empty change. Add to it with the setters.
    pub fn new() -> Self {
        Self::default()
    }

    /// Its new status. Sent as `subscription_status`, with a capital as in `Canceled`.
    #[must_use]
    pub fn status(mut self, value: &SubscriptionStatus) -> Self {
        // Nothing says whether the case matters, so it is that of Praxis's references.
        let written = match value {
            SubscriptionStatus::Active => "Active",
            SubscriptionStatus::Inactive => "Inactive",
            SubscriptionStatus::Expired => "Expired",
            SubscriptionStatus::Canceled => "Canceled",
            SubscriptionStatus::Other(other) => other,
        };
        self.params = self.params.json("subscription_status", &written);
        self
    }

    setters! {
        /// `paid_manually` or `instant_payment`.
        payment_action(&str) => text("payment_action", ANY_LENGTH);
        /// Its name.
        name(&str) => text("name", 32);
        /// Its description.
        description(&str) => text("description", 32);
    }
}

/// The plans to look for. Praxis's two references disagree on the page size (`per-page` or
/// `per_page`) and on `trial_period`, so each of those is an [`extra`](Self::extra).
#[derive(Debug, Clone, Default)]
pub struct PlanQuery {
    pub(super) params: Params,
}

impl PlanQuery {
    /// A query for all plans. Narrow it with the setters.
    pub fn new() -> Self {
        Self::default()
    }

    /// Those that charge this often.
    #[must_use]
    pub fn billing_cycle(mut self, cycle: &BillingCycle) -> Self {
        self.params = self.params.text("billing_cycle", cycle.as_str(), ANY_LENGTH);
        self
    }

    setters! {
        /// One plan.
        plan_id(&str) => text("plan_id", 32);
        /// Those of this name.
        name(&str) => text("name", 32);
        /// Those with a price in this currency.
        currency(&str) => text("currency", 10);
        /// `active`, `inactive` or `deleted`.
        status(&str) => text("subscription_plan_status", ANY_LENGTH);
        /// The field to sort by. A leading `-` descends.
        sort(&str) => text("sort", ANY_LENGTH);
        /// The page's number.
        page(u32) => int("page");
    }
}
