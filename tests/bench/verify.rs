//! Times `git trust verify` against `git status` and `openssl dgst`, as ratios in one run.
//!
//! `cargo bench -- FOLDER [SIGNER]` copies a folder of skills to `.claude/skills` in a new
//! repository. With no folder it makes up skills of the benchmark repository's count and size.
//! It measures again with a key for their signatures, and then with 200 of them attested.
//! It ends with the load-time gate, which `cargo bench -- --load` measures alone.

mod attest;
mod load;
#[allow(dead_code, unused_imports, clippy::unwrap_used)]
#[path = "../integration/private_sigstore/mod.rs"]
mod private_sigstore;
mod signed;

use std::error::Error;
use std::fs;
use std::path::Path;
use std::process::{Command, ExitCode, Output, Stdio};
use std::time::{Duration, Instant};

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const PROGRAM: &str = env!("CARGO_BIN_EXE_git-trust");
const ROUNDS: usize = 31;
const MAX_MEGABYTES: f64 = 100.0;
const MAX_CPU_MS_A_BUNDLE: f64 = 1.5;

fn main() -> Result<ExitCode> {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let Some(("--peak", command)) =
        arguments.split_first().map(|(first, rest)| (first.as_str(), rest))
    {
        return print_peak(command);
    }
    let scratch = tempfile::tempdir()?;
    let top = &scratch.path().join("project");
    let load_time = || load::measure(&scratch.path().join("load"));
    if arguments == ["--load"] {
        return load_time().map(status);
    }
    let files = prepare(top, arguments.first())?;
    println!("{} files; medians of {ROUNDS} rounds", files.len());
    let plain = measure(top, &files, 0)?;

    let signer = signed::add_key(top, arguments.get(1))?;
    commit(top)?;
    println!("\nwith a key for every skill");
    let verdict = command(top, &["git", "trust", "verify"])?.output()?.status.code();
    let with_key = measure(top, &[], verdict.filter(|it| *it == 1).unwrap_or(0))?;
    let is_on_target = signed::compare(top, &signer, with_key.cold)?
        && plain.is_on_target
        && with_key.is_on_target;
    run(top, &["git", "reset", "--quiet", "--hard", "HEAD~"])?;

    let bundles = attest::attest(top)?;
    commit(top)?;
    println!("\nwith {} dual-attested items, and so {bundles} bundles", attest::ITEMS);
    let attested = measure(top, &[], 0)?;
    let each = (attested.cold_cpu - plain.cold_cpu) / bundles as f64;
    println!("CPU for each bundle    {each:7.2} ms  (target {MAX_CPU_MS_A_BUNDLE})");
    println!();
    Ok(status(load_time()? && is_on_target && attested.is_on_target && each <= MAX_CPU_MS_A_BUNDLE))
}

fn status(is_on_target: bool) -> ExitCode {
    if is_on_target { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn children_s_cpu_ms() -> Result<f64> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1000.0)
}

struct Measures {
    is_on_target: bool,
    cold: f64,
    cold_cpu: f64,
}

/// Prints the ratios. With no `files`, the cold run is not compared with `openssl`.
/// Each `verify` must exit with `verdict`.
fn measure(top: &Path, files: &[String], verdict: i32) -> Result<Measures> {
    let openssl = [
        &["openssl", "dgst", "-sha256", "trust.lock"][..],
        &Vec::from_iter(files.iter().map(String::as_str)),
    ]
    .concat();
    let commands: [&[&str]; 5] = [
        &["git", "status", "--porcelain"],
        &openssl,
        &["git", "trust", "verify"],
        &["git", "trust", "verify", "--staged"],
        &["git", "trust", "verify", "--no-cache"],
    ];
    // Taking turns spreads any drift in the machine's speed over all commands.
    let mut samples = commands.map(|_| [Vec::new(), Vec::new()]);
    for _ in 0..=ROUNDS {
        for (command, [wall, cpu]) in commands.iter().zip(&mut samples) {
            let (cpu_before, start) = (children_s_cpu_ms()?, Instant::now());
            run_to(top, command, if command[1] == "trust" { verdict } else { 0 })?;
            wall.push(start.elapsed().as_secs_f64() * 1000.0);
            cpu.push(children_s_cpu_ms()? - cpu_before);
        }
    }
    let median = |mut times: Vec<f64>| {
        times.remove(0);
        times.sort_by(f64::total_cmp);
        times[ROUNDS / 2]
    };
    let [[status, _], [openssl, _], [warm, _], [staged, _], [cold, cold_cpu]] =
        samples.map(|pair| pair.map(median));

    let rows = [
        ("verify", warm, status, "git status", 1.5),
        ("verify --staged", staged, status, "git status", 1.0),
        ("verify --no-cache", cold, openssl, "openssl", 2.0),
    ];
    let mut is_on_target = true;
    for (name, time, baseline, of, target) in &rows[..if files.is_empty() { 2 } else { 3 }] {
        println!(
            "{name:22} {time:7.1} ms  {:.2} x {of} at {baseline:.1} ms (target {target:.1})",
            time / baseline
        );
        is_on_target &= time / baseline <= *target;
    }
    if files.is_empty() {
        println!("verify --no-cache      {cold:7.1} ms");
    }
    let megabytes = peak_megabytes(top)?;
    println!("peak memory            {megabytes:7.1} MB  (target {MAX_MEGABYTES})");
    Ok(Measures { is_on_target: is_on_target && megabytes < MAX_MEGABYTES, cold, cold_cpu })
}

fn command(top: &Path, words: &[&str]) -> Result<Command> {
    let folders =
        std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect::<Vec<_>>();
    let path = std::env::join_paths(
        Path::new(PROGRAM).parent().into_iter().map(Path::to_owned).chain(folders),
    )?;
    // With a whole path it is spawned without a fork, whose cost would flatter each ratio.
    let program = std::env::split_paths(&path).map(|it| it.join(words[0])).find(|it| it.is_file());
    let mut command = Command::new(program.unwrap_or(words[0].into()));
    command
        .args(&words[1..])
        .current_dir(top)
        .env_clear()
        .env("PATH", path)
        .env("GIT_CONFIG_NOSYSTEM", "1")
        .env("GIT_CONFIG_COUNT", "3");
    for (at, (key, value)) in
        [("user.name", "Bench"), ("user.email", "bench@example.com"), ("gc.auto", "0")]
            .iter()
            .enumerate()
    {
        command
            .env(format!("GIT_CONFIG_KEY_{at}"), key)
            .env(format!("GIT_CONFIG_VALUE_{at}"), value);
    }
    Ok(command)
}

fn run(top: &Path, words: &[&str]) -> Result<()> {
    run_to(top, words, 0)
}

fn run_to(top: &Path, words: &[&str], expected: i32) -> Result<()> {
    let Output { status, stderr, .. } = command(top, words)?.stdout(Stdio::null()).output()?;
    if status.code() == Some(expected) {
        Ok(())
    } else {
        Err(format!(
            "{} {} ended with {status}: {}",
            words[0],
            words[1],
            String::from_utf8_lossy(&stderr)
        )
        .into())
    }
}

/// Returns the files of the skills.
fn prepare(top: &Path, skills: Option<&String>) -> Result<Vec<String>> {
    fs::create_dir_all(top.join(".claude"))?;
    match skills {
        Some(skills) => {
            run(top, &["cp", "-R", &fs::canonicalize(skills)?.to_string_lossy(), ".claude/skills"])?
        }
        None => make_up_skills(&top.join(".claude/skills"))?,
    }
    run(top, &["git", "init", "--quiet"])?;
    run(top, &["git", "trust", "init", "--quiet"])?;
    commit(top)?;
    let listed =
        String::from_utf8(command(top, &["git", "ls-files", "-z", ".claude"])?.output()?.stdout)?;
    Ok(listed.split_terminator('\0').map(str::to_owned).collect())
}

fn commit(top: &Path) -> Result<()> {
    // Files as young as the index would make both programs read them again.
    std::thread::sleep(Duration::from_secs(2));
    run(top, &["git", "add", "--all"])?;
    run(top, &["git", "commit", "--quiet", "-m", "Add skills"])
}

fn make_up_skills(folder: &Path) -> Result<()> {
    for skill in 0..343 {
        for file in 0..13 {
            let name = if file == 0 {
                "SKILL.md".to_owned()
            } else {
                format!("part-{}/note-{file}.md", file % 3)
            };
            let path = folder.join(format!("skill-{skill}/{name}"));
            fs::create_dir_all(path.with_file_name(""))?;
            fs::write(
                path,
                (0..320)
                    .map(|line| format!("Line {line} of note {file}, skill {skill}.\n"))
                    .collect::<String>(),
            )?;
        }
    }
    Ok(())
}

/// The system reports one peak for all children, so each run gets a parent of its own.
fn peak_megabytes(top: &Path) -> Result<f64> {
    let this = std::env::current_exe()?.to_string_lossy().into_owned();
    let mut peak = 0f64;
    for mode in
        [&[][..], &["--no-cache"], &["--no-cache", "--staged"], &["--no-cache", "--rev", "HEAD"]]
    {
        let output =
            command(top, &[&[this.as_str(), "--peak", "verify", "--quiet"], mode].concat())?
                .output()?;
        peak = peak.max(String::from_utf8(output.stdout)?.trim().parse()?);
    }
    Ok(peak)
}

fn print_peak(arguments: &[String]) -> Result<ExitCode> {
    // Badly signed skills give 1.
    if !matches!(
        Command::new(PROGRAM).args(arguments).stdout(Stdio::null()).status()?.code(),
        Some(0 | 1)
    ) {
        return Ok(ExitCode::FAILURE);
    }
    let unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    println!("{}", getrusage(UsageWho::RUSAGE_CHILDREN)?.max_rss() as f64 * unit / 1e6);
    Ok(ExitCode::SUCCESS)
}
