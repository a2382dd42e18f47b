//! A chain's node and wallet on loopback, on which the lock's first anchor is registered.

use std::path::PathBuf;
use std::sync::Mutex;

use alloy_sol_types::{SolCall, SolValue, sol};
use serde_json::{Value, json};

use crate::private_sigstore::Server;

const OWNER: &str = "0x1111111111111111111111111111111111111111";
const IDENTITY_REGISTRY: &str = "0x8004A169FB4a3325136EB29fA0ceB6D2e539a432";

sol! {
    function ownerOf(uint256);
    function getIdentityRegistry();
    function validationRequest(address, uint256, string, bytes32 hash);
    function getAgentValidations(uint256);
    function getValidationStatus(bytes32);
    function readAllFeedback(uint256, address[], string, string, bool);
}

fn hex(bytes: impl AsRef<[u8]>) -> String {
    bytes.as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
}

fn words(all: &[&str]) -> String {
    all.iter().map(|word| format!("{:0>64}", word.trim_start_matches("0x"))).collect()
}

/// One client's value of 90, under the tags `speed` and `forms`.
fn feedback() -> String {
    let tag = |text: &str| words(&["1"]) + &hex(text.abi_encode());
    let [client, index, value, decimals, is_revoked] =
        [OWNER, "1", "5a", "0", "0"].map(|word| words(&["1", word]));
    let offsets = words(&["e0", "120", "160", "1a0", "1e0", "260", "2e0"]);
    [offsets, client, index, value, decimals, tag("speed"), tag("forms"), is_revoked].concat()
}

/// The URIs come from the lock as it is now, because a newer scanner prepares other documents.
fn call(data: &str, lock: &str, request: &str) -> String {
    let uri = |key: &str| {
        let start = format!("{key} = \"ipfs:");
        let line = lock.lines().find(|line| line.starts_with(&start)).unwrap();
        hex(line.split('"').nth(1).unwrap().abi_encode())
    };
    let answers = [
        (hex(ownerOfCall::SELECTOR), words(&[OWNER])),
        (hex(getIdentityRegistryCall::SELECTOR), words(&[IDENTITY_REGISTRY])),
        (hex(getAgentValidationsCall::SELECTOR), words(&["20", "1", request])),
        (hex(getValidationStatusCall::SELECTOR), words(&[OWNER, "7", "64", "0", "c0", "1", "0"])),
        (hex(readAllFeedbackCall::SELECTOR), feedback()),
        (hex("cryptoskill:trust-manifest"), uri("manifest")),
        (hex("cryptoskill:bom-cdx"), uri("bom")),
    ];
    answers.into_iter().find(|it| data.contains(&it.0)).unwrap_or_default().1
}

pub fn serve(server: &Server, lock: PathBuf) {
    let asked = Mutex::new(String::new());
    server.on_post("/node", move |posted, _| {
        let request: Value = serde_json::from_str(&posted.body).unwrap();
        let data = request["params"][0]["data"].as_str().unwrap_or_default();
        let mut asked = asked.lock().unwrap();
        // The hash of a request for validation is its fourth argument.
        if let Some(rest) =
            data.strip_prefix(&format!("0x{}", hex(validationRequestCall::SELECTOR)))
        {
            *asked = rest[3 * 64..4 * 64].to_owned();
        }
        let result = match request["method"].as_str().unwrap() {
            "eth_chainId" => json!("0x1"),
            "eth_getCode" => json!("0x60"),
            "eth_estimateGas" => json!("0x9000"),
            "eth_accounts" => json!([OWNER]),
            "eth_sendTransaction" => json!(format!("0x{}", words(&["2"]))),
            "eth_getTransactionReceipt" => json!({"status": "0x1", "logs": []}),
            "eth_call" => {
                let lock = std::fs::read_to_string(&lock).unwrap();
                json!(format!("0x{}", call(data, &lock, &asked)))
            }
            _ => json!([]),
        };
        json!({"jsonrpc": "2.0", "id": request["id"], "result": result}).to_string()
    });
}
