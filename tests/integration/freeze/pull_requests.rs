//! What a pull request can do to a frozen entry. The lock is written by hand, as an attacker's is.

use serde_json::{Value, json};

use super::registry::sri;
use super::{ID, config, sha256};
use crate::sandbox::{Ran, Repo};

const RUN: &str = "git trust run -- npx -y srv@1.0.0";
const TOOLS: &str = r#"{"instructions": [], "tools": []}"#;

fn tree(version: &str) -> Value {
    json!({"lockfileVersion": 3, "packages": {
        "": {"dependencies": {"srv": version}},
        "node_modules/srv": {"version": version, "integrity": sri(version.as_bytes()), "dependencies": {"dep": "^1"}},
        "node_modules/dep": {"version": "1.0.0", "integrity": sri(b"dep"), "hasInstallScript": true},
    }})
}

impl Repo {
    /// Writes the lock's last tables anew.
    fn claims(&self, purl: &str, integrity: &str, tree: &str, more: &str) -> &Self {
        let (lock, hash) = (self.lock(), sha256(tree));
        self.write(&format!(".trust/{hash}.tree"), tree)
            .write(&format!(".trust/{}.json", sha256(TOOLS)), TOOLS);
        self.write("trust.lock", lock.split("\n[package.").next().unwrap()).append("trust.lock", &format!(
            "\n[package.\"{purl}\"]\nintegrity = \"{integrity}\"\npublished = 2024-01-01\ntree = \"sha256:{hash}\"\n{more}\n\
            [tools.\"{ID}\"]\ndefinitions = \"sha256:{}\"\n",
            sha256(TOOLS)
        ))
    }

    fn claims_npm(&self, version: &str, tree: &Value) -> &Self {
        let lists = "scripts = [\"pkg:npm/dep@1.0.0\"]\ndependencies = [\"pkg:npm/dep@1.0.0\"]\n";
        self.claims(
            &format!("pkg:npm/srv@{version}"),
            &sri(version.as_bytes()),
            &tree.to_string(),
            lists,
        )
    }

    fn drops(&self, start: &str) -> &Self {
        let lock = self.lock();
        self.write(
            "trust.lock",
            String::from_iter(lock.split_inclusive('\n').filter(|it| !it.starts_with(start))),
        )
    }

    /// Pins what `edit` has made of the last commit, and judges that as a pull request.
    fn proposes(&self, edit: impl FnOnce(&Self) -> &Self) -> Ran {
        self.sh("git reset -q --hard && git clean -qfd").exits(0);
        edit(self).trust("pin .").exits(0);
        self.trust("verify --base HEAD")
    }
}

fn frozen() -> Repo {
    let repo = Repo::new();
    repo.write(".mcp.json", config(RUN)).trust("init").exits(1).says("has no tree");
    repo.claims_npm("1.0.0", &tree("1.0.0")).commit().assert_everywhere("0");
    repo
}

#[test]
fn the_scan_sees_through_run_and_the_floating_warning_names_freeze() {
    let repo = Repo::new();
    repo.write(".mcp.json", config("git trust run -- npx -y srv"))
        .trust("init")
        .says("git trust freeze");
    assert!(repo.lock().contains("packages = [\"pkg:npm/srv\"]"));
    repo.trust("verify").exits(1).says("srv has no exact version");
}

#[test]
fn an_update_needs_no_approval_and_each_way_to_thaw_an_entry_does() {
    let repo = frozen();
    let without_tools = |it: &Repo| _ = it.drops("[tools.").drops("definitions");
    repo.proposes(|it| {
        it.replace(".mcp.json", "1.0.0", "1.1.0").claims_npm("1.1.0", &tree("1.1.0"))
    })
    .exits(0);
    repo.proposes(|it| {
        it.write(".mcp.json", "{}")
            .write("trust.lock", it.lock().split("\n[package.").next().unwrap())
    })
    .exits(0);
    repo.proposes(|it| it.drops("[tools.").drops("definitions")).exits(10).says("tools");
    for (entry, why) in [
        (config("npx -y srv@1.0.0"), "no longer starts through"),
        (config("node other.js"), "no longer starts through"),
        (config("npx -y srv@1.1.0").replace("\"s\"", "\"t\""), "no longer starts through"),
        (config(RUN).replace("\"s\"", "\"t\""), "frozen tools are dropped"),
        (config("git trust run -- env npx srv@1.0.0"), "frozen tools are dropped"),
    ] {
        let ran = repo.proposes(|it| {
            without_tools(it);
            it.write(".mcp.json", entry)
        });
        ran.exits(10).says(why);
    }
    repo.proposes(|it| it.write(".mcp.json", config("git trust run -- env npx srv@1.0.0")))
        .exits(10)
        .says("outside `git trust run`");
    repo.proposes(|it| it.write(".cursor/mcp.json", config("npx srv")))
        .exits(10)
        .says("outside `git trust run`");
    for (key, why) in
        [(r#""env":{"XDG_CACHE_HOME":"/tmp"}"#, "XDG_CACHE_HOME"), (r#""cwd":"sub""#, "cwd")]
    {
        repo.proposes(|it| it.replace(".mcp.json", "\"command\"", &format!("{key},\"command\"")))
            .exits(10)
            .says(why);
    }
    repo.proposes(|it| it.write(".mcp.json", config(&format!("env PATH=bin {RUN}"))))
        .exits(10)
        .says("start of the command");
    repo.proposes(|it| it.replace(".mcp.json", "\"command\"", r#""env":{"LOG":"1"},"command""#))
        .exits(0);
}

#[test]
fn other_bytes_under_one_version_and_new_scripts_need_approval() {
    let repo = frozen();
    let mut swapped = tree("1.1.0");
    swapped["packages"]["node_modules/dep"]["integrity"] = sri(b"other").into();
    let update =
        |it: &Repo| _ = it.replace(".mcp.json", "1.0.0", "1.1.0").claims_npm("1.1.0", &swapped);
    repo.proposes(|it| (update(it), it).1)
        .exits(10)
        .says("pkg:npm/dep@1.0.0 has the same version, and other bytes");
    let mut relinked = tree("1.0.0");
    relinked["packages"]["node_modules/dep"]["bin"] = json!({"node": "index.js"});
    repo.proposes(|it| it.claims_npm("1.0.0", &relinked)).exits(10).says("tree:");
    repo.proposes(|it| {
        it.replace("trust.lock", "scripts =", "allow-scripts = [\"pkg:npm/dep@1.0.0\"]\nscripts =")
    })
    .exits(10);
    repo.proposes(|it| it.replace("trust.lock", "2024-01-01", "2023-01-01"))
        .exits(10)
        .says("published");
    repo.proposes(|it| it.replace("trust.lock", &sri(b"1.0.0"), &sri(b"other")))
        .exits(1)
        .says("needs-approval");
    repo.proposes(|it| it.drops("tree =")).exits(1).says("needs-approval").says("has no tree");
    repo.proposes(|it| it.drops("dependencies =")).exits(1).says("is not what its stored tree has");
}

#[test]
fn a_stored_tree_can_name_no_place() {
    let repo = frozen();
    for (key, value, why) in [
        ("resolved", json!("https://other.test/dep.tgz"), "comes from an address or a path"),
        ("link", json!(true), "comes from an address or a path"),
        ("version", json!("git+https://other.test/dep"), "no exact version"),
        ("name", json!("../dep"), "no name"),
        ("integrity", json!("sha1-AAAAAAAAAAAAAAAAAAAAAAAAAAA="), "no SHA-512"),
        ("dependencies", json!({"x": "other/repo"}), "takes x from an address"),
        ("optionalDependencies", json!({"x": "file:../x"}), "takes x from an address"),
    ] {
        let mut forged = tree("1.0.0");
        forged["packages"]["node_modules/dep"][key] = value;
        repo.claims_npm("1.0.0", &forged).trust("verify").exits(1).says(why);
    }
    let mut escaping = tree("1.0.0");
    escaping["packages"]["node_modules/../../x"] = escaping["packages"]["node_modules/dep"].clone();
    repo.claims_npm("1.0.0", &escaping).sh(RUN).exits(1).says("is not the folder of a package");

    let (python, hash) = (Repo::new(), format!("sha256:{}", sha256("")));
    python.write(".mcp.json", config("git trust run -- uvx srv==1.0")).trust("init").exits(1);
    let start = format!("# for srv==1.0\n# python >=3.9\nsrv==1.0 \\\n    --hash={hash}\n");
    assert_eq!(python.claims("pkg:pypi/srv@1.0", &hash, &start, "").verdict(""), "0");
    for line in [
        "--index-url https://other.test",
        "-e ./here",
        "x @ https://other.test/x.whl",
        "x==1 ; os_name == 'a' --no-binary x",
        "x>=1",
    ] {
        let tree = format!("{start}{line} \\\n    --hash={hash}\n");
        python
            .claims("pkg:pypi/srv@1.0", &hash, &tree, "")
            .trust("verify")
            .exits(1)
            .says("is not one version with its hashes");
    }
}

#[test]
fn the_policy_holds_for_own_entries_and_for_the_base() {
    let repo = Repo::new();
    repo.with_server("npx srv@1.0.0").with_policy("min-age = 7\nrequire-frozen = true").commit();
    assert_eq!(
        (repo.verdict(""), repo.verdict("--strict")),
        ("0 not-frozen".into(), "1 not-frozen".into())
    );
    repo.proposes(|it| it.replace(".mcp.json", "1.0.0", "1.1.0")).exits(1).says("no date");
    repo.proposes(|it| it.replace("trust.lock", "min-age = 7", "min-age = 6")).exits(10);
    repo.proposes(|it| it.drops("require-frozen").write(".mcp.json", config("uvx srv")))
        .exits(1)
        .says("`require-frozen`");
    let today = jiff::Timestamp::now().strftime("%F");
    let table = format!(
        "\n[package.\"pkg:npm/srv@1.0.0\"]\nintegrity = \"{}\"\npublished = {today}\n",
        sri(b"")
    );
    repo.proposes(|it| it.append("trust.lock", &table)).exits(1).says("package-too-new");
    repo.git("restore .");
    repo.replace("trust.lock", "own = [", "own = ['.cursor/**', ")
        .write(".cursor/mcp.json", config("npx srv"));
    repo.trust("verify").exits(1).says("`require-frozen`");
}

fn in_shell(before: &str, line: &str) -> String {
    let words = Vec::from_iter(before.split_whitespace().chain(["sh", "-c", line]));
    json!({"mcpServers": {"s": {"command": words[0], "args": words[1..]}}}).to_string()
}

#[test]
fn a_shell_around_run_or_a_plain_program_under_it_needs_approval() {
    let repo = frozen();
    repo.proposes(|it| it.write(".mcp.json", config("git trust run -- srv")))
        .exits(10)
        .says("starts srv, which is not frozen");
    repo.proposes(|it| it.replace(".mcp.json", "\"command\"", r#""env":{"PREFIX":"a"},"command""#))
        .exits(10)
        .says("PREFIX");
    repo.proposes(|it| it.write(".mcp.json", in_shell("", RUN))).exits(10).says("shell line");
    repo.commit();
    for entry in [
        in_shell("", &format!("export XDG_CACHE_HOME=/tmp; {RUN}")),
        in_shell("", &format!("PATH=bin; {RUN}")),
        in_shell("", &format!("cd sub && {RUN}")),
        in_shell("", &format!("{RUN} --version; srv")),
        in_shell("env PATH=bin", RUN),
    ] {
        repo.proposes(|it| it.write(".mcp.json", entry)).exits(10).says("shell line");
    }
    repo.proposes(|it| {
        it.replace(".mcp.json", "1.0.0", "1.1.0 --more").claims_npm("1.1.0", &tree("1.1.0"))
    })
    .exits(0);
}

#[test]
fn a_tree_that_gains_a_package_under_the_same_version_needs_approval() {
    let repo = frozen();
    let propose = |name: &str, version: &str| {
        let mut forged = tree("1.0.0");
        forged["packages"]["node_modules/dep"] =
            json!({"name": name, "version": version, "integrity": sri(b"other")});
        let lists = format!("dependencies = [\"pkg:npm/{name}@{version}\"]\n");
        repo.proposes(|it| {
            it.claims("pkg:npm/srv@1.0.0", &sri(b"1.0.0"), &forged.to_string(), &lists)
        })
    };
    propose("dep", "1.0.1").exits(0);
    propose("other", "1.0.0").exits(10).says("its tree gains pkg:npm/other@1.0.0");
}
