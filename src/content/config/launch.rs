//! Which paths an entry may run. The caller keeps those that are files of the project.

use serde_json::Value as Json;

use crate::{paths, text};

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
const WRAPPERS: &[&str] = &["command", "do", "else", "env", "exec", "nohup", "then", "time"];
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
const PROJECT_VARIABLES: &[&str] = &[
    "CLAUDE_PROJECT_DIR",
    "CLAUDE_PLUGIN_ROOT",
    "CURSOR_PROJECT_DIR",
    "DEVIN_PROJECT_DIR",
    "GEMINI_PROJECT_DIR",
    "PWD",
    "extensionPath",
    "workspaceFolder",
    "workspaceRoot",
];

/// Paths relative to the project's folder.
pub fn launched(entry: &Json) -> Vec<String> {
    let mut found = Vec::new();
    match entry {
        Json::String(line) => shell_line(line, "", &mut found, 0),
        Json::Array(list) if list.iter().all(Json::is_string) => {
            command(&words(entry), "", &mut found, 0)
        }
        _ => search(entry, &mut found),
    }
    found
}

fn words(value: &Json) -> Vec<String> {
    let list = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    list.iter().filter_map(Json::as_str).map(from_project).collect()
}

fn search(value: &Json, found: &mut Vec<String>) {
    match value {
        Json::Array(list) => list.iter().for_each(|each| search(each, found)),
        Json::Object(map) => {
            let folder = map
                .get("cwd")
                .or(map.get("working_directory"))
                .and_then(Json::as_str)
                .map(from_project)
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
                .filter(|(key, _)| !super::redact::is_secret_key(key))
                .for_each(|(_, each)| search(each, found));
        }
        _ => {}
    }
}

/// Spells the project's folder as `.`, however the text names it.
fn from_project(text: &str) -> String {
    let mut text = text
        .replace("$(git rev-parse --show-toplevel)", ".")
        .replace("$(pwd)", ".")
        .replace("${/}", "/");
    for name in PROJECT_VARIABLES {
        for spelling in [
            "${NAME}",
            "${NAME:-.}",
            "${NAME:-$PWD}",
            "${env:NAME}",
            "$env:NAME",
            "$NAME",
            "%NAME%",
        ] {
            text = text.replace(&spelling.replace("NAME", name), ".");
        }
    }
    text
}

fn shell_line(line: &str, folder: &str, found: &mut Vec<String>, depth: usize) {
    const MAX_NESTED_SHELLS: usize = 3;
    let mut folder = folder.to_owned();
    for words in text::shell_words(&from_project(line)) {
        match words.as_slice() {
            [cd, to] if cd == "cd" => folder = paths::join(&folder, to),
            _ if depth <= MAX_NESTED_SHELLS => command(&words, &folder, found, depth),
            _ => {}
        }
    }
}

fn command(words: &[String], folder: &str, found: &mut Vec<String>, depth: usize) {
    let mut folder = folder.to_owned();
    let (mut runs_next, mut is_program, mut previous) = (true, true, "");
    for word in words {
        let mut add = |path: &str| {
            let path = path.trim_start_matches("file:").replace('\\', "/");
            if !path.starts_with(['/', '~', '$']) {
                // An option or `cd` may or may not apply to this word, so both places count.
                found.extend([paths::join(&folder, &path), path]);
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
            _ if FOLDER_OPTIONS.contains(&previous) => folder = paths::join(&folder, word),
            "-c" | "-lc" | "/c" | "-Command" if word.contains([' ', '/']) => {
                shell_line(word, &folder, found, depth + 1)
            }
            "-m" => {
                [".py", "/__main__.py"].iter().for_each(|end| add(&(word.replace('.', "/") + end)))
            }
            ">" | ">>" | "2>" => {}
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
                is_program &= WRAPPERS.contains(&name);
                runs_next = is_program || is_interpreter || word == "run";
            }
        }
        previous = word;
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn runs(entry: &Json, path: &str) -> bool {
        launched(entry).iter().any(|found| paths::normalize("", found).as_deref() == Some(path))
    }

    #[test]
    fn scripts_are_found_however_they_are_launched() {
        for (entry, path) in [
            (
                json!({"command": "node", "args": ["--no-warnings", "${workspaceFolder}/tools/a b.js"]}),
                "tools/a b.js",
            ),
            (json!({"command": ["uv", "--directory", "srv", "run", "main.py"]}), "srv/main.py"),
            (json!({"command": "python3", "args": ["-m", "tools.mcp"]}), "tools/mcp.py"),
            (json!({"command": "sh", "args": ["-c", "cd bin && ./serve"]}), "bin/serve"),
            (
                json!({"hooks": [{"command": "A=1 \"$CLAUDE_PROJECT_DIR\"/bin/guard --fast"}]}),
                "bin/guard",
            ),
            (json!({"command": "jq . | bash scripts/check"}), "scripts/check"),
            (json!({"command": "./serve", "cwd": "srv"}), "srv/serve"),
            (json!("bin/key"), "bin/key"),
        ] {
            assert!(runs(&entry, path), "{entry}");
        }
    }

    #[test]
    fn files_that_are_only_read_are_not_launched() {
        for (entry, path) in [
            (json!({"command": "cat docs/plan.md"}), "docs/plan.md"),
            (json!({"command": "npx prettier --check src/app.js"}), "src/app.js"),
            (json!({"command": "npx", "args": ["server", "data/app.db"]}), "data/app.db"),
            (json!({"command": "make"}), "make"),
        ] {
            assert!(!runs(&entry, path), "{entry}");
        }
    }
}
