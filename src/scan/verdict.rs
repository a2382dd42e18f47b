//! Weighs the facts into an answer for each capability.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::facts::{Cue, DOUBT, Facts, Names, SURE, Sign, Topic};
use super::read::LAUNCHES;
use super::routes::{Expansion, ExpansionType};
use super::{Claim, Evidence, Mode, Named, Scan, Source, Value, modes};
use crate::model::capability::Capability;
use crate::util::words::Word;

const MAX_EVIDENCE: usize = 5;

pub fn judge(facts: Facts) -> Scan {
    let claims = Capability::ALL.iter().map(|capability| (*capability, claim(&facts, *capability)));
    let capabilities = BTreeMap::from_iter(claims);
    let labels = modes::labels(&facts);
    let is_router = labels.contains(&Mode::RouterOrchestrator);
    let unbounded = is_router && facts.holds(Cue::Unbounded);
    let kind = match (is_router, unbounded) {
        (_, true) => ExpansionType::Dynamic,
        (true, _) => ExpansionType::Router,
        _ => ExpansionType::Static,
    };
    let is_newly_found = |capability: &Capability| match capability {
        Capability::MutableRuntime => facts.holds_newly(Cue::Unpinned.into()),
        other => facts.holds_newly((*other).into()),
    };
    let newly_found = Vec::from_iter(Capability::ALL.iter().copied().filter(is_newly_found));
    let only_launches = (facts.signs_of(Capability::InstallCode.into()))
        .all(|(sign, _)| sign.weight == DOUBT || sign.what == LAUNCHES);
    let mut scan = Scan {
        name: facts.name.clone(),
        mode: modes::main(&facts),
        stage: None,
        missing: Vec::new(),
        rosette: Default::default(),
        signs: Default::default(),
        inner_routes: Vec::new(),
        inner_names: Vec::new(),
        newly_found,
        only_launches,
        execution_modes: modes::describe(&labels, &capabilities),
        custody: modes::custody(&facts, &capabilities),
        operator_dependence: modes::operator_dependence(&facts, &capabilities),
        capabilities,
        expansion: Expansion { kind, routes: facts.routes, unbounded, cyclic: false },
        hidden: facts.hidden,
        packages: facts.packages.into_values().collect(),
        hosts: named(facts.hosts),
        secrets: named(facts.secrets),
        grants: named(facts.grants),
        services: facts.services.into_values().collect(),
        runtime_locators: facts.locators,
        unread: facts.unread,
        overlay: None,
        conflicts: Vec::new(),
    };
    if unbounded {
        let route = scan.expansion.routes.first().map(|route| route.evidence.clone());
        scan.doubt(
            route.map(|it| Evidence { what: "picks its targets at run time".to_owned(), ..it }),
        );
    }
    scan
}

fn named(names: Names) -> Vec<Named> {
    names.into_iter().map(|(name, evidence)| Named { name, evidence }).collect()
}

impl Scan {
    /// Withdraws every `false` that was drawn from the item's own text.
    pub(super) fn doubt(&mut self, why: Option<Evidence>) {
        for (capability, claim) in &mut self.capabilities {
            if claim.value == Value::False && *capability != Capability::AutoInvocable {
                *claim = Claim::new(
                    *capability,
                    Value::Unknown,
                    Source::Unknown,
                    Vec::from_iter(why.clone()),
                );
            }
        }
    }
}

fn claim(facts: &Facts, capability: Capability) -> Claim {
    let (value, (source, evidence)) = match capability {
        Capability::AutoInvocable => match &facts.invocation {
            Some((is_automatic, evidence)) => (
                if *is_automatic { Value::True } else { Value::False },
                (Source::Declared, vec![evidence.clone()]),
            ),
            None => (Value::Unknown, (Source::Unknown, Vec::new())),
        },
        Capability::MutableRuntime => mutable_runtime(facts),
        _ if facts.holds(capability) => (Value::True, evidence(facts, capability.into())),
        _ => match doubts(facts, capability) {
            Some(doubts) => (Value::Unknown, (Source::Unknown, doubts)),
            None => (Value::False, (Source::Inferred, Vec::new())),
        },
    };
    Claim::new(capability, value, source, evidence)
}

/// It follows from the installs, unless each is a command with a digest.
fn mutable_runtime(facts: &Facts) -> (Value, (Source, Vec<Evidence>)) {
    if facts.holds(Cue::Unpinned) {
        return (Value::True, evidence(facts, Cue::Unpinned.into()));
    }
    let installs = claim(facts, Capability::InstallCode);
    let signs =
        Vec::from_iter(facts.signs_of(Capability::InstallCode.into()).map(|(sign, _)| sign));
    let is_command = |sign: &&Sign| sign.rule == 0;
    let is_pinned = signs.iter().any(|sign| is_command(sign) && sign.weight == SURE)
        && signs.iter().all(|sign| is_command(sign) || sign.weight < SURE);
    let may_be_more = signs.iter().any(|sign| is_command(sign) && sign.weight < SURE);
    let value = match is_pinned {
        true if may_be_more || !facts.unread.is_empty() => Value::Unknown,
        true => Value::False,
        false => installs.value,
    };
    (value, (installs.source, installs.evidence))
}

/// Why the lack of a sure sign proves nothing, if it does not.
fn doubts(facts: &Facts, capability: Capability) -> Option<Vec<Evidence>> {
    let is_about_money = facts.may_be_about_money() && facts.holds(Cue::Tooling);
    let other = match capability {
        // A tool for a financial job may sign or trade in ways that the item does not describe.
        Capability::MoveFunds | Capability::PrivateKey
            if is_about_money && facts.holds(Capability::InstallCode) =>
        {
            Some(Capability::InstallCode.into())
        }
        Capability::PrivateKey if facts.holds(Capability::MoveFunds) => {
            Some(Capability::MoveFunds.into())
        }
        Capability::HostedOperator if is_about_money => Some(Cue::Tooling.into()),
        Capability::InstallCode | Capability::RemoteInstallScript => None,
        Capability::ExecuteShell if facts.weight(Capability::InstallCode) > 0 => {
            Some(Capability::InstallCode.into())
        }
        Capability::ExecuteShell => None,
        _ => facts.holds(Cue::Opaque).then_some(Cue::Opaque.into()),
    };
    let topics = [Some(capability.into()), other].into_iter().flatten();
    let signs = topics.map(|topic| evidence(facts, topic).1).find(|it| !it.is_empty());
    let unread = facts.unread.first().map(|first| vec![first.clone()]);
    unread.or(signs).map(|doubts| doubts.into_iter().take(1).collect())
}

/// The weightiest sightings, one a line, and the source of the first.
fn evidence(facts: &Facts, topic: Topic) -> (Source, Vec<Evidence>) {
    let signs = facts.signs_of(topic);
    let mut all =
        Vec::from_iter(signs.flat_map(|(sign, places)| places.iter().map(|it| (sign.weight, it))));
    all.sort_by_key(|(weight, it)| (Reverse(*weight), it.source, it.order));
    let (weight, source) =
        all.first().map_or((0, Source::Unknown), |(weight, it)| (*weight, it.source));
    let mut chosen: Vec<Evidence> = Vec::new();
    for (_, sighting) in all.into_iter().filter(|(each, _)| *each > 0 || weight == 0) {
        let is_same =
            |it: &Evidence| it.line == sighting.evidence.line && it.file == sighting.evidence.file;
        if chosen.len() < MAX_EVIDENCE && !chosen.iter().any(is_same) {
            chosen.push(sighting.evidence.clone());
        }
    }
    (source, chosen)
}
