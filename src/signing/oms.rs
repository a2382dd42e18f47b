//! OpenSSF Model Signing 1.0: a signed list of a folder's files and their digests.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sigstore_verify::types::pae;

use super::PrivateKey;
use crate::model::digest::ContentHash;
use crate::model::files::SIGNATURE_FILES;
use crate::util::base64::{from_base64, to_base64};
use crate::util::{paths, text};

pub const DEFAULT_EXEMPTIONS: [&str; 4] = [".git", ".gitattributes", ".github", ".gitignore"];

const MEDIA_TYPE: &str = "application/vnd.dev.sigstore.bundle.v0.3+json";
const PAYLOAD_TYPE: &str = "application/vnd.in-toto+json";
pub const STATEMENT_TYPE: &str = "https://in-toto.io/Statement/v1";
const PREDICATE_TYPE: &str = "https://model_signing/signature/v1.0";
const MAX_CERTIFICATES: usize = 8;

/// A signature file. Nothing in it is believed until its signer is.
pub struct Envelope {
    pub method: Method,
    pub signature: Vec<u8>,
    pub payload: Vec<u8>,
}

pub enum Method {
    /// With the signer's own hint at the key.
    Key(String),
    /// The leaf, and the others.
    Certificate(Vec<u8>, Vec<Vec<u8>>),
    Keyless,
}

/// What a signature says of a folder.
pub struct Listing {
    pub name: String,
    pub digest: ContentHash,
    /// The digest of each file, or of each of its shards in order.
    pub files: BTreeMap<String, Vec<ContentHash>>,
    pub shard_size: Option<u64>,
    pub follows_links: bool,
    exemptions: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Statement {
    #[serde(rename = "_type")]
    sort: String,
    subject: [Subject; 1],
    #[serde(rename = "predicateType")]
    predicate_type: String,
    predicate: Predicate,
}

#[derive(Serialize, Deserialize)]
struct Subject {
    #[serde(default)]
    name: String,
    digest: BTreeMap<String, String>,
}

#[derive(Serialize, Deserialize)]
struct Predicate {
    serialization: Serialization,
    resources: Vec<Resource>,
}

#[derive(Serialize, Deserialize)]
struct Serialization {
    method: String,
    hash_type: String,
    #[serde(default)]
    allow_symlinks: bool,
    ignore_paths: Option<Vec<String>>,
    /// Protocol buffers write every number with a fraction.
    #[serde(skip_serializing_if = "Option::is_none")]
    shard_size: Option<f64>,
}

#[derive(Serialize, Deserialize)]
struct Resource {
    name: String,
    algorithm: String,
    digest: String,
}

fn digest_of_list<'a>(digests: impl Iterator<Item = &'a ContentHash>) -> ContentHash {
    ContentHash::of(&Vec::from_iter(digests.flat_map(|digest| digest.0)))
}

impl Envelope {
    pub fn parse(file: &[u8]) -> Result<Self, String> {
        let bundle: Value = serde_json::from_str(text::decode(file)?.trim_start_matches(text::BOM))
            .map_err(|cause| format!("it is not JSON: {cause}"))?;
        let bytes = |field: &Value, name: &str| {
            field
                .as_str()
                .and_then(from_base64)
                .ok_or_else(|| format!("it has no {name} in base64"))
        };
        let (envelope, material) = (&bundle["dsseEnvelope"], &bundle["verificationMaterial"]);
        let signatures = envelope["signatures"].as_array().map_or(&[][..], Vec::as_slice);
        let ([signature], true) = (signatures, envelope["payloadType"] == PAYLOAD_TYPE) else {
            return Err(
                "it is not a bundle with one signature over an in-toto statement".to_owned()
            );
        };
        let is_logged = material["tlogEntries"].as_array().is_some_and(|all| !all.is_empty());
        let chain = material["x509CertificateChain"]["certificates"].as_array();
        let method = match chain.and_then(|chain| chain.split_first()) {
            _ if material.get("publicKey").is_some() => {
                Method::Key(material["publicKey"]["hint"].as_str().unwrap_or_default().to_owned())
            }
            Some((_, others)) if others.len() >= MAX_CERTIFICATES => {
                return Err(format!("it has more than {MAX_CERTIFICATES} certificates"));
            }
            Some((leaf, others)) if !is_logged => {
                let der = |it: &Value| bytes(&it["rawBytes"], "certificate");
                Method::Certificate(der(leaf)?, others.iter().map(der).collect::<Result<_, _>>()?)
            }
            _ => Method::Keyless,
        };
        Ok(Self {
            method,
            signature: bytes(&signature["sig"], "signature")?,
            payload: bytes(&envelope["payload"], "payload")?,
        })
    }

    pub fn signed_bytes(&self) -> Vec<u8> {
        pae(PAYLOAD_TYPE, &self.payload)
    }

    pub fn listing(&self) -> Result<Listing, String> {
        let unknown = "it is not an OpenSSF Model Signing 1.0 statement";
        let Statement { sort, subject: [subject], predicate_type, predicate } =
            serde_json::from_slice(&self.payload).map_err(|cause| format!("{unknown}: {cause}"))?;
        if sort != STATEMENT_TYPE || predicate_type != PREDICATE_TYPE {
            return Err(unknown.to_owned());
        }
        let how = predicate.serialization;
        let shard_size = match (how.method.as_str(), how.shard_size) {
            ("files", _) => None,
            ("shards", Some(size)) if size >= 1.0 => Some(size as u64),
            (method, _) => return Err(format!("it has the unknown method `{method}`")),
        };
        let algorithm =
            shard_size.map_or("sha256".to_owned(), |size| format!("sha256-sharded-{size}"));
        let (mut in_order, mut pieces) = (Vec::new(), BTreeMap::new());
        for Resource { name, algorithm: named, digest } in &predicate.resources {
            let digest = ContentHash::parse(&format!("sha256:{}", digest.to_ascii_lowercase()))
                .filter(|_| *named == algorithm || named == "sha256")
                .ok_or_else(|| {
                    format!("it hashes {name} with {named}, and only SHA-256 is read")
                })?;
            let piece = if shard_size.is_some() { shard(name) } else { Some((name.as_str(), 0)) };
            if piece.is_none_or(|piece| pieces.insert(piece, digest).is_some()) {
                return Err(format!("it lists {name} twice, or in no known form"));
            }
            in_order.push(digest);
        }
        // Signers disagree on how to sort, so the listed order counts.
        let digest = digest_of_list(in_order.iter());
        if subject.digest.get("sha256") != Some(&digest.hex()) {
            return Err("its subject's digest is not that of the files that it lists".to_owned());
        }
        let mut files: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for ((path, _), digest) in pieces {
            files.entry(path.to_owned()).or_default().push(digest);
        }
        Ok(Listing {
            name: subject.name,
            digest,
            files,
            shard_size,
            follows_links: how.allow_symlinks,
            exemptions: how.ignore_paths.unwrap_or(DEFAULT_EXEMPTIONS.map(str::to_owned).into()),
        })
    }
}

/// The path and the start in `PATH:START:END`.
fn shard(name: &str) -> Option<(&str, u64)> {
    let (path, start) = name.rsplit_once(':')?.0.rsplit_once(':')?;
    Some((path, start.parse().ok()?))
}

fn is_under(path: &str, exemption: &str) -> bool {
    paths::normalize("", exemption).is_some_and(|it| path == it || paths::is_below(path, &it))
}

pub fn is_exempt_by_default(path: &str) -> bool {
    DEFAULT_EXEMPTIONS.iter().any(|exemption| is_under(path, exemption))
}

impl Listing {
    pub fn exempts(&self, path: &str) -> bool {
        self.exemptions.iter().any(|exemption| is_under(path, exemption))
    }
}

/// The statement for a folder called `name` with these files, and its subject's digest.
pub fn statement(name: &str, mut files: Vec<(String, ContentHash)>) -> (Vec<u8>, ContentHash) {
    files.sort();
    let digest = digest_of_list(files.iter().map(|(_, digest)| digest));
    let exemptions = DEFAULT_EXEMPTIONS.iter().chain(&SIGNATURE_FILES[..1]);
    let resources = files.into_iter().map(|(name, digest)| Resource {
        name,
        algorithm: "sha256".to_owned(),
        digest: digest.hex(),
    });
    let statement = Statement {
        sort: STATEMENT_TYPE.to_owned(),
        subject: [Subject {
            name: name.to_owned(),
            digest: [("sha256".to_owned(), digest.hex())].into(),
        }],
        predicate_type: PREDICATE_TYPE.to_owned(),
        predicate: Predicate {
            serialization: Serialization {
                method: "files".to_owned(),
                hash_type: "sha256".to_owned(),
                allow_symlinks: false,
                ignore_paths: Some(exemptions.map(|path| (*path).to_owned()).collect()),
                shard_size: None,
            },
            resources: resources.collect(),
        },
    };
    (serde_json::to_vec(&statement).unwrap_or_default(), digest)
}

/// The signature file for `statement`. With no `chain` it names the key alone.
pub fn seal(statement: &[u8], key: &PrivateKey, chain: &[Vec<u8>]) -> Result<Vec<u8>, String> {
    let material = if chain.is_empty() {
        json!({"publicKey": {"hint": key.public_key()?.hint()}, "tlogEntries": []})
    } else {
        let chain = Vec::from_iter(chain.iter().map(|der| json!({"rawBytes": to_base64(der)})));
        json!({"x509CertificateChain": {"certificates": chain}, "tlogEntries": []})
    };
    let signature = to_base64(&key.sign(&pae(PAYLOAD_TYPE, statement))?);
    let bundle = json!({
        "mediaType": MEDIA_TYPE,
        "verificationMaterial": material,
        "dsseEnvelope": {
            "payload": to_base64(statement),
            "payloadType": PAYLOAD_TYPE,
            "signatures": [{"sig": signature, "keyid": ""}],
        },
    });
    Ok(format!("{bundle}\n").into_bytes())
}
