use crate::sandbox::{Repo, SKILL_FILE};

fn requiring(key: &str) -> Repo {
    let repo = Repo::reviewed();
    repo.replace(SKILL_FILE, "tools: Read", "tools: Write").trust("pin .").exits(0);
    repo.commit();
    repo.replace("trust.lock", "[policy]\n", &format!("[policy]\n{key} = [\"can_write_files\"]\n"));
    repo
}

#[test]
fn a_required_audit_must_be_current_whole_and_not_since_failed() {
    let repo = requiring("require-audit");
    repo.write(".claude/commands/hello.md", "Say hello.\n").trust("pin .").exits(0);
    repo.trust("verify").exits(1).says("never audited").lacks("hello");
    repo.audit("--subject skill_text", "ann").assert_everywhere("1 audit-required");
    repo.audit("--subject skill_scripts", "ann").assert_everywhere("0");
    repo.warm().trust("check pdf").exits(0);

    repo.append(SKILL_FILE, "More.\n").trust("pin .").exits(0);
    repo.trust("verify").exits(1).says("artifact-drift");
    repo.git("checkout .");
    repo.audit("--outcome failed", "ann")
        .commit()
        .trust("check pdf")
        .exits(1)
        .says("audit-required");
    let failed = repo.assurance()["audits"][0]["id"].as_str().unwrap().to_owned();
    repo.trust(&format!("audit remove {failed}")).exits(0);
    assert_eq!(repo.verdict("--base HEAD"), "10 needs-approval");
}

#[test]
fn a_pull_request_cannot_lift_a_requirement_or_score_itself() {
    let repo = requiring("require-stage-1");
    repo.commit().trust("verify").exits(1).says("needs Stage 1").says("test_coverage");
    repo.overlay("rosette: {source_provenance: 1, test_coverage: 1}");
    assert_eq!([repo.verdict(""), repo.verdict("--base HEAD")], ["0", "10 needs-approval"]);
    repo.delete(".trust/overlays").replace(
        "trust.lock",
        "require-stage-1 = [\"can_write_files\"]\n",
        "",
    );
    assert_eq!(repo.verdict("--base HEAD"), "1 stage-too-low needs-approval");
}

#[test]
fn a_branch_meets_what_the_base_has_since_learned_of_its_audit() {
    for has_failed in [false, true] {
        let repo = requiring("require-audit");
        repo.audit("", "ann").commit().git("branch topic");
        if has_failed {
            repo.audit("--outcome failed", "ann");
        } else {
            repo.trust("audit reviewer add ann --tier unverified").exits(0);
        }
        repo.commit().git("switch -q topic");
        assert_eq!([repo.verdict(""), repo.verdict("--base main")], ["0", "1 audit-required"]);
    }
}

#[test]
fn an_audit_is_not_committed_without_its_files() {
    let repo = Repo::reviewed();
    repo.trust("hook install").exits(0);
    repo.audit("", "ann").sh("git commit -am audit").exits(1).says("git add -- .trust");
    repo.sh("git add -- .trust && git commit -am audit").exits(0);
    repo.cloned("clone", "").trust("audit verify").exits(0);
}

#[test]
fn audits_from_two_branches_merge() {
    let repo = Repo::reviewed();
    repo.trust("hook install").exits(0);
    repo.git("switch -qc other");
    repo.reviewer("bob", "tier_2").audit("", "bob").commit().git("switch -q main");
    repo.audit("", "ann").commit().git("merge -q --no-edit other");
    assert_eq!(repo.assurance()["audits_passed"], 2);
}

/// A pass by `ann`, and a failure by `bob` that is dated before it on the same day.
fn overruled() -> Repo {
    let repo = requiring("require-audit");
    let today = jiff::tz::Offset::UTC.to_datetime(jiff::Timestamp::now()).date();
    repo.write("../report", "Bad.").reviewer("bob", "tier_1").audit("", "ann");
    repo.audit(&format!("--outcome failed --date {today} --report ../report"), "bob").commit();
    repo
}

#[test]
fn a_failure_stands_when_its_files_are_deleted() {
    let repo = overruled();
    assert_eq!(repo.assurance()["history"], "no-clean-record");
    for text in ["Bad.".to_owned(), repo.read(super::SIGNED)] {
        let files = std::fs::read_dir(repo.path(".trust")).unwrap().map(|it| it.unwrap().path());
        let mut same = files.filter(|it| std::fs::read(it).is_ok_and(|it| it == text.as_bytes()));
        std::fs::remove_file(same.next().unwrap()).unwrap();
        assert_eq!(repo.verdict("--base HEAD"), "1 audit-required");
    }
    repo.trust("verify").says("does not verify here");
}

#[test]
fn a_pull_request_cannot_cancel_a_failure_through_its_reviewer() {
    let repo = overruled();
    repo.trust("audit reviewer add bob --tier unverified").exits(0);
    assert_eq!(repo.verdict("--base HEAD"), "10 needs-approval");
    repo.git("checkout .");
    repo.trust("key add bob ../bob.pub --paths nowhere").exits(0);
    repo.commit().trust("key revoke bob --reason lost").exits(0);
    assert_eq!(repo.verdict("--base HEAD"), "10 needs-approval");
}

#[test]
fn a_pull_request_cannot_move_an_item_from_under_its_overlay() {
    let repo = Repo::reviewed();
    repo.overlay("capabilities:\n  can_move_funds: true");
    repo.replace("trust.lock", "[policy]\n", "[policy]\nrequire-audit = [\"can_move_funds\"]\n");
    repo.commit().trust("unpin .claude --forget").exits(0);
    repo.git("mv .claude/skills/pdf .claude/skills/forms");
    repo.trust("pin .").exits(0);
    repo.trust("verify --base HEAD").exits(10).says("does not follow its item");
}
