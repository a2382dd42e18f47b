//! A folder and all below it, as the work tree, the index or a commit has it.

use std::sync::{Arc, OnceLock};

use gix::bstr::{BString, ByteSlice};
use gix::index::entry::Flags;

use super::links;
use super::node::{Node, Origin, Shape};
use super::rules::Scope;
use super::store::Store;
use crate::model::code::Code;
use crate::model::digest::ObjectId;
use crate::model::error::{Error, Result};
use crate::util::paths;

/// Which state of a repository to check.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// The files on disk.
    #[default]
    WorkTree,
    /// The index: what the next commit would hold.
    Staged,
    /// A commit, in any spelling that git reads.
    Revision(String),
}

pub struct Snapshot {
    pub root: Node,
}

impl Snapshot {
    /// `folder` is the snapshot's root, from the top of the repository.
    pub fn open(store: &Arc<Store>, target: &Target, folder: &str) -> Result<Self> {
        let origin = match target {
            Target::WorkTree => Origin::Disk(store.top.clone().ok_or_else(|| {
                Error::usage(
                    "a bare repository has no work tree",
                    "check a commit with `git trust verify --rev HEAD`",
                )
            })?),
            Target::Staged => Origin::Staged(
                0..store.with_repo(|_| store.index().map(|index| index.entries().len()))?,
            ),
            Target::Revision(revision) => {
                return Self::of_commit(store, store.resolve(revision)?, folder);
            }
        };
        Self::below(store, origin, folder)
    }

    pub fn of_commit(store: &Arc<Store>, commit: ObjectId, folder: &str) -> Result<Self> {
        Self::below(store, Origin::Tree(store.peel(commit, gix::objs::Kind::Tree)?), folder)
    }

    /// A snapshot that holds nothing.
    pub fn empty(store: &Arc<Store>) -> Self {
        Self::top(store, Origin::Staged(0..0))
    }

    fn top(store: &Arc<Store>, origin: Origin) -> Self {
        let root = Node {
            path: String::new(),
            shape: Shape::Folder,
            git_path: BString::default(),
            origin,
            scope: Scope::outermost(store.clone()),
            is_in_excluded_folder: false,
            is_in_item: false,
            stamp: None,
            listing: OnceLock::new(),
            plain: OnceLock::new(),
            recalled: OnceLock::new(),
            measured: OnceLock::new(),
        };
        Self { root }
    }

    fn below(store: &Arc<Store>, origin: Origin, folder: &str) -> Result<Self> {
        let top = Self::top(store, origin);
        if folder.is_empty() {
            return Ok(top);
        }
        let Some(node) = top.get(folder)?.filter(|node| node.shape == Shape::Folder) else {
            return Ok(Self::empty(store));
        };
        top.refuse_twin_of(node)?;
        Ok(Self::rooted_at(node, node.origin.clone()))
    }

    /// The same folder with other entries.
    pub(super) fn with_origin(&self, origin: Origin) -> Self {
        Self::rooted_at(&self.root, origin)
    }

    fn rooted_at(node: &Node, origin: Origin) -> Self {
        let Node { shape, git_path, scope, is_in_excluded_folder, .. } = node;
        let root = Node {
            path: String::new(),
            shape: *shape,
            git_path: git_path.clone(),
            origin,
            scope: scope.clone(),
            is_in_excluded_folder: *is_in_excluded_folder,
            is_in_item: false,
            stamp: None,
            listing: OnceLock::new(),
            plain: OnceLock::new(),
            recalled: OnceLock::new(),
            measured: OnceLock::new(),
        };
        Self { root }
    }

    pub fn is_work_tree(&self) -> bool {
        self.root.location().is_some()
    }

    /// The deepest node on the way to `path`, and the rest of the way. Links are not followed.
    pub fn nearest<'p>(&self, path: &'p str) -> Result<(&Node, &'p str)> {
        let (mut node, mut rest) = (&self.root, path);
        while !rest.is_empty() {
            let (name, after) = rest.split_once('/').unwrap_or((rest, ""));
            let Some(child) = node.child(name)? else { break };
            (node, rest) = (child, after);
        }
        Ok((node, rest))
    }

    pub fn get(&self, path: &str) -> Result<Option<&Node>> {
        self.nearest(path).map(|(node, rest)| rest.is_empty().then_some(node))
    }

    /// Where `path` leads, if anything is there, and each link on the way.
    pub fn follow(&self, path: &str) -> Result<(Option<&Node>, Vec<&Node>)> {
        self.follow_with(path, None)
    }

    /// Fails if a link at `path` with this `target` would lead out.
    pub fn follow_from(&self, path: &str, target: &str) -> Result<()> {
        self.follow_with(path, Some(target)).map(drop)
    }

    fn follow_with(&self, path: &str, target: Option<&str>) -> Result<(Option<&Node>, Vec<&Node>)> {
        let mut passed = Vec::new();
        let end = links::resolve(path, |step| {
            if step == path && target.is_some() {
                return Ok(target.map(str::to_owned));
            }
            let link = self.get(step)?.filter(|node| node.shape == Shape::Link);
            passed.extend(link);
            link.map(Node::link_target).transpose()
        })?;
        match end {
            Some(end) if !end.split('/').any(|part| part.eq_ignore_ascii_case(".git")) => {
                Ok((self.get(&end)?, passed))
            }
            _ => {
                let why = "leads out of the project, or in a circle";
                let message =
                    format!("{path} is a link that {why}, so its content cannot be pinned");
                let remedy =
                    "copy the content in, or have git ignore the link if it is yours alone";
                Err(Error::new(Code::LinkEscapes, message).with_remedy(remedy).at(path))
            }
        }
    }

    /// Whether the ignore rules cover `path`, which need not exist.
    pub fn excludes(&self, path: &str) -> Result<bool> {
        let (node, rest) = self.nearest(path)?;
        let holder = if node.shape == Shape::Folder {
            node
        } else {
            self.nearest(paths::parent(&node.path))?.0
        };
        let scope = &holder.listing()?.scope;
        let git_path = paths::join(&node.git_path.to_str_lossy(), rest);
        let is_folder = node.shape == Shape::Folder;
        Ok(scope.excludes(git_path.as_str().into(), is_folder)
            || paths::ancestors(&git_path).any(|folder| scope.excludes(folder.into(), true)))
    }

    /// Whether a sparse checkout leaves all of `path` out of the work tree.
    pub fn is_outside_checkout(&self, path: &str) -> Result<bool> {
        let store = self.root.store();
        if !self.is_work_tree() || !store.settings.is_sparse {
            return Ok(false);
        }
        let (index, git_path) =
            (store.index()?, paths::join(&self.root.git_path.to_str_lossy(), path));
        let mut entries = index
            .entries()
            .iter()
            .filter(|entry| {
                let held = entry.path(index).to_str_lossy();
                held == git_path
                    || paths::is_below(&held, &git_path)
                    || (entry.mode.is_sparse() && git_path.starts_with(held.as_ref()))
            })
            .peekable();
        Ok(entries.peek().is_some()
            && entries.all(|entry| entry.flags.contains(Flags::SKIP_WORKTREE)))
    }
}
