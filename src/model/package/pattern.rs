//! Patterns that name a package in one version, a range or all, or every package of a scope.

use std::fmt;

use percent_encoding::percent_decode_str;

use super::ecosystem::Ecosystem;
use super::range::{Operator, Range};
use super::subject::{Identity, Subject};
use super::version;

/// `pkg:npm/a`, `pkg:npm/a@1.2.3`, `pkg:npm/a@>=1,<2` or `pkg:npm/@acme/*`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PackagePattern {
    /// As `pkg:TYPE/NAME`, in the spelling that compares equal. A scope ends in `/`.
    name: String,
    ecosystem: Ecosystem,
    versions: Versions,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Versions {
    All,
    One(String),
    /// Alternatives, joined by `||`.
    Range(String),
}

/// How a package stands to a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    No,
    /// It has the name, and no version that says whether it is meant.
    Possible,
    Certain,
}

/// The ecosystem, the name as [`PackagePattern`] keeps it, and the version if that is exact.
fn read(purl: &str) -> Option<(Ecosystem, String, Option<String>)> {
    let subject = Subject::Package(purl.to_owned());
    let query = subject.query()?;
    let kind = purl.strip_prefix("pkg:")?.trim_start_matches('/').split('/').next()?;
    let Identity { ecosystem, name } = Identity::new(query.ecosystem, &query.name);
    let name = match (ecosystem, name.strip_prefix("docker/")) {
        (Ecosystem::Other, Some(image)) => {
            let hubs = ["docker.io/", "index.docker.io/", "registry-1.docker.io/"];
            let image = hubs.iter().find_map(|hub| image.strip_prefix(hub)).unwrap_or(image);
            format!("docker/{}", image.strip_prefix("library/").unwrap_or(image))
        }
        (Ecosystem::Other, None) => name,
        (Ecosystem::Maven, _) => format!("maven/{}", name.replacen(':', "/", 1)),
        _ => format!("{}/{name}", kind.to_ascii_lowercase()),
    };
    Some((ecosystem, format!("pkg:{name}"), query.version))
}

fn parse_versions(ecosystem: Ecosystem, text: &str) -> Option<Versions> {
    if text == "*" {
        return Some(Versions::All);
    }
    if let Some(exact) = version::exact(ecosystem, text.trim_start_matches('=')) {
        return Some(Versions::One(exact));
    }
    // Some installers read a bare `1.2` as `1.2.x` and others as `1.2.0`, so it must be spelled out.
    let is_clear = |range: &Range| {
        range.0.iter().all(|term| {
            version::is_version(ecosystem, &term.version)
                && (term.operator != Operator::Exactly
                    || version::exact(ecosystem, &term.version).is_some())
        })
    };
    let each = text.split("||").map(|it| Range::parse(it).filter(is_clear));
    let each: Option<Vec<_>> = each.map(|it| Some(it?.to_string().replace(' ', ""))).collect();
    Some(Versions::Range(each?.join("||")))
}

impl PackagePattern {
    pub fn parse(text: &str) -> Result<Self, String> {
        let malformed = || {
            format!("`{text}` is not a package such as `pkg:npm/name@1.2.3` or `pkg:npm/@acme/*`")
        };
        let (name, wanted) = match text.rsplit_once('@') {
            Some((name, wanted)) if !name.ends_with('/') => (name, Some(wanted)),
            _ => (text, None),
        };
        if text.contains(['?', '#']) {
            return Err(malformed());
        }
        if let Some(scope) = name.strip_suffix("/*").filter(|_| wanted.is_none()) {
            let (ecosystem, mut name, _) = read(&format!("{scope}/x")).ok_or_else(malformed)?;
            // These two spellings lose a part of the scope, which would widen the pattern.
            if !name.ends_with("/x") || scope.ends_with("/library") || scope.ends_with("docker.io")
            {
                return Err(malformed());
            }
            name.pop();
            return Ok(Self { name, ecosystem, versions: Versions::All });
        }
        let (ecosystem, name, more) = read(name).ok_or_else(malformed)?;
        let versions = match wanted.map(|it| percent_decode_str(it).decode_utf8_lossy()) {
            _ if more.is_some() => return Err(malformed()),
            Some(wanted) => parse_versions(ecosystem, &wanted).ok_or_else(|| {
                format!("`{wanted}` is not a whole version, or a range such as `1.2.*` or `>=1,<2`")
            })?,
            None => Versions::All,
        };
        Ok(Self { name, ecosystem, versions })
    }

    /// The package's name or scope, without its type.
    pub fn bare_name(&self) -> &str {
        self.name.split_once('/').map_or("", |(_, name)| name)
    }

    pub fn is_scope(&self) -> bool {
        self.name.ends_with('/')
    }

    pub fn is_range(&self) -> bool {
        matches!(self.versions, Versions::Range(_))
    }

    fn names(&self, name: &str) -> bool {
        name == self.name || (self.is_scope() && name.starts_with(&self.name))
    }

    /// A range holds the pre-releases between its ends too.
    pub fn fit(&self, purl: &str) -> Fit {
        let Some((_, _, found)) = read(purl).filter(|(_, name, _)| self.names(name)) else {
            return Fit::No;
        };
        let of = |holds| match holds {
            Some(true) => Fit::Certain,
            Some(false) => Fit::No,
            None => Fit::Possible,
        };
        match (&self.versions, found) {
            (Versions::All, _) => Fit::Certain,
            (_, None) => Fit::Possible,
            (Versions::One(one), Some(found)) if *one == found => Fit::Certain,
            (Versions::One(one), Some(found)) => {
                let are_digests = one.starts_with("sha256:") && found.starts_with("sha256:");
                let order = version::compare(self.ecosystem, one, &found);
                of(order.map(|it| it.is_eq()).or(are_digests.then_some(false)))
            }
            (Versions::Range(ranges), Some(found)) => {
                let each = ranges.split("||").filter_map(Range::parse);
                each.map(|it| of(it.holds(self.ecosystem, &found))).max().unwrap_or(Fit::Possible)
            }
        }
    }

    /// Whether it certainly matches all that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        self == other || (self.versions == Versions::All && self.names(&other.name))
    }
}

impl fmt::Display for PackagePattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.versions {
            Versions::All if self.is_scope() => write!(f, "{}*", self.name),
            Versions::All => f.write_str(&self.name),
            Versions::One(text) | Versions::Range(text) => write!(f, "{}@{text}", self.name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Fit::*;
    use super::*;

    #[test]
    fn a_pattern_fits_every_spelling_of_its_package_and_no_other() {
        for (pattern, purl, fit) in [
            ("pkg:npm/@acme/*", "pkg:npm/%40acme/db@1.0.0", Certain),
            ("pkg:npm/@acme/*", "pkg:npm/%40acme-evil/db", No),
            ("pkg:npm/*", "pkg:pypi/db", No),
            ("pkg:npm/evil", "pkg:npm/evil-mcp", No),
            ("pkg:PyPI/Evil_Tool@1.0", "pkg:pypi/evil-tool@1.0.0", Certain),
            ("pkg:npm/a@1.0.1", "pkg:npm/a@1.0.10", No),
            ("pkg:npm/a@1.0.1", "pkg:npm/a", Possible),
            ("pkg:npm/a@>=1.2 <2 || 3.x", "pkg:npm/a@1.3.0-rc.1", Certain),
            ("pkg:npm/a@>=1.2 <2 || 3.x", "pkg:npm/a@3.1.0", Certain),
            ("pkg:npm/a@%3E%3D1.2,<2", "pkg:npm/a@2.0.0", No),
            ("pkg:docker/redis", "pkg:docker/docker.io/library/redis@7.0.0", Certain),
            ("pkg:docker/redis@7.0.0", "pkg:docker/redis@sha256:ab", Possible),
            ("pkg:golang/h.test/a@v1.0.0", "pkg:golang/h.test/a/cmd/b@v1.0.0", Certain),
            ("pkg:maven/org.acme/*", "pkg:maven/org.acme/core@1.0", Certain),
        ] {
            let parsed = PackagePattern::parse(pattern).unwrap();
            assert_eq!(parsed.fit(purl), fit, "{pattern} {purl}");
            assert_eq!(PackagePattern::parse(&parsed.to_string()), Ok(parsed));
        }
    }

    #[test]
    fn what_could_be_misread_is_refused() {
        for text in
            ["a", "pkg:npm", "pkg:npm/a*", "pkg:npm/a@", "pkg:npm/a@latest", "pkg:npm/a@1.2"]
        {
            assert!(PackagePattern::parse(text).is_err(), "{text}");
        }
    }
}
