//! `canonicalize`.

use crate::sandbox::{Ran, Repo};

fn canonical(name: &str, text: &str) -> Ran {
    Repo::folder().write(name, text).trust(&format!("canonicalize {name}"))
}

#[test]
fn json_and_yaml_with_one_meaning_give_the_same_bytes() {
    let expected = "{\"a\":[1,1e+21,0.5,null,true,\"no\"],\"é\":\"2026-01-02\",\"😀\":\"\u{7f}\\n\",\"\u{ff5e}\":{}}";
    let json = r#"{"\uff5e": {}, "😀": "\u007f\n", "é": "2026-01-02", "a": [1.0, 1E21, 5e-1, null, true, "no"]}"#;
    let yaml = "\u{feff}---\r\n# Note.\r\na: [0x1, 1e21, .5, ~, True, no]\r\ne\u{301}: !!str 2026-01-02\r\n😀: \"\\x7f\\n\"\r\n\u{ff5e}: {}\r\n";
    for (name, text) in [("a.json", json), ("a", json), ("a.yaml", yaml), ("b", expected)] {
        assert_eq!(canonical(name, text).exits(0).stdout, expected, "{name}");
    }
}

#[test]
fn each_forbidden_feature_is_refused_with_its_line() {
    for (second_line, what) in [
        ("a: 2", "duplicate"),
        ("b: &x 1", "anchor"),
        ("b: &x\n  c: 1", "anchor"),
        ("b: *x", "anchor"),
        ("<<: {b: 1}", "merge key"),
        ("b: !money 1", "custom tag"),
        ("b: !!binary aGk=", "custom tag"),
        ("b: !set\n  - 1", "custom tag"),
        ("1: b", "not a string"),
        ("[b]: c", "not a string"),
        ("b: .inf", "not finite"),
        ("b: .nan", "not finite"),
        ("b: 1e999", "not finite"),
        ("---\nb: 1", "second document"),
        ("b: 2026-01-02", "timestamp"),
        ("b: 2026-01-02T03:04:05Z", "timestamp"),
        ("b: 1_000", "quote it"),
        ("b: 9007199254740993", "too large"),
    ] {
        let ran = canonical("a.yaml", &format!("a: 1\n{second_line}\n")).exits(2);
        assert_eq!(ran.says("line 2").says(what).stdout, "");
    }
    canonical("a.yaml", "é: 1\ne\u{301}: 2\n").exits(2).says("duplicate");
    canonical("a.json", "{\"a\": 1,\n\"a\": 2}").exits(2).says("duplicate").says("line 2");
    for name in ["a.json", "a.yaml"] {
        canonical(name, &"[".repeat(100_000)).exits(2);
        canonical(name, "").exits(2);
    }
}

#[test]
#[ignore = "needs rfc8785 and ruamel.yaml"]
fn it_agrees_with_the_rfc8785_package_on_generated_documents() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/integration/compare_canonical.py");
    Repo::folder().sh(&format!("python3 {script}")).exits(0).says("400 agree, 0 differ");
}
