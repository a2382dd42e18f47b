//! What holds for any content, tried on generated cases from a fixed seed.

use std::collections::{BTreeMap, BTreeSet};

use proptest::collection::{btree_map, btree_set, vec};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{RngSeed, TestRunner};

use crate::sandbox::{Repo, SKILL, SKILL_FILE};

/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` try more, and others.
fn for_any<S: Strategy>(strategy: S, test: impl Fn(S::Value)) {
    let mut config = ProptestConfig {
        failure_persistence: None,
        max_shrink_iters: 50,
        ..ProptestConfig::default()
    };
    if std::env::var_os("PROPTEST_CASES").is_none() {
        (config.cases, config.rng_seed) = (16, RngSeed::Fixed(1));
    }
    let each = |value| {
        test(value);
        Ok(())
    };
    TestRunner::new(config).run(&strategy, each).unwrap();
}

/// Rich in what git and the MOAT hash treat specially.
fn bytes() -> impl Strategy<Value = Vec<u8>> {
    let pieces =
        [&b"\r\n"[..], b"\n", b"\r", b"text", b" ", b"\0", b"\xef\xbb\xbf", b"\xff", b"\x1a"];
    vec(select(pieces.to_vec()), 0..8).prop_map(|pieces| pieces.concat())
}

/// Paths whose order as files differs from their order as folders; each with bytes and an executable bit.
fn files() -> impl Strategy<Value = BTreeMap<String, (Vec<u8>, bool)>> {
    let path = "((a|b|a-b|é)/){0,2}(a\\.md|a-b\\.sh|a0|b\\.bin|x y\\.txt|moat-attestation\\.json)";
    btree_map(path, (bytes(), any::<bool>()), 1..7)
}

fn pinned(files: &BTreeMap<String, (Vec<u8>, bool)>, setup: &str) -> Repo {
    let repo = Repo::folder();
    repo.sh(setup).exits(0);
    for (path, (bytes, is_executable)) in files {
        let path = format!("{SKILL}/{path}");
        repo.write(&path, bytes).chmod(&path, if *is_executable { 0o755 } else { 0o644 });
    }
    repo.write(SKILL_FILE, "a\n").adopt();
    repo
}

#[test]
fn the_tree_id_is_git_s() {
    let rules = select(&["", "* text", "* text=auto", "*.sh eol=crlf", "a* -text"][..]);
    let settings =
        (select(&["sha1", "sha256"][..]), select(&["true", "false", "input"][..]), rules);
    for_any((files(), settings), |(files, (format, autocrlf, rules))| {
        let setup = format!(
            "git init -q --object-format={format}; git config core.autocrlf {autocrlf}; echo '{rules}' >.gitattributes"
        );
        let repo = pinned(&files, &setup);
        assert_eq!(repo.field(SKILL, "object"), repo.git(&format!("rev-parse HEAD:{SKILL}")));
    });
}

#[test]
fn no_changed_byte_passes() {
    for_any(
        (files(), any::<[Index; 2]>(), any::<u8>(), 0..3),
        |(files, [file, place], byte, edit)| {
            let repo = pinned(&files, "git init -q");
            let (path, (bytes, _)) = files.iter().nth(file.index(files.len())).unwrap();
            let (mut bytes, path) = (bytes.clone(), format!("{SKILL}/{path}"));
            let at = place.index(bytes.len().max(1));
            match edit {
                0 if !bytes.is_empty() => bytes[at] ^= byte.max(1),
                1 if !bytes.is_empty() => _ = bytes.remove(at),
                _ => bytes.insert(at, byte),
            }
            let modified = repo.warm().path(&path).metadata().unwrap().modified().unwrap();
            repo.write(&path, bytes);
            std::fs::File::open(repo.path(&path)).unwrap().set_modified(modified).unwrap();
            // Git itself may take the file for unchanged.
            repo.git("add --renormalize .");
            repo.commit();
            for mode in ["", "--staged", "--rev HEAD"] {
                assert!(repo.verdict(mode).starts_with("1 content-changed"), "{mode}");
            }
        },
    );
}

#[test]
fn cached_and_uncached_verdicts_agree_after_any_steps() {
    let steps = [
        "echo x >>$P/SKILL.md",
        "printf 'b\\r\\n' >$P/dos.txt",
        "chmod +x $P/SKILL.md",
        "mv $P/bin $P/lib",
        "cp -Rp $P $P-2",
        "ln -s SKILL.md $P/link",
        "echo '*.txt' >.gitignore",
        "echo '* text' >.gitattributes",
        "git config core.autocrlf true",
        "git config core.fileMode false",
        "git add -A",
        "git checkout .",
        "git trust pin .",
        "git trust revoke $P --reason malicious",
    ];
    for_any(vec(select(steps.to_vec()), 3..7), |steps| {
        let repo = Repo::pinned();
        repo.warm();
        for step in steps {
            repo.sh(&format!("P={SKILL}; {step}; sleep 0.02"));
            // `verdict` compares the two.
            assert!(
                !repo.verdict("").starts_with('2') && !repo.verdict("--staged").starts_with('2')
            );
        }
    });
}

#[test]
fn the_lock_round_trips_with_any_names_reasons_and_comments() {
    let name = "[a-z'\"#.=é 日\\[\\]]{0,6}";
    for_any(
        (btree_set(name, 1..5), "(?s)[^\\x00]{0,20}", "[ -~é]{0,20}"),
        |(names, reason, comment)| {
            let repo = Repo::pinned();
            repo.replace("trust.lock", "[item.", &format!("#{comment}\n[item."));
            let (before, reason) = (repo.lock(), format!("r{reason}"));
            let ids =
                BTreeSet::from_iter(names.iter().map(|name| format!(".claude/rules/a{name}z.md")));
            ids.iter().for_each(|id| _ = repo.write(id, id));
            let pin = || {
                repo.command("git")
                    .args(["trust", "pin", ".claude/rules", "--reason", &reason])
                    .output()
                    .unwrap()
            };
            assert!(pin().status.success());
            let listed = repo.trust("list --json").exits(0).json();
            let rules = listed["items"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|it| it["lock"]["reason"] == reason && it["status"] == "ok");
            assert_eq!(
                BTreeSet::from_iter(rules.map(|it| it["id"].as_str().unwrap().to_owned())),
                ids
            );
            let written = repo.lock();
            assert!(pin().status.success() && repo.lock() == written);
            repo.trust("unpin --forget .claude/rules").exits(0);
            assert_eq!(repo.lock(), before);
        },
    );
}

#[test]
fn merging_never_loses_a_revocation() {
    let sources = [
        "source = \"local\"",
        "source = \"registry\"\nissuer = \"a\"",
        "source = \"publisher\"\nissuer = \"a\"",
    ];
    let side = || {
        btree_map(
            0..6u8,
            (select(sources.to_vec()), select(&["malicious", "deprecated"][..])),
            0..5,
        )
    };
    let repo = Repo::folder();
    for_any(vec([side(), side(), side()], 8), |merges| {
        for sides in merges {
            let mut blocks = BTreeMap::new();
            for (name, side) in ["base", "ours", "theirs"].iter().zip(&sides) {
                let tables = side.iter().map(|(digit, (source, reason))| {
                    *blocks.entry(digit.to_string().repeat(64)).or_insert(false) |=
                        !source.contains("publisher");
                    format!(
                        "\n[revoked.\"sha256:{}\"]\n{source}\nreason = \"{reason}\"\n",
                        digit.to_string().repeat(64)
                    )
                });
                repo.write(name, format!("version = 1\n{}", String::from_iter(tables)));
            }
            repo.trust("merge-driver base ours theirs").exits(0);
            let merged: toml_edit::DocumentMut = repo.read("ours").parse().unwrap();
            for (hash, blocks) in blocks {
                assert_eq!(
                    merged["revoked"][format!("sha256:{hash}")]["source"].as_str()
                        != Some("publisher"),
                    blocks
                );
            }
        }
    });
}
