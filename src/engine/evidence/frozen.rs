//! Reads what `freeze` stored under `.trust/`, and holds the lock's claims against it.

use serde_json::Value as Json;

use super::{File, read_root};
use crate::content::Snapshot;
use crate::engine::project::Project;
use crate::installers::tree::Tree;
use crate::lock::{Lock, Package, Provenance, Tools};
use crate::mcp::Definitions;
use crate::model::digest::ContentHash;
use crate::model::package::integrity::Integrity;
use crate::scan::launch::Manager;
use crate::signing::{Bundle, Root};

/// The statements that say where a package was built.
const PREDICATES: [&str; 2] = ["slsa.dev/provenance/", "/attestations/publish/"];

pub(super) fn named_by(lock: &Lock) -> impl Iterator<Item = File> {
    let of_packages = lock.packages.values().flat_map(|it| {
        [it.tree.map(File::Tree), it.provenance.as_ref().map(|it| File::Document(it.bundles))]
    });
    of_packages.flatten().chain(lock.tools.values().map(|it| File::Document(it.definitions)))
}

/// A tree that is all that the lock says of it.
#[derive(Clone)]
pub struct StoredTree {
    pub manager: Manager,
    pub tree: Tree,
    pub bytes: Vec<u8>,
}

/// `None` if the lock names none.
pub fn tree(snapshot: &Snapshot, purl: &str, held: &Package) -> Result<Option<StoredTree>, String> {
    let (Some(digest), Some((manager, _))) = (held.tree, Manager::of_purl(purl)) else {
        return Ok(None);
    };
    let bytes = File::Tree(digest).read(snapshot).map_err(|it| it.message)?;
    let tree = Tree::parse(manager, &bytes)
        .map_err(|why| format!("the stored tree of {purl} is refused: {why}"))?;
    let wrong = match () {
        () if !tree.holds(purl, &held.integrity) => "integrity",
        () if tree.dependencies(purl) != held.dependencies => "dependencies",
        () if tree.scripts() != held.scripts => "scripts",
        () if !held.allowed_scripts.is_subset(&held.scripts) => "allow-scripts",
        () => return Ok(Some(StoredTree { manager, tree, bytes })),
    };
    Err(format!("the lock's `{wrong}` for {purl} is not what its stored tree has"))
}

pub fn tools(snapshot: &Snapshot, held: &Tools) -> Result<Definitions, String> {
    let bytes = File::Document(held.definitions).read(snapshot).map_err(|it| it.message)?;
    Definitions::parse(&bytes).map_err(|why| format!("its stored tools are refused: {why}"))
}

/// Whether a statement of this type says where a package was built.
pub fn is_provenance(predicate_type: &str) -> bool {
    PREDICATES.iter().any(|it| predicate_type.contains(it))
}

/// Where every file of a release was built. `bundles` is a JSON list, with one for each file.
pub fn prove(root: &Root, bundles: &[u8], integrity: &Integrity) -> Result<Provenance, String> {
    let list: Vec<Json> = serde_json::from_slice(bundles).map_err(|_| "it is not a JSON list")?;
    let digests = Vec::from_iter(integrity.digests());
    if list.len() != digests.len() {
        return Err("it is not for each of the package's files".to_owned());
    }
    let mut found: Option<Provenance> = None;
    for (bundle, digest) in list.iter().zip(digests) {
        let signer = Bundle::parse(bundle.to_string().as_bytes())
            .and_then(|it| it.unjudged_author_of(root, &digest))
            .map_err(|refusal| refusal.to_string())?;
        if !predicate_type(bundle).is_some_and(|it| is_provenance(&it)) {
            return Err("its statement is not one of provenance".to_owned());
        }
        let source = Provenance {
            repository: signer.repository.unwrap_or(signer.profile.subject),
            repository_id: signer.profile.repository_id,
            bundles: ContentHash::of(bundles),
        };
        if !found.get_or_insert_with(|| source.clone()).is_from_same_source(&source) {
            return Err("the package's files were built in different repositories".to_owned());
        }
    }
    found.ok_or_else(|| "it is empty".to_owned())
}

pub fn predicate_type(bundle: &Json) -> Option<String> {
    let payload = crate::util::base64::from_base64(bundle["dsseEnvelope"]["payload"].as_str()?)?;
    Some(serde_json::from_slice::<Json>(&payload).ok()?["predicateType"].as_str()?.to_owned())
}

/// Fails unless the stored bundles prove the repository that the lock names.
pub fn check_provenance(
    project: &Project,
    snapshot: &Snapshot,
    lock: &Lock,
    purl: &str,
) -> Result<(), String> {
    let Some((held, claim)) =
        lock.packages.get(purl).and_then(|it| Some((it, it.provenance.as_ref()?)))
    else {
        return Ok(());
    };
    let bundles = File::Document(claim.bundles).read(snapshot).map_err(|it| it.message)?;
    let root = lock.policy.root.map(|it| it.digest);
    root.map(|it| File::Root(it).read(snapshot)).transpose().map_err(|it| it.message)?;
    let inputs =
        format!("provenance {claim:?} {} {root:?} {}", held.integrity, crate::signing::BUNDLED_ON);
    let proof = project.cache.memoised(&inputs, || {
        let root = read_root(snapshot, root).map_err(|it| it.message)?;
        let found = prove(&root, &bundles, &held.integrity)?;
        (found == *claim).then_some(()).ok_or(format!("it was built in {}", found.repository))
    });
    proof.map_err(|why| {
        format!("the provenance that the lock claims for {purl} does not hold: {why}")
    })
}
