//! The verdict on a marketplace's plugin that a setting enables.

use super::Terms;
use crate::lock::Plugin;
use crate::model::code::Code;
use crate::model::digest::{self, ContentHash};
use crate::model::error::Result;
use crate::model::report::Finding;

/// What an agent has of the plugin in the user's home.
pub enum Installed {
    /// A copy of its files, with each hash that it may count as.
    Files { path: String, hashes: Result<Vec<ContentHash>> },
    /// Its entry in the agent's copy of the marketplace.
    Listing { path: String, digest: Option<ContentHash> },
}

/// The setting `id` fails if the plugin that it enables is frozen at revoked bytes.
pub(super) fn of_setting(id: &str, path: &str, terms: &Terms<'_>) -> Option<Finding> {
    let (name, record) = terms.lock.plugin_of(id)?;
    terms.revoked(&format!("the plugin {name}"), path, &record.content)
}

/// With no `record`, only revoked bytes fail.
pub fn judge(
    name: &str,
    record: Option<&Plugin>,
    installed: &Installed,
    terms: &Terms<'_>,
) -> Option<Finding> {
    let (path, what) = match installed {
        Installed::Files { path, hashes: Err(error) } => {
            let message = format!("the plugin {name} in {path} was not checked: {}", error.message);
            return record.map(|_| Finding::new(error.code, path, message));
        }
        Installed::Files { path, hashes: Ok(hashes) } => {
            let id = format!("the plugin {name} in {path}");
            let revoked = hashes.iter().find_map(|it| terms.revoked(&id, path, it));
            if revoked.is_some() || hashes.contains(&record?.content) {
                return revoked;
            }
            (path, "the installed copy")
        }
        Installed::Listing { digest, .. } if *digest == record?.listing => return None,
        Installed::Listing { path, .. } => (path, "the marketplace's entry"),
    };
    let commit = digest::short(record?.commit);
    let message =
        format!("{what} of the plugin {name}, in {path}, is not what was frozen at {commit}");
    let mut finding = Finding::new(Code::ContentChanged, path, message);
    finding.advise("if yours is older or was edited, uninstall the plugin and install it again");
    finding.suggest("review a newer version, and take it", "git trust sync --update".to_owned());
    Some(finding)
}
