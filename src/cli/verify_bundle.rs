use std::path::PathBuf;

use git_trust::binary_only::commands::root::{self, BundleOptions};
use git_trust::binary_only::render::json::Verified;

use super::Status;
use super::console::{Console, Output};
use super::flags::RootFlag;

/// Verify a Sigstore bundle against a file or a digest
#[derive(clap::Args)]
pub struct Args {
    /// A file, or sha256:HEX
    #[arg(value_name = "FILE|DIGEST")]
    artifact: PathBuf,
    /// The bundle, or a reply of Rekor's v1 API with one entry
    #[arg(long, value_name = "FILE")]
    bundle: PathBuf,
    /// The subject that the certificate must name
    #[arg(long, value_name = "SUBJECT", requires = "certificate_oidc_issuer")]
    certificate_identity: Option<String>,
    /// The issuer that it must name
    #[arg(long, value_name = "URL", requires = "certificate_identity")]
    certificate_oidc_issuer: Option<String>,
    /// A PEM public key, in place of an identity
    #[arg(long, value_name = "FILE", conflicts_with = "certificate_identity")]
    key: Option<PathBuf>,
    #[command(flatten)]
    root: RootFlag,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let identity = self.certificate_identity.zip(self.certificate_oidc_issuer);
        let options = BundleOptions {
            bundle: self.bundle,
            identity,
            key: self.key,
            trusted_root: self.root.trusted_root,
            artifact: self.artifact,
        };
        let verified = root::verify_bundle(&options, console).map(|()| Verified { ok: true });
        let text = if console.is_quiet { "" } else { "ok: the bundle verifies\n" };
        console.result(&self.output, verified, |_| text.to_owned()).map(|_| 0)
    }
}
