//! `add NAME --from REGISTRY`.

use std::path::{Path, PathBuf};

use super::outcome::{Host, Outcome};
use super::parcel::{self, Parcel};
use super::registry::acquire::{Acquired, Offer};
use super::registry::client::{self, Client, Current, unknown_registry};
use super::registry::events;
use super::registry::manage::refused;
use super::session::Session;
use super::survey::Survey;
use super::swap::{self, New};
use super::{add, arrival, destination, evidence, pin};
use crate::code::Code;
use crate::content::Target;
use crate::error::{Error, Result};
use crate::gate::Terms;
use crate::gate::install::Gated;
use crate::lock::Lock;
use crate::moat::{self, Entry};
use crate::report::Severity;
use crate::text::shell_word;

pub struct AddFromOptions {
    /// `NAME`, or `TYPE/NAME`.
    pub name: String,
    pub registry: String,
    pub to: Option<String>,
    pub allow: pin::Allowance,
    pub trusted_root: Option<PathBuf>,
}

pub fn add_from(directory: &Path, options: &AddFromOptions, host: &dyn Host) -> Result<Outcome> {
    let mut session = Session::open(directory)?;
    let (name, mut lock, mut outcome) =
        (&options.registry, session.file.lock.clone(), Outcome::default());
    lock.registries.get(name).ok_or_else(|| unknown_registry(name))?;
    let root_flag = options.trusted_root.as_deref();
    let current = Client { project: &session.project, host, root_flag, takes_note: true }.consult(
        &mut lock,
        name,
        &mut outcome,
    );
    // What the registry has revoked is recorded whatever becomes of the item.
    session.save(&lock)?;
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
    let (project, snapshot) = (&session.project, session.project.snapshot(&Target::WorkTree)?);
    let survey = Survey::of(project, &snapshot);
    let id = options
        .to
        .as_deref()
        .map_or_else(|| destination::for_entry(&survey, entry), |to| project.id(to))?;
    let id = pin::through_links(&survey, id)?;
    destination::check(project, &id).map_err(|error| Error { code: Code::Usage, ..error })?;

    let (client, offer) = (
        Client { project, host, root_flag, takes_note: true },
        Offer { registry: name, current: &current, entry, id: &id },
    );
    let admitted = admit(&client, &mut lock, &offer, &mut outcome)
        .map_err(|error| refused(name, error, host))?;
    let Some((Acquired { mut item, located, mut files }, gated)) = admitted else {
        session.save(&lock)?;
        return Ok(outcome);
    };
    let parcel =
        Parcel::from_upstream(&located.snapshot, &located.source, &id, item.pin.object.kind())?;
    let is_there = add::is_already_there(&survey, &session, &id, &item)?;
    item.exception = options.allow.exception()?;
    item.reason = options.allow.reason.clone().filter(|_| item.exception.is_none());
    let arrival = arrival::vet(&survey, &lock, &id, &located.snapshot, &mut item)?;
    if !outcome.admits(arrival.admission) {
        return Ok(outcome);
    }
    files.extend(arrival.files);
    outcome.trust = Some(current.label(name));
    // Evidence that still holds is kept, so that a daily re-signing changes nothing.
    let mut held = [survey.observe(&lock, &id)];
    evidence::prove_all(project, &snapshot, &lock, &mut held);
    let is_settled = lock.items.get(&id).is_some_and(|held| {
        held.acknowledged == item.acknowledged
            && held
                .origin
                .as_ref()
                .is_some_and(|origin| origin.registry == *name && origin.former.is_none())
    });
    if is_there && is_settled && matches!(held[0].proof, Some(Ok(tier)) if tier == offer.tier()) {
        outcome.hints.push(format!("{id} is there already, from that registry."));
        return Ok(outcome);
    }
    evidence::write(project, &files)?;
    lock.registries
        .entry(name.clone())
        .and_modify(|registry| registry.manifest_date = client::date_of(&current.manifest));
    session.save(&lock)?;
    if is_there {
        swap::record(&mut session, &id, &item)
    } else {
        swap::swap(&mut session, &id, New::Pinned(&parcel, &item)).map(drop)
    }?;
    events::log(&session.project, host, &id, offer.tier(), gated);
    outcome.did("added", &id, format_args!("{} from {name}, {}", item.kind, offer.tier()));
    add::conclude(&session, &id, &mut outcome)?;
    Ok(outcome)
}

/// Takes an offer through the gate, and gathers it. Also returns what the gate had to say.
/// `lock` gains a revocation that only the publisher has announced so far.
pub(super) fn admit(
    client: &Client<'_>,
    lock: &mut Lock,
    offer: &Offer<'_>,
    outcome: &mut Outcome,
) -> Result<Option<(Acquired, Gated)>> {
    let obstacles = offer.obstacles(lock)?;
    let mut gated = obstacles.first().map_or(Gated::Proceed, |(gated, _)| *gated);
    if let Some(finding) = client.pass_gate(obstacles, offer.id, offer.tier()) {
        outcome.findings.push(finding);
        return Ok(None);
    }
    let mut acquired = client.acquire(lock, offer)?;
    let (hash, located) = (offer.hash()?, &acquired.located);
    let mut late = Vec::new();
    if located.revocation.clone().is_some_and(|revocation| lock.revoke(hash, revocation)) {
        late.extend(
            offer.obstacles(lock)?.into_iter().filter(|(gated, _)| *gated == Gated::PublisherWarn),
        );
        gated = Gated::PublisherWarn;
    }
    let node = parcel::upstream_node(&located.snapshot, &located.source)?;
    late.splice(
        ..0,
        parcel::revoked_part(lock, node, offer.id, &acquired.item.pin)?
            .map(|finding| (Gated::HardBlock, finding)),
    );
    if let Some(finding) = client.pass_gate(late, offer.id, offer.tier()) {
        outcome.findings.push(finding);
        return Ok(None);
    }
    acquired.item.acknowledged = lock.revoked.contains_key(&hash).then_some(hash);
    Ok(Some((acquired, gated)))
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
