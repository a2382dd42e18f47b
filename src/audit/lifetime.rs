//! How long an audit and a reviewer's tier may last.

use jiff::tz::Offset;
use jiff::{SignedDuration, Span, Timestamp};
use serde_json::Value;

use crate::lock::Audit;
use crate::model::capability::Capability;
use crate::scan::Mode;
use crate::util::words::Word;

pub const ASSIGNMENT_MONTHS: u8 = 24;
const GRACE: SignedDuration = SignedDuration::from_hours(30 * 24);

pub fn months_after(start: Timestamp, months: u8) -> Timestamp {
    let later = Offset::UTC.to_datetime(start).checked_add(Span::new().months(months));
    later.and_then(|it| Offset::UTC.to_timestamp(it)).unwrap_or(Timestamp::MAX)
}

/// In months, for the item that `manifest` describes. A doubt about installs or funds rules out the longest.
pub fn cap(manifest: &Value) -> u8 {
    use Capability::*;
    let is = |answer: bool| {
        move |it: &Capability| manifest["capabilities"][it.word()]["value"] == answer
    };
    let labels =
        manifest["execution_modes"].as_array().into_iter().flatten().map(|it| &it["label"]);
    let modes = Vec::from_iter(
        labels.chain(manifest.get("mode")).map(|it| it.as_str().and_then(Mode::from_word)),
    );
    let is_static = !modes.is_empty()
        && modes.iter().all(|it| matches!(it, Some(Mode::ReadOnly | Mode::AnalysisOnly)));
    if [MutableRuntime, RemoteInstallScript].iter().any(is(true))
        || modes.contains(&Some(Mode::CustodialExecutor))
    {
        6
    } else if is_static && [InstallCode, MoveFunds].iter().all(is(false)) && !is(true)(&PrivateKey)
    {
        24
    } else {
        12
    }
}

/// When it goes stale, for an item whose cap is `months` now. A cap that has fallen below the
/// expiry takes effect after the grace, which runs from when that was recorded.
pub fn end(audit: &Audit, months: u8, now: Timestamp) -> Timestamp {
    let ceiling = months_after(audit.record.reviewed_at, months);
    let since = audit.shortened.filter(|it| *it <= now).unwrap_or(ceiling);
    since.checked_add(GRACE).unwrap_or(since).max(ceiling).min(audit.record.expires_at)
}
