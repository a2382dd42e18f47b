//! Verifies one bundle in full: chain, SCT, inclusion proof, checkpoint, timestamps, identity.

use std::fs::File;

use serde_json::Value;
use sigstore_verify::crypto::CertificateInfo;
use sigstore_verify::types::{ArtifactDigest, DerPublicKey, HashAlgorithm, Sha256Hash};
use sigstore_verify::{
    CertificateError, Error, Policy, PublicKeyVerificationPolicy, TransparencyLogError,
    VerificationPolicy, VerificationResult,
};

use super::{Root, rekor};
use crate::lock::Profile;
use crate::model::digest::ContentHash;
use crate::util::words::word_enum;

word_enum! {
    /// Which check a bundle failed.
    Cause {
        Malformed = "malformed-bundle",
        LegacyBundle = "legacy-bundle",
        Artifact = "artifact-mismatch",
        Signature = "bad-signature",
        Certificate = "bad-certificate",
        Sct = "bad-sct",
        InclusionProof = "bad-inclusion-proof",
        Checkpoint = "bad-checkpoint",
        LogEntry = "bad-log-entry",
        Timestamp = "bad-timestamp",
        Identity = "identity-mismatch",
        Key = "bad-key",
    }
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause}: {detail}")]
pub struct Refusal {
    pub cause: Cause,
    detail: String,
}

/// Whom a verified certificate names.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Signer {
    pub profile: Profile,
    /// The repository in which the signing workflow ran.
    pub repository: Option<String>,
    /// The commit at which it ran.
    pub commit: Option<String>,
}

pub enum Subject<'a> {
    Bytes(&'a [u8]),
    File(File),
    Digest(ContentHash),
    Sha512([u8; 64]),
}

pub enum Expected<'a> {
    Identity { subject: &'a str, issuer: &'a str },
    PemKey(&'a str),
}

pub struct Bundle(pub(crate) sigstore_verify::types::Bundle);

pub(super) fn malformed(detail: impl ToString) -> Refusal {
    Refusal { cause: Cause::Malformed, detail: detail.to_string() }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        use TransparencyLogError as Log;
        let cause = match &error {
            Error::IdentityMismatch { .. } | Error::IssuerMismatch { .. } => Cause::Identity,
            Error::SignatureInvalid { .. } | Error::Crypto(_) => Cause::Signature,
            Error::ArtifactMismatch { .. }
            | Error::UnsupportedArtifact(_)
            | Error::ArtifactRead(_) => Cause::Artifact,
            Error::Certificate(CertificateError::Sct(_) | CertificateError::SctMissing) => {
                Cause::Sct
            }
            Error::Certificate(_) => Cause::Certificate,
            Error::TransparencyLog(Log::InclusionProof(_)) => Cause::InclusionProof,
            Error::TransparencyLog(
                Log::Checkpoint(_) | Log::MissingCheckpoint | Log::CheckpointRootMismatch { .. },
            ) => Cause::Checkpoint,
            Error::TransparencyLog(_) => Cause::LogEntry,
            Error::Timestamp(_) => Cause::Timestamp,
            _ => Cause::Malformed,
        };
        Self { cause, detail: error.to_string() }
    }
}

impl Bundle {
    pub fn parse(bytes: &[u8]) -> Result<Self, Refusal> {
        serde_json::from_slice(bytes).map(Self).map_err(|cause| match serde_json::from_slice::<Value>(bytes) {
            Ok(json) if json.get("base64Signature").is_some() => Refusal {
                cause: Cause::LegacyBundle,
                detail: "it is a legacy cosign bundle, which has no inclusion proof; it must be signed again with --new-bundle-format".to_owned(),
            },
            _ => malformed(cause),
        })
    }

    /// The bundle that one entry of Rekor's v1 API amounts to, and that entry's index.
    pub fn from_rekor(reply: &[u8]) -> Result<(Self, u64), Refusal> {
        let (json, index) = rekor::to_bundle(reply)?;
        Ok((Self(serde_json::from_value(json).map_err(malformed)?), index))
    }

    pub fn to_json(&self) -> Result<Vec<u8>, Refusal> {
        serde_json::to_vec(&self.0).map_err(malformed)
    }

    fn run(
        &self,
        root: &Root,
        subject: Subject<'_>,
        policy: &impl Policy,
    ) -> Result<VerificationResult, Refusal> {
        Ok(match subject {
            Subject::Bytes(bytes) => root.verifier.verify(bytes, &self.0, policy),
            Subject::File(file) => root.verifier.verify_reader(file, &self.0, policy),
            Subject::Sha512(digest) => {
                let digest = ArtifactDigest::new(HashAlgorithm::Sha2512, digest.to_vec());
                root.verifier.verify(digest.map_err(malformed)?, &self.0, policy)
            }
            Subject::Digest(digest) => {
                root.verifier.verify(Sha256Hash::new(digest.0), &self.0, policy)
            }
        }?)
    }

    pub fn verify(
        &self,
        root: &Root,
        subject: Subject<'_>,
        expected: &Expected<'_>,
    ) -> Result<(), Refusal> {
        match expected {
            Expected::Identity { subject: identity, issuer } => {
                self.run(root, subject, &VerificationPolicy::new(*identity, *issuer))
            }
            Expected::PemKey(pem) => {
                let key = DerPublicKey::from_pem(pem)
                    .map_err(|cause| Refusal { cause: Cause::Key, detail: cause.to_string() })?;
                self.run(root, subject, &PublicKeyVerificationPolicy::new(key))
            }
        }
        .map(drop)
    }

    /// Who signed `bytes`. Anyone can get a certificate, so the caller must judge the answer.
    pub fn unjudged_signer(&self, root: &Root, bytes: &[u8]) -> Result<Signer, Refusal> {
        // A DSSE envelope only makes a statement about the bytes; it does not vouch for them.
        if !matches!(self.0.content, sigstore_verify::types::SignatureContent::MessageSignature(_))
        {
            return Err(malformed("it holds a statement, not a signature over the file"));
        }
        self.anyone_s(root, Subject::Bytes(bytes))
    }

    /// Who signed a statement about `digest`. The caller must judge both the answer and the statement.
    pub fn unjudged_author(&self, root: &Root, digest: ContentHash) -> Result<Signer, Refusal> {
        self.unjudged_author_of(root, &digest.0)
    }

    /// The same for the bytes of a SHA-256 or a SHA-512.
    pub fn unjudged_author_of(&self, root: &Root, digest: &[u8]) -> Result<Signer, Refusal> {
        if !matches!(self.0.content, sigstore_verify::types::SignatureContent::DsseEnvelope(_)) {
            return Err(malformed("it holds no statement"));
        }
        let short = |_| digest.try_into().map(|it| Subject::Digest(ContentHash(it)));
        self.anyone_s(
            root,
            digest.try_into().map(Subject::Sha512).or_else(short).map_err(malformed)?,
        )
    }

    /// The index and the log's id of its first log entry.
    pub fn log_entry(&self) -> Option<(u64, String)> {
        let entry = self.0.verification_material.tlog_entries.first()?;
        Some((entry.log_index.get(), entry.log_id.key_id.to_base64()))
    }

    fn anyone_s(&self, root: &Root, subject: Subject<'_>) -> Result<Signer, Refusal> {
        let result = self.run(root, subject, &VerificationPolicy::any_identity())?;
        result.certificate().and_then(Signer::named_in).ok_or_else(|| Refusal {
            cause: Cause::Identity,
            detail: "the certificate names no subject or issuer".to_owned(),
        })
    }
}

impl Signer {
    pub fn named_in(certificate: &CertificateInfo) -> Option<Self> {
        let claims = &certificate.ci_claims;
        let profile = Profile {
            issuer: certificate.issuer.clone()?,
            subject: certificate.identity.as_ref()?.to_string(),
            repository_id: claims.source_repository_identifier.clone(),
            owner_id: claims.source_repository_owner_identifier.clone(),
        };
        Some(Self {
            profile,
            repository: claims.source_repository_uri.clone(),
            commit: claims.source_repository_digest.clone(),
        })
    }
}
