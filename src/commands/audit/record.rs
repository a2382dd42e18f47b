//! `audit add`, `sign` and `remove`.

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use jiff::civil::Time;

use super::reviewers::keep_policy;
use crate::audit::Failure;
use crate::audit::lifetime::{self, months_after};
use crate::audit::statement::{self, Documents};
use crate::content::Target;
use crate::content::disk::{self, read_canonical, read_file};
use crate::engine::evidence::audit_proof::{Prover, check_dates};
use crate::engine::evidence::signatory::Signatory;
use crate::engine::evidence::{self, File};
use crate::engine::observe::bom::document;
use crate::engine::observe::inventory::{self, Inventory};
use crate::engine::observe::scan::scanned_one;
use crate::engine::outcome::{Host, Outcome};
use crate::engine::write::transaction::Transaction;
use crate::lock::{Audit, AuditOutcome, AuditSubject, Lock, Record, Seal};
use crate::model::code::Code;
use crate::model::digest::{ContentHash, Pin};
use crate::model::error::{Error, Result};
use crate::model::time::moment;
use crate::scan;
use crate::syntax::canonical;

pub struct Draft {
    pub item: String,
    pub subjects: Vec<AuditSubject>,
    pub scope: String,
    pub exclusions: Vec<String>,
    pub reviewer: Option<String>,
    pub outcome: AuditOutcome,
    pub date: Option<String>,
    pub expires: Option<String>,
    pub report: Option<PathBuf>,
    pub report_url: Option<String>,
}

/// An item as it is now.
struct Audited {
    id: String,
    pin: Pin,
    manifest: Vec<u8>,
    bom: Vec<u8>,
    cap_months: u8,
}

impl Audited {
    fn of(inventory: &Inventory<'_>, lock: &Lock, id: &str) -> Result<Self> {
        let (pin, item) = inventory
            .measure(lock, id)
            .pin()
            .cloned()
            .zip(scanned_one(inventory, lock, id)?)
            .ok_or_else(|| {
                Error::usage(
                    format!("{id} is gone, unreadable or a link"),
                    "name the item that holds the files",
                )
            })?;
        let manifest = canonical::normalised(scan::manifest(&item));
        let bom = canonical::to_bytes(&document(inventory, &item)?);
        Ok(Self {
            id: id.to_owned(),
            pin,
            cap_months: lifetime::cap(&manifest),
            manifest: canonical::to_bytes(&manifest),
            bom,
        })
    }
}

fn rejected(failure: Failure) -> Error {
    let remedy = match failure.stage {
        1 => "get the file from its signer again",
        2 => "have it corrected and signed again; --attach gives the files that it names",
        _ => {
            "`git trust audit reviewer list` shows whose audits count; they sign in a clone that has that policy"
        }
    };
    Error::new(failure.code, format!("the audit {failure}")).with_remedy(remedy)
}

fn only_reviewer(lock: &Lock) -> Result<String> {
    let only = lock.reviewers.keys().next().filter(|_| lock.reviewers.len() == 1);
    only.cloned().ok_or_else(|| Error::usage("the audit has no reviewer", "give --reviewer NAME"))
}

pub fn add(directory: &Path, draft: Draft, host: &dyn Host) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (project, lock) = (&transaction.project, &transaction.file.lock);
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let item = Audited::of(
        &inventory,
        lock,
        &inventory::resolve(&inventory, &transaction.file, &draft.item)?,
    )?;
    let time = |typed: Option<String>| typed.map(|it| moment(&it, Time::MIN)).transpose();
    let reviewed_at = time(draft.date)?
        .unwrap_or(Timestamp::from_second(host.now().as_second()).unwrap_or_default());
    let mut record = Record {
        subjects: draft.subjects.into_iter().collect(),
        artifact: item.pin.content,
        object: Some(item.pin.object),
        scope: Some(draft.scope),
        exclusions: draft.exclusions,
        reviewer: draft.reviewer.map_or_else(|| only_reviewer(lock), Ok)?,
        reviewed_at,
        expires_at: time(draft.expires)?.unwrap_or(months_after(reviewed_at, item.cap_months)),
        outcome: draft.outcome,
        report: item.pin.content,
        report_url: draft.report_url,
    };
    check_dates(&record, item.cap_months, host.now())
        .map_err(|it| rejected(it).with_remedy("correct --date or --expires"))?;
    let report = draft
        .report
        .map_or_else(|| Ok(statement::plain_report(&record)), |it| read_file(&it, Code::Usage))?;
    record.report = ContentHash::of(&report);
    evidence::write(project, &[(File::Report(record.report), report)])?;
    let (id, mut outcome) = (record.id(), Outcome::default());
    outcome.did(
        "recorded",
        &id,
        format_args!("audit of {}, {} until {}", item.id, record.outcome, record.expires_at),
    );
    outcome.hints.push(format!("It counts once it is signed: git trust audit sign {id}"));
    let audit = Audit { item: item.id, record, seal: None, import: None, shortened: None };
    transaction.edit(|lock| _ = lock.audits.entry(id).or_insert(audit)).map(|()| outcome)
}

/// An audit's id, or an item that has just one audit for which `is_meant` holds.
fn named(
    inventory: &Inventory<'_>,
    transaction: &Transaction,
    typed: &str,
    is_meant: fn(&Audit) -> bool,
) -> Result<String> {
    let audits = &transaction.file.lock.audits;
    if audits.contains_key(typed) {
        return Ok(typed.to_owned());
    }
    let item = inventory::resolve(inventory, &transaction.file, typed).unwrap_or(typed.to_owned());
    match Vec::from_iter(audits.iter().filter(|(_, it)| it.item == item && is_meant(it)))[..] {
        [(id, _)] => Ok(id.clone()),
        ref all => Err(Error::usage(
            format!("{typed} names {} such audits", all.len()),
            "give an id from `git trust audit list --all`",
        )),
    }
}

pub fn sign(
    directory: &Path,
    typed: &str,
    signatory: &Signatory,
    copy: Option<&Path>,
    host: &dyn Host,
) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (project, lock) = (&transaction.project, &transaction.file.lock);
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let id = named(&inventory, &transaction, typed, |it| it.seal.is_none())?;
    let Audit { item, record, .. } = &lock.audits[&id];
    let item = Audited::of(&inventory, lock, item)?;
    let reviewer = lock.reviewers.get(&record.reviewer).ok_or_else(|| {
        rejected(Failure::signer(format!("the lock has no reviewer {}", record.reviewer)))
            .with_remedy("add them with `git trust audit reviewer add`")
    })?;
    // A keyless signature is public for good, so what is sure to fail is not signed.
    same_bytes(record, &item)?;
    check_dates(record, item.cap_months, host.now()).map_err(rejected)?;
    let [manifest, bom, policy] =
        [&item.manifest, &item.bom, &lock.reviewer_policy()].map(|it| ContentHash::of(it));
    let statement =
        statement::write(&item.id, record, reviewer, Documents { manifest, bom, policy });
    let bundle = signatory.seal(project, &snapshot, &statement, record.artifact, host)?;
    let (mut lock, outcome) = take(&inventory, lock, &bundle, Vec::new(), Some(item))?;
    if lock.audits[&id].seal.is_none() {
        lock.audits.remove(&id);
    }
    copy.map(|file| disk::replace(&directory.join(file), &bundle, None)).transpose()?;
    drop(inventory);
    transaction.save(&lock).map(|()| outcome)
}

fn same_bytes(record: &Record, item: &Audited) -> Result<()> {
    let error = || {
        Error::new(Code::AuditDrift, format!("the audit is of other bytes than {} has", item.id))
    };
    record
        .is_of(&item.pin)
        .then_some(())
        .ok_or_else(|| error().with_remedy("restore the audited version, or audit this one"))
}

/// Takes in an audit that somebody else signed. `attached` are the files that it names.
pub fn add_signed(
    directory: &Path,
    typed: Option<&str>,
    file: &Path,
    attached: &[PathBuf],
) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (project, lock) = (&transaction.project, &transaction.file.lock);
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let inventory = Inventory::of(project, &snapshot);
    let mut files = Vec::new();
    for path in attached {
        files.push(read_file(path, Code::Usage)?);
        files.extend(read_canonical(path).ok());
    }
    let id = typed.map(|it| inventory::resolve(&inventory, &transaction.file, it)).transpose()?;
    let item = id.map(|id| Audited::of(&inventory, lock, &id)).transpose()?;
    let (lock, outcome) = take(&inventory, lock, &read_file(file, Code::Usage)?, files, item)?;
    drop(inventory);
    transaction.save(&lock).map(|()| outcome)
}

/// Stores the files of an audit that passes all three stages, and returns the lock that has it.
fn take(
    inventory: &Inventory<'_>,
    held: &Lock,
    bundle: &[u8],
    mut files: Vec<Vec<u8>>,
    item: Option<Audited>,
) -> Result<(Lock, Outcome)> {
    let (project, mut prover) =
        (inventory.project, Prover::new(inventory.project, inventory.snapshot, held));
    let opened = prover.open(bundle).map_err(rejected)?;
    let record =
        statement::read(&opened.statement).map_err(|why| rejected(Failure::predicate(why)))?.record;
    let by_bytes = || {
        let (id, _) = held.items.iter().find(|(_, it)| record.is_of(&it.pin)).ok_or_else(|| {
            Error::new(
                Code::AuditDrift,
                format!("no pinned item has the audited bytes, {}", record.artifact),
            )
            .with_remedy("add or pin that version first")
        })?;
        Audited::of(inventory, held, id)
    };
    let item = item.map_or_else(by_bytes, Ok)?;
    same_bytes(&record, &item)?;
    files.extend([item.manifest, item.bom, statement::plain_report(&record), bundle.to_vec()]);
    prover.at_hand.extend(files.into_iter().map(|it| (ContentHash::of(&it), it)));
    let read = prover.predicate(&opened).map_err(rejected)?;
    // The signer chose the manifest, so the cap is also taken from a scan of our own.
    check_dates(&record, item.cap_months, project.now).map_err(rejected)?;
    let seal = Seal {
        bundle: ContentHash::of(bundle),
        manifest: read.documents.manifest,
        bom: read.documents.bom,
    };
    let audit = Audit { item: item.id, record, seal: Some(seal), import: None, shortened: None };
    let files = evidence::of_audit(&audit)
        .map(|file| Ok((file, prover.read(file)?)))
        .collect::<Result<Vec<_>, String>>();
    let files = files.map_err(|_| {
        rejected(Failure::predicate("its `report_digest` names no file that is here"))
    })?;
    let proven = prover.authority(&opened, &read).map_err(rejected)?;

    let (mut lock, mut outcome) = (held.clone(), Outcome::default());
    evidence::write(project, &files)?;
    keep_policy(project, &mut lock)?;
    let id = audit.record.id();
    outcome.did(
        "verified",
        &id,
        format_args!(
            "audit of {}, {}, by {} at {}",
            audit.item, audit.record.outcome, proven.name, proven.tier
        ),
    );
    let shortened = held.audits.get(&id).and_then(|it| it.shortened);
    lock.audits.insert(id, Audit { shortened, ..audit });
    Ok((lock, outcome))
}

pub fn remove(directory: &Path, typed: &str) -> Result<Outcome> {
    let (mut transaction, mut outcome) = (Transaction::open(directory)?, Outcome::default());
    let snapshot = transaction.project.snapshot(&Target::WorkTree)?;
    let id = named(&Inventory::of(&transaction.project, &snapshot), &transaction, typed, |_| true)?;
    outcome.did("forgot", &id, "audit");
    transaction.edit(|lock| _ = lock.audits.remove(&id)).map(|()| outcome)
}
