//! An item's bill of materials, and whether the stored one is stale.

use rayon::prelude::*;
use serde_json::Value;

use super::inventory::Inventory;
use super::{capabilities, scan};
use crate::bom;
use crate::bom::labels::Labels;
use crate::content::discover::Found;
use crate::content::{Shape, Snapshot};
use crate::engine::evidence::{File, MAX_BYTES};
use crate::gate::Costly;
use crate::gate::Observation;
use crate::lock::Lock;
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::Result;
use crate::model::item_id::ItemId;
use crate::scan::{Scan, Scanned};
use crate::util::text;

pub const LABELS: &str = ".trust/labels.json";

pub fn stored_labels(snapshot: &Snapshot) -> Result<Labels> {
    let Some(file) = snapshot.get(LABELS)? else { return Ok(Labels::new()) };
    serde_json::from_slice(&file.read(MAX_BYTES)?).map_err(|cause| {
        file.fault(Code::ConfigUnreadable, format_args!("cannot be read: {cause}"))
            .with_remedy("delete it, and run `git trust bom --labels`")
    })
}

/// All items but one person's own.
pub(crate) fn shared_items(inventory: &Inventory<'_>, lock: &Lock) -> Result<Vec<Scanned>> {
    let is_personal = |id: &str| inventory.discovery.found.get(id).is_some_and(|it| it.is_personal);
    scan::scanned(
        inventory,
        inventory.ids(lock).into_iter().filter(|id| lock.items.names(id) || !is_personal(id)),
    )
}

pub(crate) fn document(inventory: &Inventory<'_>, item: &Scanned) -> Result<Value> {
    Ok(bom::of_item(
        ItemId::parse(&item.path, item.kind).name(),
        item.kind,
        &item.scan,
        &stored_labels(inventory.snapshot)?,
    ))
}

fn file_of(id: &str, found: &Found<'_>, scan: &Scan, labels: &Labels) -> String {
    format!("{:#}\n", bom::of_item(ItemId::parse(id, found.kind).name(), found.kind, scan, labels))
}

/// The file that would be stored for an item now, and its digest.
pub(crate) fn current(
    inventory: &Inventory<'_>,
    id: &str,
) -> Result<Option<(ContentHash, Vec<u8>)>> {
    let Some(found) = inventory.locate(id)?.filter(|it| it.node.shape != Shape::Link) else {
        return Ok(None);
    };
    let file = file_of(id, &found, &scan::of_found(&found), &stored_labels(inventory.snapshot)?);
    Ok(Some((ContentHash::of(file.as_bytes()), file.into_bytes())))
}

/// Says of each item that is as pinned how its stored BOM differs from the one that it has now.
pub(super) fn find_drift(inventory: &Inventory<'_>, lock: &Lock, observations: &mut [Observation]) {
    if lock.items.values().all(|item| item.bom.is_none()) {
        return;
    }
    let labels = stored_labels(inventory.snapshot);
    let inputs = ContentHash::of(format!("{labels:?}").as_bytes());
    let drift = |seen: &Observation| -> Result<Option<String>> {
        let item = lock.items.get(&seen.id).filter(|item| seen.pin() == Some(&item.pin));
        let (Some((item, digest)), Some(found)) =
            (item.and_then(|it| Some((it, it.bom?))), inventory.locate(&seen.id)?)
        else {
            return Ok(None);
        };
        let (stored, labels) =
            (File::Bom(digest).read(inventory.snapshot)?, labels.as_ref().map_err(Clone::clone)?);
        let what = format!("bom {digest} {inputs} {} {:?}", found.kind, seen.id);
        Ok(capabilities::remembered(inventory.project, &what, &found, &item.pin, |scan| {
            let now = file_of(&seen.id, &found, &scan, labels);
            let [old, new] =
                [&stored, now.as_bytes()].map(|it| serde_json::from_slice(it).unwrap_or_default());
            let pending = bom::differences(&old, &new);
            (old != new).then(|| {
                if pending.is_empty() {
                    "it describes another item".to_owned()
                } else {
                    text::some_of(&pending)
                }
            })
        }))
    };
    observations.par_iter_mut().for_each(|seen| {
        seen.bom_drift = Costly::Known(drift(seen).unwrap_or_else(|error| Some(error.message)))
    });
}
