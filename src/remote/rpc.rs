//! JSON-RPC 2.0. Providers put API keys in the address, so no message shows more than its origin.

use std::time::Duration;

use reqwest::blocking::Client;
use reqwest::header::{CONTENT_TYPE, HeaderMap};
use serde_json::{Value, json};

use super::http::{Reach, TIMEOUT, Url, client_for, read_body};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::util::text::with_causes;

const MAX_REPLY_BYTES: u64 = 16 << 20;
const MAX_QUOTED_CHARS: usize = 300;
/// A shorter part of an address is a word such as `v2`, and no key.
const MIN_KEY_CHARS: usize = 6;

pub struct Rpc {
    url: Url,
    client: Client,
}

/// The server understood the request, and said no.
pub struct Refusal {
    /// Its own words, shortened and without the address's keys.
    pub message: String,
    /// The whole `error` object.
    pub error: Value,
}

pub type Answer<T = Value> = std::result::Result<T, Refusal>;

impl Rpc {
    pub fn open(address: &str) -> Result<Self> {
        let unusable = |why: String| {
            Error::usage(
                format!("the RPC address cannot be used: {why}"),
                "give an https:// address, or an http:// one on this machine",
            )
        };
        let url = Url::parse(address).map_err(|cause| unusable(cause.to_string()))?;
        let client = client_for(&url, Reach::SameOrigin, HeaderMap::new()).map_err(unusable)?;
        Ok(Self { url, client })
    }

    pub fn origin(&self) -> String {
        self.url.origin().ascii_serialization()
    }

    pub fn ask(&self, method: &str, params: Value) -> Result<Answer> {
        self.ask_within(TIMEOUT, method, params)
    }

    pub fn ask_within(&self, timeout: Duration, method: &str, params: Value) -> Result<Answer> {
        let failed = |why: String| self.failed(method, &self.quoted(&why));
        let body = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        let request = self.client.post(self.url.clone()).header(CONTENT_TYPE, "application/json");
        let response = request.body(body.to_string()).timeout(timeout).send();
        let response = response.map_err(|cause| failed(with_causes(&cause.without_url())))?;
        let status = response.status();
        let body = read_body(response, MAX_REPLY_BYTES).map_err(failed)?;
        let mut reply: Value = serde_json::from_slice(&body).unwrap_or_default();
        // Some servers send their refusals under an HTTP error.
        if let Some(message) = reply["error"]["message"].as_str() {
            return Ok(Err(Refusal {
                message: self.quoted(message),
                error: reply["error"].take(),
            }));
        }
        let is_ours = reply["id"] == 1;
        match reply.get_mut("result") {
            _ if !status.is_success() => Err(failed(format!("it answered {status}"))),
            Some(result) if is_ours => Ok(Ok(result.take())),
            _ => Err(failed("its reply is not JSON-RPC".to_owned())),
        }
    }

    /// For a request that a working server does not refuse. `read` gives `None` for nonsense.
    pub fn get<T>(
        &self,
        method: &str,
        params: Value,
        read: impl FnOnce(&Value) -> Option<T>,
    ) -> Result<T> {
        let result = self.ask(method, params)?.map_err(|it| self.failed(method, &it.message))?;
        read(&result).ok_or_else(|| self.nonsense(method))
    }

    pub fn failed(&self, what: &str, why: &str) -> Error {
        Error::new(Code::RemoteFailed, format!("{what} failed at {}: {why}", self.origin()))
            .with_remedy("check the RPC address and the network, then run the command again")
    }

    pub fn nonsense(&self, what: &str) -> Error {
        self.failed(what, "its answer makes no sense")
    }

    /// Servers repeat the key in their complaints about it.
    pub fn quoted(&self, text: &str) -> String {
        let url = &self.url;
        let rest = [url.path(), url.query().unwrap_or_default()];
        let parts = rest.into_iter().flat_map(|it| it.split(['/', '&', '=']));
        let parts = parts.chain([url.username()]).filter(|it| it.len() >= MIN_KEY_CHARS);
        let mut text = text.to_owned();
        for part in parts.chain(url.password()) {
            let decoded = percent_encoding::percent_decode_str(part).decode_utf8_lossy();
            text = text.replace(part, "…").replace(&*decoded, "…");
        }
        text.chars().take(MAX_QUOTED_CHARS).collect()
    }
}
