//! Merging two branches' locks, with and without the driver.

use crate::sandbox::{Ran, Repo, SKILL, SKILL_FILE};

fn merge(repo: &Repo, ours: &str, theirs: &str) -> Ran {
    let commit = "git add -A && git commit -q --no-verify -m x";
    repo.sh(&format!("git checkout -qb theirs && {theirs} && {commit} && git checkout -q main && {ours} && {commit}")).exits(0);
    repo.sh("git merge --no-edit theirs")
}

fn with_driver() -> Repo {
    let repo = Repo::pinned();
    repo.trust("hook install").exits(0);
    repo
}

#[test]
fn updates_to_neighbouring_items_merge_with_no_driver() {
    let (repo, upstream) = Repo::vendored();
    upstream
        .write("skills/pdf/SKILL.md", "pdf 2\n")
        .write("skills/docx/SKILL.md", "docx 2\n")
        .commit();
    merge(
        &repo,
        "git trust sync --update .claude/skills/pdf",
        "git trust sync --update .claude/skills/docx",
    )
    .exits(0);
    repo.trust("sync --check").exits(0);
}

#[test]
fn neighbouring_additions_and_revocations_merge_with_the_driver() {
    let side = |name: &str| {
        format!(
            "echo {name} > .roorules-{name} && git trust pin . && git trust revoke sha256:{} --reason malicious && echo '# by {name}' >> trust.lock",
            name.repeat(64)
        )
    };
    merge(&Repo::pinned(), &side("a"), &side("b")).exits(1);
    let repo = with_driver();
    merge(&repo, &side("a"), &side("b")).exits(0);
    assert_eq!(repo.verdict(""), "0");
    assert_eq!(["[revoked.", "# by "].map(|text| repo.lock().matches(text).count()), [2, 2]);
}

#[test]
fn a_merge_never_drops_a_revocation() {
    let repo = with_driver();
    repo.trust(&format!("revoke sha256:{} --reason malicious", "a".repeat(64))).exits(0);
    merge(repo.commit(), "git trust unpin .mcp.json", "git checkout -q HEAD~ trust.lock")
        .exits(0)
        .says("kept the revocation of sha256:aaaa");
    assert!(repo.lock().contains("[revoked.") && repo.lock().contains("\"known\""));
}

#[test]
fn two_changes_to_one_item_stay_a_conflict() {
    for theirs in [format!("git trust unpin {SKILL}"), format!("git trust unpin --forget {SKILL}")]
    {
        let repo = with_driver();
        merge(&repo, &format!("echo x >> {SKILL_FILE} && git trust pin ."), &theirs)
            .exits(1)
            .says("both sides changed .claude/skills/pdf");
        assert_eq!(repo.lock().matches("<<<<<<<").count(), 1);
        assert_eq!([repo.verdict(""), repo.verdict("--staged")], ["2 lock-invalid"; 2]);
    }
}

#[test]
fn a_side_that_cannot_be_read_is_left_as_a_conflict_with_both_sides() {
    let repo = with_driver();
    merge(&repo, "echo '# ours' >> trust.lock", "echo 'newer = 1' >> trust.lock")
        .exits(1)
        .says("unknown key");
    assert!(repo.lock().contains("newer = 1") && repo.lock().contains("# ours"));
}
