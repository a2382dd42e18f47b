//! Servers that launch packages.

use super::now;
use crate::gate::abilities::Abilities;
use crate::gate::frozen::{Launched, Launches, judge, lost_provenance};
use crate::gate::{Costly, Observation, Terms};
use crate::lock::{Lock, LockFile};
use crate::model::digest::{ContentHash, Form, ObjectId, Pin};
use crate::model::item::Kind;
use crate::scan::launch::Launch;
use crate::syntax::shell::Word;

/// `HASH` stands for any digest.
fn lock(tables: &str) -> Lock {
    let text = format!("version = 2\n{tables}").replace("HASH", &ContentHash::of(b"").to_string());
    LockFile::parse("lock", text.as_bytes()).unwrap().lock
}

fn table(version: &str, lines: &str) -> String {
    format!("[package.'pkg:npm/a@{version}']\nintegrity = 'HASH'\n{lines}\n")
}

/// `tree` is what the stored tree was made for, if `run` starts the command.
fn server(command: &str, tree: Option<&str>) -> Observation {
    let launch = Launch::of(&Vec::from_iter(command.split(' ').map(Word::literal))).unwrap();
    let specs = || launch.specs.iter().map(|it| &it.package);
    let abilities = Abilities {
        packages: specs().map(|it| it.purl.clone()).collect(),
        floating: specs().filter(|it| it.floating).map(|it| it.purl.clone()).collect(),
        ..Abilities::default()
    };
    let tree_roots = tree.map(|it| [it.to_owned()].into());
    let launches = vec![Launched { launch, is_enforced: tree.is_some(), tree_roots }];
    let object = ObjectId::null(gix::hash::Kind::Sha1);
    let pin = Pin { object, content: ContentHash::of(b""), form: Form::Plain };
    Observation {
        abilities: Costly::Known(Some(abilities)),
        launches: Costly::Known(Some(Launches { launches, ..Launches::default() })),
        ..Observation::of_pin("a", Kind::McpServer, pin)
    }
}

fn verdict(seen: &Observation, tables: &str) -> String {
    let findings = judge(seen, &Terms::of(&lock(tables)), now());
    String::from_iter(findings.iter().map(|it| format!("{} {}", it.severity, it.code)))
}

#[test]
fn require_frozen_wants_a_version_or_a_digest_and_never_passes_unasked() {
    let policy = "[policy]\nrequire-frozen = true";
    assert_eq!(verdict(&server("npx a", None), ""), "");
    assert_eq!(verdict(&server("npx a@1.0.0", None), policy), "");
    for command in ["npx a@^1", "uvx a", "docker run a:1.2.3"] {
        assert_eq!(verdict(&server(command, None), policy), "error not-frozen");
    }
    let unasked = Observation { launches: Costly::NotAsked, ..server("npx a@1.0.0", None) };
    assert_eq!(verdict(&unasked, policy), "error not-checked");
}

#[test]
fn min_age_counts_whole_days() {
    let seen = server("npx a@1.0.0", None);
    let published =
        |lines| verdict(&seen, &format!("[policy]\nmin-age = 7\n{}", table("1.0.0", lines)));
    assert_eq!(published("published = 2024-02-23"), "");
    assert_eq!(published("published = 2024-02-24"), "error package-too-new");
    assert_eq!(published(""), "warning not-frozen");
}

#[test]
fn an_enforced_launch_needs_the_tree_of_exactly_its_packages() {
    assert_eq!(verdict(&server("uvx a==1", Some("a==1")), ""), "");
    for command in ["uvx a[cli]==1", "uvx --with b==1 a==1", "uvx a", "uvx --index x a==1"] {
        assert_eq!(
            verdict(&server(command, Some("a==1")), ""),
            "error frozen-invalid",
            "{command}"
        );
    }
}

#[test]
fn a_version_must_come_from_where_every_earlier_one_did() {
    let from = |version, id| {
        table(version, &format!("repository = 'r'\nrepository-id = '{id}'\nprovenance = 'HASH'"))
    };
    let is_lost =
        |old: &str, new: &str| lost_provenance("pkg:npm/a@3.0.0", &lock(old), &lock(new)).is_some();
    assert!(!is_lost(&from("1.0.0", 1), &from("3.0.0", 1)));
    assert!(!is_lost(&table("1.0.0", ""), &from("3.0.0", 1)));
    assert!(is_lost(&from("1.0.0", 1), &from("3.0.0", 2)));
    assert!(is_lost(&from("1.0.0", 1), ""));
    assert!(is_lost(&(from("1.0.0", 1) + &from("2.0.0", 2)), &from("3.0.0", 2)));
}
