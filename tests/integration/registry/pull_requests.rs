//! A pull request cannot weaken what a registry vouches for.

use super::World;
use crate::private_sigstore::Identity;
use crate::sandbox::SKILL;

#[test]
fn a_date_in_the_future_neither_passes_nor_keeps_revocations_out() {
    let mut world = World::installed();
    assert_eq!(
        world
            .repo
            .replace("trust.lock", "manifest-date = \"2024", "manifest-date = \"2924")
            .verdict("--base HEAD"),
        "10 needs-approval"
    );
    world.revoke("pdf", "registry");
    world.repo.trust("sync").exits(1).says("in the future").says("+[revoked.");
}

#[test]
fn what_the_hash_cannot_see_does_not_keep_the_tier_unseen() {
    for (edit, verdict) in [
        ("mkdir .svn && echo x > .svn/x.sh", "1 tier-mismatch needs-approval"),
        ("printf 'true\\r' > run.sh", "1 tier-mismatch needs-approval"),
        ("chmod +x SKILL.md", "10 needs-approval"),
    ] {
        let world = World::installed();
        let (repo, object) = (&world.repo, world.repo.field(SKILL, "object"));
        repo.at(SKILL).sh(edit).exits(0);
        let edited = repo.commit().git(&format!("rev-parse HEAD:{SKILL}"));
        assert_eq!(
            repo.replace("trust.lock", &object, &edited).verdict("--base HEAD~"),
            verdict,
            "{edit}"
        );
        repo.trust("sync --check").exits(1).says("source-mismatch");
    }
}

#[test]
fn evidence_cannot_go_back_to_an_older_manifest() {
    let mut world = World::installed();
    world.release("pdf", "pdf 2\n", "dual-attested");
    let repo = &world.repo;
    repo.trust("sync --update").exits(0);
    repo.commit().git("checkout HEAD~ .");
    repo.replace("trust.lock", "manifest-date = \"2024-01-01", "manifest-date = \"2024-01-02");
    assert_eq!(repo.verdict("--base HEAD"), "10 needs-approval");
    assert_eq!(
        repo.write("trust.lock", repo.lock().replace("2024-01-01", "2024-01-02")).verdict(""),
        "1 tier-mismatch"
    );
}

#[test]
fn a_revocation_in_the_stored_manifest_cannot_be_left_out() {
    let mut world = World::pinned();
    world.revoke("pdf", "publisher");
    let repo = &world.repo;
    repo.in_terminal("add pdf --from acme", "y\n").exits(0);
    let lock = repo.commit().warm().lock();
    repo.write(
        "trust.lock",
        lock[..lock.find("\n[revoked").unwrap()].replace("acknowledged =", "#"),
    );
    assert_eq!(repo.verdict("--base HEAD~"), "12 publisher-revocation");
}

#[test]
fn a_signer_that_the_base_has_replaced_brings_nothing_in() {
    let mut world = World::pinned();
    world.repo.sh("git checkout -qb topic && git trust add pdf --from acme").exits(0);
    world.repo.commit().git("checkout -q main");
    world.signer = Identity::workflow("acme/tools", "next.yml", 11, 22);
    world.publish();
    world.repo.sh("git trust sync; git trust registry approve acme").exits(0);
    assert_eq!(world.repo.commit().verdict("--base main --rev topic"), "10 needs-approval");
}
