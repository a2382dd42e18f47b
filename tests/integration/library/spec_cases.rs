//! The trust registry specification's test cases, by their numbers. The benchmark has 19 to 21.

use git_trust::{
    Action, Digest, Entry, ExportFormat, Filter, ImportMode, Kind, Level, Signature, TrustRegistry,
};
use serde_json::Value;

use super::{TOOL, add_signed, assert_verdict, ids, pinned, registry};
use crate::advisory_services::Record;
use crate::sandbox::Repo;

#[test]
fn case_01_a_pinned_entry_with_a_matching_hash_is_allowed() {
    let (_repo, registry) = registry("");
    registry.set_entry(pinned("tool", TOOL)).unwrap();
    assert_verdict(registry.verify_content("tool", TOOL, None), Action::Allow, "");
}

#[test]
fn case_02_a_pinned_entry_with_another_hash_is_blocked() {
    let (_repo, registry) = registry("unknown = \"allow-remember\"");
    registry.set_entry(pinned("tool", TOOL)).unwrap();
    assert_verdict(registry.verify_content("tool", b"x", None), Action::Block, "content-changed");
}

#[test]
fn case_03_a_signed_entry_with_a_valid_signature_is_allowed() {
    let (_repo, registry) = registry("");
    let key = add_signed(&registry);
    assert_eq!(registry.verify_content("tool", TOOL, None).unwrap().signature, Signature::Valid);
    assert_verdict(registry.verify_content("tool", TOOL, None), Action::Allow, "");
    let signature = key.sign(b"next");
    let next = registry.verify_content("tool", b"next", Some(signature.as_ref()));
    assert_verdict(next, Action::Allow, "");
}

#[test]
fn case_04_a_signed_entry_with_an_invalid_signature_is_blocked() {
    let (_repo, registry) = registry("");
    add_signed(&registry);
    for (content, signature) in [(&b"x"[..], None), (TOOL, Some(&[7; 64][..])), (TOOL, Some(b""))] {
        let verdict = registry.verify_content("tool", content, signature);
        assert_verdict(verdict, Action::Block, "signature-invalid");
    }
}

#[test]
fn case_05_a_known_entry_records_its_hash_at_the_first_load() {
    let (_repo, registry) = registry("");
    registry.set_entry(Entry::new("tool", Kind::Tool, Level::Known)).unwrap();
    assert_verdict(registry.verify_content("tool", TOOL, None), Action::Allow, "");
    assert_eq!(registry.entry("tool").unwrap().unwrap().hash, Some(Digest::sha256(TOOL)));
}

#[test]
fn case_06_a_known_entry_that_changed_prompts() {
    let (_repo, registry) = registry("");
    registry.set_entry(Entry::new("tool", Kind::Tool, Level::Known)).unwrap();
    registry.verify_content("tool", TOOL, None).unwrap();
    assert_verdict(registry.verify_content("tool", b"x", None), Action::Prompt, "known-changed");
    assert_eq!(registry.entry("tool").unwrap().unwrap().hash, Some(Digest::sha256(TOOL)));
}

#[test]
fn case_07_an_unknown_entry_is_blocked_by_the_block_policy() {
    let (_repo, registry) = registry("unknown = \"block\"");
    assert_verdict(registry.verify_content("tool", TOOL, None), Action::Block, "unknown-item");
}

#[test]
fn case_08_an_unknown_entry_prompts_under_the_prompt_policy() {
    let (_repo, registry) = registry("unknown = \"prompt\"");
    assert_verdict(registry.verify_content("tool", TOOL, None), Action::Prompt, "unknown-item");
    assert_eq!(registry.entry("tool").unwrap(), None);
}

/// Version 1.0.0 of `tool`, after a refresh from one advisory with this label and these versions.
fn with_advisory(policy: &str, label: &str, versions: &str) -> (Repo, TrustRegistry) {
    let (repo, registry) =
        registry(&format!("advisory-sources = []\nadvisory-folder = \"osv\"\n{policy}"));
    let record = Record::new("ACME-2026-1").affects("git-trust/tool", versions).label(label);
    repo.write("osv/one.json", record.to_osv().to_string());
    let mut entry = pinned("tool", TOOL);
    entry.version = Some("1.0.0".to_owned());
    registry.set_entry(entry).unwrap();
    assert!(registry.sync_advisories().unwrap().findings.is_empty());
    (repo, registry)
}

#[test]
fn case_09_no_vulnerability_allows() {
    let (_repo, registry) = with_advisory("", "CRITICAL", "0..1.0.0");
    assert_verdict(registry.verify_content("tool", TOOL, None), Action::Allow, "");
    assert!(registry.advisories("tool").unwrap().is_empty());
}

#[test]
fn case_10_a_critical_vulnerability_blocks_if_the_policy_says_so() {
    for (policy, action) in [("", Action::Block), ("block-severity = \"never\"", Action::Warn)] {
        let (_repo, registry) = with_advisory(policy, "CRITICAL", "0..1.0.1");
        assert_verdict(registry.verify_content("tool", TOOL, None), action, "vulnerable");
    }
}

#[test]
fn case_11_a_high_vulnerability_warns() {
    let (_repo, registry) = with_advisory("", "HIGH", "0..1.0.1");
    assert_verdict(registry.verify_content("tool", TOOL, None), Action::Warn, "vulnerable");
    assert_eq!(registry.advisories("tool").unwrap()[0].fixed.as_deref(), Some("1.0.1"));
}

#[test]
fn case_12_medium_and_low_vulnerabilities_are_only_logged() {
    for label in ["MODERATE", "LOW"] {
        let (_repo, registry) = with_advisory("", label, "0..");
        assert_verdict(registry.verify_content("tool", TOOL, None), Action::Allow, "vulnerable");
    }
}

#[test]
fn case_13_an_added_entry_is_persisted() {
    let (repo, registry) = registry("");
    registry.set_entry(pinned("tool", TOOL)).unwrap();
    let stored = TrustRegistry::open(&repo.top).unwrap().entry("tool").unwrap().unwrap();
    assert_eq!((stored.level, stored.hash), (Level::Pinned, Some(Digest::sha256(TOOL))));
    repo.assert_everywhere("0");
}

#[test]
fn case_14_an_update_increments_the_revision() {
    let (_repo, registry) = registry("");
    let revision_after = |content: &[u8]| {
        registry.set_entry(pinned("tool", content)).unwrap();
        registry.entry("tool").unwrap().unwrap().revision
    };
    assert_eq!([b"a", b"b", b"b", b"c"].map(|it| revision_after(it)), [1, 2, 2, 3]);
}

#[test]
fn case_15_a_deleted_entry_is_removed() {
    let (repo, registry) = registry("");
    registry.set_entry(pinned("tool", TOOL)).unwrap();
    assert_eq!([(); 2].map(|()| registry.remove_entry("tool").unwrap()), [true, false]);
    assert_eq!(registry.entry("tool").unwrap(), None);
    assert!(!repo.lock().contains("tool"));
}

#[test]
fn case_16_an_export_is_valid_json() {
    let (_repo, registry) = registry("");
    add_signed(&registry);
    let json: Value =
        serde_json::from_str(&registry.export(ExportFormat::Registry).unwrap()).unwrap();
    assert_eq!([&json["entries"][0]["id"], &json["entries"][0]["trust"]], ["tool", "signed"]);
    assert_eq!(json["publishers"][0]["algorithm"], "ed25519");
    assert!(json["version"] == 1 && json["exportedAt"].is_u64());
}

/// The ids of a registry with `ours`, after it takes in one with `theirs`.
fn after_import(mode: ImportMode) -> Vec<String> {
    let ((_here, ours), (_there, theirs)) = (registry(""), registry(""));
    ours.set_entry(pinned("ours", TOOL)).unwrap();
    theirs.set_entry(pinned("theirs", TOOL)).unwrap();
    let changes = ours.import(&theirs.export(ExportFormat::Registry).unwrap(), mode).unwrap();
    assert_eq!(changes.added, ["theirs"]);
    ids(ours.entries(&Filter::default()))
}

#[test]
fn case_17_an_import_with_merge_combines_entries() {
    assert_eq!(after_import(ImportMode::Merge), ["ours", "theirs"]);
}

#[test]
fn case_18_an_import_without_merge_replaces_all() {
    assert_eq!(after_import(ImportMode::Replace), ["theirs"]);
}
