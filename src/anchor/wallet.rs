//! Hands transactions to a wallet, which holds the key, sets the fee and signs.

use std::time::{Duration, Instant};

use alloy_sol_types::{Revert, SolError};
use serde_json::{Value, json};

use super::chain::{Chain, Transaction, data, is_revert, quantity};
use crate::model::chain::values::{Address, Bytes, Hash};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::util::text::counted;

/// A person may have to find their device.
const TIME_TO_APPROVE: Duration = Duration::from_secs(600);
const POLL: Duration = Duration::from_millis(500);

pub struct Wallet<'a> {
    chain: &'a Chain,
    pub account: Address,
}

pub struct Receipt {
    pub has_succeeded: bool,
    /// Each event's contract and topics.
    pub(super) events: Vec<(Address, Vec<Hash>)>,
}

impl<'a> Wallet<'a> {
    /// With no `account`: the `owner` if the wallet has it, or else the wallet's only one.
    pub fn open(
        chain: &'a Chain,
        account: Option<Address>,
        owner: Option<Address>,
    ) -> Result<Self> {
        if let Some(account) = account {
            return Ok(Self { chain, account });
        }
        let all: Vec<Address> = chain
            .rpc
            .get("eth_accounts", json!([]), |it| it.as_array()?.iter().map(data).collect())?;
        let only = all.first().copied().filter(|_| all.len() == 1);
        let account = owner.filter(|it| all.contains(it)).or(only).ok_or_else(|| {
            Error::usage(
                format!("{} offers {}", chain.rpc.origin(), counted(all.len(), "account")),
                "give the endpoint of an unlocked wallet, and choose an account with --from",
            )
        })?;
        Ok(Self { chain, account })
    }

    /// Tries it first without sending, so that no fee is spent on what is sure to revert.
    pub fn send(&self, transaction: &Transaction) -> Result<Hash> {
        let (rpc, from) = (&self.chain.rpc, self.account.to_string());
        let refused = |why: String| {
            let message = format!("{from} cannot {}: {why}", transaction.purpose);
            Error::new(Code::TransactionFailed, message)
        };
        let (to, input) = (transaction.to.to_string(), transaction.data.to_string());
        let method = "eth_estimateGas";
        let gas = match rpc.ask(method, json!([{"from": from, "to": to, "data": input}]))? {
            Ok(gas) => quantity(&gas).ok_or_else(|| rpc.nonsense(method))?,
            Err(refusal) if is_revert(&refusal) => {
                let reason = data(&refusal.error["data"])
                    .and_then(|it: Bytes| Revert::abi_decode(&it).ok())
                    .map_or(refusal.message, |it| rpc.quoted(&it.reason));
                return Err(refused(format!("the contract refuses: {reason}")).with_remedy(
                    "nothing was sent; choose an account that may do it with --from",
                ));
            }
            Err(refusal) => return Err(rpc.failed(method, &refusal.message)),
        };
        let mut fields = json!(transaction);
        fields["from"] = from.as_str().into();
        // An estimate can be too low: an answer stores the time, which costs more once that has moved.
        fields["gas"] = format!("{:#x}", gas.saturating_add(gas / 4)).into();
        let in_doubt = |error: Error| {
            error.with_remedy(
                "the wallet may have sent it all the same, so look there first; \
                 `git trust anchor prepare ITEM --agent ID` records a registration that went through",
            )
        };
        let method = "eth_sendTransaction";
        match rpc.ask_within(TIME_TO_APPROVE, method, json!([fields])).map_err(in_doubt)? {
            Ok(hash) => data(&hash).ok_or_else(|| in_doubt(rpc.nonsense(method))),
            Err(refusal) => Err(refused(format!("the wallet refuses: {}", refusal.message))
                .with_remedy(
                    "check that the endpoint is a wallet's, and that the account has funds",
                )),
        }
    }
}

impl Receipt {
    /// `None` if the transaction is in no block by then.
    pub fn wait_for(chain: &Chain, transaction: Hash, patience: Duration) -> Result<Option<Self>> {
        let (start, params) = (Instant::now(), json!([transaction.to_string()]));
        loop {
            // Some nodes give a receipt with no block for what is still pending.
            let receipt = chain.rpc.get("eth_getTransactionReceipt", params.clone(), |it| {
                let is_pending = it.is_null() || it.get("blockNumber").is_some_and(Value::is_null);
                if is_pending { Some(None) } else { Self::read(it).map(Some) }
            })?;
            if receipt.is_some() || start.elapsed() >= patience {
                return Ok(receipt);
            }
            std::thread::sleep(POLL);
        }
    }

    fn read(receipt: &Value) -> Option<Self> {
        let event = |log: &Value| {
            let topics = log["topics"].as_array()?.iter().map(data).collect::<Option<_>>()?;
            Some((data(&log["address"])?, topics))
        };
        Some(Self {
            has_succeeded: quantity(&receipt["status"]).filter(|it| *it <= 1)? == 1,
            events: receipt["logs"].as_array()?.iter().map(event).collect::<Option<_>>()?,
        })
    }
}
