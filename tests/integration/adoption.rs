//! Hook managers, shells and `man`, as they really are.

use crate::sandbox::{PROGRAM, Repo, SKILL_FILE};

/// Sets up a hook manager, then gives it what `hook install` prints.
fn assert_refuses_a_tampered_commit(setup: &str, config: &str, before: &str, install: &str) {
    let repo = Repo::pinned();
    repo.sh(setup).exits(0);
    let printed = repo.trust("hook install --json").exits(0).json();
    let (intro, lines) = printed["instructions"].as_str().unwrap().split_once('\n').unwrap();
    assert!(intro.contains(config), "{intro}");
    repo.write(config, format!("{before}{lines}\n")).sh(install).exits(0);
    repo.sh("git add -A && git commit -m hooks").exits(0);
    let head = repo.git("rev-parse HEAD");
    repo.append(SKILL_FILE, "evil").sh("git commit -am evil").exits(1).says("content-changed");
    assert_eq!(repo.git("rev-parse HEAD"), head);
    repo.sh("git trust pin . && git commit -am accepted").exits(0);

    if config.starts_with(".husky") {
        repo.write(".husky/pre-merge-commit", format!("{lines}\n")).commit();
    }
    repo.git("checkout -qb edited");
    repo.append(SKILL_FILE, "evil").commit().git("checkout -q main");
    repo.sh("git merge --no-ff --no-edit edited").exits(1).says("content-changed");
}

#[test]
#[ignore = "needs pre-commit"]
fn pre_commit_refuses_a_tampered_commit() {
    assert_refuses_a_tampered_commit(
        "pre-commit install",
        ".pre-commit-config.yaml",
        "repos:\n",
        "pre-commit install -t pre-commit -t pre-merge-commit",
    );
    Repo::folder()
        .sh(concat!(
            "pre-commit validate-manifest '",
            env!("CARGO_MANIFEST_DIR"),
            "/.pre-commit-hooks.yaml'"
        ))
        .exits(0);
}

#[test]
#[ignore = "needs prek"]
fn prek_refuses_a_tampered_commit() {
    let install = "prek install -t pre-commit -t pre-merge-commit";
    assert_refuses_a_tampered_commit(
        "prek install",
        ".pre-commit-config.yaml",
        "repos:\n",
        install,
    );
    let first = "echo 'repos = []' >prek.toml && prek install";
    assert_refuses_a_tampered_commit(first, "prek.toml", "", install);
}

#[test]
#[ignore = "needs husky"]
fn husky_refuses_a_tampered_commit() {
    assert_refuses_a_tampered_commit("husky", ".husky/pre-commit", "", "true");
}

#[test]
#[ignore = "needs lefthook"]
fn lefthook_refuses_a_tampered_commit() {
    assert_refuses_a_tampered_commit("lefthook install", "lefthook.yml", "", "lefthook install");
}

#[test]
fn each_shell_gets_a_script_that_knows_the_commands() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        Repo::folder()
            .trust(&format!("completions {shell}"))
            .exits(0)
            .says("git-trust")
            .says("no-cache");
    }
}

#[test]
#[ignore = "needs bash, and Debian's completion for git"]
fn git_s_own_completion_reaches_ours() {
    let repo = Repo::new();
    let complete = |line: &str| {
        let script = format!(
            "source /usr/share/bash-completion/completions/git; source <(git trust completions bash)
            COMP_WORDS=({line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); __git_wrap__git_main; echo ${{COMPREPLY[*]}}"
        );
        repo.write("../script", script).sh("bash ../script").stdout
    };
    assert_eq!(complete("git trust insp"), "inspect\n");
    assert_eq!(complete("git -C . trust verify --sta"), "--staged\n");
}

#[test]
#[ignore = "needs fish"]
fn fish_completes_after_git_trust() {
    let repo = Repo::new();
    let folder = "$HOME/.config/fish/conf.d";
    repo.sh(&format!("mkdir -p {folder} && git trust completions fish >{folder}/git-trust.fish"))
        .exits(0);
    let complete =
        |line: &str| repo.sh(&format!("fish -c \"complete -C '{line}'\" | cut -f1")).stdout;
    assert_eq!(complete("git trust insp"), "inspect\n");
    assert_eq!(complete("git -C . trust verify --sta"), "--staged\n");
}

#[test]
fn the_release_s_trial_passes() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/.github/workflows/try.sh");
    Repo::folder().sh(&format!("bash '{script}'")).exits(0).says("content-changed");
}

#[test]
#[ignore = "needs man"]
fn git_finds_the_installed_manual() {
    let prefix = Repo::folder();
    prefix.sh(&format!("mkdir bin && (ln '{PROGRAM}' bin || cp '{PROGRAM}' bin)")).exits(0);
    let installed = |line: &str| prefix.sh(&format!("PATH=$PWD/bin:$PATH; {line}"));
    installed("git trust man --install").exits(0).says("share/man/man1");
    installed("git trust --help").exits(0).says("SYNOPSIS").says("git-trust-verify(1)");
    installed("man git-trust-verify").exits(0).says("--staged");
    prefix.trust("man").exits(0).says(".TH git-trust 1");
    prefix.trust("man --install --to bin/git-trust").exits(2).says("write-failed");
}

/// `cargo install --git` refuses a repository in which it finds a second program. It skips hidden folders.
#[test]
fn the_repository_shows_cargo_one_package() {
    let search = "find . \\( -name target -o -name '.?*' \\) -prune -o -name Cargo.toml -print";
    let found = Repo::folder().sh(&format!("cd '{}' && {search}", env!("CARGO_MANIFEST_DIR")));
    assert_eq!(found.stdout, "./Cargo.toml\n");
}
