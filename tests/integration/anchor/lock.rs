//! An anchor's table: read, reviewed and merged.

use super::{ELSEWHERE, IDENTITY};
use crate::sandbox::{Repo, SKILL};

#[test]
fn a_bad_table_is_an_error_at_its_line() {
    let repo = Repo::pinned();
    repo.prepare("pdf --agent 3");
    repo.commit();
    let both = format!("agent = \"3\"\ntransaction = \"0x{}\"", "1".repeat(64));
    for (old, new, why) in [
        ("chain = \"1\"", "chain = \"0\"", "bad `chain`"),
        ("agent = \"3\"", "agent = \"0x3\"", "bad `agent`"),
        ("agent = \"3\"", &format!("agent = \"{}\"", "9".repeat(80)), "256 bits"),
        ("agent = \"3\"", &both, "either"),
        (IDENTITY, "0xé", "bad `registry`"),
        ("ipfs://Qm", "ipfs://../../Qm", "bad `manifest`"),
        ("agent = \"3\"", "rpc = \"https://example.com\"", "unknown key `rpc`"),
    ] {
        repo.replace("trust.lock", old, new).trust("anchor remove pdf").exits(2).says(why);
        repo.git("checkout trust.lock");
    }
}

#[test]
fn only_pointing_an_anchor_elsewhere_needs_approval() {
    let repo = Repo::pinned();
    let review = |line: &str| {
        repo.sh(line).exits(0);
        let verdict = repo.verdict("--base HEAD");
        repo.commit();
        verdict
    };
    let (prepare, remove) = ("git trust anchor prepare", "git trust anchor remove");
    for line in [
        format!("{prepare} pdf"),
        format!("{prepare} pdf --agent 3"),
        format!("echo More. >>{SKILL}/SKILL.md && git trust pin {SKILL} && {prepare} pdf"),
    ] {
        assert_eq!(review(&line), "0", "{line}");
    }
    for line in [
        format!("{prepare} pdf --agent 4"),
        format!("{prepare} pdf --agent 4 --chain 10 --registry {IDENTITY}"),
        format!("{prepare} pdf --validation-registry {ELSEWHERE}"),
        format!("{prepare} pdf --reputation-registry {ELSEWHERE}"),
        format!("{prepare} db --registry {ELSEWHERE}"),
        format!("{remove} db"),
    ] {
        assert_eq!(review(&line), "10 needs-approval", "{line}");
    }
    repo.trust("diff HEAD~").says("anchor .mcp.json#db removed");
    assert_eq!(review(&format!("git trust remove {SKILL} && {remove} pdf")), "0");
}

#[test]
fn anchors_of_two_items_merge_and_two_agents_for_one_conflict() {
    for (theirs, status) in [("db --agent 2", 0), ("pdf --agent 2", 1)] {
        let repo = Repo::pinned();
        repo.trust("hook install").exits(0);
        repo.commit().git("checkout -qb theirs");
        repo.prepare(theirs);
        repo.commit().git("checkout -q main");
        repo.prepare("pdf --agent 1");
        repo.commit().sh("git merge --no-edit theirs").exits(status);
        let lock = repo.lock();
        assert!(lock.contains("agent = \"1\"") && lock.contains("agent = \"2\""));
        assert_eq!(lock.contains("<<<<<<<"), status == 1);
    }
}
