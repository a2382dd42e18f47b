//! RubyGems: numbers and words, where any word makes a pre-release.

use std::cmp::Ordering;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Segment {
    Word(String),
    Number(u64),
}

const ZERO: Segment = Segment::Number(0);

pub fn compare(a: &str, b: &str) -> Option<Ordering> {
    Some(super::compare_padded(&segments(a)?, &segments(b)?, &ZERO))
}

fn segments(version: &str) -> Option<Vec<Segment>> {
    super::release(version)?;
    let spelled = super::without_prefix(version).replace('-', ".pre.");
    let (mut segments, mut has_word) = (Vec::new(), false);
    for run in spelled.split('.').flat_map(super::runs) {
        if !run.chars().all(|c| c.is_ascii_alphabetic()) {
            segments.push(Segment::Number(run.parse().ok()?));
            continue;
        }
        // Zeros at the end of the release do not count: `1.0.rc` is `1.rc`.
        while !has_word && segments.last() == Some(&ZERO) {
            segments.pop();
        }
        has_word = true;
        segments.push(Segment::Word(run.to_owned()));
    }
    Some(segments)
}
