//! MOAT registries, against the private Sigstore.

mod evidence;
mod gate;
mod identity;
mod pull_requests;
mod updates;

use serde_json::{Value, json};

use crate::private_sigstore::{Identity, Sigstore};
use crate::sandbox::{Ran, Repo};

/// A project, a registry in the folder `../acme`, and a publisher's repository at `../up`.
pub struct World {
    pub repo: Repo,
    pub source: Repo,
    pub folder: Repo,
    pub sigstore: Sigstore,
    pub signer: Identity,
    pub publisher: Identity,
    pub manifest: Value,
    attested: Vec<Value>,
    day: u32,
}

impl World {
    /// The registry lists `pdf` as dual-attested and `docx` as signed. The project has not added it.
    pub fn new() -> Self {
        let (repo, source) = Repo::with_upstream();
        let sigstore = Sigstore::start();
        repo.write("../root.json", sigstore.trusted_root());
        let mut world = Self {
            folder: repo.beside("acme"),
            repo,
            source,
            sigstore,
            signer: Identity::workflow("acme/tools", "moat-registry.yml", 11, 22),
            publisher: Identity::workflow("pub/skills", "moat-publisher.yml", 33, 44),
            manifest: json!({"schema_version": 1, "name": "tools", "operator": "Acme", "content": [], "revocations": []}),
            attested: Vec::new(),
            day: 0,
        };
        world.list("pdf", "dual-attested");
        world.list("docx", "signed");
        world.publish();
        world
    }

    /// Like [`Self::new`], with the registry added as `acme`.
    pub fn pinned() -> Self {
        let world = Self::new();
        world.add_registry(&world.signer.flags()).exits(0);
        world.repo.commit();
        world
    }

    /// Like [`Self::pinned`], with both items added and committed.
    pub fn installed() -> Self {
        let world = Self::pinned();
        ["pdf", "docx"].iter().for_each(|name| _ = world.add(name).exits(0));
        world.repo.commit();
        world
    }

    pub fn add_registry(&self, flags: &str) -> Ran {
        self.repo.trust(&format!("registry add ../acme --trusted-root ../root.json {flags}"))
    }

    pub fn add(&self, name: &str) -> Ran {
        self.repo.trust(&format!("add {name} --from acme"))
    }

    pub fn hash(&self, name: &str) -> String {
        self.source.trust(&format!("hash skills/{name}")).exits(0).stdout.trim().to_owned()
    }

    pub fn entry(&mut self, name: &str) -> &mut Value {
        let content = self.manifest["content"].as_array_mut().unwrap();
        if !content.iter().any(|entry| entry["name"] == name) {
            content.push(json!({"name": name}));
        }
        content.iter_mut().find(|entry| entry["name"] == name).unwrap()
    }

    /// Lists the skill as the source has it now.
    pub fn list(&mut self, name: &str, tier: &str) {
        let hash = self.hash(name);
        let mut entry = json!({"name": name, "type": "skill", "content_hash": hash, "source_uri": self.source.top, "private_repo": false});
        if tier != "unsigned" {
            entry["rekor_log_index"] = self.sigstore.attest(&self.signer, &hash).into();
        }
        if tier == "dual-attested" {
            entry["signing_profile"] =
                json!({"issuer": self.publisher.issuer, "subject": self.publisher.subject});
            let index = self.sigstore.attest(&self.publisher, &hash);
            self.attested.push(json!({"name": name, "content_hash": hash, "source_ref": self.source.git("rev-parse HEAD"), "rekor_log_index": index}));
            self.attest(&json!([]));
        }
        *self.entry(name) = entry;
    }

    /// Writes the publisher's branch.
    pub fn attest(&self, revocations: &Value) {
        self.repo.write(
            "../attestation",
            json!({"items": self.attested, "revocations": revocations}).to_string(),
        );
        let tree = r"printf '100644 blob %s\tmoat-attestation.json' $(git hash-object -w ../attestation) | git mktree";
        self.source.git(&format!("branch -f moat-attestation $(git commit-tree -m x $({tree}))"));
    }

    pub fn release(&mut self, name: &str, text: &str, tier: &str) {
        self.source.write(&format!("skills/{name}/SKILL.md"), text).commit();
        self.list(name, tier);
        self.publish();
    }

    pub fn revoke(&mut self, name: &str, source: &str) {
        let revocation = json!({"content_hash": self.hash(name), "reason": "malicious", "details_url": "https://example.com/7", "source": source});
        self.manifest["revocations"].as_array_mut().unwrap().push(revocation);
        self.publish();
    }

    /// Signs the manifest, a day later than the last one.
    pub fn publish(&mut self) {
        self.manifest["registry_signing_profile"] =
            json!({"issuer": self.signer.issuer, "subject": self.signer.subject});
        self.sign_as(&self.signer.clone());
    }

    pub fn sign_as(&mut self, who: &Identity) {
        self.day += 1;
        self.manifest["updated_at"] = format!("2024-01-{:02}T00:00:00Z", self.day).into();
        let text = format!("{:#}\r\n", self.manifest);
        self.folder
            .write("registry.json.sigstore", self.sigstore.sign(who, text.as_bytes()).bundle)
            .write("registry.json", text);
    }

    /// Asserts that `command` leaves no trace in the project.
    #[track_caller]
    pub fn untouched_by(&self, command: impl FnOnce() -> Ran) -> Ran {
        self.repo.commit();
        let ran = command();
        assert_eq!(self.repo.git("status --porcelain --ignored"), "");
        ran
    }
}
