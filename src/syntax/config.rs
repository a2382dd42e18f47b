//! JSON, JSONC and TOML as one kind of tree that knows its places in the text.
//! No error here quotes the text, since it may hold secrets.

use std::collections::HashSet;
use std::ops::Range;

use jsonc_parser::ast;
use jsonc_parser::common::Ranged;
use serde_json::Value as Json;

use super::size;
use crate::util::{paths, text};

/// Larger integers are not exact in canonical JSON.
const MAX_EXACT_INTEGER: u64 = 1 << 53;
const MAX_DEPTH: usize = 100;
/// Some 30,000 servers.
pub const MAX_VALUES: usize = 200_000;
/// JSON of this size takes little memory whatever it holds, so it is always parsed.
const SMALL_JSON_BYTES: usize = 1 << 20;

pub struct Value {
    pub span: Range<usize>,
    pub data: Data,
}

pub enum Data {
    /// `None` for a number that canonical JSON cannot hold.
    Scalar(Option<Json>),
    List(Vec<Value>),
    Map(Vec<(String, Value)>),
}

pub struct Problem {
    pub offset: usize,
    pub why: String,
}

pub type Parsed<T> = Result<T, Problem>;

fn is_toml(path: &str) -> bool {
    paths::extension(path).as_deref() == Some("toml")
}

pub fn too_many_values() -> Problem {
    Problem { offset: 0, why: format!("it is over the limit of {MAX_VALUES} keys and values") }
}

/// Fails if `text` is TOML or may be JSON, and holds more than [`MAX_VALUES`].
pub fn check_size(path: &str, text: &str) -> Parsed<()> {
    let fits = match is_toml(path) {
        true => size::toml_fits(text, MAX_VALUES),
        false => !may_be_json(text) || size::json_fits(text, MAX_VALUES),
    };
    fits.then_some(()).ok_or_else(too_many_values)
}

pub fn may_be_json(text: &str) -> bool {
    text.trim_start().starts_with(['{', '[', '/'])
}

fn check_cost(path: &str, text: &str) -> Parsed<()> {
    if is_toml(path) || text.len() > SMALL_JSON_BYTES { check_size(path, text) } else { Ok(()) }
}

/// `text` must have no byte-order mark. A file with nothing in it is an empty map.
pub fn parse(path: &str, text: &str) -> Parsed<Value> {
    check_cost(path, text)?;
    if is_toml(path) {
        let document = toml_edit::Document::parse(text).map_err(|error| Problem {
            offset: error.span().unwrap_or_default().start,
            why: "it is not valid TOML".to_owned(),
        })?;
        return Ok(from_toml_item(document.as_item()));
    }
    let options = jsonc_parser::ParseOptions {
        allow_comments: true,
        allow_trailing_commas: true,
        allow_loose_object_property_names: false,
        allow_missing_commas: false,
        allow_single_quoted_strings: false,
        allow_hexadecimal_numbers: false,
        allow_unary_plus_numbers: false,
        allow_bare_decimal_point_numbers: false,
        allow_non_finite_numbers: false,
        allow_extended_string_escapes: false,
    };
    let parsed =
        jsonc_parser::parse_to_ast(text, &Default::default(), &options).map_err(|error| {
            Problem { offset: error.range().start, why: "it is not valid JSON".to_owned() }
        })?;
    // Readers disagree on whether a lone carriage return ends a comment.
    let lone_return = text.match_indices('\r').find(|(at, _)| !text[at + 1..].starts_with('\n'));
    let has_line_comment = || text.match_indices("//").any(|(at, _)| !text[..at].ends_with(':'));
    match (text.find(['\u{2028}', '\u{2029}']).or(lone_return.map(|(at, _)| at)), parsed.value) {
        (Some(offset), _) if has_line_comment() => Err(Problem {
            offset,
            why: "it has comments and a line ending other than LF or CRLF".to_owned(),
        }),
        (_, Some(value)) => from_json(value, 0),
        (_, None) => Ok(Value { span: 0..0, data: Data::Map(Vec::new()) }),
    }
}

/// What a lax reader makes of a file that `parse` refuses or cannot turn into JSON: the last of two
/// equal keys, large numbers rounded, and the numbers that Python writes and JSON lacks as zero.
pub fn parse_leniently(path: &str, text: &str) -> Option<Json> {
    parse(path, text).and_then(|top| top.to_json()).ok().or_else(|| {
        let lines = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        let plain = |text: String, number: &&str| text.replace(number, ": 0");
        let repaired =
            || [": Infinity", ": -Infinity", ": NaN"].iter().fold(lines.collect(), plain);
        // A Markdown file need not be copied to see that it is no JSON.
        may_be_json(text).then_some(())?;
        check_cost("", text).ok()?;
        serde_json::from_str(text).or_else(|_| serde_json::from_str(&repaired())).ok()
    })
}

fn integer(number: i64) -> Option<Json> {
    (number.unsigned_abs() <= MAX_EXACT_INTEGER).then(|| number.into())
}

fn float(number: f64) -> Option<Json> {
    serde_json::Number::from_f64(number).map(Json::Number)
}

fn from_json(value: ast::Value<'_>, depth: usize) -> Parsed<Value> {
    let span = value.range().start..value.range().end;
    let data = match value {
        _ if depth > MAX_DEPTH => {
            return Err(Problem {
                offset: span.start,
                why: format!("it is nested more than {MAX_DEPTH} deep"),
            });
        }
        ast::Value::StringLit(it) => Data::Scalar(Some(it.value.into_owned().into())),
        ast::Value::NumberLit(it) if it.value.contains(['.', 'e', 'E']) => {
            Data::Scalar(it.value.parse().ok().and_then(float))
        }
        ast::Value::NumberLit(it) => Data::Scalar(it.value.parse().ok().and_then(integer)),
        ast::Value::BooleanLit(it) => Data::Scalar(Some(it.value.into())),
        ast::Value::NullKeyword(_) => Data::Scalar(Some(Json::Null)),
        ast::Value::Array(it) => Data::List(
            it.elements
                .into_iter()
                .map(|each| from_json(each, depth + 1))
                .collect::<Parsed<_>>()?,
        ),
        ast::Value::Object(it) => {
            let fields = it.properties.into_iter().map(|field| {
                Ok((field.name.as_str().to_owned(), from_json(field.value, depth + 1)?))
            });
            Data::Map(fields.collect::<Parsed<_>>()?)
        }
    };
    Ok(Value { span, data })
}

fn from_toml_item(item: &toml_edit::Item) -> Value {
    let data = match item {
        toml_edit::Item::Value(value) => return from_toml_value(value),
        toml_edit::Item::Table(table) => toml_map(table),
        toml_edit::Item::ArrayOfTables(tables) => Data::List(
            tables
                .iter()
                .map(|table| Value {
                    span: table.span().unwrap_or_default(),
                    data: toml_map(table),
                })
                .collect(),
        ),
        toml_edit::Item::None => Data::Scalar(Some(Json::Null)),
    };
    Value { span: item.span().unwrap_or_default(), data }
}

fn toml_map(table: &dyn toml_edit::TableLike) -> Data {
    Data::Map(table.iter().map(|(key, item)| (key.to_owned(), from_toml_item(item))).collect())
}

fn from_toml_value(value: &toml_edit::Value) -> Value {
    use toml_edit::Value as Toml;
    let data = match value {
        Toml::String(it) => Data::Scalar(Some(it.value().as_str().into())),
        Toml::Integer(it) => Data::Scalar(integer(*it.value())),
        Toml::Float(it) => Data::Scalar(float(*it.value())),
        Toml::Boolean(it) => Data::Scalar(Some((*it.value()).into())),
        Toml::Datetime(it) => Data::Scalar(Some(it.value().to_string().into())),
        Toml::Array(list) => Data::List(list.iter().map(from_toml_value).collect()),
        Toml::InlineTable(table) => toml_map(table),
    };
    Value { span: value.span().unwrap_or_default(), data }
}

impl Value {
    pub fn problem(&self, why: impl Into<String>) -> Problem {
        Problem { offset: self.span.start, why: why.into() }
    }

    fn twice(&self) -> Problem {
        self.problem("a key appears twice, and agents may disagree on which one counts")
    }

    /// The fields of a map. `null` and `[]` are how some writers spell an empty one.
    pub fn fields(&self, what: &str) -> Parsed<&[(String, Value)]> {
        match &self.data {
            Data::Map(fields) => {
                let mut seen = HashSet::new();
                fields
                    .iter()
                    .find(|(key, _)| !seen.insert(key))
                    .map_or(Ok(fields), |(_, value)| Err(value.twice()))
            }
            Data::Scalar(Some(Json::Null)) => Ok(&[]),
            Data::List(list) if list.is_empty() => Ok(&[]),
            _ => Err(self.problem(format!("{what} is not a map"))),
        }
    }

    /// One field of a map. Only this key must be unique.
    pub fn get(&self, key: &str) -> Parsed<Option<&Value>> {
        let Data::Map(fields) = &self.data else { return Ok(None) };
        let mut found = fields.iter().filter(|(name, _)| name == key).map(|(_, value)| value);
        match (found.next(), found.next()) {
            (_, Some(second)) => Err(second.twice()),
            (first, None) => Ok(first),
        }
    }

    /// The elements of a list, or else the value itself.
    pub fn each(&self) -> &[Value] {
        match &self.data {
            Data::List(list) => list,
            Data::Scalar(Some(Json::Null)) => &[],
            _ => std::slice::from_ref(self),
        }
    }

    pub fn to_json(&self) -> Parsed<Json> {
        match &self.data {
            Data::Scalar(json) => json.clone().ok_or_else(|| {
                self.problem("a number is too large to compare exactly; make it a string")
            }),
            Data::List(list) => list.iter().map(Self::to_json).collect(),
            Data::Map(_) => self
                .fields("")?
                .iter()
                .map(|(key, value)| Ok((key.clone(), value.to_json()?)))
                .collect(),
        }
    }
}

impl Problem {
    pub fn describe(&self, source: &str) -> String {
        format!("line {}: {}", text::line_at(source, self.offset), self.why)
    }
}
