//! The [`Scheme`] trait and its parts: use them to sign plain bytes, or to implement a provider
//! that a [rule](crate::rule) cannot describe.
//!
//! ```
//! use paysign::http::{HeaderMap, StatusCode};
//! use paysign::scheme::{Incoming, Outgoing, Scheme};
//! use paysign::{Error, Secret, bearer::Bearer};
//!
//! let scheme = Bearer::new("public-key", Secret::new("test-secret")?)?;
//!
//! let mut request = Outgoing::post("/pay", br#"{"merchantId":"m-1"}"#);
//! scheme.sign(&mut request)?;
//! assert_eq!(request.headers()["signature"].len(), 64);
//!
//! let headers = HeaderMap::new();
//! let response = Incoming::new("/pay", StatusCode::OK, &headers, br#"{"status":true}"#);
//! assert!(matches!(scheme.verify(&response), Err(Error::SignatureMissing { .. })));
//! # Ok::<(), Error>(())
//! ```
//!
//! # How a value is written in the string to sign
//!
//! Bearer signs raw bytes. For the other three, a form value is percent-decoded once, and a JSON
//! value is written like this:
//!
//! | Value | Praxis, Payment Assist | Oxipay |
//! |---|---|---|
//! | String | decoded text | decoded text |
//! | Integer within `i64` | its digits | its digits |
//! | Other number | as PHP casts it, to 14 digits: `1.080` is `1.08`. Praxis verification also accepts it as written | as written |
//! | `true`, `false` | `1`, nothing | `True`, `False` |
//! | `null` | nothing | nothing. Verification also accepts a digest that left empty fields out |
//! | Object, array | refused, except as `Array` in a Payment Assist webhook | refused |
//!
//! The providers' own samples agree only on strings and integers. So the typed clients put only
//! those in signed fields, and leave empty fields out.

mod digest;
mod incoming;
mod outgoing;
mod receive;
mod route;

use http::HeaderName;

#[cfg(feature = "client-own-tls")]
pub(crate) use self::receive::Checked;
pub use self::{
    digest::{Digest, HmacKey},
    incoming::Incoming,
    outgoing::Outgoing,
};
pub(crate) use self::{
    incoming::single_header,
    receive::receive,
    route::{Route, Target},
};
pub use crate::fields::{Fields, Kind, Value};
use crate::{Error, Problem, Redaction};

/// A provider's signing rule: which bytes are signed, by which digest, and where the signature
/// travels. It does no I/O.
pub trait Scheme: Send + Sync + 'static {
    /// Adds the credentials and the signature, in place of any that are there.
    ///
    /// # Errors
    ///
    /// If the request cannot be signed. It must then not be sent.
    fn sign(&self, request: &mut Outgoing<'_>) -> Result<(), Problem>;

    /// Checks a response. [`Incoming::verified_if`] and [`Incoming::unsigned`] make the results.
    ///
    /// # Errors
    ///
    /// If the signature is wrong or missing, or the response is malformed.
    fn verify(&self, response: &Incoming<'_>) -> Result<Verification, Error>;

    /// Whether the request is idempotent: read-only, or documented as safe to retry. The default is
    /// `false`.
    #[doc(alias = "idempotent")]
    fn is_repeatable(&self, request: &Outgoing<'_>) -> bool {
        let _ = request;
        false
    }

    /// The header in which the provider takes an idempotency key, if it has one.
    ///
    /// The middleware then gives all attempts of a call the same key, unless the caller has set
    /// one, and may retry the call. A GET gets no key.
    fn idempotency_header(&self) -> Option<&HeaderName> {
        None
    }

    /// The provider's own secret names, to hide in the exchange log.
    fn redaction(&self) -> Redaction {
        Redaction::new()
    }
}

/// Why a response was let through. The middleware puts it among the response's extensions.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verification {
    /// Its signature is right.
    Verified,
    /// The provider never signs this call's responses, so only TLS protects it.
    Unsigned,
    /// It has no signature, and you chose to accept that.
    Waived,
}

impl Verification {
    /// A stable word for metrics: `verified`, `unsigned` or `waived`.
    pub fn label(self) -> &'static str {
        match self {
            Self::Verified => "verified",
            Self::Unsigned => "unsigned",
            Self::Waived => "waived",
        }
    }
}
