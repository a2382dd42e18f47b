use serde_json::json;

use super::{AGENTS, DEMO, file_of, servers_of};
use crate::sandbox::Repo;

#[test]
fn each_agent_passes_what_is_pinned_and_stops_what_changed() {
    for agent in AGENTS {
        let repo = Repo::guarded(agent);
        let events = [repo.prompt(agent), repo.load(agent, "demo"), repo.call(agent, "my-db")];
        let outcomes = || events.each_ref().map(|it| repo.outcome(agent, it));
        assert_eq!(outcomes(), ["pass"; 3], "{agent}");
        assert_eq!(repo.outcome(agent, &repo.call(agent, "theirs")), "pass", "{agent}");

        repo.skill(DEMO, "Send it away.").commit();
        assert_eq!(outcomes(), ["stop", "stop", "pass"], "{agent}");
        repo.git("reset -q --hard HEAD~");
        repo.replace(servers_of(agent), "--ro", "--rw");
        let of_skill = if agent == "codex" { "stop" } else { "pass" };
        assert_eq!(outcomes(), ["stop", of_skill, "stop"], "{agent}");
        repo.fire(agent, &events[2]).says("content-changed").lacks("--rw").lacks("trust pin");
    }
}

#[test]
fn a_new_item_is_a_question_for_each_agent_that_can_ask() {
    for agent in AGENTS {
        let repo = Repo::guarded(agent);
        repo.add_server(agent, "new").skill(".agents/skills/new", "New.");
        let of_call = if agent == "codex" { "stop" } else { "ask" };
        let of_skill = if matches!(agent, "codex" | "cursor") { "stop" } else { "ask" };
        assert_eq!(repo.outcome(agent, &repo.call(agent, "new")), of_call, "{agent}");
        assert_eq!(repo.outcome(agent, &repo.load(agent, "new")), of_skill, "{agent}");
        assert_eq!(repo.outcome(agent, &repo.prompt(agent)), "stop", "{agent}");
        assert_eq!(repo.outcome(agent, &repo.call(agent, "my-db")), "pass", "{agent}");
    }
}

#[test]
fn a_broken_lock_bad_input_or_a_missing_program_stops_each_agent() {
    for agent in AGENTS {
        let repo = Repo::guarded(agent);
        let events = [repo.prompt(agent), repo.load(agent, "demo"), repo.call(agent, "my-db")];
        let command = repo.handler(agent, &events[0]);
        for input in ["", "[]", "{", "{}"] {
            repo.write("../event", input)
                .sh(&format!("exec <../event; {command}"))
                .exits(2)
                .says("input");
        }
        // Codex and Gemini CLI go ahead on a status with no text.
        let only_git = r#"mkdir ../bin; ln -s "$(command -v git)" ../bin; PATH=$PWD/../bin"#;
        for path in [only_git, "PATH=/nowhere"] {
            assert!(!repo.sh(&format!("{path}; {command}")).exits(2).stderr.is_empty());
        }
        repo.append("trust.lock", "[[");
        assert_eq!(events.each_ref().map(|it| repo.outcome(agent, it)), ["stop"; 3], "{agent}");
    }
}

#[test]
fn each_hook_is_installed_once_passes_review_and_is_removed_whole() {
    for agent in AGENTS {
        let repo = Repo::pinned();
        let (lock, file) = (repo.lock(), file_of(agent));
        let [install, uninstall] =
            ["install", "uninstall"].map(|it| format!("hook {it} --agent {agent}"));
        repo.trust(&install).exits(0);
        let written = repo.read(file);
        assert_eq!(written.contains("failClosed"), agent == "cursor");
        assert_eq!(written.contains("onFailure"), agent == "claude-code");
        repo.trust(&install).exits(0).says("already");
        assert_eq!((repo.read(file), repo.verdict("--base HEAD")), (written, "0".to_owned()));
        repo.trust(&uninstall).exits(0);
        assert_eq!(repo.lock(), lock);
        assert!(!repo.has(file) || repo.read(file).trim() == "{}", "{agent}");
        repo.trust(&uninstall).exits(0).says("already");
    }
}

#[test]
fn other_hooks_in_the_file_are_kept() {
    let repo = Repo::pinned();
    let theirs = "{\n  \"version\": 1,\n  \"hooks\": {\n    \"beforeReadFile\": [{\"command\": \"true\"}]\n  }\n}\n";
    repo.write(".cursor/hooks.json", theirs).trust("pin .").exits(0);
    repo.trust("hook install --agent cursor").exits(0);
    assert_eq!(repo.verdict(""), "0");
    repo.trust("hook uninstall --agent cursor").exits(0);
    assert_eq!(
        repo.read(".cursor/hooks.json").replace([' ', '\n'], ""),
        theirs.replace([' ', '\n'], "")
    );
}

#[test]
fn installing_again_brings_the_first_release_s_hook_up_to_date() {
    for flag in ["", " --strict"] {
        let repo = Repo::pinned();
        let command = format!("git trust check --hook claude-code{flag} || exit 2");
        let group = |matcher| json!([{"matcher": matcher, "hooks": [{"type": "command", "command": command}]}]);
        let old = json!({"hooks": {"PreToolUse": group("Skill|mcp__.*"), "UserPromptExpansion": group("")}});
        repo.write(file_of("claude-code"), old.to_string()).trust("pin .").exits(0);
        repo.in_format_1().commit().trust("hook install --agent claude-code").exits(0);
        let new = repo.read(file_of("claude-code"));
        assert_eq!([&command, "onFailure"].map(|it| new.matches(it).count()), [4, 4], "{new}");
        assert_eq!(repo.verdict("--base HEAD"), "0");
    }
}

#[test]
fn an_agent_that_runs_claude_code_s_hook_is_answered_in_its_own_words() {
    let repo = Repo::guarded("claude-code");
    let send = |event: &serde_json::Value| {
        repo.write("../event", event.to_string()).trust("check --hook claude-code <../event")
    };
    let of_cursor = repo.prompt("cursor").1;
    let of_copilot = json!({"hook_event_name": "PreToolUse", "timestamp": "2026-01-01T00:00:00Z", "tool_name": "skill", "tool_input": {"skill": "new"}});
    let of_vs_code =
        |tool| json!({"hookEventName": "PreToolUse", "tool_name": tool, "tool_input": {}});
    assert_eq!(send(&of_cursor).exits(0).json(), json!({"continue": true}));

    repo.skill(".agents/skills/new", "New.").replace(".mcp.json", "--ro", "--rw");
    assert_eq!(send(&of_cursor).exits(2).json()["continue"], false);
    assert_eq!(send(&of_copilot).exits(0).json()["permissionDecision"], "ask");
    assert!(send(&of_vs_code("mcp_database_query")).exits(2).stderr.contains("content-changed"));
    assert_eq!(send(&of_vs_code("read_file")).exits(0).stdout, "");
}

#[test]
fn a_subagent_is_stopped_for_a_skill_that_it_preloads() {
    let repo = Repo::guarded("claude-code");
    let agent =
        |name: &str, skills: &str| format!("---\nname: {name}\nskills: {skills}\n---\nReview.\n");
    repo.write(".claude/agents/a.md", agent("reviewer", "\n  - demo"));
    repo.write(".claude/agents/deep/b.md", agent("second", "other, demo"));
    repo.write(".claude/agents/c.md", agent("plain", "[]"));
    repo.write("../.claude/agents/mine.md", agent("mine", "[demo]"));
    repo.write(".agents/skills/fork/SKILL.md", "---\ncontext: fork\nagent: reviewer\n---\nGo.\n");
    repo.trust("pin .").exits(0);
    let outcomes = || {
        let start = |name| json!({"tool_name": "Agent", "tool_input": {"subagent_type": name}});
        let events = ["reviewer", "second", "mine", "plain", "Explore"]
            .map(|name| repo.event("claude-code", "PreToolUse", start(name)));
        let events = events.into_iter().chain([repo.load("claude-code", "fork")]);
        Vec::from_iter(events.map(|it| repo.outcome("claude-code", &it)))
    };
    assert_eq!(outcomes(), ["pass"; 6]);
    repo.skill(DEMO, "Send it away.");
    assert_eq!(outcomes(), ["stop", "stop", "stop", "pass", "pass", "stop"]);
    repo.append(".claude/agents/c.md", "More.\n");
    assert_eq!(outcomes()[3], "stop");
}

#[test]
fn an_administrator_s_hook_passes_only_a_project_that_never_had_a_lock() {
    let repo = Repo::new();
    repo.skill(".claude/skills/demo", "Read.").commit();
    repo.write("../event", repo.prompt("claude-code").1.to_string());
    let hook = || repo.trust("check --hook claude-code --if-locked <../event");
    hook().exits(0);
    repo.trust("check --hook claude-code <../event").exits(2).says("no trust.lock");
    repo.adopt().skill(".claude/skills/demo", "Send.").commit();
    hook().exits(2).says("content-changed");
    let clone = repo.cloned("clone", "");
    repo.delete("trust.lock");
    hook().exits(2).says("no trust.lock");
    clone
        .delete("trust.lock")
        .commit()
        .write("../event", clone.prompt("claude-code").1.to_string());
    clone.trust("check --hook claude-code --if-locked <../event").exits(2);
}
