//! What this clone last saw of a registry. It lives under the git directory, so that a daily
//! re-signing never touches the lock.

use std::fs;
use std::path::PathBuf;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::engine::project::Project;
use crate::lock::Registry;
use crate::model::digest::ContentHash;

/// How long a manifest with no `expires` lasts after it was fetched.
const DEFAULT_LIFE: SignedDuration = SignedDuration::from_hours(72);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Seen {
    pub fetched_at: Timestamp,
    pub updated_at: Timestamp,
    pub expires: Option<Timestamp>,
    pub operator: Option<String>,
    /// `None` if the release that fetched it did not read this field.
    pub self_published: Option<bool>,
    pub manifest_uri: Option<String>,
    pub items: Counts,
    /// Each revoked hash, and whether it blocks.
    pub revoked: Vec<(String, bool)>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    pub total: usize,
    pub verified: usize,
    pub recalled: usize,
    pub private: usize,
}

fn file(project: &Project, registry: &Registry) -> Option<PathBuf> {
    let signer = registry.profile.as_ref().map(ToString::to_string).unwrap_or_default();
    let key =
        ContentHash::of(format!("{}\0{}\0{signer}", project.prefix, registry.url).as_bytes()).hex();
    Some(project.store.common_dir()?.join("trust/registries").join(key))
}

impl Seen {
    pub fn load(project: &Project, registry: &Registry) -> Option<Self> {
        serde_json::from_slice(&fs::read(file(project, registry)?).ok()?).ok()
    }

    /// If it cannot be saved, the registry only counts as not fetched.
    pub fn save(&self, project: &Project, registry: &Registry) {
        if let (Some(file), Ok(json)) = (file(project, registry), serde_json::to_vec(self)) {
            let _ = fs::create_dir_all(file.with_file_name(""));
            let _ = crate::content::disk::replace(&file, &json, None);
        }
    }

    pub fn is_stale(&self, now: Timestamp) -> bool {
        self.expires
            .map_or(now.duration_since(self.fetched_at) > DEFAULT_LIFE, |expires| now > expires)
    }

    /// Whether `lock` holds every revocation that was seen, so that its data is this young.
    pub fn is_recorded_in(&self, lock: &crate::lock::Lock) -> bool {
        self.revoked.iter().all(|(hash, blocks)| {
            let held = ContentHash::parse(hash).and_then(|hash| lock.revoked.get(&hash));
            held.is_some_and(|held| held.blocks() || !blocks)
        })
    }
}
