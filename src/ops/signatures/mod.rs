//! Finds an item's signatures, and asks the keys that may sign for it what they make of them.

mod coverage;
mod signers;

use rayon::prelude::*;

use self::signers::Signers;
use super::destination;
use super::evidence::{File, MAX_BYTES};
use super::survey::Survey;
use crate::content::{Measurer, Node, Reading, Shape, Snapshot};
use crate::digest::{ContentHash, Pin};
use crate::error::Result;
use crate::gate::signature::{Signing, Vouch};
use crate::gate::{Observation, State};
use crate::lock::Lock;
use crate::signing::oms::{self, Envelope};
use crate::words::Level;

/// Follows the item's own path in the name of a detached signature.
pub const DETACHED_SUFFIX: &str = ".sig";

pub struct Examiner<'a> {
    survey: &'a Survey<'a>,
    lock: &'a Lock,
    signers: Signers<'a>,
}

/// Bytes that may be signed.
#[derive(Clone, Copy)]
pub struct Exhibit<'a> {
    pub snapshot: &'a Snapshot,
    /// `None` for an entry of a config.
    pub node: Option<&'a Node>,
    pub pin: &'a Pin,
    pub reading: Reading,
}

impl Exhibit<'_> {
    pub fn signature_beside(&self) -> Result<Option<Vec<u8>>> {
        let Some(node) = self.node else { return Ok(None) };
        read(self.snapshot, &format!("{}{DETACHED_SUFFIX}", node.path))
    }
}

fn read(snapshot: &Snapshot, path: &str) -> Result<Option<Vec<u8>>> {
    let file = snapshot.get(path)?.filter(|node| node.shape == Shape::File);
    file.map(|file| file.read(MAX_BYTES)).transpose()
}

impl<'a> Examiner<'a> {
    pub fn new(survey: &'a Survey<'a>, lock: &'a Lock) -> Self {
        Self { survey, lock, signers: Signers::new(survey.snapshot, lock) }
    }

    /// Sets what is known of the signatures of an item in the survey.
    pub fn examine_here(&self, seen: &mut Observation) -> Result<()> {
        let (State::Present { pin, covers_ignored, .. }, false) =
            (&seen.state, self.lock.keys.is_empty())
        else {
            return Ok(());
        };
        let snapshot = self.survey.snapshot;
        let node = snapshot.get(&seen.id)?.filter(|_| seen.id == seen.path);
        let reading = if *covers_ignored { Reading::Verbatim } else { Reading::AsGit };
        seen.signing = self.examine(seen, &Exhibit { snapshot, node, pin, reading })?;
        Ok(())
    }

    /// The keys for an item's own path, and for the links through which agents reach it.
    fn keys_for(&self, seen: &Observation) -> Vec<&'a str> {
        let found = self.survey.discovery.found.get(&seen.id);
        let links = found.filter(|_| seen.is_skill).map_or(&[][..], |found| &found.needed_by);
        let keys = self.lock.keys.iter().filter(|(_, key)| {
            key.may_sign(&seen.id, &seen.path) || links.iter().any(|link| key.may_sign(link, link))
        });
        keys.map(|(name, _)| name.as_str()).collect()
    }

    /// `None` if no key may sign for the item.
    pub fn examine(&self, seen: &Observation, exhibit: &Exhibit<'_>) -> Result<Option<Signing>> {
        let mut keys = self.keys_for(seen);
        if keys.is_empty() {
            return Ok(None);
        }
        let held = self.lock.items.get(&seen.id);
        let claim = held.and_then(|item| item.signed_by.as_ref());
        keys.sort_by_key(|name| {
            (self.lock.keys[*name].revoked.is_some(), claim.is_none_or(|it| it.signer != *name))
        });
        let stored = read(self.survey.snapshot, &File::Detached(exhibit.pin.content).path())?;
        let detached = Vec::from_iter(exhibit.signature_beside()?.into_iter().chain(stored));
        let pinned = held.map(|item| item.pin.content).filter(|_| !detached.is_empty());
        let inputs = format!(
            "signing {:?} {:?} {pinned:?} {:?} {}",
            exhibit.pin,
            exhibit.node.map(|node| node.shape),
            Vec::from_iter(detached.iter().map(|bytes| ContentHash::of(bytes))),
            self.signers.identify(&keys)?
        );
        let mut signing = self.survey.project.cache.memoised(&inputs, || {
            let inside = oms::FILE_NAMES.iter().map(|name| self.inside(exhibit, name, &keys));
            let beside = detached.iter().map(|file| self.detached(exhibit, file, pinned, &keys));
            let all = inside.chain(beside).collect::<Result<Vec<_>>>()?;
            // One good signature is enough, so that a team can vouch for what it has patched.
            let rank = |signing: &Signing| match signing {
                Signing::By(it) => (
                    u8::from(signing.valid().is_none()),
                    keys.iter().position(|key| *key == it.signer),
                ),
                Signing::Absent => (3, None),
                _ => (2, None),
            };
            Result::Ok(all.into_iter().min_by_key(rank).unwrap_or(Signing::Absent))
        })?;
        if let (Signing::By(vouch), Some(claim)) = (&mut signing, claim)
            && held.is_some_and(|item| item.level == Level::Signed && item.pin != *exhibit.pin)
        {
            vouch.unsigned_change =
                coverage::first_change(exhibit, &claim.unsigned_parts, &vouch.unsigned_parts);
        }
        Ok(Some(signing))
    }

    fn measurer(&self, exhibit: &Exhibit<'_>) -> Measurer<'a> {
        Measurer {
            cache: &self.survey.project.cache,
            hash: exhibit.pin.object.kind(),
            reading: exhibit.reading,
        }
    }

    fn inside(&self, exhibit: &Exhibit<'_>, name: &str, keys: &[&str]) -> Result<Signing> {
        let Some(folder) = exhibit.node else { return Ok(Signing::Absent) };
        let Some(file) = folder.child(name)?.filter(|node| node.shape == Shape::File) else {
            return Ok(Signing::Absent);
        };
        let measurer = self.measurer(exhibit);
        let broken = |why: String| Ok(Signing::Broken(format!("{name}: {why}")));
        let Some(bytes) = measurer.bytes(file, MAX_BYTES) else {
            return Err(file.fault(
                crate::code::Code::ContentUnreadable,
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
        let files = coverage::files(&measurer, exhibit, folder, listing.shard_size)?;
        if !files.iter().any(|file| file.id.path == name) {
            return Ok(Signing::Absent);
        }
        let name_inside = coverage::skill_name(folder);
        let names = [Some(&listing.name), name_inside.as_ref().filter(|it| **it != listing.name)];
        let vouch = Vouch {
            name: Some(Vec::from_iter(names.into_iter().flatten().cloned()).join(", ")),
            ..vouch
        };
        Ok(Signing::By(coverage::of_listing(exhibit, &listing, name, &files, vouch)))
    }

    fn detached(
        &self,
        exhibit: &Exhibit<'_>,
        file: &[u8],
        pinned: Option<ContentHash>,
        keys: &[&str],
    ) -> Result<Signing> {
        let signing = self.signers.of_payload(file, exhibit.pin.content, keys)?;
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
        if let Some(node) = exhibit.node {
            vouch.name = coverage::skill_name(node);
            vouch = coverage::of_content_hash(
                &coverage::files(&self.measurer(exhibit), exhibit, node, None)?,
                vouch,
            );
        }
        Ok(Signing::By(vouch))
    }

    /// Gives a `-text` attribute to each item whose signature holds only until git converts its
    /// line endings. Returns those items, with the pins that they now have.
    pub fn keep_signed_bytes(&self, observations: &[Observation]) -> Result<Vec<(String, Pin)>> {
        let (project, snapshot) = (self.survey.project, self.survey.snapshot);
        let unconverted = |seen: &Observation| {
            let Some(Signing::By(_)) = seen.signing.as_ref().filter(|it| it.valid().is_none())
            else {
                return None;
            };
            let (node, reading) = (snapshot.get(&seen.id).ok()??, Reading::Verbatim);
            let pin = Measurer { reading, ..project.measurer(self.lock) }.measure(node).ok()?.pin;
            let exhibit = Exhibit { snapshot, node: Some(node), pin: &pin, reading };
            self.examine(seen, &exhibit).ok()??.valid()?;
            Some((seen.id.clone(), pin))
        };
        let items: Vec<_> = observations.par_iter().filter_map(unconverted).collect();
        items.iter().try_for_each(|(id, pin)| destination::keep_line_endings(project, id, pin))?;
        Ok(items)
    }
}
