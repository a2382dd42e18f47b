//! Reads one word: its quotes, escapes and expansions.

use super::word::{Expansion, Word};

/// Of expansions within expansions. It bounds the stack, and how often a byte is copied.
const MAX_DEPTH: usize = 16;
/// Words, redirections and expansions in one text. It bounds the memory.
const MAX_PIECES: usize = 500_000;
const MAX_PLACEHOLDER_BYTES: usize = 80;
const MAX_ARITHMETIC_BYTES: usize = 256;
/// Longer ones stand before their own beginnings.
const OPERATORS: &[&str] = &[":-", ":=", ":+", ":?", "-", "=", "+", "?", "%%", "%", "##", "#"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// As bash reads it.
    Posix,
    /// Also what documents and Windows write: prompts, `<placeholders>`, arrows, unquoted
    /// addresses and version ranges, `\` in paths, `%NAME%` and `$env:NAME`.
    Lenient,
}

/// What the lexers of one text share.
#[derive(Default)]
pub(super) struct Progress {
    pieces: usize,
    pub comments: Vec<(usize, String)>,
    pub is_cut: bool,
    pub was_lenient: bool,
}

/// Where text ends in which only expansions are special.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Until {
    QuoteCloses,
    /// The body of a here-document, or of `$((…))`.
    TextEnds,
    /// The same, but a backslash escapes nothing.
    ArgumentEnds,
}

pub(super) struct Lexer<'t, 'p> {
    pub text: &'t str,
    pub at: usize,
    /// Where `text` starts in the whole text.
    pub offset: usize,
    dialect: Dialect,
    depth: usize,
    pub progress: &'p mut Progress,
}

fn name_length(text: &str) -> usize {
    text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len())
}

fn variable(name: &str) -> Expansion {
    Expansion::Variable { name: name.to_owned(), operator: "", operand: Box::default() }
}

/// The length of a `<placeholder>` at the start of `text`.
pub(super) fn placeholder_length(text: &str) -> Option<usize> {
    let inside = text.strip_prefix('<')?;
    let mut bytes = inside.bytes().take(MAX_PLACEHOLDER_BYTES);
    let end = bytes.position(|byte| matches!(byte, b'>' | b'\n'))?;
    let is_tight = !inside.starts_with([' ', '\t', '<', '(']) && !inside[..end].ends_with(' ');
    (is_tight && inside[end..].starts_with('>')).then_some(end + 2)
}

/// The length of `((…))` at the start of `text`. Two parentheses that close apart are subshells.
pub(super) fn arithmetic_length(text: &str) -> Option<usize> {
    let (inside, mut open) = (text.strip_prefix("((")?, 1);
    let end = inside.bytes().take(MAX_ARITHMETIC_BYTES).position(|byte| {
        open = open + usize::from(byte == b'(') - usize::from(byte == b')');
        open == 0 || open > MAX_DEPTH
    })?;
    inside[end..].starts_with("))").then_some(end + 4)
}

impl<'t, 'p> Lexer<'t, 'p> {
    pub fn new(text: &'t str, dialect: Dialect, progress: &'p mut Progress) -> Self {
        Self { text, at: 0, offset: 0, dialect, depth: 0, progress }
    }

    /// For a piece of text that stands at `at`, and is read by itself.
    pub fn nested<'n>(&mut self, text: &'n str, at: usize) -> Lexer<'n, '_> {
        let (offset, dialect, depth) = (self.offset + at, self.dialect, self.depth + 1);
        Lexer { text, at: 0, offset, dialect, depth, progress: self.progress }
    }

    pub fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    /// The next character, and the one after it.
    pub fn peek(&self) -> Option<(char, Option<char>)> {
        let mut chars = self.rest().chars();
        Some((chars.next()?, chars.next()))
    }

    pub fn eat(&mut self, start: &str) -> bool {
        let is_there = self.rest().starts_with(start);
        self.at += if is_there { start.len() } else { 0 };
        is_there
    }

    fn take(&mut self, length: usize) -> &'t str {
        self.at += length;
        &self.text[self.at - length..self.at]
    }

    /// Whether a lenient rule may apply. Ask last, since a yes records that one did.
    pub fn is_lenient(&mut self) -> bool {
        self.progress.was_lenient |= self.dialect == Dialect::Lenient;
        self.dialect == Dialect::Lenient
    }

    /// Counts one more piece, and skips the rest of a text that has too many.
    pub fn count(&mut self) {
        self.progress.pieces += 1;
        if self.progress.pieces > MAX_PIECES {
            (self.at, self.progress.is_cut) = (self.text.len(), true);
        }
    }

    pub fn is_blank(&mut self, c: char) -> bool {
        matches!(c, ' ' | '\t' | '\r') || (c != '\n' && c.is_whitespace() && self.is_lenient())
    }

    /// Skips the mark that joins a line to the next. PowerShell's is a backtick.
    pub fn eat_continuation(&mut self) -> bool {
        self.eat("\\\n") || (self.rest().starts_with("`\n") && self.is_lenient() && self.eat("`\n"))
    }

    /// Reads up to the next blank or operator. `None` if no word is there.
    pub fn word(&mut self) -> Option<Word> {
        let (mut word, mut is_quoted) = (Word::default(), false);
        let (mut has_wildcard, mut in_brackets, mut in_braces) = (false, false, false);
        let mut has_choices = false;
        while let Some((c, next)) = self.peek() {
            match (c, next) {
                ('\\' | '`', Some('\n')) if self.eat_continuation() => {}
                // A table's cell has to spell a pipe like this.
                ('\\', Some('|')) if self.is_lenient() => {
                    self.at += 1;
                    break;
                }
                ('\\', Some(next)) if " \"'$`;&()<>#".contains(next) || !self.is_lenient() => {
                    self.at += 1;
                    word.text += self.take(next.len_utf8());
                }
                ('\'' | '"', _) | ('$', Some('\'' | '"')) => is_quoted |= self.quote(&mut word),
                ('$' | '`' | '%', _) | ('<' | '>', Some('(')) if self.expansion(&mut word) => {}
                ('<', _)
                    if let Some(length) = placeholder_length(self.rest())
                        && self.is_lenient() =>
                {
                    word.text += self.take(length)
                }
                ('<' | '>' | '&', _) if is_inside_word(&word, c, next) && self.is_lenient() => {
                    word.text += self.take(1)
                }
                ('\n' | ';' | '&' | '|' | '(' | ')' | '<' | '>', _) => break,
                _ if self.is_blank(c) => break,
                _ => {
                    let is_wildcard = matches!(c, '*' | '?')
                        || (c == ']' && in_brackets)
                        || (c == '}' && has_choices);
                    in_brackets |= c == '[';
                    in_braces |= c == '{';
                    has_choices |= c == ',' && in_braces;
                    if is_wildcard && !std::mem::replace(&mut has_wildcard, true) {
                        word.push_expansion(self.take(1), Expansion::Wildcard);
                    } else {
                        word.text.push(c);
                        self.at += c.len_utf8();
                    }
                }
            }
        }
        (is_quoted || !word.is_empty()).then_some(word)
    }

    /// Reads any kind of quotes. One that never closes is dropped, so it hides nothing after it.
    fn quote(&mut self, word: &mut Word) -> bool {
        let has_escapes = self.eat("$");
        let mark = if self.take(1) == "'" { '\'' } else { '"' };
        let Some(length) = self.rest().find(mark) else { return false };
        match mark {
            '"' => self.quoted(word, Until::QuoteCloses),
            _ if has_escapes => self.ansi_c(word),
            _ => word.text += &self.take(length + 1)[..length],
        }
        true
    }

    pub fn quoted(&mut self, word: &mut Word, until: Until) {
        while let Some((c, next)) = self.peek() {
            match (c, next) {
                ('"', _) if until == Until::QuoteCloses => return self.at += 1,
                ('\\', Some('\n')) if until != Until::ArgumentEnds => self.at += 2,
                ('\\', Some('\\' | '$' | '`')) if until != Until::ArgumentEnds => {
                    word.text += &self.take(2)[1..]
                }
                ('\\', Some('"')) if until == Until::QuoteCloses => word.text += &self.take(2)[1..],
                ('$' | '`' | '%', _) if self.expansion(word) => {}
                _ => word.text += self.take(c.len_utf8()),
            }
        }
    }

    /// The inside of `$'…'`, whose escapes are those of C.
    fn ansi_c(&mut self, word: &mut Word) {
        let mut bytes = Vec::new();
        while let Some((c, next)) = self.peek() {
            let written = self.take(c.len_utf8());
            match (c, next) {
                ('\'', _) => break,
                ('\\', Some('0'..='7')) => bytes.extend(self.number(8, 3).map(|it| it as u8)),
                ('\\', Some(letter)) => {
                    let written = self.take(letter.len_utf8());
                    match letter {
                        'x' => bytes.extend(self.number(16, 2).map(|it| it as u8)),
                        'u' | 'U' => {
                            let code = self.number(16, if letter == 'u' { 4 } else { 8 });
                            bytes.extend(String::from_iter(code.and_then(char::from_u32)).bytes())
                        }
                        '\\' | '\'' | '"' | '?' => bytes.extend(written.bytes()),
                        _ => match "abefnrtv".find(letter) {
                            Some(at) => bytes.push(b"\x07\x08\x1b\x0c\n\r\t\x0b"[at]),
                            None => bytes.extend("\\".bytes().chain(written.bytes())),
                        },
                    }
                }
                _ => bytes.extend(written.bytes()),
            }
        }
        word.text += &String::from_utf8_lossy(&bytes);
    }

    fn number(&mut self, radix: u32, most_digits: usize) -> Option<u32> {
        let digits = self.rest().chars().take(most_digits).take_while(|c| c.is_digit(radix));
        u32::from_str_radix(self.take(digits.count()), radix).ok()
    }

    /// Reads the expansion that starts here, if one does.
    fn expansion(&mut self, word: &mut Word) -> bool {
        let (start, rest) = (self.at, self.rest());
        let expansion = match rest.as_bytes() {
            [b'`', ..] | [b'$' | b'<' | b'>', b'(', ..] | [b'$', b'{', ..]
                if self.depth >= MAX_DEPTH =>
            {
                self.progress.is_cut = true;
                return false;
            }
            [b'`', ..] => self.backticks(),
            [b'$', b'(', ..] if let Some(length) = arithmetic_length(&rest[1..]) => {
                self.at += 1;
                Expansion::Arithmetic(Box::new(self.arithmetic(length)))
            }
            [b'$' | b'<' | b'>', b'(', ..] => {
                (self.at, self.depth) = (start + 2, self.depth + 1);
                let commands = self.commands(true);
                self.depth -= 1;
                Expansion::Output(commands)
            }
            [b'$', b'{', ..] => self.braces(),
            [b'$', b'e' | b'E', b'n', b'v', b':', ..] if self.is_lenient() => {
                variable(&self.take(5 + name_length(&rest[5..]))[5..])
            }
            [b'$', b'0'..=b'9' | b'@' | b'*' | b'#' | b'?' | b'!' | b'$', ..] => {
                variable(&self.take(2)[1..])
            }
            [b'$', b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
                variable(&self.take(1 + name_length(&rest[1..]))[1..])
            }
            [b'%', b'a'..=b'z' | b'A'..=b'Z', ..]
                if let end @ 3.. = 1 + name_length(&rest[1..])
                    && rest[end..].starts_with('%')
                    && self.is_lenient() =>
            {
                variable(&self.take(end + 1)[1..end])
            }
            _ => return false,
        };
        word.push_expansion(&self.text[start..self.at], expansion);
        self.count();
        true
    }

    /// The inside of `((…))`, which is `length` bytes long.
    pub fn arithmetic(&mut self, length: usize) -> Word {
        let (mut inside, start) = (Word::default(), self.at + 2);
        let text = &self.take(length)[2..length - 2];
        self.nested(text, start).quoted(&mut inside, Until::TextEnds);
        inside
    }

    /// A shell finds the closing backtick and removes escapes before it reads what is inside.
    fn backticks(&mut self) -> Expansion {
        self.at += 1;
        let (mut inside, start) = (String::new(), self.at);
        while let Some((c, next)) = self.peek() {
            self.at += c.len_utf8();
            match (c, next) {
                ('`', _) => break,
                ('\\', Some('`' | '\\' | '$')) => inside += self.take(1),
                _ => inside.push(c),
            }
        }
        Expansion::Output(self.nested(&inside, start).commands(false))
    }

    /// `${NAME}`, perhaps with an operator. Editors also write `${env:NAME}` and `${/}`.
    fn braces(&mut self) -> Expansion {
        self.at += 2;
        if self.rest().strip_prefix("env:").is_some_and(|it| it.starts_with(char::is_alphabetic)) {
            self.at += 4;
        }
        let is_sign = self.rest().starts_with(['@', '*', '/']);
        let name = self.take(if is_sign { 1 } else { name_length(self.rest()) }).to_owned();
        // An array's first element is its value as a plain variable.
        self.eat("[0]");
        let operator = OPERATORS.iter().copied().find(|it| self.eat(it)).unwrap_or_default();
        let mut operand = Box::<Word>::default();
        self.depth += 1;
        while let Some((c, next)) = self.peek() {
            match (c, next) {
                ('}', _) => break,
                ('\n', _) if self.is_lenient() => break,
                ('\\', Some('}' | '$' | '`' | '"' | '\'' | '\\')) => {
                    operand.text += &self.take(2)[1..]
                }
                ('\'' | '"', _) => _ = self.quote(&mut operand),
                ('$' | '`', _) if self.expansion(&mut operand) => {}
                _ => operand.text += self.take(c.len_utf8()),
            }
        }
        self.depth -= 1;
        self.eat("}");
        Expansion::Variable { name, operator, operand }
    }
}

/// Whether a document means `c` as text: in `a->b`, `name>=1,<2` or `?a=1&b=2`.
fn is_inside_word(word: &str, c: char, next: Option<char>) -> bool {
    match c {
        '>' => word.ends_with(['-', '=']) || next == Some('='),
        '<' => !word.is_empty() && next != Some('<'),
        _ => !word.is_empty() && next.is_some_and(char::is_alphanumeric),
    }
}
