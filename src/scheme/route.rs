/// A request's path, and how much of it is the base URL's.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Route<'a> {
    pub(crate) path: &'a str,
    pub(crate) below_base: &'a str,
}

impl<'a> Route<'a> {
    pub(crate) fn new(path: &'a str) -> Self {
        Self { path, below_base: path }
    }

    /// For a request whose base URL is not known, so that any prefix may be part of it.
    #[cfg(any(feature = "cli", feature = "testing-own-tls"))]
    pub(crate) fn below_any_base(path: &'a str) -> Self {
        Self { path, below_base: "" }
    }

    /// [`is`](Self::is), for a `path` with no `{id}`.
    #[inline]
    pub(crate) fn is_exactly(&self, path: &str) -> bool {
        path.len() >= self.below_base.len() && self.path.ends_with(path)
    }

    /// Whether this is the provider's `path`. A base URL may put a prefix before that path, as a
    /// proxy does, or hold its first segments. `{id}` stands for any one segment.
    pub(crate) fn is(&self, path: &str) -> bool {
        if self.path.ends_with(path) {
            return self.is_exactly(path);
        }
        if !path.contains('{') {
            return false;
        }
        // Compares the segments from the last to the first. What remains is the prefix.
        let mut prefix = self.path;
        for wanted in path.trim_start_matches('/').rsplit('/') {
            let Some((before, segment)) = prefix.rsplit_once('/') else { return false };
            let is_id = wanted.starts_with('{') && !segment.is_empty();
            if segment != wanted && !is_id {
                return false;
            }
            prefix = before;
        }
        self.path.len() - prefix.len() >= self.below_base.len()
    }
}

/// A URL in its parts. Any of them may be empty.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub(crate) origin: &'a str,
    pub(crate) path: &'a str,
    pub(crate) query: &'a str,
}

impl<'a> Target<'a> {
    /// Splits a whole URL, or a path with its query.
    pub(crate) fn split(url: &'a str) -> Self {
        let (rest, query) = url.split_once('?').unwrap_or((url, ""));
        let (origin, path) = if rest.starts_with('/') { ("", rest) } else { split_origin(rest) };
        Self { origin, path, query }
    }
}

fn split_origin(url: &str) -> (&str, &str) {
    let Some((scheme, rest)) = url.split_once("://") else { return ("", url) };
    let length = scheme.len() + "://".len() + rest.find('/').unwrap_or(rest.len());
    url.split_at_checked(length).unwrap_or(("", url))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_base_url_may_add_a_prefix_to_a_providers_path() {
        for (path, below_base, wanted, is_it) in [
            ("/a/pay", "/a/pay", "/a/pay", true),
            ("/proxy/a/pay", "/a/pay", "/a/pay", true),
            ("/a/pay", "/pay", "/a/pay", true),
            ("/other/a/pay", "/other/a/pay", "/a/pay", false),
            ("/proxy/plan/7/prices", "/plan/7/prices", "/plan/{id}/prices", true),
            ("/plan//prices", "/plan//prices", "/plan/{id}/prices", false),
            ("/x/plan/7", "/x/plan/7", "/plan/{id}", false),
        ] {
            assert_eq!(Route { path, below_base }.is(wanted), is_it, "{path} as {wanted}");
        }
    }
}
