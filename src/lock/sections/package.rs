//! `[package.PURL]`: one exact version that a server or hook launches, as `freeze` found it.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;

use super::Rules;
use crate::lock::Lock;
use crate::lock::change::{ChangedKey, Effect};
use crate::lock::facts::{Fact, Facts, list, optional, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::three_way::Merger;
use crate::lock::values::{content, not_blank};
use crate::model::digest::ContentHash;
use crate::model::package::integrity::Integrity;
use crate::model::package::subject::Subject;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Package {
    pub integrity: Integrity,
    /// `None` for an image, and if the registry gives no date.
    pub published: Option<Date>,
    /// The tag or range that the entry had before it was frozen. `sync` looks for updates in it.
    pub follows: Option<String>,
    pub provenance: Option<Provenance>,
    /// The digest of the package manager's own lock, under `.trust/`.
    pub tree: Option<ContentHash>,
    /// The package URL of all else in that tree.
    pub dependencies: BTreeSet<String>,
    /// The packages of the tree that have install scripts.
    pub scripts: BTreeSet<String>,
    /// Those whose install scripts may run.
    pub allowed_scripts: BTreeSet<String>,
}

/// Where a package was built.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Provenance {
    pub repository: String,
    /// A repository's name can change hands, and its id cannot.
    pub repository_id: Option<String>,
    /// The digest of the Sigstore bundles that prove it, under `.trust/`.
    pub bundles: ContentHash,
}

impl Provenance {
    pub fn is_from_same_source(&self, other: &Self) -> bool {
        (&self.repository, &self.repository_id) == (&other.repository, &other.repository_id)
    }
}

impl Package {
    pub fn new(integrity: Integrity) -> Self {
        Self {
            integrity,
            published: None,
            follows: None,
            provenance: None,
            tree: None,
            dependencies: BTreeSet::new(),
            scripts: BTreeSet::new(),
            allowed_scripts: BTreeSet::new(),
        }
    }

    fn facts(&self) -> Facts {
        let Self {
            integrity,
            published,
            follows,
            provenance,
            tree,
            dependencies,
            scripts,
            allowed_scripts,
        } = self;
        let provenance = provenance.as_ref();
        present([
            ("integrity", text(integrity)),
            ("published", published.map(Fact::Date)),
            ("follows", optional(follows)),
            ("repository", provenance.and_then(|it| text(&it.repository))),
            ("repository-id", provenance.and_then(|it| optional(&it.repository_id))),
            ("provenance", provenance.and_then(|it| text(it.bundles))),
            ("tree", tree.and_then(text)),
            ("scripts", list(scripts)),
            ("allow-scripts", list(allowed_scripts)),
            ("dependencies", list(dependencies)),
        ])
    }
}

impl Lock {
    /// `packages`, and every dependency that is frozen with one of them.
    pub fn with_dependencies<'a>(&'a self, packages: &'a BTreeSet<String>) -> BTreeSet<&'a String> {
        let frozen = packages.iter().filter_map(|it| self.packages.get(it));
        packages.iter().chain(frozen.flat_map(|it| &it.dependencies)).collect()
    }

    pub fn uses_package(&self, purl: &str) -> bool {
        self.items.values().any(|it| it.packages.contains(purl))
    }

    /// Whether it has a table or a key that came with `freeze`.
    pub fn freezes(&self) -> bool {
        let policy = &self.policy;
        !self.packages.is_empty()
            || !self.tools.is_empty()
            || !self.plugins.is_empty()
            || policy.require_frozen
            || policy.min_age > 0
    }
}

/// Whether a package manager can only take `text` for a tag or a range, and never for a place.
pub fn is_tag_or_range(text: &str) -> bool {
    !text.starts_with(['.', '-'])
        && !text.ends_with(".tgz")
        && !text.contains(".tar")
        && text.chars().all(|c| c.is_ascii_alphanumeric() || " ._-+*^~<>=!|,".contains(c))
}

fn parse_package(purl: &str, fields: &mut Fields<'_>) -> Parsed<(String, Package)> {
    if Subject::Package(purl.to_owned()).query().is_none_or(|it| it.version.is_none()) {
        return Err(fields.problem("expected a package URL with an exact version"));
    }
    let follows = |text: &str| match is_tag_or_range(text) {
        true => not_blank(text),
        false => Err("expected a tag or a range of versions".to_owned()),
    };
    let package = Package {
        integrity: fields.required("integrity", str::parse)?,
        published: fields.date("published")?,
        follows: fields.optional("follows", follows)?,
        provenance: match fields.optional("repository", not_blank)? {
            Some(repository) => Some(Provenance {
                repository,
                repository_id: fields.optional("repository-id", not_blank)?,
                bundles: fields.required("provenance", content)?,
            }),
            None => None,
        },
        tree: fields.optional("tree", content)?,
        scripts: fields.list_of("scripts", not_blank)?,
        allowed_scripts: fields.list_of("allow-scripts", not_blank)?,
        dependencies: fields.list_of("dependencies", not_blank)?,
    };
    Ok((purl.to_owned(), package))
}

fn of_changed_key(old: &Package, new: &Package, key: &str) -> Effect {
    let has_new_tree = new.tree.is_some() && new.tree != old.tree;
    match key {
        "published" => Effect::tightens_if(new.published > old.published),
        "follows" => Effect::Content,
        "repository" | "repository-id" | "provenance" if old.provenance.is_none() => {
            Effect::Tightens
        }
        "provenance" if new.provenance.is_some() => Effect::Content,
        "tree" | "dependencies" | "scripts" if has_new_tree && old.tree.is_none() => {
            Effect::Tightens
        }
        // A tree that differs in no package differs in something that no list here shows.
        "tree" | "dependencies" | "scripts"
            if has_new_tree && new.dependencies != old.dependencies =>
        {
            Effect::Content
        }
        _ => Effect::Loosens,
    }
}

impl Rules for BTreeMap<String, Package> {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, parse_package)
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.iter().map(|(name, it)| (name.clone(), it.facts()))
    }

    /// What one version loses against another is judged in `gate/change/frozen`.
    fn effect(old: &Self, new: &Self, change: &ChangedKey<'_>) -> Effect {
        let was_allowed = |purl: &String| old.values().any(|it| it.allowed_scripts.contains(purl));
        match (old.get(change.name), new.get(change.name)) {
            (_, Some(new)) if change.key == "allow-scripts" => {
                match new.allowed_scripts.iter().all(was_allowed) {
                    true => Effect::Content,
                    false => Effect::Loosens,
                }
            }
            (Some(old), Some(new)) => of_changed_key(old, new, change.key),
            (None, Some(_)) => Effect::Content,
            (Some(_), None) if !change.new.uses_package(change.name) => Effect::Content,
            _ => Effect::Loosens,
        }
    }

    fn merge(sides: [&Self; 3], merger: &mut Merger) -> Self {
        merger.entries(sides)
    }
}
