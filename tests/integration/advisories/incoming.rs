//! Advisories are asked for before new files are written.

use super::{ID, World, record};
use crate::advisory_services::Osv;
use crate::sandbox::{Repo, SKILL, SKILL_FILE};

const ADD: &str = "add ../up --path skills/pdf";
const DOCX: &str = ".claude/skills/docx/SKILL.md";

fn launching(version: &str) -> String {
    format!("Run `npx -y db-mcp@{version}`.\n")
}

/// Both skills are vendored and have an update. That of `pdf` brings an affected package.
fn before_update(label: &str) -> World {
    let (repo, upstream) = Repo::vendored();
    upstream.write("skills/pdf/SKILL.md", launching("1.1.0"));
    upstream.write("skills/docx/SKILL.md", "docx 2\n").commit();
    World { repo, osv: Osv::start(&[record(label)]) }
}

/// Runs with an OSV that has no such address.
fn without_osv(world: &World, arguments: &str) -> crate::sandbox::Ran {
    world.trust_with(&format!("GIT_TRUST_OSV_URL={}/nonesuch", world.osv.url), arguments)
}

#[test]
fn an_update_that_an_advisory_forbids_is_not_taken_until_it_is_overridden() {
    let world = before_update("CRITICAL");
    let repo = &world.repo;
    world.trust("sync --check").says(ID).lacks("db-mcp@1.1.0\"]");
    world.trust("sync --update").exits(1).says(ID);
    assert_eq!(
        [repo.read(SKILL_FILE), repo.read(DOCX), repo.verdict("")],
        ["pdf 1\n", "docx 2\n", "0"]
    );
    world.trust(&format!("advisories override {ID} --reason ours --expires 2999-01-01")).exits(0);
    world.trust("sync --update").exits(0);
    assert_eq!(repo.read(SKILL_FILE), launching("1.1.0"));
}

#[test]
fn a_terminal_is_not_offered_such_an_update() {
    let world = before_update("CRITICAL");
    let sync = format!("GIT_TRUST_OSV_URL={} exec git trust sync", world.osv.url);
    world.repo.sh_in_terminal(&sync, "y\ny\n").says(ID);
    assert_eq!([world.repo.read(SKILL_FILE), world.repo.read(DOCX)], ["pdf 1\n", "docx 2\n"]);
}

#[test]
fn an_advisory_that_only_warns_is_recorded_with_the_update() {
    let world = before_update("HIGH");
    world.trust("sync --update").exits(0).says(ID);
    assert_eq!(world.repo.read(SKILL_FILE), launching("1.1.0"));
    assert!(world.repo.lock().contains(ID));
}

#[test]
fn an_update_with_a_new_package_waits_for_a_source_that_is_down() {
    let world = before_update("LOW");
    without_osv(&world, "sync --update").exits(3).says("stays as it is");
    assert_eq!([world.repo.read(SKILL_FILE), world.repo.read(DOCX)], ["pdf 1\n", "docx 2\n"]);
    world.trust("sync --update").exits(0);
    assert_eq!(world.repo.read(SKILL_FILE), launching("1.1.0"));
}

#[test]
fn an_advisory_for_the_item_s_own_next_version_stops_the_update() {
    let world = before_update("LOW");
    let malware = r#"{"id": "MAL-2026-1", "affected": [{"package": {"ecosystem": "git-trust", "name": "docx"}, "versions": ["2.0.0"]}]}"#;
    let upstream = world.repo.beside("up");
    upstream.write("skills/docx/SKILL.md", "---\nname: docx\nversion: 2.0.0\n---\nx\n").commit();
    world.policy("advisory-folder = \"../osv\"").trust("sync --update").exits(3);
    world.repo.write("../osv/a.json", malware);
    world.trust("sync --update").exits(1).says("MAL-2026-1");
    assert_eq!(world.repo.read(DOCX), "docx 1\n");
}

#[test]
fn add_refuses_what_an_advisory_forbids_and_needs_no_service() {
    let world = before_update("CRITICAL");
    world.trust("remove pdf").exits(0);
    let lock = world.repo.lock();
    world.trust(ADD).exits(1).says(ID);
    assert!(!world.repo.has(SKILL) && world.repo.lock() == lock);
    without_osv(&world, ADD).exits(0).says("remote-failed");

    world.trust("remove pdf").exits(0);
    world.repo.in_format_1();
    world.trust(ADD).exits(0).says(ID);
    assert!(world.repo.has(SKILL_FILE));
}

#[test]
fn the_packages_of_own_content_are_asked_about_and_stay_on_record() {
    let world = World { repo: Repo::new(), osv: Osv::start(&[record("CRITICAL")]) };
    let repo = &world.repo;
    repo.adopt().set_policy(r#"own = [".claude/skills/*"]"#);
    repo.skill(".claude/skills/ours", &launching("1.1.0"));
    world.trust("verify --fresh").exits(1).says(ID);
    assert_eq!(repo.verdict(""), "0");
    world.trust("sync").exits(1).says(ID);
    world.trust("sync").exits(1).lacks("dropped");
    assert_eq!(repo.verdict(""), "1 vulnerable");
    repo.skill(".claude/skills/ours", "Launch nothing.");
    world.trust("sync").exits(0).says("dropped");
}
