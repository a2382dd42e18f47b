//! What the user keeps inside an item outlasts every change to the item.

use crate::sandbox::{Repo, SKILL, SKILL_FILE};

fn modes(repo: &Repo, paths: &str) -> String {
    repo.at(SKILL).sh(&format!("stat -c %a {paths} | xargs")).exits(0).stdout.trim().to_owned()
}

#[test]
fn no_mode_is_widened() {
    let (repo, upstream) = Repo::with_upstream();
    upstream.write("skills/pdf/docs/a.md", "a").write("skills/pdf/tool", "true\n").commit();
    repo.write(".gitignore", "private/\n*.local\n").trust("add ../up --path skills/pdf").exits(0);
    let skill = repo.commit().at(SKILL);
    skill.write("private/notes", "mine").write("docs/b.local", "mine").link("c.local", "nowhere");
    skill.sh("chmod 700 . private run.sh && chmod 750 docs && chmod 600 SKILL.md tool").exits(0);
    upstream.write("skills/pdf/SKILL.md", "pdf 2\n").chmod("skills/pdf/tool", 0o755).commit();

    let all = ". private docs SKILL.md run.sh tool";
    repo.sh("umask 022 && git trust sync --update").exits(0);
    assert_eq!(modes(&repo, all), "700 700 750 600 700 700");
    repo.commit().append(SKILL_FILE, "x").sh("umask 022 && git trust install --force").exits(0);
    assert_eq!(modes(&repo, all), "700 700 750 600 700 700");
    repo.sh("umask 022 && git trust remove pdf").exits(0);
    assert_eq!(modes(&repo, ". private docs"), "700 700 750");
    let left = repo.at(SKILL).sh("find . ! -type d | sort | xargs").stdout;
    assert_eq!(left, "./c.local ./docs/b.local ./private/notes\n");
}

#[test]
fn a_swap_file_is_kept_whatever_git_ignores() {
    let swap = format!("{SKILL}/.SKILL.md.swp");
    for rules in ["*.swp\n", ".claude/skills/\n"] {
        let (repo, upstream) = Repo::with_upstream();
        repo.write(".gitignore", rules).trust("add ../up --path skills/pdf").exits(0);
        repo.commit().write(&swap, "unsaved");
        upstream.write("skills/pdf/SKILL.md", "pdf 2\n").commit();
        for command in ["sync --update", "install --force", "remove pdf"] {
            if command.starts_with("install") {
                repo.append(SKILL_FILE, "x");
            }
            repo.trust(command).exits(0);
            assert_eq!(repo.read(&swap), "unsaved", "{rules} {command}");
        }
    }
}

#[test]
fn an_ignored_repository_and_an_empty_folder_are_kept() {
    let (repo, upstream) = Repo::vendored();
    repo.write(".gitignore", "work/\ncache/\n").at(&format!("{SKILL}/cache"));
    let inner = repo.at(&format!("{SKILL}/work")).initialised();
    let head = inner.write("a", "a").commit().git("rev-parse HEAD");
    upstream.write("skills/pdf/SKILL.md", "pdf 2\n").commit();
    repo.trust("sync --update").exits(0);
    assert_eq!(inner.git("rev-parse HEAD"), head);
    assert!(repo.has(&format!("{SKILL}/cache")));
}

#[test]
fn an_item_with_a_file_in_the_way_does_not_stop_the_others() {
    let (repo, upstream) = Repo::vendored();
    let notes = format!("{SKILL}/out/notes.local");
    repo.write(".gitignore", "*.local\n").write(&notes, "mine");
    upstream.write("skills/pdf/out", "a file").write("skills/docx/SKILL.md", "docx 2\n").commit();
    repo.trust("sync --update").exits(10).says("would overwrite it");
    assert_eq!(
        [repo.read(&notes), repo.read(".claude/skills/docx/SKILL.md"), repo.verdict("")],
        ["mine", "docx 2\n", "0 ignored-file"]
    );
}

#[test]
fn the_files_go_back_if_the_lock_cannot_be_written() {
    let (repo, upstream) = Repo::vendored();
    let notes = format!("{SKILL}/notes.local");
    repo.write(".gitignore", "*.local\n").commit().write(&notes, "mine");
    upstream.write("skills/pdf/SKILL.md", "pdf 2\n").write("skills/docx/new.md", "x").commit();
    repo.at(".trust.lock.git-trust-new");
    for command in ["sync --update", "remove pdf docx"] {
        repo.trust(command).exits(2).lacks("kept in");
        assert_eq!([repo.git("status --porcelain"), repo.read(&notes)], ["", "mine"]);
    }
}

#[test]
fn a_swap_that_the_first_release_left_half_done_loses_nothing() {
    for is_restored in [false, true] {
        let (repo, _) = Repo::vendored();
        let staging = ".git-trust-0123456789ab";
        repo.write(".gitignore", "*.local\n").write(&format!("{SKILL}/notes.local"), "mine");
        repo.write(&format!("{staging}/.gitignore"), "*\n");
        repo.sh(&format!("mv {SKILL} {staging}/old")).exits(0);
        let note = format!(r#"{{"staging":"{staging}","id":"{SKILL}","lock":"version = 1\n"}}"#);
        repo.write(".git/trust/swap-e3b0c44298fc1c14", note);
        if is_restored {
            repo.git("restore .");
            repo.trust("install").exits(0).says(staging);
            assert_eq!(repo.read(&format!("{staging}/old/notes.local")), "mine");
        } else {
            repo.trust("install").exits(0);
            assert!(repo.has(&format!("{SKILL}/notes.local")) && !repo.has(staging));
        }
    }
}

#[test]
fn force_sets_aside_what_was_added_to_an_item_that_git_ignores() {
    for command in ["install --force", "remove --force pdf"] {
        let (repo, _) = Repo::with_upstream();
        repo.write(".gitignore", ".claude/skills/\n").trust("add ../up --path skills/pdf").exits(0);
        repo.commit().append(SKILL_FILE, "An edit.").write(&format!("{SKILL}/my/notes"), "mine");
        repo.trust(command).exits(0).says("kept in").says("my/notes");
        assert_eq!(repo.verdict(""), "0");
        assert_eq!(repo.has(SKILL), command.starts_with("install"));
        let kept = repo.sh("find .git/trust/.git-trust-* -type f -exec cat {} +").stdout;
        assert_eq!(kept, "mine", "{command}");
    }
}
