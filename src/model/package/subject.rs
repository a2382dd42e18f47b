//! What is asked about, and the name and version that sources know it by.

use std::fmt;

use percent_encoding::percent_decode_str;
use serde::Serialize;

use super::ecosystem::Ecosystem;
use super::version;

const MAX_PART_BYTES: usize = 300;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Subject {
    /// A package URL, such as `pkg:npm/%40scope/name@1.2.3`.
    Package(String),
    Item {
        id: String,
        version: Option<String>,
    },
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Package(name) | Self::Item { id: name, version: None } => f.write_str(name),
            Self::Item { id, version: Some(version) } => write!(f, "{id}@{version}"),
        }
    }
}

/// A package or item in the one spelling that compares equal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Identity {
    pub ecosystem: Ecosystem,
    pub name: String,
}

impl Identity {
    pub fn new(ecosystem: Ecosystem, name: &str) -> Self {
        Self { ecosystem, name: ecosystem.fold(name) }
    }

    pub fn of_purl(purl: &str) -> Option<Self> {
        parse_purl(purl).map(|(ecosystem, name, _)| Self::new(ecosystem, &name))
    }

    /// Tells apart the purl types that share [`Ecosystem::Other`].
    pub fn family(&self) -> (Ecosystem, String) {
        let kind = self.name.split('/').next().filter(|_| self.ecosystem == Ecosystem::Other);
        (self.ecosystem, kind.unwrap_or_default().to_owned())
    }
}

#[derive(Debug)]
pub struct Query<'s> {
    pub subject: &'s Subject,
    pub ecosystem: Ecosystem,
    /// As written.
    pub name: String,
    /// `None` if it floats: it is missing, a tag or a range.
    pub version: Option<String>,
}

impl Query<'_> {
    /// The name to send to a service, which compares letter for letter.
    pub fn registry_name(&self) -> String {
        match self.ecosystem {
            Ecosystem::PyPi | Ecosystem::Composer | Ecosystem::Hex => {
                self.ecosystem.fold(&self.name)
            }
            _ => self.name.clone(),
        }
    }

    /// What a record may call it. An item also goes by the last part of its id, so that one
    /// record serves wherever the item is installed.
    pub fn identities(&self) -> Vec<Identity> {
        let short = self.name.rsplit_once('#').or(self.name.rsplit_once('/'));
        let short = short.filter(|_| self.ecosystem == Ecosystem::Item).map(|(_, last)| last);
        let names = [self.name.as_str()].into_iter().chain(short);
        names.map(|name| Identity::new(self.ecosystem, name)).collect()
    }
}

impl Subject {
    /// `None` if it is malformed.
    pub fn query(&self) -> Option<Query<'_>> {
        let (ecosystem, name, version) = match self {
            Self::Package(purl) => parse_purl(purl)?,
            Self::Item { id, version } => (Ecosystem::Item, id.clone(), version.clone()),
        };
        let version = version.and_then(|version| version::exact(ecosystem, &version));
        Some(Query { subject: self, ecosystem, name, version })
    }

    /// Whether it has an exact version that is in `range`.
    pub fn is_in(&self, range: &str) -> bool {
        self.query().is_some_and(|it| {
            it.version.is_some_and(|version| {
                crate::model::package::range::allows(it.ecosystem, range, &version) == Ok(true)
            })
        })
    }
}

/// Qualifiers and the subpath are dropped: no source tells packages apart by them.
fn parse_purl(purl: &str) -> Option<(Ecosystem, String, Option<String>)> {
    let decode = |part: &str| {
        let text = percent_decode_str(part).decode_utf8().ok()?;
        (text.len() <= MAX_PART_BYTES).then(|| text.into_owned())
    };
    let whole = purl.strip_prefix("pkg:")?.split(['?', '#']).next()?;
    let (kind, rest) = whole.trim_start_matches('/').split_once('/')?;
    // An `@` at the very start is an npm scope that was not escaped.
    let (path, version) = match rest.rsplit_once('@') {
        Some((path, version)) if !path.is_empty() => (decode(path)?, Some(decode(version)?)),
        _ => (decode(rest)?, None),
    };
    let is_plain = |part: &str| {
        !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || "._-~+:".contains(c))
    };
    if !is_plain(kind) || !path.strip_prefix('@').unwrap_or(&path).split('/').all(is_plain) {
        return None;
    }
    let (ecosystem, kind) = (Ecosystem::of_purl_type(kind), kind.to_ascii_lowercase());
    let name = match ecosystem {
        Ecosystem::Maven => path.split_once('/').map(|(group, name)| format!("{group}:{name}"))?,
        // `go run` names a program, and advisories name the module that holds it.
        Ecosystem::Go => path.split("/cmd/").next()?.to_owned(),
        Ecosystem::Other if kind == "docker" => {
            format!("docker/{}", path.strip_prefix("library/").unwrap_or(&path))
        }
        Ecosystem::Other => format!("{kind}/{path}"),
        _ => path,
    };
    Some((ecosystem, name, version))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn purls_give_the_name_and_version_that_services_use() {
        for (purl, name, version) in [
            ("pkg:npm/%40scope/name@1.2.3", "@scope/name", Some("1.2.3")),
            ("pkg:npm/@scope/name", "@scope/name", None),
            ("pkg:npm/name@latest", "name", None),
            ("pkg:npm/name@1.2", "name", None),
            ("pkg:npm/name@%5E1.2.3", "name", None),
            ("pkg:PyPI/My_Tool.x@1.2?extra=a#b", "my-tool-x", Some("1.2")),
            ("pkg:pypi/x@1.*", "x", None),
            ("pkg:golang/h.test/a/b/cmd/c@v1.0.0", "h.test/a/b", Some("1.0.0")),
            ("pkg:maven/org.acme/core@1.0.Final", "org.acme:core", Some("1.0.Final")),
            ("pkg:maven/org.acme/core@LATEST", "org.acme:core", None),
            ("pkg:composer/Acme/Tool@2.0.1", "acme/tool", Some("2.0.1")),
            ("pkg:docker/library/redis@latest", "docker/redis", None),
            ("pkg:oci/db@sha256%3Aab12", "oci/db", Some("sha256:ab12")),
        ] {
            let subject = Subject::Package(purl.to_owned());
            let query = subject.query().unwrap();
            assert_eq!((query.registry_name().as_str(), query.version.as_deref()), (name, version));
        }
    }

    #[test]
    fn malformed_purls_are_never_sent() {
        for purl in
            ["", "npm/a", "pkg:npm", "pkg:npm/", "pkg:npm/a,b", "pkg:npm/%ff", "pkg:maven/a"]
        {
            assert!(Subject::Package(purl.to_owned()).query().is_none(), "{purl}");
        }
    }
}
