//! Anchors in ERC-8004 registries: offline, against a scripted node, and on anvil.

mod anvil;
mod claims;
mod faults;
mod lock;
mod offline;
mod on_chain;

use serde_json::Value;

use crate::sandbox::{Repo, SKILL_FILE};

const IDENTITY: &str = "0x8004A169FB4a3325136EB29fA0ceB6D2e539a432";
const ELSEWHERE: &str = "0x1111111111111111111111111111111111111111";
const MANIFEST_KEY: &str = "cryptoskill:trust-manifest";
const BOM_KEY: &str = "cryptoskill:bom-cdx";

impl Repo {
    /// What `anchor prepare` prints.
    #[track_caller]
    fn prepare(&self, arguments: &str) -> Value {
        self.trust(&format!("anchor prepare --json {arguments}")).exits(0).json()
    }

    /// The exit status and codes of an `anchor` command.
    #[track_caller]
    fn anchor_verdict(&self, arguments: &str) -> String {
        let ran = self.trust(&format!("anchor {arguments} --json"));
        format!("{} {}", ran.status, ran.column("findings", "code").join(" ")).trim_end().to_owned()
    }

    /// Adds a line to the skill, and pins that.
    fn revise(&self, line: &str) -> &Self {
        self.append(SKILL_FILE, line).trust("pin .claude/skills/pdf").exits(0);
        self
    }

    /// Edits a prepared document and names it in the lock, as a dishonest publisher would.
    fn falsify(&self, prepared: &Value, document: &str, edit: impl FnOnce(&mut Value)) -> &Self {
        let mut value =
            serde_json::from_str(&self.read(text(&prepared[document]["file"]))).unwrap();
        edit(&mut value);
        let cid = self.write("../forged", value.to_string()).cid_of("../forged");
        self.write(&format!(".trust/{cid}.json"), value.to_string());
        self.replace("trust.lock", text(&prepared[document]["uri"]), &format!("ipfs://{cid}"))
    }

    /// By the IPFS project's library.
    fn cid_of(&self, file: &str) -> String {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/anchor/cid.mts");
        self.sh(&format!("node '{script}' {file}")).exits(0).stdout.trim().to_owned()
    }
}

#[track_caller]
fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn hex(bytes: impl AsRef<[u8]>) -> String {
    bytes.as_ref().iter().fold("0x".to_owned(), |all, byte| format!("{all}{byte:02x}"))
}
