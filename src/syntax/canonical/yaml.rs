//! YAML 1.2 to JSON. Each feature that has no one form there is refused with its line.

use std::sync::LazyLock;

use regex_lite::Regex;
use serde_json::{Map, Value};
use serde_saphyr::granit_parser::{Event, Parser, ScalarStyle, Tag};
use unicode_normalization::UnicodeNormalization;

use super::{MAX_INTEGER, TOO_LARGE};

const MAX_DEPTH: usize = 128;
const NOT_A_STRING: &str = "a key that is not a string is not allowed; quote it";

#[derive(Clone, Copy)]
enum Plain {
    Integer,
    Float,
    Refused(&'static str),
}

static PLAIN: LazyLock<Vec<(Regex, Plain)>> = LazyLock::new(|| {
    let forms = [
        (r"[-+]?\d+|0o[0-7]+|0x[0-9a-fA-F]+", Plain::Integer),
        (r"[-+]?(\.\d+|\d+(\.\d*)?)([eE][-+]?\d+)?", Plain::Float),
        (
            r"[-+]?\.(inf|Inf|INF|nan|NaN|NAN)",
            Plain::Refused("a number that is not finite is not allowed"),
        ),
        (
            r"\d{4}-\d\d-\d\d|\d{4}-\d\d?-\d\d?([Tt]|[ \t]+)\d\d?:\d\d:\d\d(\.\d*)?([ \t]*(Z|[-+]\d\d?(:\d\d)?))?",
            Plain::Refused("a timestamp is not allowed; quote it"),
        ),
        (
            r"[-+]?(\d[\d_]*(\.[\d_]*)?([eE][-+]?\d+)?|0b[01_]+|0o[0-7_]+|0x[0-9a-fA-F_]+)",
            Plain::Refused("some readers take this for a number and some for a string; quote it"),
        ),
    ];
    forms
        .into_iter()
        .filter_map(|(form, it)| Some((Regex::new(&format!("^({form})$")).ok()?, it)))
        .collect()
});

enum Open {
    List(Vec<Value>),
    /// With the key that waits for its value.
    Map(Map<String, Value>, Option<String>),
}

fn plain(text: &str) -> Result<Value, &'static str> {
    let may_be_number = text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
    let form = may_be_number.then(|| PLAIN.iter().find(|(form, _)| form.is_match(text))).flatten();
    match (text, form.map(|(_, it)| *it)) {
        ("" | "~" | "null" | "Null" | "NULL", _) => Ok(Value::Null),
        ("true" | "True" | "TRUE", _) => Ok(true.into()),
        ("false" | "False" | "FALSE", _) => Ok(false.into()),
        ("<<", _) => Err("a merge key is not allowed"),
        (_, Some(Plain::Refused(why))) => Err(why),
        (_, Some(Plain::Integer)) => {
            let number = match text.split_at_checked(2) {
                Some(("0o", digits)) => i64::from_str_radix(digits, 8),
                Some(("0x", digits)) => i64::from_str_radix(digits, 16),
                _ => text.parse(),
            };
            number
                .ok()
                .filter(|it| it.unsigned_abs() <= MAX_INTEGER)
                .map(Into::into)
                .ok_or(TOO_LARGE)
        }
        (_, Some(Plain::Float)) => {
            (text.parse().ok().filter(|it: &f64| it.is_finite()).map(Into::into))
                .ok_or("a number that is not finite is not allowed")
        }
        (_, None) => Ok(String::from_iter(text.nfc()).into()),
    }
}

fn scalar(text: &str, style: ScalarStyle, tag: Option<&Tag>) -> Result<Value, &'static str> {
    let fits = |is_fit: fn(&Value) -> bool| {
        plain(text).ok().filter(is_fit).ok_or("a value does not fit its tag")
    };
    match tag.map(Tag::core_suffix) {
        None if matches!(style, ScalarStyle::Plain { .. }) => plain(text),
        None | Some(Some("str")) => Ok(String::from_iter(text.nfc()).into()),
        Some(Some("int")) => fits(Value::is_i64),
        Some(Some("float")) => fits(Value::is_number),
        Some(Some("bool")) => fits(Value::is_boolean),
        Some(Some("null")) => fits(Value::is_null),
        Some(_) => Err("a custom tag is not allowed"),
    }
}

#[derive(Default)]
struct Builder {
    open: Vec<Open>,
    document: Option<Value>,
}

impl Builder {
    fn take(&mut self, event: &Event<'_>) -> Result<(), String> {
        match event {
            Event::Alias { .. } | Event::UnresolvedAlias { .. } => {
                Err("an alias is not allowed".into())
            }
            _ if event.anchor_id().is_some_and(|id| id != 0) => {
                Err("an anchor is not allowed".into())
            }
            Event::DocumentStart { .. } if self.document.is_some() => {
                Err("a second document is not allowed".into())
            }
            Event::DocumentStart { version: Some(it), .. } if (it.major, it.minor) != (1, 2) => {
                Err("only YAML 1.2 is read".into())
            }
            Event::Scalar { value, style, tag, .. } => {
                self.put(scalar(value, *style, tag.as_deref())?)
            }
            Event::SequenceStart { .. } => self.start(Open::List(Vec::new()), event.tag(), "seq"),
            Event::MappingStart { .. } => {
                self.start(Open::Map(Map::new(), None), event.tag(), "map")
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => match self.open.pop() {
                Some(Open::List(list)) => self.put(list.into()),
                Some(Open::Map(map, _)) => self.put(map.into()),
                None => Ok(()),
            },
            _ => Ok(()),
        }
    }

    fn start(&mut self, open: Open, tag: Option<&Tag>, own_tag: &str) -> Result<(), String> {
        match self.open.last() {
            _ if tag.is_some_and(|it| it.core_suffix() != Some(own_tag)) => {
                Err("a custom tag is not allowed".into())
            }
            Some(Open::Map(_, None)) => Err(NOT_A_STRING.into()),
            _ if self.open.len() >= MAX_DEPTH => Err(format!("it nests deeper than {MAX_DEPTH}")),
            _ => {
                self.open.push(open);
                Ok(())
            }
        }
    }

    fn put(&mut self, value: Value) -> Result<(), String> {
        match self.open.last_mut() {
            None => self.document = Some(value),
            Some(Open::List(list)) => list.push(value),
            Some(Open::Map(map, waiting)) => match (waiting.take(), value) {
                (Some(key), value) => _ = map.insert(key, value),
                (None, Value::String(key)) if map.contains_key(&key) => {
                    return Err(format!("the key `{key}` is a duplicate"));
                }
                (None, Value::String(key)) => *waiting = Some(key),
                (None, _) => return Err(NOT_A_STRING.into()),
            },
        }
        Ok(())
    }
}

pub fn parse(text: &str) -> Result<Value, String> {
    let mut builder = Builder::default();
    for step in Parser::new_from_str(text) {
        let (event, span) =
            step.map_err(|cause| format!("line {}: {}", cause.marker().line(), cause.info()))?;
        builder
            .take(&event)
            .map_err(|why| format!("line {}: {why}", line_of(text, &event, span.start.line())))?;
    }
    builder.document.ok_or_else(|| "it is empty".to_owned())
}

/// A block's anchor or tag stands on a line before the block's first entry.
fn line_of(text: &str, event: &Event<'_>, start: usize) -> usize {
    let sign = match event.anchor_id() {
        Some(id) if id != 0 => '&',
        _ if event.tag().is_some() => '!',
        _ => return start,
    };
    let has_sign = |line: &str| line.split([' ', '[', '{', ',']).any(|word| word.starts_with(sign));
    (1..=start)
        .zip(text.lines())
        .filter(|(_, line)| has_sign(line))
        .last()
        .map_or(start, |(at, _)| at)
}
