//! Praxis's webhooks and the signed replies to them.

#[cfg(feature = "client-own-tls")]
mod confirm;
mod corrected_lists;
mod messages;

use std::time::Duration;

use http::{HeaderMap, header::CONTENT_TYPE};
use serde::Serialize;
use serde_json::json;

#[cfg(feature = "client-own-tls")]
pub use self::confirm::Confirmation;
#[cfg(feature = "client-own-tls")]
pub(super) use self::confirm::Scope;
pub(crate) use self::corrected_lists::WebhookLists;
pub use self::messages::{
    CustomerSync, Notification, SignedTransaction, SubscriptionNotification, UnsignedNotification,
    Validation,
};
use super::{
    lists::{self, Webhook},
    scheme::{JSON, ListedValues, SIGNATURE},
    values::VERSION,
};
use crate::{
    Clock, Error, Extra, Problem,
    callback::{Inbound, Keys, Reply},
    common::saved_text::trimmed,
    fields::{Fields, Kind, Value, model::Decode, php, pick_each},
};

/// The account that a webhook claims to be for.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Tenant {
    /// The merchant.
    pub merchant_id: String,
    /// The merchant's website.
    pub application_key: String,
}

impl Tenant {
    fn claimed(inbound: &Inbound) -> Result<Self, Error> {
        let body = inbound.posted()?;
        let [merchant_id, application_key] = pick_each(body, ["merchant_id", "application_key"])?;
        Ok(Self {
            merchant_id: String::decode(merchant_id, "merchant_id")?,
            application_key: String::decode(application_key, "application_key")?,
        })
    }
}

/// Checks one account's webhooks and signs the replies.
///
/// ```
/// use paysign::callback::{Inbound, Reply};
/// use paysign::praxis::{Notification, Verifier};
///
/// fn handle(verifier: &Verifier, inbound: &Inbound) -> Result<Reply, paysign::Error> {
///     let notification = inbound.verify::<Notification>(verifier)?;
///     // The status is not signed. Call the client's `confirm` before you act on it.
///     println!("check order {}", notification.order_id);
///     Ok(verifier.accept())
/// }
/// ```
#[derive(Debug, Clone)]
pub struct Verifier {
    tenant: Tenant,
    keys: Keys,
    pub(crate) lists: WebhookLists,
    clock: Clock,
    max_age: Option<Duration>,
    max_ahead: Duration,
}

impl Verifier {
    /// Takes the account's ids and its secret, or [`Keys`] during a rotation.
    pub fn new(merchant_id: &str, application_key: &str, keys: impl Into<Keys>) -> Self {
        Self {
            tenant: Tenant {
                merchant_id: trimmed(merchant_id).into(),
                application_key: trimmed(application_key).into(),
            },
            keys: keys.into(),
            lists: WebhookLists::default(),
            clock: Clock::default(),
            max_age: None,
            max_ahead: Duration::from_secs(300),
        }
    }

    /// Overrides the list of signed fields of a webhook, if Praxis's differs from the built-in one.
    ///
    /// `name` is `notification`, `validation`, `customer-sync` or `subscription-notification`; or
    /// `reply`, for your reply to any of them. Nested fields are dotted. An optional field that the
    /// list leaves out is `None` in the verified webhook.
    ///
    /// ```
    /// # use paysign::{Secret, praxis::Verifier};
    /// let verifier = Verifier::new("Your-Merchant", "Your-Site", Secret::new("test-secret")?)
    ///     .with_webhook_list("customer-sync", &["merchant_id", "application_key", "timestamp", "cid", "order_id"])?;
    /// # Ok::<(), paysign::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] for another name, or if the list lacks the account, the timestamp
    /// or a field that the verified webhook always has.
    pub fn with_webhook_list(mut self, name: &str, fields: &[&str]) -> Result<Self, Error> {
        self.lists.correct(name, fields)?;
        Ok(self)
    }

    /// Refuses a webhook whose timestamp is older than this.
    ///
    /// By default only a customer sync has a limit, its documented minute. A notification that is
    /// sent again may keep its first timestamp, and dropping it could lose a payment.
    #[doc(alias = "replay window")]
    #[must_use]
    pub fn max_age(mut self, limit: Duration) -> Self {
        self.max_age = Some(limit);
        self
    }

    /// Refuses a webhook whose timestamp is further ahead than this. The default is 5 minutes.
    #[doc(alias = "clock skew")]
    #[must_use]
    pub fn max_ahead(mut self, limit: Duration) -> Self {
        self.max_ahead = limit;
        self
    }

    /// The clock for the replay window and for replies.
    #[must_use]
    pub fn clock(mut self, clock: Clock) -> Self {
        self.clock = clock;
        self
    }

    /// The signed reply with `status` 0. It acknowledges a notification, including a duplicate
    /// delivery, or allows an attempt.
    pub fn accept(&self) -> Reply {
        self.reply(0, "Ok", None)
    }

    /// The signed reply with `status` 1, which refuses. For a validation, **the customer sees**
    /// `description`. It is cut to 256 characters.
    pub fn refuse(&self, description: &str) -> Reply {
        self.reply(1, description, None)
    }

    /// The signed reply with `status` -1. Praxis delivers the notification again in about five
    /// minutes.
    pub fn ask_for_resend(&self) -> Reply {
        self.reply(-1, "Please resend", None)
    }

    /// Like [`accept`](Self::accept), with more fields: a customer sync's `customer_data` and
    /// `balance`. They are not signed.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidRequest`] if `fields` is not an object, or has `status`, `description`,
    /// `version` or `timestamp`.
    pub fn accept_with(&self, fields: &(impl Serialize + ?Sized)) -> Result<Reply, Error> {
        let json = serde_json::to_vec(fields).unwrap_or_default();
        let fields = Fields::json(&json).map_err(Error::InvalidRequest)?;
        let own = ["status", "description", "version", "timestamp"];
        if let Some((name, _)) = fields.iter().find(|(name, _)| own.contains(name)) {
            return Err(Error::InvalidRequest(Problem::repeated(name)));
        }
        Ok(self.reply(0, "Ok", Some(&fields)))
    }

    fn reply(&self, status: i8, description: &str, more: Option<&Fields<'_>>) -> Reply {
        let description = json!(description.chars().take(256).collect::<String>());
        let timestamp = self.clock.unix_seconds();
        let mut body = format!(
            r#"{{"status":{status},"description":{description},"version":"{VERSION}","timestamp":{timestamp}}}"#
        ).into_bytes();
        if let Some(more) = more
            && let Ok(own) = Fields::json(&body)
        {
            body = own.followed_by(more);
        }
        let mut headers = HeaderMap::from_iter([(CONTENT_TYPE, JSON.clone())]);
        if let Ok(signed) = ListedValues::read(&body, self.lists.paths(&lists::REPLY)) {
            headers.insert(&SIGNATURE, signed.digest(&self.keys.current).to_header());
        }
        Reply::new(headers, body)
    }

    /// Checks the signature, the account and the time, in that order.
    fn open<'a>(
        &'a self,
        inbound: &'a Inbound,
        webhook: &Webhook,
        default_max_age: Duration,
    ) -> Result<VerifiedValues<'a>, Error> {
        let body = inbound.posted()?;
        let claimed = inbound.header(&SIGNATURE)?;
        let paths = self.lists.paths(webhook);
        let signed = ListedValues::read(body, paths.iter().copied())?;
        let key = self.keys.find(claimed, |claimed, secret, _| signed.matches(secret, claimed))?;
        let whole_body = Extra::of(inbound.json_fields()?.iter());
        let verified = VerifiedValues {
            body,
            whole_body,
            values: paths.into_iter().zip(signed.0).collect(),
            key,
        };

        let Tenant { merchant_id, application_key } = &self.tenant;
        for (field, ours) in [("merchant_id", merchant_id), ("application_key", application_key)] {
            if verified.get::<Option<String>>(field)?.as_ref() != Some(ours) {
                return Err(Error::WrongAccount { field });
            }
        }
        let then = Duration::from_secs(verified.get("timestamp")?);
        self.clock.check_window(then, self.max_age.unwrap_or(default_max_age), self.max_ahead)?;
        Ok(verified)
    }
}

/// A webhook that has passed. Signed values are read from the very list that was verified.
struct VerifiedValues<'a> {
    body: &'a [u8],
    whole_body: Extra,
    values: Vec<(&'a str, Value<'a>)>,
    key: usize,
}

impl VerifiedValues<'_> {
    fn get<T: Decode>(&self, path: &str) -> Result<T, Problem> {
        let value = self.values.iter().find(|(other, _)| *other == path);
        let value = value.map_or(Value::NULL, |(_, value)| *value);
        let is_numeric =
            ["timestamp", "tid", "amount", "rate"].iter().any(|end| path.ends_with(end));
        if is_numeric && value.kind() == Kind::Number {
            return T::decode(value, path);
        }
        T::decode(php::as_signed_text(value, path)?, path)
    }
}
