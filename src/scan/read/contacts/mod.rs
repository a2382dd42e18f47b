//! The hosts that an item contacts. An address counts by what is done with it, never by its name
//! alone: a command's program, a script's call or a sentence's verb must use it.

mod code;
mod commands;
mod prose;

use super::reader::Reader;
use crate::scan::hosts::{self, Role};
use crate::scan::phrase::BOOK;

pub use code::{last_name, opener, receiver};
pub use prose::Link;

/// Of a name in the DNS, with room for a variable in it.
const MAX_HOST_BYTES: usize = 300;
/// Other schemes name a bucket, a file or an app, and no machine.
const SCHEMES: &[&str] = &[
    "http",
    "https",
    "ws",
    "wss",
    "ftp",
    "ftps",
    "sftp",
    "ssh",
    "scp",
    "git",
    "rsync",
    "svn",
    "tcp",
    "udp",
    "grpc",
    "grpcs",
    "oci",
    "smtp",
    "smtps",
    "imap",
    "imaps",
    "ldap",
    "ldaps",
    "telnet",
    "gopher",
    "socks5",
    "socks5h",
    "postgres",
    "postgresql",
    "mysql",
    "redis",
    "rediss",
    "mongodb",
    "srv",
    "amqp",
    "amqps",
    "mqtt",
    "mqtts",
    "nats",
];

/// Where the scheme of the address starts whose `://` is at `at`.
fn scheme_start(text: &str, at: usize) -> Option<usize> {
    let length = text[..at].bytes().rev().take(12).take_while(u8::is_ascii_alphanumeric).count();
    let scheme = &text[at - length..at];
    SCHEMES.iter().any(|it| it.eq_ignore_ascii_case(scheme)).then_some(at - length)
}

/// Each address in running text, with its offset.
fn addresses(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.match_indices("://").filter_map(|(at, _)| {
        let start = scheme_start(text, at)?;
        let rest = &text[start..];
        let rest = &rest[..rest.floor_char_boundary(1024)];
        let ends = |c: char| {
            c.is_whitespace() || "\"'`)|\\".contains(c) || !(c.is_ascii() || c.is_alphabetic())
        };
        Some((
            start,
            rest.split(ends).next()?.trim_end_matches(['.', ',', ';', ':', '*', '>', ']']),
        ))
    })
}

/// The host of `SCHEME://USER@HOST:PORT/PATH`, of which any other part may be missing. A part that
/// is only known at run time becomes `*`.
fn host_of(address: &str) -> Option<String> {
    let rest = address.split_once("://").map_or(address, |(_, rest)| rest);
    let authority = rest.split(['/', '?', '#']).next()?.rsplit('@').next()?;
    if let Some((numbers, _)) = authority.strip_prefix('[').and_then(|it| it.split_once(']')) {
        return numbers.parse::<std::net::Ipv6Addr>().is_ok().then(|| numbers.to_ascii_lowercase());
    }
    let is_plain = |c: char| c.is_alphanumeric() || "-._".contains(c);
    let name = authority.split_at(authority.find(|c| !is_plain(c)).unwrap_or(authority.len()));
    let host = match name {
        (name, rest) if !name.is_empty() && !rest.starts_with(['$', '{', '<', '%', '`', '[']) => {
            name.to_owned()
        }
        // As in `api.acme.dev${path}`.
        (name, rest)
            if name.contains('.') && !name.ends_with(['.', '-']) && !rest.contains('.') =>
        {
            name.to_owned()
        }
        _ => {
            let port = authority.rfind(':').filter(|at| !authority[*at..].contains('.'));
            let name = &authority[..port.unwrap_or(authority.len())];
            let (_, domain) = name.rsplit(|c| !is_plain(c)).next()?.split_once('.')?;
            domain.trim_end_matches('.').contains('.').then(|| format!("*.{domain}"))?
        }
    };
    let host = host.trim_end_matches('.').to_lowercase();
    let is_number = host.len() > 7
        && (host.starts_with("0x") || host.bytes().all(|byte| byte.is_ascii_digit()));
    let is_name = host.contains('.') && !host.split('.').any(str::is_empty);
    ((is_name || is_number) && host.len() <= MAX_HOST_BYTES).then_some(host)
}

fn is_loopback(host: &str) -> bool {
    let is_own = |it: std::net::IpAddr| it.is_loopback() || it.is_unspecified();
    host.parse().is_ok_and(is_own) || host.ends_with(".localhost") || host == "host.docker.internal"
}

/// Whether a document means its reader to put another name here. Anyone can put `your-org` in front
/// of a domain of their own, so that counts only under the domain of a listed operator.
fn is_placeholder(host: &str) -> bool {
    let labels = Vec::from_iter(host.split('.'));
    let [.., owner, top] = labels[..] else { return false };
    let is_generic = |label: &str| {
        let rest = ["your", "my", "some"].iter().find_map(|it| label.strip_prefix(it));
        let mut words = rest.unwrap_or_default().split(['-', '_']).filter(|it| !it.is_empty());
        words.clone().next().is_some() && words.all(|it| BOOK.lists("host_placeholder", it))
    };
    let is_listed = hosts::look_up(host).is_some_and(|(role, _)| role != Role::Neutral);
    (owner == "example" && matches!(top, "com" | "org" | "net"))
        || ((is_generic(owner) || matches!(owner, "contoso" | "fabrikam")) && top == "com")
        || (is_listed && is_generic(labels[0]))
}

/// `address` with each `${NAME:-DEFAULT}` as its default.
fn with_defaults(mut address: &str) -> String {
    let mut filled = String::new();
    while let Some((before, rest)) = address.split_once("${")
        && let Some((variable, after)) = rest.split_once('}')
    {
        filled += before;
        filled +=
            &variable.split_once(":-").map_or(format!("${{{variable}}}"), |it| it.1.to_owned());
        address = after;
    }
    filled + address
}

impl Reader {
    /// Agents parse a server's address as a browser does, which takes `\` for `/` and needs no `//`.
    pub fn contact_server(&mut self, address: &str, line: usize) {
        let (address, what) = (with_defaults(address), "connects to it");
        let url = reqwest::Url::parse(&address).ok();
        match url.as_ref().and_then(|it| it.host_str()).filter(|it| !it.contains(['$', '{', '<'])) {
            Some(host) if !host.contains(['.', ':']) && host != "localhost" && self.is_run => {
                self.list(|facts| &mut facts.hosts, host, line, what)
            }
            host => _ = self.contact(host.unwrap_or(&address), line, what),
        }
    }

    /// `address` may lack its scheme. Returns whether it is that of another, real machine.
    pub fn contact(&mut self, address: &str, line: usize, what: &str) -> bool {
        let is_real = |host: &String| {
            !is_loopback(host) && (self.is_run || self.is_script || !is_placeholder(host))
        };
        let Some(host) = host_of(address).filter(is_real) else { return false };
        if !self.is_forbidden() {
            self.list(|facts| &mut facts.hosts, &host, line, what);
        }
        true
    }
}
