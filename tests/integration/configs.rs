//! Servers, hooks and settings inside configs.

use crate::sandbox::{MCP, Repo, SECRET};

const SETTINGS: &str = ".claude/settings.json";

fn hooks(first: &str, second: &str) -> String {
    format!(
        r#"{{"hooks": {{"PreToolUse": [{{"matcher": "Bash", "hooks": [{{"command": "{first}"}}, {{"command": "{second}"}}]}}]}}}}"#
    )
}

#[test]
fn an_entry_is_hashed_as_canonical_json() {
    let repo = Repo::pinned();
    repo.write(
        "../entry.bin",
        format!(r#"{{"args":["--ro"],"command":"db-mcp","env":{{"TOKEN":"{SECRET}"}}}}"#),
    );
    assert_eq!(repo.field(".mcp.json#db", "object"), repo.git("hash-object ../entry.bin"));
    assert_eq!(
        repo.field(".mcp.json#db", "content"),
        repo.trust("hash ../entry.bin").stdout.trim()
    );
}

#[test]
fn formatting_and_unrelated_settings_do_not_matter() {
    let repo = Repo::pinned();
    let reformatted = format!(
        "\u{feff}{{\r\n// ours\r\n\"version\": 1,  \"mcpServers\": {{\"db\": {{\"env\": {{\"TOKEN\": \"{SECRET}\"}}, \"args\": [\"\\u002d-ro\"], \"command\": \"db-mcp\"}}}}}}"
    );
    repo.write(".mcp.json", reformatted).assert_everywhere("0");
}

#[test]
fn hooks_are_named_by_what_they_do_and_not_by_their_place() {
    let repo = Repo::new();
    repo.write(SETTINGS, hooks("one", "two")).adopt();
    assert_eq!(repo.write(SETTINGS, hooks("two", "one")).verdict(""), "0");
    assert_eq!(
        repo.write(SETTINGS, hooks("one", r#"two", "async": "1"#)).verdict(""),
        "1 content-changed"
    );
    assert_eq!(
        repo.write(SETTINGS, hooks("one", "one")).verdict(""),
        "1 item-missing content-changed"
    );
    assert_eq!(
        repo.write(SETTINGS, hooks("one", "three")).verdict(""),
        "1 item-missing unknown-item"
    );
    repo.trust(&format!("pin {SETTINGS}")).exits(0).says("forgot");
    assert_eq!(repo.verdict(""), "0");
}

#[test]
fn launched_files_and_settings_that_load_code_are_items() {
    let repo = Repo::new();
    repo.adopt().write("tools/guard", "x").write("tools/serve.py", "x").write("notes.md", "x");
    repo.write(
        ".mcp.json",
        r#"{"mcpServers": {"s": {"command": "python3", "args": ["tools/serve.py", "notes.md"]}}}"#,
    );
    repo.write(SETTINGS, r#"{"enabledPlugins": {"a@m": true, "b@m": false}, "extraKnownMarketplaces": {"m": {"source": "x"}}, "statusLine": {"command": "$CLAUDE_PROJECT_DIR/tools/guard"}}"#);
    let expected = [
        ".claude/settings.json#enabledPlugins:a@m setting",
        ".claude/settings.json#extraKnownMarketplaces:m setting",
        ".claude/settings.json#statusLine setting",
        ".mcp.json#s mcp-server",
        "tools/guard tool",
        "tools/serve.py tool",
    ];
    assert_eq!(repo.items(), expected);
    repo.trust("pin .mcp.json#s .claude").exits(0);
    repo.assert_everywhere("0");
    repo.append("tools/serve.py", "evil").trust("pin .mcp.json").exits(0);
    repo.assert_everywhere("1 content-changed");
}

#[test]
fn a_config_that_cannot_be_read_is_never_nothing_found() {
    let utf16: Vec<u8> = MCP.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        MCP.replace("}}}}", ""),
        MCP.replace(r#""args""#, r#""command""#),
        MCP.replacen('{', r#"{"mcpServers": {}, "#, 1),
        MCP.replace(r#""--ro""#, "12345678901234567890123"),
        format!("// a\r{MCP}"),
        r#"{"mcpServers": "x"}"#.to_owned(),
        "[".repeat(100_000),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        let repo = Repo::pinned();
        repo.write(".mcp.json", &bytes)
            .write(".cursor/mcp.json", &bytes)
            .assert_everywhere("1 config-unreadable");
        let lock = repo.lock();
        repo.trust("pin .mcp.json").exits(1);
        repo.trust("sync").exits(1);
        assert_eq!(repo.lock(), lock);
    }
}

/// Every command's output is searched for the secret by the sandbox.
#[test]
fn secrets_reach_neither_the_lock_nor_any_output() {
    let repo = Repo::pinned();
    repo.write(
        ".codex/config.toml",
        format!("[mcp_servers.s]\nurl = 'u'\nhttp_headers = {{ Authorization = '{SECRET}' }}\n"),
    );
    repo.write("plugins/p/.claude-plugin/plugin.json", "{}")
        .write("plugins/p/.mcp.json", MCP)
        .write("plugins/p/.env", format!("A={SECRET}"));
    repo.write(
        ".claude/agents/a.md",
        format!("---\nmcpServers:\n  s:\n    env:\n      A: {SECRET}\n---\n"),
    );
    repo.trust("pin .").exits(0);
    for format in ["text", "json", "markdown"] {
        repo.trust(&format!("diff --format {format}")).exits(0).says("Authorization");
    }
    repo.commit().sh(&format!("for f in $(git grep -l {SECRET}); do sed 's/value/value-2/' $f > new && mv new $f; done")).exits(0);
    for command in [
        "verify",
        "verify --format sarif",
        "verify --format github",
        "list --json",
        "show db",
        "show s --json",
        "sync --check",
        "diff",
    ] {
        assert!(!repo.trust(command).stdout.is_empty());
    }
    assert!(!repo.lock().contains(SECRET));
}

#[test]
fn what_agents_manifests_and_variables_load_is_found() {
    let repo = Repo::new();
    repo.adopt().in_format_1().write("check.sh", "x").write("srv/index.js", "x").write("k.py", "x");
    repo.write(
        ".claude/agents/a.md",
        "---\nhooks:\n  Stop:\n    - command: \"./check.sh --all\"\n---\n",
    );
    repo.write(".kiro/agents/k.json", r#"{"mcpServers": {"a": {"command": "python", "args": ["k.py"]}, "b": {"command": "node ./srv"}}}"#);
    repo.write(SETTINGS, format!(r#"{{"env": {{"DEBUG": "1", "NODE_OPTIONS": "{SECRET}"}}}}"#));
    let expected = [
        ".claude/agents/a.md agent",
        ".claude/settings.json#env:NODE_OPTIONS setting",
        ".kiro/agents/k.json agent",
        "check.sh tool",
        "k.py tool",
        "srv tool",
    ];
    assert_eq!(repo.items(), expected);
}

#[test]
fn a_committed_change_to_an_entry_is_shown_and_can_be_restored() {
    let repo = Repo::pinned();
    repo.replace(".mcp.json", "--ro", "--rw").commit().commit();
    repo.trust("verify --rev HEAD").exits(1).says("-    \"--ro\"");
    repo.sh(&repo.trust("verify").remedies("restore")[0]).exits(0);
    assert_eq!(repo.verdict(""), "0");
}
