//! `revoke`, and revocations that `sync` imports.

use crate::sandbox::{Repo, SKILL, SKILL_FILE};

#[test]
fn a_revocation_follows_the_bytes_and_outlives_the_item() {
    let (repo, _) = Repo::vendored();
    repo.trust(&format!("revoke {SKILL} --reason because")).exits(2).says("policy_violation");
    repo.trust(&format!("revoke {SKILL} --reason malicious --details 'sends keys'")).exits(0);
    repo.trust("verify").exits(1).says("revoked by this repository: malicious (sends keys)");
    repo.assert_everywhere("1 revoked");
    repo.sh(&format!("cp -R {SKILL} ../copy && git trust remove {SKILL} && git trust sync"))
        .exits(0);
    repo.trust("add ../up --path skills/pdf").exits(1).says("revoked");

    repo.sh("cp -R ../copy .claude/skills/other").exits(0);
    repo.trust("pin .").exits(1);
    assert_eq!(repo.replace("trust.lock", "own = []", "own = [\"**\"]").verdict(""), "1 revoked");
    assert_eq!(repo.write(".gitignore", "other\n").verdict(""), "1 revoked");
}

#[test]
fn an_item_with_two_hashes_is_revoked_by_hash() {
    let repo = Repo::pinned();
    repo.append(SKILL_FILE, "x")
        .trust(&format!("revoke {SKILL} --reason malicious"))
        .exits(2)
        .says("two hashes");
    repo.trust("revoke sha256:abc --reason malicious").exits(2);
    repo.trust("revoke .mcp.json#db --reason deprecated").exits(0);
    assert_eq!(repo.verdict(".mcp.json"), "1 revoked");
}

#[test]
fn revoked_bytes_are_neither_installed_nor_taken_as_an_update() {
    let (repo, upstream) = Repo::vendored();
    upstream.write("skills/pdf/SKILL.md", "pdf 2\n").commit();
    repo.trust("revoke $(git trust hash ../up/skills/pdf) --reason compromised").exits(0);
    repo.trust("sync --update").exits(1).says("the upstream version");
    assert_eq!(repo.read(SKILL_FILE), "pdf 1\n");
    repo.trust(&format!("revoke {SKILL} --reason deprecated")).exits(0);
    repo.delete(SKILL).trust("install").exits(1);
    assert!(!repo.has(SKILL));
}

#[test]
fn an_import_brings_revocations_and_nothing_else() {
    let repo = Repo::pinned();
    let security = repo.beside("security").initialised();
    security
        .adopt()
        .replace("trust.lock", "prompt", "allow-once")
        .trust(&format!("revoke {} --reason malicious", repo.field(SKILL, "content")))
        .exits(0);
    security.append("trust.lock", "\n[from-a-newer-release]\nkey = 1\n").commit();
    repo.append(
        "trust.lock",
        "\n[import.down]\nurl = \"../nonesuch\"\n\n[import.security]\nurl = \"../security\"\n",
    );
    repo.trust("sync")
        .exits(1)
        .says("revoked by import `security`")
        .says("import down was not read");
    let lock = repo.lock();
    assert!(lock.contains("unknown = \"prompt\""));

    security.write("trust.lock", "version = 1\n").commit();
    repo.trust("sync").exits(1);
    assert_eq!(repo.lock(), lock);
    security.write("trust.lock", "nonsense").commit();
    repo.trust(&format!("remove {SKILL}")).exits(0);
    repo.trust("sync").exits(3).says("import security was not read");
}

#[test]
fn a_publisher_s_revocation_has_its_own_status() {
    let repo = Repo::pinned();
    repo.append(
        "trust.lock",
        &format!(
            "\n[revoked.\"{}\"]\nsource = \"publisher\"\nreason = \"deprecated\"\n",
            repo.field(SKILL, "content")
        ),
    );
    assert_eq!(repo.verdict(""), "12 publisher-revocation");
}

#[test]
fn revoked_bytes_are_found_inside_another_item() {
    let (repo, _) = Repo::with_upstream();
    repo.trust("add ../up --to vendor/all").exits(0);
    repo.commit()
        .warm()
        .trust("revoke $(git trust hash ../up/skills/pdf) --reason malicious")
        .exits(0);
    repo.trust("verify").says("vendor/all/skills/pdf was revoked");
    repo.assert_everywhere("1 revoked");
    repo.trust("add ../up --path skills --to vendor/more").exits(1);
    assert!(!repo.has("vendor/more"));
}

#[test]
fn install_restores_no_folder_that_holds_revoked_bytes() {
    let (repo, _) = Repo::vendored();
    repo.commit()
        .trust(&format!("revoke $(git trust hash {SKILL_FILE}) --reason malicious"))
        .exits(0);
    let refusal = format!("{SKILL_FILE} was revoked");
    repo.trust("install").exits(1).says(&refusal);
    repo.delete(SKILL).trust("install").exits(1).says(&refusal);
    assert!(!repo.has(SKILL));

    let without_objects = repo.beside("bare-lock");
    without_objects.write("trust.lock", repo.lock()).git("init -q");
    without_objects.trust("install").exits(1).says(&refusal);
    assert!(!without_objects.has(SKILL));
}
