//! The rules for a watched item.

use super::items::{seen, verdict};
use crate::gate::abilities::{Abilities, Place};
use crate::gate::watch::{Conduct, Program, Watch};
use crate::gate::{Costly, Earlier, Observation, State};
use crate::model::behaviour::{Aspect, Behaviour};

const RECORD: &str = r#"[item."ours"]; kind = "skill"; level = "watched"; hosts = ["a.test"]; packages = ["pkg:npm/a@1"]"#;
const GAINED: &str = "10 behaviour-gained";

fn doing(aspect: Aspect, value: &str) -> Observation {
    let place = Place { file: "SKILL.md".to_owned(), line: 3 };
    let mut conduct = Conduct::default();
    match aspect {
        Aspect::Program => {
            conduct.programs.push(Program { place, what: value.to_owned(), digest: String::new() })
        }
        _ => {
            let named = [(aspect, [(value.to_owned(), place)].into())].into();
            conduct.abilities = Abilities { named, ..Abilities::default() };
        }
    }
    Observation { watch: Costly::Known(Watch::Scanned(conduct.into())), ..seen("ours") }
}

#[test]
fn only_a_gain_asks() {
    for (aspect, value, expected) in [
        (Aspect::Host, "a.test", "0"),
        (Aspect::Host, "b.test", GAINED),
        (Aspect::Package, "pkg:npm/a@2", "0"),
        (Aspect::Package, "pkg:npm/ab@1", GAINED),
        (Aspect::Secret, "A_TOKEN", GAINED),
        (Aspect::Grant, "Bash", GAINED),
        (Aspect::Program, "the file run.sh", GAINED),
        (Aspect::Capability, "can_write_files", "0"),
        (Aspect::Capability, "can_install_code", GAINED),
    ] {
        assert_eq!(verdict(&doing(aspect, value), RECORD), expected, "{value}");
    }
}

#[test]
fn it_may_be_gone_but_not_unscanned_or_a_strangers() {
    assert_eq!(verdict(&Observation { state: State::Absent, ..seen("ours") }, RECORD), "0");
    assert_eq!(verdict(&seen("ours"), RECORD), "1 not-checked");
    let barred = Costly::Known(Watch::Barred("it is a hook".to_owned()));
    assert_eq!(verdict(&Observation { watch: barred, ..seen("ours") }, RECORD), "1 cannot-watch");
}

#[test]
fn only_another_scanner_excuses_what_was_there_before() {
    let older = format!(r#"{RECORD}; [policy]; scanner = "1""#);
    let behaviour = Behaviour::of([(Aspect::Host, "b.test")]);
    let new = doing(Aspect::Host, "b.test");
    let old = Observation {
        earlier: Some(Earlier { behaviour, ..Earlier::default() }.into()),
        ..new.clone()
    };
    assert_eq!(verdict(&old, &older), "0 lock-understates");
    assert_eq!([verdict(&old, RECORD), verdict(&new, &older)], [GAINED; 2]);
}
