//! Pinning who signs a registry, and what happens when that moves.

use serde_json::json;

use super::World;
use crate::private_sigstore::Identity;
use crate::sandbox::SKILL;

#[test]
fn a_registry_is_added_from_a_folder_a_branch_or_a_url() {
    let world = World::new();
    let (repo, server) = (&world.repo, &world.sigstore.server);
    let branch = repo.beside("branch").initialised();
    branch.sh("cp ../acme/* . && git add -A && git commit -qm x && git branch moat-registry && git rm -qr . && git commit -qm x").exits(0);
    ["registry.json", "registry.json.sigstore"]
        .iter()
        .for_each(|file| server.serve(&format!("/r/{file}"), world.folder.read(file)));
    let urls = [
        "../acme".to_owned(),
        "../acme/registry.json".into(),
        "../branch".into(),
        format!("file://{}", branch.top.display()),
        format!("{}/r/registry.json", server.url),
    ];
    for (at, url) in urls.iter().enumerate() {
        let ran = repo
            .trust(&format!(
                "registry add {url} --name r{at} --trusted-root ../root.json {}",
                world.signer.flags()
            ))
            .exits(0);
        assert!(ran.stdout.contains(&format!("Trust: signed (registry r{at}, root: override)")));
        assert!(
            ran.stderr.contains(&format!("moat.trusted_root_path=../root.json (registry=r{at})"))
        );
    }
    assert_eq!(repo.trust("registry list --json").column("registries", "status"), ["fresh"; 5]);
    assert_eq!(
        repo.trust("registry items r4 --json").exits(0).column("items", "tier"),
        ["dual-attested", "signed"]
    );
    repo.trust("show r0").says("Acme").says("2 total, 2 verified, 0 recalled, 0 private");
    assert_eq!(
        repo.commit().cloned("clone", "").trust("show r0 --json").json()["status"],
        "missing"
    );
}

#[test]
fn each_way_to_fail_has_its_code_and_changes_nothing() {
    let world = World::new();
    let (flags, folder) = (world.signer.flags(), &world.folder);
    let refused = |flags: &str, status, code: &str| {
        world.repo.trust(&format!("explain {code}")).exits(0);
        world
            .untouched_by(|| world.add_registry(flags))
            .exits(status)
            .says(&format!("error[{code}]"))
    };
    refused("", 1, "MOAT_001").says(&flags);
    for bad in [
        flags.replace(" --signing-repository-id 11", ""),
        flags.replace("22", "acme"),
        "--signing-repository-id 11".into(),
        format!("{flags} --unsigned"),
    ] {
        refused(&bad, 2, "MOAT_002");
    }
    for (good, bad) in [
        ("id 11", "id 12"),
        ("id 22", "id 23"),
        ("moat-registry.yml", "other.yml"),
        ("heads/main", "heads/dev"),
        ("token.actions", "other"),
    ] {
        refused(&flags.replace(good, bad), 1, "MOAT_003").says("Trust: invalid");
    }
    world
        .repo
        .trust(&format!("registry add ../acme --trusted-root ../nonesuch {flags}"))
        .exits(1)
        .says("MOAT_007");
    world
        .repo
        .trust(&format!("registry add ../acme --trusted-root ../acme/registry.json {flags}"))
        .exits(1)
        .says("MOAT_007");

    folder.replace("registry.json", "Acme", "Acmf");
    refused(&flags, 1, "MOAT_004").says("artifact-mismatch");
    folder.write(
        "registry.json.sigstore",
        crate::private_sigstore::Sigstore::start()
            .sign(&world.signer, folder.read("registry.json").as_bytes())
            .bundle,
    );
    refused(&flags, 1, "MOAT_004");
    folder.write("registry.json.sigstore", r#"{"base64Signature": "", "cert": ""}"#);
    refused(&flags, 1, "MOAT_004").says("legacy-bundle");
    folder.delete("registry.json.sigstore");
    refused(&flags, 1, "MOAT_006");
    folder.delete("");
    refused(&flags, 3, "remote-failed");
}

#[test]
fn a_malformed_manifest_is_refused_however_well_it_is_signed() {
    let mut world = World::pinned();
    let good = world.manifest.clone();
    for (key, value) in [
        ("schema_version", json!(2)),
        ("content", json!([good["content"][0], good["content"][0]])),
        ("expires", json!("soon")),
    ] {
        world.manifest = good.clone();
        world.manifest[key] = value;
        world.publish();
        world.untouched_by(|| world.repo.trust("sync")).exits(1).says("MOAT_004");
    }
    for (key, value) in
        [("name", "../pdf"), ("content_hash", "md5:00"), ("source_uri", "ext::sh -c true")]
    {
        world.manifest = good.clone();
        world.entry("pdf")[key] = value.into();
        world.publish();
        world
            .untouched_by(|| world.add(if key == "name" { value } else { "pdf" }))
            .exits(1)
            .says("MOAT_004");
    }
}

#[test]
fn first_use_takes_a_person_who_retypes_the_id() {
    let mut world = World::new();
    let command = "registry add ../acme --trusted-root ../root.json --trust-on-first-use";
    world
        .untouched_by(|| world.repo.sh(&format!("echo 11 | git trust {command}")))
        .exits(10)
        .says("tofu-acceptance");
    world.untouched_by(|| world.repo.in_terminal(command, "y\n")).exits(10);
    world.repo.in_terminal(command, "11\n").exits(0);
    assert!(world.repo.lock().contains("repository-id = \"11\"\nrepository-owner-id = \"22\""));

    world.signer = Identity {
        issuer: "https://oidc.example.com".into(),
        subject: "ci@example.com".into(),
        repository: None,
    };
    world.publish();
    world
        .repo
        .in_terminal(&format!("{command} --name other"), "ci@example.com\n")
        .exits(0)
        .says("type its subject");
}

#[test]
fn the_unsigned_mode_is_labelled_and_never_a_fallback() {
    let world = World::installed();
    world.folder.delete("registry.json.sigstore");
    world.untouched_by(|| world.repo.trust("sync")).exits(1).says("MOAT_006");
    for (url, name) in [("../acme", "listed"), ("../up", "bare")] {
        world
            .repo
            .trust(&format!("registry add {url} --name {name} --unsigned"))
            .exits(0)
            .says("Trust: unsigned");
        world
            .repo
            .trust(&format!("add pdf --from {name} --to vendor/{name}"))
            .exits(0)
            .says("Trust: unsigned");
        assert_eq!(world.repo.field(&format!("vendor/{name}"), "tier"), "unsigned");
    }
    world.repo.assert_everywhere("0");
    world
        .repo
        .replace("trust.lock", "\ntier = \"unsigned\"", "\ntier = \"signed\"")
        .assert_everywhere("1 tier-mismatch");
    assert_eq!(
        world.repo.replace("trust.lock", "unsigned = true\n", "").verdict(""),
        "2 lock-invalid"
    );
}

#[test]
fn a_rename_passes_with_a_notice_and_a_transfer_fails() {
    let mut world = World::installed();
    world.signer = Identity::workflow("acme/kit", "moat-registry.yml", 11, 22);
    world.release("new", "x", "signed");
    world.untouched_by(|| world.repo.trust("sync")).exits(0).says("registry-renamed");
    world.add("new").exits(0);
    world.repo.assert_everywhere("0");
    for (id, owner) in [(11, 23), (12, 22)] {
        world.signer = Identity::workflow("thief/tools", "moat-registry.yml", id, owner);
        world.publish();
        world.untouched_by(|| world.repo.trust("sync")).exits(1).says("MOAT_003");
    }
    // A stranger's reusable workflow, called from the registry's repository, is no rename.
    let called = Identity {
        subject: world.signer.subject.clone(),
        ..Identity::workflow("acme/tools", "any.yml", 11, 22)
    };
    world.sign_as(&called);
    world.repo.trust("sync").exits(11);
}

#[test]
fn a_moved_profile_is_a_proposal_that_grants_nothing_until_it_is_approved() {
    let mut world = World::installed();
    let (repo, old) = (world.repo.clone(), world.signer.clone());
    world.signer = Identity::workflow("acme/tools", "next.yml", 11, 22);
    world.list("pdf", "dual-attested");
    world.release("new", "x", "signed");
    world.revoke("docx", "registry");
    repo.trust("registry approve acme").exits(2);
    repo.trust("sync").exits(11).says("signing-profile-change").says("+proposed-subject");
    assert!(!repo.lock().contains("[revoked"));
    world.untouched_by(|| world.add("new")).exits(11);
    assert_eq!(
        [repo.verdict(""), repo.verdict("--fresh")],
        ["0 signing-profile-change", "11 signing-profile-change"]
    );

    repo.trust("registry approve acme").exits(0);
    assert_eq!([repo.verdict(""), repo.verdict("--base HEAD")], ["0", "10 needs-approval"]);
    world.add("new").exits(0);
    repo.trust("remove .claude/skills/docx").exits(0);
    repo.commit().trust(&format!("sync --update {SKILL}")).exits(0).says("-former-subject");
    assert_eq!(repo.verdict("--base HEAD"), "0");
    world.sign_as(&old);
    repo.trust("sync").exits(1).says("MOAT_003");
}

#[test]
fn the_pinned_signer_may_announce_its_successor_and_take_it_back() {
    let mut world = World::installed();
    world.manifest["registry_signing_profile"]["subject"] =
        Identity::workflow("acme/tools", "next.yml", 11, 22).subject.into();
    world.sign_as(&world.signer.clone());
    world.repo.trust("sync").exits(11);
    world.publish();
    world.repo.trust("sync").exits(0).says("-proposed-subject");
}

#[test]
fn removing_a_registry_keeps_its_items_and_revocations() {
    let mut world = World::installed();
    world.release("bad", "x", "signed");
    world.revoke("bad", "registry");
    world.repo.sh("git trust sync && git trust registry remove acme").exits(0);
    assert_eq!(world.repo.trust("verify --json").exits(0).column("items", "tier"), ["unknown"; 2]);
    assert_eq!(
        (world.repo.lock().contains("[revoked"), world.repo.sh("ls .trust").stdout.as_str()),
        (true, "")
    );
    assert_eq!(world.repo.verdict("--base HEAD"), "10 needs-approval");
    world.add_registry(&world.signer.flags()).exits(0);
    world.add("pdf").exits(0);
    assert_eq!(world.repo.field(SKILL, "tier"), "dual-attested");
}
