//! Writes messages as plain HTTP text, for a support ticket and for `paysign explain`.

mod mask;

use http::header::{CONTENT_ENCODING, CONTENT_LENGTH, HOST, TRANSFER_ENCODING};
use url::{Position, Url};

use super::repair;
use crate::common::message::{HttpMessage, Start};

/// What stands in the place of a secret.
pub(crate) const MASK: &str = "***";

impl HttpMessage {
    /// The message as HTTP/1.1 text, which `paysign explain` reads.
    ///
    /// Credentials, device keys and card data are masked, by their fields' names and by the look
    /// of a card number. Signatures stay, and so does a customer's name or address.
    pub fn to_http_text(&self) -> String {
        let mut text = match &self.start {
            Start::Response(status) => format!("HTTP/1.1 {status}\r\n"),
            Start::Request(method, url) => match Url::parse(url) {
                Ok(url) if !self.headers.contains_key(HOST) => {
                    let host = &url[Position::BeforeHost..Position::AfterPort];
                    let target = mask::text(&url[Position::BeforePath..Position::AfterQuery]);
                    format!("{method} {target} HTTP/1.1\r\nhost: {host}\r\n")
                }
                _ if url.is_empty() || url.starts_with('?') => {
                    format!("{method} /{} HTTP/1.1\r\n", mask::text(url))
                }
                _ => format!("{method} {} HTTP/1.1\r\n", mask::text(url)),
            },
        };
        let plain = repair::gunzip(&self.body, 8 << 20).ok();
        let body = mask::text(&String::from_utf8_lossy(plain.as_deref().unwrap_or(&self.body)));
        for (name, value) in &self.headers {
            if ![CONTENT_ENCODING, CONTENT_LENGTH, TRANSFER_ENCODING].contains(name) {
                text += &format!("{name}: {}\r\n", mask::header(name, value));
            }
        }
        format!("{text}content-length: {}\r\n\r\n{body}", body.len())
    }
}
