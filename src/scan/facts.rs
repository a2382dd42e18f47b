//! What reading an item turned up, before any of it is weighed.

use std::collections::BTreeMap;

use super::routes::Route;
use super::{Evidence, Hidden, Locator, Package, Service, Source};
use crate::model::capability::Capability;
use crate::util::words::{Word, word_enum};

/// The weight that settles a topic. Any less only keeps it from being `false`.
pub const SURE: u8 = 10;
/// The weight of a sign that adds nothing but doubt.
pub const DOUBT: u8 = 0;

word_enum! {
    /// A trait that is no capability, but bears on one, or on the modes and custody.
    Cue {
        Money = "money",
        MoneyWords = "money_words",
        /// It has two sure signs of `Money`.
        Finance = "finance",
        Market = "market",
        OtherSense = "other_sense",
        Tooling = "tooling",
        General = "general",
        Review = "review",
        Observer = "observer",
        RequestSigning = "request_signing",
        Exchange = "exchange",
        HostedSigning = "hosted_signing",
        Unsigned = "unsigned",
        Router = "router",
        Unbounded = "unbounded",
        Installer = "installer",
        Changes = "changes",
        Destroys = "destroys",
        Analysis = "analysis",
        Lookup = "lookup",
        Opaque = "opaque",
        Unpinned = "unpinned",
        Confirmation = "confirmation",
        Autonomy = "autonomy",
        Approval = "approval",
        UnlimitedApproval = "unlimited_approval",
        BatchApproval = "batch_approval",
        Upgradeable = "upgradeable",
        Timelock = "timelock",
        Quotes = "quotes",
        SignedQuotes = "signed_quotes",
        Failover = "failover",
        Replaceable = "replaceable",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    Can(Capability),
    Cue(Cue),
}

impl Topic {
    pub fn from_word(word: &str) -> Option<Self> {
        Capability::from_word(word).map(Self::Can).or(Cue::from_word(word).map(Self::Cue))
    }
}

impl From<Capability> for Topic {
    fn from(capability: Capability) -> Self {
        Self::Can(capability)
    }
}

impl From<Cue> for Topic {
    fn from(cue: Cue) -> Self {
        Self::Cue(cue)
    }
}

pub type Needs = [Option<(Topic, bool)>; 4];

/// A kind of sign. It weighs once, however often it is seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sign {
    pub topic: Topic,
    pub weight: u8,
    /// Tells apart the rules that share their other fields.
    pub rule: usize,
    /// It counts only in an item where each of these holds, or does not.
    pub needs: Needs,
    pub what: &'static str,
}

pub struct Sighting {
    pub source: Source,
    /// How many sightings came before it.
    pub order: usize,
    /// The scanner that wrote format 1 locks would have missed it.
    pub is_newer: bool,
    pub evidence: Evidence,
}

/// Each with its first place.
pub type Names = BTreeMap<String, Evidence>;

#[derive(Default)]
pub struct Facts {
    pub name: Option<String>,
    /// The file that an agent loads first.
    pub main_file: Option<String>,
    /// What the frontmatter says of `auto_invocable`.
    pub invocation: Option<(bool, Evidence)>,
    /// The first places of each sign.
    pub signs: BTreeMap<Sign, Vec<Sighting>>,
    pub sightings: usize,
    pub hidden: Vec<Hidden>,
    pub packages: BTreeMap<(String, Option<String>), Package>,
    pub hosts: Names,
    pub secrets: Names,
    pub grants: Names,
    pub services: BTreeMap<String, Service>,
    pub locators: Vec<Locator>,
    pub routes: Vec<Route>,
    pub unread: Vec<Evidence>,
}

impl Facts {
    /// Drops the signs whose conditions are not met. A topic is settled before any that needs it.
    pub fn settle(&mut self) {
        while let Some((needed, _)) = self.next_condition() {
            let holds = self.holds(needed);
            let is_in_doubt = !holds && needed == Cue::Money.into() && self.may_be_about_money();
            for (mut sign, places) in std::mem::take(&mut self.signs) {
                let is_met = !sign.needs.contains(&Some((needed, !holds)));
                if is_met || is_in_doubt {
                    sign.weight = if is_met { sign.weight } else { DOUBT };
                    sign.needs = sign.needs.map(|need| need.filter(|(topic, _)| *topic != needed));
                    self.signs.insert(sign, places);
                }
            }
        }
    }

    /// There is one while any are left, since the rule files have no circle of conditions.
    fn next_condition(&self) -> Option<(Topic, bool)> {
        let is_settled =
            |topic| self.signs_of(topic).all(|(sign, _)| sign.needs == Needs::default());
        self.signs
            .keys()
            .flat_map(|sign| sign.needs)
            .flatten()
            .find(|(topic, _)| is_settled(*topic))
    }

    pub fn signs_of(&self, topic: Topic) -> impl Iterator<Item = (&Sign, &Vec<Sighting>)> {
        let first = Sign { topic, weight: 0, rule: 0, needs: Needs::default(), what: "" };
        self.signs.range(first..).take_while(move |(sign, _)| sign.topic == topic)
    }

    pub fn weight(&self, topic: impl Into<Topic>) -> u32 {
        self.signs_of(topic.into()).map(|(sign, _)| u32::from(sign.weight)).sum()
    }

    /// Whether it holds only by sightings that the scanner of format 1 would have missed.
    pub fn holds_newly(&self, topic: Topic) -> bool {
        let older = self.signs_of(topic).filter(|(_, places)| places.iter().any(|it| !it.is_newer));
        self.holds(topic)
            && older.map(|(sign, _)| u32::from(sign.weight)).sum::<u32>() < u32::from(SURE)
    }

    pub fn holds(&self, topic: impl Into<Topic>) -> bool {
        let topic = topic.into();
        if topic == Cue::Money.into() && !self.holds(Cue::OtherSense) {
            return self.may_be_about_money();
        }
        if topic == Cue::Finance.into() {
            return self.weight(Cue::Money) >= 2 * u32::from(SURE);
        }
        let is_discounted = topic == Capability::HostedOperator.into() && self.is_independent();
        self.weight(topic) >= u32::from(SURE) * if is_discounted { 5 } else { 1 }
    }

    pub fn may_be_about_money(&self) -> bool {
        self.weight(Cue::Money) + self.weight(Cue::MoneyWords) >= u32::from(SURE)
    }

    /// The hosts that a general guide or client names are mostly examples. And an item that signs
    /// with its own key, and hardly names a service in its main file, uses it on the side.
    fn is_independent(&self) -> bool {
        let is_on_the_side = |main: &String| {
            let signs = self.signs_of(Capability::HostedOperator.into());
            let in_main = signs.filter(|(_, at)| at.iter().any(|it| it.evidence.file == *main));
            in_main.map(|(sign, _)| u32::from(sign.weight)).sum::<u32>() <= u32::from(SURE / 2)
        };
        self.holds(Cue::General)
            || (self.holds(Capability::PrivateKey)
                && self.main_file.as_ref().is_some_and(is_on_the_side))
    }
}
