//! The load-time gate, in a lock of 1,000 items. It covers the trust registry specification's test
//! cases 19 to 21, whose own limits are far wider.

use std::fs;
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use git_trust::{Digest, Entry, Kind, Level, Publisher, TrustRegistry};
use serde_json::json;

use super::harness::{Result, STATUS, Score, commit, median, run};

const ITEMS: usize = 1000;
const ROUNDS: usize = 101;
/// Enough that starting `openssl` is lost in the time that it hashes for.
const MEGABYTES: usize = 64;

fn id(at: usize) -> String {
    format!(".claude/skills/skill-{at}")
}

/// The median time of each task in microseconds. They take turns.
fn medians<const N: usize>(rounds: usize, tasks: [&dyn Fn() -> Result<()>; N]) -> Result<[f64; N]> {
    let mut samples = tasks.map(|_| Vec::new());
    for _ in 0..rounds {
        for (task, times) in tasks.iter().zip(&mut samples) {
            let start = Instant::now();
            task()?;
            times.push(start.elapsed().as_secs_f64() * 1e6);
        }
    }
    Ok(samples.map(median))
}

fn require(holds: bool, what: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(what.into()) }
}

/// Each skill installs a package of its own, and all but the first have an advisory on record.
fn prepare(top: &Path) -> Result<TrustRegistry> {
    let advisories = top.with_file_name("osv");
    fs::create_dir_all(&advisories)?;
    for at in 0..ITEMS {
        let folder = top.join(id(at));
        fs::create_dir_all(folder.join("scripts"))?;
        fs::write(folder.join("SKILL.md"), format!("```sh\nnpm install tool-{at}@1.0.0\n```\n"))?;
        fs::write(folder.join("scripts/run.py"), format!("print({at})\n").repeat(200))?;
        let package = json!({"ecosystem": "npm", "name": format!("tool-{}", at + 1)});
        let affected = json!([{"package": package, "versions": ["1.0.0"]}]);
        let record = json!({"id": format!("ACME-{at}"), "summary": "A flaw", "affected": affected});
        fs::write(advisories.join(format!("{at}.json")), record.to_string())?;
    }
    let policy = "version = 1\n\n[policy]\nadvisory-sources = []\nadvisory-folder = \"../osv\"\n";
    fs::write(top.join("trust.lock"), policy)?;
    run(top, &["sh", "-c", "git init -q && git trust pin . && git trust sync"])?;
    Ok(TrustRegistry::open(top)?)
}

fn add_signed(registry: &TrustRegistry, content: &[u8]) -> Result<()> {
    let key = Ed25519KeyPair::generate()?;
    let pem = pem::encode(&pem::Pem::new("PUBLIC KEY", key.public_key().as_der()?.as_ref()));
    registry.register_publisher(Publisher::new("acme", pem, &["signed"]))?;
    let mut entry = Entry::new("signed", Kind::Tool, Level::Signed);
    entry.signer = Some("acme".to_owned());
    entry.signature = Some(key.sign(content).as_ref().to_vec());
    Ok(registry.set_entry(entry)?)
}

/// Runs the hook as an agent does, with the event in the file `name` beside the project.
fn fire(top: &Path, name: &str) -> Result<()> {
    let mut hook = super::command(top, &["git", "trust", "check", "--hook", "claude-code"])?;
    let output = hook.stdin(fs::File::open(top.with_file_name(name))?).output()?;
    require(output.status.success() && output.stdout.is_empty(), "the hook objects")
}

/// The hook in the benchmark repository: for one skill, and for all at a prompt.
pub fn measure_hook(top: &Path, score: &mut Score) -> Result<()> {
    let names = fs::read_dir(top.join(".claude/skills"))?.map(|it| Ok(it?.path()));
    let skills =
        names.collect::<Result<Vec<_>>>()?.into_iter().filter(|it| it.join("SKILL.md").exists());
    let first = skills.min().ok_or("no skill")?;
    let input = json!({"skill": first.file_name().and_then(|it| it.to_str())});
    let skill = json!({"hook_event_name": "PreToolUse", "tool_name": "Skill", "tool_input": input});
    fs::write(top.with_file_name("skill"), skill.to_string())?;
    fs::write(top.with_file_name("prompt"), r#"{"hook_event_name": "UserPromptSubmit"}"#)?;
    let after_an_edit = || {
        let scratch = top.join("scratch");
        fs::write(&scratch, "")?;
        fs::remove_file(&scratch)?;
        fire(top, "prompt")
    };
    let [git, skill, status, prompt] = medians(
        ROUNDS,
        [
            &|| run(top, &["git", "rev-parse", "HEAD"]),
            &|| fire(top, "skill"),
            &|| run(top, STATUS),
            &|| fire(top, "prompt"),
        ],
    )?;
    let [lapsed] = medians(11, [&after_an_edit])?;
    score.at_most("the hook, one skill", skill / git, "x git rev-parse", 3.0);
    score.at_most("the hook, at a prompt", prompt / status, "x git status", 1.0);
    println!("the same, with no receipt  {:8.2} x git status", lapsed / status);
    Ok(())
}

pub fn measure(top: &Path, score: &mut Score) -> Result<()> {
    let (registry, ids) = (prepare(top)?, Vec::from_iter((0..ITEMS).map(id)));
    let (small, megabyte) = (vec![b'x'; 4096], vec![b'x'; 1 << 20]);
    add_signed(&registry, &small)?;
    registry.pin("large", &Digest::sha256(&megabyte), None)?;
    fs::write(top.with_file_name("large"), megabyte.repeat(MEGABYTES))?;
    let event = json!({"hook_event_name": "PreToolUse", "tool_name": "Skill", "tool_input": {"skill": "skill-0"}});
    fs::write(top.with_file_name("event"), event.to_string())?;
    commit(top)?;

    let [lookups, advisories, signature] = medians(
        ROUNDS,
        [
            &|| {
                ids.iter().try_for_each(|id| {
                    require(black_box(registry.entry(id)?).is_some(), "no entry")
                })
            },
            &|| {
                ids[1..]
                    .iter()
                    .try_for_each(|id| require(registry.advisories(id)?.len() == 1, "no advisory"))
            },
            &|| {
                require(registry.verify_content("signed", &small, None)?.is_allowed(), "not signed")
            },
        ],
    )?;
    let is_pinned =
        || require(registry.verify_content("large", &megabyte, None)?.is_allowed(), "changed");
    let [hashes, openssl, start] = medians(
        11,
        [
            &|| (0..MEGABYTES).try_for_each(|_| is_pinned()),
            &|| run(top, &["openssl", "dgst", "-sha256", "../large"]),
            &|| run(top, &["openssl", "dgst", "-sha256", "../event"]),
        ],
    )?;
    let hook = || fire(top, "event");
    let [git, check, direct, hook, first] = medians(
        ROUNDS,
        [
            &|| run(top, &["git", "rev-parse", "HEAD"]),
            &|| run(top, &["git", "trust", "check", &ids[0]]),
            &|| run(top, &["git-trust", "check", &ids[0]]),
            &hook,
            &|| run(top, &["git", "trust", "check", &ids[1]]),
        ],
    )?;

    println!("\nthe load-time gate, with {ITEMS} items");
    let rows = [
        ("case 19: lookup", lookups / ITEMS as f64, "µs", 10.0),
        ("advisory check", advisories / (ITEMS - 1) as f64, "µs", 10.0),
        ("case 20: hash 1 MB", hashes / (openssl - start), "x openssl", 1.2),
        ("case 21: signature", signature, "µs", 1000.0),
        ("git trust check", check / git, "x git rev-parse", 3.0),
        ("git-trust check", direct / git, "x git rev-parse", 3.0),
        ("check --hook", hook / git, "x git rev-parse", 3.0),
    ];
    for (name, figure, unit, target) in rows {
        score.at_most(name, figure, unit, target);
    }
    println!(
        "check, with a finding      {:8.2} x git rev-parse at {:.2} ms",
        first / git,
        git / 1000.0
    );
    Ok(())
}
