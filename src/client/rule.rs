//! A rule as a typed client.

use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Method};
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    Credentials, Error, Failure, Problem, Transport,
    client::{Call, Channel, CheckedResponse, ProviderPolicy, params::to_json},
    common::urls::{to_form, with_query},
    fields::{Fields, Format, model::NamedValues},
    rule::{Signer, Verdict, VerdictKind},
    scheme::Scheme,
};

/// A typed client for a provider that a [`Rule`](crate::rule::Rule) describes. You supply the paths
/// and the models. Cheap to clone.
///
/// A call is retried only if it is [idempotent](crate::rule::Rule::repeatable) or has an
/// [idempotency key](crate::rule::Rule::idempotency_header). Put an id into a path with
/// [`path_segment`](crate::path_segment).
///
/// A response is deserialized from JSON or from a form, and an empty one into `()`. Your type sees
/// the whole response. If the rule signs only some fields, only TLS protects the others.
///
/// ```
/// use paysign::rule::{Client, Rule, Signer};
///
/// fn client(rule: &Rule) -> Result<Client, paysign::Error> {
///     let signer = Signer::new(rule, paysign::Secret::from_env("ACME_SECRET")?)?;
///     Client::new("https://api.acme.example", signer)
/// }
/// ```
///
/// # Errors
///
/// Every call fails with [`Error::Refused`] on the rule's [verdict](crate::rule::Rule::verdict),
/// with [`Error::Inconclusive`] if that is unknown, and with [`Error::Decode`] if the body does not
/// fit.
#[derive(Debug, Clone)]
pub struct Client {
    channel: Channel,
    signer: Signer,
    credentials: Credentials,
    headers: Result<HeaderMap, Problem>,
    /// The caller's key, which is among the headers too. Another account's rule may send it in
    /// another header.
    idempotency_key: Option<String>,
}

impl Client {
    /// A client for the provider at `base_url`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] if the URL is unusable, or if the rule's replay window is on a
    /// time that responses do not sign.
    pub fn new(base_url: &str, signer: Signer) -> Result<Self, Error> {
        signer.check_responses()?;
        Self::unchecked(base_url, signer)
    }

    /// The same for a caller that cannot fail. Under an unusable rule, each call is refused.
    pub(crate) fn unchecked(base_url: &str, signer: Signer) -> Result<Self, Error> {
        // By default a GET is a lookup. A rule that says what is idempotent may move money with
        // one.
        let refusal_is_final: fn(&Method, &Failure) -> bool = if signer.has_own_idempotency_test() {
            |_, _| false
        } else {
            |method, _| method == Method::GET
        };
        let provider = ProviderPolicy { refusal_is_final, ..ProviderPolicy::named(signer.name()) };
        Ok(Self::on(Channel::new(provider, base_url)?, signer))
    }

    /// The same client on another [`Transport`].
    #[must_use]
    pub fn with_transport(self, transport: Transport) -> Self {
        let client = Self::on(self.channel.with_transport(transport), self.signer);
        Self { headers: self.headers, idempotency_key: self.idempotency_key, ..client }
    }

    /// A client for another account, on the same connection pool and without added headers. An
    /// [idempotency key](Self::with_idempotency_key) is kept.
    #[must_use]
    pub fn for_account(&self, signer: Signer) -> Self {
        let client = Self::on(self.channel.clone(), signer);
        match &self.idempotency_key {
            Some(key) => client.with_idempotency_key(key),
            None => client,
        }
    }

    /// The same client with one more header on its calls, added before they are signed.
    #[must_use]
    pub fn with_header(&self, name: &str, value: &str) -> Self {
        let headers = self.headers.clone().and_then(|mut headers| {
            insert_header(&mut headers, name, value).ok_or_else(|| {
                Problem::invalid(name, "has a character that is not allowed in a header")
            })?;
            Ok(headers)
        });
        let mut client = Self { headers, ..self.clone() };
        if self.signer.idempotency_header().is_some_and(|header| header == name) {
            client.idempotency_key = Some(value.to_owned()).filter(|key| !key.is_empty());
        }
        client
    }

    /// A client for one payment, whose calls carry `key` in the rule's
    /// [idempotency header](crate::rule::Rule::idempotency_header). Store the key with the order
    /// before you call. Do not use the key, or this client, for another payment: that call would
    /// return the first payment's `Ok`.
    #[must_use]
    pub fn with_idempotency_key(&self, key: &str) -> Self {
        let problem = match self.signer.idempotency_header() {
            Some(name) if !key.trim().is_empty() => return self.with_header(name.as_str(), key),
            Some(name) => Problem::missing(name.as_str()),
            None => Problem::invalid("idempotency key", "needs `Rule::idempotency_header`"),
        };
        Self { headers: Err(problem), idempotency_key: Some(key.to_owned()), ..self.clone() }
    }

    /// Gets `path` with `query`.
    pub async fn get<Response: DeserializeOwned>(
        &self,
        path: &str,
        query: &[(&str, &str)],
    ) -> Result<Response, Error> {
        self.json(Method::GET, &with_query(path, &to_form(query)), None, Ok(Bytes::new())).await
    }

    /// Posts `body` as JSON.
    ///
    /// ```
    /// # use paysign::{Error, rule::Client};
    /// # use serde_json::{Value, json};
    /// # async fn pay(client: &Client, stored_key: &str) -> Result<Value, Error> {
    /// // This needs a rule with an idempotency header. Without one, call `client.post` directly.
    /// let order = json!({"order": "7", "amount": 2500});
    /// client.with_idempotency_key(stored_key).post("/payments", &order).await
    /// # }
    /// ```
    pub async fn post<Response: DeserializeOwned>(
        &self,
        path: &str,
        body: &(impl Serialize + ?Sized),
    ) -> Result<Response, Error> {
        self.json(Method::POST, path, Some(Format::Json), to_json(body).map(Bytes::from)).await
    }

    /// Posts `fields` as a form.
    ///
    /// ```
    /// # use paysign::{Error, rule::Client};
    /// #[derive(serde::Deserialize)]
    /// struct Refund { id: String, amount: u64 }
    ///
    /// # async fn refund(client: &Client) -> Result<Refund, Error> {
    /// client.post_form("/refunds", &[("order", "7"), ("amount", "2500")]).await
    /// # }
    /// ```
    pub async fn post_form<Response: DeserializeOwned>(
        &self,
        path: &str,
        fields: &[(&str, &str)],
    ) -> Result<Response, Error> {
        self.json(Method::POST, path, Some(Format::Form), Ok(to_form(fields).into())).await
    }

    /// Puts `body` as JSON.
    pub async fn put<Response: DeserializeOwned>(
        &self,
        path: &str,
        body: &(impl Serialize + ?Sized),
    ) -> Result<Response, Error> {
        self.json(Method::PUT, path, Some(Format::Json), to_json(body).map(Bytes::from)).await
    }

    /// Patches `path` with `body` as JSON.
    pub async fn patch<Response: DeserializeOwned>(
        &self,
        path: &str,
        body: &(impl Serialize + ?Sized),
    ) -> Result<Response, Error> {
        self.json(Method::PATCH, path, Some(Format::Json), to_json(body).map(Bytes::from)).await
    }

    /// Deletes `path`.
    pub async fn delete<Response: DeserializeOwned>(&self, path: &str) -> Result<Response, Error> {
        self.json(Method::DELETE, path, None, Ok(Bytes::new())).await
    }

    /// Any other call, in bytes: XML, for instance. Set its type with
    /// [`with_header`](Self::with_header).
    pub async fn send(&self, method: Method, target: &str, body: Vec<u8>) -> Result<Bytes, Error> {
        self.call(method, target, None, Ok(body.into()), |response| Ok(response.raw_body.clone()))
            .await
    }

    fn on(channel: Channel, signer: Signer) -> Self {
        let timed = match channel.clock() {
            Some(clock) => signer.clone().clock(clock.clone()),
            None => signer.clone(),
        };
        let credentials = Credentials::new(timed);
        Self { channel, signer, credentials, headers: Ok(HeaderMap::new()), idempotency_key: None }
    }

    pub(crate) fn json<T: DeserializeOwned>(
        &self,
        method: Method,
        target: &str,
        format: Option<Format>,
        body: Result<Bytes, Problem>,
    ) -> impl Future<Output = Result<T, Error>> {
        self.call(method, target, format, body, deserialize_json_or_form)
    }

    async fn call<T>(
        &self,
        method: Method,
        target: &str,
        format: Option<Format>,
        body: Result<Bytes, Problem>,
        read: impl Fn(&CheckedResponse) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let headers =
            self.headers.as_ref().map_err(|problem| Error::InvalidRequest(problem.clone()))?;
        let operation = ["GET", "POST", "PUT", "DELETE"]
            .into_iter()
            .find(|known| method == *known)
            .unwrap_or("custom");
        let call = Call {
            method: method.clone(),
            format,
            headers: Some(headers),
            ..Call::post(operation, target, &self.credentials)
        };
        let read_if_accepted = |response: &CheckedResponse| {
            self.check_verdict(&method, response).and_then(|()| read(response))
        };
        self.channel.call(call, || body.clone(), read_if_accepted).await
    }

    fn check_verdict(&self, method: &Method, response: &CheckedResponse) -> Result<(), Error> {
        let Verdict { kind, code, message, duplicate } =
            self.signer.verdict(&response.as_incoming(method));
        match kind {
            VerdictKind::Accepted => Ok(()),
            VerdictKind::Refused => {
                Err(response.refused(code, message).flag_duplicate_if(|_| duplicate))
            }
            VerdictKind::Unknown => Err(response.unknown(code, message)),
            VerdictKind::Foreign(reason) => Err(response.foreign(reason)),
        }
    }
}

fn insert_header(headers: &mut HeaderMap, name: &str, value: &str) -> Option<()> {
    let mut value = HeaderValue::from_str(value).ok()?;
    value.set_sensitive(true);
    headers.try_insert(name.parse::<HeaderName>().ok()?, value).ok().map(drop)
}

fn deserialize_json_or_form<T: DeserializeOwned>(response: &CheckedResponse) -> Result<T, Error> {
    if Format::detect(&response.body) != Some(Format::Form) {
        return response.deserialize();
    }
    let form = Fields::received(Format::Form, &response.body);
    let mut values = NamedValues::default();
    values.add_form(&form.map_err(|problem| response.undecodable(problem))?, None);
    values.deserialize().map_err(|reason| response.undecodable(reason))
}
