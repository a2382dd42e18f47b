//! `policy`: shows the policy in force, sets one key, and follows another repository's.

use std::path::Path;

use crate::content::Target;
use crate::engine::outcome::{Host, Outcome};
use crate::engine::project::{Project, from_lock};
use crate::engine::sources::imports;
use crate::engine::sources::upstreams::Upstreams;
use crate::engine::verdict::effects;
use crate::engine::write::transaction::Transaction;
use crate::lock::change::{self, Effect};
use crate::lock::{self, Fact, Import, Lock, Policy, address, source};
use crate::model::digest::ObjectId;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::util::paths;

const NEEDS_APPROVAL: &str = "In a pull request, this change needs approval.";

pub struct InForce {
    pub lines: Vec<Line>,
    pub follows: Vec<Followed>,
    pub exceptions: Vec<Excepted>,
}

pub struct Line {
    pub key: &'static str,
    pub value: Fact,
    /// `trust.lock`, `import NAME` or `default`. With several, each adds to it or says the same.
    pub from: Vec<String>,
}

pub struct Followed {
    pub name: String,
    pub url: String,
    /// `None` until `sync` has copied the policy.
    pub commit: Option<ObjectId>,
}

pub struct Excepted {
    pub item: String,
    pub allow: Vec<String>,
    pub reason: String,
    /// The policy does not forbid exceptions.
    pub counts: bool,
}

pub enum Edit {
    Replace(Vec<String>),
    Add(Vec<String>),
    Remove(Vec<String>),
    Unset,
}

pub struct FollowOptions {
    pub source: String,
    pub name: Option<String>,
    pub rev: Option<String>,
    pub path: Option<String>,
}

fn value_in(policy: &Policy, key: &str) -> Option<Fact> {
    policy.facts_in_force().into_iter().find_map(|(name, value)| (name == key).then_some(value))
}

fn line(lock: &Lock, key: &'static str, value: Fact) -> Line {
    let local = lock.policy.local();
    let floors = lock.floors().map(|(name, it)| (format!("import {name}"), it));
    let all = [(LOCK_FILE.to_owned(), &local)].into_iter().chain(floors);
    let all = Vec::from_iter(all.filter_map(|(name, it)| Some((name, value_in(it, key)?))));
    let default = value_in(&Policy::default(), key);
    // A list that is in none of them as a whole was put together from all that have one.
    let is_whole = all.iter().any(|(_, it)| *it == value);
    let from = if all.iter().all(|(_, it)| Some(it) == default.as_ref()) {
        vec!["default".to_owned()]
    } else {
        all.into_iter().filter(|(_, it)| !is_whole || *it == value).map(|(name, _)| name).collect()
    };
    Line { key, value, from }
}

pub fn show(directory: &Path) -> Result<InForce> {
    let lock = Project::find(directory, &Target::WorkTree)?.lock_file()?.lock;
    let facts = lock.policy.facts_in_force().into_iter().filter(|(key, _)| *key != "scanner");
    let follows = lock.imports.iter().filter(|(_, it)| it.is_followed).map(|(name, it)| Followed {
        name: name.clone(),
        url: it.url.clone(),
        commit: it.copy.as_ref().map(|it| it.commit),
    });
    let pinned = lock.items.iter().map(|(id, it)| (id, &it.exception));
    let watched = lock.items.watched.iter().map(|(id, it)| (id, &it.exception));
    let exceptions = pinned.chain(watched).filter_map(|(id, exception)| {
        exception.as_ref().map(|it| Excepted {
            item: id.clone(),
            allow: it.values().collect(),
            reason: it.reason.clone(),
            counts: !lock.policy.limits.forbid_exceptions,
        })
    });
    Ok(InForce {
        lines: facts.map(|(key, value)| line(&lock, key, value)).collect(),
        follows: follows.collect(),
        exceptions: exceptions.collect(),
    })
}

pub fn set(directory: &Path, key: &str, edit: &Edit) -> Result<Outcome> {
    let refuse = |command: &str| {
        Error::usage(format!("`{key}` is not set by hand"), format!("run `git trust {command}`"))
    };
    match key {
        "trusted-root" | "trusted-root-refreshed" => return Err(refuse("root update")),
        "scanner" => return Err(refuse("sync")),
        _ => {}
    }
    let transaction = Transaction::open(directory)?;
    let mut lock = transaction.file.lock.clone();
    let (local, format) = (lock.policy.local(), lock.format);
    let with = |values: Option<&[String]>| lock::policy_with(&local, format, key, values);
    let list_of = |policy: &Policy| match value_in(policy, key) {
        Some(Fact::List(list)) => Ok(list),
        None => Ok(Vec::new()),
        Some(_) => {
            Err(Error::usage(format!("`{key}` is not a list"), "give its value, with no flag"))
        }
    };
    let edited = match edit {
        Edit::Replace(values) => with(Some(values))?,
        Edit::Unset => with(None)?,
        Edit::Add(values) => {
            let (mut list, more) = (list_of(&local)?, list_of(&with(Some(values))?)?);
            list.retain(|it| !more.contains(it));
            with(Some(&[list, more].concat()))?
        }
        Edit::Remove(values) => {
            let (mut list, less) = (list_of(&local)?, list_of(&with(Some(values))?)?);
            if let Some(absent) = less.iter().find(|it| !list.contains(it)) {
                return Err(Error::usage(
                    format!("this lock's own `{key}` does not have {absent}"),
                    "`git trust policy show` says where each line comes from",
                ));
            }
            list.retain(|it| !less.contains(it));
            with(Some(&list))?
        }
    };
    let (mut outcome, value) = (Outcome::default(), value_in(&edited, key));
    if edited == local {
        outcome.hints.push(format!("{LOCK_FILE} says so already."));
        return Ok(outcome);
    }
    outcome.did("set", key, value.as_ref().map_or("its default".to_owned(), Fact::to_string));
    lock.set_policy(edited);
    if let Some(in_force) = value_in(&lock.policy, key).filter(|it| Some(it) != value.as_ref()) {
        outcome
            .hints
            .push(format!("A followed policy is stricter, so {key} = {in_force} is in force."));
    }
    conclude(transaction, &lock, outcome)
}

pub fn follow(directory: &Path, options: &FollowOptions, host: &dyn Host) -> Result<Outcome> {
    let transaction = Transaction::open(directory)?;
    let (project, mut lock) = (&transaction.project, transaction.file.lock.clone());
    lock.require_format_2("follow a policy")?;
    let url = from_lock(project, &options.source);
    let check = |what: &str, result: Result<(), &str>| {
        result.map_err(|why| {
            Error::usage(
                format!("cannot use {what}: {why}"),
                "`git trust policy follow -h` describes it",
            )
        })
    };
    check(&source::without_credentials(&url), source::check_url(&url))?;
    check("--rev", options.rev.as_deref().map_or(Ok(()), source::check_ref))?;
    check("--path", options.path.as_deref().map_or(Ok(()), paths::check))?;
    let address = address::canonical(&url);
    let is_same = |it: &Import| {
        (it.url == url || (address.is_some() && address::canonical(&it.url) == address))
            && (options.path.is_none() || it.path == options.path)
    };
    let held = lock.imports.iter().find(|(_, it)| is_same(it)).map(|(name, _)| name.clone());
    let last_name = || paths::file_name(address.as_deref().unwrap_or_default()).to_owned();
    let name = options.name.clone().or(held).unwrap_or_else(last_name);
    let is_plain = name.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '.')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
    let held = lock.imports.get(&name);
    if !is_plain || held.is_some_and(|it| !is_same(it)) {
        let message =
            format!("the import cannot be called `{name}`: that is taken, or not a plain name");
        return Err(Error::usage(message, "choose another with --name"));
    }
    let import = Import {
        url: url.clone(),
        reference: options.rev.clone().or(held.and_then(|it| it.reference.clone())),
        path: options.path.clone().or(held.and_then(|it| it.path.clone())),
        is_followed: true,
        copy: held.and_then(|it| it.copy.clone()),
    };
    let (upstreams, mut outcome) =
        (Upstreams::fetch(project, host, &imports::wants_of(&import)), Outcome::default());
    lock.imports.insert(name.clone(), import);
    imports::bring_in_one(&mut lock, &name, &upstreams, &mut outcome);
    imports::copy_policy(&mut lock, &name, &upstreams, &mut outcome);
    if outcome.exit_code() != 0 {
        let hints = vec![format!("{LOCK_FILE} is as it was.")];
        outcome.findings.truncate(1);
        return Ok(Outcome { findings: outcome.findings, hints, ..Outcome::default() });
    }
    if lock == transaction.file.lock {
        outcome.hints.push(format!("{LOCK_FILE} follows it already, and its copy is current."));
        return Ok(outcome);
    }
    conclude(transaction, &lock, outcome)
}

/// The import stays, so its revocations go on arriving.
pub fn unfollow(directory: &Path, name: &str) -> Result<Outcome> {
    let transaction = Transaction::open(directory)?;
    let (mut lock, mut outcome) = (transaction.file.lock.clone(), Outcome::default());
    let import = lock.imports.get_mut(name).filter(|it| it.is_followed).ok_or_else(|| {
        Error::usage(
            format!("no policy called `{name}` is followed"),
            "`git trust policy show` names those that are",
        )
    })?;
    (import.is_followed, import.copy) = (false, None);
    lock.apply_floors();
    outcome.did("dropped", name, "its policy; its revocations still arrive");
    conclude(transaction, &lock, outcome)
}

fn conclude(mut transaction: Transaction, lock: &Lock, mut outcome: Outcome) -> Result<Outcome> {
    let before = transaction.file.clone();
    transaction.save(lock)?;
    effects::report(&transaction.project, &before, &transaction.file, &mut outcome)?;
    let loosens = change::between(&before.lock, lock).iter().any(|it| it.effect == Effect::Loosens);
    outcome.hints.extend(loosens.then(|| NEEDS_APPROVAL.to_owned()));
    Ok(outcome)
}
