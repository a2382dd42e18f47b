use super::{ID, Record, SERVER, World, record};
use crate::sandbox::{Repo, SKILL, SKILL_FILE};

#[test]
fn sync_records_and_verify_enforces_with_no_request() {
    let world = World::new("db-mcp@1.1.0", &[record("CRITICAL")]);
    world.trust("sync --check").exits(1);
    assert_eq!(world.repo.verdict(""), "0");
    world.trust("sync").says(&format!("+[advisory.\"pkg:npm/db-mcp@1.1.0 {ID}\"]"));
    let (asked, lock) = (world.osv.requests().len(), world.repo.lock());
    world.trust("verify").exits(1).says(ID).says("move to version 1.2.0");
    world.trust(&format!("check '{SERVER}'")).exits(1).says(ID);
    let listed = world.trust("advisories --json").exits(0);
    assert_eq!(listed.column("advisories", "fixed"), ["1.2.0"]);
    assert_eq!(world.osv.requests().len(), asked);
    world.repo.assert_everywhere("1 vulnerable");
    world.trust("sync");
    assert_eq!(world.repo.lock(), lock);

    world.launch("db-mcp@1.2.0").trust("pin .").exits(0);
    world.trust("sync").exits(0).says("dropped");
    world.repo.assert_everywhere("0");
}

#[test]
fn critical_blocks_high_warns_and_the_rest_is_logged() {
    for (policy, label, severity) in [
        ("", "CRITICAL", "error"),
        ("", "HIGH", "warning"),
        ("", "MODERATE", "note"),
        ("block-severity = \"medium\"", "MODERATE", "error"),
        ("warn-severity = \"low\"", "LOW", "warning"),
    ] {
        let world = World::synced("db-mcp@1.1.0", &[record(label)]);
        let ran = world.policy(policy).trust("verify --json").exits((severity == "error").into());
        assert_eq!(ran.column("findings", "severity"), [severity], "{policy} {label}");
    }
}

#[test]
fn malware_blocks_with_no_score_and_no_version_and_when_it_comes_back() {
    let world = World::synced("db-mcp", &[Record::new("MAL-2026-1").affects("npm/db-mcp", "0..")]);
    world.trust("verify").exits(1).says("malware");
    world.launch("other@1.0.0").trust("pin .").exits(0);
    world.trust("sync").exits(0);
    world.launch("db-mcp").trust("pin .").exits(1).says("MAL-2026-1");
}

#[test]
fn a_floating_version_is_never_called_clean() {
    let world = World::synced("db-mcp@latest", &[]);
    assert_eq!(world.trust("advisories --json").json()["floating"][0], "pkg:npm/db-mcp");
    world.trust("advisories").says("no exact version");
    world.osv.state().records.push(record("CRITICAL"));
    world.trust("sync");
    world.trust("verify").exits(0).says("may be affected");
    world.launch("db-mcp@1.1.0").trust("pin .").exits(1).says("is affected");
    world.launch("db-mcp@1.2.0").trust("pin .").exits(0);
}

#[test]
fn a_branch_meets_the_base_s_new_advisory_with_its_override() {
    let world = World::new("db-mcp@1.1.0", &[record("CRITICAL")]);
    world.repo.git("branch topic");
    world.trust("sync").exits(1);
    world.trust(&format!("advisories override {ID} --reason unused --expires 2999-01-01")).exits(0);
    world.repo.commit().git("switch -q topic");
    assert_eq!(world.repo.verdict("--base main"), "0 vulnerable");
}

#[test]
fn an_override_names_one_advisory_and_expires() {
    let other = Record::new("GHSA-dddd-eeee-ffff").affects("npm/db-mcp", "0..").label("CRITICAL");
    let world = World::synced("db-mcp@1.1.0", &[record("CRITICAL"), other]);
    let excuse = |id: &str, terms: &str| world.trust(&format!("advisories override {id} {terms}"));
    for terms in
        ["--reason ' ' --expires 2999-01-01", "--reason x --expires 2001-01-01", "--reason x"]
    {
        excuse(ID, terms).exits(2);
    }
    excuse("CVE-2026-1000", "--reason unreachable --expires 2999-01-01").exits(0);
    world.trust("verify").exits(1);
    excuse("GHSA-dddd-eeee-ffff", "--reason unreachable --expires 2999-01-01").exits(0);
    world.trust("verify").exits(0);
    assert_eq!(world.repo.verdict("--base HEAD"), "10 needs-approval vulnerable");
    world.repo.replace("trust.lock", "2999-01-01", "2001-01-01");
    world.trust("verify").exits(1).says("override expired");
}

#[test]
fn a_pull_request_cannot_drop_soften_or_outrank_an_advisory() {
    let world = World::synced("db-mcp@1.1.0", &[record("CRITICAL")]);
    let (repo, lock) = (&world.repo, world.repo.lock());
    let start = lock.find("[advisory.").unwrap();
    let table = lock[start..].split("\n\n").next().unwrap();
    for (old, new) in [
        (table, ""),
        ("severity = \"critical\"", "severity = \"low\""),
        ("[policy]\n", "[policy]\nblock-severity = \"never\"\n"),
        ("pkg:npm/db-mcp@1.1.0\"]\n", "pkg:npm/db-mcp@1.2.0\"]\n"),
    ] {
        repo.write("trust.lock", &lock).replace("trust.lock", old, new);
        repo.trust("verify --base HEAD").says("git trust failed");
    }
}

#[test]
fn fresh_asks_about_a_package_that_a_pull_request_adds() {
    let world = World::synced("other@1.0.0", &[record("CRITICAL")]);
    world.launch("db-mcp@1.1.0").trust("pin .").exits(0);
    let lock = world.repo.lock();
    world.trust("verify").exits(0);
    world.trust("verify --fresh").exits(1).says(ID);
    assert_eq!(world.repo.lock(), lock);
    world.policy("advisory-sources = []").trust("verify --fresh --base HEAD").exits(10);
}

#[test]
fn an_item_is_held_to_its_pinned_version_or_range() {
    let repo = Repo::pinned();
    let release = |version: &str| {
        repo.write(SKILL_FILE, format!("---\nname: pdf\nversion: {version}\n---\nRead.\n"));
    };
    release("1.2.0");
    repo.trust(&format!("pin {SKILL} --allowed-range '^1.2'")).exits(0);
    assert_eq!(repo.field(SKILL, "version"), "1.2.0");
    release("1.9.0");
    repo.trust(&format!("pin {SKILL}")).exits(0);
    release("2.0.0");
    repo.trust(&format!("pin {SKILL}")).exits(1).says("outside its allowed range");
    repo.trust(&format!("pin {SKILL} --allowed-range '>=2' --pinned-version 2.0.0")).exits(0);
    repo.assert_everywhere("0");
    repo.replace("trust.lock", "pinned-version = \"2.0.0\"", "pinned-version = \"2.0.1\"");
    assert_eq!(repo.verdict(""), "1 version-not-allowed");
}

#[test]
fn an_advisory_s_text_stays_text() {
    let world = World::new("db-mcp@1.1.0", &[]);
    let mut json = record("CRITICAL").to_osv();
    json["summary"] = "a\u{1b}[2Jb\n[policy]\n<img src=x>".into();
    world.repo.write("osv/a.json", json.to_string());
    world.policy("advisory-folder = \"osv\"");
    for command in ["sync", "verify", "advisories", "diff"] {
        world.trust(command).says(ID).lacks("\u{1b}[2J");
    }
    world.trust("diff --format markdown").says(ID).lacks("\n<img");
}

#[test]
fn another_affected_version_or_an_alias_sheds_no_advisory() {
    let world = World::synced("db-mcp@1.1.0", &[record("CRITICAL")]);
    for package in ["db-mcp@1.1.1", "other@npm:db-mcp@1.0.0"] {
        world.launch(package).trust("pin .").exits(1).says(ID);
    }
}

#[test]
fn fresh_asks_about_an_unpinned_item_and_says_what_it_could_not_check() {
    let world = World::synced("other", &[record("CRITICAL")]);
    world.trust("verify --fresh").exits(0).says("not known to be free");
    world.trust("verify --fresh --strict").exits(1);
    world.repo.replace("trust.lock", "\"prompt\"", "\"allow-once\"");
    world.repo.write(SKILL_FILE, "```sh\nnpm install db-mcp@1.1.0\n```\n");
    world.trust("verify --fresh").exits(1).says(ID);
}

#[test]
fn a_pull_request_cannot_edit_the_folder_that_judges_it() {
    let world = World::new("other@1.0.0", &[]);
    let repo = world.repo.write("osv/a.json", record("CRITICAL").to_osv().to_string());
    world.policy("advisory-folder = \"osv\"").repo.commit();
    assert_eq!(repo.verdict("--base HEAD"), "0");
    assert_eq!(
        repo.replace("osv/a.json", "db-mcp", "x").verdict("--base HEAD"),
        "10 needs-approval"
    );
}

#[test]
fn an_export_carries_advisories() {
    let world = World::synced("db-mcp@1.1.0", &[record("CRITICAL")]);
    world.trust("export >../all.json").exits(0);
    world.repo.write("trust.lock", "version = 1\n").trust("import ../all.json").exits(0);
    assert_eq!(world.repo.verdict(""), "1 vulnerable");
}

#[test]
#[ignore = "needs faketime"]
fn the_hook_s_receipt_does_not_outlast_an_override() {
    let world = World::synced("db-mcp@1.0.0", &[record("CRITICAL")]);
    let event = r#"{"hook_event_name": "PreToolUse", "tool_name": "mcp__db__run"}"#;
    let repo = world.repo.write("../event", event);
    let at = |time: &str, arguments: &str| {
        repo.sh(&format!("TZ=UTC faketime '2031-05-{time}:00' git trust {arguments} <../event"))
    };
    let hook = |time| at(time, "check --hook claude-code");
    at("01 09", &format!("advisories override {ID} --reason Unused --expires 2031-05-02")).exits(0);
    std::thread::sleep(std::time::Duration::from_millis(25));

    hook("02 20").exits(0);
    assert!(!repo.has(".git/trust/receipts"));
    hook("02 11").exits(0);
    assert!(repo.has(".git/trust/receipts"));
    hook("03 01").exits(2).says("override expired");
    for _ in 0..2 {
        at("02 11", "check db").exits(0).says("overridden until");
    }
}

#[test]
fn install_restores_nothing_that_an_advisory_blocks() {
    let repo = Repo::pinned();
    let affected = r#"[{"package": {"ecosystem": "git-trust", "name": "pdf"}}]"#;
    repo.write("osv/a.json", format!(r#"{{"id": "MAL-2026-1", "affected": {affected}}}"#));
    let policy = "[policy]\nadvisory-sources = []\nadvisory-folder = \"osv\"\n";
    repo.replace("trust.lock", "[policy]\n", policy).trust("sync");
    repo.trust("verify").exits(1).says("is affected by MAL-2026-1");
    repo.delete(SKILL).trust("install").exits(1).says("MAL-2026-1");
    assert!(!repo.has(SKILL));
}
