//! Which files and tasks a command or a script runs, and which paths could not be worked out.
//!
//! Where the text leaves it open, every reading counts: a `cd` may fail, and an unknown variable
//! may be the project's folder. A wrong guess is harmless, as the caller keeps only what exists.

use std::rc::Rc;

use super::call::{Call, calls};
use super::commands::{Command, Redirection, parse};
use super::lexer::Dialect;
use super::programs::{Program, Role, Runs, Trait};
use super::reach::{Doubt, MAX_FOLDERS, Reach, Use};
use super::values::{Allowance, Start, Values, Variables};
use super::word::{Word, assignment};

/// Of shells within shells.
const MAX_DEPTH: usize = 8;

pub struct Tracer {
    pub(super) reach: Reach,
    pub(super) variables: Variables,
    /// Where the next command may run, the likeliest first.
    pub(super) folders: Rc<[String]>,
    /// What was put on `PATH`.
    pub(super) search: Vec<Word>,
    /// For text that is read again, by a shell within a shell.
    rereading: Allowance,
    depth: usize,
}

impl Default for Tracer {
    fn default() -> Self {
        Self {
            reach: Reach::default(),
            variables: Variables::new(Allowance::new(8 << 20)),
            folders: Rc::from([String::new()]),
            search: Vec::new(),
            rereading: Allowance::new(32 << 20),
            depth: 0,
        }
    }
}

impl Tracer {
    /// Says that a variable holds `path`, from the project's folder. For a script, define `0` and
    /// `BASH_SOURCE` as its own path, so that `$(dirname "$0")` can be worked out.
    pub fn define(&mut self, name: &str, path: &str) {
        let below = if path.is_empty() { String::new() } else { format!("/{path}") };
        self.variables.define(name, Values::of(Start::Project, &below));
    }

    /// Says that a variable which was defined may hold `path` instead.
    pub fn define_also(&mut self, name: &str, path: &str) {
        self.variables.assign(name, Values::of(Start::Project, &format!("/{path}")));
    }

    /// Reads a command line or a whole script that starts in `folder`.
    pub fn text(&mut self, text: &str, folder: &str) {
        self.start(text.len(), folder);
        self.line(text);
    }

    /// Reads a command that is started in `folder` with no shell.
    pub fn arguments(&mut self, arguments: &[&str], folder: &str) {
        self.start(arguments.iter().map(|it| it.len() + 1).sum(), folder);
        let command = Command::of_arguments(arguments.iter().copied());
        self.nested("", 0, |tracer| tracer.commands(&[command]));
    }

    /// Takes the files of a second, less likely reading, but not its doubts.
    pub fn add_files(&mut self, other: Reach) {
        for (path, how) in other.files {
            if self.variables.allowance.spend(path.len()) {
                self.reach.files.insert((path, how));
            }
        }
    }

    pub fn finish(self) -> Reach {
        self.reach
    }

    fn start(&mut self, length: usize, folder: &str) {
        self.variables.allowance.grant(32 * (length + folder.len()));
        self.rereading.grant(MAX_DEPTH * length);
        self.folders = Rc::from([String::new()]);
        self.enter(&Word::argument(folder));
    }

    /// Reads something that costs `length` bytes and may hold more of its kind, within the limits.
    fn nested(&mut self, written: &str, length: usize, read: impl FnOnce(&mut Self)) {
        if self.depth >= MAX_DEPTH || (self.depth > 0 && !self.rereading.spend(length)) {
            return self.doubt(written, Some(Doubt::Limit));
        }
        self.depth += 1;
        read(self);
        self.depth -= 1;
    }

    /// The shell may be a POSIX one or one of Windows, so both readings count where they differ.
    fn line(&mut self, text: &str) {
        self.nested(text, text.len(), |tracer| {
            let before = tracer.folders.clone();
            for dialect in [Dialect::Lenient, Dialect::Posix] {
                let script = parse(text, dialect);
                tracer.folders = before.clone();
                tracer.commands(&script.commands);
                tracer.doubt(text, script.is_cut.then_some(Doubt::Limit));
                if !script.was_lenient {
                    break;
                }
            }
        });
    }

    fn commands(&mut self, commands: &[Command]) {
        // The folders to go back to, and how many open subshells started there.
        let mut outer: Vec<(Rc<[String]>, usize)> = Vec::new();
        for pipeline in commands.chunk_by(|_, next| next.is_piped) {
            let mut is_fed = false;
            for command in pipeline {
                for _ in 0..command.leaves {
                    let Some((folders, open)) = outer.pop() else { break };
                    self.folders = folders.clone();
                    outer.extend((open > 1).then_some((folders, open - 1)));
                }
                outer.extend((command.enters > 0).then(|| (self.folders.clone(), command.enters)));
                let runs_input = self.command(command);
                if runs_input && command.is_piped && !std::mem::replace(&mut is_fed, true) {
                    self.run_output(&pipeline[0]);
                }
            }
        }
    }

    /// Returns whether the command runs its input.
    fn command(&mut self, command: &Command) -> bool {
        let before = self.folders.clone();
        for inner in command.substitutions() {
            self.commands(inner);
            self.folders = before.clone();
        }
        match command.invocation().split_first().map(|(first, rest)| (first.as_str(), rest)) {
            Some(("cd" | "pushd" | "chdir" | "Set-Location", [.., folder])) => self.enter(folder),
            Some(("export" | "local" | "readonly" | "declare" | "typeset", words)) => {
                words.iter().for_each(|word| self.assign(word))
            }
            Some(("for" | "select", [name, _, words @ ..])) => {
                let values = words.iter().map(|word| self.variables.values(word));
                let values = values.fold(Values::default(), Values::or);
                self.variables.assign(name, values);
                words.iter().for_each(|word| self.argument(word));
            }
            _ => {
                self.words(&command.words);
                let reader = calls(&command.words).find(Call::runs_input);
                reader.iter().for_each(|call| self.run_input(command, call.is_shell()));
                self.folders = before;
                return reader.is_some();
            }
        }
        false
    }

    fn run_input(&mut self, command: &Command, is_shell: bool) {
        for redirection in &command.redirections {
            match redirection {
                Redirection::Read(word) => self.script(word, "", Use::Run),
                Redirection::HereString(text) | Redirection::HereDocument(text, _) if is_shell => {
                    self.line(text)
                }
                _ => {}
            }
        }
    }

    /// What `command` prints is run.
    fn run_output(&mut self, command: &Command) {
        let Some((program, arguments)) = command.invocation().split_first() else { return };
        let operands = arguments.iter().filter(|word| !word.starts_with('-'));
        match program.program().as_str() {
            "cat" | "type" | "get-content" => operands.for_each(|it| self.file(it, "", Use::Run)),
            "echo" | "printf" => operands.for_each(|word| self.line(word)),
            _ => {}
        }
        self.run_input(command, true);
    }

    /// A word whose substitutions print code, as in `eval "$(cat FILE)"` or `source <(cat FILE)`.
    fn run_substitutions(&mut self, word: &Word) {
        let mut found = Vec::new();
        word.substitutions(&mut found);
        let is_printer = |it: &&Command| it.words.first().is_some_and(|it| it == "echo");
        for command in found.into_iter().filter_map(<[Command]>::first).filter(|it| !is_printer(it))
        {
            self.nested(word, word.len(), |tracer| tracer.run_output(command));
        }
    }

    fn assign(&mut self, word: &Word) {
        let Some((name, text)) = assignment(word) else { return };
        let value = word.after(word.len() - text.len());
        match name {
            "BASH_ENV" | "LD_PRELOAD" => self.file(&value, "", Use::Loaded),
            "NODE_OPTIONS" => self.line(&format!("node {text}")),
            "PATH" => {
                let is_added = |it: &&str| !it.starts_with('/') && !it.contains("PATH");
                let added = text.split(':').filter(is_added).map(Word::argument);
                self.search = added.chain(self.search.drain(..)).take(MAX_FOLDERS).collect();
            }
            _ => self.argument(word),
        }
        let values = self.variables.values(&value);
        self.variables.assign(name, values);
    }

    /// Follows a command through each program that starts the next.
    fn words(&mut self, mut words: &[Word]) {
        loop {
            let assignments = words.iter().take_while(|word| assignment(word).is_some());
            assignments.for_each(|word| self.assign(word));
            let Some(call) = Call::of(words) else { return };
            self.program(&call);
            // A project's own `scripts/test` is not the system's `test`.
            let is_own = call.words[0].contains('/') && !call.words[0].starts_with('/');
            let is_reader = call.program.runs == Runs::Nothing
                && (!is_own || call.words[0].contains("/.bin/") || call.words[0].starts_with('@'));
            if is_reader || call.has(Role::Stop) {
                return;
            }
            self.call(&call);
            words = call.inner().unwrap_or_else(|| self.guess(&call));
            for word in &call.words[..call.words.len() - words.len()] {
                self.argument(word);
            }
        }
    }

    fn program(&mut self, call: &Call<'_>) {
        let word = &call.words[0];
        let values = self.variables.values(word);
        self.doubt(word, values.doubt);
        for value in &values.list {
            // A bare name is looked up on `PATH`, and not in the project.
            if value.text.contains(['/', '\\']) {
                self.add(value.path(), "", Use::Run);
            } else if value.start == Start::Text {
                self.search_for(&value.text);
            }
            // A variable may hold an interpreter, or a whole command.
            let is_known = !value.text.contains(' ') && value.text == word.or_default();
            if word.only_expansion().is_some() && value.text.len() > 1 && !is_known {
                self.run_as(&value.text, call.words);
            }
        }
        if word.only_expansion().is_some() {
            self.run_substitutions(word);
        }
    }

    /// Reads `words` again, with `start` in place of the first.
    fn run_as(&mut self, start: &str, words: &[Word]) {
        // Even adding up their lengths must be paid for, as each wrapper could ask again.
        if !self.rereading.spend(words.len()) {
            return self.doubt(&words[0], Some(Doubt::Limit));
        }
        let length = start.len() + words.iter().map(|it| it.len()).sum::<usize>();
        self.nested(&words[0], length, |tracer| {
            let start = start.split_whitespace().map(Word::literal);
            tracer.words(&Vec::from_iter(start.chain(words[1..].iter().cloned())));
        });
    }

    /// What the table says that the call runs.
    fn call(&mut self, call: &Call<'_>) {
        let endings = call.program.endings;
        call.values(Role::Folder).for_each(|folder| self.enter(folder));
        call.passed.iter().for_each(|word| self.assign(word));
        for word in call.values(Role::Load) {
            // Without a `.` or a variable at its start, it may be a package and is no folder.
            let endings = if word.starts_with(['.', '$']) { endings } else { "" };
            self.script(word, endings, Use::Loaded);
        }
        call.values(Role::Module).for_each(|module| self.module(module));
        call.values(Role::Code).for_each(|code| self.run_substitutions(code));
        if let Some(script) = call.script() {
            let how = if call.program.is(Trait::Sources) { Use::Loaded } else { Use::Run };
            self.script(script, endings, how);
            if call.is_unsure && call.inner().is_none() && !script.contains(['/', '.', '$']) {
                let next = call.rest.iter().skip(1).take(8).find(|word| !word.starts_with('-'));
                next.into_iter().for_each(|word| self.file(word, "", Use::Argument));
            }
        }
        self.tasks(call);
        // `sh -c CODE NAME ARGUMENTS…` gives the code its `$0`, `$1` and so on.
        let positional = call.rest.get(1..).filter(|_| call.has(Role::Inline)).unwrap_or_default();
        for (number, word) in positional.iter().enumerate().take(10) {
            let values = self.variables.values(word);
            self.variables.assign(&number.to_string(), values);
        }
        if let Some(words) = positional.get(1..).filter(|it| !it.is_empty()) {
            self.variables
                .assign("@", Values::of(Start::Text, &words[..words.len().min(32)].join(" ")));
        }
        call.lines().iter().for_each(|line| self.line(line));
    }

    /// Reads arguments that the table says nothing of by what is usual. Returns them from the
    /// first that names an interpreter or a launcher, since many programs run such a command.
    fn guess<'w>(&mut self, call: &Call<'w>) -> &'w [Word] {
        let (mut previous, any) = ("", Program::named("*"));
        for (at, word) in call.rest.iter().enumerate() {
            let name = word.program();
            let program = Program::named(&name);
            let starts_command =
                (matches!(program.runs, Runs::Shell | Runs::Script | Runs::Package)
                    && !program.is(Trait::Sources))
                    || (call.rest.get(at + 1).is_some_and(|next| next == "run")
                        && Program::listed(&format!("{name} run")).is_some());
            match previous {
                _ if previous.starts_with('-') && any.role(previous) == Some(Role::Folder) => {
                    self.enter(word)
                }
                "-c" | "-lc" | "/c" | "-Command" if word.contains([' ', '/']) => self.line(word),
                "-m" => self.module(word),
                _ if starts_command && (at > 0 || call.script().is_none()) => {
                    return &call.rest[at..];
                }
                "run" if word.starts_with('-') => continue,
                "run" if program.runs == Runs::Nothing => return &call.rest[at..],
                "run" => self.file(word, "/ .js .ts", Use::Argument),
                _ => {}
            }
            previous = word;
        }
        &[]
    }

    fn script(&mut self, word: &Word, endings: &str, how: Use) {
        self.run_substitutions(word);
        self.file(word, endings, how);
    }
}
