use serde_json::{Value as Json, json};

use super::*;

const SKILL: &str = ".agents/skills/my-pdf";

fn lock(mut entry: Json) -> String {
    entry["computedHash"] = hex_of("a.mdy\nSKILL.mdx\n").into();
    format!("{:#}", json!({"version": 1, "skills": {"My PDF!": entry}}))
}

fn from_github() -> Json {
    json!({"source": "acme/tools", "sourceType": "github", "ref": "v1", "skillPath": "s/pdf/SKILL.md"})
}

fn install(project: &Folder, path: &str) {
    project.write(&format!("{path}/SKILL.md"), "x\n").write(&format!("{path}/a.md"), "y\n");
}

fn installed(entry: Json) -> Folder {
    let project = Folder::new();
    install(project.write("skills-lock.json", with_bom_and_crlf(&lock(entry))), SKILL);
    project
}

#[test]
fn an_intact_skill_is_confirmed_with_its_origin() {
    let project = installed(from_github());
    project.write(&format!("{SKILL}/node_modules/x/index.js"), "not hashed");
    #[cfg(unix)]
    {
        let links = project.0.path().join(".claude/skills");
        fs::create_dir_all(&links).unwrap();
        std::os::unix::fs::symlink(format!("../../{SKILL}"), links.join("my-pdf")).unwrap();
    }
    let origin = Origin {
        tool: Tool::Skills,
        file: "skills-lock.json".to_owned(),
        place: git("https://github.com/acme/tools"),
        reference: Some("v1".to_owned()),
        commit: None,
        path: Some("s/pdf".to_owned()),
        tree: None,
        version: None,
        verdict: Verdict::Confirmed,
    };
    assert_eq!(
        project.read(),
        Origins { items: [(SKILL.to_owned(), origin)].into(), unused: vec![] }
    );
}

#[test]
fn another_hash_is_unconfirmed_and_keeps_the_origin() {
    let project = installed(from_github());
    let origin = &project.write(&format!("{SKILL}/a.md"), "z\n").read().items[SKILL];
    assert_eq!(origin.verdict, Verdict::Unconfirmed(Doubt::DiffersFromUpstream));
    assert_eq!(origin.place, git("https://github.com/acme/tools"));
}

#[test]
fn copies_share_the_origin_and_a_namesake_does_not() {
    let project = installed(from_github());
    install(&project, ".claude/skills/my-pdf");
    project.write(".cursor/skills/my-pdf/SKILL.md", "our own\n");
    assert_eq!(Vec::from_iter(project.read().items.into_keys()), [SKILL, ".claude/skills/my-pdf"]);
}

#[test]
fn each_type_of_source_gives_a_place_that_a_lock_can_hold() {
    for (kind, source, place) in [
        ("git", "https://me:s3cret@h.test/a.git?t=s3cret", git("https://h.test/a.git")),
        ("github", "git@github.com:acme/tools.git", git("git@github.com:acme/tools.git")),
        ("local", "vendor/skills", folder("./vendor/skills")),
        ("local", "../../up", folder("../../up")),
    ] {
        let project = installed(json!({"source": source, "sourceType": kind}));
        assert_eq!(project.read().items[SKILL].place, place);
    }
}

#[test]
fn a_lock_in_a_subfolder_speaks_for_its_own_skills() {
    let project = Folder::new();
    project.write("web/skills-lock.json", lock(json!({"source": "../up", "sourceType": "local"})));
    install(&project, "web/.claude/skills/my-pdf");
    install(&project, SKILL);
    let places = project.read().items.into_iter().map(|(id, origin)| (id, origin.place));
    assert_eq!(Vec::from_iter(places), [("web/.claude/skills/my-pdf".to_owned(), folder("./up"))]);
}

#[test]
fn an_entry_that_cannot_be_used_says_why() {
    for (changes, words) in [
        (json!({"source": "ext::sh -c x"}), "remote helper"),
        (json!({"sourceType": "gitlab"}), "not the URL"),
        (json!({"sourceType": "local", "source": "~/skills"}), "another machine"),
        (json!({"sourceType": "node_modules"}), "npm package"),
        (json!({"sourceType": "well-known"}), "neither git"),
        (json!({"ref": "--upload-pack=x"}), "its ref"),
        (json!({"skillPath": "../SKILL.md"}), "upstream path"),
        (json!({"source": [SECRET]}), "not text"),
    ] {
        let mut entry = from_github();
        entry.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        installed(entry).assert_unused(words);
    }
    Folder::new().write("skills-lock.json", lock(from_github())).assert_unused("not installed");
}

#[test]
fn a_lock_that_cannot_be_used_says_why() {
    for (bytes, words) in [
        (&b"<<<<<<< ours"[..], "not JSON"),
        (b"[]", "`version`"),
        (br#"{"version": 2, "skills": {}}"#, "`version`"),
        (br#"{"version": 1}"#, "`skills`"),
        (b"\xff\xfe{\0", "UTF-16"),
    ] {
        Folder::new().write("skills-lock.json", bytes).assert_unused(words);
    }
}
