//! Origins from the records of other installers.

use crate::sandbox::{Ran, Repo, SKILL, SKILL_FILE};

/// Git takes it to the folder beside the project, so nothing connects to it.
const URL: &str = "https://127.0.0.1/acme/up.git";

fn skill(name: &str) -> String {
    format!("---\nname: {name}\ndescription: A sample.\n---\nRead the form.\n")
}

/// An empty project, and its upstream at [`URL`].
fn world() -> (Repo, Repo) {
    let repo = Repo::new();
    let upstream = repo.beside("up.git").initialised();
    upstream.write("skills/pdf/SKILL.md", skill("pdf"));
    // Names on which a locale's order and the order of bytes differ.
    for name in ["a.md", "B.md", "_x", "a-b", "a_b", "Ref/z", "ref.md", "é.md", "10", "9"] {
        upstream.write(&format!("skills/pdf/{name}"), name);
    }
    upstream.commit();
    let folder = repo.top.with_file_name("");
    repo.git(&format!(
        "config --global url.file://{}.insteadOf https://127.0.0.1/acme/",
        folder.display()
    ));
    (repo, upstream)
}

fn install(repo: &Repo, line: &str) -> Ran {
    repo.sh(&format!("DISABLE_TELEMETRY=1 DO_NOT_TRACK=1 APM_E2E_TESTS=1 {line}")).exits(0)
}

/// The item at `id` takes its upstream's next version.
fn assert_follows(repo: &Repo, upstream: &Repo, id: &str) {
    repo.commit().trust("sync").exits(0);
    upstream.append("skills/pdf/SKILL.md", "More.\n").commit();
    repo.commit().trust("sync --update").exits(0);
    assert!(repo.read(&format!("{id}/SKILL.md")).ends_with("More.\n"));
    assert_eq!(repo.field(id, "commit"), upstream.git("rev-parse HEAD"));
    repo.assert_everywhere("0");
}

#[test]
#[ignore = "needs skills, from npm"]
fn a_lock_of_the_real_skills_gives_origins() {
    let (repo, upstream) = world();
    repo.write("../plain/notes/SKILL.md", skill("notes"));
    install(&repo, &format!("skills add {URL} --skill pdf --agent claude-code codex --yes"));
    install(&repo, "skills add ../plain --skill notes --agent claude-code codex --yes");
    repo.trust("init").exits(0).says("hash confirmed").lacks("unconfirmed");
    assert_eq!(repo.field(".agents/skills/pdf", "source"), URL);
    assert_eq!(repo.field(".agents/skills/notes", "source"), "../plain");
    assert_follows(&repo, &upstream, ".agents/skills/pdf");
}

#[test]
#[ignore = "needs apm-cli, from PyPI"]
fn a_lock_of_the_real_apm_gives_origins() {
    let (repo, upstream) = world();
    repo.write("../solo/SKILL.md", skill("solo"));
    let wanted = format!("    - ../solo\n    - git: {URL}\n      ref: main\n");
    repo.write("apm.yml", format!("name: app\nversion: 1.0.0\ndependencies:\n  apm:\n{wanted}"));
    install(&repo, "apm install --target claude --no-policy");
    repo.trust("init").exits(0).says("hash confirmed").lacks("unconfirmed");
    assert_eq!(repo.field(SKILL, "commit"), upstream.git("rev-parse HEAD"));
    assert_eq!(repo.field(".claude/skills/solo", "source"), "../solo");
    assert_follows(&repo, &upstream, SKILL);
}

#[test]
fn a_hash_that_cannot_be_recomputed_is_unconfirmed_and_the_origin_still_counts() {
    let (repo, upstream) = world();
    repo.sh("mkdir -p .claude/skills && cp -R ../up.git/skills/pdf .claude/skills").exits(0);
    repo.adopt();
    let entry =
        serde_json::json!({"source": URL, "sourceType": "git", "computedHash": "0".repeat(64)});
    let json = serde_json::json!({"version": 1, "skills": {"pdf": entry}});
    repo.write("skills-lock.json", json.to_string());
    repo.trust("import").exits(0).says("unconfirmed").lacks("tamper");
    repo.trust("import skills-lock.json").exits(0).says("No new origin");
    assert_follows(&repo, &upstream, SKILL);
}

#[test]
fn gh_skill_s_own_edit_is_no_update() {
    let (repo, upstream) = world();
    let tree = upstream.git("rev-parse HEAD:skills/pdf");
    let metadata = format!(
        "metadata:\n  github-repo: https://127.0.0.1/acme/up\n  github-ref: refs/heads/main\n  github-path: skills/pdf\n  github-tree-sha: {tree}\nname:"
    );
    repo.write(SKILL_FILE, skill("pdf").replacen("name:", &metadata, 1)).adopt();
    assert_eq!(repo.field(SKILL, "installer"), "gh skill");
    repo.trust("sync --check").exits(0);
    assert_follows(&repo, &upstream, SKILL);
}

#[test]
fn another_installer_s_broken_lock_does_not_stop_init() {
    let repo = Repo::new();
    repo.write(SKILL_FILE, skill("pdf")).write("skills-lock.json", "{").write("apm.lock.yaml", "[");
    repo.trust("init").exits(0).says("skills-lock.json").says("apm.lock.yaml");
    repo.assert_everywhere("0");
}
