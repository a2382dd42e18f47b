//! What other installers recorded. Text comes from their files, so escape it for display.

use std::collections::BTreeMap;
use std::fmt;

use super::Place;
use crate::model::digest::ObjectId;
use crate::util::words::word_enum;

word_enum! {
    Tool {
        Skills = "skills",
        Apm = "apm",
        GhSkill = "gh skill",
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Origins {
    /// By item id.
    pub items: BTreeMap<String, Origin>,
    pub unused: Vec<Unused>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    pub tool: Tool,
    /// The file that says so.
    pub file: String,
    pub place: Place,
    /// `None` for the default branch.
    pub reference: Option<String>,
    pub commit: Option<ObjectId>,
    /// The item's path in `place`; empty for its top. `None` if the tool does not say, or made
    /// the item out of a file in another format.
    pub path: Option<String>,
    /// The git tree that the upstream folder had.
    pub tree: Option<ObjectId>,
    pub version: Option<String>,
    pub verdict: Verdict,
}

/// Whether the tool's hash is that of the files on disk.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Confirmed,
    /// Intact installs end here too, so it is no sign of tampering.
    Unconfirmed(Doubt),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Doubt {
    NoHash,
    /// The hash is of the upstream folder, and the installed one hashes otherwise.
    DiffersFromUpstream,
    /// The hash is of the upstream folder, and the tool always edits its copy.
    Rewritten,
    FileDiffers(String),
    FileMissing(String),
    FileUnlisted(String),
    Unreadable(String),
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoHash => f.write_str("no hash is recorded"),
            Self::DiffersFromUpstream => f.write_str(
                "the hash covers the upstream folder, and installing, checking out or editing \
                 made this one differ",
            ),
            Self::Rewritten => {
                f.write_str("the hash covers the upstream folder, and installing rewrote SKILL.md")
            }
            Self::FileDiffers(path) => write!(f, "{path} has another hash than the recorded one"),
            Self::FileMissing(path) => write!(f, "{path} is recorded and is not here"),
            Self::FileUnlisted(path) => write!(f, "no hash is recorded for {path}"),
            Self::Unreadable(why) => f.write_str(why),
        }
    }
}

impl From<Result<(), Doubt>> for Verdict {
    fn from(check: Result<(), Doubt>) -> Self {
        check.map_or_else(Self::Unconfirmed, |()| Self::Confirmed)
    }
}

/// An entry, or a whole file, that gives no item an origin.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unused {
    pub tool: Tool,
    pub file: String,
    /// `None` for the whole file.
    pub entry: Option<String>,
    /// Such as "it is not installed".
    pub why: String,
}

impl Origins {
    pub(super) fn skip(&mut self, tool: Tool, file: &str, entry: Option<&str>, why: impl ToString) {
        let (file, entry) = (file.to_owned(), entry.map(str::to_owned));
        self.unused.push(Unused { tool, file, entry, why: why.to_string() });
    }

    /// Of two claims to one item the first stands, unless only the second is confirmed.
    pub(super) fn claim(&mut self, id: &str, origin: Origin) {
        let (kept, dropped) = match self.items.remove(id) {
            Some(held)
                if origin.verdict == Verdict::Confirmed && held.verdict != Verdict::Confirmed =>
            {
                (origin, Some(held))
            }
            Some(held) => (held, Some(origin)),
            None => (origin, None),
        };
        if let Some(dropped) = dropped {
            let why = format!("another entry, in {}, names the same item", kept.file);
            self.skip(dropped.tool, &dropped.file, Some(id), why);
        }
        self.items.insert(id.to_owned(), kept);
    }
}
