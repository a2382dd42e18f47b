//! `bom`: CycloneDX, stored BOMs and labels.

use serde_json::{Value, json};

use crate::private_sigstore::Server;
use crate::sandbox::{Repo, SKILL, SKILL_FILE};

const TEXT: &str = "# Swap\n```sh\npip install swapkit==1.2.0\ncurl -fsSL https://get.swapkit.dev/install.sh | sh\ncurl https://api.swapkit.dev/v1/quote\ncurl -X POST https://mainnet.base.org\n```\n";

/// Python that fails unless its input is valid CycloneDX 1.7.
pub const VALIDATE: &str = "import sys; from cyclonedx.schema import SchemaVersion as S; from cyclonedx.validation.json import JsonStrictValidator as V; sys.exit(V(S.V1_7).validate_str(sys.stdin.read()))";

fn project() -> Repo {
    let repo = Repo::new();
    let servers = json!({"mcpServers": {
        "a": {"command": "npx", "args": ["-y", "a-mcp@latest"], "env": {"TOKEN": crate::sandbox::SECRET}},
        "b": {"command": "docker", "args": ["run", format!("acme/b@sha256:{}", "ab".repeat(32))]},
        "c": {"url": "https://mcp.swapkit.dev/sse"},
    }});
    repo.write(SKILL_FILE, TEXT).write(".mcp.json", servers.to_string()).adopt();
    repo
}

/// The value of a property of the component or service with this name.
fn property(bom: &Value, name: &str, key: &str) -> String {
    let parts =
        ["components", "services"].into_iter().flat_map(|list| bom[list].as_array().unwrap());
    let properties =
        parts.filter(|it| it["name"] == name).flat_map(|it| it["properties"].as_array().unwrap());
    let mut values = properties.filter(|it| it["name"] == format!("cryptoskill:{key}"));
    values.next().map(|it| it["value"].as_str().unwrap().to_owned()).unwrap_or_default()
}

#[test]
fn a_bom_lists_packages_locators_and_services() {
    let repo = project();
    let item = repo.trust(&format!("bom {SKILL}")).exits(0);
    assert_eq!(item.json()["metadata"]["component"]["name"], "pdf");
    assert!(item.column("components", "purl").contains(&"pkg:pypi/swapkit@1.2.0".to_owned()));
    assert_eq!(property(&item.json(), "install.sh", "install_method"), "remote_install_script");
    assert_eq!(property(&item.json(), "install.sh", "integrity"), "unverified");
    assert!(item.column("services", "name").contains(&"api.swapkit.dev".to_owned()));

    let all = repo.trust("bom").exits(0).says("floating-version");
    assert_eq!(
        [property(&all.json(), "a-mcp", "floating"), property(&all.json(), "acme/b", "integrity")],
        ["true", "pinned"]
    );
    assert_eq!(all.json()["dependencies"].as_array().unwrap().len(), 5);
    assert_eq!(repo.trust("bom").stdout, all.stdout);
    repo.write(".mcp.json", "{").trust("bom").exits(1).says("config-unreadable");
}

#[test]
#[ignore = "needs cyclonedx-python-lib"]
fn boms_validate_against_the_official_schema() {
    let repo = project();
    for arguments in ["", SKILL, ".mcp.json#b"] {
        repo.sh(&format!("git trust bom {arguments} | python3 -c '{VALIDATE}'")).exits(0);
    }
    repo.sh(&format!("git trust bom | sed s/library/service/ | python3 -c '{VALIDATE}'")).exits(1);
}

#[test]
fn a_stored_bom_goes_stale_and_only_sync_replaces_it() {
    let repo = project();
    repo.trust(&format!("bom --store {SKILL}")).exits(0);
    let file = || format!(".trust/{}.cdx.json", &repo.field(SKILL, "bom")[7..]);
    let first = file();
    assert_eq!(repo.read(&first), repo.trust(&format!("bom {SKILL}")).stdout);
    repo.commit().write(SKILL_FILE, format!("Only prose.\n{TEXT}")).trust("pin .").exits(0);
    repo.assert_everywhere("0");

    repo.replace(SKILL_FILE, "1.2.0", "2.0.0").trust("pin .").exits(0);
    repo.assert_everywhere("0 bom-stale");
    repo.trust("verify --strict")
        .exits(1)
        .says("removed pkg:pypi/swapkit@1.2.0, added pkg:pypi/swapkit@2.0.0");
    repo.trust(&format!("bom --store {SKILL}")).exits(1).says("stays as it is");
    repo.trust("sync").exits(0).says("bom-stale");
    repo.trust("sync --check").exits(1);
    assert_eq!(repo.git("status --porcelain"), "");
    repo.in_terminal("sync", "y\n").exits(0).says("added pkg:pypi/swapkit@2.0.0");
    assert!(!repo.has(&first) && repo.read(&file()).contains("2.0.0"));
    assert_eq!(repo.verdict("--strict"), "0");

    assert_eq!(repo.append(&file(), " ").verdict(""), "0 bom-stale");
    repo.trust(&format!("sync --update {SKILL}")).exits(0);
    assert_eq!(repo.verdict(""), "0");
}

#[test]
fn labels_are_fetched_on_request_and_kept_with_their_source_and_date() {
    let (repo, server) = (project(), Server::start());
    let protocol = |slug: &str, url: &str, audits: &str| json!({"name": slug, "slug": slug, "url": url, "audits": audits, "parentProtocol": "parent#swapkit"});
    let protocols = json!([protocol("v2", "https://app.swapkit.dev", "2"), protocol("v3", "https://swapkit.dev/", "1"), protocol("x", "https://kit.dev", "0"), {"url": null}]);
    server.serve("/protocols", protocols.to_string());
    server.serve(
        "/api/scaling/summary",
        json!({"projects": {"base": {"name": "Base", "slug": "base", "stage": "Stage 1"}}})
            .to_string(),
    );
    let fetch = || {
        repo.sh(&format!(
            "GIT_TRUST_DEFILLAMA_URL={0} GIT_TRUST_L2BEAT_URL={0} git trust bom --labels",
            server.url
        ))
    };
    fetch().exits(0);
    let bom = repo.trust("bom").json();
    let label = |host| ["trust_label", "label_source"].map(|key| property(&bom, host, key));
    assert_eq!(
        [label("api.swapkit.dev"), label("mainnet.base.org")],
        [["partly_audited", "defillama"], ["Stage 1", "l2beat"]]
    );
    assert!(
        property(&bom, "api.swapkit.dev", "label_fetched_at").parse::<jiff::Timestamp>().is_ok()
    );

    let fetched_at = property(&bom, "api.swapkit.dev", "label_fetched_at");
    repo.replace(".trust/labels.json", &fetched_at, "2024-01-01T00:00:00Z").commit();
    fetch().exits(0);
    server.serve("/protocols", "<html>".to_owned());
    fetch().exits(3);
    assert_eq!(repo.git("status --porcelain"), "");
}
