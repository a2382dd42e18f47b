//! The YAML at the top of a Markdown file. Much of it is broken, and agents load it all the same,
//! so what is not valid is read by its indentation.

mod lenient;
#[cfg(test)]
mod tests;

use super::yaml::{self, Data, Node};
use crate::util::text;

const FENCE: &str = "---";
/// No more is read as a tree, which takes a hundred times the bytes of its text.
pub const MAX_BYTES: usize = 1 << 20;

pub struct Frontmatter<'t> {
    /// What stands between the fences. With no closing fence, that is the rest of the file.
    pub head: &'t str,
    /// Of `head` in the file.
    pub offset: usize,
    pub body: &'t str,
    pub is_closed: bool,
    /// It starts on the first line, and each fence is a line of three dashes. Agents differ on
    /// whether anything else is frontmatter.
    pub is_regular: bool,
}

/// Finds whatever some agent takes for frontmatter. A byte-order mark is skipped.
pub fn split(text: &str) -> Option<Frontmatter<'_>> {
    let top = text.trim_start_matches(text::BOM);
    let from_fence = Some(top.trim_start()).filter(|it| it.starts_with(FENCE))?;
    let (opening, rest) = from_fence.split_once('\n')?;
    let closing = |is_fence: fn(&str) -> bool| {
        let mut end = 0;
        let line =
            rest.split_inclusive('\n').inspect(|it| end += it.len()).find(|it| is_fence(it))?;
        Some(end - line.len()..end)
    };
    let exact = closing(|line| line.trim_end() == FENCE);
    let is_regular =
        exact.is_some() && opening.trim_end() == FENCE && from_fence.len() == top.len();
    let fence = exact.or_else(|| closing(|line| line.starts_with(FENCE)));
    let (is_closed, fence) = (fence.is_some(), fence.unwrap_or(rest.len()..rest.len()));
    let (head, body) = (&rest[..fence.start], &rest[fence.end..]);
    Some(Frontmatter { head, offset: text.len() - rest.len(), body, is_closed, is_regular })
}

/// Always a map. Its places are those of a file in which `yaml` stands at `offset`. A caller that
/// must see all of it refuses more than [`MAX_BYTES`].
pub fn read(yaml: &str, offset: usize) -> Node {
    let yaml = &yaml[..yaml.floor_char_boundary(MAX_BYTES)];
    let is_map = |node: &Node| matches!(node.data, Data::Map(_));
    yaml::tree(yaml, offset).filter(is_map).unwrap_or_else(|| lenient::map(yaml, offset))
}

/// The values of `key` at the top of `map`, then those right under its `metadata`.
fn stated<'n>(map: &'n Node, key: &'n str) -> impl Iterator<Item = &'n str> {
    let below = map.get("metadata").flat_map(move |metadata| metadata.get(key));
    map.get(key).chain(below).filter_map(Node::text).map(str::trim)
}

impl Frontmatter<'_> {
    pub fn read(&self) -> Node {
        read(self.head, self.offset)
    }

    /// The text that `key` has at the top, or else right under `metadata`.
    pub fn value(&self, key: &str) -> Option<String> {
        match self.plain_value(key) {
            Ok(value) => value.map(str::to_owned),
            Err(NotPlain) => stated(&self.read(), key).next().map(str::to_owned),
        }
    }

    /// The same, as a reader finds it that only looks for a line which starts with `key:`.
    pub fn value_by_line(&self, key: &str) -> Option<&str> {
        let below = self.head.lines().skip_while(|line| line.trim_end() != "metadata:").skip(1);
        let mut below = below.take_while(|line| line.starts_with(' ')).peekable();
        let indent = below.peek().map_or(0, |line| line.len() - line.trim_start_matches(' ').len());
        let mut lines = self.head.lines().chain(below.filter_map(|line| line.get(indent..)));
        let value = lines.find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?;
        Some(value.split(" #").next()?.trim().trim_matches(['"', '\'']))
    }

    /// Every text that some reader may give `key`: as YAML or by lines, with either of two equal
    /// keys, and ending at the closing fence or at the first three dashes anywhere.
    pub fn possible_values(&self, key: &str) -> Vec<String> {
        let shorter = self.head.split_once(FENCE).map(|(head, _)| Frontmatter { head, ..*self });
        let mut values = Vec::new();
        // Padding must not hide the key from a reader that stops at its limit.
        let long = if self.head.len() > MAX_BYTES { self.head } else { "" };
        let mut starts = long.match_indices('\n').map(|(at, _)| &long[at + 1..]).filter(|rest| {
            let after = rest.trim_start_matches(['"', '\'']).strip_prefix(key);
            after.is_some_and(|it| it.starts_with([':', ' ', '\t', '"', '\'']))
        });
        let later =
            [starts.next(), starts.next_back()].map(|it| Some(Frontmatter { head: it?, ..*self }));
        for reading in [self].into_iter().chain(&shorter).chain(later.iter().flatten()) {
            if let Ok(value) = reading.plain_value(key) {
                values.extend(value.map(str::to_owned));
                continue;
            }
            values.extend(stated(&reading.read(), key).map(str::to_owned));
            values.extend(reading.value_by_line(key).map(str::to_owned));
            let lines = reading.head.lines().filter_map(|it| it.strip_prefix(key));
            let texts = lines.filter_map(|it| it.trim_start().strip_prefix(':'));
            values.extend(texts.map(|it| it.trim().trim_matches(['"', '\'']).to_owned()));
        }
        values.retain(|value| !value.is_empty());
        values.sort_unstable();
        values.dedup();
        values
    }

    /// The quick way, for a key that is spelled at most once and has one plain word as its value.
    /// The load-time hook asks each skill for its name.
    fn plain_value(&self, key: &str) -> Result<Option<&str>, NotPlain> {
        let mut places = self.head.match_indices(key).map(|(at, _)| at);
        let at = match (places.next(), places.next()) {
            // An escape can spell the key in another way.
            _ if ["\\x", "\\u", "\\U", "\\\n", "\\\r"].iter().any(|it| self.head.contains(it)) => {
                return Err(NotPlain);
            }
            (None, _) => return Ok(None),
            // Further down, it could be a line of some other key's quoted text.
            (Some(at @ 0), None) => at,
            _ => return Err(NotPlain),
        };
        let mut lines = self.head[at + key.len()..].lines();
        let value = lines.next().and_then(|line| line.strip_prefix(": ")).ok_or(NotPlain)?;
        let is_word = value.starts_with(|c: char| c.is_ascii_alphanumeric())
            && value.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
            && !value.eq_ignore_ascii_case("null");
        let is_whole = lines.next().is_none_or(|next| {
            next.starts_with(|c: char| c.is_ascii_alphabetic())
                && lenient::split_key(next).is_some()
        });
        if is_word && is_whole { Ok(Some(value)) } else { Err(NotPlain) }
    }
}

struct NotPlain;
