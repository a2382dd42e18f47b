//! `git trust scan`, on samples written for these tests.

mod behaviour;
mod capabilities;
mod composition;
mod entries;
mod files;
mod ingredients;
mod launchers;
mod ordinary;
mod overview;
mod paths;
mod plain;
mod untrusted;

use serde_json::Value;

use crate::sandbox::Repo;

/// A `SKILL.md` whose body starts on line 5.
fn skill_text(name: &str, description: &str, body: &str) -> String {
    format!("---\nname: {name}\ndescription: {description}\n---\n{body}\n")
}

#[track_caller]
fn items(folder: &Repo, arguments: &str) -> Vec<Value> {
    folder.trust(&format!("scan --json {arguments}")).exits(0).json()["items"]
        .as_array()
        .unwrap()
        .clone()
}

/// Scans a skill that has these files.
#[track_caller]
fn scan_files(files: &[(&str, &str)]) -> Value {
    let folder = Repo::folder();
    files.iter().for_each(|(path, text)| _ = folder.write(&format!("skill/{path}"), text));
    items(&folder, "skill").remove(0)
}

#[track_caller]
fn scan_body(body: &str) -> Value {
    scan_files(&[("SKILL.md", &skill_text("sample", "A sample.", body))])
}

/// The value, and for `true` its first evidence: `true SKILL.md:7`.
fn claim(item: &Value, capability: &str) -> String {
    let claim = &item["capabilities"][capability];
    match (claim["value"].as_str().unwrap(), &claim["evidence"][0]) {
        ("true", first) => format!("true {}:{}", first["file"].as_str().unwrap(), first["line"]),
        (value, _) => value.to_owned(),
    }
}

/// Each body, scanned as a skill, gives its claim.
#[track_caller]
fn assert_claims(capability: &str, cases: &[(&str, &str)]) {
    let said = cases.iter().map(|(body, _)| (*body, claim(&scan_body(body), capability)));
    let wrong =
        Vec::from_iter(said.zip(cases).filter(|((_, said), (_, expected))| said != expected));
    assert!(wrong.is_empty(), "{wrong:#?}");
}

fn column(list: &Value, key: &str) -> Vec<String> {
    let text = |row: &Value| row[key].as_str().map_or_else(|| row[key].to_string(), str::to_owned);
    list.as_array().unwrap().iter().map(text).collect()
}
