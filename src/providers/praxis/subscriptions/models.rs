use crate::{
    fields::model::{model, open_enum},
    praxis::models::Transaction,
};

model! {
    /// A subscription. Each call fills in some of it, and none of it is signed. Its `price`, whose
    /// shape is not established, is in `extra`.
    pub struct Subscription shows(subscription_id, status) {
        /// Praxis's id.
        subscription_id: String,
        /// Its status.
        status = "subscription_status": Option<SubscriptionStatus>,
        /// Its plan.
        plan_id: Option<String>,
        /// Your customer's id.
        cid: Option<String>,
        /// The card that it charges.
        card_token: Option<String>,
    }

    /// A customer's subscriptions. The signature covers none of this.
    pub struct Subscriptions shows(subscriptions) {
        /// The subscriptions.
        subscriptions: Vec<Subscription>,
    }

    /// One page of a subscription's payments. The signature covers none of this, so ask
    /// `find_transaction` before you credit one.
    pub struct SubscriptionPayments shows(payments, pages_count) {
        /// The payments. No source gives their shape; they are read like any transaction.
        payments: Vec<Transaction>,
        /// This page's number.
        page: Option<u64>,
        /// How many pages there are.
        pages_count: Option<u64>,
        /// How many payments there are.
        records_count: Option<u64>,
    }

    /// The plans that match a query. The signature covers none of this.
    pub struct Plans shows(plans) {
        /// The plans. No source gives their shape; they are read like the response about one plan.
        plans: Vec<Plan>,
    }

    /// A plan. Its `prices`, whose shape is not established, are in `extra`.
    pub struct Plan shows(plan_id) {
        /// Praxis's id.
        plan_id: Option<String>,
        /// Its name.
        plan_name: Option<String>,
    }
}

open_enum! {
    /// A subscription's status. Praxis's pages write it both with and without a capital, so both
    /// are read.
    pub enum SubscriptionStatus {
        Active = "active" | "Active" | "ACTIVE",
        Inactive = "inactive" | "Inactive" | "INACTIVE",
        Expired = "expired" | "Expired" | "EXPIRED",
        Canceled = "canceled" | "Canceled" | "CANCELED",
    }

    /// How often a subscription charges.
    pub enum BillingCycle {
        Weekly = "weekly",
        Monthly = "monthly",
        Every3Months = "every_3_months",
        Every6Months = "every_6_months",
        Yearly = "yearly",
    }
}
