//! Has a key check every skill, and compares that with `model-signing`.

use std::fs;
use std::path::Path;
use std::time::Instant;

use super::harness::{COLD, Result, Score, median, printed, run};
use super::repository;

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

pub fn invalid(top: &Path) -> Result<Vec<String>> {
    let items =
        repository::items(top, "verify")?.into_iter().filter(|it| it["signature"] == "invalid");
    Ok(items.filter_map(|it| it["id"].as_str().map(str::to_owned)).collect())
}

/// `model-signing` must fail the same skills, and take far longer.
pub fn compare(top: &Path, signer: &str, invalid: &[String], score: &mut Score) -> Result<()> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/bench/model_signing_loop.py");
    let theirs = printed(top, &["python3", script, ".claude/skills", signer])?;
    let mut words = theirs.split_whitespace();
    let theirs: f64 =
        words.next().ok_or("python3 lacks model-signing; see .ci/requirements.txt")?.parse()?;
    let once = |_| {
        let start = Instant::now();
        printed(top, COLD).map(|_| start.elapsed().as_secs_f64() * 1000.0)
    };
    let ours = median((0..7).map(once).collect::<Result<_>>()?);
    println!("with a key for every skill");
    let speed_up = theirs / ours;
    let line = format!(
        "{speed_up:8.2} x verify --no-cache: {theirs:.0} and {ours:.0} ms (target {MIN_SPEED_UP} or more)"
    );
    score.holds(speed_up >= MIN_SPEED_UP, format_args!("{:26} {line}", "model-signing"));
    let agrees = invalid.iter().filter_map(|id| id.rsplit('/').next()).eq(words);
    score
        .holds(agrees, format_args!("{} invalid, and model-signing fails the same", invalid.len()));
    Ok(())
}
