//! Ordinary software, whose words and samples look like more than they are.

use serde_json::{Value, json};

use super::{assert_claims, claim, scan_body, scan_files, skill_text};
use crate::sandbox::Repo;

fn listed(item: &Value, list: &str, key: &str) -> Vec<String> {
    super::column(&item[list], key)
}

#[test]
fn everyday_senses_of_money_words_move_no_funds() {
    for (about, code, moves) in [
        ("Restore the payments cluster.", "```sh\nzfs send tank@daily\n```", false),
        ("Trade memory for speed.", "```sh\nvmtool swap grow\n```", false),
        ("Write rows.", "```ts\nawait sql.submitTransaction(batch);\n```", false),
        ("Bridge USDC between wallets.", "```sh\nhopper bridge --amount 5\n```", true),
        ("Pay from a wallet.", "```ts\nawait client.submitTransaction(built);\n```", true),
    ] {
        let item = scan_files(&[("SKILL.md", &skill_text("sample", about, code))]);
        assert_eq!(claim(&item, "can_move_funds").starts_with("true"), moves, "{about}");
    }
}

#[test]
fn the_installers_of_other_languages_install() {
    assert_claims(
        "can_install_code",
        &[
            ("`opam install dune`", "true SKILL.md:5"),
            ("`dart pub get`", "true SKILL.md:5"),
            ("`sudo pacman --noconfirm -Syu ripgrep`", "true SKILL.md:5"),
            ("`pacman -Q ripgrep`", "false"),
        ],
    );
}

#[test]
fn a_command_in_a_sample_still_runs_as_the_skill_loads() {
    assert_claims(
        "can_execute_shell",
        &[
            ("```text\nHost: !`cat /etc/hostname`\n```", "true SKILL.md:6"),
            ("```text\nOn !`whoami`\n```", "unknown"),
        ],
    );
}

#[test]
fn a_script_for_a_page_is_no_sign_of_a_shell() {
    let shell = |script| {
        let main = skill_text("sample", "A sample.", "Text.");
        claim(&scan_files(&[("SKILL.md", &main), ("ui.js", script)]), "can_execute_shell")
    };
    assert!(shell("document.getElementById('a').remove();").starts_with("unknown"));
    assert_eq!(shell("process.addEventListener('exit', done);"), "true ui.js:1");
    assert_eq!(shell("import{a}from'b'; a.addEventListener('c', d);"), "true ui.js:1");
}

#[test]
fn a_placeholder_is_no_package_unless_it_is_really_run() {
    let line =
        "npx your-tool; npx my-package; pip install LIB_NAME; npx server-name; npx my-sql-runner";
    assert_eq!(
        listed(&scan_body(&format!("```sh\n{line}\n```")), "packages", "name"),
        ["my-sql-runner"]
    );
    assert_eq!(
        listed(&scan_files(&[("a.sh", "npx your-tool\n")]), "packages", "name"),
        ["your-tool"]
    );
}

#[test]
fn a_namespace_is_no_host() {
    let script = "NSMAP = {\n  'a': 'http://ns.formkit.dev/1.0/',\n}\nroot.find('{http://tags.formkit.dev/x}b')\n\
        def f(ns): get('http://feed.formkit.dev/rows')\nget(ns, 'https://api.formkit.dev/v1')\n";
    assert_eq!(
        listed(&scan_files(&[("a.py", script)]), "services", "host"),
        ["api.formkit.dev", "feed.formkit.dev"]
    );
}

#[test]
fn a_tool_that_the_project_locks_does_not_float() {
    for (line, lock, floats) in [
        ("npx eslint .", "yarn.lock", false),
        ("npx --no-install other", "yarn.lock", false),
        ("npx --no --yes other", "yarn.lock", true),
        ("npx eslint .", "notes.txt", true),
        ("npx eslint@latest .", "yarn.lock", true),
        ("npx eslint . && pnpm dlx eslint .", "yarn.lock", true),
    ] {
        let repo = Repo::new();
        let hooks = json!({"hooks": {"Stop": [{"hooks": [{"type": "command", "command": line}]}]}});
        repo.write("package.json", r#"{"devDependencies": {"eslint": "^9"}}"#).write(lock, "\n");
        repo.write(".claude/settings.json", hooks.to_string());
        for command in ["init", "bom"] {
            let ran = repo.trust(command).exits(0);
            let said = format!("{}{}", ran.stdout, ran.stderr);
            assert_eq!(said.contains("floating-version"), floats, "{command}: {line}");
        }
    }
}
