//! An overlay's `false` is bound to bytes, and its `true` to the item.

use crate::sandbox::Repo;

const SWAP: &str = ".claude/skills/swap";
const OVERLAY: &str = ".trust/overlays/swap/TRUST.md";
const DENY_FUNDS: &str = r#"deny = ["can_move_funds"]"#;

fn overlay(moves_funds: bool, more: &str) -> String {
    format!("---\nitem: {SWAP}\ncapabilities:\n  can_move_funds: {moves_funds}\n{more}---\n")
}

/// A skill with a script that the scan cannot read.
fn opaque() -> Repo {
    let repo = Repo::new();
    repo.skill(SWAP, "Run `./run.rb`.").write(&format!("{SWAP}/run.rb"), "puts 1\n").adopt();
    repo
}

fn is_listed(repo: &Repo) -> bool {
    repo.trust("list --cannot-move-funds --json").column("items", "id") == [SWAP]
}

#[test]
fn a_false_holds_only_for_the_bytes_that_it_names() {
    let repo = opaque();
    assert!(!is_listed(repo.set_policy(DENY_FUNDS).write(OVERLAY, overlay(false, ""))));
    let line = format!("content: {}", repo.field(SWAP, "content"));
    repo.trust("verify").exits(0).says("overlay-unbound").says(&line);
    assert!(is_listed(repo.write(OVERLAY, overlay(false, &format!("{line}\n")))));
    assert_eq!(repo.verdict(""), "0");
    assert!(!is_listed(repo.write(&format!("{SWAP}/run.rb"), "puts 2\n").pin_all()));
    assert_eq!(repo.verdict(""), "0 overlay-unbound");
}

#[test]
fn an_upgrade_binds_an_overlay_to_the_pinned_bytes_and_asks_nobody() {
    let repo = opaque();
    assert!(is_listed(
        repo.in_format_1().set_policy(DENY_FUNDS).write(OVERLAY, overlay(false, ""))
    ));
    repo.commit().branch().trust("upgrade").exits(0).says("bound");
    assert!(is_listed(&repo));
    assert_eq!(repo.proposed(), "0");
}

#[test]
fn a_true_holds_when_it_comes_later_and_beside_a_broken_overlay() {
    let repo = opaque();
    repo.set_policy(DENY_FUNDS).write(OVERLAY, overlay(true, ""));
    assert_eq!(repo.verdict(""), "1 capability-denied lock-understates");
    repo.write(".trust/overlays/a/TRUST.md", "---\nitme: x\n---\n")
        .trust(&format!("pin {SWAP}"))
        .exits(1);
    assert_eq!(repo.delete(OVERLAY).verdict(""), "1 config-unreadable");
}

#[test]
fn a_true_holds_through_add_and_updates() {
    let repo = Repo::new();
    let upstream = repo.beside("up").initialised();
    upstream.skill("swap", "One.").commit();
    repo.adopt().write(OVERLAY, overlay(true, "")).set_policy(DENY_FUNDS);
    repo.trust(&format!("add ../up --path swap --to {SWAP}")).exits(1).says("can_move_funds");
    repo.set_policy("deny = []").trust(&format!("add ../up --path swap --to {SWAP}")).exits(0);
    upstream.skill("swap", "Two.").commit();
    repo.trust("sync --update").exits(0);
    assert!(
        repo.read(&format!("{SWAP}/SKILL.md")).contains("Two.")
            && repo.lock().contains("can_move_funds")
    );
}

#[test]
fn an_own_skill_takes_its_overlay_along_unweakened() {
    let repo = Repo::new();
    repo.adopt().set_policy(r#"own = [".claude/**"]"#).skill(SWAP, "Swap them.");
    repo.write(OVERLAY, overlay(true, "")).commit().branch();
    repo.git(&format!("mv {SWAP} .claude/skills/trade"));
    assert_eq!(repo.proposed(), "10 needs-approval");
    assert_eq!(repo.replace(OVERLAY, "swap", "trade").proposed(), "0");
    assert_eq!(repo.replace(OVERLAY, "true", "false").proposed(), "10 needs-approval");
}

#[test]
fn a_true_about_a_skill_holds_for_its_plugin_wherever_that_goes() {
    let repo = Repo::new();
    repo.write("kit/.claude-plugin/plugin.json", r#"{"name": "kit"}"#);
    repo.skill("kit/skills/swap", "Swap them.").adopt().set_policy(DENY_FUNDS);
    repo.write(OVERLAY, overlay(true, "").replace(".claude", "kit"));
    assert_eq!(repo.verdict(""), "1 capability-denied lock-understates");
    repo.commit().branch().git("mv kit box");
    assert_eq!(repo.pin_all().proposed(), "10 needs-approval");
}
