//! What uv is asked to do. It never builds a package, since that would run the package's code.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde_json::{Value as Json, json};
use tempfile::TempDir;

use super::install::{Installation, write};
use super::machine::output;
use super::{Choice, MAX_TRIES, Machine, Release, Request, nonsense};
use crate::installers::tree::python::with_header;
use crate::model::error::Result;
use crate::model::package::ecosystem::Ecosystem;
use crate::scan::launch::Launch;
use crate::syntax::config;
use crate::util::paths;

const ENVIRONMENT: &str = "venv";
/// How uv says that the index answered, and nothing in it fits.
const NO_SOLUTION: &str = "unsatisfiable";

/// Locks a project that needs `requirements`. With `alone`, that package's own needs are left out.
fn lock(
    machine: &Machine,
    requirements: &[&String],
    alone: Option<&str>,
    python: Option<&str>,
    before: Option<Timestamp>,
) -> Result<(TempDir, Json)> {
    let mut project = format!(
        "[project]\nname = \"git-trust-frozen\"\nversion = \"0\"\ndependencies = {}\n",
        json!(requirements)
    );
    project.extend(python.map(|it| format!("requires-python = \"=={it}.*\"\n")));
    project
        .extend(alone.map(|it| format!("[[tool.uv.dependency-metadata]]\nname = {}\n", json!(it))));
    let folder = machine.scratch("pyproject.toml", &project)?;
    let mut command = machine.manager("uv", folder.path())?;
    command.args(["lock", "--no-build", "--no-cache", "--no-progress"]);
    command.args(before.map(|it| format!("--exclude-newer={it:.0}")));
    let names = Vec::from_iter(requirements.iter().map(|it| it.as_str())).join(", ");
    output(&mut command)
        .map_err(|why| nonsense(format_args!("uv cannot resolve {names}: {why}")))?;
    let text = fs::read_to_string(folder.path().join("uv.lock")).unwrap_or_default();
    let written = config::parse("uv.toml", &text).and_then(|it| it.to_json());
    Ok((
        folder,
        written.map_err(|it| nonsense(format_args!("uv's lock cannot be read: {}", it.why)))?,
    ))
}

fn look_up(
    machine: &Machine,
    Request { name, python, .. }: Request<'_>,
    range: &str,
    before: Option<Timestamp>,
) -> Result<Release> {
    let (_, written) = lock(machine, &[&format!("{name}{range}")], Some(name), python, before)?;
    let is_it = |it: &&Json| it["name"] == Ecosystem::PyPi.fold(name);
    // A lock has several versions if newer Pythons get a newer one. The first holds for this Python.
    let package = written["package"].as_array().into_iter().flatten().find(is_it);
    package
        .and_then(describe)
        .ok_or_else(|| nonsense(format_args!("the index gives no SHA-256 for {name}")))
}

fn describe(package: &Json) -> Option<Release> {
    let (name, version) = (package["name"].as_str()?, package["version"].as_str()?);
    let files = package["wheels"].as_array().into_iter().flatten().chain(package.get("sdist"));
    let files =
        files.map(|it| Some((it["hash"].as_str()?, it))).collect::<Option<BTreeMap<_, _>>>()?;
    let index =
        package["source"]["registry"].as_str()?.trim_end_matches('/').strip_suffix("/simple");
    let attestation = |file: &&Json| {
        let file = paths::file_name(file["url"].as_str()?);
        Some(format!("{}/integrity/{name}/{version}/{file}/provenance", index?))
    };
    Some(Release {
        version: version.to_owned(),
        integrity: Vec::from_iter(files.keys().copied()).join(" ").parse().ok()?,
        time: files.values().filter_map(|it| it["upload-time"].as_str()?.parse().ok()).min(),
        attestations: files.values().map(attestation).collect::<Option<_>>().unwrap_or_default(),
    })
}

pub fn release(machine: &Machine, request: Request<'_>, version: &str) -> Result<Release> {
    look_up(machine, request, &format!("=={version}"), None)
}

pub fn newest(
    machine: &Machine,
    request: Request<'_>,
    choice: Choice<'_>,
) -> Result<Option<Release>> {
    let mut limits = Vec::from_iter(choice.wanted.map(str::to_owned));
    for tries in 0..MAX_TRIES {
        let found = match look_up(machine, request, &limits.join(","), choice.before) {
            Err(error) if tries > 0 && error.message.contains(NO_SOLUTION) => break,
            other => other?,
        };
        if (choice.is_acceptable)(&found.version) {
            // The date may have hidden some of the version's files.
            return match choice.before {
                Some(_) => release(machine, request, &found.version).map(Some),
                None => Ok(Some(found)),
            };
        }
        limits.push(format!("!={}", found.version));
    }
    Ok(None)
}

pub fn tree(
    machine: &Machine,
    roots: &BTreeSet<String>,
    python: Option<&str>,
    before: Option<Timestamp>,
) -> Result<Vec<u8>> {
    let (folder, written) = lock(machine, &Vec::from_iter(roots), None, python, before)?;
    let flags = "export --frozen --no-build --no-header --no-annotate --no-emit-project --quiet";
    let exported = output(machine.manager("uv", folder.path())?.args(flags.split(' ')));
    let exported =
        exported.map_err(|why| nonsense(format_args!("uv cannot export its lock: {why}")))?;
    let python = written["requires-python"].as_str().unwrap_or_default();
    Ok(with_header(roots, python, &String::from_utf8_lossy(&exported)))
}

pub fn install(job: &Installation<'_>) -> Result<()> {
    let Installation { machine, folder, frozen, .. } = job;
    write(&folder.join("requirements.txt"), &frozen.stored.bytes)?;
    let python = frozen.stored.tree.python.as_deref().unwrap_or_default();
    let create = ["venv", "--quiet", "--no-project", ENVIRONMENT, "--python", python];
    job.run(machine.manager("uv", folder)?.args(create))?;
    // uv does not hash what it takes from its cache, and would link to files that others can edit.
    let flags = "pip sync requirements.txt --quiet --require-hashes --no-build --no-cache \
        --link-mode=copy --compile-bytecode --python";
    job.run(machine.manager("uv", folder)?.args(flags.split(' ')).arg(folder.join(ENVIRONMENT)))
}

pub fn programs(folder: &Path) -> PathBuf {
    folder.join(ENVIRONMENT).join(if cfg!(windows) { "Scripts" } else { "bin" })
}

/// An environment is of no use once the Python that it links to is gone.
pub fn has_interpreter(folder: &Path) -> bool {
    programs(folder).join(format!("python{}", std::env::consts::EXE_SUFFIX)).exists()
}

/// The program that `uvx` would pick. The error says why there is none.
pub fn program(folder: &Path, launch: &Launch) -> Result<PathBuf, String> {
    let spec = launch.specs.first().ok_or("it names no package")?;
    let written = spec.name_and_extras().split('[').next().unwrap_or_default();
    let names = launch.program.as_deref().map_or([written, &spec.package.name], |it| [it; 2]);
    let file = |name| format!("{}{}", paths::file_name(name), std::env::consts::EXE_SUFFIX);
    let mut paths = names.into_iter().map(|name| programs(folder).join(file(name)));
    paths.find(|it| it.is_file()).ok_or_else(|| format!("it has no program {}", names[0]))
}
