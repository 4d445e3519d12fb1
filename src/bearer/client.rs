use http::Method;
use serde::{Serialize, de::DeserializeOwned};

use super::{Bearer, Verifier, scheme::MERCHANT_ID};
use crate::{
    Error, Problem, Secret, Transport,
    client::params::{ANY_LENGTH, Params, to_json},
    fields::{Fields, Format},
    model::deserialize_from,
    rule,
    saved_text::trimmed,
};

/// One merchant at a gateway.
#[derive(Debug, Clone)]
pub struct Account {
    pub(super) merchant_id: String,
    pub(super) scheme: Bearer,
}

impl Account {
    /// The `merchantId` that every body carries, and the keys that go with it.
    pub fn new(merchant_id: &str, keys: Bearer) -> Self {
        Self { merchant_id: trimmed(merchant_id).to_owned(), scheme: keys }
    }

    /// A verifier for this account's callbacks.
    pub fn verifier(&self) -> Verifier {
        Verifier::new(self.scheme.0.their_secret.clone())
    }
}

deserialize_from!(Account { merchant_id: String, public_key: String, secret: Secret } => {
    let checked = Params::new().id("merchant_id", &merchant_id, ANY_LENGTH).check();
    let keys = checked.map_err(|problem| Error::setting("account", problem)).and(Bearer::new(&public_key, secret));
    keys.map(|keys| Self::new(&merchant_id, keys))
});

/// A client for a Bearer gateway. The paths and the models are yours. Cheap to clone.
#[derive(Debug, Clone)]
pub struct Client {
    inner: rule::Client,
    merchant_id: String,
    /// The same as an object, written once.
    own: Result<Vec<u8>, Problem>,
}

impl Client {
    /// A client for the gateway at `base_url`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] if the URL is unusable.
    pub fn new(base_url: &str, account: Account) -> Result<Self, Error> {
        Ok(Self::on(rule::Client::new(base_url, account.scheme.0)?, account.merchant_id))
    }

    /// The same client on another [`Transport`].
    #[must_use]
    pub fn with_transport(self, transport: Transport) -> Self {
        Self { inner: self.inner.with_transport(transport), ..self }
    }

    /// A client for another merchant, on the same connection pool.
    #[must_use]
    pub fn for_account(&self, account: Account) -> Self {
        Self::on(self.inner.for_account(account.scheme.0), account.merchant_id)
    }

    fn on(inner: rule::Client, merchant_id: String) -> Self {
        Self {
            inner,
            own: Params::new().id(MERCHANT_ID, &merchant_id, ANY_LENGTH).to_json(),
            merchant_id,
        }
    }

    /// Posts `body` as JSON, with `merchantId` added, and deserializes the whole response.
    /// It is never sent twice.
    ///
    /// # Errors
    ///
    /// [`Error::Refused`], with the gateway's `code`, if `status` is `false`.
    /// [`Error::InvalidRequest`] if the body is no object or names another merchant.
    pub async fn post<Request, Response>(
        &self,
        path: &str,
        body: &Request,
    ) -> Result<Response, Error>
    where
        Request: Serialize + ?Sized,
        Response: DeserializeOwned,
    {
        let body = to_json(body).and_then(|json| self.with_merchant_id(json));
        self.inner.json(Method::POST, path, Some(Format::Json), body).await
    }

    /// Gets `path` with `query`. A GET has no body, so it carries no `merchantId` unless `query`
    /// has one, and its signature covers nothing. It counts as read-only and is retried.
    ///
    /// # Errors
    ///
    /// [`Error::Refused`], with the gateway's `code`, if `status` is `false`.
    pub async fn get<Response>(&self, path: &str, query: &[(&str, &str)]) -> Result<Response, Error>
    where
        Response: DeserializeOwned,
    {
        self.inner.get(path, query).await
    }

    fn with_merchant_id(&self, json: Vec<u8>) -> Result<Vec<u8>, Problem> {
        // Only a raw value can spell the name with an escape, so most bodies need no parse.
        let has = |text| memchr::memmem::find(&json, text).is_some();
        let may_have_it = !json.starts_with(b"{") || has(MERCHANT_ID.as_bytes()) || has(b"\\u");
        let theirs = if may_have_it { Fields::json(&json)?.get(MERCHANT_ID)? } else { None };
        match theirs.map(|id| id.text() == self.merchant_id) {
            None => Ok(join(self.own.as_ref().map_err(Problem::clone)?, &json)),
            Some(true) => Ok(json),
            Some(false) => Err(Problem::invalid(MERCHANT_ID, "is not this account's")),
        }
    }
}

/// The members of two serialized objects as one. The first is compact, and not empty.
fn join(first: &[u8], second: &[u8]) -> Vec<u8> {
    match (first.strip_suffix(b"}"), second.trim_ascii_start().strip_prefix(b"{")) {
        (Some(open), Some(members)) if !members.trim_ascii_start().starts_with(b"}") => {
            [open, b",", members].concat()
        }
        _ => first.into(),
    }
}
