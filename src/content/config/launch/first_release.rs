//! The files that a format 1 lock must name: those that the first release took an entry to run.
//!
//! This is frozen, mistakes included, and serves no other purpose. Finding more here would fail
//! repositories that pass today, and finding less would let a script drop out of their locks. It
//! shares no list with the real reader for that reason. Only its cost has been bounded, by limits
//! that no working command comes near.

use serde_json::Value as Json;

use crate::util::{paths, text};

const COMMAND_KEYS: &[&str] =
    &["command", "bash", "powershell", "windows", "linux", "osx", "headersHelper", "path"];
const SCRIPT_EXTENSIONS: &[&str] = &[
    "bash", "bat", "cjs", "cmd", "cts", "dll", "exe", "fish", "go", "jar", "js", "lua", "mjs",
    "mts", "php", "pl", "ps1", "py", "rb", "sh", "ts", "tsx", "wasm", "zsh",
];
const INTERPRETERS: &[&str] = &[
    ".",
    "bash",
    "bun",
    "dash",
    "deno",
    "fish",
    "node",
    "perl",
    "php",
    "powershell",
    "pwsh",
    "python",
    "ruby",
    "sh",
    "source",
    "ts-node",
    "tsx",
    "zsh",
];
/// Programs that run their first argument.
const WRAPPERS: &[&str] = &[
    "!", "{", "command", "do", "elif", "else", "env", "exec", "if", "nice", "nohup", "sudo",
    "then", "time", "timeout", "until", "while", "xargs",
];
/// Programs that read or check the scripts that they are given, and never run them.
const READERS: &[&str] = &[
    "[",
    "[[",
    "biome",
    "black",
    "cat",
    "chmod",
    "echo",
    "eslint",
    "git",
    "gofmt",
    "grep",
    "mypy",
    "prettier",
    "printf",
    "ruff",
    "shellcheck",
    "test",
    "tsc",
];
const FOLDER_OPTIONS: &[&str] = &["--cwd", "--directory", "--prefix", "--project", "-C"];
/// Any other variable at the start of a path is taken for the project's folder.
const OUTSIDE_VARIABLES: &[&str] = &["APPDATA", "HOME", "TMP", "USERPROFILE", "XDG_", "userHome"];
/// What `run` takes is the name of a task for these, and not a path.
const TASK_RUNNERS: &[&str] = &["npm", "pnpm", "yarn"];
const SECRET_KEYS: &[&str] = &[
    "env",
    "environment",
    "headers",
    "http_headers",
    "env_http_headers",
    "bearer_token",
    "clientSecret",
];
const MAX_EXPANSION_BYTES: usize = 1024;
const MAX_FOLDER_BYTES: usize = 4096;

struct Found {
    paths: Vec<String>,
    /// How many more bytes may go into copies of folders. Each word that is read adds some.
    spare: usize,
}

impl Found {
    fn new() -> Self {
        Self { paths: Vec::new(), spare: 64 << 10 }
    }

    fn add_below(&mut self, folder: &str, path: &str) {
        if let Some(spare) = self.spare.checked_sub(folder.len() + path.len()) {
            self.spare = spare;
            self.paths.push(paths::join(folder, path));
        }
    }

    fn add(&mut self, folder: &str, path: String) {
        const MOST_PAID_PATHS: usize = 10_000;
        if self.paths.len() < MOST_PAID_PATHS {
            self.spare += 256 + path.len();
        }
        self.add_below(folder, &path);
        self.paths.push(path);
    }
}

/// A folder that is too long to exist stays as it was.
fn enter(folder: &mut String, inner: &str) {
    if folder.len() + inner.len() <= MAX_FOLDER_BYTES {
        *folder = paths::join(folder, inner);
    }
}

/// Paths relative to the project's folder. One that ends in `/` may be a folder.
pub fn launched(entry: &Json) -> Vec<String> {
    let mut found = Found::new();
    match entry {
        Json::String(line) => shell_line(line, "", &mut found, 0),
        Json::Array(list) if list.iter().all(Json::is_string) => {
            command(&words(entry), "", &mut found, 0)
        }
        _ => search(entry, &mut found),
    }
    found.paths
}

/// What the servers and hooks in a manifest, or in an agent's frontmatter, may run.
pub fn launched_by_file(path: &str, source: &str) -> Vec<String> {
    let source = source.trim_start_matches(text::BOM);
    if let Ok(json) = crate::syntax::config::parse(path, source).and_then(|top| top.to_json()) {
        return launched(&json);
    }
    let end = source.strip_prefix("---").and_then(|rest| rest.find("\n---"));
    let lines = end
        .map_or("", |end| &source[..end + 3])
        .lines()
        .map(|line| line.trim_start_matches([' ', '-']));
    let values = lines
        .filter_map(|line| line.strip_prefix("command:").or(line.strip_prefix("args:")))
        .map(str::trim);
    let unquoted = |value: &str| {
        serde_json::from_str(value).unwrap_or_else(|_| {
            Json::from(
                value.strip_prefix('\'').and_then(|it| it.strip_suffix('\'')).unwrap_or(value),
            )
        })
    };
    values.flat_map(|value| launched(&unquoted(value))).collect()
}

fn words(value: &Json) -> Vec<String> {
    let list = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    list.iter().filter_map(Json::as_str).map(from_project).collect()
}

fn search(value: &Json, found: &mut Found) {
    match value {
        Json::Array(list) => list.iter().for_each(|each| search(each, found)),
        Json::Object(map) => {
            let folder = map
                .get("cwd")
                .or(map.get("working_directory"))
                .and_then(Json::as_str)
                .map(from_project)
                .filter(|it| it.len() <= MAX_FOLDER_BYTES)
                .unwrap_or_default();
            for program in COMMAND_KEYS.iter().filter_map(|key| map.get(*key)) {
                if let (Some(line), None) = (program.as_str(), map.get("args")) {
                    shell_line(line, &folder, found, 0);
                }
                command(
                    &[words(program), map.get("args").map(words).unwrap_or_default()].concat(),
                    &folder,
                    found,
                    0,
                );
            }
            map.iter()
                .filter(|(key, _)| !SECRET_KEYS.iter().any(|it| it.eq_ignore_ascii_case(key)))
                .for_each(|(_, each)| search(each, found));
        }
        _ => {}
    }
}

/// Spells the project's folder as `.`, however the text names it. A wrong guess is harmless,
/// since only paths that exist in the project count.
fn from_project(text: &str) -> String {
    let text = text.replace("${/}", "/");
    let (mut spelled, mut rest) = (String::new(), text.as_str());
    while let Some(start) = rest.find(['$', '`', '%']) {
        let (before, from) = rest.split_at(start);
        let near = &from[..from.floor_char_boundary(MAX_EXPANSION_BYTES)];
        let closed_by = |close: char| near[1..].find(close).map(|at| at + 2);
        let length = match from.as_bytes() {
            [b'$', b'{', ..] => closed_by('}'),
            [b'$', b'(', ..] => {
                let (mut opened, mut closed) = (0, 0);
                let last = near.bytes().position(|byte| {
                    opened += usize::from(byte == b'(');
                    closed += usize::from(byte == b')');
                    opened > 8 || (byte == b')' && opened == closed)
                });
                last.filter(|_| opened == closed).map(|at| at + 1)
            }
            [b'$', ..] => Some(
                1 + from[1..]
                    .find(|c: char| !c.is_ascii_alphanumeric() && !"_:".contains(c))
                    .unwrap_or(from.len() - 1),
            ),
            [mark, ..] => closed_by(char::from(*mark)),
            [] => None,
        };
        let is_folder = |length: &usize| {
            let (expansion, after) = from.split_at(*length);
            let starts_path = after.trim_start_matches(['"', '\'']).starts_with(['/', '\\'])
                || after.is_empty()
                || before.trim_end_matches([' ', '"']).ends_with("cd");
            starts_path && !OUTSIDE_VARIABLES.iter().any(|name| expansion.contains(name))
        };
        let (shown, length) =
            length.filter(is_folder).map_or((&from[..1], 1), |length| (".", length));
        spelled.extend([before, shown]);
        rest = &from[length..];
    }
    spelled + rest
}

fn shell_line(line: &str, folder: &str, found: &mut Found, depth: usize) {
    const MAX_NESTED_SHELLS: usize = 3;
    // Each nested shell multiplies the guesses.
    let max_variables = if depth < 2 { 4 } else { 0 };
    let (mut folder, line) = (folder.to_owned(), from_project(line));
    let assigned = split_words(&line).filter_map(|it| assigned_value(&it).map(str::to_owned));
    let assigned = Vec::from_iter(assigned.take(max_variables));
    let mut commands = split_words(&line).peekable();
    while let Some(words) = commands.next() {
        let next = commands.peek().map(Vec::as_slice).unwrap_or_default();
        match words.as_slice() {
            [cat, files @ ..]
                if cat == "cat"
                    && matches!(next, [shell] if INTERPRETERS.contains(&shell.as_str())) =>
            {
                command(&[next, files].concat(), &folder, found, depth)
            }
            [cd, to] if cd == "cd" => enter(&mut folder, to),
            _ if depth <= MAX_NESTED_SHELLS => {
                let start = found.paths.len();
                command(&words, &folder, found, depth);
                // The variable that starts a path may also be one that this line sets.
                let relative = found.paths[start..].iter().filter_map(|it| it.strip_prefix("./"));
                for path in Vec::from_iter(relative.map(str::to_owned)) {
                    assigned.iter().for_each(|top| found.add_below(top, &path));
                }
            }
            _ => {}
        }
    }
}

/// The words of each simple command in a shell line, with quotes removed and nothing expanded.
fn split_words(line: &str) -> impl Iterator<Item = Vec<String>> {
    let mut chars = line.chars().chain(['\n']).peekable();
    std::iter::from_fn(move || {
        let (mut words, mut word, mut quote) = (Vec::new(), String::new(), None);
        while let Some(c) = chars.next() {
            match (quote, c) {
                (Some(open), _) if open == c => quote = None,
                (None | Some('"'), '\\')
                    if chars.peek().is_some_and(|next| " \"'$!".contains(*next)) =>
                {
                    word.extend(chars.next())
                }
                (Some(_), _) => word.push(c),
                (None, '"' | '\'') => quote = Some(c),
                (None, _) if c.is_whitespace() || ";&|()`".contains(c) => {
                    words.extend((!word.is_empty()).then(|| std::mem::take(&mut word)));
                    if (c == '\n' || !c.is_whitespace()) && !words.is_empty() {
                        break;
                    }
                }
                (None, _) => word.push(c),
            }
        }
        (!words.is_empty()).then_some(words)
    })
}

/// Of `NAME=VALUE` or `export NAME=VALUE`, if that may be a folder of the project.
fn assigned_value(words: &[String]) -> Option<&str> {
    let word = match words {
        [word] => word,
        [export, word] if export == "export" => word,
        _ => return None,
    };
    Some(word.split_once('=')?.1).filter(|it| !it.starts_with(['/', '~', '$']))
}

fn command(words: &[String], folder: &str, found: &mut Found, depth: usize) {
    let mut folder = folder.to_owned();
    let (mut runs_next, mut is_program, mut previous) = (true, true, "");
    for word in words {
        let mut add = |path: &str| {
            let path = path.trim_start_matches("file:").replace('\\', "/");
            if !path.starts_with(['/', '~', '$']) {
                // An option or `cd` may or may not apply to this word, so both places count.
                found.add(&folder, path);
            }
        };
        let name = paths::file_name(word).trim_end_matches(".exe");
        let is_interpreter = INTERPRETERS.contains(&name)
            || INTERPRETERS
                .contains(&name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.'));
        let value = word.rsplit('=').next().unwrap_or(word);
        let is_script = paths::extension(value)
            .is_some_and(|extension| SCRIPT_EXTENSIONS.contains(&extension.as_str()));
        match previous {
            _ if FOLDER_OPTIONS.contains(&previous) => enter(&mut folder, word),
            "-c" | "-lc" | "/c" | "-Command" if word.contains([' ', '/']) => {
                shell_line(word, &folder, found, depth + 1)
            }
            "-m" => {
                [".py", "/__main__.py"].iter().for_each(|end| add(&(word.replace('.', "/") + end)))
            }
            ">" | ">>" | "2>" => {}
            "timeout" if word.starts_with(|c: char| c.is_ascii_digit()) => {}
            _ if READERS.contains(&word.as_str())
                && (is_program || matches!(previous, "npx" | "run" | "exec" | "bunx" | "uvx")) =>
            {
                return;
            }
            _ if word.starts_with('-') || word.contains('=') => {
                if is_script {
                    add(value);
                }
            }
            _ => {
                // A bare program name is looked up on PATH, not in the project.
                if is_script || (runs_next && (!is_program || word.contains(['/', '\\']))) {
                    add(word);
                }
                if runs_next && !is_program && !is_script && word.contains('/') {
                    // An interpreter also takes a folder, or a file without its extension.
                    ["/", ".js", ".ts"].iter().for_each(|end| add(&format!("{word}{end}")));
                }
                is_program &= WRAPPERS.contains(&name);
                runs_next = is_program
                    || is_interpreter
                    || (word == "run" && !TASK_RUNNERS.contains(&previous));
            }
        }
        previous = word;
    }
}
