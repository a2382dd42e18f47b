//! `find` against `git grep` over many repositories, and against `git log -S` over a long history.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::fs;
use std::path::Path;

use serde_json::Value;

use super::harness::{Result, Score, printed, run, sh, times};
use super::repository::make_up_skills;

const REPOSITORIES: usize = 50;
const COMMITS: usize = 12_000;
const PACKAGE: &str = "evil-mcp";
/// Some of the names that agents read. They count at any depth, and `find` looks there.
const NAMES: [&str; 6] =
    [".claude/**", ".agents/**", ".cursor/**", ".mcp.json", "AGENTS.md", "CLAUDE.md"];

fn server(package: &str) -> String {
    format!(r#"{{"mcpServers": {{"db": {{"command": "npx", "args": ["{package}@1.0.0"]}}}}}}"#)
}

/// `real` is a repository and a text to look for in its history. Without it, one is made up.
pub fn measure(top: &Path, real: &[String], score: &mut Score) -> Result<()> {
    fs::create_dir_all(top)?;
    many(top, score)?;
    match real {
        [repository, text] => history(&fs::canonicalize(repository)?, text, score),
        _ => {
            make_up_history(&top.join("long"))?;
            history(&top.join("long"), PACKAGE, score)
        }
    }
}

/// Each has 500 source files, two skills that all share, a rule of its own and a server.
fn many(top: &Path, score: &mut Score) -> Result<()> {
    let names = Vec::from_iter((0..REPOSITORIES).map(|at| format!("team-{at}")));
    for (at, name) in names.iter().enumerate() {
        let folder = top.join(name);
        make_up_skills(&folder.join(".claude/skills"), 2)?;
        for file in 0..500 {
            let path = folder.join(format!("src/part-{}/file-{file}.rs", file / 10));
            fs::create_dir_all(path.with_file_name(""))?;
            fs::write(path, format!("// Line of file {file} in {name}.\n").repeat(200))?;
        }
        fs::create_dir_all(folder.join(".claude/rules"))?;
        fs::write(
            folder.join(".claude/rules/team.md"),
            format!("A rule of {name}.\n").repeat(100),
        )?;
        fs::write(folder.join(".mcp.json"), server(if at % 10 == 0 { PACKAGE } else { name }))?;
        sh(&folder, "git init -q && git add -A && git commit -qm Start && git repack -adq")?;
    }
    let find =
        ["git", "trust", "find", PACKAGE].into_iter().chain(names.iter().map(String::as_str));
    let find = Vec::from_iter(find);
    let each = format!("for it in team-*; do git -C $it grep -F {PACKAGE}; done; true");
    let [find_time, grep] = times(11, [(top, &find), (top, &["sh", "-c", &each])])?;
    println!("\nover {REPOSITORIES} repositories");
    score.ratio("find", find_time, ("git grep of each", grep), 1.0);
    let found = printed(top, &find)?.matches("launches").count();
    score.holds(found == REPOSITORIES / 10, format_args!("it finds the {found} that have it"));
    Ok(())
}

fn make_up_history(top: &Path) -> Result<()> {
    let mut stream = String::new();
    for at in 0..COMMITS {
        let (path, text) = match at {
            _ if at % 1000 == 500 => {
                (".mcp.json".to_owned(), server(if at % 3000 == 500 { PACKAGE } else { "db-mcp" }))
            }
            _ if at % 100 == 0 => (".claude/skills/a/SKILL.md".to_owned(), format!("Step {at}.")),
            _ => (
                format!("src/part-{}/unit-{}/file-{}.rs", at % 23, at % 7, at % 19),
                at.to_string(),
            ),
        };
        writeln!(stream, "commit refs/heads/main\ncommitter B <b@example.com> {at} +0000\ndata 0")?;
        writeln!(stream, "M 100644 inline {path}\ndata {}\n{text}", text.len())?;
    }
    fs::create_dir_all(top)?;
    fs::write(top.join("stream"), stream)?;
    run(top, &["git", "init", "-q", "--bare", "-b", "main"])?;
    sh(top, "git fast-import --quiet < stream && git repack -adfq")
}

fn history(top: &Path, text: &str, score: &mut Score) -> Result<()> {
    let find = ["git", "trust", "find", "--history", "--json", "--text", text];
    let anywhere = NAMES.map(|it| format!(":(glob)**/{it}"));
    let log = ["git", "log", "--format=%H", "--no-renames", "-S", text, "--"];
    let deep = Vec::from_iter(log.into_iter().chain(anywhere.iter().map(String::as_str)));
    let shallow = Vec::from_iter(log.into_iter().chain(NAMES.map(|it| it.trim_end_matches("/**"))));
    let [find_time, deep_time, shallow_time] =
        times(3, [(top, &find[..]), (top, &deep), (top, &shallow)])?;
    println!("\nover {} commits", printed(top, &["git", "rev-list", "--count", "HEAD"])?.trim());
    score.ratio("find --history", find_time, ("git log -S", deep_time), 1.0);
    let at_the_top = ("git log -S, only at the top of the tree", shallow_time);
    score.ratio("find --history", find_time, at_the_top, f64::INFINITY);

    let report: Value = serde_json::from_str(&printed(top, &find)?)?;
    let matches = report["matches"].as_array().into_iter().flatten();
    let ours = matches.flat_map(|it| [&it["since"], &it["until"]]).filter_map(Value::as_str);
    let (ours, logged) = (BTreeSet::from_iter(ours), printed(top, &deep)?);
    // Git also lists a commit that only changes how often a file has the text.
    let shared = logged.lines().filter(|it| ours.contains(it)).count();
    let line = format!(
        "git lists {shared} of its {} commits, among {}",
        ours.len(),
        logged.lines().count()
    );
    score.holds(shared == ours.len() && shared > 0, line);
    Ok(())
}
