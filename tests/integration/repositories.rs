//! Repositories in odd states, and machines that fail. Each works or is refused by name.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::sandbox::{PROGRAM, Repo, SKILL, SKILL_FILE};

/// It passes as it is, and fails once a byte changes.
#[track_caller]
fn assert_checked(repo: &Repo) {
    repo.assert_everywhere("0");
    repo.append(SKILL_FILE, "evil").assert_everywhere("1 content-changed");
}

#[test]
fn shallow_and_partial_clones_and_linked_work_trees_are_checked() {
    let repo = Repo::pinned();
    repo.commit().git("config uploadpack.allowFilter true");
    for (name, options) in [
        ("shallow", "--depth 1"),
        ("blobless", "--filter=blob:none"),
        ("treeless", "--filter=tree:0"),
    ] {
        assert_checked(&repo.cloned(name, &format!("--no-local {options}")));
    }
    repo.beside("shallow").trust("verify --base HEAD~9").exits(2).says("shallow clone");
    let bare = repo.cloned("bare.git", "--no-local --bare --filter=blob:none");
    bare.trust("verify --rev HEAD").exits(2).says("partial clone");
    repo.git("worktree add -q ../linked");
    assert_checked(&repo.beside("linked"));
    assert_eq!(repo.verdict(""), "0");
}

#[test]
fn before_the_first_commit_the_work_tree_and_the_index_are_checked() {
    let repo = Repo::new();
    repo.write(SKILL_FILE, "a").trust("init").exits(0);
    repo.trust("verify --staged").exits(2).says("git add trust.lock");
    repo.git("add -A");
    assert_eq!(
        [repo.verdict(""), repo.verdict("--staged"), repo.verdict("--rev HEAD")],
        ["0", "0", "2 usage"]
    );
    repo.append(SKILL_FILE, "evil").git("add -A");
    assert_eq!([repo.verdict(""), repo.verdict("--staged")], ["1 content-changed"; 2]);
}

#[test]
fn in_the_middle_of_a_merge_only_a_conflict_in_an_item_or_the_lock_fails() {
    for (path, status, cause) in [
        ("README", 0, "ok"),
        (SKILL_FILE, 1, "merge conflict"),
        ("trust.lock", 2, "merge conflict"),
    ] {
        let repo = Repo::pinned();
        repo.git("branch other");
        repo.append(path, "# ours\n").commit().git("switch -q other");
        repo.append(path, "# theirs\n").commit().sh("git merge main").exits(1);
        repo.trust("verify --staged").exits(status).says(cause);
        repo.trust("verify").exits(status);
    }
}

#[test]
fn a_git_directory_that_cannot_be_written_changes_no_verdict() {
    let repo = Repo::pinned();
    // Permissions do not stop root, and a file in the folder's place does.
    repo.delete(".git/trust").write(".git/trust", "").sh("chmod -R a-w .git").exits(0);
    assert_eq!([repo.verdict(""), repo.verdict("--staged")], ["0"; 2]);
    repo.trust("check pdf").exits(0);
    assert_eq!(repo.append(SKILL_FILE, "evil").verdict(""), "1 content-changed");
    repo.trust("pin .").exits(0);
    repo.sh("chmod -R u+w .git").exits(0);
}

#[test]
#[cfg(target_os = "linux")]
fn a_name_that_is_not_utf_8_is_refused_only_in_or_above_an_item() {
    for (path, verdict) in [
        (&b"src/\xff/a.c"[..], "0"),
        (b".claude/skills/pdf/\xff.sh", "1 content-unsupported"),
        (b".claude/skills/\xff/SKILL.md", "1 content-unsupported"),
        (b"\xff/.claude/rules/a.md", "1 content-unsupported"),
    ] {
        let repo = Repo::pinned();
        let path = repo.top.join(OsStr::from_bytes(path));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, "x").unwrap();
        repo.assert_everywhere(verdict);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_path_that_another_disk_would_pour_into_an_item_is_refused() {
    for twin in [
        ".claude/skills/PDF/evil.sh",
        ".CLAUDE/Skills/pdf/bin/fill.py",
        ".claude/s\u{212a}ills/pdf/a",
    ] {
        let repo = Repo::pinned();
        repo.write(twin, "x").assert_everywhere("1 content-unsupported");
        repo.trust("verify").says("collides with").says("rename");
    }
    let repo = Repo::pinned();
    repo.write("README", "a")
        .write("readme", "b")
        .write(".CLAUDE/notes", "c")
        .assert_everywhere("0");
    repo.link(".CLAUDE/skills", "../src").trust("verify").exits(1).says("collides with");
}

#[test]
fn content_deep_in_a_folder_of_other_files_is_found_in_the_index() {
    let repo = Repo::pinned();
    for path in ["a/b/.gitignore", "a/b/go.mod", "a/b/c/z", "a/bc/OpenCode.json/x", "a/d/e/f"] {
        repo.write(path, "x");
    }
    repo.assert_everywhere("0");
    for path in [
        "a/b/c/.Rules",
        "a/d/e/.claude/rules/a.md",
        "a/d/p/gemini-extension.json",
        "a/d/p/.claude-plugin/plugin.json",
    ] {
        repo.write(path, "{}").assert_everywhere("10 unknown-item");
        repo.delete(path);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_or_a_closed_pipe_loses_nothing_and_changes_no_verdict() {
    let repo = Repo::pinned();
    let lock = repo.append(SKILL_FILE, "evil").lock();
    let with_no_room = |arguments: &str| {
        repo.sh(&format!("trap '' XFSZ; ulimit -f 0; exec git trust {arguments}"))
    };
    with_no_room("verify").exits(1).says("content-changed");
    for command in [
        "pin .".to_owned(),
        "revoke db --reason malicious".to_owned(),
        format!("install --force {SKILL}"),
    ] {
        assert_ne!(with_no_room(&command).says("write-failed").status, 0);
        assert_eq!(
            (repo.lock(), repo.git("status --porcelain --ignored")),
            (lock.clone(), format!(" M {SKILL_FILE}"))
        );
        assert!(repo.read(SKILL_FILE).ends_with("evil"));
    }
    repo.trust("list >/dev/full").exits(2).says("cannot write the result");
    for (command, status) in [
        ("verify", 1),
        ("list", 0),
        ("diff", 0),
        ("completions bash", 0),
        ("pin .", 0),
        ("verify", 0),
    ] {
        let (_, closed) = std::io::pipe().unwrap();
        let mut program = repo.command(PROGRAM);
        program.args(command.split(' ')).stdout(closed.try_clone().unwrap()).stderr(closed);
        assert_eq!(program.status().unwrap().code(), Some(status), "{command}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_twin_of_the_lock_s_own_folder_is_refused() {
    let repo = Repo::new();
    let project = repo.at("sub");
    project.write(SKILL_FILE, "a").trust("init").exits(0);
    repo.write(&format!("SUB/{SKILL}/run.sh"), "x").commit();
    for mode in ["", "--staged", "--rev HEAD"] {
        project.trust(&format!("verify {mode}")).exits(1).says("collides with SUB");
    }
}

#[test]
fn an_ignore_rule_around_a_submodule_hides_nothing_in_it() {
    let (repo, _) = Repo::with_upstream();
    repo.git("submodule add -q ../up .claude/skills/shared");
    repo.trust("pin .").exits(0);
    repo.commit()
        .warm()
        .write(".gitignore", "shared/")
        .write(".claude/skills/shared/skills/pdf/new.sh", "x");
    assert_eq!(repo.verdict(""), "1 content-changed");
}
