//! Other implementations read what we write.

use git_trust::Digest;

use super::{SIGNED, keyless};
use crate::sandbox::{Repo, SKILL};

#[test]
fn the_statement_names_the_canonical_manifest_and_bom() {
    let repo = Repo::audited();
    repo.trust(&format!("scan --manifest {SKILL} >../TRUST.auto.yaml")).exits(0);
    repo.trust(&format!("bom {SKILL} >../bom.json")).exits(0);
    for (key, file) in [("manifest", "TRUST.auto.yaml"), ("bom", "bom.json")] {
        let digest = Digest::sha256(
            repo.trust(&format!("canonicalize ../{file}")).exits(0).stdout.as_bytes(),
        );
        assert!(repo.lock().contains(&format!("{key} = \"{digest}\"")), "{key}");
    }
}

#[test]
#[ignore = "needs sigstore"]
fn the_sigstore_package_verifies_a_keyless_audit() {
    let (repo, sigstore, who) = keyless();
    repo.write("../config.json", sigstore.trust_config());
    let verify = |digest: &str| {
        let identity = format!("--cert-identity {} --cert-oidc-issuer {}", who.subject, who.issuer);
        repo.sh(&format!("sigstore --trust-config ../config.json verify identity --offline --bundle {SIGNED} {identity} {digest}"))
    };
    verify(&repo.field(SKILL, "content")).exits(0).says("attestations/skill-audit/v1");
    verify(&Digest::sha256(b"x").to_string()).exits(1);
}

#[test]
#[ignore = "needs cyclonedx-python-lib"]
fn the_cyclonedx_record_validates() {
    let repo = Repo::audited();
    repo.audit("--outcome failed --exclude 'the API'", "ann")
        .trust("audit export >../record.json")
        .exits(0);
    assert!(repo.read("../record.json").contains("Audit failed"));
    repo.sh(&format!("python3 -c '{}' <../record.json", crate::bom::VALIDATE)).exits(0);
}
