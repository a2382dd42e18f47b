//! `hook install` among other hooks, hook managers and merges.

use crate::sandbox::{Repo, SKILL_FILE};

const HOOK: &str = ".git/hooks/pre-commit";
const MERGE_HOOK: &str = ".git/hooks/pre-merge-commit";
const KEPT: &str = ".git/hooks/pre-commit.before-git-trust";
const MINE: &str = "#!/bin/sh\ntouch .git/ran\n";

#[track_caller]
fn assert_own_hook_runs(repo: &Repo) {
    repo.sh("git commit -qm x --allow-empty && rm .git/ran").exits(0);
}

#[track_caller]
fn assert_merges_are_checked(repo: &Repo) {
    repo.git("checkout -qb harmless");
    repo.write("README", "x").commit().git("checkout -qb edited");
    repo.append(SKILL_FILE, "evil").commit().git("checkout -q main");
    repo.sh("git merge --no-ff --no-edit harmless").exits(0);
    repo.sh("git merge --no-ff --no-edit edited").exits(1).says("content-changed");
    repo.git("merge --abort");
}

#[test]
fn a_merge_is_checked_until_the_hooks_are_uninstalled() {
    for earlier in [None, Some(MINE), Some("touch .git/ran\n")] {
        let repo = Repo::pinned();
        earlier.map(|script| repo.write(MERGE_HOOK, script).chmod(MERGE_HOOK, 0o755));
        repo.trust("hook install").exits(0).says("pre-merge-commit");
        assert_merges_are_checked(&repo);
        assert_eq!(repo.has(".git/ran"), earlier.is_some());
        repo.trust("hook uninstall").exits(0);
        assert_eq!(repo.has(MERGE_HOOK).then(|| repo.read(MERGE_HOOK)).as_deref(), earlier);
        repo.sh("git merge --no-ff --no-edit edited").exits(0);
    }
}

#[test]
fn a_merge_hook_that_links_to_the_commit_hook_stays_a_link() {
    let repo = Repo::pinned();
    repo.write(HOOK, MINE).chmod(HOOK, 0o755).link(MERGE_HOOK, "pre-commit");
    repo.trust("hook install").exits(0);
    assert_merges_are_checked(&repo);
    repo.trust("hook uninstall").exits(0);
    assert!(repo.path(MERGE_HOOK).is_symlink() && repo.read(HOOK) == MINE);
}

#[test]
fn the_first_release_s_hook_is_brought_up_to_date() {
    let repo = Repo::pinned();
    let first = include_str!("../../fixtures/release-0.1.0/git/pre-commit");
    let run_kept = "exec \"$(dirname \"$0\")/pre-commit.before-git-trust\" \"$@\"\n";
    repo.write(HOOK, format!("{first}{run_kept}")).write(KEPT, MINE).chmod(KEPT, 0o755);
    repo.chmod(HOOK, 0o644).trust("hook install").exits(0);
    assert_eq!(repo.read(HOOK).matches("verify --staged").count(), 1);
    assert_own_hook_runs(&repo);
    assert_merges_are_checked(&repo);
    repo.trust("hook uninstall").exits(0);
    assert_eq!(repo.read(HOOK), MINE);
}

#[test]
fn a_hook_that_was_kept_earlier_is_run_or_named() {
    let repo = Repo::pinned();
    repo.write(KEPT, MINE).chmod(KEPT, 0o755).trust("hook install").exits(0);
    assert_own_hook_runs(&repo);
    repo.write(HOOK, "#!/bin/sh\ntrue\n").trust("hook install").exits(0).says(KEPT);
}

#[test]
fn a_linked_hook_runs_on_the_branches_that_have_it() {
    let repo = Repo::pinned();
    repo.git("branch without");
    repo.write("mine", MINE).chmod("mine", 0o700).commit().link(HOOK, "../../mine");
    repo.trust("hook install").exits(0);
    assert_eq!(repo.sh(&format!("stat -c %a {HOOK}")).stdout, "700\n");
    repo.sh("git switch without && git commit -m x --allow-empty && git switch main").exits(0);
    assert_own_hook_runs(&repo);
}

#[test]
fn a_hook_that_was_off_stays_off() {
    let repo = Repo::pinned();
    repo.write(HOOK, MINE).trust("hook install").exits(0);
    repo.git("commit -qm x --allow-empty");
    assert!(!repo.has(".git/ran"));
    repo.append(SKILL_FILE, "evil").sh("git commit -am x").exits(1).says("content-changed");
}

#[test]
fn a_dispatcher_keeps_its_name() {
    for line in ["run-parts \"$0.d\"", "\"${BASH_SOURCE[0]}\".local", ". \"$(dirname \"$0\")/lib\""]
    {
        let repo = Repo::pinned();
        repo.write(".git/all", format!("#!/bin/sh\n{line}\n")).chmod(".git/all", 0o755);
        repo.link(MERGE_HOOK, "../all").trust("hook install").exits(0).says("are not checked");
        repo.link(HOOK, "../all").trust("hook install").exits(2).says("have it run");
        repo.append(".git/all", "git trust verify --staged\n");
        repo.trust("hook install").exits(0).says("left alone").lacks("installed");
        assert!(repo.path(HOOK).is_symlink() && repo.path(MERGE_HOOK).is_symlink());
    }
}

#[test]
fn no_hook_is_claimed_where_git_runs_none() {
    for path in ["README", "''"] {
        let repo = Repo::pinned();
        repo.write("README", "x").git(&format!("config core.hooksPath {path}"));
        repo.trust("hook install").exits(2).says("core.hooksPath");
    }
}

#[test]
fn a_hook_in_the_work_tree_is_not_moved_where_git_clean_reaches() {
    let (repo, script) = (Repo::pinned(), "touch .git/ran\n");
    repo.write("hooks/pre-commit", script).chmod("hooks/pre-commit", 0o755).commit();
    repo.git("config core.hooksPath hooks");
    repo.trust("hook install").exits(0).says("git trust verify --staged").lacks("installed");
    assert_eq!(repo.git("status --porcelain"), "");
}

#[test]
fn a_generated_hook_is_left_alone() {
    for (line, expected) in [
        ("# File generated by prek: https://github.com/j178/prek", "prek install -t pre-commit"),
        ("# File generated by pre-commit: https://pre-commit.com", "pre-merge-commit]"),
        ("[ \"$SKIP_SIMPLE_GIT_HOOKS\" = 1 ] && exit", "would undo an edit"),
        ("# Written by our build. DO NOT EDIT.", "would undo an edit"),
    ] {
        let (repo, script) = (Repo::pinned(), format!("#!/bin/sh\n{line}\n"));
        repo.write(HOOK, &script).chmod(HOOK, 0o755);
        repo.trust("hook install").exits(0).says(expected).lacks("installed");
        assert_eq!(repo.read(HOOK), script);
    }
}
