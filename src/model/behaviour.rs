//! What an item can do and reach, and the words in which a change to that is told.

use std::collections::BTreeSet;

use percent_encoding::percent_decode_str;

use super::capability::Capability;
use super::edit::Edit;
use super::quote::Quote;
use crate::util::words::{Word, word_enum};

word_enum! {
    /// One side of an item's behaviour.
    Aspect {
        Host = "host",
        Package = "package",
        Secret = "secret",
        Grant = "grant",
        /// A part of a watched item that is not prose.
        Program = "program",
        Setting = "setting",
        Capability = "capability",
    }
}

/// What a scan finds of an item, as a lock records it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Behaviour {
    pub capabilities: BTreeSet<Capability>,
    /// What it launches or installs, as package URLs.
    pub packages: BTreeSet<String>,
    pub access: Access,
}

/// The part of an item's behaviour that a format 1 lock does not record.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Access {
    pub hosts: BTreeSet<String>,
    /// The names of variables and the paths of files, never their values.
    pub secrets: BTreeSet<String>,
    /// The tools that it may use without asking.
    pub grants: BTreeSet<String>,
}

impl Behaviour {
    /// Each value, spelled as in the lock.
    pub fn values(&self) -> impl Iterator<Item = (Aspect, &str)> {
        let Access { hosts, secrets, grants } = &self.access;
        let lists = [
            (Aspect::Host, hosts),
            (Aspect::Package, &self.packages),
            (Aspect::Secret, secrets),
            (Aspect::Grant, grants),
        ];
        let named =
            lists.into_iter().flat_map(|(aspect, all)| all.iter().map(move |it| (aspect, &**it)));
        named.chain(self.capabilities.iter().map(|it| (Aspect::Capability, it.word())))
    }

    pub fn has(&self, aspect: Aspect, value: &str) -> bool {
        match aspect {
            Aspect::Host => self.access.hosts.contains(value),
            Aspect::Package => self.packages.contains(value),
            Aspect::Secret => self.access.secrets.contains(value),
            Aspect::Grant => self.access.grants.contains(value),
            Aspect::Capability => self.capabilities.iter().any(|it| it.word() == value),
            Aspect::Program | Aspect::Setting => false,
        }
    }

    /// Those of `values` that a lock has a list for.
    pub fn of<'v>(values: impl IntoIterator<Item = (Aspect, &'v str)>) -> Self {
        let mut all = Self::default();
        for (aspect, value) in values {
            match aspect {
                Aspect::Host => all.access.hosts.extend([value.to_owned()]),
                Aspect::Package => all.packages.extend([value.to_owned()]),
                Aspect::Secret => all.access.secrets.extend([value.to_owned()]),
                Aspect::Grant => all.access.grants.extend([value.to_owned()]),
                Aspect::Capability => all.capabilities.extend(Capability::from_word(value)),
                Aspect::Program | Aspect::Setting => {}
            }
        }
        all
    }
}

/// A package URL without its version. An `@` in a name is escaped there.
pub fn unversioned(purl: &str) -> &str {
    purl.split(['@', '?', '#']).next().unwrap_or(purl)
}

/// A package as people write it, such as "npm package @acme/tool@1.2.0".
pub fn package_in_words(purl: &str) -> String {
    let (ecosystem, name) = purl.trim_start_matches("pkg:").split_once('/').unwrap_or(("", purl));
    let name = percent_decode_str(name).decode_utf8_lossy();
    match ecosystem {
        "docker" => format!("image {name}"),
        "generic" | "" => format!("package {name}"),
        _ => format!("{ecosystem} package {name}"),
    }
}

/// The lower, the sooner a reviewer should read it. [`Gain::gravity`] fills the gaps.
pub fn gravity(capability: Capability) -> usize {
    match capability {
        Capability::RemoteInstallScript => 0,
        Capability::MoveFunds => 1,
        Capability::PrivateKey => 2,
        Capability::InstallCode => 9,
        Capability::MutableRuntime => 11,
        Capability::ExecuteShell => 12,
        Capability::AutoInvocable => 14,
        _ => 13,
    }
}

/// One thing that an item can do and could not before, or the reverse.
#[derive(Clone, Debug)]
pub struct Gain {
    pub item: String,
    pub aspect: Aspect,
    /// As the lock spells it. For a program, which part it is, such as "the file run.sh".
    pub value: String,
    /// `Changed` for another version of a package or a program.
    pub change: Edit,
    pub path: String,
    pub line: usize,
    /// The file from the item's folder, and the line.
    pub place: String,
    /// Its item had another version before.
    pub is_update: bool,
    /// The text of that line. The gate leaves it out, since it reads no file.
    pub quote: Option<Quote>,
}

impl Gain {
    pub fn capability(&self) -> Option<Capability> {
        Capability::from_word(&self.value).filter(|_| self.aspect == Aspect::Capability)
    }

    /// What follows the item's name, such as "now contacts api.acme.dev".
    pub fn phrase(&self) -> String {
        let value = &self.value;
        let when = match self.change {
            Edit::Removed => "no longer ",
            _ if self.is_update => "now ",
            _ => "",
        };
        match self.aspect {
            Aspect::Host => format!("{when}contacts {value}"),
            Aspect::Package => format!("{when}uses the {}", package_in_words(value)),
            Aspect::Secret => format!("{when}reads the secret {value}"),
            Aspect::Grant => format!("may {when}use {value} without asking"),
            Aspect::Program if self.change == Edit::Changed => format!("has a change to {value}"),
            Aspect::Program => format!("{when}has {value}"),
            Aspect::Setting => value.clone(),
            Aspect::Capability => {
                format!("can {when}{}", self.capability().map_or(&**value, |it| it.phrase()))
            }
        }
    }

    /// Such as "this update can now write files, at SKILL.md:41".
    pub fn message(&self) -> String {
        let subject = if self.is_update { "this update" } else { "it" };
        format!("{subject} {}, at {}", self.phrase(), self.place)
    }

    /// The lower, the sooner a reviewer should read it.
    pub fn gravity(&self) -> usize {
        match self.aspect {
            Aspect::Setting => 3,
            Aspect::Host => 4,
            Aspect::Secret => 5,
            Aspect::Grant => 6,
            Aspect::Program => 7,
            Aspect::Package if self.change == Edit::Added => 8,
            Aspect::Package => 10,
            Aspect::Capability => self.capability().map_or(0, gravity),
        }
    }
}
