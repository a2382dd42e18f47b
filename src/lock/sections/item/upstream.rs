//! Where an item came from.

use super::{Item, Origin};
use crate::model::digest::ObjectId;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Upstream {
    Git(Source),
    Installer(Box<InstallerSource>),
    Registry {
        origin: Box<Origin>,
        /// Where its files are, which an imported entry may not say. It is never a registry.
        files: Option<Box<Upstream>>,
    },
}

/// Where a vendored item came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    pub url: String,
    pub reference: String,
    pub commit: ObjectId,
    /// Empty for the top of the repository.
    pub path: String,
    /// The pinned bytes were edited after they were vendored.
    pub patched: bool,
}

impl Source {
    /// Whether the ref is the commit itself, so that there is nothing to follow.
    pub fn is_fixed(&self) -> bool {
        self.reference.len() >= 4
            && self.commit.to_string().starts_with(&self.reference.to_ascii_lowercase())
    }
}

/// Where another installer says that it took an item from. Installers edit what they copy, so no
/// commit is claimed to hold the pinned bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InstallerSource {
    pub installer: String,
    pub url: String,
    pub reference: String,
    /// `None` if the installer does not say; empty for the top of the repository.
    pub path: Option<String>,
    pub commit: Option<ObjectId>,
    /// The tree id of the upstream's folder.
    pub tree: Option<ObjectId>,
}

impl Upstream {
    /// `files`, as the registry in `origin` lists them if there is one.
    pub fn of(files: Option<Self>, origin: Option<Origin>) -> Option<Self> {
        match origin {
            Some(origin) => {
                Some(Self::Registry { origin: Box::new(origin), files: files.map(Box::new) })
            }
            None => files,
        }
    }
}

impl Item {
    fn files(&self) -> Option<&Upstream> {
        match self.upstream.as_ref()? {
            Upstream::Registry { files, .. } => files.as_deref(),
            other => Some(other),
        }
    }

    /// The commit that holds its bytes, whether or not a registry lists them.
    pub fn source(&self) -> Option<&Source> {
        match self.files()? {
            Upstream::Git(source) => Some(source),
            _ => None,
        }
    }

    pub fn installer(&self) -> Option<&InstallerSource> {
        match self.files()? {
            Upstream::Installer(source) => Some(source),
            _ => None,
        }
    }

    pub fn origin(&self) -> Option<&Origin> {
        match &self.upstream {
            Some(Upstream::Registry { origin, .. }) => Some(origin),
            _ => None,
        }
    }

    pub fn origin_mut(&mut self) -> Option<&mut Origin> {
        match &mut self.upstream {
            Some(Upstream::Registry { origin, .. }) => Some(origin),
            _ => None,
        }
    }

    /// The same entry with its files from elsewhere. It keeps its registry.
    pub fn with_files_from(&self, files: Option<Upstream>) -> Self {
        Self { upstream: Upstream::of(files, self.origin().cloned()), ..self.clone() }
    }

    /// Drops the tier. The source stays at its commit, since nothing vouches for later ones.
    pub fn leave_registry(&mut self) {
        if let Some(Upstream::Registry { files, .. }) = &mut self.upstream {
            self.upstream = files.take().map(|it| *it);
            if let Some(Upstream::Git(source)) = &mut self.upstream {
                source.reference = source.commit.to_string();
            }
        }
    }
}
