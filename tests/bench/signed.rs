//! Has a key check every skill, and compares that with `model-signing`.

use std::fs;
use std::path::Path;

use super::{Result, command, run};

const MIN_SPEED_UP: f64 = 10.0;

/// Adds `signer` to the lock; with none, signs the skills first. Returns the signer's file.
pub fn add_key(top: &Path, signer: Option<&String>) -> Result<String> {
    let signer = match signer {
        Some(file) => fs::canonicalize(file)?.to_string_lossy().into_owned(),
        None => {
            run(top, &["git", "trust", "key", "generate", "../key", "--algorithm", "ecdsa-p384"])?;
            let each =
                r#"for skill in .claude/skills/*/; do git trust sign "$skill" --key ../key; done"#;
            run(top, &["sh", "-ec", &format!("{each}; git trust pin .")])?;
            "../key.pub".to_owned()
        }
    };
    run(
        top,
        &["git", "trust", "key", "add", "publisher", &signer, "--paths", ".claude/skills/**"],
    )?;
    Ok(signer)
}

/// Whether both fail the same skills, and ours is fast enough. `ours` is in milliseconds.
pub fn compare(top: &Path, signer: &str, ours: f64) -> Result<bool> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/bench/model_signing_loop.py");
    let output = command(top, &["python3", script, ".claude/skills", signer])?.output()?;
    let printed = String::from_utf8(output.stdout)?;
    let mut words = printed.split_whitespace();
    let theirs: f64 =
        words.next().ok_or("python3 lacks model-signing; see .ci/requirements.txt")?.parse()?;
    let report = command(top, &["git", "trust", "verify", "--json"])?.output()?.stdout;
    let report: serde_json::Value = serde_json::from_slice(&report)?;
    let invalid =
        report["items"].as_array().into_iter().flatten().filter(|it| it["signature"] == "invalid");
    let invalid =
        Vec::from_iter(invalid.filter_map(|item| item["id"].as_str()?.rsplit('/').next()));
    let agrees = invalid == Vec::from_iter(words);
    println!(
        "model-signing          {theirs:7.0} ms  {:.1} x verify --no-cache (target {MIN_SPEED_UP})",
        theirs / ours
    );
    println!(
        "{} invalid; model-signing fails {}",
        invalid.len(),
        if agrees { "the same" } else { "others" }
    );
    Ok(agrees && theirs / ours >= MIN_SPEED_UP)
}
