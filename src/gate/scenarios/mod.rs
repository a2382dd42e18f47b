//! Each rule of the gate, in memory. The scenarios edit a stored lock that uses every section.

mod approvals;
mod floors;
mod frozen;
mod items;
mod watching;

use jiff::Timestamp;

use crate::lock::{Lock, LockFile};

const STORED: &str = include_str!("../../../fixtures/release-0.1.0/project/trust.lock");

fn now() -> Timestamp {
    "2024-03-01T00:00:00Z".parse().unwrap()
}

/// The stored lock after `edits`, which are separated by `;`. `[TABLE]` picks a table or adds it,
/// `KEY = VALUE` sets a key there, `-KEY` drops one, and `-` drops the table.
fn lock(edits: &str) -> Lock {
    let mut tables = Vec::from_iter(STORED.split("\n\n").map(|it| Vec::from_iter(it.lines())));
    let mut at = 0;
    for edit in edits.split(';').map(str::trim).filter(|it| !it.is_empty()) {
        if edit.starts_with('[') {
            at = tables.iter().position(|it| it.first() == Some(&edit)).unwrap_or(tables.len());
            tables.extend((at == tables.len()).then(|| vec![edit]));
        } else if edit == "-" {
            assert!(tables[at].len() > 1, "no such table in `{edits}`");
            tables[at].clear();
        } else {
            let key = edit.trim_start_matches('-').split(' ').next();
            tables[at].retain(|line| line.split(' ').next() != key);
            tables[at].extend((!edit.starts_with('-')).then_some(edit));
        }
    }
    let text = tables.concat().join("\n") + "\n";
    LockFile::parse("trust.lock", text.as_bytes()).unwrap_or_else(|it| panic!("{edits}: {it}")).lock
}

/// Lines that give an item other bytes.
const OTHER_BYTES: &str = r#"object = "1111111111111111111111111111111111111111";
    content = "sha256:1111111111111111111111111111111111111111111111111111111111111111""#;
