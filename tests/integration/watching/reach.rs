//! Root instruction files, and the files that watched items reach.

use super::{CALL, GAINED, OUR_FILE, OURS};
use crate::sandbox::Repo;

fn levels(repo: &Repo) -> Vec<String> {
    let ran = repo.trust("verify --json").exits(0);
    let both = ran.column("items", "id").into_iter().zip(ran.column("items", "level"));
    both.map(|(id, level)| format!("{id} {level}")).collect()
}

#[test]
fn init_watches_root_files_and_what_only_they_import() {
    let repo = Repo::new();
    repo.write("AGENTS.md", "See @docs/a.md, @package.json and @docs/both.md\n")
        .link("CLAUDE.md", "AGENTS.md")
        .write("docs/a.md", "See @b.md\n")
        .write("docs/b.md", "See @a.md\n")
        .write("docs/both.md", "Be brief.\n")
        .write("docs/gemini.md", "A page of the manual.\n")
        .write("package.json", "{}\n")
        .write("web/GEMINI.md", "Be brief.\n")
        .write("vendor/lib/AGENTS.md", "Be brief.\n")
        .write(".claude/CLAUDE.md", "See @../docs/both.md\n")
        .adopt();
    let expected = [
        ".claude/CLAUDE.md pinned",
        "AGENTS.md watched",
        "CLAUDE.md pinned",
        "docs/a.md watched",
        "docs/b.md watched",
        "docs/both.md pinned",
        "package.json watched",
        "vendor/lib/AGENTS.md pinned",
        "web/GEMINI.md watched",
    ];
    assert_eq!(levels(&repo), expected);
    repo.append("AGENTS.md", "Be kind.\n")
        .write("package.json", r#"{"dependencies":{"left-pad":"1"}}"#);
    repo.assert_everywhere("0");
    repo.append("docs/b.md", CALL).assert_everywhere(GAINED);
}

#[test]
fn a_new_root_file_or_import_asks_once_and_is_then_watched() {
    let repo = Repo::new();
    repo.adopt().write("AGENTS.md", "See @a.md\n").write("a.md", "Be brief.\n");
    assert_eq!(repo.verdict(""), "10 unknown-item");
    repo.trust("pin AGENTS.md").exits(0);
    assert_eq!(levels(&repo), ["AGENTS.md watched", "a.md watched"]);
    repo.trust("pin --level pinned AGENTS.md").exits(0);
    assert_eq!(repo.append("AGENTS.md", "More.\n").verdict(""), "1 content-changed");
}

#[test]
fn skills_can_be_watched_in_an_agents_folder_that_is_also_a_plugin() {
    let (repo, skill) = (Repo::new(), ".agents/skills/ours");
    let marketplace = r#"{"name":"m","plugins":[{"name":"p","source":"./"}]}"#;
    repo.write(".agents/.claude-plugin/marketplace.json", marketplace)
        .write(".agents/.claude-plugin/plugin.json", r#"{"name":"p"}"#);
    repo.skill(skill, "Read.").adopt().trust("watch ours").exits(0);
    assert_eq!(repo.append(&format!("{skill}/SKILL.md"), "More.\n").verdict(""), "0");
    assert_eq!(repo.write(".agents/bin/tool", "true\n").verdict(""), "10 unknown-item");
    repo.delete(".agents/bin");
    for file in [".agents/extra/c.md", ".agents/refs/data.bin"] {
        assert_eq!(
            repo.write(file, "A manifest may name it.\n").verdict(""),
            "10 unknown-item",
            "{file}"
        );
        repo.delete(file);
    }
    repo.write(".agents/.claude-plugin/plugin.json", r#"{"name":"q"}"#);
    assert_eq!(repo.verdict(""), "1 content-changed");
}

#[test]
fn upgrade_watches_root_files() {
    let repo = Repo::pinned();
    repo.in_format_1().write("CLAUDE.md", "Be brief.\n");
    assert_eq!(repo.commit().verdict("--strict"), "0 coverage-outdated");
    repo.trust("upgrade").exits(0);
    assert_eq!(repo.field("CLAUDE.md", "level"), "watched");
    assert_eq!(repo.verdict("--base HEAD"), "0");
}

#[test]
fn watch_takes_along_the_prose_that_a_skill_shares_but_not_its_scripts() {
    let repo = Repo::new();
    repo.skill(OURS, "Read ../shared/style.md, and run ../shared/go.sh.")
        .write(".claude/skills/shared/style.md", "Be brief.\n")
        .write(".claude/skills/shared/go.sh", "true\n")
        .adopt();
    repo.trust("watch release").exits(0);
    let expected = [
        ".claude/skills/release watched",
        ".claude/skills/shared/go.sh pinned",
        ".claude/skills/shared/style.md watched",
    ];
    assert_eq!(levels(&repo), expected);
}

#[test]
fn a_file_in_a_skill_that_an_agent_loads_by_itself_is_a_program() {
    let (repo, file) = (Repo::new(), &format!("{OURS}/agent.md"));
    repo.skill(OURS, "Read.")
        .write(file, "Read.\n")
        .link(".qwen/agents/a.md", "../../.claude/skills/release/agent.md");
    repo.adopt().trust("watch release").exits(0);
    assert_eq!(repo.write(file, "---\npermissionMode: auto\n---\nRead.\n").verdict(""), GAINED);
}

#[test]
fn prose_that_something_launches_is_no_longer_prose() {
    let repo = Repo::new();
    let steps = &format!("{OURS}/steps.md");
    repo.skill(OURS, "Read.")
        .write(steps, "true\n")
        .write("AGENTS.md", "See @a.md\n")
        .write("a.md", "true\n");
    repo.adopt()
        .append(OUR_FILE, "!`sh ${CLAUDE_SKILL_DIR}/steps.md`\n")
        .trust("watch release")
        .exits(0);
    assert_eq!(repo.commit().append(steps, "false\n").verdict(""), GAINED);
    repo.git("checkout -q .");
    repo.append(OUR_FILE, "!`sh a.md`\n").trust("watch release").exits(0);
    repo.trust("verify").exits(1).says("a.md is only watched, but it is");
}
