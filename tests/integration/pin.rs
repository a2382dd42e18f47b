//! `init`, `pin`, `unpin`, `list` and `show`.

use crate::sandbox::{Repo, SKILL, SKILL_FILE};

#[test]
fn a_second_pin_changes_no_byte() {
    let repo = Repo::pinned();
    repo.append(SKILL_FILE, "x").trust(&format!("pin {SKILL}/ --reason 'Read it all'")).exits(0);
    let lock = repo.lock();
    assert!(lock.contains("reason = \"Read it all\""));
    for place in
        [SKILL, ".", ".claude", ".mcp.json", ".mcp.json#db", repo.path(SKILL).to_str().unwrap()]
    {
        repo.trust(&format!("pin {place}")).exits(0).says("Already pinned");
        assert_eq!(repo.lock(), lock);
    }
}

#[test]
fn init_never_accepts_changes_into_an_existing_lock() {
    let repo = Repo::pinned();
    repo.append(SKILL_FILE, "x").at("src").trust("init").exits(2).says("exists already");
    assert_eq!(repo.verdict(""), "1 content-changed");
}

#[test]
fn any_path_can_be_pinned_by_name() {
    let repo = Repo::pinned();
    repo.write("CLAUDE.md", "x").write("vendor/it's #1/a.js", "x").write("-dash", "x");
    repo.trust(r#"pin --level pinned -- CLAUDE.md "vendor/it's #1" -dash"#).exits(0);
    repo.assert_everywhere("0");
    let ran = repo
        .append("CLAUDE.md", "y")
        .append("-dash", "y")
        .write("vendor/it's #1/b.js", "y")
        .trust("verify")
        .exits(1)
        .says("content-changed (3)");
    repo.sh(&ran.remedies("accept").join(" && ")).exits(0);
    assert_eq!(repo.verdict(""), "0");
}

#[test]
fn a_path_that_is_no_item_is_refused_and_nothing_is_pinned() {
    let repo = Repo::pinned();
    let lock = repo.append(SKILL_FILE, "x").lock();
    for (place, cause) in [
        ("nonesuch", "nothing there"),
        ("../x", "outside"),
        ("''", "is empty"),
        (SKILL_FILE, "part of the item"),
        (".git", "git refuses"),
        ("trust.lock", "its own hash"),
        (".mcp.json#other", "nothing there"),
    ] {
        repo.trust(&format!("pin {SKILL} {place}")).exits(2).says(cause);
        assert_eq!(repo.lock(), lock);
    }
}

#[test]
fn a_known_item_asks_when_it_changes() {
    let repo = Repo::pinned();
    repo.trust(&format!("unpin {SKILL}")).exits(0);
    assert_eq!(repo.verdict(""), "0");
    repo.append(SKILL_FILE, "x").assert_everywhere("10 known-changed");
    repo.sh(&repo.trust("verify").remedies("accept")[0]).exits(0);
    assert_eq!((repo.verdict(""), repo.field(SKILL, "level")), ("0".into(), "known".into()));
    repo.trust(&format!("pin {SKILL}")).exits(0);
    assert_eq!(repo.field(SKILL, "level"), "pinned");
    repo.trust(&format!("unpin --forget {SKILL}")).exits(0);
    assert_eq!(repo.verdict(""), "10 unknown-item");
    repo.trust(&format!("unpin {SKILL}")).exits(2);
}

#[test]
fn verify_can_be_narrowed_but_never_to_nothing() {
    let repo = Repo::pinned();
    repo.append(SKILL_FILE, "x");
    assert_eq!(
        [".mcp.json", SKILL_FILE, ".claude", ".claude/skills/pd"].map(|path| repo.verdict(path)),
        ["0", "1 content-changed", "1 content-changed", "2 usage"]
    );
}

#[test]
fn list_and_show_describe_the_items() {
    let repo = Repo::pinned();
    repo.write(".claude/rules/new.md", "x").append(SKILL_FILE, "x");
    assert_eq!(
        repo.trust("list --json").exits(0).column("items", "status"),
        ["unknown-item", "content-changed", "ok"]
    );
    repo.trust("list").says("content-changed  pinned   skill         .claude/skills/pdf");
    repo.trust("show pdf").exits(0).says("pinned object").says("bin/fill.py");
    repo.trust("show .mcp.json#db").exits(0).says("db-mcp").says("\"TOKEN\": <hidden 1>");
    repo.trust("show nonesuch").exits(2);
}

#[test]
fn a_locked_item_answers_to_a_last_name_that_only_it_has() {
    let (repo, _) = Repo::vendored();
    repo.trust("unpin pdf").exits(0).says(SKILL);
    repo.append(SKILL_FILE, "x").trust("install --force pdf").exits(0).says(SKILL);
    repo.write(".agents/skills/pdf/SKILL.md", "x").trust("pin .").exits(0);
    repo.trust("remove pdf").exits(2);
    repo.trust("revoke docx --reason deprecated").says("revoked");
    repo.trust("remove docx").exits(0).says("skills/docx");
}
