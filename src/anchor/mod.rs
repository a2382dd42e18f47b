//! ERC-8004: the three registries over JSON-RPC, and the IPFS names that they hold.

mod chain;
pub mod identity;
pub mod reputation;
pub mod validation;
mod wallet;

pub use chain::{Chain, Transaction};
pub use wallet::{Receipt, Wallet};
