//! Works out the paths that a word may stand for, from its defaults and the variables seen so far.

use std::collections::HashMap;

use super::commands::Command;
use super::reach::Doubt;
use super::word::{Expansion, Part, Word};

/// Of one word or variable. The likeliest are kept.
const MAX_VALUES: usize = 8;
/// No system opens a longer path.
pub(super) const MAX_PATH_BYTES: usize = 4096;
/// A variable with one of these in its name is not the project's folder.
const OUTSIDE_NAMES: &[&str] = &["APPDATA", "HOME", "TMP", "USERPROFILE", "XDG_", "userHome"];

/// Where a path starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Start {
    /// The text is all there is.
    Text,
    Project,
    /// Something unknown, which is often the project's folder.
    Unknown,
    Outside,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Value {
    pub start: Start,
    pub text: String,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Values {
    pub list: Vec<Value>,
    /// Set if it may also be something that is not in the list.
    pub doubt: Option<Doubt>,
}

impl Value {
    /// Where it starts and the path from there, unless that is outside the project.
    pub fn path(&self) -> Option<(Start, String)> {
        let text = self.text.trim_start_matches("file:").replace('\\', "/");
        let is_absolute = text.starts_with(['/', '~']) || text.get(1..3) == Some(":/");
        match self.start {
            Start::Outside => None,
            Start::Text if is_absolute => None,
            start => Some((start, text.trim_start_matches('/').to_owned())),
        }
    }

    fn followed_by(&self, next: &Self) -> Option<Self> {
        let joined = |between: &str| Self {
            start: self.start,
            text: [&self.text, between, &next.text].concat(),
        };
        match next.start {
            Start::Text => Some(joined("")),
            _ if matches!(&*self.text, "" | "file:" | "file://") => Some(next.clone()),
            // A variable may hold a whole command, in which a path starts after a space.
            Start::Project | Start::Unknown if self.text.ends_with(' ') => Some(joined(".")),
            _ => None,
        }
    }

    fn parent(&self) -> Self {
        let text = match self.text.trim_end_matches('/').rsplit_once('/') {
            Some((parent, name)) if !matches!(name, "." | "..") => parent.to_owned(),
            None if self.start == Start::Text && !self.text.starts_with('.') => ".".to_owned(),
            None if self.start == Start::Unknown => String::new(),
            _ => format!("{}/..", self.text),
        };
        Self { start: self.start, text }
    }
}

impl Values {
    pub fn of(start: Start, text: &str) -> Self {
        Self { list: vec![Value { start, text: text.to_owned() }], doubt: None }
    }

    fn unknown(doubt: Doubt) -> Self {
        Self { doubt: Some(doubt), ..Self::of(Start::Unknown, "") }
    }

    fn add(&mut self, value: Value) {
        if self.list.contains(&value) {
            return;
        }
        if self.list.len() < MAX_VALUES {
            self.list.push(value);
        } else {
            self.doubt = Some(Doubt::Limit);
        }
    }

    pub fn or(mut self, other: Self) -> Self {
        self.doubt = self.doubt.or(other.doubt);
        other.list.into_iter().for_each(|value| self.add(value));
        self
    }

    fn parents(self) -> Self {
        Self { list: self.list.iter().map(Value::parent).collect(), ..self }
    }
}

/// How many more bytes may go into work that could multiply.
pub(super) struct Allowance {
    left: usize,
    ungranted: usize,
}

impl Allowance {
    /// `most` bounds all that is ever granted.
    pub fn new(most: usize) -> Self {
        const AT_FIRST: usize = 16 << 10;
        Self { left: AT_FIRST, ungranted: most }
    }

    pub fn grant(&mut self, bytes: usize) {
        let granted = bytes.min(self.ungranted);
        (self.left, self.ungranted) = (self.left + granted, self.ungranted - granted);
    }

    pub fn spend(&mut self, bytes: usize) -> bool {
        // A copy of even one byte is an allocation.
        let bytes = if bytes == 0 { 0 } else { bytes + 32 };
        self.left.checked_sub(bytes).map(|left| self.left = left).is_some()
    }
}

pub(super) struct Variables {
    known: HashMap<String, Values>,
    /// For copies of values and folders.
    pub allowance: Allowance,
}

impl Variables {
    pub fn new(allowance: Allowance) -> Self {
        Self { known: HashMap::new(), allowance }
    }

    pub fn define(&mut self, name: &str, values: Values) {
        self.known.insert(name.to_owned(), values);
    }

    /// What the variable held before still counts, since the assignment may not be reached.
    pub fn assign(&mut self, name: &str, values: Values) {
        let before = self.known.remove(name).unwrap_or_else(|| Self::from_environment(name));
        self.define(name, values.or(Values { doubt: None, ..before }));
    }

    fn from_environment(name: &str) -> Values {
        match name {
            "PWD" | "CD" => Values::of(Start::Text, "."),
            "/" | "pathSeparator" => Values::of(Start::Text, "/"),
            _ if OUTSIDE_NAMES.iter().any(|it| name.contains(it)) => Values::of(Start::Outside, ""),
            _ => Values::unknown(Doubt::Variable),
        }
    }

    pub fn values(&mut self, word: &Word) -> Values {
        if word.is_literal() {
            return Values::of(Start::Text, word);
        }
        let mut starts = Values::of(Start::Text, "");
        for part in word.parts() {
            let ends = match part {
                Part::Literal(text) => Values::of(Start::Text, text),
                Part::Expansion(written, expansion) => self.expand(written, expansion),
            };
            let mut longer = Values { list: Vec::new(), doubt: starts.doubt.or(ends.doubt) };
            for (start, end) in
                starts.list.iter().flat_map(|a| ends.list.iter().map(move |b| (a, b)))
            {
                // The first value of a word costs no more than reading the word did.
                let is_free = longer.list.is_empty() && start.text.is_empty();
                let length = start.text.len() + end.text.len();
                if length <= MAX_PATH_BYTES && (is_free || self.allowance.spend(length)) {
                    start.followed_by(end).into_iter().for_each(|value| longer.add(value));
                } else {
                    longer.doubt = Some(Doubt::Limit);
                }
            }
            starts = longer;
        }
        starts
    }

    fn expand(&mut self, written: &str, expansion: &Expansion) -> Values {
        match expansion {
            Expansion::Variable { name, operator, operand } => {
                let own = self.get(name);
                match (*operator, operand.as_str()) {
                    ("", "") | (":?" | "?", _) | ("%" | "%%", "/") => own,
                    // The default is what runs unless someone sets the variable.
                    (":-" | "-" | ":=" | "=", _) if own.doubt == Some(Doubt::Variable) => {
                        self.values(operand).or(Values { doubt: None, ..own })
                    }
                    (":-" | "-" | ":=" | "=", _) => {
                        let default = self.values(operand);
                        own.or(Values { doubt: None, ..default })
                    }
                    (":+" | "+", _) => self.values(operand).or(Values::of(Start::Text, "")),
                    ("%", "/*") => own.parents(),
                    _ => Values::unknown(Doubt::Variable).or(own),
                }
            }
            Expansion::Output(commands) => self.output(commands),
            Expansion::Arithmetic(_) => Values::unknown(Doubt::Output),
            // A pattern that matches nothing stays as it is.
            Expansion::Wildcard => {
                Values { doubt: Some(Doubt::Wildcard), ..Values::of(Start::Text, written) }
            }
        }
    }

    fn get(&mut self, name: &str) -> Values {
        let Some(values) = self.known.get(name) else { return Self::from_environment(name) };
        match self.allowance.spend(values.list.iter().map(|it| it.text.len()).sum()) {
            true => values.clone(),
            false => Values::unknown(Doubt::Limit),
        }
    }

    /// What the commands print, for those that scripts use to find a folder or a program.
    fn output(&mut self, commands: &[Command]) -> Values {
        let (mut printed, mut folder) = (Values::default(), None);
        for command in commands {
            let Some((program, arguments)) = command.invocation().split_first() else { continue };
            let values = match (program.program().as_str(), arguments.last()) {
                ("cd" | "pushd", Some(last)) => {
                    folder = Some(self.values(last));
                    continue;
                }
                ("true" | ":" | "exit", _) => continue,
                ("pwd", _) => folder.take().unwrap_or_else(|| Values::of(Start::Text, ".")),
                ("git", _) if arguments.iter().any(|it| it == "--show-toplevel") => {
                    Values::of(Start::Project, "")
                }
                ("mktemp", _) => Values::of(Start::Outside, ""),
                ("dirname", Some(last)) => self.values(last).parents(),
                ("echo" | "printf" | "realpath" | "readlink" | "which" | "command", Some(last)) => {
                    self.values(last)
                }
                _ => Values::unknown(Doubt::Output),
            };
            printed = printed.or(values);
        }
        printed
    }
}
