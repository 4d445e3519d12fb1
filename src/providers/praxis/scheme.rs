use std::sync::Arc;

use http::{HeaderName, HeaderValue, Method, header::CONTENT_TYPE};
use sha2::{Digest as _, Sha384};

use super::lists;
use crate::{
    Error, Problem, Redaction, Secret,
    fields::{Fields, Format, Sink, Value, php, pick, pick_each},
    scheme::{Digest, Incoming, Outgoing, Route, Scheme, Verification},
};

pub(crate) static SIGNATURE: HeaderName = HeaderName::from_static("gt-authentication");
pub(super) static JSON: HeaderValue = HeaderValue::from_static("application/json; charset=utf-8");

/// `Gt-Authentication`: the SHA-384 of a list of the body's values, and then the secret.
///
/// The request's path picks the lists for the request and its response. Values outside those
/// lists are not covered.
#[derive(Debug, Clone)]
pub struct Praxis {
    pub(crate) secret: Secret,
    pub(crate) custom: CustomLists,
}

impl Praxis {
    /// The scheme for one merchant secret.
    pub fn new(secret: Secret) -> Self {
        Self { secret, custom: CustomLists::default() }
    }

    /// Adds the field lists of `path`, or overrides the built-in ones. Nested fields are dotted,
    /// and `{id}` in the path stands for any one segment. A GET has its fields in the query.
    ///
    /// ```
    /// # use paysign::{Secret, praxis::Praxis};
    /// let scheme = Praxis::new(Secret::new("test-secret")?).with_endpoint(
    ///     "/agent/find-order",
    ///     &["merchant_id", "application_key", "timestamp", "order_id"],
    ///     &["status", "timestamp", "transaction.tid"],
    /// );
    /// # Ok::<(), paysign::Error>(())
    /// ```
    #[must_use]
    pub fn with_endpoint(mut self, path: &str, request: &[&str], response: &[&str]) -> Self {
        self.custom.add(path, request, response);
        self
    }

    /// Signs `response` as Praxis would.
    #[cfg(feature = "testing-own-tls")]
    pub(crate) fn sign_response(&self, response: &mut Outgoing<'_>) -> Result<(), Problem> {
        let signed =
            ListedValues::read(&response.body, self.custom.response_list(response.route)?)?;
        let signature = signed.digest(&self.secret).to_header();
        response.headers.insert(&SIGNATURE, signature);
        Ok(())
    }
}

impl Scheme for Praxis {
    fn sign(&self, request: &mut Outgoing<'_>) -> Result<(), Problem> {
        let (format, bytes) = if request.method == Method::GET && request.body.is_empty() {
            (Format::Form, request.query.as_bytes())
        } else {
            (Format::Json, &*request.body)
        };
        let signed = self.custom.request_values(&request.method, request.route, format, bytes)?;
        if format == Format::Form && signed.0.iter().all(Value::is_blank) {
            return Err(Problem::invalid("query", "must hold the signed fields in a GET"));
        }
        let signature = signed.digest(&self.secret).to_header();
        request.headers.insert(&SIGNATURE, signature);
        request.headers.insert(CONTENT_TYPE, JSON.clone());
        Ok(())
    }

    fn verify(&self, response: &Incoming<'_>) -> Result<Verification, Error> {
        let Some(claimed) = response.header(&SIGNATURE)? else {
            let [code, message] = pick_each(response.body, ["status", "description"])
                .map_or([None, None], |values| values.map(|value| value.scalar()));
            let success = code.as_ref().map(|code| code == "0");
            return Err(response.unsigned_saying(success, code, message));
        };
        let signed = ListedValues::read(response.body, self.custom.response_list(response.route)?)?;
        response.verified_if(signed.matches(&self.secret, claimed))
    }

    fn redaction(&self) -> Redaction {
        Redaction::new().show_header(SIGNATURE.clone()).hide("hpf_auth_token").hide("wallet_data")
    }

    fn is_repeatable(&self, request: &Outgoing<'_>) -> bool {
        match lists::endpoint(request.route) {
            Some(endpoint) if endpoint.path == lists::PLAN => request.method == Method::GET,
            // A subscription's id could be `search`.
            Some(endpoint) => endpoint.read_only && request.method != Method::PUT,
            None => request.method == Method::GET,
        }
    }
}

fn built_in(route: Route<'_>) -> Result<&'static lists::Endpoint, Problem> {
    lists::endpoint(route).ok_or_else(|| Problem::UnknownEndpoint { path: route.path.to_owned() })
}

/// The listed values of one message.
pub(crate) struct ListedValues<'a>(pub(crate) Vec<Value<'a>>);

impl<'a> ListedValues<'a> {
    pub(crate) fn read<'p>(
        body: &'a [u8],
        list: impl IntoIterator<Item = &'p str>,
    ) -> Result<Self, Problem> {
        Self::read_as(Format::Json, body, list)
    }

    /// A GET has its fields in the query, which is a form.
    pub(crate) fn read_as<'p>(
        format: Format,
        bytes: &'a [u8],
        list: impl IntoIterator<Item = &'p str>,
    ) -> Result<Self, Problem> {
        let values = match format {
            Format::Json => pick(bytes, list)?,
            Format::Form => {
                let fields = Fields::received(format, bytes)?;
                let values = list.into_iter().map(|name| fields.get_or_null(name));
                values.collect::<Result<_, Problem>>()?
            }
        };
        values.iter().try_for_each(|value| value.exact().map(drop))?;
        Ok(Self(values))
    }

    pub(crate) fn request(
        format: Format,
        bytes: &'a [u8],
        endpoint: &lists::Endpoint,
    ) -> Result<Self, Problem> {
        let signed = Self::read_as(format, bytes, lists::paths(endpoint.request))?;
        if let (lists::DIRECT_PROCESS, [.., number, token]) = (endpoint.path, &*signed.0)
            && !number.is_blank()
            && !token.is_blank()
        {
            return Err(Problem::invalid("card_token", "cannot go with `card_data.card_number`"));
        }
        Ok(signed)
    }

    pub(crate) fn digest(&self, secret: &Secret) -> Digest<48> {
        self.hash(secret, false)
    }

    /// No source settles how a bare decimal is signed, so PHP's cast and the text as written are
    /// both accepted.
    pub(crate) fn matches(&self, secret: &Secret, claimed: &[u8]) -> bool {
        self.digest(secret).matches(claimed)
            || (self.0.iter().copied().any(php::is_float)
                && self.hash(secret, true).matches(claimed))
    }

    /// Passes on the string to sign, without the secret.
    pub(crate) fn write(&self, floats_as_written: bool, out: &mut impl Sink) {
        for &value in &self.0 {
            php::write_either(value, floats_as_written, out);
        }
    }

    fn hash(&self, secret: &Secret, floats_as_written: bool) -> Digest<48> {
        let mut hash = Sha384::new();
        self.write(floats_as_written, &mut |piece: &[u8]| hash.update(piece));
        hash.update(secret.expose());
        <[u8; 48]>::from(hash.finalize()).into()
    }
}

/// The caller's own lists, over the built-in ones. A later one wins.
#[derive(Debug, Clone, Default)]
pub(crate) struct CustomLists(Arc<Vec<Custom>>);

#[derive(Debug, Clone)]
struct Custom {
    path: String,
    request: Vec<String>,
    response: Vec<String>,
}

impl CustomLists {
    pub(crate) fn add(&mut self, path: &str, request: &[&str], response: &[&str]) {
        Arc::make_mut(&mut self.0).push(Custom {
            path: format!("/{}", path.trim_start_matches('/')),
            request: request.iter().map(ToString::to_string).collect(),
            response: response.iter().map(ToString::to_string).collect(),
        });
    }

    pub(crate) fn request_values<'a>(
        &self,
        method: &Method,
        route: Route<'_>,
        format: Format,
        bytes: &'a [u8],
    ) -> Result<ListedValues<'a>, Problem> {
        if let Some(custom) = self.find(route) {
            return ListedValues::read_as(format, bytes, custom.request.iter().map(String::as_str));
        }
        let endpoint = built_in(route)?;
        if endpoint.path == lists::PLAN && method != Method::GET {
            return Err(Problem::UnknownEndpoint { path: route.path.to_owned() });
        }
        ListedValues::request(format, bytes, endpoint)
    }

    #[cfg(feature = "testing-own-tls")]
    pub(crate) fn request_list(&self, route: Route<'_>) -> Result<Vec<&str>, Problem> {
        match self.find(route) {
            Some(custom) => Ok(custom.request.iter().map(String::as_str).collect()),
            None => Ok(lists::paths(built_in(route)?.request)),
        }
    }

    pub(crate) fn response_list(&self, route: Route<'_>) -> Result<Vec<&str>, Problem> {
        match self.find(route) {
            Some(custom) => Ok(custom.response.iter().map(String::as_str).collect()),
            None => Ok(lists::paths(built_in(route)?.response)),
        }
    }

    /// The `{id}` of a caller's path does not stand for the `search` of a built-in one.
    fn find(&self, route: Route<'_>) -> Option<&Custom> {
        let mut matching = self.0.iter().rev().filter(|custom| route.is(&custom.path));
        matching.find(|custom| !custom.path.contains('{') || !is_built_in_without_id(route))
    }
}

fn is_built_in_without_id(route: Route<'_>) -> bool {
    lists::endpoint(route).is_some_and(|known| !known.path.contains('{'))
}
