//! Makes the tables on the book's page of items from the agents' tables.

use std::collections::BTreeMap;

use super::{AGENTS, ANY_AGENT, AT_THE_TOP, Place, Row, Slot, plugins};
use crate::content::config::dialect::{Role, Settings};
use crate::model::format::Coverage;
use crate::model::item::Kind;

const COLUMNS: [&str; 4] = ["Skills", "Prompts", "Programs", "Configs"];

#[derive(Default)]
struct Cells {
    paths: [Vec<String>; 4],
    /// By the agent that reads them.
    settings: Vec<&'static Settings>,
}

impl Cells {
    fn add(&mut self, rows: &[Row], folder: &str, since: Coverage) {
        for row in rows {
            let (path, since) = (format!("{folder}{}", row.name), since.max(row.since));
            let column = match row.place {
                Place::Own(inner) | Place::Shared(inner) => {
                    self.add(inner, &format!("{path}/"), since);
                    continue;
                }
                Place::Slot(Slot::Inert) => continue,
                Place::Slot(Slot::Skills) => 0,
                Place::Slot(Slot::Files(Kind::Rule | Kind::Command | Kind::Agent)) => 1,
                Place::Slot(Slot::Files(Kind::Setting) | Slot::HookConfigs) => 3,
                Place::Slot(Slot::Files(_) | Slot::Plugins) => 2,
                Place::Slot(Slot::Config(dialect)) => {
                    self.settings
                        .extend(Some(dialect.settings).filter(|it| !self.settings.contains(it)));
                    3
                }
            };
            let mark = if since == Coverage::Format2 { "²" } else { "" };
            self.paths[column].push(format!("`{path}`{mark}"));
        }
    }
}

fn patterns(settings: &Settings, is_inert: bool) -> Vec<String> {
    let chosen = settings.keys.iter().filter(|(_, role)| (*role == Role::Inert) == is_inert);
    chosen.flat_map(|(patterns, _)| patterns.iter().map(|it| format!("`{it}`"))).collect()
}

fn tables() -> String {
    let any = [Row { name: ".NAME", place: ANY_AGENT, since: Coverage::Format2 }];
    let extra = [
        ("Any `.NAME`", &any[..]),
        ("Beside the lock", AT_THE_TOP),
        ("A project that is a plugin", plugins::PARTS),
    ];
    let mut text = format!("| Agent | {} |\n|---|---|---|---|---|\n", COLUMNS.join(" | "));
    let mut keys = [BTreeMap::<_, Vec<String>>::new(), BTreeMap::new()];
    for (name, rows) in AGENTS.iter().map(|it| (it.name, it.rows)).chain(extra) {
        let mut cells = Cells::default();
        cells.add(rows, "", Coverage::FirstRelease);
        text += &format!("| {name} | {} |\n", cells.paths.map(|it| it.join(" ")).join(" | "));
        for settings in cells.settings {
            let is_closed = settings.otherwise != Role::Inert;
            let held = keys[usize::from(!is_closed)].entry(settings.agent).or_default();
            let new = Vec::from_iter(
                patterns(settings, is_closed).into_iter().filter(|it| !held.contains(it)),
            );
            held.extend(new);
        }
    }
    for (heading, keys) in
        ["Its own settings | Inert keys", "Shared files | The keys that count"].iter().zip(keys)
    {
        text += &format!("\n| {heading} |\n|---|---|\n");
        let rows = keys.iter().filter(|(_, patterns)| !patterns.is_empty());
        text.extend(
            rows.map(|(agent, patterns)| format!("| {agent} | {} |\n", patterns.join(" "))),
        );
    }
    text
}

#[test]
fn the_book_has_the_tables_of_the_agents() {
    const START: &str = "<!-- Generated from src/content/agents. -->\n\n";
    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("book/src/items.md");
    let page = std::fs::read_to_string(&path).unwrap();
    let expected = format!("{}{START}{}", page.split(START).next().unwrap(), tables());
    if std::env::var_os("UPDATE_BOOK").is_some() {
        std::fs::write(&path, &expected).unwrap();
    } else {
        assert_eq!(page, expected, "run the tests with UPDATE_BOOK=1");
    }
}
