//! The five outcomes of the install gate, and revocations.

use serde_json::json;

use super::World;
use crate::sandbox::{SKILL, SKILL_FILE};

#[test]
fn each_outcome_is_reached_and_counted() {
    let mut world = World::pinned();
    let repo = world.repo.clone();
    for name in ["blocked", "withdrawn", "private"] {
        world.release(name, name, "dual-attested");
    }
    world.entry("private")["private_repo"] = true.into();
    world.revoke("blocked", "registry");
    world.revoke("withdrawn", "publisher");
    repo.replace("trust.lock", "min-tier = \"unsigned\"", "min-tier = \"dual-attested\"")
        .trust("sync")
        .exits(0);

    world.add("pdf").exits(0);
    for (name, status, code) in [
        ("blocked", 1, "revoked"),
        ("withdrawn", 12, "publisher-revocation"),
        ("private", 10, "private-source"),
        ("docx", 1, "moat_tier_below_policy"),
    ] {
        assert!(world.untouched_by(|| world.add(name)).exits(status).stderr.contains(code));
    }
    let gated = json!({"proceed": 1, "hard-block": 1, "publisher-warn": 1, "private-prompt": 1, "tier-below-policy": 1});
    assert_eq!(
        repo.trust("stats --json").json(),
        json!({"events": 5, "moat_tier": {"dual-attested": 4, "signed": 1}, "moat_gated": gated})
    );
    repo.trust("registry items")
        .says("R dual-attested  skill/blocked")
        .says("skill/private  (private)");

    world.untouched_by(|| repo.in_terminal("add blocked --from acme", "y\n")).exits(1);
    world.untouched_by(|| repo.in_terminal("add private --from acme", "\n")).exits(10);
    repo.in_terminal("add private --from acme", "y\n").exits(0);
    assert_eq!(
        (
            repo.verdict("--base HEAD"),
            repo.trust("show private --json").json()["visibility"].clone()
        ),
        ("0".into(), json!("private"))
    );
    repo.in_terminal("add withdrawn --from acme", "y\n").exits(0);
    assert_eq!(
        [repo.verdict(""), repo.verdict("--base HEAD")],
        ["0 publisher-revocation", "10 needs-approval publisher-revocation"]
    );
}

#[test]
fn the_floor_holds_in_verify_and_cannot_be_lowered_unseen() {
    let world = World::installed();
    let repo = &world.repo;
    repo.write(".roorules", "x").trust("pin .").exits(0);
    repo.replace("trust.lock", "min-tier = \"unsigned\"", "min-tier = \"signed\"");
    assert_eq!(repo.verdict("--base HEAD"), "0");
    repo.replace("trust.lock", "min-tier = \"signed\"", "min-tier = \"dual-attested\"")
        .assert_everywhere("1 moat_tier_below_policy");
    repo.replace("trust.lock", "min-tier = \"dual-attested\"", "min-tier = \"signed\"");
    assert_eq!(repo.verdict("--base HEAD"), "1 moat_tier_below_policy needs-approval");
}

#[test]
fn a_revoked_hash_stays_blocked_after_pruning_removal_and_another_add() {
    let mut world = World::installed();
    let repo = world.repo.clone();
    world.revoke("pdf", "registry");
    assert_eq!([repo.verdict(""), repo.verdict("--fresh")], ["0", "1 revoked"]);
    world.untouched_by(|| repo.trust("sync --check")).exits(1).says("+[revoked.");
    repo.trust("sync")
        .exits(1)
        .says("revoked by registry acme: malicious (https://example.com/7)")
        .says("+manifest-date");
    repo.trust("show pdf").says("recalled").says("issuer: \"acme\"");

    world.manifest["revocations"] = json!([]);
    world.publish();
    world.untouched_by(|| repo.trust("sync")).exits(1);
    repo.delete(SKILL).trust("install").exits(1);
    repo.trust(&format!("remove {SKILL}")).exits(0);
    repo.trust("registry remove acme").exits(0);
    world.add_registry(&world.signer.flags()).exits(0);
    world.untouched_by(|| world.add("pdf")).exits(1).says("revoked");
    world.untouched_by(|| repo.trust("add ../up --path skills/pdf")).exits(1);
}

#[test]
fn a_publisher_s_revocation_exits_12_until_a_person_acknowledges_it() {
    let mut world = World::installed();
    let repo = world.repo.clone();
    world.revoke("pdf", "publisher");
    repo.trust("sync").exits(12).says("publisher-revocation");
    repo.in_terminal("sync", "y\n").exits(0).says("+acknowledged");
    repo.assert_everywhere("0 publisher-revocation");
    repo.delete(SKILL).trust("install").exits(0);
    world.revoke("pdf", "registry");
    repo.trust("sync").exits(1);
}

#[test]
fn a_revocation_on_the_publisher_s_own_branch_counts() {
    let world = World::pinned();
    world.attest(&json!([{"content_hash": world.hash("pdf"), "reason": "a reason of its own"}]));
    world.add("pdf").exits(12).says("a reason of its own");
    assert!(world.repo.lock().contains("source = \"publisher\"") && !world.repo.has(SKILL_FILE));
}

#[test]
fn one_failing_registry_does_not_stop_another_s_revocations() {
    let mut world = World::installed();
    world.repo.sh(&format!("cp -R ../acme ../a && git trust registry add ../a --trusted-root ../root.json {} && rm -r ../a", world.signer.flags())).exits(0);
    world.release("bad", "x", "signed");
    world.manifest["revocations"] =
        json!([{"content_hash": world.hash("bad"), "reason": "new-reason"}]);
    world.publish();
    world.repo.trust("sync").exits(3).says("+source = \"registry\"");
}

#[test]
fn sync_reads_the_publisher_s_branch_and_a_malformed_one_stops_an_add() {
    let world = World::pinned();
    world.add("pdf").exits(0);
    world.attest(&json!([{"reason": "no hash"}]));
    world.untouched_by(|| world.add("docx")).exits(1).says("moat-attestation.json");
    world.attest(&json!([{"content_hash": world.hash("pdf"), "reason": "compromised"}]));
    world.repo.trust("sync").exits(12).says("+[revoked.");
}

#[test]
fn install_heeds_what_it_learns_and_proves_the_tier_first() {
    let mut world = World::installed();
    let repo = world.repo.clone();
    repo.delete(".claude/skills/docx").replace(
        "trust.lock",
        "\ntier = \"signed\"",
        "\ntier = \"dual-attested\"",
    );
    repo.trust("install").exits(1).says("tier-mismatch");
    repo.git("checkout trust.lock");
    world.revoke("pdf", "registry");
    repo.trust("install").exits(1).says("installed .claude/skills/docx").says("pdf was revoked");
    // The fetch that saw the revocation cannot stand in for a lock that lacks it.
    world.folder.delete("");
    repo.delete(SKILL).trust("install").exits(3);
}
