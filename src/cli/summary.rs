//! `git trust -h`: every command on one screen of 24 lines by 80 columns.

use clap::Command;

const WIDTH: usize = 80;
const NAME_WIDTH: usize = 11;

/// Each gets a line, with the start of its description.
const DAILY: &[&str] = &["init", "verify", "diff", "pin", "watch", "add", "sync", "list"];
/// A command that no group names shows in the last.
const GROUPS: &[(&str, &[&str])] = &[
    ("Look", &["show", "scan", "find", "inspect", "report", "bom", "advisories", "explain"]),
    ("Manage", &["install", "remove", "unpin", "freeze", "upgrade", "import", "export"]),
    ("Enforce", &["hook", "check", "run", "policy", "revoke"]),
    ("Attest", &["registry", "key", "sign", "publish", "audit", "anchor", "root", "stats"]),
    ("Other", &[]),
];

const TOP: &str = "A lockfile for the skills, MCP servers, hooks and rules that AI agents load";
const BOTTOM: &str = "Start with `git trust init`. `git trust COMMAND -h` describes a command, and
`git trust help` describes them all, with the global options.";

/// `program` must be built, since its commands get their descriptions only then.
pub fn of(program: &Command) -> String {
    let mut text = format!("{TOP}\n\nUsage: git trust [OPTIONS] <COMMAND>\n\n");
    let mut rest = Vec::from_iter(
        program.get_subcommands().filter(|it| !it.is_hide_set() && it.get_name() != "help"),
    );
    let mut take = |name: &&str| {
        let at = rest.iter().position(|it| it.get_name() == *name)?;
        Some(rest.remove(at))
    };
    for command in DAILY.iter().filter_map(&mut take) {
        let about = command.get_about().map(ToString::to_string).unwrap_or_default();
        text += &row(command.get_name(), first_clauses(&about));
    }
    text.push('\n');
    let mut groups = Vec::from_iter(
        GROUPS
            .iter()
            .map(|(title, names)| (title, Vec::from_iter(names.iter().filter_map(&mut take)))),
    );
    if let Some((_, last)) = groups.last_mut() {
        last.append(&mut rest);
    }
    for (title, commands) in groups {
        let names = Vec::from_iter(commands.iter().map(|it| it.get_name()));
        text += &row(&format!("{title}:"), &names.join(", "));
    }
    format!("{text}\n{BOTTOM}\n")
}

fn row(name: &str, text: &str) -> String {
    let (first, later) = (format!("  {name:0$}", NAME_WIDTH - 2), " ".repeat(NAME_WIDTH));
    let options = textwrap::Options::new(WIDTH)
        .word_splitter(textwrap::WordSplitter::NoHyphenation)
        .initial_indent(&first)
        .subsequent_indent(&later);
    textwrap::fill(text, options) + "\n"
}

/// As many whole clauses as fit on the line.
fn first_clauses(about: &str) -> &str {
    let mut ends = about.match_indices([',', ';', ':']).map(|(at, _)| at).chain([about.len()]);
    ends.rfind(|end| *end <= WIDTH - NAME_WIDTH).map_or(about, |end| &about[..end])
}
