use serde::{Serialize, de::DeserializeOwned};

use super::{
    AvailableGateways, Cashier, CashierSession, Details, Direct, GatewayOptions, GatewayQuery,
    HostedFields, HostedFieldsSession, Money, Payment, Praxis, Refund, SavedCards, TransactionType,
    Verifier, Wallets,
    requests::order,
    scheme::CustomLists,
    values::VERSION,
    verdict::{about, cancelled, not_declined, paid, payment, succeeded},
};
use crate::{
    Credentials, Environment, Error, Problem, Secret, Transport,
    client::{
        Answer, Call, Channel, Provider,
        params::{ANY_LENGTH, Params, prepend, to_json},
    },
    model::deserialize_from,
    saved_text::trimmed,
};

const SANDBOX: &str = "https://pci-gw-test.praxispay.com";
const LIVE: &str = "https://gw.praxisgate.com";

const PROVIDER: Provider = Provider {
    // These all have the `status` 400, so only the documented wording tells them apart.
    is_duplicate: |failure| failure.says(&["not unique", "already processed"]),
    ..Provider::named("praxis")
};

/// One website of one merchant, in one environment.
#[derive(Debug, Clone)]
pub struct Account {
    pub(super) merchant_id: String,
    pub(super) application_key: String,
    pub(super) secret: Secret,
}

impl Account {
    /// The three credentials that Praxis issues.
    pub fn new(merchant_id: &str, application_key: &str, secret: Secret) -> Self {
        Self {
            merchant_id: trimmed(merchant_id).to_owned(),
            application_key: trimmed(application_key).to_owned(),
            secret,
        }
    }

    fn params(&self) -> Params {
        Params::new().id("merchant_id", &self.merchant_id, 50).id(
            "application_key",
            &self.application_key,
            32,
        )
    }

    /// A verifier for this account's webhooks.
    pub fn verifier(&self) -> Verifier {
        Verifier::new(&self.merchant_id, &self.application_key, self.secret.clone())
    }
}

deserialize_from!(Account { merchant_id: String, application_key: String, secret: Secret } => {
    let account = Self::new(&merchant_id, &application_key, secret);
    account.params().check().map(|()| account)
});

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
}

impl Client {
    /// A client for one account.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] if a base URL is unusable.
    pub fn new(environment: Environment, account: Account) -> Result<Self, Error> {
        let channel = Channel::new(PROVIDER, environment.pick(SANDBOX, LIVE))?;
        Ok(Self { channel, account, custom: CustomLists::default() })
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
        self
    }

    /// A client for another account, on the same connection pool.
    #[must_use]
    pub fn for_account(&self, account: Account) -> Self {
        Self { channel: self.channel.clone(), account, custom: self.custom.clone() }
    }

    /// Opens the hosted payment page. The result arrives as a [`Notification`](super::Notification).
    pub async fn cashier(&self, cashier: &Cashier) -> Result<CashierSession, Error> {
        self.post("/cashier/cashier", &cashier.params, Answer::decode).await
    }

    /// Charges or pays out to a card, a saved card, an alternative method or a saved wallet.
    pub async fn direct(&self, direct: &Direct) -> Result<Payment, Error> {
        let body = |timestamp| direct.to_json(&self.account.secret, timestamp);
        self.send(direct.source.operation, direct.source.path, body, payment).await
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
        let read = |answer: &Answer| cancelled(answer, answer.decode()?);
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
        let read = |answer: &Answer| about(tid, answer);
        self.post("/agent/find-transaction", &Params::new().int("tid", tid), read).await
    }

    /// Looks an order up. A rejected cashier attempt shows only once its session has expired.
    pub async fn find_order(&self, order_id: &str) -> Result<Details, Error> {
        let params = Params::new().required("order_id", order_id, 50);
        self.post("/agent/find-order", &params, Answer::decode).await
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
        self.post("/agent/get-gateway-options", &params, Answer::decode).await
    }

    /// Lists the gateways that could take a payment.
    pub async fn available_gateways(
        &self,
        query: &GatewayQuery,
    ) -> Result<AvailableGateways, Error> {
        self.post("/agent/get-available-gateways", &query.params, Answer::decode)
            .await
            .map(AvailableGateways::with_flags)
    }

    /// Lists a customer's saved cards. Praxis's own default for `is_verified` is `true`.
    pub async fn saved_cards(&self, cid: &str, is_verified: bool) -> Result<SavedCards, Error> {
        let params = customer(cid).int("is_verified", is_verified);
        self.post("/agent/get-customer-cards", &params, Answer::decode).await
    }

    /// Removes a saved card.
    pub async fn remove_card(&self, cid: &str, card_token: &str) -> Result<(), Error> {
        let params = customer(cid).required("card_token", card_token, 32);
        self.post("/agent/remove-customer-card", &params, |_| Ok(())).await
    }

    /// Lists a customer's saved wallets.
    pub async fn wallet_tokens(&self, cid: &str) -> Result<Wallets, Error> {
        self.post("/agent/get-customer-wallet-tokens", &customer(cid), Answer::decode).await
    }

    /// Opens a hosted-fields session.
    pub async fn open_hosted_fields(
        &self,
        session: &HostedFields,
    ) -> Result<HostedFieldsSession, Error> {
        self.post("/api/open-hpf-session", &session.params, Answer::decode).await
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
        let body = to_json(body);
        self.send("custom", path, |_| body.clone(), Answer::deserialize).await
    }

    async fn post<T>(
        &self,
        path: &'static str,
        params: &Params,
        read: impl Fn(&Answer) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.send(path.rsplit('/').next().unwrap_or(path), path, |_| params.to_json(), read).await
    }

    async fn send<T>(
        &self,
        operation: &'static str,
        target: &str,
        body: impl Fn(u64) -> Result<Vec<u8>, Problem>,
        read: impl Fn(&Answer) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let credentials = &Credentials::new(Praxis {
            secret: self.account.secret.clone(),
            custom: self.custom.clone(),
        });
        let body = || {
            let timestamp = self.channel.clock().unix_seconds();
            let common = self
                .account
                .params()
                .text("version", VERSION, ANY_LENGTH)
                .int("timestamp", timestamp);
            prepend(&common, &body(timestamp)?)
        };
        let call = Call::post(operation, target, credentials);
        self.channel.call(call, body, |answer| succeeded(answer).and_then(|()| read(answer))).await
    }
}

fn intent(intent: &str) -> Params {
    Params::new().text("intent", intent, ANY_LENGTH)
}

fn customer(cid: &str) -> Params {
    Params::new().required("cid", cid, 50)
}
