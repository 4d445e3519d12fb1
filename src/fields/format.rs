use http::{HeaderMap, HeaderValue, header::CONTENT_TYPE};

use super::repair::is_gzip;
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
        if Self::Json.is_named(essence) || essence.ends_with(b"+json") {
            Ok(Some(Self::Json))
        } else if Self::Form.is_named(essence) {
            Ok(Some(Self::Form))
        } else {
            Err(Problem::ContentType { expected: "JSON or a URL-encoded form" })
        }
    }

    fn is_named(self, media_type: &[u8]) -> bool {
        media_type.eq_ignore_ascii_case(self.media_type().as_bytes())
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

    /// The format of a body, from its first characters. `None` means that it is opaque: XML, a
    /// JSON array or plain text, for example. An opaque body has no fields.
    ///
    /// This is the only place that decides a received body's format, and it looks at nothing but
    /// the bytes. So whoever reads the verified bytes sees the format that was verified.
    pub(crate) fn detect(body: &[u8]) -> Option<Self> {
        let body = saved_text::without_bom(body).trim_ascii_start();
        match body.first() {
            Some(b'{') => return Some(Self::Json),
            Some(b'[') => return None,
            _ => {}
        }
        // Almost any text can be read as a form, so the first name must look like one.
        let after_first_name = body.iter().find(|&&byte| !may_be_in_a_name(byte));
        let is_form =
            matches!(after_first_name, Some(b'=' | b'&')) || begins_with_an_unescaped_name(body);
        is_form.then_some(Self::Form)
    }

    /// [`detect`](Self::detect), for a message that must have fields.
    pub(crate) fn of_fields(headers: &HeaderMap, body: &[u8]) -> Result<Self, Problem> {
        if let Some(format) = Self::detect(body) {
            return Ok(format);
        }
        // The label decides nothing, but it can name the cause.
        if body.starts_with(b"--") {
            Self::declared(headers)?;
        }
        Err(Self::not_readable(body, "a JSON object or a form"))
    }

    pub(super) fn not_readable(body: &[u8], expected: &'static str) -> Problem {
        if is_gzip(body) { Problem::Compressed } else { Problem::WrongBody { expected } }
    }
}

fn may_be_in_a_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"_-.%+[]*~$".contains(&byte) || !byte.is_ascii()
}

/// Whether `body` is a form whose sender left punctuation or a space in the first name, as in
/// `ns:id=7`, and not a document or a sentence that happens to have a `=` in it.
fn begins_with_an_unescaped_name(body: &[u8]) -> bool {
    let end = body.iter().position(|&byte| b"=&<>{}\"".contains(&byte) || byte.is_ascii_control());
    let Some((name, [b'=', rest @ ..])) = end.and_then(|end| body.split_at_checked(end)) else {
        return false;
    };
    // A PHP warning begins with its level and a colon, and other diagnostics end their line.
    let is_a_sentence = memchr::memmem::find(name, b": ").is_some()
        || (name.contains(&b' ') && rest.trim_ascii_end().contains(&b'\n'));
    !is_a_sentence
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_body_is_json_a_form_or_opaque() {
        for (format, bodies) in [
            (Some(Format::Json), &["{}", "\u{feff} \n{broken"][..]),
            (Some(Format::Form), &["a=1", "a[0]=1", "&a=1", "flag&a=1", "%=%", "é=1", "a={}"]),
            (Some(Format::Form), &["ns:id=7&a=1", "a,b=1", "f(x)=1&b=\n{}", "first name=A\r\n"]),
            (None, &["", "OK", "1|OK", "[a=1]", "\"a=1\"", "a,b&c=1", "f({\"a\":\"b=1\"})"]),
            (None, &["<a b=\"1\"/>", "OK <a b=1>", "--x\r\nContent-Disposition:a;name=b"]),
            (None, &["Warning: a=1", "PHP Fatal error:  a=1&b=2", "calling /x?a=1&b=2\n{}"]),
        ] {
            for body in bodies {
                assert_eq!(Format::detect(body.as_bytes()), format, "{body}");
            }
        }
    }
}
