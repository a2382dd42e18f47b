//! No false alarms, however the repository was checked out.

use crate::sandbox::{Repo, SKILL, SKILL_FILE};

#[test]
fn objects_are_the_ids_that_git_gives() {
    for format in ["sha1", "sha256"] {
        for autocrlf in [true, false] {
            let repo = Repo::folder();
            repo.git(&format!("init -q --object-format={format}"));
            repo.git(&format!("config core.autocrlf {autocrlf}"));
            let large = format!("{}\r\n{}", "x".repeat((1 << 20) - 1), "line\r\n".repeat(200_000));
            for (name, bytes) in [
                ("SKILL.md", "a\r\nb\r\n"),
                ("a/b", ""),
                ("a.b", "\0\r\n"),
                ("a-b", "a\rb\r\n"),
                ("é x", "a\r\nb\n"),
                ("large.txt", &large),
                ("forced.bin", "\0\r\n"),
                ("kept.md", "a\r\n"),
                ("eol.sh", "a\r\n"),
            ] {
                repo.write(&format!("{SKILL}/{name}"), bytes);
            }
            repo.write(
                &format!("{SKILL}/.gitattributes"),
                "*.bin text\nkept.md -text\n*.sh eol=lf\n",
            );
            repo.link(&format!("{SKILL}/a/link"), "../SKILL.md")
                .chmod(&format!("{SKILL}/a/b"), 0o755)
                .at(&format!("{SKILL}/empty"));
            repo.adopt().assert_everywhere("0");
            assert_eq!(repo.field(SKILL, "object"), repo.git(&format!("rev-parse HEAD:{SKILL}")));
        }
    }
}

#[test]
fn clones_with_other_settings_pass() {
    let origin = Repo::new();
    origin
        .write(SKILL_FILE, "a\nb\n")
        .write(&format!("{SKILL}/dos.txt"), "a\r\n")
        .write(&format!("{SKILL}/run"), "true\n")
        .chmod(&format!("{SKILL}/run"), 0o755);
    origin
        .link(&format!("{SKILL}/again"), "run")
        .link(".agents/skills/pdf", "../../.claude/skills/pdf")
        .adopt();
    for (at, setting) in
        ["autocrlf=true", "autocrlf=input", "fileMode=false", "symlinks=false"].iter().enumerate()
    {
        let clone = origin.cloned(&format!("clone-{at}"), &format!("-c core.{setting}"));
        clone.git(&format!("config --replace-all core.{}", setting.replace('=', " ")));
        if *setting == "fileMode=false" {
            clone.chmod(SKILL_FILE, 0o755).chmod(&format!("{SKILL}/run"), 0o644);
        }
        let lock = clone.lock();
        clone.trust("pin .").exits(0);
        assert_eq!(clone.lock(), lock);
        clone.warm().assert_everywhere("0");
    }
}

#[test]
fn a_changed_setting_is_not_answered_from_the_cache() {
    let clone = Repo::pinned().cloned("clone", "-c core.autocrlf=true");
    assert!(clone.warm().read(SKILL_FILE).contains('\r'));
    clone.sh("git -c core.autocrlf=false trust verify").exits(1);
    assert_eq!(clone.write(".git/info/attributes", "* -text").verdict(""), "1 content-changed");
}

#[test]
fn litter_is_quiet_and_other_ignored_files_warn() {
    let repo = Repo::pinned();
    repo.write(".gitignore", ".DS_Store\n*.pyc\n")
        .write(&format!("{SKILL}/.DS_Store"), "x")
        .write(".claude/rules/.DS_Store", "x");
    assert_eq!(repo.verdict("--strict"), "0");
    repo.write(&format!("{SKILL}/bin/x.pyc"), "x")
        .trust("verify")
        .exits(0)
        .says("git ignores .claude/skills/pdf/bin/x.pyc");
    assert_eq!(repo.verdict("--strict"), "1 ignored-file");
}

#[test]
fn any_folder_gives_the_same_report() {
    let repo = Repo::pinned();
    let report = repo.trust("verify --json").exits(0).stdout;
    for mode in ["", "--staged", "--rev HEAD"] {
        assert_eq!(repo.at("src/deep").trust(&format!("verify --json {mode}")).stdout, report);
        assert_eq!(
            repo.beside("elsewhere")
                .trust(&format!("-C ../project/{SKILL} verify --json {mode}"))
                .stdout,
            report
        );
    }
}

#[test]
fn a_bare_repository_checks_commits() {
    let repo = Repo::pinned();
    let bare = repo.append(SKILL_FILE, "evil").commit().cloned("bare.git", "--bare");
    assert_eq!(
        (bare.verdict("--rev HEAD~"), bare.verdict("--rev main")),
        ("0".into(), "1 content-changed".into())
    );
    bare.trust("verify").exits(2).says("--rev");
    bare.trust("verify --rev nonesuch").exits(2).says("names no commit");
}

#[test]
fn a_server_can_check_a_push_before_it_takes_it() {
    let repo = Repo::pinned();
    let bare = repo.cloned("bare.git", "--bare");
    bare.write(
        "hooks/pre-receive",
        "#!/bin/sh\nread old new ref\nexec git trust verify --rev $new\n",
    )
    .chmod("hooks/pre-receive", 0o755);
    repo.write("README", "x").commit().sh("git push ../bare.git main").exits(0);
    repo.append(SKILL_FILE, "evil")
        .commit()
        .sh("git push ../bare.git main")
        .exits(1)
        .says("content-changed");
}

#[test]
fn the_work_tree_is_checked_without_a_repository() {
    let repo = Repo::pinned();
    assert_eq!(repo.delete(".git").verdict(""), "0");
    assert_eq!(repo.verdict("--staged"), "2 repository");
    assert_eq!(repo.append(SKILL_FILE, "evil").verdict(""), "1 content-changed");
    repo.trust(&format!("pin {SKILL}")).exits(0);
    assert_eq!(repo.sh("ls -A").stdout, ".claude\n.mcp.json\ntrust.lock\n");
}

#[test]
fn index_formats_and_sparse_checkouts_are_understood() {
    let repo = Repo::pinned();
    repo.write("src/main.c", "x").commit();
    for setup in [
        "update-index --index-version 4",
        "update-index --split-index",
        "update-index --no-split-index",
        "sparse-checkout set --sparse-index src",
    ] {
        repo.git(setup);
        assert_eq!(repo.verdict("--staged"), "0", "{setup}");
    }
    assert_eq!(repo.verdict(""), "0 not-checked");
    repo.trust("sync").exits(0);
    assert!(repo.lock().contains(SKILL));
}

#[test]
fn an_item_that_git_ignores_is_hashed_from_disk() {
    let repo = Repo::new();
    repo.write(".gitignore", ".claude/skills/\n").write(SKILL_FILE, "a").adopt();
    repo.trust(&format!("pin {SKILL}")).exits(0);
    repo.commit();
    assert_eq!(
        [repo.verdict(""), repo.verdict("--staged"), repo.verdict("--rev HEAD")],
        ["0", "0", "0 not-checked"]
    );
    repo.write(&format!("{SKILL}/more.sh"), "b");
    assert_eq!([repo.verdict(""), repo.verdict("--staged")], ["1 content-changed"; 2]);
}

#[test]
fn skills_in_a_submodule_are_items() {
    let (repo, upstream) = Repo::with_upstream();
    repo.git("submodule add -q ../up .claude/skills/shared");
    repo.assert_everywhere("10 unknown-item");
    repo.trust("pin .").exits(0);
    repo.assert_everywhere("0");
    assert_eq!(
        repo.field(".claude/skills/shared/skills/pdf", "object"),
        upstream.git("rev-parse HEAD:skills/pdf")
    );
    repo.at(".claude/skills/shared").append("skills/pdf/SKILL.md", "evil").commit();
    repo.assert_everywhere("1 content-changed");
    assert_eq!(repo.cloned("clone", "").verdict("--rev HEAD"), "1 content-unreadable");
}

#[test]
#[ignore = "needs git-lfs"]
fn an_lfs_file_is_checked_by_its_pointer() {
    let repo = Repo::new();
    repo.git("lfs install --local");
    repo.git("lfs track '*.bin'");
    repo.write(SKILL_FILE, "a")
        .write(&format!("{SKILL}/model.bin"), "weights")
        .adopt()
        .assert_everywhere("0");
    assert_eq!(repo.field(SKILL, "object"), repo.git(&format!("rev-parse HEAD:{SKILL}")));
    assert_eq!(repo.cloned("pointers", "").verdict(""), "0");
    repo.write(&format!("{SKILL}/model.bin"), "weighty").assert_everywhere("1 content-changed");
}

#[test]
fn a_submodule_that_is_not_checked_out_is_neither_nothing_nor_gone() {
    let (repo, _) = Repo::with_upstream();
    repo.git("submodule add -q ../up .claude/skills/shared");
    assert_eq!(repo.commit().cloned("unpinned", "").verdict(""), "1 content-unreadable");
    repo.trust("pin .").exits(0);
    let clone = repo.commit().cloned("pinned", "");
    clone.trust("sync").exits(1).says("git submodule update --init");
    assert_eq!(clone.lock(), repo.lock());
}

#[test]
fn a_partial_sparse_clone_can_commit() {
    let repo = Repo::pinned();
    repo.git("config uploadpack.allowFilter true");
    assert_eq!(
        repo.cloned("clone", "--no-local --filter=blob:none --sparse").verdict("--staged"),
        "0 not-checked"
    );
}

#[test]
fn a_skill_that_ignores_itself_is_personal() {
    let repo = Repo::pinned();
    repo.write(".claude/skills/mine/SKILL.md", "x").write(".claude/skills/mine/.gitignore", "*");
    assert_eq!(repo.verdict(""), "0 personal-item");
}

#[test]
#[ignore = "needs git 2.45"]
fn refs_may_be_in_a_reftable() {
    let repo = Repo::folder();
    repo.git("init -q --ref-format=reftable");
    repo.write(SKILL_FILE, "x").adopt().assert_everywhere("0");
    assert_eq!(repo.verdict("--base main~"), "0");
}

#[test]
fn pin_follows_a_conversion_that_began_after_the_pin() {
    let repo = Repo::new();
    repo.write(SKILL_FILE, "a\r\n").adopt().write(".gitattributes", "* text\n");
    repo.git("add --renormalize .");
    assert_eq!(repo.verdict("--staged"), "1 content-changed");
    repo.trust("pin .").exits(0);
    repo.assert_everywhere("0");
}

#[test]
fn attributes_that_only_some_disks_read_are_refused() {
    let repo = Repo::pinned();
    repo.warm().write(".GitAttributes", "*.md working-tree-encoding=UTF-16\n");
    repo.trust("verify").says("rename it to .gitattributes");
    repo.assert_everywhere("1 conversion");
}

#[test]
fn only_a_staged_skill_file_makes_a_staged_skill() {
    let repo = Repo::pinned();
    repo.write(".claude/skills/new/SKILL.md", "x").write(".claude/skills/new/SKILL.md.txt", "x");
    repo.git("add -N .claude/skills/new/SKILL.md");
    repo.git("add .claude/skills/new/SKILL.md.txt");
    assert_eq!(repo.verdict("--staged"), "0");
    repo.assert_everywhere("10 unknown-item");
}

#[test]
fn an_item_is_found_behind_thousands_of_other_files() {
    let repo = Repo::pinned();
    repo.sh("mkdir app && cd app && seq 9000 | xargs touch").exits(0);
    repo.assert_everywhere("0");
    repo.write("app/z/.claude/skills/new/SKILL.md", "x").assert_everywhere("10 unknown-item");
}

#[test]
fn an_item_that_is_only_partly_checked_out_is_refused_and_not_pinned() {
    for setup in ["--no-cone '/*' '!*.py'", "--sparse-index .claude/skills/pdf/other"] {
        let repo = Repo::pinned();
        let lock = repo.warm().lock();
        repo.git(&format!("sparse-checkout set {setup}"));
        repo.trust("verify")
            .exits(1)
            .says("which the sparse checkout leaves out")
            .lacks("trust pin");
        repo.trust(&format!("pin {SKILL}")).exits(1);
        assert_eq!((repo.verdict("--staged").as_str(), repo.lock()), ("0", lock));
        repo.git("sparse-checkout disable");
        assert_eq!(repo.verdict(""), "0");
    }
}

#[test]
fn a_conflict_in_the_attributes_has_a_remedy() {
    let repo = Repo::pinned();
    repo.git("checkout -qb other");
    repo.write(".gitattributes", "a text\n").commit().git("checkout -q main");
    repo.write(".gitattributes", "b text\n").commit().sh("git merge other").exits(1);
    repo.trust("verify --staged").exits(1).says("resolve the conflict");
}
