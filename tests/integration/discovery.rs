//! What counts as an item.

use crate::sandbox::{Repo, SKILL_FILE};

const SKILL_FOLDERS: &str = ".agents/skills .claude/skills .cursor/skills .codex/skills .gemini/skills .github/skills .windsurf/skills .devin/skills .opencode/skill .opencode/skills .clinerules/skills .cline/skills .roo/skills .kiro/skills .claude/skills/group";
const FILES: &[(&str, &str)] = &[
    (
        "rule",
        ".claude/rules/a/b.md .claude/CLAUDE.md .cursor/rules/a.mdc .cursorrules .github/copilot-instructions.md .github/instructions/a.instructions.md .windsurf/rules/a.md .devin/rules/a.md .windsurfrules .clinerules/a.md .roo/rules/a.md .roo/rules-code/a.md .roorules .kiro/steering/a.md .rules",
    ),
    (
        "command",
        ".claude/commands/a.md .cursor/commands/a.md .gemini/commands/a.toml .github/prompts/a.prompt.md .windsurf/workflows/a.md .opencode/commands/a.md .clinerules/workflows/a.md .roo/commands/a.md .kiro/prompts/a.md",
    ),
    (
        "agent",
        ".claude/agents/a.md .cursor/agents/a.md .codex/agents/a.toml .gemini/agents/a.md .github/agents/a.agent.md .devin/agents/a.md .opencode/agents/a.md .cline/agents/a.md .roomodes .kiro/agents/a.json",
    ),
    ("plugin", ".opencode/plugins/a.ts .amp/plugins/a.ts"),
    ("hook", ".clinerules/hooks/PreToolUse"),
];
const SERVER_MAPS: &[(&str, &str)] = &[
    (
        "mcpServers",
        ".mcp.json .cursor/mcp.json .github/mcp.json .roo/mcp.json .kiro/settings/mcp.json .gemini/settings.json .devin/mcp_config.json",
    ),
    ("servers", ".vscode/mcp.json"),
    ("mcp", "opencode.json opencode.jsonc .opencode/opencode.json"),
    ("amp.mcpServers", ".amp/settings.json .amp/settings.jsonc"),
    ("context_servers", ".zed/settings.json"),
];
const HOOK_FILES: &str = ".claude/settings.json .claude/settings.local.json .cursor/hooks.json .codex/hooks.json .github/hooks/a.json .windsurf/hooks.json .devin/hooks.v1.json .kiro/hooks/a.json";

#[test]
fn every_agent_s_content_is_found_in_nested_folders_too() {
    let repo = Repo::new();
    let mut expected = Vec::new();
    for top in ["", "packages/app/"] {
        let mut put = |path: &str, text: &str, item: String| {
            repo.write(&format!("{top}{path}"), text);
            expected.push(format!("{top}{item}"));
        };
        SKILL_FOLDERS.split(' ').for_each(|folder| {
            put(&format!("{folder}/s/SKILL.md"), "x", format!("{folder}/s skill"))
        });
        for (kind, paths) in FILES {
            paths.split(' ').for_each(|path| put(path, "x", format!("{path} {kind}")));
        }
        for (key, paths) in SERVER_MAPS {
            paths.split(' ').for_each(|path| {
                put(
                    path,
                    &format!("// note\n{{\"{key}\": {{\"s\": {{\"command\": \"x\"}},}}}}"),
                    format!("{path}#s mcp-server"),
                )
            });
        }
        HOOK_FILES.split(' ').for_each(|path| {
            put(
                path,
                r#"{"version": 1, "hooks": {"Stop": [{"command": "x"}]}}"#,
                format!("{path}#Stop::2d711642 hook"),
            )
        });
        put(
            ".codex/config.toml",
            "model = 'm'\n[mcp_servers.s]\ncommand = 'x'\n",
            ".codex/config.toml#s mcp-server".into(),
        );
        for (name, manifest) in [
            ("a", ".claude-plugin/plugin.json"),
            ("b", ".codex-plugin/plugin.json"),
            ("c", ".cursor-plugin/plugin.json"),
            ("d", "gemini-extension.json"),
        ] {
            put(&format!("plugins/{name}/{manifest}"), "{}", format!("plugins/{name} plugin"));
        }
        for path in [
            "AGENTS.md",
            "CLAUDE.md",
            "GEMINI.md",
            ".claude/skills/README.md",
            ".github/workflows/ci.yml",
            ".vscode/settings.json",
            "skills/s/SKILL.md",
        ] {
            repo.write(&format!("{top}{path}"), "x");
        }
    }
    repo.write("trust.lock", "version = 1\n");
    let mut found = repo.items();
    found.sort();
    expected.sort();
    assert_eq!(found, expected);
    repo.assert_everywhere("10 unknown-item coverage-outdated");
    repo.delete("trust.lock").adopt().assert_everywhere("0");
}

#[test]
fn letter_case_hides_nothing() {
    let repo = Repo::new();
    repo.adopt().write(".Claude/SKILLS/x/skill.md", "x").write(".clinerules", "x");
    assert_eq!(repo.items(), [".Claude/SKILLS/x skill", ".clinerules rule"]);
}

#[test]
fn linked_layouts_pin_the_link_and_what_it_leads_to() {
    let repo = Repo::new();
    repo.write(".agents/skills/x/SKILL.md", "x").link(".claude/skills/x", "../../.agents/skills/x");
    repo.write("vendor/y/SKILL.md", "y")
        .link(".cursor/skills", "../vendor")
        .link(".claude/skills/y/SKILL.md", "../../../vendor/y/SKILL.md");
    repo.write("AGENTS.md", "ours")
        .link("CLAUDE.md", "AGENTS.md")
        .link(".cursorrules", "AGENTS.md");

    repo.write("mcp/shared.json", crate::sandbox::MCP)
        .link(".mcp.json", "mcp/shared.json")
        .adopt()
        .assert_everywhere("0");
    let expected = [
        ".agents/skills/x skill",
        ".claude/skills/x alias",
        ".claude/skills/y/SKILL.md alias",
        ".cursor/skills alias",
        ".cursorrules alias",
        ".mcp.json alias",
        "AGENTS.md rule",
        "CLAUDE.md alias",
        "mcp/shared.json#db mcp-server",
        "vendor/y skill",
    ];
    assert_eq!(repo.items(), expected);

    repo.append(".agents/skills/x/SKILL.md", "evil");
    assert_eq!(repo.verdict(".claude/skills/x"), "1 content-changed");
    repo.git("checkout .");
    repo.link(".claude/skills/x", "../../vendor/y").assert_everywhere("1 content-changed");
}

#[test]
fn links_that_leave_their_item_or_the_project_fail() {
    for links in [
        &[(".claude/skills/out", "../../../outside")][..],
        &[(".claude/skills/out", "/tmp")],
        &[(".claude/skills/loop", "loop")],
        &[(".claude/rules", "../.git")],
        &[(".claude/skills/pdf/out", "../../../.mcp.json")],
        &[(".claude/skills/pdf/here", "."), (".claude/skills/pdf/up", "here/..")],
    ] {
        let repo = Repo::pinned();
        links.iter().for_each(|(path, target)| _ = repo.link(path, target));
        repo.assert_everywhere("1 link-escapes");
        repo.trust("pin .").exits(1);
    }
}

#[test]
fn a_link_back_up_the_tree_ends() {
    let repo = Repo::pinned();
    repo.link(".claude/skills/all", "../..")
        .link(".claude/rules/again", ".")
        .trust("pin .")
        .exits(0);
    repo.assert_everywhere("0");
}

#[test]
fn ignored_folders_are_entered_only_if_they_are_an_agent_s() {
    let repo = Repo::pinned();
    repo.write(".gitignore", "node_modules\n.cursor\nsettings.local.json\n")
        .write("node_modules/x/.claude/rules/a.md", "x");
    assert_eq!(repo.verdict("--strict"), "0");
    repo.write(".cursor/rules/mine.mdc", "x")
        .write(".claude/settings.local.json", r#"{"hooks": {"Stop": [{"command": "x"}]}}"#);
    assert_eq!(
        [repo.verdict(""), repo.verdict("--strict")],
        ["0 personal-item", "1 personal-item"]
    );
    repo.git("add -f .cursor");
    assert_eq!(repo.verdict(""), "10 unknown-item personal-item");
}

#[test]
fn a_nested_lock_or_repository_hides_nothing() {
    let repo = Repo::pinned();
    let nested = repo.at("app");
    nested.write(SKILL_FILE, "x").trust("init").exits(0);
    assert!(nested.has("trust.lock"));
    assert_eq!([nested.verdict(""), repo.verdict("")], ["0", "10 unknown-item"]);
    nested.initialised();
    assert_eq!(repo.verdict(""), "10 unknown-item");
}

#[test]
fn another_work_tree_of_the_repository_is_not_content() {
    let repo = Repo::pinned();
    repo.git("worktree add -q .claude/worktrees/task");
    assert_eq!([repo.verdict(""), repo.at(".claude/worktrees/task").verdict("")], ["0", "0"]);
}

#[test]
fn a_project_that_is_a_plugin_has_its_parts_pinned() {
    let repo = Repo::new();
    repo.write(".claude-plugin/plugin.json", "{}")
        .write("skills/a/SKILL.md", "x")
        .write("bin/tool", "x")
        .write("src/lib.rs", "x")
        .adopt();
    assert_eq!(
        repo.items(),
        [".claude-plugin/plugin.json plugin", "bin/tool tool", "skills/a skill"]
    );
}
