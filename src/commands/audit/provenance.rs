//! Evidence for an item's source: its commit, who signed that, and SLSA provenance.

use std::path::Path;

use crate::content::Target;
use crate::content::disk::read_file;
use crate::engine::evidence::audit_proof::Prover;
use crate::engine::evidence::provenance::{Stored, builder, sign, steps};
use crate::engine::evidence::{self, File};
use crate::engine::observe::inventory::{self, Inventory};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::sources::item_files;
use crate::engine::sources::upstreams::Upstreams;
use crate::engine::write::transaction::Transaction;
use crate::lock::{Item, Source};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::util::base64::to_base64;

fn gather(
    project: &crate::engine::project::Project,
    source: &Source,
    host: &dyn Host,
) -> Result<Stored> {
    let commit = source.commit.to_string();
    let upstreams = Upstreams::fetch(project, host, &[(&source.url, commit.clone())]);
    let fetched = upstreams
        .get(&source.url)
        .ok_or_else(|| Error::new(Code::RemoteFailed, "nothing was fetched"))?
        .as_ref()
        .map_err(Clone::clone)?;
    let (snapshot, _) = item_files::upstream_at(fetched, &source.url, &commit)?;
    let (mut folder, mut trees) = (Some(&snapshot.root), Vec::new());
    for name in steps(source) {
        trees.extend(
            folder
                .and_then(|it| it.tree_id())
                .map(|id| fetched.store.tree(id))
                .transpose()?
                .as_deref()
                .map(to_base64),
        );
        folder = folder.map(|it| it.child(name)).transpose()?.flatten();
    }
    Ok(Stored { commit: to_base64(&fetched.store.commit(source.commit)?), trees, slsa: None })
}

pub fn record(
    directory: &Path,
    typed: &str,
    slsa: Option<&Path>,
    host: &dyn Host,
) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (project, held) = (&transaction.project, &transaction.file.lock);
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let id = inventory::resolve(&Inventory::of(project, &snapshot), &transaction.file, typed)?;
    let vendored =
        held.items.get(&id).and_then(|it| Some((it, it.source().filter(|it| !it.patched)?)));
    let (item, source) = vendored.ok_or_else(|| {
        Error::usage(
            format!("{id} is not as a commit of some source has it"),
            "vendor it with `git trust add`",
        )
    })?;
    let (mut prover, slsa) = (
        Prover::new(project, &snapshot, held),
        slsa.map(|it| read_file(it, Code::Usage)).transpose()?,
    );
    if let Some(file) = &slsa {
        builder(&prover, &id, file, item, source).map_err(|why| {
            Error::new(Code::SignatureInvalid, format!("the SLSA provenance does not hold: {why}"))
                .with_remedy("`git trust key add` pins the identity of the build")
        })?;
    }
    let stored = Stored { slsa: slsa.as_deref().map(to_base64), ..gather(project, source, host)? };
    stored
        .commit(item, source)
        .ok_or_else(|| crate::engine::sources::upstreams::source_mismatch(&id, source))?;
    let bytes = serde_json::to_vec(&stored).unwrap_or_default();
    let (item, mut outcome) =
        (Item { provenance: Some(ContentHash::of(&bytes)), ..item.clone() }, Outcome::default());
    evidence::write(project, &[(File::Document(ContentHash::of(&bytes)), bytes.clone())])?;
    prover.at_hand.insert(ContentHash::of(&bytes), bytes);
    if let Some(found) = sign(&prover, &id, &item) {
        outcome.did(
            "recorded",
            &id,
            format_args!("source_provenance {}: {}", found.score, found.why),
        );
    }
    transaction.edit(|lock| _ = lock.items.insert(id, item)).map(|()| outcome)
}
