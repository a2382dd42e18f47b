//! What an item installs, launches and calls.

use std::fmt::Write;

use serde::Serialize;

use super::Evidence;
use crate::util::words::word_enum;

word_enum! {
    /// A package's type, as a purl spells it.
    Ecosystem {
        Npm = "npm",
        Pypi = "pypi",
        Cargo = "cargo",
        Golang = "golang",
        Gem = "gem",
        Docker = "docker",
        Conda = "conda",
Nuget = "nuget",
Pub = "pub",
Composer = "composer",
        /// Homebrew and the systems' own managers, whose names say too little for a type.
        Generic = "generic",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Package {
    /// It has a version only if that is exact.
    pub purl: String,
    pub ecosystem: Ecosystem,
    pub name: String,
    /// One exact version, or an image's digest.
    pub version: Option<String>,
    /// The range or moving tag that stands in place of a version.
    pub range: Option<String>,
    /// It has no exact version.
    pub floating: bool,
    /// It is fetched and run in one step, as by `npx`, and not only installed.
    pub launched: bool,
    /// Some launch of it ignores a copy that the project has installed, as `pnpm dlx` does and `npx` does not.
    #[serde(skip)]
    pub always_fetched: bool,
    /// The scanner that wrote format 1 locks would not have found it.
    #[serde(skip)]
    pub is_newer: bool,
    pub evidence: Evidence,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Service {
    pub host: String,
    /// The company that runs it, if the host list knows.
    pub operator: Option<&'static str>,
    /// Any other provider of the same protocol would do.
    pub interchangeable: bool,
    pub evidence: Evidence,
}

/// A host, a secret or a grant, and the first place that names it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Named {
    pub name: String,
    pub evidence: Evidence,
}

word_enum! {
    /// How remote code arrives.
    Method {
        RemoteInstallScript = "remote_install_script",
        Binary = "downloaded_binary",
        Repository = "git_clone",
        Image = "container_image",
        RemoteMcp = "remote_mcp_server",
    }
}

word_enum! {
    Integrity {
        Unverified = "unverified",
        /// The item states a digest that the download must have.
        Pinned = "pinned",
    }
}

/// Code that runs from, or at, an address.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Locator {
    pub method: Method,
    /// A URL without credentials or query, or an image's name.
    pub url: String,
    pub integrity: Integrity,
    /// In hex.
    pub sha256: Option<String>,
    pub evidence: Evidence,
}

impl Locator {
    pub fn is_repository(&self) -> bool {
        self.method == Method::Repository
    }
}

impl Package {
    /// Reads `spec` as its installer would. Paths, URLs and placeholders are no packages.
    pub(super) fn parse(ecosystem: Ecosystem, spec: &str, evidence: Evidence) -> Option<Self> {
        // An alias installs the package that it points to.
        let spec = spec.split_once("@npm:").map_or(spec, |(_, real)| real);
        let (name, wanted) = split(ecosystem, spec);
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
        let parts = Vec::from_iter(name.strip_prefix('@').unwrap_or(name).split('/'));
        let fits = match ecosystem {
            Ecosystem::Npm => parts.len() == 1 + usize::from(name.starts_with('@')),
            Ecosystem::Golang => parts.len() > 1 && parts[0].contains('.'),
            Ecosystem::Composer => parts.len() == 2,
            Ecosystem::Nuget => parts.len() == 1 && name.starts_with(char::is_alphabetic),
            Ecosystem::Docker | Ecosystem::Generic => true,
            _ => parts.len() == 1,
        };
        let is_name = |part: &&str| {
            part.starts_with(|c: char| c.is_ascii_alphanumeric())
                && part.chars().all(|c| is_plain(c) || (c == ':' && ecosystem == Ecosystem::Docker))
        };
        let is_file = [
            ".txt",
            ".whl",
            ".tgz",
            ".gz",
            ".deb",
            ".rpm",
            ".toml",
            ".nupkg",
            ".csproj",
            "packages.config",
        ]
        .iter()
        .any(|ending| name.ends_with(ending));
        if !fits || is_file || spec.len() > 256 || !parts.iter().all(is_name) {
            return None;
        }
        let name = match ecosystem {
            Ecosystem::Pypi => name.to_ascii_lowercase().replace(['_', '.'], "-"),
            _ => name.to_owned(),
        };
        let version = exact(ecosystem, wanted).filter(|it| it.chars().all(is_version_char));
        let range = (version.is_none() && !wanted.is_empty() && !wanted.contains("://"))
            .then(|| wanted.to_owned());
        let mut purl = format!("pkg:{ecosystem}/{}", encoded(&name));
        if let Some(version) = version {
            let _ = write!(purl, "@{}", encoded(version));
        }
        let (floating, version) = (version.is_none(), version.map(str::to_owned));
        Some(Self {
            purl,
            ecosystem,
            name,
            version,
            range,
            floating,
            launched: false,
            always_fetched: false,
            is_newer: true,
            evidence,
        })
    }
}

fn is_version_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || "._-+:!".contains(c)
}

/// The name, and what is asked of its version.
fn split(ecosystem: Ecosystem, spec: &str) -> (&str, &str) {
    let at = |found: Option<usize>| found.map_or((spec, ""), |at| (&spec[..at], &spec[at + 1..]));
    match ecosystem {
        Ecosystem::Pypi | Ecosystem::Conda => {
            let spec = spec.split(';').next().unwrap_or(spec);
            let (name, rest) =
                spec.split_at(spec.find(|c| "[=<>~!@ ".contains(c)).unwrap_or(spec.len()));
            let rest = rest.split_once(']').map_or(rest, |(_, rest)| rest);
            (name, rest.trim().trim_start_matches('@').trim())
        }
        Ecosystem::Docker => {
            let (image, digest) = at(spec.find('@'));
            let tagged = image.rsplit_once(':').filter(|(_, tag)| !tag.contains('/'));
            let (name, tag) = tagged.unwrap_or((image, ""));
            (name, if digest.is_empty() { tag } else { digest })
        }
        Ecosystem::Gem | Ecosystem::Composer => at(spec.find([':', '='])),
        Ecosystem::Pub => {
            let spec =
                ["dev:", "override:"].iter().find_map(|it| spec.strip_prefix(it)).unwrap_or(spec);
            spec.split_once(':').unwrap_or((spec, ""))
        }
        _ => at(spec.match_indices('@').map(|(at, _)| at).find(|at| *at > 0)),
    }
}

fn exact(ecosystem: Ecosystem, wanted: &str) -> Option<&str> {
    let version = wanted.trim_start_matches('=').trim();
    let bare = version.strip_prefix('v').unwrap_or(version);
    let numbers = Vec::from_iter(bare.split(['-', '+']).next()?.split('.'));
    let is_number = |part: &&str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
    let is_full = numbers.len() >= 3 && numbers.iter().all(is_number);
    match ecosystem {
        Ecosystem::Pypi => bare.starts_with(|c: char| c.is_ascii_digit()).then_some(bare),
        Ecosystem::Docker => (is_full || version.starts_with("sha256:")).then_some(version),
        Ecosystem::Golang => is_full.then_some(version),
        _ => is_full.then_some(bare),
    }
}

fn encoded(text: &str) -> String {
    text.replace('@', "%40").replace('+', "%2B").replace('!', "%21")
}
