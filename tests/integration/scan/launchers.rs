//! Advisories are looked up by purl, so each way to launch a package must name the right one.

use serde_json::json;

use super::{column, items};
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
fn a_launcher_s_path_may_have_spaces() {
    let server = json!({"command": r"C:\Program Files\nodejs\npx.cmd", "args": ["acme@1.2.3"]});
    let folder = Repo::folder();
    folder.write(".mcp.json", json!({"mcpServers": {"a": server}}).to_string());
    assert_eq!(column(&items(&folder, ".mcp.json")[0]["packages"], "purl"), [NPM]);
}
