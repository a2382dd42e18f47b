//! `verify --base`: a pull request cannot weaken its own gate.

use crate::sandbox::{Repo, SKILL, SKILL_FILE};

/// The verdict on a branch made by `script`, which must be the same before and after its commit.
#[track_caller]
fn verdict_on(repo: &Repo, script: &str) -> String {
    repo.sh(&format!("edit() {{ sed \"$1\" trust.lock > new && mv new trust.lock; }}; git checkout -qB topic main && {script}")).exits(0);
    let verdict = repo.verdict("--base main");
    let committed = repo.commit().verdict("--base main --rev topic");
    assert_eq!(committed.trim_end_matches(" not-checked"), verdict, "{script}");
    verdict
}

fn guarded() -> (Repo, Repo) {
    let (repo, upstream) = Repo::vendored();
    repo.replace("trust.lock", "own = []", "own = [\"docs/**\"]")
        .append("trust.lock", "\n[import.security]\nurl = \"../project\"\n");
    repo.trust(&format!("revoke sha256:{} --reason malicious", "a".repeat(64))).exits(0);
    repo.commit();
    (repo, upstream)
}

#[test]
fn safe_changes_pass() {
    let (repo, upstream) = guarded();
    upstream.write("skills/pdf/SKILL.md", "pdf 2\n").commit();
    for script in [
        "git trust add ../up --path skills/pdf --to .claude/skills/new",
        "git trust remove .claude/skills/pdf",
        "git trust sync --update",
        "echo x > .roorules && git trust pin .roorules",
        "edit s/prompt/block/",
        r#"edit 's,docs/\*\*,docs/ours/**,'"#,
        "git trust revoke $(git trust hash ../up/skills) --reason deprecated",
        "git trust pin .claude/skills/pdf --reason read",
        "echo '# a remark' >> trust.lock",
    ] {
        assert_eq!(verdict_on(&repo, script), "0", "{script}");
    }
}

#[test]
fn every_other_change_is_named_and_waits_for_approval() {
    let (repo, _) = guarded();
    for (script, named) in [
        ("edit s/prompt/allow-once/", r#"unknown: "prompt" -> "allow-once""#),
        ("edit s,docs/,,", "own:"),
        ("git trust unpin .claude/skills/pdf", r#"level: "pinned" -> "known""#),
        ("edit s,../up,../fork,", "source:"),
        ("edit s,HEAD,next,", "ref:"),
        ("edit 's,= \"skills/,= \"other/,'", "path:"),
        ("echo x >> .claude/skills/pdf/SKILL.md && git trust pin .", "came from its source"),
        ("edit '/^.revoked/,$d'", "revocation sha256:aaaa"),
        ("edit s/local/publisher/", "source:"),
        ("edit '/^.import/,/^url/d'", "import security removed"),
        ("rm trust.lock", "trust.lock deleted"),
    ] {
        assert_eq!(verdict_on(&repo, script), "10 needs-approval", "{script}");
        repo.trust("verify --base main").says(named);
        let unchecked = if script == "rm trust.lock" { " not-checked" } else { "" };
        assert_eq!(
            repo.verdict("--base main --approved"),
            format!("0{unchecked} needs-approval"),
            "{script}"
        );
    }
}

#[test]
fn content_is_judged_under_the_stricter_policy() {
    let (repo, _) = guarded();
    repo.replace("trust.lock", "prompt", "block").commit();
    for weakening in ["edit s/block/allow-once/", "edit s,docs/,,"] {
        assert_eq!(
            verdict_on(&repo, &format!("{weakening} && echo x > .roorules")),
            "1 unknown-item needs-approval"
        );
        assert!(repo.verdict("--base main --approved").starts_with('0'));
    }
}

#[test]
fn a_pin_cannot_be_dropped_under_a_lenient_policy() {
    let (repo, _) = guarded();
    repo.replace("trust.lock", "prompt", "allow-once").commit();
    assert_eq!(
        verdict_on(&repo, &format!("git trust unpin --forget {SKILL}")),
        "10 needs-approval unknown-item"
    );
}

#[test]
fn approval_excuses_neither_a_mismatch_nor_a_revocation() {
    let (repo, _) = guarded();
    verdict_on(&repo, &format!("echo x >> {SKILL_FILE}"));
    assert_eq!(repo.verdict("--base main --approved"), "1 content-changed");
    repo.sh(&format!(
        "git checkout -q main && git trust revoke {SKILL} --reason malicious && git commit -qam x"
    ))
    .exits(0);
    for script in ["git checkout -q main~ trust.lock", "rm trust.lock"] {
        verdict_on(&repo, script);
        let unchecked = if script == "rm trust.lock" { " not-checked" } else { "" };
        assert_eq!(
            repo.verdict("--base main --approved"),
            format!("1 revoked{unchecked} needs-approval")
        );
    }
}

#[test]
fn a_branch_that_is_behind_is_not_blamed_but_meets_new_revocations() {
    let (repo, _) = guarded();
    repo.git("branch old");
    repo.replace("trust.lock", "prompt", "block").write(".roorules", "x").trust("pin .").exits(0);
    assert_eq!(repo.commit().verdict("--base main --rev old"), "0");
    repo.trust(&format!("revoke {SKILL} --reason compromised")).exits(0);
    assert_eq!(repo.commit().verdict("--base main --rev old"), "1 revoked");
    repo.trust("diff main old").says("was revoked");
}

#[test]
fn a_new_nearer_lock_does_not_stand_in() {
    let (repo, _) = guarded();
    verdict_on(&repo, "mkdir app && echo x > app/.roorules && cd app && git trust init");
    assert_eq!(repo.at("app").verdict("--base main"), "10 unknown-item");
}

#[test]
fn a_project_cannot_shed_its_lock_by_moving() {
    let repo = Repo::new();
    repo.at("other").write(".claude/rules/a.md", "a").adopt();
    let project = repo.at("svc");
    project.write(SKILL_FILE, "x").write(".claude/rules/bad.md", "bad").adopt();
    project
        .sh("git trust revoke .claude/rules/bad.md --reason malicious; git trust remove bad.md")
        .exits(0);
    repo.commit();
    let branch =
        |script: &str| repo.sh(&format!("git checkout -qfB topic main && {script}")).exits(0);

    branch("git mv svc api");
    let moved = repo.at("api");
    moved.trust("verify --base main").exits(10).says("svc/trust.lock deleted");
    assert_eq!(moved.commit().verdict("--base main --rev HEAD --approved"), "0 needs-approval");
    assert_eq!(repo.at("other").verdict("--base main"), "0");
    moved.delete("trust.lock").write(".claude/rules/bad.md", "bad").trust("init").exits(0);
    moved.trust("verify --base main --approved").exits(1).says("revoked");

    branch("git rm -rq svc && ln -s other svc");
    repo.commit()
        .trust("-C svc verify --base main --rev HEAD")
        .exits(10)
        .says("svc/trust.lock deleted");
    branch("git rm -q svc/trust.lock && git trust init");
    repo.trust("verify --base main").exits(10).says("svc/trust.lock deleted");
}

#[test]
fn a_revocation_on_the_base_reaches_across_a_move_on_either_side() {
    for (on_topic, on_main, head, base) in
        [("git mv app svc", "true", "svc", "app"), ("true", "git mv app svc", "app", "svc")]
    {
        let repo = Repo::new();
        repo.at("app").write(SKILL_FILE, "x").adopt();
        repo.sh(&format!("git switch -qc topic && {on_topic}")).exits(0);
        repo.commit().sh(&format!("git switch -q main && {on_main}")).exits(0);
        repo.at(base).trust(&format!("revoke {SKILL} --reason malicious"));
        repo.commit().git("switch -q topic");
        repo.at(head).trust("verify --base main --approved").exits(1).says("revoked");
    }
}

#[test]
fn a_server_can_refuse_a_push_that_weakens_the_lock() {
    let repo = Repo::pinned();
    let hook = "#!/bin/sh\nread old new ref\nexec git trust verify --rev $new --base $old\n";
    repo.cloned("bare.git", "--bare")
        .write("hooks/pre-receive", hook)
        .chmod("hooks/pre-receive", 0o755);
    repo.write("README", "x").commit().sh("git push ../bare.git main").exits(0);
    repo.replace("trust.lock", "prompt", "allow-once").commit();
    repo.sh("git push ../bare.git main").exits(1).says("needs-approval");
}

#[test]
fn the_lock_that_takes_over_from_a_deleted_one_is_checked() {
    let repo = Repo::pinned();
    let app = repo.at("app");
    repo.sh("git switch -qc topic && git mv .claude .mcp.json trust.lock app").exits(0);
    assert_eq!(app.verdict("--base main"), "10 needs-approval");
    app.append(SKILL_FILE, "evil").commit();
    assert_eq!(
        app.verdict("--base main --rev HEAD --approved"),
        "1 content-changed needs-approval"
    );
    repo.trust("verify --base main --approved --strict").exits(1).says("nothing was checked");
    app.trust("diff main").says("trust.lock deleted").says("content-changed");

    repo.sh("git trust -C app pin . && git trust init").exits(0);
    repo.commit().git("branch -f main");
    assert_eq!(app.delete("trust.lock").verdict("--base main"), "10 needs-approval");
}

#[test]
fn a_first_lock_passes_and_a_missing_history_does_not() {
    let repo = Repo::new();
    repo.write(SKILL_FILE, "x").commit();
    assert_eq!(verdict_on(&repo, "git trust init && edit s/prompt/allow-once/"), "0");
    assert_eq!(repo.verdict("--base nonesuch"), "2 usage");
    repo.git("checkout -q --orphan unrelated");
    repo.commit().trust("verify --base main").exits(2).says("no merge base");
}

#[test]
fn a_source_cannot_be_changed_by_a_detour() {
    let (repo, _) = guarded();
    repo.sh(&format!("echo x >> {SKILL_FILE} && git trust pin .")).exits(0);
    repo.write(".gitignore", "*.local.json\n").commit();
    let elsewhere =
        "git trust remove .claude/skills/docx && git trust add ../up --path skills/pdf --to";
    for script in [
        format!("{elsewhere} .claude/skills/DOCX"),
        format!(
            "git trust remove {SKILL} && {elsewhere} v/docx && rm -rf .claude/skills && ln -s ../v .claude/skills && git trust pin ."
        ),
        format!("echo y >> {SKILL_FILE} && git trust pin . && edit /^patched/d"),
        "echo {} > .claude/settings.local.json && git trust pin .claude/settings.local.json"
            .to_owned(),
    ] {
        assert!(verdict_on(&repo, &script).starts_with("10 needs-approval"), "{script}");
    }
}
