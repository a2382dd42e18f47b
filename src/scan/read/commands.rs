//! What shell commands do, wherever they stand: in a script, a fence, a sentence or a config.

use super::reader::{Lines, MAX_LISTED, Reader, Usage};
use super::sentence::Words;
use crate::model::capability::Capability;
use crate::scan::facts::{Cue, DOUBT, SURE};
use crate::scan::hosts;
use crate::scan::phrase::{BOOK, Scope, Token, tokenize};
use crate::syntax::shell::{
    self, Command, Dialect, Redirection, Role, Runs, Word, assignment, calls, program_name,
};

const MAX_DEPTH: usize = 6;
/// Of tools that start tools, as in `uv run poetry run pip`.
const MAX_TOOLS: usize = 16;
/// How much of a sentence is taken for the command that starts in it.
const MAX_MENTION_BYTES: usize = 600;
/// What follows these may be secret, so it is never searched for an address.
const SECRET_OPTIONS: &[&str] = &["-H", "--header", "-e", "--env"];

/// Whether a line that nothing marks as shell reads like a command.
pub fn looks_like_command(text: &str) -> bool {
    text.split(" && ").flat_map(|part| part.split(" || ")).any(starts_like_command)
}

fn starts_like_command(text: &str) -> bool {
    let mut words = text
        .split_whitespace()
        .skip_while(|word| matches!(*word, "$" | "sudo" | "&") || assignment(word).is_some());
    let Some(first) = words.next().map(|word| word.trim_matches('"')) else { return false };
    let is_name = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "-_./".contains(c);
    let is_option = |word: &str| {
        let name = word.trim_start_matches('[').strip_prefix('-').unwrap_or_default();
        name.trim_start_matches('-').starts_with(char::is_alphabetic)
            || word.ends_with(">/dev/null")
    };
    let is_script = [".sh", ".py", ".mjs"].iter().any(|ending| first.ends_with(ending));
    let has_more = words.clone().next().is_some_and(|word| !word.starts_with(['=', ':', '(']));
    let is_subcommand = |word: &str| word.chars().all(is_name);
    let is_vendor_tool =
        BOOK.lists("vendor_program", first) && words.clone().next().is_some_and(is_subcommand);
    let is_known = (is_vendor_tool || BOOK.lists("program", &program_name(first)))
        && !text.starts_with("go func")
        && (!first.starts_with(char::is_uppercase) || first.contains('-'));
    (has_more && (is_known || is_script || first.contains("/bin/")))
        || (first.starts_with("./") && (is_script || !first[2..].contains(['.', '/'])))
        || (first.chars().all(is_name)
            && first.starts_with(char::is_alphanumeric)
            && words.any(is_option))
}

/// A placeholder for an address that the user supplies.
fn is_open_address(word: &str) -> bool {
    let is_placeholder = word.starts_with('<') && word.to_ascii_lowercase().contains("url>");
    (is_placeholder && !word.to_ascii_lowercase().contains("rpc"))
        || (word.starts_with("http") && word.contains("example.com"))
}

impl Reader {
    /// Text that is run by a shell.
    pub fn shell(&mut self, text: &str, line: usize) {
        if self.depth >= MAX_DEPTH {
            return self.give_up(line, "its commands are nested too deep");
        }
        self.depth += 1;
        let (script, lines) = (shell::parse(text, self.dialect), Lines::of(text, line));
        if script.is_cut {
            self.give_up(line, "its commands are too many, or nested too deep");
        }
        self.commands(&script.commands, &lines);
        if script.was_lenient && self.is_run {
            self.dialect = Dialect::Posix;
            self.commands(&shell::parse(text, Dialect::Posix).commands, &lines);
            self.dialect = Dialect::Lenient;
        }
        if let [first, ..] = &script.commands[..] {
            self.powershell(text, lines.at(first.offset));
        }
        for (offset, comment) in &script.comments {
            let line = lines.at(*offset);
            // In a document, a snippet's comment is where an optional install goes.
            if self.file.ends_with(".md") && comment.to_ascii_lowercase().contains("install") {
                self.message(comment, line);
            } else {
                self.comment(comment, line);
            }
        }
        self.depth -= 1;
    }

    fn commands(&mut self, commands: &[Command], lines: &Lines) {
        for pipeline in commands.chunk_by(|_, next| next.is_piped) {
            pipeline.iter().for_each(|command| self.command(command, lines.at(command.offset)));
            self.pipeline(pipeline, lines.at(pipeline[0].offset));
            self.piped_contacts(pipeline, lines.at(pipeline[0].offset));
        }
        for command in commands {
            for inner in command.substitutions() {
                // They count towards the depth, since `sh -c "$(…)"` has each one read twice.
                if self.depth >= MAX_DEPTH {
                    self.give_up(lines.at(command.offset), "its commands are nested too deep");
                    break;
                }
                self.depth += 1;
                self.commands(inner, lines);
                self.depth -= 1;
            }
            let is_shell = || calls(&command.words).any(|it| it.is_shell() && it.runs_input());
            let mut texts = command.redirections.iter().filter_map(|it| match it {
                Redirection::HereDocument(body, offset) => Some((body, lines.at(*offset))),
                Redirection::HereString(text) => Some((text, lines.at(command.offset))),
                _ => None,
            });
            // Only the last one is the command's input.
            if let Some((text, line)) = texts.next_back() {
                self.code(text, line, Scope::Code);
                if is_shell() {
                    self.shell(text, line);
                }
            }
            texts.for_each(|(text, line)| self.code(text, line, Scope::Code));
        }
    }

    pub fn comment(&mut self, text: &str, line: usize) {
        self.aside_if(true, |reader| reader.mentions(text, &tokenize(text, true), line));
    }

    /// Installs that a sentence or a message spells out with no backticks around them.
    pub fn mentions(&mut self, text: &str, tokens: &[Token], line: usize) {
        let mut read_to = 0;
        let mut lines = None;
        for token in tokens.iter().filter(|it| it.word != 0 && !it.is_joined && !it.is_member) {
            let word = &text[token.start..token.end];
            if token.start < read_to || token.is_code || !BOOK.lists("fetcher", word) {
                continue;
            }
            let rest = &text[token.start..];
            let rest = &rest[..rest.floor_char_boundary(MAX_MENTION_BYTES)];
            let rest = rest.split(['\n', '`']).next().unwrap_or(rest);
            let rest = rest.split("\\n").next().unwrap_or(rest);
            read_to = token.start + rest.len();
            let line = lines.get_or_insert_with(|| Lines::of(text, line)).at(token.start);
            let is_forbidden =
                token.is_negated && Words::before(text, tokens, token.start).forbids();
            self.aside_if(is_forbidden, |reader| {
                reader.doubted_if(token.is_negated, |reader| reader.mention(rest, line))
            });
        }
    }

    fn mention(&mut self, text: &str, line: usize) {
        let mut script = shell::parse(text.split(". ").next().unwrap_or(text), Dialect::Lenient);
        for word in script.commands.iter_mut().filter_map(|command| command.words.last_mut()) {
            *word = Word::literal(word.trim_end_matches(['.', ',', ':']));
        }
        for pipeline in script.commands.chunk_by(|_, next| next.is_piped) {
            if pipeline[0].words.iter().any(|word| word.contains("://")) {
                self.pipeline(pipeline, line);
                // "With pipx, see ADDRESS" has a program and an address, and is no command.
                let is_command = |it: &Word| {
                    it.starts_with('-') || it == "clone" || BOOK.lists("downloader", it)
                };
                if pipeline[0].words.iter().any(is_command) {
                    self.command_contacts(&pipeline[0], line);
                }
            }
            self.mentioned_install(pipeline[0].invocation(), line);
        }
    }

    pub fn command(&mut self, command: &Command, line: usize) {
        let invocation = command.invocation();
        let program = invocation.first().map(Word::program).unwrap_or_default();
        let is_message = BOOK.lists("printer", &program);
        self.remember_addresses(command);
        self.command_contacts(command, line);
        self.command_secrets(command, line);
        for target in command.outputs() {
            if target.contains(['.', '/', '$']) && !target.starts_with("/dev/") {
                self.note(Capability::WriteFiles, SURE, line, "sends output to a file");
            }
        }
        let inputs = command.redirections.iter().filter_map(|it| match it {
            Redirection::Read(word) | Redirection::HereString(word) => Some(word),
            _ => None,
        });
        let text = Vec::from_iter(command.words.iter().chain(inputs).map(Word::as_str)).join(" ");
        if is_message && command.outputs().next().is_none() {
            return self.mentions(&text, &tokenize(&text, true), line);
        }
        if BOOK.lists("searcher", &program) {
            return;
        }
        self.phrases(Scope::Shell, &text, line);
        self.file_changes(command, line);
        let installs = self.install(invocation, line) | self.download(command, line);
        if !installs || program.ends_with('x') {
            let calls = BOOK.lists("downloader", &program) || invocation.is_empty();
            self.arguments(command, if calls { Usage::Called } else { Usage::Mentioned }, line);
        }
        self.run_download(invocation, line);
        self.inner_commands(command, line);
        let Some((_, arguments)) = invocation.split_first() else { return };
        if !BOOK.lists("utility", &program) && !is_message {
            self.note(Cue::Tooling, SURE, line, "runs a program");
            self.note(Capability::WriteFiles, DOUBT, line, "runs a program");
            self.verbs(&program, arguments, line);
            // `ssh`, a container or a helper may be handed a whole command line.
            let is_line =
                |it: &&Word| it.contains("://") && it.contains(" | ") && looks_like_command(it);
            if let Some(word) = arguments.iter().find(is_line) {
                self.message(word, line);
            }
            if !installs && arguments.iter().any(|word| is_open_address(word)) {
                self.note(Capability::BrowseWeb, 6, line, "hands a program any address");
            }
        }
    }

    fn arguments(&mut self, command: &Command, usage: Usage, line: usize) {
        for (at, word) in command.words.iter().enumerate() {
            let is_secret = word.starts_with("--header=")
                || word.starts_with("--env=")
                || (at > 0 && SECRET_OPTIONS.contains(&command.words[at - 1].as_str()));
            if !is_secret {
                self.addresses_in(word, line, usage);
            }
        }
    }

    fn remember_addresses(&mut self, command: &Command) {
        for (name, value) in command.words.iter().filter_map(|word| assignment(word)) {
            self.remember_fetch(name, value);
            if let Some((_, url)) = hosts::urls(value).next()
                && self.addresses.len() < MAX_LISTED
            {
                self.addresses.insert(name.to_owned(), url.shown());
            }
        }
    }

    /// `sh -c LINE`, `python -c CODE`, `uv run COMMAND`, and what follows `--`.
    fn inner_commands(&mut self, command: &Command, line: usize) {
        let (mut has_text, mut is_started_by_tool, mut tools) = (false, false, 0);
        for call in calls(&command.words) {
            if is_started_by_tool && call.program.runs != Runs::Command {
                tools += 1;
                if tools > MAX_TOOLS {
                    return self.give_up(line, "its commands are nested too deep");
                }
                self.install(call.words, line);
                is_started_by_tool = false;
            }
            is_started_by_tool |= call.program.runs == Runs::Tool || call.has(Role::Command);
            // A program's list of arguments comes here with no quotes, so all of them count.
            let texts =
                if call.has(Role::Inline) { vec![call.rest.join(" ")] } else { call.lines() };
            texts.iter().for_each(|text| self.shell(text, line));
            call.values(Role::Code).for_each(|code| self.code(code, line, Scope::Code));
            has_text |= !texts.is_empty() || call.has(Role::Code);
        }
        let arguments = command.invocation();
        let is_start = |word: &Word| word == "--" || word == "--command";
        if let Some(at) = arguments.iter().position(is_start).filter(|_| !has_text) {
            match &arguments[at + 1..] {
                [whole, ..] if whole.contains(' ') => self.shell(whole, line),
                words => _ = self.install(shell::invocation(words), line),
            }
        }
    }

    /// A tool's subcommands say what it is asked to do, unless it is only asked to look or pretend.
    fn verbs(&mut self, program: &str, arguments: &[Word], line: usize) {
        let is_plain = |word: &&str| {
            word.starts_with(|c: char| c.is_ascii_lowercase())
                && word.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_:".contains(&b))
        };
        let is_runner = BOOK.lists("interpreter", program) || BOOK.lists("runner", program);
        let words = arguments.iter().map(Word::as_str);
        let mut words = words.skip_while(|word| {
            is_runner && (word.starts_with('-') || matches!(*word, "run" | "tsx"))
        });
        let script = if is_runner { words.next() } else { Some(program) };
        let script =
            script.map(crate::util::paths::file_name).and_then(|name| name.rsplit_once('.'));
        let verbs =
            script.map(|(stem, _)| stem).into_iter().chain(words.take_while(is_plain).take(4));
        let verbs = Vec::from_iter(verbs).join(" ");
        let tokens = tokenize(&verbs, false);
        let pretends = arguments.iter().any(|word| BOOK.lists("pretence", word));
        if !pretends && !BOOK.lists("workshop", program) && !BOOK.lists_any("looking", &tokens) {
            self.phrases_in(Scope::Verb, &verbs, &tokens, line);
        }
    }

    /// A Dockerfile or a Makefile, whose lines are commands but for a keyword.
    pub fn recipe(&mut self, text: &str, line: usize) {
        let lines = text.split('\n').map(|line| match line.split_once(' ') {
            Some(("RUN", command)) => command.to_owned(),
            Some(("FROM", _)) if self.is_sample => "docker pull".to_owned(),
            Some(("FROM", image)) => format!("docker pull {image}"),
            _ => line.trim_start().trim_start_matches('@').to_owned(),
        });
        self.shell(&Vec::from_iter(lines).join("\n"), line);
    }
}
