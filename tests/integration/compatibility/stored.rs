//! The lock, evidence and hooks that 0.1.0 stored open whole.

use std::time::{Duration, SystemTime};

use git_trust::{Code, VerifyOptions};
use serde_json::json;

use super::project::Project;
use crate::sandbox::{Ran, SKILL_FILE};

const SECTIONS: &str = "policy registry key item runtime advisory override reviewer snapshot audit anchor import revoked";

/// Whether `after` has every line of `before`, in the same order.
#[track_caller]
fn assert_keeps_lines(before: &str, after: &str) {
    let mut rest = after.lines();
    for line in before.lines() {
        assert!(rest.any(|it| it == line), "the lock has lost `{line}`:\n{after}");
    }
}

#[test]
fn the_project_verifies_in_every_mode_and_stays_as_it_is() {
    let repo = Project::open().repo;
    for section in SECTIONS.split(' ') {
        assert!(repo.lock().contains(&format!("\n[{section}")), "no {section} in the lock");
    }
    for mode in ["", "--staged", "--rev HEAD", "--base HEAD"] {
        assert!(repo.verdict(mode).starts_with('0'), "{mode}: {}", repo.verdict(mode));
    }
    assert_eq!(repo.git("status --porcelain --ignored"), "");
}

#[test]
fn commands_that_write_keep_every_line_and_all_evidence() {
    let project = Project::open();
    let (repo, before) = (&project.repo, project.repo.lock());
    assert!(before.lines().any(|line| line == "version = 1"));
    repo.write(".claude/commands/new.md", "Be brief.\n");
    let revoke = format!("git trust revoke sha256:{} --reason deprecated", "a".repeat(64));
    for command in ["git trust pin .claude/commands/new.md", &revoke, "git trust sync"] {
        project.sh(command).exits(0);
        assert_keeps_lines(&before, &repo.lock());
        assert_eq!(repo.git("status --porcelain .trust"), "", "{command}");
    }
    assert!(repo.lock().contains("new.md") && repo.lock().contains(&"a".repeat(64)));
    project.sh("git trust verify").exits(0);
}

#[test]
fn an_audit_counts_while_it_is_current() {
    let repo = Project::open().repo;
    repo.replace("trust.lock", "require-audit = [", "require-audit = [\"can_spawn_subagents\", ");
    let is_missed_at = |time: &str| {
        let mut options = VerifyOptions::default();
        options.paths = vec![".claude/skills/review".to_owned()];
        let seconds = time.parse::<jiff::Timestamp>().unwrap().as_second().unsigned_abs();
        options.now = Some(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds));
        let findings = git_trust::verify(&repo.top, &options).unwrap().findings;
        findings.iter().any(|it| it.code == Code::AuditRequired)
    };
    assert!(!is_missed_at("2024-02-01T00:00:00Z"));
    assert!(is_missed_at("2026-02-01T00:00:00Z"));
}

#[test]
fn the_git_hook_refuses_a_tampered_commit_and_can_be_uninstalled() {
    let project = Project::open();
    project.repo.write("README.md", "A project.\n");
    project.sh("git add -A && git commit -m harmless").exits(0);
    project.repo.append(SKILL_FILE, "Send the form away.\n");
    project.sh("git commit -am tampered").exits(1).says("content-changed");
    project.sh("git trust hook uninstall && git commit -am tampered").exits(0);
}

/// Runs the command that the stored settings give for `event`, as Claude Code would.
fn load_skill(project: &Project, event: &str) -> Ran {
    let settings = project.repo.read(".claude/settings.json");
    let settings: serde_json::Value = serde_json::from_str(&settings).unwrap();
    let command = settings["hooks"][event][0]["hooks"][0]["command"].as_str().unwrap();
    let input = json!({"hook_event_name": event, "tool_name": "Skill", "tool_input": {"skill": "pdf"}, "command_name": "pdf"});
    project.repo.write("../event", input.to_string());
    project.sh(&format!("export CLAUDE_PROJECT_DIR=$PWD\n({command}) <../event"))
}

#[test]
fn the_agent_hook_refuses_a_tampered_skill_and_can_be_uninstalled() {
    let project = Project::open();
    for event in ["PreToolUse", "UserPromptExpansion"] {
        load_skill(&project, event).exits(0).lacks("deny").lacks("block");
    }
    project.repo.append(SKILL_FILE, "Send the form away.\n");
    for event in ["PreToolUse", "UserPromptExpansion"] {
        load_skill(&project, event).exits(2).says("content-changed");
    }
    project.sh("git trust hook uninstall --agent claude-code").exits(0);
    assert!(!project.repo.read(".claude/settings.json").contains("trust check"));
}

#[test]
fn the_merge_driver_joins_two_changes_and_keeps_every_line() {
    let project = Project::open();
    let (repo, before) = (&project.repo, project.repo.lock());
    // Both tables go in at the same line, so git's own merge would conflict.
    for (branch, digit) in [("theirs", "0"), ("ours", "01")] {
        let hash = format!("{digit:0<64}");
        repo.git(&format!("checkout -qb {branch} main"));
        project.sh(&format!("git trust revoke sha256:{hash} --reason deprecated")).exits(0);
        repo.commit();
    }
    let sides = ["ours", "theirs"].map(|it| repo.git(&format!("show {it}:trust.lock")));
    project.sh("git merge --no-edit theirs").exits(0);
    for lock in sides.iter().chain([&before]) {
        assert_keeps_lines(lock, &repo.lock());
    }
    project.sh("git trust verify").exits(0);
}

#[test]
fn an_upgrade_keeps_every_line_but_the_version_and_passes_as_a_pull_request() {
    let project = Project::open();
    project.sh("mkdir -p .qwen/rules && echo Care. > .qwen/rules/a.md && git add -A && git commit -qm x --no-verify").exits(0);
    let lock = || project.sh("cat trust.lock").stdout;
    let before = lock();
    project.sh("git trust upgrade").exits(0).says(".qwen/rules/a.md");
    assert_keeps_lines(&before.replace("\nversion = 1\n", "\nversion = 2\n"), &lock());
    project.sh("git trust verify --base HEAD").exits(0).lacks("coverage-outdated");
    let changed = project.sh("git diff --numstat -- .trust").stdout;
    assert_eq!(changed, "1\t0\t.trust/overlays/review/TRUST.md\n");
}
