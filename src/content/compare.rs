//! Which files of an item differ, and how. All text that leaves here has its secrets hidden.

use std::collections::BTreeMap;
use std::time::Duration;

use super::config::Entry;
use super::config::mask;
use super::config::redact::Redactor;
use super::files::{FileId, Mode};
use crate::model::file_change::{FileChange, FileEdit};
use crate::model::item::Kind;
use crate::util::paths;

/// Larger files are named but not shown.
pub const MAX_SHOWN_BYTES: u64 = 1 << 20;

/// The files of one side, and a way to read each.
pub struct Side<'a> {
    pub files: &'a [FileId],
    pub read: &'a dyn Fn(&FileId) -> Option<Vec<u8>>,
}

/// A file's text, or why it has none to show.
pub fn as_text(bytes: Vec<u8>) -> Result<String, &'static str> {
    let nuls = bytes.iter().filter(|byte| **byte == 0).count();
    // One stray NUL must not keep a script from its reviewer.
    let is_binary = nuls > bytes.len() / 1000 + 2
        || (nuls > 0 && str::from_utf8(&bytes).is_err() && !bytes.starts_with(b"#!"));
    match () {
        () if bytes.len() as u64 > MAX_SHOWN_BYTES => Err("too large to show"),
        () if is_binary => Err("binary"),
        () => Ok(String::from_utf8_lossy(&bytes).into_owned()),
    }
}

pub fn files(item: &str, old: &Side<'_>, new: &Side<'_>) -> Vec<FileChange> {
    let mut pairs: BTreeMap<&str, [Option<&FileId>; 2]> = BTreeMap::new();
    for (at, side) in [old, new].into_iter().enumerate() {
        side.files.iter().for_each(|file| pairs.entry(&file.path).or_default()[at] = Some(file));
    }
    let changed = pairs.into_iter().filter(|(_, [before, after])| before != after).map(
        |(path, [before, after])| {
            let path = paths::join(item, path);
            let change = match (before, after) {
                (None, _) => FileEdit::Added,
                (_, None) => FileEdit::Removed,
                (Some(before), Some(after)) if before.blob == after.blob => FileEdit::Mode,
                _ => FileEdit::Changed,
            };
            let read = |side: &Side<'_>, file: Option<&FileId>| {
                as_text(
                    file.map_or(Some(Vec::new()), side.read)
                        .ok_or("too large, or git does not have it")?,
                )
            };
            let diff = (change != FileEdit::Mode)
                .then(|| hidden_diff(&path, &read(old, before)?, &read(new, after)?))
                .transpose();
            let mode = |file: Option<&FileId>| file.map(|file| Mode::octal(file.mode));
            FileChange {
                path,
                change,
                old_mode: mode(before),
                new_mode: mode(after),
                withheld: diff.as_ref().err().copied(),
                diff: diff.ok().flatten(),
            }
        },
    );
    changed.collect()
}

pub fn entries(id: &str, old: Option<&Entry>, new: Option<&Entry>) -> FileChange {
    let change = match (old, new) {
        (None, _) => FileEdit::Added,
        (_, None) => FileEdit::Removed,
        _ => FileEdit::Changed,
    };
    let diff = if old.or(new).is_some_and(is_masked) {
        let [old, new] =
            [old, new].map(|entry| entry.map(|it| shown_entry(it) + "\n").unwrap_or_default());
        Some(hunks(&old, &new, 3)).filter(|it| !it.is_empty()).ok_or("it may hold secrets")
    } else {
        let [old, new] = [old, new]
            .map(|entry| entry.map(|entry| format!("{:#}\n", entry.value)).unwrap_or_default());
        hidden_diff("entry.json", &old, &new)
    };
    FileChange {
        path: id.to_owned(),
        change,
        old_mode: None,
        new_mode: None,
        withheld: diff.as_ref().err().copied(),
        diff: diff.ok(),
    }
}

/// A helper such as `apiKeyHelper` is a bare command, which may hold the key that it prints.
fn is_masked(entry: &Entry) -> bool {
    entry.setting.is_some() || (entry.kind == Kind::Setting && entry.value.is_string())
}

/// An entry as JSON that is safe to show.
pub fn shown_entry(entry: &Entry) -> String {
    if is_masked(entry) {
        return format!("{:#}", mask::masked(&[], &entry.value));
    }
    Redactor::default().redact("entry.json", &format!("{:#}", entry.value)).unwrap_or_default()
}

fn hidden_diff(path: &str, old: &str, new: &str) -> Result<String, &'static str> {
    let mut redactor = Redactor::default();
    let (old, new) =
        redactor.redact(path, old).zip(redactor.redact(path, new)).ok_or("it may hold secrets")?;
    Some(hunks(&old, &new, 3))
        .filter(|hunks| !hunks.is_empty())
        .ok_or("no difference that can be shown as text")
}

/// Lines end at LF alone, so that a carriage return shows as the change that it is.
pub fn hunks(old: &str, new: &str, context: usize) -> String {
    let [old, new] = [old, new].map(|text| text.split_inclusive('\n').collect::<Vec<_>>());
    let diff =
        similar::TextDiff::configure().timeout(Duration::from_secs(1)).diff_slices(&old, &new);
    let mut text = String::new();
    for hunk in diff.unified_diff().context_radius(context).iter_hunks() {
        text += &format!("{}\n", hunk.header());
        for change in hunk.iter_changes() {
            let line: &str = change.value();
            text += &format!(
                "{}{line}{}",
                change.tag(),
                if line.ends_with('\n') { "" } else { "\n\\ No newline at end of file\n" }
            );
        }
    }
    text
}
