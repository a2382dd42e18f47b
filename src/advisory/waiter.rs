//! The clock that rate limits are obeyed by.

use std::time::Duration;

use jiff::Timestamp;

/// Tells the time and lets it pass. A caller can report each wait as it begins.
pub trait Waiter: Sync {
    fn now(&self) -> Timestamp;

    fn sleep(&self, time: Duration);
}

pub struct RealTime;

impl Waiter for RealTime {
    fn now(&self) -> Timestamp {
        Timestamp::now()
    }

    fn sleep(&self, time: Duration) {
        std::thread::sleep(time);
    }
}
