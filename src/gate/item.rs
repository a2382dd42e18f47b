//! The verdict on one item.

use jiff::Timestamp;

use super::{Observation, State, Terms, abilities, behaviour, signature, watch};
use crate::lock::{Item, Revocation, Revoker, UnknownPolicy};
use crate::model::behaviour::Gain;
use crate::model::code::{Code, Exit};
use crate::model::digest::Pin;
use crate::model::item::{Kind, Level, Tier};
use crate::model::report::{Action, Finding, ItemReport, Severity, Signature};

/// `None` for an item that needs no pin of its own and is not revoked. The action in the report is
/// left for [`super::judge`] to set.
pub fn judge(
    seen: &Observation,
    terms: &Terms<'_>,
    now: Timestamp,
) -> Option<(ItemReport, Vec<Finding>)> {
    let locked = terms.lock.items.get(&seen.id);
    let watched = terms.lock.items.watched.get(&seen.id);
    if (seen.is_optional && locked.is_none() && watched.is_none())
        || (watched.is_some() && matches!(seen.state, State::Absent))
    {
        return None;
    }
    let mut findings = Vec::from_iter(terms.revoked_in(seen));
    findings
        .extend(seen.pin().and_then(|_| super::plugin::of_setting(&seen.id, &seen.path, terms)));
    findings.extend(missing_fact(seen, locked, terms).map(|fact| not_looked_up(seen, fact)));
    let (by_key, on_signature) = signature::judge(seen, locked, terms, now);
    let mut is_own = false;
    match locked {
        Some(item) => findings.extend(
            against_pin(seen, item, terms, now)
                .into_iter()
                .chain(evidence(seen, terms))
                .chain(ignored_files(seen))
                .chain(stale_bom(seen)),
        ),
        None if let Some(record) = watched => findings
            .extend(watch::judge(seen, record, terms).into_iter().chain(ignored_files(seen))),
        None if !findings.is_empty() => {}
        None if seen.is_covered(terms.lock) => _ = on_signature.first()?,
        None if terms.owns(&seen.id, &seen.path) => is_own = true,
        None => findings.extend(unknown(seen, terms)),
    }
    let is_gone = matches!(seen.state, State::Absent);
    let as_watched = watched.and_then(|record| watch::as_item(seen, record));
    let mut on_abilities = if is_gone {
        Vec::new()
    } else {
        [
            abilities::judge(seen, locked.or(as_watched.as_ref()), terms),
            abilities::exposure(seen, locked, terms, now),
            super::audit::judge(seen, terms),
        ]
        .concat()
    };
    if watched.is_some() && !terms.is_strict {
        // Its hidden text is among its programs, so it has been accepted or is asked about.
        on_abilities.retain(|it| it.code != Code::HiddenText);
    }
    if is_own {
        // Remarks are for content that somebody is asked to accept.
        on_abilities.retain(|it| {
            it.severity == Severity::Error
                || (matches!(it.code, Code::Vulnerable | Code::Revoked)
                    && it.severity == Severity::Warning)
        });
        if let (State::Faulty(error), true) = (&seen.state, terms.must_read_own_content()) {
            on_abilities.push(Finding::of_error(error));
        }
        on_abilities = on_abilities.into_iter().map(|it| terms.since_format_2(it)).collect();
        on_signature.first().or(on_abilities.first())?;
    }
    findings.extend(on_signature.into_iter().chain(on_abilities).map(|finding| {
        match finding.severity {
            Severity::Error if finding.code == Code::Revoked => finding,
            Severity::Error if seen.is_personal && !terms.lock.items.names(&seen.id) => {
                finding.tolerated(Severity::Warning)
            }
            _ => finding,
        }
    }));
    // Bytes that cannot be hashed here are still revoked if the lock says what they are.
    if let (Some(item), State::OutOfReach(_)) = (locked, &seen.state) {
        findings.extend(terms.revoked(&seen.id, &seen.path, &item.pin.content));
    }
    for finding in &mut findings {
        finding.item = Some(seen.id.clone());
        finding.line = finding.line.or(seen.line);
    }
    let level =
        locked.map(|item| item.level).or(watched.map(|_| Level::Watched)).unwrap_or(Level::Unknown);
    let mut report = seen.report(level, Action::Allow);
    // Evidence for the pin says nothing of other bytes.
    let is_as_pinned = seen.pin().is_some() && seen.pin() == locked.map(|item| &item.pin);
    (report.tier, report.signature) = match seen.proof() {
        Some(Ok(Tier::Unsigned)) if is_as_pinned => (Tier::Unsigned, Signature::None),
        Some(Ok(tier)) if is_as_pinned => (*tier, Signature::Valid),
        Some(Ok(tier)) if *tier == Tier::Unsigned || seen.pin().is_none() => {
            (Tier::Unknown, Signature::None)
        }
        Some(_) => (Tier::Unknown, Signature::Invalid),
        None => (Tier::Unknown, Signature::None),
    };
    if report.signature != Signature::Invalid && by_key != Signature::None {
        report.signature = by_key;
    }
    Some((report, findings))
}

/// The first fact that a rule needs for this item, and that nobody asked for.
fn missing_fact(
    seen: &Observation,
    locked: Option<&Item>,
    terms: &Terms<'_>,
) -> Option<&'static str> {
    seen.pin()?;
    let has = |test: fn(&Item) -> bool| locked.is_some_and(test);
    Some(match () {
        () if !seen.signatures.is_asked() => "signatures",
        () if !seen.has_other_sha512.is_asked() && has(|it| it.sha512.is_some()) => "SHA-512",
        () if !seen.proof.is_asked() && has(|it| it.origin().is_some()) => "registry evidence",
        () if !seen.bom_drift.is_asked() && has(|it| it.bom.is_some()) => "BOM",
        () if !seen.abilities.is_asked() && terms.need_scan(seen) => "capabilities",
        () if !seen.assurance.is_asked() && super::audit::is_required(seen, terms) => "audits",
        () => return None,
    })
}

/// Fails an item whose verdict hangs on a fact that was not gathered.
pub(super) fn not_looked_up(seen: &Observation, fact: &str) -> Finding {
    let message = format!("{} was not checked for its {fact}, so it cannot pass", seen.id);
    let mut finding = Finding::new(Code::NotChecked, &seen.path, message).about(&seen.id);
    finding.advise("this is a fault in git trust; please report it");
    finding
}

pub fn revoked(id: &str, path: &str, revocation: &Revocation) -> Finding {
    let Revocation { source, issuer, import, reason, details } = revocation;
    let who = match (source, issuer, import) {
        (Revoker::Local, None, None) => "this repository".to_owned(),
        (Revoker::Local, None, Some(import)) => format!("import `{import}`"),
        _ => {
            let through = import
                .as_ref()
                .map(|import| format!(", through import `{import}`"))
                .unwrap_or_default();
            let issuer = issuer.as_deref().unwrap_or("(unnamed)");
            match source {
                Revoker::Local => format!("{issuer}{through}"),
                Revoker::Registry => format!("registry {issuer}{through}"),
                Revoker::Publisher => format!("its publisher, as {issuer} reports{through}"),
            }
        }
    };
    let details = details.as_ref().map(|details| format!(" ({details})")).unwrap_or_default();
    let code = if revocation.blocks() { Code::Revoked } else { Code::PublisherRevocation };
    Finding::new(code, path, format!("{id} was revoked by {who}: {reason}{details}")).about(id)
}

fn against_pin(
    seen: &Observation,
    item: &Item,
    terms: &Terms<'_>,
    now: Timestamp,
) -> Option<Finding> {
    let id = &seen.id;
    let say = |code, message: String| Finding::new(code, &seen.path, message);
    if seen.pin() == Some(&item.pin) {
        return (seen.has_other_sha512.known() == Some(&true)).then(|| {
            say(
                Code::DigestMismatch,
                format!("{id} does not have the `sha512` that the lock names"),
            )
        });
    }
    let gains = behaviour::since_record(seen, item, terms.lock.format);
    let gained = if gains.is_empty() {
        String::new()
    } else {
        format!("; {}", behaviour::clauses(&gains, Gain::message))
    };
    Some(match &seen.state {
        State::Present { pin: Pin { object, content, .. }, .. }
            if *object == item.pin.object && *content != item.pin.content =>
        {
            say(
                Code::DigestMismatch,
                format!(
                    "the lock's two digests for {id} disagree: its `object` has the content hash {content}"
                ),
            )
        }
        State::Present { .. } if item.level == Level::Known => {
            say(Code::KnownChanged, format!("{id} changed since it was last seen{gained}"))
        }
        State::Present { .. } if item.level == Level::Signed => {
            match signature::covers_change(seen, item, terms, now) {
                Ok(()) if terms.is_live => say(
                    Code::SignedUpdate,
                    format!("{id} has a new version from its signer{gained}"),
                )
                .graded(Severity::Note),
                Ok(()) => say(
                    Code::SignedUpdate,
                    format!(
                        "{id} has a new version from its signer, and a commit needs the new pin"
                    ),
                ),
                Err(why) => {
                    say(Code::ContentChanged, format!("{id} differs from its pin, and {why}"))
                }
            }
        }
        State::Present { pin, .. } if pin.content == item.pin.content => say(
            Code::ContentChanged,
            format!(
                "{id} changed, though its content hash did not: look for a changed file mode or line ending"
            ),
        ),
        State::Present { .. } => {
            say(Code::ContentChanged, format!("{id} differs from its pin{gained}"))
        }
        State::Absent => {
            let mut finding =
                say(Code::ItemMissing, format!("{id} is in the lock, but it is gone"));
            if item.level == Level::Known {
                finding.exit = Exit::Decision;
            }
            finding
        }
        State::OutOfReach(why) => out_of_reach(seen, why),
        State::Faulty(error) => Finding::of_error(error),
    })
}

pub(super) fn out_of_reach(seen: &Observation, why: &str) -> Finding {
    let message = format!("{} was not checked: {why}", seen.id);
    Finding::new(Code::NotChecked, &seen.path, message).tolerated(Severity::Warning)
}

fn evidence(seen: &Observation, terms: &Terms<'_>) -> Option<Finding> {
    match seen.proof()? {
        Ok(tier) => super::install::below_floor(&seen.id, *tier, terms.min_tier()),
        Err(error) => {
            let mut finding = Finding::new(
                error.code,
                &seen.path,
                format!("the evidence for {} does not hold: {error}", seen.id),
            );
            finding.advise(error.remedy.as_deref().unwrap_or(
                "restore trust.lock and .trust from git, or run `git trust sync --update`",
            ));
            Some(finding)
        }
    }
}

fn stale_bom(seen: &Observation) -> Option<Finding> {
    let message = format!("the stored BOM of {} is stale: {}", seen.id, seen.bom_drift()?);
    Some(Finding::new(Code::BomStale, &seen.path, message).tolerated(Severity::Warning))
}

fn ignored_files(seen: &Observation) -> Option<Finding> {
    let State::Present { ignored, covers_ignored, .. } = &seen.state else { return None };
    let first = ignored.first()?;
    let names = crate::util::text::some_of(ignored);
    let consequence =
        if *covers_ignored { "a commit would lack part of" } else { "nothing checks this part of" };
    let finding = Finding::new(
        Code::IgnoredFile,
        first,
        format!("git ignores {names}, so {consequence} {}", seen.id),
    );
    Some(finding.tolerated(Severity::Warning))
}

fn unknown(seen: &Observation, terms: &Terms<'_>) -> Option<Finding> {
    let (id, kind) = (&seen.id, seen.kind);
    let say = |code, message: String| Finding::new(code, &seen.path, message);
    Some(match &seen.state {
        State::Absent | State::OutOfReach(_) => return None,
        State::Faulty(error) if seen.is_personal => {
            Finding::of_error(error).tolerated(Severity::Warning)
        }
        State::Faulty(error) => Finding::of_error(error),
        _ if seen.is_personal => {
            let why = if kind == Kind::Tool {
                "is ignored by git, or launched only by what is,"
            } else {
                "is ignored by git"
            };
            say(Code::PersonalItem, format!("{id} ({kind}) {why} and has no pin"))
                .tolerated(Severity::Note)
        }
        _ => {
            under_policy(say(Code::UnknownItem, format!("{id} ({kind}) is not in the lock")), terms)
        }
    })
}

/// Grades the finding about an item that the lock does not name.
pub(super) fn under_policy(finding: Finding, terms: &Terms<'_>) -> Finding {
    match terms.unknown() {
        UnknownPolicy::Block => Finding { exit: Exit::TrustFailure, ..finding },
        UnknownPolicy::Prompt => finding,
        UnknownPolicy::AllowOnce | UnknownPolicy::AllowRemember => {
            finding.graded(Severity::Warning)
        }
    }
}
