//! Reads YAML that nobody vouches for: `serde-saphyr` bounds its size, depth and aliases.

use crate::util::text;

pub fn parse<T: serde::de::DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    serde_saphyr::from_str(text::decode(bytes)?.trim_start_matches(text::BOM))
        .map_err(|cause| cause.without_snippet().to_string())
}
