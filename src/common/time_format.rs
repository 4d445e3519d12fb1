//! Writes and reads the times in messages.

use std::time::Duration;

use jiff::{
    Timestamp,
    fmt::{rfc2822, strtime},
    tz::TimeZone,
};

/// How a time is written. The signer writes UTC.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Time {
    /// `1700000000`.
    UnixSeconds,
    /// `1700000000000`.
    UnixMillis,
    /// `2023-11-14T22:13:20.000Z`. A received one may have any precision and offset.
    Rfc3339,
    /// `Tue, 14 Nov 2023 22:13:20 GMT`.
    HttpDate,
    /// As `strftime` writes this pattern, such as `%Y%m%d%H%M%S`.
    Pattern(&'static str),
}

impl Time {
    pub(crate) fn write(self, since_epoch: Duration) -> Option<String> {
        let time = Timestamp::UNIX_EPOCH.checked_add(since_epoch).ok()?;
        match self {
            Self::UnixSeconds => Some(time.as_second().to_string()),
            Self::UnixMillis => Some(time.as_millisecond().to_string()),
            Self::Rfc3339 => Some(format!("{time:.3}")),
            Self::HttpDate => {
                rfc2822::DateTimePrinter::new().timestamp_to_rfc9110_string(&time).ok()
            }
            Self::Pattern(pattern) => strtime::format(pattern, time).ok(),
        }
    }

    pub(crate) fn read(self, text: &str) -> Option<Duration> {
        let time = match self {
            Self::UnixSeconds => return text.parse().ok().map(Duration::from_secs),
            Self::UnixMillis => return text.parse().ok().map(Duration::from_millis),
            Self::Rfc3339 => text.parse().ok()?,
            Self::HttpDate => rfc2822::DateTimeParser::new().parse_timestamp(text).ok()?,
            Self::Pattern(pattern) => {
                let read = strtime::parse(pattern, text).ok()?;
                read.to_timestamp()
                    .or_else(|_| TimeZone::UTC.to_timestamp(read.to_datetime()?))
                    .ok()?
            }
        };
        time.as_duration().try_into().ok()
    }
}
