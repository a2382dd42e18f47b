//! The user's programs and cache folder, kept apart from the project's files.

use std::env;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::engine::project::Project;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::util::text::last_lines;

/// They point uv at a project or its environment, or turn off a check.
const PROJECT_VARIABLES: &str = "VIRTUAL_ENV UV_PROJECT UV_PROJECT_ENVIRONMENT UV_WORKING_DIR \
    UV_WORKING_DIRECTORY UV_FROZEN UV_LOCKED UV_NO_VERIFY_HASHES UV_NO_BINARY UV_SYSTEM_PYTHON";

pub struct Machine {
    /// The work tree, unless it holds the user's home, and so the user's own programs.
    work_tree: Option<PathBuf>,
}

impl Machine {
    pub fn of(project: &Project) -> Self {
        let home = env::home_dir().and_then(|it| it.canonicalize().ok());
        let is_apart = |top: &PathBuf| home.as_ref().is_none_or(|home| !home.starts_with(top));
        Self {
            work_tree: project
                .store
                .top
                .clone()
                .into_iter()
                .chain([project.folder()])
                .find(is_apart),
        }
    }

    /// Whether a commit could put something at `path`.
    fn is_the_project_s(&self, path: &Path) -> bool {
        let real = path.ancestors().find_map(|it| it.canonicalize().ok());
        let is_inside =
            |top: &PathBuf| path.starts_with(top) || real.is_some_and(|it| it.starts_with(top));
        !path.is_absolute() || self.work_tree.as_ref().is_some_and(is_inside)
    }

    /// A folder of this program's cache, made if need be.
    pub(super) fn cache(&self, name: &str) -> Result<PathBuf> {
        let named = ["XDG_CACHE_HOME", "LOCALAPPDATA"].into_iter().filter_map(env::var_os);
        let mut bases = named.map(PathBuf::from).chain(env::home_dir().map(|it| it.join(".cache")));
        let base = bases.find(|it| !self.is_the_project_s(it)).ok_or_else(|| {
            Error::usage("there is no cache folder outside the work tree", "set XDG_CACHE_HOME")
        })?;
        let (folder, mut builder) = (base.join("git-trust").join(name), fs::DirBuilder::new());
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(&folder).map_err(|cause| Error::write(&folder, cause))?;
        Ok(folder)
    }

    /// A folder with one file in it, for npm or uv to work in.
    pub(super) fn scratch(&self, name: &str, text: &str) -> Result<TempDir> {
        let parent = self.cache("scratch")?;
        let folder = TempDir::with_prefix_in("resolve-", &parent)
            .and_then(|folder| fs::write(folder.path().join(name), text).map(|()| folder));
        folder.map_err(|cause| Error::write(&parent, cause))
    }

    /// `PATH` without the project's folders, such as its `node_modules/.bin`.
    pub(super) fn path(&self, first: Option<PathBuf>) -> OsString {
        let usual = env::var_os("PATH").unwrap_or_default();
        let others = env::split_paths(&usual).filter(|it| !self.is_the_project_s(it));
        env::join_paths(first.into_iter().chain(others)).unwrap_or_default()
    }

    /// npm or uv, to be run in `folder`.
    pub(super) fn manager(&self, name: &str, folder: &Path) -> Result<Command> {
        let (path, endings) =
            (self.path(None), if cfg!(windows) { &[".exe", ".cmd"][..] } else { &[""] });
        let mut files = env::split_paths(&path)
            .flat_map(|it| endings.iter().map(move |ending| it.join(format!("{name}{ending}"))));
        let program = files.find(|it| it.is_file()).ok_or_else(|| {
            Error::new(Code::RemoteFailed, format!("{name} is needed, and it is not on the PATH"))
                .with_remedy(format!(
                    "install {name} outside the project, then run the command again"
                ))
        })?;
        let mut command = Command::new(program);
        command.current_dir(folder).env("PATH", path).env("NO_COLOR", "1").stdin(Stdio::null());
        PROJECT_VARIABLES.split(' ').for_each(|it| _ = command.env_remove(it));
        // Under `npm run`, these hold the project's .npmrc.
        if env::var_os("npm_config_local_prefix").is_some() {
            let names = env::vars_os().map(|(name, _)| name);
            for name in names.filter(|it| it.as_encoded_bytes().starts_with(b"npm_config_")) {
                command.env_remove(name);
            }
        }
        Ok(command)
    }
}

/// Its stdout. The error is the end of its stderr.
pub(super) fn output(command: &mut Command) -> Result<Vec<u8>, String> {
    let ran = command.output().map_err(|cause| cause.to_string())?;
    if ran.status.success() {
        return Ok(ran.stdout);
    }
    let said = String::from_utf8_lossy(&ran.stderr);
    let lines =
        said.lines().filter(|it| !it.starts_with("npm warn") && !it.contains("complete log"));
    let lines = lines.map(|it| it.trim_start_matches("npm error"));
    Err(Some(last_lines(&Vec::from_iter(lines).join("\n")))
        .filter(|it| !it.is_empty())
        .unwrap_or_else(|| ran.status.to_string()))
}
