//! A publisher's `moat-attestation.json`, for the commit that is checked out.

use serde_json::json;

use super::{Press, items, misconfigured, visibility};
use crate::content::Snapshot;
use crate::engine::outcome::Outcome;
use crate::moat::config::{PUBLISHER_FILE, check_revocations};
use crate::moat::{self, Withdrawal};
use crate::model::code::Code;
use crate::model::error::{Error, Result};

const FILE_NAME: &str = "moat-attestation.json";

pub fn publish(press: &Press<'_>) -> Result<Outcome> {
    let commit = press
        .store
        .head()
        .ok_or_else(|| Error::usage("there is no commit to attest", "commit the items first"))?;
    let (snapshot, mut outcome) =
        (Snapshot::of_commit(&press.store, commit, "")?, Outcome::default());
    let config = items::config(&snapshot)?;
    check_revocations(&config.revocations).map_err(|why| misconfigured(PUBLISHER_FILE, why))?;
    let offered = items::offered(&snapshot, &config, &mut outcome.findings)?;
    outcome.findings.extend(items::oversights(&snapshot, &config, &offered)?);
    if offered.is_empty() && config.revocations.is_empty() {
        let error = Error::usage(
            "the last commit has no item to attest",
            format!(
                "commit folders under skills/, agents/, rules/ or commands/, or list them in {PUBLISHER_FILE}"
            ),
        );
        outcome.failed(PUBLISHER_FILE, &error);
        return Ok(outcome);
    }
    let is_private = !visibility::is_public(&press.store);
    let risk = "its name and its items' hashes would stand in a public log, for good";
    match (is_private, press.options.allow_private_repo) {
        (true, false) => {
            return Err(Error::new(Code::PrivateSource, format!("this repository is not known to be public, and {risk}"))
                .with_remedy("consent with --allow-private-repo; if it is public, set GITHUB_REPOSITORY_VISIBILITY=public"));
        }
        (true, true) => press.host.notice(&format!(
            "warning: this repository is private, and {}",
            risk.replace("would", "will")
        )),
        _ => {}
    }

    let (earlier, stamp) = (press.earlier(FILE_NAME, moat::attestation)?, press.stamp()?);
    let mut entries = Vec::new();
    for item in &offered {
        press.host.progress(Some(&format!("Attesting {}", item.path)));
        let held = earlier
            .iter()
            .flat_map(|it| &it.items)
            .find(|it| it.content_hash == item.hash.to_string());
        let logged = stamp.attest(item.hash, held.and_then(|it| it.rekor_log_index))?;
        entries.push(json!({
            "name": item.name,
            "content_hash": item.hash,
            "source_ref": commit.to_string(),
            "rekor_log_id": logged.log_id,
            "rekor_log_index": logged.index,
        }));
        outcome.did("attested", format_args!("{}/{}", item.sort, item.name), item.hash);
    }
    let mut revocations: Vec<&Withdrawal> = Vec::new();
    for revocation in config.revocations.iter().chain(earlier.iter().flat_map(|it| &it.revocations))
    {
        revocations.extend(
            revocations.iter().all(|it| it.hash() != revocation.hash()).then_some(revocation),
        );
    }
    let subject = &stamp.me.profile.subject;
    let mut attestation = json!({
        "schema_version": 1,
        "attested_at": press.now(),
        "private_repo": is_private,
        "items": entries,
        "revocations": revocations,
    });
    if let Some(at) = subject.find(".github/workflows/") {
        attestation["publisher_workflow_ref"] = subject[at..].into();
    }
    press.write(FILE_NAME, format!("{attestation:#}\n").as_bytes(), &mut outcome)?;
    Ok(outcome)
}
