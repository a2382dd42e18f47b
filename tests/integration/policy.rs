//! The unknown-item policies and `own`.

use crate::sandbox::{Repo, SKILL_FILE};

#[test]
fn each_policy_has_its_status_and_action() {
    for (policy, status, action) in [
        ("block", 1, "block"),
        ("prompt", 10, "prompt"),
        ("allow-once", 0, "warn"),
        ("allow-remember", 0, "warn"),
    ] {
        let repo = Repo::pinned();
        let lock = repo
            .replace("trust.lock", "\"prompt\"", &format!("\"{policy}\""))
            .write(".agents/skills/new/SKILL.md", "x")
            .lock();
        let item =
            &repo.trust("verify --json").exits(status).says("unknown-item").json()["items"][0];
        assert_eq!(
            (item["action"].as_str(), item["level"].as_str()),
            (Some(action), Some("unknown"))
        );
        assert_eq!(repo.lock(), lock);
        repo.trust("sync").exits(status);
        assert_eq!(repo.lock().contains("level = \"known\""), policy == "allow-remember");
    }
}

#[test]
fn own_content_needs_no_pin_but_a_pin_still_holds() {
    let repo = Repo::pinned();
    repo.replace(
        "trust.lock",
        "own = []",
        r#"own = [".claude/commands/**", ".claude/skills/*", ".mcp.json#ours-*"]"#,
    );
    repo.write(".claude/commands/a/b.md", "x").write(".claude/skills/ours/SKILL.md", "x").replace(
        ".mcp.json",
        r#""db""#,
        r#""ours-1": {}, "db""#,
    );
    repo.trust("verify --strict").exits(0).says("3 your own");
    assert_eq!(
        repo.write(".claude/commands-2/x", "x").write(".claude/rules/a.md", "x").verdict(""),
        "10 unknown-item"
    );
    assert_eq!(repo.append(SKILL_FILE, "x").verdict(""), "1 content-changed unknown-item");
}

#[test]
fn a_pinned_folder_stands_for_the_items_in_it() {
    let repo = Repo::new();
    repo.write("vendor/a.txt", "x").adopt().trust("pin vendor").exits(0);
    repo.write("vendor/.claude/rules/a.md", "x");
    assert_eq!([repo.verdict(""), repo.verdict("vendor/.claude")], ["1 content-changed"; 2]);
    repo.trust("pin vendor").exits(0);
    assert_eq!(repo.items(), ["vendor other"]);
}
