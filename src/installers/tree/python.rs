//! uv's lock, exported as requirements with hashes. `uv.lock` itself names the index and the
//! address of each file, so it would tie every clone to one person's mirror.

use std::collections::BTreeSet;

use super::{Member, Tree};
use crate::scan::launch::Manager;

const ROOT: &str = "# for ";
const PYTHON: &str = "# python ";

/// What `uv export` printed, as it is stored.
pub fn with_header(roots: &BTreeSet<String>, python: &str, exported: &str) -> Vec<u8> {
    let roots = String::from_iter(roots.iter().map(|it| format!("{ROOT}{it}\n")));
    format!("{roots}{PYTHON}{python}\n{}", exported.replace("\r\n", "\n")).into_bytes()
}

pub(super) fn parse(text: &str) -> Result<Tree, String> {
    if text.contains(|c: char| c != '\n' && !(' '..='~').contains(&c)) {
        return Err("it has a character other than plain ASCII".to_owned());
    }
    let mut tree = Tree::default();
    let is_range = |it: &&str| {
        it.starts_with(['>', '=']) && it.chars().all(|c| c.is_ascii_digit() || ">=.*".contains(c))
    };
    for line in text.replace(" \\\n    --hash=", "\t").lines() {
        if let Some(root) = line.strip_prefix(ROOT) {
            tree.roots.insert(root.to_owned());
        } else if let Some(python) = line.strip_prefix(PYTHON).filter(is_range) {
            tree.python = Some(python.to_owned());
        } else {
            let start = line.split(['\t', ' ']).next().unwrap_or(line);
            let refusal = || format!("`{start:.80}` is not one version with its hashes");
            tree.members.push(member(line).ok_or_else(refusal)?);
        }
    }
    if tree.python.is_none() || tree.roots.is_empty() {
        return Err("it does not say what it was made for".to_owned());
    }
    Ok(tree)
}

/// `NAME==VERSION`, perhaps ` ; MARKER`, and a tab before each hash.
fn member(line: &str) -> Option<Member> {
    let (requirement, hashes) = line.split_once('\t')?;
    let (requirement, marker) = requirement.split_once(" ; ").unwrap_or((requirement, ""));
    let is_marker = !marker.contains(" -")
        && !marker.starts_with('-')
        && marker.chars().all(|c| c.is_ascii_alphanumeric() || " '._-*()<>=!~".contains(c));
    let spec = Manager::Uv.spec(requirement).filter(|it| it.requirement() == requirement)?;
    (is_marker && spec.exact().is_some() && !requirement.contains('[')).then_some(Member {
        purl: spec.package.purl,
        folder: String::new(),
        integrity: Some(hashes.replace('\t', " ").parse().ok()?),
        has_scripts: false,
    })
}
