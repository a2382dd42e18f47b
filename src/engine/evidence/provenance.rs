//! Checks the stored evidence for an item's source: its commit, who signed that, and SLSA provenance.

use gix::objs::{CommitRefIter, Kind as ObjectKind, TreeRefIter};
use serde::{Deserialize, Serialize};

use super::File;
use super::audit_proof::Prover;
use crate::audit::statement;
use crate::lock::{Item, Key, KeyStatus, Material, Source};
use crate::moat::{self, Likeness};
use crate::model::digest::ObjectId;
use crate::model::error::Result;
use crate::scan::{HIGHEST, Sign};
use crate::signing::oms::Envelope;
use crate::signing::ssh;
use crate::syntax::canonical;
use crate::util::base64::from_base64;

pub const SLSA: &str = "https://slsa.dev/provenance/v1";

/// All in base64.
#[derive(Serialize, Deserialize)]
pub struct Stored {
    pub commit: String,
    /// From the commit's tree down to the item.
    pub trees: Vec<String>,
    pub slsa: Option<String>,
}

impl Stored {
    /// The locked commit, if it holds the pinned object at the item's path.
    pub fn commit(&self, item: &Item, source: &Source) -> Option<Vec<u8>> {
        let (commit, hash) =
            (object(&self.commit, ObjectKind::Commit, source.commit)?, source.commit.kind());
        let mut id = CommitRefIter::from_bytes(&commit, hash).tree_id().ok()?;
        for (at, name) in steps(source).enumerate() {
            id = entry(&object(self.trees.get(at)?, ObjectKind::Tree, id)?, hash, name)?;
        }
        (id == item.pin.object).then_some(commit)
    }
}

/// The bytes of the object `id`, if `text` holds them.
fn object(text: &str, kind: ObjectKind, id: ObjectId) -> Option<Vec<u8>> {
    from_base64(text)
        .filter(|bytes| gix::objs::compute_hash(id.kind(), kind, bytes).is_ok_and(|it| it == id))
}

fn entry(tree: &[u8], hash: gix::hash::Kind, name: &str) -> Option<ObjectId> {
    TreeRefIter::from_bytes(tree, hash)
        .map_while(|it| it.ok())
        .find(|it| it.filename == name)
        .map(|it| it.oid.to_owned())
}

pub fn steps(source: &Source) -> impl Iterator<Item = &str> {
    source.path.split('/').filter(|it| !it.is_empty())
}

fn keys_for<'a>(prover: &Prover<'a>, id: &'a str) -> impl Iterator<Item = (&'a String, &'a Key)> {
    let (lock, now) = (prover.lock, prover.project.now);
    lock.keys.iter().filter(move |(_, it)| {
        it.may_sign(id, id)
            && it.status(now) == KeyStatus::Active
            && lock.key_revocation(&it.material).is_none()
    })
}

fn committer<'a>(
    prover: &Prover<'a>,
    id: &'a str,
    commit: &[u8],
    source: &Source,
) -> Result<&'a String, &'static str> {
    let (signature, signed) = CommitRefIter::signature(commit, source.commit.kind())
        .ok()
        .flatten()
        .ok_or("its commit is not signed")?;
    let is_by = |key: &Key| matches!(&key.material, Material::PublicKey(der) if ssh::has_signed_commit(der, &signed.to_bstring(), &signature));
    let signer = keys_for(prover, id).find(|(_, key)| is_by(key));
    signer
        .map(|(name, _)| name)
        .ok_or("its commit has no SSH signature by an Ed25519 key of the lock")
}

/// The key that built the pinned bytes from the locked commit. The signer writes the predicate, so
/// the certificate must name that commit too.
pub fn builder<'a>(
    prover: &Prover<'a>,
    id: &'a str,
    file: &[u8],
    item: &Item,
    source: &Source,
) -> Result<&'a String, String> {
    let statement = canonical::parse_json(&Envelope::parse(file)?.payload)?;
    let (predicate, commit) =
        (statement::predicate_of(&statement, SLSA)?, source.commit.to_string());
    let mut used =
        predicate["buildDefinition"]["resolvedDependencies"].as_array().into_iter().flatten();
    if statement::subject_of(&statement) != Some(item.pin.content)
        || !used.any(|it| it["digest"]["gitCommit"] == commit)
    {
        return Err("it is not about the item's content hash and commit".to_owned());
    }
    let has_built = |key: &Key| {
        let Material::Keyless(who, root) = &key.material else { return false };
        let signer = prover.signer_under(
            root.or(prover.lock.policy.root.map(|it| it.digest)),
            file,
            item.pin.content,
        );
        signer.is_ok_and(|it| {
            matches!(moat::compare(who, &it), Likeness::Same | Likeness::Renamed)
                && it.commit.as_ref() == Some(&commit)
        })
    };
    let signer = keys_for(prover, id).find(|(_, key)| has_built(key));
    signer
        .map(|(name, _)| name)
        .ok_or("no keyless key of the lock signed it in a run at that commit".to_owned())
}

/// `None` if the item has no source on record.
pub(crate) fn sign(prover: &Prover<'_>, id: &str, item: &Item) -> Option<Sign> {
    let Some(source) = item.source() else {
        return item
            .installer()
            .map(|it| Sign::new(1, HIGHEST, format!("{} names its source", it.installer)));
    };
    if source.patched || item.origin().is_some_and(|it| it.is_private) {
        return Some(Sign::new(0, HIGHEST, "its source is private, or it was edited here"));
    }
    let stored = item.provenance.and_then(|it| {
        serde_json::from_slice::<Stored>(&prover.read(File::Document(it)).ok()?).ok()
    });
    let Some((commit, stored)) = stored.and_then(|it| Some((it.commit(item, source)?, it))) else {
        return Some(Sign::new(
            1,
            HIGHEST,
            "its source is on record; `git trust audit provenance` looks for more",
        ));
    };
    let slsa = stored.slsa.as_deref().and_then(from_base64);
    let built = slsa.and_then(|file| builder(prover, id, &file, item, source).ok());
    Some(match (committer(prover, id, &commit, source), built) {
        (Ok(key), Some(by)) => {
            Sign::new(3, HIGHEST, format!("{key} signed its commit, and {by} built it from that"))
        }
        (Ok(key), None) => Sign::new(2, HIGHEST, format!("{key} signed its commit")),
        (Err(why), Some(by)) => {
            Sign::new(1, HIGHEST, format!("{by} built it from its commit, but {why}"))
        }
        (Err(why), None) => Sign::new(1, HIGHEST, why),
    })
}
