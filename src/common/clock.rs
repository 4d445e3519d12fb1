use std::{
    fmt,
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use crate::Error;

/// The source of the time for request timestamps and replay windows. The default is the system
/// clock.
///
/// ```
/// use std::time::{Duration, SystemTime};
///
/// // Praxis rejects a timestamp from the future. If this server's clock runs ahead, subtract an offset.
/// let cautious = paysign::Clock::new(|| SystemTime::now() - Duration::from_secs(2));
/// ```
#[doc(alias = "clock skew")]
#[derive(Clone, Default)]
pub struct Clock(Option<Arc<dyn Fn() -> SystemTime + Send + Sync>>);

impl Clock {
    /// A clock that asks `now` each time.
    pub fn new(now: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(now)))
    }

    pub(crate) fn since_epoch(&self) -> Duration {
        self.0
            .as_ref()
            .map_or_else(SystemTime::now, |now| now())
            .duration_since(UNIX_EPOCH)
            .unwrap_or_default()
    }

    /// Refuses a message of the time `then`, in whole seconds, that is too old or too far ahead.
    pub(crate) fn check_window(
        &self,
        then: Duration,
        max_age: Duration,
        max_ahead: Duration,
    ) -> Result<(), Error> {
        let now = Duration::from_secs(self.unix_seconds());
        match then.abs_diff(now) {
            by if then > now && by > max_ahead => Err(Error::TooNew { by }),
            by if then < now && by > max_age => Err(Error::TooOld { by }),
            _ => Ok(()),
        }
    }

    pub(crate) fn unix_seconds(&self) -> u64 {
        self.since_epoch().as_secs()
    }
}

impl fmt::Debug for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Clock(..)")
    }
}
