//! Takes bytes from an upstream through the gate, before any of them is written.

use crate::content::discover::{self, Found};
use crate::content::{Reading, Snapshot};
use crate::engine::evidence::File;
use crate::engine::observe::capabilities;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::outer;
use crate::engine::observe::signatures::{Examiner, SignedFiles};
use crate::engine::outcome::Outcome;
use crate::engine::sources::item_files;
use crate::engine::sources::registry::acquire::{Acquired, Offer};
use crate::engine::sources::registry::client::Client;
use crate::gate::Costly;
use crate::gate::install::Gated;
use crate::gate::{self, Admission, Observation};
use crate::lock::{Item, Lock};
use crate::model::error::Result;
use crate::model::item::Kind;
use crate::model::report::{Finding, Severity};

#[derive(Default)]
pub struct Arrival {
    pub admission: Admission,
    /// To be written under `.trust/` before the item is.
    pub files: Vec<(File, Vec<u8>)>,
}

/// Completes `item`, whose source is in `upstream`.
pub fn vet(
    inventory: &Inventory<'_>,
    lock: &Lock,
    id: &str,
    upstream: &Snapshot,
    item: &mut Item,
) -> Result<Arrival> {
    let Some(source) = item.source() else { return Ok(Arrival::default()) };
    let (node, pin) = (item_files::upstream_node(upstream, source)?, item.pin.clone());
    let mut seen = Observation {
        is_skill: matches!(discover::kind_of(node), Kind::Skill | Kind::Plugin),

        proof: Costly::Known(item.origin().map(|origin| Ok(origin.tier))),
        ..Observation::of_pin(id, item.kind, pin.clone())
    };
    let signed =
        SignedFiles { snapshot: upstream, node: Some(node), pin: &pin, reading: Reading::AsGit };
    seen.signatures = Costly::Known(Examiner::new(inventory, lock).examine_whole(&seen, &signed)?);
    let found = Found::new(node, item.kind);
    seen.abilities = Costly::Known(capabilities::of_incoming(inventory, lock, id, &found, &pin));
    let mut admission = gate::admit(&seen, item, lock, inventory.project.now);
    if let Some(binding) = outer::binding(inventory.project, lock)? {
        let revoked = item_files::revoked(&binding, node, id, &pin)?;
        let by_name = gate::names::judge(&seen, Some(item), &gate::Terms::of(&binding));
        let is_new =
            |it: &Finding| admission.refusals.iter().all(|held| held.message != it.message);
        let all = revoked.into_iter().chain(by_name).filter(|it| it.severity == Severity::Error);
        let new = Vec::from_iter(all.filter(is_new));
        admission.refusals.extend(new);
    }
    let detached = item.signed_by.as_ref().and(signed.signature_beside()?);
    Ok(Arrival {
        admission,
        files: Vec::from_iter(detached.map(|bytes| (File::Detached(pin.content), bytes))),
    })
}

/// Takes an offer through the gate, and gathers it. Also returns what the gate had to say.
/// `lock` gains a revocation that only the publisher has announced so far.
pub(crate) fn admit(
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
    let node = item_files::upstream_node(&located.snapshot, &located.source)?;
    late.splice(
        ..0,
        item_files::revoked_part(lock, node, offer.id, &acquired.item.pin)?
            .map(|finding| (Gated::HardBlock, finding)),
    );
    if let Some(finding) = client.pass_gate(late, offer.id, offer.tier()) {
        outcome.findings.push(finding);
        return Ok(None);
    }
    acquired.item.acknowledged = lock.revoked.contains_key(&hash).then_some(hash);
    Ok(Some((acquired, gated)))
}
