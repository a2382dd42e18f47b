//! An ERC-8004 identity registry, and an agent in it.

use super::values::{self, Address, AgentId};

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

/// As the standard names a registry.
impl std::fmt::Display for Registry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "eip155:{}:{}", self.chain, self.address)
    }
}

impl Registry {
    pub fn published(self) -> Option<Deployment> {
        Deployment::published().find(|it| it.identity == self.address)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Agent {
    pub registry: Registry,
    pub id: AgentId,
}

impl std::fmt::Display for Agent {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "agent {} of {}", self.id, self.registry)
    }
}
