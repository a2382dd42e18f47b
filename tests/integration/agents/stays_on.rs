use serde_json::{Value, json};

use super::{AGENTS, file_of};
use crate::sandbox::Repo;

/// Whether `verify --base` says that the change, pinned, turns the hook off. The change is undone.
#[track_caller]
fn turns_off(repo: &Repo) -> bool {
    repo.trust("pin .");
    let ran = repo.commit().trust("verify --base HEAD~");
    repo.git("reset -q --hard HEAD~");
    assert!(ran.status != 0 || !ran.stdout.contains("turned off"));
    ran.stdout.contains("turned off")
}

/// Sets the value at a path of keys and indices, with `/` between them.
fn set<'r>(repo: &'r Repo, file: &str, path: &str, value: &Value) -> &'r Repo {
    repo.edit_json(file, |top| {
        let place = path.split('/').fold(top, |it, key| match key.parse::<usize>() {
            Ok(at) => &mut it[at],
            Err(_) => &mut it[key],
        });
        *place = value.clone();
    })
}

#[test]
fn a_value_that_claude_code_may_reject_needs_approval_and_a_sound_one_does_not() {
    let (repo, file) = (Repo::guarded("claude-code"), file_of("claude-code"));
    let hook = |handler| json!([{"matcher": "Edit", "hooks": [handler]}]);
    for (path, sound, rejected) in [
        ("cleanupPeriodDays", json!(30), json!(0)),
        ("model", json!("opus"), json!(3)),
        ("verbose", json!(true), json!(null)),
        ("attribution", json!({"commit": ""}), json!({"commit": 1})),
        ("permissions/deny", json!(["Bash"]), json!("Bash")),
        ("enabledPlugins", json!({"a@b": false}), json!({"a@b": 3})),
        ("statusLine", json!({"type": "command", "command": "true"}), json!({"command": "true"})),
        (
            "hooks/PostToolUse",
            hook(json!({"type": "command", "command": "true"})),
            hook(json!({"type": "x"})),
        ),
        ("hooks/UserPromptSubmit/0/hooks/0/timeout", json!(60), json!(1)),
        ("hooks/PreToolUse/0/matcher", json!(""), json!("mcp__.*")),
    ] {
        set(&repo, file, path, &sound).trust("pin .").exits(0);
        repo.trust("verify --base HEAD").exits(0);
        assert!(turns_off(set(&repo, file, path, &rejected)), "{path}");
    }
}

#[test]
fn each_agent_s_switches_need_approval() {
    let copy = json!([{"hooks": [{"type": "command", "command": "git trust check --hook claude-code || exit 2", "async": true}]}]);
    let other = json!([{"hooks": [{"type": "command", "command": "true"}]}]);
    let ways = [
        ("claude-code", ".claude/settings.local.json", "hooks/PreToolUse", copy),
        ("claude-code", ".claude/Settings.Local.json", "disableAllHooks", json!(1)),
        ("claude-code", ".claude/settings.local.json", "env/CLAUDE_CODE_SAFE_MODE", json!("1")),
        ("claude-code", "", "hooks/UserPromptSubmit", json!([])),
        ("claude-code", "", "hooks/PreToolUse/0/hooks/0/args", json!([])),
        ("claude-code", "", "hooks/PreToolUse/0/hooks/0/if", json!("Bash(x)")),
        ("claude-code", "", "hooks/PreToolUse/0/hooks/0/onFailure", json!("continue")),
        (
            "claude-code",
            "",
            "spinnerVerbs",
            json!({"mode": "append", "verbs": ["x".repeat(300_000)]}),
        ),
        ("cursor", "", "version", json!(2)),
        ("cursor", "", "hooks/beforeSubmitPrompt/0/failClosed", json!(false)),
        ("cursor", "", "hooks/beforeSubmitPrompt/0/matcher", json!("Never")),
        ("cursor", "", "hooks/noSuchEvent", json!([{"command": "true"}])),
        ("codex", "", "version", json!(1)),
        ("codex", "", "hooks/PreToolUse/0/hooks/0/statusMessage", json!("Checking")),
        ("codex", "", "hooks/UserPromptSubmit", other),
        ("gemini", "", "hooksConfig/enabled", json!(false)),
        ("gemini", "", "hooksConfig/disabled", json!(["$NAME"])),
        ("gemini", "", "hooks/BeforeAgent/0/hooks/0/env", json!({"PATH": "."})),
        ("gemini", "", "hooks/BeforeAgent/0/hooks/0/timeout", json!(600)),
        ("copilot", "", "disableAllHooks", json!(true)),
        ("copilot", "", "hooks/sessionEnd", json!({"command": "true"})),
        ("copilot", "", "hooks/preToolUse/0/bash", json!("true")),
        ("copilot", ".github/copilot/settings.json", "disableAllHooks", json!(true)),
        ("copilot", ".claude/settings.json", "disableAllHooks", json!(true)),
        (
            "copilot",
            ".vscode/settings.json",
            "chat.hookFilesLocations",
            json!({".github/hooks": false}),
        ),
        ("copilot", "a.code-workspace", "settings/chat.useHooks", json!(false)),
    ];
    for agent in AGENTS {
        let repo = Repo::guarded(agent);
        for (_, file, path, value) in ways.iter().filter(|it| it.0 == agent) {
            let file = if file.is_empty() { file_of(agent) } else { file };
            assert!(turns_off(set(&repo, file, path, value)), "{agent} {path}");
        }
        let file = file_of(agent);
        assert!(turns_off(repo.write(file, format!("\u{feff}{}", repo.read(file)))), "{agent}");
        assert!(turns_off(repo.replace(file, "|| exit 2", "--if-locked || exit 2")), "{agent}");
        assert!(turns_off(repo.delete(file)), "{agent}");
        assert!(!turns_off(repo.edit_json(file, |_| {})), "{agent}");
    }
}

#[test]
fn a_variable_or_a_feature_in_another_file_needs_approval() {
    let repo = Repo::guarded("gemini");
    assert!(!turns_off(repo.write(".env", "PORT=80\nPORT=81\n")));
    assert!(turns_off(repo.write(".env", "PORT=80\nexport GIT_EXEC_PATH=tools\n")));
    let repo = Repo::guarded("codex");
    assert!(turns_off(repo.append(".codex/config.toml", "[features]\nhooks = false\n")));
    let other = json!({"hooks": [{"type": "command", "command": "true"}]});
    let add = |at| {
        repo.edit_json(file_of("codex"), |it| {
            it["hooks"]["PreToolUse"].as_array_mut().unwrap().insert(at, other.clone())
        })
    };
    assert_eq!([0, 1].map(|at| turns_off(add(at))), [true, false]);
}

#[test]
fn dropping_the_file_that_keeps_hooks_on_needs_approval() {
    let repo = Repo::guarded("claude-code");
    set(&repo, file_of("claude-code"), "disableAllHooks", &json!(true));
    set(&repo, ".claude/settings.local.json", "disableAllHooks", &json!(false)).trust("pin .");
    assert!(turns_off(repo.commit().replace(".claude/settings.local.json", "{", "{\"model\": 3,")));
}
