//! The import order of `src`, as the book's architecture page gives it.

use std::fs;
use std::path::{Path, PathBuf};

/// A folder imports only those after it.
const ORDER: &[&str] = &[
    "api",
    "render",
    "commands",
    "engine/pin",
    "engine/review",
    "engine/verdict",
    "engine/write",
    "engine/sources",
    "engine/observe",
    "engine/evidence",
    "engine/project",
    "engine/outcome",
    "gate",
    "bom",
    "audit",
    "anchor",
    "advisory",
    "installers",
    "moat",
    "mcp",
    "remote",
    "scan",
    "signing",
    "lock",
    "content",
    "syntax",
    "model",
    "util",
];

/// The binary, which sees only the library's public names, and what stands above all folders.
const ABOVE: &[&str] = &["cli", "main", "lib", "fuzz"];

/// Each source file as a module path such as `gate/item`, with its code less the comments.
fn modules() -> Vec<(String, String)> {
    let top = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut pending, mut modules) = (vec![top.clone()], Vec::new());
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(fs::read_dir(path).unwrap().map(|it| it.unwrap().path()));
        } else if path.extension().is_some_and(|it| it == "rs") {
            let name: PathBuf = path.strip_prefix(&top).unwrap().with_extension("");
            let text = fs::read_to_string(&path).unwrap();
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            let name = name.to_str().unwrap().trim_end_matches("/mod").to_owned();
            modules.push((name, Vec::from_iter(code).join("\n")));
        }
    }
    modules
}

/// Takes one path or `use` tree off the front of `text`, and adds each path in it to `found`.
fn read_tree(text: &mut &str, mut path: Vec<String>, found: &mut Vec<String>) {
    while let Some(rest) = text.trim_start().strip_prefix("::") {
        if let Some(rest) = rest.strip_prefix('{') {
            *text = rest;
            while !text.trim_start().starts_with('}') {
                let branch = format!("::{}", text.trim_start());
                let mut unread = branch.as_str();
                read_tree(&mut unread, path.clone(), found);
                let unread = &unread[unread.find([',', '}']).unwrap()..];
                *text = text[text.len() - unread.len()..].trim_start_matches(',');
            }
            *text = &text.trim_start()[1..];
            return;
        }
        let end = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
        match &rest[..end] {
            "super" => _ = path.pop(),
            "self" | "" => {}
            name => path.push(name.to_owned()),
        }
        *text = &rest[end..];
    }
    found.push(path.join("/"));
}

/// Every path in `code` that starts with `crate` or `super`, from the top of `src`.
fn imports(module: &str, code: &str) -> Vec<String> {
    let (mut found, inline_tests) = (Vec::new(), code.find("mod tests {").unwrap_or(code.len()));
    for (at, word) in code.match_indices("crate::").chain(code.match_indices("super::")) {
        let mut start = Vec::from_iter(module.split('/').map(str::to_owned));
        match word {
            _ if code[..at].ends_with(':') => continue,
            "crate::" => start.clear(),
            _ if at < inline_tests => _ = start.pop(),
            _ => {}
        }
        read_tree(&mut &code[at + word.len() - 2..], start, &mut found);
    }
    found
}

fn is_in(path: &str, folder: &str) -> bool {
    path.strip_prefix(folder).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// Why `module` may not import `path`.
fn objection(module: &str, path: &str) -> Option<&'static str> {
    let rank = |path| ORDER.iter().position(|folder| is_in(path, folder));
    let command =
        |path: &'_ str| Some(path.strip_prefix("commands/")?.split('/').next()?.to_owned());
    match (rank(module), rank(path), command(module)) {
        (None, ..) => Some("its folder is not in the import order"),
        (_, None, _) => Some("that goes through lib.rs, or names no folder"),
        (from, to, _) if to < from => Some("that folder comes before its own"),
        (from, to, Some(own)) if from == to && command(path).is_none_or(|it| it != own) => {
            Some("no command imports another")
        }
        _ => None,
    }
}

#[test]
fn a_folder_imports_only_those_after_it_and_no_command_imports_another() {
    let mut faults = Vec::new();
    for (module, code) in modules().iter().filter(|(it, _)| !ABOVE.iter().any(|top| is_in(it, top)))
    {
        for path in imports(module, code) {
            faults.extend(objection(module, &path).map(|why| format!("{module} -> {path}: {why}")));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_check_sees_each_spelling_of_a_wrong_import() {
    let objections = |module, code| {
        imports(module, code).iter().filter(|path| objection(module, path).is_some()).count()
    };
    assert_eq!(objections("lock/edit", "use crate::{util::{self, text}, model::code as c};"), 0);
    assert_eq!(objections("lock/edit", "use crate::{util::{self, text},\n gate::Terms, scan};"), 2);
    assert_eq!(objections("lock/edit", "let kind = crate::Kind::Skill;"), 1);
    assert_eq!(objections("lock/edit", "super::super::scan::run(super::parse::parse)"), 1);
    assert_eq!(objections("engine/project", "use super::observe::Needs;"), 1);
    assert_eq!(objections("commands/add/from_registry", "use super::conclude;"), 0);
    assert_eq!(objections("commands/add", "use super::{pin, Outcome};"), 2);
}

#[test]
fn the_gate_reads_no_file_clock_or_variable() {
    let gate = Vec::from_iter(modules().into_iter().filter(|(module, _)| is_in(module, "gate")));
    assert!(!gate.is_empty());
    for (module, code) in gate {
        for word in ["std::fs", "std::env", "std::process", "::now()", "Snapshot::", "remote::"] {
            assert!(!code.replace("Section::Snapshot", "").contains(word), "{module} has {word}");
        }
    }
}

#[test]
fn no_top_level_folder_holds_over_a_quarter_of_the_source() {
    let modules = modules();
    let lines = |folder: &str| -> usize {
        let inside = modules.iter().filter(|(it, _)| folder.is_empty() || is_in(it, folder));
        inside.map(|(_, code)| code.lines().count()).sum()
    };
    for folder in ORDER.iter().chain(ABOVE).filter_map(|it| it.split('/').next()) {
        assert!(lines(folder) * 4 <= lines(""), "{folder}: {} of {}", lines(folder), lines(""));
    }
}
