//! The tables and values of a lock, each with its place in the text.

use std::borrow::Cow;
use std::ops::Range;

#[derive(Debug, PartialEq)]
pub struct Entry<'t> {
    pub key: Cow<'t, str>,
    pub key_span: Range<usize>,
    pub value: Value<'t>,
    pub value_span: Range<usize>,
}

#[derive(Debug, PartialEq)]
pub enum Value<'t> {
    Text(Cow<'t, str>),
    Flag(bool),
    Integer(i64),
    Date(jiff::civil::Date),
    List(Vec<Cow<'t, str>>),
    /// One with a header of its own.
    Table(Vec<Entry<'t>>),
    /// Any other TOML, which no lock has.
    Other,
}

pub fn of_table(table: &toml_edit::Table) -> Vec<Entry<'_>> {
    let entries = table.iter().map(|(key, item)| Entry {
        key: key.into(),
        key_span: table.key(key).and_then(|key| key.span()).unwrap_or_default(),
        value: of_item(item),
        value_span: item.span().unwrap_or_default(),
    });
    entries.collect()
}

fn of_item(item: &toml_edit::Item) -> Value<'_> {
    use toml_edit::{Item, Value as Toml};
    match item {
        Item::Table(table) if !table.is_dotted() => Value::Table(of_table(table)),
        Item::Value(Toml::String(text)) => Value::Text(text.value().into()),
        Item::Value(Toml::Boolean(flag)) => Value::Flag(*flag.value()),
        Item::Value(Toml::Integer(number)) => Value::Integer(*number.value()),
        Item::Value(Toml::Datetime(day)) if day.value().time.is_none() => {
            day.value().to_string().parse().map_or(Value::Other, Value::Date)
        }
        Item::Value(Toml::Array(list)) => {
            let texts: Option<_> = list.iter().map(|it| it.as_str().map(Cow::from)).collect();
            texts.map_or(Value::Other, Value::List)
        }
        _ => Value::Other,
    }
}
