//! Runs commands in a scrubbed environment, and measures them.

use std::path::Path;
use std::process::{Command, ExitCode, Output, Stdio};
use std::time::{Duration, Instant};

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const PROGRAM: &str = env!("CARGO_BIN_EXE_git-trust");
pub const ROUNDS: usize = 31;
pub const VERIFY: &[&str] = &["git", "trust", "verify"];
pub const STAGED: &[&str] = &["git", "trust", "verify", "--staged"];
pub const COLD: &[&str] = &["git", "trust", "verify", "--no-cache"];
pub const STATUS: &[&str] = &["git", "status", "--porcelain"];

pub fn command(top: &Path, words: &[&str]) -> Result<Command> {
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

pub fn run(top: &Path, words: &[&str]) -> Result<()> {
    let Output { status, stderr, .. } = command(top, words)?.stdout(Stdio::null()).output()?;
    if status.success() {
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

pub fn commit(top: &Path) -> Result<()> {
    // Files as young as the index would make both programs read them again.
    std::thread::sleep(Duration::from_secs(2));
    run(top, &["git", "add", "--all"])?;
    run(top, &["git", "commit", "--quiet", "-m", "Add skills"])
}

pub fn sh(top: &Path, script: &str) -> Result<()> {
    run(top, &["sh", "-ec", script])
}

pub fn printed(top: &Path, words: &[&str]) -> Result<String> {
    Ok(String::from_utf8(command(top, words)?.output()?.stdout)?)
}

/// In milliseconds.
#[derive(Clone, Copy)]
pub struct Time {
    pub wall: f64,
    pub cpu: f64,
}

fn children_s_cpu_ms() -> Result<f64> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1000.0)
}

pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

/// The median times of commands that must succeed, each in its folder, after one round to warm up.
/// Taking turns spreads any drift in the machine's speed over all of them.
pub fn times<const N: usize>(rounds: usize, commands: [(&Path, &[&str]); N]) -> Result<[Time; N]> {
    let mut samples = commands.map(|_| [Vec::new(), Vec::new()]);
    for _ in 0..=rounds {
        for ((top, words), [wall, cpu]) in commands.iter().zip(&mut samples) {
            let (cpu_before, start) = (children_s_cpu_ms()?, Instant::now());
            run(top, words)?;
            wall.push(start.elapsed().as_secs_f64() * 1000.0);
            cpu.push(children_s_cpu_ms()? - cpu_before);
        }
    }
    Ok(samples.map(|[wall, cpu]| Time {
        wall: median(wall[1..].to_vec()),
        cpu: median(cpu[1..].to_vec()),
    }))
}

/// The system reports one peak for all children, so each run gets a parent of its own.
pub fn peak_megabytes(top: &Path, arguments: &[&str]) -> Result<f64> {
    let this = std::env::current_exe()?.to_string_lossy().into_owned();
    Ok(printed(top, &[&[this.as_str(), "--peak"], arguments].concat())?.trim().parse()?)
}

pub fn print_peak(arguments: &[String]) -> Result<ExitCode> {
    if !Command::new(PROGRAM).args(arguments).stdout(Stdio::null()).status()?.success() {
        return Ok(ExitCode::FAILURE);
    }
    let unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    println!("{}", getrusage(UsageWho::RUSAGE_CHILDREN)?.max_rss() as f64 * unit / 1e6);
    Ok(ExitCode::SUCCESS)
}

/// The most that `verify` takes, in any mode.
pub fn peak_of_verify(top: &Path) -> Result<f64> {
    let modes =
        [&[][..], &["--no-cache"], &["--no-cache", "--staged"], &["--no-cache", "--rev", "HEAD"]];
    modes.iter().try_fold(0f64, |peak, mode| {
        Ok(peak.max(peak_megabytes(top, &[&["verify"], *mode].concat())?))
    })
}

/// Prints figures beside their targets, and remembers whether any was missed.
#[derive(Default)]
pub struct Score {
    pub has_missed: bool,
}

impl Score {
    pub fn at_most(&mut self, name: &str, figure: f64, unit: &str, target: f64) {
        let aim = if target.is_finite() { format!(" (target {target})") } else { String::new() };
        self.holds(figure <= target, format_args!("{name:26} {figure:8.2} {unit}{aim}"));
    }

    pub fn ratio(&mut self, name: &str, time: Time, (of, baseline): (&str, Time), target: f64) {
        let unit = format!("x {of}: {:.1} and {:.1} ms", time.wall, baseline.wall);
        self.at_most(name, time.wall / baseline.wall, &unit, target);
    }

    pub fn holds(&mut self, holds: bool, line: impl std::fmt::Display) {
        println!("{line}{}", if holds { "" } else { "  MISSED" });
        self.has_missed |= !holds;
    }
}
