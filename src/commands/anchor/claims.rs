//! `anchor request` and `respond`. A score is always the result of a check, and never typed in.

use std::path::Path;

use super::documents::{self, Documents, Drift};
use super::node::{self, Companion, Sender};
use super::verify::compare;
use crate::anchor::Wallet;
use crate::anchor::validation::{Claim, FAILS, HOLDS, Request, Validations};
use crate::bom;
use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::outcome::{Host, Outcome};
use crate::engine::project::Project;
use crate::engine::verdict;
use crate::gate::Terms;
use crate::lock::{Anchor, Lock, LockFile};
use crate::model::chain::identity::Agent;
use crate::model::chain::values::Address;
use crate::model::error::{Error, Result};
use crate::model::item::Tier;
use crate::model::report::{Severity, Signature};
use crate::util::text;

/// Who the lock says signed an item: a key's fingerprint, or else its registry's Sigstore identity.
fn claimed_signer(lock: &Lock, id: &str) -> Option<String> {
    let item = lock.items.get(id)?;
    if let Some(signed) = &item.signed_by {
        return Some(lock.keys.get(&signed.signer)?.material.fingerprint().to_string());
    }
    let origin = item.origin().filter(|it| it.tier >= Tier::Signed)?;
    let who = origin.former.as_ref().or(lock.registries.get(&origin.registry)?.profile.as_ref())?;
    Some(format!("{} {}", who.issuer, who.subject))
}

/// An item with its anchor, as claims are made of it.
pub(crate) struct Subject<'a> {
    pub lock: &'a Lock,
    pub id: &'a str,
    pub anchor: &'a Anchor,
    pub agent: Agent,
}

impl Subject<'_> {
    pub fn request(&self, claim: Claim, validator: Address) -> Result<Request<'_>> {
        let Self { lock, id, anchor, agent } = *self;
        let unsigned = || {
            Error::usage(
                format!("the lock names no signer for {id}, so there is no signature to check"),
                "sign it, add the key with `git trust key add`, and pin it",
            )
        };
        let signer =
            (claim == Claim::Signature).then(|| claimed_signer(lock, id).ok_or_else(unsigned));
        let Anchor { manifest, bom, .. } = anchor;
        Ok(Request { agent, validator, claim, manifest, bom, signer: signer.transpose()? })
    }
}

pub fn request(
    directory: &Path,
    typed: &str,
    (claim, validator): (Claim, Address),
    sender: &Sender,
    host: &dyn Host,
) -> Result<Outcome> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let (file, snapshot) = (project.lock_file()?, project.snapshot(&Target::WorkTree)?);
    let (id, anchor) = &super::named(&Inventory::of(&project, &snapshot), &file, typed)?;
    let chain = &node::connect(sender.rpc.as_deref())?;
    let (agent, owner) = node::require_agent(chain, &project, id, anchor)?;
    compare(chain, &project, id, agent, anchor)?.into_iter().next().map_or(Ok(()), Err)?;
    let subject = Subject { lock: &file.lock, id, anchor, agent };
    let request = subject.request(claim, validator)?;
    let (registry, mut outcome) = (Companion::Validation.find(chain, anchor)?, Outcome::default());
    let is_asked = Validations { chain, registry, agent }.requests()?.contains(&request.hash());
    if !is_asked {
        let wallet = Wallet::open(chain, sender.from, Some(owner))?;
        sender.carry_out(chain, &wallet, &request.asking(registry), host)?;
    }
    let action = if is_asked { "unchanged" } else { "requested" };
    outcome.did(action, id, format_args!("{claim}, of {validator}, as {}", request.hash()));
    Ok(outcome)
}

pub fn respond(
    directory: &Path,
    typed: &str,
    claim: Claim,
    sender: &Sender,
    host: &dyn Host,
) -> Result<Outcome> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let (file, snapshot) = (project.lock_file()?, project.snapshot(&Target::WorkTree)?);
    let inventory = Inventory::of(&project, &snapshot);
    let (id, anchor) = &super::named(&inventory, &file, typed)?;
    let chain = &node::connect(sender.rpc.as_deref())?;
    let (agent, _) = node::require_agent(chain, &project, id, anchor)?;
    let wallet = Wallet::open(chain, sender.from, None)?;
    let subject = Subject { lock: &file.lock, id, anchor, agent };
    let request = subject.request(claim, wallet.account)?;
    let registry = Companion::Validation.find(chain, anchor)?;
    if !(Validations { chain, registry, agent }).requests()?.contains(&request.hash()) {
        return Err(Error::usage(
            format!(
                "{} was not asked about the claim `{claim}` of this version of {id}",
                wallet.account
            ),
            "check out the commit that was anchored; `git trust anchor status` lists its requests",
        ));
    }
    let objection = objection(&inventory, &file, &subject, claim)?;
    let score = if objection.is_some() { FAILS } else { HOLDS };
    sender.carry_out(chain, &wallet, &request.answering(registry, score), host)?;
    let mut outcome = Outcome::default();
    let why = objection.unwrap_or("it holds".to_owned());
    outcome.did("answered", id, format_args!("{claim}: {score}, since {why}"));
    Ok(outcome)
}

/// Why the claim is false. It is an error if this clone cannot tell, since a 0 is an accusation.
fn objection(
    inventory: &Inventory<'_>,
    file: &LockFile,
    &Subject { lock, id, anchor, .. }: &Subject<'_>,
    claim: Claim,
) -> Result<Option<String>> {
    let documents = Documents::of(inventory, lock, id)?;
    let cannot_tell =
        |drift: Drift, remedy| Err(drift.error(inventory.project, id).with_remedy(remedy));
    match (claim, documents.drift(inventory, anchor)?) {
        (_, Some(drift @ Drift::Bytes)) => {
            cannot_tell(drift, "check out the bytes that were anchored")
        }
        (Claim::Bom, _) if documents.bom.cid == anchor.bom => Ok(None),
        (Claim::Bom, Some(drift @ Drift::Scanner)) => {
            cannot_tell(drift, "answer with the version of git-trust that made them")
        }
        (Claim::Bom, _) => {
            let anchored = documents::stored(inventory, &anchor.bom)?;
            let differences = text::some_of(&bom::differences(&anchored, &documents.bom.value));
            Ok(Some(
                format!("its BOM differs: {differences}").trim_end_matches([':', ' ']).to_owned(),
            ))
        }
        (Claim::Signature, _) => {
            let (terms, chosen) =
                (Terms::live(lock), verdict::Chosen { ids: [id].into(), ..Default::default() });
            let report = verdict::judge(
                inventory,
                file,
                &terms,
                &Target::WorkTree,
                chosen,
                Default::default(),
                inventory.project.now,
            )?;
            let is_valid =
                report.items.iter().any(|it| it.id == id && it.signature == Signature::Valid);
            let errors = report.findings.iter().filter(|it| it.severity == Severity::Error);
            let codes = Vec::from_iter(errors.map(|it| it.code.to_string()));
            Ok((!is_valid).then(|| format!("it does not verify: {}", text::some_of(&codes))))
        }
    }
}
