//! The manifest and BOM that are anchored, and their files under `.trust/`.

use std::fs;

use serde_json::Value;

use crate::bom;
use crate::bom::labels::Labels;
use crate::engine::evidence::{self, FOLDER, MAX_BYTES};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::scan::scanned_one;
use crate::engine::project::Project;
use crate::lock::{Anchor, Lock};
use crate::model::chain::cid::Cid;
use crate::model::code::Code;
use crate::model::digest::Form;
use crate::model::error::{Error, Result};
use crate::model::item_id::ItemId;
use crate::scan::{self, Scanned};
use crate::syntax::canonical;

/// The keys of a manifest that say which bytes it is of, and which scanner made it.
const BYTES: [&str; 3] = ["content", "object", "executable"];
const SCANNER: [&str; 4] = ["generator", "schema_version", "taxonomy_version", "hostlist_version"];

pub(crate) struct Document {
    pub value: Value,
    bytes: Vec<u8>,
    pub cid: Cid,
}

/// Of an item as it is now.
pub(crate) struct Documents {
    pub manifest: Document,
    pub bom: Document,
}

/// Why an item no longer gives the documents that are anchored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Drift {
    Bytes,
    /// The same bytes, read by another version of the scanner.
    Scanner,
    /// The same bytes and scanner, so an overlay or a route changed, or the documents are false.
    Reading,
}

pub(crate) fn path_of(cid: &Cid) -> String {
    format!("{FOLDER}/{cid}.json")
}

impl Document {
    fn new(value: Value) -> Self {
        let bytes = canonical::to_bytes(&value);
        Self { cid: Cid::of(&bytes), bytes, value }
    }
}

impl Documents {
    /// They hold neither the item's path nor fetched labels, so that any copy of it gives the same.
    pub fn of(inventory: &Inventory<'_>, lock: &Lock, id: &str) -> Result<Self> {
        let (seen, name) = (inventory.measure(lock, id), ItemId::guess(id).name());
        let (pin, item) = seen.pin().zip(scanned_one(inventory, lock, id)?).ok_or_else(|| {
            Error::new(Code::AnchorDrift, format!("{id} is gone, unreadable or a link"))
                .with_remedy(format!(
                    "restore it, or {}",
                    super::run(inventory.project, "remove", id)
                ))
        })?;
        let bom = bom::of_item(name, item.kind, &item.scan, &Labels::new());
        let mut manifest = scan::manifest(&Scanned { path: name.to_owned(), ..item });
        // A scan alone is the same for many texts, and an anchor must be of one.
        manifest["content"] = pin.content.to_string().into();
        manifest["object"] = pin.object.to_string().into();
        manifest["executable"] = (pin.form == Form::Executable).into();
        Ok(Self {
            manifest: Document::new(canonical::normalised(manifest)),
            bom: Document::new(bom),
        })
    }

    pub fn store(&self, project: &Project) -> Result<()> {
        [&self.manifest, &self.bom]
            .into_iter()
            .try_for_each(|it| evidence::write_at(project, &path_of(&it.cid), &it.bytes))
    }

    pub fn drift(&self, inventory: &Inventory<'_>, anchor: &Anchor) -> Result<Option<Drift>> {
        if (&self.manifest.cid, &self.bom.cid) == (&anchor.manifest, &anchor.bom) {
            return Ok(None);
        }
        let anchored = stored(inventory, &anchor.manifest)?;
        let differs_in =
            |keys: &[&str]| keys.iter().any(|it| anchored[it] != self.manifest.value[it]);
        Ok(Some(match () {
            () if differs_in(&BYTES) => Drift::Bytes,
            () if differs_in(&SCANNER) && SCANNER.iter().all(|it| !anchored[it].is_null()) => {
                stored(inventory, &anchor.bom).map(|_| Drift::Scanner)?
            }
            () => Drift::Reading,
        }))
    }
}

impl Drift {
    pub fn error(self, project: &Project, id: &str) -> Error {
        let why = match self {
            Self::Bytes => "has other bytes than its anchored manifest names",
            Self::Scanner => {
                "has the anchored bytes, but another version of the scanner made its manifest and BOM, so those were not checked"
            }
            Self::Reading => "has the anchored bytes, but they now give another manifest or BOM",
        };
        let anew = super::run(project, "prepare", id);
        Error::new(Code::AnchorDrift, format!("{id} {why}"))
            .with_remedy(format!("to anchor it as it is, pin it, {anew} and send that"))
    }
}

pub(crate) fn stored(inventory: &Inventory<'_>, cid: &Cid) -> Result<Value> {
    let path = path_of(cid);
    let bytes = inventory.snapshot.get(&path)?.and_then(|file| file.read(MAX_BYTES).ok());
    let value =
        bytes.filter(|it| Cid::of(it) == *cid).and_then(|it| canonical::parse_json(&it).ok());
    value.ok_or_else(|| {
        let message = format!("the item gives other documents, and {path} is missing or altered");
        Error::new(Code::AnchorDrift, message)
            .with_remedy("restore the file from git or IPFS, or anchor the item again")
    })
}

/// Deletes the files of a former anchor that no anchor of `lock` names.
pub(crate) fn prune(project: &Project, former: &Anchor, lock: &Lock) {
    for (_, cid) in former.metadata() {
        let is_named = lock.anchors.values().any(|it| [&it.manifest, &it.bom].contains(&cid));
        let file = project.folder().join(path_of(cid));
        if !is_named && file.parent().is_some_and(|folder| !folder.is_symlink()) {
            let _ = fs::remove_file(file);
        }
    }
}
