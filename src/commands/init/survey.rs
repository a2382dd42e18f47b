//! What `init` tells a person before it writes anything.

use std::collections::BTreeMap;

use crate::content::agents::{self, AGENTS};
use crate::engine::observe::authorship::{self, Authorship};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::watched::is_eligible;
use crate::engine::outcome::Outcome;
use crate::gate::change::settings::{Held, Sides};
use crate::installers::Claims;
use crate::lock::Lock;
use crate::model::capability::Capability;
use crate::model::code::Code;
use crate::model::item::Kind;
use crate::model::report::Severity;
use crate::model::setting::Meaning;
use crate::util::words::Word;

/// For what no one agent's table names, such as `AGENTS.md`.
const SHARED: &str = "Many agents";
/// The gravest first. Nearly every skill has some of the others.
const ALARMING: [Capability; 3] =
    [Capability::RemoteInstallScript, Capability::MoveFunds, Capability::PrivateKey];

pub struct Survey {
    /// How many items of each kind each agent has.
    pub agents: Vec<(&'static str, Vec<(Kind, usize)>)>,
    /// What to look at before it is pinned, the gravest first.
    pub concerns: Vec<String>,
    /// The items that could be watched: the team's, then the unclear, then strangers'.
    pub prose: Vec<(String, Authorship)>,
    /// Root instruction files and what they import, which are watched whatever the answer.
    pub always_watched: Vec<String>,
    /// How many more cannot be watched, for an installer's record or a signature.
    pub barred: usize,
}

impl Survey {
    /// `lock` and `outcome` are those of pinning everything.
    pub(super) fn of(inventory: &Inventory<'_>, lock: &Lock, outcome: &Outcome) -> Self {
        let is_prose =
            |kind| matches!(kind, Kind::Skill | Kind::Rule | Kind::Command | Kind::Agent);
        let pinned =
            lock.items.iter().filter(|(_, it)| is_prose(it.kind)).map(|(id, _)| id.as_str());
        let claims = Claims::about(inventory.snapshot, pinned.clone());
        let guesses = authorship::guess(inventory, pinned, &claims);
        let (prose, barred): (Vec<_>, Vec<_>) =
            guesses.into_iter().partition(|(id, _)| is_eligible(inventory, id, &claims));
        let mut prose = Vec::from_iter(prose.into_iter().map(|(id, it)| (id.to_owned(), it)));
        prose.sort_by_key(|(_, it)| match it {
            Authorship::Team(_) => 0,
            Authorship::Unclear => 1,
            Authorship::Stranger(_) => 2,
        });

        Self {
            agents: by_agent(inventory, lock),
            concerns: concerns(inventory, lock, outcome),
            prose,
            always_watched: lock.items.watched.keys().cloned().collect(),
            barred: barred.iter().filter(|(_, it)| matches!(it, Authorship::Stranger(_))).count(),
        }
    }

    /// The items that it recommends to watch.
    pub fn own(&self) -> impl Iterator<Item = &String> {
        self.prose.iter().filter(|(_, it)| matches!(it, Authorship::Team(_))).map(|(id, _)| id)
    }
}

fn by_agent(inventory: &Inventory<'_>, lock: &Lock) -> Vec<(&'static str, Vec<(Kind, usize)>)> {
    let agent_at = |path: &str| {
        path.split(['/', '#']).find_map(|name| {
            AGENTS.iter().find(|it| agents::find(it.rows, name).is_some()).map(|it| it.name)
        })
    };
    let mut counts = BTreeMap::<_, BTreeMap<&str, _>>::new();
    let pinned = lock.items.iter().map(|(id, it)| (id, it.kind));
    for (id, kind) in pinned.chain(lock.items.watched.iter().map(|(id, it)| (id, it.kind))) {
        // A script that a hook launches counts for the hook's agent.
        let needed_by = inventory.discovery.found.get(id).into_iter().flat_map(|it| &it.needed_by);
        let agent = [id].into_iter().chain(needed_by).find_map(|it| agent_at(it));
        let kinds = counts.entry(agent.unwrap_or(SHARED)).or_default();
        kinds.entry(kind.word()).or_insert((kind, 0)).1 += 1;
    }
    let mut agents = Vec::from_iter(counts.into_iter().map(|(agent, kinds)| {
        let mut kinds = Vec::from_iter(kinds.into_values());
        kinds.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        (agent, kinds)
    }));
    agents.sort_by_key(|(name, _)| AGENTS.iter().position(|it| it.name == *name));
    agents
}

fn concerns(inventory: &Inventory<'_>, lock: &Lock, outcome: &Outcome) -> Vec<String> {
    let warnings = |is_hidden_text: bool| {
        let all = outcome.findings.iter().filter(|it| it.severity == Severity::Warning);
        all.filter(move |it| (it.code == Code::HiddenText) == is_hidden_text)
            .map(|it| it.message.clone())
    };
    let gains = ALARMING
        .iter()
        .flat_map(|it| outcome.gains.iter().filter(|gain| gain.capability() == Some(*it)));
    let gains = gains.map(|it| format!("{}: {}", it.item, it.message()));
    let settings = inventory.discovery.found.iter().filter_map(|(id, found)| {
        let setting =
            found.entry.as_ref()?.setting.clone().filter(|_| lock.items.contains_key(id))?;
        matches!(setting.meaning, Meaning::Scale(..) | Meaning::Endpoint | Meaning::Grants(_))
            .then_some(())?;
        let sides =
            Sides { new: [(id.clone(), Held::Setting(setting))].into(), ..Sides::default() };
        Some(format!("{id}: {}", sides.widening(id)?))
    });
    warnings(true).chain(gains).chain(settings).chain(warnings(false)).collect()
}
