//! Splits shell text into simple commands. It accepts what documentation shows and no grammar
//! does: placeholders in angle brackets, stray quotes, PowerShell.

use std::ops::Range;

use crate::util::paths;

/// Words that stand before the program without being it.
const PREFIXES: &[&str] = &[
    "!", "$", "%", "{", "do", "elif", "else", "env", "exec", "if", "nohup", "sudo", "then", "time",
    "timeout", "until", "while", "wsl", "wsl.exe", "xargs",
];

#[derive(Debug, Default)]
pub struct Command {
    pub offset: usize,
    /// With quotes removed and nothing expanded.
    pub words: Vec<String>,
    /// The targets of `>` and `>>`.
    pub outputs: Vec<String>,
    /// It reads what the command before it prints.
    pub is_piped: bool,
}

#[derive(Default)]
pub struct Script {
    pub commands: Vec<Command>,
    /// The insides of `$(…)`, `<(…)` and backticks.
    pub substitutions: Vec<Range<usize>>,
    pub heredocs: Vec<Range<usize>>,
    pub comments: Vec<Range<usize>>,
}

pub fn assignment(word: &str) -> Option<(&str, &str)> {
    let is_name = |name: &str| name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_');
    word.split_once('=').filter(|(name, _)| !name.is_empty() && is_name(name))
}

/// A program's name, without its folder and in lower case.
pub fn program_name(word: &str) -> String {
    let name = paths::file_name(word).rsplit('\\').next().unwrap_or(word).to_ascii_lowercase();
    let name = name.strip_suffix(".exe").or(name.strip_suffix(".cmd")).unwrap_or(&name);
    let bare = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    if matches!(bare, "python" | "pip") { bare } else { name }.to_owned()
}

impl Command {
    /// The program and its arguments.
    pub fn invocation(&self) -> &[String] {
        let is_prefix = |(at, word): &(usize, &String)| {
            PREFIXES.contains(&word.as_str())
                || assignment(word).is_some()
                || (*at > 0 && word.starts_with(|c: char| c == '-' || c.is_ascii_digit()))
                || (*at > 0 && self.words[at - 1] == "-u")
        };
        &self.words[self.words.iter().enumerate().take_while(is_prefix).count()..]
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Expected {
    #[default]
    Word,
    Output,
    Delimiter,
}

#[derive(Default)]
struct Splitter<'t> {
    text: &'t str,
    at: usize,
    script: Script,
    command: Command,
    word: String,
    expected: Expected,
    delimiter: Option<String>,
}

pub fn split(text: &str) -> Script {
    let mut splitter = Splitter { text, ..Splitter::default() };
    while let Some(c) = splitter.rest().chars().next() {
        splitter.step(c);
    }
    splitter.end_command(false);
    splitter.script
}

impl<'t> Splitter<'t> {
    fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    fn line_end(&self) -> usize {
        self.rest().find('\n').map_or(self.text.len(), |end| self.at + end)
    }

    fn step(&mut self, c: char) {
        let (start, rest) = (self.at, self.rest());
        if self.command.words.is_empty() && self.word.is_empty() {
            self.command.offset = start;
        }
        self.at += c.len_utf8();
        match (c, self.rest().chars().next()) {
            ('\\' | '`', Some('\n')) => self.at += 1,
            ('\\', Some(next)) if " \"'$`;&()<>#".contains(next) => {
                self.word.push(next);
                self.at += 1;
            }
            // A table's cell has to spell a pipe like this.
            ('\\', Some('|')) => {}
            ('#', _) if self.word.is_empty() => {
                self.at = self.line_end();
                self.script.comments.push(start..self.at);
            }
            ('\'', _) => {
                let end = self.rest().find('\'').map_or(self.at, |end| self.at + end);
                self.word += &self.text[self.at..end];
                self.at = if self.text[end..].starts_with('\'') { end + 1 } else { end };
            }
            ('"', _) => self.quoted(),
            ('$' | '<', Some('(')) | ('`', _) => self.substitution(start),
            ('<', Some('<')) => {
                self.end_word();
                let marks = rest.len() - rest.trim_start_matches(['<', '-']).len();
                self.at = start + marks;
                if !rest.starts_with("<<<") {
                    self.expected = Expected::Delimiter;
                }
            }
            ('<', Some(next))
                if !next.is_whitespace()
                    && let Some(end) = placeholder_end(rest) =>
            {
                self.word += &rest[..end];
                self.at = start + end;
            }
            ('>', next) if !self.word.ends_with(['-', '=']) && next != Some('=') => {
                if matches!(self.word.as_str(), "1" | "2") {
                    self.word.clear();
                }
                self.end_word();
                self.at += usize::from(matches!(next, Some('>' | '&')));
                if next != Some('&') && !self.command.words.is_empty() {
                    self.expected = Expected::Output;
                }
            }
            ('|', Some('|')) | ('&', Some('&')) => {
                self.at += 1;
                self.end_command(false);
            }
            ('|', _) => self.end_command(true),
            ('\n', _) => {
                let continues =
                    self.command.is_piped && self.command.words.is_empty() && self.word.is_empty();
                self.end_command(continues);
                self.heredoc();
            }
            ('&', Some(next)) if !self.word.is_empty() && next.is_alphanumeric() => {
                self.word.push(c)
            }
            ('&', Some('>')) => self.end_word(),
            (';' | '&' | '(' | ')', _) => self.end_command(false),
            _ if c.is_whitespace() => self.end_word(),
            _ => self.word.push(c),
        }
    }

    fn quoted(&mut self) {
        if !self.rest().contains('"') {
            return;
        }
        while let Some(c) = self.rest().chars().next() {
            let start = self.at;
            self.at += c.len_utf8();
            match (c, self.rest().chars().next()) {
                ('"', _) => return,
                ('\\', Some(next)) if "\"\\$`".contains(next) => {
                    self.word.push(next);
                    self.at += 1;
                }
                ('$', Some('(')) | ('`', _) => self.substitution(start),
                _ => self.word.push(c),
            }
        }
    }

    /// The word keeps it as `$(…)`, however it was spelled.
    fn substitution(&mut self, start: usize) {
        let is_backtick = self.text[start..].starts_with('`');
        self.at += usize::from(!is_backtick);
        let mut depth = 1;
        let length = self.rest().find(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            if is_backtick { c == '`' } else { depth == 0 }
        });
        let end = length.map_or(self.text.len(), |length| self.at + length);
        self.word += &format!("$({})", &self.text[self.at..end]);
        self.script.substitutions.push(self.at..end);
        self.at = self.text.len().min(end + 1);
    }

    fn heredoc(&mut self) {
        let Some(delimiter) = self.delimiter.take() else { return };
        let lines = self.rest().split_inclusive('\n');
        let length: usize = lines.take_while(|line| line.trim() != delimiter).map(str::len).sum();
        self.script.heredocs.push(self.at..self.at + length);
        self.at += length;
        self.at = self.line_end();
    }

    fn end_word(&mut self) {
        if self.word.is_empty() {
            return;
        }
        let word = std::mem::take(&mut self.word);
        match std::mem::take(&mut self.expected) {
            Expected::Word => self.command.words.push(word),
            Expected::Output => self.command.outputs.push(word),
            Expected::Delimiter => {
                self.delimiter = word.starts_with(|c: char| !c.is_ascii_digit()).then_some(word)
            }
        }
    }

    fn end_command(&mut self, is_piped: bool) {
        self.end_word();
        self.expected = Expected::Word;
        let command =
            std::mem::replace(&mut self.command, Command { is_piped, ..Command::default() });
        self.script.commands.extend((!command.words.is_empty()).then_some(command));
    }
}

/// Just past the `>` of a `<placeholder>` at the start of `text`.
fn placeholder_end(text: &str) -> Option<usize> {
    let (end, last) = text.bytes().enumerate().take(80).find(|(_, b)| matches!(b, b'>' | b'\n'))?;
    (last == b'>' && !text[..end].ends_with(' ')).then_some(end + 1)
}
