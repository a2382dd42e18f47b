//! Installs the hooks for commits, merges and checkouts, and the merge driver, keeping whatever is there.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::file::{
    HookFile, SHEBANG, exists, is_executable, may_read_its_name, read, shell_script, write,
};
use super::managers;
use crate::content::{Target, git};
use crate::engine::outcome::Outcome;
use crate::engine::project::Project;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::files::LOCK_FILE;
use crate::model::report::{Finding, Severity};
use crate::util::paths;
use crate::util::text::{shell_word, visible};

const COMMIT_HOOK: &str = "pre-commit";
/// Git runs this one in place of the other, for a merge that has no conflict.
const MERGE_HOOK: &str = "pre-merge-commit";
/// These only tell. `git pull` runs one or the other.
const LATER_HOOKS: [&str; 2] = ["post-checkout", "post-merge"];
/// Where pre-commit and prek move the hooks that they find, and still run them.
const MOVED_HOOKS: [&str; 4] =
    ["pre-commit.legacy", "pre-merge-commit.legacy", "post-checkout.legacy", "post-merge.legacy"];
const BLOCK_START: &str = "# >>> git trust: ";
const BLOCK_END: &str = "# <<< git trust\n";
const DRIVER_ATTRIBUTE: &str = "trust.lock merge=git-trust";

struct Site {
    project: Project,
    git_dir: PathBuf,
    common_dir: PathBuf,
    top: PathBuf,
    /// The folder in which git looks for hooks.
    hooks: PathBuf,
}

/// What became of one hook.
enum Placed {
    Installed(String),
    /// A person must add the check, as these lines say.
    ByHand(String),
    /// It cannot be edited, and names the check itself.
    Named,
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
            hooks: top.join(hooks.trim_end_matches('\n')),
            top: top.clone(),
            git_dir: git_dir.to_owned(),
            common_dir: common_dir.to_owned(),
            project,
        })
    }

    fn command(&self) -> String {
        self.running("verify --staged")
    }

    fn running(&self, arguments: &str) -> String {
        let folder = Some(&self.project.prefix)
            .filter(|prefix| !prefix.is_empty())
            .map(|prefix| format!(" -C {}", shell_word(&paths::relative_to(prefix, ""))));
        format!("git trust{} {arguments}", folder.unwrap_or_default())
    }

    fn lock(&self) -> String {
        paths::join(&self.project.prefix, LOCK_FILE)
    }

    /// Other repositories and other people may share any other hook.
    fn is_this_clone_s(&self) -> bool {
        self.hooks_are_in(&self.common_dir)
    }

    /// The hooks folder may be a link.
    fn hooks_are_in(&self, folder: &Path) -> bool {
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        git::spelled(&real(&self.hooks)).starts_with(git::spelled(&real(folder)))
    }

    fn is_in_work_tree(&self) -> bool {
        !self.is_this_clone_s() && self.hooks_are_in(&self.top)
    }

    /// People turn hooks off with an empty `core.hooksPath`, or with `/dev/null`.
    fn refuse_if_hooks_are_off(&self) -> Result<()> {
        let setting = git::run(git::at(&self.git_dir).args(["config", "--get", "core.hooksPath"]));
        let is_empty = setting.is_ok_and(|it| it.trim_end_matches('\n').is_empty());
        if is_empty || self.hooks.metadata().is_ok_and(|it| !it.is_dir()) {
            return Err(Error::usage(
                "git runs no hooks here, since their path is not a folder, so none was installed",
                "see `git config --show-origin core.hooksPath`, and unset it or name a folder",
            ));
        }
        Ok(())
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

    /// For one of [`LATER_HOOKS`]. It always succeeds, since git would take the status for its own.
    fn later_block(&self, hook: &str) -> String {
        let name = self.lock();
        let (lock, name) = (shell_word(&name), visible(&name));
        let (before, applies) = match hook {
            "post-checkout" => ("\"$1\"", "[ \"$3\" = 1 ] && [ \"$1\" != \"$2\" ] && "),
            _ => ("ORIG_HEAD", ""),
        };
        let path = program_folder().filter(|_| self.is_this_clone_s());
        let path = String::from_iter(path.map(|it| format!("PATH=\"$PATH\":{} ", shell_word(&it))));
        let command = self.running(&format!("check --since {before}"));
        let gone = shell_word(&format!(
            "git trust: {name} is gone here, so what agents load is unchecked."
        ))
        .into_owned();
        format!(
            "{BLOCK_START}{name}\nif {applies}[ -e {lock} ]; then\n  {path}{command} </dev/null >&2 || :\nelif {applies}git cat-file -e {before}:{lock} 2>/dev/null && ! git cat-file -e :{lock} 2>/dev/null; then\n  echo {gone} >&2\nfi\n{BLOCK_END}"
        )
    }

    /// Adds [`LATER_HOOKS`], or says how to. Commits are checked all the same.
    fn cover_checkouts(&self, outcome: &mut Outcome) {
        let is_placed = |name: &&'static str| {
            matches!(self.place_runnable(name, outcome), Ok(Placed::Installed(_)))
        };
        let (placed, missed): (Vec<_>, Vec<_>) = LATER_HOOKS.into_iter().partition(is_placed);
        if let [first, others @ ..] = &placed[..] {
            let others = String::from_iter(others.iter().map(|it| format!("and {it}; ")));
            outcome.did(
                "installed",
                self.hooks.join(first).display(),
                others + "to tell what a checkout or a merge brings",
            );
        }
        for name in missed {
            let before = if name == "post-merge" { "ORIG_HEAD" } else { "\"$1\"" };
            let command = self.running(&format!("check --since {before} || :"));
            outcome.hints.push(format!(
                "The {name} hook was left alone. To hear what agents gain, have it run: {command}"
            ));
        }
    }

    /// The locks that `script` checks, and that are neither on disk nor in the index.
    fn lost_locks<'s>(&self, script: &'s str) -> Vec<&'s str> {
        let is_lost = |lock: &&str| {
            self.is_this_clone_s()
                && !self.top.join(lock).exists()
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

    /// Adds the check to one hook, or brings it up to date.
    fn place(&self, name: &'static str, outcome: &mut Outcome) -> Result<Placed> {
        let (hook, command) = (HookFile::new(&self.hooks, name), self.command());
        let (path, held) = (&hook.path, read(&hook.path)?.unwrap_or_default());
        let theirs = self.without_block(&String::from_utf8_lossy(&held));
        if let Some(lines) = managers::instructions(&self.top, path, &theirs, &command) {
            return Ok(Placed::ByHand(lines));
        }
        let kept_name = hook.kept.file_name().unwrap_or_default().to_string_lossy();
        let runs_kept = format!("the hook that was there is kept beside it as {kept_name}");
        let block = if LATER_HOOKS.contains(&name) { self.later_block(name) } else { self.block() };
        let script = shell_script(&held).filter(|_| !path.is_symlink());
        let (first, rest) = script.unwrap_or((SHEBANG, ""));
        let rest = self.hushed(&self.without_block(rest));
        let (other_checks, own_lines) = split_blocks(&rest);
        // Ours runs first, since a hook that ends in `exit` or `exec` never reaches what follows.
        if !exists(path) || (script.is_some() && hook.only_runs_kept(&own_lines)) {
            let has_kept = exists(&hook.kept);
            let then = if has_kept { hook.run_kept() } else { String::new() };
            hook.write_program(&format!("{first}{block}{other_checks}{then}"))?;
            return Ok(Placed::Installed(if has_kept { runs_kept } else { String::new() }));
        }
        if script.is_some() && is_executable(path) {
            write(path, format!("{first}{block}{rest}").as_bytes(), None)?;
            if exists(&hook.kept) && !managers::mentions(&rest, &kept_name) {
                let kept = hook.kept.display();
                outcome.hints.push(format!("An earlier hook lies at {kept}, and nothing runs it."));
            }
            return Ok(Placed::Installed("before the commands that were there".to_owned()));
        }
        let (shown, runs) = (path.display(), is_executable(path));
        let needs_its_name = runs && may_read_its_name(&held, path.is_symlink());
        // In the work tree, `git clean` would delete the kept hook.
        if needs_its_name || self.is_in_work_tree() {
            if runs && managers::mentions(&String::from_utf8_lossy(&held), &command) {
                return Ok(Placed::Named);
            }
            if needs_its_name {
                return Err(Error::usage(
                    format!(
                        "{shown} may act on its own file name, so it cannot be moved aside, and no hook was installed there"
                    ),
                    format!("have it run `{command}`"),
                ));
            }
            let step = if runs { "Have it" } else { "Make it executable, and have it" };
            return Ok(Placed::ByHand(format!(
                "{shown} is in the work tree, and was left alone. {step} run this first, as should {MERGE_HOOK}:\n{command}"
            )));
        }
        if exists(&hook.kept) && !hook.is_kept_already() {
            return Err(Error::usage(
                format!("{} is in the way", hook.kept.display()),
                format!("move it, or add `{command}` to the hook by hand"),
            ));
        }
        hook.keep()?;
        hook.write_program(&format!("{SHEBANG}{block}{}", hook.run_kept()))?;
        Ok(Placed::Installed(runs_kept))
    }

    /// Like [`Self::place`], and fails if the file system does not let the hook run.
    fn place_runnable(&self, name: &'static str, outcome: &mut Outcome) -> Result<Placed> {
        let (placed, path) = (self.place(name, outcome)?, self.hooks.join(name));
        if matches!(placed, Placed::Installed(_)) && !is_executable(&path) {
            return Err(Error::write(
                &path,
                "it cannot be made executable, so git will not run it",
            )
            .with_remedy("set core.hooksPath to a folder whose files can be"));
        }
        Ok(placed)
    }

    /// Returns whether merges are checked. If not, it says why; commits are checked all the same.
    fn cover_merges(&self, outcome: &mut Outcome) -> bool {
        let real = |name| self.hooks.join(name).canonicalize().ok();
        if real(MERGE_HOOK).is_some() && real(MERGE_HOOK) == real(COMMIT_HOOK) {
            return true;
        }
        let path = self.hooks.join(MERGE_HOOK);
        let why = match self.place_runnable(MERGE_HOOK, outcome) {
            Ok(Placed::Installed(_)) => return true,
            Ok(Placed::Named) => return false,
            Ok(Placed::ByHand(_)) => format!("{} cannot be edited safely", path.display()),
            Err(error) => error.message,
        };
        let message = format!("merge commits are not checked: {why}");
        let mut finding = Finding::new(Code::NotChecked, LOCK_FILE, message);
        finding.advise(&format!("have that hook run `{}`", self.command()));
        outcome.findings.push(finding.graded(Severity::Warning));
        false
    }

    /// Takes the check out of one hook. Returns whether it had it, and whether it has others.
    fn take_out(&self, name: &'static str, lost: &mut Vec<String>) -> Result<(bool, bool)> {
        let hook = HookFile::new(&self.hooks, name);
        let kept = HookFile::new(&self.hooks, name.trim_end_matches(".legacy"));
        let failed = |cause| Error::write(&hook.path, cause);
        if hook.is_kept_already() {
            fs::remove_file(&hook.kept).map_err(failed)?;
        }
        // What a link leads to is somebody else's file.
        let held = if hook.path.is_symlink() { None } else { read(&hook.path)? };
        let held = held.and_then(|bytes| String::from_utf8(bytes).ok()).unwrap_or_default();
        let mut rest = self.without_block(&held);
        // No folder is left in which to uninstall these.
        for lock in self.lost_locks(&rest.clone()) {
            rest = with_block_edited(&rest, lock, |_| String::new());
            lost.push(lock.to_owned());
        }
        if rest != held {
            if !rest.strip_prefix(SHEBANG).is_some_and(|it| kept.only_runs_kept(it)) {
                write(&hook.path, rest.as_bytes(), None)?;
            } else if exists(&kept.kept) {
                fs::rename(&kept.kept, &hook.path).map_err(failed)?;
            } else {
                fs::remove_file(&hook.path).map_err(failed)?;
            }
        }
        Ok((rest != held, rest.contains(BLOCK_END)))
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
        if lines.concat() == held { Ok(()) } else { write(&file, &lines.concat(), None) }
    }
}

fn with_block_edited(script: &str, lock: &str, edit: impl Fn(&str) -> String) -> String {
    let edited = script.find(&format!("{BLOCK_START}{lock}\n")).and_then(|start| {
        let end = start + script[start..].find(BLOCK_END)? + BLOCK_END.len();
        Some([&script[..start], &edit(&script[start..end]), &script[end..]].concat())
    });
    edited.unwrap_or_else(|| script.to_owned())
}

/// The checks of all locks in `script`, and its other lines.
fn split_blocks(script: &str) -> (String, String) {
    let (mut blocks, mut others, mut rest) = (String::new(), String::new(), script);
    while let Some(start) = rest.find(BLOCK_START)
        && let Some(length) = rest[start..].find(BLOCK_END)
    {
        let end = start + length + BLOCK_END.len();
        others += &rest[..start];
        blocks += &rest[start..end];
        rest = &rest[end..];
    }
    (blocks, others + rest)
}

fn program_folder() -> Option<String> {
    Some(std::env::current_exe().ok()?.parent()?.to_str()?.to_owned()).filter(|_| cfg!(unix))
}

/// Whether git looks for hooks in the git directory, where no other clone or person has them.
pub fn are_this_clone_s(directory: &Path) -> bool {
    Project::find(directory, &Target::WorkTree)
        .and_then(Site::of)
        .is_ok_and(|it| it.is_this_clone_s())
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

    site.refuse_if_hooks_are_off()?;
    let hook = site.hooks.join(COMMIT_HOOK);
    let detail = match site.place_runnable(COMMIT_HOOK, &mut outcome)? {
        Placed::ByHand(lines) => {
            outcome.instructions = Some(lines);
            return Ok(outcome);
        }
        Placed::Named => {
            let (hook, command) = (hook.display(), site.command());
            outcome.hints.push(format!("{hook} names `{command}` itself, and was left alone."));
            if site.cover_merges(&mut outcome) && !site.hooks.join(MERGE_HOOK).is_symlink() {
                outcome.did("installed", site.hooks.join(MERGE_HOOK).display(), "");
            }
            return Ok(outcome);
        }
        Placed::Installed(detail) => detail,
    };
    let merges = site.cover_merges(&mut outcome).then(|| format!("and {MERGE_HOOK}"));
    let details = merges.into_iter().chain(Some(detail).filter(|it| !it.is_empty()));
    outcome.did("installed", hook.display(), Vec::from_iter(details).join("; "));
    site.cover_checkouts(&mut outcome);
    if site.is_in_work_tree() {
        outcome.hints.push(
            "The hooks are in the work tree. Commit them, so that other work trees have them too."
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
    let (mut lost, mut cleared, mut has_others) = (Vec::new(), Vec::new(), false);
    for name in [COMMIT_HOOK, MERGE_HOOK].into_iter().chain(LATER_HOOKS).chain(MOVED_HOOKS) {
        let (had_check, has_other) = site.take_out(name, &mut lost)?;
        cleared.extend(had_check.then_some(name));
        has_others |= has_other;
    }
    for lock in BTreeSet::from_iter(lost) {
        outcome.did("dropped", format_args!("the check of {lock}"), "it is not on this branch");
    }
    if let [first, others @ ..] = &cleared[..] {
        let others = Vec::from_iter(others.iter().map(|name| format!("and {name}")));
        outcome.did("uninstalled", site.hooks.join(first).display(), others.join(" "));
    }
    if !has_others && site.config(&["--remove-section", "merge.git-trust"]).is_ok() {
        site.set_driver_attribute(false)?;
        outcome.did("unregistered", "the merge driver", "");
    }
    if outcome.steps.is_empty() {
        outcome.hints.push("Nothing was installed.".to_owned());
    }
    Ok(outcome)
}
