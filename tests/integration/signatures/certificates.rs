//! OMS signatures under a publisher's own root certificate.

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, ExtendedKeyUsagePurpose, IsCa, KeyPair,
    KeyUsagePurpose, date_time_ymd,
};

use crate::sandbox::{Repo, SKILL};

fn params(name: &str, is_authority: bool) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.distinguished_name.push(rcgen::DnType::CommonName, name);
    params.is_ca =
        if is_authority { IsCa::Ca(BasicConstraints::Unconstrained) } else { IsCa::ExplicitNoCa };
    params.key_usages = vec![if is_authority {
        KeyUsagePurpose::KeyCertSign
    } else {
        KeyUsagePurpose::DigitalSignature
    }];
    params
}

/// Writes `NAME.root`, `NAME.key`, `NAME.leaf` and the rest of its chain, `NAME.chain`, beside the
/// project. Every root has the same subject.
pub fn issue(repo: &Repo, name: &str, adjust: fn(&mut CertificateParams, &mut CertificateParams)) {
    let key = || KeyPair::generate_for(&rcgen::PKCS_ECDSA_P384_SHA384).unwrap();
    let (mut middle, mut leaf, leaf_key) = (params("Middle", true), params("Signer", false), key());
    adjust(&mut middle, &mut leaf);
    let root = CertifiedIssuer::self_signed(params("Root", true), key()).unwrap();
    let middle = CertifiedIssuer::signed_by(middle, key(), &root).unwrap();
    repo.write(&format!("../{name}.root"), root.pem())
        .write(&format!("../{name}.key"), leaf_key.serialize_pem())
        .write(&format!("../{name}.leaf"), leaf.signed_by(&leaf_key, &middle).unwrap().pem())
        .write(&format!("../{name}.chain"), middle.pem() + &root.pem());
}

fn signed_under(adjust: fn(&mut CertificateParams, &mut CertificateParams)) -> Repo {
    let repo = Repo::pinned();
    issue(&repo, "acme", adjust);
    repo.sign(SKILL, "acme.key --certificate ../acme.leaf --certificate ../acme.chain")
        .exits(0)
        .says("CN=Signer");
    repo.trust("pin .").exits(0);
    repo.trust("key add acme ../acme.root").exits(0);
    repo
}

#[test]
fn only_the_pinned_root_counts() {
    let repo = signed_under(|_, _| {});
    repo.assert_everywhere("0");
    assert_eq!(repo.signature_of(SKILL), "valid");
    repo.trust("key list").says("CN=Root");
    issue(&repo, "fake", |_, _| {});
    repo.sign(SKILL, "fake.key --certificate ../fake.leaf --certificate ../fake.chain").exits(0);
    assert_eq!(repo.force_pin().verdict(""), "1 signer-unknown");
    repo.sign(SKILL, "fake.key --certificate ../fake.leaf --certificate ../acme.chain").exits(0);
    assert_eq!(repo.force_pin().verdict(""), "1 signer-unknown");
    repo.sign(SKILL, "fake.key --certificate ../acme.leaf").exits(2);
}

#[test]
fn the_chain_must_be_fit_for_signing_and_in_date() {
    let verdict = |adjust| signed_under(adjust).verdict("");
    assert_eq!(
        verdict(|_, leaf| leaf.key_usages = vec![KeyUsagePurpose::KeyAgreement]),
        "1 signature-invalid"
    );
    assert_eq!(
        verdict(|_, leaf| leaf.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth]),
        "1 signature-invalid"
    );
    assert_eq!(verdict(|middle, _| middle.is_ca = IsCa::ExplicitNoCa), "1 signature-invalid");
    assert_eq!(verdict(|_, leaf| leaf.not_after = date_time_ymd(2020, 1, 1)), "1 key-expired");
    assert_eq!(verdict(|middle, _| middle.not_after = date_time_ymd(2020, 1, 1)), "1 key-expired");
}

#[test]
#[ignore = "needs faketime"]
fn the_cache_does_not_keep_a_certificate_alive() {
    let repo = signed_under(|_, leaf| leaf.not_after = date_time_ymd(2100, 1, 1));
    repo.commit().warm();
    repo.sh("faketime 2100-01-02 git trust verify").exits(1).says("certificate that expired");
}

#[test]
fn one_leaf_can_be_revoked_under_a_root_that_stays() {
    let repo = signed_under(|_, _| {});
    repo.commit().warm().trust("key add leaked ../acme.leaf").exits(0);
    repo.trust("key revoke leaked").exits(0);
    assert_eq!(repo.verdict(""), "1 key-revoked");
}
