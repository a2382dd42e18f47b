//! Many items, many other files, and one large file.

use std::fs;
use std::path::Path;

use super::harness::{
    COLD, ROUNDS, Result, STAGED, STATUS, Score, VERIFY, commit, peak_megabytes, peak_of_verify,
    sh, times,
};
use super::{MAX_MEGABYTES, repository};

const MAX_GROWTH: f64 = 12.0;

/// Compares `small` with a repository that has each of its skills ten times.
pub fn tenfold(small: &Path, score: &mut Score) -> Result<()> {
    let large = &small.with_file_name("tenfold");
    let copy = "for it in 0 1 2 3 4 5 6 7 8 9; do cp -R ../project/.claude/skills .claude/skills/$it; done";
    fs::create_dir_all(large.join(".claude/skills"))?;
    sh(large, &format!("git init -q; {copy}"))?;
    // The copies have the same digests, so their tables are copied too.
    let lock = fs::read_to_string(small.join("trust.lock"))?;
    let tables = lock.split_inclusive("\n\n").flat_map(|table| {
        let copies = if table.starts_with("[item.") { 10 } else { 1 };
        (0..copies).map(|it| {
            table.replacen("[item.\".claude/skills/", &format!("[item.\".claude/skills/{it}/"), 1)
        })
    });
    fs::write(large.join("trust.lock"), String::from_iter(tables))?;
    commit(large)?;
    println!("\nwith each skill ten times");
    for words in [VERIFY, STAGED, COLD] {
        let [one, ten] =
            times(if words == COLD { 5 } else { ROUNDS }, [(small, words), (large, words)])?;
        score.ratio(&words[2..].join(" "), ten, ("once", one), MAX_GROWTH);
    }
    let (one, ten) = (peak_of_verify(small)?, peak_of_verify(large)?);
    score.at_most(
        "peak memory",
        ten / one,
        &format!("x once: {ten:.0} and {one:.0} MB"),
        MAX_GROWTH,
    );
    Ok(())
}

pub fn monorepo(top: &Path, score: &mut Score) -> Result<()> {
    repository::make_up_skills(&top.join(".claude/skills"), 20)?;
    for folder in 0..10_000 {
        let folder = top.join(format!("services/service-{}/src/module-{folder}", folder % 100));
        fs::create_dir_all(&folder)?;
        (0..20).try_for_each(|file| {
            fs::write(folder.join(format!("source-{file}.rs")), format!("// {file}\n"))
        })?;
    }
    sh(top, "git init -q && git trust init -q")?;
    commit(top)?;
    println!("\nwith 20 items among 200,000 other files in 10,000 folders");
    let commands = [STATUS, VERIFY, &["git", "diff", "--cached", "--quiet"], STAGED];
    let [status, warm, diff, staged] = times(11, commands.map(|it| (top, it)))?;
    score.ratio("verify", warm, ("git status", status), 1.0);
    let unit = format!("ms over git diff --cached: {:.1} and {:.1} ms", staged.wall, diff.wall);
    score.at_most("verify --staged", staged.wall - diff.wall, &unit, 10.0);
    // On a branch that has changed a source file, so that the two sides are not one tree.
    sh(top, "git tag base && echo >>services/service-0/src/module-0/source-0.rs")?;
    commit(top)?;
    let base = &["git", "trust", "verify", "--base", "base"][..];
    let staged_base = &["git", "trust", "verify", "--staged", "--base", "base"][..];
    let commands = [VERIFY, base, staged_base, &["git", "trust", "diff", "base"]];
    let [warm, compared @ ..] = times(11, commands.map(|it| (top, it)))?;
    for (name, time) in ["verify --base", "verify --staged --base", "diff"].iter().zip(compared) {
        score.ratio(name, time, ("verify", warm), 2.0);
    }
    Ok(())
}

pub fn large_file(top: &Path, score: &mut Score) -> Result<()> {
    repository::make_up_skills(&top.join(".claude/skills"), 1)?;
    sh(
        top,
        "git init -q && git config core.compression 0 && head -c 1000000000 /dev/urandom >.claude/skills/skill-0/model.bin",
    )?;
    println!("\nwith a file of 1 GB");
    score.at_most(
        "peak memory of init",
        peak_megabytes(top, &["init", "--quiet"])?,
        "MB",
        MAX_MEGABYTES,
    );
    commit(top)?;
    score.at_most("peak memory of verify", peak_of_verify(top)?, "MB", MAX_MEGABYTES);
    Ok(())
}
