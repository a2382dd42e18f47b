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

/// Base64 in either alphabet, with or without padding and line breaks.
pub fn from_base64(text: &str) -> Option<Vec<u8>> {
    use base64::Engine;
    let plain: String = text.split_ascii_whitespace().collect();
    let plain = plain.trim_end_matches('=').replace('-', "+").replace('_', "/");
    base64::engine::general_purpose::STANDARD_NO_PAD.decode(plain).ok()
}

pub fn to_base64(bytes: &[u8]) -> String {
    use base64::Engine;
    base64::engine::general_purpose::STANDARD.encode(bytes)
}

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
