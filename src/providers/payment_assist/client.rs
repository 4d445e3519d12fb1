use http::Method;
use serde::de::DeserializeOwned;

use super::{
    AccountDetails, Applicant, Application, Begin, Begun, Captured, FileType, Invoiced,
    PaymentAssist, PlanQuery, Preapproval, Quote, Status, Update, Updated,
    requests::{invoice, with_token},
};
use crate::{
    Credentials, Environment, Error, Problem, Transport,
    client::{
        Call, Channel, CheckedResponse, ProviderPolicy,
        params::{Params, parameter_names},
    },
    common::urls::to_form,
    fields::{
        Fields, Format, Value,
        model::{Decode, deserialize},
    },
};

const SANDBOX: &str = "https://api.demo.payassi.st";
const LIVE: &str = "https://api.v1.payment-assist.co.uk";

const POLICY: ProviderPolicy = ProviderPolicy {
    // There are no codes. Only the first wording has a source; the docs say "must be unique".
    is_duplicate: |failure| failure.says(&["not awaiting capture", "unique"]),
    ..ProviderPolicy::named("payment-assist")
};

/// A client for Payment Assist's merchant API. Cheap to clone.
///
/// Its responses are not signed. `account`, `plan` and `status` are retried; the rest are sent
/// once. When an outcome is unknown, ask [`settle`](Self::settle).
///
/// # Errors
///
/// Every call fails with [`Error::InvalidRequest`], unsent, if a field breaks a documented rule,
/// and with [`Error::Refused`] on an `error` envelope, whose `msg` is the failure's message.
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
    pub async fn begin(&self, application: &Begin) -> Result<Begun, Error> {
        self.typed(Method::POST, "begin", &application.params(), data).await
    }

    /// Looks an application up. `Ok` says nothing of its status: a failed one is found too.
    pub async fn status(&self, token: &str) -> Result<Application, Error> {
        let read = |answer: &CheckedResponse| match data::<Application>(answer)? {
            found if found.token.eq_ignore_ascii_case(token) => Ok(found),
            _ => Err(answer.undecodable(Problem::invalid("token", "is not the one asked for"))),
        };
        self.typed(Method::GET, "status", &with_token(token), read).await
    }

    /// Changes an application.
    pub async fn update(&self, update: &Update) -> Result<Updated, Error> {
        self.typed(Method::POST, "update", &update.params, data).await
    }

    /// Completes an application that awaits capture.
    ///
    /// A deposit that could not be taken is [`Error::Refused`], with `deposit_reason` as the
    /// message, although it comes in an `ok` envelope.
    pub async fn capture(&self, token: &str) -> Result<Captured, Error> {
        let read = |answer: &CheckedResponse| {
            let capture: Captured = data(answer)?;
            let code = Some(capture.status.to_string());
            let reason = capture.extra.text("deposit_reason");
            match (&capture.status, capture.deposit_captured) {
                (Status::Completed, None | Some(true)) => Ok(capture),
                (Status::Completed, _) | (_, Some(true)) => Err(answer.inconclusive(code, reason)),
                (Status::Failed | Status::Expired, _) | (_, Some(false)) => {
                    Err(answer.refused(code, reason))
                }
                _ => Err(answer.inconclusive(code, reason)),
            }
        };
        self.typed(Method::POST, "capture", &with_token(token), read).await
    }

    /// Uploads the invoice of a completed application. A failed upload is [`Error::Refused`],
    /// although it comes in an `ok` envelope.
    pub async fn invoice(
        &self,
        token: &str,
        file_type: FileType,
        file: &[u8],
    ) -> Result<Invoiced, Error> {
        let read = |answer: &CheckedResponse| {
            let upload: Invoiced = data(answer)?;
            match upload.upload_status.as_str() {
                "success" => Ok(upload),
                "failed" => Err(answer.refused(Some(upload.upload_status), None)),
                _ => Err(answer.inconclusive(Some(upload.upload_status), None)),
            }
        };
        self.typed(Method::POST, "invoice", &invoice(token, file_type, file), read).await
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

/// Payment Assist appends three parameters to a return URL, and none may stand there twice.
fn form(pairs: &[(&str, &str)]) -> Result<String, Problem> {
    let is_theirs = |name: &str| {
        ["token", "status", "signature"].iter().any(|theirs| theirs.eq_ignore_ascii_case(name))
    };
    let mut urls = pairs.iter().filter(|(name, _)| matches!(*name, "success_url" | "failure_url"));
    match urls.find(|(_, url)| parameter_names(url).any(|name| is_theirs(&name))) {
        Some((name, _)) => Err(Problem::invalid(
            name,
            "must have no parameter called `token`, `status` or `signature`",
        )),
        None => Ok(to_form(pairs)),
    }
}

/// The `data` of an `ok` envelope. An error's `data` can have any shape, so `status` comes first.
fn unwrapped(answer: &CheckedResponse) -> Result<Value<'_>, Error> {
    let envelope = || {
        let fields = Fields::received(Format::Json, &answer.body, |_| true)?;
        let field = |name| fields.get(name).map(|value| value.unwrap_or(Value::NULL));
        Ok((String::decode(field("status")?, "status")?, field("msg")?.scalar(), field("data")?))
    };
    let (status, message, data) = envelope().map_err(|problem: Problem| answer.foreign(problem))?;
    match status.as_str() {
        "ok" if answer.status.is_success() => Ok(data),
        "error" => Err(answer.refused(None, message)),
        _ => Err(answer.foreign(Problem::invalid("status", "must be `ok` or `error`"))),
    }
}

fn data<T: Decode>(answer: &CheckedResponse) -> Result<T, Error> {
    T::decode(unwrapped(answer)?, "data").map_err(|problem| answer.undecodable(problem))
}

fn own_data<T: DeserializeOwned>(answer: &CheckedResponse) -> Result<T, Error> {
    deserialize(unwrapped(answer)?.to_json().as_bytes())
        .map_err(|reason| answer.undecodable(reason))
}
