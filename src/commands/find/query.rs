//! What is looked for. A word that could be a host, a package or a name is taken for all of them.

use gix::bstr::ByteSlice;
use serde::{Deserialize, Serialize};

use crate::lock::address::SourcePattern;
use crate::lock::source::{self, Location};
use crate::model::digest::{ContentHash, ObjectId, parse_object};
use crate::model::error::{Error, Result};
use crate::model::host::{self, HostPattern};
use crate::model::package::pattern::{Fit, PackagePattern};
use crate::scan::Ecosystem;
use crate::util::words::Word;

const MAX_BYTES: usize = 1024;

#[derive(Default)]
pub struct Query {
    pub content: Option<ContentHash>,
    pub object: Option<ObjectId>,
    pub packages: Vec<PackagePattern>,
    pub host: Option<HostPattern>,
    pub source: Option<SourcePattern>,
    pub name: Option<String>,
    pub text: Option<String>,
    /// A file that has none of these, once it is folded, is not worth a scan.
    needles: Vec<Vec<u8>>,
}

/// What a file shows at first sight.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Glance {
    pub is_worth_a_scan: bool,
    /// The first line that names the host or the source, or has the text.
    pub mention: Option<usize>,
}

/// Evens out the spellings that some registry takes for one name.
fn folded(bytes: &[u8]) -> Vec<u8> {
    let fold = |it: &u8| if matches!(it, b'_' | b'.') { b'-' } else { it.to_ascii_lowercase() };
    bytes.iter().map(fold).collect()
}

fn is_in_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_')
}

/// Whether a name ends where `rest` starts. A dot ends it only at the end of a sentence.
fn ends_name(rest: &[u8]) -> bool {
    !rest.strip_prefix(b".").unwrap_or(rest).first().is_some_and(|it| is_in_name(*it))
}

impl Query {
    pub fn parse(typed: &str, is_text: bool) -> Result<Self> {
        let remedy = "give a hash, a package, a host, a source or a name; or any text, with --text";
        let refuse = |why: String| Error::usage(why, remedy);
        if typed.trim().is_empty() || typed.len() > MAX_BYTES {
            return Err(refuse(format!("the query is empty, or over {MAX_BYTES} bytes")));
        }
        let (lower, mut query) = (typed.to_ascii_lowercase(), Self::default());
        if is_text {
            query.text = Some(typed.to_owned());
        } else if lower.starts_with("sha256:") {
            let why = || refuse(format!("`{typed}` is not `sha256:` and 64 hex digits"));
            query.content = Some(ContentHash::parse(&lower).ok_or_else(why)?);
        } else if let Some(object) = parse_object(&lower) {
            query.object = Some(object);
            query.content = ContentHash::parse(&format!("sha256:{lower}"));
        } else if typed.starts_with("pkg:") {
            query.packages.push(PackagePattern::parse(typed).map_err(refuse)?);
        } else if let Some((_, rest)) = typed.split_once("://") {
            let only_host = host::canonical(rest.trim_end_matches('/'));
            match only_host.and_then(|it| HostPattern::parse(&it).ok()) {
                Some(host) => query.host = Some(host),
                None => query.source = Some(SourcePattern::parse(typed).map_err(refuse)?),
            }
        } else {
            query.take_as_anything(typed);
        }
        // `npm create vite` runs `create-vite`.
        let packages = query.packages.iter().map(|it| it.bare_name().split("create"));
        let packages = packages.filter_map(|it| it.max_by_key(|part| part.len()));
        let names = (packages.map(|it| it.trim_matches(['-', '/'])))
            .chain(query.host.iter().map(HostPattern::name))
            .chain(query.source.iter().filter_map(|it| Some(it.host_and_path()?.1)))
            .chain(query.name.as_deref());
        let mut needles = Vec::from_iter(names.map(|it| folded(it.as_bytes())));
        needles.sort();
        needles.dedup();
        Ok(Self { needles, ..query })
    }

    fn take_as_anything(&mut self, typed: &str) {
        self.name = Some(typed.to_owned());
        let versioned = typed.replacen("==", "@", 1);
        let purls = Ecosystem::ALL.iter().map(|kind| format!("pkg:{kind}/{versioned}"));
        self.packages.extend(purls.filter_map(|it| PackagePattern::parse(&it).ok()));
        let host = HostPattern::parse(&host::canonical(typed).unwrap_or(typed.to_owned()));
        self.host = host.ok().filter(|_| typed.contains('.'));
        let first = typed.split('/').next().unwrap_or_default();
        let is_hosted = first.contains('.') && !first.starts_with('.') && !first.contains(':');
        let address = match source::locate(typed) {
            _ if is_hosted && typed.contains('/') => Some(format!("https://{typed}")),
            Location::Folder(path) if !path.contains('/') => None,
            _ => Some(typed.to_owned()),
        };
        self.source = address.and_then(|it| SourcePattern::parse(&it).ok());
    }

    /// Whether the answer can hang on what a file says, and not only on its hash.
    pub fn reads_files(&self) -> bool {
        !self.needles.is_empty() || self.text.is_some()
    }

    /// A host is found with all that lie below it.
    pub fn has_host(&self, found: &str) -> bool {
        self.host.as_ref().is_some_and(|it| it.matches(found) || it.is_above(found))
    }

    pub fn has_source(&self, address: &str) -> bool {
        self.source.as_ref().is_some_and(|it| it.matches(address))
    }

    pub fn has_name(&self, name: &str) -> bool {
        self.name.as_ref().is_some_and(|it| it.eq_ignore_ascii_case(name))
    }

    /// `purl` for a reader, if it is or may be the package.
    pub fn package(&self, purl: &str) -> Option<String> {
        let shown = purl.replace("/%40", "/@");
        match self.packages.iter().map(|it| it.fit(purl)).max()? {
            Fit::Certain => Some(shown),
            Fit::Possible => Some(format!("{shown} in no exact version")),
            Fit::No => None,
        }
    }

    pub fn glance(&self, bytes: &[u8]) -> Glance {
        let line = |at: usize| 1 + bytes[..at].find_iter("\n").count();
        if let Some(text) = &self.text {
            return Glance { is_worth_a_scan: false, mention: bytes.find(text).map(line) };
        }
        let evened = folded(bytes);
        if !self.needles.iter().any(|it| evened.contains_str(it)) {
            return Glance::default();
        }
        let lower = bytes.to_ascii_lowercase();
        let mention = self.host_in(&lower).or_else(|| self.source_in(&lower));
        Glance { is_worth_a_scan: true, mention: mention.map(line) }
    }

    fn host_in(&self, text: &[u8]) -> Option<usize> {
        let host = self.host.as_ref()?;
        text.find_iter(host.name()).find(|at| {
            let starts_name = match text[..*at].last() {
                before if host.is_wild() => before == Some(&b'.'),
                before => !before.is_some_and(|it| is_in_name(*it)),
            };
            starts_name && ends_name(&text[at + host.name().len()..])
        })
    }

    fn source_in(&self, text: &[u8]) -> Option<usize> {
        let source = self.source.as_ref()?;
        let (host, path) = source.host_and_path()?;
        let is_whole =
            |rest: &[u8]| source.is_wild() || ends_name(rest.strip_prefix(b".git").unwrap_or(rest));
        let spellings = [format!("{host}/{path}"), format!("{host}:{path}")];
        // Settings and installers name a repository on GitHub by its owner and name alone.
        let short = (host == "github.com" && !path.is_empty()).then(|| path.to_owned());
        spellings.into_iter().chain(short).find_map(|spelling| {
            text.find_iter(&spelling).find(|at| {
                let before = text[..*at].strip_suffix(b"www.").unwrap_or(&text[..*at]).last();
                let is_in_path = spelling == path && matches!(before, Some(b'/' | b'@'));
                !before.is_some_and(|it| is_in_name(*it) || *it == b'.')
                    && !is_in_path
                    && is_whole(&text[at + spelling.len()..])
            })
        })
    }
}
