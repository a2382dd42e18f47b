//! Sorts the files of a watched item into prose and programs. Whatever is not known to be prose is a program.

use std::collections::BTreeSet;

use crate::content::discover::{Found, Route};
use crate::content::files::Mode;
use crate::content::reach::{self, How, Reader, Site};
use crate::content::{Measurer, Node, Shape, is_lfs_pointer};
use crate::gate::abilities::Place;
use crate::gate::watch::Program;
use crate::model::digest::{ContentHash, Pin};
use crate::model::item::Kind;
use crate::scan::{Reading, Scan, parts_of};
use crate::util::{paths, text};

/// Text files that a build tool obeys.
const NOT_PROSE: &[&str] = &["cmakelists", "constraints", "requirements"];
/// Prose by custom, with no extension.
const PAPERS: &[&str] =
    &["AUTHORS", "CHANGELOG", "COPYING", "LICENCE", "LICENSE", "NOTICE", "README"];
const PICTURES: &[(&[&str], &[u8])] = &[
    (&["png"], b"\x89PNG"),
    (&["jpg", "jpeg"], b"\xff\xd8\xff"),
    (&["gif"], b"GIF8"),
    (&["webp"], b"RIFF"),
];
/// The scan lists no more unread files than this.
const MAX_UNREAD: usize = 1000;

struct File<'n> {
    node: &'n Node,
    /// From the item's folder; empty if the item is this file.
    inner: String,
    is_plain: bool,
    /// As git would store them. `None` if there are too many.
    bytes: Option<Vec<u8>>,
}

impl File<'_> {
    fn text(&self) -> Option<&str> {
        let bytes = self.bytes.as_deref().filter(|it| !is_lfs_pointer(it))?;
        text::decode(bytes).ok().filter(|it| !it.contains('\0'))
    }

    fn is_picture(&self) -> bool {
        let extension = paths::extension(&self.node.path).unwrap_or_default();
        let mut starts = PICTURES.iter().filter(|(names, _)| names.contains(&extension.as_str()));
        self.is_plain
            && starts.any(|(_, start)| self.bytes.as_ref().is_some_and(|it| it.starts_with(start)))
    }

    /// `None` for a program.
    fn reading(&self, found: &Found<'_>) -> Option<Reading> {
        let (name, extension) = (self.node.name(), paths::extension(&self.node.path));
        self.text().filter(|it| {
            self.is_plain && (found.route == Route::Imported || !it.starts_with("#!"))
        })?;
        let is_prose = reach::is_prose(name)
            && !NOT_PROSE
                .iter()
                .any(|it| name.to_ascii_lowercase().starts_with(it) && name.ends_with(".txt"));
        let is_config = matches!(extension.as_deref(), Some("toml" | "json"));
        match (self.inner.is_empty(), found.kind) {
            (true, _) if found.route == Route::Imported => Some(Reading::Document),
            (true, _) if is_prose => Some(Reading::Prompt),
            (true, Kind::Command | Kind::Agent) if is_config => Some(Reading::Prompt),
            // Such as `.cursorrules`.
            (true, Kind::Rule) if !name[1..].contains('.') => Some(Reading::Prompt),
            (false, _) if name.eq_ignore_ascii_case("SKILL.md") => Some(Reading::Prompt),
            // A dot-folder, or one that was watched by name, may hold the prompts of any agent.
            (false, kind)
                if is_prose
                    && (kind == Kind::Other
                        || self.inner.starts_with('.')
                        || self.inner.contains("/.")) =>
            {
                Some(Reading::Prompt)
            }
            (false, _) if is_prose || PAPERS.contains(&name) => Some(Reading::Document),
            _ => None,
        }
    }

    /// What it runs or sources, if it is a script.
    fn launches(&self) -> Vec<String> {
        let (file, start) = (self.node.path.as_str(), paths::parent(&self.node.path));
        let site = Site { file, seen_as: file, start, ..Site::default() };
        let all = self
            .text()
            .map(|it| reach::of_text(site, Reader::Item(Kind::Tool), it))
            .unwrap_or_default();
        let launched =
            all.into_iter().filter(|it| !matches!(it.how, How::Mention | How::Data | How::Limit));
        launched.map(|it| it.path).collect()
    }
}

fn program(file: &str, line: usize, what: String, bytes: &str) -> Program {
    let digest = ContentHash::of(bytes.as_bytes()).hex();
    Program { place: Place { file: file.to_owned(), line }, what, digest }
}

/// `pin` and `scan` are those of `found`.
pub fn of(measurer: &Measurer<'_>, found: &Found<'_>, pin: &Pin, scan: &Scan) -> Vec<Program> {
    sort(measurer, found, scan).unwrap_or_else(|| {
        vec![program("", 1, "text that could not be scanned".to_owned(), &format!("{pin:?}"))]
    })
}

/// `None` if the scan may have missed something in the prose.
fn sort(measurer: &Measurer<'_>, found: &Found<'_>, scan: &Scan) -> Option<Vec<Program>> {
    let is_folder = found.node.shape == Shape::Folder;
    let (mut kept, mut programs) = (Vec::new(), Vec::new());
    let (mut launched, mut whole) = (BTreeSet::new(), BTreeSet::new());
    launched.extend(found.launched.iter().map(|it| paths::file_name(it).to_owned()));
    let mut as_a_whole = |node: &Node, inner: &str| {
        let what = if is_folder {
            format!("the file {inner}")
        } else {
            "content that is not prose".to_owned()
        };
        whole.insert(if is_folder { inner } else { node.name() }.to_owned());
        Some(program(inner, 1, what, &format!("{:?}", measurer.measure(node).ok()?.pin)))
    };
    for listed in measurer.measure_files(found.node).ok()?.1 {
        let inner = if is_folder { listed.path } else { String::new() };
        let mut names = inner.split('/').filter(|it| !it.is_empty());
        let node = names.try_fold(found.node, |folder, name| folder.child(name).ok()?)?;
        let bytes = measurer.bytes(node, reach::MAX_BYTES);
        let file = File { node, inner, is_plain: listed.mode == Mode::Plain, bytes };
        let parts =
            file.reading(found).and_then(|it| parts_of(node.name(), file.text()?, it, scan));
        match parts.or_else(|| file.is_picture().then(Vec::new)) {
            Some(parts) => {
                let parts =
                    parts.into_iter().map(|it| program(&file.inner, it.line, it.what, &it.text));
                kept.push((node, Vec::from_iter(parts), file.inner));
            }
            None => {
                launched.extend(file.launches().iter().map(|it| paths::file_name(it).to_owned()));
                programs.push(as_a_whole(node, &file.inner)?);
            }
        }
    }
    for (node, parts, inner) in kept {
        // A shell runs a file whatever its name. Its folder is often a variable, so only the name is compared.
        match launched.contains(node.name()) {
            true => programs.push(as_a_whole(node, &inner)?),
            false => programs.extend(parts),
        }
    }
    let is_harmless = |it: &crate::scan::Evidence| {
        whole.contains(&it.file)
            && !["too many", "names over"].iter().any(|cut| it.what.contains(cut))
    };
    (scan.unread.len() < MAX_UNREAD && scan.unread.iter().all(is_harmless)).then_some(programs)
}
