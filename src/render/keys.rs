//! Publishers' keys, for a terminal.

use super::terminal::fields;
use crate::commands::keys::Keys;

pub fn keys(all: &Keys) -> String {
    if all.keys.is_empty() {
        return "The lock has no keys. `git trust key add` adds one.\n".to_owned();
    }
    let tables = all.keys.iter().map(|key| {
        let rows = [
            ("status", Some(key.status.to_string())),
            ("reason", key.reason.clone()),
            ("type", Some(key.sort.clone())),
            ("subject", key.subject.clone()),
            ("fingerprint", Some(key.fingerprint.to_string())),
            ("paths", Some(key.paths.join(", "))),
            ("valid from", key.valid_from.map(|time| format!("{time:.0}"))),
            ("valid until", key.valid_until.map(|time| format!("{time:.0}"))),
            ("signer of", Some(crate::util::text::counted(key.items, "item"))),
        ];
        fields(
            &key.name,
            &Vec::from_iter(rows.into_iter().filter_map(|(name, it)| Some((name, it?)))),
        )
    });
    tables.collect()
}
