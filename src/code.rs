//! The stable codes of findings and errors, and the exit status that each leads to.

use crate::words::word_enum;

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
        Revoked = "revoked",
        PublisherRevocation = "publisher-revocation",
        NeedsApproval = "needs-approval",
        LocalEdits = "local-edits",
        LockOutdated = "lock-outdated",
        UpstreamNewer = "upstream-newer",
        UpstreamGone = "upstream-gone",
        SourceMismatch = "source-mismatch",
        RemoteFailed = "remote-failed",
        LockMissing = "lock-missing",
        LockInvalid = "lock-invalid",
        LockBusy = "lock-busy",
        Repository = "repository",
        WriteFailed = "write-failed",
        Usage = "usage",
    }
}

/// How a command ends. With several causes, the first in this order wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Unusable,
    TrustFailure,
    Remote,
    PublisherRevocation,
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
            Self::PublisherRevocation => 12,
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
            | Self::Usage => Exit::Unusable,
            Self::RemoteFailed => Exit::Remote,
            Self::PublisherRevocation => Exit::PublisherRevocation,
            Self::KnownChanged | Self::UnknownItem | Self::NeedsApproval | Self::LocalEdits => {
                Exit::Decision
            }
            _ => Exit::TrustFailure,
        }
    }
}
