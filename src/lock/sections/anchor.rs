//! `[anchor.ID]`: where an item is registered on a chain.
//!
//! No key names a host, because a pull request must not choose which server is asked.

use std::collections::BTreeMap;

use super::Rules;
use crate::lock::change::{ChangedKey, Effect};
use crate::lock::facts::{Facts, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::three_way::Merger;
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
    /// These two replace the contracts that are published with `registry`.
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

    fn facts(&self) -> Facts {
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
}

fn parse_anchor(id: &str, fields: &mut Fields<'_>) -> Parsed<(String, Anchor)> {
    let anchor = Anchor {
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

impl Rules for BTreeMap<String, Anchor> {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, parse_anchor)
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.iter().map(|(name, it)| (name.clone(), it.facts()))
    }

    /// An anchor excuses no item from a check, but it says which contract `anchor verify` believes
    /// and which one a wallet is asked to call.
    fn effect(old: &Self, new: &Self, change: &ChangedKey<'_>) -> Effect {
        let is_plain = match (old.get(change.name), new.get(change.name), change.key) {
            (Some(_), None, _) => !change.new.items.contains_key(change.name),
            (_, Some(_), "manifest" | "bom") | (None, Some(_), "chain") => true,
            (None, Some(new), "registry") => new.registry.published().is_some(),
            (old, Some(_), "agent" | "transaction") => old.is_none_or(|it| it.agent.is_none()),
            _ => false,
        };
        if is_plain { Effect::Content } else { Effect::Loosens }
    }

    fn merge(sides: [&Self; 3], merger: &mut Merger) -> Self {
        merger.entries(sides)
    }
}

#[cfg(test)]
mod tests {
    use crate::lock::change::Effect::*;
    use crate::lock::sections::testing::{ITEM, effect_of};

    const ANCHOR: &str = "[anchor.a]\nchain = '1'\n\
        registry = '0x8004A169FB4a3325136EB29fA0ceB6D2e539a432'\n\
        manifest = 'ipfs://QmRHyivbbswUbMqoJMGsAn6uN2ZPcFb4RMCFQK8s9xUJN1'\n\
        bom = 'ipfs://QmNeMgw92VCUkrKTjDmoVwwfo2hQYRHzBnVjPSrp6JkqZU'\n";

    #[test]
    fn an_unpublished_contract_or_another_agent_loosens() {
        let other = ANCHOR.replace("8004A169FB4a3325136EB29fA0ceB6D2e539a432", &"1".repeat(40));
        let [first, second] = [1, 2].map(|id| format!("{ANCHOR}agent = '{id}'"));
        assert_eq!(effect_of("registry", "", ANCHOR), Content);
        assert_eq!(effect_of("registry", "", &other), Loosens);
        assert_eq!(effect_of("agent", ANCHOR, &first), Content);
        assert_eq!(effect_of("agent", &first, &second), Loosens);
    }

    #[test]
    fn an_anchor_may_go_only_with_its_item() {
        let anchored = format!("{ITEM}{ANCHOR}");
        assert_eq!(effect_of("chain", &anchored, ""), Content);
        assert_eq!(effect_of("chain", &anchored, ITEM), Loosens);
    }
}
