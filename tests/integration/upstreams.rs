//! Upstreams that move a skill, link to it, repeat its name or keep a part of it outside.

use crate::sandbox::Repo;

const NOTES: &str = ".agents/skills/notes";
const NOTES_FILE: &str = ".agents/skills/notes/SKILL.md";

fn skill(name: &str, body: &str) -> String {
    format!("---\nname: {name}\ndescription: A sample.\n---\n{body}\n")
}

/// An empty project, and `../up` with the skill `notes` in `folder`.
fn world(folder: &str, body: &str) -> (Repo, Repo) {
    let repo = Repo::new();
    let upstream = repo.beside("up").initialised();
    upstream.write(&format!("{folder}/SKILL.md"), skill("notes", body)).commit();
    (repo, upstream)
}

/// `more` is further fields of the installer's entry.
fn import(repo: &Repo, body: &str, more: &str) {
    let entry = format!(r#"{{"source": "../up", "sourceType": "local"{more}}}"#);
    repo.write("skills-lock.json", format!(r#"{{"version": 1, "skills": {{"notes": {entry}}}}}"#));
    repo.write(NOTES_FILE, skill("notes", body)).adopt();
}

#[test]
fn the_address_of_a_page_gives_the_source_ref_and_path() {
    let (repo, upstream) = world("skills/notes", "One.");
    upstream.git("checkout -qb fix/wording");
    upstream.write("skills/notes/SKILL.md", skill("notes", "Two.")).commit();
    // Git takes it to the folder beside the project, so nothing connects to it.
    let url = "https://127.0.0.1/acme/up";
    repo.git(&format!("config --global url.file://{}.insteadOf {url}", upstream.top.display()));
    repo.adopt();
    for page in ["tree/fix/wording/skills/notes/", "blob/fix%2Fwording/skills/notes/SKILL.md#L2"] {
        repo.trust(&format!("add {url}/{page}")).exits(0);
        let recorded = ["source", "ref", "path"].map(|key| repo.field(NOTES, key));
        assert_eq!(recorded, [url, "fix/wording", "skills/notes"]);
        assert_eq!(repo.read(NOTES_FILE), skill("notes", "Two."));
        repo.trust(&format!("remove --force {NOTES}")).exits(0);
    }
    repo.trust(&format!("add {url}/tree/gone/skills/notes")).exits(2).says("--rev and --path");
    repo.trust(&format!("add {url}/tree/fix/wording --path skills/notes")).exits(2).says("already");
}

#[test]
fn a_skill_in_a_common_folder_arrives_under_its_own_name() {
    let (repo, upstream) = world("skill", "One.");
    upstream.write("other/SKILL.md", skill("memo", "")).write("src/SKILL.md", skill("../../x", ""));
    upstream.commit();
    repo.adopt().trust("add ../up --path skill").exits(0).lacks("calls itself");
    repo.trust("add ../up --path other").exits(0).says("skills/other calls itself memo");
    repo.trust("add ../up --path src").exits(0);
    assert_eq!(
        repo.items(),
        ["notes", "other", "src"].map(|it| format!(".agents/skills/{it} skill"))
    );
}

#[test]
fn a_missing_sibling_is_named_with_a_command_that_brings_it() {
    let (repo, upstream) = world("skills/notes", "Read ../_shared/style.md. Skip ../none.md.");
    upstream.write("skills/_shared/style.md", "Be brief.\n").commit();
    let command =
        "add ../up --rev HEAD --path skills/_shared/style.md --to .agents/skills/_shared/style.md";
    repo.adopt().trust("add ../up --path skills/notes").exits(0).says(command).lacks("none.md");
    repo.trust(command).exits(0);
    assert_eq!(repo.read(".agents/skills/_shared/style.md"), "Be brief.\n");
}

#[test]
fn a_link_in_the_source_is_followed_by_add_and_by_sync() {
    let (repo, upstream) = world("skills/notes", "One.");
    upstream.link(".claude/skills", "../skills").link("out", "../project").commit();
    repo.adopt().trust("add ../up --path out --to vendor/out").exits(1).says("link");
    repo.trust("add ../up --path .claude/skills/notes").exits(0);
    assert_eq!(repo.field(NOTES, "path"), "skills/notes");
    upstream.delete("skills/notes").write("lib/notes/SKILL.md", skill("notes", "Two."));
    upstream.link("skills/notes", "../lib/notes").commit();
    repo.commit().trust("sync --update").exits(0);
    assert_eq!(repo.read(NOTES_FILE), skill("notes", "Two."));
    assert_eq!(repo.field(NOTES, "path"), "lib/notes");
}

#[test]
fn a_skill_that_moved_or_gave_its_place_to_another_stays_as_it_is() {
    let (repo, upstream) = world("skills/notes", "One.");
    repo.adopt().trust("add ../up --path skills/notes").exits(0);
    upstream.git("mv skills lib");
    upstream.commit();
    repo.commit().trust("sync --update").says("is at lib/notes");
    upstream.write("skills/notes/SKILL.md", skill("deploy", "Other.")).commit();
    repo.trust("sync --update").says("`deploy`");
    assert_eq!(repo.read(NOTES_FILE), skill("notes", "One."));
}

#[test]
fn of_namesakes_only_the_installed_one_is_followed() {
    for (installed, path) in [("Published.", Some("skills/notes")), ("Older.", None)] {
        let (repo, upstream) = world("skills/notes", "Published.");
        upstream.write("internal/notes/SKILL.md", skill("notes", "Internal.")).commit();
        import(&repo, installed, "");
        let ran = repo.trust("sync --update").exits(0);
        assert_eq!(repo.read(NOTES_FILE), skill("notes", installed));
        match path {
            Some(path) => assert_eq!(repo.field(NOTES, "path"), path),
            None => _ = ran.says("internal/notes, skills/notes"),
        }
    }
}

#[test]
fn an_imported_skill_is_followed_to_a_new_path_only_by_its_files() {
    for (installed, path) in [("One.", "lib/notes"), ("Older.", "skills/notes")] {
        let (repo, _upstream) = world("lib/notes", "One.");
        import(&repo, installed, r#", "skillPath": "skills/notes/SKILL.md""#);
        repo.trust("sync --update").exits(0);
        assert_eq!(repo.read(NOTES_FILE), skill("notes", installed));
        assert_eq!(repo.field(NOTES, "path"), path);
    }
}

#[test]
fn an_apm_lock_with_no_version_is_read_as_the_first() {
    let (repo, _upstream) = world("skills/notes", "One.");
    let lock = format!("dependencies:\n- repo_url: acme/up\n  deployed_files: [{NOTES}]\n");
    repo.write("apm.lock.yaml", lock).write(NOTES_FILE, skill("notes", "One.")).adopt();
    assert_eq!(repo.field(NOTES, "source"), "https://github.com/acme/up");
}
