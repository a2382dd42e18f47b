//! Why one item matches. Each file is read once, however many commits and repositories have it.

use serde_json::Value as Json;

use super::query::{Glance, Query};
use crate::content::config::Entry;
use crate::content::discover::Found;
use crate::content::reach::is_prose;
use crate::content::{Cache, Measurer, Node, Reading, Shape, is_lfs_pointer, stated};
use crate::engine::observe::scan;
use crate::lock::address::without_ref;
use crate::model::code::Code;
use crate::model::digest::{ContentHash, ObjectId};
use crate::model::error::{Error, Result};
use crate::model::item::Kind;
use crate::model::item_id::ItemId;
use crate::scan::{Evidence, Scan};
use crate::syntax::shell::has_script_extension;
use crate::util::paths;
use crate::util::text;

const MAX_FILE_BYTES: u64 = 256 << 20;

/// What all the repositories of one search share.
pub struct Searcher {
    pub query: Query,
    pub cache: Cache,
}

#[derive(Clone, Default)]
pub struct Examined {
    pub reasons: Vec<String>,
    /// Why it may match in a part that was not seen.
    pub unread: Vec<Error>,
}

/// What the files of an item show without a scan.
#[derive(Default)]
struct Sighted {
    examined: Examined,
    /// By their paths in the item.
    worth_a_scan: Vec<String>,
    mention: Option<String>,
}

pub fn object_of(node: &Node) -> Option<ObjectId> {
    node.tree_id().or(node.blob_id())
}

/// Every key and string of an entry, with JSON's escapes undone.
fn add_strings(value: &Json, text: &mut String) {
    match value {
        Json::String(string) => text.extend([string, "\n"]),
        Json::Array(values) => values.iter().for_each(|it| add_strings(it, text)),
        Json::Object(fields) => fields.iter().for_each(|(key, value)| {
            text.extend([key, "\n"]);
            add_strings(value, text);
        }),
        _ => {}
    }
}

impl Searcher {
    /// The reason that lies in the id alone.
    pub fn by_name(&self, id: &str, kind: Kind) -> Option<String> {
        let parsed = ItemId::parse(id, kind);
        let name = parsed.name();
        // `review.md` is invoked as `review`, and `enabledPlugins:db@market` enables `db`.
        let short = match (parsed.entry(), kind) {
            (Some(_), Kind::Setting) => name.strip_prefix("enabledPlugins:"),
            (None, Kind::Command | Kind::Agent | Kind::Rule) => name.split('.').next(),
            _ => None,
        };
        let names =
            [id, name].into_iter().chain(short).chain(short.and_then(|it| it.split('@').next()));
        names.into_iter().any(|it| self.query.has_name(it)).then(|| "has that name".to_owned())
    }

    pub fn entry(&self, found: &Found<'_>, entry: &Entry) -> Result<Vec<String>> {
        let (query, mut text) = (&self.query, format!("{}\n", entry.name));
        if !query.reads_files() {
            let pin = entry.pin(query.object.map_or(gix::hash::Kind::Sha1, |it| it.kind()))?;
            let is_it = query.content == Some(pin.content) || query.object == Some(pin.object);
            return Ok(Vec::from_iter(is_it.then(|| "has that hash".to_owned())));
        }
        add_strings(&entry.value, &mut text);
        let glance = query.glance(text.as_bytes());
        // A shell joins `ev"il"` into one word.
        let unquoted = query.glance(text.replace(['"', '\'', '\\'], "").as_bytes());
        let mut reasons = Vec::new();
        if glance.is_worth_a_scan || unquoted.is_worth_a_scan {
            let inputs = format!("entry {} {}", entry.kind, ContentHash::of(&entry.bytes()?));
            let scanned =
                || Ok::<_, Error>(self.in_scan(&scan::of_found(found), |_| String::new()));
            reasons = self.cache.memoised(&inputs, scanned)?;
        }
        if reasons.is_empty() && glance.mention.is_some() {
            reasons.push("mentions it".to_owned());
        }
        Ok(reasons)
    }

    /// For a file or a folder.
    pub fn files(&self, item: &Node) -> Examined {
        let mut sighted = Sighted::default();
        self.look_at(item, item, &mut sighted);
        let Sighted { mut examined, worth_a_scan, mention } = sighted;
        let inputs = format!("item {:?} {}", object_of(item), item.name());
        let deeper = || match self.query.content {
            Some(hash) => self.by_hash(item, hash),
            None => Ok(self.by_scan(item, &worth_a_scan)),
        };
        if self.query.content.is_some() || !worth_a_scan.is_empty() {
            let is_whole = examined.unread.is_empty() && object_of(item).is_some();
            match if is_whole { self.cache.memoised(&inputs, deeper) } else { deeper() } {
                Ok(reasons) => examined.reasons.extend(reasons),
                Err(error) if examined.unread.is_empty() => examined.unread.push(error),
                Err(_) => {}
            }
        }
        if examined.reasons.is_empty() {
            examined.reasons.extend(mention.map(|place| format!("mentions it, at {place}")));
        }
        examined
    }

    /// For a config that cannot be split into entries, so that any sign of the query must do.
    pub fn has_a_sign(&self, config: &Node) -> Result<bool> {
        self.glance(config).map(|it| it.is_worth_a_scan || it.mention.is_some())
    }

    fn look_at(&self, item: &Node, node: &Node, sighted: &mut Sighted) {
        let inner = node.path[item.path.len()..].trim_start_matches('/');
        let reasons = &mut sighted.examined.reasons;
        if self.query.object.is_some() && object_of(node) == self.query.object {
            reasons.push(hash_reason(inner));
        }
        let holder = paths::file_name(paths::parent(inner));
        if node.name() == "SKILL.md" && self.query.has_name(holder) {
            reasons.push(format!("holds a skill of that name, at {}", paths::parent(inner)));
        }
        if node.shape == Shape::Folder {
            return match node.children() {
                Ok(children) => children.iter().for_each(|it| self.look_at(item, it, sighted)),
                Err(error) => sighted.examined.unread.push(error),
            };
        }
        let file = if inner.is_empty() { node.name() } else { inner };
        match self.glance(node) {
            Ok(Glance { is_worth_a_scan, mention }) => {
                sighted.worth_a_scan.extend(is_worth_a_scan.then(|| file.to_owned()));
                if sighted.mention.is_none() {
                    sighted.mention = mention.map(|line| format!("{file}:{line}"));
                }
            }
            Err(error) => sighted.examined.unread.push(error),
        }
    }

    /// A clone that lacks the blob gets no answer from one that has it, so that each is told alike
    /// whatever else is searched.
    fn glance(&self, file: &Node) -> Result<Glance> {
        let Some(blob) = file.blob_id().filter(|_| file.shape == Shape::File) else {
            return Ok(Glance::default());
        };
        let read = || {
            let bytes = file.read(MAX_FILE_BYTES)?;
            let is_wide = text::decode(&bytes).is_err_and(|why| why.contains("UTF-16"));
            Ok((self.query.glance(&bytes), is_lfs_pointer(&bytes), is_wide))
        };
        let (glance, is_pointer, is_wide) = match file.store().has_blob(blob) {
            true if !self.query.reads_files() => return Ok(Glance::default()),
            true => self.cache.memoised(&format!("blob {blob}"), read)?,
            false => read()?,
        };
        if (is_pointer || is_wide) && (is_prose(&file.path) || has_script_extension(&file.path)) {
            let why = if is_wide {
                "is UTF-16, which is not searched"
            } else {
                "is kept in LFS, and not in the commit"
            };
            return Err(file.fault(Code::ContentUnreadable, why));
        }
        Ok(glance)
    }

    fn by_hash(&self, item: &Node, wanted: ContentHash) -> Result<Vec<String>> {
        let hash = item.store().hash_kind().unwrap_or(gix::hash::Kind::Sha1);
        let measurer = Measurer { cache: &self.cache, hash, reading: Reading::AsGit };
        if measurer.measure(item).is_ok_and(|it| it.pin.content == wanted) {
            return Ok(vec![hash_reason("")]);
        }
        let parts = measurer.parts(item)?.1.into_iter().filter(|(_, hash)| *hash == wanted);
        Ok(Vec::from_iter(parts.take(1).map(|(path, _)| hash_reason(&path))))
    }

    fn by_scan(&self, item: &Node, worth_a_scan: &[String]) -> Vec<String> {
        let mut reasons = Vec::new();
        let stated = stated::names(item).into_iter().chain(stated::plugin_name(item));
        if !self.query.has_name(item.name())
            && stated.into_iter().any(|it| self.query.has_name(&it))
        {
            reasons.push("calls itself so".to_owned());
        }
        let scan = scan::of_node(item);
        reasons.extend(self.in_scan(&scan, |it| format!(", at {}:{}", it.file, it.line)));
        let is_named = !self.query.packages.is_empty() && self.query.name.is_none();
        let unread = scan.unread.iter().find(|it| is_named && worth_a_scan.contains(&it.file));
        if let Some(Evidence { file, what, .. }) = unread.filter(|_| reasons.is_empty()) {
            reasons.push(format!("has its name in {file}, which was not scanned in full: {what}"));
        }
        reasons
    }

    fn in_scan(&self, scan: &Scan, at: impl Fn(&Evidence) -> String) -> Vec<String> {
        let packages = scan.packages.iter().filter_map(|it| {
            let verb = if it.launched { "launches" } else { "installs" };
            Some(format!("{verb} {}{}", self.query.package(&it.purl)?, at(&it.evidence)))
        });
        let hosts = scan.hosts.iter().filter(|it| self.query.has_host(&it.name));
        let sources = scan.runtime_locators.iter();
        let sources = sources.filter(|it| self.query.has_source(without_ref(&it.url)));
        packages
            .chain(hosts.map(|it| format!("contacts {}{}", it.name, at(&it.evidence))))
            .chain(sources.take(1).map(|it| format!("runs code from it{}", at(&it.evidence))))
            .collect()
    }
}

fn hash_reason(inner: &str) -> String {
    if inner.is_empty() {
        "has that hash".to_owned()
    } else {
        format!("holds those bytes, at {inner}")
    }
}
