//! HTTPS requests. A download sends no credential; an [`Api`] sends its own to one origin alone.

use std::io::{self, ErrorKind, Read};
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

pub fn is_loopback(url: &Url) -> bool {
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

/// Why a request got no whole reply.
struct Cause {
    why: String,
    is_dropped: bool,
}

impl From<String> for Cause {
    fn from(why: String) -> Self {
        Self { why, is_dropped: false }
    }
}

/// Whether `error`, or any cause of it, is a connection that the other end reset or closed.
fn is_reset(error: &(dyn std::error::Error + 'static)) -> bool {
    use ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    let Some(error) = error.downcast_ref::<io::Error>() else {
        return error.source().is_some_and(is_reset);
    };
    // `source` would skip the error that an I/O error wraps.
    matches!(error.kind(), BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof)
        || error.get_ref().is_some_and(|inner| is_reset(inner))
}

/// A timeout, a refused connection and a bad certificate are not drops: another try would only
/// make the person wait for the same error.
fn send(request: RequestBuilder) -> Result<Response, Cause> {
    request.timeout(TIMEOUT).send().map_err(|cause| {
        let was_connected = cause.is_request() && !cause.is_connect();
        let is_dropped = !cause.is_timeout() && (was_connected || is_reset(&cause));
        Cause { is_dropped, why: with_causes(&cause.without_url()) }
    })
}

fn receive(response: Response, limit: u64) -> Result<Vec<u8>, Cause> {
    if response.content_length().is_some_and(|length| length > limit) {
        return Err(over_limit(limit).into());
    }
    let mut body = Vec::new();
    response.take(limit.saturating_add(1)).read_to_end(&mut body).map_err(|cause| {
        let inner = cause.get_ref().and_then(|inner| inner.downcast_ref::<reqwest::Error>());
        let is_timeout =
            cause.kind() == ErrorKind::TimedOut || inner.is_some_and(reqwest::Error::is_timeout);
        Cause { is_dropped: !is_timeout, why: with_causes(&cause) }
    })?;
    if body.len() as u64 > limit { Err(over_limit(limit).into()) } else { Ok(body) }
}

pub(super) fn read_body(response: Response, limit: u64) -> Result<Vec<u8>, String> {
    receive(response, limit).map_err(|cause| cause.why)
}

/// The body, or `None` if the server has no such thing. Plain HTTP is for loopback alone.
pub fn get(address: &str, limit: u64) -> Result<Option<Vec<u8>>> {
    let download = || {
        let url = Url::parse(address).map_err(|cause| cause.to_string())?;
        let (client, mut pauses) =
            (client_for(&url, Reach::AnyHost, HeaderMap::new())?, PAUSES.into_iter());
        loop {
            let got = send(client.get(url.clone())).and_then(|response| match response.status() {
                StatusCode::OK => Ok((StatusCode::OK, receive(response, limit)?)),
                status => Ok((status, Vec::new())),
            });
            let (why, may_pass) = match got {
                Ok((StatusCode::OK, body)) => return Ok(Some(body)),
                Ok((StatusCode::NOT_FOUND, _)) => return Ok(None),
                Ok((status, _)) => (format!("it answered {status}"), status.is_server_error()),
                Err(Cause { why, is_dropped }) => (why, is_dropped),
            };
            match pauses.next().filter(|_| may_pass) {
                Some(pause) => std::thread::sleep(pause),
                None => return Err(why),
            }
        }
    };
    download().map_err(|why| failed(address, &why))
}

/// A request to an [`Api`] that got no whole reply.
pub struct NoReply {
    pub error: Error,
    /// The connection broke before the reply was whole, so another try may work.
    pub is_dropped: bool,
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
        self.attempt(url, json, limit).map_err(|fault| fault.error)
    }

    /// Like [`Self::request`], for a caller that may try again.
    pub fn attempt(&self, url: &Url, json: Option<&[u8]>, limit: u64) -> Result<Reply, NoReply> {
        let exchange = || {
            if url.origin() != self.base.origin() {
                return Err("it points to another server".to_owned().into());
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
            Ok(Reply { status, headers, body: receive(response, limit)? })
        };
        exchange().map_err(|Cause { why, is_dropped }| NoReply {
            error: failed(self.base.as_str(), &why),
            is_dropped,
        })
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
