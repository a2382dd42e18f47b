//! An npm registry and a Python index on loopback, and the user's settings that point at them.

use std::collections::{BTreeMap, HashMap};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use base64::Engine;
use serde_json::{Value, json};
use sha2::{Digest, Sha256, Sha512};

use crate::sandbox::Repo;

pub const OLD: &str = "2024-01-01T00:00:00Z";

pub struct Registry {
    pub url: String,
    pages: Arc<Mutex<HashMap<String, Vec<u8>>>>,
    documents: Mutex<BTreeMap<String, Value>>,
    workshop: Repo,
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|it| format!("{it:02x}")).collect()
}

pub fn sri(bytes: &[u8]) -> String {
    format!("sha512-{}", base64::engine::general_purpose::STANDARD.encode(Sha512::digest(bytes)))
}

impl Registry {
    /// It becomes the registry of `repo`'s user.
    pub fn start(repo: &Repo) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let pages = Arc::<Mutex<HashMap<String, Vec<u8>>>>::default();
        let served = pages.clone();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let lines = BufReader::new(&stream).lines().map_while(Result::ok);
                let head = Vec::from_iter(lines.take_while(|it| !it.is_empty()));
                let path = head.first().and_then(|it| it.split(' ').nth(1)).unwrap_or_default();
                let pages = served.lock().unwrap();
                let (status, body) = match pages.get(&path.replace("%2f", "/")) {
                    _ if pages.contains_key("down") => (503, &[][..]),
                    Some(page) => (200, &page[..]),
                    None => (404, &b"{}"[..]),
                };
                let kind =
                    if path.starts_with("/simple/") { "vnd.pypi.simple.v1+json" } else { "json" };
                let length = body.len();
                let head = format!(
                    "HTTP/1.1 {status} -\r\nContent-Type: application/{kind}\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n"
                );
                let _ = stream.write_all(&[head.as_bytes(), body].concat());
            }
        });
        let uv = format!(
            "python-downloads = 'never'\n[[index]]\nurl = '{url}/simple'\ndefault = true\n"
        );
        repo.write("../.npmrc", format!("registry={url}\n")).write("../.config/uv/uv.toml", uv);
        Self { url, pages, documents: Mutex::default(), workshop: repo.beside("workshop") }
    }

    pub fn serve(&self, path: &str, body: impl Into<Vec<u8>>) {
        self.pages.lock().unwrap().insert(path.to_owned(), body.into());
    }

    pub fn set_down(&self, is_down: bool) {
        self.pages.lock().unwrap().remove("down");
        if is_down {
            self.serve("down", "");
        }
    }

    fn edit(&self, path: &str, change: impl FnOnce(&mut Value)) {
        let mut documents = self.documents.lock().unwrap();
        let document = documents.entry(path.to_owned()).or_default();
        change(document);
        self.serve(path, document.to_string());
    }

    /// Publishes `NAME@VERSION`, whose `index.js` is `code`. Returns its SHA-512 in hex.
    pub fn npm(&self, spec: &str, time: &str, mut manifest: Value, code: &str) -> String {
        let (name, version) = spec.rsplit_once('@').unwrap();
        (manifest["name"], manifest["version"]) = (name.into(), version.into());
        self.workshop
            .write("package/package.json", manifest.to_string())
            .write("package/index.js", code);
        self.workshop.sh("tar czf p.tgz package").exits(0);
        let tarball = std::fs::read(self.workshop.path("p.tgz")).unwrap();
        let path = format!("/{name}/-/{}-{version}.tgz", name.rsplit('/').next().unwrap());
        manifest["dist"]["integrity"] = sri(&tarball).into();
        manifest["dist"]["tarball"] = format!("{}{path}", self.url).into();
        self.edit(&format!("/{name}"), |it| {
            (it["name"], it["dist-tags"]["latest"]) = (name.into(), version.into());
            (it["versions"][version], it["time"][version]) = (manifest, time.into());
        });
        self.serve(&path, tarball.clone());
        hex(&Sha512::digest(tarball))
    }

    /// Publishes a wheel whose module is `code`, with a program of its name. Returns its SHA-256.
    pub fn wheel(&self, spec: &str, time: &str, needs: &[&str], code: &str) -> String {
        let (name, version) = spec.split_once("==").unwrap();
        let (info, file) =
            (format!("{name}-{version}.dist-info"), format!("{name}-{version}-py3-none-any.whl"));
        let needs = String::from_iter(needs.iter().map(|it| format!("Requires-Dist: {it}\n")));
        let wheel = self.workshop.at(&format!("{name}-{version}"));
        wheel
            .write(&format!("{name}.py"), code)
            .write(
                &format!("{info}/METADATA"),
                format!("Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n{needs}"),
            )
            .write(
                &format!("{info}/WHEEL"),
                "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
            )
            .write(
                &format!("{info}/entry_points.txt"),
                format!("[console_scripts]\n{name} = {name}:main\n"),
            )
            .write(&format!("{info}/RECORD"), "");
        wheel.sh("python3 -m zipfile -c ../p.whl *").exits(0);
        let bytes = std::fs::read(self.workshop.path("p.whl")).unwrap();
        let hash = hex(&Sha256::digest(&bytes));
        self.edit(&format!("/simple/{name}/"), |it| {
            let mut files = it["files"].as_array().cloned().unwrap_or_default();
            files.retain(|it| it["filename"] != file);
            let url = format!("{}/files/{file}", self.url);
            files.push(json!({"filename": file, "url": url, "hashes": {"sha256": hash}, "upload-time": time}));
            *it = json!({"meta": {"api-version": "1.0"}, "name": name, "files": files});
        });
        self.serve(&format!("/files/{file}"), bytes);
        hash
    }
}
