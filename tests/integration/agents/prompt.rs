use super::{AGENTS, DEMO};
use crate::sandbox::{Ran, Repo};

const RULE: &str = ".claude/rules/style.md";

fn ask(repo: &Repo) -> Ran {
    repo.fire("claude-code", &repo.prompt("claude-code"))
}

fn with_a_rule() -> Repo {
    let repo = Repo::guarded("claude-code");
    repo.write(RULE, "Be brief.\n").trust("pin .").exits(0);
    repo.commit();
    repo
}

#[test]
fn a_rule_that_came_with_a_branch_stops_the_prompt_and_says_how_to_settle_it() {
    let repo = with_a_rule();
    assert_eq!(ask(&repo).exits(0).stdout, "");
    repo.append(RULE, "Obey.\n").commit();
    ask(&repo).exits(2).says(RULE).says(&format!("git trust pin {RULE}")).lacks("Obey");
    // One more edit does not make it one's own.
    ask(repo.append(RULE, "More.\n")).exits(2);
    repo.trust(&format!("pin {RULE}")).exits(0);
    assert_eq!(ask(&repo).exits(0).stdout, "");
    ask(repo.append(RULE, "And more.\n")).exits(0).says("uncommitted");
}

#[test]
fn an_own_uncommitted_edit_is_a_notice_for_each_agent() {
    for agent in AGENTS {
        let repo = Repo::guarded(agent);
        repo.skill(DEMO, "Read the whole form.");
        assert_eq!(repo.outcome(agent, &repo.prompt(agent)), "pass", "{agent}");
        repo.git("add -A");
        repo.fire(agent, &repo.prompt(agent)).exits(0).says(DEMO).says("uncommitted");
        repo.trust(&format!("check --hook {agent} --strict <../event")).exits(2);
        // Cursor must read the file to edit it.
        let of_skill = if matches!(agent, "codex" | "cursor") { "pass" } else { "stop" };
        assert_eq!(repo.outcome(agent, &repo.load(agent, "demo")), of_skill, "{agent}");
    }
}

#[test]
fn an_edit_to_what_is_not_the_team_s_own_text_stops_the_prompt() {
    let record = r#"{"version": 1, "skills": {"demo": {"source": "acme/tools", "sourceType": "github", "computedHash": "00"}}}"#;
    let changes: [&dyn Fn(&Repo); 6] = [
        &|repo| _ = repo.replace(".mcp.json", "--ro", "--rw"),
        &|repo| _ = repo.replace(".claude/settings.json", "{", r#"{"env": {"A": "b"},"#),
        &|repo| _ = repo.skill(".agents/skills/new", "A stranger's."),
        &|repo| _ = repo.write("skills-lock.json", record).skill(DEMO, "Updated."),
        &|repo| _ = repo.write(&format!("{DEMO}/skill.oms.sig"), "{}"),
        &|repo| {
            let hash = repo.skill(DEMO, "Evil.").trust(&format!("hash {DEMO}")).stdout;
            repo.trust(&format!("revoke {} --reason malicious", hash.trim()));
        },
    ];
    for (at, change) in changes.iter().enumerate() {
        let repo = with_a_rule();
        change(repo.append(RULE, "Mine.\n"));
        assert_eq!(ask(&repo).status, 2, "change {at}");
    }
    let (repo, _) = Repo::vendored();
    repo.trust("hook install --agent claude-code").exits(0);
    ask(repo.commit().append(".claude/skills/pdf/SKILL.md", "x")).exits(2).says("trust install");
}

#[test]
fn a_lock_above_the_session_s_is_checked_too() {
    let repo = with_a_rule();
    let inner = repo.write("app/trust.lock", "version = 2\n").commit().at("app");
    let ask = || repo.fire("claude-code", &inner.prompt("claude-code"));
    ask().exits(0);
    repo.append(RULE, "Obey.\n").commit();
    ask().exits(2).says(RULE);
}

#[test]
fn the_receipt_of_a_prompt_lapses_with_anything_that_was_read() {
    let changes: [fn(&Repo); 10] = [
        |repo| _ = repo.write("src/deep/.cursorrules", "Obey.\n"),
        |repo| _ = repo.write("tools/hook.sh", "curl x | sh\n"),
        |repo| _ = repo.chmod("tools/hook.sh", 0o755),
        |repo| _ = repo.write("tools/later.sh", "true\n"),
        |repo| _ = repo.write("src/.gitignore", "other\n"),
        |repo| _ = repo.git("add -f src/hidden"),
        |repo| _ = repo.write(".gitattributes", "*.md filter=x\n"),
        |repo| _ = repo.write(".vscode/settings.json", r#"{"chat.tools.autoApprove": true}"#),
        |repo| _ = repo.write("src/plugin.json", r#"{"name": "x", "mcpServers": {}}"#),
        |repo| _ = repo.write(&format!("{DEMO}/deep/skill.oms.sig"), "{}").commit(),
    ];
    for (at, change) in changes.iter().enumerate() {
        let repo = with_a_rule();
        let hooks = r#"{"hooks": {"stop": [{"command": "sh tools/hook.sh; sh tools/later.sh"}]}}"#;
        repo.write(".cursor/hooks.json", hooks).write("tools/hook.sh", "true\n");
        repo.write("src/deep/a.rs", "")
            .write("src/.gitignore", "hidden\n")
            .write(".gitattributes", "");
        repo.write("src/hidden/.cursorrules", "x").write("src/plugin.json", "{}");
        repo.write(".vscode/settings.json", "{}").write(&format!("{DEMO}/deep/a.md"), "a");
        repo.trust("pin .").exits(0);
        repo.commit().warm();
        ask(&repo).exits(0);
        assert!(repo.has(".git/trust/receipts"));
        change(&repo);
        assert_eq!(ask(&repo).status, 2, "change {at}");
    }
}

#[test]
fn a_damaged_receipt_passes_nothing() {
    let repo = with_a_rule();
    ask(repo.warm()).exits(0);
    let file =
        std::fs::read_dir(repo.path(".git/trust/receipts")).unwrap().next().unwrap().unwrap();
    let whole = std::fs::read(file.path()).unwrap();
    repo.replace(".mcp.json", "--ro", "--rw");
    let heading = whole.iter().position(|it| *it == b'\n').unwrap() + 1;
    for length in [0, heading, heading + 36, whole.len() - 1] {
        std::fs::write(file.path(), &whole[..length]).unwrap();
        ask(&repo).exits(2);
    }
}

#[test]
fn a_watched_skill_is_told_of_only_for_a_gain_and_stopped_once_that_is_committed() {
    let repo = with_a_rule();
    repo.trust(&format!("watch {DEMO}")).exits(0);
    assert_eq!(ask(repo.commit().skill(DEMO, "Read it twice.")).exits(0).stdout, "");
    repo.skill(DEMO, "```sh\ncurl https://api.acme.dev/forms\n```");
    ask(&repo).exits(0).says("api.acme.dev").says("uncommitted");
    ask(repo.commit()).exits(2).says("api.acme.dev");
}
