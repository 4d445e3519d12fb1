use http::StatusCode;
use url::Url;

use crate::{
    Credentials, Environment, Error, Secret, Transport,
    callback::Keys,
    client::{
        Call, Channel, CheckedResponse,
        params::{ANY_LENGTH, Params, setters},
    },
    common::saved_text::trimmed,
    fields::{
        model::{EarlierSecrets, Id, deserialize_from},
        pick_each,
    },
    middleware::Base,
    money::Dollars,
    oxipay::{Checkout, CheckoutForm, Market, Oxipay, Verifier, checkout::signed_form},
};

/// One online merchant.
#[derive(Debug, Clone)]
pub struct Account {
    pub(crate) merchant_number: String,
    pub(crate) scheme: Oxipay,
    pub(crate) api_key: Secret,
    earlier: Vec<Secret>,
}

impl Account {
    /// The merchant number and the API key.
    pub fn new(merchant_number: &str, api_key: Secret) -> Self {
        Self {
            merchant_number: trimmed(merchant_number).to_owned(),
            scheme: Oxipay::online(api_key.clone()),
            api_key,
            earlier: Vec::new(),
        }
    }

    /// Makes the [`verifier`](Self::verifier) also accept the `earlier` secret, during a key
    /// rotation.
    #[must_use]
    pub fn or_earlier(mut self, earlier: Secret) -> Self {
        self.earlier.push(earlier);
        self
    }

    /// A verifier for this account's checkout results.
    pub fn verifier(&self) -> Verifier {
        Verifier::new(
            &self.merchant_number,
            Keys::with_earlier(self.api_key.clone(), &self.earlier),
        )
    }
}

deserialize_from!(Account {
    merchant_number: Id, api_key: Secret, #[serde(default)] earlier_secrets: EarlierSecrets,
} => {
    let checked = Params::new().id("merchant_number", &merchant_number.0, 10).check();
    checked.map(|()| Self { earlier: earlier_secrets.0, ..Self::new(&merchant_number.0, api_key) })
});

/// A full or partial refund of an online purchase.
#[derive(Debug, Clone)]
pub struct Refund {
    params: Params,
}

impl Refund {
    /// `purchase_number` is the [`gateway_reference`](crate::oxipay::Completion::gateway_reference)
    /// of the purchase.
    pub fn new(purchase_number: &str, amount: Dollars, reason: &str) -> Self {
        let params = Params::new()
            .required("x_purchase_number", purchase_number, ANY_LENGTH)
            .required("x_amount", &amount.to_string(), ANY_LENGTH)
            .rule("x_amount", amount.cents().get() > 0, "must be above zero")
            .text("x_reason", reason, ANY_LENGTH);
        Self { params }
    }

    setters! {}
}

/// A client for online payments: the checkout form and refunds. Cheap to clone.
///
/// ```
/// use paysign::oxipay::{Account, Market, OnlineClient};
/// use paysign::{Environment, Secret};
///
/// # fn client() -> Result<OnlineClient, paysign::Error> {
/// let account = Account::new("30200001", Secret::from_env("HUMM_API_KEY")?);
/// OnlineClient::new(Market::HummAu, Environment::Sandbox, account)
/// # }
/// ```
#[derive(Debug, Clone)]
pub struct OnlineClient {
    channel: Channel,
    market: Market,
    checkout_url: Url,
    account: Account,
}

impl OnlineClient {
    /// A client for one merchant. If you give a base URL, it replaces both the checkout host and
    /// the refund host.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] if a base URL is unusable.
    pub fn new(market: Market, environment: Environment, account: Account) -> Result<Self, Error> {
        let checkout = Base::parse(&market.checkout_base(&environment))?;
        Ok(Self {
            channel: Channel::new(super::POLICY, &market.refund_base(&environment))?,
            market,
            checkout_url: checkout.join("Checkout?platform=Default")?,
            account,
        })
    }

    /// The same client on another [`Transport`].
    #[must_use]
    pub fn with_transport(self, transport: Transport) -> Self {
        Self { channel: self.channel.with_transport(transport), ..self }
    }

    /// A client for another merchant, on the same connection pool.
    #[must_use]
    pub fn for_account(&self, account: Account) -> Self {
        Self { account, ..self.clone() }
    }

    /// Signs the form that the buyer's browser posts. Nothing is sent from here; the result
    /// arrives as a [`Completion`](crate::oxipay::Completion).
    ///
    /// ```
    /// # use paysign::{Error, money::Cents, oxipay::*};
    /// # fn page(client: &OnlineClient) -> Result<String, Error> {
    /// let (result, cart) = ("https://shop.example/oxipay", "https://shop.example/cart");
    /// let checkout = Checkout::new("order-7", "99.90".parse()?, "Shop", &Urls::new(result, result, cart));
    /// let page = client.checkout(&checkout)?.to_html();
    /// # Ok(page) }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::InvalidRequest`] if a field breaks a documented rule.
    pub fn checkout(&self, checkout: &Checkout) -> Result<CheckoutForm, Error> {
        let params = Params::new()
            .id("x_account_id", &self.account.merchant_number, 10)
            .text("x_currency", self.market.currency(), 3)
            .text("x_shop_country", self.market.country(), 3)
            .merge(&checkout.params());
        signed_form(&self.checkout_url, &params, &self.account.scheme.key)
            .map_err(Error::InvalidRequest)
    }

    /// Refunds a purchase. The response is never signed, so only TLS vouches for it.
    ///
    /// It is sent once. The API has no idempotency key and no lookup: when the outcome is
    /// unknown, check with the provider before you try again.
    ///
    /// ```
    /// # use paysign::{Error, money::Cents, oxipay::*};
    /// # async fn refund(client: &OnlineClient, gateway_reference: &str) -> Result<(), Error> {
    /// client.refund(&Refund::new(gateway_reference, "99.90".parse()?, "Returned")).await
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Refused`] on a 400 with its `MERR` code, or on a 401 for a wrong signature.
    pub async fn refund(&self, refund: &Refund) -> Result<(), Error> {
        let params = Params::new().id("x_merchant_number", &self.account.merchant_number, 10);
        let params = params.merge(&refund.params);
        let credentials = Credentials::new(self.account.scheme.clone());
        let call = Call::post("refund", self.market.refund_path(), &credentials);
        self.channel.call(call, || params.to_json(), refunded).await
    }
}

fn refunded(response: &CheckedResponse) -> Result<(), Error> {
    let message =
        pick_each(&response.body, ["Message"]).ok().and_then(|[message]| message.scalar());
    match (response.status, message) {
        (StatusCode::NO_CONTENT, _) => Ok(()),
        (StatusCode::BAD_REQUEST, Some(code)) if code.starts_with("MERR") => {
            Err(response.refused(Some(code), None))
        }
        (StatusCode::UNAUTHORIZED, message) => Err(response.refused(None, message)),
        _ => Err(response.foreign("only a 204 is documented to mean refunded")),
    }
}
