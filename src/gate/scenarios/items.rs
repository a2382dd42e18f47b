//! The rules for one item, for faults, and for `--strict`.

use super::{OTHER_BYTES, lock, now};
use crate::gate::abilities::{Abilities, Place};
use crate::gate::audit::Assurance;
use crate::gate::load::{self, Outside, Remember};
use crate::gate::signature::{Signing, Vouch};
use crate::gate::{self, Costly, Facts, Observation, Signatures, State, Terms};
use crate::lock::Lock;
use crate::model::capability::Capability;
use crate::model::code::Code;
use crate::model::digest::{ContentHash, Pin};
use crate::model::error::{Error, Fault};
use crate::model::item::{Kind, Tier};
use crate::model::report::{Action, Report};

const AGENT: &str = ".claude/agents/reader.md";
const KNOWN: &str = ".claude/commands/brief.md";
const SIGNED: &str = ".claude/skills/by-key";
const ATTESTED: &str = ".claude/skills/pdf";
const SERVER: &str = ".mcp.json#db";
const NEW: &str = ".claude/skills/new";

fn other_pin() -> Pin {
    lock(&format!(r#"[item."{KNOWN}"]; {OTHER_BYTES}"#)).items[KNOWN].pin.clone()
}

/// The item as the stored lock has it, or else a new skill, with every fact known and in order.
pub(super) fn seen(id: &str) -> Observation {
    let item = lock("").items.remove(id);
    let (kind, pin) =
        item.as_ref().map_or((Kind::Skill, other_pin()), |it| (it.kind, it.pin.clone()));
    let own = item.as_ref().and_then(|it| it.signed_by.clone()).map(|it| {
        Signing::By(Vouch {
            signer: it.signer,
            name: Some("by-key".to_owned()),
            unsigned_parts: it.unsigned_parts,
            ..Vouch::default()
        })
    });
    Observation {
        is_skill: kind == Kind::Skill,
        revoked_part: Costly::Known(None),
        signatures: Costly::Known(Signatures { own, parts: Vec::new() }),
        has_other_sha512: Costly::Known(false),
        proof: Costly::Known(item.and_then(|it| Some(Ok(it.origin()?.tier)))),
        abilities: Costly::Known(Some(Abilities::default())),
        assurance: Costly::Known(Assurance::new(Vec::new(), None)),
        bom_drift: Costly::Known(None),
        ..Observation::of_pin(id, kind, pin)
    }
}

fn with_pin(id: &str, pin: Pin) -> Observation {
    Observation { state: Observation::of_pin(id, Kind::Other, pin).state, ..seen(id) }
}

fn able(id: &str, capability: Capability) -> Observation {
    let capabilities = [(capability, Place { file: "SKILL.md".to_owned(), line: 3 })].into();
    let abilities = Abilities { capabilities, ..Abilities::default() };
    Observation { abilities: Costly::Known(Some(abilities)), ..seen(id) }
}

fn signed(seen: Observation, own: Signing) -> Observation {
    let signatures = Signatures { own: Some(own), parts: Vec::new() };
    Observation { signatures: Costly::Known(signatures), ..seen }
}

fn report(seen: &Observation, terms: &Terms<'_>) -> Report {
    let facts = Facts { observations: std::slice::from_ref(seen), ..Facts::default() };
    gate::judge(facts, terms, now())
}

/// The exit status, then the code of each finding.
fn summary(report: &Report) -> String {
    let codes = report.findings.iter().map(|it| format!(" {}", it.code));
    report.exit_code().to_string() + &String::from_iter(codes)
}

pub(super) fn verdict(seen: &Observation, edits: &str) -> String {
    summary(&report(seen, &Terms::of(&lock(edits))))
}

/// Asserts that `seen` passes with one finding, which fails it under `--strict`.
#[track_caller]
fn is_tolerated(seen: &Observation, code: &str) {
    assert_eq!(verdict(seen, ""), format!("0 {code}"));
    let strict = report(seen, &Terms { is_strict: true, ..Terms::of(&lock("")) });
    assert_eq!((summary(&strict), strict.items[0].action), (format!("1 {code}"), Action::Block));
}

#[test]
fn an_item_must_match_its_pin_as_its_level_says() {
    let absent = |id| Observation { state: State::Absent, ..seen(id) };
    assert_eq!(verdict(&seen(AGENT), ""), "0");
    assert_eq!(verdict(&with_pin(AGENT, other_pin()), ""), "1 content-changed");
    assert_eq!(verdict(&with_pin(KNOWN, other_pin()), ""), "10 known-changed");
    assert_eq!(verdict(&absent(AGENT), ""), "1 item-missing");
    assert_eq!(verdict(&absent(KNOWN), ""), "10 item-missing");
}

#[test]
fn every_digest_must_match() {
    let (pin, other) = (seen(AGENT).pin().cloned().unwrap(), other_pin());
    let mode_only = with_pin(AGENT, Pin { object: other.object, ..pin.clone() });
    assert_eq!(verdict(&mode_only, ""), "1 content-changed");
    let forged = with_pin(AGENT, Pin { content: other.content, ..pin });
    assert_eq!(verdict(&forged, ""), "1 digest-mismatch");
    let long = Observation { has_other_sha512: Costly::Known(true), ..seen(AGENT) };
    assert_eq!(verdict(&long, ""), "1 digest-mismatch");
}

#[test]
fn an_unknown_item_is_treated_as_the_strictest_policy_says() {
    let under = |word: &str| format!(r#"[policy]; unknown = "{word}""#);
    for (word, status) in [("block", 1), ("prompt", 10), ("allow-once", 0), ("allow-remember", 0)] {
        assert_eq!(verdict(&seen(NEW), &under(word)), format!("{status} unknown-item"));
    }
    let (lax, strict) = (lock(&under("allow-once")), lock(&under("block")));
    let terms = Terms { policies: &[&strict], ..Terms::of(&lax) };
    assert_eq!(summary(&report(&seen(NEW), &terms)), "1 unknown-item");
}

#[test]
fn own_and_covered_items_need_no_pin_and_can_still_be_revoked() {
    let content = ContentHash::parse(&format!("sha256:{}", "e".repeat(64))).unwrap();
    for id in [".claude/commands/team/a.md", ".claude/skills/kit/skills/inner"] {
        assert_eq!(verdict(&seen(id), ""), "0");
        assert_eq!(verdict(&with_pin(id, Pin { content, ..other_pin() }), ""), "1 revoked");
    }
    let revoked_part = Costly::Known(Some(("run.sh".to_owned(), content)));
    assert_eq!(verdict(&Observation { revoked_part, ..seen(ATTESTED) }, ""), "1 revoked");
}

#[test]
fn a_revocation_by_the_publisher_asks_until_it_is_acknowledged() {
    let id = ".claude/skills/notes";
    assert_eq!(verdict(&seen(id), ""), "0 publisher-revocation");
    let edits = format!(r#"[item."{id}"]; -acknowledged"#);
    assert_eq!(verdict(&seen(id), &edits), "12 publisher-revocation");
}

#[test]
fn evidence_must_prove_a_tier_that_the_policy_accepts() {
    let proving = |proof| Observation { proof: Costly::Known(Some(proof)), ..seen(ATTESTED) };
    assert_eq!(report(&seen(ATTESTED), &Terms::of(&lock(""))).items[0].tier, Tier::DualAttested);
    assert_eq!(verdict(&proving(Err(Error::new(Code::Moat004, "forged"))), ""), "1 MOAT_004");
    let floor = r#"[policy]; min-tier = "dual-attested""#;
    assert_eq!(verdict(&proving(Ok(Tier::Signed)), floor), "1 moat_tier_below_policy");
}

#[test]
fn a_signature_must_be_by_the_pinned_signer_with_a_current_key() {
    let by = |signer: &str| Vouch { signer: signer.to_owned(), ..Vouch::default() };
    let edited = Vouch { changed: vec!["SKILL.md".to_owned()], ..by("author") };
    for (signing, expected) in [
        (Signing::Absent, "1 signature-missing"),
        (Signing::Broken("cut short".to_owned()), "1 signature-invalid"),
        (Signing::ByStranger("someone".to_owned()), "1 signer-unknown"),
        (Signing::By(by("committer")), "1 signer-unknown"),
        (Signing::By(by("lost")), "1 key-revoked"),
        (Signing::By(edited), "1 signed-content-differs"),
    ] {
        assert_eq!(verdict(&signed(seen(SIGNED), signing), ""), expected);
    }
    assert_eq!(verdict(&seen(SIGNED), ""), "0");
    let expired = r#"[key."author"]; valid-until = "2024-02-01T00:00:00Z""#;
    assert_eq!(verdict(&seen(SIGNED), expired), "1 key-expired");
    let required = "[policy]; require-signatures = true";
    assert_eq!(verdict(&seen(".claude/skills/charts"), required), "1 signature-missing");
    assert_eq!(verdict(&seen(ATTESTED), required), "0");
}

#[test]
fn a_signed_update_may_load_but_a_commit_needs_its_pin() {
    let (update, stored) = (with_pin(SIGNED, other_pin()), lock(""));
    let live = report(&update, &Terms::live(&stored));
    assert_eq!((summary(&live).as_str(), live.items[0].action), ("0 signed-update", Action::Allow));
    assert_eq!(verdict(&update, ""), "1 signed-update");
}

#[test]
fn a_denied_capability_needs_an_exception_and_the_lock_must_record_each() {
    let (setup, denied) = (".claude/skills/setup", Capability::RemoteInstallScript);
    assert_eq!(verdict(&able(setup, denied), ""), "0");
    let withdrawn = format!(r#"[item."{setup}"]; -allow; -allow-reason"#);
    assert_eq!(verdict(&able(setup, denied), &withdrawn), "1 capability-denied");
    assert_eq!(verdict(&able(NEW, denied), ""), "1 capability-denied unknown-item");
    assert_eq!(verdict(&able(AGENT, Capability::BrowseWeb), ""), "1 lock-understates");
}

#[test]
fn an_advisory_blocks_from_the_threshold_on_unless_it_is_overridden() {
    let table = r#"[override."GHSA-bbbb-bbbb-bbbb"]"#;
    assert_eq!(verdict(&seen(SERVER), ""), "0 vulnerable");
    assert_eq!(verdict(&seen(SERVER), &format!("{table}; -")), "1 vulnerable vulnerable");
    let expired = format!(r#"{table}; expires = "2024-02-29""#);
    assert_eq!(verdict(&seen(SERVER), &expired), "1 vulnerable vulnerable");
    let other_version = r#"[item.".claude/skills/review"]; version = "2.0.0""#;
    assert_eq!(verdict(&seen(".claude/skills/review"), other_version), "1 version-not-allowed");
}

#[test]
fn a_capability_can_require_an_audit_and_a_stage() {
    let recorded = format!(r#"[item."{AGENT}"]; capabilities = ["can_move_funds"]"#);
    assert_eq!(verdict(&seen(AGENT), &recorded), "1 audit-required stage-too-low");
    let unasked = Observation { assurance: Costly::NotAsked, ..seen(AGENT) };
    assert_eq!(verdict(&unasked, &recorded), "1 not-checked");
    assert_eq!(verdict(&unasked, ""), "0");
}

#[test]
fn no_item_passes_on_a_fact_that_nobody_asked_for() {
    for unasked in [
        Observation { revoked_part: Costly::NotAsked, ..seen(AGENT) },
        Observation { signatures: Costly::NotAsked, ..seen(AGENT) },
        Observation { signatures: Costly::NotAsked, ..seen(".claude/commands/team/a.md") },
        Observation { has_other_sha512: Costly::NotAsked, ..seen(AGENT) },
        Observation { proof: Costly::NotAsked, ..seen(ATTESTED) },
        Observation { bom_drift: Costly::NotAsked, ..seen(".claude/skills/setup") },
    ] {
        assert_eq!(verdict(&unasked, ""), "1 not-checked", "{unasked:?}");
    }
    let (unscanned, stored) =
        (Observation { abilities: Costly::NotAsked, ..seen(AGENT) }, lock(""));
    assert_eq!(verdict(&unscanned, ""), "0");
    let strict = Terms { is_strict: true, ..Terms::of(&stored) };
    assert_eq!(summary(&report(&unscanned, &strict)), "1 not-checked");
    let admission = gate::admit(&unscanned, &mut stored.items[AGENT].clone(), &stored, now());
    assert_eq!(admission.refusals[0].code, Code::NotChecked);
}

#[test]
fn strict_fails_all_that_is_otherwise_tolerated() {
    is_tolerated(&Observation { is_personal: true, ..seen(NEW) }, "personal-item");
    is_tolerated(&Observation { state: State::OutOfReach("sparse"), ..seen(AGENT) }, "not-checked");
    let drift = Costly::Known(Some("a new package".to_owned()));
    is_tolerated(&Observation { bom_drift: drift, ..seen(AGENT) }, "bom-stale");
    let pin = seen(AGENT).pin().cloned().unwrap();
    let state = State::Present { pin, ignored: vec!["x".to_owned()], covers_ignored: false };
    is_tolerated(&Observation { state, ..seen(AGENT) }, "ignored-file");
    let hidden = vec![(Place { file: String::new(), line: 1 }, "a comment".to_owned())];
    let abilities = Costly::Known(Some(Abilities { hidden, ..Abilities::default() }));
    is_tolerated(&Observation { abilities, ..seen(AGENT) }, "hidden-text");
}

#[test]
fn a_place_that_cannot_be_read_fails_unless_it_needs_no_pin() {
    let judge = |fault: &Fault, is_strict| {
        let facts = Facts { faults: std::slice::from_ref(fault), ..Facts::default() };
        summary(&gate::judge(facts, &Terms { is_strict, ..Terms::of(&lock("")) }, now()))
    };
    let at = |path: &str| Fault::new(Error::new(Code::ConfigUnreadable, "broken").at(path));
    assert_eq!(judge(&at(".mcp.json"), false), "1 config-unreadable");
    for (fault, code) in [
        (Fault { is_personal: true, ..at(".mcp.json") }, "config-unreadable"),
        (at(".claude/skills/kit/.mcp.json"), "config-unreadable"),
        (Fault { is_incidental: true, ..at("vendor") }, "not-checked"),
    ] {
        assert_eq!(
            [judge(&fault, false), judge(&fault, true)],
            [0, 1].map(|it| format!("{it} {code}"))
        );
    }
}

#[test]
fn a_check_remembers_only_what_a_person_or_the_policy_accepts() {
    let may = |seen: Observation, edits| {
        let lock: Lock = lock(edits);
        load::may_remember(&report(&seen, &Terms::live(&lock)), &lock.policy)
    };
    assert_eq!(may(seen(NEW), ""), Remember::IfAPersonAgrees);
    assert_eq!(may(seen(NEW), r#"[policy]; unknown = "allow-remember""#), Remember::Yes);
    assert_eq!(may(seen(NEW), r#"[policy]; unknown = "allow-once""#), Remember::No);
    assert_eq!(may(seen(NEW), r#"[policy]; unknown = "block""#), Remember::No);
    assert_eq!(may(able(NEW, Capability::RemoteInstallScript), ""), Remember::No);
}

#[test]
fn a_skill_in_the_home_is_noted_unless_it_is_revoked() {
    let in_home =
        |hash| Outside::InHome { path: "~/x".to_owned(), hash }.judge(&Terms::of(&lock("")));
    assert!(in_home(None).is_tolerated);
    let revoked = in_home(ContentHash::parse(&format!("sha256:{}", "e".repeat(64))));
    assert_eq!((revoked.code, revoked.action()), (Code::Revoked, Action::Block));
}
