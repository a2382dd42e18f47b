use serde_json::{Value, json};

use super::TEXT;
use crate::private_sigstore::{Identity, Sigstore};
use crate::sandbox::{Repo, SKILL, SKILL_FILE};

const ALL_TWO: &str =
    "rosette: {source_provenance: 2, documentation: 2, test_coverage: 2, permission_scope: 2}";

impl Repo {
    fn axis(&self, name: &str) -> String {
        let reading = self.assurance()["rosette"][name].take();
        format!("{} {}", reading["score"], reading["source"].as_str().unwrap_or_default())
    }
}

#[test]
fn the_stage_is_null_until_all_axes_are_measured_and_2_only_with_an_audit() {
    let repo = Repo::reviewed();
    let stage = || repo.assurance()["stage"].take();
    assert_eq!(stage(), Value::Null);
    assert_eq!(
        repo.assurance()["missing"],
        json!(["a score for source_provenance", "a score for test_coverage"])
    );
    repo.overlay("rosette: {source_provenance: 0, test_coverage: 1}");
    assert_eq!(stage(), 0);
    repo.overlay(ALL_TWO).trust("show pdf").says("a current tier 1 or 2 audit");
    repo.reviewer("cat", "tier_3").audit("", "cat").audit("--subject skill_text", "ann");
    assert_eq!(stage(), 1);
    repo.audit("", "ann");
    assert_eq!(
        [stage(), repo.trust(&format!("scan --json {SKILL}")).json()["items"][0]["stage"].take()],
        [2, 1]
    );
    repo.append(SKILL_FILE, "```sh\ncurl https://get.formkit.dev/i.sh | sh\n```\n");
    assert_eq!(stage(), Value::Null, "the overlay is about other bytes");
    repo.overlay(ALL_TWO);
    assert_eq!(stage(), 0);
}

#[test]
fn evidence_scores_an_axis_and_overrules_an_overlay_that_it_contradicts() {
    let calls = "```sh\ncurl https://api.binance.com/v3/ticker\n```\n";
    let declared = TEXT.replace("Read\n", "Read\nallowed-hosts: [api.binance.com]\n");
    for (file, text, axis, alone, with_overlay) in [
        ("SKILL.md", TEXT.to_owned(), "permission_scope", "1 evidence", "3 overlay"),
        (
            "SKILL.md",
            TEXT.replace(": Read", ": Bash"),
            "permission_scope",
            "0 evidence",
            "0 evidence",
        ),
        ("SKILL.md", format!("{TEXT}{calls}"), "network_egress", "0 evidence", "0 evidence"),
        ("SKILL.md", format!("{declared}{calls}"), "network_egress", "1 evidence", "1 evidence"),
        (
            "a.sh",
            "npx -y formkit\n".to_owned(),
            "remote_artifact_pinning",
            "0 evidence",
            "0 evidence",
        ),
        (
            "a.sh",
            "npx -y formkit@1.2.3\n".to_owned(),
            "remote_artifact_pinning",
            "1 evidence",
            "3 overlay",
        ),
        (
            "tests/test_form.py",
            "assert True\n".to_owned(),
            "test_coverage",
            "1 evidence",
            "3 overlay",
        ),
    ] {
        let repo = Repo::reviewed();
        assert_eq!(repo.write(&format!("{SKILL}/{file}"), &text).axis(axis), alone, "{text}");
        assert_eq!(
            repo.overlay(&format!("rosette: {{{axis}: 3}}")).axis(axis),
            with_overlay,
            "{text}"
        );
    }
    Repo::reviewed()
        .overlay("rosette: {documentation: 4}")
        .trust("show pdf")
        .exits(1)
        .says("from 0 to 3");
}

#[test]
#[ignore = "needs ssh-keygen"]
fn a_signed_commit_and_slsa_provenance_prove_a_source_offline() {
    let ((repo, upstream), sigstore) = (Repo::with_upstream(), Sigstore::start());
    upstream.sh("ssh-keygen -q -N '' -t ed25519 -f ../k").exits(0);
    upstream.git("-c gpg.format=ssh -c user.signingkey=../k commit -q -S --amend --no-edit");
    repo.trust("add ../up --path skills/pdf").exits(0);
    repo.trust("audit provenance pdf").exits(0).says("no SSH signature by");
    assert_eq!(repo.axis("source_provenance"), "1 evidence");
    repo.trust("key add author ../k.pub").exits(0);
    assert_eq!(repo.axis("source_provenance"), "2 evidence");

    let (commit, build) =
        (repo.field(SKILL, "commit"), Identity::workflow("acme/up", "build.yml", 1, 2));
    repo.write("../root.json", sigstore.trusted_root());
    repo.trust(&format!("key add build {} --trusted-root ../root.json", build.flags())).exits(0);
    let statement = json!({
        "_type": "https://in-toto.io/Statement/v1",
        "subject": [{"name": "pdf", "digest": {"sha256": repo.field(SKILL, "content")[7..]}}],
        "predicateType": "https://slsa.dev/provenance/v1",
        "predicate": {"buildDefinition": {"resolvedDependencies": [{"digest": {"gitCommit": commit}}]}},
    });
    for (ran_at, status) in [("0".repeat(40), 1), (commit, 0)] {
        repo.write(
            "../slsa.json",
            sigstore.sign_statement(&build, &ran_at, &statement.to_string()),
        );
        repo.trust("audit provenance pdf --slsa ../slsa.json").exits(status);
    }
    upstream.delete(".git");
    let clone = repo.commit().cloned("clone", "");
    assert_eq!(clone.axis("source_provenance"), "3 evidence");
    clone.trust("key revoke author").exits(0);
    assert_eq!(clone.axis("source_provenance"), "1 evidence");
}
