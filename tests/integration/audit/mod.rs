//! Audits, reviewers, the rosette and the Stage.

mod corpus;
mod lifetime;
mod other_tools;
mod policy;
mod rosette;
mod stages;

use aws_lc_rs::signature::Ed25519KeyPair;
use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde_json::Value;

use crate::private_sigstore::{Identity, Sigstore};
use crate::sandbox::{Ran, Repo, SKILL, SKILL_FILE};

const TEXT: &str =
    "---\nname: pdf\ndescription: Summarise a form.\nallowed-tools: Read\n---\nRead the form.\n";
const ADD: &str = "audit add pdf --scope 'Read each line.' --outcome passed";
const SIGNED: &str = "../audit.json";

impl Repo {
    /// One harmless skill, and the reviewer `ann` at tier 1, whose key is `../ann`.
    fn reviewed() -> Self {
        let repo = Self::new();
        repo.write(SKILL_FILE, TEXT).adopt();
        repo.reviewer("ann", "tier_1").commit();
        repo
    }

    /// Like [`Self::reviewed`], with her audit, of which [`SIGNED`] is a copy.
    fn audited() -> Self {
        let repo = Self::reviewed();
        repo.audit("", "ann").commit();
        repo
    }

    fn reviewer(&self, name: &str, tier: &str) -> &Self {
        self.trust(&format!("key generate ../{name} --algorithm ed25519")).exits(0);
        self.trust(&format!("audit reviewer add {name} ../{name}.pub --tier {tier}")).exits(0);
        self
    }

    fn audit(&self, flags: &str, name: &str) -> &Self {
        let add = if flags.contains("--outcome") { "audit add pdf --scope Read." } else { ADD };
        self.trust(&format!("{add} --reviewer {name} {flags}")).exits(0);
        self.trust(&format!("audit sign pdf --key ../{name} --output {SIGNED}")).exits(0);
        self
    }

    fn assurance(&self) -> Value {
        self.trust("show pdf --json").exits(0).json()["assurance"].take()
    }

    fn flags(&self) -> Value {
        self.assurance()["audits"][0]["flags"].take()
    }

    fn overlay(&self, lines: &str) -> &Self {
        let content = self.trust(&format!("hash {SKILL}")).stdout;
        let text = format!("---\nitem: {SKILL}\n{lines}\ncontent: {content}---\n");
        self.write(".trust/overlays/pdf/TRUST.md", text)
    }

    /// Takes in [`SIGNED`] as `edit` leaves its statement, signed again with the key `name`.
    fn take_edited(&self, name: &str, edit: impl FnOnce(&mut Value)) -> Ran {
        let mut bundle: Value = serde_json::from_str(&self.read(SIGNED)).unwrap();
        let envelope = &mut bundle["dsseEnvelope"];
        let payload = BASE64.decode(envelope["payload"].as_str().unwrap()).unwrap();
        let mut statement = serde_json::from_slice(&payload).unwrap();
        edit(&mut statement);
        let payload = statement.to_string();
        let der = pem::parse(self.read(&format!("../{name}"))).unwrap().into_contents();
        let signed = format!("DSSEv1 28 application/vnd.in-toto+json {} {payload}", payload.len());
        let signature = Ed25519KeyPair::from_pkcs8(&der).unwrap().sign(signed.as_bytes());
        envelope["payload"] = BASE64.encode(payload).into();
        envelope["signatures"][0]["sig"] = BASE64.encode(signature).into();
        self.write("../edited.json", bundle.to_string()).trust("audit add --signed ../edited.json")
    }
}

/// A keyless audit by the reviewer `ci`.
fn keyless() -> (Repo, Sigstore, Identity) {
    let (repo, sigstore) = (Repo::reviewed(), Sigstore::start());
    let who = Identity::workflow("acme/audits", "attest.yml", 1, 2);
    let root = "--trusted-root ../root.json";
    repo.write("../root.json", sigstore.trusted_root());
    repo.trust(&format!("audit reviewer add ci --tier tier_2 {} {root}", who.flags())).exits(0);
    repo.trust(&format!("{ADD} --reviewer ci")).exits(0);
    let sign = |who: &Identity| {
        repo.trust(&format!(
            "audit sign pdf {root} --output {SIGNED} --identity-token {}",
            who.token()
        ))
    };
    sign(&Identity::workflow("acme/audits", "attest.yml", 9, 9)).exits(1).says("stage 3");
    sign(&who).exits(0);
    (repo, sigstore, who)
}

#[test]
fn an_audit_verifies_offline_in_a_fresh_clone_until_one_byte_changes() {
    let (signed_keyless, sigstore, _) = keyless();
    sigstore.server.set_down(true);
    for repo in [Repo::audited(), signed_keyless] {
        let clone = repo.commit().cloned("clone", "--depth 1 --no-local");
        clone.trust("audit verify").exits(0).says("1 passed and current").says("Read each line.");
        assert_eq!(clone.assurance()["history"], "clean-record");
        clone.replace(SKILL_FILE, "Read the", "read the");
        clone.trust("audit verify").exits(1).says("artifact-drift");
        assert_eq!(clone.assurance()["history"], "no-clean-record");
        clone.trust("pin .").exits(0).says("leaves behind the audit");
        for format in ["text", "markdown"] {
            clone.trust(&format!("diff --format {format}")).says("leaves behind the audit");
        }
    }
}

#[test]
fn a_mode_is_a_part_of_the_audited_bytes() {
    assert_eq!(Repo::audited().chmod(SKILL_FILE, 0o755).flags()[0], "artifact-drift");
}

#[test]
fn unverified_claims_are_hidden_and_a_failed_audit_is_not_the_lack_of_one() {
    let repo = Repo::reviewed();
    repo.trust(ADD).exits(0);
    repo.trust("audit list").says("never audited").says("1 unverified claim").lacks("Read each");
    repo.trust("audit list --all").says("Read each").says("not signed");
    repo.trust("audit remove pdf").exits(0);
    repo.audit("--outcome failed --exclude 'the API'", "ann");
    repo.trust("show pdf").says("no clean record").says("not covered: the API").lacks("✓");
    assert_eq!([&repo.assurance()["audits_attempted"], &repo.assurance()["audits_passed"]], [1, 0]);
}

#[test]
fn a_third_party_hands_over_one_file_or_one_with_its_report() {
    let repo = Repo::reviewed();
    let theirs = repo.cloned("theirs", "");
    theirs.audit("", "ann");
    repo.trust(&format!("audit add --signed {SIGNED}")).exits(0).says("by ann at tier_1");
    theirs.write("../report.pdf", b"%PDF\r\n\xff").audit("--report ../report.pdf", "ann");
    repo.trust(&format!("audit add --signed {SIGNED}"))
        .exits(1)
        .says("stage 2")
        .says("report_digest");
    repo.trust(&format!("audit add --signed {SIGNED} --report ../report.pdf")).exits(0);
    assert_eq!(repo.verdict("--base HEAD"), "0");
    repo.trust("diff").says("its signature verifies, and it is current");
    assert_eq!(repo.commit().cloned("clone", "").assurance()["audits_passed"], 2);
}

#[test]
fn an_import_carries_audits_once_its_reviewer_policy_is_ours() {
    let security = Repo::audited();
    let team = security.beside("team").initialised();
    team.write(".agents/skills/pdf/SKILL.md", TEXT).adopt();
    team.append("trust.lock", "\n[import.security]\nurl = \"../project\"\n");
    team.trust("sync").exits(0).says("never had");
    assert_eq!(team.assurance()["history"], "never-audited");
    security.trust("audit reviewer export >../tiers.json").exits(0);
    team.trust("audit reviewer import ../tiers.json").exits(0);
    team.trust("sync --check").exits(1);
    team.trust("sync").exits(0).says("from import security");
    assert_eq!(team.commit().cloned("clone", "").assurance()["audits_passed"], 1);
    team.trust("sync --check").exits(0);
}

#[test]
fn an_audit_s_text_stays_text() {
    let repo = Repo::reviewed();
    repo.audit("--exclude \"$(printf 'a\\033[2Jb')\"", "ann");
    for command in ["audit list", "audit list --json", "audit export", "show pdf", "diff"] {
        repo.trust(command).exits(0).says("[2J").lacks("\u{1b}[2J");
    }
}

#[test]
fn a_report_over_the_limit_is_refused_and_not_cut() {
    let repo = Repo::reviewed();
    repo.write("../report", vec![b'x'; (32 << 20) + 1]);
    repo.trust(&format!("{ADD} --report ../report")).exits(2).says("limit of 32 MiB");
}

#[test]
fn a_failed_audit_that_names_no_subject_is_no_pass() {
    let repo = Repo::reviewed();
    repo.audit("--outcome failed", "ann");
    repo.take_edited("ann", |it| it["predicate"]["subjects"] = Value::Array(Vec::new())).exits(0);
    assert_eq!(repo.assurance()["audits_passed"], 0);
    assert_eq!(repo.assurance()["history"], "no-clean-record");
}
