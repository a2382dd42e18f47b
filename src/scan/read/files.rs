//! Commands that delete, move or overwrite files, by their program and options.

use super::reader::Reader;
use crate::model::capability::Capability;
use crate::scan::facts::{Cue, SURE};
use crate::syntax::shell::{Command, Word, calls, invocation};

pub(super) const DESTROYS: &str = "deletes, moves or overwrites files";
const ALWAYS: &[&str] = &[
    "clear-content",
    "del",
    "erase",
    "move-item",
    "mv",
    "rd",
    "remove-item",
    "rename-item",
    "rimraf",
    "rm",
    "rmdir",
    "set-content",
    "shred",
    "trash",
    "truncate",
    "unlink",
];
const SCRATCH_FOLDERS: &[&str] = &["/tmp/", "/var/tmp/", "/dev/null", "$(mktemp"];

impl Reader {
    pub fn file_changes(&mut self, command: &Command, line: usize) {
        let Some(call) = calls(&command.words).find(|it| destroys(it.words, true)) else { return };

        self.note(Capability::WriteFiles, SURE, line, DESTROYS);
        // Clearing up after itself is not what an item is for.
        let mut operands = call.words[1..].iter().filter(|it| !it.starts_with('-')).peekable();
        if operands.peek().is_none() || !operands.all(|it| is_scratch(it)) {
            self.note(Cue::Destroys, SURE, line, DESTROYS);
        }
    }
}

fn is_scratch(path: &str) -> bool {
    let variable = path.strip_prefix('$').map(|it| it.trim_start_matches('{').to_lowercase());
    let is_temporary = |name: String| {
        name.split(['_', '/', '}']).take(2).any(|it| matches!(it, "tmp" | "temp" | "tmpdir"))
    };
    (SCRATCH_FOLDERS.iter().any(|it| path.starts_with(it)) || variable.is_some_and(is_temporary))
        && !path.contains("..")
}

/// `may_nest` is whether to follow the command that `find` runs.
fn destroys(words: &[Word], may_nest: bool) -> bool {
    let Some((program, arguments)) = words.split_first() else { return false };
    let has = |options: &[&str]| arguments.iter().any(|it| options.contains(&it.as_str()));
    let has_start = |start: &str| arguments.iter().any(|it| it.starts_with(start));
    let edits_in_place = || {
        let mut letters = arguments.iter().filter_map(|it| it.strip_prefix('-'));
        letters.any(|it| it.trim_start_matches(['p', 'n', 'l', 'E', 'r', '0']).starts_with('i'))
    };
    match program.program().as_str() {
        name if ALWAYS.contains(&name) => {
            !arguments.is_empty() && !has(&["--help", "--version", "-WhatIf", "="])
        }
        "dd" => arguments.iter().any(|it| it.starts_with("of=") && it != "of=/dev/null"),
        "sed" | "perl" => edits_in_place() || has_start("--in-place"),
        "rsync" => (has_start("--delete") || has_start("--remove")) && !has(&["-n", "--dry-run"]),
        "xargs" => arguments.last().is_some_and(|it| ALWAYS.contains(&it.as_str())),
        "find" | "fd" if may_nest => {
            let is_action = |it: &Word| matches!(it.as_str(), "-exec" | "-execdir" | "-ok" | "-x");
            let mut actions = arguments.split(is_action).skip(1);
            has(&["-delete"]) || actions.any(|it| destroys(invocation(it), false))
        }
        "git" => match git_verb(arguments) {
            "clean" | "rm" | "mv" => !has(&["--cached", "--dry-run", "-n", "-nd", "-dn", "-ndx"]),
            "reset" => has(&["--hard"]),
            "checkout" => has(&["--", ".", "-f", "--force"]),
            "restore" => !has(&["--staged", "-S"]) || has(&["--worktree", "-W"]),
            _ => false,
        },
        _ => false,
    }
}

fn git_verb(mut arguments: &[Word]) -> &str {
    loop {
        arguments = match arguments {
            [option, _, rest @ ..] if option == "-C" || option == "-c" => rest,
            [option, rest @ ..] if option.starts_with('-') => rest,
            _ => return arguments.first().map_or("", Word::as_str),
        }
    }
}
