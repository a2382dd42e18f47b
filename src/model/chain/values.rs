//! The chain's own types, and how people and nodes spell them.

use alloy_sol_types::{SolType, Word, sol_data};

pub type Address = <sol_data::Address as SolType>::RustType;
pub type AgentId = <sol_data::Uint<256> as SolType>::RustType;
pub type Bytes = <sol_data::Bytes as SolType>::RustType;
pub type Hash = Word;

/// EIP-712 encodes `bytes` as their Keccak-256, which is how the crate offers that hash.
pub fn keccak(bytes: &[u8]) -> Hash {
    sol_data::Bytes::eip712_data_word(bytes)
}

/// Mixed case is an EIP-55 checksum, which catches a slip of the hand.
pub fn address(text: &str) -> Result<Address, String> {
    let address: Address = hex(text).ok_or("expected `0x` and 40 hex digits")?;
    let is_mixed = text.contains(char::is_uppercase) && text[2..].contains(char::is_lowercase);
    if is_mixed && address.to_string() != text {
        return Err("its checksum is wrong, so a character may be mistyped".to_owned());
    }
    Ok(address)
}

pub fn hash(text: &str) -> Result<Hash, String> {
    hex(text).ok_or_else(|| "expected `0x` and 64 hex digits".to_owned())
}

pub fn agent_id(text: &str) -> Result<AgentId, String> {
    decimal(text).ok_or_else(|| "expected a decimal number of at most 256 bits".to_owned())
}

pub fn chain_id(text: &str) -> Result<u64, String> {
    decimal(text).filter(|id| *id > 0).ok_or_else(|| "expected a decimal number from 1".to_owned())
}

fn decimal<T: std::str::FromStr>(text: &str) -> Option<T> {
    text.parse().ok().filter(|_| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit()))
}

pub fn hex<T: std::str::FromStr>(text: &str) -> Option<T> {
    text.parse().ok().filter(|_| text.starts_with("0x"))
}

/// For `serialize_with`. An agent id may be too large for a JSON number.
pub fn as_text<S: serde::Serializer>(value: &impl ToString, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(&value.to_string())
}
