//! One setting of an agent, and what a change to it means.

use serde_json::Value as Json;

/// What a key does. Each text completes a sentence that starts with the agent's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Meaning {
    /// It may be a permission or a restriction, so every change widens.
    Unknown,
    /// It names something to run or load. The pin covers that, as it does for a hook.
    Content,
    /// A set, of which each member permits something.
    Allows(&'static str),
    /// A set, of which each member forbids something.
    Denies(&'static str),
    /// A set outside which all is forbidden. Without it, nothing is.
    Limits(&'static str),
    /// The same, but an empty one forbids nothing either.
    Selects(&'static str),
    /// Its values from strict to loose, each with what it brings about, and the one that holds
    /// when it is not set.
    Scale(&'static [(&'static str, &'static str)], usize),
    /// Rules that each allow, ask or deny, of which the last that matches counts.
    Rules,
    /// Setting or changing it widens, and dropping it does not.
    Grants(&'static str),
    /// Like [`Self::Grants`], for an address that model traffic goes to.
    Endpoint,
    /// A variable of the environment.
    Variable,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Setting {
    pub agent: &'static str,
    /// The keys from the top of the file down to it.
    pub keys: Vec<String>,
    pub meaning: Meaning,
    /// It may be a secret.
    pub value: Json,
}

impl Setting {
    pub fn last_key(&self) -> &str {
        self.keys.last().map_or("", String::as_str)
    }
}
