use std::{fmt, sync::Arc};

use crate::scheme::Scheme;

/// One tenant's credentials, given to a request as an extension. Cheap to clone.
///
/// They sign that request and verify its response, in place of the middleware's own.
///
/// ```
/// # use paysign::{Credentials, Secret, Signing, praxis::Praxis};
/// let http = paysign::reqwest_middleware::ClientBuilder::new(paysign::http_client().build()?)
///     .with(Signing::per_request("https://gateway.example")?)
///     .build();
///
/// let tenant = Credentials::new(Praxis::new(Secret::new("this tenant's secret")?));
/// let request = http.post("https://gateway.example/cashier/cashier").with_extension(tenant);
/// # Ok::<(), paysign::Error>(())
/// ```
#[derive(Clone)]
pub struct Credentials(pub(crate) Arc<dyn Scheme>);

impl Credentials {
    /// Wraps a scheme with its keys.
    pub fn new(scheme: impl Scheme) -> Self {
        Self(Arc::new(scheme))
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Credentials(..)")
    }
}
