//! A TUF repository, under `/tuf`, whose one target is the trusted root.

use rcgen::SigningKey;
use serde_json::{Value, json};
use sigstore_tuf::canonical_json::to_canonical_bytes;

use super::{Sigstore, hex, new_key, sha256};

impl Sigstore {
    /// Returns the `root.json` that a client starts from.
    pub fn publish_tuf(&self) -> String {
        let key = new_key();
        let public = json!({"keytype": "ecdsa", "scheme": "ecdsa-sha2-nistp256", "keyval": {"public": key.public_key_pem()}});
        let id = hex(sha256(to_canonical_bytes(&public).unwrap()));
        let publish = |role: &str, mut signed: Value| {
            let header = json!({"_type": role, "spec_version": "1.0", "version": 1, "expires": "2999-01-01T00:00:00Z"});
            signed.as_object_mut().unwrap().extend(header.as_object().unwrap().clone());
            let signature = hex(key.sign(&to_canonical_bytes(&signed).unwrap()).unwrap());
            let file = json!({"signed": signed, "signatures": [{"keyid": id, "sig": signature}]})
                .to_string();
            self.server.serve(&format!("/tuf/{role}.json"), file.clone());
            file
        };
        let target = self.trusted_root();
        publish(
            "targets",
            json!({"targets": {"trusted_root.json": {"length": target.len(), "hashes": {"sha256": hex(sha256(&target))}}}}),
        );
        publish("snapshot", json!({"meta": {"targets.json": {"version": 1}}}));
        publish("timestamp", json!({"meta": {"snapshot.json": {"version": 1}}}));
        self.server.serve("/tuf/targets/trusted_root.json", target);
        let role = json!({"keyids": [id], "threshold": 1});
        let roles = json!({"root": role, "targets": role, "snapshot": role, "timestamp": role});
        publish(
            "root",
            json!({"consistent_snapshot": false, "keys": {&id: public}, "roles": roles}),
        )
    }
}
