//! The signed form that sends a buyer to a provider's hosted checkout.

use std::fmt;

use url::Url;

use crate::Problem;

/// A signed checkout form, for the buyer's browser to post.
///
/// Each line break in a value is replaced with a space, because a browser would rewrite it and
/// break the signature.
#[derive(Clone)]
#[doc(alias = "hosted checkout", alias = "payment page")]
pub struct CheckoutForm {
    action: String,
    fields: Vec<(String, String)>,
}

impl CheckoutForm {
    pub(crate) fn new(action: &Url, fields: Vec<(String, String)>) -> Self {
        Self { action: action.to_string(), fields }
    }

    /// The URL to post to.
    pub fn action(&self) -> &str {
        &self.action
    }

    /// The hidden fields, including the signature. Escape them for HTML, and post them as UTF-8.
    pub fn fields(&self) -> &[(String, String)] {
        &self.fields
    }

    /// A complete UTF-8 page that posts the form as soon as it loads. It also has a button, for
    /// browsers that do not run the inline script. A Content-Security-Policy
    /// [must allow it](crate::manual::add_a_provider#hosted-checkouts).
    pub fn to_html(&self) -> String {
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <title>Continue to payment</title>\n\
             <form method=\"post\" action=\"{}\" accept-charset=\"utf-8\">\n{}\
             <button>Continue to payment</button>\n</form>\n\
             <script>HTMLFormElement.prototype.submit.call(document.querySelector(\"form\"))</script>\n\
             </html>\n",
            escape_html(&self.action),
            self.fields.iter().map(hidden_input).collect::<String>(),
        )
    }
}

impl fmt::Debug for CheckoutForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "CheckoutForm({} fields)", self.fields.len())
    }
}

/// The fields as a browser will post them, which is what has to be signed.
pub(crate) fn as_a_browser_posts(
    fields: &[(impl AsRef<str>, impl AsRef<str>)],
) -> Result<Vec<(String, String)>, Problem> {
    let mut posted = Vec::new();
    for (name, value) in fields {
        let (name, value) = (name.as_ref(), value.as_ref());
        // A browser drops a field with no name, and sets the value of `_charset_` itself.
        if name.is_empty()
            || name.contains(['\r', '\n', '\0'])
            || name.eq_ignore_ascii_case("_charset_")
        {
            return Err(Problem::invalid(name, "is a name that a browser cannot post unchanged"));
        }
        if value.contains('\0') {
            return Err(Problem::invalid(name, "holds a NUL, which HTML cannot carry"));
        }
        posted.push((name.to_owned(), value.replace("\r\n", " ").replace(['\r', '\n'], " ")));
    }
    Ok(posted)
}

fn hidden_input((name, value): &(String, String)) -> String {
    format!(
        "<input type=\"hidden\" name=\"{}\" value=\"{}\">\n",
        escape_html(name),
        escape_html(value)
    )
}

/// Makes text safe between tags and inside a quoted attribute.
pub(crate) fn escape_html(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            other => escaped.push(other),
        }
    }
    escaped
}
