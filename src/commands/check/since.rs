//! After a checkout or a merge: what agents load that has gained something, and what fails.

use std::collections::BTreeMap;
use std::path::Path;

use super::edits;
use crate::content::agents::our_hook::{HookedAgent, why_turned_off};
use crate::content::{Snapshot, Target};
use crate::engine::observe::inventory::Inventory;
use crate::engine::project::{Project, read_lock};
use crate::engine::review::settings;
use crate::engine::verdict::{self, Extra, VerifyOptions};
use crate::gate::{Terms, news};

use crate::model::behaviour::Gain;
use crate::model::error::Result;
use crate::model::files::LOCK_FILE;
use crate::model::item::Kind;
use crate::model::report::{Finding, Severity};
use crate::util::words::Word;

#[derive(Default)]
pub struct News {
    pub failures: Vec<Finding>,
    /// Sentences about wider settings, and about hooks of ours that are turned off.
    pub widenings: Vec<String>,
    /// The gravest first.
    pub items: Vec<ItemNews>,
}

impl News {
    pub fn exit_code(&self) -> u8 {
        crate::model::report::exit_code(&self.failures)
    }
}

pub struct ItemNews {
    pub id: String,
    /// Set if the item is new.
    pub new_kind: Option<Kind>,
    pub gains: Vec<Gain>,
}

/// Compares the work tree with `revision`. Git names an id of zeros for a new clone or work tree,
/// where only failures are news.
pub fn since(directory: &Path, revision: &str) -> Result<News> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let (snapshot, file) = (project.snapshot(&Target::WorkTree)?, project.lock_file()?);
    let inventory = Inventory::in_format(&project, &snapshot, file.lock.format);
    let earlier = match revision.len() >= 40 && revision.bytes().all(|it| it == b'0') {
        true => None,
        false => Some(Snapshot::of_commit(
            &project.store,
            project.store.resolve(revision)?,
            &project.prefix,
        )?),
    };
    let old_lock = earlier.as_ref().and_then(|it| read_lock(it, LOCK_FILE).ok()?).map(|it| it.lock);
    // With a base, each entry that differs is scanned again, so its record can be believed.
    let terms = Terms { base: old_lock.as_ref(), ..Terms::live(&file.lock) };
    let extra = Extra { has_no_remedies: true, ..Extra::default() };
    let mut report = verdict::check(&inventory, &file, &terms, &VerifyOptions::default(), extra)?;
    edits::excuse(&mut report, &inventory, &file);
    report.findings.retain(|it| it.severity == Severity::Error);
    let mut news = News { failures: report.findings, ..News::default() };
    let Some(earlier) = &earlier else { return Ok(news) };

    for agent in HookedAgent::ALL {
        let why = why_turned_off(*agent, earlier, &snapshot);
        news.widenings
            .extend(why.map(|why| format!("the hook for {} may be off: {why}", agent.name())));
    }
    let (before, old_lock) =
        (Inventory::in_format(&project, earlier, file.lock.format), old_lock.unwrap_or_default());
    let widenings = BTreeMap::from_iter(settings::compare(&before, &inventory).widenings());
    for id in file.lock.items.ids().filter(|it| !widenings.contains_key(*it)) {
        let Some(found) = inventory.discovery.found.get(id) else { continue };
        let is_new = !before.discovery.found.contains_key(id) && !old_lock.items.names(id);
        let gains = news::gains(&old_lock, &file.lock, id, is_new);
        // A setting that is no widening only restricts, and a link adds nothing of its own.
        let is_idle = found.kind == Kind::Alias
            || found.entry.as_ref().is_some_and(|it| it.setting.is_some());
        if !gains.is_empty() || (is_new && !is_idle) {
            news.items.push(ItemNews {
                id: id.clone(),
                new_kind: is_new.then_some(found.kind),
                gains,
            });
        }
    }
    news.widenings.extend(widenings.into_iter().map(|(id, why)| format!("{id}: {why}")));
    news.items.sort_by_key(|it| it.gains.first().map_or(usize::MAX, Gain::gravity));
    Ok(news)
}
