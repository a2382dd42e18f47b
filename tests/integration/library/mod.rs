//! The library, as an agent's runtime calls it.

mod entries;
mod spec_cases;

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use git_trust::{Action, Digest, Entry, Kind, Level, Publisher, TrustRegistry, Verdict};

use crate::sandbox::Repo;

const TOOL: &[u8] = b"print('hello')";

/// An empty lock with these lines of policy.
fn registry(policy: &str) -> (Repo, TrustRegistry) {
    let repo = Repo::new();
    repo.write("trust.lock", format!("version = 1\n\n[policy]\n{policy}\n"));
    let registry = TrustRegistry::open(&repo.top).unwrap();
    (repo, registry)
}

fn pinned(id: &str, content: &[u8]) -> Entry {
    let mut entry = Entry::new(id, Kind::Tool, Level::Pinned);
    entry.hash = Some(Digest::sha256(content));
    entry
}

/// The entry `tool`, which the new publisher `acme` signed as [`TOOL`].
fn add_signed(registry: &TrustRegistry) -> Ed25519KeyPair {
    let key = Ed25519KeyPair::generate().unwrap();
    let der = key.public_key().as_der().unwrap();
    let pem = pem::encode(&pem::Pem::new("PUBLIC KEY", der.as_ref()));
    registry.register_publisher(Publisher::new("acme", pem, &["**"])).unwrap();
    let mut entry = Entry::new("tool", Kind::Tool, Level::Signed);
    entry.signer = Some("acme".to_owned());
    entry.signature = Some(key.sign(TOOL).as_ref().to_vec());
    registry.set_entry(entry).unwrap();
    key
}

#[track_caller]
fn assert_verdict(verdict: Result<Verdict, git_trust::Error>, action: Action, codes: &str) {
    let verdict = verdict.unwrap();
    let found = Vec::from_iter(verdict.findings.iter().map(|it| it.code.to_string()));
    assert_eq!((verdict.action, found.join(" ").as_str()), (action, codes));
}

fn ids(entries: Result<Vec<Entry>, git_trust::Error>) -> Vec<String> {
    entries.unwrap().into_iter().map(|it| it.id).collect()
}
