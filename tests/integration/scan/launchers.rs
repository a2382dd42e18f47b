//! Advisories are looked up by purl, so each way to launch a package must name the right one.

use serde_json::json;

use super::{claim, column, items, scan_files};
use crate::sandbox::Repo;

const NPM: &str = "pkg:npm/acme@1.2.3";
const PYPI: &str = "pkg:pypi/acme@1.2";
const IMAGE: &str = "pkg:docker/mcp/acme@1.2.3";

/// A `|` stands before an argument that has spaces in it.
const LAUNCHES: &[(&str, &[&str])] = &[
    ("npx -y @acme/mcp@1.2.3", &["pkg:npm/%40acme/mcp@1.2.3"]),
    ("npx --loglevel error --cache /tmp/c acme@1.2.3", &[NPM]),
    ("npx -y alias@npm:acme@1.2.3", &[NPM]),
    ("bunx --bun acme@1.2.3", &[NPM]),
    ("pnpm dlx acme@1.2.3", &[NPM]),
    ("pnpm --package=acme@1.2.3 dlx serve", &[NPM]),
    ("deno run -A npm:acme@1.2.3", &[NPM]),
    ("uvx --index-strategy first-index acme@1.2", &[PYPI]),
    ("uvx --from git+https://github.com/acme/mcp serve", &[]),
    ("uv --directory /srv run --with acme==1.2 serve", &[PYPI]),
    ("pipx run --spec acme==1.2 serve", &[PYPI]),
    ("docker run -i --no-healthcheck mcp/acme:1.2.3 serve", &[IMAGE]),
    ("docker --context work container run -i mcp/acme:1.2.3", &[IMAGE]),
    ("cmd /c npx -y acme@1.2.3", &[NPM]),
    ("sh -c|cd /srv && exec uvx acme==1.2", &[PYPI]),
    ("zsh -ic|npx acme@1.2.3", &[NPM]),
    ("wsl npx acme@1.2.3", &[NPM]),
    ("npx gateway --stdio|npx -y acme@1.2.3", &[NPM, "pkg:npm/gateway"]),
    ("npx --before 2024-01-01 --omit dev -y acme@1.2.3", &[NPM]),
    ("npm exec --before=2024-01-01 --yes -- acme@1.2.3 --package other", &[NPM]),
    ("npx -p acme@1.2.3 -c|serve --stdio", &[NPM]),
    ("npx -y ${PACKAGE:-acme@1.2.3}", &[NPM]),
    ("${NPX:-npx} acme@1.2.3", &[NPM]),
    ("/usr/bin/env -u X Y=1 npx acme@1.2.3", &[NPM]),
    ("env -S|X=1 npx acme@1.2.3", &[NPM]),
    ("sudo -g staff nice -n 5 timeout -s KILL 5 stdbuf -o L setsid npx acme@1.2.3", &[NPM]),
    ("bash -eo pipefail -xc|npx acme@1.2.3>log", &[NPM]),
    ("pwsh -NoProfile -command npx acme@1.2.3", &[NPM]),
    ("direnv exec . nice npx acme@1.2.3", &[NPM]),
    ("op run --env-file .env -- env X=1 npx acme@1.2.3", &[NPM]),
    ("uvx -qp 3.12 --exclude-newer 2024-01-01 acme==1.2", &[PYPI]),
    ("uv run -w acme==1.2 serve --with other", &[PYPI]),
    ("python3 -X utf8 -m pipx run acme==1.2", &[PYPI]),
    ("docker run -itp 80:80 -eA=1 mcp/acme:1.2.3", &[IMAGE]),
];

#[test]
fn servers_and_hooks_name_the_packages_that_they_launch() {
    let folder = Repo::folder();
    for (launch, purls) in LAUNCHES {
        let (plain, last) = launch.split_once('|').map_or((*launch, None), |(a, b)| (a, Some(b)));
        let words = Vec::from_iter(plain.split(' ').chain(last));
        let line = last.map_or(plain.to_owned(), |last| format!("{plain} '{last}'"));
        let servers = json!({"mcpServers": {"a": {"command": words[0], "args": words[1..]}}});
        let hooks = json!({"hooks": {"Stop": [{"hooks": [{"type": "command", "command": line}]}]}});
        folder.write(".mcp.json", servers.to_string());
        folder.write(".claude/settings.json", hooks.to_string());
        let found = items(&folder, ".mcp.json .claude/settings.json");
        assert_eq!(found.len(), 2);
        for item in found {
            assert_eq!(column(&item["packages"], "purl"), *purls, "{launch}");
        }
    }
}

#[test]
fn frontmatter_of_any_style_names_its_packages_and_grants() {
    for head in [
        "mcpServers: {a: {command: npx, args: [acme@1.2.3]}}",
        "about: a: b\nhooks:\n  Stop:\n  - command: >-\n      npx\n      acme@1.2.3",
        "x: &x 'Bash(npx acme@1.2.3)'\n\"allowed-tools\" : [*x]",
    ] {
        for start in ["", "\u{feff}", "\n"] {
            let item = scan_files(&[("SKILL.md", &format!("{start}---\n{head}\n---\nThink.\n"))]);
            assert_eq!(column(&item["packages"], "purl"), [NPM], "{head}");
            assert!(claim(&item, "can_execute_shell").starts_with("true"), "{head}");
        }
    }
}

#[test]
fn a_hook_s_remote_script_is_seen_behind_any_wrapper() {
    let folder = Repo::folder();
    for (line, is_run) in [
        ("nice -n 5 curl URL | sh", true),
        ("/usr/bin/env -i curl URL|timeout -s KILL 5 sudo -g a bash -s", true),
        ("true&c\\url URL | sh", true),
        ("# don't\n${GET:-curl} URL | (sh)", true),
        ("{ stdbuf -o L wget -O- URL; } 2>/dev/null |& python3 -u -", true),
        ("bash -euc 'curl URL' | env -S 'bash -e'", true),
        ("curl URL | uv run -", true),
        ("setsid bash -o pipefail <(nice curl URL)", true),
        ("eval \"`curl URL`\"", true),
        ("sh <<< \"$(curl URL)\"", true),
        ("sh <<A\ncurl URL | sh\nA", true),
        (": ${A:-$(curl URL | sh)}", true),
        ("nice curl URL | python3 -m json.tool", false),
        ("curl URL | bash -ec 'jq .'", false),
        ("command -v curl URL | sh", false),
    ] {
        let line = line.replace("URL", "https://get.acme.dev/a");
        let hooks = json!({"hooks": {"Stop": [{"hooks": [{"type": "command", "command": line}]}]}});
        folder.write(".claude/settings.json", hooks.to_string());
        let said = claim(&items(&folder, ".claude/settings.json")[0], "uses_remote_install_script");
        assert_eq!(said.starts_with("true"), is_run, "{line}");
    }
}

#[test]
fn a_launcher_s_path_may_have_spaces() {
    let server = json!({"command": r"C:\Program Files\nodejs\npx.cmd", "args": ["acme@1.2.3"]});
    let folder = Repo::folder();
    folder.write(".mcp.json", json!({"mcpServers": {"a": server}}).to_string());
    assert_eq!(column(&items(&folder, ".mcp.json")[0]["packages"], "purl"), [NPM]);
}
