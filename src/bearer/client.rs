use serde::{Serialize, de::DeserializeOwned};

use super::{
    Bearer, Verifier,
    scheme::{Envelope, MERCHANT_ID},
};
use crate::{
    Credentials, Error, Problem, Secret, Transport,
    client::{
        Answer, Call, Channel, Provider,
        params::{ANY_LENGTH, Params, prepend, to_form, to_json, with_query},
    },
    fields::Fields,
    model::deserialize_from,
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
        Verifier::new(self.scheme.secret.clone())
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
    channel: Channel,
    merchant_id: String,
    credentials: Credentials,
}

impl Client {
    /// A client for the gateway at `base_url`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] if the URL is unusable.
    pub fn new(base_url: &str, account: Account) -> Result<Self, Error> {
        Ok(Self::on(Channel::new(Provider::named("bearer"), base_url)?, account))
    }

    /// The same client on another [`Transport`].
    #[must_use]
    pub fn with_transport(self, transport: Transport) -> Self {
        Self { channel: self.channel.with_transport(transport), ..self }
    }

    /// A client for another merchant, on the same connection pool.
    #[must_use]
    pub fn for_account(&self, account: Account) -> Self {
        Self::on(self.channel.clone(), account)
    }

    fn on(channel: Channel, Account { merchant_id, scheme }: Account) -> Self {
        Self { channel, merchant_id, credentials: Credentials::new(scheme) }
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
        self.channel.call(Call::post("POST", path, &self.credentials), || body.clone(), read).await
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
        let target = with_query(path, &to_form(query));
        self.channel
            .call(Call::get("GET", &target, &self.credentials), || Ok(Vec::new()), read)
            .await
    }

    fn with_merchant_id(&self, json: Vec<u8>) -> Result<Vec<u8>, Problem> {
        match Fields::json(&json)?.get(MERCHANT_ID)?.map(|id| id.text() == self.merchant_id) {
            None => prepend(&Params::new().id(MERCHANT_ID, &self.merchant_id, ANY_LENGTH), &json),
            Some(true) => Ok(json),
            Some(false) => Err(Problem::invalid(MERCHANT_ID, "is not this account's")),
        }
    }
}

fn read<T: DeserializeOwned>(answer: &Answer) -> Result<T, Error> {
    let envelope = Envelope::read(&answer.body).map_err(|problem| answer.foreign(problem))?;
    match envelope.status {
        Some(true) => answer.deserialize(),
        Some(false) => Err(answer.refused(envelope.code, None)),
        None => Err(answer.foreign(Problem::invalid("status", "must be true or false"))),
    }
}
