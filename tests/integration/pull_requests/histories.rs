//! Whatever the base did since the branch point, a branch that passes must merge into a commit that
//! passes. The oracle is git's own merge, and plain `verify`.

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::{DENY, INSTALLER};
use crate::sandbox::Repo;

/// Each side's step is a shell command. `$n` differs from step to step.
const STEPS: &[&str] = &[
    "echo $n >> AGENTS.md",
    "sed -i \"1s/.*/$n/\" AGENTS.md",
    "git trust pin AGENTS.md",
    "git mv AGENTS.md .claude/rules/agents.md && git trust pin .claude/rules",
    "echo $n >> .claude/commands/team/ship.md",
    "echo \"$INSTALLER\" >> .claude/commands/team/ship.md",
    "sed -i 's|^own = .*|own = []|' trust.lock && git trust pin .",
    "echo $n > .claude/commands/team/$n.md",
    "echo $n >> .claude/skills/notes/SKILL.md && git trust pin .",
    "echo $n > .claude/skills/notes/$n.md && git trust pin .",
    "echo \"$INSTALLER\" >> .claude/skills/notes/SKILL.md && git trust pin .",
    "echo \"$INSTALLER\" >> .claude/skills/spare/SKILL.md && git trust pin .",
    "sed -i '/^allow/d' trust.lock",
    "sed -i \"s|^deny = .*|$DENY|\" trust.lock",
    "sed -i 's|^deny = .*|deny = [\"can_execute_shell\"]|' trust.lock",
    "git trust pin .claude/skills/notes --allowed-range '^1'",
    "sed -i 's/^version: .*/version: 2.0.0/' .claude/skills/notes/SKILL.md && git trust pin .",
    "git trust revoke .claude/skills/spare --reason malicious && git trust remove .claude/skills/spare",
    "cp -R .claude/skills/spare .claude/skills/$n && git trust pin .",
    "git mv .claude/skills/spare .claude/skills/$n && git trust pin .",
    "git trust remove .claude/skills/spare",
    "mkdir .claude/skills/$n && echo $n > .claude/skills/$n/SKILL.md && git trust sign .claude/skills/$n --key ../acme && git trust pin .",
    "sed -i '/^\\[key\\./,/^$/d' trust.lock",
    "git trust key revoke acme --reason lost",
    "sed -i 's|^paths = .*|paths = [\"other/**\"]|' trust.lock",
    "echo \"echo $n\" >> tools/guard.sh",
    "sed -i 's|echo stop|sh tools/guard.sh|' .claude/settings.json && git trust pin .",
    "sed -i \"s|Read(a)|Read($n)|\" .claude/settings.json && git trust pin .",
    "sed -i \"s|\\\"theme\\\": \\\"dark\\\"|\\\"$n\\\": 1|\" .claude/settings.json && git trust pin .",
    "mkdir -p .trust/overlays/a && printf -- '---\\nitem: .claude/skills/spare\\ncapabilities: {uses_remote_install_script: true}\\n---\\n' > .trust/overlays/a/TRUST.md",
];

const SETTINGS: &str = r#"{
  "permissions": {"allow": ["Read(a)"]},
  "model": "a",
  "hooks": {"Stop": [{"hooks": [{"type": "command", "command": "echo stop"}]}]},
  "verbose": true,
  "theme": "dark"
}
"#;

fn root() -> Repo {
    let repo = Repo::new();
    let lines = |word: &str| String::from_iter((0..8).map(|at| format!("{word} line {at}\n")));
    repo.write("AGENTS.md", lines("Agents")).write(".claude/commands/team/ship.md", lines("Ship"));
    repo.write(".claude/rules/care.md", "Take care.\n").write("tools/guard.sh", "echo guard\n");
    repo.write(
        ".claude/skills/notes/SKILL.md",
        "---\nname: notes\nversion: 1.0.0\n---\nTake notes.\n",
    );
    repo.skill(".claude/skills/spare", "Stand by.").write(super::SETTINGS, SETTINGS);
    repo.sh("git trust key generate ../acme && git trust init").exits(0);
    repo.set_policy(r#"own = [".claude/commands/team/**"]"#).set_policy("deny = []");
    repo.trust("unpin --forget .claude/commands").exits(0);
    repo.trust("key add acme ../acme.pub --paths '.claude/skills/**'").exits(0);
    repo.trust("pin .claude/skills/notes --allow uses_remote_install_script --reason ours")
        .exits(0);
    repo.commit();
    repo
}

/// Branches from `main` that each pass by themselves, with the steps that made them.
fn branches(
    repo: &Repo,
    side: &str,
    count: usize,
    random: &mut TestRng,
) -> Vec<(String, Vec<&'static str>)> {
    let mut made = Vec::new();
    while made.len() < count {
        let name = format!("{side}{}", made.len());
        let steps = Vec::from_iter(
            (0..random.random_range(1..=3)).map(|_| STEPS[random.random_range(0..STEPS.len())]),
        );
        let script =
            steps.iter().enumerate().map(|(at, step)| format!("n={name}x{at}; {{ {step}; }} && "));
        let ran = repo.sh(&format!(
            "INSTALLER='{INSTALLER}' DENY='{DENY}'; git switch -qfC {name} main && git clean -qfd && {{ {} git add -A && git commit -qm x && git trust verify; }}",
            String::from_iter(script).replace("n=", "export n=").replace("; {", " && {")
        ));
        if ran.status == 0 {
            made.push((name, steps));
        }
    }
    made
}

/// `HISTORIES=10000` tries that many.
#[test]
fn a_branch_that_passes_merges_into_a_commit_that_passes() {
    let histories = std::env::var("HISTORIES").map_or(256, |it| it.parse::<usize>().unwrap());
    let (repo, mut random) = (root(), TestRng::from_seed(RngAlgorithm::ChaCha, &[16; 32]));
    let [bases, topics] =
        ["base", "topic"].map(|side| branches(&repo, side, histories.isqrt(), &mut random));
    let (mut passed, mut caught, mut conflicts) = (0, 0, 0);
    for ((base, base_steps), (topic, topic_steps)) in
        bases.iter().flat_map(|base| topics.iter().map(move |it| (base, it)))
    {
        let merge = repo.sh(&format!(
            "tree=$(git merge-tree --write-tree {base} {topic}) || exit 99; git-trust verify -q --rev $(git commit-tree -m x $tree)"
        ));
        if merge.status == 99 {
            conflicts += 1;
            continue;
        }
        // With approval, so that no refusal is owed to a change of the lock alone.
        let gate = repo.sh(&format!("git-trust verify -q --approved --base {base} --rev {topic}"));
        let history = format!(
            "base: {base_steps:#?}\nbranch: {topic_steps:#?}\n{}{}{}",
            merge.stdout, gate.stdout, gate.stderr
        );
        assert!(merge.status == 0 || gate.status != 0, "a wrong pass\n{history}");
        assert!([0, 1, 10].contains(&gate.status), "no verdict\n{history}");
        passed += usize::from(gate.status == 0);
        caught += usize::from(merge.status != 0);
    }
    println!("{passed} passed, {caught} merges would fail, {conflicts} conflict, of {histories}");
    assert!(passed > histories / 4 && caught > 0, "the histories try too little");
}
