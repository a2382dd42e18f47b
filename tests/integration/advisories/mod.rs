//! Advisories, from the services on loopback to the verdict. The clients' own tests cover more of
//! each service's rules.

mod incoming;
mod policy;
mod sources;

use crate::advisory_services::{Osv, Record, Server};
use crate::sandbox::{Ran, Repo};

const SERVER: &str = ".mcp.json#db";
const ID: &str = "GHSA-aaaa-bbbb-cccc";

fn record(label: &str) -> Record {
    Record::new(ID).affects("npm/db-mcp", "0..1.2.0").alias("CVE-2026-1000").label(label)
}

/// A project whose one MCP server is an npm package, and the OSV that it asks.
struct World {
    repo: Repo,
    osv: Server<Osv>,
}

impl World {
    fn new(package: &str, records: &[Record]) -> Self {
        let world = Self { repo: Repo::new(), osv: Osv::start(records) };
        world.launch(package).adopt();
        world
    }

    fn launch(&self, package: &str) -> &Repo {
        let entry = format!(r#"{{"command": "npx", "args": ["-y", "{package}"]}}"#);
        self.repo.write(".mcp.json", format!(r#"{{"mcpServers": {{"db": {entry}}}}}"#))
    }

    fn policy(&self, lines: &str) -> &Self {
        self.repo.replace("trust.lock", "[policy]\n", &format!("[policy]\n{lines}\n"));
        self
    }

    fn trust(&self, arguments: &str) -> Ran {
        self.trust_with("", arguments)
    }

    fn trust_with(&self, variables: &str, arguments: &str) -> Ran {
        let osv = &self.osv.url;
        self.repo.sh(&format!("GIT_TRUST_OSV_URL={osv} {variables} exec git trust {arguments}"))
    }

    /// Synced once, and committed.
    fn synced(package: &str, records: &[Record]) -> Self {
        let world = Self::new(package, records);
        world.trust("sync");
        world.repo.commit();
        world
    }
}
