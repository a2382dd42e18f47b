use std::time::{Duration, SystemTime};

use git_trust::{Action, Capability, Code, Digest, Filter, Kind, Level, TrustRegistry};

use super::{TOOL, add_signed, assert_verdict, ids, pinned, registry};
use crate::sandbox::{Repo, SKILL, SKILL_FILE};

const FILE: &str = ".claude/commands/go.md";

#[test]
fn threads_share_one_registry_and_lose_no_write() {
    let (_repo, registry) = registry("");
    std::thread::scope(|scope| {
        for id in ["a", "b", "c", "d"] {
            let registry = &registry;
            scope.spawn(move || {
                registry.set_entry(pinned(id, TOOL)).unwrap();
                assert_verdict(registry.verify_content(id, TOOL, None), Action::Allow, "");
            });
        }
    });
    assert_eq!(ids(registry.pins()), ["a", "b", "c", "d"]);
}

#[test]
fn a_lock_that_changes_breaks_or_goes_is_noticed_at_once() {
    let (repo, registry) = registry("");
    registry.set_entry(pinned("tool", TOOL)).unwrap();
    std::thread::sleep(Duration::from_millis(80));
    assert_verdict(registry.verify_content("tool", TOOL, None), Action::Allow, "");
    let [old, new] = [TOOL, b"x"].map(|it| Digest::sha256(it).to_string());
    repo.replace("trust.lock", &old, &new);
    assert_verdict(registry.verify_content("tool", TOOL, None), Action::Block, "content-changed");
    repo.append("trust.lock", "<<<<<<< ours\n");
    assert_eq!(registry.entry("tool").unwrap_err().code(), Code::LockInvalid);
    repo.delete("trust.lock");
    assert_eq!(registry.entry("tool").unwrap_err().code(), Code::LockMissing);
}

#[test]
fn a_pin_moves_only_with_a_reason_and_may_be_sha512() {
    let (_repo, registry) = registry("");
    let [first, second] = [b"1", b"2"].map(|it| Digest::sha512(it));
    registry.pin("tool", &first, Some("1.0.0")).unwrap();
    assert!(registry.pin("tool", &second, None).is_err());
    assert!(registry.update_pin("tool", &second, None, " ").is_err());
    assert_eq!(registry.verify_pin("tool", &second).unwrap().expected, Some(first));
    registry.update_pin("tool", &second, Some("2.0.0"), "reviewed").unwrap();
    assert!(registry.verify_pin("tool", &second).unwrap().is_valid);
    assert_verdict(registry.verify_content("tool", b"2", None), Action::Allow, "");
    assert_eq!(ids(registry.search("REVIEWED")), ["tool"]);
    registry.unpin("tool").unwrap();
    assert_verdict(registry.verify_content("tool", b"1", None), Action::Prompt, "known-changed");
}

#[test]
fn an_item_takes_only_a_hash_of_its_own_bytes() {
    let repo = Repo::new();
    repo.write(FILE, "Be brief.\n").adopt();
    let registry = TrustRegistry::open(&repo.top).unwrap();
    let (lock, hash) = (repo.lock(), Digest::sha512(b"Be brief.\n"));
    assert!(registry.update_pin(FILE, &Digest::sha512(b"x"), None, "why").is_err());
    assert_eq!(repo.lock(), lock);
    registry.update_pin(FILE, &hash, None, "why").unwrap();
    assert_eq!(registry.entry(FILE).unwrap().unwrap().hash, Some(hash.clone()));
    assert_verdict(registry.verify_content(FILE, b"Be brief.\n", None), Action::Allow, "");
    let other = registry.verify_content(FILE, b"x", None);
    assert_verdict(other, Action::Block, "content-changed");
    repo.assert_everywhere("0");
    repo.replace("trust.lock", &hash.to_string()[7..], &Digest::sha512(b"x").to_string()[7..]);
    assert!(repo.verdict("").starts_with('1'));
}

#[test]
fn revoked_bytes_and_a_revoked_publisher_block() {
    let (repo, registry) = registry("unknown = \"allow-remember\"");
    add_signed(&registry);
    registry.revoke_publisher("acme", "leaked").unwrap();
    assert_verdict(registry.verify_content("tool", TOOL, None), Action::Block, "key-revoked");
    repo.trust(&format!("revoke {} --reason malicious", Digest::sha256(b"bad"))).exits(0);
    assert!(!registry.verify_content("other", b"bad", None).unwrap().is_allowed());
    assert_eq!(registry.entry("other").unwrap(), None);
}

#[test]
fn the_clock_decides_whether_a_key_has_expired() {
    let (repo, registry) = registry("");
    add_signed(&registry);
    repo.replace(
        "trust.lock",
        "[key.\"acme\"]\n",
        "[key.\"acme\"]\nvalid-until = \"2001-01-01T00:00:00Z\"\n",
    );
    assert_verdict(registry.verify_content("tool", TOOL, None), Action::Block, "key-expired");
    let registry = registry.with_clock(|| SystemTime::UNIX_EPOCH);
    assert_verdict(registry.verify_content("tool", TOOL, None), Action::Allow, "");
}

#[test]
fn allow_once_records_nothing_and_allow_remember_records_the_first_bytes() {
    for (policy, level, later) in [
        ("unknown = \"allow-once\"", None, Action::Warn),
        ("unknown = \"allow-remember\"", Some(Level::Known), Action::Prompt),
        (
            "unknown = \"allow-remember\"\npin-on-first-use = true",
            Some(Level::Pinned),
            Action::Block,
        ),
    ] {
        let (_repo, registry) = registry(policy);
        assert!(registry.verify_content("tool", TOOL, None).unwrap().is_allowed());
        assert_eq!(registry.entry("tool").unwrap().map(|it| it.level), level);
        assert_eq!(registry.verify_content("tool", b"x", None).unwrap().action, later);
    }
}

#[test]
fn content_that_fails_earns_no_capability() {
    let repo = Repo::pinned();
    let registry = TrustRegistry::open(&repo.top).unwrap();
    let grant = || {
        let context = registry.context(&registry.verify("pdf").unwrap()).unwrap();
        context.grant(Capability::ExecuteShell)
    };
    assert_eq!(grant(), Action::Allow);
    registry.unpin(SKILL).unwrap();
    assert_eq!(grant(), Action::Warn);
    repo.append(SKILL_FILE, "x");
    assert_eq!(grant(), Action::Block);
    let mut skills = Filter::default();
    skills.kind = Some(Kind::Skill);
    assert_eq!(ids(registry.entries(&skills)), [SKILL]);
}
