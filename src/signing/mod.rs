//! Sigstore bundles and trusted roots. All cryptography is `sigstore-verify`'s.

mod bundle;
mod rekor;
mod root;

pub use bundle::{Bundle, Expected, Signer, Subject};
pub use root::{BUNDLED_ON, Band, Root};
