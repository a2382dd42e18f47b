//! A package manager's own lock for one launched package, as it is stored under `.trust/`.
//!
//! A pull request can write such a file, and npm or uv then obeys it. So only a narrow form is
//! read: exact versions with their digests, and nothing that names a place to fetch from.

pub mod npm;
pub mod python;

use std::collections::BTreeSet;

use crate::model::package::integrity::Integrity;
use crate::scan::launch::Manager;

const MAX_PACKAGES: usize = 10_000;

#[derive(Clone, Debug, Default)]
pub struct Tree {
    /// The requirements that it was made for, such as `server@1.4.2`.
    pub roots: BTreeSet<String>,
    /// The Python versions that it holds for, such as `>=3.11`.
    pub python: Option<String>,
    pub members: Vec<Member>,
}

#[derive(Clone, Debug)]
pub struct Member {
    pub purl: String,
    /// Where npm puts it. Empty for Python.
    pub folder: String,
    /// `None` if it is packed inside another member.
    pub integrity: Option<Integrity>,
    pub has_scripts: bool,
}

impl Tree {
    /// The error says what in it is refused.
    pub fn parse(manager: Manager, bytes: &[u8]) -> Result<Self, String> {
        let text = crate::util::text::decode(bytes)?;
        let tree = match manager {
            Manager::Npm => npm::parse(text)?,
            Manager::Uv => python::parse(text)?,
            Manager::Container => return Err("an image has no tree".to_owned()),
        };
        if tree.members.len() > MAX_PACKAGES {
            return Err(format!("it is over the limit of {MAX_PACKAGES} packages"));
        }
        for root in &tree.roots {
            let spec = manager.spec(root).filter(|it| it.requirement() == *root);
            let is_it = |member: &Member| {
                spec.as_ref().is_some_and(|spec| {
                    let folder = format!("node_modules/{}", spec.package.name);
                    member.purl == spec.package.purl
                        && member.integrity.is_some()
                        && (member.folder.is_empty() || member.folder == folder)
                })
            };
            if !tree.members.iter().any(is_it) {
                return Err(format!("it was made for {root}, and does not hold that"));
            }
        }
        Ok(tree)
    }

    /// All in it but `purl` itself.
    pub fn dependencies(&self, purl: &str) -> BTreeSet<String> {
        self.members.iter().filter(|it| it.purl != purl).map(|it| it.purl.clone()).collect()
    }

    pub fn scripts(&self) -> BTreeSet<String> {
        self.members.iter().filter(|it| it.has_scripts).map(|it| it.purl.clone()).collect()
    }

    /// Whether it has `purl`, and with no digest beyond those of `integrity`.
    pub fn holds(&self, purl: &str, integrity: &Integrity) -> bool {
        let copies = self.members.iter().filter(|it| it.purl == purl);
        let mut digests = copies.filter_map(|it| it.integrity.as_ref()).peekable();
        digests.peek().is_some() && digests.all(|it| integrity.covers(it))
    }
}
