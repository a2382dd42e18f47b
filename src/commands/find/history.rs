//! The commits at which each match came and went.
//!
//! Most commits touch no agent's file. They are grouped by their outline, and a commit is searched
//! only if it differs from the last one of its group in a path that the answer hangs on.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;
use std::sync::Arc;

use gix::bstr::ByteSlice;
use gix::objs::{CommitRefIter, TreeRefIter};
use rayon::prelude::*;

use super::commit::{Repository, Seen};
use crate::content::Store;
use crate::model::code::Code;
use crate::model::digest::{self, ObjectId};
use crate::model::error::{Error, Result};
use crate::util::paths;

/// Neighbouring commits share most of their trees, so a thread takes a run of them.
const COMMITS_A_TASK: usize = 512;

/// A stretch of history in which an item matched.
pub struct Spell {
    pub item: String,
    /// As of the last commit that had it.
    pub reasons: Vec<String>,
    pub since: ObjectId,
    pub until: Option<ObjectId>,
}

#[derive(Default)]
pub struct History {
    pub spells: Vec<Spell>,
    pub commits: usize,
    pub unread: Vec<Error>,
    /// Of the last commit.
    pub elsewhere: Vec<Error>,
}

struct Commit {
    id: ObjectId,
    tree: ObjectId,
    parents: Vec<ObjectId>,
}

/// An item, and the place among the commits at which it came.
type Start = (String, usize);

fn read_commit(store: &Store, id: ObjectId) -> Result<Commit> {
    let bytes = store.commit(id)?;
    let fields = || CommitRefIter::from_bytes(&bytes, id.kind());
    let tree = fields().tree_id();
    let tree =
        tree.map_err(|_| Error::new(Code::Repository, format!("commit {id} is malformed")))?;
    Ok(Commit { id, tree, parents: fields().parent_ids().collect() })
}

/// `tip` and all before it, each after its parents.
fn commits(store: &Store, tip: ObjectId, unread: &mut Vec<Error>) -> Result<Vec<Commit>> {
    let (mut ordered, mut met) = (Vec::new(), gix::hashtable::HashSet::default());
    let mut pending = vec![(read_commit(store, tip)?, 0)];
    while let Some((commit, next)) = pending.pop() {
        let Some(&parent) = commit.parents.get(next) else {
            ordered.push(commit);
            continue;
        };
        let child = commit.id;
        pending.push((commit, next + 1));
        match met.insert(parent).then(|| read_commit(store, parent)) {
            Some(Ok(commit)) => pending.push((commit, 0)),
            Some(Err(cause)) => {
                let message = format!("its history stops at {}: {cause}", digest::short(child));
                let remedy = "if the clone is shallow, run `git fetch --unshallow` in it";
                unread.push(Error::new(Code::Repository, message).with_remedy(remedy));
            }
            None => {}
        }
    }
    Ok(ordered)
}

/// Whether two trees may differ at any of the `paths`, which are as [`Seen::depends_on`] has them.
fn differ(store: &Store, trees: [ObjectId; 2], paths: &[&str]) -> bool {
    if trees[0] == trees[1] || paths.is_empty() {
        return false;
    }
    let [Ok(one), Ok(other)] = trees.map(|it| store.tree(it)) else { return true };
    let [Some(one), Some(other)] = [&one, &other].map(|bytes| {
        let entries = TreeRefIter::from_bytes(bytes, trees[0].kind());
        let entries =
            entries.map(|it| it.ok().map(|it| (it.filename.as_bytes(), (it.mode, it.oid))));
        entries.collect::<Option<BTreeMap<_, _>>>()
    }) else {
        return true;
    };
    let mut below = BTreeMap::<&str, Vec<&str>>::new();
    for path in paths {
        let (name, rest) = path.split_at(path.find('/').unwrap_or(path.len()));
        let sides = [&one, &other].map(|it| it.get(name.as_bytes()));
        match sides {
            _ if *path == "/" && !one.keys().eq(other.keys()) => return true,
            [one, other] if one == other => {}
            [Some((one, _)), Some((other, _))]
                if one.is_tree() && other.is_tree() && !rest.is_empty() =>
            {
                below.entry(name).or_default().push(if rest == "/" { rest } else { &rest[1..] })
            }
            _ => return true,
        }
    }
    below.into_iter().any(|(name, paths)| {
        differ(store, [&one, &other].map(|it| it[name.as_bytes()].1.to_owned()), &paths)
    })
}

/// What is seen in each of the `commits`.
fn search_each(repository: &Repository<'_>, commits: &[Commit]) -> Vec<Arc<Seen>> {
    let store = repository.store;
    // Newest first, since git stores an older tree as a change to a newer one.
    let outlines = (commits.par_rchunks(COMMITS_A_TASK).with_max_len(1))
        .flat_map_iter(|run| run.iter().rev().map(|it| repository.outlines.of_top(store, it.tree)));
    let mut groups = HashMap::<_, Vec<usize>>::new();
    for (at, outline) in (0..commits.len()).rev().zip(Vec::from_par_iter(outlines)) {
        groups.entry(outline).or_default().push(at);
    }
    let mut groups = Vec::from_iter(groups.into_values());
    groups.sort_by_key(|it| std::cmp::Reverse(it[0]));
    let search_group = |group: &Vec<usize>| {
        let mut last: Option<(ObjectId, Arc<Seen>)> = None;
        Vec::from_iter(group.iter().map(|at| {
            let Commit { id, tree, .. } = commits[*at];
            let still_holds = |(before, seen): &(ObjectId, Arc<Seen>)| {
                let paths = Vec::from_iter(seen.depends_on.iter().map(String::as_str));
                !differ(store, [*before, tree], &paths)
            };
            let seen = last.take().filter(still_holds).map(|(_, seen)| seen);
            let seen = seen.unwrap_or_else(|| Arc::new(repository.search(id)));
            last = Some((tree, seen.clone()));
            (*at, seen)
        }))
    };
    let mut all = Vec::from_par_iter(groups.par_iter().flat_map_iter(search_group));
    all.sort_by_key(|(at, _)| *at);
    all.into_iter().map(|(_, seen)| seen).collect()
}

pub fn search(repository: &Repository<'_>, tip: ObjectId) -> Result<History> {
    let mut history = History::default();
    let commits = commits(repository.store, tip, &mut history.unread)?;
    let seen = search_each(repository, &commits);
    let mut said = BTreeSet::new();
    for (commit, seen) in commits.iter().zip(&seen).rev() {
        for error in seen.unread.iter().filter(|it| said.insert(&it.message)) {
            let message = format!("at {}, {error}", digest::short(commit.id));
            history.unread.push(Error { message, ..error.clone() });
        }
    }
    history.elsewhere = seen.last().map(|it| it.elsewhere.clone()).unwrap_or_default();
    Ok(History { spells: spells(&commits, &seen), commits: commits.len(), ..history })
}

/// A match comes in a commit that has it while no parent does. It goes in the last commit that
/// lacks it while a parent has it; in a merge only if no other commit dropped it.
fn spells(commits: &[Commit], seen: &[Arc<Seen>]) -> Vec<Spell> {
    let places = HashMap::<_, _>::from_iter(commits.iter().enumerate().map(|(at, it)| (it.id, at)));
    let mut open: Vec<Rc<BTreeSet<Start>>> = Vec::with_capacity(commits.len());
    let mut ends = BTreeMap::<Start, (bool, usize)>::new();
    let mut reasons = BTreeMap::<Start, &Vec<String>>::new();
    for (at, (commit, now)) in commits.iter().zip(seen).enumerate() {
        let parents = commit.parents.iter().filter_map(|it| places.get(it).copied());
        let parents = Vec::from_iter(parents.filter(|it| *it < at));
        if let [only] = parents[..]
            && Arc::ptr_eq(&seen[only], now)
        {
            open.push(open[only].clone());
            continue;
        }
        // What could not be read is not known to have gone.
        let may_be_there = |item: &str| {
            now.matches.contains_key(item)
                || (now.unread.iter())
                    .any(|it| paths::touches(item, it.path.as_deref().unwrap_or_default()))
        };
        let before = parents.iter().flat_map(|it| open[*it].iter().cloned());
        let (mut staying, gone): (BTreeSet<_>, _) = before.partition(|it| may_be_there(&it.0));
        for start in gone {
            let end = ends.entry(start).or_default();
            *end = (*end).max((parents.len() == 1, at));
        }
        for (item, why) in &now.matches {
            let starts = (item.clone(), 0)..=(item.clone(), at);
            if staying.range(starts.clone()).next().is_none() {
                staying.insert((item.clone(), at));
            }
            reasons.extend(staying.range(starts).map(|start| (start.clone(), why)));
        }
        open.push(Rc::new(staying));
    }
    let spell = |(start, reasons): (Start, &Vec<String>)| {
        let is_there = open.last().is_some_and(|it| it.contains(&start));
        let until = ends.get(&start).filter(|_| !is_there).map(|(_, at)| commits[*at].id);
        Spell { item: start.0, reasons: reasons.clone(), since: commits[start.1].id, until }
    };
    reasons.into_iter().map(spell).collect()
}
