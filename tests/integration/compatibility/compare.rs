//! Decides whether a program that reads a recorded output can still read today's.
//!
//! New keys are fine, and so are the new list entries that [`is_addition`] names. A removed key, a
//! changed type and a changed value are not.

use serde_json::{Value, json};

use super::names::CODES;

/// In a recording, these stand for any value of their type.
const ANY_TEXT: &str = "<text>";
const ANY_NUMBER: &str = "<number>";

/// Replaces the texts and numbers under `keys` with placeholders. A key may name its parent too,
/// as in `driver.version`.
pub fn mask(value: &mut Value, keys: &[&str]) {
    mask_at(value, keys, "");
}

fn mask_at(value: &mut Value, keys: &[&str], path: &str) {
    let is_masked = keys.iter().any(|key| path.ends_with(&format!(".{key}")));
    match value {
        Value::String(_) if is_masked => *value = ANY_TEXT.into(),
        Value::Number(_) if is_masked => *value = ANY_NUMBER.into(),
        Value::Array(list) => list.iter_mut().for_each(|it| mask_at(it, keys, path)),
        Value::Object(map) => {
            map.iter_mut().for_each(|(key, it)| mask_at(it, keys, &format!("{path}.{key}")));
        }
        _ => {}
    }
}

/// Each way in which `now` breaks a reader of `recorded`.
pub fn breaks(recorded: &Value, now: &Value) -> Vec<String> {
    breaks_at(recorded, now, "")
}

fn breaks_at(recorded: &Value, now: &Value, path: &str) -> Vec<String> {
    match (recorded, now) {
        (Value::Object(recorded), Value::Object(now)) => {
            let field = |(key, old)| match now.get(key) {
                Some(new) => breaks_at(old, new, &format!("{path}.{key}")),
                None => vec![format!("{path}.{key} is gone")],
            };
            recorded.iter().flat_map(field).collect()
        }
        (Value::Array(recorded), Value::Array(now)) => list_breaks(recorded, now, path),
        (_, Value::String(_)) if recorded == ANY_TEXT => Vec::new(),
        (_, Value::Number(_)) if recorded == ANY_NUMBER => Vec::new(),
        _ if recorded == now => Vec::new(),
        _ => vec![format!("{path} was {recorded}, and is {now}")],
    }
}

/// The recorded entries must all be there, in their order, with only additions between them.
fn list_breaks(recorded: &[Value], now: &[Value], path: &str) -> Vec<String> {
    let list = path.rsplit('.').next().unwrap_or_default();
    let (mut expected, mut found) = (recorded.iter().enumerate().peekable(), Vec::new());
    for entry in now {
        let differences =
            expected.peek().map(|(at, old)| breaks_at(old, entry, &format!("{path}[{at}]")));
        match differences {
            Some(none) if none.is_empty() => _ = expected.next(),
            _ if is_addition(list, entry) => {}
            Some(differences) => {
                found.extend(differences);
                expected.next();
            }
            None => found.push(format!("{path} has gained {entry}")),
        }
    }
    found.extend(expected.map(|(at, old)| format!("{path}[{at}] is gone or changed: {old}")));
    found
}

fn is_addition(list: &str, entry: &Value) -> bool {
    // Installing again adds the hooks that the first release lacked.
    let newer_hooks = ["/post-checkout", "the hook for Claude Code", "#PreToolUse:", "#UserPrompt"];
    if list == "steps"
        && entry["item"].as_str().is_some_and(|item| newer_hooks.iter().any(|it| item.contains(it)))
    {
        return true;
    }
    let is_new_code =
        |key: &str| entry[key].as_str().is_some_and(|code| !CODES.iter().any(|it| it.1 == code));
    let passes = |key: &str| matches!(entry[key].as_str(), Some("warning" | "note" | "notice"));
    match list {
        // Release 0.1.0 also warns of an anchor that another version of the scanner made.
        "findings" if entry["code"] == "anchor-drift" => passes("severity"),
        "findings" | "annotations" => is_new_code("code") && passes("severity"),
        // SARIF's names for findings and codes.
        "results" => is_new_code("ruleId") && passes("level"),
        "rules" => is_new_code("id"),
        // More advice, more reasons, and CycloneDX's form of a new key.
        "remedies" | "notes" | "evidence" | "properties" => true,
        _ => false,
    }
}

fn finding(code: &str, severity: &str) -> Value {
    json!({"code": code, "severity": severity, "line": 3, "item": null, "message": "One wording."})
}

/// What breaks when `edit` changes a small report.
fn after(edit: impl FnOnce(&mut Value)) -> Vec<String> {
    let findings = [finding("content-changed", "error"), finding("hidden-text", "warning")];
    let mut now = json!({"ok": false, "age": 4, "findings": findings, "items": ["a", "b"]});
    let mut recorded = now.clone();
    mask(&mut recorded, &["message", "age"]);
    edit(&mut now);
    breaks(&recorded, &now)
}

fn findings(report: &mut Value) -> &mut Vec<Value> {
    report["findings"].as_array_mut().unwrap()
}

#[test]
fn new_keys_new_wording_and_new_warnings_break_nothing() {
    let found = after(|it| {
        it["more"] = json!({"a": 1});
        it["age"] = 5.into();
        it["findings"][0]["more"] = true.into();
        it["findings"][0]["message"] = "Another wording.".into();
        findings(it).insert(1, finding("brand-new", "warning"));
        findings(it).push(finding("brand-new", "note"));
    });
    assert_eq!(found, [""; 0]);
}

#[test]
fn a_removal_is_a_break() {
    assert_eq!(after(|it| _ = it.as_object_mut().unwrap().remove("ok")), [".ok is gone"]);
    for key in ["message", "item"] {
        let found = after(|it| _ = it["findings"][1].as_object_mut().unwrap().remove(key));
        assert_eq!(found, [format!(".findings[1].{key} is gone")]);
    }
    assert_eq!(after(|it| _ = findings(it).pop()).len(), 1);
    assert_eq!(after(|it| it["items"] = json!(["a"])), [r#".items[1] is gone or changed: "b""#]);
}

#[test]
fn another_type_value_or_order_is_a_break() {
    for (pointer, value) in [
        ("/ok", json!(true)),
        ("/age", json!("4")),
        ("/items", json!(["b", "a"])),
        ("/items", json!(["a", "b", "c"])),
        ("/items", json!({})),
        ("/findings/0/line", json!("3")),
        ("/findings/0/message", json!(null)),
        ("/findings/0/severity", json!("warning")),
        ("/findings/1/code", json!("brand-new")),
    ] {
        assert!(!after(|it| *it.pointer_mut(pointer).unwrap() = value).is_empty(), "{pointer}");
    }
}

#[test]
fn a_new_error_or_a_new_use_of_an_old_code_is_a_break() {
    for extra in [finding("brand-new", "error"), finding("unknown-item", "warning")] {
        assert_eq!(after(|it| findings(it).push(extra)).len(), 1);
    }
}
