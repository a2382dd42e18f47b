//! The facts about one item that the gate judges.

use super::abilities::Abilities;
use super::audit::Assurance;
use super::signature::Signing;
use super::watch::{Program, Watch};
use crate::lock::Lock;
use crate::model::behaviour::Behaviour;
use crate::model::digest::{ContentHash, Pin};
use crate::model::error::Error;
use crate::model::item::{Kind, Level, Tier};
use crate::model::report::{Action, ItemReport, Signature};
use crate::util::paths;

/// A fact that takes time to find out, so that only some commands ask for it.
#[derive(Clone, Debug, Default)]
pub enum Costly<T> {
    #[default]
    NotAsked,
    Known(T),
}

/// What is there of one item.
#[derive(Clone, Debug)]
pub struct Observation {
    pub id: String,
    /// The item itself, or the config that holds it.
    pub path: String,
    pub line: Option<usize>,
    pub kind: Kind,
    /// It is a skill or a plugin, whatever kind the lock claims.
    pub is_skill: bool,
    pub is_personal: bool,
    /// It is a script that a format 1 lock may name, and need not.
    pub is_optional: bool,
    pub state: State,
    /// A revoked file or folder inside it, by its path there.
    pub revoked_part: Costly<Option<(String, ContentHash)>>,
    pub signatures: Costly<Signatures>,
    /// The lock has a SHA-512 for it that its pinned bytes do not.
    pub has_other_sha512: Costly<bool>,
    /// The tier that the evidence for its pin proves; `None` if the lock names no registry for it.
    pub proof: Costly<Option<Result<Tier, Error>>>,
    /// `None` for what has nothing to scan, such as a link.
    pub abilities: Costly<Option<Abilities>>,
    /// What it does that bears on the level `watched`.
    pub watch: Costly<Watch>,
    /// What it did before the change that is judged. Without it, all that the lock lacks counts as new.
    pub earlier: Option<Box<Earlier>>,
    pub assurance: Costly<Assurance>,
    /// What is wrong with its stored BOM.
    pub bom_drift: Costly<Option<String>>,
    /// `None` unless it is an entry, in a project that freezes something.
    pub launches: Costly<Option<super::frozen::Launches>>,
}

#[derive(Clone, Debug)]
pub enum State {
    Present {
        pin: Pin,
        /// Paths in the item that git ignores.
        ignored: Vec<String>,
        /// The digests cover the ignored paths too.
        covers_ignored: bool,
    },
    Absent,
    /// It belongs elsewhere than in what is checked, for this reason.
    OutOfReach(&'static str),
    Faulty(Error),
}

/// The last committed version of an item, as this program's scanner sees it.
#[derive(Clone, Debug, Default)]
pub struct Earlier {
    pub behaviour: Behaviour,
    /// Empty unless it is watched.
    pub programs: Vec<Program>,
}

#[derive(Clone, Debug, Default)]
pub struct Signatures {
    /// `None` if no key may sign for the item.
    pub own: Option<Signing>,
    /// The signed folders inside it, unless its own signature covers them.
    pub parts: Vec<Observation>,
}

impl<T> Costly<T> {
    pub fn known(&self) -> Option<&T> {
        match self {
            Self::Known(fact) => Some(fact),
            Self::NotAsked => None,
        }
    }

    pub fn is_asked(&self) -> bool {
        self.known().is_some()
    }
}

impl State {
    pub fn pin(&self) -> Option<&Pin> {
        match self {
            Self::Present { pin, .. } => Some(pin),
            _ => None,
        }
    }
}

impl Observation {
    /// An item that is absent, and of which nothing was asked.
    pub fn new(id: &str, path: &str, kind: Kind) -> Self {
        Self {
            id: id.to_owned(),
            path: path.to_owned(),
            line: None,
            kind,
            is_skill: false,
            is_personal: false,
            is_optional: false,
            state: State::Absent,
            revoked_part: Costly::NotAsked,
            signatures: Costly::NotAsked,
            has_other_sha512: Costly::NotAsked,
            proof: Costly::NotAsked,
            abilities: Costly::NotAsked,
            watch: Costly::NotAsked,
            earlier: None,
            assurance: Costly::NotAsked,
            bom_drift: Costly::NotAsked,
            launches: Costly::NotAsked,
        }
    }

    /// A file or folder with these bytes, of which nothing more was asked.
    pub fn of_pin(id: &str, kind: Kind, pin: Pin) -> Self {
        Self {
            state: State::Present { pin, ignored: Vec::new(), covers_ignored: false },
            ..Self::new(id, id, kind)
        }
    }

    pub fn pin(&self) -> Option<&Pin> {
        self.state.pin()
    }

    pub fn signing(&self) -> Option<&Signing> {
        self.signatures.known()?.own.as_ref()
    }

    pub fn proof(&self) -> Option<&Result<Tier, Error>> {
        self.proof.known()?.as_ref()
    }

    pub fn abilities(&self) -> Option<&Abilities> {
        self.abilities.known()?.as_ref()
    }

    pub fn bom_drift(&self) -> Option<&str> {
        self.bom_drift.known()?.as_deref()
    }

    pub fn report(&self, level: Level, action: Action) -> ItemReport {
        ItemReport {
            id: self.id.clone(),
            kind: self.kind,
            level,
            object: self.pin().map(|pin| pin.object.to_string()),
            content: self.pin().map(|pin| pin.content),
            tier: Tier::Unknown,
            signature: Signature::None,
            action,
        }
    }

    /// Whether a pin on its config, or on a folder above it, covers it.
    pub fn is_covered(&self, lock: &Lock) -> bool {
        !self.is_personal && is_covered(lock, &self.path)
    }

    /// Whether the lock should name it, and does not.
    pub fn needs_pin(&self, lock: &Lock) -> bool {
        !self.is_personal
            && !lock.items.names(&self.id)
            && !self.is_covered(lock)
            && !lock.policy.owns(&self.id, &self.path)
    }
}

/// Whether the lock pins `path`, or a folder above it.
pub fn is_covered(lock: &Lock, path: &str) -> bool {
    std::iter::once(path).chain(paths::ancestors(path)).any(|place| lock.items.contains_key(place))
}
