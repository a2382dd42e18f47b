//! Who runs a host, by the list in `data/hosts.txt`, and the parts of a URL.

use std::collections::HashMap;
use std::sync::LazyLock;

const LIST: &str = include_str!("data/hosts.txt");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// One company's service.
    Operator,
    /// A node that speaks an open protocol.
    Interchangeable,
    /// Documentation, package registries and placeholders.
    Neutral,
}

static DOMAINS: LazyLock<HashMap<&str, (Role, &str)>> = LazyLock::new(|| {
    let (mut domains, mut role) = (HashMap::new(), Role::Neutral);
    for line in LIST.lines().filter(|line| !line.starts_with('#')) {
        match (line, line.split_once(": ")) {
            ("[operators]", _) => role = Role::Operator,
            ("[interchangeable]", _) => role = Role::Interchangeable,
            ("[neutral]", _) => role = Role::Neutral,
            (_, Some((name, list))) => domains.extend(list.split(' ').map(|it| (it, (role, name)))),
            _ => {}
        }
    }
    domains
});

/// The date of the host list.
pub fn version() -> &'static str {
    LIST.lines().find_map(|line| line.strip_prefix("version ")).unwrap_or_default()
}

/// The longest listed domain decides.
pub fn look_up(host: &str) -> Option<(Role, &'static str)> {
    let parents = host.match_indices('.').map(|(at, _)| &host[at + 1..]);
    [host].into_iter().chain(parents).find_map(|domain| DOMAINS.get(domain).copied())
}

pub struct Url<'t> {
    scheme: &'t str,
    port: &'t str,
    /// In lower case.
    pub host: String,
    pub path: &'t str,
}

/// Each web address in `text`, with its offset.
pub fn urls(text: &str) -> impl Iterator<Item = (usize, Url<'_>)> {
    text.match_indices("://").filter_map(|(at, _)| {
        let schemes = ["https", "http", "wss", "ws"];
        let scheme = schemes.into_iter().find(|scheme| text[..at].ends_with(scheme))?;
        let rest = &text[at + 3..];
        let rest = &rest[..rest.floor_char_boundary(1024)];
        let rest =
            rest.split(|c: char| !c.is_ascii_graphic() || "\"'`)]|,;?#\\".contains(c)).next()?;
        let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        let authority = authority.rsplit('@').next()?;
        let (host, port) = authority.split_at(authority.find(':').unwrap_or(authority.len()));
        let host = host.trim_end_matches(['.', '*', '>']).to_ascii_lowercase();
        Some((at, Url { scheme, port, host, path: path.trim_end_matches(['.', '>']) }))
    })
}

/// Whether the address whose `://` is at `offset` only names a vocabulary, such as an XML namespace or a JSON schema.
pub fn is_identifier(text: &str, offset: usize) -> bool {
    const MAX_CONTEXT_BYTES: usize = 400;
    let before = &text[text.floor_char_boundary(offset.saturating_sub(MAX_CONTEXT_BYTES))..offset];
    let last_line = |text: &str| text.rsplit('\n').next().unwrap_or_default().to_ascii_lowercase();
    let line = last_line(before);
    let key = line.rsplit([',', ' ']).take(2);
    let marks = [
        "xmlns",
        "schemalocation=",
        "$schema\"",
        "$schema'",
        "$schema:",
        "$id\"",
        "$id'",
        "@context",
    ];
    if key.into_iter().any(|word| marks.iter().any(|it| word.contains(it)) && !word.contains("://"))
    {
        return true;
    }
    // A table of namespaces is named on the line that opens it.
    let opener = before.rsplit_once('{').filter(|(_, inside)| !inside.contains('}'));
    let is_namespace = |line: &str| {
        let mut words = line.split(|c: char| !c.is_ascii_alphanumeric());
        words
            .any(|it| matches!(it, "ns" | "nsmap" | "namespace" | "namespaces" | "createelementns"))
    };
    // In a call, only the name of the function tells.
    if let Some((callee, _)) =
        line.rsplit_once('(').filter(|(_, it)| !it.contains(')') && it.rfind('{') <= it.rfind('}'))
    {
        let name = callee.rsplit(|c: char| !c.is_ascii_alphanumeric() && c != '_').next();
        return line.ends_with("http") && name.is_some_and(is_namespace);
    }
    // Namespaces were coined before HTTPS was usual, and cannot change.
    line.ends_with("http")
        && (line.ends_with("{http")
            || is_namespace(&line)
            || opener.is_some_and(|(it, _)| is_namespace(&last_line(it))))
}

impl Url<'_> {
    /// Without the credentials and the query, which may be secret.
    pub fn shown(&self) -> String {
        format!("{}://{}{}{}", self.scheme, self.host, self.port, self.path)
    }

    /// Some servers take their secret as a part of the path.
    pub fn without_tokens(&self) -> String {
        let may_be_secret = |it: &str| {
            it.len() >= 32 || (it.len() >= 16 && it.contains(|c: char| c.is_ascii_digit()))
        };
        let parts = self.path.split('/').map(|it| if may_be_secret(it) { "***" } else { it });
        Url { path: &Vec::from_iter(parts).join("/"), host: self.host.clone(), ..*self }.shown()
    }

    pub fn is_local(&self) -> bool {
        let starts = ["127.", "0.0.0.0", "192.168.", "[::1"];
        self.host == "localhost" || starts.iter().any(|start| self.host.starts_with(start))
    }

    /// Whether it names a real machine on the internet.
    pub fn is_public(&self) -> bool {
        let Some((_, top)) = self.host.rsplit_once('.') else { return false };
        let is_placeholder = |label: &str| {
            ["your", "example", "my-", "myapp", "myagent", "mydapp", "myserver", "some-"]
                .iter()
                .any(|it| label.starts_with(it))
        };
        top.len() > 1
            && top.bytes().all(|b| b.is_ascii_alphabetic())
            && !matches!(top, "local" | "internal" | "localhost" | "test" | "invalid" | "svc")
            && self.host.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'.' || b == b'-')
            && !self.host.split('.').any(is_placeholder)
    }

    fn labels(&self) -> impl Iterator<Item = &str> {
        self.host.rsplit('.').skip(1).flat_map(|label| label.split('-'))
    }

    /// Whether it has the look of a blockchain node.
    pub fn is_node(&self) -> bool {
        let is_node = |label: &str| {
            label.contains("rpc")
                || label.contains("dataseed")
                || matches!(label, "fullnode" | "relay")
        };
        self.labels().any(is_node) || self.path.ends_with("/rpc")
    }

    /// Whether it is for people to read.
    pub fn is_page(&self) -> bool {
        let is_page = |part: &str| {
            matches!(
                part,
                "docs" | "doc" | "developer" | "developers" | "blog" | "support" | "help"
            ) || matches!(
                part,
                "learn" | "faucet" | "faucets" | "dashboard" | "portal" | "explorer" | "schemas"
            )
        };
        self.labels().any(is_page)
            || (self.labels().any(|label| label.ends_with("scan")) && !self.is_endpoint())
            || ["/tx/", "/address/", "/token/0x"].iter().any(|it| self.path.starts_with(it))
            || self.path.split(['/', '-']).take(3).any(is_page)
            || [".md", ".html", ".png", ".svg", ".jpg", ".pdf"]
                .iter()
                .any(|it| self.path.ends_with(it))
    }

    /// Whether it has the look of an address for programs.
    pub fn is_endpoint(&self) -> bool {
        let is_api = |label: &str| {
            label.ends_with("api") || label.starts_with("api") || label.ends_with("mcp")
        };
        let is_api_path = |part: &str| {
            matches!(part, "mcp" | "sse" | "graphql" | "api" | "bapi")
                || part.strip_prefix('v').is_some_and(|it| it.parse::<u8>().is_ok())
        };
        self.scheme.starts_with("ws")
            || self.labels().any(is_api)
            || self.path.split('/').take(4).any(is_api_path)
    }
}
