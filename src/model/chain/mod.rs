//! What an anchor in the lock is made of: addresses, agents and IPFS names.

pub mod cid;
pub mod identity;
pub mod values;
