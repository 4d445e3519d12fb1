use http::Method;
use serde::de::DeserializeOwned;

use super::{
    AccountDetails, Applicant, Application, Begin, Begun, Captured, FileType, Invoiced,
    PaymentAssist, PlanQuery, Preapproval, Quote, Update, Updated,
    requests::{invoice, with_token},
    verdict::{application, captured, data, invoiced, own_data},
};
use crate::{
    Credentials, Environment, Error, Problem, Transport,
    client::{
        Call, Channel, CheckedResponse, ProviderPolicy,
        params::{Params, parameter_names},
    },
    common::urls::to_form,
    fields::Format,
};

const SANDBOX: &str = "https://api.demo.payassi.st";
const LIVE: &str = "https://api.v1.payment-assist.co.uk";
/// The second was in an early revision of the Go SDK.
#[cfg(feature = "testing-own-tls")]
pub(crate) const LIVE_URLS: [&str; 2] = [LIVE, "https://api.v2.payment-assist.co.uk"];
#[cfg(feature = "testing-own-tls")]
pub(crate) const LIVE_SECRET_PREFIX: &str = "prod_";

const POLICY: ProviderPolicy = ProviderPolicy {
    // There are no codes. Only the first wording has a source; the docs say "must be unique".
    is_duplicate: |failure| failure.says(&["not awaiting capture", "unique"]),
    ..ProviderPolicy::named("payment-assist")
};

/// A client for Payment Assist's merchant API. Cheap to clone.
///
/// Its responses are not signed. `account`, `plan` and `status` are retried, and the other calls
/// are sent only once. If an outcome is unknown, call [`settle`](Self::settle) to find out what
/// happened.
///
/// ```
/// use paysign::payment_assist::{Client, PaymentAssist};
/// use paysign::{Environment, Secret};
///
/// # fn client() -> Result<Client, paysign::Error> {
/// let account = PaymentAssist::new("your-api-key", Secret::from_env("ASSIST_SECRET")?);
/// Client::new(Environment::Sandbox, account)
/// # }
/// ```
///
/// # Errors
///
/// Every call can fail with:
///
/// - [`Error::InvalidRequest`] if a field breaks a documented rule. Nothing is sent.
/// - [`Error::Refused`] on an `error` envelope. Its `msg` is the failure's message.
#[derive(Debug, Clone)]
pub struct Client {
    channel: Channel,
    credentials: Credentials,
}

impl Client {
    /// A client for one dealer or branch. The sandbox is Payment Assist's demo system.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] if a base URL is unusable.
    pub fn new(environment: Environment, account: PaymentAssist) -> Result<Self, Error> {
        let channel = Channel::new(POLICY, environment.pick(SANDBOX, LIVE))?;
        Ok(Self { channel, credentials: Credentials::new(account) })
    }

    /// The same client on another [`Transport`].
    #[must_use]
    pub fn with_transport(self, transport: Transport) -> Self {
        Self { channel: self.channel.with_transport(transport), ..self }
    }

    /// A client for another dealer or branch, on the same connection pool.
    #[must_use]
    pub fn for_account(&self, account: PaymentAssist) -> Self {
        Self { channel: self.channel.clone(), credentials: Credentials::new(account) }
    }

    /// Your account and its plans.
    pub async fn account(&self) -> Result<AccountDetails, Error> {
        self.typed(Method::GET, "account", &Params::new(), data).await
    }

    /// The repayment schedule for an amount.
    pub async fn plan(&self, query: &PlanQuery) -> Result<Quote, Error> {
        self.typed(Method::POST, "plan", &query.params, data).await
    }

    /// Asks whether a customer would be accepted.
    pub async fn preapproval(&self, applicant: &Applicant) -> Result<Preapproval, Error> {
        self.typed(Method::POST, "preapproval", &applicant.0, data).await
    }

    /// Opens an application. If the outcome is unknown there is no token to ask about, and
    /// whether the order id can be used again is not established.
    ///
    /// ```
    /// # use paysign::{Error, money::Pence, payment_assist::*};
    /// # async fn apply(client: &Client, applicant: &Applicant) -> Result<String, Error> {
    /// let application = Begin::new("order-7", Pence::new(50_000), applicant).email("ann@shop.example");
    /// let begun = client.begin(&application).await?;
    /// // Store `begun.token` with the order, and then send the buyer to `begun.url`.
    /// # Ok(begun.url) }
    /// ```
    pub async fn begin(&self, application: &Begin) -> Result<Begun, Error> {
        self.typed(Method::POST, "begin", &application.params(), data).await
    }

    /// Looks up an application. `Ok` does not mean paid: a failed application is found too.
    pub async fn status(&self, token: &str) -> Result<Application, Error> {
        self.typed(Method::GET, "status", &with_token(token), |response| {
            application(token, response)
        })
        .await
    }

    /// Changes an application.
    pub async fn update(&self, update: &Update) -> Result<Updated, Error> {
        self.typed(Method::POST, "update", &update.params, data).await
    }

    /// Completes an application that awaits capture.
    ///
    /// A deposit that could not be taken is [`Error::Refused`], with `deposit_reason` as the
    /// message, although it comes in an `ok` envelope.
    ///
    /// A capture that is too early gets the same words as a second one, so both are
    /// [duplicates](Error::is_duplicate). Call [`settle`](Self::settle) to tell them apart.
    ///
    /// ```
    /// # use paysign::{Error, money::Pence, payment_assist::*};
    /// # async fn capture(client: &Client, token: &str) -> Result<(), Error> {
    /// client.capture(token).await?;
    /// println!("the loan is made");
    /// # Ok(()) }
    /// ```
    pub async fn capture(&self, token: &str) -> Result<Captured, Error> {
        self.typed(Method::POST, "capture", &with_token(token), captured).await
    }

    /// Uploads the invoice of a completed application. A failed upload is [`Error::Refused`],
    /// although it comes in an `ok` envelope.
    pub async fn invoice(
        &self,
        token: &str,
        file_type: FileType,
        file: &[u8],
    ) -> Result<Invoiced, Error> {
        self.typed(Method::POST, "invoice", &invoice(token, file_type, file), invoiced).await
    }

    /// A signed GET of any path. It deserializes the `data` of an `ok` envelope.
    pub async fn get<Data: DeserializeOwned>(
        &self,
        path: &str,
        parameters: &[(&str, &str)],
    ) -> Result<Data, Error> {
        self.send(Method::GET, "custom", path, Ok(to_form(parameters)), own_data).await
    }

    /// A signed POST to any path. It deserializes the `data` of an `ok` envelope.
    pub async fn post<Data: DeserializeOwned>(
        &self,
        path: &str,
        parameters: &[(&str, &str)],
    ) -> Result<Data, Error> {
        self.send(Method::POST, "custom", path, form(parameters), own_data).await
    }

    async fn typed<T>(
        &self,
        method: Method,
        operation: &'static str,
        params: &Params,
        read: impl Fn(&CheckedResponse) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let form = params.to_pairs().and_then(|pairs| form(&pairs));
        self.send(method, operation, operation, form, read).await
    }

    async fn send<T>(
        &self,
        method: Method,
        operation: &'static str,
        path: &str,
        form: Result<String, Problem>,
        read: impl Fn(&CheckedResponse) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let call = Call::post(operation, path, &self.credentials);
        let call = Call { method, format: Some(Format::Form), ..call };
        self.channel.call(call, || form.clone(), read).await
    }
}

/// Payment Assist appends three parameters to a return URL, and none may appear twice.
fn form(pairs: &[(&str, &str)]) -> Result<String, Problem> {
    for (name, url) in pairs {
        if matches!(*name, "success_url" | "failure_url")
            && parameter_names(url).any(|name| is_appended(&name))
        {
            let rule = "must have no parameter called `token`, `status` or `signature`";
            return Err(Problem::invalid(name, rule));
        }
    }
    Ok(to_form(pairs))
}

fn is_appended(name: &str) -> bool {
    ["token", "status", "signature"].iter().any(|appended| appended.eq_ignore_ascii_case(name))
}
