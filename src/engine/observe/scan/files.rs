//! The files of an item that a scan reads: those that its digests cover.

use crate::content::files::MAX_ENTRIES;
use crate::content::{Node, Shape, is_litter};
use crate::scan::File;
use crate::util::paths;

const MAX_FILE_BYTES: u64 = 4 << 20;
const MAX_ITEM_BYTES: u64 = 32 << 20;

struct Gathering<'n> {
    item: &'n Node,
    takes_ignored: bool,
    files: Vec<File>,
    entries_left: usize,
    bytes_left: u64,
}

pub fn of(item: &Node) -> Vec<File> {
    let is_ignored = item.is_ignored().unwrap_or(true) || item.ignores_itself().unwrap_or(true);
    let mut gathering = Gathering {
        item,
        takes_ignored: is_ignored || !item.store().is_repository(),
        files: Vec::new(),
        entries_left: MAX_ENTRIES,
        bytes_left: MAX_ITEM_BYTES,
    };
    gathering.add(item);
    if gathering.files.is_empty() {
        gathering.push(item, Err("it holds no files"));
    }
    gathering.files
}

impl<'n> Gathering<'n> {
    fn inner_path(&self, node: &'n Node) -> &'n str {
        match node.path[self.item.path.len()..].trim_start_matches('/') {
            "" if node.shape == Shape::Folder => ".",
            "" => node.name(),
            path => path,
        }
    }

    fn push(&mut self, node: &'n Node, bytes: Result<Vec<u8>, &'static str>) {
        self.files.push(File { path: self.inner_path(node).to_owned(), bytes });
    }

    fn is_left_out(&self, node: &Node) -> bool {
        if self.takes_ignored {
            let is_litter =
                node.shape == Shape::File && node.location().is_some() && is_litter(node.name());
            is_litter && !node.is_tracked().unwrap_or(false)
        } else {
            node.is_ignored().unwrap_or(false)
        }
    }

    fn add(&mut self, node: &'n Node) {
        match (node.shape, node.children()) {
            (Shape::Folder, Ok(children)) => {
                for child in children {
                    if self.entries_left == 0 {
                        return self.push(node, Err("it holds too many files"));
                    }
                    if !self.is_left_out(child) {
                        self.entries_left -= 1;
                        self.add(child);
                    }
                }
            }
            (Shape::Folder, Err(_)) => self.push(node, Err("it cannot be listed")),
            (Shape::Link, _) => match self.target(node) {
                Some(folder) if folder.shape == Shape::Folder => {}
                // An agent reads the target under the link's name, and so as that kind of file.
                Some(file) => self.read(node, file),
                None => self.push(node, Err("it is a link to something outside the item")),
            },
            _ => self.read(node, node),
        }
    }

    fn read(&mut self, name: &'n Node, file: &Node) {
        let bytes = file.read(MAX_FILE_BYTES.min(self.bytes_left));
        self.bytes_left -= bytes.as_ref().map_or(0, |bytes| bytes.len() as u64);
        self.push(name, bytes.map_err(|_| "it is too large, or cannot be read"));
    }

    fn target(&self, link: &'n Node) -> Option<&'n Node> {
        let target = link.link_target().ok().filter(|target| !target.starts_with('/'))?;
        let path = paths::normalize(paths::parent(self.inner_path(link)), &target)?;
        let node =
            path.split('/').try_fold(self.item, |folder, name| folder.child(name).ok()?)?;
        (!self.is_left_out(node)).then_some(node)
    }
}
