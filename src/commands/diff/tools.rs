//! Shows a change to a server's stored tools as the text that a model would read.

use std::collections::BTreeSet;

use crate::content::compare::hunks;
use crate::engine::evidence::frozen;
use crate::engine::review::sides::Sides;
use crate::gate::change::Change;
use crate::gate::frozen::hidden_text;
use crate::lock::Section;
use crate::model::file_change::{FileChange, FileEdit};
use crate::util::text::visible;

pub fn show(change: &mut Change, sides: &Sides) {
    if change.section != Section::Tools {
        return;
    }
    let [old, new] =
        [(&sides.old, &sides.base), (&sides.new, &sides.head)].map(|(file, snapshot)| {
            Some(frozen::tools(snapshot, file.as_ref()?.lock.tools.get(&change.name)?))
        });
    let new = match new {
        Some(Ok(new)) => new,
        Some(Err(why)) => return change.note(format!("they are not shown: {why}")),
        None => return,
    };
    change.warnings.extend(hidden_text(&change.name, &new));
    let (old, new) = (old.and_then(Result::ok).unwrap_or_default().parts(), new.parts());
    let titles = BTreeSet::from_iter(old.keys().chain(new.keys()));
    let changed = titles.into_iter().filter(|it| old.get(*it) != new.get(*it)).map(|title| {
        let [before, after] = [&old, &new].map(|parts| {
            let lines = parts.get(title).into_iter().flat_map(|it| it.split_terminator('\n'));
            String::from_iter(lines.map(|line| format!("{}\n", visible(line))))
        });
        FileChange {
            path: format!("{}, {}", change.name, visible(title)),
            change: match () {
                () if before.is_empty() => FileEdit::Added,
                () if after.is_empty() => FileEdit::Removed,
                () => FileEdit::Changed,
            },
            old_mode: None,
            new_mode: None,
            diff: Some(hunks(&before, &after, 2)),
            withheld: None,
        }
    });
    change.files = changed.collect();
}
