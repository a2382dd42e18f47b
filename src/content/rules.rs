//! The ignore rules and attributes in force in a folder, read only when they are asked for.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use gix::attrs::search::{MetadataCollection, Outcome};
use gix::attrs::{Search, StateRef};
use gix::bstr::{BStr, BString, ByteSlice};

use super::convert::{Conversion, LineEndings};
use super::node::{Node, Origin, Shape};
use super::store::Store;
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};

const ATTRIBUTES: &str = ".gitattributes";

/// Git passes over larger rule files too.
const MAX_RULE_BYTES: u64 = 100 << 20;

/// Bounds what a commit that names one subtree many times can cost.
const MAX_STORED_ENTRIES: usize = 500_000;

pub struct Scope {
    pub store: Arc<Store>,
    /// `None` for the rules that come from outside the tree.
    parent: Option<Arc<Scope>>,
    folder: BString,
    ignore_file: Option<Origin>,
    attributes_file: Option<Result<Origin>>,
    ignore: OnceLock<gix::ignore::Search>,
    ignore_identity: OnceLock<ContentHash>,
    attributes: OnceLock<Result<Attributes>>,
    /// How many entries of trees were listed. Only the outermost scope counts.
    stored: AtomicUsize,
}

#[derive(Clone)]
struct Attributes {
    /// `info/attributes`, which outranks every other file.
    overrides: Search,
    files: Search,
    names: MetadataCollection,
    fingerprint: ContentHash,
    is_empty: bool,
}

impl Scope {
    pub fn outermost(store: Arc<Store>) -> Arc<Self> {
        Self::new(store, None, BString::default(), None, None)
    }

    /// The scope of `folder`, whose entries are `nodes`.
    pub fn inside(parent: &Arc<Self>, folder: &BStr, nodes: &[Node]) -> Arc<Self> {
        let file = |name| {
            nodes
                .iter()
                .find(|node| node.shape == Shape::File && node.name() == name)
                .map(|node| node.origin.clone())
        };
        let misspelt = nodes.iter().find(|node| {
            let name = node.name();
            node.shape == Shape::File && name.eq_ignore_ascii_case(ATTRIBUTES) && name != ATTRIBUTES
        });
        let refusal = misspelt.map(|node| {
            let why = "can convert files on a disk that ignores letter case, and on no other";
            Err(node.fault(Code::Conversion, why).with_remedy(format!("rename it to {ATTRIBUTES}")))
        });
        match (file(".gitignore"), refusal.or_else(|| file(ATTRIBUTES).map(Ok))) {
            (None, None) => parent.clone(),
            (ignore, attributes) => Self::new(
                parent.store.clone(),
                Some(parent.clone()),
                folder.to_owned(),
                ignore,
                attributes,
            ),
        }
    }

    fn new(
        store: Arc<Store>,
        parent: Option<Arc<Self>>,
        folder: BString,
        ignore_file: Option<Origin>,
        attributes_file: Option<Result<Origin>>,
    ) -> Arc<Self> {
        Arc::new(Self {
            store,
            parent,
            folder,
            ignore_file,
            attributes_file,
            ignore: OnceLock::new(),
            ignore_identity: OnceLock::new(),
            attributes: OnceLock::new(),
            stored: AtomicUsize::new(0),
        })
    }

    fn chain(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |scope| scope.parent.as_deref())
    }

    /// Fails once the snapshot has listed too many entries of trees.
    pub fn count_stored(&self, more: usize) -> Result<()> {
        let outermost = self.chain().last().unwrap_or(self);
        if outermost.stored.fetch_add(more, Ordering::Relaxed) + more <= MAX_STORED_ENTRIES {
            return Ok(());
        }
        let message = format!(
            "the commit has more than {MAX_STORED_ENTRIES} entries in and around its items"
        );
        Err(Error::new(Code::ContentUnsupported, message)
            .with_remedy("keep a trust.lock in each smaller part"))
    }

    fn source(&self, name: &str) -> PathBuf {
        Path::new(self.folder.to_str_lossy().as_ref()).join(name)
    }

    /// Whether a pattern excludes `path` itself. Outside a repository nothing is excluded.
    pub fn excludes(&self, path: &BStr, is_folder: bool) -> bool {
        let case = self.store.settings.case();
        let found = self.chain().find_map(|scope| {
            scope.ignore.get_or_init(|| scope.read_ignore()).pattern_matching_relative_path(
                path,
                Some(is_folder),
                case,
            )
        });
        found.is_some_and(|found| !found.pattern.is_negative())
    }

    /// Stands for all ignore rules in force here.
    pub fn ignore_identity(&self) -> ContentHash {
        *self.ignore_identity.get_or_init(|| {
            let (outer, own) = (
                self.parent.as_ref().map(|it| it.ignore_identity()),
                self.ignore.get_or_init(|| self.read_ignore()),
            );
            ContentHash::of(format!("{outer:?} {own:?}").as_bytes())
        })
    }

    /// Stands for all attributes in force here, and the settings that read them.
    pub fn attributes_identity(&self) -> Option<ContentHash> {
        self.attributes().ok().map(|it| it.fingerprint)
    }

    /// An unreadable file excludes nothing, so that more is checked and not less.
    fn read_ignore(&self) -> gix::ignore::Search {
        let Some(common_dir) = self.store.common_dir() else { return Default::default() };
        if self.parent.is_none() {
            let excludes_file = self.store.settings.excludes_file.clone();
            return gix::ignore::Search::from_git_dir(
                common_dir,
                excludes_file,
                &mut Vec::new(),
                Default::default(),
            )
            .unwrap_or_default();
        }
        let mut search = gix::ignore::Search::default();
        if let Some(Ok(bytes)) =
            self.ignore_file.as_ref().map(|file| file.read(&self.store, MAX_RULE_BYTES))
        {
            let _ = search.add_patterns_buffer(
                &bytes,
                self.source(".gitignore"),
                Some(Path::new("")),
                Default::default(),
            );
        }
        search
    }

    fn attributes(&self) -> Result<&Attributes> {
        match (&self.parent, &self.attributes_file) {
            (Some(parent), None) => parent.attributes(),
            _ => self
                .attributes
                .get_or_init(|| self.read_attributes())
                .as_ref()
                .map_err(Clone::clone),
        }
    }

    fn read_attributes(&self) -> Result<Attributes> {
        let source = self.source(ATTRIBUTES);
        let unreadable = |cause: &dyn std::fmt::Display| {
            Error::new(
                Code::ContentUnreadable,
                format!("cannot read {}: {cause}", source.display()),
            )
        };
        let (Some(parent), Some(file)) = (&self.parent, &self.attributes_file) else {
            return Attributes::outside_the_tree(&self.store).map_err(|cause| unreadable(&cause));
        };
        let bytes = file
            .clone()?
            .read(&self.store, MAX_RULE_BYTES)
            .map_err(|cause| Error { remedy: cause.remedy.clone(), ..unreadable(&cause) })?;
        let mut attributes = parent.attributes()?.clone();
        attributes.note(&self.folder, &bytes);
        let Attributes { files, names, .. } = &mut attributes;
        files
            .add_patterns_buffer(
                &bytes,
                source.clone(),
                Some(Path::new("")),
                names,
                self.folder.is_empty(),
            )
            .map_err(|cause| unreadable(&cause))?;
        Ok(attributes)
    }

    /// Stands for every attribute and setting that can convert a file here, if any can.
    pub fn fingerprint(&self) -> Result<Option<ContentHash>> {
        let attributes = self.attributes()?;
        Ok((!attributes.is_empty || self.store.settings.converts_line_endings)
            .then_some(attributes.fingerprint))
    }

    /// Whether git settles a conflict in the file at `path` by keeping the lines of both sides.
    pub fn merges_by_union(&self, path: &BStr) -> bool {
        let Ok(attributes) = self.attributes() else { return false };
        let (mut outcome, case) = (Outcome::default(), self.store.settings.case());
        outcome.initialize_with_selection(&attributes.names, ["merge"]);
        for search in [&attributes.overrides, &attributes.files] {
            search.pattern_matching_relative_path(path, case, Some(false), &mut outcome);
        }
        outcome
            .iter_selected()
            .any(|it| it.assignment.state.as_bstr().is_some_and(|it| it == "union"))
    }

    /// What git does to the file at `path` between the work tree and the repository.
    pub fn conversion(&self, path: &BStr) -> Result<Conversion> {
        let settings = &self.store.settings;
        let by_default =
            if settings.converts_line_endings { LineEndings::IfText } else { LineEndings::Kept };
        let attributes = self.attributes()?;
        if attributes.is_empty {
            return Ok(Conversion::Lines(by_default));
        }
        let mut outcome = Outcome::default();
        outcome.initialize_with_selection(
            &attributes.names,
            ["text", "crlf", "eol", "filter", "ident", "working-tree-encoding"],
        );
        for search in [&attributes.overrides, &attributes.files] {
            search.pattern_matching_relative_path(path, settings.case(), Some(false), &mut outcome);
        }
        let mut states = outcome.iter_selected().map(|found| found.assignment.state);
        let [text, crlf, eol, filter, ident, encoding] =
            std::array::from_fn(|_| states.next().unwrap_or(StateRef::Unspecified));
        let value = |state: StateRef<'_>| state.as_bstr().map(ToString::to_string);
        let line_endings = |state: StateRef<'_>| match (state, value(state).as_deref()) {
            (StateRef::Set, _) | (_, Some("input")) => Some(LineEndings::Always),
            (StateRef::Unset, _) => Some(LineEndings::Kept),
            (_, Some("auto")) => Some(LineEndings::IfText),
            _ => None,
        };
        let is_utf8 =
            |name: &str| name.is_empty() || name.replace('-', "").eq_ignore_ascii_case("utf8");
        Ok(match value(filter) {
            _ if ident.is_set() => Conversion::Unchecked("ident".to_owned()),
            _ if value(encoding).is_some_and(|name| !is_utf8(&name)) => {
                Conversion::Unchecked("working-tree-encoding".to_owned())
            }
            Some(name) if name == "lfs" => Conversion::Lfs,
            Some(name) if !name.is_empty() => Conversion::Unchecked(format!("filter={name}")),
            _ => {
                let by_eol = matches!(value(eol).as_deref(), Some("lf" | "crlf"))
                    .then_some(LineEndings::Always);
                Conversion::Lines(
                    line_endings(text).or(line_endings(crlf)).or(by_eol).unwrap_or(by_default),
                )
            }
        })
    }
}

impl Attributes {
    fn outside_the_tree(store: &Store) -> std::io::Result<Self> {
        let mut names = MetadataCollection::default();
        let settings = &store.settings;
        let mut attributes = Self {
            overrides: Search::default(),
            files: Search::new_globals(Vec::<PathBuf>::new(), &mut Vec::new(), &mut names)?,
            names,
            fingerprint: ContentHash::of(
                &[settings.converts_line_endings, settings.has_lfs, settings.ignores_case]
                    .map(u8::from),
            ),
            is_empty: true,
        };
        let info = store.common_dir().map(|folder| (folder.join("info/attributes"), true));
        for (path, outranks) in
            settings.attributes_files.iter().map(|path| (path.clone(), false)).chain(info)
        {
            let Ok(bytes) = fs::read(&path) else { continue };
            attributes.note(path.as_os_str().as_encoded_bytes(), &bytes);
            let search = if outranks { &mut attributes.overrides } else { &mut attributes.files };
            search.add_patterns_buffer(&bytes, path, None, &mut attributes.names, true)?;
        }
        Ok(attributes)
    }

    /// A file that names no converting attribute cannot convert, nor define a macro that does.
    fn note(&mut self, place: &[u8], bytes: &[u8]) {
        let parts = [self.fingerprint.0, ContentHash::of(place).0, ContentHash::of(bytes).0];
        self.fingerprint = ContentHash::of(parts.as_flattened());
        let converting = ["text", "crlf", "eol", "filter", "ident", "encoding", "binary"];
        self.is_empty &= !converting.iter().any(|name| bytes.contains_str(name));
    }
}
