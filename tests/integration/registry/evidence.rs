//! Tiers, and the evidence that proves them offline.

use serde_json::json;

use super::World;
use crate::private_sigstore::Identity;
use crate::sandbox::{Repo, SKILL, SKILL_FILE};

fn file(repo: &Repo, item: &str, key: &str) -> String {
    format!(".trust/{}.sigstore", &repo.field(item, key)["sha256:".len()..])
}

#[test]
fn a_fresh_clone_proves_each_tier_offline() {
    let mut world = World::installed();
    world.release("plain", "x", "unsigned");
    world.release("split", "y", "dual-attested");
    world.entry("split")["attestation_hash_mismatch"] = true.into();
    world.publish();
    world
        .add("plain")
        .exits(0)
        .says("Trust: signed (registry acme, root: override)")
        .says("moat.trusted_root_path=.trust/");
    world.add("skill/split").exits(0);
    world.sigstore.server.set_down(true);
    world.folder.delete("");

    let clone = world
        .repo
        .write(".gitattributes", "* text=auto\n")
        .write(".gitignore", "*.manifest\n")
        .commit()
        .cloned("clone", "-c core.autocrlf=true");
    clone.warm().assert_everywhere("0");
    let report = clone.trust("verify --json");
    assert_eq!(report.column("items", "tier"), ["signed", "dual-attested", "unsigned", "signed"]);
    assert_eq!(report.column("items", "signature"), ["valid", "valid", "none", "valid"]);
    clone.trust("verify").says("The revocations from registry acme are").says("days old");
    world.repo.trust("verify").says("less than an hour old");
    clone.trust("list").says("✓ .claude/skills/pdf  from acme").says("  .claude/skills/plain");
    clone
        .trust("show pdf")
        .says("Verified (dual-attested by publisher and registry)")
        .says("public");
    clone.trust("show docx").says("Verified (registry-attested)");
}

#[test]
fn an_edited_claim_or_swapped_evidence_fails() {
    let world = World::installed();
    let repo = world.repo.warm();
    let [ours, others, publishers] =
        [("pdf", "registry-bundle"), ("docx", "registry-bundle"), ("pdf", "publisher-bundle")]
            .map(|(item, key)| repo.field(item, key));
    let forged = world.sigstore.sign(
        &Identity::workflow("evil/x", "a.yml", 1, 2),
        format!(r#"{{"_version":1,"content_hash":"{}"}}"#, world.hash("pdf")).as_bytes(),
    );
    let digest =
        repo.write("../forged", &forged.bundle).trust("hash ../forged").stdout.trim().to_owned();
    repo.write(&format!(".trust/{}.sigstore", &digest["sha256:".len()..]), &forged.bundle).commit();
    for (old, new, verdict) in [
        ("\ntier = \"signed\"", "\ntier = \"dual-attested\"", "1 tier-mismatch"),
        ("\ntier = \"dual-attested\"", "\ntier = \"signed\"", "1 tier-mismatch"),
        ("skill/docx", "skill/pdf", "1 tier-mismatch"),
        ("pub/skills", "famous/skills", "1 tier-mismatch"),
        ("registry = \"acme\"", "registry = \"other\"", "1 tier-mismatch"),
        ("repository-id = \"11\"", "repository-id = \"12\"", "1 MOAT_003"),
        (&ours, &others, "1 MOAT_004"),
        (&publishers, &ours, "1 MOAT_003"),
        (&publishers, &digest, "1 MOAT_003"),
        (&ours, &digest, "1 MOAT_003"),
        ("\nmanifest-bundle =", "\n#", "1 tier-mismatch"),
        ("\ntrusted-root =", "\n#", "1 MOAT_004"),
    ] {
        assert_eq!(repo.replace("trust.lock", old, new).verdict(""), verdict, "{new}");
        repo.git("checkout trust.lock");
    }
    let [ours, others] = ["pdf", "docx"].map(|item| file(repo, item, "registry-bundle"));
    repo.warm().write(&ours, repo.read(&others)).assert_everywhere("1 MOAT_004");
    assert_eq!(
        repo.trust(&format!("verify --json {SKILL}")).column("items", "signature"),
        ["invalid"]
    );
    repo.delete(&ours).assert_everywhere("1 MOAT_004");
    world.add("pdf").exits(0);
    assert_eq!(repo.verdict(""), "0");
    repo.delete(&others).trust("sync --update").exits(0);
}

#[test]
fn other_bytes_cannot_keep_the_tier() {
    let world = World::installed();
    let (repo, lock) = (&world.repo, world.repo.lock());
    let old = ["object", "content"].map(|key| repo.field(SKILL, key));
    repo.append(SKILL_FILE, "evil").trust(&format!("pin {SKILL}")).exits(0);
    assert_eq!(repo.trust("verify --json").exits(0).column("items", "tier"), ["signed", "unknown"]);
    assert_eq!(repo.verdict("--base HEAD"), "10 needs-approval");
    let new = ["object", "content"].map(|key| repo.field(SKILL, key));
    repo.git("checkout .trust");
    repo.write("trust.lock", lock.replace(&old[0], &new[0]).replace(&old[1], &new[1]))
        .assert_everywhere("1 tier-mismatch");
}

#[test]
fn a_log_that_is_down_or_answers_nonsense_installs_nothing() {
    let mut world = World::pinned();
    let [ours, others] = ["pdf", "docx"].map(|name| {
        format!("/api/v1/log/entries?logIndex={}", world.entry(name)["rekor_log_index"])
    });
    let server = &world.sigstore.server;
    let good = server.page(&ours);
    server.set_down(true);
    world.untouched_by(|| world.add("pdf")).exits(3).says("503");
    server.set_down(false);
    world
        .untouched_by(|| {
            world.repo.sh(&format!(
                "GIT_TRUST_REKOR_URL={}/mirror git trust add pdf --from acme",
                server.url
            ))
        })
        .exits(3)
        .says("has no entry");
    for (reply, status) in [
        ("<html>".to_owned(), 3),
        (server.page(&others), 3),
        (good.replace("1704067260", "1704067261"), 1),
    ] {
        server.serve(&ours, reply);
        world.untouched_by(|| world.add("pdf")).exits(status);
    }
}

#[test]
fn a_claim_that_does_not_hold_is_refused_and_never_downgraded() {
    let mut world = World::pinned();
    let good = world.entry("pdf").clone();
    let stranger = world.sigstore.attest(&world.publisher, &world.hash("pdf"));
    let other_item = world.entry("docx")["rekor_log_index"].clone();
    let profile = |subject: &str| json!({"issuer": crate::private_sigstore::GITHUB, "subject_regex": subject});
    for (key, value, code) in [
        ("rekor_log_index", json!(stranger), "MOAT_003"),
        ("rekor_log_index", other_item, "MOAT_004"),
        ("signing_profile", profile("pub/skills"), "MOAT_003"),
        ("signing_profile", json!({}), "MOAT_003"),
    ] {
        *world.entry("pdf") = good.clone();
        world.entry("pdf")[key] = value;
        world.publish();
        world.untouched_by(|| world.add("pdf")).exits(1).says(code);
    }
    let publisher = std::mem::replace(&mut world.publisher, world.signer.clone());
    world.release("self", "x", "dual-attested");
    world.untouched_by(|| world.add("self")).exits(1).says("one identity");
    world.publisher = publisher;
    world.entry("pdf")["signing_profile"] = profile("https://github.com/pub/.*");
    world.publish();
    world.source.git("branch -m moat-attestation gone");
    world.untouched_by(|| world.add("pdf")).exits(1).says("does not attest");
    world.source.git("branch -m gone moat-attestation");
    world.add("pdf").exits(0);
}

#[test]
fn the_attested_commit_is_found_after_the_source_moved_on() {
    let mut world = World::pinned();
    let (source, first) = (world.source.clone(), world.source.git("rev-parse HEAD"));
    source.chmod("skills/pdf/SKILL.md", 0o755).write("skills/docx/SKILL.md", "docx 2").commit();
    world.repo.sh("git trust add pdf --from acme && git trust add docx --from acme").exits(0);
    assert_eq!(
        [world.repo.field("pdf", "commit"), world.repo.field("docx", "commit")],
        [first.clone(), first]
    );

    source.write("skills/helper/AGENT.md", "x");
    world.list("helper", "signed");
    source.sh("mkdir extras && mv skills/helper extras/h").exits(0);
    source
        .write(
            ".moat/publisher.yml",
            "items:\n  - name: helper\n    type: agent\n    path: ./extras/h/\n",
        )
        .commit();
    world.entry("helper")["type"] = "agent".into();
    source.write("skills/hidden/.svn/run.sh", "evil");
    world.release("hidden", "x", "signed");
    world.add("helper").exits(0).says(".claude/agents/helper");
    world.repo.assert_everywhere("0");
    world.untouched_by(|| world.add("hidden")).exits(1).says("does not cover");
    world.entry("hidden")["content_hash"] = format!("sha256:{}", "0".repeat(64)).into();
    world.publish();
    world.untouched_by(|| world.add("hidden")).exits(1).says("no commit");
}

#[test]
fn branches_that_add_items_on_different_days_merge() {
    let mut world = World::pinned();
    world
        .repo
        .sh("git trust hook install && git checkout -qb topic && git trust add pdf --from acme")
        .exits(0);
    world.publish();
    world.repo.commit().sh("git checkout -q main && git trust add docx --from acme").exits(0);
    world.repo.commit().git("merge --no-edit topic");
    assert_eq!(world.repo.verdict("--base HEAD~2"), "0");
    assert!(world.repo.lock().contains("manifest-date = \"2024-01-02"));
}

#[test]
fn a_self_published_registry_says_so_wherever_it_or_its_items_are_shown() {
    let views = [
        ("registry list", "/registries/0"),
        ("registry items", "/items/0"),
        ("show acme", ""),
        ("show .claude/skills/pdf", ""),
    ];
    for (stated, is_shown) in [
        (Some(serde_json::json!(true)), true),
        (Some(serde_json::json!(false)), false),
        (Some(serde_json::json!({"odd": 1})), false),
        (None, false),
    ] {
        let mut world = World::new();
        if let Some(value) = stated {
            world.manifest["self_published"] = value;
        }
        world.publish();
        let mut texts = vec![world.add_registry(&world.signer.flags()), world.add("pdf")];
        for (command, pointer) in views {
            texts.push(world.repo.trust(command));
            let json = world.repo.trust(&format!("{command} --json")).json();
            assert_eq!(json.pointer(pointer).unwrap()["self_published"], is_shown, "{command}");
        }
        for ran in texts.into_iter().map(|ran| ran.exits(0)) {
            assert_eq!(ran.stdout.contains("self-published"), is_shown, "{}", ran.stdout);
        }
        // A new clone has fetched nothing, but it has the manifest that is stored for the item.
        let clone = world.repo.commit().cloned("clone", "");
        let shown = |name: &str| clone.trust(&format!("show {name} --json")).json();
        assert_eq!(shown("acme").get("self_published"), Some(&serde_json::Value::Null));
        assert_eq!(shown(".claude/skills/pdf")["self_published"], is_shown);
    }
}
