//! A copy of the project that 0.1.0 made, with everything that its lock points to.

use std::sync::Once;

use super::{choose_binary, fixture, node, recipe, recorder};
use crate::advisory_services::{self, Osv, Record};
use crate::private_sigstore::{Identity, Sigstore};
use crate::sandbox::{Ran, Repo};

/// Git takes this to the folder that holds the project, so nothing connects to it.
pub const REMOTES: &str = "https://127.0.0.1/acme/";

pub struct Project {
    pub repo: Repo,
    /// Signs anew under `../new-root.json`. Its server also has the recorded log entries, and the node.
    sigstore: Sigstore,
    osv: advisory_services::Server<Osv>,
}

/// What OSV knows, both when the project is made and when it is used.
pub fn advisories() -> [Record; 4] {
    let vector = "CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:L/I:N/A:N";
    let record = |id, package, versions| Record::new(id).affects(package, versions);
    [
        record("GHSA-aaaa-aaaa-aaaa", "npm/db-mcp", "0..1.2.0")
            .alias("CVE-2024-1000")
            .cvss(vector, 5.3),
        record("GHSA-bbbb-bbbb-bbbb", "npm/db-mcp", "0..1.1.0").label("CRITICAL"),
        record("GHSA-cccc-cccc-cccc", "npm/search-mcp", "1.0.0..2.0.0").label("LOW"),
        record("MAL-2024-1", "npm/evil-mcp", "0..").malware(),
    ]
}

pub fn redirect_remotes(repo: &Repo) {
    let home = repo.top.with_file_name("");
    repo.git(&format!("config --global url.file://{}.insteadOf {REMOTES}", home.display()));
}

impl Project {
    /// The project is committed on `main`, and has the hook and merge driver that 0.1.0 installed.
    pub fn open() -> Self {
        static MADE: Once = Once::new();
        MADE.call_once(|| {
            if recorder().is_some() && !fixture("project").exists() {
                recipe::make_project();
            }
        });
        let project =
            Self { repo: Repo::new(), sigstore: Sigstore::start(), osv: Osv::start(&advisories()) };
        redirect_remotes(&project.repo);
        project.sh(&format!("sh -e '{0}/unpack.sh' '{0}'", fixture("").display())).exits(0);
        let (repo, sigstore, server) = (&project.repo, &project.sigstore, &project.sigstore.server);
        repo.write("../new-root.json", sigstore.trusted_root());
        repo.write("../tuf-root.json", sigstore.publish_tuf());
        node::serve(server, repo.path("trust.lock"));
        for (index, reply) in repo.read("../rekor.txt").lines().map(split_index) {
            server.serve(&format!("/api/v1/log/entries?logIndex={index}"), reply.to_owned());
        }
        project
    }

    /// Commits get a fixed date, so that their ids are the same in every run.
    pub fn sh(&self, line: &str) -> Ran {
        let (server, osv) = (&self.sigstore.server.url, &self.osv.url);
        let token = Identity::workflow("acme/up", "publish.yml", 1, 2).token();
        let date = "2024-02-01T00:00:00Z";
        self.repo.sh(&format!(
            "{}export SERVER={server} SIGSTORE_ID_TOKEN={token} GIT_TRUST_OSV_URL={osv}
            export GIT_TRUST_REKOR_URL=$SERVER GIT_TRUST_RPC_URL=$SERVER/node
            export GIT_AUTHOR_DATE={date} GIT_COMMITTER_DATE={date}\n{line}",
            choose_binary()
        ))
    }
}

fn split_index(line: &str) -> (&str, &str) {
    line.split_once(' ').unwrap()
}
