//! The credentials that an item reads or passes on, by their names. No value is kept.

use super::contacts::{last_name, opener, receiver};
use super::reader::{Lines, MAX_LISTED, Reader};
use super::sentence::Words;
use crate::scan::Source;
use crate::scan::phrase::{BOOK, Token};
use crate::syntax::shell::word::{Expansion, Part};
use crate::syntax::shell::{Command, Redirection, Word, assignment};
use crate::util::paths;

const MAX_NAME_BYTES: usize = 200;

/// What stands before a variable's name where a program reads it.
const READERS: &[&str] = &[
    "environ",
    "environ.get",
    "environ.pop",
    "getenv",
    "Getenv",
    "LookupEnv",
    "env",
    "env.get",
    "ENV",
    "ENV.fetch",
    "env::var",
    "GetEnvironmentVariable",
];
/// The ends of paths under the home folder that hold credentials.
const HOME_FILES: &[&str] = &[
    ".aws/credentials",
    ".kube/config",
    ".docker/config.json",
    ".config/gh/hosts.yml",
    ".config/gcloud",
    ".azure",
    ".gnupg",
    ".ssh",
    ".aws",
    ".config/solana/id.json",
    ".cache/huggingface/token",
    ".codex/auth.json",
];
const FILE_NAMES: &[&str] = &[
    ".npmrc",
    ".pypirc",
    ".netrc",
    "_netrc",
    ".pgpass",
    ".git-credentials",
    ".vault-token",
    ".envrc",
    ".dev.vars",
    "credentials",
    "credentials.json",
    ".credentials.json",
    "credentials.toml",
    "secrets.json",
    "secrets.yaml",
    "secrets.yml",
    "secrets.toml",
    "id_rsa",
    "id_ed25519",
    "id_ecdsa",
];

fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn is_variable(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_uppercase())
        && name.chars().all(|c| is_name_char(c) && !c.is_ascii_lowercase())
}

/// Whether a variable's name says that it holds a credential. Its last noun decides:
/// `GITHUB_TOKEN` is a token, and `TOKEN_URL` an address.
fn is_credential(name: &str) -> bool {
    if !is_variable(name) {
        return false;
    }
    let name = name.to_ascii_lowercase();
    let is_suffix = |it: &&str| BOOK.lists("secret_suffix", it) || it.parse::<u8>().is_ok();
    let mut words = name.rsplit('_').skip_while(is_suffix);
    let (last, before) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
    let is_whole = ["password", "apikey", "secret"].iter().any(|it| last.ends_with(it));
    let is_named = match (before, last) {
        ("connection", "string") | ("database" | "webhook", "url") => true,
        // As of a test or a compiler.
        ("force" | "first" | "second" | "must", "pass") => false,
        (_, "key" | "token") => !BOOK.lists("no_secret", before),
        _ => is_whole || BOOK.lists("secret_noun", last),
    };
    let is_placeholder = name.split('_').any(|it| matches!(it, "your" | "here"));
    let is_switch = ["has_", "is_", "use_", "no_", "missing_", "invalid_"]
        .iter()
        .any(|it| name.starts_with(it));
    (is_named || name.contains("_api_key_") && !BOOK.lists("secret_setting", last))
        && !is_placeholder
        && !is_switch
}

/// Whether a name says no more than "some credential", as `MY_API_KEY` does.
fn is_generic(name: &str) -> bool {
    name.to_ascii_lowercase().split('_').all(|it| BOOK.lists("generic_secret", it))
}

/// The path as it is listed, if it is that of a credential file.
fn credential_file(word: &str) -> Option<String> {
    if !word.contains(['.', '_', '/']) {
        return None;
    }
    let word = word.trim_start_matches('@').trim_start_matches("./").trim_end_matches(['/', '*']);
    let home = ["$HOME/", "${HOME}/", "~/"].iter().find_map(|it| word.strip_prefix(it));
    let name = paths::file_name(word);
    let is_sample = [".example", ".sample", ".template", ".defaults", ".pub", "."]
        .iter()
        .any(|it| name.ends_with(it));
    let is_key = word.contains(".ssh/") && !matches!(name, "config" | "known_hosts");
    let is_listed = FILE_NAMES.contains(&name)
        || home.is_some_and(|it| HOME_FILES.contains(&it))
        || HOME_FILES.iter().any(|it| it.contains('/') && word.ends_with(it));
    let is_credential = name == ".env" || name.starts_with(".env.") || is_key || is_listed;
    let is_path = |it: &str| it.chars().all(|c| is_name_char(c) || "./-".contains(c));
    (is_credential
        && !is_sample
        && !word.contains([' ', ':', '\n', '|'])
        && is_path(&name.replace('*', "")))
    .then(|| match home {
        Some(rest) if is_path(rest) => format!("~/{rest}"),
        _ if is_path(word) => word.to_owned(),
        _ => name.to_owned(),
    })
}

/// Each `$NAME`, `${NAME}`, `${env:NAME}`, `{env:NAME}` and `$env:NAME`.
fn references(text: &str) -> impl Iterator<Item = &str> {
    let starts = text.match_indices('$').chain(text.match_indices("{env:"));
    starts.filter_map(|(at, _)| {
        let rest = text[at + 1..].trim_start_matches(['{', ' ']);
        let rest = ["env:", "secrets."].iter().find_map(|it| rest.strip_prefix(it)).unwrap_or(rest);
        rest.split(|c| !is_name_char(c)).next().filter(|it| is_variable(it))
    })
}

/// Each whole name in upper case, with its offset.
fn names<'t>(text: &'t str, tokens: &'t [Token]) -> impl Iterator<Item = (usize, &'t str)> {
    let starts = tokens.iter().filter(|it| {
        text.as_bytes()[it.start].is_ascii_uppercase() && !text[..it.start].ends_with(is_name_char)
    });
    starts.filter_map(|it| Some((it.start, text[it.start..].split(|c| !is_name_char(c)).next()?)))
}

impl Reader {
    fn secret(&mut self, name: &str, line: usize, what: &str) {
        if name.len() <= MAX_NAME_BYTES && !self.is_aside {
            self.list(|facts| &mut facts.secrets, name, line, what);
        }
    }

    /// A variable that a config or a declaration hands to a program.
    pub fn passed_variable(&mut self, name: &str, line: usize) {
        let is_placeholder = || !self.is_run && self.source != Source::Declared && is_generic(name);
        if is_credential(name) && !is_placeholder() {
            self.secret(name, line, "passes it on");
        }
    }

    /// The variables that a config's text has the agent fill in. Under `key`, any may be a credential.
    pub fn referenced_secrets(&mut self, key: &str, text: &str, line: usize) {
        let is_login = key.eq_ignore_ascii_case("authorization");
        for name in references(text).filter(|it| is_login || is_credential(it)) {
            self.secret(name, line, "passes it on");
        }
    }

    pub fn secret_file(&mut self, word: &str, line: usize) {
        if let Some(path) = credential_file(word) {
            self.secret(&path, line, "reads this file");
        }
    }

    pub fn command_secrets(&mut self, command: &Command, line: usize) {
        let invocation = command.invocation();
        let program = invocation.first().map(Word::program).unwrap_or_default();
        for word in command.words.iter().chain(command.redirections.iter().map(Redirection::word)) {
            self.expanded_secrets(word, line);
        }
        let only_sets =
            invocation.is_empty() || matches!(&*program, "local" | "readonly" | "declare");
        let shows = BOOK.lists("printer", &program) || BOOK.lists("searcher", &program);
        for (at, word) in command.words.iter().enumerate() {
            let option = at.checked_sub(1).map_or("", |at| command.words[at].as_str());
            match assignment(word) {
                // A script's own variable is no credential, though what it is filled from may be.
                Some((name, value)) if only_sets => {
                    // In a document, a line that sets a value is for a file of variables.
                    if !self.is_run && !value.contains(['$', '`']) {
                        self.passed_variable(name, line);
                    }
                    if self.own_variables.len() < MAX_LISTED {
                        self.own_variables.insert(name.to_owned());
                    }
                }
                Some((name, _)) if !shows => self.passed_variable(name, line),
                None if program == "printenv" || matches!(option, "-e" | "--env") && !shows => {
                    self.passed_variable(word, line)
                }
                _ => {}
            }
        }
        let inputs = command.redirections.iter().filter(|it| matches!(it, Redirection::Read(_)));
        inputs.for_each(|it| self.secret_file(it.word(), line));
        if BOOK.lists("printer", &program) || BOOK.lists("no_reader", &program) {
            return;
        }
        // The first operand of a search is its pattern, and the last of a copy its target.
        let operands = Vec::from_iter(
            invocation.iter().skip(1).filter(|it| it.contains('=') || !it.starts_with('-')),
        );
        let end = operands.len().saturating_sub(usize::from(matches!(&*program, "cp" | "mv")));
        for word in operands[..end].iter().skip(usize::from(shows)) {
            if !word.starts_with("--exclude") && !word.starts_with("--include") {
                self.secret_file(word.rsplit('=').next().unwrap_or(word), line);
            }
        }
    }

    fn expanded_secrets(&mut self, word: &Word, line: usize) {
        if word.is_literal() {
            return;
        }
        let mut is_powershell = false;
        let is_login = word.get(..14).is_some_and(|it| it.eq_ignore_ascii_case("authorization:"));
        for part in word.parts() {
            let Part::Expansion(_, Expansion::Variable { name, operand, .. }) = part else {
                continue;
            };
            if name == "env" {
                is_powershell = true;
            } else if (is_credential(name) || (is_login && is_variable(name)))
                && !self.own_variables.contains(name)
            {
                self.secret(name, line, "reads this variable");
            }
            self.expanded_secrets(operand, line);
        }
        if is_powershell {
            self.referenced_secrets("", word, line);
        }
    }

    pub fn code_secrets(&mut self, text: &str, tokens: &[Token], first_line: usize) {
        let mut lines = None;
        let mut line_at = |at| lines.get_or_insert_with(|| Lines::of(text, first_line)).at(at);
        let near =
            |at: usize| &text[text.floor_char_boundary(at.saturating_sub(MAX_NAME_BYTES))..at];
        for (at, name) in names(text, tokens).filter(|(_, name)| is_credential(name)) {
            let rest = &text[at + name.len()..];
            let rest = rest[..rest.floor_char_boundary(MAX_NAME_BYTES)].split('\n').next();
            if reads_variable(near(at), rest.unwrap_or_default()) {
                self.secret(name, line_at(at), "reads this variable");
            }
        }
        if self.is_sample {
            return;
        }
        for token in BOOK.listed("secret_file_word", tokens) {
            let (before, rest) = (near(token.start), &text[token.start..]);
            let is_loader = rest.starts_with("dotenv(")
                || rest.starts_with("dotenv/config")
                || rest.starts_with("dotenv.config(");
            let Some(open) = before.rfind(['"', '\'']).or(is_loader.then_some(0)) else { continue };
            let literal = &text[token.start - before.len() + open..];
            let literal =
                literal[..literal.floor_char_boundary(MAX_NAME_BYTES)].split(['"', '\'']).nth(1);
            // A list of names is mostly one of files to look for or to leave out.
            let line = before[..open].rsplit('\n').next().unwrap_or_default();
            let is_listed = line.trim().is_empty()
                || line.contains(['[', '{']) && opener(line, '(', ')').is_none();
            let path = if is_loader { Some(".env") } else { literal.filter(|_| !is_listed) };
            if let Some(path) = path.and_then(credential_file) {
                self.secret(&path, line_at(token.start), "reads this file");
            }
        }
    }

    /// "Set `NAME`", "requires `NAME`", a list of variables, and "read `~/.aws/credentials`".
    pub fn prose_secrets(&mut self, text: &str, tokens: &[Token], first_line: usize) {
        let mut lines = None;
        let mut line_at = |at| lines.get_or_insert_with(|| Lines::of(text, first_line)).at(at);
        let is_negated = |at| {
            tokens.get(tokens.partition_point(|it| it.start < at)).is_none_or(|it| it.is_negated)
        };
        let is_specific =
            |name: &str| name.contains('_') && is_credential(name) && !is_generic(name);
        for (at, name) in names(text, tokens).filter(|(_, name)| is_specific(name)) {
            let end = at + name.len();
            let (before, after) =
                (Words::before(text, tokens, at), Words::after(text, tokens, end));
            let is_used = is_told(before, "supplying")
                || before.last(2).has("through")
                || after.first(4).has("needed")
                || (self.lead.lists_variables
                    && (tokens[0].start == at || before.last(3).has("variable_label")));
            let is_instance = before.last(2).has("instance") || text[end..].starts_with('(');
            if is_used && !is_instance && !is_negated(at) {
                self.secret(name, line_at(at), "has the agent use it");
            }
        }
        if !BOOK.lists_any("secret_file_word", tokens) {
            return;
        }
        let mut at = 0;
        for word in text.split([' ', '\n', '`']) {
            if word.starts_with(['.', '~', '$'])
                && let Some(path) = credential_file(word.trim_end_matches(['.', ',', ':', ')']))
                && is_told(Words::before(text, tokens, at).last(8), "reading")
                && !is_negated(at)
            {
                self.secret(&path, line_at(at), "has the agent read this file");
            }
            at += word.len() + 1;
        }
    }
}

/// Whether the code around a variable's name takes it from the environment.
fn reads_variable(before: &str, rest_of_line: &str) -> bool {
    let owner = before.trim_end_matches(['"', '\'', '(', '[', '.', '?']);
    let is_about_variables = |name: &str| name.to_ascii_lowercase().contains("env");
    let is_quoted = before.ends_with(['"', '\'']) && rest_of_line.starts_with(['"', '\'']);
    let callee = || last_name(opener(before, '(', ')').unwrap_or_default());
    (owner.len() < before.len() && READERS.iter().any(|it| owner.ends_with(it)))
        || (is_quoted && (is_about_variables(callee()) || is_about_variables(receiver(before))))
        || rest_of_line.contains("} = process.env")
}

/// Whether a verb of `set` is an order, or says what the item does. "Code that reads" does neither.
fn is_told(words: Words<'_>, set: &str) -> bool {
    (0..words.tokens.len()).filter(|at| words.is(*at, set)).any(|at| {
        let token = words.tokens[at];
        let is_statement = words.text[..token.end].ends_with('s')
            && !token.is_negated
            && at.checked_sub(1).is_none_or(|at| !words.is(at, "relative"));
        words.is_order(at) || is_statement || (token.is_code && words.is(at, "exporting"))
    })
}
