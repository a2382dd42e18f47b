//! A program written against the library of 0.1.0. Types are spelled out, so that a change to one
//! does not compile.

use std::collections::BTreeSet;
use std::time::{Duration, SystemTime};

use git_trust::{
    Action, Advisory, AdvisorySeverity, Capability, Changes, Code, ContentHash, Digest, Entry,
    Error, ExportFormat, FileChange, FileEdit, Filter, Finding, ImportMode, ItemReport, Kind,
    Level, PinCheck, Publisher, Remedy, Report, Severity, Signature, Target, Tier, TrustContext,
    TrustRegistry, Verdict, VerifyOptions, hash_path, verify,
};
use serde_json::json;

use super::compare::breaks;
use super::project::Project;
use crate::sandbox::{Repo, SKILL, SKILL_FILE};

const SERVER: &str = ".mcp.json#db";

/// Asserts the type and the value of each named field.
macro_rules! assert_fields {
    ($value:expr, $($field:ident: $type:ty = $expected:expr),+ $(,)?) => {$(
        let expected: $type = $expected;
        let found: &$type = &$value.$field;
        assert_eq!(found, &expected, stringify!($field));
    )+};
}

fn text(text: &str) -> Option<String> {
    Some(text.to_owned())
}

fn texts<T: FromIterator<String>>(texts: &[&str]) -> T {
    texts.iter().map(|it| (*it).to_owned()).collect()
}

fn ids(entries: Result<Vec<Entry>, Error>) -> Vec<String> {
    entries.unwrap().into_iter().map(|it| it.id).collect()
}

fn in_2024() -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(1_706_745_600)
}

fn empty_registry() -> (Repo, TrustRegistry) {
    let repo = Repo::new();
    repo.write("trust.lock", "version = 1\n\n[policy]\nadvisory-sources = []\n");
    let registry = TrustRegistry::open(&repo.top).unwrap();
    (repo, registry)
}

#[test]
fn verify_reports_items_findings_and_files() {
    let repo = Project::open().repo;
    let mut options = VerifyOptions::default();
    assert_fields!(options, target: Target = Target::WorkTree, paths: Vec<String> = Vec::new(),
        base: Option<String> = None, approved: bool = false, strict: bool = false,
        no_cache: bool = false, fresh: bool = false, now: Option<SystemTime> = None);
    options.paths = texts(&[SKILL]);
    let report: Report = verify(&repo.top, &options).unwrap();
    assert_eq!((report.is_ok(), report.exit_code()), (true, 0u8));
    let item: &ItemReport = &report.items[0];
    let hash: ContentHash = hash_path(repo.path(SKILL)).unwrap();
    assert!(repo.lock().contains(&format!("content = \"{hash}\"")));
    assert_fields!(item, id: String = SKILL.into(), kind: Kind = Kind::Skill,
        level: Level = Level::Pinned, content: Option<ContentHash> = Some(hash),
        object: Option<String> = Some(repo.git(&format!("rev-parse HEAD:{SKILL}"))),
        tier: Tier = Tier::DualAttested, signature: Signature = Signature::Valid,
        action: Action = Action::Allow);

    repo.append(SKILL_FILE, "More.\n");
    let report = verify(&repo.top, &options).unwrap();
    assert_eq!((report.is_ok(), report.exit_code()), (false, 1));
    let finding: &Finding = &report.findings[0];
    assert_fields!(finding, code: Code = Code::ContentChanged, severity: Severity = Severity::Error,
        item: Option<String> = text(SKILL), path: String = SKILL.into(), line: Option<usize> = None);
    assert!(finding.message.contains(SKILL));
    let is_pin = |it: &&Remedy| it.command == Some(format!("git trust pin {SKILL}"));
    assert_ne!(finding.remedies.iter().find(is_pin).unwrap().text, String::new());
    let file: &FileChange = &finding.files[0];
    assert_fields!(file, path: String = SKILL_FILE.into(), change: FileEdit = FileEdit::Changed,
        old_mode: Option<&'static str> = Some("100644"), withheld: Option<&'static str> = None,
        new_mode: Option<&'static str> = Some("100644"),
        diff: Option<String> = text("@@ -1 +1,2 @@\n pdf 1\n+More.\n"));

    // The transcripts hold the command's JSON, so this holds `Serialize` to them too.
    let printed = repo.trust(&format!("verify {SKILL} --json")).json();
    assert_eq!(breaks(&printed, &json!(report)), [""; 0]);
    for target in [Target::Staged, Target::Revision("HEAD".to_owned())] {
        options.target = target;
        assert!(verify(&repo.top, &options).unwrap().is_ok());
    }
}

#[test]
fn verify_judges_a_change_against_its_base() {
    let repo = Project::open().repo;
    repo.replace("trust.lock", "unknown = \"prompt\"", "unknown = \"allow-once\"");
    let mut options = VerifyOptions::default();
    options.base = text("HEAD");
    assert_eq!(verify(&repo.top, &options).unwrap().exit_code(), 10);
    options.approved = true;
    assert_eq!(verify(&repo.top, &options).unwrap().exit_code(), 0);
}

#[test]
fn an_error_has_a_code_a_remedy_and_a_status() {
    let repo = Repo::new();
    let error: Error = verify(&repo.top, &VerifyOptions::default()).unwrap_err();
    assert_eq!((error.code(), error.exit_code()), (Code::LockMissing, 2u8));
    assert!(error.remedy().is_some_and(|it: &str| it.contains("init")));
    assert!(error.to_string().contains("trust.lock"));
}

#[test]
fn digests_print_and_parse() {
    let hex = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
    assert_eq!(Digest::sha256(b"abc").to_string(), format!("sha256:{hex}"));
    assert_eq!(hex.parse::<Digest>().unwrap(), Digest::sha256(b"abc"));
    let long = Digest::sha512(b"abc");
    assert!(long.to_string().starts_with("sha512:ddaf35a193617aba"));
    assert_eq!(long.to_string().parse::<Digest>().unwrap(), long);
    assert_eq!("abc".parse::<Digest>().unwrap_err().code(), Code::Usage);
    let folder = Repo::folder();
    let hash = hash_path(folder.write("a.md", "abc").path("a.md")).unwrap();
    assert_eq!(json!(hash), format!("sha256:{hex}"));
    assert_eq!(Digest::from(hash), Digest::sha256(b"abc"));
}

#[test]
fn a_runtime_reads_the_stored_entries_and_advisories() {
    let repo = Project::open().repo;
    let registry = TrustRegistry::open(&repo.top).unwrap().with_clock(in_2024);
    let entry: Entry = registry.entry("weather").unwrap().unwrap();
    assert_fields!(entry, id: String = "weather".into(), kind: Kind = Kind::Tool,
        level: Level = Level::Pinned, hash: Option<Digest> = Some(Digest::sha512(b"sunny")),
        signer: Option<String> = None, signature: Option<Vec<u8>> = None,
        version: Option<String> = text("1.2.0"), pinned_version: Option<String> = text("1.2.0"),
        allowed_range: Option<String> = text("^1.2"), notes: Option<String> = text("A forecast."),
        packages: BTreeSet<String> = BTreeSet::new(), revision: u64 = 1);
    assert_eq!(ids(registry.search("FORECAST")), ["weather"]);
    let mut filter = Filter::default();
    assert_fields!(filter, kind: Option<Kind> = None, level: Option<Level> = None,
        signer: Option<String> = None, has_advisory: Option<bool> = None);
    (filter.kind, filter.level) = (Some(Kind::McpServer), Some(Level::Pinned));
    filter.has_advisory = Some(true);
    assert_eq!(ids(registry.entries(&filter)), [SERVER]);

    let signed: Verdict = registry.verify_content("greeter", b"hello", None).unwrap();
    assert_eq!((signed.is_allowed(), signed.signature), (true, Signature::Valid));
    let forged = registry.verify_content("greeter", b"hello", Some(&[0; 64])).unwrap();
    assert_eq!((forged.action, forged.findings[0].code), (Action::Block, Code::SignatureInvalid));

    let all: Vec<Advisory> = registry.advisories(SERVER).unwrap();
    assert!(all[0].excuse.is_some() && json!(all[0])["override"].is_string());
    assert_fields!(all[1], id: String = "GHSA-aaaa-aaaa-aaaa".into(),
        aliases: Vec<String> = texts(&["CVE-2024-1000"]), items: Vec<String> = texts(&[SERVER]),
        package: Option<String> = text("pkg:npm/db-mcp@1.0.0"), score: Option<f64> = Some(5.3),
        severity: AdvisorySeverity = AdvisorySeverity::Medium, malware: bool = false,
        possible: bool = false, fixed: Option<String> = text("1.2.0"),
        action: Action = Action::Allow, excuse: Option<String> = None);
    for line in [&all[1].summary, &all[1].affected, &all[1].url] {
        let line: &Option<String> = line;
        assert!(repo.lock().contains(&format!(" = \"{}\"", line.as_ref().unwrap())));
    }
}

#[test]
fn a_runtime_asks_before_it_loads_an_item() {
    let repo = Project::open().repo;
    let (registry, id) = (TrustRegistry::open(&repo.top).unwrap(), ".claude/skills/review");
    let verdict: Verdict = registry.verify(id).unwrap();
    let hash = Some(Digest::from(hash_path(repo.path(id)).unwrap()));
    assert_fields!(verdict, id: String = id.into(), action: Action = Action::Allow,
        level: Level = Level::Pinned, signature: Signature = Signature::None,
        expected: Option<Digest> = hash.clone(), actual: Option<Digest> = hash);
    let context: TrustContext = registry.context(&verdict).unwrap();
    assert_fields!(context, level: Level = Level::Pinned, has_vulnerabilities: bool = false,
        is_signature_verified: bool = false, capabilities: BTreeSet<Capability> =
        [Capability::SpawnSubagents].into());
    assert_eq!(context.grant(Capability::WriteFiles), Action::Allow);
    assert_eq!(context.grant(Capability::RemoteInstallScript), Action::Block);
}

#[test]
fn a_runtime_keeps_pins() {
    let (repo, registry) = empty_registry();
    let (old, new) = (Digest::sha256(b"one"), Digest::sha256(b"two"));
    registry.pin("tool", &old, Some("1.0.0")).unwrap();
    assert_eq!(registry.pin("tool", &new, None).unwrap_err().code(), Code::NeedsApproval);
    registry.update_pin("tool", &new, Some("1.1.0"), "read again").unwrap();
    let check: PinCheck = registry.verify_pin("tool", &old).unwrap();
    assert_fields!(check, is_valid: bool = false, expected: Option<Digest> = Some(new));
    assert_eq!(ids(registry.pins()), ["tool"]);
    registry.unpin("tool").unwrap();
    assert_eq!(registry.verify_content("tool", b"one", None).unwrap().action, Action::Prompt);
    assert!(registry.remove_entry("tool").unwrap());
    assert_eq!(registry.entry("tool").unwrap(), None);
    assert!(repo.lock().starts_with("version = 1\n"));
}

#[test]
fn a_runtime_trusts_and_revokes_a_publisher() {
    let stored = Project::open().repo;
    let greeter = TrustRegistry::open(&stored.top).unwrap().entry("greeter").unwrap().unwrap();
    let ((_repo, registry), key) = (empty_registry(), stored.read("../greeter.pub"));
    let mut publisher = Publisher::new("acme", key.clone(), &["**"]);
    assert_fields!(publisher, name: String = "acme".into(), key: Vec<u8> = key.into(),
        paths: Vec<String> = texts(&["**"]), valid_from: Option<SystemTime> = None,
        valid_until: Option<SystemTime> = None);
    publisher.valid_from = Some(in_2024());
    registry.register_publisher(publisher).unwrap();
    let mut entry = Entry::new("greeter", Kind::Tool, Level::Signed);
    (entry.signer, entry.signature) = (text("acme"), greeter.signature);
    registry.set_entry(entry).unwrap();
    assert!(registry.verify_content("greeter", b"hello", None).unwrap().is_allowed());
    registry.revoke_publisher("acme", "lost").unwrap();
    let verdict = registry.verify_content("greeter", b"hello", None).unwrap();
    assert_eq!((verdict.action, verdict.findings[0].code), (Action::Block, Code::KeyRevoked));
}

#[test]
fn a_runtime_exchanges_entries_and_refreshes_advisories() {
    let ((_one, theirs), (repo, ours)) = (empty_registry(), empty_registry());
    for (registry, id) in [(&theirs, "new"), (&ours, "own")] {
        let hash = Digest::sha256(id.as_bytes());
        registry.pin(id, &hash, None).unwrap();
        registry.pin("both", &hash, None).unwrap();
    }
    let export: String = theirs.export(ExportFormat::Registry).unwrap();
    let merged: Changes = ours.import(&export, ImportMode::Merge).unwrap();
    assert_fields!(merged, added: Vec<String> = texts(&["new"]), updated: Vec<String> = Vec::new(),
        removed: Vec<String> = Vec::new(), skipped: Vec<String> = Vec::new(),
        conflicts: Vec<String> = texts(&["both"]));
    assert_eq!(merged.findings[0].code, Code::ImportConflict);
    assert!(ours.import(&export, ImportMode::Replace).unwrap().removed.contains(&"own".into()));
    assert!(ours.export(ExportFormat::Moat).unwrap().contains("moat_lockfile_version"));

    let affected = json!([{"package": {"ecosystem": "git-trust", "name": "new"}}]);
    let record = json!({"id": "ACME-1", "modified": "2024-01-01T00:00:00Z", "affected": affected});
    repo.write("osv/1.json", record.to_string());
    repo.replace("trust.lock", "[policy]\n", "[policy]\nadvisory-folder = \"osv\"\n");
    assert_eq!(ours.sync_advisories().unwrap().added.len(), 1);
    assert_eq!(ours.advisories("new").unwrap()[0].id, "ACME-1");
}
