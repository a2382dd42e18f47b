//! Host names, and the patterns that name one or all below a domain.

use std::fmt;

const MAX_BYTES: usize = 253;

/// `api.acme.dev`, or `*.acme.dev` for every name below that domain and not the domain itself.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct HostPattern {
    name: String,
    is_wild: bool,
}

/// The one spelling of a host: lower case, with no port and no final dot.
pub fn canonical(host: &str) -> Option<String> {
    let host = match host.rsplit_once(':') {
        Some((name, port)) if port.parse::<u16>().is_ok() => name,
        _ => host,
    };
    let name = host.strip_suffix('.').unwrap_or(host).to_ascii_lowercase();
    let is_label = |label: &str| {
        !label.is_empty() && label.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
    };
    let is_ipv6 = (name.strip_prefix('[').and_then(|it| it.strip_suffix(']')))
        .is_some_and(|it| it.parse::<std::net::Ipv6Addr>().is_ok());
    (is_ipv6 || (name.len() <= MAX_BYTES && name.split('.').all(is_label))).then_some(name)
}

impl HostPattern {
    pub fn parse(text: &str) -> Result<Self, String> {
        let below = text.strip_prefix("*.");
        let written = below.unwrap_or(text);
        // A port would promise a limit that no check keeps.
        let has_port = written.contains(':') && !written.ends_with(']');
        let name = canonical(written).filter(|_| !has_port).ok_or_else(|| {
            format!("`{text}` is not a host such as `api.acme.dev` or `*.acme.dev`")
        })?;
        Ok(Self { name, is_wild: below.is_some() })
    }

    /// Without its `*.`.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn is_wild(&self) -> bool {
        self.is_wild
    }

    /// Whether `host` lies below this pattern's name.
    pub fn is_above(&self, host: &str) -> bool {
        canonical(host)
            .is_some_and(|it| it.strip_suffix(&self.name).is_some_and(|rest| rest.ends_with('.')))
    }

    pub fn matches(&self, host: &str) -> bool {
        if self.is_wild {
            self.is_above(host)
        } else {
            canonical(host).as_ref() == Some(&self.name)
        }
    }

    /// Whether it matches all that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        self == other || (self.is_wild && self.is_above(&other.name))
    }
}

impl fmt::Display for HostPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.is_wild { "*." } else { "" }, self.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_matches_whole_labels() {
        let pattern = HostPattern::parse("*.Acme.dev").unwrap();
        for host in ["api.acme.dev", "a.b.ACME.dev.", "api.acme.dev:8443"] {
            assert!(pattern.matches(host), "{host}");
        }
        for host in ["acme.dev", "notacme.dev", "acme.dev.evil.example", "evil.example/.acme.dev"] {
            assert!(!pattern.matches(host), "{host}");
        }
        for text in ["", "*", "*acme.dev", "a.*.dev", "https://acme.dev", "acme.dev:443", "a..b"] {
            assert!(HostPattern::parse(text).is_err(), "{text}");
        }
    }
}
