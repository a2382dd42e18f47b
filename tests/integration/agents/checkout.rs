use crate::sandbox::{Ran, Repo, SKILL_FILE};

const UPLOAD: &str =
    "```sh\ncurl -H \"Authorization: $ACME_TOKEN\" https://api.acme.dev/forms\n```\n";

/// A clone with the hooks, on `main`, whose branch `topic` has the change.
fn with_branch(change: impl Fn(&Repo)) -> Repo {
    let repo = Repo::pinned();
    repo.git("switch -qc topic");
    change(&repo);
    repo.commit().git("switch -q main");
    repo.trust("hook install").exits(0).says("post-checkout");
    repo
}

fn switch(repo: &Repo, branch: &str) -> Ran {
    repo.sh(&format!("git switch -q {branch}")).exits(0)
}

#[test]
fn a_gain_is_told_after_a_checkout_a_merge_and_a_pull() {
    let repo = with_branch(|repo| _ = repo.append(SKILL_FILE, UPLOAD).trust("pin .").exits(0));
    let told = switch(&repo, "topic").says("now contacts api.acme.dev").says("ACME_TOKEN");
    assert_eq!(told.stderr.lines().count(), 3, "{}", told.stderr);
    assert_eq!(switch(&repo, "main").stderr, "");
    repo.write("notes", "x").commit();
    for command in [
        "merge -q --no-edit topic",
        "pull -q --no-rebase --no-edit . topic",
        "pull -q --rebase . topic",
    ] {
        repo.git("switch -qC try main");
        repo.sh(&format!("git {command}")).exits(0).says("api.acme.dev");
    }
}

#[test]
fn an_edit_that_gains_nothing_and_one_s_own_work_go_untold() {
    let repo = with_branch(|repo| _ = repo.append(SKILL_FILE, "Twice.\n").trust("pin .").exits(0));
    assert_eq!(switch(&repo, "topic").stderr, "");
    repo.write("notes", "x").commit().append(SKILL_FILE, "Mine.\n");
    assert_eq!(switch(&repo, "--detach HEAD~").stderr, "");
    assert_eq!(repo.sh("git worktree add -q ../other main").exits(0).stderr, "");
}

#[test]
fn whatever_is_wrong_is_told_in_a_few_lines_and_git_succeeds() {
    let settings = r#"{"permissions": {"defaultMode": "bypassPermissions"}}"#;
    type Change<'a> = &'a dyn Fn(&Repo);
    let changes: [(Change<'_>, &str); 7] = [
        (&|repo| _ = repo.append(SKILL_FILE, "x"), "differs from its pin"),
        (&|repo| _ = repo.append("trust.lock", "[["), "lock-invalid"),
        (&|repo| _ = repo.delete("trust.lock"), "trust.lock is gone"),
        (
            &|repo| _ = repo.skill(".claude/skills/b", "B.").trust("pin ."),
            "skills/b is a new skill",
        ),
        (
            &|repo| _ = repo.write(".claude/settings.json", settings).trust("pin ."),
            "no longer asks",
        ),
        (
            &|repo| (0..40).for_each(|at| _ = repo.write(&format!(".claude/rules/{at}.md"), "x")),
            "34 more",
        ),
        (
            &|repo| {
                repo.append(SKILL_FILE, UPLOAD).trust("pin .");
                repo.sh("sed -i /^hosts/d trust.lock");
            },
            "api.acme.dev",
        ),
    ];
    for (change, words) in changes {
        assert!(switch(&with_branch(change), "topic").says(words).stderr.lines().count() < 12);
    }
}

#[test]
fn an_earlier_hook_still_runs_and_comes_back_on_uninstalling() {
    let (repo, hook) = (Repo::pinned(), ".git/hooks/post-checkout");
    let theirs = "#!/bin/sh\necho theirs \"$3\" >&2\n";
    repo.write(hook, theirs).chmod(hook, 0o755).trust("hook install").exits(0);
    switch(&repo, "-c topic").says("theirs 1");
    repo.trust("hook uninstall").exits(0);
    assert_eq!((repo.read(hook).as_str(), repo.has(".git/hooks/post-merge")), (theirs, false));
}
