//! Picks the version of each launched package, and records it with its provenance and its tree.

use std::collections::BTreeSet;

use jiff::{SignedDuration, Timestamp};

use super::rewrite::CommandEdit;
use super::{Freezer, Wishes, cannot};
use crate::engine::evidence::frozen::{self, StoredTree};
use crate::engine::evidence::{File, root};
use crate::engine::outcome::Outcome;
use crate::engine::sources::advisories::{Purpose, gather};
use crate::engine::sources::packages::{Choice, Release, Request, provenance};
use crate::gate::Terms;
use crate::gate::advisory::{self, Exposure};
use crate::gate::frozen::{against_registry, day_of, lost_provenance, too_new};
use crate::installers::tree::Tree;
use crate::lock::{Package, Versions};
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::model::package::ecosystem::Ecosystem;
use crate::model::package::{range, version};
use crate::model::report::{Finding, Severity};
use crate::scan::launch::{Launch, Manager, Spec, Started};
use crate::util::text::{counted, some_of};

/// Whether a person means this package by `name`.
pub(super) fn is_called(purl: &str, name: &str) -> bool {
    purl == name
        || Manager::of_purl(purl).is_some_and(|(_, it)| it.package.name == name || it.text == name)
}

fn is_later(manager: Manager, version: &str, than: &str) -> bool {
    let ecosystem = match manager {
        Manager::Npm => Ecosystem::Npm,
        Manager::Uv => Ecosystem::PyPi,
        Manager::Container => return version != than,
    };
    version::compare(ecosystem, version, than).is_some_and(|it| it.is_gt())
}

fn request<'a>(launch: &'a Launch, spec: &'a Spec) -> Request<'a> {
    Request { manager: launch.manager, name: &spec.package.name, python: launch.python.as_deref() }
}

impl Freezer<'_> {
    /// What is published after this time is too new.
    fn cutoff(&self) -> Option<Timestamp> {
        let hours = i64::from(self.held.policy.min_age) * 24;
        let cutoff = self.host.now().checked_sub(SignedDuration::from_hours(hours));
        (hours > 0).then(|| cutoff.unwrap_or(Timestamp::UNIX_EPOCH))
    }

    /// The gate's findings on the advisories for `purls`, and then the failures of their sources.
    fn advisories(&self, id: &str, purls: &BTreeSet<String>) -> [Vec<Finding>; 2] {
        let (project, mut lock, mut asked) =
            (self.inventory.project, self.held.clone(), Outcome::default());
        // Only these are judged, and not what an earlier tree had with them.
        lock.packages.clear();
        gather(project, &lock, purls, Purpose::Verify(purls), self.host, &mut asked)
            .record(&mut lock, &mut Outcome::default());
        let exposure = Exposure { id, path: id, versions: &Versions::default(), packages: purls };
        [advisory::judge(&exposure, &Terms::of(&lock), self.host.now()), asked.findings]
    }

    /// Freezing needs no advisory service, but an update waits for one.
    fn screen(&mut self, id: &str, purls: &BTreeSet<String>, wishes: Wishes<'_>) {
        let [found, failures] = self.advisories(id, purls);
        let severity = if wishes.update { Severity::Error } else { Severity::Warning };
        self.said.also_found(
            found.into_iter().chain(failures.into_iter().map(|it| it.graded(severity))),
        );
    }

    /// The newest version in `wanted` that the policy, the advisories and the item's limits allow.
    fn choose(
        &mut self,
        id: &str,
        request: Request<'_>,
        wanted: Option<&str>,
    ) -> Result<Option<Release>> {
        let limits = self.held.items.get(id).map(|it| it.versions.clone()).unwrap_or_default();
        let Request { manager, name, python } = request;
        let key = format!(
            "{manager:?} {name} {wanted:?} {python:?} {:?} {:?}",
            limits.pinned, limits.range
        );
        if let Some(chosen) = self.chosen.get(&key) {
            return Ok(chosen.clone());
        }
        self.host.progress(Some(&format!("Asking about {name}")));
        let mut passed_over = Vec::new();
        let mut is_acceptable = |version: &str| {
            let is_in = |it: &String| range::allows(Ecosystem::Item, it, version) == Ok(true);
            if limits.pinned.as_ref().is_some_and(|it| it != version)
                || !limits.range.iter().all(is_in)
            {
                return false;
            }
            let [found, _] = self.advisories(id, &BTreeSet::from_iter(manager.purl(name, version)));
            let blocker = found.into_iter().find(|it| it.severity == Severity::Error);
            passed_over.extend(blocker.iter().map(|it| (version.to_owned(), it.topic.clone())));
            blocker.is_none()
        };
        let choice = Choice { wanted, before: self.cutoff(), is_acceptable: &mut is_acceptable };
        let chosen = request.newest(&self.machine, choice)?;
        for (version, advisory) in passed_over {
            self.said.did(
                "passed over",
                format_args!("{name} {version}"),
                advisory.unwrap_or_default(),
            );
        }
        self.chosen.insert(key, chosen.clone());
        Ok(chosen)
    }

    /// The tag or range in which a later version of `spec` may be; `None` if it is not frozen.
    fn followed(&self, manager: Manager, spec: &Spec) -> Option<Option<String>> {
        let follows = self.held.packages.get(&spec.package.purl)?.follows.clone();
        // An image that a person named by its digest follows nothing.
        (manager != Manager::Container || follows.is_some()).then_some(follows)
    }

    fn later(&mut self, id: &str, launch: &Launch, spec: &Spec) -> Result<Option<Release>> {
        let Some((follows, held)) = self.followed(launch.manager, spec).zip(spec.exact()) else {
            return Ok(None);
        };
        let newest = self.choose(id, request(launch, spec), follows.as_deref())?;
        Ok(newest.filter(|it| is_later(launch.manager, &it.version, held)))
    }

    /// Each frozen package of the entry that has a later version, at that version.
    pub fn later_versions(
        &mut self,
        id: &str,
        entry: &crate::content::config::Entry,
    ) -> Result<Vec<String>> {
        let mut found = Vec::new();
        for (_, launch) in Self::launches(self.inventory, entry) {
            for spec in &launch.specs {
                found.extend(self.later(id, &launch, spec)?.map(|it| spec.at(&it.version)));
            }
        }
        self.said = Outcome::default();
        self.host.progress(None);
        Ok(found)
    }

    /// Gives each package of a launch an exact version, and a table in the lock.
    pub(super) fn versions(
        &mut self,
        id: &str,
        command: &Started,
        launch: &Launch,
        wishes: Wishes<'_>,
    ) -> Result<CommandEdit> {
        if let Some(why) = &launch.unfreezable {
            let remedy = "name a package, and keep its registry in your own npm or uv settings";
            return Err(cannot(id, "freeze", why, remedy));
        }
        let mut edit = CommandEdit { words: command.words.clone(), ..CommandEdit::default() };
        for spec in &launch.specs {
            let (manager, name) = (launch.manager, &spec.package.name);
            let later = if wishes.update { self.later(id, launch, spec)? } else { None };
            let is_image = manager == Manager::Container;
            let named = spec.wanted().or((is_image && spec.exact().is_none()).then_some("latest"));
            let follows = named.map(str::to_owned).or(self.followed(manager, spec).flatten());
            let release = match (later, spec.exact()) {
                (Some(later), _) => later,
                (None, Some(_)) if self.is_recorded(&spec.package.purl) => continue,
                (None, Some(version)) => {
                    self.host.progress(Some(&format!("Asking about {}", spec.text)));
                    request(launch, spec).exactly(&self.machine, version)?
                }
                (None, None) => {
                    self.choose(id, request(launch, spec), named)?.ok_or_else(|| {
                        let why = format!(
                            "no version of {} is old enough and free of blocking advisories",
                            spec.text
                        );
                        cannot(
                            id,
                            "freeze",
                            &why,
                            "look at `min-age`, and at `git trust advisories`",
                        )
                    })?
                }
            };
            let purl = manager.purl(name, &release.version).ok_or_else(|| {
                cannot(
                    id,
                    "freeze",
                    &format!("{} is not a usable version", release.version),
                    "name another",
                )
            })?;
            if spec.exact() != Some(&release.version) {
                edit.endings.insert(spec.word, (spec.text.len(), spec.at(&release.version)));
            }
            self.record(id, &purl, &release, follows, wishes)?;
        }
        Ok(edit)
    }

    /// Whether the lock has a table for `purl` whose provenance holds.
    fn is_recorded(&self, purl: &str) -> bool {
        let (project, snapshot) = (self.inventory.project, self.inventory.snapshot);
        self.held.packages.contains_key(purl)
            && frozen::check_provenance(project, snapshot, self.held, purl).is_ok()
    }

    fn record(
        &mut self,
        id: &str,
        purl: &str,
        release: &Release,
        follows: Option<String>,
        wishes: Wishes<'_>,
    ) -> Result<()> {
        let published = release.time.map(day_of);
        let min_age = self.held.policy.min_age;
        if let Some(why) = published.and_then(|it| too_new(purl, it, min_age, self.host.now())) {
            return Err(Error::new(Code::PackageTooNew, format!("cannot freeze {id}: {why}"))
                .with_remedy("wait, or take the version out of the entry and freeze it again"));
        }
        self.screen(id, &[purl.to_owned()].into(), wishes);
        let held = self.draft.lock.packages.get(purl).cloned();
        self.said.findings.extend(
            held.iter().filter_map(|it| against_registry(purl, it, &release.integrity, published)),
        );
        let is_new = !self.held.packages.contains_key(purl);
        let is_proved = held.is_some() && (is_new || self.is_recorded(purl));
        let mut package = held.unwrap_or_else(|| Package {
            published,
            follows,
            ..Package::new(release.integrity.clone())
        });
        if !is_proved {
            package.provenance = None;
            if let Some(bundles) = provenance::bundles(release)? {
                let chosen = root::choose(Some((self.inventory.project, self.held)), None, None)?;
                chosen.require_fresh(self.host)?;
                let proof = frozen::prove(&chosen.root, &bundles, &package.integrity).map_err(|why| {
                    Error::new(Code::BundleInvalid, format!("the provenance of {purl} does not hold: {why}"))
                        .with_remedy("run `git trust root update`; if it still fails, do not use this version")
                })?;
                self.draft.files.insert(File::Document(proof.bundles), bundles);
                package.provenance = Some(proof);
            }
        }
        let facts = [
            package.published.map(|it| format!("published {it}")),
            package.provenance.as_ref().map(|it| format!("built in {}", it.repository)),
        ];
        let detail =
            Vec::from_iter([purl.to_owned()].into_iter().chain(facts.into_iter().flatten()))
                .join(", ");
        self.said.did(if wishes.update { "updated" } else { "froze" }, id, detail);
        self.draft.lock.packages.insert(purl.to_owned(), package);
        if let Some(why) = lost_provenance(purl, self.held, &self.draft.lock) {
            self.warn(
                id,
                Code::NeedsApproval,
                why,
                "a pull request with this change needs approval",
            );
        }
        Ok(())
    }

    /// Stores the tree of a launch whose versions are exact and recorded.
    pub(super) fn tree(&mut self, id: &str, launch: &Launch, wishes: Wishes<'_>) -> Result<()> {
        let Some(spec) = launch.specs.first().filter(|_| launch.manager != Manager::Container)
        else {
            return Ok(());
        };
        let (purl, roots) = (&spec.package.purl, launch.requirements());
        let Some(mut package) = self.draft.lock.packages.get(purl).cloned() else { return Ok(()) };
        let on_disk = || frozen::tree(self.inventory.snapshot, purl, &package).ok().flatten();
        let is_for_its_python =
            |tree: &Tree| launch.python.iter().all(|it| tree.python == Some(format!("=={it}.*")));
        let stored = match self.trees.get(purl) {
            Some(made) if made.tree.roots != roots => {
                let why = format!("another entry launches {purl} with other packages or extras");
                return Err(cannot(id, "enforce", &why, "give both the same"));
            }
            Some(made) => made.clone(),
            None => match on_disk()
                .filter(|it| it.tree.roots == roots && is_for_its_python(&it.tree) && !wishes.renew)
            {
                Some(stored) => stored,
                None => self.resolve(id, launch, &package)?,
            },
        };
        let before = package.clone();
        package.tree = Some(ContentHash::of(&stored.bytes));
        (package.dependencies, package.scripts) =
            (stored.tree.dependencies(purl), stored.tree.scripts());
        let was_allowed =
            |it: &String| self.held.packages.values().any(|held| held.allowed_scripts.contains(it));
        let is_allowed = |it: &&String| {
            was_allowed(it) || wishes.allow_scripts.iter().any(|name| is_called(it, name))
        };
        let allowed = package
            .scripts
            .iter()
            .filter(|it| is_allowed(it) || before.allowed_scripts.contains(*it));
        package.allowed_scripts = allowed.cloned().collect();
        for granted in package
            .allowed_scripts
            .difference(&before.allowed_scripts)
            .filter(|it| !was_allowed(it))
        {
            self.said.did("allowed the install scripts of", granted, "");
        }
        if package.tree != before.tree {
            self.screen(id, &package.dependencies, wishes);
            self.report_tree(id, purl, &package);
        }
        self.draft.files.insert(File::Tree(ContentHash::of(&stored.bytes)), stored.bytes.clone());
        self.draft.lock.packages.insert(purl.clone(), package);
        self.trees.insert(purl.clone(), stored);
        Ok(())
    }

    fn resolve(&self, id: &str, launch: &Launch, package: &Package) -> Result<StoredTree> {
        let (spec, manager) = (&launch.specs[0], launch.manager);
        self.host.progress(Some(&format!("Resolving the dependencies of {}", spec.text)));
        // The gate counts whole days, so a version that passes may be hours past the cutoff.
        let dates = launch
            .specs
            .iter()
            .filter_map(|it| self.draft.lock.packages.get(&it.package.purl)?.published);
        let end_of_day = dates
            .max()
            .and_then(|it| jiff::tz::Offset::UTC.to_timestamp(it.at(23, 59, 59, 0)).ok());
        let before = self.cutoff().map(|it| it.max(end_of_day.unwrap_or(it)));
        let bytes = request(launch, spec).tree(&self.machine, &launch.requirements(), before)?;
        let tree = Tree::parse(manager, &bytes).map_err(|why| {
            cannot(
                id,
                "enforce",
                &format!("in the tree of {}, {why}", spec.text),
                "freeze it with no flags",
            )
        })?;
        if !tree.holds(&spec.package.purl, &package.integrity) {
            let message = format!(
                "the registry has other bytes for {} than the lock records",
                spec.package.purl
            );
            return Err(Error::new(Code::PackageChanged, message)
                .with_remedy("find out why; to accept them, delete its table from trust.lock and freeze it again"));
        }
        Ok(StoredTree { manager, tree, bytes })
    }

    fn report_tree(&mut self, id: &str, purl: &str, package: &Package) {
        let used = self.held.items.get(id).into_iter().flat_map(|it| &it.packages);
        let earlier = Vec::from_iter(
            used.filter_map(|it| self.held.packages.get(it)).filter(|it| it.tree.is_some()),
        );
        let is_new = |it: &&String| earlier.iter().all(|held| !held.dependencies.contains(*it));
        let added = Vec::from_iter(package.dependencies.iter().filter(is_new).cloned());
        let mut detail = counted(package.dependencies.len() + 1, "package");
        if !earlier.is_empty() && !added.is_empty() {
            detail += &format!("; new: {}", some_of(&added));
        }
        self.said.did("stored the tree of", purl, detail);
        let skipped = Vec::from_iter(package.scripts.difference(&package.allowed_scripts).cloned());
        if !skipped.is_empty() {
            self.said.hints.push(format!(
                "The install scripts of {} will not run. If {id} needs them, use --allow-scripts NAME.",
                some_of(&skipped)
            ));
        }
    }
}
