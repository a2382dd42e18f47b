//! Tells a format 1 lock what it does not cover.

use super::{Terms, is_covered};
use crate::model::code::Code;
use crate::model::files::LOCK_FILE;
use crate::model::report::{Finding, Severity};
use crate::util::text::counted;

/// One warning for all of them, which fails nothing: a repository that passed must still pass.
pub(super) fn outdated(uncovered: &[(&str, &str)], terms: &Terms<'_>) -> Option<Finding> {
    const MOST: usize = 5;
    let needs_pin = |(id, path): &&(&str, &str)| {
        !terms.lock.items.names(id) && !is_covered(terms.lock, path) && !terms.owns(id, path)
    };
    let ids = Vec::from_iter(uncovered.iter().filter(needs_pin).map(|(id, _)| *id));
    let more = if ids.len() > MOST { ", and more" } else { "" };
    let message = format!(
        "this lock has format 1, and does not check {} that agents obey: {}{more}",
        counted(ids.len(), "item"),
        ids[..ids.len().min(MOST)].join(", ")
    );
    let mut finding = Finding::new(Code::CoverageOutdated, LOCK_FILE, message);
    finding.suggest("pin them as they are now", "git trust upgrade".to_owned());
    (!ids.is_empty()).then(|| finding.graded(Severity::Warning))
}
