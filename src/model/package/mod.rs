//! Packages and their versions, as the lock and advisories name them.

pub mod ecosystem;
pub mod integrity;
pub mod pattern;
pub mod range;
pub mod subject;
pub mod version;

/// A package URL as people write a package: `@acme/server@1.2.3 (npm)`.
pub fn readable(purl: &str) -> String {
    let decoded = percent_encoding::percent_decode_str(purl).decode_utf8_lossy();
    match decoded.strip_prefix("pkg:").and_then(|it| it.split_once('/')) {
        Some(("generic", name)) => name.to_owned(),
        Some((kind, name)) => format!("{name} ({kind})"),
        None => purl.to_owned(),
    }
}
