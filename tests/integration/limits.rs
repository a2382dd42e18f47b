//! Past a limit comes a clear refusal, in little memory.

use std::fs::File;

use crate::registry::World;
use crate::sandbox::{Ran, Repo, SKILL, SKILL_FILE};

/// Far less than any input here would take if it were read.
const CAP_MIB: u64 = 200;
const HUGE: u64 = (CAP_MIB + 20) << 20;

impl Repo {
    fn capped(&self, arguments: &str) -> Ran {
        self.sh(&format!(
            "ulimit -d {}; RAYON_NUM_THREADS=2 exec git trust {arguments}",
            CAP_MIB << 10
        ))
    }

    /// Pads a file with zeros, which take no room on disk.
    fn inflate(&self, path: &str, bytes: u64) -> &Self {
        self.append(path, "");
        File::options().write(true).open(self.path(path)).unwrap().set_len(bytes).unwrap();
        self
    }
}

#[test]
fn a_huge_lock_or_config_is_refused_unread_on_disk_and_in_git() {
    let repo = Repo::pinned();
    repo.git("config core.compression 1");
    repo.inflate("huge", HUGE);
    let blob = repo.git("hash-object -w huge");
    for (path, status, limit) in [(".mcp.json", 1, "16 MiB"), ("trust.lock", 2, "64 MiB")] {
        repo.inflate(path, HUGE).git(&format!("update-index --cacheinfo 100644,{blob},{path}"));
        for mode in ["", "--staged"] {
            repo.capped(&format!("verify {mode}"))
                .exits(status)
                .says(path)
                .says(limit)
                .says("help:");
        }
    }
}

#[test]
fn a_huge_manifest_bundle_key_or_document_is_refused() {
    let world = World::installed();
    let repo = world.repo.inflate("../huge", HUGE);
    for command in [
        "key add a ../huge --paths a",
        "canonicalize ../huge",
        "import ../huge",
        "audit add --signed ../huge",
    ] {
        repo.capped(command).exits(2).says("limit of");
    }
    repo.capped("verify-bundle --bundle ../huge --key ../huge ../huge").says("limit of");
    for file in ["registry.json.sigstore", "registry.json"] {
        world.folder.inflate(file, HUGE);
        assert_ne!(world.untouched_by(|| repo.capped("sync")).says("limit of 32 MiB").status, 0);
    }
}

#[test]
fn deep_nesting_is_refused_wherever_it_is() {
    let repo = Repo::pinned();
    let (lock, nested) = (repo.lock(), "[".repeat(100_000));
    repo.write("../deep.json", &nested).capped("canonicalize ../deep.json").exits(2);
    repo.write("../deep.yaml", "- ".repeat(100_000)).capped("canonicalize ../deep.yaml").exits(2);
    repo.append("trust.lock", &format!("a = {nested}"))
        .capped("verify")
        .exits(2)
        .says("lock-invalid");
    repo.write("trust.lock", lock).write(".mcp.json", format!("{{\"mcpServers\": {nested}"));
    repo.capped("verify").exits(1).says("config-unreadable");
    repo.write(&format!("{SKILL}/{}a", "d/".repeat(300)), "x")
        .capped("verify")
        .exits(1)
        .says("200 folders deep");
}

#[test]
fn a_tree_that_names_one_subtree_a_billion_times_is_refused() {
    let repo = Repo::pinned();
    let tree = |entries: String| repo.write("../entries", entries).git("mktree <../entries");
    let mut bomb = repo.git(&format!("rev-parse HEAD:{SKILL}/bin"));
    for _ in 0..9 {
        bomb = tree((0..10).map(|at| format!("040000 tree {bomb}\t{at}\n")).collect());
    }
    let skill = tree(format!(
        "040000 tree {bomb}\tbin\n100644 blob {}\tSKILL.md\n",
        repo.git(&format!("rev-parse HEAD:{SKILL_FILE}"))
    ));
    let agent = ["pdf", "skills"]
        .iter()
        .fold(skill, |inner, name| tree(format!("040000 tree {inner}\t{name}\n")));
    let lock = format!("100644 blob {}\ttrust.lock\n", repo.git("rev-parse HEAD:trust.lock"));
    let rules = tree(format!("040000 tree {bomb}\trules\n"));
    for (entry, cause) in [
        (format!("{agent}\t.claude"), "100000 files"),
        (format!("{rules}\t.claude"), "500000 entries"),
        // Where no agent looks it costs nothing, and only the pinned items are missed.
        (format!("{bomb}\tsrc"), "failed: item-missing"),
    ] {
        let commit =
            repo.git(&format!("commit-tree -m x {}", tree(format!("{lock}040000 tree {entry}\n"))));
        let line = format!(
            "ulimit -d {}; RAYON_NUM_THREADS=2 exec git trust verify --rev {commit}",
            1 << 20
        );
        repo.sh(&line).exits(1).says(cause);
    }
}

#[test]
fn a_large_blob_is_hashed_in_pieces_loose_packed_and_borrowed() {
    let repo = Repo::pinned();
    let path = format!("{SKILL}/data.png");
    repo.write(&path, format!("{}\r\n", "x".repeat(4000)).repeat(1050)).trust("pin .").exits(0);
    repo.assert_everywhere("0");
    repo.git("repack -adq");
    assert_eq!(repo.verdict("--rev HEAD"), "0");
    assert_eq!(repo.cloned("borrower", "--shared").verdict("--staged"), "0");
    repo.append(&path, "x").assert_everywhere("1 content-changed");
    // One of the two versions is now a delta.
    repo.git("repack -adfq");
    assert_eq!(
        [repo.verdict("--rev HEAD~"), repo.verdict("--rev HEAD")],
        ["0", "1 content-changed"]
    );
}
