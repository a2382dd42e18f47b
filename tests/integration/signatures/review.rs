//! Keys in pull requests and merges.

use super::SIGNATURE;
use crate::sandbox::{Repo, SKILL};

#[test]
fn whatever_weakens_signing_needs_approval() {
    let repo = Repo::signed();
    repo.trust("key generate ../other").exits(0);
    repo.trust("key add acme ../acme.pub --paths '.claude/skills/**' --valid-until 2998-01-01")
        .exits(0);
    repo.replace("trust.lock", "own = []", "require-signatures = true\nown = []").commit();
    let judge = |expected: &str| {
        assert_eq!(repo.verdict("--base HEAD"), expected, "{}", repo.git("diff"));
        repo.git("reset -q --hard");
    };
    for (old, new) in [
        ("2998", "2999"),
        (".claude/skills/**", "**"),
        ("require-signatures = true", ""),
        ("signer = \"acme\"", ""),
    ] {
        repo.replace("trust.lock", old, new);
        judge("10 needs-approval");
    }
    for command in ["key add other ../other.pub", &format!("pin --level signed {SKILL}")] {
        repo.trust(command).exits(0);
        repo.trust("diff").says("Needs approval").lacks("public-key");
        judge("10 needs-approval");
    }
    repo.replace("trust.lock", "2998", "2997");
    judge("0");
    repo.trust("key revoke acme").exits(0);
    assert_eq!(repo.trust("diff --json").column("changes", "effect"), ["tightens"]);
}

#[test]
fn a_branch_is_judged_under_keys_that_the_base_has_since_widened_or_revoked() {
    let repo = Repo::signed();
    repo.git("branch topic");
    repo.trust("key revoke acme").exits(0);
    repo.commit().git("switch -q topic");
    assert_eq!(repo.verdict("--base main --approved"), "1 key-revoked");

    let repo = Repo::pinned();
    repo.trust("key generate ../acme").exits(0);
    repo.trust("key add acme ../acme.pub --paths elsewhere").exits(0);
    repo.commit().git("branch topic");
    repo.trust("key add acme ../acme.pub --paths .claude").exits(0);
    repo.commit().git("switch -q topic");
    repo.write(SIGNATURE, "{}").trust("pin .").exits(0);
    assert_eq!(repo.verdict("--base main"), "1 signature-invalid");
}

#[test]
fn a_merge_keeps_a_key_revoked() {
    let repo = Repo::signed();
    repo.trust("hook install").exits(0);
    repo.commit().git("switch -qc topic");
    repo.trust("key revoke acme --reason leaked").exits(0);
    repo.commit().git("switch -q main");
    repo.trust("key add acme ../acme.pub --paths '.claude/**'").exits(0);
    repo.commit().git("merge -q --no-verify topic");
    assert_eq!(repo.verdict(""), "1 key-revoked");
    assert!(repo.lock().contains("\".claude/**\""));
}
