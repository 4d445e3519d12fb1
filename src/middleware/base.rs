use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use url::{Position, Url};

use crate::{Error, Problem, common::urls::parse_secure, scheme::Route};

/// The one place that a set of credentials may go.
#[derive(Debug, Clone)]
pub(crate) struct Base(Url);

impl Base {
    pub(crate) fn parse(text: &str) -> Result<Self, Error> {
        let url = parse_secure("base URL", text)?;
        let reason = if !url.username().is_empty() || url.password().is_some() {
            "it must not hold a user name or password"
        } else if url.query().is_some() || url.fragment().is_some() {
            "it must not have a query or fragment"
        } else {
            return Ok(Self(url));
        };
        Err(Error::setting("base URL", reason))
    }

    /// Where `url` lies below the base, if it does.
    pub(crate) fn route<'u>(&self, url: &'u Url) -> Option<Route<'u>> {
        let below_base = url.path().strip_prefix(self.path())?;
        let inside = self.0[..Position::BeforePath] == url[..Position::BeforePath]
            && (below_base.is_empty() || below_base.starts_with('/'))
            && !hides_a_parent_segment(below_base);
        inside.then_some(Route { path: url.path(), below_base })
    }

    /// Whether `url` has the base's scheme, host and port. Unlike a URL below the base, it may
    /// have a user name.
    pub(super) fn has_origin_of(&self, url: &Url) -> bool {
        (self.0.scheme(), self.0.host_str(), self.0.port())
            == (url.scheme(), url.host_str(), url.port())
    }

    pub(crate) fn outside(&self, url: &Url) -> Error {
        let origin = url.origin().ascii_serialization();
        Error::OutsideBase { url: format!("{origin}{}", url.path()), base: self.0.to_string() }
    }

    /// `target`, a path with or without a query, appended to the base's own path.
    pub(crate) fn join(&self, target: &str) -> Result<Url, Error> {
        let base = self.0.as_str().trim_end_matches('/');
        // A usual path has nothing to escape or resolve, and the host need not be parsed again.
        if target
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'/' | b'-' | b'_'))
        {
            let mut url = self.0.clone();
            url.set_path(&[self.path(), "/", target.trim_start_matches('/')].concat());
            return Ok(url);
        }
        if target.contains(':')
            && let Ok(absolute) = Url::parse(target)
            && absolute.has_host()
        {
            return Err(self.outside(&absolute));
        }
        // What a URL's parser would drop, or read as something other than text.
        const LOST: &AsciiSet = &CONTROLS.add(b' ').add(b'#').add(b'\\');
        let mut text = String::with_capacity(base.len() + target.len() + 1);
        text.extend(
            [base, "/"]
                .into_iter()
                .chain(utf8_percent_encode(target.trim_start_matches('/'), LOST)),
        );
        let url = Url::parse(&text).map_err(|error| Error::setting("path", error))?;

        let (path, _query) = target.split_once('?').unwrap_or((target, ""));
        if !path.split('/').any(is_dot_segment) {
            return Ok(url);
        }
        if self.route(&url).is_none() {
            return Err(self.outside(&url));
        }
        Err(Error::InvalidRequest(Problem::invalid("path", "must have no `.` or `..` segment")))
    }

    /// The base's own path, with no `/` at its end.
    pub(super) fn path(&self) -> &str {
        self.0.path().trim_end_matches('/')
    }

    pub(crate) fn url(&self) -> &Url {
        &self.0
    }
}

/// Escapes an id so that it stays one segment of a typed call's path.
///
/// ```
/// assert_eq!(format!("/orders/{}", paysign::path_segment("2026/7?#")), "/orders/2026%2F7%3F%23");
/// ```
pub fn path_segment(id: &str) -> String {
    const RESERVED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
    utf8_percent_encode(id, RESERVED).to_string()
}

pub(super) fn same_path(a: &Url, b: &Url) -> bool {
    a[..Position::AfterPath] == b[..Position::AfterPath]
}

fn is_dot_segment(segment: &str) -> bool {
    matches!(&*segment.to_ascii_lowercase().replace("%2e", "."), "." | "..")
}

/// `Url` has resolved plain `..` segments, but some servers also resolve `..%2f` and `..;`.
fn hides_a_parent_segment(path: &str) -> bool {
    if !path.bytes().any(|byte| matches!(byte, b'%' | b';')) {
        return false;
    }
    let path = path.to_ascii_lowercase().replace("%2e", ".");
    path.replace("%2f", "/").replace("%5c", "/").split(['/', ';']).any(|segment| segment == "..")
}
