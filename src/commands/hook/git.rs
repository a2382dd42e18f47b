//! Installs the pre-commit hook and the merge driver, keeping whatever is there.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::content::{Target, disk, git};
use crate::engine::outcome::Outcome;
use crate::engine::project::Project;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::util::paths;
use crate::util::text::{shell_word, visible};

const SHEBANG: &str = "#!/bin/sh\n";
/// Where a hook in another language waits, to be run after ours.
const KEPT_HOOK: &str = "pre-commit.before-git-trust";
const RUN_KEPT_HOOK: &str = "exec \"$(dirname \"$0\")/pre-commit.before-git-trust\" \"$@\"\n";
const BLOCK_START: &str = "# >>> git trust: ";
const BLOCK_END: &str = "# <<< git trust\n";
const DRIVER_ATTRIBUTE: &str = "trust.lock merge=git-trust";

struct Site {
    project: Project,
    git_dir: PathBuf,
    common_dir: PathBuf,
    hook: PathBuf,
}

impl Site {
    fn of(project: Project) -> Result<Self> {
        let (Some(top), Some(git_dir), Some(common_dir)) =
            (&project.store.top, project.store.git_dir(), project.store.common_dir())
        else {
            return Err(Error::new(
                Code::Repository,
                "hooks need a git repository that tracks the lock",
            )
            .with_remedy("run `git init` first"));
        };
        let hooks = git::run(git::at(git_dir).current_dir(git::spelled(top)).args([
            "rev-parse",
            "--git-path",
            "hooks",
        ]))?;
        Ok(Self {
            hook: top.join(hooks.trim_end_matches('\n')).join("pre-commit"),
            git_dir: git_dir.to_owned(),
            common_dir: common_dir.to_owned(),
            project,
        })
    }

    fn command(&self) -> String {
        let folder = Some(&self.project.prefix)
            .filter(|prefix| !prefix.is_empty())
            .map(|prefix| format!(" -C {}", shell_word(&paths::relative_to(prefix, ""))));
        format!("git trust{} verify --staged", folder.unwrap_or_default())
    }

    fn lock(&self) -> String {
        paths::join(&self.project.prefix, LOCK_FILE)
    }

    /// Other repositories and other people may share any other hook.
    fn is_this_clone_s(&self) -> bool {
        git::spelled(&self.hook).starts_with(git::spelled(&self.common_dir))
    }

    /// Branches from before the lock, and other repositories that share the hook, commit freely.
    fn block(&self) -> String {
        let (prefix, name) = (&self.project.prefix, self.lock());
        let (lock, name) = (shell_word(&name), visible(&name));
        let mut applies = format!(
            "[ -e {lock} ] || git cat-file -e :{lock} 2>/dev/null || git cat-file -e HEAD:{lock} 2>/dev/null"
        );
        let (mut on_failure, mut otherwise) = ("exit".to_owned(), "else".to_owned());
        if !prefix.is_empty() {
            let folder = shell_word(&paths::relative_to(prefix, "")).into_owned();
            let reminder = format!("Run those commands in {}.", visible(prefix));
            applies = format!("[ -d {folder} ] && {{ {applies}; }}");
            on_failure = format!("{{ echo {} >&2; exit 1; }}", shell_word(&reminder));
            // A sparse checkout may leave the project out, and untouched.
            otherwise = format!(
                "elif ! git cat-file -e :{lock} 2>/dev/null || ! git diff --cached --quiet -- {folder}; then"
            );
        }
        let (mut path, mut notice) = (String::new(), String::new());
        if self.is_this_clone_s() {
            // Graphical clients often have a short PATH.
            path.extend(program_folder().map(|it| format!("PATH=\"$PATH\":{} ", shell_word(&it))));
            let text = format!(
                "git trust: {name} is not here, so this commit was not checked against it. If it has moved, run 'git trust hook install' there."
            );
            notice = format!("{otherwise}\n  echo {} >&2\n", shell_word(&text));
        }
        let command = self.command();
        format!(
            "{BLOCK_START}{name}\nif {applies}; then\n  {path}{command} --quiet || {on_failure}\n{notice}fi\n{BLOCK_END}"
        )
    }

    /// The locks that `script` checks, and that are neither on disk nor in the index.
    fn lost_locks<'s>(&self, script: &'s str) -> Vec<&'s str> {
        let store = &self.project.store;
        let is_lost = |lock: &&str| {
            self.is_this_clone_s()
                && store.top.as_ref().is_some_and(|top| !top.join(lock).exists())
                && git::rev_parse(&self.git_dir, &format!(":{lock}")).is_none()
        };
        script.lines().filter_map(|line| line.strip_prefix(BLOCK_START)).filter(is_lost).collect()
    }

    fn without_block(&self, script: &str) -> String {
        with_block_edited(script, &visible(&self.lock()), |_| String::new())
    }

    /// Another branch may have a lost lock, so its check stays. It only stops saying that it did not run.
    fn hushed(&self, script: &str) -> String {
        let hush = |block: &str| {
            let is_notice =
                |line: &&str| ["else", "elif ", "  echo "].iter().any(|it| line.starts_with(it));
            String::from_iter(block.split_inclusive('\n').filter(|line| !is_notice(line)))
        };
        let lost = self.lost_locks(script).into_iter();
        lost.fold(script.to_owned(), |script, lock| with_block_edited(&script, lock, hush))
    }

    /// What to add by hand, if a hook manager would overwrite or bypass our edit.
    fn managed(&self, script: &str) -> Option<String> {
        let (command, top) = (self.command(), self.project.store.top.as_ref()?);
        let has_lefthook = || {
            ["lefthook", ".lefthook", ".config/lefthook"].iter().any(|name| {
                ["yml", "yaml", "toml", "json"]
                    .iter()
                    .any(|end| top.join(format!("{name}.{end}")).exists())
            })
        };
        let runs = |text: &str| {
            script.lines().any(|line| !line.trim_start().starts_with('#') && line.contains(text))
        };
        if self.hook.iter().any(|part| part == ".husky")
            || runs("husky")
            || (script.is_empty() && top.join(".husky").is_dir())
        {
            Some(format!(
                "husky manages the hooks here. Add this line to .husky/pre-commit:\n{command}"
            ))
        } else if runs("lefthook") || has_lefthook() {
            Some(format!(
                "lefthook manages the hooks here. Add this to lefthook.yml:\npre-commit:\n  commands:\n    git-trust:\n      run: {command}"
            ))
        } else if script.contains("File generated by pre-commit") {
            Some(format!(
                "pre-commit manages the hooks here. Add this under `repos` in .pre-commit-config.yaml:\n- repo: local\n  hooks:\n    - id: git-trust\n      name: git trust\n      entry: {command}\n      language: system\n      pass_filenames: false\n      always_run: true"
            ))
        } else {
            None
        }
    }

    fn config(&self, arguments: &[&str]) -> Result<String> {
        git::run(git::at(&self.git_dir).args(["config", "--local"]).args(arguments))
    }

    fn set_driver_attribute(&self, is_on: bool) -> Result<()> {
        let file = self.common_dir.join("info/attributes");
        let held = read(&file)?.unwrap_or_default();
        let mut lines: Vec<&[u8]> = held
            .split_inclusive(|byte| *byte == b'\n')
            .filter(|line| line.trim_ascii() != DRIVER_ATTRIBUTE.as_bytes())
            .collect();
        let line = format!("{DRIVER_ATTRIBUTE}\n");
        if is_on {
            lines.insert(0, line.as_bytes());
        }
        if lines.concat() == held { Ok(()) } else { write(&file, &lines.concat(), false) }
    }
}

fn with_block_edited(script: &str, lock: &str, edit: impl Fn(&str) -> String) -> String {
    let edited = script.find(&format!("{BLOCK_START}{lock}\n")).and_then(|start| {
        let end = start + script[start..].find(BLOCK_END)? + BLOCK_END.len();
        Some([&script[..start], &edit(&script[start..end]), &script[end..]].concat())
    });
    edited.unwrap_or_else(|| script.to_owned())
}

fn program_folder() -> Option<String> {
    Some(std::env::current_exe().ok()?.parent()?.to_str()?.to_owned()).filter(|_| cfg!(unix))
}

fn read(file: &Path) -> Result<Option<Vec<u8>>> {
    match fs::read(file) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        read => read.map(Some).map_err(|cause| Error::write(file, cause)),
    }
}

fn write(file: &Path, bytes: &[u8], is_new_program: bool) -> Result<()> {
    fs::create_dir_all(file.with_file_name("")).map_err(|cause| Error::write(file, cause))?;
    disk::replace(file, bytes, program_permissions().filter(|_| is_new_program))
}

#[cfg(unix)]
fn program_permissions() -> Option<fs::Permissions> {
    Some(std::os::unix::fs::PermissionsExt::from_mode(0o755))
}

#[cfg(not(unix))]
fn program_permissions() -> Option<fs::Permissions> {
    None
}

#[cfg(unix)]
fn is_executable(file: &Path) -> bool {
    file.metadata().is_ok_and(|it| std::os::unix::fs::MetadataExt::mode(&it) & 0o100 != 0)
}

#[cfg(not(unix))]
fn is_executable(file: &Path) -> bool {
    file.exists()
}

/// The first line and the rest, if this is a script for a POSIX shell.
fn shell_script(bytes: &[u8]) -> Option<(&str, &str)> {
    let script = str::from_utf8(bytes).ok()?;
    let (first, rest) = script.split_at(script.find('\n')? + 1);
    let mut words = first
        .strip_prefix("#!")
        .filter(|line| !line.contains('\r'))?
        .split_whitespace()
        .map(paths::file_name);
    words
        .any(|word| matches!(word, "sh" | "bash" | "dash" | "zsh" | "ksh"))
        .then_some((first, rest))
}

/// One program often serves as several hooks, and tells them apart by name.
fn may_read_its_name(program: &[u8]) -> bool {
    let signs = ["basename", "0##*/", "argv[0]", "__file__", "$PROGRAM_NAME"];
    str::from_utf8(program).map_or(true, |script| signs.iter().any(|sign| script.contains(sign)))
}

pub fn install(directory: &Path) -> Result<Outcome> {
    let site = Site::of(Project::find(directory, &Target::WorkTree)?)?;
    let mut outcome = Outcome::default();
    let path = program_folder()
        .map(|folder| format!("PATH=\"$PATH\":{} ", shell_word(&folder).replace('%', "%%")));
    site.config(&["merge.git-trust.name", "trust.lock, entry by entry"])?;
    site.config(&[
        "merge.git-trust.driver",
        &format!("{}git trust merge-driver %O %A %B", path.unwrap_or_default()),
    ])?;
    site.set_driver_attribute(true)?;
    outcome.did("registered", "the merge driver", "for trust.lock, in this clone");

    let held = read(&site.hook)?;
    if let Some(instructions) = site
        .managed(&site.without_block(&String::from_utf8_lossy(held.as_deref().unwrap_or_default())))
    {
        outcome.instructions = Some(instructions);
        return Ok(outcome);
    }
    let (hook, block) = (&site.hook, site.block());
    // Ours runs first, since a hook that ends in `exit` or `exec` never reaches what follows.
    let detail = match held
        .as_deref()
        .and_then(shell_script)
        .filter(|_| !hook.is_symlink() && is_executable(hook))
    {
        Some((first, rest)) => {
            let rest = site.hushed(&site.without_block(rest));
            write(hook, format!("{first}{block}{rest}").as_bytes(), false)?;
            if rest.is_empty() { "" } else { "before the commands that were there" }
        }
        None if hook.symlink_metadata().is_ok() => {
            if is_executable(hook) && may_read_its_name(held.as_deref().unwrap_or_default()) {
                return Err(Error::usage(
                    format!(
                        "{} may act on its own file name, so it cannot be moved aside, and no hook was installed",
                        hook.display()
                    ),
                    format!("have it run `{}`", site.command()),
                ));
            }
            let kept = hook.with_file_name(KEPT_HOOK);
            if kept.symlink_metadata().is_ok() {
                return Err(Error::usage(
                    format!("{} is in the way", kept.display()),
                    format!("move it, or add `{}` to the hook by hand", site.command()),
                ));
            }
            let then = if is_executable(hook) { RUN_KEPT_HOOK } else { "" };
            fs::rename(hook, &kept).map_err(|cause| Error::write(hook, cause))?;
            write(hook, format!("{SHEBANG}{block}{then}").as_bytes(), true)?;
            "the hook that was there is kept beside it as pre-commit.before-git-trust"
        }
        None => {
            write(hook, format!("{SHEBANG}{block}").as_bytes(), true)?;
            ""
        }
    };
    outcome.did("installed", hook.display(), detail);
    if !site.is_this_clone_s()
        && site.project.store.top.as_ref().is_some_and(|top| hook.starts_with(top))
    {
        outcome.hints.push(
            "The hook is in the work tree. Commit it, so that other work trees have it too."
                .to_owned(),
        );
    }
    Ok(outcome)
}

pub fn uninstall(directory: &Path) -> Result<Outcome> {
    let site = Site::of(
        Project::find(directory, &Target::WorkTree)
            .or_else(|_| Project::for_new_lock(directory))?,
    )?;
    let mut outcome = Outcome::default();
    let (hook, kept) = (&site.hook, site.hook.with_file_name(KEPT_HOOK));
    let held = read(hook)?.and_then(|bytes| String::from_utf8(bytes).ok()).unwrap_or_default();
    let mut rest = site.without_block(&held);
    // No folder is left in which to uninstall these.
    for lock in site.lost_locks(&rest.clone()) {
        rest = with_block_edited(&rest, lock, |_| String::new());
        outcome.did("dropped", format_args!("the check of {lock}"), "it is not on this branch");
    }
    if rest != held {
        let undone = match rest.strip_prefix(SHEBANG) {
            Some("" | RUN_KEPT_HOOK) if kept.symlink_metadata().is_ok() => fs::rename(&kept, hook),
            Some("") => fs::remove_file(hook),
            _ => Ok(write(hook, rest.as_bytes(), false)?),
        };
        undone.map_err(|cause| Error::write(hook, cause))?;
        outcome.did("uninstalled", hook.display(), "");
    }
    if !rest.contains(BLOCK_END) && site.config(&["--remove-section", "merge.git-trust"]).is_ok() {
        site.set_driver_attribute(false)?;
        outcome.did("unregistered", "the merge driver", "");
    }
    if outcome.steps.is_empty() {
        outcome.hints.push("Nothing was installed.".to_owned());
    }
    Ok(outcome)
}
