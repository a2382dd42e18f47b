//! The MOAT content hash.

use std::fs;

use serde_json::Value;

use crate::sandbox::{Repo, SKILL, shared};

fn json(path: &str) -> Value {
    serde_json::from_slice(&fs::read(shared(path)).unwrap()).unwrap()
}

#[test]
fn the_lock_s_content_is_the_folder_s_hash() {
    let repo = Repo::pinned();
    assert_eq!(
        repo.trust(&format!("hash {SKILL}")).exits(0).stdout,
        repo.field(SKILL, "content") + "\n"
    );
}

#[test]
fn text_is_normalised_and_other_files_are_not() {
    let repo = Repo::folder();
    let hash = |name: &str, bytes: &str| {
        repo.write("d/old", "")
            .delete("d")
            .write(&format!("d/{name}"), bytes)
            .trust("hash d")
            .exits(0)
            .stdout
    };
    assert_eq!(hash("a.md", "\u{feff}a\r\nb\r"), hash("a.md", "a\nb\n"));
    assert_eq!(hash("é.md", "a"), hash("e\u{301}.md", "a"));
    assert_ne!(hash("a.bin", "a\r\n"), hash("a.bin", "a\n"));
    assert_ne!(hash("a.md", "\0\r\n"), hash("a.md", "\0\n"));
    let long = "x".repeat((1 << 20) - 1);
    assert_eq!(hash("a.md", &format!("{long}\r\n\r")), hash("a.md", &format!("{long}\n\n")));
}

#[test]
fn what_has_no_hash_is_an_error() {
    let repo = Repo::folder();
    repo.at("empty").trust("hash .").exits(1).says("no file");
    repo.write("linked/a", "x")
        .link("linked/b", "a")
        .trust("hash linked")
        .exits(1)
        .says("is a link");
    repo.write("broken/a\nb", "x").trust("hash broken").exits(1).says("line break");
    repo.trust("hash nonesuch").exits(2);
}

#[test]
#[ignore = "needs ../shared"]
fn the_specification_s_vectors() {
    let vectors = json("moat-hash-vectors.json");
    assert!(!vectors["vectors"].as_array().unwrap().is_empty());
    for vector in vectors["vectors"].as_array().unwrap() {
        let folder = Repo::folder();
        for (path, file) in vector["files"].as_object().unwrap() {
            let hex = file["hex"].as_str().unwrap();
            let tail = (0..hex.len())
                .step_by(2)
                .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap());
            folder.write(
                path,
                Vec::from_iter(
                    std::iter::repeat_n(b'a', file["repeat_a"].as_u64().unwrap_or(0) as usize)
                        .chain(tail),
                ),
            );
        }
        let ran = folder.trust("hash .");
        assert_eq!(
            (ran.status == 0).then(|| ran.stdout.trim()),
            vector["hash"].as_str(),
            "{}",
            vector["name"]
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_hashes_of_a_real_registry() {
    let manifest = json("moat-meta-registry/manifests/2026-04-30/registry.json");
    let items = manifest["content"].as_array().unwrap();
    assert_eq!(items.len(), 7);
    for item in items {
        let folder = shared(&format!(
            "moat-meta-registry/source/{}s/{}",
            item["type"].as_str().unwrap(),
            item["name"].as_str().unwrap()
        ));
        assert_eq!(
            Repo::folder().trust(&format!("hash '{}'", folder.display())).exits(0).stdout.trim(),
            item["content_hash"]
        );
    }
}
