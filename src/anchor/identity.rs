//! The Identity Registry, where an agent's metadata names an item's manifest and BOM.

use alloy_sol_types::{SolEvent, sol};
use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde_json::json;

use super::values::{self, Address, AgentId, Bytes};
use super::{Chain, Cid, Receipt, Transaction};
use crate::canonical;
use crate::error::Result;

pub const MANIFEST_KEY: &str = "cryptoskill:trust-manifest";
pub const BOM_KEY: &str = "cryptoskill:bom-cdx";
pub const ETHEREUM: u64 = 1;

/// The identity, validation and reputation registries that the standard's authors deploy: one set
/// of addresses on all mainnets, and one on all testnets.
const PUBLISHED: [[&str; 3]; 2] = [
    [
        "0x8004A169FB4a3325136EB29fA0ceB6D2e539a432",
        "0x8004Cc8439f36fd5F9F049D9fF86523Df6dAAB58",
        "0x8004BAa17C55a88189AE136b182e5fdA19dE9b63",
    ],
    [
        "0x8004A818BFB912233c491871b3d84c89A494BD9e",
        "0x8004Cb1BF31DAf7788923b405b754f57acEB4272",
        "0x8004B663056A597Dffe9eCcC1965A193B7388713",
    ],
];

sol! {
    struct MetadataEntry { string key; bytes value; }
    event Registered(uint256 indexed agent, string uri, address indexed owner);
    function register(string uri, MetadataEntry[] metadata) returns (uint256);
    function setMetadata(uint256 agent, string key, bytes value);
    function getMetadata(uint256 agent, string key) returns (bytes);
    function ownerOf(uint256 agent) returns (address);
}

pub struct Deployment {
    pub identity: Address,
    pub validation: Address,
    pub reputation: Address,
}

impl Deployment {
    /// The mainnets' comes first.
    pub fn published() -> impl Iterator<Item = Self> {
        PUBLISHED.into_iter().filter_map(|addresses| {
            let [identity, validation, reputation] = addresses.map(|it| values::address(it).ok());
            Some(Self { identity: identity?, validation: validation?, reputation: reputation? })
        })
    }
}

/// An identity registry, and the chain that it is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Registry {
    pub chain: u64,
    pub address: Address,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Agent {
    pub registry: Registry,
    pub id: AgentId,
}

/// As the standard names a registry.
impl std::fmt::Display for Registry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "eip155:{}:{}", self.chain, self.address)
    }
}

impl std::fmt::Display for Agent {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "agent {} of {}", self.id, self.registry)
    }
}

/// For a small document that should need no host.
pub(super) fn data_uri(json: &[u8]) -> String {
    format!("data:application/json;base64,{}", BASE64.encode(json))
}

impl Registry {
    pub fn published(self) -> Option<Deployment> {
        Deployment::published().find(|it| it.identity == self.address)
    }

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
