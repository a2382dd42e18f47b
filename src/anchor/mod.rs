//! ERC-8004: the three registries over JSON-RPC, and the IPFS names that they hold.

mod chain;
mod cid;
pub mod identity;
pub mod reputation;
pub mod validation;
pub mod values;
mod wallet;

pub use chain::{Chain, Transaction};
pub use cid::Cid;
pub use wallet::{Receipt, Wallet};
