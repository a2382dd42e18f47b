//! OpenSSF Model Signing 1.0: a signed list of a folder's files and their digests.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sigstore_verify::types::{MediaType, pae};

use super::PrivateKey;
use crate::content::{HashType, Hashing};
use crate::model::digest::ContentHash;
use crate::model::files::SIGNATURE_FILES;
use crate::util::base64::{from_base64, to_base64};
use crate::util::words::Word;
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
    media_type: Option<String>,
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
    /// The digest of each file, or of each of its shards end to end.
    pub files: BTreeMap<String, Vec<u8>>,
    pub hashing: Hashing,
    pub follows_links: bool,
    exemptions: BTreeSet<String>,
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

fn from_hex(hex: &str, length: usize) -> Option<Vec<u8>> {
    let digit = |byte: &u8| Some(char::from(*byte).to_digit(16)? as u8);
    let digits = hex.as_bytes().iter().map(digit).collect::<Option<Vec<_>>>()?;
    let bytes = digits.chunks_exact(2).map(|pair| pair[0] << 4 | pair[1]);
    (digits.len() == length * 2).then(|| bytes.collect())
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
            media_type: bundle["mediaType"].as_str().map(str::to_owned),
        })
    }

    pub fn signed_bytes(&self) -> Vec<u8> {
        pae(PAYLOAD_TYPE, &self.payload)
    }

    pub fn listing(&self) -> Result<Listing, String> {
        let media_type = self.media_type.as_deref().ok_or("it has no `mediaType`")?;
        if media_type.parse::<MediaType>().is_err() {
            return Err(format!(
                "its `mediaType` is `{media_type}`, and not that of a Sigstore bundle of version 0.1 to 0.3"
            ));
        }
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
        // For shards, the reference signer adds their size to the name of the hash.
        let suffix = shard_size.map(|size| format!("-sharded-{size}")).unwrap_or_default();
        let hash_named =
            |name: &str| HashType::from_word(name.strip_suffix(&suffix).unwrap_or(name));
        let hash_type = hash_named(&how.hash_type).ok_or_else(|| {
            format!(
                "its `hash_type` is `{}`, and not one of {}",
                how.hash_type,
                HashType::choices()
            )
        })?;
        let (mut in_order, mut pieces) = (Vec::new(), BTreeMap::new());
        for Resource { name, algorithm, digest } in &predicate.resources {
            if hash_named(algorithm) != Some(hash_type) {
                return Err(format!(
                    "it hashes {name} with {algorithm}, but its `hash_type` is {hash_type}"
                ));
            }
            let digest = from_hex(digest, hash_type.digest_bytes())
                .ok_or_else(|| format!("what it lists for {name} is not a {hash_type} digest"))?;
            in_order.extend_from_slice(&digest);
            let piece = if shard_size.is_some() { shard(name) } else { Some((name.as_str(), 0)) };
            if piece.is_none_or(|piece| pieces.insert(piece, digest).is_some()) {
                return Err(format!("it lists {name} twice, or in no known form"));
            }
        }
        // Signers disagree on how to sort, so the listed order counts. This digest is SHA-256
        // whatever hashed the files.
        let digest = ContentHash::of(&in_order);
        if subject.digest.get("sha256") != Some(&digest.hex()) {
            return Err("its subject's digest is not that of the files that it lists".to_owned());
        }
        let mut files: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for ((path, _), digest) in pieces {
            files.entry(path.to_owned()).or_default().extend(digest);
        }
        Ok(Listing {
            name: subject.name,
            digest,
            files,
            hashing: Hashing { hash_type, shard_size },
            follows_links: how.allow_symlinks,
            exemptions: how.ignore_paths.iter().flatten().filter_map(|it| exemption(it)).collect(),
        })
    }
}

/// The path and the start in `PATH:START:END`.
fn shard(name: &str) -> Option<(&str, u64)> {
    let (path, start) = name.rsplit_once(':')?.0.rsplit_once(':')?;
    Some((path, start.parse().ok()?))
}

/// An entry of `ignore_paths` as a path in the folder. One that is absolute or has `..` exempts
/// nothing: the format forbids both, and the reference verifier matches no file with them.
fn exemption(entry: &str) -> Option<String> {
    let is_allowed = !entry.starts_with('/') && !entry.split('/').any(|part| part == "..");
    paths::normalize("", entry).filter(|_| is_allowed)
}

pub fn is_exempt_by_default(path: &str) -> bool {
    path.split('/').next().is_some_and(|top| DEFAULT_EXEMPTIONS.contains(&top))
}

impl Listing {
    /// `ignore_paths` adds to the defaults, and never replaces them.
    pub fn exempts(&self, path: &str) -> bool {
        let folders = path.match_indices('/').map(|(at, _)| &path[..at]);
        is_exempt_by_default(path)
            || folders.chain(["", path]).any(|it| self.exemptions.contains(it))
    }
}

/// The statement for a folder called `name` with these files, and its subject's digest.
pub fn statement(name: &str, mut files: Vec<(String, ContentHash)>) -> (Vec<u8>, ContentHash) {
    files.sort();
    let digest = ContentHash::of(&Vec::from_iter(files.iter().flat_map(|(_, digest)| digest.0)));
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
