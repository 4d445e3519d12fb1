use http::Method;
use serde::{Serialize, de::DeserializeOwned};

use super::{
    account::Account,
    models::{
        AvailableGateways, CashierSession, Details, GatewayOptions, HostedFieldsSession, Payment,
        SavedCards, Wallets,
    },
    requests::{Cashier, Direct, GatewayQuery, HostedFields, Refund, Source, order},
    scheme::{CustomLists, Praxis},
    values::{Money, TransactionType, VERSION},
    verdict::{about, cancelled, done, not_declined, paid, payment, succeeded},
};
use crate::{
    Clock, Credentials, Environment, Error, Problem, Transport,
    client::{
        Call, Channel, CheckedResponse, ProviderPolicy,
        params::{ANY_LENGTH, Params, to_json},
    },
    common::urls::to_form,
    fields::Format,
};

const SANDBOX: &str = "https://pci-gw-test.praxispay.com";
const LIVE: &str = "https://gw.praxisgate.com";

const POLICY: ProviderPolicy = ProviderPolicy {
    // These all have the `status` 400, so only the documented wording tells them apart.
    is_duplicate: |failure| failure.says(&["not unique", "already processed"]),
    ..ProviderPolicy::named("praxis")
};

/// A client for Praxis's API v1.3. Cheap to clone.
///
/// It fills in `merchant_id`, `application_key`, `version` and `timestamp`. Lookups are retried;
/// a call that can move money is sent once. When its outcome is unknown, ask
/// [`settle`](Self::settle).
///
/// # Errors
///
/// Every call fails with [`Error::InvalidRequest`], unsent, if a field breaks a documented rule;
/// with [`Error::Refused`] on a signed positive `status` or a declined transaction; and with
/// [`Error::Inconclusive`] on a negative `status` or a transaction in `error`. Most of Praxis's
/// rejections come unsigned, as [`Error::Unauthenticated`] with `status` as the code.
#[derive(Debug, Clone)]
pub struct Client {
    channel: Channel,
    pub(super) account: Account,
    custom: CustomLists,
    credentials: Credentials,
    /// The fields that every call has, less the time.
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

    fn on(channel: Channel, account: Account, custom: CustomLists) -> Self {
        let scheme = Praxis { secret: account.secret.clone(), custom: custom.clone() };
        let common = account.params().text("version", VERSION, ANY_LENGTH);
        Self { channel, account, custom, credentials: Credentials::new(scheme), common }
    }

    /// Opens the hosted payment page. The result arrives as a [`Notification`](super::Notification).
    pub async fn cashier(&self, cashier: &Cashier) -> Result<CashierSession, Error> {
        self.post("/cashier/cashier", &cashier.checked(), succeeded).await
    }

    /// Charges or pays out to a card, a saved card, an alternative method or a saved wallet.
    pub async fn direct(&self, direct: &Direct) -> Result<Payment, Error> {
        let Source { operation, path, .. } = direct.source;
        let body = |time| self.stamped(&direct.params(&self.account.secret, time)?, time);
        self.send(Call::post(operation, path, &self.credentials), body, payment).await
    }

    /// Refunds a deposit.
    pub async fn refund(&self, refund: &Refund) -> Result<Payment, Error> {
        self.post("/direct/refund", &refund.params, payment).await
    }

    /// Captures an authorization in full.
    pub async fn capture(&self, tid: u64) -> Result<Payment, Error> {
        let params = intent("capture-authorization").int("tid", tid);
        self.post("/agent/manage-transaction", &params, |answer| paid(answer, about(tid, answer)?))
            .await
    }

    /// Releases an authorization. The sandbox reports that as `rejected`, so both that and
    /// `cancelled` are `Ok`. Any other status is [`Error::Inconclusive`].
    pub async fn cancel(&self, tid: u64) -> Result<Details, Error> {
        let params = intent("cancel-authorization").int("tid", tid);
        self.post("/agent/manage-transaction", &params, |answer| {
            cancelled(answer, about(tid, answer)?)
        })
        .await
    }

    /// Pays the withdrawal request `tid`. Only a card with a default gateway needs no `gateway`.
    pub async fn complete_withdrawal(
        &self,
        tid: u64,
        gateway: Option<&str>,
    ) -> Result<Payment, Error> {
        let params = intent("complete-withdrawal-request").int("withdrawal_request_id", tid);
        let params = params.text("gateway", gateway.unwrap_or_default(), 32);
        self.post("/agent/manage-withdrawal-request", &params, payment).await
    }

    /// Turns down the withdrawal request `tid`.
    pub async fn cancel_withdrawal(&self, tid: u64) -> Result<Details, Error> {
        let params = intent("cancel-withdrawal-request").int("withdrawal_request_id", tid);
        let read = |answer: &CheckedResponse| cancelled(answer, succeeded(answer)?);
        self.post("/agent/manage-withdrawal-request", &params.json("gateway", &()), read).await
    }

    /// Splits `money` off the withdrawal request `tid`, under a new `order_id`.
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

    /// Looks a transaction up. `Ok` says nothing of its status: a declined one is found too.
    pub async fn find_transaction(&self, tid: u64) -> Result<Details, Error> {
        let read = |answer: &CheckedResponse| about(tid, answer);
        self.post("/agent/find-transaction", &Params::new().int("tid", tid), read).await
    }

    /// Looks an order up. A rejected cashier attempt shows only once its session has expired.
    pub async fn find_order(&self, order_id: &str) -> Result<Details, Error> {
        let params = Params::new().required("order_id", order_id, 50);
        self.post("/agent/find-order", &params, succeeded).await
    }

    /// Lists your gateways with their settings, or just those that match.
    pub async fn gateway_options(
        &self,
        gateway: Option<&str>,
        transaction_type: Option<TransactionType>,
    ) -> Result<GatewayOptions, Error> {
        let kind = transaction_type.as_ref().map_or("", TransactionType::as_str);
        let params = Params::new().text("gateway", gateway.unwrap_or_default(), 32);
        let params = params.text("transaction_type", kind, ANY_LENGTH);
        self.post("/agent/get-gateway-options", &params, succeeded).await
    }

    /// Lists the gateways that could take a payment.
    pub async fn available_gateways(
        &self,
        query: &GatewayQuery,
    ) -> Result<AvailableGateways, Error> {
        self.post("/agent/get-available-gateways", &query.params, succeeded)
            .await
            .map(AvailableGateways::with_flags)
    }

    /// Lists a customer's saved cards. Praxis's own default for `is_verified` is `true`.
    pub async fn saved_cards(&self, cid: &str, is_verified: bool) -> Result<SavedCards, Error> {
        let params = customer(cid).int("is_verified", is_verified);
        self.post("/agent/get-customer-cards", &params, succeeded).await
    }

    /// Removes a saved card.
    pub async fn remove_card(&self, cid: &str, card_token: &str) -> Result<(), Error> {
        let params = customer(cid).required("card_token", card_token, 32);
        self.post("/agent/remove-customer-card", &params, done).await
    }

    /// Lists a customer's saved wallets.
    pub async fn wallet_tokens(&self, cid: &str) -> Result<Wallets, Error> {
        self.post("/agent/get-customer-wallet-tokens", &customer(cid), succeeded).await
    }

    /// Removes a saved wallet.
    pub async fn remove_wallet_token(&self, cid: &str, wallet_token: &str) -> Result<(), Error> {
        let params = customer(cid).required("wallet_token", wallet_token, 32);
        self.post("/agent/remove-customer-wallet-token", &params, done).await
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

    /// The same with another method. A GET has `fields` in its query, and is retried.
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
        let read = |answer: &CheckedResponse| done(answer).and_then(|()| answer.deserialize());
        self.request(method, ("custom", path), &params, read).await
    }

    fn post<T>(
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
        let fields = move |time| match format {
            Format::Json => self.stamped(params, time),
            Format::Form => {
                let all = self.common.clone().int("timestamp", time).merge(params);
                Ok(to_form(&all.to_pairs()?).into())
            }
        };
        let call = Call::post(operation, path, &self.credentials);
        self.send(Call { method, format: Some(format), ..call }, fields, read)
    }

    fn send<T>(
        &self,
        call: Call<'_>,
        fields: impl Fn(u64) -> Result<Vec<u8>, Problem>,
        read: impl Fn(&CheckedResponse) -> Result<T, Error>,
    ) -> impl Future<Output = Result<T, Error>> {
        let now = || self.channel.clock().unwrap_or(&Clock::default()).unix_seconds();

        self.channel.call(call, move || fields(now()), read)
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
