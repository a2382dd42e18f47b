//! HTTPS downloads. No credential is ever sent.

use std::io::Read;
use std::net::IpAddr;
use std::time::Duration;

use reqwest::blocking::Client;
use reqwest::redirect::Policy;
use reqwest::{StatusCode, Url};

use crate::code::Code;
use crate::error::{Error, Result};
use crate::lock::source::without_credentials;
use crate::text::with_causes;

const TIMEOUT: Duration = Duration::from_secs(60);
const MAX_REDIRECTS: usize = 5;

fn is_loopback(url: &Url) -> bool {
    url.host_str().is_some_and(|host| {
        host == "localhost"
            || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    })
}

/// The body, or `None` if the server has no such thing. Plain HTTP is for loopback alone.
pub fn get(address: &str, limit: u64) -> Result<Option<Vec<u8>>> {
    let failed = |why: String| {
        Error::new(
            Code::RemoteFailed,
            format!("cannot fetch {}: {why}", without_credentials(address)),
        )
        .with_remedy("check the address and the network, then run the command again")
    };
    let url = Url::parse(address).map_err(|cause| failed(cause.to_string()))?;
    let is_local = is_loopback(&url);
    let is_allowed = move |url: &Url| {
        url.scheme() == "https" || (url.scheme() == "http" && is_local && is_loopback(url))
    };
    if !is_allowed(&url) {
        return Err(failed("it is not HTTPS".to_owned()));
    }
    let redirects = Policy::custom(move |next| {
        if next.previous().len() <= MAX_REDIRECTS && is_allowed(next.url()) {
            next.follow()
        } else {
            next.error("it redirects too often, or away from HTTPS")
        }
    });
    let mut client = Client::builder()
        .user_agent(concat!("git-trust/", env!("CARGO_PKG_VERSION")))
        .redirect(redirects);
    if is_local {
        client = client.no_proxy();
    }
    if url.scheme() == "http" {
        // No certificate store has to exist for a server on this machine.
        client = client.tls_certs_only([]);
    }
    let reply = client
        .build()
        .and_then(|client| client.get(url).timeout(TIMEOUT).send())
        .map_err(|cause| failed(with_causes(&cause.without_url())))?;
    match reply.status() {
        StatusCode::OK => {}
        StatusCode::NOT_FOUND => return Ok(None),
        status => return Err(failed(format!("it answered {status}"))),
    }
    let mut body = Vec::new();
    reply
        .take(limit.saturating_add(1))
        .read_to_end(&mut body)
        .map_err(|cause| failed(with_causes(&cause)))?;
    if body.len() as u64 > limit {
        Err(failed(format!("it is larger than {limit} bytes")))
    } else {
        Ok(Some(body))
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
