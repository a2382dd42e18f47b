//! A Sigstore trusted root, and how old the bundled one may get.

use jiff::Timestamp;
use jiff::civil::{Date, date};
use sigstore_verify::Verifier;
use sigstore_verify::trust_root::{SIGSTORE_PRODUCTION_TRUSTED_ROOT, TrustedRoot};

use crate::model::digest::ContentHash;
use crate::util::words::word_enum;

/// When `sigstore-trust-root` last refreshed the root that it embeds. Change it with that crate.
pub const BUNDLED_ON: Date = date(2026, 10, 23);

pub struct Root {
    pub json: String,
    pub digest: ContentHash,
    /// The first transparency log, in which MOAT's indexes count.
    pub rekor_url: String,
    /// The newest certificate authority.
    pub fulcio_url: Option<String>,
    pub(super) verifier: Verifier,
}

word_enum! {
    Band {
        Fresh = "fresh",
        Warn = "warn",
        Escalated = "escalated",
        Expired = "expired",
    }
}

impl Root {
    pub fn bundled_json() -> &'static str {
        SIGSTORE_PRODUCTION_TRUSTED_ROOT
    }

    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let json = crate::util::text::decode(bytes)?.to_owned();
        let root = TrustedRoot::from_json(json.trim_start_matches(crate::util::text::BOM))
            .map_err(|cause| crate::util::text::with_causes(&cause))?;
        let rekor_url = root.tlogs.first().ok_or("it names no transparency log")?.base_url.clone();
        let verifier = Verifier::new(&root).map_err(|cause| cause.to_string())?;
        let fulcio_url = root.certificate_authorities.last().map(|it| it.uri.clone());
        Ok(Self { json, digest: ContentHash::of(bytes), rekor_url, fulcio_url, verifier })
    }
}

impl Band {
    /// The age in whole days of a root that was refreshed on `refreshed`, and its band.
    pub fn of(refreshed: Date, now: Timestamp) -> (i64, Self) {
        let today = jiff::tz::Offset::UTC.to_datetime(now).date();
        let days = (today.duration_since(refreshed).as_hours() / 24).max(0);
        let band = match days {
            ..90 => Self::Fresh,
            90..180 => Self::Warn,
            180..365 => Self::Escalated,
            _ => Self::Expired,
        };
        (days, band)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_date_belongs_to_the_root_that_is_embedded() {
        let digest = Root::parse(Root::bundled_json().as_bytes()).unwrap().digest.hex();
        assert_eq!((&digest[..12], BUNDLED_ON), ("6494e21ea73f", date(2026, 10, 23)));
    }
}
