//! A chain 1 on loopback, with the fixture's registries at the published addresses.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use alloy_sol_types::{SolCall, sol};
use serde_json::{Value, json};

use super::{IDENTITY, hex, text};
use crate::sandbox::{Ran, Repo};

pub const VALIDATION: &str = "0x8004Cc8439f36fd5F9F049D9fF86523Df6dAAB58";
pub const REPUTATION: &str = "0x8004BAa17C55a88189AE136b182e5fdA19dE9b63";
/// The first three of anvil's accounts.
pub const OWNER: &str = "0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266";
pub const VALIDATOR: &str = "0x70997970C51812dc3A010C7d01b50e0d17dc79C8";
pub const CLIENT: &str = "0x3C44CdDdB6a900fa2b585dd299e03d12FA4293BC";

sol! {
    function setMetadata(uint256 agent, string key, bytes value);
}

static CONTRACTS: LazyLock<Value> = LazyLock::new(|| {
    let source = include_str!("../../../fixtures/anchor/Registries.sol");
    let outputs = json!({"*": {"*": ["evm.bytecode.object"]}});
    let settings = json!({"viaIR": true, "optimizer": {"enabled": true}, "evmVersion": "cancun", "outputSelection": outputs});
    let input = json!({"language": "Solidity", "sources": {"all": {"content": source}}, "settings": settings});
    let folder = Repo::folder();
    folder.write("input", input.to_string()).sh("solcjs --standard-json <input >output").exits(0);
    let output = folder.read("output");
    let mut output: Value = serde_json::from_str(&output[output.find('{').unwrap()..]).unwrap();
    assert!(output["contracts"].is_object(), "{output:#}");
    output["contracts"]["all"].take()
});

pub struct Anvil {
    pub url: String,
    process: Child,
    home: Repo,
}

impl Anvil {
    pub fn start() -> Self {
        let home = Repo::folder();
        let mut command = home.command("anvil");
        command.args(["--host", "127.0.0.1", "--port", "0", "--chain-id", "1"]);
        let mut process = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut lines =
            BufReader::new(process.stdout.take().unwrap()).lines().map_while(Result::ok);
        let url =
            lines.find_map(|it| Some(format!("http://{}", it.strip_prefix("Listening on ")?)));
        std::thread::spawn(move || lines.count());
        let anvil = Self { url: url.unwrap(), process, home };
        for (name, address) in
            [("Identity", IDENTITY), ("Validation", VALIDATION), ("Reputation", REPUTATION)]
        {
            let code = anvil.ask("eth_getCode", json!([anvil.deploy(name, IDENTITY), "latest"]));
            anvil.ask("anvil_setCode", json!([address, code]));
        }
        anvil
    }

    /// Starts one, and registers the skill of `repo` as agent 0.
    pub fn with_agent_for(repo: &Repo) -> Self {
        let anvil = Self::start();
        repo.prepare("pdf");
        anvil.run(repo, &format!("send pdf --from {OWNER}")).exits(0);
        anvil
    }

    /// Returns its address.
    pub fn deploy(&self, name: &str, identity: &str) -> String {
        let code = text(&CONTRACTS[name]["evm"]["bytecode"]["object"]);
        let data = format!("0x{code}{:0>64}", &identity[2..]);
        text(&self.mine(json!({"from": CLIENT, "data": data}))["contractAddress"]).to_owned()
    }

    #[track_caller]
    pub fn ask(&self, method: &str, params: Value) -> Value {
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        self.home.write("request", request.to_string());
        let curl = format!("curl -sS -H 'Content-Type: application/json' -d @request {}", self.url);
        let mut reply = self.home.sh(&curl).exits(0).json();
        assert!(reply["error"].is_null(), "{reply}");
        reply["result"].take()
    }

    /// Returns the receipt.
    #[track_caller]
    pub fn mine(&self, transaction: Value) -> Value {
        let receipt = self.ask("eth_sendTransactionSync", json!([transaction]));
        assert_eq!(receipt["status"], "0x1", "{receipt}");
        receipt
    }

    #[track_caller]
    pub fn transact(&self, from: &str, to: &str, call: impl SolCall) {
        self.mine(json!({"from": from, "to": to, "data": hex(call.abi_encode())}));
    }

    /// Of agent 0, behind the product's back.
    pub fn set_metadata(&self, key: &str, value: &str) {
        let (key, value) = (key.to_owned(), value.as_bytes().to_vec().into());
        self.transact(OWNER, IDENTITY, setMetadataCall { agent: Default::default(), key, value });
    }

    /// How many transactions the owner has had mined.
    pub fn sent(&self) -> u64 {
        let count = self.ask("eth_getTransactionCount", json!([OWNER, "latest"]));
        u64::from_str_radix(&text(&count)[2..], 16).unwrap()
    }

    pub fn run(&self, repo: &Repo, arguments: &str) -> Ran {
        repo.sh(&format!("GIT_TRUST_RPC_URL={} git trust anchor {arguments}", self.url))
    }

    #[track_caller]
    pub fn verdict(&self, repo: &Repo, arguments: &str) -> String {
        repo.anchor_verdict(&format!("{arguments} --rpc {}", self.url))
    }
}

/// npm's wrapper passes SIGTERM on to the node, which it could not do with a kill.
impl Drop for Anvil {
    fn drop(&mut self) {
        let _ = Command::new("sh").arg("-c").arg(format!("kill {}", self.process.id())).status();
        let _ = self.process.wait();
    }
}
