/// What is wrong with a message: one about to be signed, or one received.
///
/// It names fields and never repeats their values.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Problem {
    /// The body is a stream or multipart, so its bytes are not known before they are sent.
    #[error("a streaming or multipart body cannot be signed; pass JSON, a form or bytes")]
    StreamingBody,

    /// The body is not in the format that the scheme needs.
    #[error("the body is not {expected}")]
    #[non_exhaustive]
    WrongBody {
        /// The kind that is needed.
        expected: &'static str,
    },

    /// The `Content-Type` names another format than the scheme needs.
    #[error("the Content-Type is not {expected}")]
    #[non_exhaustive]
    ContentType {
        /// The type that is needed.
        expected: &'static str,
    },

    /// The JSON is broken.
    #[error("invalid JSON at byte {offset}")]
    #[non_exhaustive]
    Json {
        /// Where reading stopped.
        offset: usize,
    },

    /// The body is compressed, and is damaged or not gzip.
    #[error("the body is still compressed; decompress it first")]
    Compressed,
    /// The signature is right for the JSON alone, and the scheme signs every byte.
    #[error("there is unsigned text around the signed JSON, such as a server's warning")]
    Surrounded,
    /// A webhook came with no body.
    #[error("the message has no body; a redirect on its way may have turned the POST into a GET")]
    NoBody,
    /// The JSON is nested beyond the limit.
    #[error("the JSON is nested more than {limit} levels deep")]
    #[non_exhaustive]
    TooDeep {
        /// The deepest level allowed.
        limit: usize,
    },

    /// A webhook has more fields, or more signed items, than the limit.
    #[error("the message has more than {limit} fields")]
    #[non_exhaustive]
    TooManyFields {
        /// The most that a webhook may have.
        limit: usize,
    },

    /// The text is not UTF-8, before or after percent-decoding.
    #[error("invalid UTF-8 at byte {offset}")]
    #[non_exhaustive]
    Utf8 {
        /// Where the bad sequence, or the form value that holds it, starts.
        offset: usize,
    },

    /// A `%` is not followed by two hex digits.
    #[error("broken percent-encoding at byte {offset}")]
    #[non_exhaustive]
    PercentEncoding {
        /// The position of the `%`.
        offset: usize,
    },

    /// A signed field holds an object or an array.
    #[error(
        "the signed field `{field}` holds a nested value, which cannot be signed; send a string or a number"
    )]
    #[non_exhaustive]
    Nested {
        /// The field's name.
        field: String,
    },

    /// A field or header appears twice, so two readers could disagree on its value.
    #[error("`{field}` is repeated; it may appear only once")]
    #[non_exhaustive]
    Repeated {
        /// The field's name.
        field: String,
    },

    /// A required field is absent or empty.
    #[error("the required field `{field}` is missing or empty")]
    #[non_exhaustive]
    Missing {
        /// The field's name.
        field: String,
    },

    /// A field is longer than the provider documents.
    #[error("`{field}` is longer than {limit} characters")]
    #[non_exhaustive]
    TooLong {
        /// The field's name.
        field: String,
        /// The documented limit.
        limit: usize,
    },

    /// A field's value breaks a rule.
    #[error("`{field}` {rule}")]
    #[non_exhaustive]
    Invalid {
        /// The field's name.
        field: String,
        /// The rule, worded to follow the name.
        rule: &'static str,
    },

    /// A verified webhook does not deserialize into your type.
    #[error("the body does not fit the type: {reason}")]
    #[non_exhaustive]
    Unfit {
        /// What was expected, and where.
        reason: String,
    },

    /// Praxis signs different fields for each path, and this path has no list.
    #[error(
        "no Praxis field lists are known for `{path}`; add them with `Praxis::with_endpoint` \
         or `praxis::Client::with_endpoint`"
    )]
    #[non_exhaustive]
    UnknownEndpoint {
        /// The request's path.
        path: String,
    },
}

impl Problem {
    /// A field that breaks `rule`, which is worded to follow the name: "must be a date".
    pub fn invalid(field: &str, rule: &'static str) -> Self {
        Self::Invalid { field: printable(field), rule }
    }

    /// A required field that is absent or empty.
    pub fn missing(field: &str) -> Self {
        Self::Missing { field: printable(field) }
    }

    pub(crate) fn repeated(field: &str) -> Self {
        Self::Repeated { field: printable(field) }
    }

    pub(crate) fn nested(field: &str) -> Self {
        Self::Nested { field: printable(field) }
    }
}

/// The sender of a message chooses its names and codes, and they end up in logs.
pub(crate) fn printable(name: &str) -> String {
    name.chars().take(64).flat_map(char::escape_debug).collect()
}
