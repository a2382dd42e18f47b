//! The packages of a release, and the Action and the pre-commit hook that download one.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::sync::LazyLock;

use crate::manual::in_project;
use crate::sandbox::{PROGRAM, Ran, Repo, SKILL_FILE};

const TAG: &str = concat!("v", env!("CARGO_PKG_VERSION"));
/// Neither the program under test nor Rust is on it.
const BARE_PATH: &str = "PATH=$(echo \"$PATH\" | tr : '\\n' | while read -r it; do [ -e \"$it/git-trust\" ] || [ -e \"$it/cargo\" ] || printf %s: \"$it\"; done)/bin; export PATH;";

/// The program under test, stripped and packed, with the checksums that a release has.
static PACKAGES: LazyLock<PathBuf> = LazyLock::new(|| {
    let (out, pack) =
        (Path::new(env!("CARGO_TARGET_TMPDIR")).join("packages"), in_project(".packaging/pack.py"));
    let script = format!(
        "strip -o git-trust '{PROGRAM}' && rm -rf '{0}' && python3 '{1}' git-trust $(uname -m)-unknown-linux-gnu '{0}' \
         && cd '{0}' && sha256sum -- * >SHA256SUMS",
        out.display(),
        pack.display()
    );
    Repo::folder().sh(&script).exits(0);
    out
});

/// A repository's releases, served on loopback.
struct Releases {
    files: Repo,
    server: Child,
    host: String,
}

impl Releases {
    fn new() -> Self {
        let files = Repo::folder().at(&format!("acme/git-trust/releases/download/{TAG}"));
        files.sh(&format!("cp '{0}'/*.tar.gz '{0}'/SHA256SUMS .", PACKAGES.display())).exits(0);
        let mut command = files.command("python3");
        command.args(["-um", "http.server", "0", "--bind", "127.0.0.1", "-d", "../../../../.."]);
        let mut server = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let line = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let port = line.split(" port ").nth(1).unwrap().split(' ').next().unwrap();
        Self { files, server, host: format!("http://127.0.0.1:{port}") }
    }

    /// Runs the Action's first step, with a `cargo` that only says how it was called.
    fn install(&self, inputs: &str) -> (Repo, Ran) {
        let job = Repo::pinned();
        job.write("../bin/cargo", "#!/bin/sh\necho \"cargo $*\"\n").chmod("../bin/cargo", 0o755);
        let ran = job.sh(&format!(
            "{BARE_PATH} PATH=$HOME/bin:$PATH RUNNER_TEMP=$HOME/runner GITHUB_PATH=$HOME/path \
             GITHUB_SERVER_URL={} REPOSITORY=acme/git-trust {inputs} bash '{}'",
            self.host,
            in_project(".github/actions/verify/install.sh").display()
        ));
        (job, ran)
    }

    #[track_caller]
    fn assert_refused(&self, inputs: &str, why: &str) {
        let (job, ran) = self.install(inputs);
        ran.exits(1).says(why).says("::error::").lacks("cargo install");
        assert!(!job.has("../path"));
        assert_eq!(job.sh("ls -A ../runner/git-trust/bin").stdout, "");
    }
}

impl Drop for Releases {
    fn drop(&mut self) {
        let _ = self.server.kill().and_then(|()| self.server.wait());
    }
}

#[test]
#[ignore = "needs strip, Python 3.11, uv, pipx and npm"]
fn each_package_installs_and_does_the_main_job_without_rust() {
    let (trial, packages) = (in_project(".packaging/try.sh"), PACKAGES.display());
    let folder = Repo::folder();
    let ran = folder.sh(&format!("{BARE_PATH} bash '{}' '{packages}'", trial.display())).exits(0);
    assert_eq!(ran.stdout.matches("\n== ").count(), 3, "{}", ran.stdout);

    let launcher = format!("'{packages}/git-trust-{}.tgz'", &TAG[1..]);
    folder.sh(&format!("tar -xzf {launcher}")).exits(0);
    assert!(!folder.read("package/package.json").contains("\"scripts\""));
    folder.sh("node package/bin/git-trust.js verify").exits(2).says("is not installed");
}

#[test]
#[ignore = "needs strip, Python 3.11 and curl"]
fn the_archive_is_where_cargo_binstall_is_told_to_look() {
    let manifest = std::fs::read_to_string(in_project("Cargo.toml")).unwrap();
    let manifest: toml_edit::DocumentMut = manifest.parse().unwrap();
    let releases = Releases::new();
    let values = [
        ("repo", format!("{}/acme/git-trust", releases.host)),
        ("version", TAG[1..].to_owned()),
        ("target", format!("{}-unknown-linux-gnu", std::env::consts::ARCH)),
        ("name", "git-trust".to_owned()),
        ("bin", "git-trust".to_owned()),
        ("binary-ext", String::new()),
    ];
    let [url, binary] = ["pkg-url", "bin-dir"].map(|key| {
        let template =
            manifest["package"]["metadata"]["binstall"][key].as_str().unwrap().to_owned();
        values.iter().fold(template, |text, (name, it)| text.replace(&format!("{{ {name} }}"), it))
    });
    Repo::folder().sh(&format!("curl -fsS '{url}' | tar -xzf - && '{binary}' --version")).exits(0);
}

#[test]
#[ignore = "needs strip, Python 3.11 and curl"]
fn the_action_runs_a_released_binary_and_refuses_a_wrong_checksum() {
    let releases = Releases::new();
    let digest = releases.files.sh("sha256sum *.tar.gz").stdout[..64].to_owned();
    let other = "0".repeat(64);
    let (job, ran) = releases.install(&format!("SHA256='{other}\n{digest}'"));
    ran.exits(0).lacks("cargo install");
    job.append(SKILL_FILE, "evil").commit();
    job.sh(&format!(
        "{BARE_PATH} PATH=$(cat ../path):$PATH DIRECTORY=. BASE= bash '{}'",
        in_project(".github/actions/verify/verify.sh").display()
    ))
    .exits(1)
    .says("content-changed");

    releases.assert_refused(&format!("SHA256={other}"), "none of those that you gave");
    releases.files.replace("SHA256SUMS", &digest, &other);
    releases.assert_refused("", "not the one that release");
    releases.files.sh("rm *.tar.gz").exits(0);
    releases.assert_refused("", "does not have it");
    releases.files.write("SHA256SUMS", "<html>Sign in</html>");
    releases.assert_refused("", "holds no checksums");
}

#[test]
#[ignore = "needs strip, Python 3.11 and curl"]
fn the_action_compiles_only_when_there_is_no_binary() {
    let mut releases = Releases::new();
    releases.install("REPOSITORY=").1.exits(0).says("cargo install --locked");
    releases.files.replace("SHA256SUMS", "linux-gnu.tar.gz", "other.tar.gz");
    releases.install("").1.exits(0).says("has no binary for").says("cargo install --locked");
    releases.files.delete("SHA256SUMS");
    releases.install("").1.exits(0).says("there is no release").says("cargo install --locked");
    releases.server.kill().and_then(|()| releases.server.wait()).unwrap();
    releases.assert_refused("", "cannot download");
}

#[test]
#[ignore = "needs strip, Python 3.11, curl, pre-commit and prek"]
fn the_prebuilt_hook_needs_no_compiler_and_downloads_once() {
    for manager in ["pre-commit", "prek"] {
        let (releases, repo) = (Releases::new(), Repo::pinned());
        let hooks = repo.beside("hooks").initialised();
        let files = [".packaging", ".pre-commit-hooks.yaml", "Cargo.toml"];
        let files = files.map(|it| format!("'{}'", in_project(it).display())).join(" ");
        hooks.sh(&format!("cp -R {files} .")).exits(0);
        hooks.commit().git(&format!("tag {TAG}"));
        // The hook finds the releases by the address that it was cloned from.
        let url = format!("{}/acme/git-trust.git", releases.host);
        repo.git(&format!("config --global url.{}.insteadOf {url}", hooks.top.display()));
        let config =
            format!("repos:\n- repo: {url}\n  rev: {TAG}\n  hooks:\n  - id: git-trust-prebuilt\n");
        repo.write(".pre-commit-config.yaml", config).commit();
        let commit = || repo.sh(&format!("{BARE_PATH} git commit --allow-empty -am change"));
        repo.sh(&format!("{manager} install")).exits(0);

        releases.files.sh("mv SHA256SUMS hidden").exits(0);
        commit().exits(1).says("nothing was checked");
        releases.files.sh("mv hidden SHA256SUMS").exits(0);
        commit().exits(0);
        drop(releases);
        repo.append(SKILL_FILE, "evil");
        commit().exits(1).says("content-changed");
    }
}
