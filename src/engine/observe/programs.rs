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
use crate::scan::{Evidence, MAX_LISTED, Reading, Scan, parts_of};
use crate::util::{paths, text};

/// Text files that a build tool obeys.
const NOT_PROSE: &[&str] = &["cmakelists", "constraints", "requirements"];
/// Prose by custom, with no extension.
const PAPERS: &[&str] =
    &["AUTHORS", "CHANGELOG", "COPYING", "LICENCE", "LICENSE", "NOTICE", "README"];
/// Their extensions, and the bytes that they start with.
const INERT_FILES: &[(&[&str], &[u8])] = &[
    (&["png"], b"\x89PNG"),
    (&["jpg", "jpeg"], b"\xff\xd8\xff"),
    (&["gif"], b"GIF8"),
    (&["webp"], b"RIFF"),
    (&["ds_store"], b"\0\0\0\x01Bud1"),
];
const MAX_HOPS: usize = 16;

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

    /// Whether it is a picture, the Finder's litter, or empty.
    fn is_inert(&self) -> bool {
        if self.is_plain && self.bytes.as_ref().is_some_and(Vec::is_empty) {
            return true;
        }
        let extension =
            self.node.name().rsplit('.').next().unwrap_or_default().to_ascii_lowercase();
        let mut starts =
            INERT_FILES.iter().filter(|(names, _)| names.contains(&extension.as_str()));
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
            (true, Kind::Rule) if !name.chars().skip(1).any(|it| it == '.') => {
                Some(Reading::Prompt)
            }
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
        let reader = if reach::is_prose(file) { Reader::Sourced } else { Reader::Item(Kind::Tool) };
        let all = self.text().map(|it| reach::of_text(site, reader, it)).unwrap_or_default();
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

/// The names of the files that are launched. Their folder is often a variable, so it is not compared.
#[derive(Default)]
struct Launched {
    names: BTreeSet<String>,
    /// What follows the last `*` of a pattern.
    endings: BTreeSet<String>,
}

impl Launched {
    fn add(&mut self, paths: &[String]) {
        for name in paths.iter().map(|it| paths::file_name(it)) {
            match name.rsplit_once('*') {
                Some((_, ending)) => self.endings.insert(ending.to_owned()),
                None => self.names.insert(name.to_owned()),
            };
        }
    }

    fn has(&self, name: &str) -> bool {
        let mut endings = name.char_indices().map(|(at, _)| &name[at..]).chain([""]);
        self.names.contains(name) || endings.any(|it| self.endings.contains(it))
    }
}

/// `None` if the scan may have missed something in the prose.
fn sort(measurer: &Measurer<'_>, found: &Found<'_>, scan: &Scan) -> Option<Vec<Program>> {
    let is_folder = found.node.shape == Shape::Folder;
    let (mut kept, mut programs) = (Vec::new(), Vec::new());
    // The files in which it does not matter what the scan could not read.
    let (mut launched, mut settled) = (Launched::default(), BTreeSet::new());
    launched.add(&found.launched);
    let scanned_as =
        |file: &File<'_>| if is_folder { &file.inner } else { file.node.name() }.to_owned();
    let as_a_whole = |file: &File<'_>| {
        let what = if is_folder {
            format!("the file {}", file.inner)
        } else {
            "content that is not prose".to_owned()
        };
        Some(program(&file.inner, 1, what, &format!("{:?}", measurer.measure(file.node).ok()?.pin)))
    };
    for listed in measurer.measure_files(found.node).ok()?.1 {
        let inner = if is_folder { listed.path } else { String::new() };
        let mut names = inner.split('/').filter(|it| !it.is_empty());
        let node = names.try_fold(found.node, |folder, name| folder.child(name).ok()?)?;
        let bytes = measurer.bytes(node, reach::MAX_BYTES);
        let file = File { node, inner, is_plain: listed.mode == Mode::Plain, bytes };
        let parts =
            file.reading(found).and_then(|it| parts_of(node.name(), file.text()?, it, scan));
        settled.extend(parts.is_none().then(|| scanned_as(&file)));
        match parts.or_else(|| file.is_inert().then(Vec::new)) {
            Some(parts) => {
                let parts =
                    parts.into_iter().map(|it| program(&file.inner, it.line, it.what, &it.text));
                kept.push((Vec::from_iter(parts), File { bytes: None, ..file }));
            }
            None => {
                launched.add(&file.launches());
                programs.push(as_a_whole(&file)?);
            }
        }
    }
    // A shell runs a file whatever its name, and that file may run another.
    for hops in 0.. {
        let run = Vec::from_iter(kept.extract_if(.., |(_, file)| launched.has(file.node.name())));
        if run.is_empty() {
            break;
        }
        (hops < MAX_HOPS).then_some(())?;
        for (_, file) in run {
            let file = File { bytes: measurer.bytes(file.node, reach::MAX_BYTES), ..file };
            launched.add(&file.launches());
            settled.insert(scanned_as(&file));
            programs.push(as_a_whole(&file)?);
        }
    }
    programs.extend(kept.into_iter().flat_map(|(parts, _)| parts));
    let is_harmless = |it: &Evidence| {
        settled.contains(&it.file)
            && !["too many", "names over"].iter().any(|cut| it.what.contains(cut))
    };
    (scan.unread.len() < MAX_LISTED && scan.unread.iter().all(is_harmless)).then_some(programs)
}
