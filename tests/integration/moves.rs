//! A vendored item under a new name.

use crate::sandbox::{Ran, Repo, SKILL};

const NEW: &str = ".claude/skills/forms";
const SHARED: &str = ".agents/skills/pdf";

#[test]
fn an_item_that_is_renamed_keeps_its_source() {
    let ways: [fn(&Repo) -> Ran; 3] = [
        |repo| repo.sh(&repo.trust("sync").exits(1).remedies("follow")[0]),
        |repo| repo.trust("pin ."),
        |repo| repo.in_terminal("sync", "y\n"),
    ];
    for accept in ways {
        let (repo, upstream) = Repo::vendored();
        repo.git(&format!("mv {SKILL} {NEW}"));
        accept(&repo).exits(0).says("with its source").lacks("forgot");
        assert_eq!(repo.verdict("--base HEAD"), "0");
        upstream.write("skills/pdf/SKILL.md", "pdf 2\n").commit();
        repo.trust("sync --update").exits(0);
        assert_eq!(repo.read(&format!("{NEW}/SKILL.md")), "pdf 2\n");
    }
}

#[test]
fn its_level_limits_and_advisories_go_with_it() {
    let (repo, _) = Repo::vendored();
    repo.trust("pin pdf --version 1.2.0 --allowed-range '^1.2'").exits(0);
    let policy = "\"allow-remember\"\nadvisory-folder = \"../osv\"";
    repo.replace("trust.lock", "\"prompt\"", policy).git(&format!("mv {SKILL} {NEW}"));
    repo.trust("check forms").exits(0);
    assert_eq!(["level", "allowed-range"].map(|key| repo.field(NEW, key)), ["pinned", "^1.2"]);

    let package = r#"{"ecosystem": "git-trust", "name": "forms"}"#;
    let record = format!(r#"{{"id": "MAL-1", "affected": [{{"package": {package}}}]}}"#);
    repo.write("../osv/a.json", record).trust("sync").exits(1);
    repo.git(&format!("mv {NEW} {SKILL}"));
    repo.trust("pin .").says("moved");
    repo.trust("verify").exits(1).says("MAL-1");
}

#[test]
fn copies_of_the_same_bytes_keep_their_own_entries() {
    let (repo, upstream) = Repo::vendored();
    upstream.git("tag v1");
    repo.trust(&format!("add ../up --path skills/pdf --rev v1 --to {SHARED}")).exits(0);
    repo.sh(&format!("mv {SKILL} {NEW} && mv {SHARED} {SHARED}2 && git trust pin .")).exits(0);
    assert_eq!([NEW, &format!("{SHARED}2")].map(|id| repo.field(id, "ref")), ["HEAD", "v1"]);
    assert_eq!(repo.verdict(""), "0");
}

#[test]
fn a_link_may_take_its_place() {
    let (repo, _) = Repo::vendored();
    repo.sh(&format!("mkdir -p .agents/skills && mv {SKILL} {SHARED}")).exits(0);
    repo.link(SKILL, &format!("../../{SHARED}"))
        .trust(&format!("pin {SKILL}"))
        .exits(0)
        .says("moved");
    assert_eq!([repo.field(SKILL, "kind"), repo.field(SHARED, "source")], ["alias", "../up"]);
    repo.trust("sync --check").exits(0);
}

#[test]
fn it_sheds_no_signer_and_no_overlay_in_silence() {
    let (repo, upstream) = Repo::with_upstream();
    upstream.trust("key generate ../acme").exits(0);
    upstream.sign("skills/pdf", "acme").exits(0);
    upstream.commit();
    let allow = |paths: &str| repo.trust(&format!("key add acme ../acme.pub --paths '{paths}'"));
    allow(SKILL).exits(0);
    repo.trust("add ../up --path skills/pdf").exits(0);
    repo.write(".trust/overlays/pdf/TRUST.md", format!("---\nitem: {SKILL}\n---\n"));
    repo.sh(&format!("mv {SKILL} {NEW}")).exits(0);
    for command in ["sync", "pin ."] {
        repo.trust(command).exits(1).says("outside the paths of the key acme");
    }
    allow(".claude/skills/**");
    repo.trust("pin .").exits(0).says("an overlay still names");
    assert_eq!(repo.field(NEW, "signer"), "acme");
}

#[test]
fn an_ignored_or_own_name_is_a_new_name_too() {
    for is_ignored in [true, false] {
        let (repo, _) = Repo::with_upstream();
        match is_ignored {
            true => repo.write(".gitignore", ".claude/skills/\n"),
            false => repo.replace("trust.lock", "own = []", &format!("own = [\"{NEW}\"]")),
        };
        repo.trust("add ../up --path skills/pdf").exits(0);
        repo.sh(&format!("mv {SKILL} {NEW} && git trust pin {NEW}")).exits(0);
        assert_eq!([repo.field(NEW, "source"), repo.verdict("")], ["../up", "0"]);
    }
}
