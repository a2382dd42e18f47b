//! Finds the failures that are only a person's own work in progress.

use std::collections::BTreeSet;

use crate::content::{Snapshot, Target};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::watched;
use crate::engine::project::read_lock;
use crate::engine::verdict::{self, Extra};
use crate::gate::Terms;
use crate::gate::load::{self, Edited};
use crate::installers::Claims;
use crate::lock::LockFile;
use crate::model::files::LOCK_FILE;
use crate::model::report::{Report, Severity};

/// Turns each such failure into a warning, and returns the ids of those items.
pub fn excuse(report: &mut Report, inventory: &Inventory<'_>, file: &LockFile) -> BTreeSet<String> {
    let (project, lock) = (inventory.project, &file.lock);
    let edited = report.findings.iter().filter(|it| load::is_an_edit(it));
    let ids = BTreeSet::from_iter(edited.filter_map(|it| it.item.clone()));
    if ids.is_empty() || !project.store.is_repository() {
        return BTreeSet::new();
    }
    let head = match project.store.head() {
        Some(head) => Snapshot::of_commit(&project.store, head, &project.prefix),
        None => Ok(Snapshot::empty(&project.store)),
    };
    let Ok(head) = head else { return BTreeSet::new() };
    let committed = Inventory::in_format(project, &head, lock.format);
    let Ok(head_lock) = read_lock(&head, LOCK_FILE) else { return BTreeSet::new() };
    let chosen =
        verdict::Chosen { ids: ids.iter().map(String::as_str).collect(), ..Default::default() };
    let (target, extra) =
        (Target::Revision("HEAD".to_owned()), Extra { has_no_remedies: true, ..Extra::default() });
    let at_head = match project.store.head() {
        Some(_) => verdict::judge(
            &committed,
            file,
            &Terms::live(lock),
            &target,
            chosen,
            extra,
            project.now,
        ),
        None => Ok(Report::default()),
    };
    let Ok(at_head) = at_head else { return BTreeSet::new() };
    let claims = |it: &Inventory<'_>| Claims::about(it.snapshot, ids.iter().map(String::as_str));
    let sides = [inventory, &committed].map(|it| (it, claims(it)));
    let lock_at_head = head_lock.map(|it| it.lock).unwrap_or_default();

    let is_own_work = |id: &String| {
        let mut of_head = at_head.findings.iter().filter(|it| it.item.as_ref() == Some(id));
        let edited = Edited {
            id,
            lock,
            lock_at_head: &lock_at_head,
            is_unclaimed_prose: sides.iter().all(|(side, claims)| {
                matches!(side.locate(id), Ok(None)) || watched::is_eligible(side, id, claims)
            }),
            passes_at_head: of_head.all(|it| it.severity != Severity::Error),
        };
        edited.is_own_work()
    };
    let own = BTreeSet::from_iter(ids.iter().filter(|it| is_own_work(it)).cloned());
    load::excuse(report, &own);
    own
}
