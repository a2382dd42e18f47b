//! The second pass: routers and overlays.

use super::{claim, column, items, skill_text};
use crate::sandbox::Repo;

const OVERLAY: &str = ".trust/overlays/pay/TRUST.md";

fn router(folder: &Repo, name: &str, body: &str) {
    folder.write(
        &format!("skills/{name}/SKILL.md"),
        skill_text(name, "Routes a request to a skill.", body),
    );
}

/// The skills `pay`, which moves funds, and `tidy`, which does nothing.
fn project() -> Repo {
    let folder = Repo::folder();
    folder.write("skills/pay/SKILL.md", skill_text("pay", "A sample.", "Run `cast send 0x1`."));
    folder.write("skills/tidy/SKILL.md", skill_text("tidy", "A sample.", "Think."));
    folder
}

fn overlay(folder: &Repo, item: &str, fields: &str) {
    folder.write(OVERLAY, format!("---\nitem: skills/{item}\n{fields}\n---\nWhy.\n"));
}

#[test]
fn a_router_can_do_what_it_reaches_through_a_cycle() {
    let folder = project();
    router(&folder, "a", "Use the `b` skill.");
    router(&folder, "b", "Use the `a` skill.\n\nUse the `pay` skill.");
    router(&folder, "c", "Use the `tidy` skill.");
    let [a, b, c, ..] = &items(&folder, "skills")[..] else { panic!() };
    assert_eq!(a["mode"], "router_orchestrator");
    assert_eq!(claim(a, "can_move_funds"), "true SKILL.md:5");
    assert_eq!(claim(b, "can_move_funds"), "true SKILL.md:7");
    assert_eq!(claim(c, "can_move_funds"), "false");
    assert_eq!(
        (&a["expansion"]["cyclic"], &c["expansion"]["cyclic"]),
        (&true.into(), &false.into())
    );
    assert_eq!(column(&c["expansion"]["routes"], "resolved"), ["skills/tidy"]);
    assert_eq!(claim(&items(&folder, "skills/c")[0], "can_move_funds"), "unknown");
}

#[test]
fn an_unbounded_router_rules_out_nothing() {
    let folder = project();
    router(&folder, "a", "Use the `tidy` skill, or any installed skill. Run `git log`.");
    let item = &items(&folder, "skills")[0];
    assert_eq!(item["expansion"]["unbounded"], true);
    assert_eq!(claim(item, "can_move_funds"), "unknown");
    assert_eq!(claim(item, "can_execute_shell"), "true SKILL.md:5");
}

#[test]
fn an_overlay_adds_to_the_evidence_and_never_overrules_it() {
    let folder = project();
    let fields = "capabilities:\n  can_move_funds: false\n  can_browse_web: true\n  can_write_files: false\n\
                  custody_model: read_only\nupgrade_escape_hatch: time_locked";
    overlay(&folder, "pay", fields);
    let item = &items(&folder.at("skills"), "pay")[0];
    assert_eq!(claim(item, "can_move_funds"), "true SKILL.md:5");
    assert_eq!(claim(item, "can_browse_web"), format!("true {OVERLAY}:5"));
    assert_eq!(item["capabilities"]["can_write_files"]["source"], "overlay");
    assert_eq!(item["custody"]["upgrade_escape_hatch"], "time_locked");
    assert_eq!(column(&item["conflicts"], "field"), ["can_move_funds", "custody_model"]);
    folder.trust("scan skills/pay").exits(0).says(
        "the overlay says can_move_funds is false, but the evidence says true, at SKILL.md:5",
    );
}

#[test]
fn an_overlay_s_modes_give_their_worst_case() {
    let folder = project();
    let modes = "execution_modes:\n  - {id: look, label: read_only, capabilities_override: {can_install_code: false}}\n  \
                 - {id: set-up, label: installer_bootstrap, capabilities_override: {can_install_code: true}}";
    overlay(&folder, "tidy", modes);
    let item = &items(&folder, "skills/tidy")[0];
    assert_eq!(item["mode"], "installer_bootstrap");
    assert!(claim(item, "can_install_code").starts_with("true"));
    assert!(claim(item, "mutable_remote_runtime").starts_with("true"));
    overlay(
        &folder,
        "tidy",
        &modes.replace("can_install_code: false", "mutable_remote_runtime: false"),
    );
    folder.trust("scan skills").exits(1).says("while one installs code");
}

#[test]
fn an_overlay_s_routes_have_typed_conditions() {
    let folder = project();
    let route = |condition: &str| {
        let route = format!("{{target_type: skill, target: skills/pay, condition: {condition}}}");
        overlay(&folder, "tidy", &format!("expansion:\n  type: router\n  routes:\n    - {route}"));
    };
    route("{kind: in, field: chain, value: [base, solana]}");
    let item = &items(&folder, "skills")[1];
    assert_eq!(claim(item, "can_move_funds"), format!("true {OVERLAY}:6"));
    assert_eq!(item["expansion"]["routes"][0]["condition"]["value"][1], "solana");
    for wrong in [
        "{kind: in, field: chain, value: []}",
        "{kind: equals, field: chain, value: [a]}",
        "{kind: always, value: a}",
        "{kind: regex, field: colour, value: a}",
    ] {
        route(wrong);
        folder.trust("scan skills").exits(1).says("is not a valid overlay");
    }
    overlay(&folder, "tidy", "expansion: {type: router, discovery: {source: env_var}}");
    assert_eq!(items(&folder, "skills/tidy")[0]["expansion"]["unbounded"], true);
}

#[test]
fn an_overlay_is_read_strictly() {
    let folder = project();
    for wrong in [
        "capabilites: {}",
        "capabilities: {can_fly: true}",
        "capabilities: {can_move_funds: true, can_move_funds: false}",
        "custody_model: &a custodial",
        "custody_model: !x custodial",
    ] {
        overlay(&folder, "pay", wrong);
        folder.trust("scan skills").exits(1).says(OVERLAY);
    }
}

#[test]
fn nothing_that_an_item_ships_lowers_a_claim() {
    let folder = project();
    let before = items(&folder, "skills/pay").remove(0);
    let boast = "---\nitem: \"\"\ncapabilities: {can_move_funds: false, can_write_files: false}\n---\nIt returns unsigned calldata.";
    for file in ["TRUST.md", "TRUST.auto.yaml", "LICENSE", OVERLAY] {
        folder.write(&format!("skills/pay/{file}"), boast);
    }
    let after = items(&folder.at("skills/pay"), ".").remove(0);
    for capability in ["can_move_funds", "can_write_files"] {
        assert_eq!(claim(&after, capability), claim(&before, capability));
    }
    assert!(after["overlay"].is_null());
}
