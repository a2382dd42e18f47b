//! The pre-commit hook, through real commits.

use crate::sandbox::{Repo, SKILL, SKILL_FILE};

const HOOK: &str = ".git/hooks/pre-commit";

#[track_caller]
fn assert_guarded(repo: &Repo) {
    repo.append(SKILL_FILE, "evil\n");
    for commit in [
        "git commit -am x".to_owned(),
        format!("git commit -m x {SKILL_FILE}"),
        format!("cd {SKILL} && git commit -m x SKILL.md"),
        "git add -A && git commit -m x".to_owned(),
    ] {
        repo.sh(&commit).exits(1).says("content-changed");
    }
    repo.sh(&format!("git trust pin {SKILL} && git commit -am x")).exits(0);
}

#[test]
fn every_way_to_commit_an_edit_is_refused() {
    let repo = Repo::pinned();
    repo.trust("hook install").exits(0);
    assert_guarded(&repo);
    // An edit that is not part of the commit is none of the hook's business.
    let ran = repo
        .append(SKILL_FILE, "x")
        .write("README", "x")
        .sh("git add README && git commit -qm x")
        .exits(0);
    assert_eq!(ran.stdout + &ran.stderr, "");
    repo.sh("git rm -q trust.lock && git commit -m x").exits(1).says("lock-missing");
}

#[test]
fn an_existing_hook_still_runs_and_comes_back_whole() {
    for script in [
        "#!/bin/sh\n# We left husky.\ntouch ran\nexit 0\n",
        "#!/usr/bin/env -S awk -f\nBEGIN { system(\"touch ran\") }\n",
        "touch ran\n",
    ] {
        let repo = Repo::pinned();
        repo.write(HOOK, script).chmod(HOOK, 0o755).trust("hook install").exits(0);
        let installed = repo.read(HOOK);
        repo.trust("hook install").exits(0);
        assert_eq!(repo.read(HOOK), installed);
        assert_guarded(&repo);
        assert!(repo.has("ran"));
        repo.trust("hook uninstall").exits(0);
        assert_eq!(repo.read(HOOK), script);
        assert!(!repo.read(".git/config").contains("git-trust"));
    }
}

#[test]
fn the_hooks_path_and_linked_work_trees_are_respected() {
    let repo = Repo::pinned();
    repo.git("worktree add -q ../linked");
    repo.beside("linked").trust("hook install").exits(0);
    assert_guarded(&repo.beside("linked"));
    assert_guarded(&repo);

    repo.git("config core.hooksPath tools/hooks");
    repo.at("src").trust("hook install").exits(0);
    assert!(!repo.read("tools/hooks/pre-commit").contains("PATH"));
    assert_guarded(&repo);
}

#[test]
fn a_lock_in_a_subfolder_is_guarded_and_a_branch_without_one_is_free() {
    let repo = Repo::new();
    let app = repo.commit().at("my app");
    app.write(SKILL_FILE, "x").adopt().trust("hook install").exits(0);
    assert_guarded(&app);
    repo.sh("git checkout -q -b old HEAD~2 && git commit --allow-empty -m x").exits(0);
}

#[test]
fn a_project_that_moves_is_not_left_unguarded_in_silence() {
    let repo = Repo::new();
    repo.at("svc").write(SKILL_FILE, "x").adopt().trust("hook install").exits(0);
    let ran = repo.sh("git sparse-checkout set docs && git commit -qm x --allow-empty").exits(0);
    assert_eq!(ran.stderr, "");
    repo.git("sparse-checkout disable");
    for commit in ["git mv svc api && git commit -m x", "git commit --allow-empty -m x"] {
        repo.sh(commit).exits(0).says("svc/trust.lock is not here");
    }
    let moved = repo.at("api");
    moved.trust("hook install").exits(0);
    assert_guarded(&moved);
    assert_eq!(repo.sh("git commit -qm x --allow-empty").exits(0).stderr, "");
    repo.git("checkout -q -b earlier HEAD~4");
    assert_guarded(&repo.at("svc"));
    repo.at("svc").trust("hook uninstall").exits(0).says("dropped the check of api/trust.lock");
    assert!(!repo.has(HOOK));
}

#[test]
fn a_refusal_says_what_is_left_to_stage() {
    let (repo, upstream) = Repo::with_upstream();
    upstream.write("skills/pdf/notes.log", "x").commit();
    repo.write(".gitignore", "*.log\n").trust("hook install").exits(0);
    repo.trust("add ../up --path skills/pdf");
    let stage = format!("git add -f -- {SKILL}");
    repo.sh("git add -A && git commit -m x").exits(1).says(&stage);
    repo.sh(&format!("{stage} && git commit -m x")).exits(0);

    repo.append(SKILL_FILE, "More.\n").sh("git trust pin pdf && git add trust.lock").exits(0);
    repo.sh(&format!("git commit -m x {SKILL}")).exits(1).says("name the lock too");
    repo.sh(&format!("git commit -m x {SKILL} trust.lock")).exits(0);
}

#[test]
fn hook_managers_get_the_line_to_add() {
    for (file, expected) in [
        (".husky/pre-commit", ".husky/pre-commit:\ngit trust verify --staged"),
        ("lefthook.yml", "run: git trust verify --staged"),
    ] {
        let repo = Repo::pinned();
        repo.write(file, "ours\n").trust("hook install").exits(0).says(expected);
        assert!(!repo.has(HOOK) && repo.read(file) == "ours\n");
    }
}

#[test]
fn a_hook_that_acts_on_its_name_is_not_moved() {
    let repo = Repo::pinned();
    repo.write("dispatch", "#!/bin/sh\nexec \"hooks/$(basename \"$0\")\"\n")
        .chmod("dispatch", 0o755);
    repo.link(HOOK, "../../dispatch").trust("hook install").exits(2).says("have it run");
    assert!(repo.path(HOOK).is_symlink());
}
