//! Reads an item's files, each by its kind, and gathers the facts in them.

mod code;
mod commands;
mod config;
mod contacts;
mod declared;
mod download;
mod files;
mod frontmatter;
mod install;
mod manifest;
mod markdown;
mod origin;
mod reader;
mod secrets;
mod sentence;
mod settings;

use std::borrow::Cow;
use std::collections::BTreeSet;

use serde_json::Value as Json;

use self::code::Language;
use self::reader::Reader;
use super::facts::{Cue, DOUBT, SURE};
use super::phrase::{BOOK, Scope};
use super::{Scan, Source, hidden, verdict};
use crate::model::capability::Capability;
use crate::model::item::Kind;
use crate::syntax::config::parse_leniently;
use crate::util::{paths, text};
pub use declared::plain_key;
pub use frontmatter::declared_list;
pub use install::LAUNCHES;
pub use reader::MAX_LISTED;

pub struct File {
    /// From the item's folder; for an item that is one file, its name.
    pub path: String,
    /// Or else why it was not read.
    pub bytes: Result<Vec<u8>, &'static str>,
}

/// Scans the files of one item.
pub fn of_files(files: &[File]) -> Scan {
    let signs = super::rosette::Signs::of(files);
    let mut files = Vec::from_iter(files);
    files.sort_by_key(|file| (!file.path.eq_ignore_ascii_case("SKILL.md"), &file.path));
    let main =
        files.first().filter(|it| files.len() == 1 || it.path.eq_ignore_ascii_case("SKILL.md"));
    let main_text = main.and_then(|file| file.bytes.as_deref().ok()).map(String::from_utf8_lossy);
    let manifests = files.iter().filter(|it| paths::file_name(&it.path) == "plugin.json");
    let declared = BTreeSet::from_iter(manifests.flat_map(|it| declared_prompts(it)));
    let (mut reader, mut inner_names, mut inner_routes) =
        (Reader::default(), Vec::new(), Vec::new());
    for file in &files {
        let is_main = main.is_some_and(|main| main.path == file.path);
        // What the main file points to is part of the job, unless it is a licence.
        let is_named = || {
            !file.path.starts_with("LICENSE")
                && main_text.as_ref().is_some_and(|text| text.contains(&file.path))
        };
        reader.enter(&file.path, is_main, !is_main && is_incidental(&file.path) && !is_named());
        let inner = inner_name(&file.path, &declared).filter(|_| files.len() > 1);
        reader.names_a_skill = inner.map(|_| false);
        match &file.bytes {
            Ok(bytes) => reader.bytes(bytes),
            Err(_) if is_media(&file.path) => {}
            Err(why) => reader.give_up(1, why),
        }
        if let Some(name) = inner {
            inner_names.extend([name.to_owned()].into_iter().chain(reader.stated_name.take()));
        }
        // Whether it is a router depends on its own signs alone, so only then is it read by itself.
        if reader.names_a_skill == Some(true) {
            let alone = Some(of_files(std::slice::from_ref(file))).filter(Scan::is_router);
            inner_routes.extend(alone.into_iter().flat_map(|it| it.expansion.routes));
        }
    }
    inner_routes.truncate(reader::MAX_LISTED);
    Scan { signs, inner_routes, inner_names, ..verdict::judge(reader.finish()) }
}

/// The name of the skill, command or agent that is at `path` inside an item.
fn inner_name<'p>(path: &'p str, declared: &BTreeSet<String>) -> Option<&'p str> {
    if paths::file_name(path).eq_ignore_ascii_case("SKILL.md") {
        return Some(paths::file_name(paths::parent(path))).filter(|it| !it.is_empty());
    }
    let mut places = paths::ancestors(path).chain([path, ""]);
    let is_prompt = places.any(|it| matches!(it, "commands" | "agents") || declared.contains(it));
    path.strip_suffix(".md").filter(|_| is_prompt).map(paths::file_name)
}

/// The files and folders at which a plugin's manifest puts its commands and agents.
fn declared_prompts(manifest: &File) -> Vec<String> {
    let source = String::from_utf8_lossy(manifest.bytes.as_deref().unwrap_or_default());
    let top =
        parse_leniently(&manifest.path, source.trim_start_matches(text::BOM)).unwrap_or_default();
    let values = [&top["commands"], &top["agents"]].into_iter().flat_map(|value| match value {
        Json::Array(list) => Vec::from_iter(list),
        Json::Object(map) => Vec::from_iter(map.values().map(|it| &it["source"])),
        one => vec![one],
    });
    values.filter_map(|it| paths::normalize("", it.as_str()?)).collect()
}

/// Scans one server, hook or setting, which stands at `line` of the config named `file`.
pub fn of_entry(file: &str, line: usize, kind: Kind, entry: &Json) -> Scan {
    let mut reader = Reader::default();
    reader.enter(file, false, false);
    reader.source = Source::Declared;
    let spots = hidden::find(file, &entry.to_string());
    reader.facts.hidden.extend(spots.into_iter().map(|spot| super::Hidden { line, ..spot }));
    reader.as_run(true, |reader| reader.entry(entry, kind, line));
    verdict::judge(reader.finish())
}

/// Tests, credits and histories tell about an item, and are no part of what it has an agent do.
fn is_incidental(path: &str) -> bool {
    let path = path.to_ascii_lowercase();
    let name = paths::file_name(&path);
    let stem = name.split('.').next().unwrap_or(name);
    let is_paper = matches!(paths::extension(name).as_deref(), None | Some("md" | "txt" | "yaml"));
    let is_loaded = ["commands/", "agents/", "hooks/"].iter().any(|it| path.starts_with(it));
    if is_loaded || name == "skill.md" {
        return false;
    }
    paths::parent(&path).split('/').any(|folder| BOOK.lists("test_folder", folder))
        || name.starts_with("test_")
        || [".test.", ".spec.", "_test."].iter().any(|mark| name.contains(mark))
        || (is_paper && BOOK.lists("paperwork", stem))
}

/// Whether a script works on a page's elements, and has nothing that only a runtime outside a browser offers.
fn is_for_a_page(text: &str) -> bool {
    let has = |marks: &[&str]| marks.iter().any(|it| text.contains(it));
    has(&[
        "document.querySelector",
        "document.getElement",
        "document.createElement",
        "addEventListener(",
    ]) && !has(&["#!/", "require", "import", "process", "Deno", "Bun"])
}

fn is_media(path: &str) -> bool {
    paths::extension(path).is_some_and(|extension| BOOK.lists("media", &extension))
}

impl Reader {
    fn bytes(&mut self, bytes: &[u8]) {
        let decoded = text::decode(bytes).ok().filter(|text| !text.contains('\0'));
        if decoded.is_none() || bytes.starts_with(b"version https://git-lfs") {
            // A script stays one, whatever it is called.
            let is_text =
                !bytes.iter().take(4096).any(|byte| *byte < b'\t') && !bytes.starts_with(b"%PDF");
            if is_media(&self.file) && (decoded.is_some() || !is_text) {
                return;
            }
            self.give_up(
                1,
                text::decode(bytes)
                    .err()
                    .filter(|it| it.contains("UTF-16"))
                    .unwrap_or("it is not UTF-8 text"),
            );
            // One stray byte must not hide the rest of a text.
            if bytes.iter().filter(|byte| **byte == 0).count() > bytes.len() / 100 + 1 {
                return;
            }
        }
        let text = decoded.map_or_else(|| String::from_utf8_lossy(bytes), Cow::Borrowed);
        let text = text.strip_prefix(text::BOM).unwrap_or(&text);
        self.facts.hidden.extend(hidden::find(&self.file, text));
        // A model reads through characters that take no space, so the rules must too.
        let is_noise = |c: char| c == '\r' || (!c.is_ascii() && text::is_hidden(c));
        if text.contains(is_noise) {
            let text = text.replace("\r\n", "\n");
            // Python and Markdown end a line at a lone carriage return, and a shell does not.
            if let Some(at) = text.find('\r') {
                self.give_up(
                    text::line_at(&text, at),
                    "it has a lone carriage return; save it with LF or CRLF",
                );
            }
            let line_end = if text.contains('\n') { " " } else { "\n" };
            self.text(&text.replace('\r', line_end).replace(is_noise, ""));
        } else {
            self.text(text);
        }
    }

    fn text(&mut self, text: &str) {
        let name = paths::file_name(&self.file).to_ascii_lowercase();
        let extension = paths::extension(&name).unwrap_or_default();
        let is_document = matches!(extension.as_str(), "md" | "mdc" | "mdx" | "markdown");
        let language = Language::named(&extension).or_else(|| Language::of_shebang(text));
        match language.filter(|_| !is_document) {
            Some(language) => {
                match language == Language::JavaScript && is_for_a_page(text) {
                    true => self.note(
                        Capability::ExecuteShell,
                        DOUBT,
                        1,
                        "ships a script for a web page",
                    ),
                    false => self.runs_as_script(),
                }
                let is_shell = language == Language::Shell;
                self.as_run(is_shell, |reader| reader.source_code(language, text, 1, true));
            }
            None if self.manifest(&name, text) => {}
            None if matches!(extension.as_str(), "json" | "jsonc" | "hook") => {
                self.as_run(true, |reader| reader.json(text, 1, true))
            }
            None if extension == "toml" && self.is_main => self.toml_prompt(text),
            None if name.starts_with(".env") || extension == "env" => self.variables(text),
            None if BOOK.lists("data_file", &extension) => self.data_file(text),
            None if name.starts_with("dockerfile") || name == "makefile" => self.recipe(text, 1),
            None if !is_document
                && (text.starts_with("#!") || BOOK.lists("script_file", &extension)) =>
            {
                self.runs_as_script();
                self.give_up(1, "it is in a language that the scanner does not parse");
                if matches!(extension.as_str(), "ps1" | "bat" | "cmd") {
                    self.shell(text, 1);
                } else {
                    self.code(text, 1, Scope::Script);
                }
            }
            None if BOOK.lists("source_file", &extension) => self.code(text, 1, Scope::Code),
            None => self.document(text),
        }
    }

    fn runs_as_script(&mut self) {
        self.is_script = !self.file.contains("example");
        self.note(Capability::ExecuteShell, SURE, 1, "ships a script");
        self.note(Cue::Tooling, SURE, 1, "ships a script");
        self.note(Capability::WriteFiles, DOUBT, 1, "ships a script");
    }
}
