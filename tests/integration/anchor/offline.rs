//! `anchor prepare` and `remove`.

use serde_json::Value;

use super::{BOM_KEY, ELSEWHERE, IDENTITY, MANIFEST_KEY, hex, text};
use crate::registry::World;
use crate::sandbox::{Repo, SECRET, SKILL, SKILL_FILE};

#[test]
fn prepare_writes_canonical_files_and_a_registration_for_mainnet() {
    let repo = Repo::pinned();
    let prepared = repo.prepare("pdf");
    let [transaction] = &prepared["transactions"].as_array().unwrap()[..] else { panic!() };
    assert_eq!([&transaction["chainId"], &transaction["to"]], ["0x1", IDENTITY]);
    for (document, key) in [("manifest", MANIFEST_KEY), ("bom", BOM_KEY)] {
        let (uri, file) = (text(&prepared[document]["uri"]), text(&prepared[document]["file"]));
        assert_eq!(repo.trust(&format!("canonicalize {file}")).stdout, repo.read(file));
        assert!(repo.lock().contains(&format!("{document} = \"{uri}\"")));
        assert!([uri, key].iter().all(|it| text(&transaction["data"]).contains(&hex(it)[2..])));
    }
    let manifest = repo.read(text(&prepared["manifest"]["file"]));
    let manifest: Value = serde_json::from_str(&manifest).unwrap();
    ["content", "object"].iter().for_each(|key| assert_eq!(manifest[key], repo.field(SKILL, key)));

    repo.assert_everywhere("0");
    repo.trust("anchor prepare pdf")
        .exits(0)
        .says(text(&transaction["data"]))
        .says("Nothing was sent");
    repo.trust("sync").exits(0);
    assert_eq!(repo.git("status --short"), "");
    let below = repo.at(".claude");
    assert!(below.has(text(&below.prepare("pdf")["bom"]["file"])));
}

#[test]
fn an_entry_s_secrets_stay_out_of_its_documents() {
    let repo = Repo::pinned();
    let server =
        format!(r#"{{"type": "http", "url": "https://me:{SECRET}@example.com/mcp?key={SECRET}"}}"#);
    repo.replace(".mcp.json", "{\"db\"", &format!("{{\"web\": {server}, \"db\""));
    repo.trust("pin .mcp.json").exits(0);
    for prepared in ["db", "web"].map(|item| repo.prepare(item)) {
        let files = ["manifest", "bom"].map(|it| repo.read(text(&prepared[it]["file"])));
        assert!(!files.concat().contains(SECRET));
    }
}

#[test]
fn only_reviewed_public_bytes_are_prepared() {
    let repo = Repo::pinned();
    repo.link(".agents/skills/link", "../../.claude/skills/pdf")
        .trust("pin .agents/skills/link")
        .exits(0);
    assert_eq!(repo.anchor_verdict("prepare link"), "2 usage");
    repo.write(".claude/skills/new/SKILL.md", "New.\n");
    repo.trust("anchor prepare new").exits(2).says("git trust pin .claude/skills/new");
    repo.append(SKILL_FILE, "More.\n");
    assert_eq!(repo.anchor_verdict("prepare pdf"), "1 content-changed");
    repo.revise("")
        .trust(&format!("revoke $(git trust hash {SKILL_FILE}) --reason malicious"))
        .exits(0);
    assert_eq!(repo.anchor_verdict("prepare pdf"), "1 revoked");
    repo.trust(&format!("revoke {SKILL} --reason malicious")).exits(0);
    assert_eq!(repo.anchor_verdict("prepare pdf"), "1 revoked");
    assert!(!repo.has(".trust") && !repo.lock().contains("anchor"));

    let mut world = World::pinned();
    world.entry("pdf")["private_repo"] = true.into();
    world.publish();
    world.repo.in_terminal("add pdf --from acme", "y\n").exits(0);
    world.repo.trust("anchor prepare pdf").exits(2).says("private repository");
}

#[test]
fn an_agent_is_neither_lost_nor_shared() {
    let repo = Repo::pinned();
    repo.trust("anchor prepare pdf --chain 10").exits(2).says("--registry");
    let mistyped = IDENTITY.replace("A169", "a169");
    repo.trust(&format!("anchor prepare pdf --registry {mistyped}")).exits(2).says("checksum");
    let place = format!(
        "--chain 10 --registry {ELSEWHERE} --agent 340282366920938463463374607431768211456"
    );
    let first = repo.prepare(&format!("pdf {place}"));
    assert_eq!(first["transactions"].as_array().unwrap().len(), 2);
    assert_eq!(first["transactions"][1]["chainId"], "0xa");
    assert_eq!(repo.prepare("pdf"), first);
    repo.trust("anchor prepare pdf --chain 1").exits(2).says("would be lost");
    repo.trust(&format!("anchor prepare db {place}"))
        .exits(2)
        .says(&format!("the anchor of {SKILL}"));
}

#[test]
fn files_go_with_the_last_anchor_that_names_them() {
    let repo = Repo::pinned();
    let has =
        |prepared: &Value| ["manifest", "bom"].map(|it| repo.has(text(&prepared[it]["file"])));
    let old = repo.prepare("pdf --agent 3");
    let new = repo.revise("More.\n").prepare("pdf");
    assert_eq!([has(&old), has(&new)], [[false, true], [true, true]]);

    repo.trust(&format!("remove --force {SKILL}")).exits(0);
    assert!(repo.lock().contains("agent = \"3\""));
    repo.trust("anchor remove pdf").exits(0).says("agent 3 of");
    assert_eq!(has(&new), [false, false]);
    repo.trust("anchor verify").exits(2).says("no anchors");
    repo.trust("anchor send db").exits(2).says("has no anchor");
}
