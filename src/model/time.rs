//! Dates and times as people type them.

use jiff::Timestamp;
use jiff::civil::{Date, Time};

use super::error::{Error, Result};

/// A moment, or the given time of a day in UTC.
pub(crate) fn moment(typed: &str, time_of_day: Time) -> Result<Timestamp> {
    let on_day = |day: Date| jiff::tz::Offset::UTC.to_timestamp(day.to_datetime(time_of_day));
    let is_day = !typed.contains(':');
    if is_day { typed.parse().and_then(on_day) } else { typed.parse() }.map_err(|_| {
        Error::usage(
            format!("`{typed}` is not a date"),
            "write it as 2027-01-31, or 2027-01-31T12:00:00Z",
        )
    })
}
