//! The six axes of risk, each from 0 to 3 and never summed, and the Stage that follows from them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::ingredients::{Integrity, Method};
use super::read::{File, declared_list};
use super::{Scan, Value};
use crate::model::capability::Capability;
use crate::syntax::{frontmatter, yaml};
use crate::util::paths;
use crate::util::words::{Word, word_enum};

pub const HIGHEST: u8 = 3;

word_enum! {
    Axis {
        Provenance = "source_provenance",
        Documentation = "documentation",
        Tests = "test_coverage",
        Permissions = "permission_scope",
        Egress = "network_egress",
        Pinning = "remote_artifact_pinning",
    }
}

word_enum! {
    Ground {
        Evidence = "evidence",
        Overlay = "overlay",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reading {
    /// `None` if nothing measures it, which is not 0.
    pub score: Option<u8>,
    pub source: Option<Ground>,
    pub why: String,
}

pub type Rosette = BTreeMap<Axis, Reading>;

/// What evidence shows of one axis.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sign {
    pub score: u8,
    /// An overlay may claim no more.
    pub at_most: u8,
    pub why: String,
}

/// What the rosette needs beside the rest of a scan.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Signs {
    pub seen: BTreeMap<Axis, Sign>,
    /// The hosts that the item or its overlay declares.
    pub hosts: Option<Vec<String>>,
    /// The overlay's scores.
    pub said: BTreeMap<Axis, u8>,
}

impl Axis {
    pub fn title(self) -> &'static str {
        match self {
            Self::Provenance => "Provenance",
            Self::Documentation => "Documentation",
            Self::Tests => "Tests",
            Self::Permissions => "Permissions",
            Self::Egress => "Egress",
            Self::Pinning => "Pinning",
        }
    }
}

impl Sign {
    pub fn new(score: u8, at_most: u8, why: impl Into<String>) -> Self {
        Self { score, at_most, why: why.into() }
    }
}

fn is_test(path: &str) -> bool {
    let is_word = |it: &str| matches!(it, "test" | "tests" | "evals");
    let is_code = matches!(
        paths::extension(path).as_deref(),
        Some("py" | "js" | "mjs" | "ts" | "sh" | "bats" | "json")
    );
    is_code && path.to_ascii_lowercase().split(['/', '_', '.']).any(is_word)
}

impl Signs {
    pub fn of(files: &[File]) -> Self {
        let named = |name: &str| files.iter().find(|it| it.path.eq_ignore_ascii_case(name));
        let only = files.first().filter(|it| files.len() == 1 && it.path.contains(".md"));
        let main = named("SKILL.md").or(only).or_else(|| named("README.md"));
        let main =
            main.and_then(|it| Some((&it.path, String::from_utf8_lossy(it.bytes.as_ref().ok()?))));
        let mut signs = Self::default();
        if let Some((path, text)) = &main {
            let text = text.trim_start_matches(crate::util::text::BOM);
            let found = frontmatter::split(text).filter(|it| it.is_regular);
            let (head, body) = found.map_or(("", text), |it| (it.head, it.body));
            let documented = match body.trim() {
                "" => Sign::new(0, HIGHEST, format!("{path} has no text")),
                _ => Sign::new(1, HIGHEST, format!("it has {path}")),
            };
            signs.seen.insert(Axis::Documentation, documented);
            // Most items declare no list, and reading their YAML a second time would slow the scan.
            let lower = head.to_ascii_lowercase();
            if ["tools", "allowed", "\\"].iter().any(|it| lower.contains(it)) {
                signs.declare(&frontmatter::read(head, 0));
            }
        }
        let tests = files.iter().filter(|it| is_test(&it.path));
        if let Some(test) = tests.max_by_key(|it| it.path.contains("integration")) {
            let score = 1 + u8::from(test.path.contains("integration"));
            signs.seen.insert(
                Axis::Tests,
                Sign::new(score, HIGHEST, format!("it has {}, which was not run", test.path)),
            );
        }
        signs
    }

    fn declare(&mut self, frontmatter: &yaml::Node) {
        let tools = declared_list(frontmatter, &["allowedtools", "tools"]);
        let domains = tools
            .iter()
            .flatten()
            .filter_map(|it| it.strip_prefix("WebFetch(domain:")?.strip_suffix(')'));
        let hosts = declared_list(frontmatter, &["allowedhosts", "alloweddomains"]);
        let hosts = Vec::from_iter(domains.chain(hosts.into_iter().flatten()).map(str::to_owned));
        self.hosts = Some(hosts).filter(|it| !it.is_empty());
        let is_open = |tool: &&&str| {
            ["*", "bash", "bash(*)", "bash(*:*)"].contains(&&*tool.to_ascii_lowercase())
        };
        self.seen.extend(tools.as_ref().map(|tools| match tools.iter().find(is_open) {
            Some(tool) => {
                (Axis::Permissions, Sign::new(0, 0, format!("it is granted {tool} without limit")))
            }
            None => (Axis::Permissions, Sign::new(1, HIGHEST, "it lists its tools")),
        }));
    }
}

fn egress(scan: &Scan) -> Option<Sign> {
    let is_declared = |host: &str| {
        let covers = |it: &String| {
            it.eq_ignore_ascii_case(host)
                || it
                    .strip_prefix('*')
                    .is_some_and(|end| end.starts_with('.') && host.ends_with(end))
        };
        scan.signs.hosts.iter().flatten().any(covers)
    };
    let is_offline = [Capability::BrowseWeb, Capability::HostedOperator]
        .iter()
        .all(|it| scan.value(*it) == Value::False);
    if let Some(service) = scan.services.iter().find(|it| !is_declared(&it.host)) {
        return Some(Sign::new(0, 0, format!("it calls {}, which is not declared", service.host)));
    }
    match (&scan.signs.hosts, scan.services.iter().find(|it| !it.interchangeable)) {
        (None, _) if scan.value(Capability::BrowseWeb) == Value::True => {
            Some(Sign::new(0, 0, "it browses the web, and declares no hosts"))
        }
        (None, _) => is_offline.then(|| Sign::new(2, HIGHEST, "it calls no host")),
        (_, Some(service)) => Some(Sign::new(
            1,
            1,
            format!("its hosts are declared, but {} is not interchangeable", service.host),
        )),
        (_, None) if scan.services.is_empty() && !is_offline => {
            Some(Sign::new(1, HIGHEST, "it declares its hosts"))
        }
        (_, None) => Some(Sign::new(
            2,
            HIGHEST,
            "its hosts are declared, and any that it calls is interchangeable",
        )),
    }
}

fn pinning(scan: &Scan) -> Option<Sign> {
    let packages = scan.packages.iter().map(|it| match &it.version {
        None => Sign::new(0, 0, format!("{} has no exact version", it.purl)),
        Some(version) if version.starts_with("sha256:") => {
            Sign::new(HIGHEST, HIGHEST, format!("{} is named by its digest", it.name))
        }
        // A lock file of its own may hold hashes.
        Some(_) => Sign::new(1, HIGHEST, format!("{} has an exact version, and no hash", it.purl)),
    });
    let fetched = scan.runtime_locators.iter().filter(|it| it.method != Method::Image);
    let locators = fetched.map(|it| match (it.integrity, it.method) {
        (Integrity::Unverified, _) => Sign::new(0, 0, format!("no digest pins {}", it.url)),
        (_, Method::Repository) => {
            Sign::new(HIGHEST, HIGHEST, format!("{} is taken at a commit", it.url))
        }
        _ => Sign::new(2, HIGHEST, format!("{} is checked against a hash", it.url)),
    });
    let worst = packages.chain(locators).min_by_key(|it| it.score);
    match (worst, scan.value(Capability::MutableRuntime)) {
        (Some(worst), Value::False) => Some(worst),
        (Some(worst), _) if worst.score <= 1 => Some(worst),
        (None, Value::False) => Some(Sign::new(HIGHEST, HIGHEST, "it fetches no code")),
        (_, Value::True) => Some(Sign::new(0, HIGHEST, "it installs code that names no version")),
        _ => None,
    }
}

fn weigh(sign: Option<Sign>, said: Option<u8>) -> Reading {
    let reading = |score, source, why| Reading { score: Some(score), source: Some(source), why };
    match (sign, said) {
        (None, None) => Reading {
            score: None,
            source: None,
            why: "there is no evidence, and no overlay says".to_owned(),
        },
        (None, Some(said)) => reading(said, Ground::Overlay, "the overlay says so".to_owned()),
        (Some(sign), Some(said)) if said > sign.at_most => reading(
            sign.score,
            Ground::Evidence,
            format!("{}; that overrules the overlay's {said}", sign.why),
        ),
        (Some(sign), Some(said)) if said != sign.score => reading(
            said,
            Ground::Overlay,
            format!("the overlay says so; evidence gives {}: {}", sign.score, sign.why),
        ),
        (Some(sign), _) => reading(sign.score, Ground::Evidence, sign.why),
    }
}

/// All that the Stage depends on, audits apart.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Footing {
    pub rosette: Rosette,
    has_no_install_script: bool,
    has_fixed_runtime: bool,
}

impl Footing {
    pub fn of(scan: &Scan) -> Self {
        let reading = |axis: &Axis| {
            let sign = match axis {
                Axis::Egress => egress(scan),
                Axis::Pinning => pinning(scan),
                _ => scan.signs.seen.get(axis).cloned(),
            };
            (*axis, weigh(sign, scan.signs.said.get(axis).copied()))
        };
        Self {
            rosette: Axis::ALL.iter().map(reading).collect(),
            has_no_install_script: scan.value(Capability::RemoteInstallScript) == Value::False,
            has_fixed_runtime: scan.value(Capability::MutableRuntime) == Value::False,
        }
    }

    /// The Stage, and what it lacks for having one at all, or else for the next.
    pub fn stage(&self, is_audited: bool) -> (Option<u8>, Vec<String>) {
        let below = |least| {
            self.rosette.iter().filter(move |(_, it)| it.score < Some(least)).map(|(axis, _)| axis)
        };
        let unmeasured = Vec::from_iter(below(0).map(|axis| format!("a score for {axis}")));
        let lacking = |least: u8, others: &[(bool, &str)]| {
            let others =
                others.iter().filter(|(holds, _)| !holds).map(|(_, what)| (*what).to_owned());
            Vec::from_iter(below(least).map(|axis| format!("{axis} of {least}")).chain(others))
        };
        let first = lacking(1, &[(self.has_no_install_script, "no remote install script")]);
        let second = lacking(
            2,
            &[
                (self.has_fixed_runtime, "no mutable runtime"),
                (is_audited, "a current tier 1 or 2 audit of text and scripts"),
            ],
        );
        let steps = [(None, unmeasured), (Some(0), first), (Some(1), second)];
        steps.into_iter().find(|(_, missing)| !missing.is_empty()).unwrap_or((Some(2), Vec::new()))
    }
}
