//! Makes the stored project with a released binary. `make.sh` runs the commands; this file gives
//! it a private Sigstore, and the registry's manifests that are signed there.

use super::project::{REMOTES, advisories, redirect_remotes};
use super::{choose_binary, fixture};
use crate::advisory_services::Osv;
use crate::private_sigstore::Identity;
use crate::registry::World;

/// Long enough ago that whatever can expire has expired, so no verdict changes with the date.
const MADE_AT: &str = "2024-01-20 12:00:00";

/// Signs the manifest, and keeps that state of the registry as `../registries/NAME`.
fn keep_registry(world: &mut World, name: &str) {
    for entry in world.manifest["content"].as_array_mut().unwrap() {
        entry["source_uri"] = format!("{REMOTES}up").into();
    }
    world.publish();
    world
        .repo
        .sh(&format!("mkdir -p ../registries && cp -R ../acme ../registries/{name}"))
        .exits(0);
}

pub fn make_project() {
    let mut world = World::new();
    let (repo, first_signer) = (world.repo.clone(), world.signer.clone());
    for name in ["forms", "notes", "sheets", "slides"] {
        world.source.write(&format!("skills/{name}/SKILL.md"), format!("{name} 1\n")).commit();
    }
    keep_registry(&mut world, "first-signer");

    world.signer = Identity::workflow("acme/tools", "registry.yml", 11, 22);
    let mut rekor = String::new();
    for (name, tier) in [("docx", "signed"), ("forms", "signed"), ("pdf", "dual-attested")] {
        world.list(name, tier);
        let index = world.entry(name)["rekor_log_index"].as_u64().unwrap();
        // The publisher's entry follows the registry's.
        for index in index..=index + u64::from(tier == "dual-attested") {
            let reply =
                world.sigstore.server.page(&format!("/api/v1/log/entries?logIndex={index}"));
            rekor += &format!("{index} {reply}\n");
        }
    }
    world.list("notes", "unsigned");
    world.entry("notes")["private_repo"] = true.into();
    world.revoke("notes", "publisher");
    world.revoke("slides", "registry");
    keep_registry(&mut world, "current");
    world.manifest["expires"] = "2024-01-31T00:00:00Z".into();
    keep_registry(&mut world, "expired");
    world.manifest.as_object_mut().unwrap().remove("expires");
    world.revoke("pdf", "publisher");
    keep_registry(&mut world, "pdf-revoked");
    world.signer = Identity::workflow("acme/tools", "other.yml", 11, 22);
    keep_registry(&mut world, "next-signer");

    let workflow = Identity::workflow("acme/skills", "sign.yml", 1, 2);
    repo.write("../rekor.txt", rekor).write("../tuf-root.json", world.sigstore.publish_tuf());
    redirect_remotes(&repo);
    let osv = Osv::start(&advisories());
    let variables = [
        ("GIT_TRUST_OSV_URL", osv.url.clone()),
        ("SIGSTORE", world.sigstore.server.url.clone()),
        ("REGISTRY_SIGNER", first_signer.flags()),
        ("WORKFLOW", workflow.flags()),
        ("SIGSTORE_ID_TOKEN", workflow.token()),
        ("TZ", "UTC".to_owned()),
    ];
    let exports = variables.map(|(name, value)| format!("export {name}='{value}'\n")).concat();
    let script = format!("sh -ex '{0}/make.sh' '{0}'", fixture("").display());
    repo.sh(&format!("{}{exports}faketime '{MADE_AT}' {script}", choose_binary())).exits(0);
}
