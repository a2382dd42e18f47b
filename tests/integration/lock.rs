//! Reading and writing the lock.

use std::process::Stdio;

use crate::sandbox::{PROGRAM, Repo, SKILL, SKILL_FILE};

#[test]
fn a_lock_that_cannot_be_read_exits_2_and_stays_as_it_is() {
    let repo = Repo::pinned();
    let good = repo.lock();
    for (text, cause) in [
        (String::new(), "the file is empty"),
        (
            good.replace("[policy]", "<<<<<<< ours\n[policy]"),
            "line 4: it has merge conflict markers",
        ),
        (
            good.replace("version = 2", "version = 3"),
            "line 2: this git-trust reads only `version = 1` or `version = 2`",
        ),
        (good.replace("own = []", "owns = []"), "7 │ owns = []"),
        (good.replace("level", "extra = 1\nlevel"), "unknown key `extra`"),
        (good.replace("\"prompt\"", "\"ask\""), "expected one of: block, prompt"),
        (good.replace(".claude/skills/pdf", "../pdf"), "not a path below the lock"),
        (good.replace("sha256:", "md5:"), "expected `sha256:`"),
    ] {
        repo.write("trust.lock", &text);
        for command in ["verify", "list", "pin .", "unpin .", "init", "sync", "install", "diff"] {
            repo.trust(command).exits(2).says("lock-invalid").says(cause);
            assert_eq!(repo.lock(), text);
        }
    }
    repo.write("real", good)
        .link("trust.lock", "real")
        .trust("verify")
        .exits(2)
        .says("not a regular file");
    repo.delete("trust.lock").trust("verify").exits(2).says("git trust init");
}

#[test]
fn comments_and_line_endings_survive_edits() {
    for (start, newline) in [("", "\n"), ("\u{feff}", "\r\n")] {
        let repo = Repo::pinned();
        repo.replace("trust.lock", "[item.", "# Read by the team.\n[item.")
            .replace("trust.lock", "\"skill\"", "'skill' # why")
            .append("trust.lock", "\n# The end.\n");
        let before = format!("{start}{}", repo.lock().replace('\n', newline));
        let original = repo.read(SKILL_FILE);
        repo.write("trust.lock", &before)
            .append(SKILL_FILE, "x")
            .write(".agents/skills/a/SKILL.md", "x")
            .trust("pin .")
            .exits(0);
        assert!(repo.lock().find(".agents").unwrap() < repo.lock().find("# Read by").unwrap());
        repo.write(SKILL_FILE, original).delete(".agents").trust("pin .").exits(0);
        assert_eq!(repo.lock(), before);
    }
}

#[test]
fn a_command_that_writes_the_lock_keeps_its_format() {
    for version in ["version = 1", "version = 2"] {
        let repo = Repo::pinned();
        repo.replace("trust.lock", "version = 2", version).append(SKILL_FILE, "x");
        repo.write(
            "export.json",
            repo.sh("git trust pin . >&2 && git trust export").exits(0).stdout,
        );
        for command in ["sync", "import --replace export.json", "verify", "unpin ."] {
            repo.trust(command).exits(0);
            assert!(repo.lock().contains(version), "{command}");
        }
    }
}

#[test]
fn writers_at_the_same_time_lose_nothing() {
    for repo in [Repo::pinned(), Repo::pinned().delete(".git").clone()] {
        let names: Vec<_> = (0..8).map(|at| format!(".claude/rules/{at}.md")).collect();
        names.iter().for_each(|name| _ = repo.write(name, name));
        let writers: Vec<_> = names
            .iter()
            .map(|name| {
                repo.command(PROGRAM).args(["pin", name]).stdout(Stdio::null()).spawn().unwrap()
            })
            .collect();
        assert!(writers.into_iter().all(|mut writer| writer.wait().unwrap().success()));
        assert_eq!(repo.verdict(""), "0");
    }
}

#[test]
fn verify_writes_nothing_but_its_cache() {
    let repo = Repo::pinned();
    repo.delete(".git/trust").append(SKILL_FILE, "x");
    let state = |pruned| {
        repo.sh(&format!("find . -path '{pruned}' -prune -o -type f -exec cksum {{}} + | sort"))
            .stdout
    };
    let before = state("");
    repo.trust("verify --no-cache").exits(1);
    assert_eq!(state(""), before);
    repo.trust(&format!("verify {SKILL}")).exits(1);
    assert_eq!(state("./.git/trust"), before);
}
