//! An item or a registry as titled sections of lines, which the inspector and the pages both lay out.
//! The text is still untrusted.

use std::collections::BTreeMap;

use super::{advisories, audit, flags, registry, scan, statements, terminal};
use crate::commands::registry::look::Summary;
use crate::commands::show::{Detail, Row};
use crate::gate::audit::Assurance;
use crate::lock::{AuditOutcome, Fact};
use crate::model::behaviour::Aspect;
use crate::model::item_id::ItemId;
use crate::model::package::readable;
use crate::model::report::{Action, Finding, Severity};
use crate::scan::{Evidence, HIGHEST, Scan, Value};
use crate::util::words::word_enum;

word_enum! {
    /// In the order of reading.
    Topic {
        Findings = "Findings",
        Flags = "Red flags",
        Reach = "What it reaches",
        Trust = "Trust",
        Advisories = "Advisories",
        Modes = "Modes",
        Routes = "Routes",
        Rosette = "Risk rosette",
        Audits = "Audits",
        Ingredients = "Ingredients",
        Lock = "Lock",
        Entry = "Entry",
        Files = "Files",
        Items = "Items in use",
    }
}

word_enum! {
    Tone {
        Plain = "plain",
        Dim = "dim",
        Good = "good",
        Warning = "warning",
        Bad = "bad",
    }
}

pub(super) struct Line {
    pub key: String,
    pub text: String,
    pub tone: Tone,
    /// What backs it.
    pub evidence: Vec<Evidence>,
    /// A diff, a command or JSON, to be shown as it is.
    pub code: Option<String>,
}

pub(super) struct Section {
    pub topic: Topic,
    pub lines: Vec<Line>,
}

fn line(key: impl ToString, text: impl ToString) -> Line {
    Line {
        key: key.to_string(),
        text: text.to_string(),
        tone: Tone::Plain,
        evidence: Vec::new(),
        code: None,
    }
}

impl Line {
    fn toned(self, tone: Tone) -> Self {
        Self { tone, ..self }
    }

    fn at(self, place: &Evidence) -> Self {
        Self { evidence: vec![Evidence { what: String::new(), ..place.clone() }], ..self }
    }
}

impl From<Action> for Tone {
    fn from(action: Action) -> Self {
        match action {
            Action::Allow => Self::Plain,
            Action::Warn | Action::Prompt => Self::Warning,
            Action::Block => Self::Bad,
        }
    }
}

pub(super) fn tone_of_diff(line: &str) -> Tone {
    match line.bytes().next() {
        Some(b'+') => Tone::Good,
        Some(b'-') => Tone::Bad,
        Some(b'@') => Tone::Dim,
        _ => Tone::Plain,
    }
}

/// The last part of an id, by which people know the item.
pub(super) fn name_of(id: &str) -> &str {
    ItemId::guess(id).label()
}

fn sections(all: impl IntoIterator<Item = (Topic, Vec<Line>)>) -> Vec<Section> {
    let all = all.into_iter().filter(|(_, lines)| !lines.is_empty());
    let mut all = Vec::from_iter(all.map(|(topic, lines)| Section { topic, lines }));
    all.sort_by_key(|it| it.topic);
    all
}

fn plain(fact: &Fact) -> String {
    match fact {
        Fact::Text(text) => text.clone(),
        Fact::List(list) => list.join(", "),
        Fact::Flag(_) | Fact::Number(_) | Fact::Date(_) => fact.to_string(),
    }
}

pub(super) fn findings(findings: &[Finding]) -> Vec<Section> {
    let mut lines = Vec::new();
    for finding in findings {
        let tone = match finding.severity {
            Severity::Error => Tone::Bad,
            Severity::Warning => Tone::Warning,
            Severity::Note => Tone::Plain,
        };
        lines.push(
            line(finding.severity, format!("{}: {}", finding.code, statements::headline(finding)))
                .toned(tone),
        );
        lines.extend(statements::rows(&finding.gains).into_iter().map(|it| {
            let place = it.place.map(|it| format!(", at {it}")).unwrap_or_default();
            Line { code: it.text, ..line("new", it.phrase.plain() + &place).toned(tone) }
        }));
        let files = finding.files.iter();
        lines.extend(
            files.map(|it| Line {
                code: it.diff.clone(),
                ..line(it.change, terminal::file_title(it))
            }),
        );
        lines.extend(finding.remedies.iter().map(|it| match &it.command {
            Some(command) => {
                Line { code: Some(command.clone()), ..line("remedy", format!("To {}:", it.text)) }
            }
            None => line("remedy", &it.text),
        }));
    }
    sections([(Topic::Findings, lines)])
}

fn red_flags(scan: &Scan) -> Vec<Line> {
    let flags = flags::of(scan).into_iter().map(|it| {
        let standing = it.standing.map(|it| format!(" ({it})")).unwrap_or_default();
        Line { evidence: it.evidence, ..line("!", it.text + &standing).toned(Tone::Bad) }
    });
    let unread = (!scan.unread.is_empty()).then(|| Line {
        evidence: scan.unread.clone(),
        ..line("?", "has parts that were not understood")
    });
    let unknown = flags::claims(scan, Value::Unknown).into_iter().map(|(it, claim)| Line {
        evidence: claim.evidence.clone(),
        ..line("?", format!("unknown whether it can {}", it.phrase()))
    });
    let mut lacking = BTreeMap::<_, Vec<_>>::new();
    for (it, claim) in flags::claims(scan, Value::False) {
        lacking.entry(flags::standing(claim)).or_default().push(it.phrase());
    }
    let lacking = lacking.into_iter().map(|(standing, phrases)| {
        line("-", format!("no sign that it can {} ({standing})", phrases.join("; ")))
            .toned(Tone::Dim)
    });
    flags
        .chain(unread.into_iter().chain(unknown).map(|it| it.toned(Tone::Warning)))
        .chain(lacking)
        .collect()
}

fn reach(scan: &Scan) -> Vec<Line> {
    let lists = [
        (Aspect::Host, &scan.hosts),
        (Aspect::Secret, &scan.secrets),
        (Aspect::Grant, &scan.grants),
    ];
    let named = lists
        .into_iter()
        .flat_map(|(aspect, all)| all.iter().map(move |it| (aspect, &it.name, &it.evidence)));
    let packages = scan.packages.iter().map(|it| (Aspect::Package, &it.purl, &it.evidence));
    let each = named.chain(packages);
    each.map(|(aspect, value, place)| line("-", statements::of_value(aspect, value)).at(place))
        .collect()
}

fn trust(detail: &Detail) -> Vec<Line> {
    let item = &detail.row.item;
    let mut lines = vec![
        line("Status", &detail.row.status).toned(item.action.into()),
        line("Tier", item.tier),
        line("Detail", detail.detail),
        line("Visibility", detail.visibility.unwrap_or("not stated")),
    ];
    lines.extend(
        registry::self_published(detail.self_published).map(|it| line("Self-published", it)),
    );
    if let Some(recall) = &detail.recall {
        lines.push(line("Recall status", "recalled").toned(Tone::Bad));
        let known = ["source", "reason", "issuer", "details", "import"].into_iter();
        lines.extend(known.filter_map(|key| {
            Some(line(format!("Recall {key}"), plain(recall.get(key)?)).toned(Tone::Bad))
        }));
    }
    lines.extend([line("Level", item.level), line("Signature", item.signature)]);
    lines.extend(detail.source_url.iter().map(|url| line("Source", url)));
    lines.extend(detail.needs.iter().map(|id| line("Leads to", id)));
    lines.extend(detail.needed_by.iter().map(|id| line("Reached by", id)));
    lines
}

fn modes(scan: &Scan) -> Vec<Line> {
    let each = scan.execution_modes.iter().map(|mode| {
        let overrides =
            mode.capabilities_override.iter().map(|(it, value)| format!("; {it} is {value}"));
        line(
            "Mode",
            format!(
                "{}: {}{}",
                scan::mode(mode.label),
                mode.description.trim_end_matches('.'),
                String::from_iter(overrides)
            ),
        )
    });
    let rest =
        [line("Custody", scan::custody(scan).join(", ")), line("Operator", scan::operator(scan))];
    let overlay = scan.overlay.iter().map(|file| line("Overlay", file));
    [line("Main mode", scan::mode(scan.mode))]
        .into_iter()
        .chain(each)
        .chain(rest)
        .chain(overlay)
        .collect()
}

fn routes(scan: &Scan) -> Vec<Line> {
    let each = scan.expansion.routes.iter().map(|route| {
        let target =
            route.resolved.clone().unwrap_or_else(|| format!("{} (not scanned)", route.target));
        line(route.target_type, format!("{target}, {}", route.condition)).at(&route.evidence)
    });
    each.chain(scan.expansion.cyclic.then(|| line("cycle", "its routes lead back to it"))).collect()
}

fn ingredients(scan: &Scan) -> Vec<Line> {
    let packages = scan.packages.iter().map(|it| {
        match it.floating {
            true => line("Package", format!("{}, with no exact version", readable(&it.purl)))
                .toned(Tone::Warning),
            false => line("Package", readable(&it.purl)),
        }
        .at(&it.evidence)
    });
    let services = scan.services.iter().map(|it| {
        let operator = it.operator.map(|name| format!(" ({name})")).unwrap_or_default();
        line("Service", format!("{}{operator}", it.host)).at(&it.evidence)
    });
    let fetched = scan.runtime_locators.iter().map(|it| {
        let tone = if it.sha256.is_some() { Tone::Plain } else { Tone::Warning };
        line("Fetches", format!("{} ({}, {})", it.url, it.method, it.integrity))
            .toned(tone)
            .at(&it.evidence)
    });
    fetched.chain(packages).chain(services).collect()
}

fn rosette(it: &Assurance) -> Vec<Line> {
    let axes = it.rosette.iter().map(|(axis, reading)| match reading.score.zip(reading.source) {
        Some((score, source)) => {
            line(axis.title(), format!("{score} of {HIGHEST}, by {source}: {}", reading.why))
                .toned(if score == 0 { Tone::Bad } else { Tone::Plain })
        }
        None => line(axis.title(), "not measured").toned(Tone::Warning),
    });
    [line("Stage", audit::stage_in_words(it.stage, &it.missing))].into_iter().chain(axes).collect()
}

fn audits(it: &Assurance) -> Vec<Line> {
    let mut lines = vec![line("Record", audit::history(it))];
    for each in &it.audits {
        let told = audit::tell(each);
        let tone =
            if each.record.outcome == AuditOutcome::Failed { Tone::Bad } else { Tone::Plain };
        lines.push(line("Audit", told.title).toned(tone));
        lines.extend(told.warnings.iter().map(|it| line("", it).toned(Tone::Warning)));
        lines.extend(told.details.iter().map(|it| line("", it)));
    }
    lines
}

fn advisories(detail: &Detail) -> Vec<Line> {
    let each = detail.advisories.iter().flat_map(|it| {
        let facts = advisories::facts(it).into_iter().filter(|(key, _)| *key != "items");
        [line("Advisory", &it.id).toned(it.action.into())]
            .into_iter()
            .chain(facts.map(|(key, text)| line(key, text)))
    });
    let has_packages = detail.scan.as_ref().is_some_and(|it| !it.packages.is_empty());
    let none = (detail.advisories.is_empty() && has_packages).then(|| {
        line("Record", "none in the lock; `git trust advisories` says what was asked")
            .toned(Tone::Dim)
    });
    each.chain(none).collect()
}

fn lock(row: &Row) -> Vec<Line> {
    let facts = row.lock.iter().flatten().filter(|(key, _)| {
        !matches!(**key, "capabilities" | "packages" | "hosts" | "secrets" | "grants")
    });
    facts.map(|(key, fact)| line(key, plain(fact))).collect()
}

pub(super) fn of_item(detail: &Detail) -> Vec<Section> {
    let of_scan =
        |lines: fn(&Scan) -> Vec<Line>| detail.scan.as_ref().map(lines).unwrap_or_default();
    let of_assurance = |lines: fn(&Assurance) -> Vec<Line>| {
        detail.assurance.as_ref().map(lines).unwrap_or_default()
    };
    let why = if detail.personal { "is personal" } else { "was not scanned" };
    let unscanned = || {
        vec![line("?", format!("{why}, so what it can do is not told here")).toned(Tone::Warning)]
    };
    let entry = detail.entry.iter().map(|json| Line {
        code: Some(json.clone()),
        ..line("", "The values of `env` and `headers` are hidden.").toned(Tone::Dim)
    });
    let rest = sections([
        (Topic::Flags, detail.scan.as_ref().map_or_else(unscanned, red_flags)),
        (Topic::Reach, of_scan(reach)),
        (Topic::Trust, trust(detail)),
        (Topic::Advisories, advisories(detail)),
        (Topic::Modes, of_scan(modes)),
        (Topic::Routes, of_scan(routes)),
        (Topic::Rosette, of_assurance(rosette)),
        (Topic::Audits, of_assurance(audits)),
        (Topic::Ingredients, of_scan(ingredients)),
        (Topic::Lock, lock(&detail.row)),
        (Topic::Entry, entry.collect()),
        (
            Topic::Files,
            detail.files.iter().map(|it| line(it.mode, inner_path(detail, &it.path))).collect(),
        ),
    ]);
    findings(&detail.findings).into_iter().chain(rest).collect()
}

/// `path` as evidence names it: from the item's folder, or else by its last name.
pub(super) fn inner_path<'p>(detail: &Detail, path: &'p str) -> &'p str {
    let inner = path.strip_prefix(&detail.row.item.id).and_then(|it| it.strip_prefix('/'));
    inner.unwrap_or_else(|| crate::util::paths::file_name(path))
}

pub(super) fn of_registry<'r>(
    summary: &Summary,
    rows: impl Iterator<Item = &'r Row>,
) -> Vec<Section> {
    let facts = registry::facts(summary).into_iter().filter_map(|(key, value)| {
        let is_doubtful = key == "proposed" || (key == "status" && summary.status != "fresh");
        let absent = match key {
            "issuer" | "subject" => Some("none; it is unsigned"),
            "operator" | "manifest" if summary.fetched_at.is_some() => Some("not stated"),
            "operator" | "manifest" | "last fetched" | "items" => Some("not fetched in this clone"),
            _ => None,
        };
        let title =
            if key == "url" { "URL".to_owned() } else { key[..1].to_uppercase() + &key[1..] };
        match value {
            Some(value) => Some(line(title, value).toned(if is_doubtful {
                Tone::Warning
            } else {
                Tone::Plain
            })),
            None => Some(line(title, absent?).toned(Tone::Dim)),
        }
    });
    let in_use = rows.filter(|row| row.fact("registry") == Some(&summary.name));
    let in_use = in_use.map(|row| line(&row.status, &row.item.id).toned(row.item.action.into()));
    sections([(Topic::Trust, facts.collect()), (Topic::Items, in_use.collect())])
}
