//! The load-time gate, and its hook for Claude Code.

use serde_json::{Value, json};

use crate::sandbox::{Ran, Repo, SKILL, SKILL_FILE};

const NEW: &str = ".claude/skills/new";
const SETTINGS: &str = ".claude/settings.json";

fn skill(name: &str) -> Value {
    json!({"hook_event_name": "PreToolUse", "tool_name": "Skill", "tool_input": {"skill": name}})
}

fn typed(name: &str) -> Value {
    json!({"hook_event_name": "UserPromptExpansion", "command_name": name})
}

fn tool(name: &str) -> Value {
    json!({"hook_event_name": "PreToolUse", "tool_name": name, "tool_input": {}})
}

impl Repo {
    fn hook(&self, event: &Value) -> Ran {
        self.write("../event", event.to_string()).trust("check --hook claude-code <../event")
    }

    /// Passes `event` once all files have settled, so that the next answer may come from a receipt.
    fn passes(&self, event: &Value) -> &Self {
        std::thread::sleep(std::time::Duration::from_millis(25));
        assert_eq!(self.hook(event).exits(0).stdout, "");
        assert!(self.has(".git/trust/receipts"));
        self
    }

    fn with_new_skill(policy: &str) -> Self {
        let repo = Self::pinned();
        repo.replace("trust.lock", "unknown = \"prompt\"", policy);
        repo.write(&format!("{NEW}/SKILL.md"), "New.\n");
        repo
    }
}

#[test]
fn one_item_is_judged_whatever_the_others_do() {
    let repo = Repo::pinned();
    repo.append(SKILL_FILE, "x");
    repo.trust("check '.mcp.json#db'").exits(0);
    repo.trust("check pdf").exits(1).says("SKILL.md");
    assert_eq!(repo.trust("check pdf --json").column("items", "id"), [SKILL]);
    repo.trust("check nothing").exits(2);
}

#[test]
fn each_policy_for_an_unknown_item_and_pin_on_first_use() {
    for (policy, status, level) in [
        ("unknown = \"block\"", 1, None),
        ("unknown = \"prompt\"", 10, None),
        ("unknown = \"allow-once\"", 0, None),
        ("unknown = \"allow-remember\"", 0, Some("known")),
        ("unknown = \"allow-remember\"\npin-on-first-use = true", 0, Some("pinned")),
    ] {
        let repo = Repo::with_new_skill(policy);
        repo.trust("check new").exits(status);
        let recorded = repo.lock().contains(NEW).then(|| repo.field(NEW, "level"));
        assert_eq!(recorded.as_deref(), level, "{policy}");
    }
}

#[test]
fn a_person_s_yes_is_recorded_and_a_no_is_not() {
    let repo = Repo::with_new_skill("unknown = \"prompt\"");
    repo.in_terminal("check new", "\n").exits(10);
    repo.in_terminal("check new", "y\n").exits(0);
    assert_eq!(repo.field(NEW, "level"), "known");
    repo.append(&format!("{NEW}/SKILL.md"), "More.\n").trust("check new").exits(10);
    repo.append(SKILL_FILE, "x").in_terminal("check pdf", "y\n").exits(1).lacks("[y/N]");
}

#[test]
fn the_hook_blocks_a_changed_skill_command_or_server() {
    let repo = Repo::pinned();
    repo.write(".claude/commands/ops/ship.md", "Ship.\n").trust("pin .").exits(0);
    for (event, file, old) in [
        (skill("pdf"), SKILL_FILE, "form"),
        (typed("/pdf"), SKILL_FILE, "Read"),
        (typed("ops:ship"), ".claude/commands/ops/ship.md", "Ship"),
        (tool("mcp__db__run_query"), ".mcp.json", "--ro"),
    ] {
        repo.passes(&event).passes(&event).replace(file, old, "evil");
        repo.hook(&event).exits(2).says("content-changed").lacks("evil").lacks("trust pin");
        repo.trust("pin .").exits(0);
    }
}

#[test]
fn a_receipt_lapses_with_all_that_its_answer_hung_on() {
    let changes: [fn(&Repo); 8] = [
        |repo| _ = repo.write(&format!("{SKILL}/bin/new.py"), "x"),
        |repo| _ = repo.chmod(SKILL_FILE, 0o755),
        |repo| _ = repo.delete(&format!("{SKILL}/bin/fill.py")),
        |repo| _ = repo.delete(SKILL).link(SKILL, "../../elsewhere"),
        |repo| _ = repo.write(".claude/commands/pdf.md", "Twin.\n"),
        |repo| _ = repo.write(".claude/skills/twin/SKILL.md", "---\nname: pdf\n---\n"),
        |repo| _ = repo.trust(&format!("revoke {SKILL} --reason malicious")),
        |repo| _ = repo.delete("trust.lock"),
    ];
    for (at, change) in changes.iter().enumerate() {
        let repo = Repo::pinned();
        change(repo.passes(&typed("pdf")));
        assert_eq!(repo.hook(&typed("pdf")).status, 2, "change {at}");
    }
}

#[test]
fn an_unknown_item_is_a_question_only_where_the_agent_can_ask() {
    let repo = Repo::with_new_skill("unknown = \"prompt\"");
    let answer = repo.hook(&skill("new")).exits(0).json();
    assert_eq!(answer["hookSpecificOutput"]["permissionDecision"], "ask");
    repo.hook(&typed("new")).exits(2);
    let mut unattended = skill("new");
    unattended["permission_mode"] = "bypassPermissions".into();
    repo.hook(&unattended).exits(2);
}

#[test]
fn what_is_not_the_project_s_passes_unless_strict() {
    let repo = Repo::pinned();
    repo.write("../.claude/skills/mine/SKILL.md", "Mine.\n");
    repo.hook(&tool("Bash")).exits(0);
    for event in [skill("built-in"), skill("mine"), tool("mcp__theirs__x")] {
        assert_eq!(repo.hook(&event).exits(0).stdout, "");
        repo.trust("check --hook claude-code --strict <../event").exits(2);
    }
}

#[test]
fn every_failure_of_the_hook_exits_2() {
    let repo = Repo::pinned();
    for input in ["", "[]", "{", r#"{"hook_event_name": "PreToolUse", "tool_name": "Skill"}"#] {
        repo.write("../event", input).trust("check --hook claude-code <../event").exits(2);
    }
    repo.write(".mcp.json", "{").hook(&tool("mcp__db__x")).exits(2);
    repo.write("trust.lock", "version = 9\n").hook(&skill("pdf")).exits(2);
    let asking = Repo::with_new_skill("unknown = \"prompt\"");
    asking.hook(&skill("new")).exits(0);
    asking.trust("check --hook claude-code <../event >/dev/full").exits(2);
}

#[test]
fn the_hook_is_installed_once_beside_the_rest_and_removed_whole() {
    let repo = Repo::pinned();
    repo.in_format_1();
    let before = "{\n  // Ours.\n  \"model\": \"x\",\n  \"hooks\": {\n    \"Stop\": [{\"hooks\": [{\"type\": \"command\", \"command\": \"true\"}]}]\n  }\n}\n";
    repo.write(SETTINGS, before).trust("pin .").exits(0);
    let lock = repo.lock();
    repo.trust("hook install --agent claude-code").exits(0);
    let after = repo.read(SETTINGS);
    repo.trust("hook install --agent claude-code").exits(0).says("already");
    assert!(repo.read(SETTINGS) == after && after.contains("// Ours.") && after.contains("Stop"));
    repo.assert_everywhere("0");

    let command = after.split('"').find(|it| it.starts_with("git trust")).unwrap();
    repo.hook(&skill("pdf")).exits(0);
    repo.sh(&format!("exec <../event; {command}")).exits(0);
    repo.sh(&format!("exec <../event; PATH=/nowhere; {command}")).exits(2);

    repo.trust("hook uninstall --agent claude-code").exits(0);
    assert_eq!((repo.read(SETTINGS).as_str(), repo.lock()), (before, lock));
    repo.write(SETTINGS, "{\"hooks\": 1}").trust("hook install --agent claude-code").exits(1);
    assert_eq!(repo.read(SETTINGS), "{\"hooks\": 1}");
}

#[test]
fn a_receipt_lapses_when_another_item_takes_the_name() {
    for (file, text) in [
        (".claude/skills/new/SKILL.md", "---\nname: pdf\n---\n"),
        (".claude/commands/ops/pdf.md", "x"),
        (".claude/skills/empty/SKILL.md", "---\nname: pdf\n---\n"),
    ] {
        let repo = Repo::with_new_skill("");
        repo.write(".claude/commands/ops/ship.md", "Ship.\n").at(".claude/skills/empty");
        repo.trust("pin .").exits(0);
        repo.passes(&typed("pdf")).write(file, text).hook(&typed("pdf")).exits(2);
    }
}

#[test]
fn a_name_that_only_overlaps_raises_no_alarm() {
    let repo = Repo::pinned();
    repo.write(".claude/commands/pdf/one.md", "x").write("tests/.claude/skills/pdf/SKILL.md", "x");
    repo.hook(&typed("pdf")).exits(0);
    repo.hook(&typed("tests:pdf")).exits(2);
    repo.append(SKILL_FILE, "x").hook(&typed("other:pdf")).exits(0);
}

#[test]
fn a_nested_lock_does_not_hide_what_loads_from_above_it() {
    let repo = Repo::pinned();
    let inner = repo.write("app/trust.lock", "version = 1\n").at("app");
    inner.hook(&typed("pdf")).exits(0);
    repo.append(SKILL_FILE, "x");
    inner.hook(&typed("pdf")).exits(2);
}

#[test]
#[ignore = "needs faketime"]
fn the_hook_blocks_before_the_agent_s_time_limit() {
    let repo = Repo::pinned();
    repo.hook(&typed("pdf")).exits(0);
    std::fs::File::create(repo.path(&format!("{SKILL}/pad"))).unwrap().set_len(1 << 38).unwrap();
    repo.sh("faketime -f '+0 x100' git-trust check --hook claude-code <../event")
        .exits(2)
        .says("too long");
}

#[test]
fn a_pull_request_that_turns_the_hook_off_needs_approval() {
    let repo = Repo::pinned();
    repo.trust("hook install --agent claude-code").exits(0);
    repo.commit().replace(SETTINGS, "{", "{\"disableAllHooks\": true,");
    repo.trust("verify --base HEAD").exits(10).says("turned off");
    repo.trust("hook install --agent claude-code").says("may not run");
    repo.git("checkout .");
    repo.trust("hook uninstall --agent claude-code").exits(0);
    assert_eq!(repo.verdict("--base HEAD"), "10 needs-approval");
}
