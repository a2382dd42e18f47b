//! Fulcio's and Rekor's endpoints for signing. A token is believed as it stands.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use rcgen::{PublicKeyData, SignatureAlgorithm};
use serde_json::{Value, json};
use x509_cert::der::Decode;
use x509_cert::request::CertReq;
use x509_cert::spki::SubjectPublicKeyInfoOwned;

use super::{Identity, SIGNED_AT, Sigstore, hex, sha256};

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

impl Identity {
    pub fn token(&self) -> String {
        let claims = json!({
            "iss": self.issuer, "sub": self.subject, "aud": "sigstore", "iat": SIGNED_AT - 60, "exp": 4_000_000_000u64,
            "repository": self.repository,
        });
        format!(
            "{}.{}.c2ln",
            URL_SAFE_NO_PAD.encode(r#"{"alg":"RS256"}"#),
            URL_SAFE_NO_PAD.encode(claims.to_string())
        )
    }

    fn of_token(token: &str) -> Self {
        let claims = URL_SAFE_NO_PAD.decode(token.split('.').nth(1).unwrap()).unwrap();
        let claims: Value = serde_json::from_slice(&claims).unwrap();
        let repository = serde_json::from_value(claims["repository"].clone()).unwrap();
        Self { issuer: text(&claims["iss"]), subject: text(&claims["sub"]), repository }
    }
}

struct RequestedKey(SubjectPublicKeyInfoOwned);

impl PublicKeyData for RequestedKey {
    fn der_bytes(&self) -> &[u8] {
        self.0.subject_public_key.raw_bytes()
    }

    fn algorithm(&self) -> &'static SignatureAlgorithm {
        &rcgen::PKCS_ECDSA_P256_SHA256
    }
}

fn requested_key(request: &Value) -> RequestedKey {
    let der = |pem: Vec<u8>| pem::parse(pem).unwrap().into_contents();
    RequestedKey(match request["certificateSigningRequest"].as_str() {
        Some(csr) => {
            CertReq::from_der(&der(STANDARD.decode(csr).unwrap())).unwrap().info.public_key
        }
        None => Decode::from_der(&der(
            text(&request["publicKeyRequest"]["publicKey"]["content"]).into()
        ))
        .unwrap(),
    })
}

fn encoded_again(certificate: &Value) -> Value {
    let block = pem::parse(STANDARD.decode(text(certificate)).unwrap()).unwrap();
    let style = pem::EncodeConfig::new().set_line_ending(pem::LineEnding::LF);
    STANDARD.encode(pem::encode_config(&block, style)).into()
}

/// Rekor writes a certificate in its own way, and of an envelope keeps digests and the signature.
fn canonical(mut entry: Value) -> Value {
    if entry["kind"] == "dsse" {
        let proposed = entry["spec"]["proposedContent"].take();
        let envelope: Value = serde_json::from_str(&text(&proposed["envelope"])).unwrap();
        let digest = |bytes: &[u8]| json!({"algorithm": "sha256", "value": hex(sha256(bytes))});
        entry["spec"] = json!({
            "envelopeHash": digest(text(&proposed["envelope"]).as_bytes()),
            "payloadHash": digest(&STANDARD.decode(text(&envelope["payload"])).unwrap()),
            "signatures": [{"signature": envelope["signatures"][0]["sig"], "verifier": encoded_again(&proposed["verifiers"][0])}],
        });
    } else {
        let certificate = &mut entry["spec"]["signature"]["publicKey"]["content"];
        *certificate = encoded_again(certificate);
    }
    entry
}

impl Sigstore {
    pub(super) fn open_for_signing(&self) {
        let (authority, log) = (self.authority.clone(), self.log.clone());
        self.server.on_post("/api/v2/signingCert", move |posted, _| {
            let request: Value = serde_json::from_str(&posted.body).unwrap();
            let token = request["credentials"]["oidcIdentityToken"].as_str().or(posted.bearer.as_deref());
            let leaf = authority.issue(&Identity::of_token(token.unwrap()), &requested_key(&request));
            json!({"signedCertificateEmbeddedSct": {"chain": {"certificates": [leaf.pem(), authority.issuer.pem()]}}}).to_string()
        });
        self.server.on_post("/api/v1/log/entries", move |posted, pages| {
            let entry = log.append(&canonical(serde_json::from_str(&posted.body).unwrap()));
            pages.insert(
                format!("/api/v1/log/entries?logIndex={}", entry.index),
                entry.reply.to_string(),
            );
            entry.reply.to_string()
        });
    }

    /// The bundle of an in-toto statement by a workflow that ran at `commit`.
    pub fn sign_statement(&self, who: &Identity, commit: &str, statement: &str) -> String {
        let (key, sort) = (super::new_key(), "application/vnd.in-toto+json");
        let certificate = self.authority.issue_at(who, Some(&commit.to_owned()), &key);
        let signed = format!("DSSEv1 {} {sort} {} {statement}", sort.len(), statement.len());
        let signature = STANDARD.encode(rcgen::SigningKey::sign(&key, signed.as_bytes()).unwrap());
        let envelope = json!({"payload": STANDARD.encode(statement), "payloadType": sort, "signatures": [{"sig": signature}]});
        let proposed = json!({"envelope": envelope.to_string(), "verifiers": [STANDARD.encode(certificate.pem())]});
        let entry = self.log.append(&canonical(
            json!({"apiVersion": "0.0.1", "kind": "dsse", "spec": {"proposedContent": proposed}}),
        ));
        let material = json!({"certificate": {"rawBytes": STANDARD.encode(certificate.der())}, "tlogEntries": [entry.in_bundle]});
        json!({"mediaType": "application/vnd.dev.sigstore.bundle.v0.3+json", "verificationMaterial": material, "dsseEnvelope": envelope}).to_string()
    }

    /// The root and the services in one file, as other clients take them.
    pub fn trust_config(&self) -> String {
        let url = &self.server.url;
        let endpoints = json!({"authorization_endpoint": format!("{url}/auth"), "token_endpoint": format!("{url}/token")});
        self.server.serve("/.well-known/openid-configuration", endpoints.to_string());
        let service = json!([{"url": self.server.url, "majorApiVersion": 1, "validFor": {"start": "2020-01-01T00:00:00Z"}, "operator": "test"}]);
        let config = json!({
            "mediaType": "application/vnd.dev.sigstore.clienttrustconfig.v0.1+json",
            "trustedRoot": serde_json::from_str::<Value>(&self.trusted_root()).unwrap(),
            "signingConfig": {
                "mediaType": "application/vnd.dev.sigstore.signingconfig.v0.2+json",
                "caUrls": service, "oidcUrls": service, "rekorTlogUrls": service, "tsaUrls": [],
                "rekorTlogConfig": {"selector": "ANY"}, "tsaConfig": {"selector": "ALL"},
            },
        });
        config.to_string()
    }
}
