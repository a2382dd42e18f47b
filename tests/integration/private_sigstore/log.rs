//! A Merkle log that answers as Rekor v1 does.

use std::sync::Mutex;

use rcgen::{KeyPair, SigningKey};
use serde_json::{Value, json};

use super::{SIGNED_AT, base64, hex, key_id, new_key, sha256};

/// As in the public log, a global index is larger than the index within the shard.
const EARLIER_SHARDS: usize = 1000;

pub struct Log {
    pub key: KeyPair,
    leaves: Mutex<Vec<[u8; 32]>>,
}

pub struct Entry {
    pub index: usize,
    pub reply: Value,
    pub in_bundle: Value,
}

fn halves(leaves: &[[u8; 32]]) -> (&[[u8; 32]], &[[u8; 32]]) {
    leaves.split_at(leaves.len().next_power_of_two() / 2)
}

fn tree_hash(leaves: &[[u8; 32]]) -> [u8; 32] {
    match (leaves, halves(leaves)) {
        ([leaf], _) => *leaf,
        (_, (left, right)) => sha256([&[1][..], &tree_hash(left), &tree_hash(right)].concat()),
    }
}

fn proof_of_last(leaves: &[[u8; 32]]) -> Vec<[u8; 32]> {
    match (leaves, halves(leaves)) {
        ([_], _) => Vec::new(),
        (_, (left, right)) => [proof_of_last(right), vec![tree_hash(left)]].concat(),
    }
}

impl Log {
    pub fn new() -> Self {
        Self { key: new_key(), leaves: Mutex::default() }
    }

    pub fn append(&self, body: &Value) -> Entry {
        let kind = json!({"kind": body["kind"], "version": body["apiVersion"]});
        let (body, mut leaves) = (body.to_string(), self.leaves.lock().unwrap());
        leaves.push(sha256([&[0], body.as_bytes()].concat()));
        let (size, root, proof, id) =
            (leaves.len(), tree_hash(&leaves), proof_of_last(&leaves), key_id(&self.key));
        let index = EARLIER_SHARDS + size - 1;
        let note = format!("rekor.test - 1\n{size}\n{}\n", base64(root));
        let checkpoint = format!(
            "{note}\n\u{2014} rekor.test {}\n",
            base64([&id[..4], &self.key.sign(note.as_bytes()).unwrap()].concat())
        );
        let mut entry = json!({"body": base64(&body), "integratedTime": SIGNED_AT, "logID": hex(id), "logIndex": index});
        let promise =
            base64(self.key.sign(&serde_json_canonicalizer::to_vec(&entry).unwrap()).unwrap());
        entry["verification"] = json!({
            "signedEntryTimestamp": promise,
            "inclusionProof": {"logIndex": size - 1, "treeSize": size, "rootHash": hex(root), "hashes": Vec::from_iter(proof.iter().map(hex)), "checkpoint": checkpoint},
        });
        let in_bundle = json!({
            "logIndex": index.to_string(),
            "logId": {"keyId": base64(id)},
            "kindVersion": kind,
            "integratedTime": SIGNED_AT.to_string(),
            "inclusionPromise": {"signedEntryTimestamp": promise},
            "inclusionProof": {
                "logIndex": (size - 1).to_string(), "treeSize": size.to_string(), "rootHash": base64(root),
                "hashes": Vec::from_iter(proof.iter().map(base64)), "checkpoint": {"envelope": checkpoint},
            },
            "canonicalizedBody": base64(&body),
        });
        Entry { index, reply: json!({hex(leaves[size - 1]): entry}), in_bundle }
    }
}
