//! `verify --user`: what agents load from the user's home, under this project's lock.

use std::path::Path;

use crate::content::Target;
use crate::engine::observe::home::Home;
use crate::engine::observe::outer;
use crate::engine::project::Project;
use crate::engine::verdict::plugins;
use crate::gate::{Terms, home};
use crate::model::error::Result;
use crate::model::report::Report;

pub fn verify(directory: &Path, is_strict: bool) -> Result<Report> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let file = project.lock_file()?;
    let widened = outer::widen(&project, &file.lock, &Target::WorkTree, None)?;
    let lock = home::lock_for(widened.as_ref().map_or(&file.lock, |it| &it.lock));
    let (observations, faults) = Home::open()?.observe(&lock)?;
    let terms = Terms { is_strict, ..Terms::live(&lock) };
    let frozen = lock.plugins.keys().map(String::as_str);
    let mut of_plugins = plugins::judge(frozen, &project.folder(), &terms, &mut Vec::new());
    of_plugins.iter_mut().for_each(|it| it.item = Some(it.path.clone()));
    Ok(home::judge(&observations, &faults, of_plugins, &terms, project.now))
}
