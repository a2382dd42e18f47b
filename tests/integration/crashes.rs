//! A command that is killed leaves a state that running it again completes.

use crate::sandbox::{PROGRAM, Repo, SKILL, SKILL_FILE};

/// Kills `arguments` at each call in turn that changes the file system, then runs it again.
fn kill_at_every_step(start: &Repo, arguments: &str, is_complete: impl Fn(&Repo) -> bool) {
    let mut kills = 0;
    for call in [
        "?rename,?renameat,?renameat2",
        "?mkdir,?mkdirat",
        "?unlink,?unlinkat",
        "?link,linkat",
        "write",
        "fsync",
    ] {
        for step in 1.. {
            start.sh("rm -rf ../copy && cp -a . ../copy").exits(0);
            let copy = start.beside("copy");
            let killed = copy.sh(&format!("strace -o ../trace -e 'inject={call}:signal=KILL:when={step}' {PROGRAM} {arguments}"));
            if killed.status == 0 {
                break;
            }
            assert!(start.read("../trace").contains("SIGKILL"), "{}", killed.stderr);
            kills += 1;
            let again = copy.trust(arguments);
            // Only a removal that had finished has nothing left to name.
            assert!(
                again.status == 0 || again.stderr.contains("not an item of the lock"),
                "{call} {step}: {}{}",
                again.stdout,
                again.stderr
            );
            assert!(is_complete(&copy) && copy.verdict("").starts_with('0'), "{call} {step}");
            assert_eq!(copy.sh("ls -A | grep git-trust").stdout, "", "{call} {step}");
        }
    }
    assert!(kills > 10);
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
