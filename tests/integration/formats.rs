//! The output that programs read, and the library's API.

use serde_json::json;

use crate::sandbox::{Repo, SKILL, SKILL_FILE};

#[test]
fn json_has_the_fields_of_the_contract() {
    let repo = Repo::pinned();
    let item = json!({
        "id": SKILL, "kind": "skill", "level": "pinned", "object": repo.field(SKILL, "object"), "content": repo.field(SKILL, "content"),
        "tier": "unknown", "signature": "none", "action": "allow",
    });
    assert_eq!(
        repo.trust(&format!("verify --format json {SKILL}")).json(),
        json!({"ok": true, "items": [item], "findings": []})
    );
    let report = repo.append(SKILL_FILE, "x").trust("verify --json").json();
    let finding = &report["findings"][0];
    assert_eq!(
        ["code", "severity", "item", "path"].map(|key| finding[key].as_str().unwrap()),
        ["content-changed", "error", SKILL, SKILL]
    );
    assert_eq!(
        (&report["items"][0]["action"], &finding["files"][0]["path"]),
        (&json!("block"), &json!(SKILL_FILE))
    );
}

#[test]
fn every_sarif_result_and_annotation_points_at_a_file_from_the_top() {
    let repo = Repo::new();
    let app = repo.at("my app");
    app.write(SKILL_FILE, "a\nb\n").write(".roorules", "x").adopt();
    app.write(SKILL_FILE, "a\nc\n")
        .delete(".roorules")
        .write(".agents/skills/a,b/SKILL.md", "x")
        .write(".mcp.json", "{\"mcpServers\":\n{\"s\": {}}}");
    let sarif = app.trust("verify --format sarif").exits(1).json();
    assert_eq!(sarif["version"], "2.1.0");
    let places: Vec<_> = (sarif["runs"][0]["results"].as_array().unwrap().iter())
        .map(|result| &result["locations"][0]["physicalLocation"])
        .map(|place| {
            format!(
                "{}:{}",
                place["artifactLocation"]["uri"].as_str().unwrap(),
                place["region"]["startLine"]
            )
        })
        .collect();
    assert_eq!(
        places,
        [
            "my%20app/.claude/skills/pdf/SKILL.md:2",
            "my%20app/trust.lock:16",
            "my%20app/.agents/skills/a%2Cb/SKILL.md:1",
            "my%20app/.mcp.json:2"
        ]
    );
    let ran = app.trust("verify --format github").exits(1).says("::error file=my app/.agents/skills/a%2Cb/SKILL.md,line=1,title=git trust%3A unknown-item::");
    assert_eq!(ran.stdout.lines().count(), 4);
}

#[test]
fn quiet_prints_only_failures_and_colour_is_a_choice() {
    let repo = Repo::pinned();
    assert_eq!(repo.trust("verify --quiet").stdout, "");
    repo.trust("verify").lacks("\x1b");
    repo.trust("verify --color always").says("\x1b[");
    repo.append(SKILL_FILE, "x").trust("verify -q").exits(1).says("differs from its pin");
}

#[test]
fn the_library_gives_the_same_report() {
    let repo = Repo::pinned();
    repo.delete(".git").append(SKILL_FILE, "x");
    let report = git_trust::verify(&repo.top, &git_trust::VerifyOptions::default()).unwrap();
    assert_eq!((report.exit_code(), report.findings[0].code), (1, git_trust::Code::ContentChanged));
    assert_eq!(serde_json::to_value(&report).unwrap(), repo.trust("verify --json").json());
}
