use http::{HeaderMap, HeaderValue, header::CONTENT_TYPE};

use crate::{Problem, common::saved_text};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Json,
    Form,
}

impl Format {
    pub(crate) const fn media_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::Form => "application/x-www-form-urlencoded",
        }
    }

    pub(crate) fn header(self) -> HeaderValue {
        HeaderValue::from_static(self.media_type())
    }

    /// What `Content-Type` says, if it is there.
    pub(crate) fn declared(headers: &HeaderMap) -> Result<Option<Self>, Problem> {
        let Some(value) = headers.get(CONTENT_TYPE) else { return Ok(None) };
        let essence = value.as_bytes().split(|&byte| byte == b';').next().unwrap_or_default();
        let essence = essence.trim_ascii();
        let is = |format: Self| essence.eq_ignore_ascii_case(format.media_type().as_bytes());
        if is(Self::Json) || essence.ends_with(b"+json") {
            Ok(Some(Self::Json))
        } else if is(Self::Form) {
            Ok(Some(Self::Form))
        } else {
            Err(Problem::ContentType { expected: "JSON or a URL-encoded form" })
        }
    }

    /// A form has no syntax that would set a byte-order mark or a final line end apart from its
    /// fields, so a received one loses them.
    pub(crate) fn trim(self, mut body: &[u8]) -> &[u8] {
        if self == Self::Form {
            body = saved_text::without_bom(body);
            while let [rest @ .., b'\r' | b'\n'] = body {
                body = rest;
            }
        }
        body
    }

    /// What a body looks like. Almost any text reads as a form, so that takes some evidence.
    pub(crate) fn guess(body: &[u8]) -> Result<Self, Problem> {
        let body = saved_text::without_bom(body).trim_ascii();
        let is_name = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_-.%+".contains(byte);
        match (body.first(), body.iter().find(|byte| !is_name(byte))) {
            (Some(b'{'), _) => Ok(Self::Json),
            (_, Some(b'=')) => Ok(Self::Form),
            _ if super::text::is_gzip(body) => Err(Problem::Compressed),
            _ => Err(Problem::WrongBody { expected: "a JSON object or a form" }),
        }
    }
}
