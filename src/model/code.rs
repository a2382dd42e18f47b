//! The stable codes of findings and errors, and the exit status that each leads to.

use crate::util::words::word_enum;

word_enum! {
    /// Names a finding or an error. `git trust explain CODE` describes each.
    #[allow(missing_docs)]
    Code {
        ContentChanged = "content-changed",
        DigestMismatch = "digest-mismatch",
        ItemMissing = "item-missing",
        KnownChanged = "known-changed",
        UnknownItem = "unknown-item",
        PersonalItem = "personal-item",
        IgnoredFile = "ignored-file",
        NotChecked = "not-checked",
        ConfigUnreadable = "config-unreadable",
        ContentUnreadable = "content-unreadable",
        ContentUnsupported = "content-unsupported",
        LinkEscapes = "link-escapes",
        Conversion = "conversion",
        HiddenText = "hidden-text",
        Revoked = "revoked",
        PublisherRevocation = "publisher-revocation",
        NeedsApproval = "needs-approval",
        LocalEdits = "local-edits",
        LockOutdated = "lock-outdated",
        UpstreamNewer = "upstream-newer",
        UpstreamGone = "upstream-gone",
        SourceMismatch = "source-mismatch",
        Moat001 = "MOAT_001",
        Moat002 = "MOAT_002",
        Moat003 = "MOAT_003",
        Moat004 = "MOAT_004",
        Moat005 = "MOAT_005",
        Moat006 = "MOAT_006",
        Moat007 = "MOAT_007",
        TierBelowPolicy = "moat_tier_below_policy",
        TierMismatch = "tier-mismatch",
        TierLowered = "tier-lowered",
        TofuAcceptance = "tofu-acceptance",
        PrivateSource = "private-source",
        SigningProfileChange = "signing-profile-change",
        RegistryRenamed = "registry-renamed",
        ManifestStale = "manifest-stale",
        ManifestRollback = "manifest-rollback",
        BundleInvalid = "bundle-invalid",
        SignatureInvalid = "signature-invalid",
        SignerUnknown = "signer-unknown",
        SignedContentDiffers = "signed-content-differs",
        SignatureMissing = "signature-missing",
        KeyRevoked = "key-revoked",
        KeyExpired = "key-expired",
        UnsignedContent = "unsigned-content",
        SignedUpdate = "signed-update",
        NotPublished = "not-published",
        CapabilityDenied = "capability-denied",
        CapabilityGained = "capability-gained",
        LockUnderstates = "lock-understates",
        FloatingVersion = "floating-version",
        BomStale = "bom-stale",
        Vulnerable = "vulnerable",
        VersionNotAllowed = "version-not-allowed",
        Unconfirmed = "unconfirmed",
        ImportConflict = "import-conflict",
        AuditSignature = "audit-signature",
        AuditPredicate = "audit-predicate",
        AuditSigner = "audit-signer",
        AuditDrift = "audit-drift",
        AuditStale = "audit-stale",
        AuditRequired = "audit-required",
        StageTooLow = "stage-too-low",
        CorpusMismatch = "corpus-mismatch",
        AnchorChain = "anchor-chain",
        AnchorMissing = "anchor-missing",
        AnchorMetadata = "anchor-metadata",
        AnchorDrift = "anchor-drift",
        TransactionFailed = "transaction-failed",
        RemoteFailed = "remote-failed",
        LockMissing = "lock-missing",
        LockInvalid = "lock-invalid",
        LockBusy = "lock-busy",
        Repository = "repository",
        WriteFailed = "write-failed",
        Usage = "usage",
        CoverageOutdated = "coverage-outdated",
        ConfigIgnored = "config-ignored",
        PathUnresolved = "path-unresolved",
        OverlayUnbound = "overlay-unbound",
        NotAllowed = "not-allowed",
        PolicyOutdated = "policy-outdated",
        PolicyForged = "policy-forged",
        BehaviourGained = "behaviour-gained",
        CannotWatch = "cannot-watch",
        NotFrozen = "not-frozen",
        FrozenInvalid = "frozen-invalid",
        PackageTooNew = "package-too-new",
        PackageChanged = "package-changed",
        ToolsChanged = "tools-changed",
    }
}

/// How a command ends. With several causes, the first in this order wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Unusable,
    TrustFailure,
    Remote,
    ProfileChange,
    PublisherRevocation,
    Stale,
    Decision,
    Passed,
}

impl Exit {
    pub fn status(self) -> u8 {
        match self {
            Self::Passed => 0,
            Self::TrustFailure => 1,
            Self::Unusable => 2,
            Self::Remote => 3,
            Self::Decision => 10,
            Self::ProfileChange => 11,
            Self::PublisherRevocation => 12,
            Self::Stale => 13,
        }
    }
}

impl Code {
    /// The status when this code stops a command.
    pub(crate) fn exit(self) -> Exit {
        match self {
            Self::LockMissing
            | Self::LockInvalid
            | Self::LockBusy
            | Self::Repository
            | Self::WriteFailed
            | Self::Moat002
            | Self::Usage => Exit::Unusable,
            Self::RemoteFailed | Self::TransactionFailed => Exit::Remote,
            Self::SigningProfileChange => Exit::ProfileChange,
            Self::ManifestStale => Exit::Stale,
            Self::PublisherRevocation => Exit::PublisherRevocation,
            Self::TofuAcceptance
            | Self::PrivateSource
            | Self::KnownChanged
            | Self::BehaviourGained
            | Self::UnknownItem
            | Self::NeedsApproval
            | Self::LocalEdits => Exit::Decision,
            _ => Exit::TrustFailure,
        }
    }
}
