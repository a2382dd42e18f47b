//! The Identity Registry, where an agent's metadata names an item's manifest and BOM.

use alloy_sol_types::{SolEvent, sol};
use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde_json::json;

use super::{Chain, Receipt, Transaction};
use crate::model::chain::cid::Cid;
use crate::model::chain::identity::{Agent, Registry};
use crate::model::chain::values::{Address, Bytes};
use crate::model::error::Result;
use crate::syntax::canonical;

sol! {
    struct MetadataEntry { string key; bytes value; }
    event Registered(uint256 indexed agent, string uri, address indexed owner);
    function register(string uri, MetadataEntry[] metadata) returns (uint256);
    function setMetadata(uint256 agent, string key, bytes value);
    function getMetadata(uint256 agent, string key) returns (bytes);
    function ownerOf(uint256 agent) returns (address);
}

/// For a small document that should need no host.
pub(super) fn data_uri(json: &[u8]) -> String {
    format!("data:application/json;base64,{}", BASE64.encode(json))
}

impl Registry {
    /// The standard wants a registration file behind each agent, so it gets the least one.
    pub fn registration(self, name: &str, metadata: [(&str, &Cid); 2]) -> Transaction {
        let file = json!({
            "type": "https://eips.ethereum.org/EIPS/eip-8004#registration-v1",
            "name": name,
            "description": "Anchors a trust manifest and a BOM",
            "services": [],
        });
        let metadata = metadata.map(|(key, cid)| MetadataEntry {
            key: key.to_owned(),
            value: cid.uri().into_bytes().into(),
        });
        let call =
            registerCall { uri: data_uri(&canonical::to_bytes(&file)), metadata: metadata.into() };
        Transaction::new(self.chain, self.address, &call, format!("register {name} in {self}"))
    }

    /// The agent that a transaction made here.
    pub fn agent_made_by(self, receipt: &Receipt) -> Option<Agent> {
        receipt.events.iter().find_map(|(contract, topics)| match topics[..] {
            [Registered::SIGNATURE_HASH, id, _] if *contract == self.address => {
                Some(Agent { registry: self, id: id.into() })
            }
            _ => None,
        })
    }
}

impl Agent {
    pub fn update(self, key: &str, cid: &Cid) -> Transaction {
        let call = setMetadataCall {
            agent: self.id,
            key: key.to_owned(),
            value: cid.uri().into_bytes().into(),
        };
        let Registry { chain, address } = self.registry;
        Transaction::new(chain, address, &call, format!("set {key} of {self}"))
    }

    /// `None` if there is no such agent. Its metadata would not tell: that reads as empty.
    pub fn owner(self, chain: &Chain) -> Result<Option<Address>> {
        let owner = chain.try_call(self.registry.address, &ownerOfCall { agent: self.id })?;
        Ok(owner.filter(|it| !it.is_zero()))
    }

    pub fn metadata(self, chain: &Chain, key: &str) -> Result<Bytes> {
        chain.call(self.registry.address, &getMetadataCall { agent: self.id, key: key.to_owned() })
    }
}
