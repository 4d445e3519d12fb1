//! The subscription calls whose request lists are established.

mod models;
mod requests;

use http::Method;

pub use self::{
    models::{
        BillingCycle, Plan, Plans, Subscription, SubscriptionPayments, SubscriptionStatus,
        Subscriptions,
    },
    requests::{NewSubscription, PlanQuery, SubscriptionChange},
};
use super::{
    client::{Client, customer},
    values::Money,
    verdict::{done, succeeded},
};
use crate::{
    Error,
    client::{CheckedResponse, params::Params},
    path_segment,
};

/// Subscriptions. These calls follow the documentation alone, because no recording of them is
/// published. A signature covers only the account and the time of a request, and the `status` and
/// the time of a response; the rest relies on TLS.
///
/// The lists for creating and changing a plan are not established. Give them to
/// [`with_endpoint`](Self::with_endpoint), and use [`call_with`](Self::call_with).
impl Client {
    /// Subscribes a customer to a plan. It is sent once: after an unknown outcome, look in
    /// [`subscriptions`](Self::subscriptions) before you create another.
    ///
    /// ```
    /// # use paysign::{Error, praxis::*};
    /// # async fn subscribe(client: &Client, card_token: &str) -> Result<String, Error> {
    /// let url = "https://shop.example/subscriptions";
    /// let new = NewSubscription::new("plan-id", "price-id", "customer-1", card_token, url);
    /// let id = client.create_subscription(&new).await?.subscription_id;
    /// # Ok(id) }
    /// ```
    pub async fn create_subscription(&self, new: &NewSubscription) -> Result<Subscription, Error> {
        let call = ("create-subscription", "/api/v1.3/subscription");
        self.request(Method::POST, call, &new.params, succeeded).await
    }

    /// Changes a subscription. A `payment_action` can move money, so it is sent once.
    ///
    /// ```
    /// # use paysign::{Error, praxis::*};
    /// # async fn charge_now(client: &Client, id: &str) -> Result<(), Error> {
    /// let change = SubscriptionChange::new().payment_action("instant_payment");
    /// // `Ok` does not mean paid. Look the payment up before you credit it.
    /// client.update_subscription(id, &change).await?;
    /// # Ok(()) }
    /// ```
    pub async fn update_subscription(
        &self,
        id: &str,
        change: &SubscriptionChange,
    ) -> Result<Subscription, Error> {
        let call = ("update-subscription", &*path("subscription", id, "")?);
        self.request(Method::PUT, call, &change.params, |response| about(id, response)).await
    }

    /// Ends a subscription. A response with any other status is [`Error::Inconclusive`].
    pub async fn cancel_subscription(&self, id: &str) -> Result<Subscription, Error> {
        let change = SubscriptionChange::new().status(&SubscriptionStatus::Canceled);
        let call = ("cancel-subscription", &*path("subscription", id, "")?);
        self.request(Method::PUT, call, &change.params, |response| ended(id, response)).await
    }

    /// Has a subscription charge another saved card.
    pub async fn change_subscription_card(
        &self,
        id: &str,
        card_token: &str,
    ) -> Result<Subscription, Error> {
        let call = ("update-payment-method", &*path("subscription", id, "/update-payment-method")?);
        let params = Params::new().required("card_token", card_token, 32);
        self.request(Method::PUT, call, &params, |response| about(id, response)).await
    }

    /// Lists a customer's subscriptions, or just the one with that `id`.
    pub async fn subscriptions(&self, cid: &str, id: Option<&str>) -> Result<Subscriptions, Error> {
        let call = ("search-subscriptions", "/api/v1.3/subscription/search");
        let params = customer(cid).text("subscription_id", id.unwrap_or_default(), 32);
        self.request(Method::GET, call, &params, succeeded).await
    }

    /// Lists the payments of the customer's subscription `id`, a page at a time.
    pub async fn subscription_payments(
        &self,
        cid: &str,
        id: &str,
        page: Option<u32>,
    ) -> Result<SubscriptionPayments, Error> {
        let call = ("payment-history", &*path("subscription", id, "/payment-history")?);
        // Without this field, Praxis is documented to list all of the customer's payments.
        let params = customer(cid).required("subscription_id", id, 32);
        let params = page.into_iter().fold(params, |params, page| params.int("page", page));
        self.request(Method::GET, call, &params, succeeded).await
    }

    /// Lists the plans that match.
    pub async fn plans(&self, query: &PlanQuery) -> Result<Plans, Error> {
        let call = ("search-plans", "/api/v1.3/subscription-plan/search");
        self.request(Method::GET, call, &query.params, succeeded).await
    }

    /// Reads one plan. Its `prices` are in `extra`. The list of fields that the response signs is
    /// unconfirmed.
    pub async fn plan(&self, plan_id: &str) -> Result<Plan, Error> {
        let call = ("get-plan", &*path("subscription-plan", plan_id, "")?);
        self.request(Method::GET, call, &Params::new(), |response| {
            match succeeded::<Plan>(response)? {
                found if found.plan_id.as_deref() == Some(plan_id) => Ok(found),
                _ => Err(response.undecodable("`plan_id` is not the one asked for")),
            }
        })
        .await
    }

    /// Deletes one of a plan's prices. To change a price, delete it and add the new one.
    pub async fn delete_plan_price(&self, plan_id: &str, price_id: &str) -> Result<(), Error> {
        Params::new().required("price_id", price_id, 32).check().map_err(Error::InvalidRequest)?;
        let price = format!("/prices/{}", path_segment(price_id));
        let call = ("delete-plan-price", &*path("subscription-plan", plan_id, &price)?);
        self.request(Method::PUT, call, &Params::new().text("action", "delete", 6), done).await
    }

    /// Gives a plan a price in one more currency, which may not be a crypto-currency.
    pub async fn add_plan_price(&self, plan_id: &str, price: &Money) -> Result<(), Error> {
        let call = ("add-plan-price", &*path("subscription-plan", plan_id, "/prices")?);
        let params = Params::new().int("amount", price.amount().get());
        let params = params.required("currency", price.currency(), 10);
        self.request(Method::PUT, call, &params, done).await
    }
}

fn path(kind: &str, id: &str, action: &str) -> Result<String, Error> {
    Params::new().required("id", id, 32).check().map_err(Error::InvalidRequest)?;
    Ok(format!("/api/v1.3/{kind}/{}{action}", path_segment(id)))
}

/// The signature does not tie a response to its request.
fn about(id: &str, response: &CheckedResponse) -> Result<Subscription, Error> {
    match succeeded::<Subscription>(response)? {
        found if found.subscription_id == id => Ok(found),
        _ => Err(response.undecodable("`subscription_id` is not the one asked for")),
    }
}

fn ended(id: &str, response: &CheckedResponse) -> Result<Subscription, Error> {
    let found = about(id, response)?;
    if found.status != Some(SubscriptionStatus::Canceled) {
        return Err(response.inconclusive(found.status.map(|status| status.to_string()), None));
    }
    Ok(found)
}
