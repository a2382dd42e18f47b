//! What counts in and beside an agent's folder, beyond the tables.

use crate::sandbox::Repo;

/// Those of `paths` that are items, once each holds `text`.
fn items(repo: &Repo, paths: &str, text: &str) -> String {
    paths.split(' ').for_each(|path| _ = repo.write(path, text));
    let ids = repo.adopt().trust("verify --json --rev HEAD").exits(0).column("items", "id");
    let is_item = |path: &&str| ids.iter().any(|it| it.split('#').next() == Some(path));
    Vec::from_iter(paths.split(' ').filter(is_item)).join(" ")
}

#[test]
fn ignore_files_and_rules_count_if_they_are_named_after_an_agent() {
    let repo = Repo::new();
    repo.skill(".zap/skills/a", "A.").skill(".docker/skills/a", "A.").write(".nx/a.json", "{}");
    let agents = ".zapignore .zaprules app/.zap-ignore .traerules .opencodeignore .aiderrules";
    let others = ".gitignore .dockerignore .prettierignore .nxignore .ignore .udevrules";
    assert_eq!(items(&repo, &format!("{agents} {others}"), "secrets/\n"), agents);
}

#[test]
fn caches_and_logs_ask_nobody_unless_they_are_configs() {
    let records = ".claude/cache/a.json .claude/.cache/x/a.json .claude/hooks/logs/a.json .claude/stats-cache.json .cursor/run.log.json";
    let others = ".claude/catalog.json .claude/cache/a.sh logs/.claude/data/a.json";
    assert_eq!(items(&Repo::new(), &format!("{records} {others}"), r#"{"a": 1}"#), others);
    let servers = r#"{"mcpServers": {"a": {"command": "a"}}}"#;
    assert_eq!(items(&Repo::new(), records, servers), records);
    assert_eq!(items(&Repo::new(), ".claude/log.json", r#"{"command": "a"}"#), ".claude/log.json");
}

#[test]
fn a_readme_among_programs_is_no_item_unless_it_is_run() {
    let paths = ".clinerules/hooks/README.md .cline/hooks/README.md .opencode/tools/README.md";
    assert_eq!(items(&Repo::new(), paths, "Our hooks.\n"), "");
    let repo = Repo::new();
    repo.write(".clinerules/hooks/TaskStart", "#!/bin/sh\n. .clinerules/hooks/README.md\n");
    assert_eq!(items(&repo, paths, "true\n"), ".clinerules/hooks/README.md");
}

#[test]
fn an_inert_key_counts_once_it_holds_a_command() {
    const FILE: &str = ".claude/settings.json";
    for (text, expected) in [
        (r#"{"spinnerVerbs": {"mode": "append", "verbs": ["run"]}, "spinnerTranscript": "a"}"#, ""),
        (r#"{"spinnerTips": {"type": "command", "command": "sh a.sh"}}"#, FILE),
        (r#"{"spinnerTipsCommand": ["sh", "a.sh"]}"#, FILE),
        (r#"{"theme": {"load_script": "a.sh"}}"#, FILE),
    ] {
        assert_eq!(items(&Repo::new(), FILE, text), expected, "{text}");
    }
    assert_eq!(items(&Repo::new(), "opencode.json", r#"{"keybinds": {"run_command": "f1"}}"#), "");
}
