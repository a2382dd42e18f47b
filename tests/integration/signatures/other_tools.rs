//! What we sign, others verify, and the other way round.

use super::{SIGNATURE, certificates, keyless};
use crate::sandbox::{Repo, SKILL, SKILL_FILE};

fn assert_valid_until_changed(repo: &Repo) {
    assert_eq!(repo.signature_of(SKILL), "valid");
    let text = repo.read(SKILL_FILE);
    assert_eq!(repo.append(SKILL_FILE, "x").signature_of(SKILL), "invalid");
    repo.write(SKILL_FILE, text);
}

#[test]
#[ignore = "needs model-signing"]
fn model_signing_and_we_agree_on_keys_and_certificates() {
    let verify = |repo: &Repo, how: &str| {
        repo.sh(&format!("model_signing verify {how} --signature {SIGNATURE} {SKILL}"))
    };
    let sign = |repo: &Repo, how: &str| {
        repo.delete(SIGNATURE)
            .sh(&format!("model_signing sign {how} --signature {SIGNATURE} {SKILL}"))
            .exits(0)
    };
    for curve in ["p256", "p384", "p521"] {
        let repo = Repo::pinned();
        repo.write(&format!("{SKILL}/bin-x/é"), "").write(&format!("{SKILL}/.gitignore"), "x");
        repo.trust(&format!("key generate ../k --algorithm ecdsa-{curve}")).exits(0);
        repo.trust("key add k ../k.pub").exits(0);
        repo.sign(SKILL, "k").exits(0);
        verify(&repo, "key --public_key ../k.pub").exits(0);
        repo.append(SKILL_FILE, "x");
        verify(&repo, "key --public_key ../k.pub").exits(1);
        sign(&repo, "key --private_key ../k");
        assert_valid_until_changed(&repo);
        sign(
            repo.link(&format!("{SKILL}/alias.md"), "SKILL.md"),
            "key --private_key ../k --allow_symlinks",
        );
        assert_valid_until_changed(&repo);
    }
    let repo = Repo::pinned();
    certificates::issue(&repo, "ca", |_, _| {});
    repo.trust("key add ca ../ca.root").exits(0);
    repo.sign(SKILL, "ca.key --certificate ../ca.leaf --certificate ../ca.chain").exits(0);
    verify(&repo, "certificate --certificate_chain ../ca.root").exits(0);
    sign(
        &repo,
        "certificate --private_key ../ca.key --signing_certificate ../ca.leaf --certificate_chain ../ca.chain",
    );
    assert_valid_until_changed(&repo);
}

#[test]
#[ignore = "needs model-signing"]
fn every_hash_that_model_signing_writes_is_read() {
    let repo = Repo::signed();
    let sign = |hashing: &str| {
        let config = format!(
            "m.signing.Config().use_elliptic_key_signer(private_key='../acme').set_hashing_config(m.hashing.Config().{hashing})"
        );
        repo.delete(SIGNATURE)
            .sh(&format!(
                "python3 -c \"import model_signing as m; {config}.sign('{SKILL}', '{SIGNATURE}')\""
            ))
            .exits(0);
    };
    for hash in ["sha256", "blake2", "blake3"] {
        sign(&format!("use_file_serialization(hashing_algorithm='{hash}')"));
        assert_valid_until_changed(&repo);
        sign(&format!("use_shard_serialization(hashing_algorithm='{hash}', shard_size=7)"));
        assert_valid_until_changed(&repo);
    }
}

#[test]
#[ignore = "needs model-signing"]
fn model_signing_and_we_exempt_the_defaults_beside_ignore_paths() {
    let repo = Repo::signed();
    let common = format!("--signature {SIGNATURE} {SKILL}");
    let sign =
        format!("model_signing sign key --private_key ../acme --no-ignore-git-paths {common}");
    repo.delete(SIGNATURE).sh(&sign).exits(0);
    for (path, status, verdict) in [(".github/a", 0, "valid"), ("bin/.github/a", 1, "invalid")] {
        repo.write(&format!("{SKILL}/{path}"), "x");
        repo.sh(&format!("model_signing verify key --public_key ../acme.pub {common}"))
            .exits(status);
        assert_eq!(repo.signature_of(SKILL), verdict);
    }
}

#[test]
#[ignore = "needs model-signing and faketime"]
fn model_signing_and_we_agree_on_keyless_signatures() {
    let (repo, sigstore, who) = keyless::trusting();
    repo.write("../config.json", sigstore.trust_config());
    let common = format!("--trust_config ../config.json --signature {SIGNATURE} {SKILL}");
    repo.trust(&format!(
        "sign {SKILL} --trusted-root ../root.json --identity-token {}",
        who.token()
    ))
    .exits(0);
    repo.sh(&format!(
        "model_signing verify sigstore --identity {} --identity_provider {} {common}",
        who.subject, who.issuer
    ))
    .exits(0);
    repo.delete(SIGNATURE);
    repo.sh(&format!("TZ=UTC faketime '2024-01-01 00:01:00' model_signing sign sigstore --identity_token {} {common}", who.token())).exits(0);
    assert_valid_until_changed(&repo);
}

#[test]
#[ignore = "needs openssl"]
fn signatures_by_openssl_verify() {
    let by_digest = "dgst -sha256 -sign ../k ../payload";
    for (algorithm, sign) in [
        ("ed25519", "pkeyutl -sign -rawin -inkey ../k -in ../payload"),
        ("RSA", by_digest),
        (
            "RSA",
            "dgst -sha256 -sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:digest -sign ../k ../payload",
        ),
        ("EC -pkeyopt ec_paramgen_curve:P-256", by_digest),
    ] {
        let repo = Repo::pinned();
        repo.sh(&format!("openssl genpkey -algorithm {algorithm} -out ../k && openssl pkey -in ../k -pubout -out ../k.pub")).exits(0);
        repo.trust("key add k ../k.pub").exits(0);
        repo.write(
            "../payload",
            format!(r#"{{"_version":1,"content_hash":"{}"}}"#, repo.field(SKILL, "content")),
        );
        for encoding in ["cat", "openssl base64"] {
            repo.sh(&format!("openssl {sign} | {encoding} > {SKILL}.sig")).exits(0);
            assert_valid_until_changed(&repo);
        }
        repo.sign(&format!("{SKILL} --detached"), "k").exits(0);
        assert_valid_until_changed(&repo);
    }
    let repo = Repo::pinned();
    repo.sh("openssl genrsa 1024 | openssl rsa -pubout > ../k.pub").exits(0);
    repo.trust("key add k ../k.pub").exits(2).says("1024 bits");
    repo.sh("openssl genpkey -algorithm ed25519 -aes128 -pass pass:1234 -out ../k").exits(0);
    repo.sign(SKILL, "k").exits(2).says("encrypted");
}

#[test]
#[ignore = "needs ssh-keygen"]
fn keys_of_openssh_work() {
    for options in ["ed25519", "ecdsa -b 384", "rsa -m PEM"] {
        let repo = Repo::pinned();
        repo.sh(&format!("ssh-keygen -q -N '' -f ../k -t {options}")).exits(0);
        repo.trust("key add k ../k.pub").exits(0);
        repo.sign(SKILL, "k").exits(0);
        assert_valid_until_changed(&repo);
    }
}
