use bytes::Bytes;
use http::Method;
use serde::{Serialize, de::DeserializeOwned};

use super::{Bearer, Verifier, scheme::MERCHANT_ID};
use crate::{
    Error, Problem, Secret, Transport,
    callback::Keys,
    client::params::{ANY_LENGTH, Params, to_json_after},
    common::saved_text::trimmed,
    fields::{
        Fields, Format,
        model::{EarlierSecrets, Id, deserialize_from},
    },
    rule,
};

/// One merchant at a gateway.
#[derive(Debug, Clone)]
pub struct Account {
    pub(crate) merchant_id: String,
    pub(crate) scheme: Bearer,
    earlier: Vec<Secret>,
}

impl Account {
    /// The `merchantId` that every body carries, and the keys that go with it.
    pub fn new(merchant_id: &str, keys: Bearer) -> Self {
        Self { merchant_id: trimmed(merchant_id).to_owned(), scheme: keys, earlier: Vec::new() }
    }

    /// Makes the [`verifier`](Self::verifier) also accept the `earlier` secret, during a key
    /// rotation.
    #[must_use]
    pub fn or_earlier(mut self, earlier: Secret) -> Self {
        self.earlier.push(earlier);
        self
    }

    /// A verifier for this account's webhooks.
    pub fn verifier(&self) -> Verifier {
        Verifier::new(Keys::with_earlier(self.scheme.0.provider_secret.clone(), &self.earlier))
    }
}

deserialize_from!(Account {
    merchant_id: Id, public_key: String, secret: Secret,
    #[serde(default)] earlier_secrets: EarlierSecrets,
} => {
    let checked = Params::new().id("merchant_id", &merchant_id.0, ANY_LENGTH).check();
    let keys = checked.map_err(|problem| Error::setting("account", problem)).and(Bearer::new(&public_key, secret));
    keys.map(|keys| Self { earlier: earlier_secrets.0, ..Self::new(&merchant_id.0, keys) })
});

/// A client for a Bearer gateway. You supply the paths and the models. Cheap to clone.
///
/// ```
/// use paysign::Secret;
/// use paysign::bearer::{Account, Bearer, Client};
///
/// # fn client() -> Result<Client, paysign::Error> {
/// let keys = Bearer::new("public-key", Secret::from_env("GATEWAY_SECRET")?)?;
/// Client::new("https://gateway.example/api", Account::new("merchant-1", keys))
/// # }
/// ```
#[derive(Debug, Clone)]
pub struct Client {
    inner: rule::Client,
    merchant_id: String,
    /// How a body begins: `{"merchantId":"m-1"`.
    opening: Result<Vec<u8>, Problem>,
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
        let mut opening = Params::new().id(MERCHANT_ID, &merchant_id, ANY_LENGTH).to_json();
        if let Ok(object) = &mut opening {
            let _closing_brace = object.pop();
        }
        Self { inner, merchant_id, opening }
    }

    /// Posts `body` as JSON, with `merchantId` added, and deserializes the whole response.
    /// It is never sent twice.
    ///
    /// ```
    /// # use paysign::{Error, bearer::Client};
    /// #[derive(serde::Deserialize)]
    /// struct Charged { id: String }
    ///
    /// # async fn charge(client: &Client) -> Result<Charged, Error> {
    /// client.post("/charge", &serde_json::json!({"order_id": "7", "amount": 2500})).await
    /// # }
    /// ```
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
        let body = self.with_merchant_id(body);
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

    /// The JSON of `body`, with this account's `merchantId` first unless it is there already.
    fn with_merchant_id(&self, body: &(impl Serialize + ?Sized)) -> Result<Bytes, Problem> {
        let opening = self.opening.as_ref().map_err(Problem::clone)?;
        // Written straight after the opening, so that joining the two copies nothing.
        let (mut json, at) = (to_json_after(opening, body)?, opening.len());
        let fields = Fields::json(json.get(at..).unwrap_or_default())?;
        match fields.get(MERCHANT_ID)? {
            Some(id) if id.text() == self.merchant_id => Ok(Bytes::from(json).slice(at..)),
            Some(_) => Err(Problem::invalid(MERCHANT_ID, "is not this account's")),
            None => {
                // A comma takes the place of the body's own opening brace.
                let members = fields.span_of_members();
                let comma = if members.is_empty() { "" } else { "," };
                json.truncate(at + members.end);
                json.splice(at..at + members.start, comma.bytes());
                json.push(b'}');
                Ok(json.into())
            }
        }
    }
}
