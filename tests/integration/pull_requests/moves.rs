//! A move sheds nothing.

use crate::sandbox::Repo;

const BODY: &str = "Open the form.\nFill in each field.\nSave a copy.\nSend it off.";

/// A project whose one skill has a source and a version limit, and whose team owns `team-*`.
fn vendored() -> Repo {
    let repo = Repo::new();
    let upstream = repo.beside("up").initialised();
    upstream
        .write("forms/SKILL.md", format!("---\nname: forms\nversion: 1.0.0\n---\n{BODY}\n"))
        .commit();
    repo.adopt().set_policy(r#"own = [".claude/skills/team-*", ".claude/commands/**"]"#);
    repo.trust("add ../up --path forms --to .claude/skills/forms").exits(0);
    repo.trust("pin .claude/skills/forms --allowed-range '^1'").exits(0);
    repo.commit();
    repo
}

#[test]
fn a_move_with_its_whole_entry_passes_and_one_without_a_limit_asks() {
    let repo = vendored();
    repo.branch().git("mv .claude/skills/forms .claude/skills/paper");
    assert_eq!(repo.pin_all().proposed(), "0");
    repo.replace("trust.lock", "allowed-range = \"^1\"\n", "");
    repo.trust("verify --base main")
        .exits(10)
        .says("it has moved to .claude/skills/paper")
        .says("allowed-range");
}

#[test]
fn a_move_is_seen_through_an_edit_and_a_new_name() {
    let repo = vendored();
    for (to, pin) in [
        (".agents/skills/paper", "pin ."),
        (".claude/skills/team-paper", "list"),
        (".claude/commands/paper", "list"),
    ] {
        repo.branch().trust("remove .claude/skills/forms").exits(0);
        repo.skill(to, &BODY.replace("Send it off.", "Send it to us.")).trust(pin).exits(0);
        assert_eq!(repo.proposed(), "10 needs-approval", "{to}");
    }
}

#[test]
fn a_skill_rewritten_under_its_own_name_elsewhere_still_has_its_source() {
    let repo = vendored();
    repo.branch().trust("remove .claude/skills/forms").exits(0);
    assert_eq!(
        repo.skill(".agents/skills/forms", "All new.").pin_all().proposed(),
        "10 needs-approval"
    );
}

#[test]
fn an_unrelated_item_in_place_of_a_removed_one_asks_nobody() {
    let repo = vendored();
    repo.branch().trust("remove .claude/skills/forms").exits(0);
    repo.skill(".claude/skills/team-notes", "Take notes.").skill(".claude/skills/chart", "Draw.");
    assert_eq!(repo.pin_all().proposed(), "0");
}

#[test]
fn a_renamed_server_keeps_its_level() {
    let repo = Repo::new();
    repo.write(".mcp.json", r#"{"mcpServers": {"db": {"command": "db"}}}"#).adopt().branch();
    assert_eq!(repo.replace(".mcp.json", "\"db\":", "\"data\":").pin_all().proposed(), "0");
    repo.trust("unpin .mcp.json").exits(0);
    assert_eq!(repo.proposed(), "10 needs-approval");
}

#[test]
fn a_move_over_another_item_is_a_move() {
    let repo = vendored();
    let targets = [".claude/skills/team-notes", ".claude/skills/notes"];
    repo.skill(targets[0], "Ours.").skill(targets[1], "Pinned.").pin_all().commit();
    for to in targets {
        repo.branch().trust("remove .claude/skills/forms").exits(0);
        assert_eq!(repo.skill(to, "Better.").pin_all().proposed(), "0", "{to}");
        assert_eq!(repo.skill(to, BODY).pin_all().proposed(), "10 needs-approval", "{to}");
    }
}

#[test]
fn a_move_keeps_its_pin_where_unknown_items_pass() {
    let repo = vendored();
    repo.set_policy(r#"unknown = "allow-once""#).commit();
    repo.branch().trust("remove .claude/skills/forms").exits(0);
    repo.skill(".claude/skills/paper", BODY).trust("verify --base main").exits(10).says("no pin");
}

#[test]
fn a_server_keeps_its_limit_under_a_new_name_and_in_a_plugin() {
    let servers = |name: &str, package: &str| {
        format!(r#"{{"mcpServers": {{"{name}": {{"command": "npx", "args": ["{package}"]}}}}}}"#)
    };
    let repo = Repo::new();
    repo.write(".mcp.json", servers("db", "db-mcp@1.0.0")).adopt();
    repo.trust("pin .mcp.json#db --allowed-range '^1'").exits(0);
    repo.write("kit/.claude-plugin/plugin.json", r#"{"name": "kit"}"#).pin_all().commit();
    for (file, text, status) in [
        (".mcp.json", servers("data", "other-mcp@2.0.0"), 0),
        (".mcp.json", servers("data", "db-mcp@2.0.0"), 10),
        ("kit/.mcp.json", servers("db", "db-mcp@1.0.0"), 10),
    ] {
        repo.branch().trust("unpin --forget .mcp.json#db").exits(0);
        repo.delete(".mcp.json").write(file, text).pin_all().commit();
        repo.trust("verify --base main").exits(status);
    }
}

#[test]
fn a_server_may_go_while_an_own_one_of_its_name_stays() {
    let repo = Repo::new();
    let servers = r#"{"mcpServers": {"db": {"command": "db"}}}"#;
    repo.write(".mcp.json", servers).adopt().set_policy(r#"own = [".cursor/**"]"#);
    repo.write(".cursor/mcp.json", servers).commit().branch();
    repo.trust("unpin --forget .mcp.json#db").exits(0);
    assert_eq!(repo.delete(".mcp.json").proposed(), "0");
}
