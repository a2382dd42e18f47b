use std::fs;

use serde_json::{Value as Json, json};

use super::*;
use crate::content::{Snapshot, Store, Target};

fn ask_files(files: &[(&str, String)], subjects: &[Subject]) -> Lookup {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let file = folder.path().join(name);
        fs::create_dir_all(file.with_file_name("")).unwrap();
        fs::write(file, text).unwrap();
    }
    let snapshot = Snapshot::open(&Store::plain(folder.path()), &Target::WorkTree, "").unwrap();
    let sources = Sources { folder: Some(&snapshot.root), ..Sources::default() };
    lookup(&sources, subjects, &Clock::new())
}

/// What a record with this one entry says about a purl, from the certainty on.
fn verdict(entry: &Json, purl: &str) -> String {
    let record = json!({"id": "A-1", "affected": [entry]}).to_string();
    let found = matched(&ask_files(&[("a.json", record)], &[package(purl)])).concat();
    found.split_once("unknown ").unwrap_or_default().1.to_owned()
}

fn timeline(kind: &str, events: Json) -> Json {
    json!({"package": {"ecosystem": "PyPI", "name": "a"}, "ranges": [{"type": kind, "events": events}]})
}

#[test]
fn events_are_sorted_and_walked_in_the_ecosystems_order() {
    let events = json!([{"last_affected": "2.1"}, {"fixed": "1.10"}, {"introduced": "2"}, {"introduced": "0"}]);
    let entry = timeline("ECOSYSTEM", events);
    for (purl, expected) in [
        ("pypi/a@0.dev1", "certain [< 1.10] fix 1.10"),
        ("pypi/a@1.9", "certain [< 1.10] fix 1.10"),
        ("pypi/a@1.10", ""),
        ("pypi/a@2.0rc1", ""),
        ("pypi/a@2.1.0", "certain [>= 2, <= 2.1] fix none"),
        ("pypi/a@2.1.post1", ""),
    ] {
        assert_eq!(verdict(&entry, purl), expected, "{purl}");
    }
}

#[test]
fn limits_and_listed_versions_count() {
    let mut entry = timeline("ECOSYSTEM", json!([{"introduced": "1"}, {"limit": "3"}]));
    entry["versions"] = json!(["5.0"]);
    assert_eq!(verdict(&entry, "pypi/a@2"), "certain [>= 1, < 3] fix none");
    assert_eq!(verdict(&entry, "pypi/a@4"), "");
    assert_eq!(verdict(&entry, "pypi/a@5"), "certain [= 5] fix none");
    let unlimited = json!([{"introduced": "1"}, {"limit": "3"}, {"limit": "*"}]);
    assert_eq!(verdict(&timeline("ECOSYSTEM", unlimited), "pypi/a@4"), "certain [>= 1] fix none");
}

#[test]
fn a_version_that_cannot_be_placed_is_possibly_affected() {
    for entry in [
        timeline("GIT", json!([{"introduced": "0"}, {"fixed": "abc123"}])),
        timeline("ECOSYSTEM", json!([{"introduced": "0"}, {"fixed": "spring"}])),
        timeline("ECOSYSTEM", json!([{"fixed": "2"}])),
        json!({"package": {"ecosystem": "PyPI", "name": "a"}}),
    ] {
        assert!(verdict(&entry, "pypi/a@1").starts_with("possible"), "{entry}");
    }
}

#[test]
fn a_floating_version_has_no_fix_while_the_newest_are_affected() {
    let events = json!([{"introduced": "0"}, {"fixed": "1"}, {"introduced": "2"}]);
    assert_eq!(
        verdict(&timeline("ECOSYSTEM", events), "pypi/a"),
        "possible [< 1 || >= 2] fix none"
    );
}

#[test]
fn images_are_named_by_purl() {
    let entry = json!({"package": {"purl": "pkg:docker/mcp/db"}, "versions": ["1.2", "sha256:ab"]});
    assert_eq!(verdict(&entry, "docker/mcp/db@sha256%3Aab"), "certain [= sha256:ab] fix none");
    assert_eq!(verdict(&entry, "docker/mcp/db@1.3"), "");
    assert!(verdict(&entry, "docker/mcp/db@latest").starts_with("possible"));
}

#[test]
fn items_are_named_by_id_or_by_its_last_part() {
    let record = |id, name| Record::new(id).affects(name, "1.0..1.2").to_osv().to_string();
    let files = [
        ("a.json", record("A-1", "git-trust/pdf")),
        ("b.json", record("B-1", "git-trust/.mcp.json#db")),
    ];
    let item = |id: &str, version: Option<&str>| Subject::Item {
        id: id.to_owned(),
        version: version.map(str::to_owned),
    };
    let subjects = [
        item(".claude/skills/pdf", Some("1.1.0")),
        item(".cursor/skills/pdf", Some("1.2.0")),
        item(".mcp.json#db", None),
        item(".cursor/mcp.json#db", None),
    ];
    assert_eq!(
        matched(&ask_files(&files, &subjects)),
        [
            ".claude/skills/pdf@1.1.0 A-1 unknown certain [>= 1.0, < 1.2] fix 1.2",
            ".mcp.json#db B-1 unknown possible [>= 1.0, < 1.2] fix 1.2",
        ]
    );
}

#[test]
fn a_record_that_names_an_item_and_no_version_is_for_all_of_them() {
    let affected = json!([{"package": {"ecosystem": "git-trust", "name": "pdf"}}]);
    let record = json!({"id": "A-1", "affected": affected}).to_string();
    let item = |version: Option<&str>| Subject::Item {
        id: "skills/pdf".to_owned(),
        version: version.map(str::to_owned),
    };
    assert_eq!(
        matched(&ask_files(&[("a.json", record)], &[item(None), item(Some("1.0.0"))])),
        [
            "skills/pdf A-1 unknown certain [*] fix none",
            "skills/pdf@1.0.0 A-1 unknown certain [*] fix none"
        ]
    );
}

#[test]
fn a_folder_is_read_as_people_save_it_and_answers_for_its_own_ecosystems() {
    let top = tempfile::tempdir().unwrap();
    fs::create_dir(top.path().join("npm")).unwrap();
    let record = |id| Record::new(id).affects("npm/a", "0..");
    let yaml = "id: B-1\r\ndetails: \"\\nTwo\\e\\nlines\"\r\naffected:\r\n- package: {ecosystem: PyPI, name: b}\r\n  versions: [1.10]\r\n";
    for (name, text) in [
        ("npm/a.json", format!("\u{feff}{:#}", record("A-1").to_osv())),
        ("npm/old.json", record("A-2").withdrawn().to_osv().to_string()),
        ("b.yaml", yaml.to_owned()),
        ("README.md", "Our advisories".to_owned()),
    ] {
        fs::write(top.path().join(name), text).unwrap();
    }
    let snapshot = Snapshot::open(&Store::plain(top.path()), &Target::WorkTree, "").unwrap();
    let sources = Sources { folder: Some(&snapshot.root), ..Sources::default() };
    let found = ask(&sources, "npm/a@1.0.0 npm/clean@1.0.0 pypi/b@1.10 gem/c@1");
    assert_eq!(
        matched(&found),
        [
            "npm/a@1.0.0 A-1 unknown certain [*] fix none",
            "pypi/b@1.10 B-1 unknown certain [= 1.10] fix none"
        ]
    );
    assert_eq!(found.matches()[1].advisory.summary, "Two");
    assert_eq!(Vec::from_iter(found.unanswered), [(package("gem/c@1"), Unanswered::NotCovered)]);
}

#[test]
fn a_file_that_is_no_record_fails_the_folder() {
    for (name, text) in
        [("a.json", "{"), ("b.json", "{}"), ("c.json", r#"{"id": "../c"}"#), ("all.zip", "PK")]
    {
        let found = ask_files(&[(name, text.to_owned())], &[package("npm/a")]);
        assert_failed(&found, Source::Folder, name);
    }
}
