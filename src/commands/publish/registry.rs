//! A registry's manifest, its bundle and its tombstones, from the sources that it lists.

use std::collections::{BTreeMap, BTreeSet};

use jiff::SignedDuration;
use serde_json::{Value, json};

use super::items::{self, Offered};
use super::{Press, Stamp, misconfigured, visibility, warning};
use crate::content::disk::read_file;
use crate::engine::outcome::Outcome;
use crate::engine::sources::item_files;
use crate::engine::sources::registry::source::{ATTESTATION_BRANCH, attestation};
use crate::lock::{GITHUB_ISSUER, Profile};
use crate::moat::config::{REGISTRY_FILE, RegistryConfig, SourceConfig};
use crate::moat::{Attestation, Entry, Manifest, Withdrawal};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::model::report::{Finding, Severity};
use crate::remote::Fetcher;

const MANIFEST: &str = "registry.json";
const TOMBSTONES: &str = "revocation-tombstones.json";
const LIFETIME: SignedDuration = SignedDuration::from_hours(72);

/// What one source offers now.
struct Crawled<'a> {
    source: &'a SourceConfig,
    items: Vec<Offered>,
    attestation: Attestation,
    is_private: bool,
}

pub fn publish(press: &Press<'_>) -> Result<Outcome> {
    let config = RegistryConfig::parse(&read_file(&press.top.join(REGISTRY_FILE), Code::Usage)?)
        .map_err(|why| misconfigured(REGISTRY_FILE, why))?;
    let read = |bytes: &[u8]| {
        Ok((Manifest::parse(bytes)?, serde_json::from_slice::<Value>(bytes).unwrap_or_default()))
    };
    let (earlier, earlier_json): (Vec<_>, Vec<_>) =
        press.earlier(MANIFEST, read)?.into_iter().unzip();
    let mut outcome = Outcome::default();
    let (crawled, unreachable) = crawl_all(press, &config, &mut outcome);
    if crawled.is_empty() {
        outcome.findings.iter_mut().for_each(|finding| {
            *finding =
                Finding { severity: Severity::Error, exit: finding.code.exit(), ..finding.clone() }
        });
        outcome.hints.push("No source could be used, so nothing was written.".to_owned());
        return Ok(outcome);
    }
    refuse_twins(&crawled)?;
    let (revocations, tombstones) = revocations(press, &config, &crawled, &earlier)?;

    let (stamp, mut content) = (press.stamp()?, Vec::new());
    for (source, item) in crawled.iter().flat_map(|it| it.items.iter().map(move |item| (it, item)))
    {
        if tombstones.contains(&item.hash) {
            let message = format!(
                "{} of {} is left out: these bytes were once revoked",
                item.path, source.source.uri
            );
            outcome.findings.push(warning(&item.path, message));
            continue;
        }
        press.host.progress(Some(&format!("Attesting {}", item.path)));
        let held =
            earlier.iter().flat_map(|it| &it.content).find(|it| it.hash() == Some(item.hash));
        content.push(entry(press, &stamp, source, item, held, &mut outcome)?);
    }
    // A source that is down for a day has not withdrawn its items.
    let last = earlier.first().zip(earlier_json.first().and_then(|it| it["content"].as_array()));
    for (held, json) in
        last.into_iter().flat_map(|(manifest, json)| manifest.content.iter().zip(json))
    {
        let is_listed =
            content.iter().any(|it| it["name"] == json["name"] && it["type"] == json["type"]);
        if let Some(hash) = held.hash().filter(|it| {
            unreachable.contains(&&held.source_uri) && !is_listed && !tombstones.contains(it)
        }) {
            // Only what this registry has attested itself is carried over.
            let logged = held.rekor_log_index.and_then(|index| stamp.look_up(index, hash).ok());
            content.extend(
                logged.filter(|it| it.signer.profile == stamp.me.profile).map(|_| json.clone()),
            );
        }
    }

    let own_address = stamp.me.repository.as_ref().map(|it| it.to_ascii_lowercase());
    let is_own = |source: &SourceConfig| match visibility::web_address(&source.uri) {
        Some(address) => Some(address.to_ascii_lowercase()) == own_address,
        None => press.top.join(&source.uri).canonicalize().is_ok_and(|it| it == press.top),
    };
    let manifest = json!({
        "schema_version": 1,
        "manifest_uri": config.registry.manifest_uri,
        "name": config.registry.name,
        "operator": config.registry.operator,
        "updated_at": press.now(),
        "expires": format!("{:.0}", press.host.now().saturating_add(LIFETIME).unwrap_or(jiff::Timestamp::MAX)),
        "self_published": config.sources.iter().any(is_own),
        "registry_signing_profile": profile(&stamp.me.profile),
        "content": content,
        "revocations": revocations,
    });
    let manifest = format!("{manifest:#}\n").into_bytes();
    let bundle = stamp.notary.sign_bytes(&manifest)?.file;
    press.write(TOMBSTONES, format!("{:#}\n", json!(tombstones)).as_bytes(), &mut outcome)?;
    press.write(MANIFEST, &manifest, &mut outcome)?;
    press.write(&format!("{MANIFEST}.sigstore"), &bundle, &mut outcome)?;
    press.write(".gitattributes", b"* -text\n", &mut outcome)?;
    outcome.trust = Some(format!("Signed as {}", stamp.me.profile));
    Ok(outcome)
}

fn profile(who: &Profile) -> Value {
    let mut fields = json!(who);
    fields
        .as_object_mut()
        .into_iter()
        .for_each(|fields| fields.retain(|_, value| !value.is_null()));
    fields
}

/// Also returns the sources that could not be read. No source stops the others.
fn crawl_all<'a>(
    press: &Press<'_>,
    config: &'a RegistryConfig,
    outcome: &mut Outcome,
) -> (Vec<Crawled<'a>>, Vec<&'a String>) {
    let fetcher = Fetcher::new(press.top.clone(), &press.store, press.host.is_attended());
    let (mut crawled, mut unreachable) = (Vec::new(), Vec::new());
    for source in &config.sources {
        press.host.progress(Some(&format!("Fetching {}", source.uri)));
        match crawl(&fetcher, source, outcome) {
            Ok(it) => crawled.push(it),
            Err(error) => {
                unreachable.extend((error.code != Code::PrivateSource).then_some(&source.uri));
                let message = format!("the source {} is skipped: {error}", source.uri);
                outcome.findings.push(
                    Finding::of_error(&Error { message, ..error.at(REGISTRY_FILE) })
                        .graded(Severity::Warning),
                );
            }
        }
    }
    (crawled, unreachable)
}

fn crawl<'a>(
    fetcher: &Fetcher,
    source: &'a SourceConfig,
    outcome: &mut Outcome,
) -> Result<Crawled<'a>> {
    let fetched = fetcher.fetch(&source.uri, &BTreeSet::from(["HEAD", ATTESTATION_BRANCH]))?;
    let attestation = attestation(&fetched, &source.uri)?;
    let is_open =
        visibility::web_address(&source.uri).map_or(Ok(true), |it| visibility::is_open_to_all(&it));
    // A host that answers only over SSH is private, and with consent nothing hangs on the answer.
    let is_private = attestation.private_repo
        || !is_open
            .or_else(|error| if source.allow_private_source { Ok(false) } else { Err(error) })?;
    if is_private && !source.allow_private_source {
        return Err(Error::new(
            Code::PrivateSource,
            "it is private, and its items' hashes would stand in a public log",
        )
        .with_remedy("consent with `allow-private-source: true` on that source"));
    }
    let (snapshot, _) = item_files::upstream_at(&fetched, &source.uri, "HEAD")?;
    let items = items::offered(&snapshot, &items::config(&snapshot)?, &mut outcome.findings)?;
    Ok(Crawled { source, items, attestation, is_private })
}

fn refuse_twins(crawled: &[Crawled<'_>]) -> Result<()> {
    let mut sources = BTreeMap::new();
    for (uri, item) in
        crawled.iter().flat_map(|it| it.items.iter().map(|item| (&it.source.uri, item)))
    {
        if let Some(first) = sources.insert((item.sort, &item.name), uri) {
            return Err(Error::usage(
                format!("{}/{} is offered twice, by {first} and by {uri}", item.sort, item.name),
                "have one renamed, or take a source out",
            ));
        }
    }
    Ok(())
}

/// The revocations to list, and the hashes whose revocation was dropped and that may never return.
fn revocations(
    press: &Press<'_>,
    config: &RegistryConfig,
    crawled: &[Crawled<'_>],
    earlier: &[Manifest],
) -> Result<(Vec<Withdrawal>, BTreeSet<ContentHash>)> {
    let from = |source: &str, it: &Withdrawal| {
        let hash = it.hash()?;
        Some((
            hash,
            Withdrawal {
                content_hash: hash.to_string(),
                source: Some(source.to_owned()),
                ..it.clone()
            },
        ))
    };
    let (blocking, warnings): (Vec<_>, Vec<_>) =
        earlier.iter().flat_map(|it| &it.revocations).partition(|it| it.to_revocation("").blocks());
    // A publisher's stay for good: were they dropped, any source could have any hash buried.
    let offers =
        crawled.iter().flat_map(|it| it.items.iter().map(|item| (Some(item.hash), &it.source.uri)));
    let offers = Vec::from_iter(
        offers
            .chain(earlier.iter().flat_map(|it| &it.content).map(|it| (it.hash(), &it.source_uri))),
    );
    let is_its_own = |uri: &String, it: &Withdrawal| {
        offers.iter().all(|(hash, source)| *hash != it.hash() || *source == uri)
    };
    let announced = crawled.iter().flat_map(|from| {
        from.attestation.revocations.iter().filter(|it| is_its_own(&from.source.uri, it))
    });
    let by_publishers = announced.chain(warnings);
    let mut listed = BTreeMap::new();
    let all = config
        .revocations
        .iter()
        .filter_map(|it| from("registry", it))
        .chain(by_publishers.filter_map(|it| from("publisher", it)));
    all.for_each(|(hash, it)| _ = listed.entry(hash).or_insert(it));

    let read = |bytes: &[u8]| {
        serde_json::from_slice::<Vec<String>>(bytes).map_err(|cause| cause.to_string())
    };
    let buried = press.earlier(TOMBSTONES, read)?.concat();
    let is_dropped =
        |hash: &ContentHash| config.revocations.iter().all(|it| it.hash() != Some(*hash));
    let dropped = blocking.into_iter().filter_map(Withdrawal::hash).filter(is_dropped);
    Ok((
        listed.into_values().collect(),
        buried.iter().filter_map(|it| ContentHash::parse(it)).chain(dropped).collect(),
    ))
}

fn entry(
    press: &Press<'_>,
    stamp: &Stamp<'_>,
    crawled: &Crawled<'_>,
    item: &Offered,
    held: Option<&Entry>,
    outcome: &mut Outcome,
) -> Result<Value> {
    let logged = stamp.attest(item.hash, held.and_then(|it| it.rekor_log_index))?;
    let since = held
        .filter(|it| it.rekor_log_index == Some(logged.index))
        .and_then(|it| it.attested_at.clone());
    let uri = &crawled.source.uri;
    let mut entry = json!({
        "name": item.name,
        "display_name": item.name,
        "type": item.sort,
        "content_hash": item.hash,
        "source_uri": uri,
        "attested_at": since.unwrap_or_else(|| press.now()),
        "private_repo": crawled.is_private,
        "rekor_log_index": logged.index,
    });
    let attested = &crawled.attestation.items;
    let index = attested
        .iter()
        .filter(|it| it.content_hash == item.hash.to_string())
        .find_map(|it| it.rekor_log_index);
    let publisher = match (index, attested.iter().find(|it| it.name.as_ref() == Some(&item.name))) {
        (Some(index), _) => Some(publisher(stamp, crawled, index, item.hash)),
        (None, Some(other)) => {
            entry["attestation_hash_mismatch"] = true.into();
            Some(Err(format!(
                "it has the hash {}, and its publisher attested {}",
                item.hash, other.content_hash
            )))
        }
        (None, None) => None,
    };
    let mut tier = "signed";
    match publisher {
        Some(Ok(who)) => (entry["signing_profile"], tier) = (profile(&who), "dual-attested"),
        Some(Err(why)) => {
            let message =
                format!("{} of {uri} is listed as signed, not dual-attested: {why}", item.path);
            outcome.findings.push(
                Finding::new(Code::TierLowered, &item.path, message).graded(Severity::Warning),
            );
        }
        None => {}
    }
    outcome.did("listed", format_args!("{}/{}", item.sort, item.name), tier);
    Ok(entry)
}

/// The signer of the publisher's entry, if it is the source's own workflow or the one named for it.
fn publisher(
    stamp: &Stamp<'_>,
    crawled: &Crawled<'_>,
    index: u64,
    hash: ContentHash,
) -> Result<Profile, String> {
    let (source, found) =
        (crawled.source, stamp.look_up(index, hash).map_err(|error| error.message)?.signer);
    let issuer = source.signing_issuer.as_deref().unwrap_or(GITHUB_ISSUER);
    let workflow = crawled
        .attestation
        .publisher_workflow_ref
        .as_ref()
        .filter(|it| it.starts_with(".github/workflows/"));
    let subject = &found.profile.subject;
    let (expected, is_expected) = match (
        &source.signing_identity,
        visibility::web_address(&source.uri).zip(workflow),
    ) {
        (Some(named), _) => (named.clone(), named == subject),
        (None, Some((address, workflow))) => {
            let is_there = |it: &str| it.eq_ignore_ascii_case(&address);
            // A reusable workflow has this subject whoever calls it.
            let ran_there = found.repository.as_deref().is_some_and(is_there);
            let is_named = subject.strip_suffix(&format!("/{workflow}")).is_some_and(is_there);
            (format!("{address}/{workflow}, run in that repository"), ran_there && is_named)
        }
        (None, None) => {
            return Err(format!(
                "nothing says that {subject} is its publisher; set `signing-identity` on the source"
            ));
        }
    };
    match () {
        () if !is_expected || found.profile.issuer != issuer => Err(format!(
            "it was attested by {}, and not by {expected} (issuer {issuer})",
            found.profile
        )),
        () if found.profile == stamp.me.profile => {
            Err("one identity signs for both the registry and the publisher".to_owned())
        }
        () => Ok(found.profile),
    }
}
