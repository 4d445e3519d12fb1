use std::{error::Error as StdError, fmt};

use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue};

use super::{Callback, Verified};
use crate::{
    Cause, Error, Problem,
    fields::{Fields, Format},
    scheme::{received_fields, single_header},
};

pub(super) const MAX_SIZE: usize = 1 << 20;

/// A callback or redirect exactly as it arrived, not yet to be trusted.
///
/// With the `axum` feature it is an extractor.
#[derive(Clone)]
pub struct Inbound {
    pub(super) headers: HeaderMap,
    pub(super) payload: Bytes,
    pub(super) is_redirect: bool,
    pub(super) max_size: usize,
}

impl Inbound {
    /// A POST, from any framework's headers and the raw body. Pass the bytes that arrived, never
    /// a body that was parsed and written again.
    pub fn post(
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
        Self { headers: map, payload: body.into(), is_redirect: false, max_size: MAX_SIZE }
    }

    /// A browser's GET, from its query string, still percent-encoded, with or without the `?`.
    pub fn redirect(query: &str) -> Self {
        let query = Bytes::copy_from_slice(query.strip_prefix('?').unwrap_or(query).as_bytes());
        Self { headers: HeaderMap::new(), payload: query, is_redirect: true, max_size: MAX_SIZE }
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
    /// [`Error::TooOld`] or [`Error::TooNew`] for a genuine message that is out of place.
    pub fn verify<T: Callback>(&self, verifier: &T::Verifier) -> Result<Verified<T>, Error> {
        T::check(self, verifier)
    }

    /// Verifies it with the verifier that `lookup` finds for its tenant.
    ///
    /// `lookup` gets what the message claims, which is not yet verified. It is free to go by the
    /// callback's URL instead.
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
        let lookup = lookup(T::tenant(self)?);
        let found =
            lookup.await.map_err(|error| Error::TenantLookup { source: Cause::new(error) })?;
        let verifier = found.ok_or(Error::UnknownTenant {})?;
        Ok((self.verify(&verifier)?, verifier))
    }

    /// The body of a POST, or the query of a redirect, for an implementation of [`Callback`].
    ///
    /// # Errors
    ///
    /// [`Error::TooLarge`] if it is over the limit.
    pub fn payload(&self) -> Result<&Bytes, Error> {
        match self.payload.len() > self.max_size {
            true => Err(Error::TooLarge { limit: self.max_size }),
            false => Ok(&self.payload),
        }
    }

    /// The value of the header `name`. An empty one counts as absent.
    ///
    /// # Errors
    ///
    /// [`Problem::Repeated`] if the header appears twice.
    pub fn header(&self, name: &HeaderName) -> Result<Option<&[u8]>, Problem> {
        single_header(&self.headers, name)
    }

    /// The payload, unless it is labelled as something other than `format`.
    pub(crate) fn payload_as(&self, format: Format) -> Result<&Bytes, Error> {
        let payload = self.payload()?;
        let declared = match self.is_redirect {
            true => Ok(Some(Format::Form)),
            false => Format::declared(&self.headers),
        };
        match declared {
            Ok(declared) if declared.is_none_or(|declared| declared == format) => Ok(payload),
            _ => Err(Problem::ContentType { expected: format.media_type() }.into()),
        }
    }

    pub(crate) fn fields(&self, format: Format) -> Result<Fields<'_>, Error> {
        Ok(received_fields(format, self.payload_as(format)?, |_| true)?)
    }
}

impl fmt::Debug for Inbound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Inbound({} bytes)", self.payload.len())
    }
}
