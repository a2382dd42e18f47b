//! `add NAME --from REGISTRY`.

use std::path::{Path, PathBuf};

use crate::commands::add;
use crate::content::Target;
use crate::engine::evidence;
use crate::engine::observe::inventory::{self, Inventory};
use crate::engine::observe::{Needs, observe};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::pin::Allowance;
use crate::engine::sources::advisories::screen_new;
use crate::engine::sources::item_files::ItemFiles;
use crate::engine::sources::registry::acquire::{Acquired, Offer};
use crate::engine::sources::registry::client::{self, Client, Current, refused, unknown_registry};
use crate::engine::sources::registry::events;
use crate::engine::write::destination;
use crate::engine::write::incoming::{self, admit};
use crate::engine::write::replace::{self, New};
use crate::engine::write::transaction::Transaction;
use crate::gate::Terms;
use crate::moat::{self, Entry};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::report::Severity;
use crate::util::text::shell_word;

pub struct AddFromOptions {
    /// `NAME`, or `TYPE/NAME`.
    pub name: String,
    pub registry: String,
    pub to: Option<String>,
    pub allow: Allowance,
    pub trusted_root: Option<PathBuf>,
}

pub fn add_from(directory: &Path, options: &AddFromOptions, host: &dyn Host) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (name, mut lock, mut outcome) =
        (&options.registry, transaction.file.lock.clone(), Outcome::default());
    lock.registries.get(name).ok_or_else(|| unknown_registry(name))?;
    let root_flag = options.trusted_root.as_deref();
    let current = Client { project: &transaction.project, host, root_flag, takes_note: true }
        .consult(&mut lock, name, &mut outcome);
    // What the registry has revoked is recorded whatever becomes of the item.
    transaction.save(&lock)?;
    for (id, item) in &lock.items {
        let is_news = outcome.steps.iter().any(|step| step.item == item.pin.content.to_string());
        outcome.findings.extend(
            Terms::of(&lock)
                .revoked(id, id, &item.pin.content)
                .filter(|_| is_news)
                .map(|it| it.graded(Severity::Warning)),
        );
    }
    let Some(current) = current else {
        if outcome
            .findings
            .iter()
            .any(|finding| matches!(finding.code, Code::Moat003 | Code::Moat004 | Code::Moat006))
        {
            host.notice(&format!("Trust: invalid (registry {name})"));
        }
        return Ok(outcome);
    };
    let entry = find(&current, options)?;
    let (project, snapshot) =
        (&transaction.project, transaction.project.snapshot(&Target::WorkTree)?);
    let inventory = Inventory::of(project, &snapshot);
    let id = options
        .to
        .as_deref()
        .map_or_else(|| destination::for_entry(&inventory, entry), |to| project.id(to))?;
    let id = inventory::through_links(&inventory, id)?;
    destination::check(project, &id).map_err(|error| Error { code: Code::Usage, ..error })?;

    let (client, offer) = (
        Client { project, host, root_flag, takes_note: true },
        Offer { registry: name, current: &current, entry, id: &id },
    );
    let admitted = admit(&client, &mut lock, &offer, &mut outcome)
        .map_err(|error| refused(name, error, host))?;
    let Some((Acquired { mut item, located, mut files }, gated)) = admitted else {
        transaction.save(&lock)?;
        return Ok(outcome);
    };
    let item_files =
        ItemFiles::from_upstream(&located.snapshot, &located.source, &id, item.pin.object.kind())?;
    let is_there = add::place::is_already_there(&inventory, &transaction.file.lock, &id, &item)?;
    item.exception = options.allow.exception()?;
    item.reason = options.allow.reason.clone().filter(|_| item.exception.is_none());
    let arrival = incoming::vet(&inventory, &lock, &id, &located.snapshot, &mut item)?;
    if !outcome.admits(arrival.admission) {
        return Ok(outcome);
    }
    if !is_there && !screen_new(project, &lock, &[(&id, &item)], host, &mut outcome) {
        outcome.gains.clear();
        return Ok(outcome);
    }
    files.extend(arrival.files);
    outcome.trust = Some(current.label(name));
    // Evidence that still holds is kept, so that a daily re-signing changes nothing.
    let held = observe(&inventory, &lock, [id.as_str()], Needs::EVIDENCE)?;
    let is_settled = lock.items.get(&id).is_some_and(|held| {
        held.acknowledged == item.acknowledged
            && held
                .origin()
                .is_some_and(|origin| origin.registry == *name && origin.former.is_none())
    });
    if is_there && is_settled && matches!(held[0].proof(), Some(Ok(tier)) if *tier == offer.tier())
    {
        outcome.hints.push(format!("{id} is there already, from that registry."));
        return Ok(outcome);
    }
    evidence::write(project, &files)?;
    lock.registries
        .entry(name.clone())
        .and_modify(|registry| registry.manifest_date = client::date_of(&current.manifest));
    transaction.save(&lock)?;
    if is_there {
        replace::record(&mut transaction, &id, &item)
    } else {
        replace::swap(&mut transaction, &id, New::Pinned(&item_files, &item)).map(drop)
    }?;
    events::log(&transaction.project, host, &id, offer.tier(), gated);
    outcome.did("added", &id, format_args!("{} from {name}, {}", item.kind, offer.tier()));
    add::conclude(&transaction, [id.as_str()], &mut outcome)?;
    Ok(outcome)
}

fn find<'a>(current: &'a Current, options: &AddFromOptions) -> Result<&'a Entry> {
    let AddFromOptions { name, registry, .. } = options;
    let named: Vec<_> = current
        .manifest
        .content
        .iter()
        .filter(|entry| entry.name == *name || entry.key() == *name)
        .collect();
    match named[..] {
        [entry] if moat::is_plain_name(&entry.name) && moat::is_plain_name(&entry.sort) => {
            Ok(entry)
        }
        [entry] => Err(Error::new(
            Code::Moat004,
            format!("registry {registry} lists `{}`, which cannot name a folder", entry.key()),
        )
        .with_remedy("tell its operator")),
        [] => Err(Error::usage(
            format!("registry {registry} has no item {name}"),
            format!("`git trust registry items {}` lists them", shell_word(registry)),
        )),
        _ => Err(Error::usage(
            format!("registry {registry} has several items named {name}"),
            format!(
                "name one: {}",
                Vec::from_iter(named.iter().map(|entry| entry.key())).join(", ")
            ),
        )),
    }
}
