//! The state of a reading, and the ways in which it records what it sees.

use std::collections::{HashMap, HashSet};

use super::download::Download;
use super::sentence::Lead;
use crate::model::capability::Capability;
use crate::scan::facts::{Cue, DOUBT, Facts, Names, Needs, SURE, Sighting, Sign, Topic};
use crate::scan::hosts::{self, Role, Url};
use crate::scan::phrase::{BOOK, Scope, Token, tokenize};
use crate::scan::routes::{Condition, Route, TargetType};
use crate::scan::{Evidence, Service, Source};
use crate::syntax::shell::Dialect;

/// Bounds each list of a result.
pub const MAX_LISTED: usize = 1000;
const MAX_SIGHTINGS: usize = 3;

/// How a text uses a web address.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    Mentioned,
    Called,
}

pub struct Reader {
    pub facts: Facts,
    pub file: String,
    /// It is the file that an agent loads first.
    pub is_main: bool,
    /// It is a program of the item's own, and no example.
    pub is_script: bool,
    /// The text only tells of what it names, so it can raise doubt and no more.
    pub is_aside: bool,
    /// Only nearby words make it an aside, and none of them forbids it. Its hosts and packages count.
    pub is_unforbidden: bool,
    /// It is a fence of source code or settings that the text does not say to run.
    pub is_sample: bool,
    pub lead: Lead,
    /// The `name` in the file's frontmatter.
    pub stated_name: Option<String>,
    /// For a skill, command or agent inside the item: whether it names a skill so far.
    pub names_a_skill: Option<bool>,
    pub source: Source,
    /// A shell gets its commands just as they are written, which is not so in a document.
    pub is_run: bool,
    /// What is being read was not read by the scanner that wrote format 1 locks.
    pub is_newer: bool,
    pub dialect: Dialect,
    /// How deep in commands within commands.
    pub depth: usize,
    pub parsed_bytes: usize,
    pub downloads: Vec<Download>,
    /// Shell variables that hold an address.
    pub addresses: HashMap<String, String>,
    /// Shell variables that hold what was fetched, and from where.
    pub fetches: HashMap<String, String>,
    /// Shell variables that the script has set itself.
    pub own_variables: HashSet<String>,
    /// The container images that the item builds itself.
    pub own_images: HashSet<String>,
}

impl Default for Reader {
    fn default() -> Self {
        Self {
            facts: Facts::default(),
            file: String::new(),
            is_main: false,
            is_script: false,
            is_aside: false,
            is_unforbidden: false,
            is_sample: false,
            lead: Lead::default(),
            stated_name: None,
            names_a_skill: None,
            source: Source::Extracted,
            is_run: false,
            is_newer: false,
            dialect: Dialect::Lenient,
            depth: 0,
            parsed_bytes: 0,
            downloads: Vec::new(),
            addresses: HashMap::new(),
            fetches: HashMap::new(),
            own_variables: HashSet::new(),
            own_images: HashSet::new(),
        }
    }
}

/// Turns the offsets of a text into lines.
pub struct Lines {
    first: usize,
    ends: Vec<usize>,
}

impl Lines {
    pub fn of(text: &str, first: usize) -> Self {
        Self { first, ends: text.match_indices('\n').map(|(at, _)| at).collect() }
    }

    pub fn at(&self, offset: usize) -> usize {
        self.first + self.ends.partition_point(|end| *end < offset)
    }
}

impl Reader {
    pub fn enter(&mut self, file: &str, is_main: bool, is_aside: bool) {
        file.clone_into(&mut self.file);
        (self.is_main, self.is_aside, self.is_script) = (is_main, is_aside, false);
        if is_main {
            self.facts.main_file = Some(file.to_owned());
        }
        self.addresses.clear();
        self.fetches.clear();
        self.own_variables.clear();
        (self.stated_name, self.names_a_skill) = (None, None);
    }

    pub fn finish(mut self) -> Facts {
        self.settle_downloads();
        self.facts.settle();
        self.facts
    }

    pub fn evidence(&self, line: usize, what: &str) -> Evidence {
        Evidence { file: self.file.clone(), line, what: what.to_owned() }
    }

    pub fn give_up(&mut self, line: usize, why: &str) {
        let unread = &self.facts.unread;
        if unread.len() < MAX_LISTED && unread.last().is_none_or(|last| last.file != self.file) {
            self.facts.unread.push(self.evidence(line, why));
        }
    }

    pub fn aside_if(&mut self, is_aside: bool, read: impl FnOnce(&mut Self)) {
        let before = (self.is_aside, self.is_unforbidden);
        self.is_aside |= is_aside;
        self.is_unforbidden &= !is_aside;
        read(self);
        (self.is_aside, self.is_unforbidden) = before;
    }

    /// For words such as "related" or "unsafe", which an author could put beside any command.
    pub fn doubted_if(&mut self, is_doubted: bool, read: impl FnOnce(&mut Self)) {
        let before = (self.is_aside, self.is_unforbidden);
        self.is_unforbidden |= is_doubted && !self.is_aside;
        self.is_aside |= is_doubted;
        read(self);
        (self.is_aside, self.is_unforbidden) = before;
    }

    pub fn is_forbidden(&self) -> bool {
        self.is_aside && !self.is_unforbidden
    }

    /// Adds a host, a secret or a grant to the list that `pick` picks.
    pub fn list(
        &mut self,
        pick: fn(&mut Facts) -> &mut Names,
        name: &str,
        line: usize,
        what: &str,
    ) {
        if pick(&mut self.facts).contains_key(name) {
            return;
        }
        if pick(&mut self.facts).len() >= MAX_LISTED {
            return self.give_up(line, "it names over 1,000 hosts, secrets or grants");
        }
        let evidence = self.evidence(line, what);
        pick(&mut self.facts).insert(name.to_owned(), evidence);
    }

    pub fn newer_if<T>(&mut self, is_newer: bool, read: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.is_newer;
        self.is_newer |= is_newer;
        let result = read(self);
        self.is_newer = before;
        result
    }

    pub fn as_run(&mut self, is_run: bool, read: impl FnOnce(&mut Self)) {
        let before = std::mem::replace(&mut self.is_run, is_run);
        read(self);
        self.is_run = before;
    }

    pub fn sourced(&mut self, source: Source, read: impl FnOnce(&mut Self)) {
        let before = std::mem::replace(&mut self.source, source);
        read(self);
        self.source = before;
    }

    pub fn note(&mut self, topic: impl Into<Topic>, weight: u8, line: usize, what: &'static str) {
        self.sight(
            Sign { topic: topic.into(), weight, rule: 0, needs: Needs::default(), what },
            line,
        );
    }

    fn sight(&mut self, mut sign: Sign, line: usize) {
        if self.is_aside {
            if sign.weight < SURE {
                return;
            }
            sign.weight = DOUBT;
        }
        let places = self.facts.signs.entry(sign).or_default();
        let is_new =
            |last: &Sighting| last.evidence.line != line || last.evidence.file != self.file;
        // The scanner of format 1 took more items to be about money.
        let rests_on_money = sign.needs.contains(&Some((Cue::Money.into(), false)));
        let is_newer = self.is_newer
            || rests_on_money
            || BOOK.is_newer(&sign)
            || sign.what == super::files::DESTROYS;
        // A sighting that is not listed still shows that the older scanner saw the sign.
        places.iter_mut().for_each(|it| it.is_newer &= is_newer);
        if places.len() < MAX_SIGHTINGS && places.last().is_none_or(is_new) {
            let evidence = Evidence { file: self.file.clone(), line, what: sign.what.to_owned() };
            places.push(Sighting {
                source: self.source,
                is_newer,
                order: self.facts.sightings,
                evidence,
            });
            self.facts.sightings += 1;
        }
    }

    /// Applies the rules of `scope` to a text that is no prose.
    pub fn phrases(&mut self, scope: Scope, text: &str, line: usize) {
        self.phrases_in(scope, text, &tokenize(text, false), line);
    }

    pub fn phrases_in(&mut self, scope: Scope, text: &str, tokens: &[Token], line: usize) {
        if self.names_a_skill == Some(false) {
            self.names_a_skill = Some(BOOK.names_a_skill(text, tokens));
        }
        let mut lines = None;
        BOOK.each_match(scope, text, tokens, |found| {
            let line = lines.get_or_insert_with(|| Lines::of(text, line)).at(found.offset);
            let name = &text[found.name.clone()];
            let is_marked = text[..found.name.start].ends_with(['`', '[', '/']);
            if name.is_empty() {
                self.sight(found.sign, line)
            } else if text[..found.name.start].ends_with("`/")
                && found.sign.weight > DOUBT
                && name.contains('-')
            {
                // A slash command is a skill by another name.
                self.route(name, Sign { weight: SURE, ..found.sign }, line)
            } else if is_marked || found.sign.weight >= SURE {
                self.route(name, found.sign, line)
            }
        });
    }

    /// A hand-off to `name`. Skills of one family share a prefix, which makes a likely one sure.
    fn route(&mut self, name: &str, mut sign: Sign, line: usize) {
        let own = self.facts.name.as_deref().unwrap_or_default();
        let is_tool = ["-cli", "-mcp", "-sdk"].iter().any(|ending| name.ends_with(ending));
        let is_unlikely = sign.weight < SURE && (is_tool || !name.contains('-'));
        if own == name || is_unlikely || BOOK.lists("program", name) {
            return;
        }
        if sign.weight > DOUBT && own.split('-').next() == name.split('-').next() {
            sign.weight = SURE;
        }
        self.sight(sign, line);
        let routes = &self.facts.routes;
        let is_new = routes.len() < MAX_LISTED && routes.iter().all(|route| route.target != name);
        if is_new && sign.weight >= SURE && !self.is_aside {
            self.facts.routes.push(Route {
                target_type: TargetType::Skill,
                target: name.to_owned(),
                condition: Condition::Always,
                evidence: self.evidence(line, "hands work to this skill"),
                resolved: None,
            });
        }
    }

    pub fn addresses_in(&mut self, text: &str, line: usize, usage: Usage) {
        let mut lines = None;
        for (offset, url) in hosts::urls(text).filter(|(at, _)| !hosts::is_identifier(text, *at)) {
            let line = lines.get_or_insert_with(|| Lines::of(text, line)).at(offset);
            self.address(&url, line, usage);
        }
    }

    pub fn address(&mut self, url: &Url<'_>, line: usize, usage: Usage) {
        let listed = hosts::look_up(&url.host);
        let role = listed.map(|(role, _)| role);
        if !url.is_public()
            || url.is_page()
            || url.path.contains("/releases")
            || role == Some(Role::Neutral)
        {
            return;
        }
        let is_node = role == Some(Role::Interchangeable) || url.is_node();
        let (weight, what) = match (url.is_endpoint(), usage) {
            _ if is_node => {
                return self.service(url, true, line, "names a node that another could replace");
            }
            (true, Usage::Called) => {
                (if self.is_main || self.is_script { SURE } else { 8 }, "calls a hosted API")
            }
            (false, Usage::Called) if role == Some(Role::Operator) => {
                (if self.is_main || self.is_script { SURE } else { 8 }, "calls an operator's host")
            }
            (true, Usage::Mentioned) => (if self.is_main { 8 } else { 4 }, "names a hosted API"),
            (false, Usage::Called) => (if self.is_main { 6 } else { 3 }, "calls a remote host"),
            (false, Usage::Mentioned) => return,
        };
        self.note(Capability::HostedOperator, weight, line, what);
        self.note(Cue::Tooling, SURE, line, what);
        self.service(url, false, line, what);
    }

    pub fn service(&mut self, url: &Url<'_>, interchangeable: bool, line: usize, what: &str) {
        let services = &self.facts.services;
        if self.is_aside || services.len() >= MAX_LISTED || services.contains_key(&url.host) {
            return;
        }
        let listed = hosts::look_up(&url.host).filter(|(role, _)| *role != Role::Neutral);
        let (host, operator) = (url.host.clone(), listed.map(|(_, name)| name));
        let service =
            Service { host, operator, interchangeable, evidence: self.evidence(line, what) };
        self.facts.services.insert(url.host.clone(), service);
    }
}
