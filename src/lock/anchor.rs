//! Where an item is anchored. No key names a host: a pull request must not choose who is asked.

use super::facts::{Facts, present, text};
use super::fields::{Fields, Parsed};
use crate::model::chain::cid::Cid;
use crate::model::chain::identity::{Agent, BOM_KEY, MANIFEST_KEY, Registry};
use crate::model::chain::values::{self, Address, AgentId, Hash};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Anchor {
    pub registry: Registry,
    /// `None` until it is registered.
    pub agent: Option<AgentId>,
    /// A registration that was sent and not yet seen in a block, so that it is not sent twice.
    pub transaction: Option<Hash>,
    pub manifest: Cid,
    pub bom: Cid,
    /// Each in place of the one that is published with `registry`.
    pub validation_registry: Option<Address>,
    pub reputation_registry: Option<Address>,
}

impl Anchor {
    pub fn registered(&self) -> Option<Agent> {
        self.agent.map(|id| Agent { registry: self.registry, id })
    }

    /// What the chain should hold.
    pub fn metadata(&self) -> [(&'static str, &Cid); 2] {
        [(MANIFEST_KEY, &self.manifest), (BOM_KEY, &self.bom)]
    }

    pub(super) fn facts(&self) -> Facts {
        let Self {
            registry,
            agent,
            transaction,
            manifest,
            bom,
            validation_registry,
            reputation_registry,
        } = self;
        present([
            ("chain", text(registry.chain)),
            ("registry", text(registry.address)),
            ("agent", agent.and_then(text)),
            ("transaction", transaction.and_then(text)),
            ("manifest", text(manifest.uri())),
            ("bom", text(bom.uri())),
            ("validation-registry", validation_registry.and_then(text)),
            ("reputation-registry", reputation_registry.and_then(text)),
        ])
    }

    pub(super) fn read(id: &str, fields: &mut Fields<'_>) -> Parsed<(String, Self)> {
        let anchor = Self {
            registry: Registry {
                chain: fields.required("chain", values::chain_id)?,
                address: fields.required("registry", values::address)?,
            },
            agent: fields.optional("agent", values::agent_id)?,
            transaction: fields.optional("transaction", values::hash)?,
            manifest: fields.required("manifest", Cid::of_uri)?,
            bom: fields.required("bom", Cid::of_uri)?,
            validation_registry: fields.optional("validation-registry", values::address)?,
            reputation_registry: fields.optional("reputation-registry", values::address)?,
        };
        if anchor.agent.is_some() && anchor.transaction.is_some() {
            return Err(fields.problem("an anchor has either an `agent` or a `transaction`"));
        }
        Ok((id.to_owned(), anchor))
    }
}
