//! `init`: pins or watches what is there, and writes the first lock.

mod survey;

use std::collections::BTreeSet;
use std::path::Path;

pub use self::survey::Survey;
use crate::content::Target;
pub use crate::engine::observe::authorship::Authorship;
use crate::engine::observe::inventory::Inventory;
use crate::engine::outcome::Outcome;
use crate::engine::pin::adopt;
use crate::engine::pin::origins;
use crate::engine::project::Project;
use crate::engine::verdict;
use crate::engine::write::transaction::Transaction;
use crate::lock::Lock;
use crate::model::error::Result;
use crate::model::files::LOCK_FILE;
use crate::model::format::Format;
use crate::scan::EXTRACTOR_VERSION;
use crate::util::text::counted;

/// Is shown what was found. Returns the items to watch, or `None` to write nothing.
pub type Adviser<'a> = &'a dyn Fn(&Survey) -> Option<BTreeSet<String>>;

pub struct Adopted {
    pub outcome: Outcome,
    /// The agents that have items here.
    pub agents: Vec<&'static str>,
    /// `None` outside a repository.
    pub next: Option<NextSteps>,
}

pub struct NextSteps {
    /// The lock, as a word of a shell command.
    lock: String,
    base: &'static str,
}

/// `None` if the adviser declined.
pub fn init(directory: &Path, adviser: Option<Adviser<'_>>) -> Result<Option<Adopted>> {
    let mut transaction = Transaction::create(directory)?;
    let snapshot = transaction.project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(&transaction.project, &snapshot);
    let (mut lock, mut outcome) = first_lock(&inventory, &BTreeSet::new())?;
    let mut agents = Vec::new();
    if let Some(adviser) = adviser {
        let survey = Survey::of(&inventory, &lock, &outcome);
        let Some(watched) = adviser(&survey) else { return Ok(None) };
        if !watched.is_empty() {
            (lock, outcome) = first_lock(&inventory, &watched)?;
        }
        agents.extend(survey.agents.iter().map(|(name, _)| *name));
    }
    transaction.save(&lock)?;
    let project = &transaction.project;
    outcome.also_found(verdict::work_tree(project, &transaction.file)?.findings);
    let watched = lock.items.watched.len();
    let levels = match watched {
        0 => String::new(),
        _ => format!(" ({} pinned, {watched} watched)", lock.items.len()),
    };
    outcome.hints.push(format!(
        "Wrote {} with {}{levels}, as they are now: a pin is not a review.",
        project.word(LOCK_FILE),
        counted(lock.items.len() + watched, "item")
    ));
    let next = project.store.is_repository().then(|| NextSteps::of(project));
    Ok(Some(Adopted { outcome, agents, next }))
}

fn first_lock(inventory: &Inventory<'_>, watched: &BTreeSet<String>) -> Result<(Lock, Outcome)> {
    let (mut lock, mut outcome) =
        (Lock { format: Format::NEWEST, ..Lock::default() }, Outcome::default());
    let ids = inventory.discovery.found.keys().map(String::as_str);
    lock.policy.scanner = Some(EXTRACTOR_VERSION);
    let watched = watched.iter().map(String::as_str).collect();
    adopt::pin_new(inventory, &mut lock, ids, &watched, &mut outcome)?;
    origins::adopt(inventory, &mut lock, &mut outcome);
    Ok((lock, outcome))
}

impl NextSteps {
    fn of(project: &Project) -> Self {
        let branches = ["origin/main", "origin/master", "origin/trunk", "origin/develop"];
        let base = branches.into_iter().find(|it| project.store.resolve(it).is_ok());
        Self { lock: project.word(LOCK_FILE), base: base.unwrap_or(branches[0]) }
    }

    /// Lines for a person. `has_hook` says that this clone checks its commits already.
    pub fn lines(&self, has_hook: bool) -> Vec<String> {
        let Self { lock, base } = self;
        let clones = if has_hook { "In each other clone:" } else { "In each clone:" };
        vec![
            "Next:".to_owned(),
            format!("  {:20}  git add {lock} && git commit", "Commit the lock:"),
            format!("  {clones:20}  git trust hook install"),
            format!("  {:20}  git trust verify --base {base}", "In CI, with history:"),
        ]
    }
}
