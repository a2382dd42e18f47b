//! Splits text into simple commands. Lists, groups, loops and functions are flattened, since any
//! command in them may run. No text is refused: what is left open ends where the text does.

use super::lexer::{Dialect, Lexer, Progress, Until, arithmetic_length, placeholder_length};
use super::word::Word;

const OPENING_WORDS: &[&str] = &["!", "{", "do", "elif", "else", "if", "then", "until", "while"];
const CLOSING_WORDS: &[&str] = &["}", "done", "esac", "fi"];
/// Longer ones stand before their own beginnings.
const REDIRECTIONS: &[&str] =
    &["<<<", "<<-", "<<", "<&", "<>", "<", "&>>", "&>", ">>", ">&", ">|", ">"];

#[derive(Debug, Default)]
pub struct Script {
    /// Those in a substitution are in the word that holds it.
    pub commands: Vec<Command>,
    /// Each with its offset.
    pub comments: Vec<(usize, String)>,
    /// It nests too deep or has too many words, so not all of it was read.
    pub is_cut: bool,
    /// A rule of [`Dialect::Lenient`] applied, so a shell reads the text differently.
    pub was_lenient: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Command {
    pub offset: usize,
    /// Assignments, then the program and its arguments.
    pub words: Vec<Word>,
    pub redirections: Vec<Redirection>,
    /// It reads what the command before it prints.
    pub is_piped: bool,
    /// How many subshells end between the command before it and this one.
    pub(super) leaves: usize,
    /// How many start after those.
    pub(super) enters: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Redirection {
    Read(Word),
    Write(Word),
    /// The word after `<<<`.
    HereString(Word),
    /// The body, and its offset.
    HereDocument(Word, usize),
}

pub fn parse(text: &str, dialect: Dialect) -> Script {
    let mut progress = Progress::default();
    let commands = Lexer::new(text, dialect, &mut progress).commands(false);
    let Progress { comments, is_cut, was_lenient, .. } = progress;
    Script { commands, comments, is_cut, was_lenient }
}

impl Redirection {
    pub fn word(&self) -> &Word {
        let (Self::Read(word)
        | Self::Write(word)
        | Self::HereString(word)
        | Self::HereDocument(word, _)) = self;
        word
    }
}

impl Command {
    /// A program that is started with these arguments, and with no shell.
    pub fn of_arguments<'a>(arguments: impl IntoIterator<Item = &'a str>) -> Self {
        Self { words: arguments.into_iter().map(Word::argument).collect(), ..Self::default() }
    }

    /// The program and its arguments, without assignments and wrappers such as `sudo`.
    pub fn invocation(&self) -> &[Word] {
        super::invocation(&self.words)
    }

    /// The files that it sends its output to.
    pub fn outputs(&self) -> impl Iterator<Item = &Word> {
        self.redirections
            .iter()
            .filter(|it| matches!(it, Redirection::Write(_)))
            .map(|it| it.word())
    }

    /// The commands of each substitution in its words and redirections.
    pub fn substitutions(&self) -> Vec<&[Command]> {
        let mut found = Vec::new();
        let words = self.words.iter().chain(self.redirections.iter().map(Redirection::word));
        words.for_each(|word| word.substitutions(&mut found));
        found
    }

    fn starts_with(&self, word: &str) -> bool {
        self.words.first().is_some_and(|first| first == word)
    }
}

/// A here-document whose body starts on the next line.
struct Awaited {
    /// The places of its command in the list, and of it in the command.
    place: (usize, usize),
    delimiter: String,
    is_quoted: bool,
    strips_tabs: bool,
}

#[derive(Default)]
struct List {
    commands: Vec<Command>,
    current: Command,
    awaited: Vec<Awaited>,
    open_subshells: usize,
    open_cases: usize,
    /// The words up to the next `)` are the patterns of a `case`.
    in_patterns: bool,
    /// Inside `[[ … ]]`, where operators only compare.
    in_test: bool,
    /// A group or a loop has just ended, so a redirection belongs to it.
    after_group: bool,
}

impl List {
    fn end_command(&mut self) {
        (self.in_test, self.after_group) = (false, false);
        if !self.current.words.is_empty() || !self.current.redirections.is_empty() {
            self.current.words.shrink_to_fit();
            self.commands.push(std::mem::take(&mut self.current));
        }
    }

    fn add(&mut self, word: Word, is_bare: bool, offset: usize) {
        let is_first = self.current.words.is_empty();
        match word.as_str() {
            "esac" if is_bare && is_first => {
                self.open_cases = self.open_cases.saturating_sub(1);
                (self.in_patterns, self.after_group) = (false, true);
                return;
            }
            // Patterns are kept as arguments of `case`, since a substitution in one runs.
            _ if self.in_patterns && is_first => self.current.words.push(Word::literal("case")),
            _ if self.in_patterns || !is_bare => {}
            text if is_first && OPENING_WORDS.contains(&text) => return,
            text if is_first && CLOSING_WORDS.contains(&text) => return self.after_group = true,
            "{" if self.current.starts_with("function") => return self.current.words.clear(),
            "{" if self.current.starts_with("time") => return,
            "[[" if is_first => self.in_test = true,
            "]]" => self.in_test = false,
            "in" if self.current.words.len() == 2 && self.current.starts_with("case") => {
                self.end_command();
                (self.in_patterns, self.open_cases) = (true, self.open_cases + 1);
                return;
            }
            _ => {}
        }
        if is_first {
            self.current.offset = offset;
        }
        self.current.words.push(word);
    }

    fn leave_subshell(&mut self) {
        self.end_command();
        if self.open_subshells > 0 {
            self.open_subshells -= 1;
            match self.current.enters {
                0 => self.current.leaves += 1,
                _ => self.current.enters -= 1,
            }
        }
        self.after_group = true;
    }
}

impl Lexer<'_, '_> {
    /// Reads to the end of the text, or in a substitution past the `)` that ends it.
    pub(super) fn commands(&mut self, is_substitution: bool) -> Vec<Command> {
        let mut list = List::default();
        while let Some((c, next)) = self.peek() {
            match (c, next) {
                _ if self.is_blank(c) => self.at += c.len_utf8(),
                ('\\' | '`', Some('\n')) if self.eat_continuation() => {}
                ('#', _) => {
                    let comment = self.rest().split('\n').next().unwrap_or_default();
                    self.progress.comments.push((self.offset + self.at, comment.to_owned()));
                    self.at += comment.len();
                    self.count();
                }
                ('\n', _) => {
                    self.at += 1;
                    // A pattern ends on its own line, so these words were none.
                    list.in_patterns &= list.current.words.is_empty();
                    list.end_command();
                    self.here_documents(&mut list);
                }
                ('&' | '|' | '(' | ')' | '<' | '>', _) if list.in_test && next != Some('(') => {
                    self.at += 1
                }
                ('(' | '|', _) if list.in_patterns => self.at += 1,
                (')', _) if list.in_patterns => {
                    self.at += 1;
                    list.end_command();
                    list.in_patterns = false;
                }
                (')', _) => {
                    self.at += 1;
                    if is_substitution && list.open_subshells == 0 {
                        break;
                    }
                    list.leave_subshell();
                }
                ('(', _) => self.parenthesis(&mut list),
                ('<' | '>' | '&' | '0'..='9', _) if self.redirection(&mut list) => {}
                (';' | '&' | '|', _) => {
                    let ends_branch = self.eat(";;&") || self.eat(";;") || self.eat(";&");
                    let is_long = ends_branch || self.eat("&&") || self.eat("||");
                    if !is_long && !self.eat("|&") {
                        self.at += 1;
                    }
                    list.end_command();
                    list.current.is_piped = c == '|' && !is_long;
                    list.in_patterns = ends_branch && list.open_cases > 0;
                }
                _ => self.add_word(&mut list, c),
            }
        }
        list.end_command();
        list.commands
    }

    fn add_word(&mut self, list: &mut List, first: char) {
        let start = self.at;
        match self.word() {
            Some(word) => {
                let is_bare = word == self.text[start..self.at];
                let is_prompt = list.current.words.is_empty() && matches!(&*word, "$" | "%");
                if !(is_prompt && self.is_lenient()) {
                    list.add(word, is_bare, self.offset + start);
                }
                self.count();
            }
            // An operator that nothing could read, such as `<(` past the depth limit.
            None if self.at == start => self.at += first.len_utf8(),
            None => {}
        }
    }

    /// Arithmetic, the `()` of a function, or a subshell.
    fn parenthesis(&mut self, list: &mut List) {
        let offset = self.offset + self.at;
        let is_definition = list.current.words.len() == 1 || list.current.starts_with("function");
        if let Some(length) = arithmetic_length(self.rest()) {
            list.add(Word::literal("test"), false, offset);
            list.add(self.arithmetic(length), false, offset);
            list.end_command();
            self.count();
        } else if is_definition && list.current.words.iter().all(Word::is_literal) && self.eat("()")
        {
            list.current.words.clear();
        } else {
            self.at += 1;
            list.end_command();
            list.open_subshells += 1;
            list.current.enters += 1;
        }
    }

    /// Reads the redirection that starts here, if one does.
    fn redirection(&mut self, list: &mut List) -> bool {
        let (start, rest) = (self.at, self.rest());
        let rest = &rest[rest.bytes().take(3).take_while(u8::is_ascii_digit).count()..];
        let Some(operator) = REDIRECTIONS.iter().copied().find(|it| rest.starts_with(it)) else {
            return false;
        };
        let is_substitution = rest.starts_with("<(") || rest.starts_with(">(");
        let is_text = rest.starts_with(">=") || placeholder_length(rest).is_some();
        let is_argument = operator.starts_with('&') && rest.len() < self.rest().len();
        if is_substitution || is_argument || (is_text && self.is_lenient()) {
            return false;
        }
        self.at = self.text.len() - rest.len() + operator.len();
        let is_alone = list.current.words.is_empty();
        // In a document, `>` at the start is a prompt or a quotation.
        if is_alone && !list.after_group && operator.starts_with('>') && self.is_lenient() {
            return true;
        }
        while self.eat(" ") || self.eat("\t") || self.eat_continuation() {}
        let target_start = self.at;
        let Some(target) = self.word() else { return true };
        let is_number = target.starts_with(|c: char| c.is_ascii_digit());
        let (index, command) = match list.commands.len().checked_sub(1) {
            Some(last) if is_alone && list.after_group => (last, &mut list.commands[last]),
            _ => (list.commands.len(), &mut list.current),
        };
        if command.words.is_empty() {
            command.offset = self.offset + start;
        }
        command.redirections.extend(match operator {
            "<&" => None,
            ">&" if is_number || target == *"-" => None,
            "<" | "<>" => Some(Redirection::Read(target)),
            "<<<" => Some(Redirection::HereString(target)),
            // In a document, `1 << 8` is a shift.
            "<<" if is_number && self.is_lenient() => None,
            "<<" | "<<-" => {
                list.awaited.push(Awaited {
                    place: (index, command.redirections.len()),
                    is_quoted: target != self.text[target_start..self.at],
                    delimiter: target.text,
                    strips_tabs: operator == "<<-",
                });
                Some(Redirection::HereDocument(Word::default(), 0))
            }
            _ => Some(Redirection::Write(target)),
        });
        self.count();
        true
    }

    fn here_documents(&mut self, list: &mut List) {
        for awaited in std::mem::take(&mut list.awaited) {
            let (start, mut end) = (self.at, self.at);
            for line in self.rest().split_inclusive('\n') {
                self.at += line.len();
                let text = line.trim_end_matches(['\n', '\r']);
                let text = if awaited.strips_tabs { text.trim_start_matches('\t') } else { text };
                if text == awaited.delimiter
                    || (text.trim() == awaited.delimiter && self.is_lenient())
                {
                    break;
                }
                end = self.at;
            }
            let (text, mut body) = (&self.text[start..end], Word::default());
            match awaited.is_quoted {
                true => body.text += text,
                false => self.nested(text, start).quoted(&mut body, Until::TextEnds),
            }
            let command = list.commands.get_mut(awaited.place.0);
            if let Some(slot) = command.and_then(|it| it.redirections.get_mut(awaited.place.1)) {
                *slot = Redirection::HereDocument(body, self.offset + start);
            }
        }
    }
}
