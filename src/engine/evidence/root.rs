//! Chooses the trusted root by which new evidence is judged.

use std::path::Path;

use jiff::civil::Date;

use crate::content::Target;
use crate::content::disk::read_file;
use crate::engine::evidence;
use crate::engine::outcome::Host;
use crate::engine::project::Project;
use crate::lock::Lock;
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::signing::{BUNDLED_ON, Band, Root};

/// A root, and why it is the one.
pub(crate) struct Chosen {
    pub root: Root,
    /// `bundled`, `updated` or `override`.
    pub source: &'static str,
    pub path: Option<String>,
    /// An override has no age: whoever supplies it keeps it fresh.
    pub refreshed: Option<Date>,
}

impl Chosen {
    /// Refuses a root that has expired, and warns of one that is getting old.
    pub fn require_fresh(&self, host: &dyn Host) -> Result<()> {
        let Some((days, band)) = self.refreshed.map(|refreshed| Band::of(refreshed, host.now()))
        else {
            return Ok(());
        };
        let (age, remedy) = (
            format!("the {} trusted root is {days} days old", self.source),
            "run `git trust root update`, and commit the change",
        );
        match band {
            Band::Fresh => {}
            Band::Warn => host.notice(&format!("warning: {age}; {remedy}")),
            Band::Escalated => host.notice(&format!(
                "warning: {age}, and in {} it will be refused; {remedy}",
                crate::util::text::counted((365 - days) as usize, "day")
            )),
            Band::Expired => {
                return Err(Error::new(
                    Code::Moat005,
                    format!("{age}, so it cannot judge new signatures (MOAT_TRUSTED_ROOT_STALE)"),
                )
                .with_remedy(remedy));
            }
        }
        Ok(())
    }
}

/// The flag wins over a registry's own root, that over the lock's, and that over the bundled one.
pub(crate) fn choose(
    project: Option<(&Project, &Lock)>,
    of_registry: Option<ContentHash>,
    flag: Option<&Path>,
) -> Result<Chosen> {
    if let Some(path) = flag {
        let unusable = |why| {
            Error::new(Code::Moat007, format!("{} is not a trusted root: {why}", path.display()))
                .with_remedy("name a Sigstore trusted_root.json")
        };
        let root = Root::parse(&read_file(path, Code::Moat007)?).map_err(unusable)?;
        return Ok(Chosen {
            root,
            source: "override",
            path: Some(path.display().to_string()),
            refreshed: None,
        });
    }
    let updated = project.and_then(|(_, lock)| lock.policy.root);
    let (Some((project, _)), Some(digest)) =
        (project, of_registry.or(updated.map(|root| root.digest)))
    else {
        let root = Root::parse(Root::bundled_json().as_bytes())
            .map_err(|why| Error::new(Code::Moat007, why))?;
        return Ok(Chosen { root, source: "bundled", path: None, refreshed: Some(BUNDLED_ON) });
    };
    Ok(Chosen {
        root: evidence::read_root(&project.snapshot(&Target::WorkTree)?, Some(digest))?,
        source: if of_registry.is_some() { "override" } else { "updated" },
        path: Some(evidence::File::Root(digest).path()),
        refreshed: updated.filter(|_| of_registry.is_none()).map(|root| root.refreshed),
    })
}

/// The line that tells an auditor of an override.
pub fn marker(path: &str, registry: &str) -> String {
    format!("moat.trusted_root_path={path} (registry={registry})")
}
