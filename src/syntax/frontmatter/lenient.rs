//! Reads broken YAML by its indentation. Each value that is valid by itself is still read as YAML,
//! so one stray colon in a description hides no server or hook.

use crate::syntax::yaml::{self, Data, Field, Node};

const MAX_DEPTH: usize = 32;

/// A line that is neither blank nor a comment.
#[derive(Clone, Copy)]
struct Line<'t> {
    /// Without its indent.
    text: &'t str,
    indent: usize,
    /// Of `text` in the source.
    start: usize,
}

struct Reader<'t> {
    source: &'t str,
    /// Of the source in its file.
    offset: usize,
}

pub fn map(source: &str, offset: usize) -> Node {
    let (mut lines, mut start) = (Vec::new(), 0);
    for whole in source.split_inclusive('\n') {
        let text = whole.trim_start_matches([' ', '\t']);
        let indent = whole.len() - text.len();
        if !text.trim_end().is_empty() && !text.starts_with('#') {
            lines.push(Line { text: text.trim_end(), indent, start: start + indent });
        }
        start += whole.len();
    }
    Reader { source, offset }.map(&mut lines, 0)
}

/// The key without its quotes, and what follows the colon.
pub fn split_key(line: &str) -> Option<(&str, &str)> {
    let (key, rest) = match line.chars().next()? {
        quote @ ('"' | '\'') => line[1..].split_once(quote)?,
        _ => line.split_at(line.find([':', ' ', '\t', '{', '['])?),
    };
    let value = rest.trim_start().strip_prefix(':')?;
    (!key.is_empty() && !value.starts_with("//")).then_some((key, value.trim()))
}

fn is_element(line: &Line<'_>) -> bool {
    line.text == "-" || line.text.starts_with("- ")
}

/// Splits before each line that `starts` a group and is indented no more than the one before it.
fn groups<'l, 't>(
    mut lines: &'l mut [Line<'t>],
    starts: fn(&Line<'_>) -> bool,
) -> impl Iterator<Item = &'l mut [Line<'t>]> {
    std::iter::from_fn(move || {
        let (first, others) = lines.split_first()?;
        let is_next = |it: &Line<'_>| starts(it) && (it.indent <= first.indent || !starts(first));
        let length = 1 + others.iter().position(is_next).unwrap_or(others.len());
        lines.split_off_mut(..length)
    })
}

impl Reader<'_> {
    fn map(&self, lines: &mut [Line<'_>], depth: usize) -> Node {
        let entries = groups(lines, |line| split_key(line.text).is_some());
        let fields = entries.filter_map(|entry| {
            let first = *entry.first()?;
            let (key, inline) = split_key(first.text)?;
            // An anchor or a comment after the key leaves the value to the lines below.
            let is_below = inline.is_empty()
                || inline.starts_with('#')
                || (inline.starts_with('&') && !inline.contains(' '));
            let value = match is_below {
                true => self.block(&mut entry[1..], depth + 1),
                false => self.leaf(entry, inline),
            };
            Some(Field { key: key.to_owned(), offset: self.offset + first.start, value })
        });
        Node { span: 0..0, data: Data::Map(fields.collect()) }
    }

    fn block(&self, lines: &mut [Line<'_>], depth: usize) -> Node {
        let Some(first) = lines.first().filter(|_| depth < MAX_DEPTH) else {
            return Node { span: 0..0, data: Data::Text(String::new()) };
        };
        if is_element(first) {
            let elements = groups(lines, is_element).map(|element| {
                let Line { text, indent, start } = element[0];
                let inner = text[1..].trim_start();
                let marks = text.len() - inner.len();
                element[0] = Line { text: inner, indent: indent + marks, start: start + marks };
                self.block(&mut element[usize::from(inner.is_empty())..], depth + 1)
            });
            Node { span: 0..0, data: Data::List(elements.collect()) }
        } else if split_key(first.text).is_some() {
            self.map(lines, depth)
        } else {
            self.leaf(lines, lines[0].text)
        }
    }

    /// The value that starts with `inline`, at the end of the first line, and fills the others.
    fn leaf(&self, lines: &[Line<'_>], inline: &str) -> Node {
        let (first, last) = (lines[0], lines[lines.len() - 1]);
        let start = first.start + first.text.len() - inline.len();
        let written = &self.source[start..last.start + last.text.len()];
        // A plain value with a colon in it would pass for a map.
        let is_fit = |node: &Node| node.text().is_some() || written.starts_with(['[', '{', '&']);
        let parsed = |text| yaml::tree(text, self.offset + start).filter(is_fit);
        parsed(written).unwrap_or_else(|| {
            let is_indicator = inline.starts_with(['>', '|']) && inline.len() <= 3;
            let others = lines[1..].iter().map(|it| it.text);
            let pieces = (!is_indicator).then_some(inline).into_iter().chain(others);
            let text =
                Vec::from_iter(pieces).join(if inline.starts_with('|') { "\n" } else { " " });
            let text_node =
                |text: &str| Node { span: 0..0, data: Data::Text(unquoted(text).into()) };
            match text.strip_prefix('[').and_then(|it| it.strip_suffix(']')) {
                Some(list) if !list.contains(['[', '{']) => {
                    Node { span: 0..0, data: Data::List(list.split(',').map(text_node).collect()) }
                }
                _ => text_node(&text),
            }
        })
    }
}

fn unquoted(text: &str) -> &str {
    let text = text.trim();
    ['"', '\''].iter().find_map(|it| text.strip_prefix(*it)?.strip_suffix(*it)).unwrap_or(text)
}
