//! A command that is killed leaves a state that running it again completes.

use crate::sandbox::{PROGRAM, Repo, SKILL, SKILL_FILE};

const RENAMES: &str = "?rename,?renameat,?renameat2";
pub const CALLS: [&str; 8] = [
    RENAMES,
    "?mkdir,?mkdirat",
    "?unlink,?unlinkat",
    "?link,linkat",
    "?symlink,symlinkat",
    "?chmod,fchmod,fchmodat",
    "write",
    "fsync",
];

/// Kills `arguments` at each of `calls` in turn, in a copy of `start`. Returns the number of kills.
pub fn each_kill(
    start: &Repo,
    arguments: &str,
    calls: &[&str],
    check: impl Fn(&Repo, &str),
) -> usize {
    let mut kills = 0;
    for call in calls {
        for step in 1.. {
            start.sh("rm -rf ../copy && cp -a . ../copy").exits(0);
            let copy = start.beside("copy");
            let killed = copy.sh(&format!("strace -o ../trace -e 'inject={call}:signal=KILL:when={step}' {PROGRAM} {arguments}"));
            if killed.status == 0 {
                break;
            }
            assert!(start.read("../trace").contains("SIGKILL"), "{}", killed.stderr);
            kills += 1;
            check(&copy, &format!("{arguments}, killed at {call} {step}"));
        }
    }
    kills
}

/// Kills `arguments` at each call in turn that changes the file system, then runs it again.
fn kill_at_every_step(start: &Repo, arguments: &str, is_complete: impl Fn(&Repo) -> bool) {
    let kills = each_kill(start, arguments, &CALLS, |copy, step| {
        let again = copy.trust(arguments);
        // Only a removal that had finished has nothing left to name.
        assert!(
            again.status == 0 || again.stderr.contains("not an item of the lock"),
            "{step}: {}{}",
            again.stdout,
            again.stderr
        );
        assert!(is_complete(copy) && copy.verdict("").starts_with('0'), "{step}");
        assert_eq!(copy.sh("ls -A . .git/trust | grep git-trust").stdout, "", "{step}");
    });
    assert!(kills > 10);
}

const NOTES: &str = ".claude/skills/pdf/private/notes";

/// Both skills have a newer version, and one holds a private folder of the user's.
fn with_private_notes() -> Repo {
    let (repo, upstream) = Repo::vendored();
    repo.write(".git/info/exclude", "private/\n").write(NOTES, "mine").chmod(NOTES, 0o600);
    repo.chmod(&format!("{SKILL}/private"), 0o700).git("branch bare HEAD~");
    upstream.write("skills/pdf/SKILL.md", "pdf 2\n").write("skills/docx/new.md", "x").commit();
    repo
}

#[test]
#[ignore = "needs strace"]
fn the_user_s_files_come_back_whatever_git_does_after_a_kill() {
    let repo = with_private_notes();
    for arguments in ["sync --update", "remove pdf docx", "install --force"] {
        if arguments.starts_with("install") {
            repo.append(SKILL_FILE, "An edit.");
        }
        for git in [
            "git restore .",
            "git clean -fdx -e private/",
            "git stash -u",
            "git switch -f bare",
            "git reset --hard && git clean -fd",
        ] {
            let kills = each_kill(&repo, arguments, &[RENAMES], |copy, step| {
                copy.sh(git).exits(0);
                copy.trust("install").lacks("kept in");
                let found = copy.sh(&format!("cat {NOTES}; stat -c ' %a' {NOTES} {SKILL}/private"));
                assert_eq!(found.stdout, "mine 600\n 700\n", "{step}, then {git}");
                if git.contains("switch") {
                    assert_eq!(copy.git("diff trust.lock"), "", "{step}");
                }
            });
            assert!(kills > 5);
        }
    }
}

#[test]
#[ignore = "needs strace"]
fn a_file_that_cannot_go_back_is_kept_and_named() {
    let told = std::cell::Cell::new(0);
    each_kill(&with_private_notes(), "sync --update", &[RENAMES], |copy, step| {
        if copy.has(NOTES) {
            return;
        }
        copy.git("restore .");
        copy.trust("verify").says("was killed");
        copy.write(NOTES, "written since").trust("pin .").exits(10).says("private/notes");
        copy.trust("install").says("kept in");
        assert_eq!(copy.read(NOTES), "written since", "{step}");
        assert_eq!(copy.sh("find .git/trust -name notes -exec cat {} +").stdout, "mine", "{step}");
        told.set(told.get() + 1);
    });
    assert!(told.get() > 0);
}

#[test]
#[ignore = "needs strace"]
fn the_user_s_hook_runs_after_a_kill_at_any_step() {
    for is_link in [true, false] {
        let (repo, hook) = (Repo::pinned(), ".git/hooks/pre-commit");
        let file = if is_link { ".git/mine" } else { hook };
        repo.write(file, "touch .git/ran\n").chmod(file, 0o700);
        if is_link {
            repo.link(hook, "../mine");
        }
        let commit = "git commit -qm x --allow-empty && rm .git/ran";
        let kills = each_kill(&repo, "hook install", &CALLS, |copy, _| {
            copy.sh(&format!("{commit} && git trust hook install && {commit}")).exits(0);
            copy.append(SKILL_FILE, "evil").sh("git commit -am x").exits(1);
        });
        assert!(kills > 5);
    }
}

#[test]
#[ignore = "needs strace"]
fn the_lock_is_written_once_for_many_items() {
    let repo = with_private_notes();
    for arguments in ["sync --update", "remove pdf docx"] {
        repo.sh(&format!("strace -o ../trace -s 999 -e 'trace={RENAMES}' {PROGRAM} {arguments}"))
            .exits(0);
        assert_eq!(repo.read("../trace").matches("/trust.lock\"").count(), 1, "{arguments}");
    }
}

#[test]
#[ignore = "needs strace"]
fn add_survives_a_kill() {
    let (repo, _) = Repo::with_upstream();
    kill_at_every_step(&repo, "add ../up --path skills/pdf", |repo| {
        repo.field(SKILL, "source") == "../up"
    });
}

#[test]
#[ignore = "needs strace"]
fn sync_and_remove_survive_a_kill_and_keep_the_user_s_files() {
    let (repo, upstream) = Repo::vendored();
    let notes = format!("{SKILL}/notes.local");
    repo.write(".gitignore", "*.local\n").write(&notes, "mine");
    upstream.write("skills/pdf/SKILL.md", "pdf 2\n").write("skills/docx/new.md", "x").commit();
    kill_at_every_step(&repo, "sync --update", |repo| {
        repo.read(SKILL_FILE) == "pdf 2\n"
            && repo.has(".claude/skills/docx/new.md")
            && repo.read(&notes) == "mine"
    });
    kill_at_every_step(&repo, &format!("remove {SKILL}"), |repo| {
        !repo.has(SKILL_FILE) && repo.read(&notes) == "mine"
    });
}

#[test]
fn files_that_arrived_before_their_lock_entry_are_adopted() {
    let (repo, upstream) = Repo::vendored();
    upstream.write("skills/pdf/SKILL.md", "pdf 2\n").commit();
    repo.trust("sync --update").exits(0);
    let lock = repo.lock();
    repo.git("checkout trust.lock");
    repo.trust("sync --update").exits(0);
    assert_eq!(repo.lock(), lock);
    repo.trust(&format!("unpin --forget {SKILL}")).exits(0);
    repo.trust("add ../up --path skills/pdf").exits(0);
    assert_eq!(repo.lock(), lock);
}
