//! Nodes and wallets that refuse, fail or talk nonsense.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use alloy_sol_types::{SolCall, SolType, SolValue, sol, sol_data};
use serde_json::{Value, json};

use super::{BOM_KEY, ELSEWHERE, IDENTITY, MANIFEST_KEY, hex, text};
use crate::private_sigstore::Server;
use crate::sandbox::{Ran, Repo, SECRET, SKILL_FILE};

sol! {
    function ownerOf(uint256);
    function getIdentityRegistry();
    function getAgentValidations(uint256);
    function getValidationStatus(bytes32);
    function getSummary(uint256, address[], string);
    function readAllFeedback(uint256, address[], string, string, bool);
}

const HASH: &str = "0x2222222222222222222222222222222222222222222222222222222222222222";

/// A node with a key in its address, which the sandbox fails any command for printing.
struct Node {
    server: Server,
    /// By a method's name, or else by the longest piece of a call's data.
    replies: Arc<Mutex<BTreeMap<String, String>>>,
    repo: Repo,
}

fn word(digits: &str) -> String {
    format!("0x{:0>64}", digits.trim_start_matches("0x"))
}

fn selector<C: SolCall>() -> String {
    hex(C::SELECTOR)
}

impl Node {
    /// It agrees with the lock, and takes any transaction.
    fn new(flags: &str) -> Self {
        let node = Self { server: Server::start(), replies: Arc::default(), repo: Repo::pinned() };
        let replies = node.replies.clone();
        node.server.on_post(&format!("/v2/{SECRET}"), move |posted, _| {
            let request: Value = serde_json::from_str(&posted.body).unwrap();
            let (replies, data) =
                (replies.lock().unwrap(), request["params"][0]["data"].to_string());
            let by_data = replies.iter().filter(|(piece, _)| data.contains(*piece));
            let by_data = by_data.max_by_key(|(piece, _)| piece.len()).map(|(_, reply)| reply);
            replies.get(text(&request["method"])).or(by_data).cloned().unwrap_or_default()
        });
        let prepared = node.repo.prepare(&format!("pdf {flags}"));
        for (key, document) in [(MANIFEST_KEY, "manifest"), (BOM_KEY, "bom")] {
            node.answer(&hex(key)[2..], hex(text(&prepared[document]["uri"]).abi_encode()));
        }
        node.answer("eth_chainId", "0x1")
            .answer("eth_getCode", "0x60")
            .answer("eth_estimateGas", "0x9000");
        node.answer("eth_accounts", [ELSEWHERE]).answer("eth_sendTransaction", HASH);
        node.answer(&selector::<ownerOfCall>(), word(ELSEWHERE));
        node
    }

    fn say(&self, to: &str, reply: impl ToString) -> &Self {
        self.replies.lock().unwrap().insert(to.to_owned(), reply.to_string());
        self
    }

    fn answer(&self, to: &str, result: impl serde::Serialize) -> &Self {
        self.say(to, json!({"jsonrpc": "2.0", "id": 1, "result": result}))
    }

    fn refuse(&self, to: &str, code: i32, message: &str) -> &Self {
        self.say(
            to,
            json!({"jsonrpc": "2.0", "id": 1, "error": {"code": code, "message": message}}),
        )
    }

    fn run(&self, arguments: &str) -> Ran {
        self.repo.trust(&format!("anchor {arguments} --rpc {}/v2/{SECRET}", self.server.url))
    }
}

#[test]
fn nonsense_at_any_step_is_exit_3() {
    let node = Node::new("--agent 0");
    node.run("verify").exits(0).says("verified");
    let huge_length = format!("{}{}", word("20"), "f".repeat(64));
    for step in ["eth_chainId", "eth_getCode", &selector::<ownerOfCall>(), &hex(BOM_KEY)[2..]] {
        let good = node.replies.lock().unwrap()[step].clone();
        for reply in ["", "<html>", "[]", "{\"id\": 1}", &good.replace("\"id\":1", "\"id\":2")] {
            node.say(step, reply).run("verify").exits(3).says("not JSON-RPC");
        }
        for result in [json!(null), json!(1), json!("1"), json!("0xé"), json!({})] {
            node.answer(step, result).run("verify").exits(3).says("makes no sense");
        }
        node.refuse(step, -32005, "too many requests").run("verify").exits(3).says("too many");
        node.say(step, good);
    }
    for result in ["0x", &huge_length] {
        node.answer(&hex(BOM_KEY)[2..], result).run("verify").exits(3);
    }
}

#[test]
fn the_chain_s_answers_have_their_own_codes() {
    let node = Node::new("--agent 0");
    let codes = |node: &Node| node.run("verify --json").exits(1).column("findings", "code");
    assert_eq!(codes(node.answer(&hex(BOM_KEY)[2..], hex("".abi_encode()))), ["anchor-metadata"]);
    for (code, message) in [(3, "no token"), (-32000, "execution reverted")] {
        assert_eq!(
            codes(node.refuse(&selector::<ownerOfCall>(), code, message)),
            ["anchor-missing"]
        );
    }
    assert_eq!(codes(node.answer("eth_chainId", "0xa")), ["anchor-chain"]);

    node.server.set_down(true);
    node.run("verify").exits(3).says("503");
    node.repo.append(SKILL_FILE, "More.\n");
    assert_eq!(codes(&node), ["anchor-drift", "remote-failed"]);
    node.repo.delete(".trust");
    node.run("verify").exits(1).says("missing or altered");
    node.repo.delete(".claude");
    node.run("verify pdf").exits(1).says("is gone");
}

#[test]
fn the_endpoint_is_the_user_s_choice_and_its_key_is_never_shown() {
    let node = Node::new("--agent 0");
    node.repo.trust("anchor verify").exits(2).says("GIT_TRUST_RPC_URL");
    node.refuse("eth_chainId", -32000, &format!("\x1b[2Jbad key {SECRET} {}", "x".repeat(9999)));
    let ran = node.run("verify").exits(3).says("bad key …").says(&node.server.url).lacks("\x1b");
    assert!(ran.stdout.len() < 1000);
    let host = node.server.url.trim_start_matches("http://");
    for (address, status) in [
        (format!("http://me:{SECRET}@{host}/other?key={SECRET}"), 3),
        (format!("ws://{host}/{SECRET}"), 2),
        (format!("{host}/{SECRET}"), 2),
    ] {
        node.repo.trust(&format!("anchor send pdf --rpc '{address}'")).exits(status).lacks("me:");
    }
}

#[test]
fn a_registration_that_fails_leaves_the_lock_as_it_was() {
    let node = Node::new("");
    let lock = node.repo.lock();
    let fails = |node: &Node, why: &str| {
        node.run("send pdf --wait 0").exits(3).says(why);
        assert_eq!(node.repo.lock(), lock);
    };
    let receipt = "eth_getTransactionReceipt";
    fails(node.answer(receipt, json!({"status": "0x0", "logs": []})), "reverted");
    let topic = sol_data::String::eip712_data_word("Registered(uint256,string,address)");
    let registered = |by| {
        let topics = [hex(topic), word("2a"), word(ELSEWHERE)];
        json!({"status": "0x1", "logs": [{"address": by, "topics": topics}]})
    };
    fails(node.answer(receipt, registered(ELSEWHERE)), "registered no agent");
    fails(
        node.refuse("eth_sendTransaction", 4001, "User rejected"),
        "the wallet refuses: User rejected",
    );
    fails(node.answer("eth_sendTransaction", "soon"), "may have sent it");
    fails(node.refuse("eth_estimateGas", 3, "execution reverted"), "nothing was sent");
    node.answer("eth_accounts", json!([])).run("send pdf").exits(2).says("offers 0 accounts");

    node.answer("eth_estimateGas", "0x9000").answer("eth_sendTransaction", HASH);
    for unclear in [json!(null), json!({"blockNumber": null}), json!({"status": "0x1"})] {
        node.answer(receipt, unclear)
            .run(&format!("send pdf --wait 0 --from {ELSEWHERE}"))
            .exits(3);
        assert!(node.repo.lock().contains(&format!("transaction = \"{HASH}\"")));
        node.refuse("eth_sendTransaction", -32000, "sent twice");
    }
    node.answer(receipt, registered(IDENTITY)).run("send pdf").exits(0).says("agent 42 of");
    assert_eq!(node.repo.lock(), lock.replace("manifest = ", "agent = \"42\"\nmanifest = "));
}

#[test]
fn a_blank_record_is_never_shown_as_a_score() {
    let node = Node::new("--agent 0");
    let requests = |all: &str| {
        format!("{}{}{all}", word("20"), &word(if all.is_empty() { "0" } else { "1" })[2..])
    };
    node.answer(&selector::<getIdentityRegistryCall>(), word(IDENTITY));
    node.answer(&selector::<getAgentValidationsCall>(), requests(""));
    node.answer("eth_getTransactionReceipt", json!({"status": "0x1", "logs": []}));
    let asked = node.run(&format!("request pdf bom --validator {ELSEWHERE} --json")).exits(0);
    let detail = &asked.column("steps", "detail")[0];
    node.answer(&selector::<getAgentValidationsCall>(), requests(&detail[detail.len() - 64..]));

    let words = |all: &[&str]| all.iter().fold("0x".to_owned(), |hex, it| hex + &word(it)[2..]);
    let status = |score| words(&[ELSEWHERE, "0", score, "0", "c0", "1", "0"]);
    let feedback = selector::<readAllFeedbackCall>();
    node.answer(&feedback, words(&["e0", "e0", "e0", "e0", "e0", "e0", "e0", "0"]));
    node.answer(&selector::<getValidationStatusCall>(), status("0"));
    node.refuse("eth_getLogs", -32005, "range too wide");
    for (answered, state) in [("0", "pending"), ("1", "unknown")] {
        node.answer(&selector::<getSummaryCall>(), words(&[answered, "0"]));
        let ran = node.run("status pdf --json").exits(0).lacks("score");
        assert_eq!(ran.column("validations", "state"), [state]);
    }
    node.answer(&selector::<getValidationStatusCall>(), status("65")).run("status pdf").exits(3);

    // One client, and nothing in the other columns.
    node.answer(&selector::<getValidationStatusCall>(), status("32"));
    node.run("status pdf").exits(0).says("scored 50 of 100");
    node.answer(
        &feedback,
        words(&["100", "e0", "e0", "e0", "e0", "e0", "e0", "0", "1", ELSEWHERE]),
    );
    node.run("status pdf").exits(3).says("readAllFeedback");
}
