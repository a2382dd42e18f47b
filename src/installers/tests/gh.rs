use super::*;

const SKILL: &str = ".claude/skills/pdf";

/// `keys` stand apart by semicolons.
fn installed(keys: &str) -> Folder {
    let keys = keys.replace("; ", "\n    ");
    let text = format!("---\ndescription: Forms.\nmetadata:\n    {keys}\nname: pdf\n---\nBody\n");
    let project = Folder::new();
    project.write(&format!("{SKILL}/SKILL.md"), with_bom_and_crlf(&text));
    project
}

#[test]
fn frontmatter_gives_an_origin_that_only_upstream_can_confirm() {
    let keys = format!(
        "github-path: skills/pdf; github-ref: refs/tags/v1; github-repo: https://github.com/a/b; \
         github-tree-sha: {COMMIT}; local-path: /old; version: 2.10"
    );
    let origin = Origin {
        tool: Tool::GhSkill,
        file: format!("{SKILL}/SKILL.md"),
        place: git("https://github.com/a/b"),
        reference: Some("refs/tags/v1".to_owned()),
        commit: None,
        path: Some("skills/pdf".to_owned()),
        tree: crate::model::digest::parse_object(COMMIT),
        version: Some("2.10".to_owned()),
        verdict: Verdict::Unconfirmed(Doubt::Rewritten),
    };
    assert_eq!(installed(&keys).read().items[SKILL], origin);
}

#[test]
fn pinned_early_and_local_installs_are_read() {
    let origin = |keys: &str| installed(keys).read().items[SKILL].clone();
    let early = origin(&format!("github-owner: a; github-repo: b; github-ref: {COMMIT}"));
    assert_eq!(early.place, git("https://github.com/a/b"));
    assert_eq!(early.commit.unwrap().to_string(), COMMIT);
    let local = origin("local-path: ../pdf");
    assert_eq!(
        (local.place, local.verdict),
        (folder("../pdf"), Verdict::Unconfirmed(Doubt::NoHash))
    );
}

#[test]
fn only_skills_with_its_keys_are_complained_about() {
    assert_eq!(installed("broken: [").read(), Origins::default());
    assert_eq!(installed("note: see github-repo").read(), Origins::default());
    installed("github-repo: [https://s3cret@h.test").assert_unused("YAML");
    installed("github-repo: -x").assert_unused("dash");
}
