//! Repositories in a temporary folder, and commands that see nothing of the user's setup.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::rc::Rc;
use std::sync::LazyLock;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

use crate::advisory_services::Osv;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_git-trust");
pub const SKILL: &str = ".claude/skills/pdf";
pub const SKILL_FILE: &str = ".claude/skills/pdf/SKILL.md";
pub const SECRET: &str = "s3cret-value";
pub const MCP: &str = r#"{"mcpServers": {"db": {"command": "db-mcp", "args": ["--ro"], "env": {"TOKEN": "s3cret-value"}}}}"#;

/// `sync` asks OSV unless told not to, and no test may reach the real one.
static EMPTY_OSV: LazyLock<String> = LazyLock::new(|| Osv::start(&[]).url);

pub fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(path)
}

#[derive(Clone)]
pub struct Repo {
    home: Rc<TempDir>,
    pub top: PathBuf,
}

pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Repo {
    /// A folder that is no repository.
    pub fn folder() -> Self {
        let home = Rc::new(tempfile::tempdir().unwrap());
        let config = "[user]\nname = Test\nemail = test@example.com\n[init]\ndefaultBranch = main\n[protocol]\nallow = never\n[protocol \"file\"]\nallow = always\n";
        fs::write(home.path().join(".gitconfig"), config).unwrap();
        fs::create_dir(home.path().join("tmp")).unwrap();
        Self { top: home.path().canonicalize().unwrap().join("x"), home }.beside("project")
    }

    pub fn new() -> Self {
        Self::folder().initialised()
    }

    /// One skill and one MCP server, pinned and committed.
    pub fn pinned() -> Self {
        let repo = Self::new();
        repo.write(SKILL_FILE, "# PDF\nRead the form.\n")
            .write(&format!("{SKILL}/bin/fill.py"), "print('fill')\n")
            .write(".mcp.json", MCP);
        repo.adopt();
        repo
    }

    /// An empty lock, and an upstream at `../up` with the skills `pdf` and `docx`.
    pub fn with_upstream() -> (Self, Self) {
        let repo = Self::new();
        repo.write(".claude/settings.json", "{}").adopt();
        let upstream = repo.beside("up").initialised();
        upstream
            .write("skills/pdf/SKILL.md", "pdf 1\n")
            .write("skills/pdf/run.sh", "true\n")
            .chmod("skills/pdf/run.sh", 0o755);
        upstream.write("skills/docx/SKILL.md", "docx 1\n").commit();
        (repo, upstream)
    }

    /// Like [`Self::with_upstream`], with both skills added and committed.
    pub fn vendored() -> (Self, Self) {
        let (repo, upstream) = Self::with_upstream();
        repo.trust("add ../up --path skills/pdf").exits(0);
        repo.trust("add ../up --path skills/docx").exits(0);
        repo.commit();
        (repo, upstream)
    }

    pub fn initialised(self) -> Self {
        self.git("init -q");
        self
    }

    pub fn at(&self, path: &str) -> Self {
        fs::create_dir_all(self.path(path)).unwrap();
        Self { home: self.home.clone(), top: self.path(path).canonicalize().unwrap() }
    }

    pub fn beside(&self, name: &str) -> Self {
        Self { home: self.home.clone(), top: self.top.with_file_name("") }.at(name)
    }

    pub fn cloned(&self, name: &str, options: &str) -> Self {
        self.git(&format!("clone -q {options} . ../{name}"));
        self.beside(name)
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.top.join(path)
    }

    pub fn has(&self, path: &str) -> bool {
        self.path(path).symlink_metadata().is_ok()
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap()
    }

    pub fn lock(&self) -> String {
        self.read("trust.lock")
    }

    pub fn write(&self, path: &str, bytes: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), bytes).unwrap();
        self
    }

    pub fn append(&self, path: &str, text: &str) -> &Self {
        self.write(path, fs::read_to_string(self.path(path)).unwrap_or_default() + text)
    }

    #[track_caller]
    pub fn replace(&self, path: &str, old: &str, new: &str) -> &Self {
        assert!(self.read(path).contains(old), "{path} lacks {old}");
        self.write(path, self.read(path).replacen(old, new, 1))
    }

    pub fn link(&self, path: &str, target: &str) -> &Self {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        let _ = fs::remove_file(self.path(path));
        symlink(target, self.path(path)).unwrap();
        self
    }

    pub fn chmod(&self, path: &str, mode: u32) -> &Self {
        fs::set_permissions(self.path(path), fs::Permissions::from_mode(mode)).unwrap();
        self
    }

    pub fn delete(&self, path: &str) -> &Self {
        fs::remove_file(self.path(path)).or_else(|_| fs::remove_dir_all(self.path(path))).unwrap();
        self
    }

    pub fn command(&self, program: &str) -> Command {
        let path = format!(
            "{}:{}",
            Path::new(PROGRAM).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        let mut command = Command::new(program);
        command.current_dir(&self.top).stdin(Stdio::null()).env_clear();
        command
            .env("PATH", path)
            .env("HOME", self.home.path())
            .env("TMPDIR", self.home.path().join("tmp"));
        command
            .env("GIT_CONFIG_NOSYSTEM", "1")
            .env("GIT_ATTR_NOSYSTEM", "1")
            .env("GIT_TRUST_OSV_URL", &*EMPTY_OSV)
            .env("GIT_CEILING_DIRECTORIES", self.home.path());
        command
    }

    pub fn sh(&self, line: &str) -> Ran {
        self.command("sh").args(["-c", line]).output().unwrap().into()
    }

    /// `arguments` are split as a shell would.
    pub fn trust(&self, arguments: &str) -> Ran {
        self.sh(&format!("exec git trust {arguments}"))
    }

    /// Runs in a terminal where `answers` are typed. All that it shows counts as stdout.
    pub fn in_terminal(&self, arguments: &str, answers: &str) -> Ran {
        self.sh_in_terminal(&format!("exec git trust --color=never {arguments}"), answers)
    }

    pub fn sh_in_terminal(&self, line: &str, answers: &str) -> Ran {
        let terminal = nix::pty::openpty(None, None).unwrap();
        let end = || terminal.slave.try_clone().unwrap();
        let mut command = self.command("sh");
        command.args(["-c", line]);
        let mut child = command.stdin(end()).stdout(end()).stderr(end()).spawn().unwrap();
        let mut screen = File::from(terminal.master);
        screen.write_all(answers.as_bytes()).unwrap();
        let status = child.wait().unwrap();
        File::from(terminal.slave).write_all(b"\x04").unwrap();
        let stdout = BufReader::new(screen).split(4).next().unwrap().unwrap();
        Output { status, stdout, stderr: Vec::new() }.into()
    }

    #[track_caller]
    pub fn git(&self, arguments: &str) -> String {
        self.sh(&format!("exec git {arguments}")).exits(0).stdout.trim_end().to_owned()
    }

    #[track_caller]
    pub fn commit(&self) -> &Self {
        self.git("add -A");
        self.git("commit -q --allow-empty --no-verify -m change");
        self
    }

    #[track_caller]
    pub fn adopt(&self) -> &Self {
        self.trust("init").exits(0);
        self.commit()
    }

    /// Turns a lock that pins nothing which only format 2 covers into one of format 1.
    pub fn in_format_1(&self) -> &Self {
        let lock = self.lock().replace("version = 2", "version = 1");
        let is_newer = |line: &&str| {
            ["scanner = ", "hosts = ", "secrets = ", "grants = "]
                .iter()
                .any(|it| line.starts_with(it))
        };
        self.write(
            "trust.lock",
            String::from_iter(lock.split_inclusive('\n').filter(|it| !is_newer(it))),
        )
    }

    /// Lets the file system's clock pass the files, so that the next run may cache them.
    pub fn warm(&self) -> &Self {
        std::thread::sleep(Duration::from_millis(25));
        for mode in ["", "--staged", "--rev HEAD"] {
            self.trust(&format!("verify {mode}")).exits(0);
        }
        self
    }

    /// The exit status and codes of `verify`, which the cache must not change.
    #[track_caller]
    pub fn verdict(&self, arguments: &str) -> String {
        let [cached, fresh] = ["", "--no-cache"]
            .map(|cache| self.trust(&format!("verify --json {arguments} {cache}")));
        ["items", "findings"]
            .iter()
            .for_each(|list| assert_eq!(cached.json()[list], fresh.json()[list]));
        assert_eq!(cached.json()["ok"], cached.status == 0);
        let mut codes = cached.column("findings", "code");
        codes.dedup();
        format!("{} {}", cached.status, codes.join(" ")).trim_end().to_owned()
    }

    /// Commits everything, and checks that all three modes give `expected`.
    #[track_caller]
    pub fn assert_everywhere(&self, expected: &str) {
        assert_eq!(self.verdict(""), expected, "work tree");
        self.git("add -A");
        assert_eq!(self.verdict("--staged"), expected, "index");
        self.commit();
        assert_eq!(self.verdict("--rev HEAD"), expected, "commit");
    }

    /// Each item as `ID KIND`.
    pub fn items(&self) -> Vec<String> {
        let ran = self.trust("verify --json");
        ran.column("items", "id")
            .iter()
            .zip(ran.column("items", "kind"))
            .map(|(id, kind)| format!("{id} {kind}"))
            .collect()
    }

    pub fn field(&self, item: &str, key: &str) -> String {
        self.trust(&format!("show --json '{item}'")).exits(0).json()["lock"][key]
            .as_str()
            .unwrap()
            .to_owned()
    }
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        let ran = Self { status: output.status.code().unwrap_or(-1), stdout, stderr };
        ran.lacks(SECRET).lacks("panicked")
    }
}

impl Ran {
    fn all(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}", self.all());
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.all().contains(text), "no {text:?} in:\n{}", self.all());
        self
    }

    #[track_caller]
    pub fn lacks(self, text: &str) -> Self {
        assert!(!self.all().contains(text), "{text:?} in:\n{}", self.all());
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("not JSON:\n{}", self.all()))
    }

    #[track_caller]
    pub fn column(&self, list: &str, key: &str) -> Vec<String> {
        self.json()[list]
            .as_array()
            .unwrap()
            .iter()
            .map(|row| row[key].as_str().unwrap_or_default().to_owned())
            .collect()
    }

    /// The commands that the findings offer for `purpose`.
    pub fn remedies(&self, purpose: &str) -> Vec<String> {
        let start = format!("  to {purpose}");
        self.stdout
            .lines()
            .filter(|line| line.starts_with(&start))
            .map(|line| line.split_once(": ").unwrap().1.to_owned())
            .collect()
    }
}
