//! The one screen that says whether some items are safe to open with an agent.

use std::collections::{BTreeMap, BTreeSet};

use super::rows::{Block, Phrase, Row, WIDTH, repeats, share};
use super::sections::name_of;
use super::style::{BOLD, PLAIN, paint};
use crate::engine::observe::scan::at_paths::Scans;
use crate::engine::observe::scan::overview::{Overview, Spot, When};
use crate::model::behaviour::gravity;
use crate::model::item::Kind;
use crate::model::package::readable;
use crate::scan::{Named, Scan, Scanned};
use crate::util::text::{counted, cut_round};

const LABEL_WIDTH: usize = "Packages  ".len();
/// The least that is shown of a command, however long its path.
const MIN_TEXT_CHARS: usize = 50;

fn row(is_grave: bool, phrase: Phrase, spot: &Spot) -> Row {
    Row::new(is_grave, phrase).at(&spot.path, spot.line, spot.text.as_deref())
}

/// The first of each sort, then the second of each, and so on.
fn taking_turns<K: std::hash::Hash + Eq, R: Ord + Copy>(rows: Vec<(R, K, Row)>) -> Vec<Row> {
    let turns = repeats(rows.iter().map(|(_, sort, _)| sort));
    let mut rows = Vec::from_iter(rows.into_iter().zip(turns));
    rows.sort_by_key(|((rank, ..), turn)| (*rank, *turn));
    rows.into_iter().map(|((.., row), _)| row).collect()
}

fn starts(overview: &Overview) -> Vec<Row> {
    let mut all = Vec::from_iter(&overview.starts);
    // Deeper down, a config is more often a sample or a test's.
    all.sort_by_key(|it| it.spot.path.matches('/').count());
    let rows = all.into_iter().map(|it| {
        let gap = if it.name.is_empty() { "" } else { " " };
        let phrase = Phrase::of(format!("{}{gap}", it.what)).name(&it.name).words(match it.when {
            When::Opened => "",
            When::Loaded => " (as its file loads)",
            When::Installed => " (once its plugin is installed)",
        });
        (it.when, it.what, row(it.when == When::Opened, phrase, &it.spot))
    });
    taking_turns(rows.collect())
}

/// The broadest first: a rule grows longer as it grows narrower.
fn rules(phrase: Phrase, mut rules: Vec<&str>, room: usize) -> Phrase {
    rules.sort_by_key(|it| (!it.starts_with("Bash"), it.len()));
    let room = room.saturating_sub(phrase.width() + 4);
    phrase.names(&rules, room)
}

fn permissions(scans: &Scans, room: usize) -> Vec<Row> {
    let overview = &scans.overview;
    let mut all = Vec::from_iter(&overview.permissions);
    all.sort_by_key(|it| (!it.is_grave, it.values.is_empty()));
    let of_settings = all.into_iter().map(|it| {
        let words = Phrase::default().sentence(&it.words);
        let phrase = match &it.values[..] {
            [] => words,
            values => rules(words.words(": "), values.iter().map(String::as_str).collect(), room),
        };
        (row(it.is_grave, phrase, &it.spot), it.is_grave || !it.values.is_empty())
    });
    let (first, last): (Vec<_>, Vec<_>) = of_settings.partition(|(_, is_first)| *is_first);
    let granted = Vec::from_iter(scans.items.iter().filter(|it| is_granted(it)));
    let grants = BTreeSet::from_iter(granted.iter().flat_map(|it| names(&it.scan.grants)));
    let of_items = (!granted.is_empty()).then(|| {
        let start = match granted[..] {
            [only] => Phrase::default().name(name_of(&only.path)).words(" grants itself: "),
            _ => Phrase::of(format!("{} items grant themselves: ", granted.len())),
        };
        Row::new(false, rules(start, Vec::from_iter(grants), room))
    });
    let unknown = (!overview.unknown_settings.is_empty()).then(|| {
        let start = Phrase::of("settings whose effect is not known: ");
        let room = room.saturating_sub(start.width() + 4);
        Row::new(false, start.names(&overview.unknown_settings, room))
    });
    let [first, last] = [first, last].map(|rows| rows.into_iter().map(|(row, _)| row));
    first.chain(of_items).chain(unknown).chain(last).collect()
}

/// What a setting grants is listed with the setting.
fn is_granted(item: &Scanned) -> bool {
    item.kind != Kind::Setting && !item.scan.grants.is_empty()
}

fn alarms(overview: &Overview) -> Vec<Row> {
    let mut all = Vec::from_iter(&overview.alarms);
    all.sort_by_key(|it| it.capability.map(gravity));
    let rows = all.into_iter().map(|it| {
        let words = match it.capability {
            Some(capability) => format!(" can {}", capability.phrase()),
            None => " has text that a person cannot see".to_owned(),
        };
        let phrase = Phrase::default().name(name_of(&it.item)).words(words);
        ((), it.capability, row(true, phrase, &it.spot))
    });
    taking_turns(rows.collect())
}

fn names(list: &[Named]) -> impl Iterator<Item = &str> {
    list.iter().map(|it| it.name.as_str())
}

/// Those of what runs unasked first, then those that most items have.
fn by_weight(items: &[Scanned], of: impl Fn(&Scan) -> Vec<String>) -> Vec<String> {
    let mut weights = BTreeMap::<_, (bool, usize)>::new();
    for item in items {
        for name in BTreeSet::from_iter(of(&item.scan)) {
            let (is_started, count) = weights.entry(name).or_default();
            *is_started |= item.kind.is_launcher() || item.kind == Kind::Tool;
            *count += 1;
        }
    }
    let mut all = Vec::from_iter(weights);
    all.sort_by_key(|(_, weight)| std::cmp::Reverse(*weight));
    all.into_iter().map(|(name, _)| name).collect()
}

fn lists(items: &[Scanned], room: usize) -> String {
    let all = [
        ("Hosts", by_weight(items, |it| names(&it.hosts).map(str::to_owned).collect())),
        (
            "Packages",
            by_weight(items, |it| it.packages.iter().map(|it| readable(&it.purl)).collect()),
        ),
        ("Secrets", by_weight(items, |it| names(&it.secrets).map(str::to_owned).collect())),
    ];
    let line = |(label, names): &(&str, Vec<String>)| {
        let list = match &names[..] {
            [] => Phrase::of("none found"),
            names => Phrase::default().names(names, room - LABEL_WIDTH),
        };
        format!("{}{}\n", paint(BOLD, format!("{label:LABEL_WIDTH$}")), list.painted(PLAIN))
    };
    all.iter().map(line).collect()
}

fn verdict(scans: &Scans) -> String {
    let Overview { starts, permissions, unknown_settings, alarms, gaps, .. } = &scans.overview;
    let with_verb = |count: usize, noun: &str, [one, many]: [&str; 2]| {
        (count > 0)
            .then(|| format!("{} {}", counted(count, noun), if count == 1 { one } else { many }))
    };
    let alarming = BTreeSet::from_iter(alarms.iter().map(|it| &it.item));
    let granted = scans.items.iter().filter(|it| is_granted(it)).count();
    let widening = permissions.len() + unknown_settings.len() + granted;
    let parts = [
        with_verb(starts.len(), "thing", ["runs unasked", "run unasked"]),
        with_verb(widening, "item", ["adds permissions", "add permissions"]),
        with_verb(alarming.len(), "item", ["has a red flag", "have red flags"]),
    ];
    let parts = Vec::from_iter(parts.into_iter().flatten());
    match (parts.is_empty(), gaps.is_empty()) {
        (false, _) => format!("Look first: {}.", parts.join("; ")),
        (true, true) if scans.items.is_empty() => {
            "Found nothing that an agent would load: no skill, rule, server, hook or setting."
                .to_owned()
        }
        (true, true) => "Found nothing that runs unasked, no added permission and no red flag.".to_owned(),
        (true, false) => {
            "Found nothing that runs unasked, no added permission and no red flag, but not all could be read."
                .to_owned()
        }
    }
}

fn tally(scans: &Scans) -> String {
    let mut kinds = BTreeMap::new();
    scans.items.iter().for_each(|it| *kinds.entry(it.kind).or_insert(0) += 1);
    let each = kinds.into_iter().map(|(kind, count)| match kind {
        Kind::McpServer => counted(count, "MCP server"),
        Kind::Tool => counted(count, "script"),
        Kind::Other => counted(count, "other file"),
        kind => counted(count, &kind.to_string()),
    });
    let all = Some(Vec::from_iter(each).join(", ")).filter(|it| !it.is_empty());
    let at = scans.overview.revision.as_ref().map(|it| format!(", at {it}")).unwrap_or_default();
    let label = paint(BOLD, format!("{:LABEL_WIDTH$}", "Scanned"));
    format!("{label}{}\n", paint(PLAIN, all.unwrap_or("no items".to_owned()) + &at))
}

/// Cuts a row's text to what a line has room for.
fn narrowed(row: &Row) -> Row {
    let place = row.place.as_ref().map_or(0, |it| it.chars().count());
    let room = WIDTH.saturating_sub(place + "    at  | ".len()).max(MIN_TEXT_CHARS);
    let cut = |text: &String| {
        let at = text.find("\\u{").or_else(|| text.find("://"));
        cut_round(text, at.unwrap_or(0), room - "……".chars().count())
    };
    Row { text: row.text.as_ref().map(cut), ..row.clone() }
}

/// With `is_whole`, nothing is left out to fit the screen.
pub(super) fn overview(scans: &Scans, is_whole: bool) -> String {
    let room = if is_whole { usize::MAX } else { WIDTH };
    let gaps = scans.overview.gaps.iter().map(|it| Row::new(false, Phrase::default().sentence(it)));
    let blocks = [
        ("Runs unasked", starts(&scans.overview)),
        ("Permitted", permissions(scans, room)),
        ("Red flags", alarms(&scans.overview)),
        ("Not read", gaps.collect()),
    ];
    let blocks = blocks.into_iter().filter(|(_, rows)| !rows.is_empty()).map(|(title, rows)| {
        Block { title, rows: if is_whole { rows } else { rows.iter().map(narrowed).collect() } }
    });
    let blocks = Vec::from_iter(blocks);
    let lists = if scans.items.is_empty() { String::new() } else { lists(&scans.items, room) };
    let end = lists + &tally(scans);
    // The verdict and the hint at the end take a line each.
    let counts = match is_whole {
        true => Vec::from_iter(blocks.iter().map(|it| it.rows.len())),
        false => share(&blocks, 2 + end.lines().count(), Row::height),
    };
    let blocks = blocks.iter().zip(counts).map(|(block, count)| block.painted(count));
    format!("{}\n{}{end}", paint(BOLD, verdict(scans)), String::from_iter(blocks))
}
