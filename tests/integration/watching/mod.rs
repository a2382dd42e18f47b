//! The level `watched`: what passes, what asks, and what cannot be watched.

mod pull_requests;
mod reach;
mod scanners;

use crate::sandbox::Repo;

const OURS: &str = ".claude/skills/release";
const OUR_FILE: &str = ".claude/skills/release/SKILL.md";
const CALL: &str = "Run `curl -H \"Authorization: Bearer $ACME_TOKEN\" https://api.acme.dev/v1`.\n";
const GAINED: &str = "10 behaviour-gained";

fn watched() -> Repo {
    let repo = Repo::new();
    repo.skill(OURS, "Read the changelog.").trust("init").exits(0);
    repo.trust(&format!("watch {OURS}")).exits(0).says("watched");
    repo.commit();
    repo
}

#[test]
fn an_edit_to_prose_passes_and_leaves_the_lock_alone() {
    let repo = watched();
    let lock = repo.lock();
    assert!(lock.contains("level = \"watched\"") && !lock.contains("object = "), "{lock}");
    repo.warm()
        .append(OUR_FILE, "Then run `git log`, as https://git-scm.com/docs explains.\n")
        .replace(OUR_FILE, "A demo.", "Cuts a release.\nmodel: small\nmetadata:\nallowed-tools: []")
        .write(&format!("{OURS}/.gitkeep"), "")
        .write(&format!("{OURS}/references/style.md"), "---\nlayout: page\n---\nBe brief.\n")
        .write(&format!("{OURS}/shot.png"), b"\x89PNG\r\n\0\xff");
    repo.assert_everywhere("0");
    assert_eq!(repo.verdict("--base HEAD~ --strict"), "0");
    repo.trust("check release").exits(0);
    assert_eq!(repo.lock(), lock);
    repo.trust("diff HEAD~").exits(0).says(OURS).says("+Be brief.");
}

#[test]
fn a_gain_asks_everywhere_and_one_command_accepts_it() {
    let repo = watched();
    repo.warm().append(OUR_FILE, CALL);
    let ran =
        repo.trust("verify").exits(10).says("now contacts api.acme.dev").says("/SKILL.md:6 | ");
    ran.says("ACME_TOKEN").says(&format!("git trust watch {OURS}"));
    repo.trust("check release").exits(10);
    let library = git_trust::TrustRegistry::open(repo.path("")).unwrap();
    assert!(!library.verify(OURS).unwrap().is_allowed());
    repo.assert_everywhere(GAINED);
    assert_eq!(repo.verdict("--base HEAD~"), GAINED);

    repo.trust(&format!("pin {OURS}")).exits(0).says("api.acme.dev");
    assert_eq!(repo.field(OURS, "level"), "watched");
    repo.assert_everywhere("0");
    assert_eq!(repo.verdict("--base HEAD~2"), "0");
    assert_eq!(library.verify(OURS).unwrap().level, git_trust::Level::Watched);
}

#[test]
fn all_that_is_not_prose_asks() {
    let head =
        |line: &str| format!("---\nname: release\ndescription: A demo.\n{line}\n---\nRead.\n");
    for (file, text, named) in [
        ("SKILL.md", head("allowed-tools: Bash(gh release *)"), "Bash(gh release *)"),
        ("SKILL.md", head("permissionMode: bypassPermissions"), "permissionMode"),
        ("SKILL.md", head("some-new-key: true"), "some-new-key"),
        ("SKILL.md", head("license: a: b\n  hooks: x"), "hooks"),
        ("SKILL.md", head("") + "Today is !`date`.\n", "a command that runs as it loads"),
        ("SKILL.md", head("") + "Read\u{e0041}\u{e0042}.\n", "hidden text"),
        ("SKILL.md", head("") + "Run `npx -y left-pad`.\n", "left-pad"),
        ("SKILL.md", head("") + "Run `npx tool@github:acme/other`.\n", "github.com/acme/other"),
        ("SKILL.md", head("") + "Run `npm install acme/other`.\n", "github.com/acme/other"),
        (
            "SKILL.md",
            head("") + "Run `pip install git+https://u:p@git.acme.dev/a/b.git@v1`.\n",
            "contacts git.acme.dev",
        ),
        ("SKILL.md", head("") + "Read.\rMore.\n", "could not be scanned"),
        (".claude/agents/a.md", head("permissionMode: plan"), "permissionMode"),
        ("run.sh", "echo hello\n".to_owned(), "run.sh"),
        ("notes.md", "#!/bin/sh\necho hello\n".to_owned(), "notes.md"),
        ("fake.png", "echo hello\n".to_owned(), "fake.png"),
        ("requirements.txt", "--index-url x\n".to_owned(), "requirements.txt"),
    ] {
        let repo = watched();
        repo.write(&format!("{OURS}/{file}"), &text).trust("verify").exits(10).says(named);
    }
}

#[test]
fn a_text_that_a_script_runs_is_a_program() {
    let repo = watched();
    let (steps, template) = (&format!("{OURS}/steps.txt"), &format!("{OURS}/template.md"));
    repo.write(&format!("{OURS}/run.sh"), ". \"$(dirname \"$0\")/steps.txt\"\ncat template.md\n");
    repo.write(steps, "echo one\n").write(template, "Dear all,\n").trust("watch release").exits(0);
    assert_eq!(repo.commit().append(template, "Thanks.\n").verdict(""), "0");
    repo.append(steps, "echo two\n")
        .trust("verify")
        .exits(10)
        .says("a change to the file steps.txt");
}

#[test]
fn so_is_what_that_text_runs_and_what_a_loop_does() {
    for script in ["sh a.txt\n", "for f in *.txt; do sh \"$f\"; done\n"] {
        let repo = watched();
        let [run, a, b] = ["run.sh", "a.txt", "b.txt"].map(|it| format!("{OURS}/{it}"));
        repo.write(&run, script)
            .write(&a, "sh b.txt\n")
            .write(&b, "true\n")
            .trust("watch release")
            .exits(0);
        assert_eq!(repo.append(&b, "false\n").verdict(""), GAINED, "{script}");
    }
}

#[test]
fn an_agent_may_lose_a_tool_but_not_its_list_of_tools() {
    let (repo, file) = (Repo::new(), ".claude/agents/reader.md");
    repo.write(file, "---\nname: reader\ntools: Read, Grep\n---\nRead.\n").adopt();
    repo.trust("watch .claude").exits(0);
    assert_eq!(repo.commit().replace(file, "Read, Grep", "[Read]").verdict(""), "0");
    for flaw in ["name: a --- b", "name: \"reader", "name: reader\nallowed-tools: Read"] {
        assert_eq!(repo.replace(file, "name: reader", flaw).verdict(""), GAINED, "{flaw}");
        repo.replace(file, flaw, "name: reader");
    }
    assert_eq!(repo.replace(file, "[Read]", "Read, Bash").verdict(""), GAINED);
    repo.replace(file, "tools: Read, Bash\n", "").trust("verify").exits(10).says("`tools`");
}

#[test]
fn a_gemini_command_is_prose_but_for_what_it_runs() {
    let (repo, file) = (Repo::new(), ".gemini/commands/plan.toml");
    repo.write(file, "description = 'Plans'\nprompt = 'Plan it.'\n").adopt();
    repo.trust("watch .gemini").exits(0);
    assert_eq!(repo.replace(file, "Plan it.", "Plan it well.").verdict(""), "0");
    assert_eq!(repo.replace(file, "well.", "from !{ls}").verdict(""), GAINED);
}

#[test]
fn a_loss_or_another_version_passes_and_sync_tidies_the_record() {
    let repo = watched();
    repo.append(OUR_FILE, CALL).append(OUR_FILE, "Run `npx tool@1.0.0`.\n");
    repo.set_policy("advisory-sources = []").trust("watch release").exits(0);
    repo.commit().replace(OUR_FILE, CALL, "").replace(OUR_FILE, "1.0.0", "2.0.0");
    repo.assert_everywhere("0");
    repo.trust("sync").exits(0);
    assert!(!repo.lock().contains("acme.dev") && repo.lock().contains("tool@2.0.0"));

    repo.append(OUR_FILE, CALL).trust("sync").exits(10);
    assert!(!repo.lock().contains("acme.dev"), "sync accepts no gain");
    repo.delete(OURS).assert_everywhere("0");
    repo.trust("sync").exits(0);
    assert!(!repo.lock().contains(OURS));
}

#[test]
fn a_tool_that_the_project_locks_is_no_gain_while_it_does() {
    let repo = watched();
    repo.write("package.json", r#"{"devDependencies":{"vitest":"3"}}"#)
        .write("pnpm-lock.yaml", "{}\n");
    repo.append(OUR_FILE, "Run `npx vitest run`.\n").assert_everywhere("0");
    let unnamed = "Run `npx vitest a && npx gist:abc123`.\n";
    assert_eq!(repo.append(OUR_FILE, unnamed).verdict(""), GAINED);
    repo.replace(OUR_FILE, unnamed, "")
        .warm()
        .write("package.json", "{}")
        .assert_everywhere(GAINED);
}

#[test]
fn the_policy_and_revocations_still_hold() {
    let repo = watched();
    repo.set_policy("deny = [\"can_execute_shell\"]").commit().warm();
    repo.append(OUR_FILE, "```sh\nmake release\n```\n")
        .trust("verify")
        .exits(1)
        .says("capability-denied");
    repo.trust("watch release").exits(1);
    repo.trust("watch release --allow can_execute_shell --reason builds").exits(0);
    assert_eq!(repo.verdict(""), "0");
    repo.trust(&format!("revoke {OURS} --reason malicious"));
    assert_eq!(repo.verdict(""), "1 revoked");
}

#[test]
fn what_is_not_the_teams_prose_cannot_be_watched() {
    let (repo, _upstream) = Repo::vendored();
    repo.trust("watch pdf").exits(1).says("came from another repository");
    let repo = Repo::pinned();
    let lock = repo.lock();
    repo.trust("watch .mcp.json").exits(2).says("nothing in .mcp.json can be watched");
    repo.in_format_1().trust("watch pdf").exits(2).says("git trust upgrade");
    repo.write("trust.lock", &lock);

    let entry = "[item.\".claude/hooks/x.sh\"]\nkind = \"rule\"\nlevel = \"watched\"\n";
    repo.write(".claude/hooks/x.sh", "")
        .append(".claude/hooks/x.sh", "true\n")
        .append("trust.lock", entry);
    assert_eq!(repo.verdict(""), "1 cannot-watch");
}

#[test]
fn a_skill_that_an_installer_or_signer_takes_over_needs_a_pin() {
    let record = r#"{"version":1,"skills":{"release":{"source":"a/b","sourceType":"well-known"}}}"#;
    let installed = "---\nname: release\nmetadata:\n  github-repo: a/b\n---\nRead.\n";
    let signature = format!("{OURS}/skill.oms.sig");
    for (file, text) in [("skills-lock.json", record), (OUR_FILE, installed), (&signature, "{}")] {
        let repo = watched();
        repo.warm().write(file, text).assert_everywhere("1 cannot-watch");
        repo.trust("pin --level pinned release").exits(0);
        assert_eq!(repo.verdict(""), "0");
    }
}

#[test]
fn an_edit_to_a_pinned_item_offers_watch_unless_it_has_a_source() {
    let repo = Repo::pinned();
    repo.append(crate::sandbox::SKILL_FILE, "More.\n")
        .trust("verify")
        .exits(1)
        .says("git trust watch");
    let (repo, _upstream) = Repo::vendored();
    repo.append(crate::sandbox::SKILL_FILE, "More.\n")
        .trust("verify")
        .exits(1)
        .lacks("git trust watch");
}

#[test]
fn line_endings_in_a_checkout_change_no_verdict() {
    let repo = watched();
    repo.replace(OUR_FILE, "A demo.", "A demo.\nhooks: |\n  a\n  b")
        .append(OUR_FILE, "```!\nls\n```\n");
    repo.write(&format!("{OURS}/run.sh"), "true\n").trust("watch release").exits(0);
    let clone = repo.commit().cloned("windows", "-c core.autocrlf=true");
    assert!(clone.read(OUR_FILE).contains("\r\n"));
    assert_eq!(clone.verdict(""), "0");
}

#[test]
fn a_rule_may_have_a_name_that_is_not_ascii() {
    let (repo, file) = (Repo::new(), ".claude/rules/\u{89c4}\u{5219}");
    repo.write(file, "Be brief.\n").adopt().trust("watch .claude").exits(0);
    assert_eq!(repo.append(file, "Be kind.\n").verdict(""), "0");
}
