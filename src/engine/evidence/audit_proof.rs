//! The three stages that a signed audit must pass: signature, predicate, signer.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::{File, read_root};
use crate::audit::Failure;
use crate::audit::lifetime::{self, ASSIGNMENT_MONTHS, months_after};
use crate::audit::policy::{self, Member};
use crate::audit::statement::{self, Statement};
use crate::content::Snapshot;
use crate::engine::project::Project;
use crate::gate::audit::{Proven, tier_now};
use crate::lock::{Audit, Credential, Lock, ReviewerTier, Seal, whole_match};
use crate::moat::{self, Likeness};
use crate::model::digest::ContentHash;
use crate::signing::oms::{Envelope, Method};
use crate::signing::{self, Bundle, PublicKey, Signer};
use crate::syntax::canonical;

/// Two machines' clocks, or a date typed in another time zone.
const SKEW: jiff::SignedDuration = jiff::SignedDuration::from_hours(24);

pub struct Prover<'a> {
    pub project: &'a Project,
    pub snapshot: &'a Snapshot,
    pub lock: &'a Lock,
    /// Files that are not under `.trust/` yet, by their digests.
    pub at_hand: BTreeMap<ContentHash, Vec<u8>>,
}

/// A statement, and who signed it.
pub struct Opened {
    pub statement: Value,
    envelope: Envelope,
    /// Under each trusted root at which its certificate verifies.
    signers: BTreeMap<Option<ContentHash>, Signer>,
}

impl Opened {
    fn is_by_key(&self, der: &[u8]) -> bool {
        PublicKey::from_der(der).is_ok_and(|key| {
            key.has_signed(&self.envelope.signed_bytes(), &self.envelope.signature)
        })
    }

    pub fn who(&self) -> String {
        self.signers.values().next().map_or("its key".to_owned(), |it| it.profile.to_string())
    }
}

impl<'a> Prover<'a> {
    pub fn new(project: &'a Project, snapshot: &'a Snapshot, lock: &'a Lock) -> Self {
        Self { project, snapshot, lock, at_hand: BTreeMap::new() }
    }

    pub fn read(&self, file: File) -> Result<Vec<u8>, String> {
        let at_hand = self.at_hand.get(&file.digest()).cloned();
        at_hand.map_or_else(|| file.read(self.snapshot).map_err(|error| error.message), Ok)
    }

    /// `None` stands for the bundled root.
    fn root_of(&self, credential: Option<&Credential>) -> Option<ContentHash> {
        let reviewer = self.lock.reviewers.values().find(|it| Some(&it.credential) == credential);
        reviewer.and_then(|it| it.root).or(self.lock.policy.root.map(|it| it.digest))
    }

    pub fn signer_under(
        &self,
        root: Option<ContentHash>,
        file: &[u8],
        subject: ContentHash,
    ) -> Result<Signer, String> {
        root.map(|it| self.read(File::Root(it))).transpose()?;
        let inputs = format!("author {} {root:?} {}", ContentHash::of(file), signing::BUNDLED_ON);
        self.project.cache.memoised(&inputs, || {
            let root = read_root(self.snapshot, root).map_err(|error| error.message)?;
            Bundle::parse(file)
                .and_then(|it| it.unjudged_author(&root, subject))
                .map_err(|it| it.to_string())
        })
    }

    /// Stage 1. A key that the lock does not have cannot be tested, and so fails at stage 3.
    pub fn open(&self, file: &[u8]) -> Result<Opened, Failure> {
        let envelope = Envelope::parse(file).map_err(Failure::signature)?;
        let statement = canonical::parse_json(&envelope.payload)
            .map_err(|why| Failure::signature(format!("its payload is not JSON: {why}")))?;
        let mut opened = Opened { statement, envelope, signers: BTreeMap::new() };
        let credentials = self.lock.reviewers.values().map(|it| &it.credential);
        match &opened.envelope.method {
            Method::Certificate(..) => {
                return Err(Failure::signature("it has a certificate, and no entry in a log"));
            }
            Method::Key(hint) => {
                let is_named =
                    |der: &[u8]| PublicKey::from_der(der).is_ok_and(|key| key.hint() == *hint);
                if credentials.into_iter().any(|it| matches!(it, Credential::Key(der) if is_named(der) && !opened.is_by_key(der))) {
                    return Err(Failure::signature("what it says is not what was signed"));
                }
            }
            Method::Keyless => {
                let subject = statement::subject_of(&opened.statement)
                    .ok_or_else(|| Failure::signature("it has no subject"))?;
                let mut refusal = String::new();
                for root in BTreeSet::from_iter(
                    credentials.map(Some).chain([None]).map(|it| self.root_of(it)),
                ) {
                    match self.signer_under(root, file, subject) {
                        Ok(signer) => _ = opened.signers.insert(root, signer),
                        Err(why) => refusal = why,
                    }
                }
                if opened.signers.is_empty() {
                    return Err(Failure::signature(refusal));
                }
            }
        }
        Ok(opened)
    }

    /// Stage 2, but for the report.
    pub fn predicate(&self, opened: &Opened) -> Result<Statement, Failure> {
        let read = statement::read(&opened.statement).map_err(Failure::predicate)?;
        let document = |name: &str, digest| {
            let json = self.read(File::Document(digest)).and_then(|it| canonical::parse_json(&it));
            json.map_err(|why| {
                Failure::predicate(format!("its `{name}` names no file that is here: {why}"))
            })
        };
        document("bom_digest", read.documents.bom)?;
        let manifest = document("manifest_digest", read.documents.manifest)?;
        check_dates(&read.record, lifetime::cap(&manifest), self.project.now).map(|()| read)
    }

    /// Only a reviewer's own root may vouch for them.
    pub fn has_signed(&self, credential: &Credential, opened: &Opened) -> bool {
        let signer = opened.signers.get(&self.root_of(Some(credential)));
        let is_same = |who: &_, signer| {
            matches!(moat::compare(who, signer), Likeness::Same | Likeness::Renamed)
        };
        match credential {
            Credential::Key(der) => opened.is_by_key(der),
            Credential::Keyless(who) => signer.is_some_and(|it| is_same(who, it)),
            Credential::Pattern(who) => signer.is_some_and(|it| {
                let subject = it.profile.subject.clone();
                whole_match(&who.subject).is_ok_and(|form| form.is_match(&subject))
                    && is_same(&crate::lock::Profile { subject, ..who.clone() }, it)
            }),
        }
    }

    fn members(&self, digest: ContentHash) -> Result<Vec<Member>, String> {
        let bytes = match self.lock.reviewer_policy() {
            current if ContentHash::of(&current) == digest => current,
            _ if self.lock.snapshots.contains_key(&digest) => self.read(File::Document(digest))?,
            _ => {
                return Err(format!(
                    "it names the reviewer policy {digest}, a snapshot that this repository never had"
                ));
            }
        };
        canonical::parse_json(&bytes).and_then(policy::members)
    }

    /// Stage 3.
    pub fn authority(&self, opened: &Opened, read: &Statement) -> Result<Proven, Failure> {
        let (members, record) =
            (self.members(read.documents.policy).map_err(Failure::signer)?, &read.record);
        let member = members.iter().find(|it| {
            it.tier != ReviewerTier::Unverified && self.has_signed(&it.credential, opened)
        });
        let Member { name, tier, credential, assigned } = member.ok_or_else(|| {
            Failure::signer(format!(
                "{} has no tier in the reviewer policy that it names",
                opened.who()
            ))
        })?;
        let is_after_downgrade = |(today, since)| today < *tier && record.reviewed_at > since;
        let objection = match () {
            () if read.tier > *tier => format!("it claims {}, and {name} had {tier}", read.tier),
            () if members.iter().any(|it| it.name == record.reviewer)
                && !members
                    .iter()
                    .any(|it| it.name == record.reviewer && it.credential == *credential) =>
            {
                format!("it names {} as its reviewer, and {name} signed it", record.reviewer)
            }
            () if assigned
                .is_some_and(|it| record.reviewed_at > months_after(it, ASSIGNMENT_MONTHS)) =>
            {
                format!("the tier of {name} had expired by then")
            }
            () if tier_now(credential, self.lock).is_some_and(is_after_downgrade) => {
                format!("{name} no longer had {tier} by then")
            }
            () => {
                let has_report = self.read(File::Report(record.report)).is_ok();
                return Ok(Proven {
                    name: name.clone(),
                    tier: *tier,
                    credential: credential.clone(),
                    taxonomy: read.taxonomy,
                    has_report,
                });
            }
        };
        Err(Failure::signer(objection))
    }

    /// All three, for what the lock claims. `None` if it claims no signature.
    pub fn prove(&self, audit: &Audit) -> Option<Result<Proven, Failure>> {
        let prove = |seal: Seal| {
            let opened =
                self.open(&self.read(File::Bundle(seal.bundle)).map_err(Failure::signature)?)?;
            let read = self.predicate(&opened)?;
            if (&read.record, read.documents.manifest, read.documents.bom)
                != (&audit.record, seal.manifest, seal.bom)
            {
                return Err(Failure::predicate("the lock's record is not what was signed"));
            }
            self.authority(&opened, &read)
        };
        audit.seal.map(prove)
    }
}

pub fn check_dates(
    record: &crate::lock::Record,
    cap_months: u8,
    now: jiff::Timestamp,
) -> Result<(), Failure> {
    let ceiling = months_after(record.reviewed_at, cap_months);
    Err(Failure::predicate(match () {
        () if record.reviewed_at.duration_since(now) > SKEW => {
            "its `reviewed_at` is in the future".to_owned()
        }
        () if record.expires_at <= record.reviewed_at => "it expires before it was made".to_owned(),
        () if record.expires_at > ceiling => format!(
            "its `expires_at` is past {ceiling}, the cap of {cap_months} months for what this item can do"
        ),
        () => return Ok(()),
    }))
}
