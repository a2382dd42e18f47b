//! What a program in Python, JavaScript, Ruby, PHP, Perl or Lua loads and starts.
//!
//! It is read line by line, so that a string or a pattern which is misread hides only its own line.

/// Calls that start another program, or run a file.
const STARTERS: &[&str] = &[
    "subprocess.",
    "Popen(",
    "check_call(",
    "check_output(",
    "system(",
    "popen(",
    "run_path(",
    "spec_from_file_location(",
    "exec(",
    "execv",
    "execSync(",
    "execFile",
    "execa",
    "spawn(",
    "spawnSync(",
    "fork(",
    "Worker(",
    "Deno.Command(",
    "$`",
];
const LOADERS: &[&str] = &[
    "from",
    "import",
    "require",
    "require_relative",
    "require_once",
    "include",
    "include_once",
    "load",
    "dofile",
];
/// How far the arguments of one call are read.
const MAX_LINES_OF_A_CALL: usize = 12;

#[derive(Debug, PartialEq)]
pub enum Import {
    /// A path, perhaps without its extension.
    File(String),
    /// A Python module as a path, the dots before it, and the names that are taken from it.
    Module { dots: usize, path: String, names: Vec<String> },
    /// A folder that is added to Python's search path.
    SearchPath(String),
    /// The strings in a call that starts a program.
    Command(Vec<String>),
    /// A relative path that is put together as the program runs.
    Computed(String),
}

/// Each quoted string of a line, between the text before it and the rest of the line.
fn strings(line: &str) -> impl Iterator<Item = (&str, &str, &str)> {
    let mut rest = line;
    std::iter::from_fn(move || {
        let at = rest.find(['"', '\'', '`'])?;
        let (quote, inner, mut is_escaped) =
            (char::from(rest.as_bytes()[at]), &rest[at + 1..], false);
        let end = inner.find(|c| {
            let is_end = c == quote && !is_escaped;
            is_escaped = c == '\\' && !is_escaped;
            is_end
        })?;
        let before = &rest[..at];
        rest = &inner[end + 1..];
        Some((before, &inner[..end], rest))
    })
}

fn texts(line: &str) -> Vec<&str> {
    strings(line).map(|(_, text, _)| text).collect()
}

fn code_lines(source: &str) -> impl Iterator<Item = &str> {
    let is_comment = |it: &str| {
        it.starts_with("//") || it.starts_with('#') || (it.starts_with("* ") && !it.contains("*/"))
    };
    source.split(['\n', '\r']).map(str::trim).filter(move |it| !it.is_empty() && !is_comment(it))
}

fn commands(source: &str) -> Vec<Import> {
    let (mut found, mut lines) = (Vec::new(), code_lines(source));
    let open = |it: &str| it.matches('(').count() as isize - it.matches(')').count() as isize;
    while let Some(line) = lines.next() {
        let Some(start) = STARTERS.iter().filter_map(|it| line.find(it)).min() else { continue };
        let (mut words, mut depth) = (texts(&line[start..]), open(&line[start..]));
        for _ in 1..MAX_LINES_OF_A_CALL {
            let Some(line) = (depth > 0).then(|| lines.next()).flatten() else { break };
            words.extend(texts(line));
            depth += open(line);
        }
        found.push(Import::Command(words.into_iter().map(str::to_owned).collect()));
    }
    found
}

pub fn of_python(source: &str) -> Vec<Import> {
    let source = source.replace("\\\r\n", " ").replace("\\\n", " ");
    let (mut found, mut lines) = (commands(&source), code_lines(&source));
    let code = |line: &'_ str| line.split('#').next().unwrap_or_default().to_owned();
    let module = |name: &str, names| {
        let path = name.trim_start_matches('.');
        Import::Module { dots: name.len() - path.len(), path: path.replace('.', "/"), names }
    };
    let first_words = |list: &str| {
        let each = list.split(',').filter_map(|it| it.split_whitespace().next());
        let is_name = |it: &&str| it.chars().all(|c| c.is_alphanumeric() || "._".contains(c));
        Vec::from_iter(each.filter(is_name).map(str::to_owned))
    };
    while let Some(line) = lines.next() {
        if line.contains("sys.path") {
            let ups = line.matches(".parent").count() + line.matches("dirname(").count();
            let folder = "../".repeat(ups.saturating_sub(1)) + &texts(line).join("/");
            found.push(Import::SearchPath(folder));
        } else if line.contains("import_module(") || line.contains("__import__(") {
            found.extend(texts(line).first().map(|name| module(name, Vec::new())));
        }
        let mut line = code(line);
        let mut is_open = line.starts_with("from ") && line.contains('(') && !line.contains(')');
        while let Some(more) = is_open.then(|| lines.next().map(code)).flatten() {
            is_open = !more.contains(')');
            line.extend([" ", &more]);
        }
        for statement in line.replace(['(', ')', '\t'], " ").split([';', ':']).map(str::trim) {
            if let Some(list) = statement.strip_prefix("import ") {
                found.extend(first_words(list).iter().map(|name| module(name, Vec::new())));
            } else if let Some((name, list)) =
                statement.strip_prefix("from ").and_then(|it| it.split_once(" import "))
            {
                found.push(module(name.trim(), first_words(list)));
            }
        }
    }
    found
}

/// For the languages that name a file by a string after a word such as `require`.
pub fn of_script(source: &str) -> Vec<Import> {
    let (mut found, mut previous) = (commands(source), "");
    for line in code_lines(source) {
        // A compiler drops an import of types.
        let is_of_types = line.starts_with("import type ") && texts(line).len() == 1;
        for (before, text, after) in strings(line).filter(|_| !is_of_types) {
            let before = if before.is_empty() { previous } else { before };
            let is_beside = before.contains("__dirname") || before.contains("__DIR__");
            let mut words = before.rsplit(|c: char| !c.is_alphanumeric() && c != '_');
            let mut words = words.by_ref().filter(|it| !it.is_empty());
            let word = match is_beside {
                true => words.find(|it| LOADERS.contains(it)),
                false => words.next().filter(|it| LOADERS.contains(it)),
            };
            let Some(word) = word else { continue };
            let is_relative = text.starts_with("./") || text.starts_with("../") || text == ".";
            if is_beside {
                let rest = after.split([')', ';']).next().unwrap_or_default();
                found.push(Import::File([vec![".", text], texts(rest)].concat().join("/")));
                break;
            } else if is_relative && (text.contains("${") || after.trim_start().starts_with('+')) {
                found.push(Import::Computed(text.to_owned()));
            } else if is_relative || text == ".." || matches!(word, "require_relative" | "dofile") {
                found.push(Import::File(text.to_owned()));
            }
        }
        previous = &line[line.floor_char_boundary(line.len().saturating_sub(32))..];
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn python_imports_are_found_in_each_spelling() {
        let source =
            "import a.b as c, d\n# import no\ntry: from ..e import (\n)\nfrom . import (f,\n g)";
        let module = |dots, path: &str, names: &[&str]| Import::Module {
            dots,
            path: path.to_owned(),
            names: names.iter().map(|it| (*it).to_owned()).collect(),
        };
        let found = of_python(source);
        assert_eq!(found[..2], [module(0, "a/b", &[]), module(0, "d", &[])]);
        assert_eq!(found.last(), Some(&module(1, "", &["f", "g"])));
    }

    #[test]
    fn only_relative_paths_after_a_loader_are_files() {
        let source = "import a from './a'\nimport 'b'\nread('./c')\nrequire(\n'../d')\n\
                      require(path.join(__dirname, 'e', 'f'))\nimport(`./g/${h}`)";
        let file = |it: &str| Import::File(it.to_owned());
        let computed = Import::Computed("./g/${h}".to_owned());
        assert_eq!(of_script(source), [file("./a"), file("../d"), file("./e/f"), computed]);
    }
}
