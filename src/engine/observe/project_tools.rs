//! The programs that a project installs from its own lock file. `npx` runs such a copy and fetches nothing.

use std::collections::BTreeSet;

use serde_json::Value as Json;

use crate::content::{Measurer, Snapshot, config};
use crate::syntax::config::parse_leniently;
use crate::util::text;

const LOCK_FILES: &[&str] =
    &["package-lock.json", "pnpm-lock.yaml", "yarn.lock", "bun.lock", "bun.lockb"];

#[derive(Default)]
pub struct ProjectTools(BTreeSet<String>);

impl ProjectTools {
    pub fn of(snapshot: &Snapshot) -> Self {
        Self(locked(snapshot))
    }

    /// The same, remembered by the files that say so, since a watched item asks on every run.
    pub fn remembered(snapshot: &Snapshot, measurer: &Measurer<'_>) -> Self {
        let pins = || {
            ["package.json", "package-lock.json"]
                .map(|path| Some(measurer.measure(snapshot.get(path).ok()??).ok()?.pin))
        };
        let before = pins();
        let inputs = format!("project tools {before:?} {}", is_locked(snapshot));
        let names = measurer.cache.memoised(&inputs, || {
            let names = locked(snapshot);
            if pins() == before { Ok(names) } else { Err(names) }
        });
        Self(names.unwrap_or_else(|names| names))
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains(name)
    }

    /// `may_be_local` has the package URL and the name of each launch that would take the project's copy.
    pub fn drop_from(&self, floating: &mut Vec<String>, may_be_local: &[(String, String)]) {
        floating.retain(|purl| {
            !may_be_local.iter().any(|(it, name)| it == purl && self.0.contains(name))
        });
    }
}

fn is_locked(snapshot: &Snapshot) -> bool {
    LOCK_FILES.iter().any(|it| matches!(snapshot.get(it), Ok(Some(_))))
}

/// The names of its direct dependencies, and of the programs that npm's lock lists for them.
fn locked(snapshot: &Snapshot) -> BTreeSet<String> {
    let read = |path: &str| {
        let bytes = snapshot.get(path).ok()??.read(config::MAX_BYTES).ok()?;
        parse_leniently(path, String::from_utf8_lossy(&bytes).trim_start_matches(text::BOM))
    };
    let keys = |table: &Json| {
        Vec::from_iter(table.as_object().into_iter().flat_map(|it| it.keys().cloned()))
    };

    let Some(manifest) = read("package.json").filter(|_| is_locked(snapshot)) else {
        return BTreeSet::new();
    };
    let mut names = [keys(&manifest["dependencies"]), keys(&manifest["devDependencies"])].concat();
    let lock = read("package-lock.json").unwrap_or_default();
    let programs = |name: &String| keys(&lock["packages"][format!("node_modules/{name}")]["bin"]);
    names.extend(Vec::from_iter(names.iter().flat_map(programs)));
    names.into_iter().collect()
}
