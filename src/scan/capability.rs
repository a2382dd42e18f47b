//! The eleven questions, and the form of an answer.

use std::fmt;

use serde::Serialize;

use crate::words::word_enum;

word_enum! {
    /// Something that happens if an agent follows an item, on any path that it offers.
    Capability {
        /// The model may start it without being asked.
        AutoInvocable = "auto_invocable",
        /// It runs shell commands or scripts.
        ExecuteShell = "can_execute_shell",
        /// It installs packages or programs.
        InstallCode = "can_install_code",
        /// It writes files.
        WriteFiles = "can_write_files",
        /// It searches the web, or fetches any address.
        BrowseWeb = "can_browse_web",
        /// It starts other agents or skills.
        SpawnSubagents = "can_spawn_subagents",
        /// It signs, sends, trades or pays.
        MoveFunds = "can_move_funds",
        /// It takes a wallet's key.
        PrivateKey = "requires_private_key",
        /// It needs one company's running service.
        HostedOperator = "requires_hosted_operator",
        /// It downloads a script and runs it.
        RemoteInstallScript = "uses_remote_install_script",
        /// It installs code without a digest.
        MutableRuntime = "mutable_remote_runtime",
    }
}

impl Capability {
    /// Whether the specification sets a floor for its recall.
    pub fn is_critical(self) -> bool {
        super::validation::floor(self).is_some()
    }

    /// Whether it is critical, and not yet shown to meet its floor on labels held out.
    pub fn is_under_validated(self) -> bool {
        self.is_critical() && !super::validation::meets_floor(self)
    }

    /// What follows "it can".
    pub fn phrase(self) -> &'static str {
        match self {
            Self::AutoInvocable => "start without being asked",
            Self::ExecuteShell => "run shell commands",
            Self::InstallCode => "install code",
            Self::WriteFiles => "write files",
            Self::BrowseWeb => "browse the web",
            Self::SpawnSubagents => "start other agents or skills",
            Self::MoveFunds => "move funds",
            Self::PrivateKey => "use a wallet's private key",
            Self::HostedOperator => "depend on a hosted operator",
            Self::RemoteInstallScript => "run a remote install script",
            Self::MutableRuntime => "run remote code that may change",
        }
    }
}

word_enum! {
    /// An answer, mildest first, so that the greatest of several is their worst case.
    Value {
        False = "false",
        Unknown = "unknown",
        True = "true",
    }
}

word_enum! {
    Confidence {
        Low = "low",
        Medium = "medium",
        High = "high",
    }
}

word_enum! {
    /// Where an answer comes from, firmest first.
    Source {
        /// Frontmatter, or a config entry.
        Declared = "declared",
        /// A command or a script.
        Extracted = "extracted",
        /// Prose.
        Inferred = "inferred",
        /// A person's `TRUST.md`.
        Overlay = "overlay",
        Unknown = "unknown",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Evidence {
    /// From the item's folder. For a single file or a config entry, the file's name.
    pub file: String,
    pub line: usize,
    /// In the scanner's own words, so it never quotes a secret.
    pub what: String,
}

/// `FILE:LINE`.
impl fmt::Display for Evidence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Claim {
    pub value: Value,
    pub confidence: Confidence,
    pub source: Source,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub under_validated: bool,
    /// Strongest first. Never empty for `true`; for `unknown`, what raised the doubt.
    pub evidence: Vec<Evidence>,
}

impl Claim {
    pub(super) fn new(
        capability: Capability,
        value: Value,
        source: Source,
        evidence: Vec<Evidence>,
    ) -> Self {
        let source = if value == Value::Unknown { Source::Unknown } else { source };
        let under_validated = capability.is_under_validated();
        let confidence = match source {
            _ if under_validated => Confidence::Low,
            Source::Declared => Confidence::High,
            Source::Extracted | Source::Overlay => Confidence::Medium,
            Source::Inferred | Source::Unknown => Confidence::Low,
        };
        Self { value, confidence, source, under_validated, evidence }
    }
}
