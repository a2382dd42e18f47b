//! Gives pinned items the upstreams that other installers recorded for them.

use crate::engine::observe::inventory::Inventory;
use crate::engine::outcome::Outcome;
use crate::installers::{self, Place, Unused, Verdict};
use crate::lock::Upstream;
use crate::lock::{InstallerSource, Lock};
use crate::model::code::Code;
use crate::model::report::{Finding, Severity};

pub fn adopt(inventory: &Inventory<'_>, lock: &mut Lock, outcome: &mut Outcome) {
    let origins = installers::read(inventory.snapshot, &inventory.discovery);
    for (id, origin) in origins.items {
        let (Place::Git(url) | Place::Folder(url)) = origin.place;
        let Some(item) = lock.items.get_mut(&id) else {
            let is_personal = inventory.discovery.found.get(&id).is_some_and(|it| it.is_personal);
            outcome.hints.extend(
                (!is_personal && !lock.items.names(&id))
                    .then(|| format!("{id} has no pin. Pin it, and import again to track {url}.")),
            );
            continue;
        };
        if item.source().is_some() {
            continue;
        }
        let installed = InstallerSource {
            installer: origin.tool.to_string(),
            url,
            reference: origin.reference.unwrap_or_else(|| "HEAD".to_owned()),
            path: origin.path,
            commit: origin.commit,
            tree: origin.tree,
        };
        if item.installer() == Some(&installed) {
            continue;
        }
        let state = if origin.verdict == Verdict::Confirmed { "confirmed" } else { "unconfirmed" };
        outcome.did(
            "tracked",
            &id,
            format_args!("from {}, as {} says; hash {state}", installed.url, origin.file),
        );
        *item = item.with_files_from(Some(Upstream::Installer(Box::new(installed))));
        item.versions.current = item.versions.current.take().or(origin.version);
        if let Verdict::Unconfirmed(doubt) = origin.verdict {
            let message =
                format!("the hash that {} recorded for {id} is unconfirmed: {doubt}", origin.tool);
            outcome.findings.push(
                Finding::new(Code::Unconfirmed, &id, message).about(&id).graded(Severity::Note),
            );
        }
    }
    outcome.findings.extend(origins.unused.into_iter().map(|Unused { tool, file, entry, why }| {
        let what = entry.map_or(file.clone(), |entry| format!("{entry} in {file}"));
        Finding::new(
            Code::NotChecked,
            &file,
            format!("{what}, which {tool} wrote, gives no origin: {why}"),
        )
        .graded(Severity::Note)
    }));
}
