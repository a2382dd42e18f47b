//! How large a lock may be for each use, so that none takes a gigabyte of memory.

use crate::syntax::size;

/// For any lock.
const MAX_VALUES: usize = 1_000_000;
/// Each may get a finding, which takes far more room than its entry.
pub const MAX_ITEMS: usize = 50_000;
/// For one that is held several times over, or as a syntax tree. That is some 15,000 items.
const MAX_HELD_BYTES: usize = 16 << 20;
const MAX_HELD_VALUES: usize = 250_000;

pub const SHRINK: &str =
    "restore trust.lock from git, or split the project into folders with a lock each";

pub fn check_readable(text: &str) -> Result<(), String> {
    if text.len() > MAX_VALUES && size::marks(text, b"=,[") > MAX_VALUES {
        return Err(format!("it is over the limit of {MAX_VALUES} keys and values"));
    }
    Ok(())
}

/// `which` ends the sentence "… for a lock that".
pub fn check_held(text: &str, which: &str) -> Result<(), String> {
    let limit = match () {
        () if text.len() > MAX_HELD_BYTES => format!("{} MiB", MAX_HELD_BYTES >> 20),
        () if size::toml_fits(text, MAX_HELD_VALUES) => return Ok(()),
        () => format!("{MAX_HELD_VALUES} keys and values"),
    };
    Err(format!("it is over the limit of {limit} for a lock that {which}"))
}

/// Whether an error may carry a copy of the text, to show its place.
pub fn is_quotable(text: &str, offset: usize) -> bool {
    const MAX_LINE_BYTES: usize = 64 << 10;
    let (before, after) = text.as_bytes().split_at(offset.min(text.len()));
    let is_inside = |byte: &&u8| **byte != b'\n';
    let line = before.iter().rev().take_while(is_inside).chain(after.iter().take_while(is_inside));
    text.len() <= MAX_HELD_BYTES && line.count() <= MAX_LINE_BYTES
}
