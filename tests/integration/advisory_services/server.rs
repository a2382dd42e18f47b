//! What the fakes share: HTTP on loopback, a log of requests, scripted faults and a clock.

use std::collections::{BTreeMap, VecDeque};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

use reqwest::Url;
use serde_json::Value;

/// Seconds since 1970. It stands still until a test moves it.
#[derive(Clone)]
pub struct Clock(Arc<AtomicI64>);

impl Clock {
    /// Starts at the present, which is what a process under test takes the time to be.
    pub fn new() -> Self {
        Self(Arc::new(jiff::Timestamp::now().as_second().into()))
    }

    pub fn now(&self) -> i64 {
        self.0.load(Ordering::SeqCst)
    }

    pub fn advance(&self, seconds: i64) {
        self.0.fetch_add(seconds, Ordering::SeqCst);
    }
}

#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    pub url: Url,
    /// Names are in lower case.
    pub headers: BTreeMap<String, String>,
    /// `null` unless the body is JSON.
    pub json: Value,
}

impl Request {
    pub fn parameter(&self, name: &str) -> Option<String> {
        self.url.query_pairs().find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
    }

    fn read(stream: &TcpStream) -> Option<Self> {
        let mut reader = BufReader::new(stream);
        let head: Vec<_> =
            (&mut reader).lines().map_while(Result::ok).take_while(|it| !it.is_empty()).collect();
        let mut words = head.first()?.split(' ');
        let method = words.next()?.to_owned();
        let url = format!("http://{}{}", stream.local_addr().ok()?, words.next()?).parse().ok()?;
        let headers: BTreeMap<_, _> = (head[1..].iter().filter_map(|line| line.split_once(": ")))
            .map(|(name, value)| (name.to_lowercase(), value.to_owned()))
            .collect();
        let mut body = vec![0; headers.get("content-length").map_or(0, |it| it.parse().unwrap())];
        reader.read_exact(&mut body).ok()?;
        Some(Self { method, url, headers, json: serde_json::from_slice(&body).unwrap_or_default() })
    }
}

#[derive(Clone)]
pub struct Reply {
    status: u16,
    headers: String,
    body: String,
    /// How many bytes are missing from its end when the connection closes.
    lost_bytes: usize,
}

impl Reply {
    pub fn new(status: u16, body: impl ToString) -> Self {
        Self { status, headers: String::new(), body: body.to_string(), lost_bytes: 0 }
    }

    /// The connection closes before any of the reply is sent.
    pub fn dropped() -> Self {
        Self { lost_bytes: usize::MAX, ..Self::new(200, "") }
    }

    /// The connection closes in the middle of the body.
    pub fn cut_short() -> Self {
        Self { lost_bytes: 3, ..Self::new(200, "[    ]") }
    }

    pub fn header(mut self, name: &str, value: impl std::fmt::Display) -> Self {
        self.headers += &format!("{name}: {value}\r\n");
        self
    }
}

/// A service's own rules and data.
pub trait Behaviour: Send + 'static {
    fn answer(&mut self, request: &Request) -> Reply;

    fn serve(self) -> Server<Self>
    where
        Self: Sized,
    {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Server {
            url: format!("http://{}", listener.local_addr().unwrap()),
            service: Arc::new(Mutex::new(self)),
            traffic: Arc::default(),
        };
        let (service, traffic) = (server.service.clone(), server.traffic.clone());
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let Some(request) = Request::read(&stream) else { continue };
                let fault = traffic.lock().unwrap().note(&request);
                let Reply { status, headers, body, lost_bytes } =
                    fault.unwrap_or_else(|| service.lock().unwrap().answer(&request));
                let framing = format!("Content-Length: {}\r\nConnection: close", body.len());
                let reply = format!("HTTP/1.1 {status} -\r\n{headers}{framing}\r\n\r\n{body}");
                let _ =
                    stream.write_all(&reply.as_bytes()[..reply.len().saturating_sub(lost_bytes)]);
            }
        });
        server
    }
}

#[derive(Default)]
struct Traffic {
    requests: Vec<Request>,
    next: VecDeque<Reply>,
    always: Option<Reply>,
}

impl Traffic {
    fn note(&mut self, request: &Request) -> Option<Reply> {
        self.requests.push(request.clone());
        self.next.pop_front().or_else(|| self.always.clone())
    }
}

pub struct Server<S> {
    pub url: String,
    service: Arc<Mutex<S>>,
    traffic: Arc<Mutex<Traffic>>,
}

impl<S> Server<S> {
    /// The service's records and limits, to change. It answers nothing while this is held.
    pub fn state(&self) -> MutexGuard<'_, S> {
        self.service.lock().unwrap()
    }

    pub fn requests(&self) -> Vec<Request> {
        self.traffic.lock().unwrap().requests.clone()
    }

    /// Queues a reply that takes the place of the service's own, once.
    pub fn reply_next(&self, reply: Reply) {
        self.traffic.lock().unwrap().next.push_back(reply);
    }

    /// Gives this reply to every request, until it is set to `None`.
    pub fn reply_always(&self, reply: Option<Reply>) {
        self.traffic.lock().unwrap().always = reply;
    }
}
