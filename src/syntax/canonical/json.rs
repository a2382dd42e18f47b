//! JSON with no repeated key, which two readers could take for two values.

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::{MAX_INTEGER, TOO_LARGE};

struct Strict(Value);

struct Reader;

impl<'de> Deserialize<'de> for Strict {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(Reader).map(Self)
    }
}

impl<'de> Visitor<'de> for Reader {
    type Value = Value;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_str<E>(self, value: &str) -> Result<Value, E> {
        Ok(value.into())
    }

    // RFC 8785 reads every number as a double, and prints the large ones without a point.
    fn visit_u64<E: Error>(self, value: u64) -> Result<Value, E> {
        exact(value, value.into())
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Value, E> {
        exact(value.unsigned_abs(), value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .map(|it| it.map(|Strict(it)| it))
            .collect()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Value, A::Error> {
        let mut map = Map::new();
        while let Some(key) = fields.next_key::<String>()? {
            if map.contains_key(&key) {
                return Err(Error::custom(format_args!("the key `{key}` is a duplicate")));
            }
            map.insert(key, fields.next_value::<Strict>()?.0);
        }
        Ok(map.into())
    }
}

/// An integer that would print as another is refused.
fn exact<E: Error>(size: u64, value: Value) -> Result<Value, E> {
    let stays = size <= MAX_INTEGER || (size as f64).to_string() == size.to_string();
    if stays { Ok(value) } else { Err(E::custom(TOO_LARGE)) }
}

pub fn parse(text: &str) -> Result<Value, String> {
    serde_json::from_str(text).map(|Strict(it)| it).map_err(|cause| cause.to_string())
}
