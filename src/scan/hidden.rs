//! Text that a model reads and a reviewer does not see.

use serde::Serialize;

use crate::util::words::word_enum;

const MAX_SPOTS_IN_FILE: usize = 20;
const BLACK_FLAG: char = '\u{1f3f4}';
const CANCEL_TAG: char = '\u{e007f}';
/// The regions that have an emoji flag. Any other tags after a flag can spell a message.
const FLAG_REGIONS: &[&str] = &["gbeng", "gbsct", "gbwls"];

word_enum! {
    Concealment {
        Bidirectional = "bidirectional controls",
        Tags = "tag characters",
        ZeroWidth = "zero-width characters",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Hidden {
    pub file: String,
    pub line: usize,
    pub what: Concealment,
}

pub fn find(file: &str, text: &str) -> Vec<Hidden> {
    let lines = text.split('\n').zip(1..).filter(|(text, _)| !text.is_ascii());
    let spots = lines.flat_map(|(text, line)| {
        in_line(text).into_iter().map(move |what| Hidden { file: file.to_owned(), line, what })
    });
    spots.take(MAX_SPOTS_IN_FILE).collect()
}

fn concealment(c: char) -> Option<Concealment> {
    match c {
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => Some(Concealment::Bidirectional),
        '\u{e0000}'..='\u{e007f}' => Some(Concealment::Tags),
        '\u{34f}' | '\u{61c}' | '\u{180e}' | '\u{200b}'..='\u{200f}' | '\u{2060}'..='\u{2064}' => {
            Some(Concealment::ZeroWidth)
        }
        '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{e0100}'..='\u{e01ef}' => {
            Some(Concealment::ZeroWidth)
        }
        _ => None,
    }
}

fn in_line(line: &str) -> Vec<Concealment> {
    let (mut found, mut rest, mut strays) = (Vec::new(), line, 0);
    while let Some(start) = rest.find(|c| concealment(c).is_some()) {
        let (before, from) = rest.split_at(start);
        let (run, after) =
            from.split_at(from.find(|c| concealment(c).is_none()).unwrap_or(from.len()));
        let (previous, next) = (before.chars().next_back(), after.chars().next());
        rest = after;
        if is_ordinary(previous, run, next) {
            continue;
        }
        // One such character between words is left by editors; within a word it defeats a search.
        let splits_word =
            [previous, next].iter().all(|c| c.is_some_and(|c| c.is_ascii_alphanumeric()));
        strays += run.chars().count();
        let is_lone = strays < 3 && run.chars().count() == 1 && !splits_word;
        let kinds = run.chars().filter_map(concealment);
        found.extend(kinds.filter(|kind| !is_lone || *kind != Concealment::ZeroWidth));
    }
    found.sort();
    found.dedup();
    found
}

/// Emoji sequences, and the joiners and marks that other scripts are written with.
fn is_ordinary(previous: Option<char>, run: &str, next: Option<char>) -> bool {
    let is_wide = |c: Option<char>| c.is_some_and(|c| !c.is_ascii());
    if previous == Some(BLACK_FLAG)
        && let Some(tags) = run.strip_suffix(CANCEL_TAG)
    {
        let spelled = tags.chars().map(|tag| u32::from(tag).wrapping_sub(0xe0000));
        return FLAG_REGIONS.iter().any(|region| region.bytes().map(u32::from).eq(spelled.clone()));
    }
    match run {
        "\u{fe0f}\u{200d}" => is_wide(previous) && is_wide(next),
        _ => {
            run.chars().count() == 1
                && run.chars().all(|c| concealment(c) == Some(Concealment::ZeroWidth))
                && (is_wide(previous) || is_wide(next))
        }
    }
}
