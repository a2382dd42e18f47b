//! A lock or a fetched tree never becomes an option, a command or a write outside its item.

use crate::sandbox::{Repo, SECRET, SKILL, SKILL_FILE};

#[test]
fn urls_refs_and_paths_are_refused_on_the_command_line_and_in_the_lock() {
    let (repo, _) = Repo::vendored();
    repo.git("config --global protocol.ext.allow always");
    let lock = repo.lock();
    for (key, good, bad) in [
        ("source", "../up", "ext::sh -c touch% ran"),
        ("source", "../up", "--upload-pack=touch ran"),
        ("ref", "HEAD", "--upload-pack=touch ran"),
        ("ref", "HEAD", "main:refs/heads/x"),
        ("path", "skills/pdf", "../skills/pdf"),
        ("path", "skills/pdf", ".GIT/config"),
    ] {
        let value = |name: &str, default: &'static str| if name == key { bad } else { default };
        repo.write("trust.lock", &lock)
            .trust(&format!(
                "add --to x --rev='{}' --path='{}' -- '{}'",
                value("ref", "HEAD"),
                value("path", "skills/pdf"),
                value("source", "../up")
            ))
            .exits(2);
        repo.replace("trust.lock", &format!("{key} = \"{good}\""), &format!("{key} = \"{bad}\""));
        repo.trust("sync --update").exits(2).says(&format!("bad `{key}`"));
    }
    for id in ["../out", ".Git/hooks", "/tmp/out", "a/../../out"] {
        repo.write("trust.lock", &lock)
            .trust(&format!("add ../up --path skills/pdf --to {id}"))
            .exits(2);
        repo.replace("trust.lock", SKILL, id).trust("install").exits(2);
    }
    assert!(!repo.has("ran") && !repo.has("../out") && !repo.has("x"));
}

#[test]
fn nothing_is_written_or_removed_through_a_link() {
    let (repo, _) = Repo::vendored();
    let outside = repo.beside("outside");
    outside.write("docx/SKILL.md", "docx 1\n");
    repo.delete(".claude/skills").link(".claude/skills", "../../outside");
    repo.trust("install --force").exits(1).says("is a link");
    repo.trust("add ../up --path skills/pdf --to .claude/skills/new").exits(1);
    repo.trust("remove --force .claude/skills/docx").exits(0);
    assert_eq!(outside.sh("find . -type f").stdout, "./docx/SKILL.md\n");
}

#[test]
fn hostile_trees_are_refused_whole() {
    let (repo, upstream) = Repo::with_upstream();
    let blob = upstream.git("rev-parse HEAD:skills/pdf/SKILL.md");
    let tree = upstream.git("rev-parse HEAD:skills/pdf");
    let link = upstream.sh("printf ../../.. | git hash-object -w --stdin").stdout;
    let inner = upstream.sh("printf SKILL.md | git hash-object -w --stdin").stdout;
    for entries in [
        format!("040000 tree {tree}\t.."),
        format!("040000 tree {tree}\t.gIt"),
        format!("040000 tree {tree}\tgit~1"),
        format!("120000 blob {}\tout", link.trim()),
        format!("120000 blob {}\ttwin\n040000 tree {tree}\ttwin", inner.trim()),
        format!("160000 commit {}\tmodule", upstream.git("rev-parse HEAD")),
    ] {
        upstream.write("../entries", format!("100644 blob {blob}\tSKILL.md\n{entries}\n"));
        upstream
            .sh("git branch -f bad $(git commit-tree -m x $(git mktree < ../entries))")
            .exits(0);
        repo.trust("add ../up --rev bad").exits(1);
        assert_eq!(repo.git("status --porcelain --ignored"), "");
    }
}

#[test]
fn a_lock_that_lies_about_its_source_installs_nothing() {
    let (repo, _) = Repo::with_upstream();
    repo.trust("add ../up --path skills/pdf").exits(0);
    let (lock, content) = (repo.lock(), repo.field(SKILL, "content"));
    repo.replace("trust.lock", "\"skills/pdf\"", "\"skills/docx\"")
        .trust("sync")
        .exits(1)
        .says("source-mismatch");
    repo.delete(SKILL).trust("install").exits(1).says("source-mismatch");
    repo.write("trust.lock", &lock).trust("install").exits(0);
    repo.commit().replace("trust.lock", &content, &format!("sha256:{}", "0".repeat(64)));
    repo.delete(SKILL).trust("install").exits(1).says("digest-mismatch");
    assert!(!repo.has(SKILL));
}

#[test]
fn credentials_in_a_url_reach_neither_the_lock_nor_the_output() {
    let (repo, upstream) = Repo::with_upstream();
    let url = format!("https://me:{SECRET}@localhost/skills");
    repo.trust(&format!("add {url} --path skills/pdf")).exits(3);
    repo.git(&format!("config url.{}.insteadOf {url}", upstream.top.display()));
    repo.trust(&format!("add {url} --path skills/pdf")).exits(0);
    assert_eq!(repo.field(SKILL, "source"), "https://localhost/skills");
    repo.replace("trust.lock", "https://localhost/skills", &url)
        .trust("verify")
        .exits(2)
        .says("credentials");
}

#[test]
fn item_text_stays_text() {
    let repo = Repo::pinned();
    let text = "\x1b[2J\u{9b}\u{202e}\n::error::forged\n```\n</details><img src=x>\n";
    repo.append(SKILL_FILE, text)
        .write(&format!("{SKILL}/a\x1b[31m`<b>,%.md"), "x")
        .write(".claude/rules/`[x](y)\u{202e}.md", "x");
    let assert_inert = |command: &str| {
        let ran = repo
            .trust(&format!("{command} --color=never"))
            .lacks("\x1b")
            .lacks("\u{9b}")
            .lacks("\u{202e}");
        assert!(
            !ran.stdout.is_empty()
                && !ran.stdout.lines().any(|line| line.trim_start().starts_with("::error::")),
            "{command}"
        );
        ran
    };
    ["verify --json", "verify --format github", "verify --format sarif", "list", "show pdf"]
        .iter()
        .for_each(|command| _ = assert_inert(command));
    assert_inert("verify").says(r"\u{1b}[2J");
    repo.trust("pin . --reason '[x](y)\n# big'").exits(0);
    assert_inert("diff");
    assert_inert("diff --format markdown")
        .says("\n````diff\n")
        .says(r"`` .claude/rules/`[x](y)\u{202e}.md ``")
        .says(r#"`reason: "[x](y)\n# big"`"#);
    repo.append("trust.lock", "\x1b[2J = 1")
        .trust("verify --color=always")
        .exits(2)
        .lacks("\x1b[2J");
}
