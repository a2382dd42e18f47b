//! Asks a server for its definitions, by `server/discover` and by `initialize`.

use std::collections::HashSet;
use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::{Value as Json, json};

use super::Definitions;
use super::http::{Endpoint, Remote};
use super::stdio::Local;

/// The revision that has `server/discover`.
pub(super) const MODERN: &str = "2026-07-28";
/// The last that has `initialize`. An older server answers with its own.
const LEGACY: &str = "2025-11-25";
const UNSUPPORTED_VERSION: i64 = -32022;
const NO_SUCH_METHOD: i64 = -32601;
/// An older server may never answer `server/discover`.
const PROBE_TIME: Duration = Duration::from_secs(5);
const MAX_PAGES: usize = 1000;
/// Of all that a server sends in one session.
pub(super) const MAX_BYTES: u64 = 8 << 20;

pub(super) enum Failure {
    Silent,
    /// The server has ended, with these last words.
    Closed(String),
    /// The `error` of its reply.
    Refused(Json),
    Other(String),
}

pub(super) trait Channel {
    /// `version` is the one that was agreed on, or that the message proposes.
    fn send(&mut self, message: &Json, version: Option<&str>, by: Instant) -> Result<(), Failure>;

    fn receive(&mut self, by: Instant) -> Result<Json, Failure>;
}

impl From<String> for Failure {
    fn from(why: String) -> Self {
        Self::Other(why)
    }
}

/// Starts the program, which may happen twice. The error says what the server did wrong.
pub fn of_program(command: &mut Command, limit: Duration) -> Result<Definitions, String> {
    list(&mut || Ok(Box::new(Local::start(command)?)), limit)
}

pub fn of_url(endpoint: &Endpoint, limit: Duration) -> Result<Definitions, String> {
    list(&mut || Ok(Box::new(Remote::open(endpoint, limit)?)), limit)
}

type Open<'a> = &'a mut dyn FnMut() -> Result<Box<dyn Channel>, Failure>;

fn list(open: Open<'_>, limit: Duration) -> Result<Definitions, String> {
    negotiate(open, limit).map_err(|failure| match failure {
        Failure::Silent => format!("it did not answer within {} seconds", limit.as_secs()),
        Failure::Closed(words) if words.is_empty() => "it ended without an answer".to_owned(),
        Failure::Closed(words) => format!("it ended without an answer: {words}"),
        Failure::Refused(error) => {
            format!("it answered with an error: {:.300}", error["message"].as_str().unwrap_or("?"))
        }
        Failure::Other(why) => why,
    })
}

fn negotiate(open: Open<'_>, limit: Duration) -> Result<Definitions, Failure> {
    let mut session = Session::new(open()?, limit);
    match session.discover(PROBE_TIME.min(limit)) {
        Ok(()) => {
            let mut found = session.tools()?;
            // Agents use either handshake, and a server may word its tools for each.
            let mut older = Session::new(open()?, limit);
            if older.initialize().is_ok() {
                found.extend(older.tools()?);
            }
            return Ok(found);
        }
        Err(Failure::Refused(_)) => session.initialize()?,
        // A method that it does not know can end an older server, or leave it deaf.
        Err(Failure::Silent | Failure::Closed(_)) => {
            drop(session);
            session = Session::new(open()?, limit);
            match session.initialize() {
                // It is a new server that starts slowly.
                Err(Failure::Refused(_)) => session.discover(limit)?,
                other => other?,
            }
        }
        Err(other) => return Err(other),
    }
    session.tools()
}

struct Session {
    channel: Box<dyn Channel>,
    deadline: Instant,
    version: Option<String>,
    last_id: u64,
    found: Definitions,
}

fn client() -> Json {
    json!({"name": "git-trust", "version": env!("CARGO_PKG_VERSION")})
}

impl Session {
    fn new(channel: Box<dyn Channel>, limit: Duration) -> Self {
        let (deadline, found) = (Instant::now() + limit, Definitions::default());
        Self { channel, deadline, version: None, last_id: 0, found }
    }

    fn send(&mut self, mut message: Json, by: Instant) -> Result<(), Failure> {
        message["jsonrpc"] = "2.0".into();
        self.channel.send(&message, self.version.as_deref(), by)
    }

    fn call(&mut self, method: &str, mut params: Json, by: Instant) -> Result<Json, Failure> {
        if self.version.as_deref() == Some(MODERN) {
            params["_meta"] = json!({
                "io.modelcontextprotocol/protocolVersion": MODERN,
                "io.modelcontextprotocol/clientCapabilities": {},
                "io.modelcontextprotocol/clientInfo": client(),
            });
        }
        self.last_id += 1;
        self.send(json!({"id": self.last_id, "method": method, "params": params}), by)?;
        loop {
            let message = self.channel.receive(by)?;
            let (id, error) = (&message["id"], &message["error"]);
            match message["method"].as_str() {
                Some(_) if id.is_null() => {}
                Some("ping") => self.send(json!({"id": id, "result": {}}), by)?,
                Some(_) => {
                    let error = json!({"code": NO_SUCH_METHOD, "message": "Method not found"});
                    self.send(json!({"id": id, "error": error}), by)?;
                }
                None if !error.is_null() && (id.is_null() || *id == self.last_id) => {
                    return Err(Failure::Refused(error.clone()));
                }
                None if *id == self.last_id => return Ok(message["result"].clone()),
                None => {}
            }
        }
    }

    fn discover(&mut self, wait: Duration) -> Result<(), Failure> {
        self.version = Some(MODERN.to_owned());
        let by = self.deadline.min(Instant::now() + wait);
        let reply = self.call("server/discover", json!({}), by);
        let offered = match &reply {
            Ok(result) => &result["supportedVersions"],
            Err(Failure::Refused(error)) if error["code"] == UNSUPPORTED_VERSION => {
                &error["data"]["supported"]
            }
            Err(_) => return reply.map(drop),
        };
        let offered =
            Vec::from_iter(offered.as_array().into_iter().flatten().flat_map(Json::as_str));
        match &reply {
            Ok(result) if offered.contains(&MODERN) => {
                Ok(self.found.add_instructions(&result["instructions"])?)
            }
            _ if offered.is_empty() || offered.iter().any(|it| *it <= LEGACY) => {
                Err(Failure::Refused(json!({"message": "it has no version in common with us"})))
            }
            _ => Err(format!("it speaks only the revisions {:.200}", offered.join(", ")).into()),
        }
    }

    fn initialize(&mut self) -> Result<(), Failure> {
        self.version = None;
        let params = json!({"protocolVersion": LEGACY, "capabilities": {}, "clientInfo": client()});
        let result = self.call("initialize", params, self.deadline)?;
        let version = result["protocolVersion"].as_str().filter(|it| *it != MODERN);
        self.version = Some(version.unwrap_or(LEGACY).to_owned());
        self.found.add_instructions(&result["instructions"])?;
        self.send(json!({"method": "notifications/initialized"}), self.deadline)
    }

    fn tools(mut self) -> Result<Definitions, Failure> {
        let (mut params, mut cursors) = (json!({}), HashSet::new());
        loop {
            let page = match self.call("tools/list", params, self.deadline) {
                Err(Failure::Refused(it)) if it["code"] == NO_SUCH_METHOD && cursors.is_empty() => {
                    return Ok(self.found);
                }
                other => other?,
            };
            self.found.add_tools(&page["tools"])?;
            // An empty string is a cursor too.
            let cursor = &page["nextCursor"];
            if cursor.is_null() {
                return Ok(self.found);
            }
            if !cursors.insert(cursor.to_string()) || cursors.len() >= MAX_PAGES {
                return Err(
                    format!("its list of tools goes round, or over {MAX_PAGES} pages").into()
                );
            }
            params = json!({"cursor": cursor});
        }
    }
}
