//! Input that is small in bytes and large in parts gets a verdict or a refusal, within a gigabyte.

use crate::sandbox::{Ran, Repo, SKILL, SKILL_FILE};

fn capped(repo: &Repo, arguments: &str) -> Ran {
    repo.sh(&format!("ulimit -d 1000000; RAYON_NUM_THREADS=2 exec git trust {arguments}"))
}

fn servers(count: usize, server: &str) -> String {
    let all = Vec::from_iter((0..count).map(|at| format!("\"s{at}\": {server}")));
    format!("{{\"mcpServers\": {{{}}}}}", all.join(","))
}

#[test]
fn a_large_lock_is_read_but_not_compared_edited_or_merged() {
    let repo = Repo::pinned();
    let own = format!("own = [{}\"a\"]", "\"a\", ".repeat(250_000));
    let lock = repo.replace("trust.lock", "own = []", &own).commit().lock();
    capped(&repo, "verify").exits(0);
    repo.write("../a", &lock).write("../b", &lock).write("../c", &lock);
    let revoke = format!("revoke {SKILL} --reason malicious");
    for command in ["verify --base HEAD", "diff", &revoke, "merge-driver ../a ../b ../c"] {
        capped(&repo, command).exits(2).says("limit of 250000 keys and values").says("help:");
    }
    assert_eq!(repo.lock(), lock);
    repo.replace("trust.lock", "version = ", "version=");
    capped(&repo, "verify").exits(2).says("not in the form that `git trust` writes");
}

#[test]
fn a_lock_of_one_long_list_or_line_is_refused_briefly() {
    let repo = Repo::new();
    for (value, why) in [
        (format!("[{}\"a\"]", "\"a\", ".repeat(1_000_000)), "limit of 1000000"),
        (format!("[{}]", "{a=1},".repeat(100_000)), "limit of 250000"),
        (format!("\"{}\"", "a".repeat(1 << 20)), "line 4: bad `own`"),
    ] {
        repo.write("trust.lock", format!("version = 1\n\n[policy]\nown = {value}\n"));
        capped(&repo, "verify").exits(2).says(why).lacks("aaaaaaaa");
    }
}

#[test]
fn a_config_or_a_prompt_with_too_much_in_it_fails_the_check() {
    let group = format!(
        r#"{{"hooks": {{"Stop": [{{"note": [{}1], "hooks": [{}1]}}]}}}}"#,
        r#"{"a":1},"#.repeat(1000),
        "1,".repeat(1000)
    );
    for (path, text, why) in [
        (".mcp.json", servers(70_000, "{}"), "200000 keys and values"),
        (".mcp.json", format!(r#"{{"mcpServers": {{"{}": {{}}}}}}"#, "a".repeat(5000)), "4096"),
        (
            ".mcp.json",
            servers(1, &format!(r#"{{"command": "{}"}}"#, "a ".repeat(600_000))),
            "1 MiB",
        ),
        (".codex/config.toml", format!("a = [{}]", "1,".repeat(200_000)), "200000 keys"),
        (".claude/settings.json", group, "too large for its many handlers"),
        (".claude/agents/a.md", format!("---\nx:\n{}---\n", "- a: b\n".repeat(200_000)), "1 MiB"),
    ] {
        capped(Repo::pinned().write(path, text), "verify").exits(1).says(path).says(why);
    }
}

#[test]
fn frontmatter_that_is_not_all_read_rules_nothing_out() {
    let repo = Repo::pinned();
    repo.write(SKILL_FILE, format!("---\nname: pdf\nx: {}\n---\n", "a".repeat(1 << 20)));
    capped(&repo, &format!("scan {SKILL} --json")).exits(0).says("larger than 1 MiB");
}

#[test]
fn each_changed_entry_is_compared_with_the_commit_that_has_its_pin() {
    let config = |a: &str, b: &str| {
        format!(r#"{{"mcpServers": {{"a": {{"command": "{a}"}}, "b": {{"command": "{b}"}}}}}}"#)
    };
    let repo = Repo::new();
    let first = repo.write(".mcp.json", config("a1", "b1")).adopt().git("rev-parse HEAD");
    repo.write(".mcp.json", config("a2", "b1")).commit().write(".mcp.json", config("a3", "b3"));
    let ran = repo.trust("verify").exits(1).says("\"a1\"").says("\"b1\"").lacks("\"a2\"");
    ran.says(&format!("git restore --source={}", &first[..7])).says("git restore -- .mcp.json");
}

#[test]
fn a_deleted_lock_is_found_whatever_the_index_has_noted() {
    for prepare in ["true", "git write-tree", "git read-tree base", "git read-tree --empty"] {
        let repo = Repo::new();
        repo.write("src/a.rs", "").write("apps/old/.claude/rules/a.md", "A rule.\n");
        repo.at("apps/old").trust("init").exits(0);
        repo.commit().git("tag base");
        repo.git("mv apps/old apps/new");
        repo.commit().sh(prepare).exits(0);
        repo.at("apps/new").trust("diff base").says("apps/old/trust.lock");
    }
}
