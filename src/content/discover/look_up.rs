//! Turns one reference into the items that it means.

use std::collections::HashSet;
use std::rc::Rc;

use super::Route;
use super::agent_folders::is_an_agents;
use super::reached::{Follower, Source};
use super::walk::{Way, locked};
use super::{dialect_at, skill_file};
use crate::content::agents::{self, Place, Slot, plugins};
use crate::content::reach::{self, How, Part, Reader, Reference, Site, glob, is_prose};
use crate::content::{Node, Shape};
use crate::model::item::Kind;
use crate::syntax::shell::has_script_extension;
use crate::util::paths;

/// A script that imports more files than this, outside agents' folders, is the project's own program.
const MAX_IMPORTED: usize = 64;
/// A folder that more items name than this is not walked again to record each of them.
const MAX_WALKS: usize = 8;
const MODULE_EXTENSIONS: &[&str] =
    &["js", "ts", "tsx", "jsx", "mjs", "cjs", "mts", "cts", "json", "rb"];
/// Package managers fill these.
const INSTALLED: &[&str] = &["node_modules", ".venv", "venv", "vendor"];

/// The files that an import of `path` may mean.
fn candidates(how: &How, path: &str) -> Vec<String> {
    if *how == How::Python {
        return vec![format!("{path}.py"), paths::join(path, "__init__.py")];
    }
    let extension = paths::extension(path).unwrap_or_default();
    let mut found = vec![path.to_owned()];
    if MODULE_EXTENSIONS.contains(&extension.as_str()) {
        // TypeScript names a module by the file that it is compiled to.
        if let Some(stem) = path.strip_suffix("js") {
            found.extend([format!("{stem}ts"), format!("{stem}tsx")]);
        }
    } else {
        found.extend(MODULE_EXTENSIONS.iter().map(|it| format!("{path}.{it}")));
        found.extend(
            MODULE_EXTENSIONS[..6].iter().map(|it| paths::join(path, &format!("index.{it}"))),
        );
    }
    // A script reads it for the version, and it changes with every dependency.
    found.retain(|it| paths::file_name(it) != "package.json");
    found
}

fn place_of(part: Part) -> Place {
    let files = |kind| Place::Slot(Slot::Files(kind));
    match part {
        Part::Skills => Place::Slot(Slot::Skills),
        Part::Rules => files(Kind::Rule),
        Part::Commands => files(Kind::Command),
        Part::Agents => files(Kind::Agent),
        Part::Tools => files(Kind::Tool),
        Part::Policies => files(Kind::Setting),
        Part::Manifest | Part::Plugin => files(Kind::Plugin),
        Part::Hooks => Place::Slot(agents::HOOK_FILE),
        Part::Servers => agents::MCP,
        Part::Launchers => agents::LAUNCHER,
    }
}

impl<'s> Follower<'s, '_> {
    /// What is at `path`, and the way to it. Each link on that way becomes an alias.
    fn node_at<'w>(
        &mut self,
        source: &'w Source<'s>,
        path: &str,
    ) -> Option<(&'s Node, Way<'s, 'w>)> {
        self.probe(source, path.to_owned());
        let (nearest, rest) = self.walk.snapshot.nearest(path).ok()?;
        if nearest.shape != Shape::Link && !rest.is_empty() {
            return None;
        }
        let is_ignored = nearest.is_ignored().unwrap_or(false);
        if is_ignored && path.split('/').any(|it| INSTALLED.contains(&it)) {
            return None;
        }
        let way = Way { is_personal: source.is_personal || is_ignored, ..source.way() };
        if nearest.shape != Shape::Link {
            return Some((nearest, way));
        }
        let end =
            self.walk.follow(path, way).map_err(|error| self.walk.note(way, Err(error))).ok()??;
        Some((
            end,
            Way { is_personal: way.is_personal || end.is_ignored().unwrap_or(false), ..way },
        ))
    }

    pub(super) fn file_at<'w>(
        &mut self,
        source: &'w Source<'s>,
        path: &str,
    ) -> Option<(&'s Node, Way<'s, 'w>)> {
        self.node_at(source, path).filter(|(node, _)| node.shape == Shape::File)
    }

    /// Returns whether anything is there.
    pub(super) fn look_up(
        &mut self,
        source: &Source<'s>,
        how: &How,
        path: &str,
        follows_imports: bool,
    ) -> bool {
        match how {
            How::Run if path.ends_with('/') => {
                self.program_folder(source, path.trim_end_matches('/'))
            }
            How::Run => self.file(source, path, Some(Reader::Item(Kind::Tool))),
            How::Sourced => self.file(source, path, Some(Reader::Sourced)),
            How::Module | How::Python => {
                let reader = Some(if source.entry.is_some() {
                    Reader::Item(Kind::Tool)
                } else {
                    Reader::Module
                });
                let reader = reader.filter(|_| follows_imports);
                candidates(how, path).iter().filter(|it| self.file(source, it, reader)).count() > 0
            }
            How::Import => self.file(source, path, Some(Reader::Imported)),
            How::Data => self.file(source, path, None),
            How::Mention => self.mention(source, path),
            How::Part(part) => self.part(source, path, *part),
            How::Each(part) => self.each(source, path, *part),
            How::Limit | How::Task { .. } | How::Unresolved | How::Guessed => false,
        }
    }

    fn file(&mut self, source: &Source<'s>, path: &str, reader: Option<Reader>) -> bool {
        let Some((file, way)) = self.file_at(source, path) else { return false };
        // An agent's config is pinned entry by entry already.
        let is_split = dialect_at(&file.path).is_some() && !file.name().starts_with(".env");
        if is_split || std::ptr::eq(file, source.node) || file.is_placeholder().unwrap_or(false) {
            return true;
        }
        let is_run = matches!(reader, Some(Reader::Item(_) | Reader::Sourced | Reader::Module));
        let is_prompt = matches!(source.reader, Reader::Item(kind) if kind.is_prose())
            && source.entry.is_none();
        let is_imported = reader == Some(Reader::Imported)
            || (reader.is_none() && is_prompt && is_prose(&source.node.path));
        let kind = match reader {
            _ if is_run => Kind::Tool,
            _ if is_prose(&file.path) => Kind::Rule,
            _ if is_imported => Kind::Other,
            _ if has_script_extension(&file.path) => Kind::Tool,
            _ => Kind::Other,
        };
        self.spend(file.path.len() + 2 * source.id.len() + 256);
        self.walk.add_by(
            if is_imported { Route::Imported } else { Route::Named },
            file,
            kind,
            None,
            way,
        );
        // What git ignores and a shared item runs is the output of a build.
        let is_read = way.is_personal == source.is_personal
            && (is_run || kind != Kind::Other || paths::extension(&file.path).is_none());
        if let Some(reader) = reader.filter(|_| is_read) {
            let start = if reader == Reader::Module {
                source.site.start
            } else {
                paths::parent(&file.path)
            };
            locked(&self.walk.sources).push(Source {
                id: file.path.clone(),
                node: file,
                reader,
                entry: None,
                site: Site { file: &file.path, seen_as: &file.path, start, ..source.site },
                is_personal: way.is_personal,
                references: None,
            });
        }
        true
    }

    /// A folder that is handed to an interpreter. Only what it starts with is followed, since it may be all source.
    fn program_folder(&mut self, source: &Source<'s>, path: &str) -> bool {
        let starts =
            ["__main__.py", "index.js", "index.ts", "index.mjs"].map(|it| paths::join(path, it));
        starts.iter().filter(|it| self.file(source, it, Some(Reader::Item(Kind::Tool)))).count() > 0
    }

    fn is_in_agents_folder(&self, path: &str) -> bool {
        paths::ancestors(path).filter(|it| paths::file_name(it).starts_with('.')).any(|folder| {
            match agents::in_project(paths::file_name(folder)) {
                Some(row) => matches!(row.place, Place::Own(_)),
                None => {
                    matches!(self.walk.snapshot.get(folder), Ok(Some(it)) if is_an_agents(it, it))
                }
            }
        })
    }

    fn mention(&mut self, source: &Source<'s>, path: &str) -> bool {
        let is_beside = reach::is_beside(source.site.owner, path);
        // Another skill is loaded, and checked, when the agent decides to use it.
        let is_in_item = paths::ancestors(path).chain([path]).any(|it| self.folders.contains(it));
        if is_in_item || !reach::may_be_shared(source.site.owner, path) {
            return false;
        }
        self.probe(source, path.to_owned());
        let Ok((Some(node), _)) = self.walk.snapshot.follow(path) else { return false };
        // What git ignores there is the skill's own notes and output.
        if (!source.is_personal && node.is_ignored().unwrap_or(true))
            || self.folders.contains(node.path.as_str())
            || !(is_beside || self.is_in_agents_folder(path))
        {
            return false;
        }
        if node.shape != Shape::Folder {
            return self.file(source, path, Some(Reader::Shared));
        }
        if is_beside && !paths::is_below(source.site.owner, path) {
            for file in self.matches(source, node, "**") {
                let is_in_skill = paths::ancestors(&file.path).any(|it| self.folders.contains(it));
                if !is_in_skill && !file.name().starts_with('.') {
                    self.file(source, &file.path, Some(Reader::Shared));
                }
            }
        }
        true
    }

    /// The files that fit, also behind links to folders. Each folder is searched once, so a loop of links ends.
    pub(super) fn matches(
        &mut self,
        source: &Source<'s>,
        folder: &'s Node,
        pattern: &str,
    ) -> Vec<&'s Node> {
        const BYTES_A_NAME: usize = 8;
        let (mut pending, mut seen, mut files) =
            (vec![(folder, pattern.to_owned())], HashSet::new(), Vec::new());
        while let Some((folder, pattern)) = pending.pop() {
            if !seen.insert((&folder.path, pattern.clone())) {
                continue;
            }
            let matches = glob::find(folder, &pattern, self.left() / BYTES_A_NAME);
            self.spend(matches.cost * BYTES_A_NAME);
            matches.folders.iter().for_each(|it| self.probe(source, format!("{}/", it.path)));
            files.extend(matches.files);
            if matches.is_cut || files.len() > glob::MAX_MATCHES {
                self.limit(
                    source,
                    &format!("too many files fit {}", paths::join(&folder.path, &pattern)),
                );
                break;
            }
            for (link, rest) in matches.links {
                self.probe(source, link.path.clone());
                let end = self.walk.snapshot.follow(&link.path).ok().and_then(|it| it.0);
                pending.extend(end.filter(|it| it.shape == Shape::Folder).map(|it| (it, rest)));
            }
        }
        files
    }

    fn each(&mut self, source: &Source<'s>, pattern: &str, part: Part) -> bool {
        let (start, rest) = glob::split(pattern);
        // A name may have brackets in it and be no pattern.
        let is_file = matches!(self.walk.snapshot.follow(pattern), Ok((Some(it), _)) if it.shape == Shape::File);
        if is_file {
            return self.part(source, pattern, part);
        }
        match self.node_at(source, start) {
            Some((folder, _)) if folder.shape == Shape::Folder && !rest.is_empty() => {
                for file in self.matches(source, folder, rest) {
                    let end = self.walk.snapshot.follow(&file.path).ok().and_then(|it| it.0);
                    let is_folder = end.is_some_and(|it| it.shape == Shape::Folder);
                    if !is_folder && !crate::content::is_litter(file.name()) {
                        self.part(source, &file.path, part);
                    }
                }
                true
            }
            _ => false,
        }
    }

    fn part(&mut self, source: &Source<'s>, path: &str, part: Part) -> bool {
        let Some((node, way)) = self.node_at(source, path) else { return false };
        let walks =
            self.walked.entry((&node.path, part, way.project, way.is_personal)).or_default();
        *walks += 1;
        if *walks > MAX_WALKS {
            return true;
        }
        let (walk, before) = (self.walk, locked(&self.walk.sources).len());
        match (node.shape, part) {
            // The lock's own folder cannot be pinned whole.
            (Shape::Folder, Part::Plugin) if node.path.is_empty() => {
                if plugins::since(node).is_none() {
                    walk.rows(node, plugins::PARTS, Way { needed_by: None, ..way })
                }
            }
            // An agent's own folder is covered part by part, so that the team's skills in it can be watched.
            (Shape::Folder, Part::Plugin)
                if !node.is_submodule()
                    && agents::in_project(node.name())
                        .is_some_and(|it| matches!(it.place, Place::Own(_))) =>
            {
                for project in [way.project, &node.path] {
                    walk.rows(node, plugins::PARTS, Way { project, needed_by: None, ..way })
                }
                self.rest_of_plugin(source, node);
            }
            (Shape::Folder, Part::Plugin)
                if node.is_submodule() || node.children().is_ok_and(|it| it.is_empty()) => {}
            (Shape::Folder, Part::Plugin) if node.children().is_err() => {}
            (Shape::Folder, Part::Plugin) => {
                walk.note(way, walk.add(node, Kind::Plugin, None, way))
            }
            (Shape::Folder, Part::Rules | Part::Commands | Part::Agents) => {
                let pattern = if node.path.is_empty() { "*.md" } else { "**/*.{md,mdc,toml,js}" };
                self.each(source, &paths::join(&node.path, pattern), part);
            }
            (Shape::Folder, Part::Hooks) => walk.visit(node, Place::Slot(Slot::HookConfigs), way),
            (Shape::Folder, Part::Skills) => walk.visit(node, place_of(part), way),
            (Shape::File, Part::Skills) => {
                let folder = walk.snapshot.get(paths::parent(&node.path)).ok().flatten();
                folder
                    .filter(|it| skill_file(it).is_some())
                    .inspect(|it| walk.visit(it, place_of(part), way));
            }
            (Shape::File, Part::Hooks | Part::Servers | Part::Launchers)
                if dialect_at(&node.path).is_some() => {}
            (Shape::File, Part::Plugin) | (Shape::Folder | Shape::Link | Shape::Special, _) => {}
            (Shape::File, _) => walk.visit(node, place_of(part), way),
        }
        let added = locked(&walk.sources).len() - before;
        self.spend(added * (source.id.len() + node.path.len() + 512));
        true
    }

    /// A manifest or a prompt may name any file of a plugin, so each that no item holds becomes one.
    fn rest_of_plugin(&mut self, source: &Source<'s>, folder: &'s Node) {
        for file in self.matches(source, folder, "**") {
            let is_in_item = paths::ancestors(&file.path).any(|it| self.folders.contains(it));
            if is_in_item
                || file.is_ignored().unwrap_or(false)
                || crate::content::is_litter(file.name())
            {
                continue;
            }
            match is_prose(&file.path) {
                true => self.part(source, &file.path, Part::Commands),
                false => self.file(source, &file.path, Some(Reader::Shared)),
            };
        }
    }

    /// The files that these imports mean.
    fn modules(&mut self, references: &[Reference]) -> Rc<[&'s Node]> {
        let imports = references.iter().filter(|it| matches!(it.how, How::Module | How::Python));
        let paths = Vec::from_iter(imports.flat_map(|it| candidates(&it.how, &it.path)));
        self.spend(paths.iter().map(String::len).sum());
        let nodes = paths.iter().filter_map(|it| self.walk.snapshot.follow(it).ok()?.0);
        nodes.filter(|it| it.shape == Shape::File).collect()
    }

    /// Whether a launched script is the top of a whole program. Then only its own imports are pinned,
    /// or every change to the project's source would ask.
    pub(super) fn is_source_tree(&mut self, source: &Source<'s>, references: &[Reference]) -> bool {
        if source.reader == Reader::Module || source.entry.is_some() {
            return false;
        }
        let (mut pending, mut seen, mut count) =
            (self.modules(references).to_vec(), HashSet::new(), 0);
        while let Some(file) = pending.pop().filter(|_| self.left() > 0) {
            self.spend(0);
            let is_in_item = || paths::ancestors(&file.path).any(|it| self.folders.contains(it));
            if !seen.insert(&file.path) || is_in_item() || self.is_in_agents_folder(&file.path) {
                continue;
            }
            count += 1;
            if count > MAX_IMPORTED {
                let why =
                    format!("it imports over {MAX_IMPORTED} files, so only its own imports are");
                self.limit(source, &why);
                return true;
            }
            let key = (file.path.as_str(), source.site.start);
            if !self.imports.contains_key(&key) {
                let site = Site { file: &file.path, seen_as: &file.path, ..source.site };
                let modules = self.modules(&reach::of_file(site, Reader::Module, file));
                self.imports.insert(key, modules);
            }
            pending.extend(self.imports[&key].iter());
        }
        false
    }
}
