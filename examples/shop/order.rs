//! An order, and what each piece of news makes of it.

use paysign::settlement::{NextStep, Reason, Settlement, State};

/// How long a buyer may take before an order that cannot be looked up goes to a person.
const PATIENCE_SECONDS: i64 = 30 * 60;
/// How the alert about such an order begins.
const NO_RESULT: &str = "no result has come";

/// The form that places an order.
#[derive(Debug, serde::Deserialize)]
pub struct Purchase {
    /// It is new each time the form is shown, and so the same in both halves of a double click.
    pub form_key: Option<String>,
    pub provider: String,
    #[serde(default)]
    pub note: String,
}

#[derive(Debug)]
pub struct Order {
    pub id: String,
    pub provider: String,
    /// In cents or pence, whichever the provider counts.
    pub amount: u64,
    /// The buyer's own text, so escape it wherever it is shown.
    pub gift_note: String,
    /// Payment Assist's only name for the order.
    pub token: Option<String>,
    /// `pending`, `paid`, `not paid` or `in need of a person`.
    pub state: String,
    /// How far the buyer has come, which decides what they are told and never what is shipped.
    ///
    /// It is `opening` during the call to the provider, and then `at provider`, or else `unreached`
    /// or `refused`. From `at provider`, it can become `declined` or `expired`.
    pub progress: String,
    /// Where the buyer pays.
    pub link: Option<String>,
    /// The alerts for the shop's staff, joined by semicolons.
    pub note: String,
    pub age_seconds: i64,
    pub parcels: u32,
}

impl Order {
    pub fn is_open(&self) -> bool {
        !matches!(&*self.state, "paid" | "not paid")
    }

    /// The order's next state, and what a person must be told.
    pub fn next_state(&self, news: &News) -> (&str, Option<String>) {
        match (&*self.state, news) {
            // A paid order stays paid, because its parcel has gone.
            ("paid", News::Paid { .. }) => ("paid", Some("it was paid a second time".into())),
            ("paid", News::NotPaid { .. }) => {
                ("paid", Some("the provider now reports a failed payment".into()))
            }
            ("paid", News::NeedsAPerson { why }) => ("paid", Some(why.clone())),
            ("not paid", News::Paid { .. }) => {
                ("paid", Some("it was paid after it had been closed".into()))
            }
            (_, News::Paid { .. }) => ("paid", None),
            (_, News::NotPaid { .. }) => ("not paid", None),
            (_, News::NeedsAPerson { why }) => ("in need of a person", Some(why.clone())),
            ("pending", News::CannotLookUp { why }) if self.age_seconds >= PATIENCE_SECONDS => {
                ("in need of a person", Some(format!("{NO_RESULT}, and {why}")))
            }
            (state, _) => (state, None),
        }
    }

    /// A result withdraws the alert that none has come. Every other alert stays.
    pub fn next_note(&self, news: &News, alert: Option<&str>) -> String {
        let is_result =
            matches!(news, News::Paid { .. } | News::NotPaid { .. } | News::NeedsAPerson { .. });
        let mut alerts: Vec<_> = self.note.split_terminator("; ").collect();
        alerts.retain(|old| !(is_result && old.starts_with(NO_RESULT)));
        alerts.extend(alert.filter(|alert| !self.note.contains(alert)));
        alerts.join("; ")
    }
}

/// What has been learned about an order. A `key` is the event's deduplication key.
#[derive(Debug)]
pub enum News {
    Paid {
        key: String,
    },
    NotPaid {
        key: String,
        progress: &'static str,
    },
    /// The order stays open, but the buyer has come further.
    Progress(&'static str),
    /// The provider's record is not what we expect.
    NeedsAPerson {
        why: String,
    },
    /// There is no record, and waiting is unlikely to bring one.
    CannotLookUp {
        why: String,
    },
    /// The order is still undecided, or the provider did not answer.
    AskAgain,
}

impl News {
    pub fn progress(&self) -> Option<&str> {
        match self {
            Self::NotPaid { progress, .. } | Self::Progress(progress) => Some(progress),
            _ => None,
        }
    }
}

impl<T> From<&Settlement<T>> for News {
    fn from(settlement: &Settlement<T>) -> Self {
        let (key, why) =
            (settlement.repeat_key().map(str::to_owned), settlement.reason().to_string());
        match (settlement.next_step(), key) {
            (NextStep::Fulfil, Some(key)) => Self::Paid { key },
            (NextStep::Close, Some(key)) if settlement.state() == State::NotPaid => {
                let has_expired = settlement.reason() == Reason::Expired;
                Self::NotPaid { key, progress: if has_expired { "expired" } else { "declined" } }
            }
            (NextStep::AskAgain, _) => Self::AskAgain,
            _ if settlement.record().is_err() => Self::CannotLookUp { why },
            _ => Self::NeedsAPerson { why },
        }
    }
}
