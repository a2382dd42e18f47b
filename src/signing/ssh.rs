//! The SSH signatures that git puts on commits.

use sha2::{Digest, Sha256, Sha512};
use ssh_key::{HashAlg, SshSig};

use super::{Algorithm, PublicKey};

const NAMESPACE: &str = "git";

/// Only Ed25519, whose signatures SSH does not encode in a way of its own.
pub fn has_signed_commit(key: &[u8], commit: &[u8], armored: &[u8]) -> bool {
    let check = || {
        let key = PublicKey::from_der(key).ok().filter(|it| it.algorithm == Algorithm::Ed25519)?;
        let signature = SshSig::from_pem(armored).ok()?;
        let digest = match signature.hash_alg() {
            HashAlg::Sha256 => Sha256::digest(commit).to_vec(),
            _ => Sha512::digest(commit).to_vec(),
        };
        let signed =
            SshSig::signed_data_for_prehash(NAMESPACE, signature.hash_alg(), &digest).ok()?;
        Some(key.has_signed(&signed, signature.signature_bytes()))
    };
    check() == Some(true)
}
