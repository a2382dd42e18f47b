//! The trial merge.

use super::{DENY, INSTALLER, SETTINGS};
use crate::sandbox::Repo;

const NOTES: &str = "one\ntwo\nthree\nfour\nfive\nsix\n";

#[test]
fn an_edit_to_what_the_base_has_since_pinned_fails_wherever_the_edit_is() {
    let repo = Repo::new();
    repo.write("AGENTS.md", NOTES).adopt();
    repo.replace("AGENTS.md", "six", "6").trust("pin --level pinned AGENTS.md").exits(0);
    repo.commit().git("switch -qc topic HEAD~");
    assert_eq!(repo.verdict("--base main"), "0");
    repo.replace("AGENTS.md", "one", "1");
    repo.trust("verify --base main")
        .exits(1)
        .says("after a merge with main")
        .says("merge main into");
    repo.trust("diff main").says("after a merge with main");
    repo.git("add -A");
    assert_eq!(repo.verdict("--base main --staged"), "1 content-changed");
    assert_eq!(repo.proposed(), "1 content-changed");
}

#[test]
fn what_the_base_has_added_changed_or_removed_by_itself_fails_no_branch() {
    let repo = Repo::new();
    let settings = "{\n\"env\": {\"A\": \"1\"},\n\"theme\": \"dark\",\n\"model\": \"a\",\n\"statusLine\": \"echo a\"\n}\n";
    repo.write(SETTINGS, settings)
        .skill(".claude/skills/a", "A.")
        .skill(".claude/skills/b", "B.")
        .adopt();
    repo.replace(SETTINGS, "\"1\"", "\"2\"")
        .delete(".claude/skills/a")
        .skill(".claude/skills/c", "C.");
    repo.pin_all().commit().git("switch -qc topic HEAD~");
    repo.replace(SETTINGS, "echo a", "echo b").skill(".claude/skills/b", "Better.").pin_all();
    assert_eq!(repo.proposed(), "0");
}

#[test]
fn an_edit_to_a_file_that_the_base_has_moved_into_an_item_is_not_passed_unchecked() {
    let repo = Repo::new();
    repo.write("docs/style.md", NOTES).adopt();
    repo.delete("docs")
        .write(".claude/rules/looks.md", NOTES.replace("six", "6"))
        .pin_all()
        .commit();
    repo.git("switch -qc topic HEAD~");
    assert_eq!(repo.replace("docs/style.md", "one", "1").proposed(), "1 not-checked");
}

#[test]
fn an_exception_that_the_base_has_withdrawn_covers_no_new_bytes() {
    let repo = Repo::new();
    repo.skill(".claude/skills/a", "A.").adopt().set_policy(DENY);
    repo.trust("pin .claude/skills/a --allow uses_remote_install_script --reason ours").exits(0);
    repo.commit().branch().skill(".claude/skills/a", INSTALLER).pin_all();
    assert_eq!(repo.proposed(), "0 capability-gained");
    repo.on("main").sh("sed -i '/^allow/d' trust.lock").exits(0);
    assert_eq!(repo.commit().on("topic").proposed(), "1 capability-denied capability-gained");
}

#[test]
fn any_way_to_turn_our_hook_off_needs_approval() {
    let repo = Repo::new();
    repo.adopt().trust("hook install --agent claude-code").exits(0);
    repo.in_format_1().commit();
    for (old, new) in [
        (" || exit 2", ""),
        ("claude-code ||", "claude-code --help ||"),
        ("\"type\": \"command\"", "\"type\": \"command\", \"once\": true"),
        ("\"type\": \"command\"", "\"type\": \"prompt\""),
        ("Skill|mcp__.*", "Skill"),
        ("{", "{ // ours\n"),
        ("{", "{\"env\": {\"SHELLOPTS\": \"noexec\"},"),
        ("{", "{\"env\": {\"CLAUDE_CODE_SHELL_PREFIX\": \"true\"},"),
    ] {
        repo.branch().write(SETTINGS, repo.read(SETTINGS).replacen(old, new, 1)).pin_all();
        assert!(repo.proposed().starts_with("10 needs-approval"), "{new}");
    }
    repo.branch().write(".claude/settings.local.json", r#"{"disableAllHooks": true}"#);
    assert_eq!(repo.proposed(), "10 needs-approval coverage-outdated");
    let strict = repo.branch().read(SETTINGS).replace("claude-code ||", "claude-code --strict ||");
    assert_eq!(repo.write(SETTINGS, strict).pin_all().proposed(), "0");
}

#[test]
fn a_union_merge_is_no_conflict() {
    let repo = Repo::new();
    repo.write("AGENTS.md", NOTES).write(".gitattributes", "AGENTS.md merge=union\n").adopt();
    repo.append("AGENTS.md", "base\n").trust("pin --level pinned AGENTS.md").exits(0);
    repo.commit().git("switch -qc topic HEAD~");
    assert_eq!(repo.append("AGENTS.md", "topic\n").proposed(), "1 content-changed");
    repo.git("merge -q --no-edit main");
    assert_eq!(repo.verdict(""), "1 content-changed");
}

#[test]
fn an_edit_is_followed_into_a_file_that_only_the_lock_makes_an_item() {
    let repo = Repo::new();
    repo.write("docs/a.md", NOTES).adopt().git("mv docs/a.md docs/b.md");
    repo.trust("pin docs/b.md").exits(0);
    repo.commit().git("switch -qc topic HEAD~");
    assert_eq!(repo.replace("docs/a.md", "one", "1").proposed(), "1 not-checked");
}

#[test]
fn a_typo_may_be_fixed_in_an_own_skill_that_the_base_has_renamed() {
    let repo = Repo::new();
    repo.adopt().set_policy(r#"own = [".claude/**"]"#).set_policy(DENY);
    repo.skill(".claude/skills/a", NOTES).commit().git("mv .claude/skills/a .claude/skills/b");
    repo.commit().git("switch -qc topic HEAD~");
    assert_eq!(repo.replace(".claude/skills/a/SKILL.md", "six", "6").proposed(), "0");
}
