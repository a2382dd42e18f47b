//! Serves fixed replies on loopback.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

#[derive(Default)]
struct State {
    pages: HashMap<String, String>,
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
                let head: Vec<_> = BufReader::new(&stream)
                    .lines()
                    .map_while(Result::ok)
                    .take_while(|line| !line.is_empty())
                    .collect();
                let state = state.lock().unwrap();
                let (status, body) =
                    match head.first().and_then(|line| state.pages.get(line.split(' ').nth(1)?)) {
                        _ if state.is_down => (503, ""),
                        Some(page) => (200, page.as_str()),
                        None => (404, ""),
                    };
                let _ = stream.write_all(format!("HTTP/1.1 {status} -\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{body}", body.len()).as_bytes());
            }
        });
        server
    }

    pub fn serve(&self, path: &str, body: String) {
        self.state.lock().unwrap().pages.insert(path.to_owned(), body);
    }

    pub fn page(&self, path: &str) -> String {
        self.state.lock().unwrap().pages[path].clone()
    }

    pub fn set_down(&self, is_down: bool) {
        self.state.lock().unwrap().is_down = is_down;
    }
}
