//! With the real uv.

use serde_json::json;

use super::config;
use super::registry::{OLD, Registry};
use crate::private_sigstore::{Identity, Sigstore};
use crate::sandbox::Repo;

const MAIN: &str =
    "import sys, dep\ndef main():\n    print(dep.says, *sys.argv[1:])\n    return 7\n";
const RUN: &str = "run -- uvx srv==1.0 a";

fn floating() -> (Repo, Registry) {
    let repo = Repo::new();
    let registry = Registry::start(&repo);
    registry.wheel("dep==1.0", OLD, &[], "says = 'frozen'");
    registry.wheel("srv==1.0", OLD, &["dep; os_name != 'java'"], MAIN);
    repo.with_server("uvx srv a");
    (repo, registry)
}

#[test]
#[ignore = "needs uv"]
fn a_fresh_clone_runs_the_frozen_wheels_and_refuses_a_swapped_one() {
    let (repo, registry) = floating();
    repo.write("uv.toml", "[[index]]\nurl = 'http://localhost:1/simple'\ndefault = true\n");
    repo.trust("freeze --enforce").exits(0);
    repo.commit().assert_everywhere("0");
    repo.sh("git grep -c 127.0.0.1").exits(1);
    registry.wheel("dep==1.1", OLD, &[], "says = 'later'");
    let clone = repo.cloned("clone", "");
    assert_eq!(clone.write("dep.py", "says = 'local'").trust(RUN).exits(7).stdout, "frozen a\n");
    registry.set_down(true);
    let warm = clone.trust(RUN).exits(7);
    assert_eq!((warm.stdout.as_str(), warm.stderr.as_str()), ("frozen a\n", ""));

    registry.set_down(false);
    registry.wheel("dep==1.0", OLD, &[], "says = 'swapped'");
    clone.sh("cd ../.cache/git-trust/packages/*/venv/lib/*/site-packages && echo 'import os' > a.pth").exits(0);
    assert_eq!(clone.trust(RUN).exits(1).says("a.pth").says("package-changed").stdout, "");
    repo.trust("sync --update s").exits(0);
    assert!(repo.lock().contains("pkg:pypi/dep@1.1"));
}

#[test]
#[ignore = "needs uv"]
fn a_version_is_old_enough_and_has_its_provenance_recorded() {
    let (repo, registry) = floating();
    let sigstore = Sigstore::start();
    let hash = registry.wheel("srv==1.1", OLD, &[], "");
    registry.wheel("srv==1.2", &jiff::Timestamp::now().to_string(), &[], "");
    let bundle = super::provenance(
        &sigstore,
        &Identity::workflow("acme/srv", "r.yml", 1, 2),
        json!({"sha256": hash}),
    );
    let (material, envelope) = (&bundle["verificationMaterial"], &bundle["dsseEnvelope"]);
    let attestation = json!({
        "verification_material": {"certificate": material["certificate"]["rawBytes"], "transparency_entries": material["tlogEntries"]},
        "envelope": {"statement": envelope["payload"], "signature": envelope["signatures"][0]["sig"]},
    });
    let reply = json!({"attestation_bundles": [{"attestations": [attestation]}]});
    registry.serve("/integrity/srv/1.1/srv-1.1-py3-none-any.whl/provenance", reply.to_string());
    repo.trusting(&sigstore)
        .with_policy("min-age = 7")
        .write(".mcp.json", config("pipx run --spec srv>=1 srv"));
    repo.trust("freeze s").exits(0).says("built in https://github.com/acme/srv");
    assert_eq!(repo.read(".mcp.json"), config("pipx run --spec srv==1.1 srv"));
    repo.commit().assert_everywhere("0");
    repo.replace("trust.lock", "2024-01-01", "2020-01-01");
    repo.trust("verify --fresh").exits(1).says("and its registry on 2024-01-01");
}
