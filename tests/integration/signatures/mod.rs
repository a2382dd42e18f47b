//! Publishers' keys and signatures.

mod certificates;
mod keyless;
mod keys;
mod levels;
mod oms;
mod other_tools;
mod review;

use crate::sandbox::{Ran, Repo, SKILL, SKILL_FILE};

pub const SIGNATURE: &str = ".claude/skills/pdf/skill.oms.sig";

impl Repo {
    /// Like [`Self::pinned`], with the skill signed by the key `acme`, which the lock has.
    pub fn signed() -> Self {
        let repo = Self::pinned();
        repo.trust("key generate ../acme").exits(0);
        repo.sign(SKILL, "acme").exits(0);
        repo.trust(&format!("pin {SKILL}")).exits(0);
        repo.trust("key add acme ../acme.pub --paths '.claude/skills/**'").exits(0);
        repo.commit();
        repo
    }

    pub fn sign(&self, path: &str, key: &str) -> Ran {
        self.trust(&format!("sign {path} --key ../{key}"))
    }

    pub fn signature_of(&self, id: &str) -> String {
        let ran = self.trust("verify --json");
        let at = ran.column("items", "id").iter().position(|it| it == id).unwrap();
        ran.column("items", "signature").swap_remove(at)
    }

    /// Changes the skill's pin to what is there, as a pull request could, without asking a key.
    fn force_pin(&self) -> &Self {
        let found = self.trust(&format!("show --json {SKILL}")).json();
        for key in ["object", "content"] {
            self.replace(
                "trust.lock",
                found["lock"][key].as_str().unwrap(),
                found[key].as_str().unwrap(),
            );
        }
        self
    }
}

#[test]
fn a_signed_item_verifies_everywhere_and_records_its_signer() {
    let repo = Repo::signed();
    repo.assert_everywhere("0");
    assert_eq!([repo.signature_of(SKILL), repo.signature_of(".mcp.json#db")], ["valid", "none"]);
    assert_eq!(repo.field(SKILL, "signer"), "acme");
    let lock = repo.lock();
    for command in ["sync", "pin .", "key add acme ../acme.pub --paths '.claude/skills/**'"] {
        repo.trust(command).exits(0);
        assert_eq!(repo.lock(), lock, "{command}");
    }
}

#[test]
fn each_added_missing_and_changed_file_is_named() {
    let repo = Repo::signed();
    repo.warm()
        .append(SKILL_FILE, "x")
        .delete(&format!("{SKILL}/bin"))
        .write(&format!("{SKILL}/new.sh"), "x");
    repo.trust(&format!("pin {SKILL}"))
        .exits(1)
        .says("signed-content-differs")
        .says("Nothing was pinned");
    repo.force_pin().assert_everywhere("1 signed-content-differs");
    (repo.trust("verify").says("valid signature by acme"))
        .says(&format!("added   {SKILL}/new.sh"))
        .says(&format!("removed {SKILL}/bin/fill.py"))
        .says(&format!("changed {SKILL_FILE}"));
    assert_eq!(repo.signature_of(SKILL), "invalid");
}

#[test]
fn a_signature_that_disappears_is_a_failure() {
    let repo = Repo::signed();
    repo.delete(SIGNATURE).trust(&format!("pin {SKILL}")).exits(1).says("signature is gone");
    repo.force_pin().assert_everywhere("1 signature-missing");
}

#[test]
fn a_stranger_s_signature_is_told_from_a_damaged_one() {
    let repo = Repo::signed();
    let good: serde_json::Value = serde_json::from_str(&repo.read(SIGNATURE)).unwrap();
    repo.trust("key generate ../other").exits(0);
    repo.sign(SKILL, "other").exits(0);
    assert_eq!(repo.force_pin().verdict(""), "1 signer-unknown");

    let mut forged: serde_json::Value = serde_json::from_str(&repo.read(SIGNATURE)).unwrap();
    forged["verificationMaterial"] = good["verificationMaterial"].clone();
    let mut unsigned = good.clone();
    unsigned["dsseEnvelope"]["signatures"] = serde_json::json!([]);
    for file in [
        forged.to_string(),
        unsigned.to_string(),
        "[]".to_owned(),
        String::new(),
        "[".repeat(100_000),
    ] {
        assert_eq!(repo.write(SIGNATURE, file).force_pin().verdict(""), "1 signature-invalid");
    }
}

#[test]
fn content_under_an_exempt_path_gets_a_warning() {
    let repo = Repo::signed();
    repo.write(&format!("{SKILL}/.github/run.sh"), "x").trust(&format!("pin {SKILL}")).exits(0);
    repo.assert_everywhere("0 unsigned-content");
    repo.trust("verify").says(".github/run.sh");
    repo.sign(SKILL, "acme").exits(0).says("leaves out");
}

#[test]
fn a_key_checks_only_its_paths_and_what_links_there_lead_to() {
    let repo = Repo::signed();
    repo.write(".agents/skills/x/SKILL.md", "x").write(".agents/skills/x/skill.oms.sig", "{}");
    repo.trust("pin .").exits(0);
    assert_eq!(repo.verdict(""), "0");
    repo.link(".claude/skills/x", "../../.agents/skills/x").trust("pin .").exits(0);
    assert_eq!(repo.verdict(""), "1 signature-invalid");
    repo.replace("trust.lock", ".claude/skills/**", "elsewhere");
    assert_eq!(repo.verdict(""), "1 signer-unknown");
}

#[test]
fn require_signatures_holds_for_every_skill_that_is_not_the_team_s() {
    let repo = Repo::signed();
    repo.write(".claude/skills/bare/SKILL.md", "x").trust("pin .").exits(0);
    repo.replace("trust.lock", "own = []", "require-signatures = true\nown = []");
    repo.assert_everywhere("1 signature-missing");
    repo.replace("trust.lock", "kind = \"skill\"", "kind = \"other\"");
    assert_eq!(repo.verdict(""), "1 signature-missing", "the lock's kind is a claim");
    repo.trust("unpin --forget .claude/skills/bare").exits(0);
    repo.trust("pin .claude/skills/bare").exits(1);
    repo.replace("trust.lock", "\"prompt\"", "\"allow-remember\"").trust("sync").exits(1);
    assert!(!repo.lock().contains("bare"));
    repo.replace("trust.lock", "own = []", "own = [\".claude/skills/bare\"]");
    assert_eq!(repo.verdict(""), "0");
}

#[test]
fn line_endings_raise_no_false_alarm() {
    let repo = Repo::signed();
    assert_eq!(repo.cloned("windows", "-c core.autocrlf=true").verdict(""), "0");

    let repo = Repo::new();
    repo.write(SKILL_FILE, "a\r\nb\r\n").trust("key generate ../acme").exits(0);
    repo.sign(SKILL, "acme").exits(0);
    repo.write(".gitattributes", "* text=auto\n").adopt();
    let added = repo.trust("key add acme ../acme.pub").exits(0).says("1 valid signature");
    repo.sh(added.stderr.lines().find_map(|line| line.split_once("as signed: ")).unwrap().1)
        .exits(0);
    assert!(repo.read(".gitattributes").contains("-text"));
    repo.assert_everywhere("0");
    assert_eq!(repo.cloned("clone", "").signature_of(SKILL), "valid");
}

#[test]
fn upstream_bytes_are_checked_before_they_are_written() {
    let (repo, upstream) = Repo::with_upstream();
    repo.trust("key generate ../acme").exits(0);
    repo.trust("key add acme ../acme.pub").exits(0);
    upstream.sign("skills/pdf", "acme").exits(0);
    upstream.sign("skills/docx --detached", "acme").exits(0);
    upstream.commit();
    for name in ["pdf", "docx"] {
        repo.trust(&format!("add ../up --path skills/{name}")).exits(0);
        assert_eq!(repo.signature_of(&format!(".claude/skills/{name}")), "valid");
    }
    assert_eq!(repo.commit().cloned("clone", "").verdict(""), "0");

    upstream
        .write("skills/pdf/SKILL.md", "pdf 2")
        .delete("skills/docx.sig")
        .write("skills/docx/SKILL.md", "2")
        .commit();
    repo.trust("sync --update").exits(1).says("signed-content-differs (2)");
    repo.trust("add ../up --path skills/pdf --to .claude/skills/again").exits(1);
    assert_eq!(repo.git("status --porcelain"), "");

    upstream.sign("skills/pdf", "acme").exits(0);
    upstream.sign("skills/docx --detached", "acme").exits(0);
    upstream.commit();
    repo.trust("sync --update").exits(0);
    repo.assert_everywhere("0");
    assert_eq!(repo.git("ls-files .trust/*.sig").lines().count(), 1);
}

#[test]
fn single_files_and_entries_are_signed_out_of_the_agent_s_way() {
    let repo = Repo::signed();
    repo.write(".claude/rules/care.md", "x")
        .trust("key add acme ../acme.pub --paths '**'")
        .exits(0);
    for id in [".claude/rules/care.md", ".mcp.json#db"] {
        repo.sign(id, "acme").exits(0).says(".trust/");
        repo.trust(&format!("pin {id}")).exits(0);
        assert_eq!(repo.signature_of(id), "valid");
    }
    repo.assert_everywhere("0");
}

#[test]
fn signing_needs_no_lock_or_repository() {
    let folder = Repo::folder();
    folder.write("x/SKILL.md", "x").trust("key generate ../acme").exits(0);
    folder.sign("x/", "acme").exits(0);
    folder.at("x").trust("sign . --key ../../acme --detached").exits(0);
    assert!(folder.has("x/skill.oms.sig") && folder.has("x.sig"));
    folder.sign("nothing", "acme").exits(2);
    folder.link("x/link", "SKILL.md").sign("x", "acme").exits(1).says("is a link");

    let repo = Repo::new();
    repo.write("SKILL.md", "x")
        .write(".gitignore", "*.log")
        .write("a.log", "x")
        .trust("key generate ../acme")
        .exits(0);
    repo.sign(".", "acme").exits(0).says("a.log");
    assert!(repo.has("skill.oms.sig"));
}

#[test]
fn signed_skills_inside_a_plugin_are_checked() {
    let (repo, inner) = (Repo::signed(), ".claude/skills/kit/skills/inner");
    repo.write(".claude/skills/kit/.claude-plugin/plugin.json", "{}")
        .write(&format!("{inner}/SKILL.md"), "x");
    repo.sign(inner, "acme").exits(0);
    repo.trust("pin .").exits(0);
    repo.assert_everywhere("0");
    repo.append(&format!("{inner}/SKILL.md"), "y")
        .trust("pin .")
        .exits(1)
        .says(&format!("changed {inner}/SKILL.md"));
    repo.git("checkout .");
    repo.trust("key revoke acme").exits(0).says(inner);
}

#[test]
fn a_key_reaches_skills_behind_a_linked_folder() {
    let repo = Repo::new();
    repo.write("vendor/pdf/SKILL.md", "x")
        .write("vendor/pdf/skill.oms.sig", "{}")
        .link(".claude/skills", "../vendor")
        .adopt();
    repo.trust("key generate ../acme").exits(0);
    repo.trust(&format!("key add acme ../acme.pub --paths {SKILL}")).exits(0).says("1 invalid");
    assert_eq!(repo.verdict(""), "1 signature-invalid");
}

#[test]
fn what_git_ignores_is_neither_signed_content_nor_a_signature() {
    let repo = Repo::new();
    repo.write(SKILL_FILE, "x")
        .write(&format!("{SKILL}/build/run.sh"), "x")
        .trust("key generate ../acme")
        .exits(0);
    repo.sign(SKILL, "acme").exits(0);
    let lock = repo.write(".gitignore", "build/\npdf.sig\n").adopt().lock();
    repo.trust("key add acme ../acme.pub").exits(0).says("1 invalid");
    assert!(repo.lock().ends_with(lock.split_once("[item").unwrap().1), "the pin stays");
    repo.sign(&format!("{SKILL} --detached"), "acme").exits(0).says("Git ignores pdf.sig");
    assert_eq!(repo.signature_of(SKILL), "invalid");
}

#[test]
fn a_detached_signature_stays_and_goes_with_its_item() {
    let (repo, rule) = (Repo::signed(), ".claude/rules/care.md");
    repo.trust("key add acme ../acme.pub --paths .claude").exits(0);
    repo.write(rule, "x").sign(rule, "acme").exits(0);
    repo.sign(&format!("{SKILL} --detached"), "acme").exits(0);
    repo.trust("pin .").exits(0);
    repo.commit().trust(&format!("unpin --forget {rule}")).exits(0);
    repo.trust(&format!("pin {rule}")).exits(0);
    assert_eq!(repo.git("status --porcelain"), "");
    assert_eq!(repo.write(rule, "y").verdict(""), "1 content-changed signed-content-differs");
    repo.trust(&format!("remove {SKILL}")).exits(0);
    assert!(!repo.has(&format!("{SKILL}.sig")));
}

#[test]
#[ignore = "needs git-lfs"]
fn a_pointer_stands_for_a_signed_file_only_under_its_attribute() {
    let repo = Repo::signed();
    repo.git("lfs install --local");
    repo.write(".gitattributes", "*.py filter=lfs\n").git("add --renormalize .");
    repo.trust("pin .").exits(0);
    repo.assert_everywhere("0");
    repo.git("rm -q .gitattributes");
    assert_eq!(repo.verdict("--staged"), "1 signed-content-differs");
}
