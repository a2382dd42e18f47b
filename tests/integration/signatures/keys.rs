//! `key add`, `list`, `revoke` and `generate`.

use std::os::unix::fs::PermissionsExt;

use crate::sandbox::{Repo, SKILL};

#[test]
fn every_algorithm_signs_both_ways() {
    for algorithm in ["ecdsa-p256", "ecdsa-p384", "ecdsa-p521", "ed25519", "rsa"] {
        let repo = Repo::pinned();
        repo.trust(&format!("key generate ../k --algorithm {algorithm}")).exits(0);
        repo.trust("key add k ../k.pub").exits(0);
        assert_eq!(repo.trust("key list --json").column("keys", "type"), [algorithm]);
        repo.sign(&format!("{SKILL} --detached"), "k").exits(0);
        assert_eq!(repo.signature_of(SKILL), "valid");
        repo.delete(&format!("{SKILL}.sig")).sign(SKILL, "k").exits(0);
        assert_eq!(repo.signature_of(SKILL), "valid");
    }
}

#[test]
fn a_key_reads_the_same_however_it_was_saved() {
    let repo = Repo::signed();
    let (pem, lock) = (repo.read("../acme.pub"), repo.lock());
    let bare: String = pem.lines().filter(|line| !line.starts_with('-')).collect();
    let der = pem::parse(&pem).unwrap().into_contents();
    for file in [
        format!("\u{feff}{}", pem.replace('\n', "\r\n")).into_bytes(),
        format!("Ours:\n{pem}").into(),
        bare.into(),
        der,
    ] {
        repo.write("../saved", file)
            .trust("key add acme ../saved --paths '.claude/skills/**'")
            .exits(0);
        assert_eq!(repo.lock(), lock);
    }
    let utf16 = Vec::from_iter(
        "\u{feff}".encode_utf16().chain(pem.encode_utf16()).flat_map(u16::to_le_bytes),
    );
    for (file, cause) in
        [(utf16, "UTF-16"), (Vec::new(), "not an Ed25519"), (pem.repeat(2).into(), "2 PEM blocks")]
    {
        repo.write("../saved", file).trust("key add new ../saved").exits(2).says(cause);
    }
}

#[test]
fn private_keys_stay_out_of_the_repository() {
    let repo = Repo::signed();
    assert_eq!(repo.path("../acme").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    repo.trust("key generate .claude/key").exits(2).says("inside a repository");
    repo.trust("key generate ../acme").exits(2).says("exists already");
    repo.trust("key add oops ../acme").exits(2).says("private key");
    assert_eq!(repo.git("status --porcelain"), "");
    repo.write("key", repo.read("../acme"))
        .trust(&format!("sign {SKILL} --key key"))
        .exits(2)
        .says("move it out");
}

#[test]
fn a_revoked_key_fails_what_it_signed_under_any_name() {
    let repo = Repo::signed();
    repo.warm().trust("key revoke acme --reason leaked").exits(0).says(SKILL);
    repo.assert_everywhere("1 key-revoked");
    repo.trust("verify").says("revoked: leaked");
    assert_eq!(repo.trust("key list --json").column("keys", "status"), ["revoked"]);
    repo.trust("key add again ../acme.pub").exits(1).says("revoked as acme");
    repo.trust("key revoke nobody").exits(2);

    let lock = repo.lock();
    let table = lock.split("\n\n").find(|table| table.starts_with("[key")).unwrap();
    let twin =
        table.replace("acme", "twin").replace("\"revoked\"\nreason = \"leaked\"", "\"active\"");
    repo.replace("trust.lock", "signer = \"acme\"", "signer = \"twin\"")
        .append("trust.lock", &format!("\n{twin}\n"));
    assert_eq!(repo.verdict(""), "1 key-revoked");
}

#[test]
fn a_key_counts_only_in_its_period() {
    let repo = Repo::signed();
    for (flag, status, words) in [
        ("--valid-until 2020-01-31", "expired", "expired at 2020-01-31T23:59:59Z"),
        ("--valid-from 2999-01-01 --valid-until 2999-02-01", "not-yet-valid", "not valid before"),
    ] {
        repo.trust(&format!("key add acme ../acme.pub {flag}")).exits(0);
        assert_eq!(repo.verdict(""), "1 key-expired");
        repo.trust("verify").says(words);
        assert_eq!(repo.trust("key list --json").column("keys", "status"), [status]);
    }
    repo.trust("key add acme ../acme.pub --valid-until soon").exits(2);
    repo.trust("key add acme ../acme.pub --valid-from 2020-01-01 --valid-until 2999-01-01")
        .exits(0);
    assert_eq!(repo.verdict(""), "0");
    assert!(repo.lock().contains(".claude/skills/**"), "what is not given stays");
}

#[test]
fn a_key_cannot_be_swapped_under_its_name_or_fingerprint() {
    let repo = Repo::signed();
    repo.trust("key generate ../other").exits(0);
    repo.trust("key add acme ../other.pub").exits(2).says("another key");
    let [ours, theirs] = ["../acme.pub", "../other.pub"]
        .map(|file| String::from_iter(repo.read(file).lines().filter(|it| !it.starts_with('-'))));
    repo.replace("trust.lock", &ours, &theirs).trust("verify").exits(2).says("has the fingerprint");
}

#[test]
fn a_lapsed_key_hides_no_other_signature_and_a_revoked_one_fails_on_any_path() {
    let repo = Repo::signed();
    repo.trust("key generate ../team").exits(0);
    repo.trust("key add team ../team.pub --paths .claude").exits(0);
    repo.trust("key add acme ../acme.pub --valid-until 2020-01-01")
        .exits(0)
        .says("valid-until: (none) ->");
    repo.sign(&format!("{SKILL} --detached"), "team").exits(0);
    repo.trust(&format!("pin {SKILL}")).exits(0);
    assert_eq!(repo.verdict(""), "0");

    repo.write(".agents/skills/x/SKILL.md", "x").sign(".agents/skills/x", "acme").exits(0);
    repo.trust("pin .").exits(0);
    repo.trust("key revoke acme").exits(0).says(".agents/skills/x").lacks(SKILL);
}

#[test]
fn a_new_key_names_the_items_that_it_could_not_check() {
    let repo = Repo::pinned();
    repo.trust("key generate ../key").exits(0);
    repo.trust(&format!("sign {SKILL} --key ../key")).exits(0);
    let added = repo.trust("key add team ../key.pub --paths '.claude/**'");
    added.exits(0).says(&format!("must record any signer: {SKILL}")).lacks("No pinned item");
}
