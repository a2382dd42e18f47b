//! A local log of what the install gate decided. Nothing is sent anywhere.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;

use serde_json::json;

use crate::content::Store;
use crate::engine::outcome::Host;
use crate::engine::project::Project;
use crate::gate::install::Gated;
use crate::model::item::Tier;

pub fn file(store: &Store) -> Option<PathBuf> {
    Some(store.common_dir()?.join("trust/events.jsonl"))
}

/// A log that cannot be written stops no install.
pub(crate) fn log(project: &Project, host: &dyn Host, item: &str, tier: Tier, gated: Gated) {
    let Some(file) = file(&project.store) else { return };
    let line = format!(
        "{}\n",
        json!({"time": host.now(), "item": item, "moat_tier": tier, "moat_gated": gated})
    );
    let _ = fs::create_dir_all(file.with_file_name("")).and_then(|()| {
        File::options().create(true).append(true).open(file)?.write_all(line.as_bytes())
    });
}
