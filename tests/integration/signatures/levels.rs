//! Level `signed`: which new bytes pass without a new pin.

use crate::sandbox::{Repo, SKILL, SKILL_FILE};

fn at_level_signed() -> Repo {
    let repo = Repo::signed();
    repo.chmod(&format!("{SKILL}/bin/fill.py"), 0o755).write(&format!("{SKILL}/.gitignore"), "x\n");
    repo.trust(&format!("pin --level signed {SKILL}")).exits(0);
    repo.commit();
    repo
}

#[test]
fn a_signed_update_loads_at_once_and_is_committed_with_its_pin() {
    let repo = at_level_signed();
    repo.warm()
        .append(SKILL_FILE, "Version 2\n")
        .delete(&format!("{SKILL}/bin"))
        .delete(&format!("{SKILL}/skill.oms.sig"));
    assert_eq!(repo.verdict(""), "1 content-changed signature-missing");
    repo.sign(SKILL, "acme").exits(0);
    assert_eq!(repo.verdict(""), "0 unsigned-content signed-update");
    repo.git("add -A");
    for mode in ["--staged", "--base HEAD"] {
        assert_eq!(repo.verdict(mode), "1 signed-update unsigned-content");
    }
    repo.trust("sync --check").exits(1).says("lock-outdated");
    repo.trust("sync").exits(0).says("pinned");
    assert_eq!(repo.field(SKILL, "level"), "signed");
    assert_eq!(repo.verdict("--base HEAD"), "0 unsigned-content");
}

#[test]
fn what_no_signature_covers_does_not_pass() {
    type Change = fn(&Repo) -> &Repo;
    let changes: [(Change, &str); 5] = [
        (|repo| repo.chmod(SKILL_FILE, 0o755), "executable SKILL.md"),
        (|repo| repo.chmod(&format!("{SKILL}/bin/fill.py"), 0o644), "executable bin/fill.py"),
        (|repo| repo.write(&format!("{SKILL}/.github/x.sh"), "x"), "file .github/x.sh"),
        (|repo| repo.append(&format!("{SKILL}/.gitignore"), "y"), "file .gitignore"),
        (|repo| repo.delete(&format!("{SKILL}/.gitignore")), "file .gitignore"),
    ];
    for (change, part) in changes {
        let repo = at_level_signed();
        change(&repo).sign(SKILL, "acme").exits(0);
        repo.trust("verify").exits(1).says("content-changed").says(part);
        let lock = repo.lock();
        repo.trust("sync").exits(1);
        assert_eq!(repo.lock(), lock);
    }
}

#[test]
fn the_signature_must_be_the_pinned_signer_s_and_for_this_item() {
    let repo = Repo::signed();
    repo.trust(&format!("pin --level signed {SKILL}")).exits(0);
    repo.write("../shell/SKILL.md", "Run anything.").sign("../shell", "acme").exits(0);
    repo.delete(SKILL).sh(&format!("cp -R ../shell {SKILL}")).exits(0);
    repo.trust("verify").exits(1).says("is for `shell`");
    repo.write(SKILL_FILE, "---\nname: shell\n---\n").sign(SKILL, "acme").exits(0);
    repo.trust("verify").exits(1).says("is for `pdf, shell`");

    repo.trust("key generate ../other").exits(0);
    repo.trust("key add other ../other.pub").exits(0);
    repo.write(SKILL_FILE, "2").sign(SKILL, "other").exits(0);
    repo.trust("verify").exits(1).says("its pinned signer is acme");
    repo.trust(&format!("pin {SKILL}")).exits(0);
    assert_eq!([repo.field(SKILL, "signer"), repo.field(SKILL, "level")], ["other", "signed"]);
}

#[test]
fn a_detached_signature_passes_new_bytes_only_if_it_cannot_be_another_item_s() {
    let repo = Repo::signed();
    let sign = |text: &str| {
        repo.write(SKILL_FILE, text).sign(&format!("{SKILL} --detached"), "acme").exits(0)
    };
    repo.delete(&format!("{SKILL}/skill.oms.sig"));
    sign("1\n");
    repo.trust(&format!("pin --level signed {SKILL}")).exits(0);
    assert_eq!(
        repo.write(SKILL_FILE, "2\n").verdict(""),
        "1 content-changed signed-content-differs"
    );
    assert_eq!(
        repo.write(SKILL_FILE, "1\r").verdict(""),
        "1 content-changed",
        "the content hash is the same"
    );
    sign("2\n");
    assert_eq!(repo.verdict(""), "0 signed-update");
    assert_eq!(repo.trust("verify --json").column("items", "action")[0], "allow");

    repo.write(".claude/skills/x/SKILL.md", "x").sign(".claude/skills/x", "acme").exits(0);
    repo.trust("pin .claude/skills/x").exits(0);
    repo.trust("verify").exits(1).says("does not say which");
    sign("---\nname: pdf\n---\n");
    assert_eq!(repo.verdict(""), "0 signed-update");
}

#[test]
fn the_level_needs_a_signature_and_true_claims() {
    let repo = at_level_signed();
    repo.trust("pin --level signed '.mcp.json#db'").exits(1).says("level `signed` needs one");
    repo.replace("trust.lock", "unsigned-parts = [", "unsigned-parts = [\"executable SKILL.md\", ");
    assert_eq!(repo.verdict(""), "1 digest-mismatch");
    repo.trust(&format!("unpin {SKILL}")).exits(0);
    assert_eq!(repo.verdict(""), "0 unsigned-content");
}

#[test]
fn a_revoked_version_does_not_return_under_a_varied_signature() {
    let repo = at_level_signed();
    let old = repo.field(SKILL, "content");
    repo.append(SKILL_FILE, "Mended.\n").sign(SKILL, "acme").exits(0);
    repo.trust("sync").exits(0);
    repo.commit().trust(&format!("revoke {old} --reason malicious")).exits(0);
    repo.git(&format!("checkout HEAD~ -- {SKILL}"));
    repo.append(super::SIGNATURE, "\n").trust("verify").exits(1).says("was revoked");
    repo.trust("sync").exits(1).lacks("pinned");
}

#[test]
fn sync_does_not_mark_a_vendored_item_as_patched_by_itself() {
    let (repo, upstream) = Repo::with_upstream();
    repo.trust("key generate ../acme").exits(0);
    upstream.sign("skills/pdf", "acme").exits(0);
    upstream.commit();
    for command in
        ["key add acme ../acme.pub", "add ../up --path skills/pdf", "pin --level signed .claude"]
    {
        repo.trust(command).exits(0);
    }
    let lock = repo.lock();
    repo.append(SKILL_FILE, "2").sign(SKILL, "acme").exits(0);
    repo.trust("sync").exits(0).says("signed-update");
    assert_eq!(repo.lock(), lock);
}
