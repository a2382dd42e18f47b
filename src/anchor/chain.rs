//! Calls to contracts, through a node that has said which chain it is on.

use alloy_sol_types::abi::AbiDecoderConfig;
use alloy_sol_types::{SolCall, sol};
use serde::Serialize;
use serde_json::{Value, json};

use crate::model::chain::values::{Address, Bytes, as_text, hex};
use crate::model::error::Result;
use crate::remote::rpc::{Refusal, Rpc};

/// Offsets in a short reply can all point at the same long value.
const DECODING: AbiDecoderConfig = AbiDecoderConfig::new().validate(true).memory_limit(64 << 20);

sol! {
    function getIdentityRegistry() returns (address);
}

pub struct Chain {
    pub id: u64,
    pub rpc: Rpc,
}

/// Unsigned, as `eth_sendTransaction` takes it. It moves no funds.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Transaction {
    chain_id: String,
    #[serde(serialize_with = "as_text")]
    pub to: Address,
    value: &'static str,
    #[serde(serialize_with = "as_text")]
    pub data: Bytes,
    /// What it does, for a person.
    #[serde(skip)]
    pub purpose: String,
}

impl Transaction {
    pub(super) fn new(chain: u64, to: Address, call: &impl SolCall, purpose: String) -> Self {
        let data = call.abi_encode().into();
        Self { chain_id: format!("{chain:#x}"), to, value: "0x0", data, purpose }
    }
}

pub(super) fn quantity(value: &Value) -> Option<u64> {
    u64::from_str_radix(value.as_str()?.strip_prefix("0x")?, 16).ok()
}

pub(super) fn data<T: std::str::FromStr>(value: &Value) -> Option<T> {
    hex(value.as_str()?)
}

/// Whether the contract said no, as opposed to the node. Nodes agree on no code for it.
pub(super) fn is_revert(Refusal { error, .. }: &Refusal) -> bool {
    error["code"] == 3 || error.to_string().to_ascii_lowercase().contains("revert")
}

impl Chain {
    pub fn connect(address: &str) -> Result<Self> {
        let rpc = Rpc::open(address)?;
        Ok(Self { id: rpc.get("eth_chainId", json!([]), quantity)?, rpc })
    }

    pub fn has_contract(&self, at: Address) -> Result<bool> {
        let params = json!([at.to_string(), "latest"]);
        self.rpc.get("eth_getCode", params, data).map(|code: Bytes| !code.is_empty())
    }

    /// The identity registry whose agents a validation or reputation registry speaks of.
    pub fn identity_behind(&self, registry: Address) -> Result<Option<Address>> {
        if !self.has_contract(registry)? {
            return Ok(None);
        }
        self.try_call(registry, &getIdentityRegistryCall {})
    }

    /// `None` if the contract reverts.
    pub(super) fn try_call<C: SolCall>(&self, to: Address, call: &C) -> Result<Option<C::Return>> {
        let input = Bytes::from(call.abi_encode()).to_string();
        let params = json!([{"to": to.to_string(), "data": input}, "latest"]);
        match self.rpc.ask("eth_call", params)? {
            Ok(result) => data(&result)
                .and_then(|it: Bytes| C::abi_decode_returns_with_config(&it, DECODING).ok())
                .map(Some)
                .ok_or_else(|| self.rpc.nonsense(C::SIGNATURE)),
            Err(refusal) if is_revert(&refusal) => Ok(None),
            Err(refusal) => Err(self.rpc.failed(C::SIGNATURE, &refusal.message)),
        }
    }

    pub(super) fn call<C: SolCall>(&self, to: Address, call: &C) -> Result<C::Return> {
        let reverted = || self.rpc.failed(C::SIGNATURE, &format!("the contract {to} reverted"));
        self.try_call(to, call)?.ok_or_else(reverted)
    }
}
