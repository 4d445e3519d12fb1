//! The reply to a webhook, which some providers want signed.

use std::{fmt, sync::Arc};

use super::{message::Message, text::Text, values::Values};
use crate::{
    Clock, Error,
    callback::Reply,
    common::time_format::Time,
    rule::{engine::StringToSign, verifier::WebhookRule},
};

pub(in crate::rule) type WriteReply =
    Arc<dyn Fn(&Values, &ReplySigner<'_>) -> Result<Reply, Error> + Send + Sync>;

/// Signs the reply to one webhook. The function of [`Rule::reply`](crate::rule::Rule::reply) gets
/// it.
///
/// It uses the algorithm and the encoding of that webhook's signature, and the key that verified
/// it.
pub struct ReplySigner<'a> {
    pub(in crate::rule) rule: &'a WebhookRule,
    pub(in crate::rule) key_index: usize,
    pub(in crate::rule) clock: &'a Clock,
    /// What the algorithm is chosen by, and a key for each message is derived from.
    pub(in crate::rule) webhook: Message<'a>,
}

impl ReplySigner<'_> {
    /// The time on the verifier's clock, in UTC.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] if `format` is an unusable pattern.
    pub fn time(&self, format: Time) -> Result<String, Error> {
        let time = format.write(self.clock.since_epoch());
        time.ok_or_else(|| Error::setting("rule", "its reply has an unusable time pattern"))
    }

    /// The encoded signature of the string that `write` writes.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] if the algorithm is a plain hash and the string has no secret.
    /// [`Error::InvalidRequest`] if the string contains the name of a
    /// [webhook-only field](crate::rule::Rule::webhook_only_field).
    pub fn sign(&self, write: impl for<'t> FnOnce(Text<'t>) -> Text<'t>) -> Result<String, Error> {
        // The function copies values out of the event, so nothing marks them as a message's.
        let mut string = StringToSign { has_message: true, ..StringToSign::default() };
        let _written = write(Text::new(&mut string, None));
        // Whoever replays a webhook gets the reply, and may have written some of its values.
        self.rule.webhook_only.refuse(&string, &self.webhook).map_err(Error::InvalidRequest)?;

        let keyed = &self.rule.keyed;
        let key = keyed.keys().nth(self.key_index).unwrap_or(&keyed.current);
        Ok(keyed.encoded_digest(key, &string, &self.webhook)?)
    }
}

impl fmt::Debug for ReplySigner<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ReplySigner(..)")
    }
}
