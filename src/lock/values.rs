//! Readers for the values that several sections share. Each error says what was expected.

use crate::model::digest::{ContentHash, Digest, parse_object};
use crate::model::error::Error;
use crate::model::item::Tier;
use crate::util::words::Word;

pub fn any(text: &str) -> Result<String, String> {
    Ok(text.to_owned())
}

pub fn not_blank(text: &str) -> Result<String, String> {
    if text.trim().is_empty() { Err("it is empty".to_owned()) } else { any(text) }
}

pub fn checked(
    check: fn(&str) -> Result<(), &'static str>,
) -> impl Fn(&str) -> Result<String, String> {
    move |text| check(text).map(|()| text.to_owned()).map_err(str::to_owned)
}

pub fn tier(text: &str) -> Result<Tier, String> {
    Tier::from_word(text)
        .filter(|tier| *tier != Tier::Unknown)
        .ok_or_else(|| "expected one of: unsigned, signed, dual-attested".to_owned())
}

pub fn time<T: std::str::FromStr<Err = jiff::Error>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|cause: jiff::Error| cause.to_string())
}

pub fn object(text: &str) -> Result<gix::ObjectId, String> {
    parse_object(text).ok_or_else(|| "expected a whole git object id in lower case".to_owned())
}

pub fn content(text: &str) -> Result<ContentHash, String> {
    ContentHash::parse(text)
        .ok_or_else(|| "expected `sha256:` and 64 lower-case hex digits".to_owned())
}

pub fn digest(text: &str) -> Result<Digest, String> {
    text.parse().map_err(|error: Error| error.message)
}
