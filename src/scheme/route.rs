use crate::fields::split_at_byte;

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
        let fit = |rest: &'a str, wanted: &str| {
            let (before, segment) = rest.rsplit_once('/')?;
            (segment == wanted || (wanted.starts_with('{') && !segment.is_empty()))
                .then_some(before)
        };
        path.as_bytes().contains(&b'{')
            && path
                .trim_start_matches('/')
                .rsplit('/')
                .try_fold(self.path, fit)
                .is_some_and(|prefix| self.path.len() - prefix.len() >= self.below_base.len())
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
    #[inline(always)]
    pub(crate) fn split(url: &'a str) -> Self {
        let (rest, query) = split_at_byte(url, b'?');
        let (origin, path) = if rest.starts_with('/') { ("", rest) } else { split_origin(rest) };
        Self { origin, path, query: query.unwrap_or_default() }
    }
}

fn split_origin(url: &str) -> (&str, &str) {
    let length =
        |(scheme, rest): (&str, &str)| scheme.len() + 3 + rest.find('/').unwrap_or(rest.len());
    url.split_at_checked(url.split_once("://").map_or(0, length)).unwrap_or(("", url))
}
