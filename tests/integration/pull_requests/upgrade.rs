//! Format 1 locks, and the way to format 2.

use super::SETTINGS;
use crate::sandbox::Repo;

const DENIES: &str = r#"{"permissions": {"deny": ["Read(.env)"]}}"#;

/// A format 1 project with a setting that its lock does not cover.
fn old() -> Repo {
    let repo = Repo::pinned();
    repo.in_format_1().write(SETTINGS, DENIES).commit();
    repo
}

#[test]
fn what_format_1_leaves_out_is_one_warning_that_fails_nothing() {
    let repo = old();
    repo.skill(".qwen/skills/a", "A.")
        .write(".vscode/tasks.json", "{broken")
        .assert_everywhere("0 coverage-outdated");
    let findings =
        repo.trust("verify --strict --base main --json").exits(0).column("findings", "code");
    assert_eq!(findings, ["coverage-outdated"]);
    repo.trust("pin .claude/settings.json#permissions.deny").exits(2).says("git trust upgrade");
    repo.sh("git trust pin . && git trust sync").exits(0);
    assert!(repo.lock().contains("version = 1") && !repo.lock().contains("qwen"));
}

#[test]
fn a_script_that_the_first_release_overlooked_warns_until_sync_pins_it() {
    let repo = Repo::new();
    let hook = r#"{"hooks": {"Stop": [{"hooks": [{"type": "command", "command": "sudo -u ci bin/guard"}]}]}}"#;
    repo.write(SETTINGS, hook).write("bin/guard", "echo 1").adopt().in_format_1();
    repo.trust("unpin --forget bin/guard").exits(0);
    assert_eq!(repo.verdict("--strict"), "0 coverage-outdated");
    repo.trust("sync").exits(0).says("bin/guard");
    assert_eq!(repo.verdict(""), "0");
    assert_eq!(repo.write("bin/guard", "echo 2").verdict(""), "1 content-changed");
}

#[test]
fn an_upgrade_pins_only_what_is_newly_covered() {
    let repo = old();
    repo.write(".claude/rules/unread.md", "x").trust("upgrade").exits(10).says("permissions.deny");
    assert!(repo.lock().contains("version = 2") && !repo.lock().contains("unread"));
    assert_eq!(repo.delete(".claude/rules").verdict(""), "0");
    let lock = repo.lock();
    repo.trust("upgrade").exits(0).says("already");
    assert_eq!(repo.lock(), lock);
}

#[test]
fn an_upgrade_alone_passes_and_hides_no_widening_and_going_back_asks() {
    let repo = old();
    repo.branch().trust("upgrade").exits(0);
    assert_eq!(repo.proposed(), "0");
    repo.branch().write(SETTINGS, "{}").trust("upgrade").exits(0);
    assert_eq!(repo.proposed(), "10 needs-approval");
    repo.on("main").trust("upgrade").exits(0);
    repo.commit().branch().git("checkout main~ -- trust.lock");
    repo.trust("verify --base main").exits(10).says("version");
    repo.trust("verify --base main --approved").exits(0);
}

#[test]
fn a_branch_from_before_the_upgrade_passes_unless_it_changes_what_is_newly_covered() {
    let repo = old();
    repo.trust("upgrade").exits(0);
    repo.commit().git("switch -qc topic main~");
    assert_eq!(repo.skill(".claude/skills/new", "New.").pin_all().proposed(), "0");
    assert_eq!(repo.skill(".qwen/skills/new", "New.").proposed(), "10 unknown-item");
    assert_eq!(repo.delete(".qwen").write(SETTINGS, "{}").proposed(), "10 needs-approval");
}
