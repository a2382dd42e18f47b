//! Validations and feedback, on anvil.

use alloy_sol_types::sol;
use serde_json::{Value, json};

use super::anvil::{Anvil, CLIENT, OWNER, REPUTATION, VALIDATION, VALIDATOR};
use super::{BOM_KEY, ELSEWHERE, text};
use crate::registry::World;
use crate::sandbox::{Repo, SKILL_FILE};

sol! {
    function validationResponse(bytes32 request, uint8 score, string uri, bytes32 hash, string tag);
    function giveFeedback(
        uint256 agent, int128 value, uint8 decimals, string tag1, string tag2, string endpoint,
        string uri, bytes32 hash
    );
    function revokeFeedback(uint256 agent, uint64 index);
}

impl Anvil {
    fn status(&self, repo: &Repo) -> Value {
        self.run(repo, "status pdf --json").exits(0).json()
    }

    /// Each validation as `CLAIM STATE SCORE`.
    fn standings(&self, repo: &Repo) -> Vec<String> {
        let row =
            |it: &Value| format!("{} {} {}", text(&it["claim"]), text(&it["state"]), it["score"]);
        self.status(repo)["validations"].as_array().unwrap().iter().map(row).collect()
    }

    fn request(&self, repo: &Repo, claim: &str) {
        self.run(repo, &format!("request pdf {claim} --validator {VALIDATOR}")).exits(0);
    }

    fn respond(&self, repo: &Repo, claim: &str) -> crate::sandbox::Ran {
        self.run(repo, &format!("respond pdf {claim} --from {VALIDATOR}"))
    }
}

#[test]
#[ignore = "needs anvil and solc"]
fn a_validator_checks_both_claims_in_a_clone() {
    let repo = Repo::signed();
    let anvil = Anvil::with_agent_for(&repo);
    let clone = repo.commit().cloned("validator", "");
    anvil.respond(&clone, "bom").exits(2).says("was not asked");
    let by_stranger = format!("request pdf bom --validator {VALIDATOR} --from {CLIENT}");
    assert_eq!(anvil.verdict(&repo, &by_stranger), "3 transaction-failed");
    ["bom", "signature", "bom"].iter().for_each(|claim| anvil.request(&repo, claim));
    assert_eq!(anvil.standings(&clone), ["bom pending null", "signature pending null"]);

    clone.append(SKILL_FILE, "More.\n");
    anvil.respond(&clone, "bom").exits(1).says("check out the bytes");
    clone.git("checkout .");
    anvil.respond(&clone, "bom").exits(0).says("bom: 100");
    assert_eq!(anvil.standings(&repo), ["bom answered 100", "signature pending null"]);
    anvil.respond(&clone, "signature").exits(0).says("signature: 100");
    clone.trust("key revoke acme --reason leaked");
    anvil.respond(&clone, "signature").exits(0).says("signature: 0").says("key-revoked");
    anvil.run(&repo, "status pdf").exits(0).says("holds (100)").says("fails (0)");

    // What was said of one version is not said of the next.
    repo.append(SKILL_FILE, "More.\n").sign(".claude/skills/pdf", "acme").exits(0);
    repo.revise("").prepare("pdf");
    let early = format!("request pdf bom --validator {VALIDATOR}");
    assert_eq!(anvil.verdict(&repo, &early), "1 anchor-metadata");
    anvil.run(&repo, "send pdf").exits(0);
    let status = anvil.status(&repo);
    assert_eq!((&status["validations"], &status["other_requests"]), (&json!([]), &json!(2)));
    assert_eq!(anvil.verdict(&clone, "status pdf"), "0 anchor-metadata");
}

#[test]
#[ignore = "needs anvil and solc"]
fn an_answer_has_gas_enough_for_a_later_block_than_it_was_estimated_in() {
    let repo = Repo::pinned();
    let anvil = Anvil::with_agent_for(&repo);
    anvil.ask("anvil_setBlockTimestampInterval", json!([0]));
    anvil.request(&repo, "bom");
    anvil.ask("evm_setAutomine", json!([false]));
    anvil.respond(&repo, "bom --wait 0").exits(3).says("no block yet");
    anvil.ask("anvil_setBlockTimestampInterval", json!([12]));
    anvil.ask("evm_mine", json!([]));
    assert_eq!(anvil.standings(&repo), ["bom answered 100"]);
}

#[test]
#[ignore = "needs anvil and solc"]
fn a_registry_s_sigstore_attestation_is_a_signature_too() {
    let repo = &World::installed().repo;
    let anvil = Anvil::with_agent_for(repo);
    anvil.request(repo, "signature");
    anvil.respond(repo, "signature").exits(0).says("signature: 100");
    repo.sh("for file in .trust/*.sigstore; do echo >>$file; done").exits(0);
    anvil.respond(repo, "signature").exits(0).says("signature: 0");
}

#[test]
#[ignore = "needs anvil, solc and ipfs-unixfs-importer"]
fn a_bom_that_hides_an_ingredient_scores_0() {
    let repo = Repo::pinned();
    let anvil = Anvil::with_agent_for(repo.revise("```sh\nnpm install left-pad@1.3.0\n```\n"));
    repo.falsify(&repo.prepare("pdf"), "bom", |it| it["components"] = json!([]));
    anvil.set_metadata(BOM_KEY, &format!("ipfs://{}", repo.cid_of("../forged")));
    anvil.request(&repo, "bom");
    anvil.respond(&repo, "bom").exits(0).says("bom: 0").says("added pkg:npm/left-pad@1.3.0");
    assert_eq!(anvil.standings(&repo), ["bom answered 0"]);
    anvil
        .run(&repo, &format!("request pdf signature --validator {VALIDATOR}"))
        .exits(2)
        .says("no signer");
}

#[test]
#[ignore = "needs anvil and solc"]
fn a_bare_0_from_another_tool_is_told_from_pending() {
    let repo = Repo::signed();
    let anvil = Anvil::with_agent_for(&repo);
    ["bom", "signature"].iter().for_each(|claim| anvil.request(&repo, claim));
    let request = text(&anvil.status(&repo)["validations"][1]["request"]).parse().unwrap();
    let (uri, hash, tag) = Default::default();
    anvil.transact(
        VALIDATOR,
        VALIDATION,
        validationResponseCall { request, score: 0, uri, hash, tag },
    );
    assert_eq!(anvil.standings(&repo), ["bom pending null", "signature answered 0"]);
}

#[test]
#[ignore = "needs anvil and solc"]
fn feedback_is_listed_by_dimension_with_no_total() {
    let repo = Repo::pinned();
    let anvil = Anvil::with_agent_for(&repo);
    for (client, value, decimals, tag1, tag2) in [
        (CLIENT, 9977, 2, "uptime", ""),
        (CLIENT, 1, 0, "withdrawn", ""),
        (CLIENT, -32, 3, "yield", "\x1b[2Jweek"),
        (VALIDATOR, 50, 0, "uptime", ""),
    ] {
        let (agent, endpoint, uri, hash) = Default::default();
        let (tag1, tag2) = (tag1.to_owned(), tag2.to_owned());
        let call = giveFeedbackCall { agent, value, decimals, tag1, tag2, endpoint, uri, hash };
        anvil.transact(client, REPUTATION, call);
    }
    anvil.transact(CLIENT, REPUTATION, revokeFeedbackCall { agent: Default::default(), index: 2 });
    let said = |client, index, value| json!({"client": client, "index": index, "value": value});
    let expected = json!([
        {"tag1": "uptime", "tag2": "", "feedback": [said(CLIENT, 1, "99.77"), said(VALIDATOR, 1, "50")]},
        {"tag1": "yield", "tag2": "\x1b[2Jweek", "feedback": [said(CLIENT, 3, "-0.032")]},
    ]);
    assert_eq!(anvil.status(&repo)["dimensions"], expected);
    anvil.run(&repo, "status pdf").exits(0).says("-0.032").says(OWNER).lacks("\x1b");
    anvil.run(&repo, &format!("status pdf --client {VALIDATOR}")).says("  50\n").lacks("99.77");
}

#[test]
#[ignore = "needs anvil and solc"]
fn a_registry_of_other_agents_is_not_read() {
    let repo = Repo::pinned();
    let anvil = Anvil::with_agent_for(&repo);
    repo.prepare(&format!("pdf --validation-registry {}", anvil.deploy("Validation", ELSEWHERE)));
    let status = anvil.status(&repo);
    assert_eq!((&status["validations"], &status["dimensions"]), (&Value::Null, &json!([])));
    assert_eq!(anvil.verdict(&repo, "status pdf"), "0 anchor-missing");
    let request = format!("request pdf bom --validator {VALIDATOR}");
    assert_eq!(anvil.verdict(&repo, &request), "1 anchor-missing");
}
