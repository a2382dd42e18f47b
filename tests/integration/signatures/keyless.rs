//! Signing through the private Sigstore.

use serde_json::json;

use crate::private_sigstore::{Identity, Sigstore};
use crate::sandbox::{Repo, SKILL};

pub fn trusting() -> (Repo, Sigstore, Identity) {
    let (repo, sigstore) = (Repo::pinned(), Sigstore::start());
    let who = Identity::workflow("acme/skills", "sign.yml", 1, 2);
    repo.write("../root.json", sigstore.trusted_root());
    repo.trust(&format!("key add ci {} --trusted-root ../root.json", who.flags())).exits(0);
    (repo, sigstore, who)
}

const SIGN: &str = "sign .claude/skills/pdf --trusted-root ../root.json";

#[test]
fn a_keyless_signature_verifies_offline_against_the_pinned_identity() {
    for form in ["", "--detached"] {
        let (repo, sigstore, who) = trusting();
        repo.trust(&format!("{SIGN} {form} --identity-token {}", who.token()))
            .exits(0)
            .says(&who.subject);
        repo.trust(&format!("pin {SKILL}")).exits(0);
        sigstore.server.set_down(true);
        assert_eq!(repo.commit().cloned("clone", "").signature_of(SKILL), "valid");
        repo.trust(&format!("{SIGN} {form} --identity-token {}", who.token()))
            .exits(3)
            .lacks(&who.token());
        assert_eq!(repo.git("status --porcelain"), "");

        sigstore.server.set_down(false);
        repo.write("../token", Identity::workflow("acme/skills", "sign.yml", 9, 9).token() + "\n");
        repo.trust(&format!("{SIGN} {form} --identity-token ../token")).exits(0);
        assert_eq!(repo.force_pin().verdict(""), "1 signer-unknown");
    }
}

#[test]
fn the_stored_root_must_be_there_with_a_warm_cache_too() {
    let (repo, _sigstore, who) = trusting();
    repo.sh(&format!("SIGSTORE_ID_TOKEN={} git trust {SIGN}", who.token())).exits(0);
    repo.trust("pin .").exits(0);
    repo.commit().warm().delete(".trust");
    assert_eq!(repo.verdict(""), "1 MOAT_007");
}

#[test]
fn the_token_comes_from_the_ci_or_from_a_person() {
    let (repo, sigstore, who) = trusting();
    let url = &sigstore.server.url;
    repo.trust(SIGN).exits(2).says("no identity");
    repo.trust(&format!("{SIGN} --identity-token nonsense")).exits(2);

    sigstore.server.serve("/ci?v=1&audience=sigstore", json!({"value": who.token()}).to_string());
    let job = format!(
        "GITHUB_ACTIONS=true ACTIONS_ID_TOKEN_REQUEST_TOKEN=t ACTIONS_ID_TOKEN_REQUEST_URL='{url}/ci?v=1'"
    );
    repo.sh(&format!("{job} git trust {SIGN}")).exits(0);
    assert_eq!(repo.signature_of(SKILL), "valid");
    repo.sh(&format!("GITHUB_ACTIONS=true git trust {SIGN}")).exits(3).says("id-token: write");

    let token = who.token();
    sigstore.server.on_post("/token", move |posted, _| {
        assert!(posted.body.contains("code=1234"));
        json!({"id_token": token, "access_token": token, "token_type": "bearer"}).to_string()
    });
    // No browser opens, so the person types the code.
    repo.write("../bin/xdg-open", "#!/bin/sh\nexit 1\n")
        .chmod("../bin/xdg-open", 0o755)
        .delete(super::SIGNATURE);
    let line = format!("PATH=../bin:$PATH exec git trust {SIGN} --oidc-issuer {url}");
    repo.sh_in_terminal(&line, "1234\n").exits(0).says(&format!("Sign in at {url}/auth?"));
    assert_eq!(repo.signature_of(SKILL), "valid");
}
