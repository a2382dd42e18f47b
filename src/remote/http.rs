//! HTTPS requests. A download sends no credential; an [`Api`] sends its own to one origin alone.

use std::io::Read;
use std::net::IpAddr;
use std::time::Duration;

use reqwest::blocking::{Client, RequestBuilder, Response};
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderValue};
use reqwest::redirect::Policy;
pub use reqwest::{StatusCode, Url};

use crate::lock::source::without_credentials;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::util::text::{over_limit, with_causes};

pub(super) const TIMEOUT: Duration = Duration::from_secs(60);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
const MAX_REDIRECTS: usize = 5;
/// The pause before each further try of a download.
const PAUSES: [Duration; 2] = [Duration::from_millis(100), Duration::from_millis(400)];

fn is_loopback(url: &Url) -> bool {
    url.host_str().is_some_and(|host| {
        host == "localhost"
            || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    })
}

fn failed(address: &str, why: &str) -> Error {
    Error::new(Code::RemoteFailed, format!("cannot fetch {}: {why}", without_credentials(address)))
        .with_remedy("check the address and the network, then run the command again")
}

/// How far a server may redirect.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    AnyHost,
    SameOrigin,
}

pub(super) fn client_for(url: &Url, reach: Reach, headers: HeaderMap) -> Result<Client, String> {
    let is_local = is_loopback(url);
    let is_secure = move |url: &Url| {
        url.scheme() == "https" || (url.scheme() == "http" && is_local && is_loopback(url))
    };
    if !is_secure(url) {
        return Err("it is not HTTPS".to_owned());
    }
    let origin = url.origin();
    let redirects = Policy::custom(move |next| {
        if next.previous().len() > MAX_REDIRECTS || !is_secure(next.url()) {
            next.error("it redirects too often, or away from HTTPS")
        } else if reach == Reach::SameOrigin && next.url().origin() != origin {
            next.error("it redirects to another server")
        } else {
            next.follow()
        }
    });
    let mut client = Client::builder()
        .user_agent(concat!("git-trust/", env!("CARGO_PKG_VERSION")))
        .default_headers(headers)
        .connect_timeout(CONNECT_TIMEOUT)
        .redirect(redirects);
    if is_local {
        client = client.no_proxy();
    }
    if url.scheme() == "http" {
        // No certificate store has to exist for a server on this machine.
        client = client.tls_certs_only([]);
    }
    client.build().map_err(|cause| with_causes(&cause.without_url()))
}

fn send(request: RequestBuilder) -> Result<Response, String> {
    request.timeout(TIMEOUT).send().map_err(|cause| with_causes(&cause.without_url()))
}

pub(super) fn read_body(response: Response, limit: u64) -> Result<Vec<u8>, String> {
    if response.content_length().is_some_and(|length| length > limit) {
        return Err(over_limit(limit));
    }
    let mut body = Vec::new();
    response
        .take(limit.saturating_add(1))
        .read_to_end(&mut body)
        .map_err(|cause| with_causes(&cause))?;
    if body.len() as u64 > limit { Err(over_limit(limit)) } else { Ok(body) }
}

/// The body, or `None` if the server has no such thing. Plain HTTP is for loopback alone.
pub fn get(address: &str, limit: u64) -> Result<Option<Vec<u8>>> {
    let download = || {
        let url = Url::parse(address).map_err(|cause| cause.to_string())?;
        let (client, mut pauses) =
            (client_for(&url, Reach::AnyHost, HeaderMap::new())?, PAUSES.into_iter());
        let response = loop {
            let response = send(client.get(url.clone()))?;
            match pauses.next().filter(|_| response.status().is_server_error()) {
                Some(pause) => std::thread::sleep(pause),
                None => break response,
            }
        };
        match response.status() {
            StatusCode::OK => read_body(response, limit).map(Some),
            StatusCode::NOT_FOUND => Ok(None),
            status => Err(format!("it answered {status}")),
        }
    };
    download().map_err(|why| failed(address, &why))
}

/// A client for many requests to one service. It talks to no other origin, whatever a reply
/// says, because its headers may hold a token.
pub struct Api {
    base: Url,
    client: Client,
}

/// What a server answered, with any status.
pub struct Reply {
    pub status: StatusCode,
    pub body: Vec<u8>,
    headers: HeaderMap,
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// Every line of a header that may be repeated.
    pub fn header_lines(&self, name: &str) -> impl Iterator<Item = std::borrow::Cow<'_, str>> {
        self.headers.get_all(name).iter().map(|line| String::from_utf8_lossy(line.as_bytes()))
    }
}

impl Api {
    /// `headers` go with every request. Their names are in lower case.
    pub fn open(address: &str, headers: &[(&'static str, String)]) -> Result<Self> {
        let open = || {
            let base = Url::parse(address).map_err(|cause| cause.to_string())?;
            let mut sent = HeaderMap::new();
            for (name, value) in headers {
                let mut value = HeaderValue::from_str(value)
                    .map_err(|_| format!("the value for its `{name}` header is not one line"))?;
                value.set_sensitive(true);
                sent.insert(*name, value);
            }
            Ok(Self { client: client_for(&base, Reach::SameOrigin, sent)?, base })
        };
        open().map_err(|why: String| failed(address, &why))
    }

    /// The base address with these path segments added, each escaped.
    pub fn url(&self, segments: &[&str]) -> Url {
        let mut url = self.base.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(segments);
        }
        url
    }

    /// Posts `json` if there is any, and gets otherwise.
    pub fn request(&self, url: &Url, json: Option<&[u8]>, limit: u64) -> Result<Reply> {
        let exchange = || {
            if url.origin() != self.base.origin() {
                return Err("it points to another server".to_owned());
            }
            let response = send(match json {
                Some(json) => self
                    .client
                    .post(url.clone())
                    .header(CONTENT_TYPE, "application/json")
                    .body(json.to_vec()),
                None => self.client.get(url.clone()),
            })?;
            let (status, headers) = (response.status(), response.headers().clone());
            Ok(Reply { status, headers, body: read_body(response, limit)? })
        };
        exchange().map_err(|why| failed(self.base.as_str(), &why))
    }
}

/// `address`, if a token may be sent there.
pub fn safe_url(address: &str) -> Result<Url> {
    let is_safe =
        |url: &Url| url.scheme() == "https" || (url.scheme() == "http" && is_loopback(url));
    Url::parse(address).ok().filter(is_safe).ok_or_else(|| {
        Error::usage(
            format!("`{}` is not an HTTPS address", without_credentials(address)),
            "correct it where it is set",
        )
    })
}
