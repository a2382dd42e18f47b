//! Files beside an item in its source, which the item names and `add` does not bring.

use std::collections::BTreeMap;

use crate::content::Snapshot;
use crate::engine::project::Project;
use crate::engine::sources::item_files::ItemFiles;
use crate::lock::Source;
use crate::util::{paths, text};

const MAX_NAMED: usize = 10;
const MAX_PATH_BYTES: usize = 1024;

/// A line for each that the project lacks, with the command that brings it.
pub fn missing(
    project: &Project,
    upstream: &Snapshot,
    source: &Source,
    id: &str,
    item: &ItemFiles,
    is_here: &dyn Fn(&str) -> bool,
) -> Vec<String> {
    let mut needed = BTreeMap::new();
    for (file, bytes) in &item.files {
        let content = str::from_utf8(bytes).unwrap_or_default();
        let folders = [&source.path, id].map(|top| paths::join(top, &file.path));
        // A path may start beside the file that names it, or at the top of the skill.
        let starts = [folders.each_ref().map(|it| paths::parent(it)), [&source.path, id]];
        for typed in upward_paths(content) {
            let found = starts.iter().find_map(|[there, here]| {
                let there = paths::normalize(there, typed)?;
                upstream.follow(&there).ok()?.0?;
                Some((there, paths::normalize(here, typed)?))
            });
            needed.extend(found.filter(|(there, here)| {
                !paths::touches(there, &source.path) && !there.is_empty() && !is_here(here)
            }));
        }
    }
    let lines = needed.iter().take(MAX_NAMED).map(|(there, here)| {
        let [url, rev, path] =
            [&source.url, &source.reference, there].map(|it| text::shell_word(it));
        let command =
            format!("git trust add {url} --rev {rev} --path {path} --to {}", project.word(here));
        format!("{id} names {here}, which is not here. To bring it: {command}")
    });
    let more = needed.len().saturating_sub(MAX_NAMED);
    let rest = (more > 0).then(|| format!("{id} names {more} more such files."));
    lines.chain(rest).collect()
}

/// Each path in `content` from its first `../` on, so that `$SKILL_DIR/../a` counts too.
fn upward_paths(content: &str) -> impl Iterator<Item = &str> {
    let words = content.split(|c: char| !c.is_alphanumeric() && !"._-/@+".contains(c));
    let paths = words.filter_map(|word| Some(word[word.find("../")?..].trim_end_matches('.')));
    paths.filter(|path| path.len() <= MAX_PATH_BYTES)
}
