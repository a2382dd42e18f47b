//! A publisher's public key, in the forms that people have it.

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rsa;
use aws_lc_rs::signature::{self as lc, ParsedPublicKey};
use sigstore_verify::crypto::{KeyAlgorithm, SigningScheme, VerificationKey};
use sigstore_verify::types::{DerPublicKey, SignatureBytes};
use ssh_key::EcdsaCurve;
use ssh_key::public::KeyData;

use super::{certificate, pem_blocks, to_pem};
use crate::lock::Material;
use crate::model::digest::ContentHash;
use crate::util::base64::from_base64;
use crate::util::text;
use crate::util::words::word_enum;

const MIN_RSA_BITS: usize = 2048;
const MAX_RSA_BITS: usize = 8192;
const UNSUPPORTED: &str = "it is not an Ed25519, RSA or ECDSA (P-256, P-384, P-521) public key";

word_enum! {
    Algorithm {
        EcdsaP256 = "ecdsa-p256",
        EcdsaP384 = "ecdsa-p384",
        EcdsaP521 = "ecdsa-p521",
        Ed25519 = "ed25519",
        Rsa = "rsa",
    }
}

#[derive(Clone, PartialEq)]
pub struct PublicKey {
    pub algorithm: Algorithm,
    der: DerPublicKey,
}

impl PublicKey {
    /// From a SubjectPublicKeyInfo.
    pub fn from_der(der: &[u8]) -> Result<Self, String> {
        let der = DerPublicKey::from_bytes(der);
        let algorithm = match KeyAlgorithm::from_spki(&der) {
            Ok(KeyAlgorithm::EcdsaP256) => Algorithm::EcdsaP256,
            Ok(KeyAlgorithm::EcdsaP384) => Algorithm::EcdsaP384,
            Ok(KeyAlgorithm::EcdsaP521) => Algorithm::EcdsaP521,
            Ok(KeyAlgorithm::Ed25519) => Algorithm::Ed25519,
            Ok(KeyAlgorithm::Rsa) => check_rsa_size(der.as_bytes()).map(|()| Algorithm::Rsa)?,
            _ => return Err(UNSUPPORTED.to_owned()),
        };
        Ok(Self { algorithm, der })
    }

    pub fn der(&self) -> &[u8] {
        self.der.as_bytes()
    }

    pub fn to_pem(&self) -> String {
        to_pem("PUBLIC KEY", self.der())
    }

    /// How an OMS signature refers to this key.
    pub fn hint(&self) -> String {
        ContentHash::of(self.to_pem().as_bytes()).hex()
    }

    pub fn has_signed(&self, message: &[u8], signature: &[u8]) -> bool {
        let schemes: &[_] = match self.algorithm {
            Algorithm::EcdsaP256 => &[SigningScheme::EcdsaP256Sha256],
            Algorithm::EcdsaP384 => {
                &[SigningScheme::EcdsaP384Sha384, SigningScheme::EcdsaP384Sha256]
            }
            Algorithm::EcdsaP521 => &[SigningScheme::EcdsaP521Sha512],
            Algorithm::Ed25519 => &[SigningScheme::Ed25519],
            Algorithm::Rsa => &[SigningScheme::RsaPkcs1Sha256, SigningScheme::RsaPssSha256],
        };
        schemes.iter().any(|scheme| {
            VerificationKey::from_spki_with_scheme(&self.der, *scheme)
                .and_then(|key| key.verify(message, &SignatureBytes::from_bytes(signature)))
                .is_ok()
        })
    }
}

fn check_rsa_size(der: &[u8]) -> Result<(), String> {
    let key = rsa::PublicKey::from_der(der).map_err(|_| UNSUPPORTED)?;
    match key.modulus_len() * 8 - key.modulus().first_byte().leading_zeros() as usize {
        MIN_RSA_BITS..=MAX_RSA_BITS => Ok(()),
        bits => Err(format!(
            "it is an RSA key of {bits} bits, and {MIN_RSA_BITS} to {MAX_RSA_BITS} are accepted"
        )),
    }
}

/// The key or root certificate in a file: PEM, OpenSSH, base64 or DER.
pub fn material_of(file: &[u8]) -> Result<Material, String> {
    let der = match text::decode(file).map(|text| text.trim_start_matches(text::BOM).trim()) {
        Ok(text) if text.contains("PRIVATE KEY") => {
            return Err("it holds a private key, which must never enter a repository".to_owned());
        }
        Ok(text) if text.contains("-----BEGIN") => match &pem_blocks(text)?[..] {
            [(_, der)] => der.clone(),
            blocks => return Err(format!("it holds {} PEM blocks, and not one", blocks.len())),
        },
        Ok(text) => from_openssh(text)
            .or_else(|| from_base64(text).map(|bytes| raw_ed25519(&bytes).unwrap_or(bytes)))
            .ok_or(UNSUPPORTED)?,
        Err(_) if file.starts_with(&[0x30]) && file.get(1) != Some(&0) => file.to_vec(),
        Err(why) => return Err(why.to_owned()),
    };
    if certificate::describe(&der).is_ok() {
        return Ok(Material::RootCertificate(der));
    }
    // An RSA key may come as bare PKCS #1.
    let as_rsa = rsa::PublicKey::from_der(&der).ok().and_then(|key| key.as_der().ok());
    PublicKey::from_der(as_rsa.as_ref().map_or(&der[..], |it| it.as_ref()))
        .map(|key| Material::PublicKey(key.der.into_bytes()))
}

fn wrapped(algorithm: &'static dyn lc::VerificationAlgorithm, raw: &[u8]) -> Option<Vec<u8>> {
    Some(ParsedPublicKey::new(algorithm, raw).ok()?.as_der().ok()?.as_ref().to_vec())
}

fn raw_ed25519(raw: &[u8]) -> Option<Vec<u8>> {
    wrapped(&lc::ED25519, raw).filter(|_| raw.len() == lc::ED25519_PUBLIC_KEY_LEN)
}

fn from_openssh(line: &str) -> Option<Vec<u8>> {
    match ssh_key::PublicKey::from_openssh(line).ok().filter(|_| !line.contains('\n'))?.key_data() {
        KeyData::Ed25519(key) => raw_ed25519(key.as_ref()),
        KeyData::Ecdsa(key) => {
            let algorithm = match key.curve() {
                EcdsaCurve::NistP256 => &lc::ECDSA_P256_SHA256_ASN1,
                EcdsaCurve::NistP384 => &lc::ECDSA_P384_SHA384_ASN1,
                EcdsaCurve::NistP521 => &lc::ECDSA_P521_SHA512_ASN1,
            };
            wrapped(algorithm, key.as_sec1_bytes())
        }
        KeyData::Rsa(key) => {
            let (n, e) = (key.n().as_bytes(), key.e().as_bytes());
            let [n, e] = [n, e].map(|number| number.strip_prefix(&[0]).unwrap_or(number));
            Some(rsa::PublicKeyComponents { n, e }.as_der().ok()?.as_ref().to_vec())
        }
        _ => None,
    }
}
