//! Signs what the buyer's browser carries to the provider: a form, or a URL.

use http::{Method, header::CONTENT_TYPE};
use url::{Position, Url};

use super::{
    engine::{StringToSign, Unsignable},
    signer::Signer,
    view::{Direction, PartSource},
};
use crate::{
    Error, Problem,
    common::{
        checkout_form::{CheckoutForm, as_a_browser_posts},
        urls::{parse_secure, to_form, with_query},
    },
    fields::Format,
    scheme::Outgoing,
};

impl Signer {
    /// Signs `fields` as a form for the buyer's browser to post to `action`. It is signed like a
    /// request, and has the rule's stamps, except those that go into headers.
    ///
    /// ```
    /// use paysign::Secret;
    /// use paysign::rule::{Algorithm, Encoding, Place, Rule, Signature, Signer};
    ///
    /// let place = Place::field("signature");
    /// let signature = Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, place, |m, text| {
    ///     text.join(m.listed(&["order", "amount"]), "|")
    /// });
    /// let signer = Signer::new(&Rule::new("acme", signature), Secret::new("secret")?)?;
    ///
    /// let form = signer.form("https://pay.acme.example/", &[("order", "7"), ("amount", "1250")])?;
    /// assert!(form.to_html().contains(r#"name="signature""#));
    /// # Ok::<(), paysign::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] unless `action` is HTTPS or on loopback. [`Error::InvalidRequest`]
    /// if a browser cannot post the fields unchanged, if the signature needs a header, or if the
    /// name of a [webhook-only field](super::Rule::webhook_only_field) would be signed.
    #[doc(alias = "hosted checkout")]
    pub fn form(&self, action: &str, fields: &[(&str, &str)]) -> Result<CheckoutForm, Error> {
        let action = parse_secure("checkout URL", action)?;
        if fields.is_empty() {
            return Err(Error::InvalidRequest(Problem::invalid(
                "form",
                "must have at least one field",
            )));
        }
        let (action, body) = self
            .sign_for_browser(Method::POST, &action, &to_form(fields))
            .map_err(Error::InvalidRequest)?;
        Ok(CheckoutForm::new(&action, fields_of(&body)))
    }

    /// Adds `params` to `url` and signs it as a GET, for you to redirect the buyer's browser to.
    ///
    /// # Errors
    ///
    /// As for [`form`](Self::form).
    pub fn redirect_url(&self, url: &str, params: &[(&str, &str)]) -> Result<String, Error> {
        let mut url = parse_secure("checkout URL", url)?;
        if !params.is_empty() {
            url.query_pairs_mut().extend_pairs(params);
        }
        let (url, _no_body) =
            self.sign_for_browser(Method::GET, &url, "").map_err(Error::InvalidRequest)?;
        Ok(url.into())
    }

    /// Gives the URL and the body after signing. The signature can be in either.
    fn sign_for_browser(
        &self,
        method: Method,
        url: &Url,
        body: &str,
    ) -> Result<(Url, Vec<u8>), Problem> {
        // A browser does not send the fragment.
        let target = with_query(&url[..Position::AfterPath], url.query().unwrap_or_default());
        let mut message = Outgoing::new(method, &target, body.as_bytes());
        message.headers.insert(CONTENT_TYPE, Format::Form.header());
        self.requests.stamp(&mut message, &self.clock)?;
        // To a browser, a stamp is a field like any other.
        message.set_body(to_form(&as_a_browser_posts(&fields_of(message.body()))?).into());
        self.requests.sign(&mut message, Direction::Request, |string, view| {
            self.refuse_headers(string)?;
            Ok(self.rule.webhook_only.refuse(string, view)?)
        })?;

        let mut signed_url = url.clone();
        signed_url.set_query(Some(message.query()).filter(|query| !query.is_empty()));
        Ok((signed_url, message.body().to_vec()))
    }

    fn refuse_headers(&self, string: &StringToSign) -> Result<(), Unsignable> {
        let signs_a_header =
            string.coverage.values.iter().any(|value| value.source == PartSource::Header);
        if signs_a_header || self.requests.signature.place.source == PartSource::Header {
            return Err(Unsignable::Rule(
                "needs a header, which a browser will not send; describe the checkout in a rule of its own",
            ));
        }
        Ok(())
    }
}

fn fields_of(form: &[u8]) -> Vec<(String, String)> {
    form_urlencoded::parse(form).into_owned().collect()
}
