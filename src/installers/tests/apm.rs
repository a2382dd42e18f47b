use super::*;

const SKILL: &str = ".claude/skills/lint";
const RULE: &str = ".claude/rules/style.md";
const FROM_GITHUB: &str = "repo_url: acme/tools";

/// `source` is the dependency's first keys, apart by semicolons.
fn lock(source: &str) -> String {
    let (source, skill, rule) = (source.replace("; ", "\n  "), hex_of("lint\n"), hex_of("brief\n"));
    format!(
        "lockfile_version: '1'
dependencies:
- {source}
  resolved_commit: {COMMIT}
  resolved_ref: 1.10
  version: 1.10
  virtual_path: kit
  package_type: apm_package
  deployed_files: [{RULE}, {SKILL}/, 'mcp://db']
  deployed_file_hashes:
    {RULE}: {rule}
    {SKILL}/SKILL.md: sha256:{skill}
"
    )
}

fn installed(lock: &str) -> Folder {
    let project = Folder::new();
    project.write(&format!("{SKILL}/SKILL.md"), "lint\r\n").write(RULE, "brief\n");
    project.write("apm.lock.yaml", with_bom_and_crlf(lock));
    project
}

#[test]
fn deployed_items_are_confirmed_with_their_origin() {
    let project = installed(&lock(FROM_GITHUB));
    project.write(".claude/rules/own.md", "ours\n").write(&format!("{SKILL}/.DS_Store"), "x");
    let skill = Origin {
        tool: Tool::Apm,
        file: "apm.lock.yaml".to_owned(),
        place: git("https://github.com/acme/tools"),
        reference: Some("1.10".to_owned()),
        commit: crate::model::digest::parse_object(COMMIT),
        path: Some("kit/.apm/skills/lint".to_owned()),
        tree: None,
        version: Some("1.10".to_owned()),
        verdict: Verdict::Confirmed,
    };
    let rule = Origin { path: None, ..skill.clone() };
    let items = [(SKILL.to_owned(), skill), (RULE.to_owned(), rule)].into();
    assert_eq!(project.read(), Origins { items, unused: vec![] });
}

#[test]
fn a_changed_added_or_missing_file_is_named() {
    let (main, extra) = (format!("{SKILL}/SKILL.md"), format!("{SKILL}/run.sh"));
    let doubts = |project: &Folder, doubt| {
        let items = project.read().items;
        assert_eq!(items[SKILL].verdict, Verdict::Unconfirmed(doubt));
        assert_eq!(items[RULE].verdict, Verdict::Confirmed);
    };
    let plain = lock(FROM_GITHUB);
    doubts(installed(&plain).write(&main, "lint\r"), Doubt::FileDiffers(main.clone()));
    doubts(installed(&plain).write(&extra, "true\n"), Doubt::FileUnlisted(extra.clone()));
    let longer = format!("{plain}    {extra}: {}\n", hex_of("true\n"));
    doubts(&installed(&longer), Doubt::FileMissing(extra));
}

#[test]
fn each_type_of_source_gives_a_place_that_a_lock_can_hold() {
    for (source, place) in [
        ("repo_url: a/b/c; host: h.test; port: 8443", git("https://h.test:8443/a/b/c")),
        ("repo_url: o/p q/r; host: dev.azure.com", git("https://dev.azure.com/o/p%20q/_git/r")),
        ("repo_url: a/b; host: h.test; registry_prefix: x/y", git("https://h.test/x/y/a/b")),
        ("repo_url: _local/kit; source: local; local_path: ../kit", folder("../kit")),
    ] {
        assert_eq!(installed(&lock(source)).read().items[SKILL].place, place);
    }
}

#[test]
fn an_old_lock_has_another_name_and_no_hashes() {
    let lock = "lockfile_version: 1\ndependencies:\n- repo_url: a/b\n  deployed_skills: [lint]\n";
    let project = Folder::new();
    project.write(&format!("{SKILL}/SKILL.md"), "lint\n").write("apm.lock", lock);
    let origin = &project.read().items[SKILL];
    assert_eq!(origin.file, "apm.lock");
    assert_eq!(origin.verdict, Verdict::Unconfirmed(Doubt::NoHash));
}

#[test]
fn of_two_claims_to_one_item_the_confirmed_one_stands() {
    let stale = r#"{"version": 1, "skills": {"lint": {"source": "a/b", "sourceType": "github"}}}"#;
    let origins = installed(&lock(FROM_GITHUB)).write("skills-lock.json", stale).read();
    assert_eq!(origins.items[SKILL].tool, Tool::Apm);
    assert!(matches!(&origins.unused[..], [only] if only.tool == Tool::Skills));
}

#[test]
fn what_cannot_be_used_says_why() {
    for (lock, words) in [
        (lock("repo_url: a/b; source: registry"), "neither git"),
        (lock("repo_url: 'me:s3cret@h.test/b'"), "cannot be a URL"),
        (lock("repo_url: a/b; host: 'me:s3cret@h.test'"), "cannot be a URL"),
        (lock("repo_url: a/b; port: 99999"), "cannot be a URL"),
        (lock("source: local"), "`local_path`"),
        (lock(FROM_GITHUB).replace(": kit", ": ../kit"), "upstream path"),
        (lock(FROM_GITHUB).replace(".claude", "../.claude"), "none of its files"),
        (lock(FROM_GITHUB).replace("'1'", "'4'"), "`lockfile_version`"),
        (lock("repo_url: a/b; is_insecure: s3cret"), "at line 4"),
        ("lockfile_version: '1'\nmcp_servers: [db]\n".to_owned(), "MCP server"),
        ("a: [".to_owned(), "YAML"),
    ] {
        installed(&lock).assert_unused(words);
    }
}
