//! Compares the installed copies of frozen plugins with the lock.

use std::path::{Path, PathBuf};

use crate::engine::observe::home::plugins::installed;
use crate::gate::{Terms, plugin};
use crate::model::report::Finding;

/// For each of `names` that is frozen, or could be revoked. It adds every path that it looked at to `reads`.
pub fn judge<'n>(
    names: impl IntoIterator<Item = &'n str>,
    project: &Path,
    terms: &Terms<'_>,
    reads: &mut Vec<PathBuf>,
) -> Vec<Finding> {
    let mut findings = Vec::new();
    for name in names {
        let record = terms.lock.plugins.get(name);
        if record.is_none() && terms.lock.revoked.is_empty() {
            continue;
        }
        let copies = installed(name, record.map(|it| &it.content), project, reads);
        findings.extend(copies.iter().filter_map(|it| plugin::judge(name, record, it, terms)));
    }
    findings
}
