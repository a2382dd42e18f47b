//! Each ecosystem's order of versions.

mod composer;
mod gem;
mod maven;

use std::cmp::Ordering;

use semver::Prerelease;

use super::ecosystem::Ecosystem;

const MAX_BYTES: usize = 160;

/// `None` if either is not a version there. Items and images are ordered as in SemVer, with any
/// count of numbers.
pub fn compare(ecosystem: Ecosystem, a: &str, b: &str) -> Option<Ordering> {
    if !is_plausible(a) || !is_plausible(b) {
        return None;
    }
    match ecosystem {
        Ecosystem::PyPi => Some(a.parse::<pep440_rs::Version>().ok()?.cmp(&b.parse().ok()?)),
        Ecosystem::Maven => maven::compare(a, b),
        Ecosystem::RubyGems => gem::compare(a, b),
        Ecosystem::Composer => composer::compare(a, b),
        Ecosystem::NuGet => compare_semver(&a.to_ascii_lowercase(), &b.to_ascii_lowercase()),
        _ => compare_semver(a, b),
    }
}

pub fn is_version(ecosystem: Ecosystem, text: &str) -> bool {
    compare(ecosystem, text, text).is_some()
}

/// Whether `text` is short and plain enough to be stored and shown as a version or a tag.
pub fn is_plausible(text: &str) -> bool {
    (1..=MAX_BYTES).contains(&text.len())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || ".-_+!:".contains(c))
}

/// `written` as advisories spell it, if it names one release and not a tag or a range.
pub fn exact(ecosystem: Ecosystem, written: &str) -> Option<String> {
    let bare = without_prefix(written);
    let is_exact = match ecosystem {
        // Their installers read `1.2` as the newest `1.2.x`.
        Ecosystem::Npm | Ecosystem::Cargo | Ecosystem::Go => {
            is_plausible(bare) && semver::Version::parse(bare).is_ok()
        }
        Ecosystem::Item | Ecosystem::Other => {
            let is_numbered = bare.starts_with(|c: char| c.is_ascii_digit());
            is_plausible(bare) && (is_numbered || bare.starts_with("sha256:"))
        }
        _ => is_version(ecosystem, bare) && !bare.ends_with(".x") && !bare.ends_with('+'),
    };
    is_exact.then(|| bare.to_owned())
}

pub fn without_prefix(version: &str) -> &str {
    version.strip_prefix(['v', 'V']).unwrap_or(version)
}

/// The dotted numbers that a version starts with, and all that follows them.
pub fn release(version: &str) -> Option<(Vec<u64>, &str)> {
    let version = without_prefix(version);
    let end = version.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(version.len());
    let dotted = version[..end].strip_suffix('.').unwrap_or(&version[..end]);
    let numbers = dotted.split('.').map(|number| number.parse().ok()).collect::<Option<_>>()?;
    Some((numbers, &version[dotted.len()..]))
}

/// Compares part by part, as if the shorter went on with `filler`.
fn compare_padded<T: Ord>(a: &[T], b: &[T], filler: &T) -> Ordering {
    (0..a.len().max(b.len()))
        .map(|at| a.get(at).unwrap_or(filler).cmp(b.get(at).unwrap_or(filler)))
        .find(|order| order.is_ne())
        .unwrap_or(Ordering::Equal)
}

/// Splits wherever digits meet anything else.
fn runs(text: &str) -> impl Iterator<Item = &str> {
    let runs = text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.filter_map(|run| std::str::from_utf8(run).ok())
}

fn compare_semver(a: &str, b: &str) -> Option<Ordering> {
    let parse = |version: &str| {
        let (numbers, rest) = release(version.split('+').next()?)?;
        let label = if rest.is_empty() { rest } else { rest.strip_prefix('-')? };
        Some((numbers, Prerelease::new(label).ok()?))
    };
    let (a, b) = (parse(a)?, parse(b)?);
    Some(compare_padded(&a.0, &b.0, &0).then_with(|| a.1.cmp(&b.1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `chain` rises from word to word; versions joined by `=` are equal.
    #[track_caller]
    fn rises(ecosystem: Ecosystem, chain: &str) {
        let ranked: Vec<_> = (chain.split(' ').enumerate())
            .flat_map(|(rank, equals)| equals.split('=').map(move |version| (rank, version)))
            .collect();
        for (a_rank, a) in &ranked {
            for (b_rank, b) in &ranked {
                assert_eq!(compare(ecosystem, a, b), Some(a_rank.cmp(b_rank)), "{a} and {b}");
            }
        }
    }

    #[test]
    fn each_ecosystem_has_its_own_order() {
        rises(Ecosystem::Npm, "1.0.0-2 1.0.0-a 1.0.0-a.2 1.0.0-a.10 1=1.0.0=1.0.0+b 1.9.0 1.10.0");
        rises(Ecosystem::Go, "0.0.0-20240101000000-abcdef v0.1.0=0.1.0 v2.0.0+incompatible");
        rises(Ecosystem::PyPi, "1.0.dev1 1.0a1 1.0rc1=1.0-RC.1 1.0=1.0.0 1.0.post1 1.10 1!0.1");
        rises(Ecosystem::NuGet, "1.0.0-Beta=1.0.0-beta 1.0.0-RC 1.0=1.0.0.0 1.0.0.1");
        rises(Ecosystem::RubyGems, "1.0.0-1 1.0.rc1=1.rc.1 1.0.rc10 1=1.0.0 1.0.1 1.10");
        rises(Ecosystem::Composer, "1.0-dev 1.0-a1=1.0-alpha.1 1.0-b2 1.0RC1 v1=1.0.0 1.0-p1 1.1");
        rises(
            Ecosystem::Maven,
            "1-a1=1.0-alpha-1 1-beta 1.0.M2 1-rc1=1.0.CR1 1-SNAPSHOT 1=1.0.Final=1.0.0.RELEASE \
             1-sp 1-foo2 1-foo10 1-1 1.0.1 1.1 1.10",
        );
    }

    #[test]
    fn what_is_no_version_has_no_order() {
        use Ecosystem::*;
        for ecosystem in [Npm, PyPi, RubyGems, Maven, NuGet, Composer, Item] {
            for text in ["", "latest", "^1", "1 2", "é", "99999999999999999999999"] {
                assert_eq!(compare(ecosystem, text, "1"), None, "{ecosystem:?} {text}");
            }
        }
    }
}
