//! `own` waives the pin and nothing else, and a revocation holds at any path.

use super::{DENY, INSTALLER};
use crate::sandbox::Repo;

const SERVER: &str = r#""db": {"command": "npx", "args": ["db-mcp@1.0.0"]}"#;

fn owning(pattern: &str) -> Repo {
    let repo = Repo::new();
    repo.adopt().set_policy(&format!("own = [\"{pattern}\"]"));
    repo
}

#[test]
fn deny_holds_for_own_content_and_only_warns_a_format_1_lock() {
    let repo = owning(".claude/**");
    repo.set_policy(DENY).skill(".claude/skills/a", "Run `make`.").assert_everywhere("0");
    repo.skill(".claude/skills/a", INSTALLER).assert_everywhere("1 capability-denied");
    assert_eq!(repo.in_format_1().verdict("--strict"), "0 capability-denied");
}

#[test]
fn an_advisory_holds_for_own_content_even_if_the_branch_drops_it() {
    let repo = owning(".mcp.json");
    let advisory = "\n[advisory.\"pkg:npm/db-mcp@1.0.0 GHSA-1\"]\nseverity = \"critical\"\n";
    repo.append("trust.lock", advisory).commit().branch();
    assert_eq!(
        repo.write(".mcp.json", format!("{{\"mcpServers\": {{{SERVER}}}}}")).verdict(""),
        "1 vulnerable"
    );
    assert_eq!(repo.replace("trust.lock", advisory, "").proposed(), "1 vulnerable");
}

#[test]
fn a_router_has_what_its_targets_have() {
    let repo = Repo::new();
    repo.skill(".claude/skills/setup", INSTALLER).adopt().set_policy(DENY);
    repo.trust("pin .claude/skills/setup --allow uses_remote_install_script --reason ours")
        .exits(0);
    let router = "---\nname: hub\ndescription: A router that routes each request to the right skill.\n---\n\
        This skill is a router. Route the request:\n\n- To start, use the `setup` skill.\n";
    repo.write(".claude/skills/hub/SKILL.md", router)
        .trust("pin .")
        .exits(1)
        .says("that it routes to");
    repo.trust("pin .claude/skills/hub --allow uses_remote_install_script --reason ours").exits(0);
    repo.write("kit/.claude-plugin/plugin.json", "{}").write("kit/skills/hub/SKILL.md", router);
    repo.trust("pin kit").exits(1).says("that it routes to");
    repo.delete("kit/skills").write("kit/SKILL.md", "A kit.").write("kit/commands/hub.md", router);
    repo.trust("pin kit").exits(1).says("that it routes to");
    repo.delete("kit/commands").delete("kit/SKILL.md").skill("kit/skills/deploy", INSTALLER);
    repo.trust("pin kit --allow uses_remote_install_script --reason ours").exits(0);
    repo.write(".claude/skills/other/SKILL.md", router.replace("`setup`", "`deploy`"));
    repo.trust("pin .claude/skills/other").exits(1).says("that it routes to");
}

#[test]
fn a_revoked_server_is_found_in_any_config_of_any_item() {
    let repo = Repo::new();
    let servers = format!("{{\"mcpServers\": {{{SERVER}}}}}");
    repo.write(".mcp.json", &servers)
        .adopt()
        .trust("revoke .mcp.json#db --reason malicious")
        .exits(0);
    repo.delete(".mcp.json").pin_all().commit();
    let repeated =
        format!("{{\"mcpServers\": {{{SERVER}, \"x\": {{\"url\": \"a\", \"url\": \"a\"}}}}}}");
    let agent = "---\nmcpServers:\n  db:\n    command: npx\n    args: [db-mcp@1.0.0]\n---\n";
    for (item, file, text) in [
        ("kit", "kit/.claude-plugin/plugin.json", servers.as_str()),
        (".cursor/mcp.json", ".cursor/mcp.json", &repeated),
        (".claude/agents/a.md", ".claude/agents/a.md", agent),
        ("box", "box/servers", servers.as_str()),
    ] {
        repo.write(file, text.replace("1.0.0", "2.0.0").replace(", \"url\": \"a\"", ""));
        let entry =
            "kind = \"other\"\nlevel = \"known\"\nobject = \"{0}\"\ncontent = \"sha256:{0}{1}\"\n";
        let entry = entry.replace("{0}", &"1".repeat(40)).replace("{1}", &"1".repeat(24));
        repo.append("trust.lock", &format!("\n[item.\"{item}\"]\n{entry}"));
        assert!(!repo.verdict("").contains("revoked"), "{item}");
        assert!(repo.write(file, text).verdict("").starts_with("1 revoked"), "{item}");
        repo.sh("git checkout -q . && git clean -qfd").exits(0);
    }
    repo.set_policy(r#"own = [".cursor/**"]"#).write(".cursor/mcp.json", repeated);
    assert_eq!(repo.verdict(""), "1 config-unreadable");
}

#[test]
fn a_revoked_folder_fails_where_each_of_its_files_is_an_item() {
    let repo = owning(".claude/commands/**");
    repo.skill(".claude/skills/a", "A.").write(".claude/skills/a/more.md", "More.").pin_all();
    repo.trust("revoke .claude/skills/a --reason malicious").exits(0);
    repo.sh("mkdir -p .claude/commands/x && mv .claude/skills/a .claude/commands/x/y").exits(0);
    repo.trust("unpin --forget .claude/skills/a").exits(0);
    repo.trust("verify").exits(1).says("was revoked");
}

#[test]
fn the_revocations_of_a_lock_above_hold_below_it() {
    let repo = Repo::new();
    let app = repo.skill("app/.claude/skills/a", "A.").at("app");
    app.trust("init").exits(0);
    repo.adopt().git("branch topic");
    app.warm().trust("check a").exits(0);
    repo.trust("revoke app/.claude/skills/a --reason malicious").exits(0);
    app.trust("check a").exits(1).says("the lock above");
    app.assert_everywhere("1 revoked");
    repo.commit().on("topic");
    assert_eq!(
        (app.verdict(""), app.verdict("--base main")),
        ("0".to_owned(), "1 revoked".to_owned())
    );
    repo.on("main").in_format_1();
    assert_eq!(app.in_format_1().verdict(""), "0 revoked");
}

#[test]
fn own_content_that_cannot_be_hashed_fails_where_a_rule_could_object() {
    let repo = owning(".claude/**");
    repo.skill(".claude/skills/a", INSTALLER).sh("ln -s ../../../../x .claude/skills/a/x").exits(0);
    assert_eq!(repo.verdict(""), "0");
    repo.set_policy(DENY).trust("verify").exits(1).says(".claude/skills/a/x");
    repo.in_format_1().trust("verify").exits(0).says("once the lock has format 2");
}

#[test]
fn a_pinned_router_fails_once_its_target_gains_what_is_denied() {
    let repo = Repo::new();
    let router = "---\nname: hub\ndescription: A router that routes each request to the right skill.\n---\n\
        This skill is a router. Route the request:\n\n- To start, use the `setup` skill.\n";
    repo.write(".claude/skills/hub/SKILL.md", router).skill(".claude/skills/setup", "Greet.");
    repo.adopt().set_policy(DENY);
    repo.trust("pin .claude/skills/setup --allow uses_remote_install_script --reason ours")
        .exits(0);
    assert_eq!(repo.commit().verdict(""), "0");
    repo.branch().skill(".claude/skills/setup", INSTALLER).trust("pin .claude/skills/setup");
    assert_eq!(repo.verdict(""), "1 capability-denied");
    assert_eq!(repo.proposed(), "1 capability-denied capability-gained");
}

#[test]
fn add_writes_nothing_that_a_lock_above_revokes_or_that_holds_a_revoked_server() {
    let repo = Repo::new();
    let servers = format!("{{\"mcpServers\": {{{SERVER}}}}}");
    let upstream = repo.beside("up").initialised();
    upstream.skill("a", "A.").skill("b", "B.").write("b/.mcp.json", &servers).commit();
    let app = repo.skill("app/.claude/skills/c", "C.").at("app");
    app.trust("init").exits(0);
    repo.skill(".claude/skills/a", "A.").write(".mcp.json", &servers).adopt();
    for id in [".claude/skills/a", ".mcp.json#db"] {
        repo.trust(&format!("revoke {id} --reason malicious")).exits(0);
    }
    app.trust("add ../../up --path a --to .claude/skills/a").exits(1).says("the lock above");
    repo.trust("add ../up --path b --to .claude/skills/b").exits(1).says("was revoked");
    repo.sh("test ! -e app/.claude/skills/a && test ! -e .claude/skills/b").exits(0);
}

#[test]
fn no_command_accepts_or_restores_what_a_lock_above_revokes() {
    const ID: &str = ".claude/skills/a";
    let repo = Repo::new();
    let app = repo.skill("app/.claude/skills/a", "A.").at("app");
    app.trust("init").exits(0);
    repo.adopt().trust(&format!("revoke app/{ID} --reason malicious")).exits(0);
    repo.commit();
    app.delete(ID).trust("install").exits(1).says("the lock above");
    assert!(!app.has(ID));
    app.trust(&format!("unpin --forget {ID}")).exits(0);
    app.git("restore .claude");
    app.trust(&format!("pin {ID}")).exits(1).says("the lock above");
    app.set_policy(r#"unknown = "allow-remember""#).trust("sync").exits(1);
    assert!(!app.lock().contains(ID));
    app.delete("trust.lock").trust("init").says("the lock above");
    assert!(!app.has("trust.lock") || !app.lock().contains(ID));
}

#[test]
fn a_router_is_followed_wherever_a_plugin_puts_it_or_its_target() {
    let repo = Repo::new();
    let router = "---\nname: hub\ndescription: A router that routes each request to the right skill.\n---\n\
        This skill is a router. Route the request:\n\n- To start, use the `setup` skill.\n";
    repo.adopt().set_policy(DENY).write("kit/.claude-plugin/plugin.json", "{}");
    repo.skill("kit/skills/setup", INSTALLER);
    repo.trust("pin kit --allow uses_remote_install_script --reason ours").exits(0);
    for file in ["cmds/hub.md", "skills/hub/skill.md"] {
        repo.write("new/.claude-plugin/plugin.json", r#"{"commands": "./cmds/"}"#);
        repo.write(&format!("new/{file}"), router);
        repo.trust("pin new").exits(1).says("that it routes to");
        repo.delete("new");
    }
    let routes = "{type: router, routes: [{target_type: skill, target: kit/skills/setup, condition: {kind: always}}]}";
    repo.write(
        ".trust/overlays/a/TRUST.md",
        format!("---\nitem: .claude/skills/a\nexpansion: {routes}\n---\n"),
    );
    repo.skill(".claude/skills/a", "A.")
        .trust("pin .claude/skills/a")
        .exits(1)
        .says("that it routes to");
}
