//! The rule files, read the first time that something is scanned.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::ops::Range;
use std::sync::LazyLock;

use super::Token;
use super::pattern::{Step, Words, fit};
use crate::scan::facts::{Needs, Sign, Topic};
use crate::util::words::{Word, word_enum};

const FILES: &[&str] = &[
    include_str!("../data/words.rules"),
    include_str!("../data/behaviour.rules"),
    include_str!("../data/machine.rules"),
    include_str!("../data/funds.rules"),
    include_str!("../data/operators.rules"),
    include_str!("../data/modes.rules"),
];
/// The rules that the scanner which wrote format 1 locks did not have.
const NEWER: &str = include_str!("../data/newer.rules");

pub static BOOK: LazyLock<Book> = LazyLock::new(Book::read);

/// 0 stands for every word that no rule has.
pub type WordId = u16;

word_enum! {
    /// The kind of text that a rule is for.
    Scope {
        /// The item's name and description.
        About = "about",
        /// The prose of the main file.
        Main = "main",
        Prose = "prose",
        Heading = "heading",
        /// Code within prose, and lines of a fence that are no commands.
        Span = "span",
        /// One simple command.
        Shell = "shell",
        /// The subcommands of a program that is no everyday one, unless they only look.
        Verb = "verb",
        /// Source code, without its comments.
        Code = "code",
        /// Source code in a file that ships with the item.
        Script = "script",
        /// Frontmatter and configuration.
        Data = "data",
        /// One name in `allowed-tools`.
        Tool = "tool",
    }
}

impl Scope {
    fn bit(self) -> u16 {
        1 << self as u16
    }

    /// Its own rules apply, and those of the scope that it is a case of.
    fn mask(self) -> u16 {
        match self {
            Self::About | Self::Main => self.bit() | Self::Prose.bit(),
            Self::Script => self.bit() | Self::Code.bit(),
            _ => self.bit(),
        }
    }
}

struct Rule {
    sign: Sign,
    scopes: u16,
    steps: Vec<Step>,
    has_name: bool,
}

pub struct Match {
    pub sign: Sign,
    pub offset: usize,
    /// Empty unless the phrase has a name in it.
    pub name: Range<usize>,
}

/// The sets that the code itself consults.
#[derive(Default)]
pub struct Grammar {
    pub lead: Words,
    pub prohibition: Words,
    pub denial: Words,
    pub auxiliary: Words,
    pub condition: Words,
    pub contrast: Words,
    pub resumption: Words,
}

/// FNV-1a. The keys are the book's own, so content cannot make them collide.
struct Fnv(u64);

impl Default for Fnv {
    fn default() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }
}

impl Hasher for Fnv {
    fn write(&mut self, bytes: &[u8]) {
        for byte in bytes {
            self.0 = (self.0 ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3);
        }
    }

    fn write_usize(&mut self, _length: usize) {}

    fn finish(&self) -> u64 {
        self.0
    }
}

#[derive(Default)]
pub struct Book {
    ids: HashMap<Vec<u8>, WordId, BuildHasherDefault<Fnv>>,
    sets: HashMap<&'static str, Words, BuildHasherDefault<Fnv>>,
    rules: Vec<Rule>,
    /// How many of them are not from [`NEWER`].
    older_rules: usize,
    /// For each word, the rules that can start with it.
    starts: Vec<Vec<usize>>,
    pub grammar: Grammar,
    /// What could not be read. A test keeps this empty.
    mistakes: Vec<&'static str>,
}

impl Book {
    pub fn id(&self, word: &[u8]) -> WordId {
        self.ids.get(word).copied().unwrap_or(0)
    }

    /// Whether `word`, in lower case, is in the set of this name.
    pub fn lists(&self, set: &str, word: &str) -> bool {
        self.sets.get(set).is_some_and(|words| words.has(self.id(word.as_bytes())))
    }

    pub fn lists_any(&self, set: &str, tokens: &[Token]) -> bool {
        self.sets.get(set).is_some_and(|words| tokens.iter().any(|it| words.has(it.word)))
    }

    /// The tokens that are in the set of this name.
    pub fn listed<'t>(
        &'t self,
        set: &str,
        tokens: &'t [Token],
    ) -> impl Iterator<Item = &'t Token> + use<'t> {
        let words = self.sets.get(set);
        tokens
            .iter()
            .filter(move |it| it.word != 0 && words.is_some_and(|words| words.has(it.word)))
    }

    pub fn is_newer(&self, sign: &Sign) -> bool {
        sign.rule > self.older_rules
    }

    /// Whether a rule of any scope finds the name of a skill.
    pub fn names_a_skill(&self, text: &str, tokens: &[Token]) -> bool {
        tokens.iter().enumerate().any(|(at, token)| {
            let rules = self.starts[usize::from(token.word)].iter().map(|rule| &self.rules[*rule]);
            let mut naming = rules.filter(|rule| rule.has_name);
            naming.any(|rule| fit(&rule.steps, tokens, at, text).is_some())
        })
    }

    pub fn each_match(
        &self,
        scope: Scope,
        text: &str,
        tokens: &[Token],
        mut take: impl FnMut(Match),
    ) {
        let mask = scope.mask();
        for (at, token) in tokens.iter().enumerate().filter(|(_, it)| !it.is_negated) {
            let rules = self.starts[usize::from(token.word)].iter().map(|rule| &self.rules[*rule]);
            for rule in rules.filter(|rule| rule.scopes & mask != 0) {
                if let Some(name) = fit(&rule.steps, tokens, at, text) {
                    take(Match { sign: rule.sign, offset: token.start, name });
                }
            }
        }
    }

    fn read() -> Self {
        let mut book = Self { starts: vec![Vec::new()], ..Self::default() };
        FILES.iter().for_each(|file| book.read_file(file));
        book.older_rules = book.rules.len();
        book.read_file(NEWER);
        let set = |name| book.sets.get(name).cloned().unwrap_or_default();
        book.grammar = Grammar {
            lead: set("lead"),
            prohibition: set("prohibition"),
            denial: set("denial"),
            auxiliary: set("auxiliary"),
            condition: set("condition"),
            contrast: set("contrast"),
            resumption: set("resumption"),
        };
        book
    }

    fn read_file(&mut self, file: &'static str) {
        let mut section = None;
        for line in file.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
            let understood = match line.split_at(1) {
                ("$", rest) => self.define(rest),
                ("[", rest) => heading(rest).map(|sign| section = Some(sign)),
                _ => section.and_then(|sign| self.add(sign, line)),
            };
            self.mistakes.extend(understood.is_none().then_some(line));
        }
    }

    fn define(&mut self, line: &'static str) -> Option<()> {
        let (name, list) = line.split_once(" = ")?;
        let earlier = self.sets.remove(name).unwrap_or_default();
        let words = self.words(earlier, list.split(' '))?;
        self.sets.insert(name, words);
        Some(())
    }

    fn add(&mut self, section: Sign, line: &str) -> Option<()> {
        let mut parts = line.split_whitespace();
        let sign =
            Sign { weight: parts.next()?.parse().ok()?, rule: self.rules.len() + 1, ..section };
        let scopes = parts.next()?.split(',').map(|word| Scope::from_word(word).map(Scope::bit));
        let scopes = scopes.sum::<Option<u16>>()?;
        let steps = parts.map(|part| self.step(part)).collect::<Option<Vec<_>>>()?;
        let first = steps.iter().find_map(|step| match step {
            Step::Word(words) => Some(Some(words)),
            Step::Optional(_) | Step::Gap(_) | Step::Name => Some(None),
            _ => None,
        })??;
        first.0.iter().for_each(|word| self.starts[usize::from(*word)].push(self.rules.len()));
        let has_name = steps.iter().any(|it| matches!(it, Step::Name));
        self.rules.push(Rule { sign, scopes, steps, has_name });
        Some(())
    }

    fn step(&mut self, part: &str) -> Option<Step> {
        let mut words = |list: &str| self.words(Words::default(), list.split('|'));
        Some(match part {
            "^" => Step::Lead,
            "^^" => Step::First,
            "(" => Step::Call,
            "." => Step::Member,
            "_" => Step::Joined,
            "/" => Step::Apart,
            "@" => Step::Name,
            _ if part.starts_with('~') => Step::Gap(part[1..].parse().ok()?),
            _ if part.starts_with('!') => Step::NotBefore(words(&part[1..])?),
            _ if part.starts_with('-') => Step::NotNear(words(&part[1..])?),
            _ if part.starts_with('<') => Step::NotAfter(words(&part[1..])?),
            _ if part.ends_with('?') => Step::Optional(words(&part[..part.len() - 1])?),
            _ => Step::Word(words(part)?),
        })
    }

    fn words<'w>(
        &mut self,
        mut words: Words,
        list: impl Iterator<Item = &'w str>,
    ) -> Option<Words> {
        for word in list {
            if let Some(name) = word.strip_prefix('$') {
                words.0.extend(&self.sets.get(name)?.0);
            } else if let Some(stem) = word.strip_suffix('+') {
                let plural = if stem.ends_with(['s', 'h', 'x']) { "es" } else { "s" };
                words.0.extend([self.intern(stem, ""), self.intern(stem, plural)]);
                words.0.push(self.intern(stem.strip_suffix('e').unwrap_or(stem), "ing"));
            } else {
                words.0.push(self.intern(word, ""));
            }
        }
        words.0.sort_unstable();
        words.0.dedup();
        Some(words)
    }

    fn intern(&mut self, stem: &str, ending: &str) -> WordId {
        *self.ids.entry([stem.as_bytes(), ending.as_bytes()].concat()).or_insert_with(|| {
            self.starts.push(Vec::new());
            (self.starts.len() - 1) as WordId
        })
    }
}

/// `TOPIC if TOPIC unless TOPIC] WHAT`, with any of the conditions.
fn heading(line: &'static str) -> Option<Sign> {
    let (topics, what) = line.split_once("] ")?;
    let words = Vec::from_iter(topics.split(' '));
    let mut needs = Needs::default();
    for (at, condition) in words[1..].chunks(2).enumerate() {
        let [joint @ ("if" | "unless"), topic] = condition else { return None };
        *needs.get_mut(at)? = Some((Topic::from_word(topic)?, *joint == "if"));
    }
    Some(Sign { topic: Topic::from_word(words[0])?, weight: 0, rule: 0, needs, what })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_line_of_the_rule_files_is_understood() {
        assert_eq!(BOOK.mistakes, [""; 0]);
    }

    #[test]
    fn no_topic_is_a_condition_of_itself() {
        let needed_by = |topic: &Topic| {
            let rules = BOOK.rules.iter().filter(|rule| rule.sign.topic == *topic);
            Vec::from_iter(rules.flat_map(|rule| rule.sign.needs).flatten().map(|(it, _)| it))
        };
        let mut topics = BTreeSet::from_iter(BOOK.rules.iter().map(|rule| rule.sign.topic));
        for _ in 0..topics.len() {
            topics = topics.iter().flat_map(needed_by).collect();
        }
        assert_eq!(topics, BTreeSet::new());
    }
}
