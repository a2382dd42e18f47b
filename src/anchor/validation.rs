//! The Validation Registry, for the two claims that a machine can check.

use alloy_sol_types::{SolEvent, sol};
use serde_json::{Value, json};

use super::chain::data;
use super::identity::data_uri;
use super::{Chain, Transaction};
use crate::model::chain::cid::Cid;
use crate::model::chain::identity::Agent;
use crate::model::chain::values::{Address, Bytes, Hash, keccak};
use crate::model::error::Result;
use crate::syntax::canonical;
use crate::util::words::word_enum;

pub const HOLDS: u8 = 100;
pub const FAILS: u8 = 0;

// Text that comes back is read as `bytes`, since nothing makes it UTF-8.
sol! {
    event ValidationResponse(
        address indexed validator, uint256 indexed agent, bytes32 indexed request,
        uint8 score, string uri, bytes32 response, string tag
    );
    function validationRequest(address validator, uint256 agent, string uri, bytes32 request);
    function validationResponse(bytes32 request, uint8 score, string uri, bytes32 response, string tag);
    function getAgentValidations(uint256 agent) returns (bytes32[]);
    function getValidationStatus(bytes32 request) returns (
        address validator, uint256 agent, uint8 score, bytes32 response, bytes tag, uint256 updated
    );
    function getSummary(uint256 agent, address[] validators, string tag) returns (uint64 answered, uint8 mean);
}

word_enum! {
    Claim {
        /// The item's bytes give the anchored BOM again.
        Bom = "bom",
        /// The item's signature verifies against the identity that is claimed.
        Signature = "signature",
    }
}

/// What a validator is asked. Every clone derives the same hash from its lock, so a request is
/// recognised without fetching anything.
pub struct Request<'a> {
    pub agent: Agent,
    pub validator: Address,
    pub claim: Claim,
    pub manifest: &'a Cid,
    pub bom: &'a Cid,
    /// Only for [`Claim::Signature`].
    pub signer: Option<String>,
}

impl Request<'_> {
    fn document(&self) -> Vec<u8> {
        canonical::to_bytes(&json!({
            "type": "git-trust/validation-request/v1",
            "agentRegistry": self.agent.registry.to_string(),
            "agentId": self.agent.id.to_string(),
            "validator": self.validator.to_string(),
            "claim": self.claim,
            "manifest": self.manifest.uri(),
            "bom": self.bom.uri(),
            "signer": self.signer,
        }))
    }

    pub fn hash(&self) -> Hash {
        keccak(&self.document())
    }

    pub fn asking(&self, registry: Address) -> Transaction {
        let Self { agent, validator, claim, .. } = *self;
        let (uri, request) = (data_uri(&self.document()), self.hash());
        let call = validationRequestCall { validator, agent: agent.id, uri, request };
        let purpose = format!("ask {validator} about the claim `{claim}` of {agent}");
        Transaction::new(agent.registry.chain, registry, &call, purpose)
    }

    /// The tag names the claim, and so also tells a score of 0 from no answer.
    pub fn answering(&self, registry: Address, score: u8) -> Transaction {
        let Self { agent, claim, .. } = *self;
        let file = canonical::to_bytes(&json!({
            "request": self.hash().to_string(),
            "score": score,
            "checkedBy": concat!("git-trust/", env!("CARGO_PKG_VERSION")),
        }));
        let call = validationResponseCall {
            request: self.hash(),
            score,
            uri: data_uri(&file),
            response: keccak(&file),
            tag: format!("cryptoskill:{claim}"),
        };
        let purpose = format!("answer {score} to the claim `{claim}` of {agent}");
        Transaction::new(agent.registry.chain, registry, &call, purpose)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Pending,
    Answered(u8),
    /// Pending or 0: only the events tell, and the node will not search them.
    Unknown,
}

#[derive(Clone, Copy)]
pub struct Validation {
    pub request: Hash,
    pub validator: Address,
    /// `None` if its record is blank, as it is both before an answer and after a bare 0.
    score: Option<u8>,
}

/// One agent's requests in one registry.
pub struct Validations<'a> {
    pub chain: &'a Chain,
    pub registry: Address,
    pub agent: Agent,
}

impl Validations<'_> {
    /// Oldest first.
    pub fn requests(&self) -> Result<Vec<Hash>> {
        self.chain.call(self.registry, &getAgentValidationsCall { agent: self.agent.id })
    }

    pub fn read(&self, request: Hash) -> Result<Validation> {
        let status = self.chain.call(self.registry, &getValidationStatusCall { request })?;
        if status.agent != self.agent.id || status.score > HOLDS {
            return Err(self.chain.rpc.nonsense("getValidationStatus"));
        }
        let is_blank = status.score == 0 && status.response.is_zero() && status.tag.is_empty();
        let score = (!is_blank).then_some(status.score);
        Ok(Validation { request, validator: status.validator, score })
    }

    /// Many nodes search only a short range of events. So they are asked only if the registry
    /// counts more answers by that validator than `known` shows.
    pub fn standing(&self, of: &Validation, known: &[Validation]) -> Result<Standing> {
        if let Some(score) = of.score {
            return Ok(Standing::Answered(score));
        }
        let (agent, validators) = (self.agent.id, vec![of.validator]);
        let summary = getSummaryCall { agent, validators, tag: String::new() };
        let plain = known.iter().filter(|it| it.validator == of.validator && it.score.is_some());
        if self.chain.call(self.registry, &summary)?.answered == plain.count() as u64 {
            return Ok(Standing::Pending);
        }
        let topics = json!([
            ValidationResponse::SIGNATURE_HASH.to_string(),
            null,
            null,
            of.request.to_string()
        ]);
        let filter =
            json!({"address": self.registry.to_string(), "fromBlock": "0x0", "topics": topics});
        let Ok(logs) = self.chain.rpc.ask("eth_getLogs", json!([filter]))? else {
            return Ok(Standing::Unknown);
        };
        latest_answer(&logs).ok_or_else(|| self.chain.rpc.nonsense("eth_getLogs"))
    }
}

fn latest_answer(logs: &Value) -> Option<Standing> {
    let Some(log) = logs.as_array()?.last() else { return Some(Standing::Pending) };
    let (score, ..) = ValidationResponse::abi_decode_data(&data::<Bytes>(&log["data"])?).ok()?;
    (score <= HOLDS).then_some(Standing::Answered(score))
}
