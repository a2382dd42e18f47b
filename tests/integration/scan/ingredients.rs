//! Packages, runtime locators and their integrity.

use super::{assert_claims, claim, column, scan_body, scan_files};

#[test]
fn commands_name_their_packages() {
    let item = scan_body(
        "```sh\nnpx -y @acme/tool@1.2.3 run other\npnpm add -D left-pad@^1 ./local\n\
         uvx --from 'Acme_Kit[all]==2.0' kit\npython3 -m pip install -r r.txt 'rich>=13'\n\
         cargo install just --version 1.2.3\ngo install acme.dev/x/cmd@v0.4.0\ngem install rake\n\
         docker run --rm -e A=b -v x:y ghcr.io/acme/db:latest serve\nnpm install <name>\n```",
    );
    let packages = &item["packages"];
    let expected = [
        "pkg:cargo/just@1.2.3",
        "pkg:docker/ghcr.io/acme/db",
        "pkg:gem/rake",
        "pkg:golang/acme.dev/x/cmd@v0.4.0",
        "pkg:npm/%40acme/tool@1.2.3",
        "pkg:npm/left-pad",
        "pkg:pypi/acme-kit@2.0",
        "pkg:pypi/rich",
    ];
    assert_eq!(column(packages, "purl"), expected);
    assert_eq!(
        column(packages, "range"),
        ["null", "latest", "null", "null", "null", "^1", "null", ">=13"]
    );
    assert_eq!(packages[4]["evidence"]["line"], 6);
}

#[test]
fn frontmatter_and_manifests_declare_packages() {
    let item = scan_files(&[
        (
            "SKILL.md",
            "---\nmetadata:\n  agent:\n    install:\n      - kind: node\n        package: acme-cli\n---\n",
        ),
        ("package.json", "{\n\"dependencies\": {\n\"zod\": \"3.23.8\"}}"),
        ("requirements.txt", "# pins\nhttpx==0.27.0 ; python_version > '3'\n"),
        ("lib/pyproject.toml", "[project]\ndependencies = [\"click~=8.1\"]\n"),
        ("run.py", "# /// script\n# dependencies = [\n#   \"tqdm\",\n# ]\n# ///\n"),
    ]);
    let expected = [
        "pkg:npm/acme-cli",
        "pkg:npm/zod@3.23.8",
        "pkg:pypi/click",
        "pkg:pypi/httpx@0.27.0",
        "pkg:pypi/tqdm",
    ];
    assert_eq!(column(&item["packages"], "purl"), expected);
    assert_eq!(claim(&item, "can_install_code"), "true SKILL.md:6");
}

#[test]
fn only_a_digest_keeps_a_runtime_from_being_mutable() {
    let digest = "ab".repeat(32);
    let download = "```sh\ncurl -o i.sh 'https://me:pw@acme.dev/install.sh?key=s3cret-value'\n";
    let checked = format!("{download}echo '{digest}  i.sh' | sha256sum -c\nsh i.sh\n```");
    assert_claims(
        "mutable_remote_runtime",
        &[
            ("Run `npx acme@1.2.3`.", "true SKILL.md:5"),
            (&format!("## Install\n\nRun `docker run acme/db@sha256:{digest}`."), "false"),
            (&format!("{download}sha256sum -c sums.txt\nsh i.sh\n```"), "true SKILL.md:6"),
            (&checked, "false"),
            ("Think.", "false"),
        ],
    );
    let locator = &scan_body(&checked)["runtime_locators"][0];
    assert_eq!(locator["url"], "https://acme.dev/install.sh");
    assert_eq!((&locator["integrity"], &locator["sha256"]), (&"pinned".into(), &digest.into()));
}
