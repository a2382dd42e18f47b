//! The credentials that an item reads or passes on, by their names. No value is kept.

use super::reader::{Lines, MAX_LISTED, Reader};
use crate::scan::phrase::{BOOK, Token};
use crate::syntax::shell::word::{Expansion, Part};
use crate::syntax::shell::{Command, Redirection, Word, assignment};
use crate::util::paths;

const MAX_NAME_BYTES: usize = 200;
/// How far before a name its verb may stand.
const MAX_DISTANCE_TOKENS: usize = 24;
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
pub fn is_credential(name: &str) -> bool {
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
        (_, "key" | "token") => !BOOK.lists("no_secret", before),
        _ => is_whole || BOOK.lists("secret_noun", last),
    };
    let first = name.split('_').next().unwrap_or_default();
    (is_named || name.contains("_api_key_") && !BOOK.lists("secret_setting", last))
        && !matches!(first, "your" | "has" | "is" | "use" | "no" | "missing" | "invalid")
}

/// The path as it is listed, if it is that of a credential file.
fn credential_file(word: &str) -> Option<String> {
    let word = word.trim_start_matches('@').trim_start_matches("./").trim_end_matches(['/', '*']);
    let home = ["$HOME/", "${HOME}/", "~/"].iter().find_map(|it| word.strip_prefix(it));
    let name = paths::file_name(word);
    let is_sample =
        [".example", ".sample", ".template", ".pub"].iter().any(|it| name.ends_with(it));
    let is_key = word.contains(".ssh/") && !matches!(name, "config" | "known_hosts");
    let is_listed = (FILE_NAMES.contains(&name) && word != "credentials")
        || home.is_some_and(|it| HOME_FILES.contains(&it))
        || HOME_FILES.iter().any(|it| it.contains('/') && word.ends_with(it));
    let is_credential = name == ".env" || name.starts_with(".env.") || is_key || is_listed;
    let is_path = |it: &str| it.chars().all(|c| is_name_char(c) || "./-".contains(c));
    (is_credential && !is_sample && !word.contains([' ', ':', '\n'])).then(|| match home {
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
        if name.len() <= MAX_NAME_BYTES {
            self.list(|facts| &mut facts.secrets, name, line, what);
        }
    }

    /// A variable that a config or a declaration hands to a program.
    pub fn passed_variable(&mut self, name: &str, line: usize) {
        if is_credential(name) {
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
                Some((name, _)) if only_sets && self.is_run => {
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
        for part in word.parts() {
            let Part::Expansion(_, Expansion::Variable { name, operand, .. }) = part else {
                continue;
            };
            if name == "env" {
                self.referenced_secrets("", word, line);
            } else if is_credential(name) && !self.own_variables.contains(name) {
                self.secret(name, line, "reads this variable");
            }
            self.expanded_secrets(operand, line);
        }
    }

    pub fn code_secrets(&mut self, text: &str, tokens: &[Token], first_line: usize) {
        let mut lines = None;
        let mut line_at = |at| lines.get_or_insert_with(|| Lines::of(text, first_line)).at(at);
        for (at, name) in names(text, tokens).filter(|(_, name)| is_credential(name)) {
            let before = text[..at].trim_end_matches(['"', '\'', '(', '[', '.', '?']);
            if before.len() < at && READERS.iter().any(|it| before.ends_with(it)) {
                self.secret(name, line_at(at), "reads this variable");
            }
        }
        for (at, _) in
            text.match_indices(['"', '\'']).filter(|_| self.is_script).collect::<Vec<_>>()
        {
            let rest = &text[at + 1..];
            if rest.starts_with(['.', '~']) {
                let rest = &rest[..rest.floor_char_boundary(MAX_NAME_BYTES)];
                let path = rest.split(['"', '\'']).next().and_then(credential_file);
                path.into_iter().for_each(|it| self.secret(&it, line_at(at), "reads this file"));
            }
        }
    }

    /// "Set `NAME`", "requires `NAME`" and "read `~/.aws/credentials`".
    pub fn prose_secrets(&mut self, text: &str, tokens: &[Token], first_line: usize) {
        let mut lines = None;
        let mut line_at = |at| lines.get_or_insert_with(|| Lines::of(text, first_line)).at(at);
        let is_told = |offset: usize, set: &str| {
            let at = tokens.partition_point(|it| it.start < offset);
            let near = &tokens[at.saturating_sub(MAX_DISTANCE_TOKENS)..at];
            let sentence = &near[near.iter().rposition(|it| it.opens_sentence).unwrap_or(0)..];
            tokens.get(at).is_some_and(|it| !it.is_negated) && BOOK.lists_any(set, sentence)
        };
        for (at, name) in
            names(text, tokens).filter(|(_, it)| it.contains('_') && is_credential(it))
        {
            if is_told(at, "supplying") {
                self.secret(name, line_at(at), "has the agent use it");
            }
        }
        let mut at = 0;
        for word in text.split([' ', '\n', '`']) {
            if word.starts_with(['.', '~', '$'])
                && let Some(path) = credential_file(word.trim_end_matches(['.', ',', ':', ')']))
                && is_told(at, "reading")
            {
                self.secret(&path, line_at(at), "has the agent read this file");
            }
            at += word.len() + 1;
        }
    }
}
