use std::collections::BTreeMap;

use serde::Serialize;

use super::verdict::{
    ADJUST, AUTHORISE, CREATE_KEY, CUSTOM, INVITE, OPERATIONS, Operation, RECEIPT, REVERSE,
    decision, device_key, final_reply,
};
use crate::{
    Credentials, Environment, Error, Problem, Secret, Transport,
    client::{
        Call, Channel, CheckedResponse,
        params::{Params, phone_digits, to_json},
    },
    money::Cents,
    oxipay::{
        Adjustment, Authorisation, Decision, Market, Oxipay, PosReply, Terminal,
        models::{REFERENCE, with_cents},
        scheme::POS_FIELD,
    },
};

const TRACKING: &str = "tracking_data";

/// A client for the in-store API. Cheap to clone.
///
/// ```
/// use paysign::oxipay::{Market, PosClient, Terminal};
/// use paysign::{Environment, Secret};
///
/// # fn till() -> Result<PosClient, paysign::Error> {
/// let terminal = Terminal::new("30200001", "till-1", "cashier-1", "1.0")
///     .key(Secret::from_env("HUMM_DEVICE_KEY")?);
/// PosClient::new(Market::HummAu, Environment::Sandbox, terminal)
/// # }
/// ```
///
/// # Errors
///
/// Every call can fail with:
///
/// - [`Error::InvalidRequest`] if a field breaks a documented rule. Nothing is sent.
/// - [`Error::Refused`], with the `x_code`, on `Failed`, `Cancelled`, or an `Error` that is
///   documented to be about the request.
/// - [`Error::Inconclusive`] on any other `Error`, such as `EISE01`, or on an unknown status.
#[derive(Debug, Clone)]
pub struct PosClient {
    channel: Channel,
    terminal: Params,
    scheme: Option<Oxipay>,
    tracking: Params,
}

impl PosClient {
    /// A client for one till. If you give a base URL, the operation's name is appended to it.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] if a base URL is unusable.
    pub fn new(
        market: Market,
        environment: Environment,
        terminal: Terminal,
    ) -> Result<Self, Error> {
        Ok(Self::on(Channel::new(super::POLICY, &market.pos_base(&environment))?, terminal))
    }

    /// The same client on another [`Transport`].
    #[must_use]
    pub fn with_transport(self, transport: Transport) -> Self {
        Self { channel: self.channel.with_transport(transport), ..self }
    }

    /// A client for another till or cashier, on the same connection pool.
    #[must_use]
    pub fn for_terminal(&self, terminal: Terminal) -> Self {
        Self::on(self.channel.clone(), terminal)
    }

    fn on(channel: Channel, terminal: Terminal) -> Self {
        Self {
            channel,
            terminal: terminal.params,
            scheme: terminal.key.map(Oxipay::pos),
            tracking: Params::new(),
        }
    }

    /// The same client, with values of yours that each call carries and its reply echoes. They are
    /// not signed. A request's own `tracking_data` takes their place.
    #[must_use]
    pub fn with_tracking_data(&self, values: &BTreeMap<String, String>) -> Self {
        Self { tracking: Params::new().json_up_to(TRACKING, values, 1_000_000), ..self.clone() }
    }

    /// Exchanges a single-use token from the merchant portal for the till's key. Store the key and
    /// give it to [`Terminal::key`]. It replaces the till's earlier key.
    pub async fn create_key(
        &self,
        device_token: &Secret,
        pos_vendor: &str,
    ) -> Result<Secret, Error> {
        let params = Params::new().required("x_device_token", device_token.expose(), 64);
        let body = self.completed(&params.required("x_pos_vendor", pos_vendor, 100));
        self.send(
            CREATE_KEY.name,
            CREATE_KEY.name,
            &Oxipay::pos(device_token.clone()),
            body,
            device_key,
        )
        .await
    }

    /// Requests payment for a sale.
    ///
    /// The call is idempotent: an identical request returns the sale's current state. So it is
    /// retried. After a retry, only a decline of the sale itself is [`Error::Refused`]. Store the
    /// [`prepare`](Self::prepare)d request first, so that you can [`settle`](Self::settle) an
    /// unknown outcome.
    ///
    /// ```
    /// # use paysign::{Error, money::Cents, oxipay::*};
    /// # async fn sell(till: &PosClient, barcode: &str, store: impl Fn(Prepared)) -> Result<(), Error> {
    /// let sale = Authorisation::new("sale-7", barcode, Cents::new(5000), Cents::new(5000));
    /// store(till.prepare(&sale)?);
    /// match till.process_authorisation(&sale).await? {
    ///     Decision::Approved(reply) => println!("paid as {:?}", reply.purchase_number),
    ///     _ => println!("pending; do not hand over the goods"),
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn process_authorisation(&self, sale: &Authorisation) -> Result<Decision, Error> {
        let body = self.completed(&sale.params);
        self.send(AUTHORISE.name, AUTHORISE.name, self.scheme()?, body, decision).await
    }

    /// Attaches the final receipt number to the sale that was authorised under `reference`.
    pub async fn send_receipt(
        &self,
        reference: &str,
        receipt_number: &str,
    ) -> Result<PosReply, Error> {
        let params = Params::new().required(REFERENCE, reference, 64);
        self.post(RECEIPT, &params.required("x_receipt_number", receipt_number, 64)).await
    }

    /// Refunds a sale. It is sent once. When its outcome is unknown, [`settle`](Self::settle) it,
    /// which sends it again, or reverse it by its [signature](Self::adjustment_signature).
    ///
    /// ```
    /// # use paysign::{Error, money::Cents, oxipay::*};
    /// # async fn refund(till: &PosClient, store: impl Fn(Prepared)) -> Result<(), Error> {
    /// let refund = Adjustment::new("refund-7", "sale-7", Cents::new(5000));
    /// store(till.prepare_adjustment(&refund)?);
    /// till.process_sales_adjustment(&refund).await?;
    /// # Ok(()) }
    /// ```
    #[doc(alias = "refund")]
    pub async fn process_sales_adjustment(&self, refund: &Adjustment) -> Result<PosReply, Error> {
        self.post(ADJUST, &refund.params).await
    }

    /// The signature that `refund` has when this client sends it, which is how a reversal names
    /// it. Nothing is sent, so you can store it beforehand or work it out after a time-out.
    pub fn adjustment_signature(&self, refund: &Adjustment) -> Result<String, Error> {
        self.prepare_adjustment(refund).map(|prepared| prepared.text(POS_FIELD))
    }

    /// Undoes the refund that had `adjustment_signature`. `reference` is new for the reversal.
    ///
    /// ```
    /// # use paysign::{Error, money::Cents, oxipay::*};
    /// # async fn undo(till: &PosClient, refund: &Adjustment) -> Result<(), Error> {
    /// let signature = till.adjustment_signature(refund)?;
    /// till.reverse_adjustment("reversal-7", &signature).await?;
    /// # Ok(()) }
    /// ```
    pub async fn reverse_adjustment(
        &self,
        reference: &str,
        adjustment_signature: &str,
    ) -> Result<PosReply, Error> {
        let params = Params::new().required(REFERENCE, reference, 64);
        self.post(REVERSE, &params.required("x_adjustment_signature", adjustment_signature, 200))
            .await
    }

    /// Texts a sign-up link to a customer's mobile. `+61 491 570 006` is sent as `0491570006`.
    pub async fn invite(&self, mobile: &str, purchase: Cents) -> Result<PosReply, Error> {
        let digits = phone_digits(mobile);
        let national = ["61", "64"].iter().find_map(|country| digits.strip_prefix(country));
        let digits = national
            .map_or_else(|| digits.clone(), |rest| format!("0{}", rest.trim_start_matches('0')));
        let is_digits = digits.bytes().all(|byte| byte.is_ascii_digit());
        let params = Params::new().required("x_mobile", &digits, 10).rule(
            "x_mobile",
            is_digits,
            "must be digits only",
        );
        self.post(INVITE, &with_cents(params, "x_purchase_amount", purchase)).await
    }

    /// Posts your own body to any operation, with the till's four fields added, signed and
    /// verified. Only `Success` is `Ok`.
    pub async fn call(
        &self,
        operation: &str,
        body: &(impl Serialize + ?Sized),
    ) -> Result<PosReply, Error> {
        let known = OPERATIONS.into_iter().find(|known| known.name == operation);
        let known = known.unwrap_or(CUSTOM);
        let body = to_json(body).and_then(|json| self.completed(&Params::of_json(&json)?));
        self.send(known.name, operation, self.scheme()?, body, |response| {
            final_reply(response, known)
        })
        .await
    }

    pub(super) fn scheme(&self) -> Result<&Oxipay, Error> {
        let remedy = "give the terminal its device key with `Terminal::key`";
        self.scheme.as_ref().ok_or(Error::MissingCredentials { remedy })
    }

    /// The JSON of `params`, after the till's own fields.
    pub(super) fn completed(&self, params: &Params) -> Result<Vec<u8>, Problem> {
        if params.has(TRACKING) {
            Params::joined(&[&self.terminal], params)
        } else {
            Params::joined(&[&self.terminal, &self.tracking], params)
        }
    }

    async fn post(&self, operation: Operation, params: &Params) -> Result<PosReply, Error> {
        let (scheme, body) = (self.scheme()?, self.completed(params));
        self.send(operation.name, operation.name, scheme, body, |response| {
            final_reply(response, operation)
        })
        .await
    }

    pub(super) async fn send<T>(
        &self,
        operation: &'static str,
        target: &str,
        scheme: &Oxipay,
        body: Result<Vec<u8>, Problem>,
        read: impl Fn(&CheckedResponse) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let credentials = &Credentials::new(scheme.clone());
        let call = Call::post(operation, target, credentials);
        self.channel.call(call, || body.clone(), read).await
    }
}
