//! Signatures that other OMS signers may write, made here with a key that the lock has.

use aws_lc_rs::signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::SIGNATURE;
use crate::sandbox::{Repo, SKILL, SKILL_FILE};

/// The published digests of `abc`.
const SHA256: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
const BLAKE2B: &str = "ba80a53f981c4d0d6a2797b69f12f6e94c212f14685ac4b74b12bb6fdbffa2d1\
    7d87c5392aab792dc252d5de4533cc9518d38aa8dbf1925ab92386edd4009923";
const BLAKE3: &str = "6437b3ac38465133ffb63b75273a8db548c558465d79db03fd359c6cd5bd9d85";

/// A project whose skill is one file that holds `abc`, with the key `k`.
fn project() -> Repo {
    let repo = Repo::new();
    repo.write(SKILL_FILE, "abc").adopt();
    repo.trust("key generate ../k --algorithm ecdsa-p256").exits(0);
    repo.trust("key add k ../k.pub").exits(0);
    repo
}

fn predicate(hash_type: &str, algorithm: &str, digest: &str) -> Value {
    json!({
        "serialization": {"method": "files", "hash_type": hash_type, "allow_symlinks": false},
        "resources": [{"name": "SKILL.md", "algorithm": algorithm, "digest": digest}],
    })
}

fn sign(repo: &Repo, predicate: &Value) -> Value {
    let resources = predicate["resources"].as_array().unwrap();
    let hex = String::from_iter(resources.iter().map(|it| it["digest"].as_str().unwrap()));
    let bytes =
        (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap());
    let root = Sha256::digest(Vec::from_iter(bytes));
    let root = String::from_iter(root.iter().map(|byte| format!("{byte:02x}")));
    let statement = json!({
        "_type": "https://in-toto.io/Statement/v1",
        "subject": [{"name": "pdf", "digest": {"sha256": root}}],
        "predicateType": "https://model_signing/signature/v1.0",
        "predicate": predicate,
    })
    .to_string();
    let payload_type = "application/vnd.in-toto+json";
    let signed =
        format!("DSSEv1 {} {payload_type} {} {statement}", payload_type.len(), statement.len());
    let key = pem::parse(repo.read("../k")).unwrap();
    let key = EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_ASN1_SIGNING, key.contents()).unwrap();
    let signature = key.sign(&aws_lc_rs::rand::SystemRandom::new(), signed.as_bytes()).unwrap();
    let bundle = json!({
        "mediaType": "application/vnd.dev.sigstore.bundle.v0.3+json",
        "verificationMaterial": {"publicKey": {"hint": ""}},
        "dsseEnvelope": {
            "payload": BASE64_STANDARD.encode(statement),
            "payloadType": payload_type,
            "signatures": [{"sig": BASE64_STANDARD.encode(signature)}],
        },
    });
    repo.write(SIGNATURE, bundle.to_string());
    bundle
}

#[test]
fn each_hash_is_read_for_whole_files_and_for_shards() {
    let repo = project();
    for (hash, digest) in [("sha256", SHA256), ("blake2b", BLAKE2B), ("blake3", BLAKE3)] {
        let shard =
            |name, algorithm| json!({"name": name, "algorithm": algorithm, "digest": digest});
        let sharded = json!({
            "serialization": {"method": "shards", "hash_type": hash, "shard_size": 3},
            "resources": [shard("SKILL.md:0:3", hash.to_owned()), shard("SKILL.md:3:6", format!("{hash}-sharded-3"))],
        });
        for (predicate, text) in [(predicate(hash, hash, digest), "abc"), (sharded, "abcabc")] {
            sign(repo.write(SKILL_FILE, text), &predicate);
            repo.trust("pin .").exits(0);
            assert_eq!([repo.verdict(""), repo.signature_of(SKILL)], ["0", "valid"], "{predicate}");
            repo.append(SKILL_FILE, "abc").trust("pin .").exits(1).says("signed-content-differs");
        }
    }
}

#[test]
fn hash_type_decides_the_hash_and_every_file_must_agree() {
    let repo = project();
    for (predicate, words) in [
        (predicate("md5", "sha256", SHA256), "`md5`"),
        (predicate("blake3", "sha256", SHA256), "hashes SKILL.md with sha256"),
        (predicate("sha256", "sha256-sharded-3", SHA256), "with sha256-sharded-3"),
        (predicate("blake2b", "blake2b", SHA256), "not a blake2b digest"),
        (predicate("blake3", "blake3", SHA256), "signed-content-differs"),
    ] {
        sign(&repo, &predicate);
        repo.trust("pin .").exits(1).says(words);
    }
}

#[test]
fn the_media_type_must_be_that_of_a_sigstore_bundle() {
    let repo = project();
    let mut bundle = sign(&repo, &predicate("sha256", "sha256", SHA256));
    let mut pin_with = |media_type: Value| {
        bundle["mediaType"] = media_type;
        repo.write(SIGNATURE, bundle.to_string()).trust("pin .")
    };
    for wrong in [
        json!(null),
        json!(3),
        json!("text/plain"),
        json!("application/vnd.dev.sigstore.bundle.v9+json"),
    ] {
        pin_with(wrong).exits(1).says("signature-invalid").says("`mediaType`");
    }
    for version in ["0.1", "0.2", "0.3"] {
        pin_with(json!(format!("application/vnd.dev.sigstore.bundle+json;version={version}")))
            .exits(0);
        assert_eq!(repo.signature_of(SKILL), "valid");
    }
}

#[test]
fn ignore_paths_adds_to_the_defaults_and_counts_from_the_top() {
    let repo = project();
    let mut predicate = predicate("sha256", "sha256", SHA256);
    predicate["serialization"]["ignore_paths"] = json!(["cache", "/bin", "a/../lib", "*.md"]);
    sign(&repo, &predicate);
    repo.write(&format!("{SKILL}/.github/a"), "x").write(&format!("{SKILL}/cache/b"), "x");
    repo.trust("pin --level signed .claude/skills/pdf").exits(0);
    assert_eq!(repo.verdict(""), "0 unsigned-content");
    assert!(repo.lock().contains("file .github/a") && repo.lock().contains("file cache/b"));
    for path in ["cached", "a/cache", "a/.github/b", "bin/run", "lib/run", "notes.md"] {
        let path = format!("{SKILL}/{path}");
        repo.write(&path, "x").trust("pin .").exits(1).says(&format!("added   {path}"));
        repo.delete(&path);
    }
    // Nobody signed an exempt file, so a change to it is not the signer's update.
    repo.write(&format!("{SKILL}/.github/a"), "y").trust("verify").exits(1);
}

#[test]
fn a_listed_file_is_checked_even_under_an_exempt_path() {
    let (repo, path) = (project(), format!("{SKILL}/.github/a"));
    let mut predicate = predicate("sha256", "sha256", SHA256);
    let listed = json!({"name": ".github/a", "algorithm": "sha256", "digest": SHA256});
    predicate["resources"].as_array_mut().unwrap().push(listed);
    sign(repo.write(&path, "abc"), &predicate);
    repo.trust("pin .").exits(0);
    assert_eq!(repo.verdict(""), "0");
    repo.write(&path, "x").trust("pin .").exits(1).says(&format!("changed {path}"));
}

#[test]
fn an_lfs_pointer_stands_for_no_blake_digest() {
    let repo = project();
    sign(&repo, &predicate("blake3", "blake3", BLAKE3));
    let pointer =
        format!("version https://git-lfs.github.com/spec/v1\noid sha256:{BLAKE3}\nsize 3\n");
    repo.write(SKILL_FILE, pointer).write(".gitattributes", "SKILL.md filter=lfs\n");
    repo.trust("pin .").exits(1).says("signature-invalid").says("LFS");
}
