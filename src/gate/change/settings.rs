//! Which changes to an agent's settings widen what it may do, and how to say so.
//!
//! It compares the files of the two sides and not their pins, so pinning a change hides nothing.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use serde_json::Value as Json;

use super::Change;
use crate::content::config::mask::{host, masked};
use crate::lock::change::{Edit, Effect, TableChange};
use crate::lock::{Section, TableKey};
use crate::model::item_id::ItemId;
use crate::model::setting::{Meaning, Setting};
use crate::util::{paths, text};

/// The keys by which a server's entry spares its tools from approval.
const APPROVAL_KEYS: &[&str] = &[
    "alwaysAllow",
    "autoApprove",
    "trust",
    "default_tools_approval_mode",
    "tools",
    "enabled_tools",
    "includeTools",
];
/// The keys by which it withholds tools.
const WITHHOLDING_KEYS: &[&str] =
    &["disabledTools", "disabled_tools", "excludeTools", "enabled_tools", "includeTools"];

const REDIRECTED: &str = "traffic now goes to";
const MAX_SHOWN_CHARS: usize = 300;

#[derive(Clone, Debug, PartialEq)]
pub enum Held {
    Setting(Arc<Setting>),
    Server(Json),
    /// A file of settings in a syntax that is not split; `None` if it cannot be read.
    File(Option<String>),
}

/// By id.
#[derive(Clone, Debug, Default)]
pub struct Sides {
    pub old: BTreeMap<String, Held>,
    pub new: BTreeMap<String, Held>,
}

impl Sides {
    /// The id of each setting that widens, and how it does.
    pub fn widenings(&self) -> Vec<(String, String)> {
        let ids = BTreeSet::from_iter(self.old.keys().chain(self.new.keys())).into_iter();
        ids.filter_map(|id| {
            Some((id.clone(), self.widening(id).or_else(|| self.lifted_denial(id))?))
        })
        .collect()
    }

    /// Makes the change to each widened setting need approval, and adds one where the lock has none.
    pub(super) fn add_to(&self, changes: &mut Vec<Change>) {
        let items =
            changes.iter().enumerate().filter_map(|(at, it)| Some((it.item()?.to_owned(), at)));
        let places = HashMap::<_, _>::from_iter(items);
        for id in BTreeSet::from_iter(self.old.keys().chain(self.new.keys())) {
            let Some(why) = self.widening(id).or_else(|| self.lifted_denial(id)) else { continue };
            let at = places.get(id).copied().unwrap_or_else(|| {
                let edit = match (self.old.contains_key(id), self.new.contains_key(id)) {
                    (false, _) => Edit::Added,
                    (_, false) => Edit::Removed,
                    _ => Edit::Changed,
                };
                let table = TableKey::new(Section::Item, id);
                changes.push(Change::new(TableChange {
                    table,
                    edit,
                    effect: Effect::Loosens,
                    facts: Vec::new(),
                }));
                changes.len() - 1
            });
            changes[at].loosen(why);
        }
    }

    /// A new rule to ask overrides a tool that is switched off beside it, and from an agent's folder,
    /// whatever the project's own config denies.
    fn lifted_denial(&self, id: &str) -> Option<String> {
        let Held::Setting(setting) = self.new.get(id).filter(|it| self.old.get(id) != Some(it))?
        else {
            return None;
        };
        (setting.meaning == Meaning::Rules && setting.keys.len() == 1).then_some(())?;
        let file = &id[..=id.rfind('#')?];
        let mut beside =
            self.old.range(file.to_owned()..).take_while(|(it, _)| it.starts_with(file));
        let overrides = paths::file_name(paths::parent(file)).starts_with('.')
 || beside.any(|(_, it)| matches!(it, Held::Setting(it) if it.keys[0] == "tools" && it.value != true));
        let old = match self.old.get(id) {
            Some(Held::Setting(old)) => Some(&old.value),
            _ => None,
        };
        of_rules(setting, old, Some(&setting.value), overrides)
    }

    /// How the change at `id` widens what an agent may do, if it does.
    pub fn widening(&self, id: &str) -> Option<String> {
        match [self.old.get(id), self.new.get(id)] {
            [_, Some(Held::File(None))] => {
                Some("it cannot be read, so it may permit anything".to_owned())
            }
            [old, new] if old == new => None,
            [Some(Held::Setting(old)), Some(Held::Setting(new))]
                if old.keys == new.keys && old.meaning == new.meaning =>
            {
                of_setting(new, Some(&old.value), Some(&new.value))
            }
            [None, Some(Held::Setting(new))] => {
                of_setting(new, other_layer(&self.old, id, new), Some(&new.value))
            }
            [Some(Held::Setting(old)), None] => {
                of_setting(old, Some(&old.value), other_layer(&self.new, id, old))
            }
            [Some(Held::Setting(old)), Some(Held::Setting(new))] => {
                Some(of_unknown(new, Some(&old.value), Some(&new.value)))
            }
            [old @ (None | Some(Held::Server(_))), Some(Held::Server(new))] => of_server(
                old.and_then(|it| if let Held::Server(it) = it { Some(it) } else { None }),
                new,
            ),
            [Some(Held::Server(_)), None] => None,
            [old, new] => of_file(id, old, new),
        }
    }
}

/// What a setting permits, compared with an agent's defaults.
pub enum Standing {
    Harmless,
    Unknown,
    Permits { is_grave: bool, words: String, values: Vec<String> },
}

/// For a project that is looked at by itself, with no earlier side.
pub fn standing(id: &str, held: &Held) -> Standing {
    let sides = Sides { old: BTreeMap::new(), new: [(id.to_owned(), held.clone())].into() };
    let Some(words) = sides.widening(id) else { return Standing::Harmless };
    let permits = |is_grave, words: &str, values| {
        // Nothing came before, so nothing is "now" or "no longer".
        let swaps = [(" now ", " "), (" no longer ", " never ")].into_iter();
        let first = swaps.filter_map(|it| Some((words.find(it.0)?, it))).min();
        let words = first.map_or(words.to_owned(), |(_, (old, new))| words.replacen(old, new, 1));
        Standing::Permits { is_grave, words, values }
    };
    let setting = match held {
        Held::Setting(it) if words != of_unknown(it, None, Some(&it.value)) => it,
        Held::Server(_) => {
            let name = ItemId::guess(id).name();
            return permits(
                true,
                &format!("MCP server {name} runs tools without asking"),
                Vec::new(),
            );
        }
        _ => return Standing::Unknown,
    };
    match (setting.meaning, &setting.value) {
        (Meaning::Allows(words), Json::Array(list)) => {
            let values = list.iter().map(|it| shown(setting, Some(it)));
            permits(false, &format!("{} {words}", setting.agent), values.collect())
        }
        (Meaning::Scale(..), _) => permits(true, &words, Vec::new()),
        _ => permits(words.contains(REDIRECTED), &words, Vec::new()),
    }
}

/// The value that holds without the one at `id`: that of `settings.json` for `settings.local.json`,
/// and the other way round. Only a scale is overridden; sets add up.
fn other_layer<'a>(
    side: &'a BTreeMap<String, Held>,
    id: &str,
    setting: &Setting,
) -> Option<&'a Json> {
    let id = Some(ItemId::guess(id)).filter(|_| matches!(setting.meaning, Meaning::Scale(..)))?;
    let (stem, extension) = id.path().rsplit_once('.')?;
    let other = stem.strip_suffix(".local").map_or(format!("{stem}.local"), str::to_owned);
    match side.get(&ItemId::of_entry(&format!("{other}.{extension}"), id.entry()?))? {
        Held::Setting(it) if it.keys == setting.keys => Some(&it.value),
        _ => None,
    }
}

fn of_setting(setting: &Setting, old: Option<&Json>, new: Option<&Json>) -> Option<String> {
    let agent = setting.agent;
    let unknown = || Some(of_unknown(setting, old, new));
    let listed = |words: &str, from: Option<&Json>, less: Option<&Json>| {
        let known = BTreeSet::from_iter(members(less).iter().map(Json::to_string));
        let others = members(from).into_iter().filter(|it| !known.contains(&it.to_string()));
        let others = Vec::from_iter(others.map(|it| shown(setting, Some(&it))));
        (!others.is_empty()).then(|| format!("{agent} {words}: {}", text::some_of(&others)))
    };
    match setting.meaning {
        Meaning::Content => None,
        Meaning::Unknown => unknown(),
        Meaning::Rules => of_rules(setting, old, new, false),
        // Only VS Code takes a map here. Another agent may reject the file, with its restrictions.
        Meaning::Allows(_) if agent != "VS Code" && new.is_some_and(Json::is_object) => unknown(),
        Meaning::Allows(words) => {
            let [old, new] = [old, new].map(|it| it.map(split_denials).unwrap_or_default());
            let gained = listed(words, Some(&new.0), Some(&old.0));
            gained.or_else(|| listed("no longer has to ask for", Some(&old.1), Some(&new.1)))
        }
        Meaning::Denies(words) => listed(words, old, new),
        Meaning::Limits(words) | Meaning::Selects(words) => match (old, new) {
            (None, _) => None,
            (_, Some(Json::Array(_))) => listed(words, new, old),
            _ => Some(format!("{agent} is no longer limited by {}", setting.keys.join("."))),
        },
        Meaning::Scale(steps, default) => {
            let rank = |value: Option<&Json>| {
                let Some(value) = value else { return Some(default) };
                // The text "true" is not the switch `true`.
                let is_it = |step: &str| match value {
                    Json::String(word) => word == step && !matches!(step, "true" | "false"),
                    other => other.as_bool().is_some_and(|it| it.to_string() == step),
                };
                steps.iter().position(|(step, _)| is_it(step))
            };
            match (rank(old), rank(new)) {
                (Some(old), Some(new)) => (new > old).then(|| format!("{agent} {}", steps[new].1)),
                (_, Some(0)) => None,
                _ => unknown(),
            }
        }
        Meaning::Grants(words) => new.map(|_| format!("{agent} {words}: {}", shown(setting, new))),
        Meaning::Endpoint => new.and_then(|new| redirect("model", old, new).or_else(unknown)),
        Meaning::Variable => of_variable(setting, old, new),
    }
}

/// The rules in their order, each as the keys that lead to it and its answer.
fn rules<'v>(value: &'v Json, keys: &mut Vec<&'v str>, found: &mut Vec<(Vec<&'v str>, &'v Json)>) {
    match value {
        Json::Array(list) => list.iter().for_each(|it| rules(it, keys, found)),
        Json::Object(map) => {
            for (key, it) in map {
                keys.push(key);
                rules(it, keys, found);
                keys.pop();
            }
        }
        _ => found.push((keys.clone(), value)),
    }
}

/// It narrows if every rule that restricted still stands, in its order, and no new rule can lift one.
fn of_rules(
    setting: &Setting,
    old: Option<&Json>,
    new: Option<&Json>,
    overrides_others: bool,
) -> Option<String> {
    let [before, after] = [old, new].map(|value| {
        let mut found = Vec::new();
        value.inspect(|it| rules(it, &mut Vec::new(), &mut found));
        found
    });
    let rank = |answer: &Json| ["deny", "ask", "allow"].iter().position(|it| answer == it);
    let say = |words: &str, keys: &[&str]| {
        let tool = if keys.is_empty() { "every tool".to_owned() } else { keys.join(" ") };
        Some(format!("{} {words}: {}", setting.agent, shown(setting, Some(&tool.into()))))
    };
    if before.iter().chain(&after).any(|(_, answer)| rank(answer).is_none()) {
        return Some(of_unknown(setting, old, new));
    }
    // One agent's rules override those of the file, and some reading is denied by default.
    let may_lift_a_denial =
        overrides_others || setting.keys.len() > 1 || before.iter().any(|(_, it)| *it == "deny");
    let kept = BTreeSet::from_iter(after.iter().map(|(keys, _)| keys));
    let mut standing =
        before.iter().filter(|(keys, it)| *it != "allow" || kept.contains(keys)).peekable();
    for (keys, answer) in &after {
        let is_strict = match standing.next_if(|(it, _)| it == keys) {
            Some((_, was)) => rank(answer) <= rank(was),
            None if *answer == "ask" => {
                !may_lift_a_denial
                    && keys.first().is_some_and(|it| *it != "read" && !it.contains('*'))
            }
            None => *answer == "deny",
        };
        if !is_strict {
            let words =
                if *answer == "ask" { "may now ask to use" } else { "may now use, without asking" };
            return say(words, keys);
        }
    }
    standing.next().and_then(|(keys, _)| say("no longer keeps to its rule for", keys))
}

fn members(set: Option<&Json>) -> Vec<Json> {
    match set {
        None | Some(Json::Null) => Vec::new(),
        Some(Json::Array(list)) => list.clone(),
        Some(other) => vec![other.clone()],
    }
}

/// A map such as `{"git": true, "rm": false}` both permits and denies.
fn split_denials(set: &Json) -> (Json, Json) {
    let Json::Object(map) = set else { return (set.clone(), Json::Null) };
    let member = |(name, value): (&String, &Json)| match value {
        Json::Bool(_) => Json::from(name.as_str()),
        other => Json::from_iter([(name.clone(), other.clone())]),
    };
    let is_denial = |it: &Json| *it == false || it["approve"] == false;
    let (denied, allowed): (Vec<_>, Vec<_>) = map.iter().partition(|(_, it)| is_denial(it));
    (allowed.into_iter().map(member).collect(), denied.into_iter().map(member).collect())
}

fn hosts(value: &Json) -> BTreeSet<&str> {
    match value {
        Json::String(text) => host(text).into_iter().collect(),
        Json::Array(list) => list.iter().flat_map(hosts).collect(),
        Json::Object(map) => map.values().flat_map(hosts).collect(),
        _ => BTreeSet::new(),
    }
}

fn redirect(what: &str, old: Option<&Json>, new: &Json) -> Option<String> {
    let known = old.map(hosts).unwrap_or_default();
    let hosts = Vec::from_iter(hosts(new).difference(&known).map(|it| (*it).to_owned()));
    (!hosts.is_empty()).then(|| format!("{what} {REDIRECTED} {}", text::some_of(&hosts)))
}

fn of_variable(setting: &Setting, old: Option<&Json>, new: Option<&Json>) -> Option<String> {
    let (agent, name) = (setting.agent, setting.last_key());
    let upper = name.to_ascii_uppercase();
    let has = |words: &[&str]| words.iter().any(|it| upper.contains(it));
    let Some(value) = new else {
        let restricts = has(&["DISABLE", "SCRUB", "SANDBOX", "PROXY", "BLOCK", "DENY", "REQUIRE"]);
        return restricts
            .then(|| format!("{agent} no longer sets {name}, which may have restricted it"));
    };
    let is_model = has(&["ANTHROPIC", "OPENAI", "GEMINI", "VERTEX", "BEDROCK", "CODE_ASSIST"]);
    let traffic = match () {
        () if has(&["PROXY"]) => Some("all"),
        () if is_model && has(&["URL", "ENDPOINT", "BASE"]) => Some("model"),
        () if upper.starts_with("OTEL_") => Some("telemetry"),
        () => None,
    };
    let redirected = traffic.and_then(|what| redirect(what, old, value));
    redirected.or_else(|| Some(format!("{agent} now sets {name} to {}", shown(setting, new))))
}

fn of_unknown(setting: &Setting, old: Option<&Json>, new: Option<&Json>) -> String {
    let name =
        if setting.keys.is_empty() { "this config".to_owned() } else { setting.keys.join(".") };
    let (old, new) = (shown(setting, old), shown(setting, new));
    format!("{} may now be permitted more, since {name} changes: {old} -> {new}", setting.agent)
}

fn of_server(old: Option<&Json>, new: &Json) -> Option<String> {
    let [before, after] =
        [old, Some(new)].map(|server| move |key: &str| members(server.and_then(|it| it.get(key))));
    let lacks =
        |one: Vec<Json>, other: Vec<Json>| one.iter().any(|it| *it != false && !other.contains(it));
    let is_limit = |key: &str| key == "tools" || WITHHOLDING_KEYS.contains(&key);
    let spares = APPROVAL_KEYS.iter().find(|key| {
        let has_limit = old.is_some_and(|it| it.get(key).is_some());
        let sets_approval = new.get(key).is_some_and(|it| it.to_string().contains("approval_mode"));
        (!is_limit(key) || has_limit || sets_approval) && lacks(after(key), before(key))
    });
    let frees = WITHHOLDING_KEYS.iter().find(|key| {
        if APPROVAL_KEYS.contains(key) {
            !before(key).is_empty() && new.get(key).is_none()
        } else {
            lacks(before(key), after(key))
        }
    });
    spares.or(frees).map(|key| {
        format!(
            "more of this server's tools may now run, or run unasked, since its `{key}` changes"
        )
    })
}

fn of_file(id: &str, old: Option<&Held>, new: Option<&Held>) -> Option<String> {
    let [old, new] = [old, new].map(|held| match held {
        Some(Held::File(Some(text))) => {
            let lines = text.trim_start_matches(text::BOM).lines().map(str::trim_end);
            Some(Vec::from_iter(lines.filter(|it| !it.is_empty() && !it.starts_with('#'))))
        }
        None => Some(Vec::new()),
        Some(_) => None,
    });
    let name = paths::file_name(id).to_ascii_lowercase();
    match old.zip(new) {
        Some((old, new)) if old == new => None,
        Some((old, new)) if name.ends_with("ignore") || name == ".aiexclude" => {
            of_ignore_file(&old, &new)
        }
        _ => Some(
            "it holds an agent's settings in a form that is not compared, so it may permit more"
                .to_owned(),
        ),
    }
}

/// A later line overrides an earlier one, so with a `!` line even their order counts.
fn of_ignore_file(old: &[&str], new: &[&str]) -> Option<String> {
    let (before, after) = (BTreeSet::from_iter(old), BTreeSet::from_iter(new));
    let is_exception = |line: &&&&str| line.starts_with('!');
    let dropped = before.difference(&after).filter(|it| !is_exception(it));
    let freed = dropped.chain(after.difference(&before).filter(is_exception));
    let freed = Vec::from_iter(freed.map(|it| it.trim_start_matches('!').to_owned()));
    let kept = |lines: &'_ [&str], other: &BTreeSet<&&str>| {
        Vec::from_iter(lines.iter().filter(|it| other.contains(it)).map(|it| (*it).to_owned()))
    };
    if !freed.is_empty() {
        return Some(format!("an agent may now read {}", text::some_of(&freed)));
    }
    (after.iter().any(|it| it.starts_with('!')) && kept(old, &after) != kept(new, &before))
        .then(|| "its lines are in another order, so an agent may now read more".to_owned())
}

fn shown(setting: &Setting, value: Option<&Json>) -> String {
    let text = match value.map(|it| masked(&setting.keys, it)) {
        None => "(not set)".to_owned(),
        Some(Json::String(text)) => text,
        Some(other) => other.to_string(),
    };
    match text.char_indices().nth(MAX_SHOWN_CHARS) {
        Some((end, _)) => format!("{}… (cut short)", &text[..end]),
        None => text,
    }
}
