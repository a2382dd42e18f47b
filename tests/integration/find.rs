//! `find`: who has it, and since when.

use crate::sandbox::{Ran, Repo, SKILL, SKILL_FILE};

fn server(arguments: &str) -> String {
    format!(r#"{{"mcpServers": {{"db": {{"command": "sh", "args": ["-c", "{arguments}"]}}}}}}"#)
}

#[track_caller]
fn items(repo: &Repo, arguments: &str) -> Vec<String> {
    let ran = repo.trust(&format!("find --json {arguments}"));
    let items = ran.column("matches", "item");
    ran.exits(i32::from(items.is_empty()));
    items
}

fn spells(ran: &Ran) -> Vec<(String, String)> {
    ran.column("matches", "since").into_iter().zip(ran.column("matches", "until")).collect()
}

fn commit(repo: &Repo) -> String {
    repo.commit().git("rev-parse HEAD")
}

#[test]
fn a_package_is_found_by_its_parsed_name_and_version() {
    let repo = Repo::new();
    repo.write("web/.mcp.json", server("npx -y @bad/ev'il'-mcp@1.2.3"))
        .write(SKILL_FILE, "```sh\npip install Evil_Tool\n```\n")
        .write("README.md", "npx other-mcp@1.0.0\n")
        .commit();
    for query in ["pkg:npm/@bad/evil-mcp", "pkg:npm/%40bad/evil-mcp@1.2.3", "@bad/evil-mcp@1.x"] {
        assert_eq!(items(&repo, query), ["web/.mcp.json#db"], "{query}");
    }
    for query in ["pkg:npm/@bad/evil-mcp@1.2.4", "pkg:npm/@bad/evil", "other-mcp", "evil"] {
        assert_eq!(items(&repo, query), [""; 0], "{query}");
    }
    repo.trust("find pkg:pypi/evil-tool@2.0")
        .exits(0)
        .says("installs pkg:pypi/evil-tool in no exact version, at SKILL.md:2");
    assert_eq!(items(&repo, "--text 'pip install'"), [SKILL]);
    assert_eq!(repo.git("status --porcelain --ignored"), "");
    assert!(!repo.has(".git/trust"));
}

#[test]
fn a_host_a_name_and_a_hash_are_found() {
    let repo = Repo::new();
    repo.write(SKILL_FILE, "---\nname: forms\n---\nSee notevil.dev and evil.dev.acme.dev.\n")
        .write(&format!("{SKILL}/run.sh"), "curl https://api.Evil.dev/up\n")
        .write(".claude/commands/review.md", "Ask notevil.dev or evil.dev.acme.dev.\n")
        .commit();
    repo.trust("find evil.dev").exits(0).says("contacts api.evil.dev, at run.sh:1").lacks("review");
    let hash = |path: &str| repo.trust(&format!("hash {path}")).exits(0).stdout;
    let object = repo.git(&format!("rev-parse HEAD:{SKILL}"));
    for query in ["pdf", "forms", SKILL, &hash(SKILL), &object, "https://evil.dev"] {
        assert_eq!(items(&repo, query), [SKILL], "{query}");
    }
    let part = repo.sh(&format!("sha256sum {SKILL}/run.sh")).exits(0).stdout;
    repo.trust(&format!("find sha256:{}", &part[..64])).says("holds those bytes, at run.sh");
    assert_eq!(items(&repo, "review"), [".claude/commands/review.md"]);
    repo.write(".claude/settings.json", r#"{"enabledPlugins": {"lint@market": true}}"#).commit();
    assert_eq!(items(&repo, "lint"), [".claude/settings.json#enabledPlugins:lint@market"]);
    for query in ["sha256:3a4b", "pkg:npm", "''", "pkg:npm/a@latest"] {
        repo.trust(&format!("find {query}")).exits(2).says("error[usage]");
    }
}

#[test]
fn a_source_is_found_in_a_lock_a_launch_and_a_setting() {
    let (repo, _upstream) = Repo::vendored();
    repo.replace("trust.lock", "../up", "git@github.com:Acme/up.git")
        .write(".mcp.json", server("uvx --from git+https://github.com/acme/up@v1 db"))
        .write(
            ".claude/settings.json",
            r#"{"extraKnownMarketplaces": {"m": {"source": {"source": "github", "repo": "acme/up"}}}}"#,
        )
        .commit();
    for query in ["acme/up", "https://github.com/acme/up.git", "'github.com/acme/*'"] {
        assert_eq!(items(&repo, query).len(), 3, "{query}");
    }
    assert_eq!(items(&repo, "acme/u"), [""; 0]);
    assert_eq!(items(&repo, "../up"), [SKILL]);
    repo.delete(SKILL).commit();
    repo.trust("find pdf").exits(0).says("by the lock alone");
}

#[test]
fn paths_mirrors_urls_and_lists_are_searched_and_what_cannot_be_read_is_named() {
    let repo = Repo::new();
    repo.write(".mcp.json", server("npx evil-mcp@1.0.0")).commit();
    repo.cloned("mirror.git", "--bare");
    repo.beside("clean").initialised().write("README.md", "evil-mcp\n").commit();
    repo.beside("empty").initialised();
    let (above, url) = (repo.beside(""), format!("file://{}", repo.top.display()));
    above.write("list", format!("# ours\n./clean\r\n\nmirror.git\n{url}\nempty\n"));
    for flag in ["", "--history"] {
        let ran = above.trust(&format!("find --json evil-mcp project - {flag} < list")).exits(0);
        assert_eq!(ran.column("matches", "repo"), ["project", "mirror.git", &url]);
    }
    above.trust("find evil-mcp clean empty").exits(1).says("No match in 2 repositories.");
    above.trust("find evil-mcp - < /dev/null").exits(2).says("it names no repository");
    above.trust("find evil-mcp project gone").exits(2).says("gone was not searched").says("#db");
    above.trust(&format!("find evil-mcp clean {url}-gone")).exits(3).says("1 could not be read");
    repo.at("plain");
    repo.trust("find evil-mcp plain").exits(2).says("not a git repository");
    above.git("-C mirror.git symbolic-ref HEAD refs/heads/none");
    above.trust("find evil-mcp mirror.git").exits(2).says("--rev");
    above.trust("find evil-mcp mirror.git --rev main").exits(0);
    above.in_terminal("find evil-mcp project clean", "").exits(0).says("1 match in 1 of 2");
}

#[test]
fn history_gives_the_commits_that_git_log_does() {
    let repo = Repo::new();
    repo.write("src/a", "1").commit();
    repo.git("switch -qc topic");
    let came = commit(repo.write("app/.mcp.json", server("npx evil-mcp@1.0.0")));
    repo.git("switch -q main");
    repo.write("src/a", "2").commit().git("merge -q --no-edit topic");
    repo.write("app/.mcp.json", server("npx evil-mcp@1.0.1")).commit();
    repo.git("switch -qc mend");
    let went = commit(repo.write("app/.mcp.json", server("npx good-mcp@1.0.0")));
    repo.git("switch -q main");
    repo.write("src/a", "3").commit().git("merge -q --no-edit mend");
    repo.trust("find evil-mcp").exits(1);
    let again = commit(repo.write("app/.mcp.json", server("npx evil-mcp@2.0.0")));
    let ran = repo.trust("find evil-mcp --history --json").exits(0);
    assert_eq!(spells(&ran), [(came.clone(), went.clone()), (again.clone(), String::new())]);
    assert_eq!(ran.column("matches", "since_author")[0], "Test <test@example.com>");
    let logged = repo.git("log --topo-order --format=%H -S evil-mcp");
    assert_eq!(logged, [again, went, came].join("\n"));
    repo.trust("find evil-mcp --history").says("2 matches in 1 of 1 repository, over 9 commits");
}

#[test]
fn history_sees_a_change_to_what_items_reach() {
    let repo = Repo::new();
    repo.write(".mcp.json", server("sh tools/start.sh")).link(".claude/skills", "../lib/skills");
    repo.write("tools/other.sh", "npx evil-mcp@1.0.0\n").commit();
    repo.write("tools/start.sh", "true\n").commit();
    let came = commit(repo.write("tools/start.sh", "npx evil-mcp@1.0.0\n"));
    let went = commit(repo.write("tools/start.sh", "true\n"));
    repo.write("lib/skills/a/SKILL.md", "Nothing.\n").commit();
    let linked = commit(repo.write("lib/skills/b/SKILL.md", "```sh\nnpx evil-mcp\n```\n"));
    let unlinked = commit(repo.delete("lib/skills/b"));
    let ran = repo.trust("find pkg:npm/evil-mcp --history --json").exits(0);
    assert_eq!(spells(&ran), [(linked, unlinked), (came, went)]);
}

#[test]
fn what_a_clone_lacks_is_named_and_never_clean() {
    let repo = Repo::new();
    repo.write(SKILL_FILE, "One.\n").commit();
    let blob = repo.git(&format!("rev-parse HEAD:{SKILL_FILE}"));
    repo.write(SKILL_FILE, "Two.\n").commit().git("config uploadpack.allowFilter true");
    let partial = repo.cloned("partial", "--no-local --filter=blob:none");
    partial.trust("find evil-mcp").exits(1);
    partial.trust("find evil-mcp ../project . --history").exits(2).says(&blob).says(SKILL_FILE);
    let shallow = repo.cloned("shallow", "--no-local --depth 1");
    shallow.trust("find evil-mcp --history").exits(2).says("--unshallow");

    repo.delete(SKILL).write(".newagent/mcp.json", server("npx evil-mcp")).commit();
    let blob = repo.git("rev-parse HEAD:.newagent/mcp.json");
    let bare = repo.cloned("bare", "--bare --no-local --filter=blob:none");
    bare.trust("find evil-mcp").exits(2).says(&blob);
}

#[test]
fn a_broken_config_is_searched_as_text() {
    let repo = Repo::new();
    repo.write(".mcp.json", server("npx evil-mcp") + "}").commit();
    assert_eq!(items(&repo, "pkg:npm/evil-mcp"), [".mcp.json"]);
    assert_eq!(items(&repo, "pkg:npm/other"), [""; 0]);
    repo.trust(&format!("find sha256:{}", "a".repeat(64))).exits(2).says(".mcp.json");
}

#[test]
fn another_spelling_hides_no_source_package_or_host() {
    let by_url = |url: &str| serde_json::json!({"mcpServers": {"a": {"url": url}}}).to_string();
    let launching = |spec: &str| {
        serde_json::json!({"mcpServers": {"a": {"command": "npx", "args": ["-y", spec]}}})
            .to_string()
    };
    let told = |command: &str| format!("Run `{command}`.\n");
    let source = "--source https://github.com/evil/x";
    for (file, text, revoked) in [
        (".mcp.json", launching("git+ssh://git@github.com/evil/x.git"), source),
        (".mcp.json", launching("evil/x"), source),
        (".mcp.json", launching("evil/x.js"), "--source https://github.com/evil/x.js"),
        (".mcp.json", launching("good@github:evil/x#main"), source),
        (".mcp.json", launching("https://r.test/@a/evil/-/evil-1.4.2.tgz"), "pkg:npm/@a/evil"),
        (SKILL_FILE, told("git clone git@github.com:evil/x.git"), source),
        (SKILL_FILE, told("gh repo clone evil/x"), source),
        (SKILL_FILE, told("pip install good@git+ssh://git@github.com/evil/x@v1"), source),
        (".mcp.json", by_url("https://evil.test\\@a.acme.dev/m"), ""),
        (".mcp.json", by_url("https:evil.test/m"), ""),
        (".mcp.json", by_url("https://evil%2etest/m"), ""),
        (".mcp.json", by_url("https://${H:-evil.test}/m"), ""),
        (".mcp.json", by_url("https://evilhost/m"), ""),
    ] {
        let repo = Repo::new();
        repo.write(file, &text).adopt();
        match revoked {
            "" => _ = repo.set_policy("allow-hosts = [\"*.acme.dev\"]"),
            _ => _ = repo.trust(&format!("revoke {revoked} --reason malicious")),
        }
        let code = if revoked.is_empty() { "1 not-allowed" } else { "1 revoked" };
        assert!(repo.verdict("").starts_with(code), "{text}");
    }
}

#[test]
fn a_script_in_utf_16_is_never_clean() {
    let repo = Repo::new();
    let wide =
        Vec::from_iter("\u{feff}curl https://evil.test".encode_utf16().flat_map(u16::to_le_bytes));
    repo.write(SKILL_FILE, "Read.\n").write(&format!("{SKILL}/a.ps1"), wide).commit();
    repo.trust("find evil.test").exits(2);
}
