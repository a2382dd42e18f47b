//! Times `git trust` against `git` and `openssl`, as ratios in one run.
//!
//! `cargo bench -- [--PART…] [FOLDER [SIGNER]]` copies a folder of skills to `.claude/skills` in a
//! new repository. With no folder it makes up skills of the benchmark repository's count and size.
//! `--find` alone takes `REPOSITORY TEXT` instead: a real history, and what to look for in it.

mod attest;
mod find;
mod harness;
mod inspect;
mod load;
#[allow(dead_code, unused_imports, clippy::unwrap_used)]
#[path = "../integration/private_sigstore/mod.rs"]
mod private_sigstore;
mod repository;
mod scale;
mod signed;

use std::path::Path;
use std::process::ExitCode;

use harness::{
    COLD, ROUNDS, Result, STAGED, STATUS, Score, Time, VERIFY, command, commit, run, times,
};

const PARTS: [&str; 7] =
    ["--signed", "--tenfold", "--attested", "--monorepo", "--large", "--load", "--find"];
const MAX_MEGABYTES: f64 = 100.0;

fn main() -> Result<ExitCode> {
    let arguments = Vec::from_iter(std::env::args().skip(1).filter(|it| it != "--bench"));
    if arguments.first().is_some_and(|it| it == "--peak") {
        return harness::print_peak(&arguments[1..]);
    }
    let (parts, paths): (Vec<_>, Vec<_>) =
        arguments.into_iter().partition(|it| it.starts_with("--"));
    if parts.iter().any(|it| !PARTS.contains(&it.as_str())) {
        return Err(format!("the parts are {}", PARTS.join(", ")).into());
    }
    let wants = |part: &str| parts.is_empty() || parts.iter().any(|it| it == part);
    let (scratch, score) = (tempfile::tempdir()?, &mut Score::default());
    let place = |name: &str| scratch.path().join(name).join("project");

    if wants("--signed") || wants("--tenfold") {
        let top = &place("signed");
        repository::create(top, paths.first())?;
        let signer = signed::add_key(top, paths.get(1))?;
        let invalid = signed::invalid(top)?;
        if wants("--signed") {
            signed::compare(top, &signer, &invalid, score)?;
        }
        invalid.iter().try_for_each(|id| run(top, &["git", "trust", "remove", id]))?;
        let advisories = repository::add_advisories(top)?;
        commit(top)?;
        println!("\nwithout those, and with {advisories} advisories; medians of {ROUNDS} rounds");
        measure(top, [1.0, 0.5, 3.0], score)?;
        inspect::measure(top, score)?;
        load::measure_hook(top, score)?;
        if wants("--tenfold") {
            scale::tenfold(top, score)?;
        }
    }
    if wants("--attested") {
        let top = &place("attested");
        repository::create(top, paths.first())?;
        println!("\nwith pins alone");
        let plain = measure(top, [1.5, 1.0, 2.0], score)?;
        let bundles = attest::attest(top)?;
        commit(top)?;
        println!("\nwith {} dual-attested items, and so {bundles} bundles", attest::ITEMS);
        let attested = measure(top, [1.5, 1.0, f64::INFINITY], score)?;
        score.at_most(
            "CPU for each bundle",
            (attested.cpu - plain.cpu) / bundles as f64,
            "ms",
            1.5,
        );
    }
    let others: [fn(&Path, &mut Score) -> Result<()>; 3] =
        [scale::monorepo, scale::large_file, load::measure];
    for (part, measure) in PARTS[3..].iter().zip(others).filter(|(part, _)| wants(part)) {
        measure(&place(&part[2..]), score)?;
    }
    if wants("--find") {
        find::measure(&place("find"), if parts.len() == 1 { &paths } else { &[] }, score)?;
    }
    Ok(if score.has_missed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

/// Holds the warm, staged and cold runs to `targets`. Returns the time of the cold one.
fn measure(top: &Path, targets: [f64; 3], score: &mut Score) -> Result<Time> {
    let files = repository::files(top)?;
    let openssl = Vec::from_iter(
        ["openssl", "dgst", "-sha256"].into_iter().chain(files.iter().map(String::as_str)),
    );
    let [status, warm, staged, openssl, cold] =
        times(ROUNDS, [STATUS, VERIFY, STAGED, &openssl, COLD].map(|it| (top, it)))?;
    score.ratio("verify", warm, ("git status", status), targets[0]);
    score.ratio("verify --staged", staged, ("git status", status), targets[1]);
    score.ratio(
        "verify --no-cache",
        cold,
        (&format!("openssl on {} files", files.len()), openssl),
        targets[2],
    );
    score.at_most("peak memory", harness::peak_of_verify(top)?, "MB", MAX_MEGABYTES);
    Ok(cold)
}
