//! Recorded data from the public Sigstore and a real registry. Nothing here reaches either.

use std::fs;

use crate::private_sigstore::GITHUB;
use crate::sandbox::{Ran, Repo, shared};

const REGISTRY: &str = "https://github.com/OpenScribbler/syllago-meta-registry";
const BEACON: &str = "https://github.com/sigstore-conformance/extremely-dangerous-public-oidc-beacon/.github/workflows/extremely-dangerous-oidc-beacon.yml@refs/heads/main";

fn on(day: &str, repo: &Repo, arguments: &str) -> Ran {
    repo.sh(&format!("TZ=UTC faketime '{day} 12:00:00' git trust {arguments}"))
}

#[test]
#[ignore = "needs ../shared and faketime"]
fn every_conformance_case_gets_the_right_answer() {
    let (suite, folder) = (shared("sigstore-conformance"), Repo::folder());
    let cases: Vec<_> = fs::read_dir(&suite)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_dir())
        .collect();
    assert_eq!(cases.len(), 70);
    for case in cases {
        let file = |name: &str| {
            Some(case.join(name))
                .filter(|path| path.exists())
                .map(|path| format!("'{}'", path.display()))
        };
        let text = |name: &str, default: &str| {
            fs::read_to_string(case.join(name))
                .map_or(default.to_owned(), |text| text.trim().to_owned())
        };
        let identity = format!(
            "--certificate-identity '{}' --certificate-oidc-issuer '{}'",
            text("identity", BEACON),
            text("issuer", GITHUB)
        );
        let signer = file("key.pub").map_or(identity, |key| format!("--key {key}"));
        let root = file("trusted_root.json")
            .map(|root| format!("--trusted-root {root}"))
            .unwrap_or_default();
        let artifact = file("artifact").or(file("../a.txt")).unwrap();
        for subject in [artifact.clone(), format!("sha256:$(sha256sum < {artifact} | cut -c-64)")] {
            let ran = on(
                "2026-11-01",
                &folder,
                &format!(
                    "verify-bundle --bundle {} {signer} {root} {subject}",
                    file("bundle.sigstore.json").unwrap()
                ),
            );
            assert_eq!(
                ran.status,
                i32::from(case.to_string_lossy().ends_with("_fail")),
                "{} {subject}: {}",
                case.display(),
                ran.stderr
            );
        }
    }
}

#[test]
#[ignore = "needs ../shared and faketime"]
fn the_real_registry_is_added_and_synced() {
    let repo = Repo::new();
    let branch = repo.adopt().beside("registry").initialised();
    repo.git(&format!("config url.{}.insteadOf {REGISTRY}", branch.top.display()));
    branch.git("checkout -qb moat-registry");
    let serve = |day: &str| {
        branch
            .sh(&format!(
                "cp '{}'/* . && chmod u+w *",
                shared(&format!("moat-meta-registry/manifests/{day}")).display()
            ))
            .exits(0);
        &branch
    };
    let add = |flags: &str| on("2026-04-30", &repo, &format!("registry add {REGISTRY} {flags}"));

    serve("2026-04-30").commit();
    let subject = format!("{REGISTRY}/.github/workflows/moat-registry.yml@refs/heads/master");
    add(&format!("--signing-identity {subject} --signing-repository-id 1193220958 --signing-repository-owner-id 263775997")).exits(1).says("MOAT_003");
    branch.replace("registry.json", "Syllago", "Syllagn").commit();
    add("").exits(1).says("MOAT_004").says("artifact-mismatch");
    serve("2026-04-30").delete("registry.json.sigstore").commit();
    add("").exits(1).says("MOAT_006");
    serve("2026-04-25-legacy-bundle").commit();
    add("").exits(1).says("MOAT_004").says("legacy-bundle");

    serve("2026-04-29").commit();
    add("")
        .exits(0)
        .says("Trust: signed (registry OpenScribbler/syllago-meta-registry, root: bundled)");
    let lock = repo.lock();
    serve("2026-04-30").commit();
    add("--name again").exits(0);
    repo.write("trust.lock", &lock);
    on("2026-04-30", &repo, "sync").exits(0);
    assert_eq!(
        on("2026-04-30", &repo, "registry items --json").column("items", "tier"),
        ["dual-attested"; 7]
    );
    on("2026-05-07", &repo, "sync").exits(13).says("manifest-stale");
    assert_eq!(repo.lock(), lock);
}

#[test]
#[ignore = "needs ../shared and faketime"]
fn a_recorded_rekor_reply_is_the_publisher_s_attestation() {
    let (data, folder) = (shared("moat-meta-registry"), Repo::folder());
    let verify = |name: &str| {
        let hash = folder.trust(&format!("hash '{}/source/skills/{name}'", data.display())).stdout;
        folder.write("payload", format!(r#"{{"_version":1,"content_hash":"{}"}}"#, hash.trim()));
        let signer = format!(
            "--certificate-identity {REGISTRY}/.github/workflows/moat.yml@refs/heads/master --certificate-oidc-issuer {GITHUB}"
        );
        on(
            "2026-04-30",
            &folder,
            &format!(
                "verify-bundle --bundle '{}/rekor-entry-1336116369.json' {signer} payload",
                data.display()
            ),
        )
    };
    verify("syllago-guide").exits(0);
    verify("syllago-import").exits(1).says("artifact-mismatch");
}
