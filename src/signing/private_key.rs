//! A key to sign with.

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::error::Unspecified;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa::{self, KeySize};
use aws_lc_rs::signature::{self as lc, EcdsaKeyPair, Ed25519KeyPair, KeyPair};
use ssh_key::private::KeypairData;

use super::{Algorithm, PublicKey, pem_blocks, to_pem};
use crate::util::text;

const CURVES: [&lc::EcdsaSigningAlgorithm; 3] = [
    &lc::ECDSA_P256_SHA256_ASN1_SIGNING,
    &lc::ECDSA_P384_SHA384_ASN1_SIGNING,
    &lc::ECDSA_P521_SHA512_ASN1_SIGNING,
];
const ENCRYPTED: &str = "it is encrypted; pass a decrypted copy as --key <(openssl pkey -in FILE)";
const UNSUPPORTED: &str =
    "it is not an Ed25519, ECDSA or RSA (2048 bits or more) private key in PEM";

pub enum PrivateKey {
    Ecdsa(EcdsaKeyPair),
    Ed25519(Ed25519KeyPair),
    Rsa(rsa::KeyPair),
}

fn failed(_: Unspecified) -> String {
    "the cryptography library refused the operation".to_owned()
}

impl PrivateKey {
    pub fn generate(algorithm: Algorithm) -> Result<Self, String> {
        let on_curve = |at: usize| EcdsaKeyPair::generate(CURVES[at]).map(Self::Ecdsa);
        match algorithm {
            Algorithm::EcdsaP256 => on_curve(0),
            Algorithm::EcdsaP384 => on_curve(1),
            Algorithm::EcdsaP521 => on_curve(2),
            Algorithm::Ed25519 => Ed25519KeyPair::generate().map(Self::Ed25519),
            Algorithm::Rsa => rsa::KeyPair::generate(KeySize::Rsa3072).map(Self::Rsa),
        }
        .map_err(failed)
    }

    /// PKCS #8, SEC 1, PKCS #1, or an Ed25519 or ECDSA key of OpenSSH.
    pub fn parse(file: &[u8]) -> Result<Self, String> {
        let text = text::decode(file)?.trim_start_matches(text::BOM);
        if text.contains("ENCRYPTED") {
            return Err(ENCRYPTED.to_owned());
        }
        let blocks = pem_blocks(text)?;
        let (label, der) =
            blocks.iter().find(|(label, _)| label.ends_with("PRIVATE KEY")).ok_or(UNSUPPORTED)?;
        if label.starts_with("OPENSSH") {
            return Self::from_openssh(der);
        }
        let ecdsa = CURVES.iter().find_map(|it| EcdsaKeyPair::from_private_key_der(it, der).ok());
        let rsa = || rsa::KeyPair::from_pkcs8(der).or_else(|_| rsa::KeyPair::from_der(der)).ok();
        (ecdsa.map(Self::Ecdsa))
            .or_else(|| Ed25519KeyPair::from_pkcs8(der).ok().map(Self::Ed25519))
            .or_else(|| rsa().map(Self::Rsa))
            .ok_or_else(|| UNSUPPORTED.to_owned())
    }

    fn from_openssh(bytes: &[u8]) -> Result<Self, String> {
        let key = ssh_key::PrivateKey::from_bytes(bytes).map_err(|_| UNSUPPORTED)?;
        let pair = match key.key_data() {
            KeypairData::Ed25519(pair) => Ed25519KeyPair::from_seed_and_public_key(
                pair.private.as_ref(),
                pair.public.as_ref(),
            )
            .ok()
            .map(Self::Ed25519),
            KeypairData::Ecdsa(pair) => CURVES.iter().find_map(|curve| {
                let (private, public) = (pair.private_key_bytes(), pair.public_key_bytes());
                EcdsaKeyPair::from_private_key_and_public_key(curve, private, public)
                    .ok()
                    .map(Self::Ecdsa)
            }),
            _ => None,
        };
        pair.ok_or_else(|| {
            "it is an encrypted or RSA key of OpenSSH; convert a copy with `ssh-keygen -p -m PKCS8 -f COPY`".to_owned()
        })
    }

    pub fn to_pem(&self) -> Result<String, String> {
        let pem = |der: &[u8]| to_pem("PRIVATE KEY", der);
        match self {
            Self::Ecdsa(pair) => pair.to_pkcs8v1().map(|der| pem(der.as_ref())),
            Self::Ed25519(pair) => pair.to_pkcs8v1().map(|der| pem(der.as_ref())),
            Self::Rsa(pair) => pair.as_der().map(|der| pem(der.as_ref())),
        }
        .map_err(failed)
    }

    pub fn public_key(&self) -> Result<PublicKey, String> {
        let der = match self {
            Self::Ecdsa(pair) => pair.public_key().as_der(),
            Self::Ed25519(pair) => pair.public_key().as_der(),
            Self::Rsa(pair) => pair.public_key().as_der(),
        };
        PublicKey::from_der(der.map_err(failed)?.as_ref())
    }

    pub fn sign(&self, message: &[u8]) -> Result<Vec<u8>, String> {
        let random = &SystemRandom::new();
        match self {
            Self::Ecdsa(pair) => pair.sign(random, message).map(|it| it.as_ref().to_vec()),
            Self::Ed25519(pair) => pair.try_sign(message).map(|it| it.as_ref().to_vec()),
            Self::Rsa(pair) => {
                let mut signature = vec![0; pair.public_modulus_len()];
                pair.sign(&lc::RSA_PKCS1_SHA256, random, message, &mut signature)
                    .map(|()| signature)
            }
        }
        .map_err(failed)
    }
}
