//! A server at a URL: streamable HTTP, or the older transport with one stream for all replies.

use std::io::{BufRead, BufReader, Read, Take};
use std::time::{Duration, Instant};

use serde_json::{Value as Json, json};

use super::client::{Channel, Failure, MAX_BYTES, MODERN};
use crate::remote::http::{StatusCode, Url};
use crate::remote::stream::{Stream, Streams};
use crate::util::text::over_limit;

pub struct Endpoint {
    pub url: String,
    pub headers: Vec<(String, String)>,
    /// The entry asks for the older transport.
    pub is_sse: bool,
}

type Events = BufReader<Take<Stream>>;

pub(super) struct Remote {
    server: Streams,
    /// Where messages are posted.
    url: Url,
    is_sse: bool,
    session: Option<String>,
    reply: Option<Json>,
    events: Option<Events>,
    /// How many more bytes it may send.
    allowance: u64,
}

fn too_much() -> Failure {
    format!("it floods its replies: {}", over_limit(MAX_BYTES)).into()
}

/// The data of the next event that has any.
fn next_event(events: &mut Events, by: Instant) -> Result<String, Failure> {
    let mut data = Vec::new();
    while Instant::now() < by {
        let mut line = String::new();
        match events.read_line(&mut line) {
            _ if events.get_ref().limit() == 0 => return Err(too_much()),
            Ok(0) => return Err(Failure::Closed(String::new())),
            Ok(_) => {}
            Err(_) if Instant::now() >= by => break,
            Err(cause) => return Err(Failure::Closed(cause.to_string())),
        }
        match line.trim_end_matches(['\r', '\n']) {
            "" if !data.is_empty() => return Ok(data.join("\n")),
            line => data.extend(line.strip_prefix("data:").map(|it| it.trim_start().to_owned())),
        }
    }
    Err(Failure::Silent)
}

fn check_access(status: StatusCode) -> Result<(), Failure> {
    match status.as_u16() {
        401 | 403 => Err(format!("it answered {status}, so it wants other credentials").into()),
        _ => Ok(()),
    }
}

impl Remote {
    pub fn open(endpoint: &Endpoint, limit: Duration) -> Result<Self, Failure> {
        let url = Url::parse(&endpoint.url).map_err(|cause| format!("its URL is bad: {cause}"))?;
        let mut remote = Self {
            server: Streams::open(&url, &endpoint.headers)?,
            url,
            is_sse: endpoint.is_sse,
            session: None,
            reply: None,
            events: None,
            allowance: MAX_BYTES,
        };
        if endpoint.is_sse {
            let accept = [("accept", "text/event-stream")];
            let stream = remote.server.request(&remote.url, &accept, None, limit)?;
            check_access(stream.status())?;
            let mut events = BufReader::new(stream.take(MAX_BYTES));
            let address = next_event(&mut events, Instant::now() + limit)?;
            remote.url = remote.url.join(&address).map_err(|cause| cause.to_string())?;
            remote.events = Some(events);
        }
        Ok(remote)
    }
}

impl Channel for Remote {
    fn send(&mut self, message: &Json, version: Option<&str>, by: Instant) -> Result<(), Failure> {
        let method = message["method"].as_str();
        let headers = [
            ("accept", Some("application/json, text/event-stream")),
            ("mcp-protocol-version", version),
            ("mcp-method", method.filter(|_| version == Some(MODERN))),
            // `initialize` is the one message without a version, and it starts a session anew.
            ("mcp-session-id", version.and(self.session.as_deref())),
        ];
        let headers =
            Vec::from_iter(headers.into_iter().filter_map(|(name, it)| Some((name, it?))));
        let left = by.checked_duration_since(Instant::now()).ok_or(Failure::Silent)?;
        let stream = self.server.request(&self.url, &headers, Some(message.to_string()), left);
        let stream = stream.map_err(|why| match Instant::now() >= by {
            true => Failure::Silent,
            false => Failure::Other(why),
        })?;
        let status = stream.status();
        check_access(status)?;
        if method == Some("initialize") {
            self.session = stream.header("mcp-session-id").map(str::to_owned);
        }
        if method.and(message.get("id")).is_none() || (self.is_sse && status.is_success()) {
            return Ok(());
        }
        if let Some(earlier) = self.events.take_if(|_| !self.is_sse) {
            self.allowance = earlier.get_ref().limit();
        }
        let is_stream = stream.header("content-type").is_some_and(|it| it.contains("event-stream"));
        let mut stream = stream.take(self.allowance);
        if is_stream && status.is_success() {
            self.events = Some(BufReader::new(stream));
            return Ok(());
        }
        let mut body = Vec::new();
        stream.read_to_end(&mut body).map_err(|cause| Failure::Closed(cause.to_string()))?;
        self.allowance = Some(stream.limit()).filter(|it| *it > 0).ok_or_else(too_much)?;
        let reply: Json = serde_json::from_slice(&body).unwrap_or_default();
        match &reply["error"] {
            Json::Object(_) => return Err(Failure::Refused(reply["error"].clone())),
            _ if status.is_success() && reply.is_object() => self.reply = Some(reply),
            _ => {
                return Err(Failure::Refused(
                    json!({"message": format!("{status}, and no message")}),
                ));
            }
        }
        Ok(())
    }

    fn receive(&mut self, by: Instant) -> Result<Json, Failure> {
        if let Some(reply) = self.reply.take() {
            return Ok(reply);
        }
        let events = self.events.as_mut().ok_or(Failure::Closed(String::new()))?;
        Ok(serde_json::from_str(&next_event(events, by)?).unwrap_or_default())
    }
}
