//! Every kind of change is caught, with a warm cache as with none.

use std::fs::File;

use crate::sandbox::{Repo, SKILL, SKILL_FILE};

type Edit = fn(&Repo) -> &Repo;

const EDITS: &[(Edit, &str)] = &[
    (|repo| repo.replace(SKILL_FILE, "Read", "Send"), "changed .claude/skills/pdf/SKILL.md"),
    (|repo| repo.write(".claude/skills/pdf/new.sh", "x"), "added   .claude/skills/pdf/new.sh"),
    (|repo| repo.delete(".claude/skills/pdf/bin"), "removed .claude/skills/pdf/bin/fill.py"),
    (
        |repo| repo.chmod(SKILL_FILE, 0o755),
        "mode    .claude/skills/pdf/SKILL.md (100644 -> 100755)",
    ),
    (
        |repo| repo.link(".claude/skills/pdf/bin/fill.py", "../SKILL.md"),
        "fill.py (100644 -> 120000)",
    ),
    (|repo| repo.replace(SKILL_FILE, "\n", "\r"), r"+# PDF\rRead"),
    (
        |repo| repo.write(".claude/skills/pdf/moat-attestation.json", "{}"),
        "added   .claude/skills/pdf/moat-att",
    ),
    (
        |repo| repo.write(".claude/skills/pdf/.svn/run.sh", "x"),
        "added   .claude/skills/pdf/.svn/run.sh",
    ),
    (|repo| repo.replace(".mcp.json", "--ro", "--rw"), "+    \"--rw\""),
    (
        |repo| repo.replace(".mcp.json", "s3cret-value", "s3cret-value2"),
        "+    \"TOKEN\": <hidden 2>",
    ),
];

#[test]
fn each_edit_is_named_and_fails_in_every_mode() {
    for (edit, named) in EDITS {
        let repo = Repo::pinned();
        edit(repo.warm()).trust("verify").exits(1).says(named).says("failed: content-changed");
        repo.assert_everywhere("1 content-changed");
    }
}

#[test]
fn the_offered_commands_accept_or_restore_each_edit() {
    for (edit, _) in EDITS {
        for (purpose, mode) in
            [("accept", ""), ("restore", ""), ("accept", "--staged"), ("restore", "--staged")]
        {
            let repo = Repo::pinned();
            let (lock, below) = (repo.lock(), repo.at(".claude"));
            edit(&repo);
            if mode == "--staged" {
                repo.git("add -A");
            }
            below.sh(&below.trust(&format!("verify {mode}")).remedies(purpose)[0]).exits(0);
            assert_eq!(repo.verdict(mode), "0");
            assert_eq!(repo.lock() == lock, purpose == "restore");
        }
    }
}

#[test]
fn a_new_sibling_and_a_deleted_item_are_caught() {
    let repo = Repo::pinned();
    repo.warm().write(".claude/skills/new/SKILL.md", "x").assert_everywhere("10 unknown-item");
    repo.delete(SKILL).assert_everywhere("1 item-missing unknown-item");
}

#[test]
fn a_change_that_is_only_staged_fails_only_there() {
    let repo = Repo::pinned();
    let original = repo.warm().read(SKILL_FILE);
    repo.write(SKILL_FILE, "evil").git("add -A");
    repo.write(SKILL_FILE, original);
    assert!(
        repo.trust("verify --staged")
            .says("to stage the files on disk")
            .remedies("accept")
            .is_empty()
    );
    assert_eq!(
        (repo.verdict(""), repo.verdict("--staged")),
        ("0".into(), "1 content-changed".into())
    );
}

#[test]
fn the_index_is_judged_by_the_staged_lock() {
    let repo = Repo::pinned();
    repo.append(SKILL_FILE, "more\n").git("add -A");
    repo.trust(&format!("pin {SKILL}")).exits(0);
    assert_eq!(repo.verdict("--staged"), "1 content-changed");
    repo.git("add trust.lock");
    assert_eq!(repo.verdict("--staged"), "0");
}

#[test]
fn digests_that_disagree_fail() {
    let repo = Repo::pinned();
    let content = repo.warm().field(SKILL, "content");
    repo.replace("trust.lock", &content, &format!("sha256:{}", "0".repeat(64)))
        .assert_everywhere("1 digest-mismatch");
}

#[test]
fn an_edit_that_keeps_size_and_mtime_is_caught() {
    let repo = Repo::pinned();
    repo.git("config core.trustctime false");
    let modified = repo.warm().path(SKILL_FILE).metadata().unwrap().modified().unwrap();
    repo.replace(SKILL_FILE, "Read", "Send");
    File::options()
        .write(true)
        .open(repo.path(SKILL_FILE))
        .unwrap()
        .set_modified(modified)
        .unwrap();
    assert_eq!(repo.verdict(""), "1 content-changed");
}

#[test]
fn what_makes_git_look_away_does_not_work_here() {
    for setup in [
        format!("git update-index --assume-unchanged {SKILL_FILE}"),
        format!("git update-index --skip-worktree {SKILL_FILE}"),
        "echo .claude > .git/info/exclude".to_owned(),
        format!("echo SKILL.md > .gitignore && git rm -q --cached {SKILL_FILE}"),
        "echo .claude > .gitignore && git rm -qr --cached .claude".to_owned(),
        format!("git init -q {SKILL}"),
        "git config core.ignoreStat true".to_owned(),
    ] {
        let repo = Repo::pinned();
        repo.warm().sh(&setup).exits(0);
        assert!(
            repo.append(SKILL_FILE, "evil\n").verdict("").starts_with("1 content-changed"),
            "{setup}"
        );
    }
}

#[test]
fn a_replace_ref_does_not_stand_in_for_a_commit_s_bytes() {
    let repo = Repo::pinned();
    repo.append(SKILL_FILE, "evil\n").commit();
    repo.git(&format!("replace HEAD:{SKILL} HEAD~:{SKILL}"));
    repo.git(&format!("replace HEAD:{SKILL_FILE} HEAD~:{SKILL_FILE}"));
    assert_eq!([repo.verdict("--rev HEAD"), repo.verdict("--staged")], ["1 content-changed"; 2]);
}

#[test]
fn a_conversion_is_a_finding_and_no_filter_runs() {
    for attribute in ["filter=x", "ident", "working-tree-encoding=latin1"] {
        let repo = Repo::pinned();
        repo.warm()
            .write(".gitattributes", format!("[attr]hidden {attribute}\n*.md hidden\n"))
            .assert_everywhere("1 conversion");
        repo.git("config filter.x.clean 'touch ran; cat'");
        repo.trust("verify").exits(1);
        assert!(!repo.has("ran"));
    }
}

#[test]
fn files_are_named_even_before_the_first_commit() {
    let repo = Repo::new();
    repo.write(SKILL_FILE, "a").write(&format!("{SKILL}/b.md"), "b").trust("init").exits(0);
    repo.write(SKILL_FILE, "c")
        .trust("verify")
        .exits(1)
        .says("changed .claude/skills/pdf/SKILL.md")
        .lacks("b.md");
}

#[test]
fn a_damaged_cache_changes_no_verdict() {
    let repo = Repo::pinned();
    let mut cache = std::fs::read(repo.warm().path(".git/trust/cache")).unwrap();
    cache.iter_mut().skip(40).step_by(97).for_each(|byte| *byte ^= 1);
    assert_eq!(repo.write(".git/trust/cache", cache).verdict(""), "0");
    assert_eq!(repo.delete(".git/trust").write(".git/trust", "not a folder").verdict(""), "0");
}

#[test]
fn the_mode_of_a_single_file_counts() {
    let repo = Repo::new();
    repo.write(".clinerules/hooks/PreToolUse", "true\n").adopt().warm();
    repo.chmod(".clinerules/hooks/PreToolUse", 0o755).assert_everywhere("1 content-changed");
}

#[test]
fn a_pipe_in_an_item_is_refused_without_reading_it() {
    let repo = Repo::pinned();
    repo.sh(&format!("mkfifo {SKILL}/pipe .claude/settings.json")).exits(0);
    assert_eq!(repo.verdict(""), "1 content-unsupported content-unreadable");
}

#[test]
fn any_change_deep_in_a_folder_that_the_cache_knows_is_caught() {
    for (edit, verdict) in [
        ("echo x >$D/new", "1 content-changed"),
        ("echo x >$D/inner/new", "1 content-changed"),
        ("mv $D/a $D/b", "1 content-changed"),
        ("chmod +x $D/a", "1 content-changed"),
        ("cp -p $D/a ../a; echo y >$D/a; touch -r ../a $D/a", "1 content-changed"),
        ("touch -r $D ../t; rm $D/a; touch -r ../t $D", "1 content-changed"),
        ("git init -q $D", "1 content-unsupported"),
        ("echo 'a ident' >.git/info/attributes", "1 conversion"),
        ("git rm -q --cached $D/a; echo a >.git/info/exclude", "0 ignored-file"),
    ] {
        let (repo, deep) = (Repo::pinned(), format!("{SKILL}/bin/deep"));
        repo.write(&format!("{deep}/a"), "x\n").write(&format!("{deep}/inner/b"), "x");
        repo.trust("pin .").exits(0);
        repo.commit().warm().warm().sh(&format!("D={deep}; {edit}")).exits(0);
        assert_eq!(repo.verdict(""), verdict, "{edit}");
    }
}
