//! Registering, updating and verifying, on anvil.

use serde_json::json;

use super::anvil::{Anvil, CLIENT, OWNER};
use super::{BOM_KEY, ELSEWHERE, IDENTITY, MANIFEST_KEY, text};
use crate::sandbox::{Repo, SKILL, SKILL_FILE};

#[test]
#[ignore = "needs anvil and solc"]
fn an_anchor_verifies_until_its_item_changes_and_again_once_it_is_updated() {
    let (repo, anvil) = (Repo::pinned(), Anvil::start());
    repo.prepare("pdf");
    assert_eq!(anvil.verdict(&repo, "verify"), "1 anchor-missing");
    anvil.run(&repo, "send pdf").exits(2).says("offers 10 accounts").says("--from");
    anvil.run(&repo, &format!("send pdf --from {OWNER}")).exits(0).says("registered");
    assert!(
        repo.lock()
            .contains(&format!("chain = \"1\"\nregistry = \"{IDENTITY}\"\nagent = \"0\"\nm"))
    );
    let clone = repo.commit().cloned("clone", "");
    anvil
        .run(&clone, "verify")
        .exits(0)
        .says(&format!("agent 0 of eip155:1:{IDENTITY}, owned by {OWNER})"));
    anvil.run(&repo, "send pdf").exits(0).says("unchanged");
    assert_eq!((anvil.sent(), repo.git("status --short")), (1, String::new()));

    // Neither of these changes what a scan finds.
    repo.chmod(SKILL_FILE, 0o755);
    assert_eq!(anvil.verdict(&repo, "verify"), "1 anchor-drift");
    repo.chmod(SKILL_FILE, 0o644).revise("Then smile.\n");
    assert_eq!(anvil.verdict(&repo, "verify pdf"), "1 anchor-drift");
    assert_eq!(anvil.verdict(&repo, "send pdf"), "1 anchor-drift");

    repo.prepare("pdf");
    assert_eq!(anvil.verdict(&repo, "verify"), "1 anchor-metadata");
    anvil.run(&repo, &format!("send pdf --from {CLIENT}")).exits(3).says("only the owner");
    anvil.run(&repo, "send pdf").exits(0).says(MANIFEST_KEY).lacks(BOM_KEY);
    assert_eq!((anvil.sent(), anvil.verdict(&repo, "verify")), (2, "0".to_owned()));
    assert_eq!(anvil.verdict(&clone, "verify"), "1 anchor-metadata");

    repo.revise("```sh\nnpm install left-pad@1.3.0\n```\n").prepare("pdf");
    anvil.run(&repo, "send pdf").exits(0).says(MANIFEST_KEY).says(BOM_KEY);
    assert_eq!((anvil.sent(), anvil.verdict(&repo, "verify")), (4, "0".to_owned()));
}

#[test]
#[ignore = "needs anvil and solc"]
fn each_way_in_which_the_chain_differs_has_its_own_finding() {
    let repo = Repo::pinned();
    let anvil = Anvil::with_agent_for(&repo);
    repo.commit();
    for (old, new, expected) in [
        ("chain = \"1\"", "chain = \"10\"", "1 anchor-chain"),
        ("agent = \"0\"", "agent = \"7\"", "1 anchor-missing"),
        (IDENTITY, ELSEWHERE, "1 anchor-missing"),
    ] {
        repo.replace("trust.lock", old, new);
        for command in ["verify", "send pdf", "status pdf"] {
            assert_eq!(anvil.verdict(&repo, command), expected, "{command} with {new}");
        }
        repo.git("checkout trust.lock");
    }
    anvil.set_metadata(BOM_KEY, "\x1b[2Jother");
    anvil.run(&repo, "verify").exits(1).says("anchor-metadata").says("[2Jother").lacks("\x1b");

    let url = anvil.url.clone();
    drop(anvil);
    assert_eq!(repo.anchor_verdict(&format!("verify --rpc {url}")), "3 remote-failed");
    assert_eq!(repo.verdict(""), "0");
}

#[test]
#[ignore = "needs anvil and solc"]
fn any_wallet_can_send_what_prepare_prints_and_any_copy_verifies() {
    let (repo, anvil) = (Repo::pinned(), Anvil::start());
    let registry = anvil.deploy("Identity", ELSEWHERE);
    let send_by_hand = |item: &str| {
        let prepared = repo.prepare(&format!("{item} --registry {registry}"));
        for mut transaction in prepared["transactions"].as_array().unwrap().clone() {
            transaction["from"] = OWNER.into();
            anvil.mine(transaction);
        }
    };
    ["db", "pdf"].into_iter().for_each(send_by_hand);
    repo.prepare("db --agent 0");
    repo.revise("More.\n");
    send_by_hand("pdf --agent 1");
    let ran = anvil.run(&repo, "verify --json").exits(0).says("not a published registry");
    assert_eq!(ran.column("steps", "item"), [SKILL, ".mcp.json#db"]);

    let user = repo.beside("user").initialised();
    user.sh(&format!("mkdir -p .agents/skills && cp -R ../project/{SKILL} .agents/skills"))
        .exits(0);
    user.adopt().prepare(&format!("pdf --registry {registry} --agent 1"));
    assert_eq!(anvil.verdict(&user, "verify"), "0");
}

#[test]
#[ignore = "needs anvil and solc"]
fn a_registration_that_is_slow_to_be_mined_is_not_sent_twice() {
    let (repo, anvil) = (Repo::pinned(), Anvil::start());
    anvil.ask("evm_setAutomine", json!([false]));
    repo.prepare("pdf");
    for _ in 0..2 {
        anvil
            .run(&repo, &format!("send pdf --from {OWNER} --wait 0"))
            .exits(3)
            .says("no block yet");
    }
    assert_eq!(repo.revise("More.\n").prepare("pdf")["transactions"], json!([]));
    anvil.ask("evm_mine", json!([]));
    anvil.ask("evm_setAutomine", json!([true]));
    assert_eq!(anvil.sent(), 1);
    anvil.run(&repo, "send pdf").exits(0).says("registered").says("updated");
    assert_eq!(anvil.verdict(&repo, "verify"), "0");
    assert!(!repo.lock().contains("transaction"));
}

#[test]
#[ignore = "needs anvil, solc and ipfs-unixfs-importer"]
fn a_false_manifest_fails_and_another_scanner_s_warns() {
    let repo = Repo::pinned();
    let anvil = Anvil::with_agent_for(&repo);
    let other = serde_json::Value::from("other");
    for (key, value, expected) in [
        ("capabilities", other.clone(), "1 anchor-drift"),
        ("generator", ().into(), "1 anchor-drift"),
        ("generator", other, "0 anchor-drift"),
    ] {
        let prepared = repo.prepare("pdf");
        repo.falsify(&prepared, "manifest", |it| it[key] = value.clone());
        anvil.set_metadata(MANIFEST_KEY, &format!("ipfs://{}", repo.cid_of("../forged")));
        assert_eq!(anvil.verdict(&repo, "verify"), expected);
        assert_eq!(anvil.verdict(&repo, "send pdf"), "1 anchor-drift");
    }
    repo.append(SKILL_FILE, "More.\n");
    assert_eq!(anvil.verdict(&repo, "verify"), "1 anchor-drift");
}

#[test]
#[ignore = "needs ipfs-unixfs-importer"]
fn the_uris_are_those_that_an_ipfs_library_gives_the_files() {
    let repo = Repo::pinned();
    let packages = String::from_iter((0..1500).map(|n| format!("package-{n}==1.0.{n}\n")));
    repo.write(&format!("{SKILL}/requirements.txt"), packages).revise("Größer.\n");
    for prepared in ["pdf", "db"].map(|item| repo.prepare(item)) {
        for written in [&prepared["manifest"], &prepared["bom"]] {
            assert_eq!(written["uri"], format!("ipfs://{}", repo.cid_of(text(&written["file"]))));
        }
    }
}
