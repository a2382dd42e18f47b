//! The library's enums, their spellings, and the traits that its types implement.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::str::FromStr;

use git_trust::{
    Action, Advisory, AdvisorySeverity, Capability, Changes, Code, ContentHash, Digest, Entry,
    Error, ExportFormat, FileChange, FileEdit, Filter, Finding, ImportMode, ItemReport, Kind,
    Level, PinCheck, Publisher, Remedy, Report, Severity, Signature, Target, Tier, TrustContext,
    TrustRegistry, Verdict, VerifyOptions,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Every code of 0.1.0.
pub const CODES: [(Code, &str); 77] = [
    (Code::ContentChanged, "content-changed"),
    (Code::DigestMismatch, "digest-mismatch"),
    (Code::ItemMissing, "item-missing"),
    (Code::KnownChanged, "known-changed"),
    (Code::UnknownItem, "unknown-item"),
    (Code::PersonalItem, "personal-item"),
    (Code::IgnoredFile, "ignored-file"),
    (Code::NotChecked, "not-checked"),
    (Code::ConfigUnreadable, "config-unreadable"),
    (Code::ContentUnreadable, "content-unreadable"),
    (Code::ContentUnsupported, "content-unsupported"),
    (Code::LinkEscapes, "link-escapes"),
    (Code::Conversion, "conversion"),
    (Code::HiddenText, "hidden-text"),
    (Code::Revoked, "revoked"),
    (Code::PublisherRevocation, "publisher-revocation"),
    (Code::NeedsApproval, "needs-approval"),
    (Code::LocalEdits, "local-edits"),
    (Code::LockOutdated, "lock-outdated"),
    (Code::UpstreamNewer, "upstream-newer"),
    (Code::UpstreamGone, "upstream-gone"),
    (Code::SourceMismatch, "source-mismatch"),
    (Code::Moat001, "MOAT_001"),
    (Code::Moat002, "MOAT_002"),
    (Code::Moat003, "MOAT_003"),
    (Code::Moat004, "MOAT_004"),
    (Code::Moat005, "MOAT_005"),
    (Code::Moat006, "MOAT_006"),
    (Code::Moat007, "MOAT_007"),
    (Code::TierBelowPolicy, "moat_tier_below_policy"),
    (Code::TierMismatch, "tier-mismatch"),
    (Code::TierLowered, "tier-lowered"),
    (Code::TofuAcceptance, "tofu-acceptance"),
    (Code::PrivateSource, "private-source"),
    (Code::SigningProfileChange, "signing-profile-change"),
    (Code::RegistryRenamed, "registry-renamed"),
    (Code::ManifestStale, "manifest-stale"),
    (Code::ManifestRollback, "manifest-rollback"),
    (Code::BundleInvalid, "bundle-invalid"),
    (Code::SignatureInvalid, "signature-invalid"),
    (Code::SignerUnknown, "signer-unknown"),
    (Code::SignedContentDiffers, "signed-content-differs"),
    (Code::SignatureMissing, "signature-missing"),
    (Code::KeyRevoked, "key-revoked"),
    (Code::KeyExpired, "key-expired"),
    (Code::UnsignedContent, "unsigned-content"),
    (Code::SignedUpdate, "signed-update"),
    (Code::NotPublished, "not-published"),
    (Code::CapabilityDenied, "capability-denied"),
    (Code::CapabilityGained, "capability-gained"),
    (Code::LockUnderstates, "lock-understates"),
    (Code::FloatingVersion, "floating-version"),
    (Code::BomStale, "bom-stale"),
    (Code::Vulnerable, "vulnerable"),
    (Code::VersionNotAllowed, "version-not-allowed"),
    (Code::Unconfirmed, "unconfirmed"),
    (Code::ImportConflict, "import-conflict"),
    (Code::AuditSignature, "audit-signature"),
    (Code::AuditPredicate, "audit-predicate"),
    (Code::AuditSigner, "audit-signer"),
    (Code::AuditDrift, "audit-drift"),
    (Code::AuditStale, "audit-stale"),
    (Code::AuditRequired, "audit-required"),
    (Code::StageTooLow, "stage-too-low"),
    (Code::CorpusMismatch, "corpus-mismatch"),
    (Code::AnchorChain, "anchor-chain"),
    (Code::AnchorMissing, "anchor-missing"),
    (Code::AnchorMetadata, "anchor-metadata"),
    (Code::AnchorDrift, "anchor-drift"),
    (Code::TransactionFailed, "transaction-failed"),
    (Code::RemoteFailed, "remote-failed"),
    (Code::LockMissing, "lock-missing"),
    (Code::LockInvalid, "lock-invalid"),
    (Code::LockBusy, "lock-busy"),
    (Code::Repository, "repository"),
    (Code::WriteFailed, "write-failed"),
    (Code::Usage, "usage"),
];

/// Compiles only if each of the types has all of the traits.
macro_rules! implement {
    ([$($traits:tt)+] $($name:ty),+) => {
        const _: () = {
            const fn check<T: $($traits)+>() {}
            $(check::<$name>();)+
        };
    };
}

implement!([Debug + Send + Sync + Unpin] TrustRegistry);
implement!([Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe]
    Advisory, Changes, ContentHash, Digest, Entry, Error, FileChange, Filter, Finding, ItemReport,
    PinCheck, Publisher, Remedy, Report, Target, TrustContext, Verdict, VerifyOptions);
implement!([Serialize] Advisory, ContentHash, FileChange, Finding, ItemReport, Remedy, Report);
implement!([Default] Filter, Report, Target, VerifyOptions);
implement!([Eq] Entry, PinCheck, Target);
implement!([Copy + Display + Ord + Hash] ContentHash);
implement!([Display + Eq + Hash + From<ContentHash> + FromStr<Err = Error>] Digest);
implement!([std::error::Error + 'static] Error);

/// The variants must be given in their order, which callers see through `Ord`.
#[track_caller]
fn assert_spelled<T>(variants: &[(T, &str)])
where
    T: Copy + Debug + Display + Ord + Hash + Serialize + DeserializeOwned + Send + Sync,
{
    for (variant, word) in variants {
        assert_eq!(variant.to_string(), *word);
        assert_eq!(serde_json::to_value(variant).unwrap(), *word);
        assert_eq!(serde_json::from_value::<T>((*word).into()).unwrap(), *variant);
    }
    assert!(variants.is_sorted_by_key(|it| it.0), "{variants:?} are in another order");
}

#[test]
fn every_variant_keeps_its_spelling_and_order() {
    assert_spelled(&CODES);
    assert_spelled(&[
        (Action::Allow, "allow"),
        (Action::Warn, "warn"),
        (Action::Prompt, "prompt"),
        (Action::Block, "block"),
    ]);
    assert_spelled(&[
        (AdvisorySeverity::Unknown, "unknown"),
        (AdvisorySeverity::Low, "low"),
        (AdvisorySeverity::Medium, "medium"),
        (AdvisorySeverity::High, "high"),
        (AdvisorySeverity::Critical, "critical"),
    ]);
    assert_spelled(&[
        (Capability::AutoInvocable, "auto_invocable"),
        (Capability::ExecuteShell, "can_execute_shell"),
        (Capability::InstallCode, "can_install_code"),
        (Capability::WriteFiles, "can_write_files"),
        (Capability::BrowseWeb, "can_browse_web"),
        (Capability::SpawnSubagents, "can_spawn_subagents"),
        (Capability::MoveFunds, "can_move_funds"),
        (Capability::PrivateKey, "requires_private_key"),
        (Capability::HostedOperator, "requires_hosted_operator"),
        (Capability::RemoteInstallScript, "uses_remote_install_script"),
        (Capability::MutableRuntime, "mutable_remote_runtime"),
    ]);
    assert_spelled(&[(ExportFormat::Registry, "registry"), (ExportFormat::Moat, "moat")]);
    assert_spelled(&[
        (FileEdit::Added, "added"),
        (FileEdit::Removed, "removed"),
        (FileEdit::Changed, "changed"),
        (FileEdit::Mode, "mode"),
    ]);
    assert_spelled(&[(ImportMode::Merge, "merge"), (ImportMode::Replace, "replace")]);
    assert_spelled(&[
        (Kind::Skill, "skill"),
        (Kind::Rule, "rule"),
        (Kind::Command, "command"),
        (Kind::Agent, "agent"),
        (Kind::Plugin, "plugin"),
        (Kind::McpServer, "mcp-server"),
        (Kind::Hook, "hook"),
        (Kind::Setting, "setting"),
        (Kind::Tool, "tool"),
        (Kind::Alias, "alias"),
        (Kind::Other, "other"),
    ]);
    assert_spelled(&[
        (Level::Pinned, "pinned"),
        (Level::Signed, "signed"),
        (Level::Known, "known"),
        (Level::Unknown, "unknown"),
    ]);
    assert_spelled(&[
        (Severity::Error, "error"),
        (Severity::Warning, "warning"),
        (Severity::Note, "note"),
    ]);
    assert_spelled(&[
        (Signature::Valid, "valid"),
        (Signature::Invalid, "invalid"),
        (Signature::None, "none"),
    ]);
    assert_spelled(&[
        (Tier::Unknown, "unknown"),
        (Tier::Unsigned, "unsigned"),
        (Tier::Signed, "signed"),
        (Tier::DualAttested, "dual-attested"),
    ]);
}

#[test]
fn a_capability_describes_itself() {
    let (funds, files) = (Capability::MoveFunds, Capability::WriteFiles);
    assert!(funds.is_critical() && !files.is_critical());
    assert!(!files.is_under_validated());
    assert!(funds.phrase().contains("funds"));
}
