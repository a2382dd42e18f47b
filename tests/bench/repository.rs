//! The benchmark repository: skills, with their signatures, capabilities and advisories in the lock.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use super::harness::{Result, commit, printed, run, sh};

/// Pins the skills of the folder `skills`, or else made-up ones, in a new repository.
pub fn create(top: &Path, skills: Option<&String>) -> Result<()> {
    fs::create_dir_all(top.join(".claude"))?;
    match skills {
        Some(skills) => {
            run(top, &["cp", "-R", &fs::canonicalize(skills)?.to_string_lossy(), ".claude/skills"])?
        }
        None => make_up_skills(&top.join(".claude/skills"), 343)?,
    }
    sh(top, "git init -q && git trust init -q")?;
    commit(top)
}

pub fn items(top: &Path, command: &str) -> Result<Vec<Value>> {
    let mut report: Value =
        serde_json::from_str(&printed(top, &["git", "trust", command, "--json"])?)?;
    Ok(serde_json::from_value(report["items"].take())?)
}

/// Gives each npm and PyPI package that the skills use an advisory, which is logged. Returns how many.
pub fn add_advisories(top: &Path) -> Result<usize> {
    let (folder, items) = (top.with_file_name("osv"), items(top, "list")?);
    let purls = items.iter().filter_map(|it| it["lock"]["packages"].as_array()).flatten();
    let packages = BTreeSet::from_iter(purls.filter_map(|purl| {
        let (kind, name) = purl.as_str()?.strip_prefix("pkg:")?.split_once('/')?;
        let ecosystem = [("npm", "npm"), ("pypi", "PyPI")].iter().find(|it| it.0 == kind)?.1;
        Some((ecosystem, name.split('@').next()?.replace("%40", "@")))
    }));
    fs::create_dir_all(&folder)?;
    for (at, (ecosystem, name)) in packages.iter().enumerate() {
        let ranges = json!([{"type": "ECOSYSTEM", "events": [{"introduced": "0"}]}]);
        let affected =
            json!([{"package": {"ecosystem": ecosystem, "name": name}, "ranges": ranges}]);
        let record = json!({"id": format!("ACME-{at}"), "summary": "A flaw", "affected": affected, "database_specific": {"severity": "LOW"}});
        fs::write(folder.join(format!("{at}.json")), record.to_string())?;
    }
    let policy = "[policy]\nadvisory-sources = []\nadvisory-folder = \"../osv\"\n";
    let lock = top.join("trust.lock");
    fs::write(&lock, fs::read_to_string(&lock)?.replacen("[policy]\n", policy, 1))?;
    run(top, &["git", "trust", "sync"])?;
    Ok(fs::read_to_string(lock)?.matches("\n[advisory.").count())
}

pub fn files(top: &Path) -> Result<Vec<String>> {
    let listed = printed(top, &["git", "ls-files", "-z", ".claude"])?;
    Ok(listed.split_terminator('\0').map(str::to_owned).collect())
}

pub fn make_up_skills(folder: &Path, count: usize) -> Result<()> {
    for skill in 0..count {
        for file in 0..13 {
            let name = if file == 0 {
                "SKILL.md".to_owned()
            } else {
                format!("part-{}/note-{file}.md", file % 3)
            };
            let path = folder.join(format!("skill-{skill}/{name}"));
            fs::create_dir_all(path.with_file_name(""))?;
            let lines =
                (0..320).map(|line| format!("Line {line} of note {file}, skill {skill}.\n"));
            let install = format!("```sh\nnpm install tool-{}@1.0.0\n```\n", skill % 100);
            fs::write(path, String::from_iter(lines) + &install)?;
        }
    }
    Ok(())
}
