//! The trust registry specification's `RegistryExport`, and its `RegistryFile` for reading.
//!
//! What the specification has no field for travels under `gitTrust`, as the lock's own facts.

use std::collections::BTreeMap;

use jiff::Timestamp;
use rayon::prelude::*;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Intake, malformed};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::plain_hash;
use crate::engine::sources::advisories::of;
use crate::lock::{
    Fact, Facts, Item, Key, KeyStatus, Lock, LockFile, Material, Recorded, RuntimeEntry, Section,
    TableKey, Versions,
};
use crate::model::advisory::Severity;
use crate::model::code::Code;
use crate::model::digest::Digest;
use crate::model::error::Result;
use crate::model::item::{Kind, Level};
use crate::model::report::Finding;
use crate::signing::{self, Algorithm, PublicKey};
use crate::util::words::Word;

type Extension = BTreeMap<String, Fact>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Entry {
    id: String,
    #[serde(rename = "type")]
    kind: Kind,
    trust: Level,
    publisher: Option<Publisher>,
    #[serde(default)]
    version: Version,
    #[serde(default)]
    hashes: Hashes,
    signature: Option<Signature>,
    vulnerability: Option<Vulnerability>,
    #[serde(default)]
    meta: Meta,
    git_trust: Option<Extension>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Vulnerability {
    status: String,
    #[serde(default)]
    cves: Vec<String>,
    advisory_url: Option<String>,
}

#[derive(Deserialize)]
struct Publisher {
    id: String,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Version {
    current: Option<String>,
    pinned: Option<String>,
    allowed_range: Option<String>,
}

#[derive(Default, Deserialize)]
struct Hashes {
    sha256: Option<String>,
    sha512: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Signature {
    value: String,
    key_id: String,
}

#[derive(Default, Deserialize)]
struct Meta {
    notes: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct PublisherKey {
    key_id: String,
    public_key: String,
    status: KeyStatus,
    valid_from: Option<i64>,
    valid_until: Option<i64>,
    git_trust: Option<Extension>,
}

/// An optional field is left out, and never null.
fn without_nulls(mut value: Value) -> Value {
    if let Value::Object(fields) = &mut value {
        fields.values_mut().for_each(|field| *field = without_nulls(field.take()));
        fields.retain(|_, field| !field.is_null() && *field != json!({}));
    }
    value
}

fn extension(facts: Facts) -> Value {
    json!(BTreeMap::from_iter(facts))
}

fn algorithm(key: &Key) -> Option<&'static str> {
    let Material::PublicKey(der) = &key.material else { return None };
    Some(match PublicKey::from_der(der).ok()?.algorithm {
        Algorithm::Ed25519 => "ed25519",
        Algorithm::Rsa => "rsa",
        _ => "ecdsa",
    })
}

/// `entry` has all that items and runtime entries share.
fn write_entry(
    id: &str,
    entry: &RuntimeEntry,
    is_from_registry: bool,
    lock: &Lock,
    now: Timestamp,
) -> Value {
    let found = of(lock, [id], now);
    // Having no advisory on record is not being clean, so nothing is said then.
    let vulnerability = found.iter().max_by_key(|it| it.severity).map(|worst| json!({
        "status": worst.severity.max(Severity::Low),
        "cves": Vec::from_iter(found.iter().map(|it| it.aliases.iter().find(|id| id.starts_with("CVE-")).unwrap_or(&it.id))),
        "advisoryUrl": worst.url,
        "lastChecked": 0,
    }));
    let key = entry.signer.as_ref().and_then(|name| lock.keys.get(name));
    let scheme = key.and_then(algorithm).map(|it| if it == "rsa" { "rsa-sha256" } else { it });
    let Versions { current, pinned, range } = &entry.versions;
    json!({
        "id": id,
        "type": if matches!(entry.kind, Kind::Skill | Kind::McpServer | Kind::Plugin) { entry.kind } else { Kind::Tool },
        "trust": entry.level,
        "publisher": entry.signer.as_ref().map(|name| json!({"id": name, "name": name, "verified": key.is_some_and(|it| it.status(now) == KeyStatus::Active)})),
        "version": {"current": current, "pinned": pinned, "allowedRange": range},
        "hashes": entry.hash.as_ref().map(|it| json!({it.algorithm(): it.hex(), "algorithm": it.algorithm()})),
        "signature": entry.signature.as_ref().map(|it| json!({"value": it, "algorithm": scheme, "keyId": entry.signer, "timestamp": 0})),
        "vulnerability": vulnerability,
        // The lock keeps no times; git's history has them.
        "meta": {"addedAt": 0, "updatedAt": 0, "source": if is_from_registry { "registry" } else { "manual" }, "notes": entry.reason},
    })
}

pub fn write(inventory: &Inventory<'_>, lock: &Lock) -> Value {
    let now = inventory.project.now;
    let items = lock.items.par_iter().map(|(id, item)| {
        let hash = item
            .sha512
            .clone()
            .or_else(|| plain_hash::of(inventory, id, &item.pin, Digest::sha256));
        let mut entry = write_entry(
            id,
            &RuntimeEntry { hash, ..RuntimeEntry::like(item) },
            item.origin().is_some(),
            lock,
            now,
        );
        // Evidence stays behind, under `.trust/`, and so does every claim that rests on it.
        let mut portable = Item { bom: None, provenance: None, ..item.clone() };
        portable.leave_registry();
        entry["gitTrust"] = extension(portable.facts());
        entry
    });
    let handed = lock.runtime.par_iter().map(|(id, it)| {
        let mut entry = write_entry(id, it, false, lock, now);
        entry["gitTrust"] = extension(it.facts());
        entry
    });
    let publishers = lock.keys.iter().map(|(name, key)| {
        let pem = match &key.material {
            Material::PublicKey(der) => signing::to_pem("PUBLIC KEY", der),
            Material::RootCertificate(der) => signing::to_pem("CERTIFICATE", der),
            Material::Keyless(..) => String::new(),
        };
        let mut publisher = without_nulls(json!({
            "keyId": name,
            "publisherId": name,
            "algorithm": algorithm(key).unwrap_or(if pem.is_empty() { "keyless" } else { "certificate" }),
            "status": Some(key.status(now)).filter(|it| *it != KeyStatus::NotYetValid).unwrap_or(KeyStatus::Active),
            "validFrom": key.valid_from.unwrap_or_default().as_millisecond(),
            "validUntil": key.valid_until.map(Timestamp::as_millisecond),
            "fingerprint": key.material.fingerprint(),
            "gitTrust": extension(key.facts()),
        }));
        publisher["publicKey"] = pem.into();
        publisher
    });
    let revoked =
        BTreeMap::from_iter(lock.revoked.all().map(|(name, it)| (name, extension(it.facts()))));
    let advisories = BTreeMap::from_iter(
        lock.advisories
            .iter()
            .map(|((subject, id), it)| (format!("{subject} {id}"), extension(it.facts()))),
    );
    json!({
        "version": 1,
        "exportedAt": now.as_millisecond(),
        "entries": Vec::from_par_iter(items.chain(handed).map(without_nulls)),
        "publishers": Vec::from_iter(publishers),
        "gitTrust": {"revoked": revoked, "advisories": advisories},
    })
}

/// An export has lists, and a registry's own file has maps, some of them of lists.
fn members<T: serde::de::DeserializeOwned>(collection: Value) -> Result<Vec<T>> {
    let all = match collection {
        Value::Null => Vec::new(),
        Value::Object(map) => map
            .into_values()
            .flat_map(|it| if let Value::Array(list) = it { list } else { vec![it] })
            .collect(),
        Value::Array(list) => list,
        _ => return Err(malformed("`entries` or `publishers` is not a list")),
    };
    all.into_iter().map(|it| serde_json::from_value(it).map_err(malformed)).collect()
}

fn of_facts(section: Section, name: &str, facts: &Extension) -> Result<Lock> {
    LockFile::of_facts(&TableKey::new(section, name), facts).map_err(malformed)
}

pub fn read(mut json: Value, intake: &mut Intake<'_>) -> Result<()> {
    if json.get("version") != Some(&json!(1)) || json.get("entries").is_none() {
        return Err(malformed("it has no `entries`, or its `version` is not 1"));
    }
    for (key, section) in [("revoked", Section::Revoked), ("advisories", Section::Advisory)] {
        let tables = json.pointer(&format!("/gitTrust/{key}")).cloned().unwrap_or(json!({}));
        for (name, facts) in
            serde_json::from_value::<BTreeMap<String, Extension>>(tables).map_err(malformed)?
        {
            let mut table = of_facts(section, &name, &facts)?;
            intake.offered.revoked.take_in(&table.revoked);
            intake.offered.advisories.append(&mut table.advisories);
        }
    }
    let entries: Vec<Entry> = members(json["entries"].take())?;
    for key in members::<PublisherKey>(json["publishers"].take())? {
        read_key(key, &entries, intake)?;
    }
    entries.into_iter().try_for_each(|entry| read_entry(entry, intake))
}

fn signer(entry: &Entry) -> Option<&String> {
    entry.signature.as_ref().map(|it| &it.key_id).or(entry.publisher.as_ref().map(|it| &it.id))
}

fn read_key(written: PublisherKey, entries: &[Entry], intake: &mut Intake<'_>) -> Result<()> {
    let name = written.key_id;
    if let Some(facts) = &written.git_trust {
        intake.offered.keys.append(&mut of_facts(Section::Key, &name, facts)?.keys);
        return Ok(());
    }
    let material = signing::material_of(written.public_key.as_bytes())
        .map_err(|why| malformed(format_args!("the key {name}: {why}")))?;
    let time = |ms: Option<i64>| {
        ms.filter(|it| *it > 0).map(Timestamp::from_millisecond).transpose().map_err(malformed)
    };
    // The format gives a key no paths, so it gets just what it is said to have signed.
    let signed = entries.iter().filter(|it| signer(it) == Some(&name));
    let signed = signed.flat_map(|it| {
        Some(intake.named(&it.id)).filter(|ids| !ids.is_empty()).unwrap_or(vec![it.id.clone()])
    });
    let literal = |id: String| {
        String::from_iter(
            id.chars().flat_map(|c| "\\*?[".contains(c).then_some('\\').into_iter().chain([c])),
        )
    };
    let lapsed = (written.status == KeyStatus::Expired).then_some(Timestamp::UNIX_EPOCH);
    let key = Key {
        material,
        paths: Some(Vec::from_iter(signed.map(literal)))
            .filter(|it| !it.is_empty())
            .unwrap_or(vec![literal(name.clone())]),
        valid_from: time(written.valid_from)?,
        valid_until: time(written.valid_until)?
            .filter(|end| lapsed.is_none() || *end < intake.inventory.project.now)
            .or(lapsed),
        revoked: (written.status == KeyStatus::Revoked).then(|| "unspecified".to_owned()),
    };
    intake.offered.keys.insert(name, key);
    Ok(())
}

fn read_entry(entry: Entry, intake: &mut Intake<'_>) -> Result<()> {
    let id = entry.id.clone();
    if let Some(facts) = &entry.git_trust {
        let mut lock = of_facts(
            if facts.contains_key("object") { Section::Item } else { Section::Runtime },
            &id,
            facts,
        )?;
        lock.items.values_mut().for_each(Item::leave_registry);
        intake.offered.items.append(&mut lock.items);
        intake.offered.runtime.append(&mut lock.runtime);
        return Ok(());
    }
    if entry.trust == Level::Unknown {
        intake.outcome.did("skipped", id, "its trust is unknown");
        return Ok(());
    }
    let hashes: std::result::Result<Vec<Digest>, _> = [&entry.hashes.sha256, &entry.hashes.sha512]
        .into_iter()
        .flatten()
        .map(|it| it.parse())
        .collect();
    let text = |it: &Option<String>| it.clone().filter(|it| !it.trim().is_empty());
    let versions = Versions {
        current: text(&entry.version.current),
        pinned: text(&entry.version.pinned),
        range: text(&entry.version.allowed_range),
    };
    let (ids, is_readable, mut hashes) =
        (intake.named(&id), hashes.is_ok(), hashes.unwrap_or_default());
    if let Some(found) = &entry.vulnerability
        && let Some(severity) = Severity::from_word(&found.status)
    {
        let name = found
            .cves
            .first()
            .filter(|it| !it.is_empty() && !it.contains(' '))
            .map_or("IMPORTED", String::as_str);
        let recorded = Recorded {
            severity,
            aliases: found.cves.iter().skip(1).cloned().collect(),
            url: found.advisory_url.clone(),
            range: Some("*".to_owned()),
            is_malware: false,
            is_only_possible: false,
            score: None,
            summary: None,
            fixed: None,
        };
        for id in if ids.is_empty() { std::slice::from_ref(&id) } else { &ids } {
            intake
                .offered
                .advisories
                .insert((versions.subject(id), name.to_owned()), recorded.clone());
        }
    }
    for id in &ids {
        // Its signature is over the bytes alone, which is no form that an item is checked in.
        let level =
            if entry.trust == Level::Signed || !is_readable { Level::Pinned } else { entry.trust };
        let item = intake.confirmed(id, level, &hashes);
        intake.offered.items.extend(item.map(|it| {
            (
                id.clone(),
                Item { versions: versions.clone(), reason: entry.meta.notes.clone(), ..it },
            )
        }));
    }
    if !ids.is_empty() {
        return Ok(());
    }
    let handed = RuntimeEntry {
        hash: hashes.pop(),
        signer: signer(&entry)
            .cloned()
            .filter(|_| entry.trust == Level::Signed || entry.signature.is_some()),
        signature: entry.signature.map(|it| it.value),
        versions,
        reason: entry.meta.notes,
        ..RuntimeEntry::new(entry.kind, entry.trust)
    };
    match handed
        .check()
        .and(is_readable.then_some(()).ok_or("its hash is not SHA-256 or SHA-512 in hex"))
    {
        Ok(()) => _ = intake.offered.runtime.insert(id, handed),
        Err(why) => {
            let finding =
                Finding::new(Code::Unconfirmed, &id, format!("{id} is left out: {why}")).about(&id);
            intake.outcome.findings.push(finding.graded(crate::model::report::Severity::Warning));
        }
    }
    Ok(())
}
