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
    /// proxy does, or hold its first segments.
    pub(crate) fn is(&self, path: &str) -> bool {
        self.path.ends_with(path) && path.len() >= self.below_base.len()
    }
}
