//! Publishes some of the project's skills in a registry, and adds them from there.

use std::fs;
use std::path::Path;
use std::process::Stdio;

use serde_json::json;

use super::private_sigstore::{Identity, Sigstore};
use super::{Result, command, run};

pub const ITEMS: usize = 200;

/// Returns how many bundles the project holds afterwards.
pub fn attest(top: &Path) -> Result<usize> {
    let sigstore = Sigstore::start();
    let registry = Identity::workflow("acme/tools", "moat-registry.yml", 1, 2);
    let publisher = Identity::workflow("acme/skills", "moat-publisher.yml", 3, 2);
    let listing: serde_json::Value = serde_json::from_slice(
        &command(top, &["git", "trust", "verify", "--json"])?.output()?.stdout,
    )?;
    let all = listing["items"].as_array().into_iter().flatten();
    let items = Vec::from_iter(all.filter(|it| it["kind"] == "skill"));
    if items.len() < ITEMS {
        return Err("there are too few skills".into());
    }

    let mut content = Vec::new();
    for (at, item) in items[..ITEMS].iter().enumerate() {
        let (id, hash) =
            item["id"].as_str().zip(item["content"].as_str()).ok_or("an item has no hash")?;
        let (name, source) = (format!("item-{at}"), top.with_file_name(format!("source-{at}")));
        fs::create_dir_all(source.join("skills"))?;
        let attestation = json!({"items": [{"content_hash": hash, "rekor_log_index": sigstore.attest(&publisher, hash)}]});
        fs::write(source.join("moat-attestation.json"), attestation.to_string())?;
        run(&source, &["cp", "-R", &top.join(id).to_string_lossy(), &format!("skills/{name}")])?;
        run(
            &source,
            &[
                "sh",
                "-c",
                "git init -q -b main && git add -f . && git commit -qm x && git branch moat-attestation",
            ],
        )?;
        let profile = json!({"issuer": publisher.issuer, "subject": publisher.subject});
        content.push(json!({"name": name, "type": "skill", "content_hash": hash, "source_uri": source, "rekor_log_index": sigstore.attest(&registry, hash), "signing_profile": profile}));
    }
    let manifest =
        json!({"schema_version": 1, "updated_at": "2024-01-01T00:00:00Z", "content": content})
            .to_string();
    fs::write(
        top.with_file_name("registry.json.sigstore"),
        sigstore.sign(&registry, manifest.as_bytes()).bundle,
    )?;
    fs::write(top.with_file_name("registry.json"), manifest)?;
    fs::write(top.with_file_name("root.json"), sigstore.trusted_root())?;

    let quietly = |words: &[&str]| -> Result<()> {
        let output = command(top, words)?.stdin(Stdio::null()).output()?;
        if output.status.success() {
            Ok(())
        } else {
            Err(String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into())
        }
    };
    quietly(&[
        "sh",
        "-c",
        &format!(
            "git trust registry add ../registry.json --name acme --trusted-root ../root.json {}",
            registry.flags()
        ),
    ])?;
    for (at, item) in items[..ITEMS].iter().enumerate() {
        quietly(&[
            "git",
            "trust",
            "add",
            &format!("item-{at}"),
            "--from",
            "acme",
            "--to",
            item["id"].as_str().unwrap_or_default(),
        ])?;
    }
    Ok(2 * ITEMS + 1)
}
