//! Vendors one item from a git repository.

pub mod from_registry;
mod locate;
mod page;
mod siblings;

use std::path::Path;

use self::locate::Located;
use crate::content::{Node, Target, discover, stated};
use crate::engine::observe::inventory::{self, Inventory, holds_files, is_as_pinned};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::pin::Allowance;
use crate::engine::sources::advisories::screen_new;
use crate::engine::sources::item_files::{self, ItemFiles};
use crate::engine::write::replace::{self, New};
use crate::engine::write::transaction::Transaction;
use crate::engine::write::{destination, incoming};
use crate::engine::{evidence, verdict};
use crate::lock::Upstream;
use crate::lock::{Item, Source};
use crate::model::code::Code;
use crate::model::digest;
use crate::model::error::{Error, Result};
use crate::model::item::{Kind, Level};
use crate::util::paths;

pub struct AddOptions {
    pub source: String,
    pub path: Option<String>,
    pub rev: Option<String>,
    pub to: Option<String>,
    pub allow: Allowance,
}

pub fn add(directory: &Path, options: &AddOptions, host: &dyn Host) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (project, lock) = (&transaction.project, &transaction.file.lock);
    let to = options.to.as_deref().map(|to| project.id(to)).transpose()?;
    if to.as_deref() == Some("") {
        return Err(Error::usage(
            "--to names the lock's own folder",
            "give the item's own path, such as .claude/skills/NAME",
        ));
    }

    let Located { source, typed_path, upstream, fetched: _objects } =
        locate::locate(project, options, host)?;
    let (node, commit) = (item_files::upstream_node(&upstream, &source)?, source.commit);

    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let name = name_of(&source, &typed_path, node);
    let id = to.map_or_else(|| destination::default_for(&inventory, node, &name), Ok)?;
    let id = inventory::through_links(&inventory, id)?;
    destination::check(project, &id).map_err(|error| Error { code: Code::Usage, ..error })?;
    let item_files =
        ItemFiles::from_upstream(&upstream, &source, &id, project.measurer(lock).hash)?;
    let mut outcome = Outcome::default();
    if let Some(finding) = item_files::revoked(lock, node, &id, &item_files.pin)? {
        outcome.findings.push(finding);
        return Ok(outcome);
    }
    let kind = match discover::kind_of(node) {
        Kind::Other | Kind::Rule => discover::kind_at(&id).unwrap_or(Kind::Other),
        kind => kind,
    };
    let mut hints = siblings::missing(project, &upstream, &source, &id, &item_files);
    hints.extend(skill_name(node).filter(|it| it != paths::file_name(&id)).map(|name| {
        format!(
            "{id} calls itself {name}, and some agents load it only from a folder of that name."
        )
    }));
    let detail = format!("{kind} from {} at {}", source.url, digest::short(commit));
    let exception = options.allow.exception()?;
    let mut item = Item {
        upstream: Some(Upstream::Git(source)),
        reason: options.allow.reason.clone().filter(|_| exception.is_none()),
        exception,
        ..Item::new(kind, Level::Pinned, item_files.pin.clone())
    };
    let is_there = is_already_there(&inventory, &transaction, &id, &item)?;
    let arrival = incoming::vet(&inventory, lock, &id, &upstream, &mut item)?;
    if !outcome.admits(arrival.admission) {
        return Ok(outcome);
    }
    if !is_there && !screen_new(project, lock, &[(&id, &item)], host, &mut outcome) {
        outcome.gains.clear();
        return Ok(outcome);
    }
    evidence::write(project, &arrival.files)?;

    if !is_there {
        replace::swap(&mut transaction, &id, New::Pinned(&item_files, &item))?;
    } else if lock.items.get(&id).is_none_or(|held| held.source().is_none()) {
        replace::record(&mut transaction, &id, &item)?;
    } else {
        outcome.hints.push(format!("{id} is there already, from that source."));
        return Ok(outcome);
    }
    outcome.did("added", &id, detail);
    outcome.hints.extend(hints);
    conclude(&transaction, &id, &mut outcome)?;
    Ok(outcome)
}

/// Says what is left to do for an item that has just arrived.
pub(crate) fn conclude(transaction: &Transaction, id: &str, outcome: &mut Outcome) -> Result<()> {
    let about_it = verdict::work_tree(&transaction.project, &transaction.file)?
        .findings
        .into_iter()
        .filter(|finding| paths::is_within(&finding.path, id));
    outcome.also_found(about_it);
    outcome
        .hints
        .push("Review it with `git trust diff`, then commit it with trust.lock.".to_owned());
    Ok(())
}

/// The name that a skill gives itself, if a folder can safely have it.
fn skill_name(node: &Node) -> Option<String> {
    let is_plain = |name: &String| {
        name.len() <= 64
            && name.starts_with(|c: char| c.is_ascii_alphanumeric())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
    };
    stated::name(node).filter(|name| discover::kind_of(node) == Kind::Skill && is_plain(name))
}

fn name_of(source: &Source, typed_path: &str, node: &Node) -> String {
    // These say what a folder holds, and not which skill that is.
    const COMMON_FOLDERS: [&str; 6] = ["skill", "skills", ".skill", "agent-skill", "src", "dist"];
    let repository =
        source.url.trim_end_matches('/').trim_end_matches(".git").trim_end_matches('/');
    let name = match typed_path {
        "" => repository.rsplit(['/', ':', '\\']).next().unwrap_or(repository),
        path => paths::file_name(path),
    };
    let is_common = COMMON_FOLDERS.iter().any(|it| it.eq_ignore_ascii_case(name));
    skill_name(node).filter(|_| is_common).unwrap_or_else(|| name.to_owned())
}

/// Whether the destination holds these very bytes. Anything else there is an error.
pub(crate) fn is_already_there(
    inventory: &Inventory<'_>,
    transaction: &Transaction,
    id: &str,
    item: &Item,
) -> Result<bool> {
    let lock = &transaction.file.lock;
    let occupied = |why: String, remedy: &str| {
        Err(Error::usage(
            format!("{id} is occupied: {why}"),
            format!("{remedy}, or choose another path with --to"),
        ))
    };
    if let Some(other) = inventory.ids(lock).into_iter().find(|other| {
        paths::is_below(id, other)
            || (lock.items.contains_key(*other) && paths::is_below(other, id))
    }) {
        return occupied(format!("it overlaps the item {other}"), "remove that");
    }
    let is_same = |held: &Item| {
        let place = |item: &Item| {
            item.source().cloned().map(|source| (source.url, source.reference, source.path))
        };
        held.pin == item.pin
            && (held.source().is_none() || item.origin().is_some() || place(held) == place(item))
    };
    if lock.items.get(id).is_some_and(|held| !is_same(held)) {
        return occupied(
            "the lock has another version or source there".to_owned(),
            "use `git trust sync --update` or `git trust remove`",
        );
    }
    match inventory.snapshot.get(id)? {
        // A file system that ignores letter case may hold it under another spelling.
        None if inventory.project.folder().join(id).symlink_metadata().is_ok() => {
            occupied("something is there".to_owned(), "move that away")
        }
        None => Ok(false),
        Some(node) if !holds_files(node) => Ok(false),
        Some(node) if is_as_pinned(&inventory.project.measurer(lock), node, &item.pin) => Ok(true),
        Some(_) => occupied("other files are there".to_owned(), "move them away"),
    }
}
