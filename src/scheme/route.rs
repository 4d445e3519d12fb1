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

    /// Whether this is the provider's `path`. A base URL may put a prefix before that path, as a
    /// proxy does, or hold its first segments. `{id}` stands for any one segment.
    pub(crate) fn is(&self, path: &str) -> bool {
        if self.path.ends_with(path) {
            return path.len() >= self.below_base.len();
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
    #[inline]
    pub(crate) fn split(url: &'a str) -> Self {
        let (rest, query) = split_at_byte(url, b'?');
        let host = if rest.starts_with('/') { None } else { rest.split_once("://") };
        let length = host
            .map_or(0, |(scheme, after)| scheme.len() + 3 + after.find('/').unwrap_or(after.len()));
        let (origin, path) = rest.split_at_checked(length).unwrap_or(("", rest));
        Self { origin, path, query: query.unwrap_or_default() }
    }
}
