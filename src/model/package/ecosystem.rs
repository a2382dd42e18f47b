//! Package ecosystems, and what each service calls them.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Ecosystem {
    Npm,
    PyPi,
    Cargo,
    Go,
    RubyGems,
    Maven,
    NuGet,
    Composer,
    Hex,
    Pub,
    /// An item of the lock. Only a folder of records can name one.
    Item,
    /// Container images and any other purl type. Only a folder of records can name one.
    Other,
}

/// What a record in the folder gives as the ecosystem of an item.
const ITEMS_IN_RECORDS: &str = "git-trust";

struct Names {
    ecosystem: Ecosystem,
    purl: &'static str,
    osv: &'static str,
    github: &'static str,
}

const PUBLIC: &[Names] = &[
    Names { ecosystem: Ecosystem::Npm, purl: "npm", osv: "npm", github: "npm" },
    Names { ecosystem: Ecosystem::PyPi, purl: "pypi", osv: "PyPI", github: "pip" },
    Names { ecosystem: Ecosystem::Cargo, purl: "cargo", osv: "crates.io", github: "rust" },
    Names { ecosystem: Ecosystem::Go, purl: "golang", osv: "Go", github: "go" },
    Names { ecosystem: Ecosystem::RubyGems, purl: "gem", osv: "RubyGems", github: "rubygems" },
    Names { ecosystem: Ecosystem::Maven, purl: "maven", osv: "Maven", github: "maven" },
    Names { ecosystem: Ecosystem::NuGet, purl: "nuget", osv: "NuGet", github: "nuget" },
    Names {
        ecosystem: Ecosystem::Composer,
        purl: "composer",
        osv: "Packagist",
        github: "composer",
    },
    Names { ecosystem: Ecosystem::Hex, purl: "hex", osv: "Hex", github: "erlang" },
    Names { ecosystem: Ecosystem::Pub, purl: "pub", osv: "Pub", github: "pub" },
];

impl Ecosystem {
    fn names(self) -> Option<&'static Names> {
        PUBLIC.iter().find(|names| names.ecosystem == self)
    }

    pub fn of_purl_type(kind: &str) -> Self {
        let names = PUBLIC.iter().find(|names| names.purl.eq_ignore_ascii_case(kind));
        names.map_or(Self::Other, |names| names.ecosystem)
    }

    /// Case is ignored, since people write records by hand too.
    pub fn of_osv_name(name: &str) -> Option<Self> {
        // What follows a colon names a repository or a release.
        let name = name.split(':').next()?;
        let names = PUBLIC.iter().find(|names| names.osv.eq_ignore_ascii_case(name));
        let item = name.eq_ignore_ascii_case(ITEMS_IN_RECORDS).then_some(Self::Item);
        names.map(|names| names.ecosystem).or(item)
    }

    /// Whether OSV and GitHub cover it.
    pub fn is_public(self) -> bool {
        self.names().is_some()
    }

    pub fn osv_name(self) -> Option<&'static str> {
        self.names().map(|names| names.osv)
    }

    pub fn github_name(self) -> Option<&'static str> {
        self.names().map(|names| names.github)
    }

    /// The same text for all the spellings that the registry takes for one package.
    pub fn fold(self, name: &str) -> String {
        match self {
            Self::PyPi => {
                let parts = name.split(['-', '_', '.']).filter(|part| !part.is_empty());
                parts.collect::<Vec<_>>().join("-").to_ascii_lowercase()
            }
            Self::Cargo => name.replace('_', "-").to_ascii_lowercase(),
            Self::NuGet | Self::Composer | Self::Hex => name.to_ascii_lowercase(),
            _ => name.to_owned(),
        }
    }
}
