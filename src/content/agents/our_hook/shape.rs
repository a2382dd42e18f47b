//! Describes the JSON values that are known to be safe at some place.

use serde_json::Value as Json;

pub type Fields = &'static [(&'static str, Shape)];

pub enum Shape {
    Anything,
    Nothing,
    Bool,
    Is(bool),
    Text,
    OneOf(&'static [&'static str]),
    /// A regular expression so plain that every reader takes it.
    Pattern,
    Number(u64),
    /// A whole number from this one up, and small enough for every reader.
    AtLeast(u64),
    List(&'static Shape),
    /// A map with keys that fit the first, and values that fit the second.
    Map(&'static Shape, &'static Shape),
    /// A map with all of the first fields, any of the second, and no others.
    Record(Fields, Fields),
    /// A map in which other fields may hold anything. A `*` ends a name that stands for several.
    Open(Fields),
    Either(&'static [Shape]),
}

const MAX_NUMBER: u64 = 1_000_000;

impl Shape {
    /// The keys that lead to the first part of `value` that does not fit, if any does not. What is
    /// as it was in `old` always fits.
    pub fn misfit<'v>(&self, value: &'v Json, old: Option<&Json>) -> Option<Vec<&'v str>> {
        let unless = |fits: bool| (!fits).then(Vec::new);
        let field = |shape: &Self, key: &'v String, value: &'v Json| {
            let mut keys = shape.misfit(value, old.and_then(|it| it.get(key)))?;
            keys.insert(0, key.as_str());
            Some(keys)
        };
        match (self, value) {
            _ if Some(value) == old => None,
            (Self::Anything, _) | (Self::Bool, Json::Bool(_)) | (Self::Text, Json::String(_)) => {
                None
            }
            (Self::Is(state), _) => unless(value == state),
            (Self::OneOf(words), Json::String(word)) => unless(words.contains(&word.as_str())),
            (Self::Number(number), _) => unless(value.as_u64() == Some(*number)),
            (Self::Pattern, Json::String(text)) => unless(
                text.replace(".*", "")
                    .chars()
                    .all(|it| it.is_alphanumeric() || " _-:.|".contains(it)),
            ),
            (Self::AtLeast(least), _) => {
                unless(value.as_u64().is_some_and(|it| (*least..=MAX_NUMBER).contains(&it)))
            }
            (Self::List(shape), Json::Array(list)) => {
                let old = old.and_then(Json::as_array).map_or(&[][..], Vec::as_slice);
                let mut new = list.iter().enumerate().filter(|(_, it)| !old.contains(it));
                new.find_map(|(at, it)| shape.misfit(it, old.get(at)))
            }
            (Self::Map(keys, values), Json::Object(map)) => map.iter().find_map(|(key, it)| {
                let is_known = keys.misfit(&key.as_str().into(), None).is_none();
                field(if is_known { values } else { &Self::Nothing }, key, it)
            }),
            (Self::Record(needed, optional), Json::Object(map)) => {
                unless(needed.iter().all(|(key, _)| map.contains_key(*key))).or_else(|| {
                    map.iter().find_map(|(key, it)| {
                        let shape = named(needed, key).or(named(optional, key));
                        field(shape.unwrap_or(&Self::Nothing), key, it)
                    })
                })
            }
            (Self::Open(fields), Json::Object(map)) => {
                map.iter().find_map(|(key, it)| field(named(fields, key)?, key, it))
            }
            (Self::Either(shapes), _) => {
                unless(shapes.iter().any(|it| it.misfit(value, old).is_none()))
            }
            _ => unless(false),
        }
    }
}

fn named(fields: Fields, key: &str) -> Option<&'static Shape> {
    let is_match =
        |name: &str| name.strip_suffix('*').map_or(name == key, |it| key.starts_with(it));
    fields.iter().find(|(name, _)| is_match(name)).map(|(_, shape)| shape)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::Shape::*;

    #[test]
    fn only_what_is_new_must_fit() {
        let shape = Open(&[("a", Record(&[("b", Text)], &[("c", List(&AtLeast(1)))]))]);
        let old = json!({"a": {"b": "x", "c": [0], "odd": 1}});
        for (new, misfit) in [
            (json!({"a": {"b": "y", "c": [3, 0], "odd": 1}, "other": null}), None),
            (json!({"a": {"b": "x", "c": [0, 1.5]}}), Some(vec!["a", "c"])),
            (json!({"a": {"b": "x", "odd": 2}}), Some(vec!["a", "odd"])),
            (json!({"a": {"c": [0]}}), Some(vec!["a"])),
            (json!([]), Some(vec![])),
        ] {
            assert_eq!(shape.misfit(&new, Some(&old)), misfit, "{new}");
        }
    }
}
