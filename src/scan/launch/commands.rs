//! Finds the commands in an entry, and the place of each word.

use std::ops::Range;

use serde_json::{Map, Value as Json};

use super::{Launch, WRAPPER};
use crate::content::config::launch::is_command_key;
use crate::content::config::redact::is_secret_key;
use crate::model::item::Kind;
use crate::syntax::shell::{self, Dialect, Role, Word, calls};

/// Of `sh -c` in `sh -c`.
const MAX_DEPTH: usize = 3;
/// Each is searched for in its line.
const MAX_WORDS: usize = 1000;

/// One command of an entry.
#[derive(Clone, Debug)]
pub struct Started {
    pub words: Vec<Word>,
    /// For each word. `None` if quotes or escapes break it up.
    pub places: Vec<Option<Place>>,
    /// The keys that lead to the map which holds it, with its `env` and `cwd`.
    pub holder: Vec<String>,
    /// A shell reads it, so an expansion may become several words or none.
    pub is_line: bool,
    /// The word that it gives to a shell, whose commands are listed after it.
    pub script_at: Option<usize>,
}

/// Where a word is written.
#[derive(Clone, Debug)]
pub struct Place {
    /// The keys and list positions that lead to its string.
    pub keys: Vec<String>,
    pub range: Range<usize>,
    /// The string is a line of several words.
    pub is_in_line: bool,
}

impl Started {
    pub fn launch(&self) -> Option<Launch> {
        Launch::of(&self.words)
    }

    /// Where the command begins that it hands to `git trust run`.
    pub fn wrapped_at(&self) -> Option<usize> {
        (0..self.words.len()).find_map(|at| {
            let own = match self.words[at].program().as_str() {
                "git" => &WRAPPER[1..],
                "git-trust" => &WRAPPER[2..],
                _ => return None,
            };
            let end = at + 1 + own.len();
            let is_wrapper = self.words.get(at + 1..end)?.iter().map(Word::as_str).eq(own.to_vec());
            (is_wrapper && end < self.words.len()).then_some(end)
        })
    }

    /// The launch that `run` carries out in place of its launcher.
    pub fn enforced(&self) -> Option<Launch> {
        let at = self.wrapped_at()?;
        self.launch().filter(|it| it.launcher == at)
    }

    /// The map of `entry` that holds it.
    pub fn holder_in<'j>(&self, entry: &'j Json) -> &'j Json {
        self.holder.iter().fold(entry, |value, key| match key.parse::<usize>() {
            Ok(at) if value.is_array() => &value[at],
            _ => &value[key],
        })
    }
}

pub fn commands(entry: &Json, kind: Kind) -> Vec<Started> {
    let mut finder = Finder { is_server: kind == Kind::McpServer, found: Vec::new() };
    match entry {
        Json::String(line) => finder.line(line, &[], 0, &[], 0),
        Json::Array(list) if list.iter().all(Json::is_string) => {
            let mut command = empty(&[]);
            add_list(&mut command, entry, &[]);
            finder.add(command, 0);
        }
        _ => finder.value(entry, &[]),
    }
    finder.found
}

fn below(keys: &[String], key: impl ToString) -> Vec<String> {
    [keys, &[key.to_string()]].concat()
}

fn empty(holder: &[String]) -> Started {
    let (words, places, holder) = (Vec::new(), Vec::new(), holder.to_vec());
    Started { words, places, holder, is_line: false, script_at: None }
}

fn add_whole(command: &mut Started, text: &str, keys: Vec<String>) {
    command.words.push(Word::setting(text));
    command.places.push(Some(Place { keys, range: 0..text.len(), is_in_line: false }));
}

fn add_list(command: &mut Started, list: &Json, keys: &[String]) {
    for (at, each) in list.as_array().into_iter().flatten().enumerate() {
        let text = each.as_str().map_or_else(|| each.to_string(), str::to_owned);
        add_whole(command, &text, below(keys, at));
    }
}

/// The commands of `line`, which begins at `start` in the string at `keys`.
fn split(line: &str, keys: &[String], start: usize, holder: &[String]) -> Vec<Started> {
    let commands = shell::parse(line, Dialect::Posix).commands.into_iter();
    let placed = commands.take(MAX_WORDS).map(|command| {
        let mut cursor = command.offset;
        let places = command.words.iter().enumerate().map(|(number, word)| {
            let rest = line.get(cursor..).filter(|_| number < MAX_WORDS)?;
            let at = cursor + rest.find(word.as_str())?;
            cursor = at + word.len();
            Some(Place { keys: keys.to_vec(), range: start + at..start + cursor, is_in_line: true })
        });
        let places = places.collect();
        Started { places, words: command.words, is_line: true, ..empty(holder) }
    });
    placed.collect()
}

struct Finder {
    is_server: bool,
    found: Vec<Started>,
}

impl Finder {
    fn value(&mut self, value: &Json, keys: &[String]) {
        for (at, each) in value.as_array().into_iter().flatten().enumerate() {
            self.value(each, &below(keys, at));
        }
        let Json::Object(map) = value else { return };
        for (key, each) in map.iter().filter(|(key, _)| !is_secret_key(key)) {
            match is_command_key(key, map) && !each.is_object() {
                true => self.command(key, map, keys),
                false => self.value(each, &below(keys, key)),
            }
        }
    }

    fn command(&mut self, key: &str, map: &Map<String, Json>, holder: &[String]) {
        let (keys, mut command) = (below(holder, key), empty(holder));
        let takes_arguments = matches!(key, "command" | "path");
        let arguments = map.get("args").filter(|_| takes_arguments);
        match &map[key] {
            Json::String(text) => {
                // A path may have spaces in it, as under `Program Files`.
                let is_one_word =
                    text.split_once(' ').is_none_or(|(first, _)| first.contains(['/', '\\']));
                match arguments {
                    None if !(self.is_server && takes_arguments && is_one_word) => {
                        return self.line(text, &keys, 0, holder, 0);
                    }
                    _ if is_one_word => add_whole(&mut command, text, keys),
                    _ => {
                        let mut all = split(text, &keys, 0, holder);
                        command = all.pop().unwrap_or(command);
                        self.found.extend(all);
                    }
                }
            }
            list => add_list(&mut command, list, &keys),
        }
        arguments.iter().for_each(|it| add_list(&mut command, it, &below(holder, "args")));
        self.add(command, 0);
    }

    fn line(&mut self, line: &str, keys: &[String], start: usize, holder: &[String], depth: usize) {
        split(line, keys, start, holder).into_iter().for_each(|it| self.add(it, depth));
    }

    fn add(&mut self, mut command: Started, depth: usize) {
        let inline = calls(&command.words).find(|it| it.has(Role::Inline) && !it.rest.is_empty());
        let at = inline.map(|it| command.words.len() - it.rest.len());
        let inner = at.and_then(|at| {
            let place = command.places[at].clone().filter(|_| depth < MAX_DEPTH)?;
            Some((command.words[at].as_str().to_owned(), place, command.holder.clone()))
        });
        command.script_at = at.filter(|_| inner.is_some());
        self.found.extend((!command.words.is_empty()).then_some(command));
        if let Some((line, place, holder)) = inner {
            self.line(&line, &place.keys, place.range.start, &holder, depth + 1);
        }
    }
}
