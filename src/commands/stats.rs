//! `stats`: counts what the install gate has decided in this clone.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use serde_json::Value;

use crate::engine::project::repository;
use crate::engine::sources::registry::events::file;
use crate::model::error::Result;

#[derive(Debug, Default)]
pub struct Stats {
    pub events: usize,
    pub moat_tier: BTreeMap<String, usize>,
    pub moat_gated: BTreeMap<String, usize>,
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
