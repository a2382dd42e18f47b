//! Whether the lock's copy of a followed policy can stand for that policy.

use crate::lock::{Lock, Policy, PolicyCopy};
use crate::model::code::Code;
use crate::model::digest;
use crate::model::files::LOCK_FILE;
use crate::model::report::Finding;

fn mended_by_sync(code: Code, message: String) -> Finding {
    let mut finding = Finding::new(code, LOCK_FILE, message);
    finding.suggest("copy the current policy", "git trust sync".to_owned());
    finding
}

/// Nothing has been checked against a policy that was never copied.
pub(super) fn never_copied(lock: &Lock) -> impl Iterator<Item = Finding> {
    let lacking = lock.imports.iter().filter(|(_, it)| it.is_followed && it.copy.is_none());
    lacking.map(|(name, _)| {
        let message =
            format!("the lock follows the policy of import `{name}`, and has no copy of it");
        mended_by_sync(Code::PolicyOutdated, message)
    })
}

/// `claimed` is the policy at the copy's commit, unless the upstream has none there.
pub fn judge(
    name: &str,
    copy: &PolicyCopy,
    claimed: Option<&Policy>,
    current: &Policy,
) -> Option<Finding> {
    let (start, commit) =
        (format!("the copy of the policy of import `{name}`"), digest::short(copy.commit));
    let differing = claimed.map(|it| copy.policy.differs_from(it).join(", "));
    let behind = copy.policy.falls_short_of(current).join(", ");
    let (code, why) = match differing {
        None => (
            Code::PolicyForged,
            format!("names commit {commit}, at which the import has no policy"),
        ),
        Some(keys) if !keys.is_empty() => {
            (Code::PolicyForged, format!("differs from commit {commit} in {keys}"))
        }
        Some(_) if behind.is_empty() => return None,
        Some(_) => (
            Code::PolicyOutdated,
            format!("is out of date: the import is now stricter in {behind}"),
        ),
    };
    Some(mended_by_sync(code, format!("{start} {why}")))
}
