//! The book's tutorial does what it shows, and the book's links lead somewhere.

use std::fs;

use crate::manual::{assert_page, in_project};
use crate::sandbox::Repo;

const MARK: &str = "@@@\n";

/// Runs the `sh` blocks, which must pass, and the `$` lines of the `console` blocks, in one shell.
/// Each commit has the time `seconds`. Returns the page, which must show what they printed.
fn run_page(path: &str, seconds: u32) -> String {
    let page = fs::read_to_string(in_project(path)).unwrap();
    let parts = Vec::from_iter(page.split("```"));
    let commands = |block: &str| {
        Vec::from_iter(block.lines().filter_map(|it| it.strip_prefix("$ ")).map(str::to_owned))
    };
    let mut script = format!(
        "export GIT_AUTHOR_DATE='@{seconds} +0000' GIT_COMMITTER_DATE='@{seconds} +0000'\n"
    );
    for part in &parts {
        match part.split_once('\n') {
            Some(("sh", lines)) => script += &format!("set -e\n{{\n{lines}}} >&2\nset +e\n"),
            Some(("console", lines)) => script
                .extend(commands(lines).iter().map(|it| format!("{{ {it}; }} 2>&1; echo {MARK}"))),
            _ => {}
        }
    }
    let printed = Repo::folder().sh(&script).exits(0).stdout;
    let mut outputs = printed.split(MARK);
    let shown = parts.iter().map(|part| match part.split_once('\n') {
        Some(("console", lines)) => {
            let each = commands(lines)
                .into_iter()
                .map(|it| format!("$ {it}\n{}", outputs.next().unwrap()));
            format!("console\n{}", String::from_iter(each))
        }
        _ => (*part).to_owned(),
    });
    let shown = Vec::from_iter(shown).join("```");
    assert_page(path, &shown);
    shown
}

#[test]
fn the_guide_for_an_organisation_runs_as_it_is_written() {
    let shown = run_page("book/src/organisation.md", 1_772_442_000);
    for line in ["error[revoked]", "1 still there", "ok: 1 item verified", "none is still there"] {
        assert!(shown.contains(line), "{line}");
    }
}

#[test]
fn the_tutorial_runs_as_it_is_written() {
    run_page("book/src/tutorial.md", 0);
}

#[test]
fn every_link_leads_to_a_page_and_a_heading() {
    let link = regex_lite::Regex::new(r"\]\(([^):#]*)#?([^):]*)\)").unwrap();
    let slug = |heading: &str| {
        heading
            .trim_start_matches('#')
            .trim()
            .to_lowercase()
            .replace(' ', "-")
            .replace(['?', '\'', ',', '`', '.'], "")
    };
    let pages = fs::read_dir(in_project("book/src")).unwrap().map(|it| it.unwrap().path());
    for page in pages.filter(|it| it.is_file()).chain([in_project("README.md")]) {
        for found in link.captures_iter(&fs::read_to_string(&page).unwrap()) {
            let target =
                if found[1].is_empty() { page.clone() } else { page.with_file_name(&found[1]) };
            let has_heading = || {
                fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|it| it.starts_with('#') && slug(it) == found[2])
            };
            assert!(
                target.exists() && (found[2].is_empty() || has_heading()),
                "{} in {}",
                &found[0],
                page.display()
            );
        }
    }
}
