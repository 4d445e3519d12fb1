//! A rule as a typed client.

use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Method};
use serde::{Serialize, de::DeserializeOwned};

use crate::common::urls::{to_form, with_query};
pub(crate) use crate::{
    Credentials, Error, Problem, Transport,
    client::{Call, Channel, CheckedResponse, ProviderPolicy, params::to_json},
    fields::Format,
    rule::{
        message::{Direction, Message},
        signer::Signer,
        verdict::{Verdict, VerdictKind},
    },
    scheme::Target,
};

/// A typed client for a described provider. The paths and the models are yours. Cheap to clone.
///
/// Only what the rule calls [repeatable](super::Rule::repeatable) is sent twice. An empty body
/// deserializes as `null`, so into `()`. Put an id into a path with
/// [`path_segment`](crate::path_segment).
///
/// # Errors
///
/// Every call fails with [`Error::Refused`] on the rule's [verdict](super::Rule::verdict), with
/// [`Error::Inconclusive`] if that is unknown, and with [`Error::Decode`] if the body does not fit.
#[derive(Debug, Clone)]
pub struct Client {
    channel: Channel,
    signer: Signer,
    credentials: Credentials,
    headers: Result<HeaderMap, Problem>,
}

impl Client {
    /// A client for the provider at `base_url`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] if the URL is unusable.
    pub fn new(base_url: &str, signer: Signer) -> Result<Self, Error> {
        let provider = ProviderPolicy {
            refusal_is_final: |method, _| method == Method::GET,
            ..ProviderPolicy::named(signer.rule.name)
        };
        Ok(Self::on(Channel::new(provider, base_url)?, signer, Ok(HeaderMap::new())))
    }

    /// The same client on another [`Transport`].
    #[must_use]
    pub fn with_transport(self, transport: Transport) -> Self {
        Self::on(self.channel.with_transport(transport), self.signer, self.headers)
    }

    /// A client for another account, on the same connection pool and without added headers.
    #[must_use]
    pub fn for_account(&self, signer: Signer) -> Self {
        Self::on(self.channel.clone(), signer, Ok(HeaderMap::new()))
    }

    /// The same client with one more header on its calls, added before they are signed.
    #[must_use]
    pub fn with_header(&self, name: &str, value: &str) -> Self {
        let headers = self.headers.clone().and_then(|mut headers| {
            let unusable = || Problem::invalid(name, "cannot stand in a header");
            let mut value = HeaderValue::from_str(value).map_err(|_| unusable())?;
            value.set_sensitive(true);
            headers
                .try_insert(name.parse::<HeaderName>().map_err(|_| unusable())?, value)
                .map_err(|_| unusable())?;
            Ok(headers)
        });
        Self { headers, ..self.clone() }
    }

    /// Gets `path` with `query`.
    pub async fn get<Response: DeserializeOwned>(
        &self,
        path: &str,
        query: &[(&str, &str)],
    ) -> Result<Response, Error> {
        self.json(Method::GET, &with_query(path, &to_form(query)), None, Ok(Vec::new())).await
    }

    /// Posts `body` as JSON.
    pub async fn post<Response: DeserializeOwned>(
        &self,
        path: &str,
        body: &(impl Serialize + ?Sized),
    ) -> Result<Response, Error> {
        self.json(Method::POST, path, Some(Format::Json), to_json(body)).await
    }

    /// Posts `fields` as a form.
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
        self.json(Method::PUT, path, Some(Format::Json), to_json(body)).await
    }

    /// Deletes `path`.
    pub async fn delete<Response: DeserializeOwned>(&self, path: &str) -> Result<Response, Error> {
        self.json(Method::DELETE, path, None, Ok(Vec::new())).await
    }

    /// Any other call, in bytes: XML, for instance. Set its type with [`with_header`](Self::with_header).
    pub async fn send(&self, method: Method, target: &str, body: Vec<u8>) -> Result<Bytes, Error> {
        self.call(method, target, None, Ok(body), |answer| Ok(answer.body.clone())).await
    }

    fn on(channel: Channel, signer: Signer, headers: Result<HeaderMap, Problem>) -> Self {
        let timed = signer.clone().clock(channel.clock().unwrap_or(&signer.clock).clone());
        Self { credentials: Credentials::new(timed), channel, signer, headers }
    }

    pub(crate) fn json<T: DeserializeOwned>(
        &self,
        method: Method,
        target: &str,
        format: Option<Format>,
        body: Result<Vec<u8>, Problem>,
    ) -> impl Future<Output = Result<T, Error>> {
        self.call(method, target, format, body, CheckedResponse::deserialize)
    }

    async fn call<T>(
        &self,
        method: Method,
        target: &str,
        format: Option<Format>,
        body: Result<Vec<u8>, Problem>,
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
        let body = body.map(Bytes::from);
        let judged = |answer: &CheckedResponse| {
            let response = Message::new(
                Direction::Response(answer.status),
                &method,
                Target::split(target),
                &answer.headers,
                &answer.body,
            );
            let Verdict { kind, code, message, duplicate } = (self.signer.rule.verdict)(&response);
            match kind {
                VerdictKind::Accepted => read(answer),
                VerdictKind::Refused => {
                    Err(answer.refused(code, message).flag_duplicate_if(|_| duplicate))
                }
                VerdictKind::Unknown => Err(answer.unknown(code, message)),
                VerdictKind::Foreign(reason) => Err(answer.foreign(reason)),
            }
        };
        self.channel.call(call, || body.clone(), judged).await
    }
}
