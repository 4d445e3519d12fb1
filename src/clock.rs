use std::{
    fmt,
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

/// The source of the time that Praxis messages carry. The default is the system's.
///
/// ```
/// use std::time::{Duration, SystemTime};
///
/// // Praxis refuses a time ahead of its own, so a host that may run fast can stay behind.
/// let cautious = paysign::Clock::new(|| SystemTime::now() - Duration::from_secs(2));
/// ```
#[derive(Clone)]
pub struct Clock(Arc<dyn Fn() -> SystemTime + Send + Sync>);

impl Clock {
    /// A clock that asks `now` each time.
    pub fn new(now: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        Self(Arc::new(now))
    }

    pub(crate) fn since_epoch(&self) -> Duration {
        self.0().duration_since(UNIX_EPOCH).unwrap_or_default()
    }

    pub(crate) fn unix_seconds(&self) -> u64 {
        self.since_epoch().as_secs()
    }
}

impl Default for Clock {
    fn default() -> Self {
        Self::new(SystemTime::now)
    }
}

impl fmt::Debug for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Clock(..)")
    }
}
