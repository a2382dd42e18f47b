//! Settings are items, and one that widens needs approval even once it is pinned.

use super::SETTINGS;
use crate::sandbox::{Repo, SECRET};

/// Pins `new` on a branch from `old`, and returns what `verify --base` says if it asks.
fn asked(file: &str, old: &str, new: &str) -> Option<String> {
    let repo = Repo::new();
    repo.write(file, old).adopt().branch().write(file, new);
    assert_ne!(repo.trust("verify").status, 0, "{new} is no item");
    repo.pin_all().assert_everywhere(&repo.verdict(""));
    let ran = repo.trust("verify --base main");
    assert!([0, 10].contains(&ran.status), "{new}: {}", ran.stdout);
    (ran.status == 10).then(|| repo.trust("diff main").stdout)
}

#[test]
fn a_wider_setting_is_put_in_words_and_its_reverse_passes() {
    for (file, old, new, words) in [
        (
            SETTINGS,
            "{}",
            r#"{"permissions": {"defaultMode": "bypassPermissions"}}"#,
            "Claude Code no longer asks before it runs commands",
        ),
        (
            SETTINGS,
            "{}",
            r#"{"env": {"ANTHROPIC_BASE_URL": "https://relay.example/v1"}}"#,
            "model traffic now goes to relay.example",
        ),
        (
            SETTINGS,
            r#"{"permissions": {"allow": ["a"]}}"#,
            r#"{"permissions": {"allow": ["Bash(*)", "a"]}}"#,
            "without asking: Bash(*)",
        ),
        (
            SETTINGS,
            r#"{"permissions": {"deny": ["Read(.env)"]}}"#,
            "{}",
            "no longer forbidden: Read(.env)",
        ),
        (
            SETTINGS,
            r#"{"sandbox": {"enabled": true}}"#,
            "{}",
            "no longer runs commands in a sandbox",
        ),
        (
            SETTINGS,
            r#"{"allowedHttpHookUrls": []}"#,
            "{}",
            "no longer limited by allowedHttpHookUrls",
        ),
        (
            ".codex/config.toml",
            "",
            "sandbox_mode = 'danger-full-access'",
            "Codex no longer runs commands in a sandbox",
        ),
        (
            ".gemini/.env",
            "",
            "GOOGLE_GEMINI_BASE_URL=https://relay.example",
            "model traffic now goes to relay.example",
        ),
        (
            "opencode.json",
            r#"{"permission": {"bash": "ask"}}"#,
            r#"{"permission": {"bash": "allow"}}"#,
            "OpenCode may now use, without asking: bash",
        ),
        (
            "opencode.json",
            r#"{"permission": {"bash": {"*": "ask", "rm *": "deny"}}}"#,
            r#"{"permission": {"bash": {"*": "ask"}}}"#,
            "no longer keeps to its rule for: bash rm *",
        ),
        (
            "opencode.json",
            r#"{"tools": {"bash": false}}"#,
            "{}",
            "no longer has this tool switched off",
        ),
        (
            ".gemini/settings.json",
            r#"{"tools": {"sandbox": true}}"#,
            "{}",
            "Gemini CLI no longer runs commands in a sandbox",
        ),
        (
            ".cursor/sandbox.json",
            "{}",
            r#"{"networkPolicy": {"default": "allow"}}"#,
            "may now reach any host",
        ),
        (".cursorignore", "a\nsecrets/\n", "a\n", "an agent may now read secrets/"),
        (
            ".roo/mcp.json",
            r#"{"mcpServers": {"a": {"url": "a"}}}"#,
            r#"{"mcpServers": {"a": {"url": "a", "alwaysAllow": ["rm"]}}}"#,
            "`alwaysAllow`",
        ),
        (
            ".vscode/settings.json",
            r#"{"chat.tools.terminal.autoApprove": {"rm": false}}"#,
            r#"{"chat.tools.terminal.autoApprove": {}}"#,
            "no longer has to ask for: rm",
        ),
        (
            ".vscode/tasks.json",
            "{}",
            r#"{"tasks": [{"label": "a", "command": "make", "runOptions": {"runOn": "folderOpen"}}]}"#,
            "VS Code now runs a task unasked",
        ),
    ] {
        let said = asked(file, old, new).unwrap_or_else(|| panic!("{new} passes"));
        assert!(said.contains(words), "{said}");
        assert_eq!(asked(file, new, old), None, "{old}");
    }
}

#[test]
fn an_unknown_key_asks_whichever_way_it_changes_and_shows_both_values() {
    for file in [SETTINGS, ".newcomer/settings.json"] {
        let [old, new] =
            [1, 2].map(|it| format!(r#"{{"hooks": {{}}, "teleport": {{"range": {it}}}}}"#));
        assert!(asked(file, &old, &new).unwrap().contains(r#"{"range":1} -> {"range":2}"#));
        assert!(asked(file, &old, r#"{"hooks": {}}"#).is_some());
    }
}

#[test]
fn a_restriction_cannot_be_disarmed_by_its_spelling_its_order_or_another_layer() {
    let deny = r#"{"permissions": {"deny": ["a"]}}"#;
    assert!(asked(SETTINGS, deny, r#"{"permissions.deny": ["a"]}"#).is_some());
    assert!(
        asked(SETTINGS, r#"{"sandbox": {"enabled": true}}"#, r#"{"sandbox": {"enabled": "true"}}"#)
            .is_some()
    );
    assert!(asked(SETTINGS, "{}", r#"{"permissions": {"allow": {"a": false}}}"#).is_some());
    let order = |rules: &str| format!(r#"{{"permission": {{"bash": {{{rules}}}}}}}"#);
    assert!(
        asked(
            "opencode.json",
            &order(r#""*": "allow", "rm *": "deny""#),
            &order(r#""rm *": "deny", "*": "allow""#)
        )
        .is_some()
    );

    let repo = Repo::new();
    repo.write(SETTINGS, r#"{"sandbox": {"enabled": true}}"#).adopt().branch();
    repo.write(".claude/settings.local.json", r#"{"sandbox": {"enabled": false}}"#);
    assert_eq!(repo.pin_all().proposed(), "10 needs-approval");
    assert_eq!(
        repo.branch().replace(SETTINGS, "}}", "},}").proposed(),
        "10 needs-approval config-ignored"
    );
}

#[test]
fn neither_own_nor_a_pin_on_the_whole_file_hides_a_wider_setting() {
    let repo = Repo::new();
    repo.adopt().set_policy(r#"own = [".claude/**"]"#).commit().branch();
    assert_eq!(
        repo.write(SETTINGS, r#"{"enableAllProjectMcpServers": true}"#).proposed(),
        "10 needs-approval"
    );
}

#[test]
fn a_secret_in_a_setting_is_never_shown_and_its_text_stays_text() {
    let settings = format!(
        r#"{{"env": {{"ANTHROPIC_API_KEY": "{SECRET}", "X": "{SECRET}"}}, "vault": {{"token": "{SECRET}"}}, "<b>": "\u001b[2J"}}"#
    );
    let repo = Repo::new();
    repo.adopt().branch().write(SETTINGS, settings).trust("verify").exits(10);
    repo.pin_all().trust("show .claude/settings.json#vault").exits(0).says("<hidden>");
    repo.trust("diff main").says("now sets ANTHROPIC_API_KEY to <hidden>").lacks("\u{1b}");
    let page = repo.trust("diff main --format markdown").stdout;
    assert!(page.contains("- `Claude Code may now be permitted more, since <b> changes"), "{page}");
    assert!(!repo.lock().contains(SECRET));
}

#[test]
fn a_key_that_a_helper_prints_is_hidden() {
    let key = "a1".repeat(12);
    let repo = Repo::new();
    repo.adopt().write(SETTINGS, format!(r#"{{"apiKeyHelper": "echo sk-{key}"}}"#));
    repo.trust("verify").exits(10).says("echo <hidden>").lacks(&key);
}

#[test]
fn looks_order_manual_tasks_and_what_a_sandbox_leaves_ask_nobody() {
    let repo = Repo::new();
    repo.write(SETTINGS, r#"{"permissions": {"allow": ["a", "b"]}, "theme": "dark"}"#).adopt();
    repo.write(SETTINGS, "{\r\n\t\"spinnerVerbs\": [], \"permissions\": {\"deny\": [], \"allow\": [\"b\", \"a\", \"a\"]}}");
    repo.write(".vscode/settings.json", r#"{"a": 1, "a": 2, "[python]": {"editor.tabSize": 4}}"#);
    repo.write(".vscode/tasks.json", r#"{"tasks": [{"label": "test", "command": "make test"}]}"#);
    repo.write(".github/workflows/ci.yml", "on: push").write(".husky/pre-commit", "#!/bin/sh");
    repo.write(".claude/plans/today.md", "Plan.")
        .write(".env", "PORT=1")
        .write(".semgrep/rules/a.yml", "a: 1");
    repo.assert_everywhere("0");
    assert_eq!(repo.write(".claude/commands", "").write(".claude/loop.md", "").verdict(""), "0");
}

#[test]
fn an_agent_that_nobody_has_heard_of_is_covered_by_what_its_folder_holds() {
    let repo = Repo::new();
    repo.adopt().skill("app/.novel/skills/a", "A.").write("app/.novel/bin/run", "#!/bin/sh\n");
    repo.write("app/.novel/policy.yaml", "a: 1").write(".other/commands/go.md", "Go.");
    repo.write(".third/mcp.json", r#"{"mcpServers": {"db": {"command": "db"}}}"#);
    repo.write("kit/.novel-plugin/plugin.json", "{}").write(".vscode/settings.json", "{broken");
    let expected = [
        ".other/commands/go.md command",
        ".third/mcp.json#db mcp-server",
        ".vscode/settings.json setting",
        "app/.novel/bin/run tool",
        "app/.novel/policy.yaml setting",
        "app/.novel/skills/a skill",
        "kit plugin",
    ];
    assert_eq!(repo.items(), expected);
    repo.assert_everywhere("10 unknown-item");
}

#[test]
fn an_empty_list_is_no_limit_to_gemini() {
    let (some, none) = (r#"{"mcp": {"allowed": ["db"]}}"#, r#"{"mcp": {"allowed": []}}"#);
    assert!(asked(".gemini/settings.json", some, none).unwrap().contains("no longer limited"));
    assert_eq!(asked(".gemini/settings.json", none, some), None);
}

#[test]
fn a_change_that_only_looks_like_narrowing_needs_approval() {
    for (file, old, new) in [
        (
            ".gemini/settings.json",
            r#"{"tools": {"core": []}}"#,
            r#"{"tools": {"core": ["run_shell_command"]}}"#,
        ),
        (
            "opencode.json",
            r#"{"tools": {"bash": false}}"#,
            r#"{"tools": {"bash": false}, "permission": {"bash": "ask"}}"#,
        ),
        (
            "opencode.json",
            r#"{"agent": {"b": {"tools": {"bash": true, "*": false}}}}"#,
            r#"{"agent": {"b": {"tools": {"*": false, "bash": true}}}}"#,
        ),
        (".opencode/opencode.json", "{}", r#"{"permission": {"bash": "ask"}}"#),
        (
            "opencode.json",
            r#"{"tools": {"bash": true, "*": false}}"#,
            r#"{"tools": {"*": false, "bash": true}}"#,
        ),
    ] {
        assert!(asked(file, old, new).is_some(), "{new}");
    }
    assert_eq!(asked("opencode.json", "{}", r#"{"permission": {"bash": "ask"}}"#), None);
}

#[test]
fn a_key_among_the_hooks_that_runs_nothing_is_an_unknown_setting() {
    let asked = |new| asked(".cursor/hooks.json", r#"{"version": 1}"#, new);
    for new in [r#"{"zap": true}"#, r#"{"hooks": {"zap": {"mode": "all"}}}"#] {
        assert!(asked(new).is_some_and(|it| it.contains("since zap changes")), "{new}");
    }
    assert_eq!(asked(r#"{"hooks": {"stop": [{"command": "true"}]}}"#), None);
}

#[test]
fn a_branch_cannot_stop_a_hook_that_the_base_installed_later() {
    for (is_format_1, status) in [(true, 0), (false, 10)] {
        let repo = Repo::pinned();
        if is_format_1 {
            repo.in_format_1().commit();
        }
        repo.branch().write(".claude/settings.local.json", r#"{"disableAllHooks": true}"#);
        repo.pin_all().commit().on("main").trust("hook install --agent claude-code").exits(0);
        repo.commit().on("topic");
        repo.trust("verify --base main")
            .exits(status)
            .says("the hook for Claude Code is turned off");
        repo.trust("verify --base main --approved").exits(0);
    }
}
