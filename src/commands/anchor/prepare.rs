//! `anchor prepare` and `remove`. Both are offline.

use std::path::Path;

use super::documents::{self, Documents};
use crate::content::Target;
use crate::engine::observe::inventory::{self, Inventory};
use crate::engine::observe::{Needs, observe};
use crate::engine::outcome::Outcome;
use crate::engine::write::transaction::Transaction;
use crate::gate::{Observation, Terms};
use crate::lock::{Anchor, Lock};
use crate::model::chain::cid::Cid;
use crate::model::chain::identity::{Deployment, ETHEREUM, Registry};
use crate::model::chain::values::{Address, AgentId};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::item::Kind;
use crate::model::item_id::ItemId;
use crate::util::paths;

/// What is `None` stays as the lock has it.
pub struct Place {
    pub chain: Option<u64>,
    pub registry: Option<Address>,
    pub agent: Option<AgentId>,
    pub validation_registry: Option<Address>,
    pub reputation_registry: Option<Address>,
}

#[derive(Debug)]
pub struct Prepared {
    pub item: String,
    pub chain: u64,
    pub registry: Address,
    pub agent: Option<String>,
    pub manifest: Written,
    pub bom: Written,
    /// None while a registration is under way.
    pub transactions: Vec<crate::anchor::Transaction>,
    pub hint: String,
}

#[derive(Debug)]
pub struct Written {
    pub uri: String,
    /// From the working directory.
    pub file: String,
}

/// An anchor is public for good, so only reviewed bytes get one.
pub(crate) fn require_fit(inventory: &Inventory<'_>, lock: &Lock, id: &str) -> Result<()> {
    let pin_it = format!("review it, then run `git trust pin {}`", inventory.project.word(id));
    let Some(item) = lock.items.get(id) else {
        return Err(Error::usage(format!("{id} is not pinned"), pin_it));
    };
    let seen = observe(inventory, lock, [id], Needs::BASIC)?.pop();
    match () {
        () if item.kind == Kind::Alias => {
            Err(Error::usage(format!("{id} is a link"), "name the item that holds the files"))
        }
        () if seen.as_ref().and_then(Observation::pin) != Some(&item.pin) => {
            Err(Error::new(Code::ContentChanged, format!("{id} is not as pinned"))
                .with_remedy(pin_it))
        }
        () if let Some(finding) = seen.and_then(|it| Terms::of(lock).revoked_in(&it)) => {
            Err(Error::new(Code::Revoked, finding.message)
                .with_remedy("anchor a version that is not"))
        }
        () if item.origin().is_some_and(|it| it.is_private) => Err(Error::usage(
            format!("{id} comes from a private repository, and an anchor is public"),
            "leave it to its publisher",
        )),
        () => Ok(()),
    }
}

/// Two items would overwrite each other's metadata.
pub(crate) fn require_own_agent(lock: &Lock, id: &str, anchor: &Anchor) -> Result<()> {
    let Some(agent) = anchor.registered() else { return Ok(()) };
    match lock.anchors.iter().find(|(other, it)| *other != id && it.registered() == Some(agent)) {
        Some((other, _)) => Err(Error::usage(
            format!("{agent} is the anchor of {other}"),
            "give each item its own agent; `git trust anchor remove` frees one",
        )),
        None => Ok(()),
    }
}

impl Place {
    fn registry(&self, held: Option<&Anchor>) -> Result<Registry> {
        let chain = self.chain.or(held.map(|it| it.registry.chain)).unwrap_or(ETHEREUM);
        let kept = held.map(|it| it.registry).filter(|it| it.chain == chain).map(|it| it.address);
        let usual = Deployment::published().next().filter(|_| chain == ETHEREUM);
        let address = self.registry.or(kept).or(usual.map(|it| it.identity)).ok_or_else(|| {
            Error::usage(
                format!("chain {chain} has no default registry"),
                "give its identity registry with --registry",
            )
        })?;
        Ok(Registry { chain, address })
    }

    fn anchor(&self, id: &str, held: Option<&Anchor>, documents: &Documents) -> Result<Anchor> {
        let registry = self.registry(held)?;
        let is_in_use = |it: &&Anchor| it.agent.is_some() || it.transaction.is_some();
        if let Some(held) = held.filter(is_in_use).filter(|it| it.registry != registry)
            && self.agent.is_none()
        {
            return Err(Error::usage(
                format!("{id} is anchored in {}, and its agent would be lost", held.registry),
                "to register it elsewhere, run `git trust anchor remove` on it first",
            ));
        }
        let kept = held.filter(|it| it.registry == registry);
        Ok(Anchor {
            registry,
            agent: self.agent.or_else(|| kept?.agent),
            transaction: kept.filter(|_| self.agent.is_none()).and_then(|it| it.transaction),
            manifest: documents.manifest.cid.clone(),
            bom: documents.bom.cid.clone(),
            validation_registry: self.validation_registry.or_else(|| kept?.validation_registry),
            reputation_registry: self.reputation_registry.or_else(|| kept?.reputation_registry),
        })
    }
}

pub fn prepare(directory: &Path, typed: &str, place: &Place) -> Result<Prepared> {
    let mut transaction = Transaction::open(directory)?;
    let (project, lock) = (&transaction.project, &transaction.file.lock);
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let id = inventory::resolve(&inventory, &transaction.file, typed)?;
    require_fit(&inventory, lock, &id)?;
    let documents = Documents::of(&inventory, lock, &id)?;
    let anchor = place.anchor(&id, lock.anchors.get(&id), &documents)?;
    require_own_agent(lock, &id, &anchor)?;
    documents.store(project)?;
    let written = |cid: &Cid| Written {
        uri: cid.uri(),
        file: paths::relative_to(&documents::path_of(cid), &project.cwd),
    };
    let prepared = Prepared {
        item: id.clone(),
        chain: anchor.registry.chain,
        registry: anchor.registry.address,
        agent: anchor.agent.map(|it| it.to_string()),
        manifest: written(&anchor.manifest),
        bom: written(&anchor.bom),
        transactions: match anchor.registered() {
            Some(agent) => anchor.metadata().map(|(key, cid)| agent.update(key, cid)).into(),
            None if anchor.transaction.is_some() => Vec::new(),
            None => {
                vec![anchor.registry.registration(ItemId::guess(&id).name(), anchor.metadata())]
            }
        },
        hint: format!(
            "Nothing was sent. Publish both files with `ipfs add --cid-version 0`, then {}.",
            super::run(project, "send", &id)
        ),
    };
    drop(inventory);
    replace(&mut transaction, &id, Some(anchor)).map(|()| prepared)
}

pub fn remove(directory: &Path, typed: &str) -> Result<Outcome> {
    let (mut transaction, mut outcome) = (Transaction::open(directory)?, Outcome::default());
    let snapshot = transaction.project.snapshot(&Target::WorkTree)?;
    let (id, anchor) =
        super::named(&Inventory::of(&transaction.project, &snapshot), &transaction.file, typed)?;
    let left = anchor.registered().map(|agent| format!("; {agent} stays on the chain"));
    outcome.did("forgot", &id, format_args!("anchor{}", left.unwrap_or_default()));
    replace(&mut transaction, &id, None).map(|()| outcome)
}

pub(crate) fn replace(
    transaction: &mut Transaction,
    id: &str,
    anchor: Option<Anchor>,
) -> Result<()> {
    let mut lock = transaction.file.lock.clone();
    let former = lock.anchors.remove(id);
    lock.anchors.extend(anchor.map(|it| (id.to_owned(), it)));
    transaction.save(&lock)?;
    former.iter().for_each(|it| documents::prune(&transaction.project, it, &lock));
    Ok(())
}
