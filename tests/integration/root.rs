//! The trusted root: its age, overrides, and updates through TUF.

use crate::registry::World;
use crate::sandbox::Repo;

#[test]
#[ignore = "needs faketime"]
fn the_bundled_root_passes_through_its_bands() {
    let (folder, world) = (Repo::folder(), World::installed());
    let refreshed =
        folder.trust("root status --json").json()["refreshed"].as_str().unwrap().to_owned();
    let after = |repo: &Repo, days: u32, command: &str| {
        repo.sh(&format!(
            "TZ=UTC faketime '{refreshed} 12:00:00 UTC + {days} days' git trust {command}"
        ))
    };
    for (days, status, band) in [
        (89, 0, "fresh"),
        (90, 1, "warn"),
        (179, 1, "warn"),
        (180, 1, "escalated"),
        (364, 1, "escalated"),
        (365, 2, "expired"),
    ] {
        after(&folder, days, "root status")
            .exits(status)
            .says(&format!("status={band}\n"))
            .says(&format!("age_days={days}\n"));
    }
    let add = format!("registry add ../acme --name public {}", world.signer.flags());
    after(&world.repo, 200, &add).says("warning: the bundled trusted root is 200 days old");
    after(&world.repo, 365, &add).exits(1).says("MOAT_005");
    // Neither an override nor stored evidence has an age.
    for command in ["sync", "verify --no-cache", "root status --trusted-root ../root.json"] {
        after(&world.repo, 999, command).exits(0);
    }
}

#[test]
fn a_missing_or_corrupt_root_has_status_2() {
    let world = World::installed();
    let repo = &world.repo;
    repo.trust("root status --trusted-root nonesuch").exits(2).says("status=missing");
    repo.trust("root status --trusted-root trust.lock").exits(2).says("status=corrupt");
    repo.warm().sh("echo >> $(ls .trust/*.root)").exits(0);
    assert_eq!(repo.verdict(""), "1 MOAT_007");
    repo.trust("sync").exits(1).says("MOAT_007");
}

#[test]
fn the_flag_wins_over_a_registry_s_root_and_is_stored_for_the_item() {
    let world = World::pinned();
    let repo = &world.repo;
    repo.write("../other.json", crate::private_sigstore::Sigstore::start().trusted_root());
    repo.trust("add pdf --from acme --trusted-root ../other.json")
        .exits(1)
        .says("moat.trusted_root_path=../other.json (registry=acme)");
    repo.write("../other.json", repo.read("../root.json") + "\n")
        .trust("add pdf --from acme --trusted-root ../other.json")
        .exits(0);
    assert_eq!(repo.verdict("--base HEAD"), "10 needs-approval");
    repo.delete("../other.json").assert_everywhere("0");
}

#[test]
fn an_update_through_tuf_is_a_reviewable_change() {
    let world = World::new();
    let (repo, server) = (&world.repo, &world.sigstore.server);
    repo.write("../tuf.json", world.sigstore.publish_tuf());
    let update = format!("root update --mirror {}/tuf", server.url);
    world.untouched_by(|| repo.trust(&update)).exits(3);
    let update = format!("{update} --tuf-root ../tuf.json");
    repo.trust(&update).exits(0);
    repo.trust("root status").exits(0).says("source=updated");
    repo.trust("verify --base HEAD").exits(10).says("trusted-root");
    world.untouched_by(|| repo.trust(&update)).exits(0).says("is current");

    repo.trust(&format!("registry add ../acme {}", world.signer.flags()))
        .exits(0)
        .says("root: updated");
    world.add("pdf").exits(0);
    let refreshed =
        repo.trust("root status --json").json()["refreshed"].as_str().unwrap().to_owned();
    repo.replace("trust.lock", &refreshed, "2020-01-01").assert_everywhere("0");
    world.add("docx").exits(1).says("MOAT_005");
    repo.trust(&update).exits(0);
    world.add("docx").exits(0);
    server.serve(
        "/tuf/targets/trusted_root.json",
        world.sigstore.trusted_root().replace("2020", "2019"),
    );
    world.untouched_by(|| repo.trust(&update)).exits(3);
}

#[test]
fn verify_bundle_names_the_check_that_failed() {
    let world = World::new();
    let verify = |subject: &str, artifact: &str| {
        let signer = format!(
            "--certificate-identity {subject} --certificate-oidc-issuer {}",
            world.signer.issuer
        );
        world.folder.trust(&format!("verify-bundle --bundle registry.json.sigstore --trusted-root ../root.json {signer} {artifact}"))
    };
    verify(&world.signer.subject, "registry.json").exits(0);
    verify(&world.signer.subject, "$(cp registry.json raw && git trust hash raw)").exits(0);
    verify(&world.signer.subject, "../root.json").exits(1).says("artifact-mismatch");
    verify(&world.publisher.subject, "registry.json").exits(1).says("identity-mismatch");
    world.folder.replace("registry.json.sigstore", "rekor.test - 1", "rekor.test - 2");
    verify(&world.signer.subject, "registry.json").exits(1).says("bad-checkpoint");
}

/// Runs the scheduled workflow's script on a copy of the files that it edits, with a stand-in for
/// cargo whose newest `sigstore-trust-root` is 99.0.0.
#[test]
#[ignore = "needs bash, and GNU's sed and date"]
fn the_scheduled_upgrade_takes_only_a_root_with_a_later_date() {
    let (repo, top) = (Repo::new(), env!("CARGO_MANIFEST_DIR"));
    for path in ["Cargo.toml", "Cargo.lock", "src/signing/root.rs", "book/src/sigstore.md"] {
        repo.write(path, std::fs::read(format!("{top}/{path}")).unwrap());
    }
    let cargo = r#"#!/bin/sh
        [ "$1" != info ] || exec echo "version: 99.0.0"
        sed -i '/^name = "sigstore-/{n;s/.*/version = "99.0.0"/;}' Cargo.lock"#;
    repo.write("../bin/cargo", cargo).chmod("../bin/cargo", 0o755).commit();
    let bundled = repo.trust("root status --json").json()["refreshed"].as_str().unwrap().to_owned();
    let run = |root: &str, refreshed: &str| {
        let folder = "../cargo/registry/src/index/sigstore-trust-root-99.0.0";
        let changelog = format!(
            "## [99.0.0] - 2099-12-31\n- a fix\n## [98.0.0] - {refreshed}\n- refresh embedded TUF data\n"
        );
        repo.write(&format!("{folder}/CHANGELOG.md"), changelog)
            .write(&format!("{folder}/src/trusted_root.json"), root)
            .sh(&format!(
                "CARGO_HOME=../cargo PATH=\"$PWD/../bin:$PATH\" bash '{top}/.github/workflows/sigstore-root.sh'"
            ))
    };
    let same = sigstore_verify::trust_root::SIGSTORE_PRODUCTION_TRUSTED_ROOT;
    run(same, &bundled).exits(0).says("has not refreshed");
    run("abc", &bundled).exits(1).says("does not say since when");
    run("abc", "soon").exits(1).says("dates no refresh");
    assert_eq!(repo.git("status --porcelain"), "");

    run("abc", "2099-08-09").exits(0);
    let source = repo.read("src/signing/root.rs");
    assert!(source.contains("Date = date(2099, 8, 9);"));
    assert!(source.contains(r#"("ba7816bf8f01", date(2099, 8, 9))"#));
    assert!(repo.read("book/src/sigstore.md").contains("2099-08-09"));
    assert!(repo.read("Cargo.toml").contains(r#"sigstore-verify = { version = "99.0.0""#));
    run("abc", "2099-08-09").exits(0).says("is the newest");
}
