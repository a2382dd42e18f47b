//! The table in `programs.txt`: what each wrapper, interpreter and launcher does with its arguments.

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::util::paths;
use crate::util::words::{Word, word_enum};

word_enum! {
    /// What a program makes of its first operand.
    Runs {
        /// A command, which it runs and adds nothing to: `sudo`, `nice`.
        Command = "command",
        /// A command, which it runs in an environment that it sets up: `uv run`.
        Tool = "tool",
        /// A shell script.
        Shell = "shell",
        /// A script in another language.
        Script = "script",
        /// With the other operands, a line for a shell: `eval`.
        Line = "line",
        /// A package, which it fetches and runs.
        Package = "package",
        /// A container image.
        Image = "image",
        /// A task that some file defines: `make`.
        Task = "task",
        /// It runs none of its arguments.
        Nothing = "nothing",
        Unknown = "unknown",
    }
}

word_enum! {
    /// What an option means.
    Role {
        /// It takes no value.
        Switch = "switch",
        /// It takes a value that is not run.
        Value = "value",
        /// Its value is the folder to run in.
        Folder = "folder",
        /// Its value is a file that is loaded before the script.
        Load = "load",
        /// Its value is the script.
        Script = "script",
        /// Its value is a Python module to run.
        Module = "module",
        /// Its value is code in the program's language.
        Code = "code",
        /// Its value is a line for a shell.
        Line = "line",
        /// Its value is split into more arguments: `env -S`.
        Split = "split",
        /// Its value is the package, and the operand only a program in it.
        Package = "package",
        /// Its value is one more package to fetch.
        With = "with",
        /// Its value is a task.
        Task = "task",
        /// Its value is the file that defines the tasks.
        TaskFile = "tasks",
        /// Its value picks the packages of a workspace to run in.
        Member = "member",
        /// It picks all packages of the workspace.
        Members = "members",
        /// It makes the first operand a line for a shell: `sh -c`.
        Inline = "inline",
        /// It makes the program run its input: `sh -s`.
        Input = "input",
        /// All words after it are a line for a shell: `cmd /c`.
        Rest = "rest",
        /// The words after it are a command: `find -exec`.
        Command = "command",
        /// With it, the program runs nothing: `command -v`.
        Stop = "stop",
    }
}

word_enum! {
    Trait {
        /// One operand stands before what it runs: `timeout 5`.
        Skips = "skips",
        /// Options may follow operands, up to `--`.
        Mixed = "mixed",
        /// `-abc` is one option, and not three.
        Whole = "whole",
        /// An option that is not listed takes a value.
        Valued = "valued",
        /// With no operand, it runs its input.
        Input = "input",
        /// It runs the script in the shell that calls it.
        Sources = "sources",
        /// Its operand may also be a task.
        Tasks = "tasks",
        /// Its subcommand is the name of the task: `npm test`.
        Named = "named",
    }
}

#[derive(Clone, Debug)]
pub struct Program {
    pub runs: Runs,
    traits: Vec<Trait>,
    /// Lines of the table. The first that lists an option decides.
    options: Vec<(Role, &'static str)>,
    pub(super) endings: &'static str,
}

static OTHER: Program =
    Program { runs: Runs::Unknown, traits: Vec::new(), options: Vec::new(), endings: "" };

/// By name and subcommands, as in `uv tool run`. A test shows that the table can be read.
static TABLE: LazyLock<HashMap<String, Program>> =
    LazyLock::new(|| read_table(include_str!("programs.txt")).unwrap_or_default());

/// The error is the line that could not be read.
pub(super) fn read_table(text: &'static str) -> Result<HashMap<String, Program>, &'static str> {
    let mut table = HashMap::<String, Program>::new();
    let mut lines = text.lines().filter(|it| !it.is_empty() && !it.starts_with('#')).peekable();
    while let Some(head) = lines.next() {
        let (names, words) = head.split_once(": ").ok_or(head)?;
        let mut words = words.split(' ');
        let runs = words.next().and_then(Runs::from_word).ok_or(head)?;
        let traits = words.map(Trait::from_word).collect::<Option<_>>().ok_or(head)?;
        let mut program = Program { runs, traits, ..OTHER.clone() };
        while let Some(line) = lines.next_if(|it| it.starts_with(' ')) {
            match line.trim_start().split_once(' ').ok_or(line)? {
                ("like", name) => program.options.extend(&table.get(name).ok_or(line)?.options),
                ("endings", endings) => program.endings = endings,
                (role, list) => program.options.push((Role::from_word(role).ok_or(line)?, list)),
            }
        }
        let keys = names.split(' ').fold(vec![String::new()], |starts, choices| {
            let longer = |start| choices.split('|').map(move |it| format!("{start} {it}"));
            starts.iter().flat_map(longer).collect()
        });
        for key in keys.iter().map(|key| key.trim_start()) {
            let mut program = program.clone();
            if let Some((parent, _)) = key.rsplit_once(' ') {
                program.options.extend(&table.get(parent).ok_or(head)?.options);
            }
            if table.insert(key.to_owned(), program).is_some() {
                return Err(head);
            }
        }
    }
    Ok(table)
}

/// A program's name in lower case, without its folder, `.exe` or an interpreter's version.
pub fn program_name(word: &str) -> String {
    let name = paths::file_name(word).rsplit('\\').next().unwrap_or(word);
    // No file's name is longer, and a word may hold the whole rest of an unclosed text.
    let name = name[..name.floor_char_boundary(255)].to_ascii_lowercase();
    let name = name.strip_suffix(".exe").or(name.strip_suffix(".cmd")).unwrap_or(&name);
    let bare = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    let has_versions =
        matches!(bare, "python" | "pip" | "pypy" | "node" | "perl" | "php" | "ruby" | "lua")
            || matches!(bare, "bash" | "zsh" | "ksh" | "pwsh");
    if has_versions { bare } else { name }.to_owned()
}

impl Program {
    /// The row for a name, which may have subcommands after it.
    pub(super) fn listed(name: &str) -> Option<&'static Self> {
        TABLE.get(name).filter(|_| name != "*")
    }

    /// The row for a name, or else the one for any other program.
    pub fn named(name: &str) -> &'static Self {
        TABLE.get(name).or_else(|| TABLE.get("*")).unwrap_or(&OTHER)
    }

    pub(super) fn is(&self, wanted: Trait) -> bool {
        self.traits.contains(&wanted)
    }

    /// `None` for an option that is not listed.
    pub(super) fn role(&self, option: &str) -> Option<Role> {
        // Windows' shells ignore the case of options.
        let ignores_case = self.runs == Runs::Shell && self.is(Trait::Whole);
        let is_same = |it: &str| it == option || (ignores_case && it.eq_ignore_ascii_case(option));
        let row = self.options.iter().find(|(_, list)| list.split(' ').any(is_same));
        row.map(|(role, _)| *role)
    }

    /// Whether the word after `option` is its value. Joined letters are not taken apart.
    pub fn takes_value(&self, option: &str) -> bool {
        option.starts_with('-') && self.role(option).is_some_and(Role::takes_value)
    }
}

impl Role {
    pub(super) fn takes_value(self) -> bool {
        use Role::*;
        !matches!(self, Switch | Members | Inline | Input | Rest | Command | Stop)
    }
}
