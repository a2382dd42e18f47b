//! `sync`.

use crate::sandbox::{Repo, SKILL, SKILL_FILE};

fn advance(upstream: &Repo) {
    upstream
        .write("skills/pdf/SKILL.md", "pdf 2\n")
        .delete("skills/pdf/run.sh")
        .write("skills/docx/SKILL.md", "docx 2\n")
        .commit();
}

#[test]
fn updates_are_reported_and_taken_only_when_asked() {
    let (repo, upstream) = Repo::vendored();
    let lock = repo.lock();
    upstream.write("README", "unrelated").commit();
    repo.trust("sync --update").exits(0).says("up to date");
    advance(&upstream);
    repo.trust("sync --check")
        .exits(1)
        .says(&format!("+commit = \"{}\"", upstream.git("rev-parse HEAD")));
    repo.trust("sync").exits(0).says("upstream-newer");
    assert_eq!((repo.lock(), repo.git("status --porcelain")), (lock, String::new()));

    repo.trust(&format!("sync --update {SKILL}")).exits(0).says("--- a/trust.lock");
    assert_eq!(
        [repo.read(SKILL_FILE), repo.read(".claude/skills/docx/SKILL.md")],
        ["pdf 2\n", "docx 1\n"]
    );
    repo.trust("sync --update").exits(0);
    let lock = repo.lock();
    repo.trust("sync --update").exits(0);
    repo.trust("sync --check").exits(0);
    assert_eq!(repo.lock(), lock);
    repo.assert_everywhere("0");
}

#[test]
fn an_update_stops_at_local_edits_even_pinned_ones() {
    for is_pinned in [false, true] {
        let (repo, upstream) = Repo::vendored();
        repo.append(SKILL_FILE, "mine\n");
        if is_pinned {
            repo.trust(&format!("pin {SKILL}")).exits(0);
            repo.trust("sync --check").exits(0);
        }
        advance(&upstream);
        repo.trust("sync --update").exits(if is_pinned { 10 } else { 1 }).says("local-edits");
        assert_eq!(
            [repo.read(SKILL_FILE), repo.read(".claude/skills/docx/SKILL.md")],
            ["pdf 1\nmine\n", "docx 2\n"]
        );
    }
}

#[test]
fn an_update_keeps_the_user_s_ignored_files_or_stops() {
    let (repo, upstream) = Repo::vendored();
    repo.write(".gitignore", "*.local\n").write(&format!("{SKILL}/a/keys.local"), "mine");
    advance(&upstream);
    repo.trust("sync --update").exits(0);
    upstream
        .write("skills/pdf/a/keys.local", "theirs")
        .write("skills/pdf/SKILL.md", "pdf 3\n")
        .commit();
    repo.trust("sync --update").exits(10).says("would overwrite it");
    assert_eq!(
        [repo.read(&format!("{SKILL}/a/keys.local")), repo.read(SKILL_FILE)],
        ["mine", "pdf 2\n"]
    );
}

#[test]
fn without_a_terminal_only_what_tightens_is_applied() {
    let repo = Repo::pinned();
    let object = repo.field(SKILL, "object");
    repo.append(SKILL_FILE, "x").write(".claude/rules/new.md", "x").delete(".mcp.json");
    repo.sh("yes | git trust sync").exits(1).says("-[item.\".mcp.json#db\"]");
    assert_eq!(
        (repo.verdict(""), repo.field(SKILL, "object")),
        ("1 content-changed unknown-item".into(), object)
    );
}

#[test]
fn a_terminal_walks_through_each_change() {
    let (repo, upstream) = Repo::vendored();
    advance(&upstream);
    repo.write(".claude/rules/new.md", "a new rule\n").write(".roorules", "x");
    let screen = repo.in_terminal("sync", "d\ny\n?\nn\nd\ny\nq\n");
    for shown in ["+a new rule", "q - skip it", "+pdf 2", "-pdf 1"] {
        assert!(screen.stdout.contains(shown), "{}", screen.stdout);
    }
    assert_eq!(
        [repo.read(SKILL_FILE), repo.read(".claude/skills/docx/SKILL.md")],
        ["pdf 2\n", "docx 1\n"]
    );
    assert_eq!(repo.trust("verify --json").column("findings", "item"), [".roorules"]);
}

#[test]
fn a_source_that_is_gone_keeps_its_item() {
    let (repo, upstream) = Repo::vendored();
    let lock = repo.lock();
    upstream.delete("skills/pdf").commit();
    repo.trust("sync --update").exits(0).says("upstream-gone");
    assert_eq!(repo.lock(), lock);
    repo.in_terminal("sync", "y\n");
    assert!(!repo.lock().contains("path = \"skills/pdf\"") && repo.has(SKILL_FILE));
}

#[test]
fn a_ref_that_is_gone_does_not_hold_up_the_others() {
    let (repo, upstream) = Repo::with_upstream();
    upstream.git("branch topic");
    repo.sh("git trust add ../up --path skills/pdf && git trust add ../up --path skills/docx --rev topic").exits(0);
    upstream.git("branch -D topic");
    advance(&upstream);
    repo.trust("sync --update").exits(0).says("no branch, tag or commit `topic`");
    assert_eq!(repo.read(SKILL_FILE), "pdf 2\n");
}

#[test]
fn an_unreachable_upstream_exits_3_and_the_others_go_on() {
    let (repo, upstream) = Repo::vendored();
    let other = upstream.cloned("other", "");
    repo.trust("add ../other --path skills/pdf --to .claude/skills/other").exits(0);
    repo.commit();
    advance(&other);
    upstream.delete("");
    repo.trust("sync --update").exits(3).says("cannot fetch ../up");
    assert_eq!(
        [repo.read(SKILL_FILE), repo.read(".claude/skills/other/SKILL.md"), repo.verdict("")],
        ["pdf 1\n", "pdf 2\n", "0"]
    );
}

#[test]
fn fifty_items_from_one_upstream_take_one_fetch() {
    let (repo, upstream) = Repo::with_upstream();
    let publish = |text: &str| {
        (0..50).for_each(|at| {
            _ = upstream.write(&format!("many/{at}/SKILL.md"), format!("{text} {at}"))
        });
        upstream.commit().git("branch -f stable");
    };
    publish("old");
    for at in 0..50 {
        repo.trust(&format!("add ../up --path many/{at} --rev {}", ["main", "stable"][at % 2]))
            .exits(0);
    }
    publish("new");
    let ran = repo.sh("GIT_TRACE=$PWD/../trace git trust sync --update --json").exits(0);
    assert_eq!(ran.column("steps", "action"), ["updated"; 50]);
    assert_eq!(repo.read("../trace").matches("built-in: git upload-pack").count(), 1);
}

#[test]
fn from_a_hook_in_a_linked_work_tree_head_index_and_refs_are_untouched() {
    let (repo, upstream) = Repo::vendored();
    advance(&upstream);
    repo.git("worktree add -q ../linked");
    let state = format!(
        "(cd '{}' && find . -name trust -prune -o -type f -exec cksum {{}} + | sort)",
        repo.path(".git").display()
    );
    let hook = format!(
        "#!/bin/sh\n{state} > ../before\ngit trust sync --update\n{state} > ../after\nexit 1\n"
    );
    repo.write(".git/hooks/pre-commit", hook).chmod(".git/hooks/pre-commit", 0o755);
    repo.beside("linked").sh("git commit -a --allow-empty -m x").exits(1).says("updated");
    assert_eq!(repo.read("../before"), repo.read("../after"));
    assert_eq!(
        [repo.beside("linked").read(SKILL_FILE), repo.read(SKILL_FILE)],
        ["pdf 2\n", "pdf 1\n"]
    );
}

#[test]
fn an_item_that_is_named_for_an_update_is_not_forgotten() {
    let (repo, upstream) = Repo::vendored();
    advance(&upstream);
    repo.delete(SKILL).trust(&format!("sync --update {SKILL}")).exits(0);
    assert_eq!(repo.read(SKILL_FILE), "pdf 2\n");
}

#[test]
fn the_locked_commit_is_tested_against_the_source() {
    let (repo, upstream) = Repo::vendored();
    let commit = repo.field(SKILL, "commit");
    repo.append(SKILL_FILE, "evil").trust("pin .").exits(0);
    let lock = repo.replace("trust.lock", "patched = true\n", "").lock();
    upstream.commit();
    repo.trust("sync").exits(1).says("source-mismatch");
    repo.write("trust.lock", lock.replace(&commit, &"1".repeat(40)))
        .trust("sync")
        .says("does not have the commit");
}
