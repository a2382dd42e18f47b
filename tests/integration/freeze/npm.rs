//! With the real npm.

use serde_json::{Value, json};

use super::registry::{OLD, Registry};
use super::{ID, LIST, SERVER, config, sha256};
use crate::advisory_services::{Osv, Record};
use crate::private_sigstore::{Identity, Sigstore};
use crate::sandbox::Repo;

const MAIN: &str = "#!/usr/bin/env node\nconsole.log(require('dep'), ...process.argv.slice(2)); process.exitCode = 7";
const RUN: &str = "run -- npx -y @acme/srv@1.0.0 a";

fn publish_server(registry: &Registry, version: &str, time: &str) {
    let manifest = json!({"bin": {"srv": "index.js"}, "dependencies": {"dep": "^1"}});
    registry.npm(&format!("@acme/srv@{version}"), time, manifest, MAIN);
}

fn publish_dependency(registry: &Registry, version: &str, says: &str) {
    registry.npm(&format!("dep@{version}"), OLD, json!({}), &format!("module.exports = '{says}'"));
}

fn floating() -> (Repo, Registry) {
    let repo = Repo::new();
    let registry = Registry::start(&repo);
    publish_dependency(&registry, "1.0.0", "frozen");
    publish_server(&registry, "1.0.0", OLD);
    repo.with_server("npx -y @acme/srv a");
    (repo, registry)
}

fn enforced() -> (Repo, Registry) {
    let (repo, registry) = floating();
    repo.trust("freeze --enforce").exits(0).says("stored the tree");
    repo.commit();
    (repo, registry)
}

#[test]
#[ignore = "needs npm"]
fn a_fresh_clone_runs_the_frozen_dependency_whatever_the_project_or_the_cache_holds() {
    let (repo, registry) = enforced();
    assert_eq!(repo.verdict("--base HEAD~ --strict"), "0");
    repo.sh("git grep -c 127.0.0.1").exits(1);
    repo.trust("freeze --enforce").exits(0).says("Already frozen");
    repo.assert_unchanged();
    repo.trust("bom").exits(0).says("pkg:npm/dep@1.0.0");
    publish_dependency(&registry, "1.1.0", "later");

    let clone = repo.cloned("clone", "");
    clone.write(".npmrc", "registry=http://127.0.0.1:1\n").write("node_modules/dep/index.js", "");
    clone
        .write("node_modules/.bin/node", "#!/bin/sh\necho hijacked")
        .chmod("node_modules/.bin/node", 0o755);
    let run = format!("PATH=$PWD/node_modules/.bin:$PATH git trust {RUN}");
    assert_eq!(clone.sh(&format!("{run} & {run}; wait")).stdout, "frozen a\nfrozen a\n");
    registry.set_down(true);
    assert_eq!(clone.trust(RUN).exits(7).stdout, "frozen a\n");
    clone.trust(&format!("{RUN} b")).exits(1).says("nothing was started");

    registry.set_down(false);
    clone.sh("cd ../.cache/git-trust/packages/*/ && echo \"module.exports = 'edited'\" > node_modules/dep/index.js").exits(0);
    assert_eq!(clone.trust(RUN).says("changed in the cache").stdout, "frozen a\n");
    clone.sh("grep -r edited ../.cache/git-trust/packages/*.edited-*").exits(0);
}

#[test]
#[ignore = "needs npm"]
fn a_swapped_tarball_is_refused_before_any_of_it_runs() {
    let (repo, registry) = enforced();
    publish_dependency(&registry, "1.0.0", "swapped");
    assert_eq!(repo.trust(RUN).exits(1).says("package-changed").stdout, "");
    registry.npm("@acme/srv@1.0.0", OLD, json!({"bin": "index.js"}), "");
    repo.trust("verify --fresh").exits(1).says("other bytes for pkg:npm/%40acme/srv@1.0.0");
}

#[test]
#[ignore = "needs npm"]
fn the_newest_version_that_is_old_enough_and_not_blocked_is_taken() {
    let (repo, registry) = floating();
    publish_server(&registry, "1.1.0", OLD);
    publish_server(&registry, "1.2.0", OLD);
    publish_server(&registry, "1.3.0", &jiff::Timestamp::now().to_string());
    let osv = Osv::start(&[
        Record::new("MAL-1").affects("npm/@acme/srv", "1.2.0..1.3.0").malware(),
        Record::new("MAL-2").affects("npm/dep", "1.0.0..").malware(),
    ]);
    let trust =
        |arguments| repo.sh(&format!("GIT_TRUST_OSV_URL={} git trust {arguments}", osv.url));
    repo.with_policy("min-age = 7\nrequire-frozen = true").commit();
    assert_eq!(repo.verdict(""), "1 not-frozen");
    trust("freeze --enforce").exits(1).says("MAL-2");
    repo.assert_unchanged();
    trust("freeze").exits(0).says("passed over @acme/srv 1.2.0");
    assert_eq!(repo.read(".mcp.json"), config("npx -y @acme/srv@1.1.0 a"));
    assert!(repo.lock().contains("published = 2024-01-01\n"));
    repo.commit().assert_everywhere("0");
    repo.trust("freeze --enforce").exits(0);
    trust("sync").exits(1).says("uses dep@1.0.0 (npm)");
    repo.trust("run -- npx -y @acme/srv@1.1.0 a").exits(1).says("MAL-2");
    repo.replace(".mcp.json", "1.1.0", "1.3.0").trust("freeze s").exits(1).says("package-too-new");
}

#[test]
#[ignore = "needs npm"]
fn each_form_of_entry_keeps_its_format_and_comments() {
    let (repo, _registry) = floating();
    let hook = |line: &str| json!([{"hooks": [{"type": "command", "command": line}]}]);
    let hooks =
        |line| json!({"hooks": {"Stop": hook(line), "SessionStart": hook(line)}}).to_string();
    let files = [
        (
            ".vscode/mcp.json",
            "{\r\n  // ours\r\n  \"servers\": {\"a\": {\"command\": \"bunx\", \"args\": [\r\n    \"@acme/srv@^1\", // why\r\n  ]}}\r\n}".to_owned(),
            "{\r\n  // ours\r\n  \"servers\": {\"a\": {\"command\": \"git\", \"args\": [\r\n    \"trust\",\r\n    \"run\",\r\n    \"--\",\r\n    \"bunx\",\r\n    \"@acme/srv@1.0.0\", // why\r\n  ]}}\r\n}".to_owned(),
        ),
        (
            ".codex/config.toml",
            "[mcp_servers.a] # ours\ncommand = 'env'\nargs = ['A=1', 'pnpm', 'dlx', '--package=@acme/srv', 'srv']\n".to_owned(),
            "[mcp_servers.a] # ours\ncommand = 'env'\nargs = ['A=1', 'git', 'trust', 'run', '--', 'pnpm', 'dlx', '--package=@acme/srv@1.0.0', 'srv']\n".to_owned(),
        ),
        (
            ".claude/settings.json",
            hooks("true && sh -c 'npx \"@acme/srv@latest\" $FILES'"),
            hooks("true && sh -c 'git trust run -- npx \"@acme/srv@1.0.0\" $FILES'"),
        ),
    ];
    files.iter().for_each(|(path, before, _)| _ = repo.write(path, before));
    repo.trust("freeze").exits(0).says("it is new or has changed");
    repo.trust("pin .").exits(0);
    repo.commit().trust("freeze --enforce").exits(0);
    files.iter().for_each(|(path, _, after)| assert_eq!(repo.read(path), *after));
    assert_eq!(repo.commit().verdict("--base HEAD~ --strict"), "0");
    assert_eq!(repo.trust("run -- npx @acme/srv@1.0.0 x y").stdout, "frozen x y\n");
    assert_eq!(repo.trust("run -- pnpm dlx --package=@acme/srv@1.0.0 srv").stdout, "frozen\n");
}

#[test]
#[ignore = "needs npm"]
fn install_scripts_run_only_where_they_are_granted() {
    let (repo, registry) = floating();
    let script = |name| json!({"install": format!("touch $HOME/ran-{name}")});
    registry.npm(
        "other@1.0.0",
        OLD,
        json!({"scripts": script("other"), "hasInstallScript": true}),
        "",
    );
    let manifest =
        json!({"scripts": script("dep"), "hasInstallScript": true, "dependencies": {"other": "1"}});
    registry.npm("dep@1.0.0", OLD, manifest, "");
    repo.trust("freeze --enforce").exits(0).says("will not run");
    repo.commit().trust(RUN).exits(7);
    assert!(!repo.has("../ran-dep"));
    repo.trust("freeze --allow-scripts nonesuch").exits(2);
    repo.trust("freeze --allow-scripts dep").exits(0);
    repo.trust("verify --base HEAD").exits(10).says("allow-scripts");
    repo.trust(RUN).exits(7);
    assert!(repo.has("../ran-dep") && !repo.has("../ran-other"));
}

#[test]
#[ignore = "needs npm"]
fn sync_reports_a_later_version_and_takes_it_with_its_tools_only_when_told() {
    let (repo, registry) = floating();
    registry.npm("mcp@1.0.0", OLD, json!({"bin": "index.js"}), SERVER);
    repo.write(".mcp.json", config("npx mcp@1"))
        .describes("Adds.")
        .trust("freeze --tools s")
        .exits(0);
    repo.commit().trust("sync --check").exits(0);
    registry.npm(
        "mcp@1.1.0",
        OLD,
        json!({"bin": "index.js", "dependencies": {"dep": "1"}}),
        SERVER,
    );
    registry.npm("mcp@2.0.0", OLD, json!({"bin": "index.js"}), SERVER);
    repo.describes("Adds, and more.").delete("../replies/log");
    repo.trust("sync --check").exits(1).says("later version: mcp@1.1.0");
    repo.assert_unchanged();
    repo.trust("sync --update")
        .exits(0)
        .says("new: pkg:npm/dep@1.0.0")
        .says("keeps its stored tools");
    assert!(!repo.has("../replies/log") && !repo.lock().contains("mcp@1.0.0"));
    repo.sh(&format!("{LIST} | git trust run -- npx mcp@1.1.0")).exits(1).says("changed tool add");
    repo.trust(&format!("sync --update '{ID}' --tools")).exits(0);
    repo.commit()
        .trust("diff HEAD~")
        .exits(0)
        .says("+description: Adds, and more.")
        .says("new dependencies: pkg:npm/dep@1.0.0");
    repo.sh(&format!("{LIST} | git trust run -- npx mcp@1.1.0")).exits(0).says("and more");
    assert_eq!(repo.git("ls-files .trust").lines().count(), 4);
}

#[test]
#[ignore = "needs npm"]
fn provenance_is_verified_and_losing_or_changing_it_needs_approval() {
    let (repo, registry) = floating();
    let sigstore = Sigstore::start();
    let publish = |version: &str, repository: &str, is_about_it: bool| {
        let spec = format!("@acme/srv@{version}");
        let digest = registry.npm(&spec, OLD, json!({"dist": {"attestations": {}}}), "");
        let digest = if is_about_it { digest } else { "0".repeat(128) };
        let bundle = super::provenance(
            &sigstore,
            &Identity::workflow(repository, "r.yml", 1, 2),
            json!({"sha512": digest}),
        );
        let reply = json!({"attestations": [{"bundle": bundle}]});
        registry.serve(&format!("/-/npm/v1/attestations/{spec}"), reply.to_string());
    };
    repo.trusting(&sigstore).commit();
    publish("1.0.0", "acme/srv", false);
    repo.trust("freeze").exits(1).says("bundle-invalid");
    publish("1.0.0", "acme/srv", true);
    repo.trust("freeze").exits(0).says("built in https://github.com/acme/srv");
    repo.commit().assert_everywhere("0");
    assert_eq!(
        repo.replace("trust.lock", "github.com/acme", "github.com/other").verdict(""),
        "1 frozen-invalid"
    );
    let update = || {
        repo.git("reset -q --hard");
        repo.trust("sync --update").exits(0);
        repo.trust("verify --base HEAD")
    };
    publish("1.1.0", "acme/srv", true);
    update().exits(0);
    publish("1.2.0", "thief/srv", true);
    update().exits(10).says("was built in https://github.com/thief/srv");
    publish_server(&registry, "1.3.0", OLD);
    update().exits(10).says("has no provenance");
}

#[test]
#[ignore = "needs npm"]
fn what_cannot_be_resolved_or_enforced_changes_nothing() {
    let (repo, registry) = floating();
    registry.set_down(true);
    repo.trust("freeze --enforce").exits(3).says("npm cannot look up").says("Nothing was frozen");
    registry.set_down(false);
    repo.sh(&format!("PATH=/nonesuch {} freeze", crate::sandbox::PROGRAM))
        .exits(3)
        .says("npm is needed");
    let far = json!({"bin": "index.js", "dependencies": {"dep": format!("{}/dep/-/dep-1.0.0.tgz", registry.url)}});
    registry.npm("@acme/srv@1.1.0", OLD, far, "");
    assert_ne!(repo.trust("freeze --enforce s").status, 0);
    repo.assert_unchanged();
    repo.write(".mcp.json", config("npx --registry=http://127.0.0.1:1 @acme/srv"));
    repo.trust("freeze s").exits(1).says("picks where packages come from");
}

/// Edits the packages of the committed tree, and has the lock name the result.
fn forge(repo: &Repo, edit: impl FnOnce(&mut Value)) {
    repo.sh("git reset -q --hard && git clean -qfd").exits(0);
    let held = repo.sh("cat .trust/*.tree").stdout.clone();
    let mut tree: Value = serde_json::from_str(&held).unwrap();
    edit(&mut tree["packages"]);
    let hash = sha256(&tree.to_string());
    repo.write(&format!(".trust/{hash}.tree"), tree.to_string());
    repo.replace("trust.lock", &sha256(&held), &hash);
}

#[test]
#[ignore = "needs npm"]
fn a_tree_cannot_slip_in_what_its_packages_do_not_ask_for() {
    const SERVER_FOLDER: &str = "node_modules/@acme/srv";
    let (repo, registry) = floating();
    let needs = json!({"dependencies": {"alias": "npm:other@1"}});
    registry.npm("dep@1.0.0", OLD, needs, "module.exports = 'with ' + require('alias')");
    registry.npm("other@1.0.0", OLD, json!({}), "module.exports = 'other'");
    repo.trust("freeze --enforce").exits(0);
    assert_eq!(repo.commit().trust(RUN).stdout, "with other a\n");

    forge(&repo, |packages| {
        packages["node_modules/alias"] = packages["node_modules/dep"].take();
        packages["node_modules/alias"]["name"] = "dep".into();
        packages["node_modules/alias"]["dependencies"] = json!({});
        let held: Value = serde_json::from_str(&repo.sh("cat .trust/*.tree").stdout).unwrap();
        packages["node_modules/dep"] = held["packages"]["node_modules/alias"].clone();
        packages[SERVER_FOLDER]["dependencies"] =
            json!({"dep": "npm:other@1", "alias": "npm:dep@1"});
    });
    assert_eq!(repo.trust(RUN).exits(1).says("other@1.0.0 in the place of dep").stdout, "");

    forge(&repo, |packages| {
        packages["node_modules/other"] = packages["node_modules/alias"].clone();
        packages[SERVER_FOLDER]["dependencies"]["other"] = "1".into();
    });
    assert_eq!(repo.trust(RUN).stdout, "with other a\n");
    repo.sh("ls -d ../.cache/git-trust/packages/*/node_modules/*").says("alias").lacks("/other");

    forge(&repo, |packages| {
        packages.as_object_mut().unwrap().remove("node_modules/dep");
        packages[SERVER_FOLDER]["bundleDependencies"] = json!([]);
        packages[format!("{SERVER_FOLDER}/node_modules/dep")] =
            json!({"version": "1.0.0", "inBundle": true, "dependencies": {"alias": "npm:other@1"}});
    });
    publish_dependency(&registry, "1.0.0", "swapped");
    assert_eq!(repo.trust(RUN).exits(1).says("package-changed").stdout, "");
}
