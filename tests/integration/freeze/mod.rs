//! `freeze` and `run`, with registries and servers on loopback.

mod images;
mod npm;
mod pull_requests;
mod python;
mod registry;
mod remote;
mod tools;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::private_sigstore::{Identity, Sigstore};
use crate::sandbox::Repo;

const ID: &str = ".mcp.json#s";

/// An MCP server that answers each method with the file of that name in `$REPLIES`, or `../replies`.
const SERVER: &str = r#"#!/bin/sh
replies=${REPLIES:-../replies}
echo start >> "$replies/log"
while read -r line; do
  id=$(echo "$line" | sed -n 's/.*"id":\([0-9]*\).*/\1/p')
  name=$(echo "$line" | sed -n 's/.*"method":"\([a-z]*\/\)\{0,1\}\([a-z]*\)".*/\2/p')
  case $line in *'"cursor":""'*) name=more ;; esac
  case $line in *2026-07-28*) [ -e "$replies/new-$name" ] && name=new-$name ;; esac
  if [ -z "$id" ]; then :
  elif [ -x "$replies/$name" ]; then . "$replies/$name"
  elif [ -e "$replies/$name" ]; then printf '{"jsonrpc":"2.0","id":%s,"result":%s}\n' "$id" "$(cat "$replies/$name")"
  else printf '{"jsonrpc":"2.0","id":%s,"error":{"code":-32601,"message":"no"}}\n' "$id"
  fi
done
"#;

const LIST: &str = r#"echo '{"jsonrpc":"2.0","id":7,"method":"tools/list"}'"#;

fn tool(name: &str, description: &str) -> Value {
    json!({"name": name, "description": description, "inputSchema": {"type": "object"}})
}

fn config(words: &str) -> String {
    let words = Vec::from_iter(words.split(' '));
    json!({"mcpServers": {"s": {"command": words[0], "args": words[1..]}}}).to_string()
}

impl Repo {
    /// One server, pinned and committed.
    fn with_server(&self, words: &str) -> &Self {
        self.write(".mcp.json", config(words)).adopt()
    }

    fn with_policy(&self, line: &str) -> &Self {
        self.replace("trust.lock", "[policy]\n", &format!("[policy]\n{line}\n"))
    }

    fn trusting(&self, sigstore: &Sigstore) -> &Self {
        let (root, today) = (sigstore.trusted_root(), jiff::Timestamp::now().strftime("%F"));
        let lines = format!(
            "trusted-root = 'sha256:{}'\ntrusted-root-refreshed = '{today}'",
            sha256(&root)
        );
        self.write(&format!(".trust/{}.root", sha256(&root)), root).with_policy(&lines)
    }

    /// What [`SERVER`] answers to a method.
    fn replies(&self, method: &str, result: Value) -> &Self {
        self.write(&format!("../replies/{method}"), result.to_string())
    }

    fn describes(&self, description: &str) -> &Self {
        self.replies(
            "initialize",
            json!({"protocolVersion": "2025-06-18", "instructions": "Be brief."}),
        );
        self.replies("list", json!({"tools": [tool("add", description)]}))
    }

    #[track_caller]
    fn assert_unchanged(&self) {
        assert_eq!(self.git("status --porcelain"), "");
    }
}

/// The bundle in which `who` says that it built the file with this `digest`.
fn provenance(sigstore: &Sigstore, who: &Identity, digest: Value) -> Value {
    let statement = json!({
        "_type": "https://in-toto.io/Statement/v1",
        "subject": [{"name": "file", "digest": digest}],
        "predicateType": "https://slsa.dev/provenance/v1",
        "predicate": {},
    });
    serde_json::from_str(&sigstore.sign_statement(who, &"a".repeat(40), &statement.to_string()))
        .unwrap()
}

fn sha256(text: &str) -> String {
    registry::hex(&Sha256::digest(text))
}
