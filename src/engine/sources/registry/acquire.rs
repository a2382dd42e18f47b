//! Takes one item from a registry: through the gate, out of its source, with its evidence.

use super::client::{Client, Current, Signed};
use super::events;
use super::source::{self, Located};
use crate::engine::evidence::{File, MAX_BYTES};
use crate::engine::sources::item_files;
use crate::gate::install::{self, Candidate, Gated};
use crate::lock::Upstream;
use crate::lock::{Evidence, Item, Lock, Origin};
use crate::moat::{self, Entry};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::model::item::{Level, Tier};
use crate::model::report::Finding;
use crate::remote::http;
use crate::signing::Bundle;

/// One entry of a manifest, and where it would go.
pub struct Offer<'a> {
    pub registry: &'a str,
    pub current: &'a Current,
    pub entry: &'a Entry,
    pub id: &'a str,
}

pub struct Acquired {
    pub item: Item,
    pub located: Located,
    /// To be written under `.trust/` before the item is.
    pub files: Vec<(File, Vec<u8>)>,
}

impl Offer<'_> {
    pub fn hash(&self) -> Result<ContentHash> {
        self.entry.hash().ok_or_else(|| {
            Error::new(
                Code::Moat004,
                format!(
                    "{} has the hash {}, and only SHA-256 is accepted",
                    self.entry.key(),
                    self.entry.content_hash
                ),
            )
        })
    }

    pub fn tier(&self) -> Tier {
        self.current.tier_of(self.entry)
    }

    pub fn obstacles(&self, lock: &Lock) -> Result<Vec<(Gated, Finding)>> {
        Ok(install::obstacles(
            lock,
            &Candidate {
                id: self.id,
                hash: self.hash()?,
                tier: self.tier(),
                is_private: self.entry.private_repo,
            },
        ))
    }
}

impl Client<'_> {
    /// Puts each question to a person. Returns the finding that stops the item, and logs it.
    pub fn pass_gate(
        &self,
        obstacles: Vec<(Gated, Finding)>,
        id: &str,
        tier: Tier,
    ) -> Option<Finding> {
        let is_accepted = |finding: &Finding| {
            self.host.is_attended()
                && matches!(
                    self.host
                        .ask(&format!("{}. Install it anyway [y/N]?", finding.message))
                        .to_ascii_lowercase()
                        .as_str(),
                    "y" | "yes"
                )
        };
        let (gated, mut finding) = obstacles
            .into_iter()
            .find(|(gated, finding)| !gated.is_question() || !is_accepted(finding))?;
        if gated.is_question() {
            finding.advise("a person can accept this by running the command in a terminal");
        }
        events::log(self.project, self.host, id, tier, gated);
        Some(finding)
    }

    /// Fetches and verifies all of an item, and writes nothing.
    pub fn acquire(&self, lock: &Lock, offer: &Offer<'_>) -> Result<Acquired> {
        let Offer { registry, current, entry, id } = *offer;
        self.host.progress(Some(&format!("Fetching {} from {}", entry.key(), entry.source_uri)));
        let located = source::locate(&self.fetcher(), entry, offer.hash()?)?;
        let node = item_files::upstream_node(&located.snapshot, &located.source)?;
        let (pin, _) = item_files::upstream_pin(node, id, self.project.measurer(lock).hash)?;
        let mut origin = Origin {
            registry: registry.to_owned(),
            entry: entry.key(),
            tier: Tier::Unsigned,
            publisher: None,
            is_private: entry.private_repo,
            manifest_date: current.signed.as_ref().map(|_| current.manifest.updated_at),
            evidence: Evidence::default(),
            former: None,
        };
        let files = current
            .signed
            .as_ref()
            .map(|signed| self.prove(lock, signed, entry, &located, &mut origin))
            .transpose()?
            .unwrap_or_default();
        self.host.progress(None);
        let level = lock.items.get(id).map_or(Level::Pinned, |held| held.level);
        let item = Item {
            upstream: Upstream::of(Some(Upstream::Git(located.source.clone())), Some(origin)),
            ..Item::new(entry.kind(), level, pin)
        };
        Ok(Acquired { item, located, files })
    }

    /// Fills in the tier and the evidence, and returns the evidence's files.
    fn prove(
        &self,
        lock: &Lock,
        signed: &Signed,
        entry: &Entry,
        located: &Located,
        origin: &mut Origin,
    ) -> Result<Vec<(File, Vec<u8>)>> {
        let registry = lock.registries.get(&origin.registry);
        let pinned = registry
            .and_then(|registry| registry.profile.as_ref())
            .ok_or_else(|| super::client::unknown_registry(&origin.registry))?;
        let root = &signed.root.root;
        let by_registry =
            entry.rekor_log_index.map(|index| log_entry(&root.rekor_url, index)).transpose()?;
        let by_publisher = match (entry.claimed_tier(), located.publisher_index) {
            (Tier::DualAttested, Some(index)) => Some(log_entry(&root.rekor_url, index)?),
            (Tier::DualAttested, None) => {
                return Err(Error::new(
                    Code::Moat004,
                    format!(
                        "the manifest names a publisher for {}, but moat-attestation.json in {} does not attest its hash",
                        entry.key(),
                        entry.source_uri
                    ),
                ));
            }
            _ => None,
        };
        let proof = moat::evidence::prove(
            root,
            pinned,
            entry,
            by_registry.as_deref(),
            by_publisher.as_deref(),
        )?;
        (origin.tier, origin.publisher) = (proof.tier, proof.publisher);

        let mut files = Vec::new();
        let mut keep = |file: fn(ContentHash) -> File, bytes: Option<Vec<u8>>| {
            let digest = ContentHash::of(bytes.as_ref()?);
            files.push((file(digest), bytes?));
            Some(digest)
        };
        let is_own_root = self.root_flag.is_some()
            && registry.and_then(|registry| registry.trusted_root) != Some(root.digest);
        origin.evidence = Evidence {
            manifest: keep(File::Manifest, Some(signed.manifest.clone())),
            manifest_bundle: keep(File::Bundle, Some(signed.bundle.clone())),
            registry_bundle: keep(File::Bundle, by_registry),
            publisher_bundle: keep(File::Bundle, by_publisher),
            trusted_root: keep(File::Root, is_own_root.then(|| root.json.clone().into_bytes())),
        };
        Ok(files)
    }
}

/// The entry at `index` as a bundle. A log that cannot answer is a failure, never a lower tier.
pub fn log_entry(of_root: &str, index: u64) -> Result<Vec<u8>> {
    let log = std::env::var("GIT_TRUST_REKOR_URL")
        .ok()
        .filter(|url| !url.is_empty())
        .unwrap_or_else(|| of_root.to_owned());
    let nonsense = |why: String| {
        Error::new(Code::RemoteFailed, format!("the transparency log {why}"))
            .with_remedy("check GIT_TRUST_REKOR_URL if it is set, then run the command again")
    };
    let reply = http::get(
        &format!("{}/api/v1/log/entries?logIndex={index}", log.trim_end_matches('/')),
        MAX_BYTES,
    )?;
    let reply = reply.ok_or_else(|| nonsense(format!("has no entry {index}")))?;
    match Bundle::from_rekor(&reply).and_then(|(bundle, found)| Ok((bundle.to_json()?, found))) {
        Ok((bundle, found)) if found == index => Ok(bundle),
        Ok((_, found)) => Err(nonsense(format!("gave entry {found} for entry {index}"))),
        Err(refusal) => Err(nonsense(format!("gave an unreadable entry {index}: {refusal}"))),
    }
}
