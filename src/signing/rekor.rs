//! Rewrites a reply of Rekor's v1 API as a bundle. Nothing in it is believed until that verifies.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde_json::{Value, json};
use sigstore_verify::rekor::LogEntry;
use sigstore_verify::types::{DerCertificate, KindVersion, Sha256Hash};

use super::bundle::{Refusal, malformed};

pub fn to_bundle(reply: &[u8]) -> Result<(Value, u64), Refusal> {
    let entries: BTreeMap<String, Value> = serde_json::from_slice(reply).map_err(malformed)?;
    let [raw] = Vec::from_iter(entries.values())[..] else {
        return Err(malformed("the reply does not hold exactly one entry"));
    };
    let text = |json: &Value, pointer: &str| {
        json.pointer(pointer)
            .and_then(Value::as_str)
            .map(str::to_owned)
            .ok_or_else(|| malformed(format_args!("the entry has no {pointer}")))
    };
    let decoded =
        |json: &Value, pointer: &str| BASE64.decode(text(json, pointer)?).map_err(malformed);

    let body: Value = serde_json::from_slice(&decoded(raw, "/body")?).map_err(malformed)?;
    if text(&body, "/kind")? != "hashedrekord" {
        return Err(malformed("the entry is not a hashedrekord"));
    }
    let certificate = DerCertificate::from_pem(&String::from_utf8_lossy(&decoded(
        &body,
        "/spec/signature/publicKey/content",
    )?))
    .map_err(malformed)?;
    let digest = Sha256Hash::from_hex(&text(&body, "/spec/data/hash/value")?).map_err(malformed)?;
    let entry: LogEntry = serde_json::from_value(raw.clone()).map_err(malformed)?;
    let bundle = json!({
        "mediaType": "application/vnd.dev.sigstore.bundle.v0.3+json",
        "verificationMaterial": {
            "certificate": {"rawBytes": BASE64.encode(certificate.as_bytes())},
            "tlogEntries": [entry.to_bundle_entry(KindVersion::HashedRekordV001).map_err(malformed)?],
        },
        "messageSignature": {
            "messageDigest": {"algorithm": "SHA2_256", "digest": BASE64.encode(digest.as_bytes())},
            "signature": text(&body, "/spec/signature/content")?,
        },
    });
    Ok((bundle, raw["logIndex"].as_u64().ok_or_else(|| malformed("the entry has no index"))?))
}
