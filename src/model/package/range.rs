//! Ranges of versions, as advisories give them and as a team allows them.

use std::fmt;

use super::ecosystem::Ecosystem;
use super::version::{self, compare};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Below,
    AtMost,
    Exactly,
    Not,
    AtLeast,
    Above,
    Caret,
    Tilde,
    /// Only the last number given may rise.
    Compatible,
    /// The version's numbers start with these, as in `1.2.*`.
    Prefix,
}

/// A sign comes before any that it starts with. The first for an operator is the one printed.
const SIGNS: &[(&str, Operator)] = &[
    ("<=", Operator::AtMost),
    ("<", Operator::Below),
    (">=", Operator::AtLeast),
    (">", Operator::Above),
    ("!=", Operator::Not),
    ("=", Operator::Exactly),
    ("^", Operator::Caret),
    ("~=", Operator::Compatible),
    ("~>", Operator::Compatible),
    ("~", Operator::Tilde),
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Term {
    pub operator: Operator,
    pub version: String,
}

/// Terms that must all hold. With none it holds every version.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Range(pub Vec<Term>);

impl Term {
    fn holds(&self, ecosystem: Ecosystem, version: &str) -> Option<bool> {
        let order = compare(ecosystem, version, &self.version)?;
        let shares_numbers = |count: fn(&[u64]) -> usize| {
            let (base, numbers) =
                (version::release(&self.version)?.0, version::release(version)?.0);
            let padded = numbers.iter().chain(std::iter::repeat(&0));
            Some(base.iter().zip(padded).take(count(&base)).all(|(a, b)| a == b))
        };
        let through_first_nonzero = |base: &[u64]| 1 + base.iter().take_while(|n| **n == 0).count();
        Some(match self.operator {
            Operator::Below => order.is_lt(),
            Operator::AtMost => order.is_le(),
            Operator::Exactly => order.is_eq(),
            Operator::Not => order.is_ne(),
            Operator::AtLeast => order.is_ge(),
            Operator::Above => order.is_gt(),
            Operator::Caret => order.is_ge() && shares_numbers(through_first_nonzero)?,
            Operator::Tilde => order.is_ge() && shares_numbers(|_| 2)?,
            Operator::Compatible => order.is_ge() && shares_numbers(|base| base.len().max(2) - 1)?,
            Operator::Prefix => shares_numbers(<[u64]>::len)?,
        })
    }
}

impl Range {
    /// Terms stand apart by commas or spaces. A version with no sign means exactly that one.
    pub fn parse(text: &str) -> Option<Self> {
        const SEPARATORS: [char; 2] = [',', ' '];
        let (mut terms, mut rest) = (Vec::new(), text.trim_matches(SEPARATORS));
        if rest.is_empty() {
            return None;
        }
        while !rest.is_empty() {
            rest = rest.strip_prefix('=').filter(|after| after.starts_with('=')).unwrap_or(rest);
            let signed = SIGNS.iter().find(|(sign, _)| rest.starts_with(sign));
            let (sign, operator) = signed.copied().unwrap_or(("", Operator::Exactly));
            let after = rest[sign.len()..].trim_start();
            let (word, tail) = after.split_once(SEPARATORS).unwrap_or((after, ""));
            rest = tail.trim_start_matches(SEPARATORS);
            let is_wild = |part: &&str| matches!(*part, "*" | "x" | "X");
            let wild_parts = word.rsplit('.').take_while(is_wild).count();
            let stem = &word[..word.len().saturating_sub(2 * wild_parts)];
            match operator {
                Operator::Exactly if wild_parts > 0 && stem.is_empty() => {}
                _ if !version::is_plausible(stem) => return None,
                _ if wild_parts == 0 => terms.push(Term { operator, version: stem.to_owned() }),
                Operator::Exactly => {
                    terms.push(Term { operator: Operator::Prefix, version: stem.to_owned() })
                }
                _ => return None,
            }
        }
        Some(Self(terms))
    }

    /// `None` if the answer hangs on a version that cannot be ordered.
    pub fn holds(&self, ecosystem: Ecosystem, version: &str) -> Option<bool> {
        let verdicts = || self.0.iter().map(|term| term.holds(ecosystem, version));
        if verdicts().any(|verdict| verdict == Some(false)) {
            return Some(false);
        }
        verdicts().all(|verdict| verdict.is_some()).then_some(true)
    }

    /// Whether it takes in all versions to come.
    pub fn is_open_ended(&self) -> bool {
        self.0.iter().all(|term| matches!(term.operator, Operator::AtLeast | Operator::Above))
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spell = |term: &Term| match SIGNS.iter().find(|(_, each)| *each == term.operator) {
            Some((sign, _)) => format!("{sign} {}", term.version),
            None => format!("{}.*", term.version),
        };
        let terms: Vec<_> = self.0.iter().map(spell).collect();
        if terms.is_empty() { f.write_str("*") } else { f.write_str(&terms.join(", ")) }
    }
}

/// Whether `version` lies in `range`, or why that cannot be told.
///
/// A range is alternatives joined by `||`. An alternative allows a pre-release only if it names
/// one of the same release, so that `<2` does not let in `2.0.0-rc.1`.
pub fn allows(ecosystem: Ecosystem, range: &str, version: &str) -> Result<bool, String> {
    let is_readable =
        |range: &Range| range.0.iter().all(|term| version::is_version(ecosystem, &term.version));
    let alternatives: Vec<_> = range
        .split("||")
        .map(|text| Range::parse(text).filter(is_readable))
        .collect::<Option<_>>()
        .ok_or_else(|| format!("`{range}` is not a range such as `^1.2` or `>=1, <2`"))?;
    if !version::is_version(ecosystem, version) {
        return Err(format!("`{version}` is not a version"));
    }
    let upcoming = release_ahead_of(ecosystem, version);
    let admits_stage = |range: &Range| {
        let Some(upcoming) = &upcoming else { return true };
        let mut named =
            range.0.iter().filter_map(|term| release_ahead_of(ecosystem, &term.version));
        named.any(|named| compare(ecosystem, &named, upcoming).is_some_and(|order| order.is_eq()))
    };
    let holds = |range: &Range| range.holds(ecosystem, version) == Some(true);
    Ok(alternatives.iter().any(|range| holds(range) && admits_stage(range)))
}

/// The release that `version` leads up to, if it is a pre-release.
fn release_ahead_of(ecosystem: Ecosystem, version: &str) -> Option<String> {
    let release = version.strip_suffix(version::release(version)?.1)?;
    compare(ecosystem, version, release)?.is_lt().then(|| release.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_allow_what_their_signs_say() {
        for (range, allowed, refused) in [
            ("^1.2", "1.2.0 1.10.3 v1.3", "1.1.9 2.0.0 2.0.0-rc.1 1.3.0-rc.1"),
            ("^0.2.1", "0.2.1 0.2.9", "0.2.0 0.3.0"),
            ("^0.0.3", "0.0.3", "0.0.4"),
            ("~1.2.3", "1.2.9", "1.2.2 1.3.0"),
            ("~> 1.2", "1.9.0", "1.1.0 2.0.0"),
            (">=1, <2", "1.0.0 1.99.0", "0.9.0 2.0.0 2.0.0-rc.1"),
            (">= 1 < 2 != 1.5.0 || 3.x", "1.4.0 3.7.1", "1.5.0 2.0.0 4.0.0"),
            ("1.2.3", "1.2.3+build", "1.2.4"),
            ("==1.2.*", "1.2.7", "1.20.0"),
            (">=2.0.0-rc.1", "2.0.0-rc.2 2.1.0", "2.0.0-beta 2.1.0-rc.1"),
            ("*", "0.0.1", "1.0.0-a"),
        ] {
            for (versions, verdict) in [(allowed, true), (refused, false)] {
                for version in versions.split(' ') {
                    let got = allows(Ecosystem::Item, range, version);
                    assert_eq!(got, Ok(verdict), "{version} in {range}");
                }
            }
        }
        assert_eq!(allows(Ecosystem::PyPi, "~=1.4.2", "1.4.2.post1"), Ok(true));
        assert_eq!(allows(Ecosystem::PyPi, "<2", "2.0rc1"), Ok(false));
    }

    #[test]
    fn a_range_or_version_that_cannot_be_read_is_an_error() {
        for range in ["", "1 ||", ">=", "latest", "1 - 2", ">1.x", "é.*", "=>1", "1.*.3"] {
            assert!(allows(Ecosystem::Item, range, "1.0.0").is_err(), "{range}");
        }
        assert!(allows(Ecosystem::Item, "*", "next").is_err());
    }
}
