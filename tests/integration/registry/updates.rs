//! `sync` and `install` with a registry: churn, updates, rollback and staleness.

use super::World;
use crate::sandbox::{SKILL, SKILL_FILE};

#[test]
fn a_daily_re_signing_changes_no_byte() {
    let mut world = World::installed();
    world.list("pdf", "dual-attested");
    world.list("docx", "signed");
    world.publish();
    for command in
        ["sync", "sync --check", "sync --update", "add pdf --from acme", "verify --fresh"]
    {
        world.untouched_by(|| world.repo.trust(command)).exits(0);
    }
}

#[test]
fn an_update_comes_through_the_gate_with_new_evidence() {
    let mut world = World::installed();
    let repo = world.repo.clone();
    world.source.write(SKILL_FILE, "not attested").commit();
    world.release("pdf", "pdf 2\n", "dual-attested");
    world.untouched_by(|| repo.trust("sync")).exits(0).says("upstream-newer");
    world.untouched_by(|| repo.trust("sync --check")).exits(1).says("+content");
    world.sigstore.server.set_down(true);
    world.untouched_by(|| repo.trust("sync --update")).exits(3);
    world.sigstore.server.set_down(false);
    repo.in_terminal("sync", "d\ny\n").exits(0).says("+pdf 2");
    assert_eq!([repo.read(SKILL_FILE), repo.verdict("--base HEAD")], ["pdf 2\n", "0"]);
    assert_eq!(repo.git("ls-files --deleted .trust").lines().count(), 2);

    world.release("pdf", "pdf 3\n", "signed");
    repo.commit().append(SKILL_FILE, "mine").trust("sync --update").exits(1).says("local-edits");
    repo.git("checkout .");
    repo.trust("sync --update").exits(0);
    repo.trust("verify --base HEAD").exits(10).says(r#"tier: "dual-attested" -> "signed""#);
    world.release("pdf", "pdf 4\n", "signed");
    world.revoke("pdf", "registry");
    repo.trust("sync --update").exits(1);
    assert_eq!(repo.read(SKILL_FILE), "pdf 3\n");
}

#[test]
fn a_tier_that_moves_for_the_same_bytes_is_reported_or_taken() {
    let mut world = World::installed();
    world.list("docx", "dual-attested");
    world.entry("pdf")["attestation_hash_mismatch"] = true.into();
    world.publish();
    world.untouched_by(|| world.repo.trust("sync")).exits(0).says("tier-lowered");
    world.repo.trust("sync --update").exits(0);
    assert_eq!(
        [world.repo.field("docx", "tier"), world.repo.verdict("--base HEAD")],
        ["dual-attested", "0"]
    );
}

#[test]
fn an_older_manifest_is_refused_here_and_in_every_clone() {
    let mut world = World::installed();
    let (repo, replay) = (world.repo.clone(), "cp ../old/* ../acme && git trust sync");
    repo.sh("cp -R ../acme ../old").exits(0);
    world.publish();
    repo.trust("sync").exits(0);
    world.untouched_by(|| repo.sh(replay)).exits(1).says("manifest-rollback");
    repo.trust("registry remove acme").exits(0);
    world.add_registry(&world.signer.flags()).exits(1).says("manifest-rollback");
    repo.git("checkout .");

    world.release("bad", "x", "signed");
    world.revoke("bad", "registry");
    repo.trust("sync").exits(0);
    repo.commit().cloned("clone", "").sh(replay).exits(1).says("manifest-rollback");
}

#[test]
fn an_expired_manifest_gates_all_that_goes_online_but_still_revokes() {
    let mut world = World::installed();
    let repo = world.repo.clone();
    world.manifest["expires"] = "2024-02-01T00:00:00Z".into();
    world.release("new", "x", "signed");
    for command in ["sync", "verify --fresh", "add new --from acme"] {
        assert!(
            world.untouched_by(|| repo.trust(command)).exits(13).stderr.contains("manifest-stale")
        );
    }
    assert_eq!(
        (repo.verdict(""), repo.trust("show acme --json").json()["status"].clone()),
        ("0".into(), "stale".into())
    );
    world.revoke("new", "registry");
    repo.trust("sync").exits(13).says("+[revoked.");
    repo.delete(SKILL).trust("install").exits(13);
    assert!(!repo.has(SKILL));
}

#[test]
#[ignore = "needs faketime"]
fn without_an_expiry_a_fetch_lasts_72_hours_and_a_failed_one_resets_nothing() {
    let world = World::installed();
    world.folder.delete("");
    let install = |hours| {
        world.repo.sh(&format!("rm -rf {SKILL} && faketime -f +{hours}h git trust install"))
    };
    install(71).exits(0).says("warning[remote-failed]");
    install(73).exits(3).says("manifest-stale");
    assert!(!world.repo.has(SKILL));
}
