//! Finds an item's signatures, and asks the keys that may sign for it what they make of them.

mod coverage;
mod signers;

use rayon::prelude::*;

use self::signers::Signers;
use super::inventory::Inventory;
use crate::content::{Measurer, Node, Reading, Shape, Snapshot, stated};
use crate::engine::evidence::{FOLDER, File, MAX_BYTES};
use crate::gate::signature::{Signing, Vouch, lapse};
use crate::gate::{Costly, Signatures};
use crate::gate::{Observation, State};
use crate::lock::{Item, Lock};
use crate::model::digest::{ContentHash, Pin};
use crate::model::error::Result;
use crate::model::files::SIGNATURE_FILES;
use crate::model::item::{Kind, Level};
use crate::signing::oms::Envelope;
use crate::util::paths;

/// Follows the item's own path in the name of a detached signature.
pub const DETACHED_SUFFIX: &str = ".sig";

pub struct Examiner<'a> {
    inventory: &'a Inventory<'a>,
    lock: &'a Lock,
    signers: Signers<'a>,
    /// Each link that agents follow, and where it ends.
    links: Vec<(&'a str, &'a str)>,
}

/// Bytes that may be signed.
#[derive(Clone, Copy)]
pub struct SignedFiles<'a> {
    pub snapshot: &'a Snapshot,
    /// `None` for an entry of a config.
    pub node: Option<&'a Node>,
    pub pin: &'a Pin,
    pub reading: Reading,
}

impl SignedFiles<'_> {
    pub fn signature_beside(&self) -> Result<Option<Vec<u8>>> {
        let Some(node) = self.node else { return Ok(None) };
        let path = format!("{}{DETACHED_SUFFIX}", node.path);
        // One that git leaves out would vouch for the item here, and in no clone.
        let is_left_behind = self.snapshot.get(&path)?.map_or(Ok(false), Node::is_ignored)?
            && !node.is_left_out()?;
        if is_left_behind { Ok(None) } else { read(self.snapshot, &path) }
    }
}

fn read(snapshot: &Snapshot, path: &str) -> Result<Option<Vec<u8>>> {
    let file = snapshot.get(path)?.filter(|node| node.shape == Shape::File);
    file.map(|file| file.read(MAX_BYTES)).transpose()
}

impl<'a> Examiner<'a> {
    pub fn new(inventory: &'a Inventory<'a>, lock: &'a Lock) -> Self {
        let links = if lock.keys.is_empty() { Vec::new() } else { inventory.links() };
        Self { inventory, lock, signers: Signers::new(inventory.snapshot, lock), links }
    }

    /// The signatures of an item in the inventory.
    pub fn examine_here(&self, seen: &Observation) -> Result<Signatures> {
        let (State::Present { pin, covers_ignored, .. }, false) =
            (&seen.state, self.lock.keys.is_empty())
        else {
            return Ok(Signatures::default());
        };
        let snapshot = self.inventory.snapshot;
        let node = snapshot.get(&seen.id)?.filter(|_| seen.id == seen.path);
        let reading = if *covers_ignored { Reading::Verbatim } else { Reading::AsGit };

        self.examine_whole(seen, &SignedFiles { snapshot, node, pin, reading })
    }

    /// An item's own signatures, and those on folders inside it.
    pub fn examine_whole(
        &self,
        seen: &Observation,
        signed: &SignedFiles<'_>,
    ) -> Result<Signatures> {
        let mut signatures = Signatures { own: self.examine(seen, signed)?, parts: Vec::new() };
        let is_vouched_for = self.lock.keys.is_empty()
            || signatures.own.as_ref().is_some_and(|it| it.valid().is_some());
        let Some(top) = signed.node.filter(|_| !is_vouched_for) else { return Ok(signatures) };
        let (mut pending, takes_ignored) = (Vec::from_iter(top.children()?), top.is_left_out()?);
        while let Some(node) = pending.pop() {
            if node.shape != Shape::Folder || (!takes_ignored && node.is_ignored()?) {
                continue;
            }
            pending.extend(node.children()?);
            if node.children()?.iter().any(|file| SIGNATURE_FILES.contains(&file.name())) {
                let id = paths::join(&seen.id, node.path[top.path.len()..].trim_start_matches('/'));
                let pin = self.measurer(signed).measure(node)?.pin;
                let mut part = Observation::of_pin(&id, Kind::Skill, pin.clone());
                let own =
                    self.examine(&part, &SignedFiles { node: Some(node), pin: &pin, ..*signed })?;
                part.signatures = Costly::Known(Signatures { own, parts: Vec::new() });
                signatures.parts.push(part);
            }
        }
        Ok(signatures)
    }

    /// The keys for an item's own path, and for the paths by which links lead agents to it.
    fn keys_for(&self, seen: &Observation) -> Vec<&'a str> {
        let through = self.links.iter().filter_map(|(link, end)| {
            let rest = seen.id.strip_prefix(end).filter(|_| paths::is_within(&seen.id, end))?;
            Some(format!("{link}{rest}"))
        });
        let through = Vec::from_iter(through);
        let keys = self.lock.keys.iter().filter(|(_, key)| {
            key.may_sign(&seen.id, &seen.path)
                || through.iter().any(|path| key.may_sign(path, path))
        });
        keys.map(|(name, _)| name.as_str()).collect()
    }

    /// `None` if no key may sign for the item, and no revoked one has.
    fn examine(&self, seen: &Observation, signed: &SignedFiles<'_>) -> Result<Option<Signing>> {
        let (entitled, held) = (self.keys_for(seen), self.lock.items.get(&seen.id));
        let claim = held.and_then(|item| item.signed_by.as_ref());
        let is_other = |name: &str| claim.is_none_or(|it| it.signer != name);
        // A revoked key is asked first, and everywhere, so that no other key can answer for it.
        let keys = self
            .lock
            .keys
            .iter()
            .filter(|(name, key)| key.revoked.is_some() || entitled.contains(&name.as_str()));
        let mut keys = Vec::from_iter(keys.map(|(name, _)| name.as_str()));
        keys.sort_by_key(|name| (self.lock.keys[*name].revoked.is_none(), is_other(name)));
        if keys.is_empty() {
            return Ok(None);
        }
        // One good signature is enough, so that a team can vouch for what it has patched.
        let rank = |signing: &Signing| match signing {
            Signing::By(it) => (
                0,
                signing.valid().is_none()
                    || lapse(it, self.lock, self.inventory.project.now).is_some(),
                is_other(&it.signer),
            ),
            Signing::Absent => (2, false, false),
            _ => (1, false, false),
        };
        let mut signing = self
            .signings(signed, held, &keys)?
            .into_iter()
            .min_by_key(rank)
            .unwrap_or(Signing::Absent);
        match (&mut signing, held.zip(claim)) {
            (Signing::By(vouch), Some((item, claim)))
                if item.level == Level::Signed && item.pin != *signed.pin =>
            {
                vouch.unsigned_change =
                    coverage::first_change(signed, &claim.unsigned_parts, &vouch.unsigned_parts);
            }
            (Signing::By(_), _) => {}
            _ if entitled.is_empty() => return Ok(None),
            _ => {}
        }
        Ok(Some(signing))
    }

    /// What `keys` make of each of its signatures, whatever the time.
    fn signings(
        &self,
        signed: &SignedFiles<'_>,
        held: Option<&Item>,
        keys: &[&str],
    ) -> Result<Vec<Signing>> {
        let pinned = held.map(|item| item.pin.content).filter(|it| *it != signed.pin.content);
        let mut detached = Vec::from_iter(signed.signature_beside()?);
        let has_evidence = self.inventory.snapshot.get(FOLDER)?.is_some();
        for hash in [signed.pin.content].into_iter().chain(pinned).filter(|_| has_evidence) {
            detached.extend(read(self.inventory.snapshot, &File::Detached(hash).path())?);
        }
        let pinned = pinned.filter(|_| !detached.is_empty());
        let inputs = format!(
            "signings {:?} {:?} {pinned:?} {:?} {}",
            signed.pin,
            signed.node.map(|node| node.shape),
            Vec::from_iter(detached.iter().map(|bytes| ContentHash::of(bytes))),
            self.signers.identify(keys)?
        );
        let result = self.inventory.project.cache.memoised(&inputs, || {
            let inside = SIGNATURE_FILES.iter().map(|name| self.inside(signed, name, keys));
            let beside = detached.iter().map(|file| self.detached(signed, file, pinned, keys));
            let mut all = inside.chain(beside).collect::<Result<Vec<_>>>().map_err(Err)?;
            all.retain(|signing| !matches!(signing, Signing::Absent));
            let hangs_on_attributes =
                all.iter().any(|it| matches!(it, Signing::By(vouch) if vouch.has_pointers));
            if hangs_on_attributes { Err(Ok(all)) } else { Ok(all) }
        });
        result.or_else(|not_remembered| not_remembered)
    }

    fn measurer(&self, signed: &SignedFiles<'_>) -> Measurer<'a> {
        Measurer {
            cache: &self.inventory.project.cache,
            hash: signed.pin.object.kind(),
            reading: signed.reading,
        }
    }

    fn inside(&self, signed: &SignedFiles<'_>, name: &str, keys: &[&str]) -> Result<Signing> {
        let Some(folder) = signed.node else { return Ok(Signing::Absent) };
        let Some(file) = folder.child(name)?.filter(|node| node.shape == Shape::File) else {
            return Ok(Signing::Absent);
        };
        let measurer = self.measurer(signed);
        let broken = |why: String| Ok(Signing::Broken(format!("{name}: {why}")));
        let Some(bytes) = measurer.bytes(file, MAX_BYTES) else {
            return Err(file.fault(
                crate::model::code::Code::ContentUnreadable,
                "cannot be read, or is too large for a signature",
            ));
        };
        let (envelope, listing) =
            match Envelope::parse(&bytes).and_then(|it| Ok((it.listing()?, it))) {
                Ok((listing, envelope)) => (envelope, listing),
                Err(why) => return broken(why),
            };
        let vouch = match self.signers.of_envelope(&envelope, &bytes, listing.digest, keys)? {
            Signing::By(vouch) => vouch,
            Signing::Broken(why) => return broken(why),
            other => return Ok(other),
        };
        let files = coverage::files(&measurer, signed, folder, Some(&listing))?;
        if !files.iter().any(|file| file.id.path == name) {
            return Ok(Signing::Absent);
        }
        if let Some(why) = coverage::obstacle(&listing, &files) {
            return broken(why);
        }
        let name_inside = stated::name(folder);
        let names = [Some(&listing.name), name_inside.as_ref().filter(|it| **it != listing.name)];
        let vouch = Vouch {
            name: Some(Vec::from_iter(names.into_iter().flatten().cloned()).join(", ")),
            ..vouch
        };
        Ok(Signing::By(coverage::of_listing(signed, &listing, name, &files, vouch)))
    }

    fn detached(
        &self,
        signed: &SignedFiles<'_>,
        file: &[u8],
        pinned: Option<ContentHash>,
        keys: &[&str],
    ) -> Result<Signing> {
        let signing = self.signers.of_payload(file, signed.pin.content, keys)?;
        let Signing::By(mut vouch) = signing else {
            // It names no files, so only the pin can show that the signer is known.
            return Ok(
                match pinned.map(|hash| self.signers.of_payload(file, hash, keys)).transpose()? {
                    Some(Signing::By(vouch)) => {
                        Signing::By(Vouch { changed: vec![String::new()], ..vouch })
                    }
                    _ => signing,
                },
            );
        };
        if let Some(node) = signed.node {
            vouch.name = stated::name(node);
            vouch = coverage::of_content_hash(
                &coverage::files(&self.measurer(signed), signed, node, None)?,
                vouch,
            );
        }
        Ok(Signing::By(vouch))
    }

    /// The items whose signature holds only until git converts their line endings, each with the
    /// pin of its unconverted bytes.
    pub fn signed_before_conversion(&self, observations: &[Observation]) -> Vec<(String, Pin)> {
        let (project, snapshot) = (self.inventory.project, self.inventory.snapshot);
        let unconverted = |seen: &Observation| {
            let (Some(Signing::By(vouch)), State::Present { ignored, .. }) =
                (seen.signing(), &seen.state)
            else {
                return None;
            };
            if vouch.changed.is_empty() || !ignored.is_empty() {
                return None;
            }
            let (node, reading) = (snapshot.get(&seen.id).ok()??, Reading::Verbatim);
            let pin = Measurer { reading, ..project.measurer(self.lock) }.measure(node).ok()?.pin;
            let signed = SignedFiles { snapshot, node: Some(node), pin: &pin, reading };
            self.examine(seen, &signed).ok()??.valid()?;
            Some((seen.id.clone(), pin))
        };
        observations.par_iter().filter_map(unconverted).collect()
    }
}
