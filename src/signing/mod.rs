//! Sigstore bundles, trusted roots, publishers' keys and OpenSSF Model Signing. All cryptography
//! is that of Sigstore's crates, `webpki` and `aws-lc-rs`.

mod bundle;
pub mod certificate;
pub mod oms;
mod private_key;
mod public_key;
mod rekor;
mod root;
pub mod ssh;

pub use bundle::{Bundle, Expected, Refusal, Signer, Subject};
pub use private_key::PrivateKey;
pub use public_key::{Algorithm, PublicKey, material_of};
pub use root::{BUNDLED_ON, Band, Root};

/// The label and the bytes of each PEM block in `text`.
fn pem_blocks(text: &str) -> Result<Vec<(String, Vec<u8>)>, String> {
    let blocks = pem::parse_many(text).map_err(|cause| format!("its PEM is damaged: {cause}"))?;
    Ok(blocks.into_iter().map(|block| (block.tag().to_owned(), block.into_contents())).collect())
}

/// As `openssl` writes it.
pub fn to_pem(label: &str, der: &[u8]) -> String {
    let style = pem::EncodeConfig::new().set_line_ending(pem::LineEnding::LF);
    pem::encode_config(&pem::Pem::new(label, der), style)
}
