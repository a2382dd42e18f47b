use git_trust::Digest;
use serde_json::json;

use super::{ADD, SIGNED, keyless};
use crate::sandbox::{Repo, SKILL};

#[test]
fn a_changed_statement_fails_at_stage_1() {
    let repo = Repo::audited();
    repo.trust("key generate ../eve --algorithm ed25519").exits(0);
    repo.take_edited("eve", |_| {}).exits(1).says("stage 1").says("audit-signature");
    repo.write("../junk", "{}").trust("audit add --signed ../junk").exits(1).says("stage 1");

    let (repo, _sigstore, _) = keyless();
    repo.take_edited("ann", |it| it["predicate"]["scope"] = "All.".into()).exits(1).says("stage 1");
}

#[test]
fn each_missing_field_fails_at_stage_2() {
    let repo = Repo::audited();
    let lock = repo.lock();
    let fields = "manifest_digest bom_digest report_digest extractor_version taxonomy_version hostlist_version reviewer_tiers_digest reviewed_at expires_at reviewer reviewer.name reviewer.identity reviewer.tier";
    for field in fields.split(' ') {
        let taken = repo.take_edited("ann", |it| {
            let (holder, key) = match field.split_once('.') {
                Some((outer, key)) => (&mut it["predicate"][outer], key),
                None => (&mut it["predicate"], field),
            };
            holder.as_object_mut().unwrap().remove(key).unwrap();
        });
        taken.exits(1).says("stage 2").says("audit-predicate").says(&format!("lacks `{field}"));
    }
    assert_eq!(repo.lock(), lock);
    repo.take_edited("ann", |_| {}).exits(0);
}

#[test]
fn another_type_an_unknown_digest_or_a_bad_date_fails_at_stage_2() {
    let repo = Repo::audited();
    for (pointer, value, reason) in [
        ("/predicateType", "https://slsa.dev/provenance/v1".to_owned(), "predicate type"),
        ("/predicate/manifest_digest", Digest::sha256(b"x").to_string(), "manifest_digest"),
        ("/predicate/bom_digest", "sha1:00".to_owned(), "malformed"),
        ("/predicate/expires_at", "2999-01-01T00:00:00Z".to_owned(), "cap of 24 months"),
        ("/predicate/reviewed_at", "2999-01-01T00:00:00Z".to_owned(), "in the future"),
    ] {
        let taken = repo.take_edited("ann", |it| *it.pointer_mut(pointer).unwrap() = value.into());
        taken.exits(1).says("stage 2").says(reason);
    }
    repo.trust(&format!("{ADD} --expires 2999-01-01")).exits(1).says("stage 2");
}

#[test]
fn a_wrong_signer_fails_at_stage_3() {
    let repo = Repo::reviewed();
    repo.reviewer("bob", "tier_1").reviewer("cat", "tier_3").trust("key generate ../eve").exits(0);
    repo.trust(&format!("{ADD} --reviewer ann")).exits(0);
    for (key, reason) in
        [("eve", "has no tier"), ("cat", "claims tier_1"), ("bob", "bob signed it")]
    {
        repo.trust(&format!("audit sign pdf --key ../{key}")).exits(1).says("stage 3").says(reason);
    }
    assert_eq!(repo.assurance()["history"], "never-audited");
}

#[test]
fn a_snapshot_that_the_repository_never_had_fails_at_stage_3() {
    let repo = Repo::reviewed();
    let fork = repo.cloned("fork", "");
    fork.reviewer("eve", "tier_1").audit("", "eve");
    fork.trust("audit reviewer export >../theirs.json").exits(0);
    let taken = repo.trust(&format!("audit add --signed {SIGNED} --attach ../theirs.json"));
    taken.exits(1).says("stage 3").says("audit-signer").says("never had");

    // Even with the snapshot listed by hand, she counts for nothing, and a maintainer is asked.
    let without_eve = Vec::from_iter(
        fork.lock()
            .split("\n\n")
            .filter(|it| !it.contains("[reviewer.\"eve\"]") && !it.contains("[reviewer.eve]"))
            .map(str::to_owned),
    );
    fork.write("trust.lock", without_eve.join("\n\n"));
    assert_eq!(fork.assurance()["audits_passed"], 0);
    fork.trust("verify --base HEAD").exits(10).says("snapshot");
}

#[test]
fn the_lock_s_record_is_only_a_claim() {
    let repo = Repo::reviewed();
    repo.audit("--outcome failed", "ann").replace("trust.lock", "\"failed\"", "\"passed\"");
    repo.trust("audit verify").exits(1).says("not what was signed");
    assert_eq!(
        [&repo.assurance()["history"], &repo.assurance()["hidden"]],
        [&json!("never-audited"), &json!(1)]
    );
}

#[test]
fn a_private_sigstore_vouches_only_for_its_own_reviewer() {
    let (repo, _sigstore, _) = keyless();
    let firm = crate::private_sigstore::Identity::workflow("firm/audits", "attest.yml", 5, 6);
    repo.trust(&format!("audit reviewer add firm --tier tier_1 {}", firm.flags())).exits(0);
    repo.trust(&format!("{ADD} --reviewer firm")).exits(0);
    let sign =
        format!("audit sign {SKILL} --trusted-root ../root.json --identity-token {}", firm.token());
    repo.trust(&sign).exits(1).says("stage 3");
}

#[test]
fn reviewer_tiers_yaml_is_imported_with_its_patterns_and_its_own_digest() {
    let (repo, _sigstore, who) = keyless();
    let pattern = r"https://github\.com/acme/audits/\.github/workflows/attest\.yml@refs/heads/\w+";
    let member = json!({"display_name": "Acme", "certificate_oidc_issuer": who.issuer, "certificate_identity_regexp": pattern});
    let policy = format!(
        "policy_version: 1\ntiers:\n  tier_1:\n    members: [{member}]\n  unverified:\n    description: Others.\n"
    );
    repo.write("../tiers.yaml", policy)
        .write("trust.lock", "version = 1\n")
        .trust("pin .")
        .exits(0);
    repo.trust("audit reviewer import ../tiers.yaml --trusted-root ../root.json")
        .exits(0)
        .says("Acme");
    let digest = Digest::sha256(repo.trust("canonicalize ../tiers.yaml").stdout.as_bytes());
    assert!(repo.lock().contains(&format!("[snapshot.\"{digest}\"]")));
    repo.trust(ADD).exits(0);
    let sign = |who: &crate::private_sigstore::Identity| {
        repo.trust(&format!(
            "audit sign pdf --trusted-root ../root.json --identity-token {}",
            who.token()
        ))
    };
    sign(&crate::private_sigstore::Identity {
        subject: format!("{}/more", who.subject),
        ..who.clone()
    })
    .exits(1)
    .says("stage 3");
    sign(&who).exits(0).says("by Acme at tier_1");
}
