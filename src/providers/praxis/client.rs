use std::time::Duration;

use http::Method;
use serde::{Serialize, de::DeserializeOwned};

use super::{
    account::Account,
    models::{CashierSession, Details, HostedFieldsSession, Payment},
    requests::{Cashier, Direct, HostedFields, Refund, Source, order},
    scheme::{CustomLists, Praxis},
    values::{Money, VERSION},
    verdict::{
        about, cancelled, not_declined, own_type, paid, payment, succeeded, withdrawal_cancelled,
    },
};
use crate::{
    Clock, Credentials, Environment, Error, Problem, Transport,
    client::{
        Call, Channel, CheckedResponse, Expiry, ProviderPolicy,
        params::{ANY_LENGTH, Params, to_json},
    },
    common::urls::to_form,
    fields::Format,
};

const SANDBOX: &str = "https://pci-gw-test.praxispay.com";
const LIVE: &str = "https://gw.praxisgate.com";
/// The second is in older revisions of the docs.
#[cfg(feature = "testing-own-tls")]
pub(crate) const LIVE_URLS: [&str; 2] = [LIVE, "https://gateway.praxispay.com"];

pub(super) const EXPIRY: Expiry = Expiry {
    field: "timestamp",
    max_age: Duration::from_secs(60),
    rule: "is over 60 s old, because middleware held the request; limit the rate outside the client",
};

const POLICY: ProviderPolicy = ProviderPolicy {
    // These all have the `status` 400, so only the documented wording tells them apart.
    is_duplicate: |failure| failure.says(&["not unique", "already processed"]),
    expiry: Some(EXPIRY),
    ..ProviderPolicy::named("praxis")
};

/// A client for Praxis's API v1.3. Cheap to clone.
///
/// It fills in `merchant_id`, `application_key`, `version` and `timestamp`. Lookups are retried. A
/// call that can move money is sent only once; if its outcome is unknown, call
/// [`settle`](Self::settle) to find out what happened.
///
/// ```
/// use paysign::praxis::{Account, Client};
/// use paysign::{Environment, Secret};
///
/// # fn client() -> Result<Client, paysign::Error> {
/// let account = Account::new("Your-Merchant", "Your-Site", Secret::from_env("PRAXIS_SECRET")?);
/// Client::new(Environment::Sandbox, account)
/// # }
/// ```
///
/// # Errors
///
/// Every call can fail with:
///
/// - [`Error::InvalidRequest`] if a field breaks a documented rule, or if your middleware has held
///   the request for over 60 s. Nothing is sent.
/// - [`Error::Refused`] on a signed positive `status` other than 999, or a declined transaction.
/// - [`Error::Inconclusive`] on a negative `status` or 999, or a transaction in `error`.
/// - [`Error::Unauthenticated`], with `status` as the code, for the many rejections that Praxis
///   does not sign.
#[derive(Debug, Clone)]
pub struct Client {
    channel: Channel,
    pub(super) account: Account,
    custom: CustomLists,
    credentials: Credentials,
    /// The fields that every call has, without the time.
    common: Params,
}

impl Client {
    /// A client for one account.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] if a base URL is unusable.
    pub fn new(environment: Environment, account: Account) -> Result<Self, Error> {
        let channel = Channel::new(POLICY, environment.pick(SANDBOX, LIVE))?;
        Ok(Self::on(channel, account, CustomLists::default()))
    }

    /// The same client on another [`Transport`].
    #[must_use]
    pub fn with_transport(self, transport: Transport) -> Self {
        Self { channel: self.channel.with_transport(transport), ..self }
    }

    /// Adds or overrides the field lists of `path`, as [`Praxis::with_endpoint`] does.
    #[must_use]
    pub fn with_endpoint(mut self, path: &str, request: &[&str], response: &[&str]) -> Self {
        self.custom.add(path, request, response);
        Self::on(self.channel, self.account, self.custom)
    }

    /// A client for another account, on the same connection pool.
    #[must_use]
    pub fn for_account(&self, account: Account) -> Self {
        Self::on(self.channel.clone(), account, self.custom.clone())
    }

    #[cfg(feature = "testing-own-tls")]
    pub(crate) fn with_lists(self, custom: CustomLists) -> Self {
        Self::on(self.channel, self.account, custom)
    }

    fn on(channel: Channel, account: Account, custom: CustomLists) -> Self {
        let scheme = Praxis { secret: account.secret.clone(), custom: custom.clone() };
        let common = account.params().text("version", VERSION, ANY_LENGTH);
        Self { channel, account, custom, credentials: Credentials::new(scheme), common }
    }

    /// Opens the hosted payment page. The result arrives as a
    /// [`Notification`](super::Notification).
    ///
    /// ```
    /// # use paysign::{Error, praxis::*};
    /// # async fn open(client: &Client, customer: &Customer, order_id: &str) -> Result<String, Error> {
    /// let price = Money::from_minor(2500, "EUR");
    /// let urls = Urls::new("https://shop.example/praxis", "https://shop.example/thanks");
    /// let cashier = Cashier::new(Intent::Payment, order_id, &price, customer, &urls);
    /// let page = client.cashier(&cashier).await?.redirect_url;
    /// # Ok(page) }
    /// ```
    pub async fn cashier(&self, cashier: &Cashier) -> Result<CashierSession, Error> {
        self.post("/cashier/cashier", &cashier.checked(), succeeded).await
    }

    /// Charges or pays out to a card, a saved card, an alternative method or a saved wallet.
    ///
    /// ```
    /// # use paysign::{Error, praxis::*};
    /// # async fn charge(client: &Client, customer: &Customer, device: Device, token: &str) -> Result<(), Error> {
    /// let price = Money::from_minor(2500, "EUR");
    /// let sale = Direct::sale("order-7", &price, customer, Source::card_token(token)).device(device);
    /// match client.direct(&sale).await? {
    ///     // Praxis can approve a different amount, so compare it.
    ///     Payment::Approved(details) => println!("paid: {:?}", details.transaction.and_then(|t| t.money())),
    ///     Payment::Pending(details) => println!("send the buyer to {:?}", details.redirect_url),
    ///     _ => println!("held or partly approved; do not ship"),
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn direct(&self, direct: &Direct) -> Result<Payment, Error> {
        let Source { operation, path, .. } = direct.source;
        let call = Call::post(operation, path, &self.credentials);
        self.channel.call(call, || self.direct_body(direct), payment).await
    }

    /// Refunds all or part of a deposit. Give the refund an order id of its own, and store it
    /// first.
    ///
    /// ```
    /// # use paysign::{Error, praxis::*};
    /// # async fn refund(client: &Client, customer: &Customer, deposit_tid: u64) -> Result<(), Error> {
    /// let refund = Refund::new("refund-7", deposit_tid, &Money::from_minor(2500, "EUR"), customer);
    /// match client.refund(&refund).await? {
    ///     Payment::Approved(_) => println!("refunded"),
    ///     _ => println!("not final; call `settle` later"),
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn refund(&self, refund: &Refund) -> Result<Payment, Error> {
        self.post("/direct/refund", &refund.params, payment).await
    }

    /// Captures an authorization in full.
    ///
    /// ```
    /// # use paysign::{Error, praxis::*};
    /// # async fn capture(client: &Client, authorization_tid: u64) -> Result<(), Error> {
    /// match client.capture(authorization_tid).await? {
    ///     Payment::Approved(_) => println!("captured"),
    ///     _ => println!("not final; call `settle` later"),
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn capture(&self, tid: u64) -> Result<Payment, Error> {
        let params = intent("capture-authorization").int("tid", tid);
        self.post("/agent/manage-transaction", &params, |response| {
            paid(response, about(tid, response)?)
        })
        .await
    }

    /// Releases an authorization. The sandbox reports that as `rejected`, so both that and
    /// `cancelled` are `Ok`. Any other status is [`Error::Inconclusive`].
    ///
    /// ```
    /// # use paysign::{Error, praxis::*};
    /// # async fn release(client: &Client, authorization_tid: u64) -> Result<(), Error> {
    /// client.cancel(authorization_tid).await?;
    /// println!("the hold is released");
    /// # Ok(()) }
    /// ```
    #[doc(alias = "void")]
    pub async fn cancel(&self, tid: u64) -> Result<Details, Error> {
        let params = intent("cancel-authorization").int("tid", tid);
        self.post("/agent/manage-transaction", &params, |response| {
            cancelled(response, about(tid, response)?)
        })
        .await
    }

    /// Pays out the withdrawal request `tid`, or what remains of it after a
    /// [split](Self::split_withdrawal). `gateway` is required, except for a card that has a default
    /// gateway.
    ///
    /// Praxis has an option under which the payout is a separate transaction, and the request's own
    /// status becomes `split`. No source says which of the two the response then holds. A `split`
    /// result is [`Payment::Pending`], but **no notification follows for the request**. It means
    /// that another transaction covers the whole amount, so do not pay it out again. It does not
    /// say whether that transaction was approved.
    ///
    /// ```
    /// # use paysign::{Error, praxis::*};
    /// # async fn pay_out(client: &Client, request_tid: u64, gateway: &str) -> Result<(), Error> {
    /// let result = client.complete_withdrawal(request_tid, Some(gateway)).await?;
    /// match result.details().transaction.as_ref().map(|found| &found.status) {
    ///     Some(TransactionStatus::Approved) => println!("paid out"),
    ///     Some(TransactionStatus::Split) => println!("follow the separate payout; do not pay again"),
    ///     _ => println!("not final; wait for the notification"),
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn complete_withdrawal(
        &self,
        tid: u64,
        gateway: Option<&str>,
    ) -> Result<Payment, Error> {
        let params = intent("complete-withdrawal-request").int("withdrawal_request_id", tid);
        let params = params.text("gateway", gateway.unwrap_or_default(), 32);
        self.post("/agent/manage-withdrawal-request", &params, payment).await
    }

    /// Rejects the withdrawal request `tid`. That works only before any part of it has been paid. A
    /// second cancel fails as a [duplicate](Error::is_duplicate).
    pub async fn cancel_withdrawal(&self, tid: u64) -> Result<Details, Error> {
        let params = intent("cancel-withdrawal-request").int("withdrawal_request_id", tid);
        let params = params.json("gateway", &());
        let result = self.post("/agent/manage-withdrawal-request", &params, withdrawal_cancelled);
        // A completion can get these words too, and is then no duplicate.
        result
            .await
            .map_err(|error| error.flag_duplicate_if(|failure| failure.says(&["already cancel"])))
    }

    /// Pays out `money` of the withdrawal request `tid`, under a new `order_id`. **The money moves
    /// at once.** [Completing](Self::complete_withdrawal) the request then pays the rest.
    ///
    /// ```
    /// # use paysign::{Error, praxis::*};
    /// # async fn split(client: &Client, request_tid: u64, gateway: &str) -> Result<(), Error> {
    /// let part = Money::from_minor(1000, "EUR");
    /// let split = client.split_withdrawal(request_tid, "payout-7a", &part, gateway).await?;
    /// println!("the payout is {:?}", split.transaction.map(|found| found.status));
    /// # Ok(()) }
    /// ```
    pub async fn split_withdrawal(
        &self,
        tid: u64,
        order_id: &str,
        money: &Money,
        gateway: &str,
    ) -> Result<Details, Error> {
        let params = order(order_id, money).int("withdrawal_request_id", tid);
        let params = params.required("gateway", gateway, 32);
        self.post("/agent/split-withdrawal-request", &params, not_declined).await
    }

    /// Looks up a transaction. `Ok` does not mean paid: a declined transaction is found too.
    pub async fn find_transaction(&self, tid: u64) -> Result<Details, Error> {
        let params = Params::new().int("tid", tid);
        self.post("/agent/find-transaction", &params, |response| about(tid, response)).await
    }

    /// Looks up an order. A rejected cashier attempt shows only once its session has expired.
    pub async fn find_order(&self, order_id: &str) -> Result<Details, Error> {
        let params = Params::new().required("order_id", order_id, 50);
        self.post("/agent/find-order", &params, succeeded).await
    }

    /// Opens a hosted-fields session.
    pub async fn open_hosted_fields(
        &self,
        session: &HostedFields,
    ) -> Result<HostedFieldsSession, Error> {
        self.post("/api/open-hpf-session", &session.params, succeeded).await
    }

    /// Posts your own body to any path that has field lists, signed and verified. `status` is
    /// checked; a transaction's status is yours to check.
    pub async fn call<Request, Response>(
        &self,
        path: &str,
        body: &Request,
    ) -> Result<Response, Error>
    where
        Request: Serialize + ?Sized,
        Response: DeserializeOwned,
    {
        self.call_with(Method::POST, path, body).await
    }

    /// Like [`call`](Self::call), with another HTTP method. A GET has `fields` in its query, and is
    /// retried.
    pub async fn call_with<Request, Response>(
        &self,
        method: Method,
        path: &str,
        fields: &Request,
    ) -> Result<Response, Error>
    where
        Request: Serialize + ?Sized,
        Response: DeserializeOwned,
    {
        let params = to_json(fields).and_then(|json| Params::of_json(&json));
        let params = params.map_err(Error::InvalidRequest)?;
        self.request(method, ("custom", path), &params, own_type).await
    }

    pub(super) fn post<T>(
        &self,
        path: &'static str,
        params: &Params,
        read: impl Fn(&CheckedResponse) -> Result<T, Error>,
    ) -> impl Future<Output = Result<T, Error>> {
        self.request(Method::POST, (path.rsplit('/').next().unwrap_or(path), path), params, read)
    }

    pub(super) fn request<'a, T>(
        &'a self,
        method: Method,
        (operation, path): (&'static str, &'a str),
        params: &Params,
        read: impl Fn(&CheckedResponse) -> Result<T, Error>,
    ) -> impl Future<Output = Result<T, Error>> {
        let format = if method == Method::GET { Format::Form } else { Format::Json };
        let call =
            Call { method, format: Some(format), ..Call::post(operation, path, &self.credentials) };
        self.channel.call(call, move || self.body(format, params), read)
    }

    /// Written again for each attempt, so that the timestamp is fresh.
    fn body(&self, format: Format, params: &Params) -> Result<Vec<u8>, Problem> {
        match format {
            Format::Json => self.stamped(params, self.now()),
            Format::Form => {
                let all = self.common.clone().int("timestamp", self.now()).merge(params);
                Ok(to_form(&all.to_pairs()?).into())
            }
        }
    }

    /// The card is encrypted with the same timestamp that the body carries.
    fn direct_body(&self, direct: &Direct) -> Result<Vec<u8>, Problem> {
        let time = self.now();
        self.stamped(&direct.params(&self.account.secret, time)?, time)
    }

    fn now(&self) -> u64 {
        self.channel.clock().unwrap_or(&Clock::default()).unix_seconds()
    }

    /// The JSON of `params`, after the fields that every call has.
    fn stamped(&self, params: &Params, time: u64) -> Result<Vec<u8>, Problem> {
        Params::joined(&[&self.common, &Params::new().int("timestamp", time)], params)
    }
}

fn intent(intent: &str) -> Params {
    Params::new().text("intent", intent, ANY_LENGTH)
}

pub(super) fn customer(cid: &str) -> Params {
    Params::new().required("cid", cid, 50)
}
