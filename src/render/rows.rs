//! Statements about a place in a file, which the terminal and Markdown both lay out.

use anstyle::Style;

use super::style::{BOLD, DIM, PLAIN, RED, YELLOW, paint};
use crate::util::text::{cut_round, visible};

/// The columns that a summary aims to stay within.
pub(super) const WIDTH: usize = 100;
const SCREEN_LINES: usize = 24;
const INDENT: usize = 4;
const MAX_NAME_CHARS: usize = 160;
const MAX_SENTENCE_CHARS: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Part {
    /// Our own words, which hold no markup.
    Words,
    /// An untrusted name.
    Name,
    /// A sentence with untrusted text somewhere in it.
    Sentence,
}

/// Words in which untrusted text is kept apart, so that each format can keep it inert.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Phrase(pub Vec<(Part, String)>);

impl Phrase {
    pub fn of(words: impl Into<String>) -> Self {
        Self::default().words(words)
    }

    pub fn words(mut self, words: impl Into<String>) -> Self {
        self.0.push((Part::Words, words.into()));
        self
    }

    pub fn name(mut self, name: &str) -> Self {
        self.0.push((Part::Name, shortened(name, MAX_NAME_CHARS)));
        self
    }

    pub fn sentence(mut self, sentence: &str) -> Self {
        self.0.push((Part::Sentence, cut_round(&visible(sentence), 0, MAX_SENTENCE_CHARS)));
        self
    }

    pub fn then(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn plain(&self) -> String {
        self.0.iter().map(|(_, text)| text.as_str()).collect()
    }

    /// As many of `names` as fit in `room` columns, at least one, and how many more there are.
    pub fn names(mut self, names: &[impl AsRef<str>], room: usize) -> Self {
        let mut used = 0;
        for (at, name) in names.iter().enumerate() {
            used += name.as_ref().chars().count() + 2;
            let for_the_rest = if at + 1 < names.len() { " and 00 more".len() } else { 0 };
            if at > 0 && used + for_the_rest > room.saturating_add(2) {
                return self.words(format!(" and {} more", names.len() - at));
            }
            self = self.words(if at > 0 { ", " } else { "" }).name(name.as_ref());
        }
        self
    }

    pub fn width(&self) -> usize {
        self.0.iter().map(|(_, text)| text.chars().count()).sum()
    }

    pub fn painted(&self, names: Style) -> String {
        let style = |part: &Part| if *part == Part::Name { names } else { PLAIN };
        self.0.iter().map(|(part, text)| paint(style(part), text)).collect()
    }
}

/// Without its middle, since the end of a host or a path says most.
fn shortened(name: &str, most: usize) -> String {
    let chars = Vec::from_iter(visible(name).chars());
    if chars.len() <= most {
        return String::from_iter(chars);
    }
    let (start, end) = (&chars[..most / 2], &chars[chars.len() - most / 2..]);
    String::from_iter(start.iter().chain(&['…']).chain(end))
}

#[derive(Clone, Debug, Default)]
pub(super) struct Row {
    pub is_grave: bool,
    pub phrase: Phrase,
    /// `PATH:LINE`.
    pub place: Option<String>,
    /// What stands there.
    pub text: Option<String>,
}

impl Row {
    pub fn new(is_grave: bool, phrase: Phrase) -> Self {
        Self { is_grave, phrase, place: None, text: None }
    }

    pub fn at(self, path: &str, line: usize, text: Option<&str>) -> Self {
        let text = text.map(|it| cut_round(&visible(it), 0, MAX_SENTENCE_CHARS));
        Self { place: Some(format!("{}:{line}", shortened(path, MAX_NAME_CHARS))), text, ..self }
    }

    /// One line if that fits, and else two. Our own marks start each, so that no content can pass
    /// for output, or for a CI command.
    pub fn painted(&self) -> String {
        let mark = if self.is_grave { paint(RED.bold(), "!") } else { paint(YELLOW, "-") };
        let head = format!("  {mark} {}", self.phrase.painted(BOLD));
        let Some(place) = &self.place else { return head + "\n" };
        let text = self.text.iter().map(|it| format!(" {} {}", paint(DIM, "|"), paint(PLAIN, it)));
        let tail = paint(DIM, format!("at {place}")) + &String::from_iter(text);
        format!("{head}{}{tail}\n", if self.is_one_line() { ", " } else { "\n    " })
    }

    /// The columns that its place and its text take.
    fn tail_width(&self) -> usize {
        [&self.place, &self.text].into_iter().flatten().map(|it| it.chars().count() + 3).sum()
    }

    fn is_one_line(&self) -> bool {
        self.place.is_none()
            || INDENT + self.phrase.width() + ", ".len() + self.tail_width() <= WIDTH
    }

    /// The lines that it takes on a screen, which wraps what is too wide.
    pub fn height(&self) -> usize {
        let tail = if self.is_one_line() { 0 } else { INDENT + self.tail_width() };
        (INDENT + self.phrase.width()).div_ceil(WIDTH) + tail.div_ceil(WIDTH)
    }
}

pub(super) struct Block {
    pub title: &'static str,
    /// The worst first.
    pub rows: Vec<Row>,
}

/// How many rows of each block fit on a screen that has `other_lines` too, beside the titles and
/// the shell's prompt. The blocks take turns, and each keeps one row.
pub(super) fn share(blocks: &[Block], other_lines: usize, height: fn(&Row) -> usize) -> Vec<usize> {
    let mut room = SCREEN_LINES.saturating_sub(other_lines + blocks.len() + 1);
    let mut counts = vec![0; blocks.len()];
    for turn in 0..SCREEN_LINES {
        for (block, count) in blocks.iter().zip(&mut counts).filter(|(_, count)| **count == turn) {
            if let Some(row) = block.rows.get(turn).filter(|it| turn == 0 || height(it) <= room) {
                (room, *count) = (room.saturating_sub(height(row)), turn + 1);
            }
        }
    }
    counts
}

impl Block {
    /// Such as " (3 of 12)", if only the first `count` rows are shown.
    pub fn part(&self, count: usize) -> String {
        if count < self.rows.len() {
            format!(" ({count} of {})", self.rows.len())
        } else {
            String::new()
        }
    }

    pub fn painted(&self, count: usize) -> String {
        let title = format!("{}{}\n", paint(BOLD, self.title), paint(DIM, self.part(count)));
        title + &String::from_iter(self.rows[..count].iter().map(Row::painted))
    }
}

/// For each of `keys`, how many equal ones stand before it. Sorting by that keeps many of one sort
/// from crowding out the only one of another.
pub(super) fn repeats<K: std::hash::Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut counts = std::collections::HashMap::new();
    keys.map(|key| *counts.entry(key).and_modify(|it| *it += 1).or_insert(0)).collect()
}
