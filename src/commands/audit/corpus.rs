//! The attestation over all items, which shows that none was left out.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::audit::Failure;
use crate::audit::lifetime::{ASSIGNMENT_MONTHS, months_after};
use crate::audit::statement::{self, CORPUS};
use crate::content::Target;
use crate::content::disk::{self, read_file};
use crate::engine::evidence::audit_proof::Prover;
use crate::engine::evidence::signatory::Signatory;
use crate::engine::observe::bom::shared_items;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::{Needs, observe};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::project::Project;
use crate::gate::audit::tier_now;
use crate::lock::{Lock, ReviewerTier};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::model::report::Finding;
use crate::scan;
use crate::syntax::canonical;
use crate::util::text;

#[derive(Serialize, Deserialize)]
struct Corpus {
    discovered: usize,
    processed: usize,
    skipped: Vec<Skipped>,
    manifest_digests: BTreeMap<String, String>,
    /// Unlike a manifest, these stay the same under a newer scanner.
    #[serde(default)]
    artifact_digests: BTreeMap<String, String>,
    /// Git's ids, which see the modes and names that those do not.
    #[serde(default)]
    artifact_objects: BTreeMap<String, String>,
}

#[derive(Serialize, Deserialize)]
struct Skipped {
    skill: String,
    reason: String,
}

impl Corpus {
    fn of(inventory: &Inventory<'_>, lock: &Lock) -> Result<Self> {
        if let Some(fault) =
            inventory.discovery.faults.iter().find(|it| !it.is_incidental && !it.is_personal)
        {
            return Err(fault.error.clone());
        }
        let digest = |item| {
            ContentHash::of(&canonical::to_bytes(&canonical::normalised(scan::manifest(item))))
                .to_string()
        };
        let scans = shared_items(inventory, lock)?;
        let mut seen = observe(inventory, lock, inventory.ids(lock), Needs::BASIC)?;
        seen.retain(|it| !it.is_personal || lock.items.contains_key(&it.id));
        let manifest_digests =
            BTreeMap::from_iter(scans.iter().map(|it| (it.path.clone(), digest(it))));
        let skipped = seen.iter().filter(|it| !manifest_digests.contains_key(&it.id));
        let reason = |is_there| if is_there { "link" } else { "missing" }.to_owned();
        Ok(Self {
            discovered: seen.len(),
            processed: manifest_digests.len(),
            skipped: skipped
                .map(|it| Skipped { skill: it.id.clone(), reason: reason(it.pin().is_some()) })
                .collect(),
            artifact_digests: seen
                .iter()
                .filter_map(|it| Some((it.id.clone(), it.pin()?.content.to_string())))
                .collect(),
            artifact_objects: seen
                .iter()
                .filter_map(|it| Some((it.id.clone(), it.pin()?.object.to_string())))
                .collect(),
            manifest_digests,
        })
    }

    fn ids(&self) -> BTreeSet<&String> {
        self.manifest_digests.keys().chain(self.skipped.iter().map(|it| &it.skill)).collect()
    }

    /// How the items that are here differ from those that `self` attests.
    fn differences(&self, here: &Self) -> Vec<Finding> {
        let (attested, present) = (self.ids(), here.ids());
        let each = attested.union(&present).filter_map(|id| {
            let is_other = match self.artifact_digests.get(*id) {
                Some(digest) => here.artifact_digests.get(*id) != Some(digest),
                None => self.manifest_digests.get(*id) != here.manifest_digests.get(*id),
            };
            // Ids of two object formats say nothing of each other.
            let objects = self.artifact_objects.get(*id).zip(here.artifact_objects.get(*id));
            let is_other = is_other
                || objects.is_some_and(|(then, now)| then.len() == now.len() && then != now);
            let is_passed_over =
                here.manifest_digests.contains_key(*id) && !self.manifest_digests.contains_key(*id);
            let what = match () {
                () if !attested.contains(id) || is_passed_over => "is omitted from the attestation",
                () if !present.contains(id) => "is in the attestation, and not here",
                () if is_other => "is not as the attestation has it",
                () => return None,
            };
            Some(Finding::new(Code::CorpusMismatch, id, format!("{id} {what}")).about(id))
        });
        each.collect()
    }
}

pub fn sign(
    directory: &Path,
    file: &Path,
    signatory: &Signatory,
    host: &dyn Host,
) -> Result<Outcome> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let (lock, snapshot) = (project.lock_file()?.lock, project.snapshot(&Target::WorkTree)?);
    let corpus = Corpus::of(&Inventory::of(&project, &snapshot), &lock)?;
    let mut predicate = json!(corpus);
    predicate["generated_at"] = format!("{:.0}", host.now()).into();
    let subject = ContentHash::of(&canonical::to_bytes(&predicate["manifest_digests"]));
    let bundle = signatory.seal(
        &project,
        &snapshot,
        &statement::wrap("corpus", subject, CORPUS, predicate),
        subject,
        host,
    )?;
    let (_, name) = read(&Prover::new(&project, &snapshot, &lock), &bundle)?;
    disk::replace(&directory.join(file), &bundle, None)?;
    let mut outcome = Outcome::default();
    outcome.did(
        "signed",
        file.display(),
        format_args!("{}, as {name}", text::counted(corpus.discovered, "item")),
    );
    Ok(outcome)
}

/// What it attests, and the reviewer who signed it.
fn read(prover: &Prover<'_>, bundle: &[u8]) -> Result<(Corpus, String)> {
    let stages = || {
        let opened = prover.open(bundle)?;
        let predicate =
            statement::predicate_of(&opened.statement, CORPUS).map_err(Failure::predicate)?;
        let corpus = Corpus::deserialize(predicate).map_err(Failure::predicate)?;
        if (corpus.processed, corpus.discovered)
            != (corpus.manifest_digests.len(), corpus.ids().len())
        {
            return Err(Failure::predicate("its counts are not those of its lists"));
        }
        let holds = |(tier, since)| {
            tier != ReviewerTier::Unverified
                && prover.project.now <= months_after(since, ASSIGNMENT_MONTHS)
        };
        let mut reviewers = prover
            .lock
            .reviewers
            .iter()
            .filter(|(_, it)| tier_now(&it.credential, prover.lock).is_some_and(holds));
        let signer = reviewers.find(|(_, it)| prover.has_signed(&it.credential, &opened));
        signer
            .map(|(name, _)| (corpus, name.clone()))
            .ok_or_else(|| Failure::signer(format!("{} is not a current reviewer", opened.who())))
    };
    stages().map_err(|it| {
        Error::new(it.code, format!("the corpus attestation {it}"))
            .with_remedy("have one of the lock's reviewers sign it")
    })
}

pub fn verify(directory: &Path, file: &Path) -> Result<Outcome> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let (lock, snapshot) = (project.lock_file()?.lock, project.snapshot(&Target::WorkTree)?);
    let (attested, name) =
        read(&Prover::new(&project, &snapshot, &lock), &read_file(file, Code::Usage)?)?;
    let findings = attested.differences(&Corpus::of(&Inventory::of(&project, &snapshot), &lock)?);
    let mut outcome = Outcome { findings, ..Outcome::default() };
    if outcome.findings.is_empty() {
        outcome.did(
            "verified",
            file.display(),
            format_args!("{}, as {name} attests", text::counted(attested.discovered, "item")),
        );
    }
    Ok(outcome)
}
