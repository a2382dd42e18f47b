//! Each parser of untrusted bytes, with what must hold of its result. `.fuzz` feeds these, and
//! a test replays `fixtures/fuzz`. The first line of an input picks the file that the rest is.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use crate::advisory::{self, RealTime, Sources};
use crate::commands::check::events::Event;
use crate::content::agents::our_hook::HookedAgent;
use crate::content::config::launch;
use crate::content::config::redact::Redactor;
use crate::content::{Cache, Snapshot, Store, Target, discover, stated};
use crate::engine::observe::scan::of_found;
use crate::lock::{self, LockFile};
use crate::model::digest::{ContentHash, ObjectId};
use crate::model::item::Kind;
use crate::model::package::ecosystem::Ecosystem;
use crate::model::package::subject::Subject;
use crate::model::package::{range, version};
use crate::signing::{self, Bundle, PrivateKey, oms};
use crate::syntax::shell::word::Part;
use crate::syntax::{canonical, frontmatter, shell};
use crate::util::words::Word as _;
use crate::util::{base64, paths, text};
use crate::{audit, installers, moat, render, scan};

/// Takes the name of a file, and its bytes.
type Parser = fn(&str, &[u8]);

const PARSERS: [(&str, Parser); 11] = [
    ("lock", lock),
    ("config", config),
    ("shell", shell),
    ("frontmatter", frontmatter),
    ("reach", reach),
    ("item", item),
    ("canonical", canonical),
    ("evidence", evidence),
    ("advisory", advisory),
    ("installer", installer),
    ("cache", cache),
];

/// Panics if the parser does, or breaks a rule.
pub fn feed(parser: &str, input: &[u8]) {
    let (_, parse) = PARSERS.iter().find(|(name, _)| *name == parser).expect("no such parser");
    let (first, rest) =
        input.split_at(input.iter().position(|it| *it == b'\n').map_or(0, |at| at + 1));
    parse(String::from_utf8_lossy(first).trim_end(), rest);
}

/// Runs `work` on a folder that has `bytes` at `name`, if that is one of `names`.
fn in_folder(names: &[&str], name: &str, bytes: &[u8], work: impl FnOnce(&Path)) {
    if names.contains(&name) {
        let folder = tempfile::tempdir().expect("a temporary folder");
        for (path, bytes) in [(".claude/skills/pdf/SKILL.md", &b"pdf"[..]), (name, bytes)] {
            let path = folder.path().join(path);
            fs::create_dir_all(path.with_file_name(""))
                .and_then(|()| fs::write(path, bytes))
                .expect("a file");
        }
        work(folder.path());
    }
}

fn snapshot(folder: &Path) -> Snapshot {
    Snapshot::open(&Store::plain(folder), &Target::WorkTree, "").expect("a snapshot")
}

fn lock(_: &str, bytes: &[u8]) {
    lock::assert_agrees_with_toml(&String::from_utf8_lossy(bytes));
    let _ = (lock::revocations_of("lock", bytes), lock::audits_of(bytes));
    let file = match LockFile::parse("lock", bytes) {
        Ok(file) => file,
        Err(error) => return drop(render::diagnostic(&error)),
    };
    let blank = LockFile::blank();
    assert_eq!(blank.with_lock(&file.lock).expect("it can be written").lock, file.lock);
    assert_eq!(file.with_lock(&blank.lock).expect("it can be edited").lock, blank.lock);
    let changes = lock::change::between(&blank.lock, &file.lock);
    assert_eq!(changes.is_empty(), file.lock == blank.lock);
    let merged = lock::merge::merge(&file, &blank, &file).expect("it can be merged");
    if merged.conflicts.is_empty() {
        let merged = LockFile::parse("merged", merged.text.as_bytes()).expect("a lock");
        assert!(merged.lock.revoked.keys().eq(file.lock.revoked.keys()));
    }
}

fn config(name: &str, bytes: &[u8]) {
    let source = String::from_utf8_lossy(bytes);
    let _ = Redactor::default().redact(name, &source);
    HookedAgent::ALL.iter().for_each(|it| _ = Event::parse(*it, bytes, Path::new(".")));
    let _ = (paths::normalize(name, &source), paths::check(name));
    let names = [
        ".mcp.json",
        ".claude/settings.json",
        ".codex/config.toml",
        "opencode.json",
        ".cursor/hooks.json",
        ".claude/agents/a.md",
    ];
    in_folder(&names, name, bytes, |folder| {
        let snapshot = snapshot(folder);
        let found = discover::discover(&snapshot).found;
        found.values().filter(|it| it.entry.is_some()).for_each(|it| drop(of_found(it)));
    });
}

fn shell(_: &str, bytes: &[u8]) {
    let source = String::from_utf8_lossy(bytes);
    let [posix, lenient] =
        [shell::Dialect::Posix, shell::Dialect::Lenient].map(|it| shell::parse(&source, it));
    assert!(!posix.was_lenient && (lenient.was_lenient || lenient.commands == posix.commands));
    for word in posix.commands.iter().chain(&lenient.commands).flat_map(|it| &it.words) {
        let parts = word.parts().into_iter().map(|(Part::Literal(it) | Part::Expansion(it, _))| it);
        assert_eq!(String::from_iter(parts), word.as_str());
    }
    let quoted = shell::parse(&format!("a {}", text::shell_word(&source)), shell::Dialect::Posix);
    assert_eq!(quoted.commands[0].words[1], shell::Word::literal(&source));
    let words = Vec::from_iter(source.split('\n'));
    for entry in [serde_json::json!(source), serde_json::json!({"command": words, "cwd": words[0]})]
    {
        assert!(launch::reach(&entry).files.iter().all(|(path, _)| !path.starts_with('/')));
        launch::first_release::launched(&entry);
    }
}

fn frontmatter(name: &str, bytes: &[u8]) {
    let source = String::from_utf8_lossy(bytes);
    launch::launched_by_file(name, &source);
    Redactor::default().redact(name, &source);
    let Some(found) = frontmatter::split(&source) else { return };
    assert!(source[found.offset..].starts_with(found.head) && source.ends_with(found.body));
    let (top, names) = (found.read(), found.possible_values("name"));
    let read = top.get("name").filter_map(|it| it.text()).map(str::trim);
    for name in read.chain(found.value_by_line("name")).filter(|it| !it.is_empty()) {
        assert!(names.iter().any(|it| it == name), "{name}");
    }
}

fn reach(name: &str, bytes: &[u8]) {
    use crate::content::reach::{How, Reader, Site, of_text};
    let source = String::from_utf8_lossy(bytes);
    let site = Site { file: name, seen_as: name, ..Site::default() };
    let kinds = [Kind::Skill, Kind::Command, Kind::Agent, Kind::Plugin, Kind::Tool];
    for reader in kinds.map(Reader::Item).into_iter().chain([Reader::Shared, Reader::Sourced]) {
        for it in of_text(site, reader, &source) {
            let is_path = !matches!(it.how, How::Limit | How::Unresolved | How::Guessed);
            assert!(!is_path || it.path.split('/').all(|part| part != ".."), "{it:?}");
        }
    }
    for is_just in [false, true] {
        let mut recipes = crate::syntax::recipes::Recipes::new(is_just);
        recipes.read(&source);
        for target in recipes.targets_for("") {
            assert!(recipes.recipe(&target).is_some() || recipes.is_cut());
        }
    }
}

fn item(name: &str, bytes: &[u8]) {
    let scan = scan::of_files(&[scan::File { path: name.to_owned(), bytes: Ok(bytes.to_vec()) }]);
    assert!(scan.with_value(scan::Value::True).all(|(_, claim)| !claim.evidence.is_empty()));
    let overlay = scan::Overlay::parse(name, &String::from_utf8_lossy(bytes)).ok();
    let mut items = [scan::Scanned { path: name.to_owned(), kind: Kind::Skill, scan }];
    scan::compose(&mut items, |_, _| overlay.as_ref());
}

fn canonical(name: &str, bytes: &[u8]) {
    let Ok(value) = canonical::parse(name, bytes) else { return };
    let once = canonical::to_bytes(&value);
    assert!(!once.is_empty());
    // A large double is written as an integer, which is refused as input.
    if let Ok(again) = canonical::parse_json(&once) {
        assert_eq!(canonical::to_bytes(&again), once);
    }
    let _ = (
        audit::statement::read(&value),
        audit::lifetime::cap(&value),
        audit::policy::members(value),
    );
}

fn evidence(name: &str, bytes: &[u8]) {
    let envelope = |payload: &[u8]| {
        let inner = serde_json::json!({"payload": base64::to_base64(payload), "payloadType": "application/vnd.in-toto+json", "signatures": [{"sig": "AA=="}]});
        serde_json::json!({"mediaType": "application/vnd.dev.sigstore.bundle.v0.3+json", "verificationMaterial": {"publicKey": {"hint": "x"}}, "dsseEnvelope": inner}).to_string()
    };
    match name {
        "statement" => {
            drop(oms::Envelope::parse(envelope(bytes).as_bytes()).expect("an envelope").listing())
        }
        "key" => drop((signing::material_of(bytes), PrivateKey::parse(bytes))),
        "registry.yml" => drop((
            moat::config::RegistryConfig::parse(bytes),
            moat::config::PublisherConfig::parse(bytes),
        )),
        "registry.json" => {
            let entries = moat::Manifest::parse(bytes).into_iter().flat_map(|it| it.content);
            entries.for_each(|it| drop((it.key(), it.hash(), it.folder(), it.claimed_tier())));
            drop(moat::attestation(bytes));
        }
        _ => drop((oms::Envelope::parse(bytes), Bundle::from_rekor(bytes))),
    }
}

fn advisory(name: &str, bytes: &[u8]) {
    let source = String::from_utf8_lossy(bytes);
    if let ("versions", [a, b, c, ..]) = (name, &Vec::from_iter(source.lines())[..]) {
        use Ecosystem::*;
        for ecosystem in [Npm, PyPi, Cargo, Go, RubyGems, Maven, NuGet, Composer, Hex, Pub, Item] {
            let order = |a, b| version::compare(ecosystem, a, b);
            assert_eq!(order(a, b), order(b, a).map(std::cmp::Ordering::reverse), "{ecosystem:?}");
            drop(range::allows(ecosystem, c, a));
        }
    }
    let (purl, record) = source.split_once('\n').unwrap_or_default();
    in_folder(&["a.json"], name, record.as_bytes(), |folder| {
        let purls = BTreeSet::from([purl, "pkg:npm/a@1.0.0", "pkg:maven/a/a@1.0", "pkg:pypi/a"]);
        let subjects = Vec::from_iter(purls.into_iter().map(|it| Subject::Package(it.to_owned())));
        let snapshot = snapshot(folder);
        advisory::lookup(
            &Sources { folder: Some(&snapshot.root), ..Sources::from_env(&[]) },
            &subjects,
            &RealTime,
        );
    });
}

fn installer(name: &str, bytes: &[u8]) {
    let source = String::from_utf8_lossy(bytes);
    let _ = (lock::source::without_credentials(&source), lock::source::check_url(&source));
    in_folder(
        &["skills-lock.json", "apm.lock.yaml", ".claude/skills/pdf/SKILL.md"],
        name,
        bytes,
        |folder| {
            let snapshot = snapshot(folder);
            let discovery = discover::discover(&snapshot);
            installers::read(&snapshot, &discovery);
            discovery
                .found
                .values()
                .for_each(|it| drop((stated::version(it.node), stated::description(it.node))));
        },
    );
}

/// The records get their checksum, or none would be read.
fn cache(name: &str, records: &[u8]) {
    in_folder(&["cache"], name, &[records, &ContentHash::of(records).0].concat(), |folder| {
        let open = || Cache::open(Some(folder.to_owned()));
        let keys = records.windows(32).take(256).filter_map(|it| it.try_into().ok());
        let (cache, new) = (open(), ContentHash::of(records));
        let held = Vec::from_iter(keys.map(|key| (key, cache.get(key))));
        let digests = (ObjectId::empty_tree(gix::hash::Kind::Sha1), new);
        cache.put(new.0, digests);
        cache.save();
        let cache = open();
        assert_eq!(cache.get(new.0), Some(digests));
        assert!(held.into_iter().all(|(key, value)| cache.get(key) == value));
    });
}

#[test]
fn every_stored_input_is_handled() {
    for (parser, _) in PARSERS {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/fuzz").join(parser);
        for file in fs::read_dir(folder).expect("seeds").flatten() {
            println!("{}", file.path().display());
            feed(parser, &fs::read(file.path()).expect("an input"));
        }
    }
}
