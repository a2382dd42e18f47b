//! `registry add`, `approve` and `remove`.

use std::path::{Path, PathBuf};

use crate::engine::evidence::identity::{Identity, malformed};
use crate::engine::evidence::root::choose;
use crate::engine::evidence::{self, File};
use crate::engine::outcome::{Host, Outcome};
use crate::engine::project;
use crate::engine::sources::registry::client::{self, Client, Current, refused, unknown_registry};
use crate::engine::write::transaction::Transaction;
use crate::lock::{GITHUB_ISSUER, Profile, Registry, source};
use crate::moat;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::util::text::{is_hidden, shell_word};

#[derive(Default)]
pub struct RegistryOptions {
    pub url: String,
    pub name: Option<String>,
    pub identity: Identity,
    pub trust_on_first_use: bool,
    pub unsigned: bool,
    pub trusted_root: Option<PathBuf>,
}

impl RegistryOptions {
    /// The profile from the flags, or else from the allowlist.
    fn profile(&self) -> Result<Option<Profile>> {
        let profile = self.identity.profile()?.or_else(|| moat::allowlisted(&self.url));
        if self.unsigned
            && (profile.is_some() || self.trust_on_first_use || self.trusted_root.is_some())
        {
            return Err(malformed(
                "--unsigned is not for a registry with a known identity or a trusted root",
            ));
        }
        Ok(profile)
    }
}

fn default_name(url: &str) -> String {
    let last = || {
        url.trim_end_matches("/registry.json")
            .trim_end_matches('/')
            .trim_end_matches(".git")
            .rsplit(['/', ':', '\\'])
            .next()
            .unwrap_or_default()
            .to_owned()
    };
    moat::github_name(url).unwrap_or_else(last)
}

pub fn add(directory: &Path, options: &RegistryOptions, host: &dyn Host) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (project, mut lock) = (&transaction.project, transaction.file.lock.clone());
    let url = project::from_lock(project, &options.url);
    source::check_url(&url).map_err(|why| {
        Error::usage(
            format!("cannot add {}: {why}", source::without_credentials(&url)),
            "give a git URL, the HTTPS URL of a manifest, or a path",
        )
    })?;
    let name = options.name.clone().unwrap_or_else(|| default_name(&url));
    if name.trim_matches('.').is_empty() || name.starts_with('-') || name.contains(is_hidden) {
        return Err(Error::usage(
            format!("`{name}` cannot name a registry"),
            "choose a name with --name",
        ));
    }
    if lock.registries.contains_key(&name) {
        return Err(Error::usage(
            format!("the lock has a registry {name} already"),
            "choose another --name; to change its identity, remove it and add it again",
        ));
    }
    let profile = options.profile()?;
    let root_flag = options.trusted_root.as_deref();
    let own_root =
        root_flag.map(|flag| choose(None, None, Some(flag))).transpose()?.map(|chosen| chosen.root);
    let mut registry = Registry {
        url,
        profile,
        proposed: None,
        trusted_root: own_root.as_ref().map(|root| root.digest),
        manifest_date: None,
    };
    let client = Client { project, host, root_flag, takes_note: true };
    let fetched = client.fetch_unjudged(&lock, &name, &registry, !options.unsigned);
    if registry.profile.is_none() && !options.unsigned {
        registry.profile = Some(first_use(&name, &fetched, options, host)?);
    }

    let mut outcome = Outcome::default();
    let judged = fetched.and_then(|current| {
        // A first manifest must be the pinned signer's own; there is nothing yet to propose against.
        if let (Some(pinned), Some(signed)) = (&registry.profile, &current.signed) {
            moat::evidence::require(pinned, &signed.signer, "the manifest")?;
        }
        registry.manifest_date = client::date_of(&current.manifest);
        lock.registries.insert(name.clone(), registry);
        client.judge(&mut lock, &name, current, &mut outcome)
    });
    let Some(current) = judged.map_err(|error| refused(&name, error, host))? else {
        for finding in outcome
            .findings
            .iter_mut()
            .filter(|finding| finding.severity == crate::model::report::Severity::Error)
        {
            finding.remedies.clear();
            finding.advise(
                "add it once it has a current manifest, signed by the signer that it names",
            );
        }
        return Ok(Outcome {
            findings: outcome.findings,
            hints: vec!["The registry was not added.".to_owned()],
            ..Outcome::default()
        });
    };
    evidence::write(
        project,
        &Vec::from_iter(own_root.map(|root| (File::Root(root.digest), root.json.into_bytes()))),
    )?;
    transaction.save(&lock)?;
    outcome.did(
        "added",
        format_args!("registry {name}"),
        crate::util::text::counted(current.manifest.content.len(), "item"),
    );
    outcome.trust = Some(current.label(&name));
    outcome.hints.push(format!("Next: git trust registry items {}", shell_word(&name)));
    Ok(outcome)
}

/// The signer of the first manifest, if a person vouches for it.
fn first_use(
    name: &str,
    fetched: &Result<Current>,
    options: &RegistryOptions,
    host: &dyn Host,
) -> Result<Profile> {
    let unpinned = |remedy: String| {
        let why = "is not on the allowlist, and no identity was given (MOAT_IDENTITY_UNPINNED)";
        Error::new(Code::Moat001, format!("registry {name} {why}")).with_remedy(remedy)
    };
    let profile = match fetched.as_ref().map(|current| current.signed.as_ref()) {
        Ok(Some(signed)) => signed.signer.profile.clone(),
        Err(error)
            if options.trust_on_first_use
                || !matches!(error.code, Code::Moat004 | Code::Moat006 | Code::RemoteFailed) =>
        {
            return Err(refused(name, error.clone(), host));
        }
        Err(error) => {
            return Err(unpinned(format!(
                "pass the --signing-* flags that its operator gives, or --unsigned; no certificate can suggest them: {error}"
            )));
        }
        Ok(None) => return Err(unpinned("pass the --signing-* flags".to_owned())),
    };
    let flags = [
        ("identity", Some(&profile.subject)),
        ("issuer", Some(&profile.issuer)),
        ("repository-id", profile.repository_id.as_ref()),
        ("repository-owner-id", profile.owner_id.as_ref()),
    ];
    let flags: String = flags
        .iter()
        .filter_map(|(flag, value)| Some(format!(" --signing-{flag} {}", shell_word((*value)?))))
        .collect();
    let by_flags = format!(
        "its certificate suggests these flags; confirm them with its operator, then pass them:{flags}"
    );
    if !options.trust_on_first_use {
        return Err(unpinned(by_flags));
    }
    profile.check().map_err(|why| {
        Error::new(Code::Moat003, format!("the certificate cannot be pinned: {why}"))
    })?;
    let (what, expected) = profile
        .repository_id
        .as_ref()
        .filter(|_| profile.issuer == GITHUB_ISSUER)
        .map_or(("subject", &profile.subject), |id| ("repository id", id));
    let request = format!("Confirm that with its operator, then type its {what}:");
    let question = format!("The manifest is signed by {profile}. {request}");
    if host.is_attended() && host.ask(&question) == *expected {
        return Ok(profile);
    }
    Err(Error::new(
        Code::TofuAcceptance,
        format!("nobody typed the {what} of registry {name} in a terminal, so it was not added"),
    )
    .with_remedy(by_flags))
}

/// Accepts exactly the proposal that the lock holds. It fetches nothing.
pub fn approve(directory: &Path, name: &str) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let mut lock = transaction.file.lock.clone();
    let registry = lock.registries.get_mut(name).ok_or_else(|| unknown_registry(name))?;
    let proposed = registry.proposed.take().ok_or_else(|| {
        Error::usage(
            format!("registry {name} has no proposed profile"),
            "`git trust sync` records one when a registry's signer moves",
        )
    })?;
    let former = registry.profile.replace(proposed.clone());
    for origin in lock
        .items
        .values_mut()
        .filter_map(|item| item.origin_mut())
        .filter(|origin| origin.registry == name)
    {
        origin.former =
            origin.former.take().or_else(|| former.clone()).filter(|signer| *signer != proposed);
    }
    transaction.save(&lock)?;
    let mut outcome = Outcome::default();
    outcome.did("approved", format_args!("registry {name}"), proposed);
    outcome
        .hints
        .push("Run `git trust sync` once the registry has a manifest from that signer.".to_owned());
    Ok(outcome)
}

/// Its revocations stay, and so do its items, which keep their pins and lose their tiers.
pub fn remove(directory: &Path, name: &str) -> Result<Outcome> {
    let mut transaction = Transaction::open(directory)?;
    let (mut lock, mut outcome) = (transaction.file.lock.clone(), Outcome::default());
    lock.registries.remove(name).ok_or_else(|| unknown_registry(name))?;
    for (id, item) in lock
        .items
        .iter_mut()
        .filter(|(_, item)| item.origin().is_some_and(|origin| origin.registry == name))
    {
        item.leave_registry();
        outcome.did("detached", id, "it keeps its pin, and has no tier");
    }
    transaction.save(&lock)?;

    outcome.did("removed", format_args!("registry {name}"), "");
    Ok(outcome)
}
