//! `publish`, against the private Sigstore.

use serde_json::{Value, json};

use crate::private_sigstore::{Identity, Sigstore};
use crate::sandbox::{Ran, Repo, SKILL};

/// A publisher at `../up`, a registry at `../acme` that lists it by a web address, and a project.
struct World {
    repo: Repo,
    source: Repo,
    registry: Repo,
    sigstore: Sigstore,
    publisher: Identity,
    operator: Identity,
    uri: String,
}

const ADVERTISEMENT: &str = "/pub/skills/info/refs?service=git-upload-pack";

impl World {
    fn new() -> Self {
        let ((repo, source), sigstore) = (Repo::with_upstream(), Sigstore::start());
        let uri = format!("{}/pub/skills", sigstore.server.url);
        sigstore.server.serve(ADVERTISEMENT, "001e# service=git-upload-pack\n0000".to_owned());
        repo.write("../root.json", sigstore.trusted_root());
        repo.git(&format!("config --global url.{}.insteadOf {uri}", source.top.display()));
        source.git(&format!("remote add origin {uri}"));
        let mut publisher = Identity::workflow("pub/skills", "moat-publisher.yml", 3, 4);
        publisher.subject = publisher.subject.replace("https://github.com/pub/skills", &uri);
        publisher.repository.as_mut().unwrap()[0].clone_from(&uri);
        let registry = repo.beside("acme").initialised();
        registry.git("remote add origin .");
        let operator = Identity::workflow("acme/tools", "moat-registry.yml", 1, 2);
        let world = Self { repo, source, registry, sigstore, publisher, operator, uri };
        world.configure("");
        world
    }

    fn configure(&self, more: &str) {
        let about =
            "{name: tools, operator: Acme, manifest_uri: 'https://example.com/registry.json'}";
        let config = format!(
            "schema_version: 1\nregistry: {about}\nsources:\n  - uri: {}\n{more}",
            self.uri
        );
        self.registry.write(".moat/registry.yml", config).commit();
    }

    /// Runs the step of the book's workflow in a fresh clone, as a CI would.
    fn workflow(&self, place: &Repo, who: &Identity, [role, branch]: [&str; 2]) -> Ran {
        let page = include_str!("../../book/src/publishing.md");
        let step = page.split("        run: |\n").nth(1).unwrap().split("```").next().unwrap();
        let step =
            step.replace("git trust publish", "git trust publish --trusted-root ../root.json");
        place.sh("rm -rf ../job").exits(0);
        let variables = format!(
            "ROLE={role} BRANCH={branch} GITHUB_REPOSITORY_VISIBILITY=public SIGSTORE_ID_TOKEN={}",
            who.token()
        );
        place.cloned("job", "").sh(&format!("set -e; export {variables}\n{step}"))
    }

    fn attest(&self) -> Ran {
        self.workflow(&self.source, &self.publisher, ["publisher", "moat-attestation"])
    }

    fn list(&self) -> Ran {
        self.workflow(&self.registry, &self.operator, ["registry", "moat-registry"])
    }

    fn published(&self, file: &str) -> Value {
        serde_json::from_str(&self.registry.git(&format!("show moat-registry:{file}"))).unwrap()
    }

    fn column(&self, list: &str, key: &str) -> Vec<Value> {
        self.published("registry.json")[list]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it[key].clone())
            .collect()
    }

    fn install(&self) -> Ran {
        self.repo
            .trust(&format!(
                "registry add ../acme --trusted-root ../root.json {}",
                self.operator.flags()
            ))
            .exits(0);
        self.repo.trust("add pdf --from acme")
    }

    fn revocation(&self, name: &str) -> String {
        let hash = self.source.trust(&format!("hash skills/{name}")).stdout;
        format!(
            "revocations:\n  - {{content_hash: '{}', reason: malicious, details_url: 'https://example.com/7'}}\n",
            hash.trim()
        )
    }
}

#[test]
fn a_published_registry_is_installed_from_as_dual_attested() {
    let world = World::new();
    world
        .source
        .write("extra/x/RULE.md", "x")
        .write("notes/a.md", "x")
        .link("skills/linked/SKILL.md", "../pdf/SKILL.md");
    world
        .source
        .write(".moat/publisher.yml", "items:\n  - {path: extra/x, type: rule, name: care}\n")
        .commit();
    world
        .attest()
        .exits(0)
        .says("attested rules/care")
        .says("skills/linked is left out")
        .says("notes/ is not attested");
    world.list().exits(0).says("listed skill/pdf (dual-attested)");
    world.install().exits(0);
    world.repo.trust("add care --from acme").exits(0);
    assert_eq!(world.repo.field(SKILL, "tier"), "dual-attested");

    let indexes = world.column("content", "rekor_log_index");
    world.attest().exits(0);
    world.list().exits(0);
    assert_eq!(
        world.column("content", "rekor_log_index"),
        indexes,
        "unchanged items are not signed again"
    );
    world.sigstore.server.set_down(true);
    assert_eq!(world.repo.commit().cloned("clone", "").verdict(""), "0");
}

#[test]
#[ignore = "needs the sigstore package"]
fn the_sigstore_package_accepts_the_manifest_s_bundle() {
    let world = World::new();
    world.list().exits(0);
    let Identity { subject, issuer, .. } = &world.operator;
    let folder = world.registry.beside("job").at("moat-registry");
    folder.write("../config.json", world.sigstore.trust_config());
    let verify = format!(
        "sigstore --trust-config ../config.json verify identity --offline --cert-identity {subject} --cert-oidc-issuer {issuer} --bundle registry.json.sigstore registry.json"
    );
    folder.sh(&verify).exits(0).says("OK: registry.json");
    folder.append("registry.json", " ").sh(&verify).exits(1);
}

#[test]
fn an_attestation_for_other_bytes_or_by_another_workflow_gives_only_signed() {
    let mut world = World::new();
    world.attest().exits(0);
    world.source.write("skills/pdf/SKILL.md", "pdf 2").commit();
    world.list().exits(0).says("its publisher attested").says("skill/pdf (signed)");
    assert_eq!(world.column("content", "attestation_hash_mismatch"), [Value::Null, json!(true)]);

    world.publisher = Identity::workflow("stranger/skills", "moat-publisher.yml", 8, 9);
    world.attest().exits(0);
    world.list().exits(0).says("stranger/skills").lacks("(dual-attested)");
    world.configure(&format!("    signing-identity: {}\n", world.publisher.subject));
    world.list().exits(0).says("skill/pdf (dual-attested)");
}

#[test]
fn revocations_are_published_and_a_dropped_one_leaves_a_tombstone() {
    let world = World::new();
    world.source.write(".moat/publisher.yml", world.revocation("docx")).commit();
    world.attest().exits(0);
    world.configure(&world.revocation("pdf"));
    world.list().exits(0);
    world.install().exits(1).says("revoked by registry");
    world.repo.trust("add docx --from acme").exits(12);

    world.configure("");
    world.source.delete(".moat").commit();
    world.attest().exits(0);
    for _ in 0..2 {
        world.list().exits(0).says("once revoked");
        assert_eq!(world.column("content", "name"), ["docx"]);
        assert_eq!(world.column("revocations", "source"), ["publisher"]);
        assert!(
            world
                .revocation("pdf")
                .contains(world.published("revocation-tombstones.json")[0].as_str().unwrap())
        );
    }
}

#[test]
fn a_private_source_needs_consent() {
    let world = World::new();
    let publish = format!(
        "publish --trusted-root ../root.json --identity-token {} --out ../out",
        world.publisher.token()
    );
    world.source.trust(&publish).exits(0);
    world.source.delete("../out");
    world.sigstore.server.serve(ADVERTISEMENT, "<html>Sign in</html>".to_owned());
    world.source.trust(&publish).exits(10).says("--allow-private-repo");
    assert!(!world.source.has("../out"));
    world.source.trust(&format!("{publish} --allow-private-repo")).exits(0).says("public log");
    assert!(world.source.read("../out/moat-attestation.json").contains("\"private_repo\": true"));

    world.sigstore.server.set_down(true);
    world.list().exits(3).says("cannot tell whether");
    world.sigstore.server.set_down(false);
    world.list().exits(10).says("allow-private-source");
    world.configure("    allow-private-source: true\n");
    world.list().exits(0);
    world.install().exits(10).says("private repository");
}

#[test]
fn a_source_that_is_down_keeps_its_items_and_stops_nothing() {
    let world = World::new();
    let second = world.repo.beside("second").initialised();
    second.write("agents/helper/AGENT.md", "x").commit();
    world.configure(&format!("  - uri: {}\n", second.top.display()));
    world.list().exits(0);
    second
        .write(".moat/publisher.yml", world.revocation("pdf"))
        .commit()
        .git("remote add origin .");
    world.workflow(&second, &world.publisher, ["publisher", "moat-attestation"]).exits(0);
    world.list().exits(0);
    assert!(world.column("revocations", "source").is_empty(), "no source revokes another's items");
    second.delete(".git");
    world.list().exits(0).says("is skipped");
    assert_eq!(world.column("content", "name"), ["docx", "pdf", "helper"]);
    second.initialised().write("skills/pdf/SKILL.md", "twin").commit();
    world.list().exits(2).says("skill/pdf is offered twice");
    world.source.delete(".git").delete("../second");
    world.list().exits(3).says("nothing was written");
}

#[test]
fn a_bad_config_is_named_before_anything_is_signed() {
    let world = World::new();
    for (more, cause) in [
        ("revokations: []\n", "revokations"),
        ("revocations: [{content_hash: 'md5:1', reason: malicious, details_url: x}]\n", "md5:1"),
        ("  - uri: ext::sh\n", "remote helper"),
        ("  - [\n", "line"),
    ] {
        world.configure(more);
        world.registry.trust("publish").exits(2).says(".moat/registry.yml").says(cause);
    }
    world.registry.trust("publish --as publisher").exits(2).says("no item");
}
