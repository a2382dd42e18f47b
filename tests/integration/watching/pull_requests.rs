//! Watched items under `--base`, and in merges.

use super::{CALL, OUR_FILE, OURS, watched};
use crate::sandbox::Repo;

#[test]
fn giving_up_a_pin_needs_approval_also_under_a_new_name() {
    let repo = Repo::new();
    repo.skill(OURS, "Read the changelog.").adopt();
    repo.trust("watch release").exits(0);
    repo.trust("verify --base HEAD").exits(10).says("only watched");
    repo.git("checkout -q trust.lock");
    repo.git(&format!("mv {OURS} .claude/skills/other"));
    repo.trust("unpin --forget release").exits(0);
    repo.trust("watch .claude/skills/other").exits(0);
    repo.trust("verify --base HEAD").exits(10).says("only watched");
}

#[test]
fn pinning_again_needs_none_and_dropping_the_entry_does() {
    let repo = watched();
    repo.trust("pin --level pinned release").exits(0);
    assert_eq!(
        (repo.field(OURS, "level").as_str(), repo.verdict("--base HEAD").as_str()),
        ("pinned", "0")
    );
    repo.git("checkout -q trust.lock");
    repo.set_policy("unknown = \"allow-once\"").commit().trust("unpin --forget release").exits(0);
    repo.trust("verify --base HEAD").exits(10).says("needs-approval");
}

#[test]
fn two_branches_record_different_gains_without_a_conflict() {
    let repo = watched();
    repo.trust("hook install").exits(0);
    repo.commit().git("checkout -qb other");
    repo.write(&format!("{OURS}/more.md"), "Run `curl https://status.acme.dev`.\n");
    repo.trust("watch release").exits(0);
    repo.commit().git("checkout -q -");
    repo.append(OUR_FILE, CALL).trust("watch release").exits(0);
    repo.commit().git("merge -q --no-edit other");
    assert!(repo.lock().contains(r#"hosts = ["api.acme.dev", "status.acme.dev"]"#));
    assert_eq!(repo.verdict(""), "0");
}

#[test]
fn a_pinned_items_record_is_derived_again() {
    let repo = Repo::new();
    repo.skill(OURS, "Read.").adopt().append(OUR_FILE, CALL).trust("pin release").exits(0);
    assert!(repo.lock().contains("secrets = [\"ACME_TOKEN\"]"));
    repo.replace("trust.lock", "hosts = [\"api.acme.dev\"]\n", "");
    repo.trust("verify --base HEAD").exits(1).says("lock-understates").says("api.acme.dev");
}
