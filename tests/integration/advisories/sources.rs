use super::{ID, Record, World, record};
use crate::advisory_services::{Clock, GitHub, Nvd, Reply};
use crate::sandbox::{SECRET, SKILL, SKILL_FILE};

#[test]
fn every_page_is_read_after_a_throttle() {
    let numbered =
        |at| Record::new(&format!("ACME-{at}")).affects("npm/db-mcp", "0..").label("LOW");
    let world = World::new("db-mcp@1.1.0", &Vec::from_iter((0..5).map(numbered)));
    world.osv.state().page_size = 2;
    world.osv.reply_next(Reply::new(429, "").header("retry-after", 1));
    world.trust("sync").exits(0);
    assert_eq!(world.trust("advisories --json").column("advisories", "id").len(), 5);
}

#[test]
fn a_failed_source_exits_3_and_keeps_what_was_known() {
    let world = World::synced("db-mcp@1.1.0", &[record("HIGH")]);
    let lock = world.repo.lock();
    for reply in [Reply::new(400, ""), Reply::new(200, "<html>"), Reply::new(200, "{}")] {
        world.osv.reply_always(Some(reply));
        world.trust("sync").exits(3);
        world.trust("verify --fresh").exits(3).says(ID);
        assert_eq!(world.repo.lock(), lock);
    }
}

#[test]
fn an_advisory_whose_record_is_missing_is_recorded_and_softens_nothing() {
    let world = World::synced("db-mcp@1.1.0", &[record("CRITICAL")]);
    let known = world.trust("advisories --json").json()["advisories"][0].clone();
    let other = Record::new("ACME-1").affects("npm/db-mcp", "0..").label("LOW");
    world.osv.state().records = vec![other.clone()];
    let listed = serde_json::json!({"results": [{"vulns": [{"id": ID}, {"id": "ACME-1"}, {"id": "ACME-2"}]}]});
    world.osv.reply_next(Reply::new(200, listed));
    world.trust("sync").says("answered 404").says("ACME-2");
    let recorded = world.trust("advisories --json");
    assert_eq!(recorded.column("advisories", "id"), [ID, "ACME-2", "ACME-1"]);
    assert_eq!(recorded.column("advisories", "action"), ["block", "warn", "allow"]);
    assert_eq!(recorded.json()["advisories"][0], known);

    let late = Record::new("ACME-2").affects("npm/db-mcp", "0..").label("MODERATE");
    world.osv.state().records = vec![other, late];
    world.trust("sync").exits(0);
    assert_eq!(
        world.trust("advisories --json").column("advisories", "severity"),
        ["medium", "low"]
    );
}

#[test]
fn a_sarif_fingerprint_follows_its_advisory_when_lines_and_neighbours_change() {
    let world = World::synced("db-mcp@1.1.0", &[record("CRITICAL")]);
    let results = || {
        let log = world.trust("verify --format sarif").exits(1).json();
        log["runs"][0]["results"].as_array().unwrap().clone()
    };
    let before = results().remove(0);
    let earlier = Record::new("ACME-1").affects("npm/db-mcp", "0..").label("CRITICAL");
    world.osv.state().records = vec![earlier, record("HIGH")];
    world.repo.replace(".mcp.json", "{", "\n\n{");
    world.trust("sync");
    let (same, others): (Vec<_>, Vec<_>) =
        results().into_iter().partition(|it| it["message"]["text"].as_str().unwrap().contains(ID));
    assert_ne!(same[0]["locations"], before["locations"]);
    assert_eq!(same[0]["partialFingerprints"], before["partialFingerprints"]);
    assert_ne!(others[0]["partialFingerprints"], before["partialFingerprints"]);
}

#[test]
fn a_withdrawn_advisory_is_dropped() {
    let world = World::synced("db-mcp@1.1.0", &[record("CRITICAL")]);
    world.osv.state().records = vec![record("CRITICAL").withdrawn()];
    world.trust("sync").exits(0).says("dropped");
    assert_eq!(world.repo.verdict(""), "0");
    assert_eq!(world.repo.verdict("--base HEAD"), "10 needs-approval");
}

#[test]
fn sources_and_the_interval_are_policy() {
    let world = World::new("db-mcp@1.1.0", &[]);
    world.policy("advisory-sources = []").trust("sync").exits(0);
    world.trust("verify --fresh").exits(0);
    assert!(world.osv.requests().is_empty());
    assert_eq!(world.trust("advisories --json").json()["unchecked"][0], "pkg:npm/db-mcp@1.1.0");

    world.repo.replace("trust.lock", "advisory-sources = []", "advisory-interval = \"1h\"");
    let requests_after_sync = || (world.trust("sync").exits(0), world.osv.requests().len()).1;
    assert_eq!([requests_after_sync(), requests_after_sync()], [1, 1]);
    world.launch("db-mcp@1.1.1").trust("pin .").exits(0);
    assert_eq!(requests_after_sync(), 2);
}

#[test]
fn github_adds_malware_and_nvd_a_score_to_one_record_for_each_advisory() {
    let unrated = Record::new("PYSEC-2026-1").affects("npm/db-mcp", "0..").alias("CVE-2026-1000");
    let world = World::new("db-mcp@1.1.0", &[unrated]);
    let (clock, vector) = (Clock::new(), "CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H");
    let malware = Record::new("GHSA-mmmm-mmmm-mmmm").affects("npm/db-mcp", "0..").malware();
    let github = GitHub::start(&[record("LOW"), malware], &clock);
    github.state().token = Some(SECRET.to_owned());
    let nvd = Nvd::start(&[Record::new("CVE-2026-1000").cvss(vector, 9.8)], &clock);
    let variables = format!(
        "GIT_TRUST_GITHUB_API_URL={} GIT_TRUST_NVD_URL={} GH_TOKEN={SECRET}",
        github.url, nvd.url
    );
    world.policy(r#"advisory-sources = ["osv", "github", "nvd"]"#).trust_with(&variables, "sync");
    let listed = world.trust("advisories --json");
    assert_eq!(
        listed.column("advisories", "severity"),
        ["critical", "critical"],
        "{}",
        listed.stdout
    );
    let others = [world.osv.requests(), nvd.requests()].concat();
    assert!(others.iter().all(|it| !it.headers.contains_key("authorization")));
    assert!(!world.repo.lock().contains(SECRET));
}

#[test]
fn a_folder_serves_packages_and_items_with_no_network() {
    let world = World::new("db-mcp@1.1.0", &[]);
    let own = Record::new("ACME-1").affects("git-trust/pdf", "1.0.0..1.0.2").label("CRITICAL");
    let repo = world.repo.write(SKILL_FILE, "---\nname: pdf\nversion: 1.0.1\n---\nRead.\n");
    repo.trust(&format!("pin {SKILL}")).exits(0);
    world.policy("advisory-sources = []\nadvisory-folder = \"../osv\"").trust("sync").exits(3);
    repo.write("../osv/a.json", record("HIGH").to_osv().to_string());
    repo.write("../osv/own/b.json", own.to_osv().to_string());
    world.trust("sync");
    assert_eq!(world.trust("advisories --json").column("advisories", "id"), ["ACME-1", ID]);
    assert!(world.osv.requests().is_empty());
    assert_eq!(repo.verdict(""), "1 vulnerable");
}
