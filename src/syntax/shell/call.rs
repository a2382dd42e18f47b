//! Reads a command's words as one program, its options and its operands, by the table.

use super::programs::{Program, Role, Runs, Trait};
use super::word::{Word, assignment};
use crate::util::text::shell_word;

/// Operands that name the standard input.
const INPUTS: &[&str] = &["-", "/dev/stdin", "/dev/fd/0", "/proc/self/fd/0"];

pub struct Call<'w> {
    /// With its subcommands, as in `uv run`.
    pub name: String,
    pub program: &'static Program,
    /// The program and all that follows it.
    pub words: &'w [Word],
    /// Those that matter to what is run. One that takes no value has an empty word.
    options: Vec<(Role, Word)>,
    /// Operands that stand before or among its options: `timeout 5`, `make all -k`.
    pub(super) passed: Vec<&'w Word>,
    /// The operand that it runs, and that operand's arguments.
    pub rest: &'w [Word],
    /// An option that is not listed stands right before `rest`, and may have a value there.
    pub(super) is_unsure: bool,
}

/// The program that `words` start, then the one that it starts, and so on.
pub fn calls(words: &[Word]) -> impl Iterator<Item = Call<'_>> {
    std::iter::successors(Call::of(words), |call| Call::of(call.inner()?))
}

/// The program and its arguments, without assignments and wrappers such as `sudo`.
pub fn invocation(words: &[Word]) -> &[Word] {
    let is_wrapper = |call: &Call<'_>| call.program.runs == Runs::Command && !call.has(Role::Stop);
    calls(words).find(|call| !is_wrapper(call)).map_or(&[], |call| call.words)
}

impl<'w> Call<'w> {
    /// `None` if `words` only assign variables.
    pub fn of(words: &'w [Word]) -> Option<Self> {
        let words = &words[words.iter().position(|word| assignment(word).is_none())?..];
        let mut name = words[0].program();
        // A launcher names the program with its version: `npx tsx@4`, `uvx ruff==0.9`.
        name.truncate(name.find(['@', '=']).filter(|at| *at > 0).unwrap_or(name.len()));
        let mut rest = &words[1..];
        // Of all that git does, only this runs its arguments.
        if let ("git", [trust, run, ..]) = (name.as_str(), rest)
            && trust == "trust"
            && run == "run"
        {
            (name, rest) = ("git-trust".to_owned(), &rest[1..]);
        }
        let listed = Program::listed(&name);
        let program = listed.unwrap_or_else(|| Program::named("*"));
        let (options, passed) = (Vec::new(), Vec::new());
        let mut call = Self { name, program, words, options, passed, rest, is_unsure: false };
        if listed.is_some_and(|it| it.runs != Runs::Nothing) {
            call.read_arguments();
        }
        Some(call)
    }

    fn read_arguments(&mut self) {
        let mut has_options = true;
        while let [word, after @ ..] = self.rest {
            if has_options && word == "--" {
                (self.rest, self.is_unsure, has_options) = (after, false, false);
            } else if has_options && self.is_option(word) {
                self.rest = after;
                let known = self.options.len();
                self.read_option(word);
                let is_last = |(role, _): &(Role, Word)| {
                    use Role::*;
                    matches!(role, Module | Script | Split | Rest | Command)
                };
                if self.options[known..].iter().any(is_last) {
                    return;
                }
            } else if self.passed.is_empty()
                && let name = format!("{} {}", self.name, word.as_str())
                && let Some(program) = Program::listed(&name)
            {
                (self.name, self.program, self.rest) = (name, program, after);
                self.is_unsure = false;
            } else if (self.program.is(Trait::Mixed) && has_options)
                || (self.program.is(Trait::Skips) && self.passed.is_empty())
                || (self.program.runs == Runs::Command && self.is_wrapper_s_own(word))
            {
                self.passed.push(word);
                (self.rest, self.is_unsure) = (after, false);
            } else {
                return;
            }
        }
    }

    /// A variable for `env`, its `-`, or a number that can only be an option's value.
    fn is_wrapper_s_own(&self, word: &Word) -> bool {
        let is_variable = word.split_once('=').is_some_and(|(it, _)| !it.contains(['/', '$', '`']));
        let is_number = word.starts_with(|c: char| c.is_ascii_digit()) && !word.contains('/');
        is_variable || word == "-" || (is_number && self.is_unsure)
    }

    fn is_option(&self, word: &str) -> bool {
        let is_shell = self.program.runs == Runs::Shell;
        word.len() > 1
            && (word.starts_with('-')
                || (is_shell && word.starts_with('+'))
                || (is_shell && word.starts_with('/') && self.program.role(word).is_some()))
    }

    fn read_option(&mut self, word: &Word) {
        let program = self.program;
        let or_default =
            |role: Option<Role>| role.or(program.is(Trait::Valued).then_some(Role::Value));
        if word.starts_with("--") || program.is(Trait::Whole) || program.role(word).is_some() {
            let (name, value) = match word.split_once('=') {
                Some((name, _)) => (name, Some(word.after(name.len() + 1))),
                None => (word.as_str(), None),
            };
            return self.record(or_default(program.role(name)), value);
        }
        for (at, letter) in word.char_indices().skip(1) {
            let (role, end) =
                (or_default(program.role(&format!("-{letter}"))), at + letter.len_utf8());
            // In `bash -oe pipefail` the letters go on, and the value is still the next word.
            let goes_on = program.runs == Runs::Shell && role == Some(Role::Value);
            if role.is_some_and(Role::takes_value) && end < word.len() && !goes_on {
                let start = end + usize::from(word[end..].starts_with('='));
                return self.record(role, Some(word.after(start)));
            }
            self.record(role, None);
            if letter == '=' {
                return;
            }
        }
    }

    fn record(&mut self, role: Option<Role>, mut value: Option<Word>) {
        self.is_unsure = role.is_none() && value.is_none();
        let Some(role) = role else { return };
        if let (true, None, [next, after @ ..]) = (role.takes_value(), &value, self.rest) {
            (value, self.rest) = ((role != Role::Value).then(|| next.clone()), after);
        }
        let is_repeated =
            value.is_none() && self.options.iter().rev().take(2).any(|it| it.0 == role);
        if !matches!(role, Role::Switch | Role::Value) && !is_repeated {
            self.options.push((role, value.unwrap_or_default()));
        }
    }

    /// Whether what it is given to run is in a shell's language.
    pub fn is_shell(&self) -> bool {
        matches!(self.program.runs, Runs::Shell | Runs::Line | Runs::Command)
    }

    pub fn has(&self, role: Role) -> bool {
        self.values(role).next().is_some()
    }

    /// The values of its options that have this role.
    pub fn values(&self, role: Role) -> impl Iterator<Item = &Word> {
        self.options.iter().filter(move |(it, _)| *it == role).map(|(_, value)| value)
    }

    /// Whether an option says what to run, so that the first operand does not.
    fn is_told_by_option(&self) -> bool {
        use Role::*;
        let tells =
            |role| matches!(role, Script | Module | Code | Line | Split | Task | Inline | Rest);
        self.options.iter().any(|(role, _)| tells(*role) || *role == Stop)
    }

    /// The command that it starts, if its arguments spell one out word by word.
    pub fn inner(&self) -> Option<&'w [Word]> {
        let starts = matches!(self.program.runs, Runs::Command | Runs::Tool | Runs::Package);
        ((starts && !self.is_told_by_option()) || self.has(Role::Command)).then_some(self.rest)
    }

    /// The script that a shell or an interpreter is given.
    pub fn script(&self) -> Option<&Word> {
        let takes_one = matches!(self.program.runs, Runs::Shell | Runs::Script)
            || !self.program.endings.is_empty();
        let is_operand = takes_one && !self.is_told_by_option() && !self.has(Role::Input);
        let script = self.values(Role::Script).next().or(self.rest.first().filter(|_| is_operand));
        script.filter(|word| !INPUTS.contains(&word.as_str()))
    }

    /// Whether it runs what it reads from its standard input.
    pub fn runs_input(&self) -> bool {
        let operand = self.values(Role::Script).next().or(self.rest.first());
        let names_input = operand.is_some_and(|word| INPUTS.contains(&word.as_str()));
        match self.program.runs {
            Runs::Command => self.has(Role::Input) && self.rest.is_empty(),
            _ if self.has(Role::Rest) || self.has(Role::Script) => names_input,
            _ if self.is_told_by_option() => false,
            Runs::Shell | Runs::Script | Runs::Tool if names_input => true,
            _ => self.has(Role::Input) || (self.program.is(Trait::Input) && operand.is_none()),
        }
    }

    /// The text that it hands to a shell.
    pub fn lines(&self) -> Vec<String> {
        let mut lines = Vec::from_iter(self.values(Role::Line).map(|it| it.as_str().to_owned()));
        if let Some(start) = self.values(Role::Split).next() {
            let quoted = self.rest.iter().map(|word| match word.is_literal() {
                true => shell_word(word),
                false => word.as_str().into(),
            });
            let arguments = Vec::from_iter(quoted).join(" ");
            lines.push(format!("{} {} {arguments}", self.name, start.as_str()));
        } else if self.has(Role::Inline) {
            lines.extend(self.rest.first().map(|it| it.as_str().to_owned()));
        } else if self.has(Role::Rest) || self.program.runs == Runs::Line {
            lines.push(self.rest.join(" "));
        }
        lines
    }
}
