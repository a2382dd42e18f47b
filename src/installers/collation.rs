//! The order of JavaScript's `localeCompare` in English, by which `skills` sorts what it hashes.
//!
//! It is exact for ASCII, and right for most accented letters and most other scripts. Unicode's
//! full tables would add a megabyte, and a wrong order only leaves a hash unconfirmed.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// All of these come before digits and letters.
const SIGNS: &str = " _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$";
/// Acute, grave, breve, circumflex, caron, ring, diaeresis, double acute, tilde and dot.
const ACCENTS: &str = "\u{301}\u{300}\u{306}\u{302}\u{30c}\u{30a}\u{308}\u{30b}\u{303}\u{307}";

/// Letters decide first, then accents, then case.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SortKey {
    letters: Vec<usize>,
    accents: Vec<usize>,
    capitals: Vec<bool>,
}

/// The listed characters in their order, then the others by code point. Never 0.
fn weight(listed: &str, c: char) -> usize {
    1 + listed.find(c).unwrap_or(listed.len() + c as usize)
}

pub fn sort_key(text: &str) -> SortKey {
    let mut key = SortKey::default();
    for c in text.replace('ß', "ss").nfkd() {
        if is_combining_mark(c) {
            key.accents.push(weight(ACCENTS, c));
        } else {
            key.letters.extend(c.to_lowercase().map(|letter| weight(SIGNS, letter)));
            key.accents.push(0);
            key.capitals.push(c.is_uppercase());
        }
    }
    key
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_sort_as_in_javascript() {
        let sorted =
            "_x .x 10 9 a_b a-b a.md a/b a1 ab aB Ab B.md e.md é.md è.md f SKILL.md ß st Ж 中";
        let mut names: Vec<_> = sorted.split(' ').collect();
        names.sort();
        names.sort_by_key(|name| sort_key(name));
        assert_eq!(names.join(" "), sorted);
    }
}
