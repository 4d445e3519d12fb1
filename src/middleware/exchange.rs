//! The evidence hook.

use std::{fmt, sync::Arc};

use crate::{Error, HttpMessage, Verification};

/// One attempt as an `on_exchange` hook sees it: what left, what came back, and the verdict on its
/// signature. A decline is a verified answer here.
#[derive(Debug, Clone)]
pub struct Exchange {
    pub(super) request: HttpMessage,
    pub(super) response: Option<HttpMessage>,
    pub(super) verdict: Option<Result<Verification, Error>>,
}

impl Exchange {
    /// The request as it was signed.
    pub fn request(&self) -> &HttpMessage {
        &self.request
    }

    /// The response as it was received, trustworthy or not. Its body is empty if it was not read
    /// to its end.
    pub fn response(&self) -> Option<&HttpMessage> {
        self.response.as_ref()
    }

    /// Why the response was let through, or what went wrong. `None` if a response came to
    /// [`SignRequests`](crate::SignRequests), which reads and checks none.
    pub fn verdict(&self) -> Option<Result<Verification, &Error>> {
        self.verdict.as_ref().map(|verdict| verdict.as_ref().copied())
    }

    /// Both messages, one after the other, masked as by [`HttpMessage::to_http_text`].
    pub fn to_http_text(&self) -> String {
        let messages = [&self.request].into_iter().chain(&self.response);
        messages.map(|message| message.to_http_text() + "\r\n\r\n").collect()
    }
}

#[derive(Clone)]
pub(crate) struct Hook(pub(crate) Arc<dyn Fn(&Exchange) + Send + Sync>);

impl fmt::Debug for Hook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Hook(..)")
    }
}
