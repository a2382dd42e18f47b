//! `export` and `import`.

use git_trust::Digest;
use serde_json::{Value, json};

use crate::sandbox::{Ran, Repo, SKILL, SKILL_FILE};

const EMPTY_LOCK: &str = "version = 1\n";

impl Repo {
    fn import(&self, json: &Value, flags: &str) -> Ran {
        self.write("../import.json", json.to_string());
        self.trust(&format!("import ../import.json {flags}"))
    }

    fn export(&self, format: &str) -> Value {
        self.trust(&format!("export --format {format}")).exits(0).json()
    }
}

fn entry(id: &str, content: &[u8]) -> Value {
    let hash = Digest::sha256(content).to_string().replace("sha256:", "");
    json!({"id": id, "type": "skill", "trust": "pinned", "hashes": {"sha256": hash, "algorithm": "sha256"}})
}

#[test]
fn an_export_brings_back_items_keys_and_revocations() {
    let repo = Repo::signed();
    repo.trust(&format!("revoke {} --reason malicious", Digest::sha256(b"bad"))).exits(0);
    let (json, lock) = (repo.export("registry"), repo.lock());
    repo.write("trust.lock", EMPTY_LOCK).import(&json, "").exits(0);
    assert!(!repo.lock().contains("secrets"), "release 0.1.0 could not read that");
    repo.write("trust.lock", "version = 2\n").import(&json, "").exits(0);
    let tables = |lock: &str| {
        let tables = lock.split("\n\n").map(str::trim).filter(|it| it.contains(".\""));
        std::collections::BTreeSet::from_iter(tables.map(str::to_owned))
    };
    assert_eq!(tables(&repo.lock()), tables(&lock));
    repo.assert_everywhere("0");
}

#[test]
fn a_merge_lists_conflicts_and_a_replace_keeps_revocations() {
    let repo = Repo::pinned();
    let old = repo.export("registry");
    repo.append(SKILL_FILE, "x")
        .write(".claude/commands/a.md", "Be brief.\n")
        .trust("pin .")
        .exits(0);
    let bad = Digest::sha256(b"bad").to_string();
    repo.trust(&format!("revoke {bad} --reason malicious")).exits(0);
    let lock = repo.lock();
    let merged = repo.import(&old, "--json").exits(0);
    assert_eq!(merged.column("findings", "code"), ["import-conflict"]);
    assert_eq!(repo.lock(), lock);
    repo.import(&old, "--replace").exits(0);
    assert!(repo.lock().contains(&bad));
    assert_eq!(repo.verdict(""), "1 content-changed unknown-item");
}

#[test]
fn a_foreign_hash_that_the_files_do_not_give_is_unconfirmed() {
    let repo = Repo::new();
    repo.write(".claude/commands/a.md", "a\n")
        .write(".claude/commands/b.md", "b\n")
        .write("trust.lock", EMPTY_LOCK);
    let entries = [
        entry(".claude/commands/a.md", b"a\n"),
        entry(".claude/commands/b.md", b"other"),
        entry("npm:x", b"x"),
    ];
    let ran = repo.import(&json!({"version": 1, "entries": entries}), "--json").exits(0);
    assert_eq!(ran.column("findings", "code"), ["unconfirmed"]);
    assert_eq!(repo.field(".claude/commands/a.md", "level"), "pinned");
    assert!(repo.lock().contains("npm:x") && !repo.lock().contains(".claude/commands/b.md"));
}

#[test]
fn a_moat_lock_gives_pins_and_revocations_but_no_tier() {
    let repo = Repo::pinned();
    let (hash, bad) = (repo.field(SKILL, "content"), Digest::sha256(b"bad").to_string());
    let entry = json!({"name": "x", "content_hash": hash, "trust_tier": "DUAL-ATTESTED"});
    let json = json!({"moat_lockfile_version": 1, "entries": [entry], "revoked_hashes": [bad]});
    repo.write("trust.lock", EMPTY_LOCK).import(&json, "").exits(0);
    assert_eq!(repo.field(SKILL, "content"), hash);
    assert!(!repo.lock().contains("tier"));
    assert_eq!(repo.export("moat")["revoked_hashes"], json!([bad]));
}

#[test]
fn revoked_bytes_are_not_imported() {
    let repo = Repo::pinned();
    let json = repo.export("registry");
    repo.trust(&format!("revoke {SKILL} --reason malicious")).exits(0);
    repo.trust(&format!("unpin --forget {SKILL}")).exits(0);
    repo.import(&json, "--replace").says("revoked");
    assert!(!repo.lock().contains(&format!("[item.\"{SKILL}\"]")));
}

#[test]
fn a_bad_import_changes_nothing() {
    let repo = Repo::pinned();
    let (lock, mut escaping) = (repo.lock(), repo.export("registry"));
    escaping["entries"][0]["id"] = "../outside".into();
    for json in [
        json!([]),
        json!({"version": 2, "entries": []}),
        json!({"version": 1, "entries": [entry("a", b"a"), {"id": 1}]}),
        json!({"moat_lockfile_version": 1, "entries": [], "revoked_hashes": ["x"]}),
        escaping,
    ] {
        repo.import(&json, "--replace").exits(2).says("cannot import");
        assert_eq!(repo.lock(), lock);
    }
}

#[test]
fn a_moat_replace_keeps_what_that_format_cannot_hold() {
    let repo = Repo::signed();
    let lock = repo.lock();
    repo.import(&repo.export("moat"), "--replace").exits(0);
    assert_eq!(repo.lock(), lock);
}

#[test]
fn an_entry_for_a_runtime_keeps_its_vulnerability_and_can_be_listed_and_forgotten() {
    let (repo, mut entry) = (Repo::pinned(), entry("weather", b"x"));
    entry["vulnerability"] = json!({"status": "critical", "cves": ["CVE-2026-1"]});
    repo.import(&json!({"version": 1, "entries": [entry]}), "").exits(0);
    assert_eq!(repo.trust("advisories --json").column("advisories", "action"), ["block"]);
    repo.trust("list").says("weather");
    repo.trust("unpin --forget weather").exits(0);
    repo.trust("list").lacks("weather");
}
