//! What a lock can name beside bytes: a host, a package or a source.

use std::fmt;

use super::address::SourcePattern;
use crate::model::host::HostPattern;
use crate::model::package::pattern::PackagePattern;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Name {
    Host(HostPattern),
    Package(PackagePattern),
    Source(SourcePattern),
}

impl Name {
    /// The value of an exception, which must name one thing.
    pub fn one(text: &str) -> Result<Self, String> {
        let name = match text {
            _ if text.starts_with("pkg:") => Self::Package(PackagePattern::parse(text)?),
            _ if text.contains('/') || text.contains('@') => {
                Self::Source(SourcePattern::parse(text)?)
            }
            _ if text.contains(['.', '[']) || text == "localhost" => {
                Self::Host(HostPattern::parse(text)?)
            }
            _ => {
                return Err(format!("`{text}` is not a capability, a host, a package or a source"));
            }
        };
        let is_many = match &name {
            Self::Host(it) => it.is_wild(),
            Self::Package(it) => it.is_scope() || it.is_range(),
            Self::Source(it) => it.is_wild(),
        };
        if is_many {
            Err(format!("an exception is for one value, and `{name}` is many"))
        } else {
            Ok(name)
        }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Host(it) => it.fmt(f),
            Self::Package(it) => it.fmt(f),
            Self::Source(it) => it.fmt(f),
        }
    }
}
