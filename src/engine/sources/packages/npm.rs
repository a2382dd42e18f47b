//! What npm is asked to do.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use jiff::Timestamp;
use semver::Version;
use serde_json::Value as Json;

use super::install::{Installation, write};
use super::machine::output;
use super::{Choice, MAX_TRIES, Machine, Release, nonsense};
use crate::installers::tree::npm as lock;
use crate::model::error::Result;
use crate::scan::launch::Launch;

const LOCK_FILE: &str = "package-lock.json";

/// These overrule the user's settings, so that one lock gives one tree everywhere. npm's own
/// pauses between tries would outlast an agent's patience.
const FLAGS: &str = "--global=false --workspaces=false --dry-run=false --package-lock=true \
    --lockfile-version=3 --install-strategy=hoisted --legacy-peer-deps=false --include=optional \
    --include=peer --bin-links=true --omit-lockfile-registry-resolved --allow-git=none \
    --allow-remote=none --allow-file=none --allow-directory=none --audit=false --fund=false \
    --update-notifier=false --loglevel=error --fetch-retries=1 --fetch-retry-mintimeout=300 \
    --fetch-retry-maxtimeout=1000 --fetch-timeout=120000";

fn npm(machine: &Machine, folder: &Path, verb: &str) -> Result<Command> {
    let mut command = machine.manager("npm", folder)?;
    command.arg(verb).args(FLAGS.split(' '));
    Ok(command)
}

/// With the usual cache, npm would answer from it for a registry that is down.
fn ask(machine: &Machine, folder: &Path, verb: &str) -> Result<Command> {
    let mut command = npm(machine, folder, verb)?;
    command.arg("--cache").arg(folder.join("cache"));
    Ok(command)
}

fn view(machine: &Machine, spec: &str, fields: &[&str]) -> Result<Json> {
    let folder = machine.scratch("package.json", "{}")?;
    let reply =
        output(ask(machine, folder.path(), "view")?.args(["--json", "--", spec]).args(fields));
    let reply = reply.map_err(|why| nonsense(format_args!("npm cannot look up {spec}: {why}")))?;
    serde_json::from_slice(&reply).map_err(|_| nonsense(format_args!("npm knows no {spec}")))
}

/// npm prints one match by itself, and several as a list.
fn each(reply: &Json) -> &[Json] {
    reply.as_array().map_or(std::slice::from_ref(reply), Vec::as_slice)
}

fn time_of(package: &Json, version: &str) -> Option<Timestamp> {
    package["time"][version].as_str()?.parse().ok()
}

pub fn newest(machine: &Machine, name: &str, choice: Choice<'_>) -> Result<Option<Release>> {
    let wanted = choice.wanted.unwrap_or("latest");
    let spec = format!("{name}@{wanted}");
    let matches = view(machine, &spec, &["name", "version"])?;
    let parse = |it: &Json| Version::parse(it.as_str()?).ok();
    let mut versions = Vec::from_iter(each(&matches).iter().filter_map(|it| parse(&it["version"])));
    let Some(first) = versions.first() else { return Ok(None) };
    let package = view(machine, &format!("{name}@{first}"), &["versions", "time", "dist-tags"])?;
    let package = each(&package).first().unwrap_or(&package);
    if let Some(tagged) = parse(&package["dist-tags"][wanted]) {
        let is_earlier =
            |it: &Version| *it <= tagged && (it.pre.is_empty() || !tagged.pre.is_empty());
        versions = each(&package["versions"]).iter().filter_map(parse).filter(is_earlier).collect();
    } else if let Some(latest) =
        parse(&package["dist-tags"]["latest"]).filter(|it| versions.contains(it))
    {
        // As npm does, stop at `latest` if it is in the range.
        versions.retain(|it| *it <= latest);
    }
    versions.sort();
    let is_old_enough = |it: &String| {
        choice.before.is_none_or(|before| time_of(package, it).is_some_and(|time| time <= before))
    };
    let mut versions =
        versions.iter().rev().map(Version::to_string).filter(is_old_enough).take(MAX_TRIES);
    let chosen = versions.find(|it| (choice.is_acceptable)(it));
    chosen.map(|it| release(machine, name, &it)).transpose()
}

pub fn release(machine: &Machine, name: &str, version: &str) -> Result<Release> {
    let spec = format!("{name}@{version}");
    let reply = view(machine, &spec, &["version", "dist", "time"])?;
    let found = each(&reply).first().filter(|it| it["version"] == version);
    let (found, integrity) = found
        .and_then(|it| Some((it, lock::integrity(&it["dist"]["integrity"])?)))
        .ok_or_else(|| nonsense(format_args!("the registry gives no SHA-512 for {spec}")))?;
    let mut attestations = Vec::new();
    if found["dist"]["attestations"].is_object() {
        // The address in the reply is the public registry's, also when a mirror passes it on.
        let spec = spec.replace('/', "%2f");
        attestations.push(format!("{}/-/npm/v1/attestations/{spec}", registry(machine, name)?));
    }
    Ok(Release {
        version: version.to_owned(),
        integrity,
        time: time_of(found, version),
        attestations,
    })
}

fn registry(machine: &Machine, name: &str) -> Result<String> {
    let folder = machine.scratch("package.json", "{}")?;
    let of_scope = name.split_once('/').map(|(scope, _)| format!("{scope}:registry"));
    for key in of_scope.iter().map(String::as_str).chain(["registry"]) {
        // npm refuses to print an address that holds a password.
        let value = output(machine.manager("npm", folder.path())?.args(["config", "get", key]));
        let value = String::from_utf8_lossy(&value.unwrap_or_default()).into_owned();
        if value.trim() != "undefined" {
            return Ok(value.trim().trim_end_matches('/').to_owned());
        }
    }
    Ok(String::new())
}

pub fn tree(
    machine: &Machine,
    roots: &BTreeSet<String>,
    before: Option<Timestamp>,
) -> Result<Vec<u8>> {
    let folder = machine.scratch("package.json", &lock::manifest(roots))?;
    let mut command = ask(machine, folder.path(), "install")?;
    command.args(["--package-lock-only", "--ignore-scripts", "--save"]);
    command.args(before.map(|it| format!("--before={it:.0}")));
    let names = Vec::from_iter(roots.iter().cloned()).join(", ");
    output(&mut command)
        .map_err(|why| nonsense(format_args!("npm cannot resolve {names}: {why}")))?;
    let written = fs::read(folder.path().join(LOCK_FILE)).unwrap_or_default();
    lock::without_remarks(&written)
        .ok_or_else(|| nonsense(format_args!("npm wrote no lock for {names}")))
}

pub fn install(job: &Installation<'_>) -> Result<()> {
    let Installation { machine, folder, frozen, .. } = job;
    let tree = &frozen.stored.tree;
    write(&folder.join("package.json"), lock::manifest(&tree.roots).as_bytes())?;
    write(&folder.join(LOCK_FILE), &frozen.stored.bytes)?;
    job.run(npm(machine, folder, "ci")?.args(["--ignore-scripts", "--package-lock-only=false"]))?;
    // A package's own npm-shrinkwrap.json can make npm install what the lock does not have.
    let installed = read_json(&folder.join("node_modules/.package-lock.json"));
    let installed =
        installed["packages"].as_object().ok_or_else(|| job.refusal("npm lists nothing"))?;
    for (place, package) in installed {
        let is_as_frozen = tree.members.iter().find(|it| it.folder == *place).is_some_and(|it| {
            match it.integrity {
                // The tree may call a package bundled which npm has fetched, with no digest.
                None => package["inBundle"] == true,
                Some(_) => it.integrity == lock::integrity(&package["integrity"]),
            }
        });
        if !is_as_frozen {
            return Err(job.refusal(&format!("npm put other bytes at {place} than the tree has")));
        }
    }
    super::asked_for::keep_only(job)?;
    // By folder, since an alias can give any package the name of one that is allowed.
    let allowed = tree.members.iter().filter(|it| frozen.allowed_scripts.contains(&it.purl));
    let allowed = allowed.filter(|it| folder.join(&it.folder).is_dir());
    let allowed = Vec::from_iter(allowed.map(|it| format!("./{}", it.folder)));
    if !allowed.is_empty() {
        let flags =
            ["--ignore-scripts=false", "--rebuild-bundle=false", "--dangerously-allow-all-scripts"];
        job.run(npm(machine, folder, "rebuild")?.args(flags).args(allowed))?;
    }
    Ok(())
}

/// Some packages start their `package.json` with a byte order mark, which npm allows.
pub(super) fn read_json(path: &Path) -> Json {
    let bytes = fs::read(path).unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    serde_json::from_str(text.trim_start_matches(crate::util::text::BOM)).unwrap_or_default()
}

pub fn programs(folder: &Path) -> PathBuf {
    folder.join("node_modules").join(".bin")
}

/// The program that `npx` would pick. The error says why there is none.
pub fn program(folder: &Path, launch: &Launch) -> Result<PathBuf, String> {
    let name = &launch.specs.first().ok_or("it names no package")?.package.name;
    let (home, short) =
        (folder.join("node_modules").join(name), crate::util::paths::file_name(name));
    let listed = match read_json(&home.join("package.json")).get_mut("bin").map(Json::take) {
        Some(Json::Object(listed)) => listed,
        Some(only) => [(short.to_owned(), only)].into_iter().collect(),
        None => Default::default(),
    };
    let is_one = listed.values().all(|it| Some(it) == listed.values().next());
    let own = listed.keys().find(|it| is_one || *it == short);
    let wanted =
        launch.program.as_ref().or(own).ok_or("it has no program, or several to choose from")?;
    let link = crate::util::paths::file_name(wanted);
    let path =
        programs(folder).join(if cfg!(windows) { format!("{link}.cmd") } else { link.to_owned() });
    // npm links programs as the stored lock says, and the package itself has the last word.
    let target =
        listed.get(wanted).and_then(Json::as_str).map(|it| home.join(it).canonicalize().ok());
    match path.canonicalize() {
        Ok(real) if cfg!(windows) || target.is_none_or(|it| it.as_ref() == Some(&real)) => Ok(path),
        _ => Err(format!("it has no program {wanted}")),
    }
}
