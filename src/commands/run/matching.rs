//! Whether the words that `run` was given are those of an entry, once its variables are filled in.

use std::path::Path;

use crate::content::config::Entry;
use crate::content::config::launch::is_folder_variable;
use crate::scan::launch::{Manager, Started};
use crate::syntax::shell::Word;
use crate::syntax::shell::word::{Expansion, Part};

/// `folder` is the one in which the entry's agent runs.
pub fn names(command: &Started, given: &[String], folder: &Path) -> bool {
    let Some(at) = command.wrapped_at() else { return false };
    let written = &command.words[at..];
    let launch = command.enforced().filter(|it| it.manager != Manager::Container);
    // Only the arguments of a frozen package are free in number, as a shell splits them.
    let fixed = match &launch {
        Some(launch) if command.is_line => launch.arguments - at,
        _ => written.len(),
    };
    let (Some((start, rest)), Some(program)) = (given.split_at_checked(fixed), given.first())
    else {
        return false;
    };
    let is_program_named =
        written[0].is_literal() || written[0] == **program || in_project(&written[0]).is_some();
    is_program_named
        && written.iter().zip(start).all(|(word, text)| fits(word, text, folder))
        && fit_when_split(&written[fixed..], rest, folder)
}

/// Whether a script that the entry names by a relative path is another file as seen from `here`.
pub fn means_other_files(command: &Started, entry: &Entry, folder: &Path, here: &Path) -> bool {
    let inside =
        command.holder_in(&entry.value)["cwd"].as_str().map(Word::setting).unwrap_or_default();
    let meant = folder.join(in_project(&inside).unwrap_or(&inside));
    let file = |folder: &Path, word: &Word| {
        folder.join(word.as_str()).canonicalize().ok().filter(|it| it.is_file())
    };
    let differs = |word: &Word| file(&meant, word).is_some_and(|it| Some(it) != file(here, word));
    command.enforced().is_none()
        && command.words[command.wrapped_at().unwrap_or(0)..].iter().any(differs)
}

/// What follows the project's folder in a word that starts with it.
fn in_project(word: &Word) -> Option<&str> {
    match word.parts()[..] {
        [Part::Expansion(_, Expansion::Variable { name, .. }), ref rest @ ..]
            if is_folder_variable(name) =>
        {
            match rest {
                [] => Some(""),
                [Part::Literal(rest)] => rest.strip_prefix(['/', '\\']),
                _ => None,
            }
        }
        _ => None,
    }
}

fn fits(word: &Word, text: &str, folder: &Path) -> bool {
    if word == text {
        return true;
    }
    if let Some(rest) = in_project(word) {
        let start = text.strip_suffix(rest).and_then(|it| Path::new(it).canonicalize().ok());
        return start.is_some_and(|it| it == folder);
    }
    if let (Some(rest), Some(home)) = (word.strip_prefix("~/"), std::env::home_dir())
        && home.join(rest) == Path::new(text)
    {
        return true;
    }
    // A variable stands for a value, and cannot bring in an option.
    if text.starts_with('-') && !word.or_default().starts_with('-') {
        return false;
    }
    let mut pieces = vec![""];
    for part in word.parts() {
        match part {
            Part::Literal(literal) => *pieces.last_mut().unwrap_or(&mut "") = literal,
            Part::Expansion(..) => pieces.push(""),
        }
    }
    let [first, middle @ .., last] = &pieces[..] else { return false };
    let between = text.strip_prefix(first).and_then(|it| it.strip_suffix(last));
    between
        .and_then(|text| middle.iter().try_fold(text, |text, it| Some(text.split_once(it)?.1)))
        .is_some()
}

/// Each word that a shell expands may become any number of words.
fn fit_when_split(written: &[Word], given: &[String], folder: &Path) -> bool {
    let mut reached = Vec::from_iter((0..=given.len()).map(|at| at == 0));
    for word in written {
        let first = reached.iter().position(|it| *it).unwrap_or(usize::MAX);
        let is_reached = |at: usize| match word.is_literal() {
            true => at > 0 && reached[at - 1] && fits(word, &given[at - 1], folder),
            false => at >= first,
        };
        reached = (0..=given.len()).map(is_reached).collect();
    }
    reached[given.len()]
}
