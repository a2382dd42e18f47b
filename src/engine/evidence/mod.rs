//! The files under `.trust/`: each named by its SHA-256, and proof of a tier without a network.

pub mod audit_proof;
pub mod frozen;
pub mod identity;
pub mod provenance;
pub mod root;
pub mod signatory;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::sync::OnceLock;

use rayon::prelude::*;

use crate::content::{Shape, Snapshot, disk};
use crate::engine::project::Project;
use crate::gate::Costly;
use crate::gate::Observation;
use crate::lock::{Audit, Item, Lock, Material, Origin, Profile, Revocation};
use crate::moat::evidence::{self, Proof};
use crate::moat::{self, Manifest};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::model::item::Tier;
use crate::model::item_id::ItemId;
use crate::model::report::Finding;
use crate::signing::{Bundle, Root, Signer};

pub const FOLDER: &str = ".trust";
/// Signed bytes must reach every clone as they are.
const RULE_FILES: [(&str, &str); 2] =
    [(".gitattributes", "* -text -filter -ident -working-tree-encoding\n"), (".gitignore", "!*\n")];
pub const MAX_BYTES: u64 = 32 << 20;

/// Signed files have no text extension, so that their content hash is their plain SHA-256.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum File {
    Manifest(ContentHash),
    Bundle(ContentHash),
    Root(ContentHash),
    Bom(ContentHash),
    /// JSON that an audit or an item names.
    Document(ContentHash),
    Report(ContentHash),
    /// A package manager's own lock.
    Tree(ContentHash),
    /// A detached signature, named by the content hash that it signs.
    Detached(ContentHash),
}

impl File {
    pub fn digest(self) -> ContentHash {
        let (Self::Manifest(digest)
        | Self::Bundle(digest)
        | Self::Root(digest)
        | Self::Bom(digest)
        | Self::Document(digest)
        | Self::Report(digest)
        | Self::Tree(digest)
        | Self::Detached(digest)) = self;
        digest
    }

    pub fn path(self) -> String {
        let extension = match self {
            Self::Manifest(_) => "manifest",
            Self::Bundle(_) => "sigstore",
            Self::Root(_) => "root",
            Self::Bom(_) => "cdx.json",
            Self::Document(_) => "json",
            Self::Report(_) => "report",
            Self::Tree(_) => "tree",
            Self::Detached(_) => "sig",
        };
        format!("{FOLDER}/{}.{extension}", self.digest().hex())
    }

    fn fault(self, why: &str) -> Error {
        Error::new(
            if matches!(self, Self::Root(_)) { Code::Moat007 } else { Code::Moat004 },
            format!("{} {why}", self.path()),
        )
        .with_remedy("commit .trust with the lock; restore the file from git, or run `git trust sync --update`")
    }

    fn node(self, snapshot: &Snapshot) -> Result<&crate::content::Node> {
        snapshot
            .get(&self.path())?
            .filter(|node| node.shape == Shape::File)
            .ok_or_else(|| self.fault("is missing"))
    }

    fn check(self, found: ContentHash) -> Result<()> {
        if found == self.digest() {
            Ok(())
        } else {
            Err(self.fault("does not have the digest that names it"))
        }
    }

    pub fn read(self, snapshot: &Snapshot) -> Result<Vec<u8>> {
        let bytes = self.node(snapshot)?.read(MAX_BYTES)?;
        self.check(ContentHash::of(&bytes)).map(|()| bytes)
    }
}

pub fn read_root(snapshot: &Snapshot, digest: Option<ContentHash>) -> Result<Root> {
    let bytes = digest.map_or_else(
        || Ok(Root::bundled_json().into()),
        |digest| File::Root(digest).read(snapshot),
    )?;
    Root::parse(&bytes).map_err(|why| {
        Error::new(Code::Moat007, format!("the trusted root cannot be loaded: {why}"))
            .with_remedy("run `git trust root update`")
    })
}

pub fn write(project: &Project, files: &[(File, Vec<u8>)]) -> Result<()> {
    files.iter().try_for_each(|(file, bytes)| write_at(project, &file.path(), bytes))
}

/// `path` is that of a file right under `.trust/`.
pub fn write_at(project: &Project, path: &str, bytes: &[u8]) -> Result<()> {
    let folder = project.folder().join(FOLDER);
    if folder.is_symlink() {
        return Err(Error::write(&folder, "it is a link"));
    }
    fs::create_dir_all(&folder).map_err(|cause| Error::write(&folder, cause))?;
    for (name, rules) in
        RULE_FILES.iter().filter(|(name, _)| folder.join(name).symlink_metadata().is_err())
    {
        disk::replace(&folder.join(name), rules.as_bytes(), None)?;
    }
    disk::replace(&project.folder().join(path), bytes, None)
}

/// Deletes the files that `old` named and `new` does not.
pub fn prune(project: &Project, old: &Lock, new: &Lock) {
    if !project.folder().join(FOLDER).is_symlink() {
        // It may be the only copy, so a signature stays for as long as its item does.
        let forgotten = old.items.iter().filter(|(id, item)| {
            !new.items.contains_key(*id)
                && project.folder().join(ItemId::parse(id, item.kind).path()).exists()
        });
        let mut kept = named_by(new);
        kept.extend(forgotten.map(|(_, item)| File::Detached(item.pin.content)));
        named_by(old)
            .difference(&kept)
            .for_each(|file| _ = fs::remove_file(project.folder().join(file.path())));
    }
}

/// Fails a commit that would have the lock name files which stay behind, as under `git commit -a`.
pub fn left_unstaged(
    project: &Project,
    staged: &Snapshot,
    old: &Lock,
    new: &Lock,
) -> Option<Finding> {
    let is_left =
        |file: &&File| file.node(staged).is_err() && project.folder().join(file.path()).is_file();
    let path = named_by(new).difference(&named_by(old)).find(is_left)?.path();
    let mut finding =
        Finding::new(Code::Moat004, &path, format!("the lock names {path}, which is not staged"));
    finding.suggest("stage it", format!("git add -- {}", project.word(FOLDER)));
    Some(finding)
}

pub fn of_audit(audit: &Audit) -> impl Iterator<Item = File> + use<> {
    let sealed = audit
        .seal
        .map(|it| [File::Bundle(it.bundle), File::Document(it.manifest), File::Document(it.bom)]);
    sealed.into_iter().flatten().chain([File::Report(audit.record.report)])
}

fn named_by(lock: &Lock) -> BTreeSet<File> {
    let roots = lock
        .registries
        .values()
        .filter_map(|registry| registry.trusted_root)
        .chain(lock.keys.values().filter_map(|key| match key.material {
            Material::Keyless(_, root) => root,
            _ => None,
        }))
        .chain(lock.reviewers.values().filter_map(|it| it.root))
        .chain(lock.policy.root.map(|root| root.digest));
    let signed = lock.items.values().filter(|item| item.signed_by.is_some());
    let of_items = lock
        .items
        .values()
        .filter_map(|item| item.origin())
        .flat_map(|origin| files_of(lock, origin));
    roots
        .map(File::Root)
        .chain(of_items)
        .chain(frozen::named_by(lock))
        .chain(lock.audits.values().flat_map(of_audit))
        .chain(
            lock.snapshots
                .keys()
                .copied()
                .chain(lock.items.values().filter_map(|it| it.provenance))
                .map(File::Document),
        )
        .chain(lock.items.values().filter_map(|item| item.bom.map(File::Bom)))
        .chain(signed.map(|item| File::Detached(item.pin.content)))
        .collect()
}

/// `None` stands for the bundled root.
fn root_of(lock: &Lock, origin: &Origin) -> Option<ContentHash> {
    origin
        .evidence
        .trusted_root
        .or_else(|| lock.registries.get(&origin.registry)?.trusted_root)
        .or(lock.policy.root.map(|root| root.digest))
}

fn files_of(lock: &Lock, origin: &Origin) -> Vec<File> {
    let evidence = &origin.evidence;
    let bundles = [evidence.manifest_bundle, evidence.registry_bundle, evidence.publisher_bundle]
        .into_iter()
        .flatten()
        .map(File::Bundle);
    evidence
        .manifest
        .map(File::Manifest)
        .into_iter()
        .chain(bundles)
        .chain(evidence.manifest.and(root_of(lock, origin)).map(File::Root))
        .collect()
}

/// A manifest, its bundle and the root.
type Signing = (Option<ContentHash>, Option<ContentHash>, Option<ContentHash>);

/// What several items share is read and verified once.
struct Prover<'a> {
    project: &'a Project,
    snapshot: &'a Snapshot,
    lock: &'a Lock,
    files: BTreeMap<File, Result<()>>,
    roots: BTreeMap<Option<ContentHash>, OnceLock<Result<Root>>>,
    manifests: BTreeMap<Signing, OnceLock<Result<(Manifest, Signer)>>>,
}

/// Sets the proof of each observation whose entry names a registry.
pub fn prove_all(
    project: &Project,
    snapshot: &Snapshot,
    lock: &Lock,
    observations: &mut [Observation],
) {
    let claim =
        |seen: &Observation| lock.items.get(&seen.id).and_then(|item| Some((item, item.origin()?)));
    let origins: Vec<_> = observations.iter().filter_map(claim).map(|(_, origin)| origin).collect();
    let files: BTreeSet<_> = origins.iter().flat_map(|origin| files_of(lock, origin)).collect();
    let measurer = project.measurer(lock);
    let prover = Prover {
        project,
        snapshot,
        lock,
        files: files
            .into_par_iter()
            .map(|file| {
                (
                    file,
                    file.node(snapshot)
                        .and_then(|node| file.check(measurer.measure(node)?.pin.content)),
                )
            })
            .collect(),
        roots: origins.iter().map(|origin| (root_of(lock, origin), OnceLock::new())).collect(),
        manifests: origins.iter().map(|origin| (signing(lock, origin), OnceLock::new())).collect(),
    };
    observations.par_iter_mut().for_each(|seen| {
        let proof = claim(seen)
            .map(|(item, origin)| prover.prove(seen, item, origin).map(|()| origin.tier));
        seen.proof = Costly::Known(proof);
    });
}

fn signing(lock: &Lock, origin: &Origin) -> Signing {
    (origin.evidence.manifest, origin.evidence.manifest_bundle, root_of(lock, origin))
}

fn unfounded(why: impl Into<String>) -> Error {
    Error::new(Code::TierMismatch, why)
}

impl Prover<'_> {
    fn prove(&self, seen: &Observation, item: &Item, origin: &Origin) -> Result<()> {
        let registry =
            self.lock.registries.get(&origin.registry).ok_or_else(|| {
                unfounded(format!("the lock has no registry {}", origin.registry))
            })?;
        let Some(profile) = origin.former.as_ref().or(registry.profile.as_ref()) else {
            let claims_nothing = origin.tier == Tier::Unsigned && origin.publisher.is_none();
            return if claims_nothing {
                Ok(())
            } else {
                Err(unfounded("its registry is unsigned"))
            };
        };
        files_of(self.lock, origin).iter().try_for_each(|file| self.files[file].clone())?;
        let root = root_of(self.lock, origin)
            .map_or_else(|| crate::signing::BUNDLED_ON.to_string(), |digest| digest.hex());
        let is_as_pinned = seen.pin() == Some(&item.pin);
        let blocks = self.lock.revoked.get(&item.pin.content).map(Revocation::blocks);
        let inputs =
            format!("tier {:?} {is_as_pinned} {blocks:?} {origin:?} {profile:?} {root}", item.pin);
        self.project.cache.memoised(&inputs, || {
            let objection = self
                .snapshot
                .get(&seen.id)
                .ok()
                .flatten()
                .filter(|_| is_as_pinned)
                .and_then(moat::uncovered);
            objection.map_or_else(|| self.derive(item, origin, profile), |why| Err(unfounded(why)))
        })
    }

    fn derive(&self, item: &Item, origin: &Origin, profile: &Profile) -> Result<()> {
        let key @ (Some(manifest), Some(bundle), root) = signing(self.lock, origin) else {
            return Err(unfounded("the lock names no signed manifest for it"));
        };
        let root = self.roots[&root]
            .get_or_init(|| read_root(self.snapshot, root))
            .as_ref()
            .map_err(Clone::clone)?;
        let signed = self.manifests[&key].get_or_init(|| {
            signed_manifest(
                root,
                &File::Manifest(manifest).read(self.snapshot)?,
                &File::Bundle(bundle).read(self.snapshot)?,
            )
        });
        let (manifest, signer) = signed.as_ref().map_err(Clone::clone)?;
        evidence::require(profile, signer, "the manifest")?;
        let entry =
            manifest.entry(&origin.entry).filter(|entry| entry.hash() == Some(item.pin.content));
        let entry = entry.ok_or_else(|| {
            unfounded(format!("the manifest does not list {} with the pinned hash", origin.entry))
        })?;

        let held = self.lock.revoked.get(&item.pin.content);
        let withdrawals =
            manifest.revocations.iter().filter(|it| it.hash() == Some(item.pin.content));
        if let Some(revocation) = withdrawals
            .map(|it| it.to_revocation(&origin.registry))
            .filter(|it| it.outweighs(held))
            .max_by_key(Revocation::blocks)
        {
            let code = if revocation.blocks() { Code::Revoked } else { Code::PublisherRevocation };
            return Err(Error::new(
                code,
                format!("its own manifest revokes it: {}", revocation.reason),
            )
            .with_remedy("run `git trust sync`, and remove the item"));
        }

        let read = |digest: Option<ContentHash>| {
            digest.map(|digest| File::Bundle(digest).read(self.snapshot)).transpose()
        };
        let Proof { tier, publisher } = evidence::prove(
            root,
            profile,
            entry,
            read(origin.evidence.registry_bundle)?.as_deref(),
            read(origin.evidence.publisher_bundle)?.as_deref(),
        )?;
        match () {
            () if tier != origin.tier => Err(unfounded(format!(
                "the lock says {}, and the evidence proves {tier}",
                origin.tier
            ))),
            () if origin.manifest_date != Some(manifest.updated_at) => {
                Err(unfounded("the lock's `manifest-date` for it is not its manifest's"))
            }
            () if publisher != origin.publisher || entry.private_repo != origin.is_private => {
                Err(unfounded("the lock's `publisher` or `private` is not what the evidence says"))
            }
            () => Ok(()),
        }
    }
}

/// The manifest and whoever signed it. The caller judges the signer.
pub fn signed_manifest(root: &Root, manifest: &[u8], bundle: &[u8]) -> Result<(Manifest, Signer)> {
    let signer = Bundle::parse(bundle).and_then(|bundle| bundle.unjudged_signer(root, manifest));
    let signer = signer.map_err(|refusal| {
        Error::new(Code::Moat004, format!("the manifest's signature does not verify: {refusal}"))
    })?;
    Ok((parse_manifest(manifest)?, signer))
}

pub fn parse_manifest(bytes: &[u8]) -> Result<Manifest> {
    Manifest::parse(bytes)
        .map_err(|why| Error::new(Code::Moat004, format!("the manifest is malformed: {why}")))
}
