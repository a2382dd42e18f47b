//! Serves replies on loopback.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

/// Answers a posted body. It may add pages.
type Handler = Box<dyn Fn(&Posted, &mut Pages) -> String + Send>;
pub type Pages = HashMap<String, String>;

pub struct Posted {
    pub body: String,
    pub bearer: Option<String>,
}

#[derive(Default)]
struct State {
    pages: Pages,
    handlers: HashMap<String, Handler>,
    is_down: bool,
}

pub struct Server {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Server {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            state: Arc::default(),
        };
        let state = server.state.clone();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let mut request = BufReader::new(&stream);
                let head: Vec<_> = (&mut request)
                    .lines()
                    .map_while(Result::ok)
                    .take_while(|line| !line.is_empty())
                    .collect();
                let length = head.iter().find_map(|line| {
                    line.to_lowercase().strip_prefix("content-length: ")?.parse().ok()
                });
                let bearer =
                    head.iter().find_map(|line| Some(line.split_once(": Bearer ")?.1.to_owned()));
                let mut posted = Posted { body: String::new(), bearer };
                let _ = request.take(length.unwrap_or(0)).read_to_string(&mut posted.body);
                let path = head.first().and_then(|line| line.split(' ').nth(1)).unwrap_or_default();
                let State { pages, handlers, is_down } = &mut *state.lock().unwrap();
                let (status, body) =
                    match (handlers.get(path.trim_end_matches('/')), pages.get(path).cloned()) {
                        _ if *is_down => (503, String::new()),
                        (Some(handler), _) => (201, handler(&posted, pages)),
                        (_, Some(page)) => (200, page),
                        _ => (404, String::new()),
                    };
                let _ = stream.write_all(format!("HTTP/1.1 {status} -\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{body}", body.len()).as_bytes());
            }
        });
        server
    }

    pub fn serve(&self, path: &str, body: String) {
        self.state.lock().unwrap().pages.insert(path.to_owned(), body);
    }

    pub fn on_post(
        &self,
        path: &str,
        handler: impl Fn(&Posted, &mut Pages) -> String + Send + 'static,
    ) {
        self.state.lock().unwrap().handlers.insert(path.to_owned(), Box::new(handler));
    }

    pub fn page(&self, path: &str) -> String {
        self.state.lock().unwrap().pages[path].clone()
    }

    pub fn set_down(&self, is_down: bool) {
        self.state.lock().unwrap().is_down = is_down;
    }
}
