//! `add`, `install` and `remove`.

use crate::sandbox::{Repo, SKILL, SKILL_FILE};

#[test]
fn add_records_the_source_and_a_clone_verifies_offline() {
    let (repo, upstream) = Repo::vendored();
    let expected = [
        "../up".to_owned(),
        "HEAD".into(),
        upstream.git("rev-parse HEAD"),
        "skills/pdf".into(),
        upstream.git("rev-parse HEAD:skills/pdf"),
    ];
    assert_eq!(
        ["source", "ref", "commit", "path", "object"].map(|key| repo.field(SKILL, key)),
        expected
    );
    assert_eq!(repo.git(&format!("rev-parse HEAD:{SKILL}")), expected[4]);
    upstream.delete("");
    repo.cloned("clone", "").assert_everywhere("0");
}

#[test]
fn a_branch_a_tag_or_any_commit_can_be_named() {
    let (repo, upstream) = Repo::with_upstream();
    let first = upstream.git("rev-parse HEAD");
    upstream.sh("git branch old && git tag -am v1 v1").exits(0);
    upstream.write("skills/pdf/SKILL.md", "pdf 2\n").commit();
    for (at, rev) in ["old", "v1", "refs/tags/v1", &first, &first[..8]].iter().enumerate() {
        repo.trust(&format!(
            "add file://{} --path skills/pdf/ --rev {rev} --to vendor/{at}",
            upstream.top.display()
        ))
        .exits(0);
        assert_eq!(
            [
                repo.read(&format!("vendor/{at}/SKILL.md")),
                repo.field(&format!("vendor/{at}"), "commit")
            ],
            ["pdf 1\n", &first]
        );
    }
    repo.trust("sync --check").exits(0);
    repo.trust("add ../up --path skills/pdf --rev nonesuch")
        .exits(2)
        .says("no branch, tag or commit");
    repo.trust("add ../up --path nonesuch").exits(2).says("has no nonesuch");
    repo.trust("add ../up").exits(2).says("skills/docx, skills/pdf");
    repo.trust("add ../nonesuch").exits(3);
}

#[test]
fn sources_are_reached_through_the_user_s_git() {
    let (repo, upstream) = Repo::with_upstream();
    repo.git(&format!(
        "config url.{}.insteadOf https://github.com/acme/skills",
        upstream.top.display()
    ));
    repo.trust("add acme/skills --path skills/pdf").exits(0);
    repo.at("src/deep").trust("add ../../../up --path skills/docx").exits(0);
    assert_eq!(
        [repo.field("pdf", "source"), repo.field("docx", "source")],
        ["acme/skills", "../up"]
    );
    repo.at("src").trust("sync --check").exits(0);
}

#[test]
fn an_upstream_may_use_another_kind_of_object_id() {
    let (repo, _) = Repo::with_upstream();
    let upstream = repo.beside("pdf.git");
    upstream.git("init -q --object-format=sha256");
    upstream.write("SKILL.md", "x").commit();
    repo.trust("add ../pdf.git").exits(0);
    repo.delete(SKILL).trust("install").exits(0);
    repo.assert_everywhere("0");
}

#[test]
fn the_destination_follows_the_agent_folders() {
    for (present, expected) in [
        ("README", ".agents/skills"),
        (".cursor/mcp.json", ".cursor/skills"),
        (".codex/config.toml", ".agents/skills"),
        (".github/skills/a/SKILL.md", ".github/skills"),
    ] {
        let (repo, _) = Repo::with_upstream();
        repo.delete(".claude").write(present, "").trust("add ../up --path skills/pdf").exits(0);
        assert!(repo.has(&format!("{expected}/pdf/SKILL.md")), "{present}");
    }
    let (repo, upstream) = Repo::with_upstream();
    upstream.write("commands/ship.md", "x").commit();
    repo.write("shared/README", "x").link(".claude/skills", "../shared").trust("pin .").exits(0);
    repo.trust("add ../up --path skills/pdf").exits(0);
    repo.trust("add ../up --path commands/ship.md").exits(0);
    assert_eq!(
        repo.items(),
        [".claude/commands/ship.md command", ".claude/skills alias", "shared/pdf skill"]
    );
    repo.assert_everywhere("0");
}

#[test]
fn an_occupied_destination_is_refused() {
    let (repo, _) = Repo::vendored();
    let lock = repo.write("mine/notes", "mine").lock();
    for to in
        ["mine", "mine/notes", "mine/notes/x", SKILL, ".claude/skills/pdf/inner", ".claude", "."]
    {
        repo.trust(&format!("add ../up --path skills/docx --to {to}")).exits(2);
    }
    assert_eq!((repo.lock(), repo.git("status --porcelain")), (lock, "?? mine/".into()));
}

#[test]
fn install_restores_the_old_bytes_after_the_upstream_moved_on() {
    let (repo, upstream) = Repo::with_upstream();
    repo.write(".gitignore", ".claude/skills/\n").trust("add ../up --path skills/pdf").exits(0);
    let clone = repo.commit().cloned("clone", "");
    upstream.write("skills/pdf/SKILL.md", "pdf 2\n").commit();
    assert_eq!(clone.verdict(""), "1 item-missing");
    clone.trust("sync").exits(1);
    clone.trust("install").exits(0);
    assert_eq!(
        [clone.read(SKILL_FILE), clone.lock(), clone.verdict("")],
        ["pdf 1\n".into(), repo.lock(), "0".into()]
    );
    upstream.delete("");
    clone.delete(SKILL).trust("install").exits(3);
}

#[test]
fn install_discards_edits_only_when_forced_and_keeps_ignored_files() {
    let (repo, upstream) = Repo::vendored();
    upstream.delete("");
    repo.write(".gitignore", ".env\n")
        .write(&format!("{SKILL}/.env"), "mine")
        .write(SKILL_FILE, "edited");
    repo.trust("install").exits(1).says("--force");
    assert_eq!(repo.read(SKILL_FILE), "edited");
    repo.trust("install --force").exits(0);
    assert_eq!([repo.read(SKILL_FILE), repo.read(&format!("{SKILL}/.env"))], ["pdf 1\n", "mine"]);
}

#[test]
fn bytes_that_git_would_convert_or_ignore_survive_a_commit() {
    let (repo, upstream) = Repo::with_upstream();
    upstream.write("skills/pdf/dos.txt", "a\r\n").write("skills/docx/build/x.js", "x").commit();
    repo.write(".gitattributes", "* text=auto").write(".gitignore", "build/\n");
    repo.trust("add ../up --path skills/pdf --to '.claude/skills/p [d] f'").exits(0);
    repo.sh(&repo.trust("add ../up --path skills/docx").exits(0).remedies("stage")[0]).exits(0);
    repo.assert_everywhere("0");
    repo.cloned("clone", "-c core.autocrlf=true").assert_everywhere("0");
}

#[test]
fn remove_takes_the_files_the_entry_and_links_to_them() {
    let (repo, _) = Repo::vendored();
    repo.link(".agents/skills/pdf", "../../.claude/skills/pdf").trust("pin .").exits(0);
    repo.append(SKILL_FILE, "mine").trust(&format!("remove {SKILL}")).exits(10).says("local edits");
    assert!(repo.has(".agents/skills/pdf"));
    repo.trust(&format!("remove --force {SKILL}")).exits(0);
    assert!(!repo.has(SKILL) && !repo.has(".agents/skills/pdf"));
    assert_eq!(repo.items(), [".claude/skills/docx skill"]);
    repo.write(".claude/rules/a.md", "only copy").trust("pin .").exits(0);
    repo.trust("remove .claude/rules/a.md").exits(10).says("no commit and no source");
}

#[test]
fn ignored_files_are_not_lost_when_the_rest_of_an_item_is_gone() {
    let (repo, upstream) = Repo::with_upstream();
    let (ours, theirs) = (".claude/skills/pdf/a.local", ".claude/skills/docx/b.local");
    upstream.write("skills/docx/b.local", "theirs").commit();
    repo.write(".gitignore", "*.local\n")
        .write(ours, "mine")
        .trust("add ../up --path skills/pdf")
        .exits(0);
    repo.trust("add ../up --path skills/docx").exits(0);
    assert_eq!(repo.read(ours), "mine");
    repo.write(theirs, "edited").delete(".claude/skills/docx/SKILL.md").trust("install").exits(10);
    assert_eq!(repo.read(theirs), "edited");
}

#[test]
fn install_names_a_fault_that_is_no_edit_and_that_it_cannot_cure() {
    let repo = Repo::pinned();
    repo.write(".gitattributes", "* ident\n");
    repo.trust("install").exits(1).says("`ident`").lacks("--force").lacks("with git");
    repo.trust(&format!("install --force {SKILL}")).exits(1).says("`ident`");
}

#[test]
fn where_the_disk_has_no_modes_the_remedy_sets_them_in_the_index() {
    let (repo, upstream) = Repo::with_upstream();
    repo.git("config core.fileMode false");
    for command in ["add ../up --path skills/pdf", "sync --update"] {
        repo.sh(&repo.trust(command).exits(1).remedies("restore")[0]).exits(0);
        repo.assert_everywhere("0");
        upstream.write("skills/pdf/b.sh", "true\n").chmod("skills/pdf/b.sh", 0o755).commit();
    }
}

#[test]
fn a_relative_source_is_found_from_a_linked_work_tree() {
    let (repo, _) = Repo::vendored();
    repo.git("worktree add -q ../trees/topic");
    repo.beside("trees/topic").trust("sync --check").exits(0);
}
