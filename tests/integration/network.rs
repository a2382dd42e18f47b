//! HTTPS as it is at work: through a proxy, with the company's own root. All of it is on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use crate::sandbox::{Ran, Repo};

/// A name that resolves nowhere, so only the proxy can answer for it.
const HOST: &str = "registry.invalid";
const MANIFEST: &str =
    r#"{"schema_version": 1, "updated_at": "2024-01-01T00:00:00Z", "content": []}"#;

/// Answers each tunnel itself, as [`HOST`].
struct Proxy {
    repo: Repo,
    url: String,
    /// The first line of each request.
    asked: Arc<Mutex<Vec<String>>>,
}

fn first_line(stream: impl Read) -> Option<String> {
    let lines = BufReader::new(stream).lines().map_while(Result::ok);
    Vec::from_iter(lines.take_while(|line| !line.is_empty())).into_iter().next()
}

fn answer(request: &str, times_asked: usize) -> String {
    let head =
        |status: &str, more: &str| format!("HTTP/1.1 {status}\r\nConnection: close\r\n{more}\r\n");
    match request.split(['/', ' ']).nth(2).unwrap_or_default() {
        _ if request.contains(".sigstore") => head("404 -", ""),
        "plain" => head("302 -", &format!("Location: http://{HOST}/good/registry.json\r\n")),
        "loop" => head("302 -", "Location: /loop/registry.json\r\n"),
        "huge" => head("200 -", "Content-Length: 9000000000\r\n"),
        "down" => head("503 -", ""),
        "flaky" if times_asked < 3 => head("502 -", ""),
        _ => head("200 -", &format!("Content-Length: {}\r\n", MANIFEST.len())) + MANIFEST,
    }
}

fn tunnel(
    mut stream: TcpStream,
    config: &Arc<ServerConfig>,
    asked: &Mutex<Vec<String>>,
) -> Option<()> {
    let note = |line: &String| {
        let mut asked = asked.lock().unwrap();
        asked.push(line.clone());
        asked.iter().filter(|it| *it == line).count()
    };
    note(&first_line(&stream)?);
    stream.write_all(b"HTTP/1.1 200 -\r\n\r\n").ok()?;
    let mut secure = StreamOwned::new(ServerConnection::new(config.clone()).ok()?, stream);
    let request = first_line(&mut secure)?;
    secure.write_all(answer(&request, note(&request)).as_bytes()).ok()?;
    secure.conn.send_close_notify();
    secure.flush().ok()
}

impl Proxy {
    fn start() -> Self {
        let [ours, other] =
            [HOST; 2].map(|host| rcgen::generate_simple_self_signed([host.to_owned()]).unwrap());
        let repo = Repo::pinned();
        repo.write("../ours.pem", ours.cert.pem()).write("../other.pem", other.cert.pem());
        let key = PrivateKeyDer::try_from(ours.signing_key.serialize_der()).unwrap();
        let builder = ServerConfig::builder_with_provider(
            rustls::crypto::aws_lc_rs::default_provider().into(),
        );
        let config = builder
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![ours.cert.der().clone()], key);
        let (config, listener) =
            (Arc::new(config.unwrap()), TcpListener::bind("127.0.0.1:0").unwrap());
        let proxy = Self {
            repo,
            url: format!("http://{}", listener.local_addr().unwrap()),
            asked: Arc::default(),
        };
        let asked = proxy.asked.clone();
        std::thread::spawn(move || {
            listener.incoming().flatten().for_each(|it| _ = tunnel(it, &config, &asked))
        });
        proxy
    }

    fn add(&self, roots: &str, folder: &str) -> Ran {
        let variables =
            format!("HTTPS_PROXY={0} HTTP_PROXY={0} SSL_CERT_FILE=../{roots}.pem", self.url);
        let address = format!("https://{HOST}/{folder}/registry.json");
        self.repo.sh(&format!(
            "{variables} exec git trust registry add {address} --name {folder} --unsigned"
        ))
    }

    fn count(&self, start: &str) -> usize {
        self.asked.lock().unwrap().iter().filter(|it| it.starts_with(start)).count()
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_proxy_and_the_system_s_roots_are_used() {
    let proxy = Proxy::start();
    proxy.add("other", "good").exits(3).says("certificate");
    assert_eq!((proxy.count(&format!("CONNECT {HOST}:443")), proxy.count("GET")), (1, 0));
    proxy.add("ours", "good").exits(0);
}

#[test]
#[cfg(target_os = "linux")]
fn redirects_retries_and_replies_are_bounded() {
    let proxy = Proxy::start();
    let lock = proxy.repo.lock();
    for (folder, cause, requests) in [
        ("plain", "away from HTTPS", 1),
        ("loop", "too often", 6),
        ("huge", "limit of 32 MiB", 1),
        ("down", "503", 3),
    ] {
        proxy.add("ours", folder).exits(3).says(cause);
        assert_eq!(proxy.count(&format!("GET /{folder}/registry.json ")), requests, "{folder}");
    }
    assert_eq!((proxy.count("GET http"), proxy.repo.lock()), (0, lock));
    proxy.add("ours", "flaky").exits(0);
}

#[test]
#[ignore = "needs faketime"]
fn a_server_that_never_answers_is_given_up_on() {
    let (repo, silent) = (Repo::pinned(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = format!("http://{}/registry.json", silent.local_addr().unwrap());
    repo.sh(&format!("faketime -f '+0 x100' git trust registry add {address} --unsigned"))
        .exits(3)
        .says("timed out");
}
