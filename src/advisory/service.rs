//! Requests to one advisory service: retries, a bound on waiting, and errors that hold no token.

use std::fmt::Display;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use jiff::fmt::rfc2822::DateTimeParser;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::model::one_line;
use super::sources::mirror_variable;
use super::{Endpoint, Waiter};
use crate::lock::source::without_credentials;
use crate::model::advisory::Source;
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::remote::http::{Api, Reply, StatusCode, Url};
use crate::util::text::is_hidden;

/// As much as OSV sends in one reply.
const MAX_REPLY_BYTES: u64 = 32 << 20;
const MAX_RETRIES: u32 = 3;
/// For all the requests of one lookup to one service.
const MAX_WAIT_SECONDS: u64 = 180;

/// How one service differs from the others.
pub struct Manners {
    pub source: Source,
    pub name: &'static str,
    /// Whether a 403 is a rate limit. Any other 403 is final.
    pub is_rate_limit: fn(&Reply) -> bool,
    /// How long to stay away after the first rate limit that does not say.
    pub cool_off_seconds: u64,
    /// The variable that holds its token.
    pub token_variable: Option<&'static str>,
}

/// What a service says of its refusal: NVD in a header, GitHub and OSV in the body. It is the
/// server's own text, and not yet fit to show.
pub fn message_in(reply: &Reply) -> String {
    #[derive(Deserialize)]
    struct Body {
        message: String,
    }
    let in_body = || Some(serde_json::from_slice::<Body>(&reply.body).ok()?.message);
    reply.header("message").map(str::to_owned).or_else(in_body).unwrap_or_default()
}

pub struct Service<'a> {
    manners: &'static Manners,
    endpoint: &'a Endpoint,
    api: Api,
    waiter: &'a dyn Waiter,
    waited_seconds: AtomicU64,
}

impl<'a> Service<'a> {
    pub fn open(
        manners: &'static Manners,
        endpoint: &'a Endpoint,
        headers: &[(&'static str, String)],
        waiter: &'a dyn Waiter,
    ) -> Result<Self> {
        let api = Api::open(&endpoint.url, headers)?;
        Ok(Self { manners, endpoint, api, waiter, waited_seconds: AtomicU64::new(0) })
    }

    pub fn url(&self, segments: &[&str]) -> Url {
        self.api.url(segments)
    }

    /// The first whole reply that is neither throttling nor a passing fault. Every request only
    /// reads, so it is safe to send again one that the service may have received.
    pub fn request(&self, url: &Url, json: Option<&[u8]>) -> Result<Reply> {
        let mut retries = 0;
        loop {
            let backoff = 1 << retries;
            let reply = match self.api.attempt(url, json, MAX_REPLY_BYTES) {
                Ok(reply) => reply,
                Err(fault) if fault.is_dropped && retries < MAX_RETRIES && self.wait(backoff) => {
                    retries += 1;
                    continue;
                }
                Err(fault) => return Err(fault.error),
            };
            let cool_off = self.manners.cool_off_seconds * backoff;
            let (is_throttled, usual_pause) = match reply.status.as_u16() {
                429 => (true, cool_off),
                403 if (self.manners.is_rate_limit)(&reply) => (true, cool_off),
                500 | 502..=504 => (false, backoff),
                _ => return Ok(reply),
            };
            let pause = self.pause_asked_by(&reply).unwrap_or(usual_pause);
            if retries == MAX_RETRIES || !self.wait(pause) {
                return Err(if is_throttled {
                    self.throttled(pause)
                } else {
                    self.refused(&reply)
                });
            }
            retries += 1;
        }
    }

    /// In seconds.
    fn pause_asked_by(&self, reply: &Reply) -> Option<u64> {
        let until =
            |second: i64| second.saturating_sub(self.waiter.now().as_second()).max(0) as u64;
        let retry_after = reply.header("retry-after").and_then(|value| {
            let date = || DateTimeParser::new().parse_timestamp(value).ok();
            value.parse().ok().or_else(|| Some(until(date()?.as_second())))
        });
        let reset = || {
            reply.header("x-ratelimit-remaining").filter(|left| *left == "0")?;
            reply.header("x-ratelimit-reset")?.parse().ok().map(until)
        };
        // At least a second, in case the two clocks disagree.
        retry_after.or_else(reset).map(|seconds| seconds.max(1))
    }

    /// Sleeps, unless that would pass the bound. Returns whether it did.
    pub fn wait(&self, seconds: u64) -> bool {
        let spend = |spent: u64| spent.checked_add(seconds).filter(|sum| *sum <= MAX_WAIT_SECONDS);
        let is_affordable =
            self.waited_seconds.try_update(Ordering::Relaxed, Ordering::Relaxed, spend).is_ok();
        if is_affordable {
            self.waiter.sleep(Duration::from_secs(seconds));
        }
        is_affordable
    }

    /// The body of a reply that must be a success.
    pub fn parse<T: DeserializeOwned>(&self, reply: &Reply) -> Result<T> {
        if reply.status != StatusCode::OK {
            return Err(self.refused(reply));
        }
        // The parser's own message would quote the reply, which may echo the token.
        serde_json::from_slice(&reply.body).map_err(|cause| {
            let (line, column) = (cause.line(), cause.column());
            self.nonsense(format_args!("it is not the expected JSON at {line}:{column}"))
        })
    }

    pub fn nonsense(&self, why: impl Display) -> Error {
        let variable = mirror_variable(self.manners.source).unwrap_or_default();
        self.failed(format_args!("gave an answer that makes no sense: {why}"))
            .with_remedy(format!("check {variable} and any proxy, then run the command again"))
    }

    pub fn throttled(&self, seconds: u64) -> Error {
        let remedy = match self.manners.token_variable.filter(|_| self.endpoint.token.is_none()) {
            Some(variable) => format!("set {variable} for a higher limit, or try again later"),
            None => "run the command again later".to_owned(),
        };
        self.failed(format_args!("is limiting requests, and wants a further {seconds} s of quiet"))
            .with_remedy(remedy)
    }

    pub fn refused(&self, reply: &Reply) -> Error {
        let mut said = message_in(reply);
        // Hidden characters go first, since one inside an echoed token would keep it from matching.
        said.retain(|c| c.is_whitespace() || !is_hidden(c));
        if let Some(token) = self.endpoint.token.as_ref().filter(|token| !token.is_empty()) {
            said = said.replace(token, "[token]");
        }
        let said = one_line(&said);
        let detail = if said.is_empty() { said } else { format!(" ({said})") };
        let mirror = mirror_variable(self.manners.source).unwrap_or_default();
        let remedy = match self.manners.token_variable {
            _ if reply.status.is_server_error() => "run the command again later".to_owned(),
            Some(variable) if self.endpoint.token.is_some() => {
                format!("check {variable} and {mirror}, then run the command again")
            }
            Some(variable) if reply.status == StatusCode::UNAUTHORIZED => {
                format!("set {variable} or check {mirror}, then run the command again")
            }
            _ => format!("check {mirror} and any proxy, then run the command again"),
        };
        self.failed(format_args!("answered {}{detail}", reply.status)).with_remedy(remedy)
    }

    pub fn failed(&self, what: impl Display) -> Error {
        let address = without_credentials(&self.endpoint.url);
        Error::new(Code::RemoteFailed, format!("{} at {address} {what}", self.manners.name))
    }
}
