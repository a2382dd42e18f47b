//! A local log of what the install gate decided, and `stats`. Nothing is sent anywhere.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::{Value, json};

use crate::content::Store;
use crate::error::Result;
use crate::gate::install::Gated;
use crate::ops::outcome::Host;
use crate::ops::project::{Project, repository};
use crate::words::Tier;

#[derive(Debug, Default, Serialize)]
pub struct Stats {
    pub events: usize,
    pub moat_tier: BTreeMap<String, usize>,
    pub moat_gated: BTreeMap<String, usize>,
}

fn file(store: &Store) -> Option<PathBuf> {
    Some(store.common_dir()?.join("trust/events.jsonl"))
}

/// A log that cannot be written stops no install.
pub(in crate::ops) fn log(
    project: &Project,
    host: &dyn Host,
    item: &str,
    tier: Tier,
    gated: Gated,
) {
    let Some(file) = file(&project.store) else { return };
    let line = format!(
        "{}\n",
        json!({"time": host.now(), "item": item, "moat_tier": tier, "moat_gated": gated})
    );
    let _ = fs::create_dir_all(file.with_file_name("")).and_then(|()| {
        File::options().create(true).append(true).open(file)?.write_all(line.as_bytes())
    });
}

pub fn stats(directory: &Path) -> Result<Stats> {
    let log = file(&repository(directory)?.0).and_then(|file| File::open(file).ok());
    let lines =
        log.into_iter().flat_map(|log| BufReader::new(log).split(b'\n').map_while(Result::ok));
    let mut stats = Stats::default();
    for event in lines.filter_map(|line| serde_json::from_slice::<Value>(&line).ok()) {
        let (Some(tier), Some(gated)) = (event["moat_tier"].as_str(), event["moat_gated"].as_str())
        else {
            continue;
        };
        stats.events += 1;
        *stats.moat_tier.entry(tier.to_owned()).or_default() += 1;
        *stats.moat_gated.entry(gated.to_owned()).or_default() += 1;
    }
    Ok(stats)
}
