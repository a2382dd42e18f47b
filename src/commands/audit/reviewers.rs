//! `audit reviewer`: whose audits count, and at which tier.

use std::path::{Path, PathBuf};

use jiff::Timestamp;

use crate::audit::lifetime::{ASSIGNMENT_MONTHS, months_after};
use crate::audit::policy::{self, Member};
use crate::content::Target;
use crate::content::disk::{read_canonical, read_file};
use crate::engine::evidence::identity::Identity;
use crate::engine::evidence::root::choose;
use crate::engine::evidence::{self, File};
use crate::engine::outcome::Outcome;
use crate::engine::project::Project;
use crate::engine::write::transaction::Transaction;
use crate::lock::{Credential, Lock, Material, Reviewer, ReviewerTier, change};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::signing;
use crate::syntax::canonical;

pub struct Assignment {
    pub name: String,
    pub tier: ReviewerTier,
    pub key: Option<PathBuf>,
    pub identity: Identity,
    pub trusted_root: Option<PathBuf>,
}

pub struct Reviewers {
    /// The digest that a new audit names.
    pub policy: ContentHash,
    pub reviewers: Vec<Summary>,
}

pub struct Summary {
    pub name: String,
    pub tier: ReviewerTier,
    pub identity: String,
    pub assigned: Timestamp,
    pub expires: Timestamp,
    pub expired: bool,
}

fn keep(project: &Project, lock: &mut Lock, policy: Vec<u8>) -> Result<()> {
    let digest = ContentHash::of(&policy);
    lock.snapshots.entry(digest).or_insert(jiff::tz::Offset::UTC.to_datetime(project.now).date());
    evidence::write(project, &[(File::Document(digest), policy)])
}

/// Keeps a snapshot of the reviewers as they are, so that audits which name it outlast a change.
pub(crate) fn keep_policy(project: &Project, lock: &mut Lock) -> Result<()> {
    if lock.reviewers.is_empty() { Ok(()) } else { keep(project, lock, lock.reviewer_policy()) }
}

/// `edit` is given the time, in whole seconds.
fn amend(
    directory: &Path,
    edit: impl FnOnce(&Project, &mut Lock, Timestamp) -> Result<Vec<String>>,
) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (project, held) = (&transaction.project, &transaction.file.lock);
    let mut lock = held.clone();
    let hints = edit(
        project,
        &mut lock,
        Timestamp::from_second(project.now.as_second()).unwrap_or_default(),
    )?;
    let mut outcome = Outcome { hints, ..Outcome::default() };
    for it in change::between(held, &lock)
        .iter()
        .filter(|it| it.table.section == crate::lock::Section::Reviewer)
    {
        let reviewer = &lock.reviewers[&it.table.name];
        outcome.did(
            "assigned",
            &it.table.name,
            format_args!("{}, {}", reviewer.tier, reviewer.credential.identity()),
        );
    }
    if !held.reviewers.is_empty() {
        keep(project, &mut lock, held.reviewer_policy())?;
    }
    keep_policy(project, &mut lock)?;
    transaction.save(&lock).map(|()| outcome)
}

fn store_root(project: &Project, file: Option<&Path>) -> Result<Option<ContentHash>> {
    let Some(root) = file.map(|it| choose(None, None, Some(it))).transpose()? else {
        return Ok(None);
    };
    let digest = root.root.digest;
    evidence::write(project, &[(File::Root(digest), root.root.json.into_bytes())])
        .map(|()| Some(digest))
}

impl Assignment {
    fn credential(&self) -> Result<Option<Credential>> {
        let Some(file) = &self.key else {
            return Ok(self.identity.profile()?.map(Credential::Keyless));
        };
        let why = match signing::material_of(&read_file(file, Code::Usage)?) {
            Ok(Material::PublicKey(der)) => return Ok(Some(Credential::Key(der))),
            Ok(_) => "it is a certificate".to_owned(),
            Err(why) => why,
        };
        Err(Error::usage(format!("cannot add {}: {why}", file.display()), "give one public key"))
    }
}

/// For a reviewer that the lock has, it changes the tier or confirms it for another term.
pub fn assign(directory: &Path, assignment: &Assignment) -> Result<Outcome> {
    amend(directory, |project, lock, assigned| {
        let (name, tier, given) = (&assignment.name, assignment.tier, assignment.credential()?);
        let held = lock.reviewers.get(name);
        let credential = given.or(held.map(|it| it.credential.clone())).ok_or_else(|| {
            Error::usage(
                format!("the lock has no reviewer {name}"),
                "give their public key, or --signing-identity",
            )
        })?;
        if let Some((other, _)) = lock
            .reviewers
            .iter()
            .find(|(other, it)| (*other == name) != (it.credential == credential))
        {
            return Err(Error::usage(
                format!("the reviewer {other} has that name or that identity already"),
                "one name stands for one identity",
            ));
        }
        let root = store_root(project, assignment.trusted_root.as_deref())?
            .or(held.and_then(|it| it.root));
        lock.reviewers.insert(name.clone(), Reviewer { tier, assigned, credential, root });
        Ok(Vec::new())
    })
}

/// The file itself becomes a snapshot, so audits that name it verify here.
pub fn import(
    directory: &Path,
    file: &Path,
    trusted_root: Option<&Path>,
    replaces: bool,
) -> Result<Outcome> {
    let bytes = read_canonical(file)?;
    let members = canonical::parse_json(&bytes).and_then(policy::members).map_err(|why| {
        Error::usage(
            format!("{} is not a reviewer policy: {why}", file.display()),
            "give a reviewer-tiers.yaml",
        )
    })?;
    amend(directory, |project, lock, now| {
        let (own_root, mut others) = (store_root(project, trusted_root)?, lock.reviewers.clone());
        for Member { name, tier, credential, assigned } in members.into_iter().rev() {
            let held = lock.reviewers.iter().find(|(_, it)| it.credential == credential);
            let spare = || format!("{name} {}", &credential.material().fingerprint().hex()[..8]);
            let name = held.map_or_else(
                || if lock.reviewers.contains_key(&name) { spare() } else { name.clone() },
                |(name, _)| name.clone(),
            );
            let since = held.filter(|(_, it)| it.tier == tier).map_or(now, |(_, it)| it.assigned);
            let root = own_root
                .filter(|_| !matches!(credential, Credential::Key(_)))
                .or(held.and_then(|(_, it)| it.root));
            others.remove(&name);
            lock.reviewers.insert(
                name,
                Reviewer { tier, assigned: assigned.unwrap_or(since).min(now), credential, root },
            );
        }
        others.retain(|_, it| it.tier != ReviewerTier::Unverified);
        keep(project, lock, bytes)?;
        if !replaces {
            return Ok(others
                .keys()
                .map(|name| {
                    format!("{name} is not in the file, and keeps their tier; --replace ends it.")
                })
                .collect());
        }
        lock.reviewers.extend(others.into_iter().map(|(name, it)| {
            (name, Reviewer { tier: ReviewerTier::Unverified, assigned: now, ..it })
        }));
        Ok(Vec::new())
    })
}

pub fn export(directory: &Path) -> Result<Vec<u8>> {
    Ok(Project::find(directory, &Target::WorkTree)?.lock_file()?.lock.reviewer_policy())
}

pub fn list(directory: &Path) -> Result<Reviewers> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let lock = project.lock_file()?.lock;
    let reviewers = lock.reviewers.iter().map(|(name, it)| {
        let expires = months_after(it.assigned, ASSIGNMENT_MONTHS);
        Summary {
            name: name.clone(),
            tier: it.tier,
            identity: it.credential.identity(),
            assigned: it.assigned,
            expires,
            expired: project.now > expires,
        }
    });
    Ok(Reviewers {
        policy: ContentHash::of(&lock.reviewer_policy()),
        reviewers: reviewers.collect(),
    })
}
