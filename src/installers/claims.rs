//! Whether an installer says that it put an item there. Unlike an origin, that needs no hash and no
//! usable source.

use std::collections::{BTreeMap, BTreeSet};

use super::{Project, Tool, apm, gh, project_folder, skills};
use crate::content::{Node, Snapshot};
use crate::util::paths;

/// What the installers' lock files say, for each folder in which one may have been run.
#[derive(Default)]
pub struct Claims(BTreeMap<String, InFolder>);

struct InFolder {
    skill_names: BTreeSet<String>,
    /// The deployed files, and the folders above them.
    paths: BTreeSet<String>,
}

impl Claims {
    /// Reads the lock files that could name one of `paths`.
    pub fn about<'p>(snapshot: &Snapshot, paths: impl IntoIterator<Item = &'p str>) -> Self {
        let folders = BTreeSet::from_iter(paths.into_iter().map(project_folder));
        let read = |folder: &str| {
            let project = Project { snapshot, folder, items: Vec::new() };
            let claims = InFolder {
                skill_names: skills::foreign_names(&project),
                paths: apm::foreign_paths(&project),
            };
            (folder.to_owned(), claims)
        };
        Self(folders.into_iter().map(read).collect())
    }

    pub fn installer_of(&self, path: &str) -> Option<Tool> {
        let claims = self.0.get(project_folder(path))?;
        let by_name = claims.skill_names.contains(paths::file_name(path)).then_some(Tool::Skills);
        by_name.or(claims.paths.contains(path).then_some(Tool::Apm))
    }
}

/// The installer that left its record in the skill's own files.
pub fn has_record_inside(snapshot: &Snapshot, skill: &Node) -> Option<Tool> {
    gh::has_installed(snapshot, skill).then_some(Tool::GhSkill)
}

/// Whether `source`, as an installer in `folder` wrote it, is a folder of the project itself.
pub(super) fn is_in_project(folder: &str, source: &str) -> bool {
    !source.starts_with(['/', '~', '\\'])
        && !source.contains(':')
        && paths::normalize(folder, &source.replace('\\', "/"))
            .is_some_and(|it| !it.contains("node_modules"))
}
