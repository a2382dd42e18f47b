//! A followed policy: it never loosens a verdict, and a change to its copy is judged by its effect.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::items::seen;
use super::{lock, now};
use crate::gate::{self, Costly, Facts, Observation, Terms};
use crate::lock::change::{Effect, between};
use crate::lock::{Lock, LockFile};
use crate::model::behaviour::Aspect;
use crate::model::report::Action;

/// Every key that can be followed, with values from the laxest to the strictest.
const KEYS: &[(&str, &[&str])] = &[
    ("unknown", &["'allow-remember'", "'allow-once'", "'prompt'", "'block'"]),
    ("min-tier", &["'unsigned'", "'signed'", "'dual-attested'"]),
    ("require-signatures", &["false", "true"]),
    ("deny", &["[]", "['can_write_files']", "['can_write_files', 'can_execute_shell']"]),
    ("pin-on-first-use", &["false", "true"]),
    ("allow-hosts", &["['*.dev', 'b.test']", "['*.acme.dev', 'b.test']", "['a.acme.dev']", "[]"]),
    ("allow-packages", &["['pkg:npm/*']", "['pkg:npm/db-mcp']", "['pkg:npm/db-mcp@9.0.0']", "[]"]),
    ("allow-sources", &["['../*', 'acme/*']", "['acme/*']", "['acme/skills']", "[]"]),
    ("require-frozen", &["false", "true"]),
    ("min-age", &["0", "3", "7"]),
    ("approve-gains", &["false", "true"]),
    ("forbid-exceptions", &["false", "true"]),
    ("advisory-sources", &["[]", "['osv']", "['osv', 'nvd']"]),
    ("advisory-interval", &["'24h'", "'1h'"]),
    ("block-severity", &["'never'", "'critical'", "'low'"]),
    ("warn-severity", &["'never'", "'high'", "'low'"]),
    ("require-audit", &["[]", "['can_execute_shell']"]),
    ("require-stage-1", &["[]", "['can_execute_shell']"]),
    ("require-stage-2", &["[]", "['can_write_files']"]),
];
const LOCAL_KEYS: &[&str] = &["own", "advisory-folder", "trusted-root", "scanner"];
const IMPORT: &str = r#"[import."org"]; url = "https://a.test/org"; policy = true;
    commit = "1111111111111111111111111111111111111111""#;

/// The stored lock in format 2, with only these lines in its policy.
fn with(local: &str, followed: Option<&str>) -> Lock {
    let cleared = String::from_iter(KEYS.iter().map(|(key, _)| format!("-{key};")));
    let import = followed.map(|it| format!("{IMPORT}; {it}")).unwrap_or_default();
    lock(&format!("version = 2; [policy]; {cleared} {local}; {import}"))
}

fn policies() -> impl Strategy<Value = String> {
    let line = |(key, values): &(&'static str, &'static [&'static str])| {
        let key = *key;
        proptest::option::weighted(0.3, proptest::sample::select(*values))
            .prop_map(move |value| value.map(|it| format!("{key} = {it};")).unwrap_or_default())
    };
    Vec::from_iter(KEYS.iter().map(line)).prop_map(|lines| lines.concat())
}

/// Every stored item as its record has it, and new ones that each contact a host.
fn observations() -> Vec<Observation> {
    let recorded = lock("")
        .items
        .keys()
        .map(|id| Observation { abilities: Costly::Known(None), ..seen(id) })
        .collect();
    let new = ["a.acme.dev", "c.acme.dev", "b.test", "evil.dev"].map(|host| {
        let mut new = seen(&format!(".claude/skills/{host}"));
        let place = gate::abilities::Place { file: "SKILL.md".to_owned(), line: 1 };
        if let Costly::Known(Some(found)) = &mut new.abilities {
            found.named.insert(Aspect::Host, [(host.to_owned(), place)].into());
        }
        new
    });
    [recorded, new.to_vec()].concat()
}

fn actions(observations: &[Observation], lock: &Lock) -> Vec<Action> {
    let report = gate::judge(Facts { observations, ..Facts::default() }, &Terms::of(lock), now());
    let action =
        |seen: &Observation| report.items.iter().find(|it| it.id == seen.id).map(|it| it.action);
    observations.iter().map(|it| action(it).unwrap_or(Action::Allow)).collect()
}

#[test]
fn a_followed_policy_never_loosens_a_verdict() {
    let config = Config {
        cases: 200,
        rng_seed: RngSeed::Fixed(21),
        failure_persistence: None,
        ..Config::default()
    };
    let (observations, tightened) = (observations(), std::cell::Cell::new(0));
    proptest!(config, |(local in policies(), followed in policies())| {
        let both = with(&local, Some(&followed));
        let together = actions(&observations, &both);
        for alone in [&local, &followed].map(|it| with(it, None)) {
            prop_assert_eq!(both.policy.falls_short_of(&alone.policy), [""; 0]);
            let alone = actions(&observations, &alone);
            prop_assert!(together.iter().zip(&alone).all(|(a, b)| a >= b), "{together:?} {alone:?}");
            tightened.set(tightened.get() + usize::from(together != alone));
        }
        prop_assert_eq!(both.policy.local(), with(&local, None).policy);
        prop_assert_eq!(LockFile::blank().with_lock(&both).unwrap().lock, both);
    });
    assert!(tightened.get() > 100, "only {} of the cases tell the policies apart", tightened.get());
}

#[test]
fn each_key_of_the_policy_is_followed_or_local() {
    let error = LockFile::parse("lock", b"version = 2\n[policy]\nx = 1\n").unwrap_err();
    for key in error.message.rsplit(": ").next().unwrap().split(", ") {
        assert!(LOCAL_KEYS.contains(&key) || KEYS.iter().any(|(it, _)| *it == key), "{key}");
    }
}

#[test]
fn a_stricter_copy_tightens_and_applies_and_going_back_loosens() {
    let effects =
        |old: &Lock, new: &Lock| Vec::from_iter(between(old, new).iter().map(|it| it.effect));
    for (key, values) in KEYS {
        for pair in values.array_windows::<2>() {
            let [lax, strict] = pair.map(|it| format!("{key} = {it}"));
            let [before, after] = [&lax, &strict].map(|it| with(&lax, Some(it)));
            assert_eq!(effects(&before, &after), [Effect::Tightens], "{strict}");
            assert_eq!(effects(&after, &before), [Effect::Loosens], "{lax}");
            assert_eq!(after.policy.shared(), with(&strict, None).policy.shared(), "{strict}");
        }
    }
    assert_eq!(effects(&with("", Some("")), &with("", None)), [Effect::Loosens]);
}
