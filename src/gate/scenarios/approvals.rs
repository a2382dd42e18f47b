//! The book's table of what passes under `--base`, and what needs approval, row by row.

use std::collections::BTreeMap;

use super::{OTHER_BYTES, lock, now};
use crate::gate::change::{OtherFiles, Place, Proposal};
use crate::gate::{self, Facts, Terms};
use crate::lock::Lock;
use crate::model::code::Code;
use crate::model::report::{Report, Severity};

const OWN: &str = r#"[item.".claude/agents/reader.md"]"#;
const SKILL: &str = r#"[item.".claude/skills/kit"]"#;
const VENDORED: &str = r#"[item.".claude/skills/charts"]"#;
const ATTESTED: &str = r#"[item.".claude/skills/pdf"]"#;
const EXCEPTED: &str = r#"[item.".claude/skills/setup"]"#;
const SERVER: &str = r#"[item.".mcp.json#db"]"#;
const ADVISORY: &str = r#"[advisory."pkg:npm/db-mcp@1.0.0 GHSA-aaaa-aaaa-aaaa"]"#;
const OTHER_COMMIT: &str = r#"commit = "2222222222222222222222222222222222222222""#;

fn proposal<'a>(old: &'a Lock, new: &'a Lock, place: Place) -> Proposal<'a> {
    let mut proposal = Proposal {
        old: Some(old),
        tip: Some(old),
        new: Some(new),
        places: BTreeMap::new(),
        other_files: OtherFiles::default(),
        settings: Default::default(),
        frozen: Default::default(),
        moves: Vec::new(),
        trial: None,
        deleted_locks: Vec::new(),
        lines: BTreeMap::new(),
    };
    proposal.places = proposal.changed_items().map(|id| (id.to_owned(), place)).collect();
    proposal
}

fn judge(proposal: &Proposal<'_>, is_approved: bool) -> Report {
    let (lock, facts) = (Lock::default(), Facts { proposal: Some(proposal), ..Facts::default() });
    gate::judge(facts, &Terms { is_approved, ..Terms::of(&lock) }, now())
}

fn asks(proposal: &Proposal<'_>) -> bool {
    let report = judge(proposal, false);
    assert!(report.findings.iter().all(|it| it.code == Code::NeedsApproval));
    assert!(judge(proposal, true).is_ok());
    report.exit_code() == 10
}

fn asks_at(edits: &str, place: Place) -> bool {
    let (old, new) = (lock(""), lock(edits));
    assert_ne!(old, new, "`{edits}` changes nothing");
    asks(&proposal(&old, &new, place))
}

#[track_caller]
fn passes(edits: &str) {
    assert!(!asks_at(edits, Place::default()), "`{edits}` should pass");
}

#[track_caller]
fn needs_approval(edits: &str) {
    assert!(asks_at(edits, Place::default()), "`{edits}` should need approval");
}

/// The change passes, and undoing it needs approval.
#[track_caller]
fn tightens(edits: &str) {
    passes(edits);
    assert!(asks(&proposal(&lock(edits), &lock(""), Place::default())), "undoing `{edits}`");
}

/// The change needs approval, and undoing it passes.
#[track_caller]
fn loosens(edits: &str) {
    needs_approval(edits);
    assert!(!asks(&proposal(&lock(edits), &lock(""), Place::default())), "undoing `{edits}`");
}

fn new_item(kind: &str) -> String {
    format!(r#"[item."new"]; kind = "{kind}"; level = "pinned"; {OTHER_BYTES}"#)
}

#[test]
fn items_come_and_go_with_their_content() {
    passes(&new_item("skill"));
    passes(&format!("{OWN}; -"));
    passes(&format!("{OWN}; {OTHER_BYTES}; -sha512"));
    let left = Place { has_content: true, ..Place::default() };
    assert!(asks_at(&format!("{OWN}; -"), left));
    assert!(!asks_at(&format!("{OWN}; -"), Place { was_ignored: true, ..left }));
}

#[test]
fn only_a_skill_may_get_bytes_that_no_commit_shows() {
    let ignored = Place { is_ignored: true, ..Place::default() };
    assert!(!asks_at(&new_item("skill"), ignored));
    assert!(asks_at(&new_item("skill"), Place { is_config: true, ..ignored }));
    assert!(asks_at(&new_item("tool"), ignored));
}

#[test]
fn a_path_that_nobody_looked_at_needs_approval() {
    let (old, new) = (lock(""), lock(&format!("{OWN}; -")));
    assert!(asks(&Proposal { places: BTreeMap::new(), ..proposal(&old, &new, Place::default()) }));
}

#[test]
fn an_item_keeps_its_level_kind_and_target() {
    loosens(&format!(r#"{OWN}; level = "known""#));
    needs_approval(&format!(r#"{OWN}; kind = "rule""#));
    needs_approval(&format!(r#"[item.".agents/skills/link"]; {OTHER_BYTES}; link = "../other""#));
}

#[test]
fn an_update_comes_from_the_same_source() {
    let update = format!("{VENDORED}; {OTHER_BYTES}; {OTHER_COMMIT}");
    passes(&update);
    for other in [r#"source = "https://example.com/x""#, r#"ref = "dev""#, r#"path = "x""#] {
        needs_approval(&format!("{update}; {other}"));
    }
    needs_approval(&format!("{VENDORED}; {OTHER_BYTES}"));
    needs_approval(&format!("{VENDORED}; {OTHER_BYTES}; patched = true"));
}

#[test]
fn a_policy_may_only_tighten() {
    tightens(r#"[policy]; unknown = "block""#);
    tightens(r#"[policy]; min-tier = "signed""#);
    tightens("[policy]; require-signatures = true");
    tightens("[policy]; own = []");
    tightens(r#"[policy]; own = [".claude/commands/team/notes/**"]"#);
    tightens(r#"[policy]; block-severity = "medium""#);
    loosens("[policy]; deny = []");
    loosens("[policy]; -require-audit");
    loosens("[policy]; pin-on-first-use = false");
    needs_approval(r#"[policy]; advisory-sources = ["github"]"#);
    needs_approval("[policy]; -trusted-root; -trusted-root-refreshed");
}

#[test]
fn imports_and_registries_always_ask() {
    needs_approval(r#"[import.other]; url = "https://example.com/x""#);
    needs_approval(r#"[import.security]; ref = "dev""#);
    needs_approval("[import.security]; -");
    needs_approval(r#"[registry."other"]; url = "https://example.com/x"; unsigned = true"#);
    needs_approval(r#"[registry."acme"]; repository-id = "12""#);
    needs_approval(r#"[registry."legacy"]; -"#);
}

#[test]
fn evidence_may_only_get_better_and_newer() {
    tightens(r#"[registry."acme"]; manifest-date = "2024-02-01T00:00:00Z""#);
    needs_approval(r#"[registry."acme"]; manifest-date = "2030-01-01T00:00:00Z""#);
    tightens(&format!(r#"{ATTESTED}; manifest-date = "2024-02-01T00:00:00Z""#));
    loosens(&format!(r#"{ATTESTED}; tier = "signed"; -publisher; -publisher-bundle"#));
    needs_approval(&format!(r#"{ATTESTED}; publisher = "https://example.com/other""#));
    tightens(r#"[item.".claude/skills/notes"]; -acknowledged"#);
}

#[test]
fn evidence_by_a_signer_that_the_base_has_replaced_asks() {
    let (old, tip) = (lock(""), lock(r#"[registry."acme"]; repository-id = "12""#));
    let new = lock(&format!(r#"{ATTESTED}; manifest-date = "2024-02-01T00:00:00Z""#));
    assert!(asks(&Proposal { tip: Some(&tip), ..proposal(&old, &new, Place::default()) }));
}

#[test]
fn a_key_may_only_vouch_for_less() {
    tightens(r#"[key."author"]; status = "revoked"; reason = "lost""#);
    tightens(r#"[key."author"]; valid-until = "2030-01-01T00:00:00Z""#);
    needs_approval(r#"[key."author"]; paths = ["**"]"#);
    needs_approval(r#"[key."committer"]; -"#);
    assert!(asks(&proposal(&lock(r#"[key."committer"]; -"#), &lock(""), Place::default())));
    tightens(&format!(r#"{OWN}; signer = "author""#));
    needs_approval(r#"[item.".claude/rules/care.md"]; signer = "committer""#);
}

#[test]
fn exceptions_and_records_of_capabilities_may_not_be_softened() {
    tightens(&format!("{EXCEPTED}; -allow; -allow-reason"));
    needs_approval(&format!(
        r#"{}; allow = ["can_move_funds"]; allow-reason = "x""#,
        new_item("skill")
    ));
    loosens(&format!(r#"{SERVER}; capabilities = ["can_execute_shell"]"#));
    loosens(&format!("{SERVER}; -packages"));
}

#[test]
fn an_advisory_leaves_only_with_its_package() {
    loosens(&format!("{ADVISORY}; -"));
    loosens(&format!(r#"{ADVISORY}; severity = "low""#));
    passes(&format!(r#"{ADVISORY}; -; {SERVER}; -; [anchor.".mcp.json#db"]; -"#));
    loosens(r#"[override."GHSA-aaaa-aaaa-aaaa"]; reason = "x"; expires = "2030-01-01""#);
    needs_approval(r#"[item.".claude/skills/review"]; allowed-range = "*""#);
}

#[test]
fn a_revocation_is_for_good() {
    let table = format!(r#"[revoked."sha256:{}"]"#, "e".repeat(64));
    loosens(&format!("{table}; -"));
    needs_approval(&format!(r#"{table}; source = "publisher"; issuer = "acme""#));
}

#[test]
fn a_reason_asks_nobody() {
    passes(&format!(r#"{SKILL}; reason = "We need it.""#));
    passes(&format!(r#"{EXCEPTED}; allow-reason = "Other words.""#));
}

#[test]
fn audits_may_be_added_and_reviewers_ended() {
    loosens(r#"[audit."9f4b3d9d8c8c"]; -"#);
    needs_approval(r#"[audit."9f4b3d9d8c8c"]; scope = "Less.""#);
    needs_approval(r#"[reviewer."team"]; assigned = "2024-02-01T00:00:00Z""#);
    let without = |edits: &str| lock(&format!(r#"[audit."ccacbcf6a3cb"]; -; {edits}"#));
    let ended = without(r#"[reviewer."team"]; tier = "unverified""#);
    assert!(!asks(&proposal(&without(""), &ended, Place::default())));
    assert!(asks(&proposal(&without(r#"[reviewer."team"]; -"#), &without(""), Place::default())));
    // A failed audit that a requirement rests on would fall with its reviewer.
    needs_approval(r#"[reviewer."workflow"]; tier = "unverified""#);
}

#[test]
fn an_anchor_may_be_added_in_a_published_contract() {
    loosens(r#"[anchor.".claude/skills/review"]; -"#);
    needs_approval(r#"[anchor.".claude/skills/review"]; agent = "8""#);
    assert!(asks(&proposal(&lock(r#"[anchor.".mcp.json#db"]; -"#), &lock(""), Place::default())));
}

#[test]
fn files_that_the_gate_depends_on_ask_too() {
    let with = |old: &Lock, new: &Lock, other_files| {
        asks(&Proposal { other_files, ..proposal(old, new, Place::default()) })
    };
    let (strict, none) = (lock(""), OtherFiles::default);
    let lax = lock("[policy]; deny = []; -require-audit; -require-stage-1; -require-stage-2");
    assert!(!with(&strict, &strict, none()));
    assert!(with(
        &lax,
        &lax,
        OtherFiles { hooks_turned_off: vec![("Codex", String::new())], ..none() }
    ));
    assert!(with(&lax, &lax, OtherFiles { changed_advisory_folder: Some("a".into()), ..none() }));
    assert!(with(&strict, &strict, OtherFiles { have_overlays_changed: true, ..none() }));
    assert!(!with(&lax, &lax, OtherFiles { have_overlays_changed: true, ..none() }));
    let moved = lock(&format!("{OWN}; -; {}", new_item("agent")));
    let overlaid = [(".claude/agents/reader.md".to_owned(), [].into())].into();
    assert!(with(&strict, &moved, OtherFiles { overlaid, ..none() }));
}

#[test]
fn a_first_lock_passes_and_a_deleted_one_asks() {
    let (stored, weaker) = (lock(""), lock("[policy]; deny = []"));
    let same = || proposal(&stored, &stored, Place::default());
    assert!(!asks(&Proposal { old: None, tip: None, ..same() }));
    assert!(asks(&Proposal { old: None, new: Some(&weaker), ..same() }));
    assert!(asks(&Proposal { deleted_locks: vec!["app/trust.lock".into()], ..same() }));
    let deleted = Proposal { new: None, ..same() };
    assert!(asks(&deleted));
    let codes =
        Vec::from_iter(judge(&deleted, true).findings.iter().map(|it| (it.code, it.severity)));
    assert_eq!(codes, [Code::NotChecked, Code::NeedsApproval].map(|it| (it, Severity::Warning)));
}

#[test]
fn approval_lets_the_policy_of_the_head_apply_unless_the_base_has_moved() {
    let (old, moved) = (lock(""), lock(r#"[policy]; unknown = "block""#));
    let plain = proposal(&old, &old, Place::default());
    assert_eq!((plain.base_policy(false), plain.base_policy(true)), (Some(&old), None));
    assert_eq!(Proposal { tip: Some(&moved), ..plain }.base_policy(true), Some(&moved));
}
