//! With a stand-in for a container registry.

use super::{config, sha256};
use crate::advisory_services::{Behaviour, Reply, Request, Server};
use crate::sandbox::Repo;

/// It wants a token, which it gives for the login `user:password`.
struct Images {
    manifest: &'static str,
}

impl Behaviour for Images {
    fn answer(&mut self, request: &Request) -> Reply {
        let realm =
            format!("Bearer realm=\"http://{}/token\",service=\"test\"", request.headers["host"]);
        match (request.url.path(), request.headers.get("authorization").map(String::as_str)) {
            ("/token", Some("Basic dXNlcjpwYXNzd29yZA==")) => Reply::new(200, r#"{"token": "t"}"#),
            ("/v2/acme/db/manifests/1.2.3", Some("Bearer t")) => Reply::new(200, self.manifest),
            _ => Reply::new(401, "").header("WWW-Authenticate", realm),
        }
    }
}

const FIRST: &str = r#"{"schemaVersion": 2}"#;

fn tagged() -> (Repo, Server<Images>, String) {
    let (repo, images) = (Repo::new(), Images { manifest: FIRST }.serve());
    let host = images.url.trim_start_matches("http://").to_owned();
    repo.write(
        "../.docker/config.json",
        format!(r#"{{"auths": {{"{host}": {{"auth": "dXNlcjpwYXNzd29yZA=="}}}}}}"#),
    );
    repo.with_server(&format!("docker run -i --rm -e KEY {host}/acme/db:1.2.3 stdio"));
    (repo, images, host)
}

#[test]
fn a_tag_becomes_a_digest_that_sync_follows() {
    let (repo, images, host) = tagged();
    let frozen = |manifest| {
        config(&format!(
            "docker run -i --rm -e KEY {host}/acme/db@sha256:{} stdio",
            sha256(manifest)
        ))
    };
    assert_eq!(repo.with_policy("require-frozen = true").verdict(""), "1 not-frozen");
    repo.trust("freeze").exits(0);
    assert_eq!(repo.read(".mcp.json"), frozen(FIRST));
    repo.commit().assert_everywhere("0");
    repo.trust("sync --check").exits(0);
    let second = r#"{"schemaVersion": 2, "layers": []}"#;
    images.state().manifest = second;
    repo.trust("sync").exits(0).says("has a later version");
    repo.assert_unchanged();
    repo.trust("sync --update").exits(0);
    assert_eq!(repo.read(".mcp.json"), frozen(second));
    assert_eq!(repo.verdict("--base HEAD"), "0");
}

#[test]
fn a_registry_that_refuses_or_lies_changes_nothing() {
    let (repo, images, _) = tagged();
    images.reply_next(
        Reply::new(200, FIRST).header("Docker-Content-Digest", format!("sha256:{}", sha256(""))),
    );
    repo.trust("freeze").exits(3).says("not the manifest that it says");
    repo.delete("../.docker").trust("freeze").exits(3).says("401");
    repo.assert_unchanged();
}

#[test]
fn format_1_names_upgrade_and_an_item_that_is_pinned_whole_is_left_alone() {
    let (repo, _images, _) = tagged();
    repo.in_format_1().trust("freeze").exits(2).says("git trust upgrade");
    repo.with_policy("min-age = 1").trust("verify").exits(2).says("git trust upgrade");
    repo.git("restore .");
    repo.write("plugin/.mcp.json", repo.read(".mcp.json"))
        .write("plugin/.claude-plugin/plugin.json", "{}");
    repo.trust("pin plugin").exits(0);
    repo.trust("freeze").exits(0);
    assert!(
        repo.read("plugin/.mcp.json").contains(":1.2.3")
            && repo.read(".mcp.json").contains("@sha256:")
    );
}

#[test]
#[ignore = "needs strace"]
fn after_a_kill_the_next_command_finds_the_entry_and_its_pin_together() {
    let (repo, _images, _) = tagged();
    let kills = crate::crashes::each_kill(
        &repo,
        "freeze --enforce",
        &crate::crashes::CALLS[..3],
        |copy, step| {
            copy.trust("pin trust.lock").exits(2);
            assert_eq!(copy.verdict(""), "0", "{step}");
            copy.trust("freeze --enforce").exits(0);
            assert!(copy.read(".mcp.json").contains("@sha256:"), "{step}");
        },
    );
    assert!(kills > 3);
}
