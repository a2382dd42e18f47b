//! Vendors items from a git repository: all of them, or none.

mod agents;
mod choose;
pub mod from_registry;
mod locate;
mod page;
mod place;
mod plan;
mod siblings;

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use rayon::prelude::*;

pub use self::choose::{Choice, Offered};
use self::locate::Located;
use self::plan::{Planned, Planner};

pub use crate::content::agents::skill_readers::{SKILL_READERS, SkillReader};
use crate::content::{Shape, Snapshot, Target, discover};
use crate::engine::observe::inventory::{self, Inventory};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::pin::Allowance;
use crate::engine::sources::advisories::screen_new;
use crate::engine::sources::item_files::{self, ItemFiles};
use crate::engine::write::destination;
use crate::engine::write::replace::{Batch, New};
use crate::engine::write::transaction::Transaction;
use crate::engine::{evidence, verdict};
use crate::lock::{Lock, Source};
use crate::model::digest;
use crate::model::error::{Error, Result};
use crate::model::item::Kind;
use crate::util::paths;

pub struct AddOptions {
    pub source: String,
    pub path: Option<String>,
    pub rev: Option<String>,
    /// The item's own path, or the folder for several.
    pub to: Option<String>,
    pub choice: Choice,
    pub agents: Vec<SkillReader>,
    pub allow: Allowance,
}

/// Shows the skills of a source for which no choice was made. Returns the places of those that a person picks.
pub type Picker<'a> = &'a dyn Fn(&[&Offered]) -> Vec<usize>;

pub fn add(
    directory: &Path,
    options: &AddOptions,
    host: &dyn Host,
    pick: Picker<'_>,
) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (project, lock) = (&transaction.project, &transaction.file.lock);
    let to = options.to.as_deref().map(|to| project.id(to)).transpose()?;
    if to.as_deref() == Some("") {
        return Err(Error::usage(
            "--to names the lock's own folder",
            "give the item's own path, such as .claude/skills/NAME",
        ));
    }
    if let Some(refusal) = locate::refusal(project, lock, options)? {
        return Ok(Outcome { findings: vec![refusal], ..Outcome::default() });
    }
    let located = locate::locate(project, options, host)?;
    let mut outcome = Outcome::default();
    let wanted = wanted(&located, options, pick, &mut outcome.hints)?;

    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let copies = destinations(&inventory, lock, &located.upstream, wanted, to, options)?;
    let planner = Planner {
        inventory: &inventory,
        lock,
        upstream: &located.upstream,
        exception: options.allow.exception()?,
        reason: options.allow.reason.clone(),
        is_one_of_many: copies.len() > 1,
    };
    host.progress(planner.is_one_of_many.then_some("Scanning the skills"));
    let mut planned = plan(&planner, &copies, &options.agents)?;
    host.progress(None);
    for each in &mut planned {
        outcome.admits(std::mem::take(&mut each.arrival.admission));
    }
    let new = planned.iter().filter(|it| !it.is_there && it.leads_to.is_none());
    let new = Vec::from_iter(new.map(|it| (it.id.as_str(), &it.item)));
    if outcome.exit_code() != 0
        || (!new.is_empty() && !screen_new(project, lock, &new, host, &mut outcome))
    {
        let hints = Vec::from_iter((planned.len() > 1).then(|| "Nothing was added.".to_owned()));
        return Ok(Outcome { findings: outcome.findings, hints, ..Outcome::default() });
    }

    let (settled, planned): (Vec<_>, Vec<_>) = planned.into_iter().partition(|it| {
        let held = lock.items.get(&it.id);
        it.is_there && held.is_some_and(|held| it.leads_to.is_some() || held.source().is_some())
    });
    outcome.hints.extend(match &settled[..] {
        [] => None,
        [only] => Some(format!("{} is there already, from that source.", only.id)),
        all => Some(format!("{} are there already, from that source.", all.len())),
    });
    if !planned.is_empty() {
        write(&mut transaction, &located.upstream, &planned, &mut outcome)?;
        conclude(&transaction, planned.iter().map(|it| it.id.as_str()), &mut outcome)?;
    }
    Ok(outcome)
}

/// The name and the source of each item to add.
fn wanted(
    Located { source, typed_path, upstream, .. }: &Located,
    options: &AddOptions,
    pick: Picker<'_>,
    hints: &mut Vec<String>,
) -> Result<Vec<(String, Source)>> {
    let top = item_files::upstream_node(upstream, source)?;
    let whole = || Ok(vec![(choose::name_of(source, typed_path, top), source.clone())]);
    let is_whole = matches!(options.choice, Choice::Whole);
    let is_collection = top.shape == Shape::Folder && discover::kind_of(top) == Kind::Other;
    if is_whole && (options.to.is_some() || !is_collection) {
        return whole();
    }
    let skills = choose::offered(upstream, source, top);
    let chosen = match &options.choice {
        Choice::Whole if skills.is_empty() => return whole(),
        _ if skills.is_empty() => return Err(choose::none_offered(&top.path)),
        Choice::Named(names) => choose::named(&skills, names, &top.path)?,
        Choice::All => choose::all(&skills, hints)?,
        Choice::Whole => {
            let listed = choose::distinct(&skills);
            let picked = pick(&listed).into_iter().filter_map(|at| listed.get(at).copied());
            let picked = choose::distinct(picked);
            if picked.is_empty() {
                return Err(choose::none_chosen(&listed, &top.path));
            }
            picked
        }
    };
    let source_of = |skill: &Offered| Source { path: skill.path.clone(), ..source.clone() };
    Ok(chosen.into_iter().map(|skill| (skill.name.clone(), source_of(skill))).collect())
}

/// Gives each item its id in place of its name.
fn destinations(
    inventory: &Inventory<'_>,
    lock: &Lock,
    upstream: &Snapshot,
    wanted: Vec<(String, Source)>,
    to: Option<String>,
    options: &AddOptions,
) -> Result<Vec<(String, Source)>> {
    let to_is_folder = wanted.len() > 1 || matches!(options.choice, Choice::All);
    let home = agents::home(inventory, &options.agents);
    // A skill that is wanted for one more agent keeps the copy that it has.
    let vendored = lock.items.iter().filter(|_| !options.agents.is_empty());
    let vendored: HashMap<_, _> = (vendored.rev())
        .filter_map(|(id, item)| item.source().map(|it| ((&it.url, &it.reference, &it.path), id)))
        .collect();
    let mut copies = Vec::new();
    for (name, source) in wanted {
        let node = item_files::upstream_node(upstream, &source)?;
        let is_skill = matches!(discover::kind_of(node), Kind::Skill | Kind::Plugin);
        let id = match (&to, vendored.get(&(&source.url, &source.reference, &source.path))) {
            _ if !is_skill && !options.agents.is_empty() => {
                return Err(Error::usage(
                    format!("--agent is for skills, and {name} is not one"),
                    "say where it goes with --to alone",
                ));
            }
            (Some(folder), _) if to_is_folder => paths::join(folder, &name),
            (Some(to), _) => to.clone(),
            (None, Some(held)) => (*held).clone(),
            (None, None) if is_skill => agents::place_in(inventory, home, &name)?,
            (None, None) => destination::default_for(inventory, node, &name)?,
        };
        copies.push((inventory::through_links(inventory, id)?, source));
    }
    Ok(copies)
}

/// Each copy, followed by its links. Where git checks out no links, more copies take their place.
fn plan(
    planner: &Planner<'_>,
    copies: &[(String, Source)],
    readers: &[SkillReader],
) -> Result<Vec<Planned>> {
    let has_links = cfg!(unix) && planner.inventory.project.store.settings.has_links;
    let one = |(id, source): &(String, Source)| {
        let mut planned = vec![planner.copy(id, source)?];
        for gap in agents::gaps(planner.inventory, readers, id)? {
            planned.push(if has_links {
                planner.link(&gap, id)
            } else {
                planner.copy(&gap, source)
            }?);
        }
        Ok(planned)
    };
    let results: Vec<Result<_>> = copies.par_iter().map(one).collect();
    let planned = results.into_iter().collect::<Result<Vec<_>>>()?;
    let planned = Vec::from_iter(planned.into_iter().flatten());
    let mut taken = BTreeSet::new();
    let is_in_another = |taken: &BTreeSet<String>, id: &str| {
        paths::ancestors(&id.to_lowercase()).any(|it| taken.contains(it))
    };
    let twice = planned.iter().find(|it| !taken.insert(it.id.to_lowercase()));
    match twice.or_else(|| planned.iter().find(|it| is_in_another(&taken, &it.id))) {
        Some(twice) => Err(Error::usage(
            format!("two of the skills would overlap at {}", twice.id),
            "add one of them by itself, with another --to",
        )),
        None => Ok(planned),
    }
}

fn write(
    transaction: &mut Transaction,
    upstream: &Snapshot,
    planned: &[Planned],
    outcome: &mut Outcome,
) -> Result<()> {
    let (project, mut batch) = (&transaction.project, Batch::new(transaction)?.all_or_none());
    let coming = BTreeSet::from_iter(planned.iter().map(|it| it.id.as_str()));
    let is_here = |path: &str| {
        paths::ancestors(path).chain([path]).any(|it| coming.contains(it))
            || project.folder().join(path).exists()
    };
    let staged = planned.iter().try_for_each(|Planned { id, item, is_there, leads_to, .. }| {
        let hash = item.pin.object.kind();
        let files = match item.source() {
            Some(source) => {
                let files = ItemFiles::from_upstream(upstream, source, id, hash)?;
                let commit = digest::short(source.commit);
                outcome.did("added", id, format_args!("{} from {} at {commit}", item.kind, source.url));
                let missing = siblings::missing(project, upstream, source, id, &files, &is_here);
                outcome.hints.extend(missing);
                let name = choose::skill_name(item_files::upstream_node(upstream, source)?);
                outcome.hints.extend(name.filter(|it| it != paths::file_name(id)).map(|name| {
                    format!(
                        "{id} calls itself {name}, and some agents load it only from a folder of that name."
                    )
                }));
                files
            }
            None => {
                let target = leads_to.as_deref().unwrap_or_default();
                outcome.did("linked", id, format_args!("to {target}"));
                agents::link(id, target, hash)?
            }
        };
        if *is_there {
            batch.record(id, item);
            return Ok(());
        }
        batch.stage(transaction, id, New::Pinned(&files, item))
    });
    let evidence = || planned.iter().try_for_each(|it| evidence::write(project, &it.arrival.files));
    if let Err(error) = staged.and_then(|()| evidence()) {
        return batch.abandon(transaction).and(Err(error));
    }
    batch.commit(transaction, |_, _| {}).map(drop)
}

/// Says what is left to do for items that have just arrived.
fn conclude<'a>(
    transaction: &Transaction,
    ids: impl IntoIterator<Item = &'a str>,
    outcome: &mut Outcome,
) -> Result<()> {
    let ids = BTreeSet::from_iter(ids);
    let is_in_one = |path: &str| paths::ancestors(path).chain([path]).any(|it| ids.contains(it));
    let findings = verdict::work_tree(&transaction.project, &transaction.file)?.findings;
    outcome.also_found(findings.into_iter().filter(|it| is_in_one(&it.path)));
    let them = if ids.len() == 1 { "it" } else { "them" };
    outcome
        .hints
        .push(format!("Review {them} with `git trust diff`, then commit {them} with trust.lock."));
    Ok(())
}
