//! Fetches the Sigstore bundles that say where a release was built.

use serde_json::{Value as Json, json};

use super::{Release, nonsense};
use crate::engine::evidence::frozen::{is_provenance, predicate_type};
use crate::model::error::Result;
use crate::remote::http::{Api, safe_url};

const MAX_BYTES: u64 = 4 << 20;

/// A JSON list with one bundle for each file; `None` unless the registry has them all.
pub fn bundles(release: &Release) -> Result<Option<Vec<u8>>> {
    let mut all = Vec::new();
    for address in &release.attestations {
        let Ok(url) = safe_url(address) else { return Ok(None) };
        let accept = "application/vnd.pypi.integrity.v1+json, application/json".to_owned();
        let reply = Api::open(address, &[("accept", accept)])?.request(&url, None, MAX_BYTES)?;
        // A passing fault must not look like a release that has lost its provenance.
        if reply.status.is_server_error() || reply.status.as_u16() == 429 {
            let status = reply.status;
            return Err(nonsense(format_args!(
                "asked for provenance, the registry answered {status}"
            )));
        }
        let reply: Json = serde_json::from_slice(&reply.body).unwrap_or_default();
        let of_npm = list(&reply["attestations"]).map(|it| it["bundle"].clone());
        let of_pypi = list(&reply["attestation_bundles"]).flat_map(|it| list(&it["attestations"]));
        let mut found = of_npm.chain(of_pypi.map(as_bundle));
        // npm also signs that it received the package, with its own key.
        let is_wanted = |it: &Json| {
            it["verificationMaterial"].get("publicKey").is_none()
                && predicate_type(it).is_some_and(|it| is_provenance(&it))
        };
        let Some(bundle) = found.find(is_wanted) else { return Ok(None) };
        all.push(bundle);
    }
    Ok((!all.is_empty()).then(|| format!("{}\n", Json::Array(all)).into_bytes()))
}

fn list(value: &Json) -> impl Iterator<Item = &Json> {
    value.as_array().into_iter().flatten()
}

/// PyPI's attestation has the parts of a bundle under other names.
fn as_bundle(attestation: &Json) -> Json {
    let (material, envelope) = (&attestation["verification_material"], &attestation["envelope"]);
    json!({
        "mediaType": "application/vnd.dev.sigstore.bundle.v0.3+json",
        "verificationMaterial": {
            "certificate": {"rawBytes": material["certificate"]},
            "tlogEntries": material["transparency_entries"],
        },
        "dsseEnvelope": {
            "payload": envelope["statement"],
            "payloadType": "application/vnd.in-toto+json",
            "signatures": [{"sig": envelope["signature"]}],
        },
    })
}
