//! A small Sigstore on loopback: a CA, a CT log and Rekor, with real certificates and proofs.

mod certificate;
mod log;
mod server;
mod services;
mod tuf;

use std::sync::Arc;

use base64::Engine;
use rcgen::{KeyPair, PublicKeyData, SigningKey};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use self::certificate::Authority;
pub use self::certificate::{GITHUB, Identity};
use self::log::Log;
pub use self::server::Server;

/// Everything is signed in the first minutes of 2024, so no test depends on the clock.
const SIGNED_AT: u64 = 1_704_067_260;

pub struct Sigstore {
    pub server: Server,
    authority: Arc<Authority>,
    log: Arc<Log>,
}

pub struct Signature {
    pub index: usize,
    pub bundle: String,
}

fn base64(bytes: impl AsRef<[u8]>) -> String {
    base64::engine::general_purpose::STANDARD.encode(bytes)
}

fn hex(bytes: impl AsRef<[u8]>) -> String {
    bytes.as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
}

fn sha256(bytes: impl AsRef<[u8]>) -> [u8; 32] {
    Sha256::digest(bytes).into()
}

fn new_key() -> KeyPair {
    KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap()
}

fn key_id(key: &KeyPair) -> [u8; 32] {
    sha256(key.subject_public_key_info())
}

impl Sigstore {
    pub fn start() -> Self {
        let sigstore = Self {
            server: Server::start(),
            authority: Authority::new().into(),
            log: Log::new().into(),
        };
        sigstore.open_for_signing();
        sigstore
    }

    pub fn trusted_root(&self) -> String {
        let since = json!({"start": "2020-01-01T00:00:00Z"});
        let log = |key: &KeyPair| -> Value {
            json!([{
                "baseUrl": self.server.url,
                "hashAlgorithm": "SHA2_256",
                "publicKey": {"rawBytes": base64(key.subject_public_key_info()), "keyDetails": "PKIX_ECDSA_P256_SHA_256", "validFor": since},
                "logId": {"keyId": base64(key_id(key))},
            }])
        };
        let chain = json!({"certificates": [{"rawBytes": base64(self.authority.issuer.der())}]});
        let root = json!({
            "mediaType": "application/vnd.dev.sigstore.trustedroot+json;version=0.1",
            "certificateAuthorities": [{"subject": {"organization": "test", "commonName": "test"}, "uri": self.server.url, "certChain": chain, "validFor": since}],
            "tlogs": log(&self.log.key),
            "ctlogs": log(&self.authority.ct_key),
            "timestampAuthorities": [],
        });
        root.to_string()
    }

    /// Signs `bytes` as `who`, and logs the signature.
    pub fn sign(&self, who: &Identity, bytes: &[u8]) -> Signature {
        let key = new_key();
        let (certificate, signature) =
            (self.authority.issue(who, &key), base64(key.sign(bytes).unwrap()));
        let entry = self.log.append(&json!({
            "apiVersion": "0.0.1",
            "kind": "hashedrekord",
            "spec": {
                "data": {"hash": {"algorithm": "sha256", "value": hex(sha256(bytes))}},
                "signature": {"content": signature, "publicKey": {"content": base64(certificate.pem())}},
            },
        }));
        self.server.serve(
            &format!("/api/v1/log/entries?logIndex={}", entry.index),
            entry.reply.to_string(),
        );
        let bundle = json!({
            "mediaType": "application/vnd.dev.sigstore.bundle.v0.3+json",
            "verificationMaterial": {"certificate": {"rawBytes": base64(certificate.der())}, "tlogEntries": [entry.in_bundle]},
            "messageSignature": {"messageDigest": {"algorithm": "SHA2_256", "digest": base64(sha256(bytes))}, "signature": signature},
        });
        Signature { index: entry.index, bundle: bundle.to_string() }
    }

    /// Logs the MOAT attestation of a content hash, and returns its index.
    pub fn attest(&self, who: &Identity, hash: &str) -> usize {
        self.sign(who, format!(r#"{{"_version":1,"content_hash":"{hash}"}}"#).as_bytes()).index
    }
}
