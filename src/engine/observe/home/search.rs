//! Finds the files and folders that agents load from the user's home.
//!
//! People link these from all over their disk, so every link is followed, as agents do.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::content::agents::home::{self, Holds};
use crate::content::{disk, is_litter};
use crate::model::code::Code;
use crate::model::error::{Error, Fault, Result};

const MAX_DEPTH: usize = 8;
/// Far above real use, and far below what a link to `/` would lead to.
const MAX_PATHS: usize = 100_000;
/// Claude Code keeps a replaced version for two weeks, with this file in it.
pub const REPLACED_MARK: &str = ".orphaned_at";

/// One file or folder.
pub struct Wanted {
    /// Its name in the folder that really holds it.
    pub name: String,
    /// The way to it that an agent takes.
    pub shown: String,
    pub holds: Holds,
}

#[derive(Default)]
pub struct Search {
    /// By the folder that really holds them.
    pub found: BTreeMap<PathBuf, Vec<Wanted>>,
    pub faults: Vec<Fault>,
    visited: HashSet<PathBuf>,
}

/// One copy of a plugin that Claude Code has installed.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Install {
    pub install_path: PathBuf,
    /// `None` if it is for every project.
    pub project_path: Option<PathBuf>,
}

/// By `PLUGIN@MARKETPLACE`.
pub fn read_plugin_list(file: &Path) -> Result<BTreeMap<String, Vec<Install>>> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Installs {
        Several(Vec<Install>),
        /// Version 1 of the file.
        One(Install),
    }
    #[derive(Deserialize)]
    struct List {
        #[serde(default)]
        plugins: BTreeMap<String, Installs>,
    }
    let list: List = serde_json::from_slice(&disk::read_file(file, Code::ConfigUnreadable)?)
        .map_err(|cause| {
            unreadable(file, format_args!("line {} is not as expected", cause.line()))
        })?;
    let each = list.plugins.into_iter().map(|(name, installs)| match installs {
        Installs::Several(all) => (name, all),
        Installs::One(only) => (name, vec![only]),
    });
    Ok(each.collect())
}

/// With `~` for the home folder.
pub fn shown(path: &Path) -> String {
    let inside =
        std::env::home_dir().and_then(|it| Some(Path::new("~").join(path.strip_prefix(it).ok()?)));
    inside.as_deref().unwrap_or(path).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

pub fn unreadable(path: &Path, why: impl std::fmt::Display) -> Error {
    let path = shown(path);
    Error::new(
        Code::ContentUnreadable,
        format!("{path} cannot be read, so it was not checked: {why}"),
    )
    .with_remedy("correct it, or move it out of the agent's folder")
    .at(&path)
}

impl Search {
    pub fn of_home() -> Self {
        let mut search = Self::default();
        home::places().into_iter().for_each(|(path, holds)| search.visit(&path, holds, 0));
        search
    }

    fn visit(&mut self, path: &Path, holds: Holds, depth: usize) {
        if let Err(error) = self.try_visit(path, holds, depth) {
            self.faults.push(Fault::new(error));
        }
    }

    fn try_visit(&mut self, path: &Path, holds: Holds, depth: usize) -> Result<()> {
        let real = match path.canonicalize() {
            Err(cause)
                if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return Ok(());
            }
            real => real.map_err(|cause| unreadable(path, cause))?,
        };
        if self.visited.len() > MAX_PATHS || !self.visited.insert(real.clone()) {
            return Ok(());
        }
        if self.visited.len() > MAX_PATHS || depth > MAX_DEPTH {
            let why = format!(
                "it is over the limit of {MAX_DEPTH} folders down, or of {MAX_PATHS} paths"
            );
            return Err(unreadable(path, why));
        }
        let has = |name: &str| real.join(name).exists();
        let is_item = match (holds, real.is_dir()) {
            (Holds::PluginList, false) => {
                let installs = read_plugin_list(path)?.into_values().flatten();
                installs.for_each(|it| self.visit(&it.install_path, Holds::Plugins(0), 0));
                return Ok(());
            }
            (Holds::Plugins(_), true) if depth > 0 && has(REPLACED_MARK) => return Ok(()),
            (Holds::Plugins(most), true) => {
                depth == most || (depth > 0 && PLUGIN_MARKS.iter().any(|it| has(it)))
            }
            (Holds::Skills, true) => has("SKILL.md") || has("skill.md"),
            (Holds::Skills | Holds::Plugins(_), false) => return Ok(()),
            (_, is_folder) => !is_folder,
        };
        if is_item {
            let name = real.file_name().and_then(|it| it.to_str());
            let (folder, name) =
                real.parent().zip(name).ok_or_else(|| unreadable(path, "its name is not UTF-8"))?;
            let wanted = Wanted { name: name.to_owned(), shown: shown(path), holds };
            self.found.entry(folder.to_owned()).or_default().push(wanted);
            return Ok(());
        }
        let names = fs::read_dir(&real).and_then(|all| all.map(|it| Ok(it?.file_name())).collect());
        let mut names: Vec<_> = names.map_err(|cause| unreadable(path, cause))?;
        names.sort();
        for name in names {
            let text = name.to_string_lossy();
            if !is_litter(&text)
                && !matches!(&*text, ".git" | "node_modules" | "__pycache__" | ".venv")
            {
                self.visit(&path.join(&name), holds, depth + 1);
            }
        }
        Ok(())
    }
}

/// Names that only the top of a plugin has.
const PLUGIN_MARKS: &[&str] =
    &[".claude-plugin", ".codex-plugin", ".cursor-plugin", "plugin.json", "gemini-extension.json"];
