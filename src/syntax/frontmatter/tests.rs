use serde_json::json;

use super::*;
use crate::syntax::yaml::Duplicate;

fn fenced(head: &str) -> String {
    format!("---\n{head}\n---\nBody")
}

#[test]
fn every_kind_of_fence_is_found_and_only_the_plain_one_is_regular() {
    for (text, expected) in [
        ("---\na: b\n---\nc", Some(("a: b\n", "c", true, true))),
        ("\u{feff}--- \r\na: b\r\n---\r\nc", Some(("a: b\r\n", "c", true, true))),
        ("---\n---", Some(("", "", true, true))),
        ("---\n---a: b\n---\nc", Some(("---a: b\n", "c", true, true))),
        ("\n\r\n---\na: b\n---\nc", Some(("a: b\n", "c", true, false))),
        ("---yaml\na: b\n---\nc", Some(("a: b\n", "c", true, false))),
        ("---\na: b\n----\nc", Some(("a: b\n", "c", true, false))),
        ("---\na: b\nc", Some(("a: b\nc", "", false, false))),
        ("# Title\n---\na: b\n---\n", None),
        ("---", None),
    ] {
        let found = split(text);
        assert!(found.iter().all(|it| text[it.offset..].starts_with(it.head)), "{text:?}");
        assert_eq!(found.map(|it| (it.head, it.body, it.is_closed, it.is_regular)), expected);
    }
}

#[test]
fn a_value_is_read_in_any_style_even_beside_a_broken_line() {
    let styles = [
        "name: pdf",
        "name: pdf # a comment",
        "\"name\": 'pdf'",
        "'name' : \"p\\x64f\"",
        "name: >-\n  pdf",
        "name: |\n  pdf",
        "name:\n\n  pdf",
        "name: !!str pdf",
        "name: &a pdf",
        "metadata:\n  name: pdf",
        "metadata: {\n  \"name\": \"pdf\"\n}",
    ];
    let broken = styles.iter().flat_map(|style| {
        [format!("about: a: b\n{style}"), format!("{style}\nabout: [a] [b"), format!("?!\n{style}")]
    });
    let whole = [
        "{name: pdf, about: a}",
        "? name\n: pdf",
        "\"n\\u0061me\": pdf",
        "a: &a pdf\nname: *a",
        "a: &a {name: pdf}\n<<: *a",
        "  name: pdf\n  about: a",
        "name:pdf",
        "about: \"a\n  name: b\"\nname: pdf",
    ];
    for head in styles.iter().chain(&whole).map(|it| it.to_string()).chain(broken) {
        assert_eq!(split(&fenced(&head)).unwrap().value("name").as_deref(), Some("pdf"), "{head}");
    }
}

#[test]
fn broken_yaml_keeps_its_lists_and_maps() {
    let head = "a: b: c\n  d\ns:\n- x:\n    run: echo a: b\n    args:\n    - 'é'\n    -\n      e\n\
                - [f, @g]\n- {h: i}\nt: |\n  u: v\n  # w\n  x\n";
    let servers = json!([{"x": {"run": "echo a: b", "args": ["é", "e"]}}, ["f", "@g"], {"h": "i"}]);
    let mut json = read(head, 0).to_json(Duplicate::Last);
    json["t"] = json["t"].as_str().unwrap().trim_end().into();
    assert_eq!(json, json!({"a": "b: c d", "s": servers, "t": "u: v\n# w\nx"}));
}

#[test]
fn each_reading_of_a_name_is_possible() {
    for (head, names) in [
        ("name: a\nabout: b", &["a"][..]),
        ("name: a\nname: b", &["a", "b"]),
        ("name: a\n  b", &["a", "a b"]),
        ("name: a # b", &["a", "a # b"]),
        ("name: a---b", &["a", "a---b"]),
        ("about: 'x\nname: a\n'\n\"name\": b", &["a", "b"]),
        ("about: b", &[]),
    ] {
        assert_eq!(split(&fenced(head)).unwrap().possible_values("name"), names, "{head}");
    }
}

#[test]
fn the_quick_way_gives_what_the_reader_gives() {
    let values =
        ["a", "a-b_c.1", "1.10", "null", "NULL", "true", "a b", "a:", "-a", "'a'", "a ", ""];
    let others = ["", "b: c", "b: c: d", " b", "\n b", "b", "# b\n c", "- b", "b: 'c", "name: d"];
    let mut quick = 0;
    for (value, other) in values.iter().flat_map(|a| others.iter().map(move |b| (a, b))) {
        for text in [format!("name: {value}\n{other}"), format!("{other}\nname: {value}")] {
            for text in [fenced(&text), fenced(&text).replace('\n', "\r\n")] {
                let found = split(&text).unwrap();
                if let Ok(value) = found.plain_value("name") {
                    assert_eq!(value, stated(&found.read(), "name").next(), "{text}");
                    assert_eq!(value, found.value_by_line("name"), "{text}");
                    quick += 1;
                }
            }
        }
    }
    assert!(quick >= 20, "{quick}");
}

#[test]
fn aliases_and_depth_are_bounded_and_hide_no_other_key() {
    let doubling = (1..60).map(|it| format!("a{it}: &a{it} [*a{0}, *a{0}]\n", it - 1));
    let deepening = (1..5000).map(|it| format!("a{it}: &a{it} [*a{}]\n", it - 1));
    for head in [
        format!("a0: &a0 x\n{}", String::from_iter(doubling)),
        format!("a0: &a0 x\n{}", String::from_iter(deepening)),
        format!("a: {}\n", "[".repeat(20_000)),
        format!("a:\n{}b\n", "- ".repeat(20_000)),
    ] {
        assert!(yaml::tree(&head, 0).is_none());
        let text = fenced(&format!("{head}\"name\": pdf"));
        assert_eq!(split(&text).unwrap().value("name").as_deref(), Some("pdf"));
    }
}
