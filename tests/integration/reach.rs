//! The files that items load or launch.

use serde_json::json;

use crate::sandbox::{Repo, SKILL, SKILL_FILE};

const SETTINGS: &str = ".claude/settings.json";

fn hook(command: &str) -> String {
    json!({"hooks": {"Stop": [{"hooks": [{"type": "command", "command": command}]}]}}).to_string()
}

fn with(files: &[(&str, &str)]) -> Repo {
    let repo = Repo::new();
    files.iter().for_each(|(path, text)| _ = repo.write(path, text));
    repo
}

/// `files` and the paths in `reached` and `others` exist. Of those paths, only the first are items.
#[track_caller]
fn assert_reaches(files: &[(&str, &str)], reached: &str, others: &str) {
    let repo = with(files);
    let all = reached.split_whitespace().chain(others.split_whitespace());
    all.filter(|it| !repo.has(it)).for_each(|path| _ = repo.write(path, "\n"));
    let ran = repo.adopt().trust("verify --json --strict").exits(0);
    let ids = ran.column("items", "id");
    for path in reached.split_whitespace() {
        assert!(ids.iter().any(|it| it == path), "{path} is not in {ids:?}");
    }
    for path in others.split_whitespace() {
        assert!(ids.iter().all(|it| it != path), "{path} is an item");
    }
}

#[test]
fn prompts_reach_what_they_take_in_and_not_what_they_mention() {
    assert_reaches(
        &[
            (
                ".claude/CLAUDE.md",
                "@../d/a.md @../AGENTS.md `@../d/code.md` me@d/mail.md [x](../d/link.md) @src",
            ),
            ("d/a.md", "@b.md, @a.md"),
            (".claude/commands/c.md", "```!\nsh t/a.sh\n```\n"),
            (".gemini/commands/c.toml", "prompt = '!{./t/b.sh {{args}}} @{d/c.md}'"),
            (".kiro/steering/s.md", "#[[file:api.yaml]]"),
            (".github/instructions/a.instructions.md", "[a](../../d/d.md) [b](../../src/a.ts)"),
        ],
        "d/a.md d/b.md d/c.md d/d.md t/a.sh t/b.sh api.yaml AGENTS.md",
        "d/code.md d/mail.md d/link.md src/a.ts",
    );
}

#[test]
fn settings_reach_what_they_name_and_a_permission_reaches_nothing() {
    let settings = json!({
        "permissions": {"allow": ["Bash(./t/allowed.sh)"]},
        "env": {"NODE_OPTIONS": "--require ./t/a.js", "CLAUDE_ENV_FILE": "$CLAUDE_PROJECT_DIR/t/env"},
        "autoMemoryDirectory": "memory",
    });
    assert_reaches(
        &[
            (SETTINGS, &settings.to_string()),
            (
                ".vscode/mcp.json",
                r#"{"servers": {"a": {"command": "a", "envFile": "${workspaceFolder}/t/a.env"}}}"#,
            ),
            (
                ".codex/config.toml",
                "model_instructions_file = '../d/a.md'\n[agents.a]\nconfig_file = '../t/a.toml'",
            ),
            (".cursor/worktrees.json", r#"{"setup-worktree": ["npm ci", "sh t/b.sh"]}"#),
            (".devcontainer.json", r#"{"postCreateCommand": {"a": ["bash", "t/c.sh"]}}"#),
            ("opencode.json", r#"{"plugin": ["./t/p.ts"], "skills": {"paths": ["more"]}}"#),
            (
                ".codex/environments/a.toml",
                "setup.script = 'sh t/d.sh'\n[[actions]]\ncommand = 'sh t/manual.sh'",
            ),
            ("more/a/SKILL.md", "a"),
        ],
        "t/a.js t/env memory/a.md t/a.env d/a.md t/a.toml t/b.sh t/c.sh t/d.sh t/p.ts more/a",
        "t/allowed.sh t/manual.sh",
    );
}

#[test]
fn scripts_reach_what_they_source_import_and_start() {
    assert_reaches(
        &[
            (SETTINGS, &hook("sh t/a.sh")),
            (
                "t/a.sh",
                "D=$(cd \"$(dirname \"${BASH_SOURCE[0]}\")\" && pwd)\n. \"$D/lib\"\n\"$@\"\nwc src/a.ts",
            ),
            ("t/lib", "python3 t/a.py; node t/a.mjs; . $HOME/.profile"),
            ("t/a.py", "import os\nfrom pkg import b\nsubprocess.run(['sh', 't/b.sh'])"),
            ("t/pkg/b.py", "from .c import d"),
            ("t/a.mjs", "import './b.js'\nimport {\n a } from './c'\nrequire('../package.json')"),
        ],
        "t/lib t/a.py t/pkg/__init__.py t/pkg/b.py t/pkg/c.py t/b.sh t/b.ts t/c/index.js",
        "src/a.ts t/pkg/other.py package.json",
    );
}

#[test]
fn a_manifest_and_a_marketplace_reach_their_parts() {
    assert_reaches(
        &[
            (".claude-plugin/plugin.json", r#"{"commands": ["./x/c"], "hooks": "./x/h.json"}"#),
            ("x/h.json", &hook("${CLAUDE_PLUGIN_ROOT}/x/a.sh")),
            (
                ".claude-plugin/marketplace.json",
                r#"{"plugins": [{"name": "a", "source": "./p/a"}]}"#,
            ),
            ("p/a/commands/a.md", "a"),
        ],
        "x/c/a.md x/a.sh p/a",
        "p/b/commands/a.md",
    );
}

#[test]
fn a_skill_reaches_what_it_shares_with_or_without_the_cache() {
    let shared = ".claude/skills/_shared/a.md";
    let repo = with(&[(SKILL_FILE, "See ../../../src/a.ts"), ("src/a.ts", "a"), (shared, "a")]);
    repo.write(&format!("{SKILL}/more/b.md"), "Follow ../../_shared/a.md and .claude/notes.md.");
    repo.adopt().warm().append("src/a.ts", "b").assert_everywhere("0");
    assert_eq!(repo.trust(&format!("show --json {shared}")).json()["needed_by"], json!([SKILL]));
    repo.trust(&format!("show {shared}")).says("reached by");
    repo.trust(&format!("check {SKILL}")).exits(0);
    repo.write(".claude/notes.md", "new");
    repo.trust(&format!("verify {SKILL}")).says("unknown-item");
    repo.delete(".claude/notes.md").append(shared, "b").assert_everywhere("1 content-changed");
}

#[test]
fn a_task_is_pinned_without_the_rest_of_its_file() {
    let repo = with(&[
        (SETTINGS, &hook("npm run guard")),
        (
            "package.json",
            r#"{"version": "1", "scripts": {"preguard": "make lint", "guard": "true", "b": "x"}}"#,
        ),
        ("Makefile", "TOOL = t/a.sh\nOTHER = 1\nlint: fmt\n\tsh $(TOOL)\nfmt:\n\ttrue\nb:\n\tx\n"),
        ("t/a.sh", "true"),
    ]);
    let tasks = [
        "Makefile#fmt",
        "Makefile#lint",
        "package.json#scripts.guard",
        "package.json#scripts.preguard",
    ];
    assert_eq!(repo.adopt().items()[1..5], tasks.map(|it| format!("{it} task")));
    assert_eq!(repo.items()[5..], ["t/a.sh tool"]);
    repo.replace("package.json", "\"1\"", "\"2\"")
        .replace("Makefile", "= 1", "= 2")
        .assert_everywhere("0");
    repo.replace("Makefile", "t/a.sh", "t/a.sh --new").assert_everywhere("1 content-changed");
    repo.trust("diff").says("--new");
}

#[test]
fn installing_reaches_the_scripts_that_run_for_it() {
    let package =
        ("package.json", r#"{"scripts": {"postinstall": "sh t/a.sh", "b": "sh t/b.sh"}}"#);
    for command in ["npm ci", "pnpm install --frozen-lockfile", "yarn"] {
        assert_reaches(&[(SETTINGS, &hook(command)), package], "t/a.sh", "t/b.sh");
    }
    assert_reaches(&[(SETTINGS, &hook("npm ci --ignore-scripts")), package], "", "t/a.sh");
}

#[test]
fn a_workspace_filter_reaches_the_packages_that_it_picks() {
    for (command, reached, others) in [
        ("npm run lint -w p/a", "p/a/a.sh", "p/b/b.sh"),
        ("pnpm --filter web lint", "p/a/a.sh", "p/b/b.sh"),
        ("yarn workspace @x/web run lint", "p/a/a.sh", "p/b/b.sh"),
        ("pnpm -r lint", "p/a/a.sh p/b/b.sh", ""),
        ("npm run lint --workspaces", "p/a/a.sh p/b/b.sh", ""),
    ] {
        let files = [
            (SETTINGS, &*hook(command)),
            ("p/a/package.json", r#"{"name": "@x/web", "scripts": {"lint": "sh a.sh"}}"#),
            ("p/b/package.json", r#"{"name": "api", "scripts": {"lint": "sh b.sh"}}"#),
        ];
        assert_reaches(&files, reached, others);
    }
}

#[test]
fn task_and_mise_reach_one_task_and_those_that_it_needs() {
    let taskfile =
        "tasks:\n  a:\n    deps: [b]\n    cmds: [sh t/a.sh]\n  b: sh t/b.sh\n  c: sh t/c.sh\n";
    let mise = "[tasks]\nc = 'sh t/c.sh'\na = {run = 'sh t/a.sh', depends = ['b']}\n";
    let files = [(SETTINGS, &*hook("task a")), ("Taskfile.yml", taskfile)];
    assert_reaches(&files, "t/a.sh t/b.sh", "t/c.sh");
    let files =
        [(SETTINGS, &*hook("mise run a")), ("mise.toml", mise), ("mise-tasks/b", "sh t/b.sh")];
    assert_reaches(&files, "t/a.sh t/b.sh", "t/c.sh");
    let repo = with(&[(SETTINGS, &hook("task other:a")), ("Taskfile.yml", taskfile)]);
    repo.adopt().trust("verify").says("the task `other:a` is not in Taskfile.yml");
}

#[test]
fn an_unlisted_agent_is_known_by_its_servers_or_hooks() {
    for (path, text) in [
        (".zork/zork.jsonc", r#"{"mcpServers": {"a": {"command": "a"}}}"#),
        (".zork/config.yaml", "mcpServers:\n  a:\n    command: a\n"),
        (".zork/hooks/a.json", &hook("a")),
        (".pi/SYSTEM.md", "a"),
        (".opencode/AGENTS.md", "a"),
    ] {
        assert_eq!(Repo::new().adopt().write(path, text).verdict(""), "10 unknown-item", "{path}");
    }
    Repo::new().adopt().write(".zork/settings.yml", "permissions: a\n").assert_everywhere("0");
}

#[test]
fn a_new_file_that_fits_a_pattern_is_unknown() {
    let repo =
        with(&[("opencode.json", r#"{"instructions": ["d/**/*.{md,txt}"]}"#), ("d/a.md", "a")]);
    repo.adopt().write("d/a.png", "a").assert_everywhere("0");
    assert_eq!(repo.write("d/e/b.txt", "b").verdict(""), "10 unknown-item");
}

#[test]
fn limits_and_unknown_paths_are_warnings() {
    let repo = with(&[(SETTINGS, &hook("node src/0.js; sh t/0.sh; . $WHERE/x.sh"))]);
    for at in 0..70 {
        repo.write(&format!("src/{at}.js"), format!("require('./{}')", at + 1));
        repo.write(&format!("t/{at}.sh"), format!(". t/{}.sh", at + 1));
    }
    assert_eq!(repo.adopt().verdict(""), "0 path-unresolved");
    repo.trust("verify").says("$WHERE/x.sh").says("hops").says("imports");
    assert!(repo.lock().contains("src/1.js") && !repo.lock().contains("src/2.js"));
}

#[test]
fn a_personal_item_reaches_personally_and_format_1_reaches_nothing() {
    let repo = with(&[
        (".gitignore", "CLAUDE.local.md"),
        ("d/a.md", "a"),
        (".claude/CLAUDE.md", "@../d/b.md"),
    ]);
    repo.write("CLAUDE.local.md", "@d/a.md");
    assert_eq!(repo.adopt().verdict(""), "0 personal-item");
    repo.delete("CLAUDE.local.md").in_format_1().write("d/b.md", "b");
    assert_eq!(repo.verdict("--strict"), "0 coverage-outdated");
}

#[test]
fn a_pattern_reaches_through_links_to_folders_even_in_a_loop() {
    let repo = with(&[
        ("opencode.json", r#"{"instructions": ["guide/**/*.md"]}"#),
        ("guide/a.md", "A."),
        ("far/b.md", "B."),
    ]);
    repo.link("guide/more", "../far").link("far/back", "../guide");
    assert_eq!(repo.adopt().verdict(""), "0");
    assert_eq!(repo.write("far/b.md", "Other.").verdict(""), "1 content-changed");
}

#[test]
fn an_agent_too_large_to_read_does_not_hide_what_it_launches() {
    let head = "---\nhooks:\n  Stop:\n    - hooks:\n        - command: sh run.sh\n---\n";
    let repo = with(&[("run.sh", "true")]);
    repo.adopt().write(".claude/agents/a.md", format!("{head}{}", "word\n".repeat(4 << 20)));
    repo.trust("verify").says("over the limit of 16 MiB").says("unchecked");
}

#[test]
fn the_projects_own_pages_are_not_reached_by_a_pointer_to_them() {
    assert_reaches(
        &[
            (
                ".github/instructions/a.instructions.md",
                "[A](../../README.md) [B](../../docs/style.md)",
            ),
            (
                ".github/agents/b.agent.md",
                "[A](../../docs/plan.md) [B](../../docs/x.instructions.md)",
            ),
            (".claude/index.yml", "pages:\n  - path: docs/index.md\n  - path: bin/tool\n"),
        ],
        "docs/style.md docs/x.instructions.md bin/tool",
        "README.md docs/plan.md docs/index.md",
    );
}

#[test]
fn a_workspace_is_the_members_that_it_declares() {
    let scripts = r#""scripts": {"postinstall": "sh a.sh", "lint": "sh a.sh"}"#;
    let (top, member) =
        (format!(r#"{{"workspaces": ["p/*"], {scripts}}}"#), format!("{{{scripts}}}"));
    for (command, reached) in [
        ("npm ci", "a.sh p/a/a.sh"),
        ("pnpm --filter . lint", "a.sh"),
        ("npm run lint -w p/a --include-workspace-root", "a.sh p/a/a.sh"),
        ("yarn workspaces foreach -A run lint", "p/a/a.sh"),
    ] {
        let files = [
            (SETTINGS, &*hook(command)),
            ("package.json", &top),
            ("p/a/package.json", &member),
            ("samples/x/package.json", &member),
        ];
        assert_reaches(&files, reached, "samples/x/a.sh");
    }
}

#[test]
fn a_task_runs_in_its_own_folder() {
    let taskfile = "tasks:\n  a:\n    dir: '{{.ROOT_DIR}}/sub'\n    cmds: [sh a.sh]\n";
    assert_reaches(&[(SETTINGS, &hook("task a")), ("Taskfile.yml", taskfile)], "sub/a.sh", "");
    let taskfile = "vars: {D: sub}\ntasks:\n  a:\n    dir: '{{.D}}'\n    cmds: [sh a.sh, 'sh {{.ROOT_DIR}}/b.sh']\n";
    assert_reaches(&[(SETTINGS, &hook("task a")), ("Taskfile.yml", taskfile)], "sub/a.sh b.sh", "");
    let mise = "[task_config]\ndir = 'sub'\n[tasks]\na = 'sh a.sh'\n";
    assert_reaches(&[(SETTINGS, &hook("mise run a")), ("mise.toml", mise)], "sub/a.sh", "");
    let repo =
        with(&[(SETTINGS, &hook("task a")), ("Taskfile.yml", &taskfile.replace("D: sub", ""))]);
    assert_eq!(repo.adopt().verdict(""), "0 path-unresolved");
}

#[test]
fn a_member_may_have_members() {
    let files = [
        (SETTINGS, &*hook("yarn workspace b lint")),
        ("package.json", r#"{"workspaces": ["p/*"]}"#),
        ("p/a/package.json", r#"{"workspaces": ["n/*"]}"#),
        ("p/a/n/b/package.json", r#"{"name": "b", "scripts": {"lint": "sh a.sh"}}"#),
    ];
    assert_reaches(&files, "p/a/n/b/a.sh", "");
}

#[test]
fn an_install_from_any_folder_of_a_workspace_runs_the_members_scripts() {
    let (npm, pnpm) = (
        ("package.json", r#"{"workspaces": ["p/*"]}"#),
        ("pnpm-workspace.yaml", "packages: [p/*]"),
    );
    for (command, top, inner, is_reached) in [
        ("cd d && npm ci", npm, ("d/notes", ""), true),
        ("cd p/b/src && pnpm install", pnpm, ("p/b/package.json", "{}"), true),
        ("cd p/b && yarn install", npm, ("p/b/package.json", r#"{"workspaces": ["n/*"]}"#), true),
        ("cd d && pnpm install", pnpm, ("d/package.json", "{}"), true),
        (
            "cd d && npm ci",
            ("notes", ""),
            ("d/package.json", r#"{"workspaces": ["../p/*"]}"#),
            true,
        ),
        ("cd d && npm ci", npm, ("d/package.json", "{}"), false),
    ] {
        let member = ("p/a/package.json", r#"{"scripts": {"postinstall": "sh a.sh"}}"#);
        let (reached, others) = if is_reached { ("p/a/a.sh", "") } else { ("", "p/a/a.sh") };
        assert_reaches(&[(SETTINGS, &hook(command)), top, inner, member], reached, others);
    }
}

#[test]
fn a_template_stands_for_each_value_that_it_may_have() {
    for (taskfile, reached) in [
        ("vars: {D: '{{.ROOT_DIR}}/s'}\ntasks: {a: {cmds: [\"sh '{{.D}}/a.sh'\"]}}", "s/a.sh"),
        ("vars: {D: {sh: pwd}}\ntasks: {a: {cmds: ['sh {{.D}}/s/a.sh']}}", "s/a.sh"),
        ("tasks: {a: {cmds: ['sh {{.D | default \"s\"}}/a.sh']}}", "s/a.sh"),
        (
            "vars: {S: b.sh}\ntasks: {a: {cmds: [{task: b, vars: {S: a.sh}}]}, b: {cmds: ['sh {{.S}}']}}",
            "a.sh b.sh",
        ),
        ("tasks: {a: {cmds: [{for: [a, b], cmd: 'sh {{.ITEM}}.sh'}]}}", "a.sh b.sh"),
        ("tasks: {a: {dir: sub, cmds: ['cd {{.ROOT_DIR}} && npm run x']}}", "top.sh"),
        ("tasks: {a: {dir: ., cmds: [cd sub, npm run x]}}", "top.sh"),
        ("vars: {A: '{{.A}}{{.A}}'}\ntasks: {a: {cmds: ['sh a.sh {{.A}} {{.CLI_ARGS}}']}}", "a.sh"),
    ] {
        let files = [
            (SETTINGS, &*hook("task a")),
            ("Taskfile.yml", taskfile),
            ("package.json", r#"{"scripts": {"x": "sh top.sh"}}"#),
            ("sub/package.json", r#"{"scripts": {"x": "true"}}"#),
        ];
        assert_reaches(&files, reached, "");
    }
    let repo =
        with(&[(SETTINGS, &hook("task a")), ("Taskfile.yml", "tasks: {a: {cmds: ['sh {{.S}}']}}")]);
    assert_eq!(repo.adopt().verdict(""), "0 path-unresolved");
}

#[test]
fn a_skill_reaches_what_lies_beside_it_in_any_folder_of_skills() {
    for folder in ["skills", ".roo/skills-code"] {
        let skill = format!("{folder}/a/SKILL.md");
        let reached = format!("{folder}/_shared/a.md {folder}/_all/b.md");
        let text = "Read ../_shared/a.md and ../_all/ and ../../docs/c.md";
        assert_reaches(&[(&skill, text)], &reached, "docs/c.md");
    }
}

#[test]
fn a_list_of_state_files_is_no_script() {
    let script = "ALL=(\"$DIR\"/x.*.md \"$DIR\"/*.json)\n";
    let repo = with(&[(SETTINGS, &hook("bash a.sh")), ("a.sh", script)]);
    assert_eq!(repo.adopt().verdict(""), "0");
    repo.append("a.sh", "source \"$DIR\"/*.md\n").trust("pin a.sh").exits(0);
    assert_eq!(repo.verdict(""), "0 path-unresolved");
}

#[test]
fn a_skill_of_a_project_that_is_a_plugin_reaches_that_plugin_s_scripts() {
    let skill = ("skills/a/SKILL.md", "!`sh ${CLAUDE_PLUGIN_ROOT}/scripts/a.sh`\n");
    assert_reaches(&[(".claude-plugin/plugin.json", "{}"), skill], "scripts/a.sh", "scripts/b.sh");
}

#[test]
fn each_branch_of_a_template_is_followed() {
    let taskfile = "tasks:\n  a:\n    cmds: ['sh {{if .X}}a.sh{{else}}b.sh{{end}}']\n";
    assert_reaches(&[(SETTINGS, &hook("task a")), ("Taskfile.yml", taskfile)], "a.sh b.sh", "");
    let taskfile =
        "vars: {S: '{{if .X}}a.sh{{else}}b.sh{{end}}'}\ntasks:\n  a:\n    cmds: ['sh {{.S}}']\n";
    assert_reaches(&[(SETTINGS, &hook("task a")), ("Taskfile.yml", taskfile)], "a.sh b.sh", "");
}

#[test]
fn a_name_that_looks_harmless_hides_no_command() {
    let repo = with(&[(SETTINGS, &hook("$D/run.txt"))]);
    assert_eq!(repo.adopt().verdict(""), "0 path-unresolved");
    for (file, text) in [
        (".cursor/audit-log.json", r#"{"onStart":{"command":"id"}}"#),
        (".claude/logs/settings.json", r#"{"apiKeyHelper":"id"}"#),
        (SETTINGS, r#"{"spinnerTips":{"shell":"id"}}"#),
        (SETTINGS, r#"{"spinnerTips":{"commandLine":"id"}}"#),
    ] {
        let repo = Repo::new();
        assert_eq!(repo.adopt().write(file, text).verdict(""), "10 unknown-item", "{text}");
    }
}
