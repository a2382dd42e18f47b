//! Revoked packages and sources, allow-lists, and a policy that many repositories follow.

use crate::sandbox::{Repo, SKILL, SKILL_FILE};

const SERVER: &str = ".mcp.json#db";

fn server(package: &str) -> String {
    format!(r#"{{"mcpServers": {{"db": {{"command": "npx", "args": ["-y", "{package}"]}}}}}}"#)
}

fn contacts(host: &str) -> String {
    format!("# PDF\n\n```sh\ncurl https://{host}/v1/forms\n```\n")
}

/// A server, and a skill that contacts `api.acme.dev`.
fn team() -> Repo {
    let repo = Repo::new();
    repo.write(".mcp.json", server("@acme/db@1.2.0")).write(SKILL_FILE, contacts("api.acme.dev"));
    repo.adopt();
    repo
}

/// A team that follows `../security`, which allows `*.acme.dev`.
fn following() -> (Repo, Repo) {
    let repo = team();
    let security = repo.beside("security").initialised();
    security.trust("init").exits(0);
    security.trust("policy set allow-hosts '*.acme.dev' other.dev").exits(0);
    security.trust("policy set own '**'").exits(0);
    security.commit();
    repo.trust("policy follow ../security").exits(0);
    repo.commit();
    (repo, security)
}

#[test]
fn a_package_is_revoked_in_one_version_a_range_or_all() {
    for (pattern, verdict) in [
        ("pkg:npm/@acme/db@1.2.0", "1 revoked"),
        ("pkg:npm/%40acme/db@>=1,<1.3", "1 revoked"),
        ("pkg:npm/@acme/db", "1 revoked"),
        ("pkg:npm/@acme/db@1.2.1", "0"),
        ("pkg:npm/@acme/d", "0"),
    ] {
        let repo = team();
        let ran = repo.trust(&format!("revoke '{pattern}' --reason malicious")).exits(0);
        ran.says(if verdict == "0" { "No item here" } else { SERVER });
        assert_eq!(repo.verdict(""), verdict, "{pattern}");
    }
}

#[test]
fn a_revoked_package_fails_own_personal_and_floating_uses_and_cannot_be_pinned() {
    let repo = team();
    repo.trust("revoke pkg:npm/evil-mcp@1.0.0 --reason malicious").exits(0);
    repo.trust("policy set own .claude/commands").exits(0);
    repo.write(".gitignore", "/.cursor\n").commit();
    for (path, text) in [
        (".claude/commands/a.md", "```sh\nnpm install evil-mcp@1.0.0\n```\n".to_owned()),
        (".cursor/mcp.json", server("evil-mcp@1.0.0")),
    ] {
        repo.write(path, text).trust("verify").exits(1).says("error[revoked]");
        repo.delete(path);
    }
    repo.write(".mcp.json", server("evil-mcp")).trust("pin .mcp.json").exits(1).says("may get");
    repo.write(".mcp.json", server("evil-mcp@1.0.1")).trust("pin .mcp.json").exits(0);
    repo.trust("revoke pkg:npm/a@latest --reason malicious").exits(2);
}

#[test]
fn revoked_names_travel_through_imports_and_merges_and_cannot_be_dropped() {
    let (repo, security) = following();
    security.trust("revoke pkg:npm/@acme/db --reason compromised").exits(0);
    security.trust("revoke --source git@github.com:evil/skills.git --reason malicious").exits(0);
    security.commit();
    assert_eq!(repo.verdict(""), "0");
    repo.trust("verify --fresh").exits(1).says("import `security`");
    repo.git("branch early");
    repo.trust("sync").exits(1).says("https://github.com/evil/skills");
    repo.commit().git("switch -q early");
    assert_eq!(repo.verdict("--base main"), "1 revoked");
    repo.trust("hook install").exits(0);
    repo.trust("revoke pkg:npm/other --reason malicious").exits(0);
    repo.commit().git("merge -q --no-verify --no-edit main");
    assert_eq!(repo.lock().matches("[revoked.").count(), 3);
    repo.commit().git("checkout main~ -- trust.lock");
    repo.trust("verify --base HEAD --approved").exits(1).says("error[revoked]");
}

#[test]
fn a_revoked_source_fails_what_came_from_it_and_what_runs_from_it() {
    let (repo, _upstream) = Repo::vendored();
    repo.trust("revoke --source ../up/.git --reason compromised").exits(0).says("2 items");
    repo.delete(SKILL).trust("install").exits(1).says("came from ../up");
    assert!(!repo.has(SKILL));
    repo.trust("add ../up/ --path skills/pdf --to other").exits(1).says("error[revoked]");

    let repo = Repo::new();
    let market =
        r#"{"extraKnownMarketplaces": {"m": {"source": {"source": "github", "repo": "Evil/db"}}}}"#;
    repo.write(".mcp.json", server("github:evil/db"))
        .write(".claude/settings.json", market)
        .adopt();
    repo.trust("revoke --source 'evil/*' --reason malicious").exits(0).says("2 items");
    repo.assert_everywhere("1 revoked");
    repo.trust("add ssh://git@github.com/EVIL/skills.git").exits(1).says("error[revoked]");
}

#[test]
fn a_format_1_lock_names_upgrade() {
    let (repo, security) = following();
    let old = repo.beside("old").initialised();
    old.write("trust.lock", "version = 1\n\n[import.security]\nurl = \"../security\"\n");
    let before = old.lock();
    for command in [
        "revoke pkg:npm/a --reason malicious",
        "policy follow ../security",
        "policy set allow-hosts a.dev",
    ] {
        old.trust(command).exits(2).says("git trust upgrade");
    }
    security.trust("revoke pkg:npm/a --reason malicious").exits(0);
    security.commit();
    old.trust("sync").exits(0).says("git trust upgrade");
    assert_eq!(old.lock(), before);
    old.trust("policy set unknown block").exits(0);
    assert!(old.lock().starts_with("version = 1"));
    old.append("trust.lock", "policy = true\n").trust("verify").exits(2).says("upgrade");
}

#[test]
fn allow_lists_hold_for_pinned_own_watched_and_added_content() {
    let (repo, upstream) = Repo::with_upstream();
    repo.write(".claude/rules/a.md", contacts("api.acme.dev"))
        .trust("watch .claude/rules/a.md")
        .exits(0);
    repo.trust("policy set allow-hosts '*.acme.dev'").exits(0);
    repo.trust("policy set own .claude/commands").exits(0);
    repo.commit();
    for host in ["notacme.dev", "acme.dev.evil.io", "api.acme.dev@evil.io"] {
        for path in [".claude/rules/a.md", ".claude/commands/b.md"] {
            repo.write(path, contacts(host)).trust("verify").exits(1).says("error[not-allowed]");
            repo.write(path, contacts("api.acme.dev"));
        }
    }
    assert_eq!(repo.verdict(""), "0");
    upstream.write("skills/pdf/SKILL.md", contacts("evil.io")).commit();
    repo.trust("add ../up --path skills/pdf").exits(1).says("contacts evil.io, at SKILL.md:4");
    repo.trust("policy set allow-sources 'acme/*'").exits(0);
    repo.trust("add ../up --path skills/docx").exits(1).says("--allow ../up");
    assert!(!repo.has(".claude/skills"));
    repo.trust("add ../up --path skills/docx --allow ../up --reason 'our mirror'").exits(0);
    repo.trust("policy set allow-packages 'pkg:npm/@acme/*'").exits(0);
    repo.write(".mcp.json", server("@acme-evil/db@1.0.0")).trust("pin .mcp.json").exits(1);
    repo.write(".mcp.json", server("@acme/db@1.0.0")).trust("pin .mcp.json").exits(0);
}

#[test]
fn a_record_that_understates_does_not_pass_a_new_list() {
    let repo = team();
    repo.replace("trust.lock", "hosts = [\"api.acme.dev\"]\n", "").commit();
    repo.trust("policy set allow-hosts other.dev").exits(0).says("contacts api.acme.dev");
    repo.trust("verify --base HEAD").exits(1).says("error[not-allowed]");
}

#[test]
fn an_exception_is_for_one_item_and_value_and_the_followed_policy_can_forbid_it() {
    let (repo, security) = following();
    repo.write(SKILL_FILE, contacts("pay.vendor.io"));
    repo.trust("pin pdf").exits(1).says("the `allow-hosts` of import `security`");
    repo.trust("pin pdf --allow '*.vendor.io' --reason pays").exits(2).says("one value");
    repo.trust("pin pdf --allow pay.vendor.io").exits(2);
    repo.trust("pin pdf --allow pay.vendor.io --reason pays").exits(0);
    repo.trust("verify --base HEAD").exits(10).says("error[needs-approval]");
    repo.trust("verify --base HEAD --approved").exits(0);
    repo.commit().write(".claude/rules/a.md", contacts("pay.vendor.io"));
    repo.trust("pin .claude/rules/a.md").exits(1);
    repo.delete(".claude/rules");
    security.trust("policy set forbid-exceptions true").exits(0);
    security.commit();
    repo.trust("sync").exits(1).says("the policy forbids exceptions");
    repo.trust("policy show").says("pay.vendor.io: pays (the policy forbids it)");
}

#[test]
fn with_approve_gains_a_recorded_gain_needs_approval() {
    let repo = team();
    repo.write(".claude/rules/a.md", "Be brief.\n").trust("watch .claude/rules/a.md").exits(0);
    repo.trust("policy set approve-gains true").exits(0);
    repo.commit().append(SKILL_FILE, "Thanks.\n").write(".mcp.json", server("@acme/db@1.3.0"));
    repo.append(".claude/rules/a.md", "Be kind.\n").trust("pin pdf .mcp.json").exits(0);
    repo.trust("verify --base HEAD").exits(0);
    for (item, file) in [(SKILL, SKILL_FILE), (".claude/rules/a.md", ".claude/rules/a.md")] {
        repo.commit().append(file, &contacts("evil.io")).trust(&format!("pin {item}")).exits(0);
        repo.trust("verify").exits(0);
        repo.trust("verify --base HEAD").exits(10).says("now contacts evil.io");
        assert_eq!(repo.trust("diff --json HEAD").json()["needs_approval"], true);
        repo.trust("verify --base HEAD --approved").exits(0);
    }
}

#[test]
fn set_checks_its_value_and_show_says_where_each_line_comes_from() {
    let (repo, _security) = following();
    let before = repo.lock();
    for (arguments, why) in [
        ("allow-host a.dev", "unknown key `allow-host`"),
        ("nonesuch --unset", "unknown key"),
        ("allow-hosts https://a.dev", "is not a host"),
        ("unknown maybe", "expected one of: block"),
        ("approve-gains yes", "expected true or false"),
        ("deny can_fly", "expected one of"),
        ("unknown --add block", "is not a list"),
        ("allow-hosts --remove other.dev", "does not have other.dev"),
        ("scanner 1", "not set by hand"),
    ] {
        repo.trust(&format!("policy set {arguments}")).exits(2).says(why);
    }
    assert_eq!(repo.lock(), before);
    repo.trust("policy set unknown allow-once").exits(0).says("unknown = \"prompt\" is in force");
    repo.trust("policy set allow-hosts docs.acme.dev,evil.io").exits(0).says("fails for 1 item");
    repo.trust("policy set allow-hosts --add API.acme.dev").exits(0).says("needs approval");
    repo.trust("policy set allow-hosts --remove docs.acme.dev").exits(0);
    let shown = repo.trust("policy show --json").exits(0).json();
    let line = |key: &str| {
        let line = shown["policy"].as_array().unwrap().iter().find(|it| it["key"] == key).unwrap();
        format!("{} {}", line["value"], line["from"])
    };
    assert_eq!(line("allow-hosts"), r#"["api.acme.dev"] ["trust.lock","import security"]"#);
    assert_eq!(line("unknown"), r#""prompt" ["import security"]"#);
    assert_eq!(line("own"), r#"[] ["default"]"#);
    repo.trust("policy set allow-hosts --unset").exits(0);
    repo.trust("policy set unknown prompt").exits(0);
    assert_eq!(repo.lock(), before);
}

#[test]
fn a_tightening_arrives_by_itself_and_a_loosening_needs_approval() {
    let (repo, security) = following();
    let before = repo.lock();
    security.write("README.md", "Ours.\n").commit();
    repo.trust("sync").exits(0);
    repo.trust("verify --fresh").exits(0);
    assert_eq!(repo.lock(), before);

    repo.git("branch early");
    security.trust("policy set allow-hosts --remove other.dev").exits(0);
    security.commit();
    repo.trust("verify").exits(0);
    repo.trust("verify --fresh").exits(1).says("error[policy-outdated]").says("allow-hosts");
    repo.trust("sync --check").exits(1);
    repo.trust("sync").exits(0);
    assert!(repo.lock().contains(&security.git("rev-parse HEAD")));
    repo.trust("verify --fresh --base HEAD").exits(0);
    repo.commit().git("switch -q early");
    repo.trust("verify --fresh --base main").exits(0);
    repo.git("switch -q main");

    security.trust("policy set allow-hosts --unset").exits(0);
    security.commit();
    repo.trust("verify --fresh").exits(0);
    repo.trust("sync").exits(0).says("is now weaker in allow-hosts");
    repo.trust("verify --base HEAD").exits(10).says("error[needs-approval]");
    repo.trust("verify --fresh --base HEAD --approved").exits(0);
}

#[test]
fn a_copy_cannot_be_forged_or_dropped_unseen() {
    let (repo, security) = following();
    let (honest, commit) = (repo.lock(), security.git("rev-parse HEAD"));
    for (old, new, offline) in [("other.dev", "evil.io", 10), (&*commit, &*"1".repeat(40), 0)] {
        repo.write("trust.lock", honest.replace(old, new))
            .trust("verify --base HEAD")
            .exits(offline);
        repo.trust("verify --fresh").exits(1).says("error[policy-forged]");
        repo.trust("sync").exits(0);
        assert_eq!(repo.lock(), honest);
    }
    repo.write("trust.lock", honest.replace("policy = true\n", ""))
        .trust("verify --base HEAD")
        .exits(10);
    repo.write("trust.lock", &honest).trust("policy unfollow security").exits(0);
    repo.trust("verify --base HEAD").exits(10);
    repo.replace("trust.lock", "url = ", "policy = true\nurl = ");
    assert_eq!(repo.verdict(""), "1 policy-outdated");
    repo.trust("sync").exits(0);

    let copied = repo.lock();
    security.replace("trust.lock", "[policy]\n", "[policy]\nnewer-rule = true\n").commit();
    repo.trust("sync").exits(3).says("newer-rule");
    repo.trust("verify --fresh").exits(3);
    repo.trust("policy follow ../gone").exits(3);
    assert_eq!(repo.lock(), copied);
}

#[test]
fn a_frozen_dependency_is_revoked_and_found() {
    let repo = team();
    let integrity = format!("sha512-{}==", "A".repeat(86));
    let table = format!(
        "\n[package.\"pkg:npm/%40acme/db@1.2.0\"]\nintegrity = \"{integrity}\"\n\
         tree = \"sha256:{}\"\ndependencies = [\"pkg:npm/left-pad@1.0.0\"]\n",
        "a".repeat(64)
    );
    repo.append("trust.lock", &table).commit();
    repo.trust("find pkg:npm/left-pad").exits(0).says(SERVER).says("as a frozen dependency");
    repo.trust("revoke 'pkg:npm/left-pad@<2' --reason malicious").exits(0);
    repo.trust("verify").exits(1).says("and with it pkg:npm/left-pad@1.0.0, which was revoked");
}

#[test]
fn the_rules_for_freezing_are_followed_too() {
    let (repo, security) = following();
    repo.write(".mcp.json", server("@acme/db")).trust("pin .mcp.json").exits(0);
    security.trust("policy set require-frozen true").exits(0);
    security.trust("policy set min-age 7").exits(0);
    security.commit();
    repo.trust("policy follow ../security").exits(0).says("fails for 1 item");
    repo.trust("policy show").says("min-age = 7");
    repo.trust("verify").exits(1);
}

#[test]
#[ignore = "needs bash"]
fn the_action_checks_the_copy_if_it_is_asked_to() {
    let (repo, security) = following();
    security.trust("policy set unknown block").exits(0);
    security.commit();
    let script = crate::manual::in_project(".github/actions/verify/verify.sh");
    let run = |fresh: &str| {
        repo.sh(&format!(
            "DIRECTORY=. BASE= APPROVED=false FRESH={fresh} bash '{}'",
            script.display()
        ))
    };
    run("false").exits(0);
    run("true").exits(1).says("is out of date");
    run("yes").exits(2);
}
