//! Composer: numbers, then a stability with numbers of its own.

use std::cmp::Ordering;

/// The spellings of each stability, lowest first.
const STABILITIES: &[&[&str]] =
    &[&["dev"], &["alpha", "a"], &["beta", "b"], &["rc"], &["", "stable"], &["patch", "pl", "p"]];

pub fn compare(a: &str, b: &str) -> Option<Ordering> {
    let (a, b) = (parse(a)?, parse(b)?);
    Some(super::compare_padded(&a.0, &b.0, &0).then_with(|| a.1.cmp(&b.1)))
}

/// The release, and the stability's rank followed by its numbers.
fn parse(version: &str) -> Option<(Vec<u64>, Vec<u64>)> {
    let (release, rest) = super::release(version.split('+').next()?)?;
    let rest = rest.to_ascii_lowercase();
    let mut runs = rest.split(['.', '-', '_']).flat_map(super::runs);
    let word = runs.next().unwrap_or_default();
    let rank = STABILITIES.iter().position(|spellings| spellings.contains(&word))?;
    let stability = [Some(rank as u64)].into_iter().chain(runs.map(|run| run.parse().ok()));
    Some((release, stability.collect::<Option<_>>()?))
}
