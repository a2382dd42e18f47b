//! What the README and the book promise.

use std::path::Path;

use crate::sandbox::Repo;

pub fn in_project(path: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[test]
fn the_demo_verifies() {
    let copy = Repo::folder();
    copy.sh(&format!("cp -R '{}/.' .", in_project("fixtures/demo").display())).exits(0);
    copy.trust("verify --strict").exits(0).says("5 items verified");
}

#[test]
fn explain_describes_codes() {
    let folder = Repo::folder();
    folder.trust("explain content-changed").exits(0).says("git trust pin ITEM");
    folder.trust("explain").exits(0).says("needs-approval");
    folder.trust("explain nonesuch").exits(2);
}

/// The commands that `help` lists, last first.
fn subcommands(start: &str, help: &str) -> Vec<String> {
    let lines = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names: Vec<_> = lines.map_while(|line| line.split_whitespace().next()).collect();
    names
        .into_iter()
        .rev()
        .filter(|name| *name != "help")
        .map(|name| format!("{start}{name}"))
        .collect()
}

#[test]
fn the_summary_fits_a_screen_and_names_every_command_once() {
    let folder = Repo::folder();
    let summary = folder.trust("-h").exits(0).stdout;
    assert!(summary.lines().count() < 24, "{summary}");
    assert!(summary.lines().all(|line| line.chars().count() <= 80), "{summary}");
    let rows = summary.lines().filter(|line| line.starts_with("  "));
    let mut named = Vec::from_iter(rows.flat_map(|row| match row.split_at(11) {
        (name, _) if name.trim().starts_with(char::is_lowercase) => vec![name.trim()],
        (_, names) => names.split([',', ' ']).filter(|it| !it.is_empty()).collect(),
    }));
    assert_eq!(named[..2], ["init", "verify"]);
    let mut all = subcommands("", &folder.trust("help").exits(0).stdout);
    named.sort();
    all.sort();
    assert_eq!(named, all);

    let bare = folder.trust("").exits(2).says("Start with `git trust init`");
    assert_eq!(bare.stderr, summary);
}

#[test]
fn the_command_reference_is_the_program_s_help() {
    let folder = Repo::folder();
    let [summary, top] = ["-h", "help"].map(|it| folder.trust(it).exits(0).stdout);

    let mut page = format!(
        "# Commands\n\nThis page is the output of `git trust -h`, `git trust help` and `git trust COMMAND -h`.\n\n```text\n{summary}```\n\n```text\n{top}```\n"
    );
    let mut commands = subcommands("", &top);
    while let Some(command) = commands.pop() {
        let help = folder.trust(&format!("{command} -h")).exits(0).stdout;
        let below = subcommands(&format!("{command} "), &help);
        if !below.is_empty() {
            commands.extend(below);
            continue;
        }
        let own = help
            .split("\nGlobal options:")
            .next()
            .unwrap()
            .lines()
            .filter(|line| !line.ends_with("Print help"));
        page += &format!(
            "\n## {command}\n\n```text\n{}\n```\n",
            Vec::from_iter(own.map(str::trim_end))
                .join("\n")
                .trim_end_matches("Options:")
                .trim_end()
        );
    }
    assert_page("book/src/commands.md", &page);
}

/// `UPDATE_BOOK=1 cargo test` writes the page anew.
#[track_caller]
pub fn assert_page(path: &str, page: &str) {
    if std::env::var_os("UPDATE_BOOK").is_some() {
        std::fs::write(in_project(path), page).unwrap();
    }
    assert_eq!(std::fs::read_to_string(in_project(path)).unwrap().replace("\r\n", "\n"), page);
}

#[test]
#[ignore = "needs bash"]
fn the_action_annotates_summarises_and_honours_approval() {
    let repo = Repo::pinned();
    repo.replace("trust.lock", "prompt", "allow-once").commit();
    let script = in_project(".github/actions/verify/verify.sh");
    let run = |inputs: &str| {
        repo.sh(&format!(
            "DIRECTORY=. GITHUB_STEP_SUMMARY=../summary {inputs} bash '{}'",
            script.display()
        ))
    };
    run("BASE=HEAD~ APPROVED=false").exits(10).says("::error file=trust.lock,line=4");
    assert!(repo.read("../summary").contains("### Needs approval"));
    run("BASE=HEAD~ APPROVED=true").exits(0).says("::warning");
    run("BASE= APPROVED=false").exits(0);
    repo.link("linked", ".");
    run("BASE= APPROVED=false DIRECTORY=linked").exits(2).says("passes through a link");
}
