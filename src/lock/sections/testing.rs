//! Short lock texts for the sections' tests.

use crate::lock::change::{Effect, between};
use crate::lock::{Lock, LockFile};
use crate::model::digest::ContentHash;

pub const ITEM: &str =
    "[item.a]\nkind = 'skill'\nlevel = 'pinned'\nobject = 'OID_A'\ncontent = 'HASH_A'\n";

pub const REVIEWER: &str = "[reviewer.r]\ntier = 'tier_2'\nassigned = '2026-01-01T00:00:00Z'\n\
    public-key = 'a2V5'\nfingerprint = 'FINGERPRINT'\n";

/// The same key as `REVIEWER` has.
pub const KEY: &str =
    "[key.k]\npublic-key = 'a2V5'\nfingerprint = 'FINGERPRINT'\npaths = ['a']\nstatus = 'active'\n";

/// A signed audit that `ITEM` failed.
pub const FAILED_AUDIT: &str = "[audit.x]\nitem = 'a'\nreviewer = 'r'\noutcome = 'failed'\n\
    reviewed = '2026-01-01T00:00:00Z'\nexpires = '2027-01-01T00:00:00Z'\nartifact = 'HASH_A'\n\
    report = 'HASH_B'\nbundle = 'HASH_B'\nmanifest = 'HASH_B'\nbom = 'HASH_B'\n";

pub const REQUIRE_AUDIT: &str = "[policy]\nrequire-audit = ['can_move_funds']\n";

/// A format 1 lock with these tables. Names such as `HASH_A` and `OID_A` become whole digests.
pub fn lock(tables: &str) -> Lock {
    let text = format!("version = 1\n{tables}")
        .replace("HASH_A", &format!("sha256:{}", "a".repeat(64)))
        .replace("HASH_B", &format!("sha256:{}", "b".repeat(64)))
        .replace("OID_A", &"a".repeat(40))
        .replace("OID_B", &"b".repeat(40))
        .replace("FINGERPRINT", &ContentHash::of(b"key").to_string());
    LockFile::parse("lock", text.as_bytes()).unwrap().lock
}

/// The effect of the change to `key`, which must differ in exactly one table.
#[track_caller]
pub fn effect_of(key: &str, old: &str, new: &str) -> Effect {
    let facts = between(&lock(old), &lock(new)).into_iter().flat_map(|it| it.facts);
    let facts = Vec::from_iter(facts.filter(|it| it.key == key));
    assert_eq!(facts.len(), 1, "{facts:?}");
    facts[0].effect
}

/// `KEY`, revoked.
pub fn revoked_key() -> String {
    KEY.replace("'active'", "'revoked'\nreason = 'lost'")
}
