//! What a check found.

use serde::Serialize;

use super::behaviour::Gain;
use super::code::{Code, Exit};
use super::digest::ContentHash;
use super::error::Error;
use super::file_change::FileChange;
use super::files::LOCK_FILE;
use super::item::{Kind, Level, Tier};
use crate::util::words::word_enum;

/// The result of [`verify`](crate::verify).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// Every item that was checked, by id.
    pub items: Vec<ItemReport>,
    /// The gravest first.
    pub findings: Vec<Finding>,
    /// The lock's folder, from the top of the repository.
    pub(crate) folder: String,
    /// How many items `own` excused from a pin.
    pub(crate) owned: usize,
    /// What the items that the lock does not name can do.
    pub(crate) gains: Vec<Gain>,
    pub(crate) registries: Vec<RegistryAge>,
    /// Lines for stderr, such as the marker of an overridden root.
    pub(crate) notices: Vec<String>,
}

/// How old the revocation data from one registry is.
#[derive(Clone, Debug, Serialize)]
pub struct RegistryAge {
    pub name: String,
    pub as_of: Option<jiff::Timestamp>,
    #[serde(skip)]
    pub hours: Option<i64>,
}

/// One item and the verdict on it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ItemReport {
    /// A path relative to the lock, or `FILE#NAME` for one entry of a config.
    pub id: String,
    /// What an agent uses it for.
    pub kind: Kind,
    /// What the lock requires of it.
    pub level: Level,
    /// The git object id of what was found; `None` if nothing could be hashed.
    pub object: Option<String>,
    /// The MOAT hash of what was found.
    pub content: Option<ContentHash>,
    /// The registry evidence for it.
    pub tier: Tier,
    /// The state of its signatures.
    pub signature: Signature,
    /// What should happen when an agent wants to load it.
    pub action: Action,
}

/// One thing that a person should know.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// Its stable name.
    pub code: Code,
    /// Whether it fails the check.
    pub severity: Severity,
    /// The id of the item, if it is about one.
    pub item: Option<String>,
    /// The file or folder, relative to the lock.
    pub path: String,
    /// The line in `path`, from 1, if one is known.
    pub line: Option<usize>,
    /// One sentence. Its wording may change.
    pub message: String,
    /// Ways to resolve it.
    pub remedies: Vec<Remedy>,
    /// The files that differ from the pin, if git still knows the pinned ones.
    pub files: Vec<FileChange>,
    #[serde(skip)]
    pub(crate) exit: Exit,
    /// It passes, but not under `--strict`.
    #[serde(skip)]
    pub(crate) is_tolerated: bool,
    /// A file and line that exist, for tools that cannot point at a folder.
    #[serde(skip)]
    pub(crate) anchor: Option<(String, usize)>,
    /// What tells it from the item's other findings of the same code, such as an advisory's id.
    #[serde(skip)]
    pub(crate) topic: Option<String>,
    /// What its item can newly do, for a person to read under the message.
    #[serde(skip)]
    pub(crate) gains: Vec<Gain>,
}

/// One way to resolve a finding.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Remedy {
    /// What it achieves, or what to do by hand.
    pub text: String,
    /// A shell command, to be run where the check was.
    pub command: Option<String>,
}

word_enum! {
    /// How grave a finding is.
    Severity {
        /// It fails the check.
        Error = "error",
        /// It passes, but deserves a look.
        Warning = "warning",
        /// For information.
        Note = "note",
    }
}

word_enum! {
    /// The verdict on an item.
    Action {
        /// Load it.
        Allow = "allow",
        /// Load it, and tell the user.
        Warn = "warn",
        /// A person must decide.
        Prompt = "prompt",
        /// Do not load it.
        Block = "block",
    }
}

word_enum! {
    /// The state of the signatures on an item.
    Signature {
        /// They verify, and come from the expected signers.
        Valid = "valid",
        /// They do not prove what the lock claims.
        Invalid = "invalid",
        /// No signature was checked.
        None = "none",
    }
}

impl Report {
    /// Whether the check passed, perhaps with warnings.
    pub fn is_ok(&self) -> bool {
        self.exit_code() == 0
    }

    /// The status that `git trust verify` exits with.
    pub fn exit_code(&self) -> u8 {
        exit_code(&self.findings)
    }
}

impl Serialize for Report {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeStruct;
        let mut fields =
            to.serialize_struct("Report", 3 + usize::from(!self.registries.is_empty()))?;
        fields.serialize_field("ok", &self.is_ok())?;
        fields.serialize_field("items", &self.items)?;
        fields.serialize_field("findings", &self.findings)?;
        if !self.registries.is_empty() {
            fields.serialize_field("registries", &self.registries)?;
        }
        fields.end()
    }
}

pub fn exit_code(findings: &[Finding]) -> u8 {
    findings.iter().map(|finding| finding.exit).min().unwrap_or(Exit::Passed).status()
}

/// Keeps the first of findings that say the same.
pub fn drop_repeats(findings: &mut Vec<Finding>) {
    let mut said = std::collections::HashSet::new();
    findings.retain(|finding| said.insert(finding.message.clone()));
}

pub fn sort(findings: &mut [Finding]) {
    let is_revocation =
        |finding: &Finding| matches!(finding.code, Code::Revoked | Code::PublisherRevocation);
    findings.sort_by_key(|finding| (finding.severity, !is_revocation(finding), finding.exit));
}

impl Finding {
    /// An error, with the exit status of its code.
    pub(crate) fn new(code: Code, path: &str, message: impl Into<String>) -> Self {
        Self {
            code,
            severity: Severity::Error,
            item: None,
            path: path.to_owned(),
            line: None,
            message: message.into(),
            remedies: Vec::new(),
            files: Vec::new(),
            exit: code.exit(),
            is_tolerated: false,
            anchor: None,
            topic: None,
            gains: Vec::new(),
        }
    }

    pub(crate) fn of_error(error: &Error) -> Self {
        let mut finding =
            Self::new(error.code, error.path.as_deref().unwrap_or(LOCK_FILE), &error.message);
        finding
            .remedies
            .extend(error.remedy.iter().map(|text| Remedy { text: text.clone(), command: None }));
        finding.line = error
            .excerpt
            .as_ref()
            .map(|excerpt| crate::util::text::line_at(&excerpt.text, excerpt.span.start));
        finding
    }

    pub(crate) fn about(mut self, item: &str) -> Self {
        self.item = Some(item.to_owned());
        self
    }

    pub(crate) fn graded(mut self, severity: Severity) -> Self {
        self.exit = match (severity, self.exit) {
            (Severity::Error, Exit::Passed) => self.code.exit(),
            (Severity::Error, exit) => exit,
            _ => Exit::Passed,
        };
        self.severity = severity;
        self
    }

    /// Lowers it to `severity`, unless the check is strict.
    pub(crate) fn tolerated(self, severity: Severity) -> Self {
        Self { is_tolerated: true, ..self.graded(severity) }
    }

    pub(crate) fn suggest(&mut self, text: &str, command: String) {
        self.remedies.push(Remedy { text: text.to_owned(), command: Some(command) });
    }

    pub(crate) fn advise(&mut self, text: &str) {
        self.remedies.push(Remedy { text: text.to_owned(), command: None });
    }

    pub(crate) fn action(&self) -> Action {
        match (self.severity, self.exit) {
            (Severity::Error, Exit::Decision | Exit::PublisherRevocation) => Action::Prompt,
            (Severity::Error, _) => Action::Block,
            (Severity::Note, _) if matches!(self.code, Code::SignedUpdate | Code::Vulnerable) => {
                Action::Allow
            }
            _ => Action::Warn,
        }
    }
}
