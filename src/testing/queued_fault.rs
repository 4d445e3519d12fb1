//! A fault that waits for its call.

use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::{Fault, Received};

pub(super) struct QueuedFault {
    pub(super) fault: Fault,
    pub(super) path: Option<String>,
    /// A text that the call's body or query must have.
    pub(super) containing: Option<String>,
}

impl QueuedFault {
    pub(super) fn meets(&self, request: &Received) -> bool {
        let has_path =
            |path: &String| path == request.path() || *path == request.path_with_single_slashes();
        let has_text = |text: &String| {
            contains(request.query(), text)
                || contains(&String::from_utf8_lossy(request.body()), text)
        };
        self.path.as_ref().is_none_or(has_path) && self.containing.as_ref().is_none_or(has_text)
    }
}

/// A test does not know how its client escapes `text`, so the unescaped forms count too.
fn contains(sent: &str, text: &str) -> bool {
    sent.contains(text)
        || match serde_json::from_str::<Value>(sent) {
            Ok(json) => json.to_string().contains(text),
            Err(_) => {
                percent_decode_str(&sent.replace('+', " ")).decode_utf8_lossy().contains(text)
            }
        }
}
