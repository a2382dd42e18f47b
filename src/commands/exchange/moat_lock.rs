//! The JSON lock of other MOAT clients.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Value, json};

use super::{Intake, malformed};
use crate::engine::evidence::{File, parse_manifest};
use crate::engine::observe::inventory::Inventory;
use crate::engine::sources::registry::seen::Seen;
use crate::lock::{Lock, Revocation, Revoker};
use crate::moat::evidence::payload;
use crate::model::digest::ContentHash;
use crate::model::error::Result;
use crate::model::item::Level;

pub const VERSION_KEY: &str = "moat_lockfile_version";

#[derive(Deserialize)]
struct Written {
    moat_lockfile_version: u64,
    entries: Vec<Entry>,
    revoked_hashes: Vec<String>,
}

#[derive(Deserialize)]
struct Entry {
    name: String,
    registry: Option<String>,
    content_hash: String,
}

/// Only items from a registry have a place in it.
pub fn write(inventory: &Inventory<'_>, lock: &Lock) -> Result<Value> {
    let (mut registries, mut addresses) = (BTreeMap::new(), BTreeMap::new());
    for (name, registry) in &lock.registries {
        let seen = Seen::load(inventory.project, registry);
        let address =
            seen.as_ref().and_then(|it| it.manifest_uri.clone()).unwrap_or(registry.url.clone());
        let fetched_at =
            seen.map(|it| it.fetched_at).or(registry.manifest_date).unwrap_or_default();
        registries.insert(address.clone(), json!({"fetched_at": format!("{fetched_at:.0}")}));
        addresses.insert(name, address);
    }
    let mut entries = Vec::new();
    for (item, origin) in lock.items.values().filter_map(|item| Some((item, item.origin()?))) {
        let (sort, name) = origin.entry.split_once('/').unwrap_or_default();
        let manifest = origin
            .evidence
            .manifest
            .map(|it| parse_manifest(&File::Manifest(it).read(inventory.snapshot)?))
            .transpose()?;
        let bundle = origin
            .evidence
            .registry_bundle
            .map(|it| File::Bundle(it).read(inventory.snapshot))
            .transpose()?;
        // The lock keeps no time of its own, so the manifest's stands in.
        let date = format!("{:.0}", origin.manifest_date.unwrap_or(inventory.project.now));
        entries.push(json!({
            "name": name,
            "type": sort,
            "registry": addresses.get(&origin.registry),
            "content_hash": item.pin.content,
            "trust_tier": origin.tier.to_string().to_uppercase(),
            "attested_at": manifest.and_then(|it| it.entry(&origin.entry)?.attested_at.clone()).unwrap_or(date.clone()),
            "pinned_at": date,
            "signed_payload": bundle.as_ref().map(|_| payload(item.pin.content)),
            "attestation_bundle": bundle.and_then(|it| serde_json::from_slice::<Value>(&it).ok()),
        }));
    }
    let revoked =
        Vec::from_iter(lock.revoked.iter().filter(|(_, it)| it.blocks()).map(|(hash, _)| hash));
    Ok(
        json!({VERSION_KEY: 1, "registries": registries, "entries": entries, "revoked_hashes": revoked}),
    )
}

/// An entry becomes a pin with no tier: the file names no signer to hold its bundle against.
pub fn read(json: Value, intake: &mut Intake<'_>) -> Result<()> {
    let written: Written = serde_json::from_value(json).map_err(malformed)?;
    if written.moat_lockfile_version != 1 {
        return Err(malformed(format_args!("{VERSION_KEY} is not 1")));
    }
    let hash = |text: &str| ContentHash::parse(&text.to_ascii_lowercase());
    for text in &written.revoked_hashes {
        let revocation = Revocation {
            source: Revoker::Registry,
            issuer: None,
            import: None,
            reason: "unspecified".to_owned(),
            details: None,
        };
        intake.offered.revoke(
            hash(text).ok_or_else(|| {
                malformed(format_args!("it revokes {text}, which is not a SHA-256 hash"))
            })?,
            revocation,
        );
    }
    for Entry { name, registry, content_hash } in written.entries {
        let hash = hash(&content_hash);
        let same = intake
            .here
            .values()
            .filter(|seen| seen.pin().is_some_and(|pin| Some(pin.content) == hash));
        let ids = Some(Vec::from_iter(same.map(|seen| seen.id.clone())))
            .filter(|it| !it.is_empty())
            .unwrap_or_else(|| intake.named(&name));
        if ids.is_empty() {
            intake.outcome.did(
                "skipped",
                &name,
                format_args!(
                    "not installed here; it is from {}",
                    registry.as_deref().unwrap_or("a registry")
                ),
            );
        }
        for id in ids {
            let item = intake.confirmed(&id, Level::Pinned, &Vec::from_iter(hash.map(Into::into)));
            intake.offered.items.extend(item.map(|item| (id, item)));
        }
    }
    Ok(())
}
