//! `package-lock.json`, version 3, with no `resolved` addresses.

use serde_json::{Map, Value as Json, json};

use super::{Member, Tree};
use crate::lock::is_tag_or_range;
use crate::model::package::integrity::Integrity;
use crate::scan::launch::Manager;
use crate::syntax::config;

/// The name of the project that depends on the launched package.
pub const PROJECT: &str = "frozen";

pub const DEPENDENCY_KEYS: [&str; 3] = ["dependencies", "optionalDependencies", "peerDependencies"];
const OTHER_KEYS: &str = "name version integrity license engines bin os cpu libc optional peer \
    peerDependenciesMeta bundleDependencies acceptDependencies inBundle hasInstallScript \
    hasShrinkwrap extraneous";
/// They say nothing of what is installed, and `funding` is full of addresses.
const REMARK_KEYS: [&str; 4] = ["funding", "deprecated", "workspaces", "devDependencies"];

/// The `package.json` that has these roots.
pub fn manifest<'a>(roots: impl IntoIterator<Item = &'a String>) -> String {
    let pairs = roots.into_iter().filter_map(|it| it.rsplit_once('@'));
    let dependencies = Json::from_iter(pairs.map(|(name, version)| (name, json!(version))));
    json!({"name": PROJECT, "private": true, "dependencies": dependencies}).to_string()
}

/// What npm wrote, as it is stored.
pub fn without_remarks(written: &[u8]) -> Option<Vec<u8>> {
    let mut lock: Json = serde_json::from_slice(written).ok()?;
    for package in lock.get_mut("packages")?.as_object_mut()?.values_mut() {
        package.as_object_mut()?.retain(|key, _| !REMARK_KEYS.contains(&key.as_str()));
    }
    Some(format!("{lock:#}\n").into_bytes())
}

/// npm lists weaker digests beside the one that it checks.
pub fn integrity(value: &Json) -> Option<Integrity> {
    let mut strong = value.as_str()?.split(' ').filter(|it| it.starts_with("sha512-"));
    strong.next().filter(|_| strong.next().is_none())?.parse().ok()
}

pub(super) fn parse(text: &str) -> Result<Tree, String> {
    let lock =
        config::parse("", text).and_then(|it| it.to_json()).map_err(|it| it.describe(text))?;
    let has_only = |map: &Json, keys: &[&str]| {
        map.as_object().is_some_and(|it| it.keys().all(|key| keys.contains(&key.as_str())))
    };
    let root = &lock["packages"][""];
    let is_plain = lock["lockfileVersion"] == 3
        && has_only(&lock, &["name", "lockfileVersion", "requires", "packages"])
        && has_only(root, &["name", "dependencies"]);
    let (true, Some(packages), Some(roots)) =
        (is_plain, lock["packages"].as_object(), root["dependencies"].as_object())
    else {
        return Err("it is not a plain package-lock.json of version 3".to_owned());
    };
    let members = packages
        .iter()
        .filter(|(folder, _)| !folder.is_empty())
        .map(|(folder, it)| member(folder, it, packages).map_err(|why| format!("{folder} {why}")));
    let roots = roots.iter().map(|(name, it)| format!("{name}@{}", it.as_str().unwrap_or("")));
    Ok(Tree { roots: roots.collect(), python: None, members: members.collect::<Result<_, _>>()? })
}

fn is_name(name: &str) -> bool {
    Manager::Npm.spec(name).is_some_and(|it| it.package.name == name)
}

/// A range, or an alias for a range of another package.
fn is_in_registry(wanted: &Json) -> bool {
    wanted.as_str().is_some_and(|wanted| match wanted.strip_prefix("npm:") {
        Some(alias) => Manager::Npm.spec(alias).is_some(),
        None => is_tag_or_range(wanted),
    })
}

fn member(folder: &str, package: &Json, all: &Map<String, Json>) -> Result<Member, String> {
    let names = folder.strip_prefix("node_modules/").map(|it| it.split("/node_modules/"));
    let own_name = names.filter(|it| it.clone().all(is_name)).and_then(Iterator::last);
    let (Some(own_name), Some(keys)) = (own_name, package.as_object()) else {
        return Err("is not the folder of a package".to_owned());
    };
    let is_known =
        |key: &str| DEPENDENCY_KEYS.contains(&key) || OTHER_KEYS.split(' ').any(|it| it == key);
    match keys.keys().map(String::as_str).find(|it| !is_known(it)) {
        Some("resolved" | "link") => return Err("comes from an address or a path".to_owned()),
        Some(key) => return Err(format!("has the key `{key}`, which is not known to be safe")),
        None => {}
    }
    let mut needs = DEPENDENCY_KEYS.iter().filter_map(|it| package[*it].as_object()).flatten();
    if let Some((name, _)) = needs.find(|(_, wanted)| !is_in_registry(wanted)) {
        return Err(format!("takes {name} from an address or a path"));
    }
    let name = package.get("name").map_or(Some(own_name), Json::as_str).filter(|it| is_name(it));
    let version = package["version"].as_str().filter(|it| semver::Version::parse(it).is_ok());
    let purl = name.zip(version).and_then(|(name, version)| Manager::Npm.purl(name, version));
    let mut holders = folder.match_indices("/node_modules/").map(|(at, _)| all.get(&folder[..at]));
    let is_packed = package["inBundle"] == true
        && holders.any(|it| it.is_some_and(|it| it["bundleDependencies"].is_array()));
    let integrity = integrity(&package["integrity"]);
    if integrity.is_none() && !is_packed {
        return Err("has no SHA-512".to_owned());
    }
    Ok(Member {
        purl: purl.ok_or("has no name or no exact version")?,
        folder: folder.to_owned(),
        integrity,
        has_scripts: package["hasInstallScript"] == true,
    })
}
