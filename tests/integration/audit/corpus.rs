use crate::sandbox::{MCP, Repo, SKILL_FILE};

#[test]
fn the_corpus_check_finds_an_omitted_a_changed_and_a_missing_item() {
    let repo = Repo::reviewed();
    repo.write(".mcp.json", MCP).link(".agents/skills/pdf", "../../.claude/skills/pdf");
    repo.trust("audit corpus ../corpus.json --key ../ann").exits(0).says("3 items");
    let check = || repo.trust("audit corpus ../corpus.json --check");
    check().exits(0).says("as ann attests");
    repo.chmod(SKILL_FILE, 0o755);
    check().exits(1).says("pdf is not as");
    repo.write(".claude/skills/risky/SKILL.md", "x").append(SKILL_FILE, "x").delete(".mcp.json");
    check()
        .exits(1)
        .says("risky is omitted")
        .says("pdf is not as")
        .says("db is in the attestation, and not here");

    repo.trust("audit reviewer add ann --tier unverified").exits(0);
    check().exits(1).says("stage 3");
}
