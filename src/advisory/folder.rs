//! A folder of OSV records, for use with no network and for advisories about items.

use std::collections::{HashMap, HashSet};

use super::model::is_id;
use super::record::Record;
use super::{Answer, Match};
use crate::content::{Node, Shape};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::package::ecosystem::Ecosystem;
use crate::model::package::subject::{Identity, Query};
use crate::syntax::yaml;
use crate::util::{paths, text};

const MAX_RECORD_BYTES: u64 = 16 << 20;
/// Above all that OSV holds for the ecosystems that can be asked about.
const MAX_ENTRIES: usize = 1_000_000;
const ARCHIVES: &[&str] = &["zip", "tar", "gz", "tgz"];

/// Takes records one at a time, so that a whole dump never has to fit in memory.
struct Search<'q> {
    queries: HashMap<Identity, Vec<&'q Query<'q>>>,
    families: HashSet<(Ecosystem, String)>,
    matches: Vec<Match>,
}

/// Each file at or below `folder` that is named `*.json`, `*.yaml` or `*.yml` is one record.
///
/// The folder answers for the kinds of package that at least one of its records names: a dump
/// of npm's advisories says nothing about PyPI.
pub(super) fn ask(folder: &Node, queries: &[Query<'_>]) -> Result<Answer> {
    let mut search =
        Search { queries: HashMap::new(), families: HashSet::new(), matches: Vec::new() };
    for query in queries {
        for identity in query.identities() {
            search.queries.entry(identity).or_default().push(query);
        }
    }
    if folder.shape != Shape::Folder {
        return Err(unusable(&folder.path, "it is not a folder"));
    }
    search.walk(folder)?;
    let is_covered = |query: &&Query<'_>| {
        query.identities().iter().any(|identity| search.families.contains(&identity.family()))
    };
    let covered = queries.iter().filter(is_covered).map(|query| query.subject.clone()).collect();
    Ok(Answer { matches: search.matches, covered })
}

fn unusable(name: &str, why: impl std::fmt::Display) -> Error {
    Error::new(Code::RemoteFailed, format!("cannot read advisories from {name}: {why}"))
        .with_remedy("keep one OSV record in each JSON or YAML file of the folder")
        .at(name)
}

fn is_record(name: &str) -> Result<bool> {
    match paths::extension(name).as_deref() {
        _ if paths::file_name(name).starts_with('.') => Ok(false),
        Some("json" | "yaml" | "yml") => Ok(true),
        Some(extension) if ARCHIVES.contains(&extension) => {
            Err(unusable(name, "it is an archive").with_remedy("unpack it, then remove it"))
        }
        _ => Ok(false),
    }
}

impl Search<'_> {
    fn walk(&mut self, top: &Node) -> Result<()> {
        let (mut folders, mut seen) = (vec![top], 0);
        while let Some(folder) = folders.pop() {
            let nodes = folder.children().map_err(|cause| unusable(&folder.path, cause))?;
            seen += nodes.len();
            if seen > MAX_ENTRIES {
                return Err(unusable(&top.path, format!("it has over {MAX_ENTRIES} entries")));
            }
            for node in nodes.iter().filter(|node| !node.name().starts_with('.')) {
                match node.shape {
                    Shape::Folder => folders.push(node),
                    Shape::File if is_record(&node.path)? => {
                        let bytes = node.read(MAX_RECORD_BYTES);
                        self.take(&node.path, &bytes.map_err(|why| unusable(&node.path, why))?)?;
                    }
                    Shape::File => {}
                    _ => return Err(unusable(&node.path, "it is a link or a special file")),
                }
            }
        }
        Ok(())
    }

    fn take(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        let record = parse(name, bytes).map_err(|why| unusable(name, why))?;
        for identity in record.identities().collect::<HashSet<_>>() {
            self.families.insert(identity.family());
            let queries = self.queries.get(&identity).filter(|_| !record.is_withdrawn());
            for query in queries.into_iter().flatten() {
                self.matches.extend(record.affected(query).judge(query, &record.advisory(query)));
            }
        }
        Ok(())
    }
}

fn parse(name: &str, bytes: &[u8]) -> Result<Record, String> {
    let source = text::decode(bytes)?.trim_start_matches(text::BOM);
    let record: Record = if paths::extension(name).is_some_and(|extension| extension == "json") {
        serde_json::from_str(source).map_err(|cause| cause.to_string())?
    } else {
        yaml::parse(bytes)?
    };
    if is_id(&record.id) { Ok(record) } else { Err("its `id` is not an advisory id".to_owned()) }
}
