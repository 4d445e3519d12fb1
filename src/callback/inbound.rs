use std::{error::Error as StdError, fmt, sync::Arc};

use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Method};

use super::{Callback, Verified};
use crate::{
    Cause, Error, HttpMessage, Problem, Redaction,
    fields::{Fields, Format, MAX_WEBHOOK_FIELDS, repair::rejoined_queries},
    redaction::{Start, over_the_limit},
    scheme::{receive, single_header},
};

pub(super) const MAX_SIZE: usize = 1 << 20;

/// A webhook or redirect exactly as it arrived. Do not trust it until it is
/// [verified](Self::verify).
///
/// With the `axum` feature it is an extractor.
#[doc(alias = "webhook")]
#[derive(Clone)]
pub struct Inbound {
    pub(crate) method: Method,
    /// Without the query. Whole, or from its path on, as far as it is known.
    pub(crate) url: String,
    pub(crate) query: Bytes,
    pub(crate) headers: Arc<HeaderMap>,
    pub(crate) body: Bytes,
    pub(super) max_size: usize,
}

impl Inbound {
    /// A POST, from any framework's headers and the raw body. Pass the bytes that arrived, never
    /// a body that was parsed and written again.
    pub fn post(
        headers: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)>,
        body: impl Into<Bytes>,
    ) -> Self {
        Self::request("POST", "", headers, body)
    }

    /// A browser's GET, from its query string, still percent-encoded, with or without the `?`.
    pub fn redirect(query: &str) -> Self {
        let query = query.strip_prefix('?').unwrap_or(query);
        Self::new(Method::GET, &format!("?{query}"), HeaderMap::new(), Bytes::new())
    }

    /// Any request, for a provider that signs its method or URL too. `url` is whole, or the path
    /// with its query.
    pub fn request(
        method: &str,
        url: &str,
        headers: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)>,
        body: impl Into<Bytes>,
    ) -> Self {
        let mut map = HeaderMap::new();
        for (name, value) in headers {
            // What cannot be a header cannot be the signature either.
            if let Ok(name) = HeaderName::try_from(name.as_ref())
                && let Ok(value) = HeaderValue::from_bytes(value.as_ref())
                && map.try_append(name, value).is_err()
            {
                break;
            }
        }
        let method = method.to_ascii_uppercase().parse().unwrap_or(Method::POST);
        Self::new(method, url, map, body.into())
    }

    pub(crate) fn new(method: Method, url: &str, headers: HeaderMap, body: Bytes) -> Self {
        let (url, query) = url.split_once('?').unwrap_or((url, ""));
        let query = Bytes::copy_from_slice(query.as_bytes());
        Self {
            method,
            url: url.to_owned(),
            query,
            headers: headers.into(),
            body,
            max_size: MAX_SIZE,
        }
    }

    /// The most bytes that the body or query may have. The default is 1 MiB.
    #[must_use]
    pub fn max_size(mut self, bytes: usize) -> Self {
        self.max_size = bytes;
        self
    }

    /// Verifies it as a `T`.
    ///
    /// # Errors
    ///
    /// [`Error::SignatureMissing`] or [`Error::SignatureMismatch`] for a forgery;
    /// [`Error::Malformed`] or [`Error::TooLarge`] for bad input; [`Error::WrongAccount`],
    /// [`Error::TooOld`] or [`Error::TooNew`] for a genuine message that is for another account or
    /// outside the replay window.
    pub fn verify<T: Callback>(&self, verifier: &T::Verifier) -> Result<Verified<T>, Error> {
        let verified = self.read(|inbound| T::check(inbound, verifier), true);
        trace::<T>(verified.as_ref().map(Verified::key_index));
        verified
    }

    /// Verifies it with the verifier that `lookup` finds for its tenant.
    ///
    /// `lookup` gets what the message claims, which is not yet verified. It may use the
    /// webhook's URL instead.
    ///
    /// ```
    /// # use paysign::{Error, callback::Inbound, praxis::{Notification, Verifier}};
    /// # async fn load(merchant_id: String) -> std::io::Result<Option<Verifier>> { Ok(None) }
    /// # async fn handle(inbound: Inbound) -> Result<(), Error> {
    /// let (notification, verifier) = inbound
    ///     .verify_with::<Notification>(async |tenant| Ok(load(tenant.merchant_id).await?))
    ///     .await?;
    /// let reply = verifier.accept();
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::UnknownTenant`] if `lookup` finds none, [`Error::TenantLookup`] if it fails, and
    /// those of [`verify`](Self::verify).
    pub async fn verify_with<T: Callback>(
        &self,
        lookup: impl AsyncFnOnce(
            T::Tenant,
        )
            -> Result<Option<T::Verifier>, Box<dyn StdError + Send + Sync>>,
    ) -> Result<(Verified<T>, T::Verifier), Error> {
        let verifier =
            self.find_verifier::<T>(lookup).await.inspect_err(|error| trace::<T>(Err(error)))?;
        Ok((self.verify(&verifier)?, verifier))
    }

    async fn find_verifier<T: Callback>(
        &self,
        lookup: impl AsyncFnOnce(
            T::Tenant,
        )
            -> Result<Option<T::Verifier>, Box<dyn StdError + Send + Sync>>,
    ) -> Result<T::Verifier, Error> {
        match lookup(self.read(T::tenant, false)?).await {
            Ok(Some(verifier)) => Ok(verifier),
            Ok(None) => Err(Error::UnknownTenant {}),
            Err(error) => Err(Error::TenantLookup { source: Cause::new(error) }),
        }
    }

    /// The body of a POST, or the query of a redirect, for an implementation of [`Callback`].
    ///
    /// # Errors
    ///
    /// [`Error::TooLarge`] if it is over the limit.
    pub fn payload(&self) -> Result<&Bytes, Error> {
        let payload = if self.is_redirect() { &self.query } else { &self.body };
        if payload.len().max(self.query.len()) > self.max_size {
            return Err(Error::TooLarge { limit: self.max_size });
        }
        Ok(payload)
    }

    /// The value of the header `name`. An empty one counts as absent.
    ///
    /// # Errors
    ///
    /// [`Problem::Repeated`] if the header appears twice.
    pub fn header(&self, name: &HeaderName) -> Result<Option<&[u8]>, Problem> {
        single_header(&self.headers, name)
    }

    /// The request as HTTP text for a log, redacted as by [`HttpMessage::to_http_text`].
    pub fn to_http_text(&self) -> String {
        self.to_http_text_with(&Redaction::new())
    }

    /// [`to_http_text`](Self::to_http_text), with your own names redacted too.
    pub fn to_http_text_with(&self, redaction: &Redaction) -> String {
        let target = if self.query.len() > self.max_size {
            format!("{}?{}", self.url, over_the_limit(self.max_size))
        } else {
            self.target()
        };
        let message = HttpMessage {
            start: Start::Request(self.method.clone(), target),
            headers: HeaderMap::clone(&self.headers),
            body: self.body.clone(),
            redaction: redaction.clone(),
            max_size: self.max_size,
        };
        message.to_http_text()
    }

    /// The URL with its query.
    pub(crate) fn target(&self) -> String {
        match &*self.query {
            [] => self.url.clone(),
            query => format!("{}?{}", self.url, String::from_utf8_lossy(query)),
        }
    }

    pub(crate) fn is_redirect(&self) -> bool {
        matches!(self.method, Method::GET | Method::HEAD)
    }

    /// The body of a webhook, whatever its label.
    pub(crate) fn posted(&self) -> Result<&Bytes, Error> {
        match self.payload()? {
            body if body.is_empty() || self.is_redirect() => Err(Problem::NoBody.into()),
            body => Ok(body),
        }
    }

    /// The fields of a redirect's query, or of a body that is JSON or a form.
    pub(crate) fn fields(&self) -> Result<Fields<'_>, Error> {
        let payload = self.payload()?;
        if payload.is_empty() {
            return Err(Problem::NoBody.into());
        }
        let format = if self.is_redirect() {
            Format::Form
        } else {
            Format::of_fields(&self.headers, payload)?
        };
        Ok(Fields::received_up_to(format, payload, MAX_WEBHOOK_FIELDS)?)
    }

    /// The fields of a webhook that must be JSON.
    pub(crate) fn json_fields(&self) -> Result<Fields<'_>, Error> {
        Ok(Fields::received_up_to(Format::Json, self.posted()?, MAX_WEBHOOK_FIELDS)?)
    }

    /// Takes the message through the inbound path. `read` both verifies and reads the copy that it
    /// is given, so the two cannot differ. `verifies` is false if it only looks for the tenant.
    fn read<T>(
        &self,
        read: impl Fn(&Self) -> Result<T, Error>,
        verifies: bool,
    ) -> Result<T, Error> {
        self.payload()?;
        if self.is_redirect() {
            return read(self).or_else(|first| {
                let mut queries = rejoined_queries(&self.query).into_iter();
                queries
                    .find_map(|query| read(&Self { query: query.into(), ..self.clone() }).ok())
                    .ok_or(first)
            });
        }
        let checked = receive(
            &self.headers,
            &self.body,
            self.max_size,
            |body| read(&Self { body: body.clone(), ..self.clone() }),
            |_| verifies,
        );
        checked.map(|checked| checked.result)
    }
}

/// Users filter their logs on `callback`, so a webhook type must stay in its module.
fn trace<T>(verdict: Result<usize, &Error>) {
    let callback = std::any::type_name::<T>();
    match verdict {
        Ok(key_index) => {
            tracing::debug!(target: "paysign::callback", callback, verdict = "verified", key_index)
        }
        Err(error) => {
            tracing::warn!(target: "paysign::callback", callback, verdict = error.label())
        }
    }
}

impl fmt::Debug for Inbound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Inbound({} bytes)", self.query.len() + self.body.len())
    }
}
