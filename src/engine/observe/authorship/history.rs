//! What the last commits say of how items arrived, and of who has worked on them since.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::{Seek, Write};

use crate::content::git;
use crate::engine::project::Project;
use crate::util::paths;

/// It bounds the time that a large history takes.
const MAX_COMMITS: usize = 5000;
const MAX_FOLDERS: usize = 200;
const MAX_SUBJECT_CHARS: usize = 80;
/// A commit that edits more items is a formatter's or an installer's.
const MAX_EDITED_BY_HAND: usize = 3;
/// In the subject of a commit that adds an item.
const IMPORT_WORDS: &[&str] = &[
    "vendor",
    "vendored",
    "vendoring",
    "install",
    "installed",
    "import",
    "imported",
    "copied",
    "upstream",
    "third-party",
    "npx",
    "marketplace",
    "borrowed",
    "official",
    "community",
];
/// In the subject of a commit that changes one.
const REFRESH_WORDS: &[&str] =
    &["sync", "bump", "upgrade", "latest", "refresh", "format", "prettier", "lint", "regenerate"];

#[derive(Default)]
pub struct Past {
    /// How many items the commit that added it added; 0 if that is not known.
    pub arrived_with: usize,
    /// The subject of a commit that says it brought the item from elsewhere.
    pub import: Option<String>,
    /// The later commits that look like work on it.
    pub edits: usize,
    /// Names and addresses, in lower case.
    pub authors: BTreeSet<String>,
}

struct Commit<'t> {
    has_parent: bool,
    author: [&'t str; 2],
    subject: &'t str,
    files: Vec<File<'t>>,
}

struct File<'t> {
    old: &'t str,
    new: &'t str,
    status: &'t str,
    path: &'t str,
}

/// By an item's last name, so that a move to another agent's folder keeps its past. Empty where git
/// has no history, or cannot read it without fetching.
pub fn of<'i>(
    project: &Project,
    ids: impl Iterator<Item = &'i str> + Clone,
) -> HashMap<&'i str, Past> {
    let names = HashSet::from_iter(ids.clone().map(paths::file_name));
    let log = changes(project, ids).unwrap_or_default();
    let is_shallow = project.store.common_dir().is_some_and(|it| it.join("shallow").exists());
    let mut pasts = HashMap::new();
    // The oldest commit of a shallow clone seems to add everything.
    for commit in parse(&log).iter().rev().filter(|it| it.has_parent || !is_shallow) {
        note(commit, &names, &mut pasts);
    }
    pasts
}

fn changes<'i>(project: &Project, ids: impl Iterator<Item = &'i str>) -> Option<String> {
    let store = &project.store;
    // An item's agent folder, such as `.claude` or `web/.claude`, and those from which teams move skills.
    let folder_of = |id: &'i str| {
        let hidden = paths::ancestors(id).filter(|it| paths::file_name(it).starts_with('.')).last();
        hidden.unwrap_or(id)
    };
    let folders = BTreeSet::from_iter(ids.map(folder_of).chain([".claude", ".agents"]));
    let mut commits = tempfile::tempfile().ok()?;
    let history = store.history([store.head()?], MAX_COMMITS);
    commits
        .write_all(String::from_iter(history.iter().map(|it| format!("{it}\n"))).as_bytes())
        .ok()?;
    commits.rewind().ok()?;
    let mut git = git::at(store.git_dir()?);
    git.current_dir(git::spelled(store.top.as_ref()?)).env("GIT_NO_LAZY_FETCH", "1").stdin(commits);
    git.args(["--no-replace-objects", "--literal-pathspecs", "-c", "core.fsmonitor=false"])
        .args(["diff-tree", "--stdin", "-r", "-z", "--root", "--raw", "--no-renames"])
        .args(["--format=commit %P%n%an%n%ae%n%s", "--"])
        .args(folders.iter().take(MAX_FOLDERS).map(|it| paths::join(&project.prefix, it)));
    git::run(&mut git).ok()
}

fn parse(log: &str) -> Vec<Commit<'_>> {
    let (mut commits, mut fields) = (Vec::<Commit<'_>>::new(), log.split('\0'));
    while let Some(field) = fields.next().map(|it| it.trim_start_matches('\n')) {
        if let Some(head) = field.strip_prefix("commit ") {
            let mut lines = head.split('\n');
            let [parents, name, address, subject] =
                [(); 4].map(|()| lines.next().unwrap_or_default());
            let (has_parent, author) = (!parents.is_empty(), [name, address]);
            commits.push(Commit { has_parent, author, subject, files: Vec::new() });
        } else if let [_, _, old, new, status] = Vec::from_iter(field.split(' '))[..]
            && let Some((path, commit)) = fields.next().zip(commits.last_mut())
        {
            commit.files.push(File { old, new, status, path });
        }
    }
    commits
}

fn note<'i>(commit: &Commit<'_>, names: &HashSet<&'i str>, pasts: &mut HashMap<&'i str, Past>) {
    let deleted = commit.files.iter().filter(|it| it.status == "D");
    let moved = HashSet::<_>::from_iter(deleted.map(|it| it.old));
    let (mut added, mut edited) = (BTreeSet::new(), BTreeSet::new());
    for file in commit.files.iter().filter(|it| !moved.contains(it.new)) {
        // A skill's folder comes before its files, of which one may have another item's name.
        let Some(name) = file.path.split('/').find_map(|part| names.get(part).copied()) else {
            continue;
        };
        match file.status {
            "A" if !pasts.contains_key(name) => added.insert(name),
            "M" => edited.insert(name),
            _ => false,
        };
    }
    let subject = commit.subject.to_lowercase();
    for name in added.union(&edited) {
        let rest = subject.replace(&name.trim_end_matches(".md").to_lowercase(), " ");
        let says = |words: &[&str]| {
            rest.split(|c: char| !c.is_alphanumeric() && c != '-').any(|it| words.contains(&it))
        };
        let names_source = rest.split_once(" from ").is_some_and(|(_, after)| {
            after
                .split(' ')
                .find(|it| !it.is_empty())
                .is_some_and(|it| it.contains('/') && !it.starts_with('.'))
        });
        let is_import =
            says(IMPORT_WORDS) || (names_source && !says(&["migrate", "switch", "move"]));
        let past = pasts.entry(*name).or_default();
        past.authors.extend(commit.author.map(str::to_lowercase));
        if added.contains(name) {
            past.arrived_with = added.len();
            past.import =
                is_import.then(|| commit.subject.chars().take(MAX_SUBJECT_CHARS).collect());
        } else if edited.len() <= MAX_EDITED_BY_HAND && !is_import && !says(REFRESH_WORDS) {
            past.edits += 1;
        }
    }
}
