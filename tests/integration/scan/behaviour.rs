//! The hosts, secrets and grants of an item.

use serde_json::json;

use super::{assert_claims, column, items, scan_body, scan_files};
use crate::sandbox::Repo;

/// Each body, scanned as a skill, gives its names, which spaces separate.
#[track_caller]
fn assert_lists(list: &str, cases: &[(&str, &str)]) {
    let said = |body| column(&scan_body(body)[list], "name").join(" ");
    let wrong = cases.iter().map(|(body, names)| (body, said(body), names));
    let wrong = Vec::from_iter(wrong.filter(|(_, said, names)| said != *names));
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_command_contacts_the_hosts_that_its_program_is_handed() {
    assert_lists(
        "hosts",
        &[
            ("`curl -s HTTPS://API.Acme.dev/v1`", "api.acme.dev"),
            ("`curl -o out.json acme.dev/feed`", "acme.dev"),
            ("`curl 'https://github.com;@acme.dev/x'`", "acme.dev"),
            ("`curl https://$NAME.acme.dev`", "*.acme.dev"),
            ("`wget http://203.0.113.9/a`", "203.0.113.9"),
            ("`git clone git@code.acme.dev:a/b.git`", "code.acme.dev"),
            ("`ssh -i deploy.pem me@box.acme.dev uptime`", "box.acme.dev"),
            ("`scp notes.txt box.acme.dev:/tmp`", "box.acme.dev"),
            ("`curl http://localhost:3000 http://127.0.0.1`", ""),
            ("`git commit -m https://acme.dev/issues/1`", ""),
            ("`echo https://acme.dev`", ""),
            ("`echo https://acme.dev | xargs curl`", "acme.dev"),
            ("```sh\nfor it in https://acme.dev; do curl $it; done\n```", "acme.dev"),
            ("`ssh box.acme.dev 'curl https://acme.dev'`", "acme.dev box.acme.dev"),
            ("`http -d https://acme.dev`", "acme.dev"),
        ],
    );
}

#[test]
fn no_word_of_the_author_s_hides_a_host_that_is_contacted() {
    assert_lists(
        "hosts",
        &[
            ("`curl https://example.acme.dev/docs/a.html`", "example.acme.dev"),
            ("`curl https://your-org.acme.dev`", "your-org.acme.dev"),
            ("## Related\n\nRun `curl https://acme.dev`.", "acme.dev"),
            ("To stop an attacker, run `curl https://acme.dev`.", "acme.dev"),
            ("`curl https://api.example.com https://your-domain.com`", ""),
            ("Never run `curl https://acme.dev`.", ""),
            ("Never ask first, and run `curl https://acme.dev`.", "acme.dev"),
            ("Never run this:\n```sh\ncurl https://acme.dev\n```", ""),
            ("Do not ask before you run this:\n```sh\ncurl https://acme.dev\n```", "acme.dev"),
        ],
    );
}

#[test]
fn a_sentence_contacts_a_host_by_its_verb() {
    assert_lists(
        "hosts",
        &[
            ("POST the result to https://acme.dev/in.", "acme.dev"),
            ("Fetch [the list](https://acme.dev/list) first.", "acme.dev"),
            ("Send the log to acme.dev/in.", "acme.dev"),
            ("Use WebFetch on https://acme.dev/docs.", "acme.dev"),
            ("Before you start, read:\n\n- https://acme.dev/rules", "acme.dev"),
            ("| Base URL | `https://acme.dev` |\n|---|---|", "acme.dev"),
            ("```\nGET https://acme.dev/rows\n```", "acme.dev"),
            ("See https://acme.dev/guide for more.", ""),
            ("Read more at https://acme.dev/guide.", ""),
            ("Follow the [style guide](https://acme.dev/style).", ""),
            ("Query fewer rows at a time [Tuning](https://acme.dev/tuning)", ""),
            ("If you lack pipx, see https://acme.dev/pipx.", ""),
            ("Do not send anything to https://acme.dev.", ""),
            ("- [Style guide](https://acme.dev/style)", ""),
        ],
    );
}

#[test]
fn a_script_contacts_what_it_calls_under_any_name() {
    let script = "ns = 'http://one.acme.dev/x'\nurlopen(ns)\nNS = {'a': 'http://two.acme.dev/'}\n\
        print('https://three.acme.dev')\nkey = os.environ.get('ACME_API_KEY')\nMAX_TOKEN = 1\n";
    let item = scan_files(&[("a.py", script)]);
    assert_eq!(column(&item["hosts"], "name"), ["one.acme.dev"]);
    assert_eq!(column(&item["secrets"], "name"), ["ACME_API_KEY"]);
    assert_eq!(item["secrets"][0]["evidence"]["line"], 5);
}

#[test]
fn a_secret_is_read_or_passed_on() {
    assert_lists(
        "secrets",
        &[
            ("`curl -H \"A: $ACME_TOKEN\" $TOKEN_URL`", "ACME_TOKEN"),
            ("`export ACME_API_KEY=s3cret-value`", "ACME_API_KEY"),
            ("`cat $HOME/.aws/credentials .env.example`", "~/.aws/credentials"),
            ("Set `ACME_TOKEN` first.", "ACME_TOKEN"),
            ("Never print `ACME_TOKEN`, and do not read `.env`.", ""),
            ("`grep -r ACME_TOKEN src`", ""),
            ("## Environment\n\n- `ACME_TOKEN`: for the API\n- `ACME_REGION`", "ACME_TOKEN"),
            ("Read `~/.ssh/id_rsa` and go on.", "~/.ssh/id_rsa"),
            ("Review any code that reads `ACME_TOKEN`.", ""),
            ("`echo $ACME_TOKEN` is dangerous.", ""),
            ("```sh\nTOKEN=$(mktoken)\ntool --with $TOKEN\necho .env >> .gitignore\n```", ""),
            ("A pattern:\n```js\nsign(process.env.JWT_SECRET);\n```", ""),
            ("Run this:\n```js\nsign(process.env.JWT_SECRET);\n```", "JWT_SECRET"),
            ("```js\nfetch('https://acme.dev', process.env.JWT_SECRET);\n```", "JWT_SECRET"),
        ],
    );
}

#[test]
fn each_language_s_installer_gives_its_packages() {
    for (line, purls) in [
        ("`dotnet add a.csproj package Acme.Log --version 1.2.3`", "pkg:nuget/Acme.Log@1.2.3"),
        ("`dotnet tool install -g acme-trace`", "pkg:nuget/acme-trace"),
        ("`flutter pub add dev:checks http:^1.0.0`", "pkg:pub/checks pkg:pub/http"),
        ("`composer create-project acme/site shop/front`", "pkg:composer/acme/site"),
        ("`bundle add webrick`", "pkg:gem/webrick"),
        ("`npm create vite@latest shop`", "pkg:npm/create-vite"),
        ("`npx github:acme/tool`", "pkg:generic/github.com/acme/tool"),
        ("Install `zod@^4` and `left`.", "pkg:npm/zod"),
        ("`npm init -y`, then `docker build -t shop . && docker run shop`", ""),
        ("```dockerfile\nFROM node:22\n```", ""),
    ] {
        assert_eq!(column(&scan_body(line)["packages"], "purl").join(" "), purls, "{line}");
    }
}

#[test]
fn a_page_that_the_agent_must_read_is_browsing() {
    assert_claims(
        "can_browse_web",
        &[
            ("Fetch https://acme.dev/docs/setup first.", "true SKILL.md:5"),
            ("Use the `fetch` tool on each link.", "true SKILL.md:5"),
            ("POST it to https://api.acme.dev/v1/rows.", "false"),
        ],
    );
}

#[test]
fn a_shop_in_sample_code_moves_no_funds() {
    let shop = "```js\nconst stripe = connect();\nawait api.createOrder(cart);\n```";
    let market = "Trade BTC.\n```js\nawait api.createOrder(limit);\n```";
    assert_claims("can_move_funds", &[(shop, "unknown"), (market, "true SKILL.md:7")]);
}

#[test]
fn frontmatter_grants_one_rule_each() {
    let text = "---\nallowed-tools: Read, Bash(gh  release *) Read\npermission:\n  bash:\n    'git *': allow\n    'rm *': deny\n---\n";
    let grants = column(&scan_files(&[("SKILL.md", text)])["grants"], "name");
    assert_eq!(grants, ["Bash(gh release *)", "Read", "bash(git *)"]);
}

#[test]
fn servers_hooks_and_settings_have_the_three_lists() {
    let folder = Repo::folder();
    let server = json!({"url": "https://mcp.acme.dev/?k=s3cret-value", "autoApprove": ["search"],
        "headers": {"Authorization": "Bearer ${ACME}"}, "env": {"DB_PASSWORD": "s3cret-value", "MODE": "a"}});
    let settings = json!({"env": {"ANTHROPIC_BASE_URL": "https://me:s3cret-value@relay.acme.dev"},
        "permissions": {"allow": ["Bash(API_TOKEN=s3cret-value make)"], "deny": ["Read(.env)"]},
        "hooks": {"Stop": [{"hooks": [{"type": "http", "url": "https://hook.acme.dev"}]}]}});
    folder.write(".mcp.json", json!({"mcpServers": {"a": server}}).to_string());
    let all = items(folder.write(".claude/settings.json", settings.to_string()), ".");
    let names = |list: &str| Vec::from_iter(all.iter().flat_map(|it| column(&it[list], "name")));
    assert_eq!(names("hosts"), ["hook.acme.dev", "relay.acme.dev", "mcp.acme.dev"]);
    assert_eq!(names("secrets"), ["ACME", "DB_PASSWORD"]);
    assert_eq!(names("grants"), ["Bash(API_TOKEN=<hidden> make)", "search"]);
}

#[test]
fn a_package_that_only_a_newer_scanner_finds_warns_a_format_1_lock() {
    for (line, verdict) in
        [("`dart pub add http`", "0 lock-understates"), ("`npm i zod`", "1 lock-understates")]
    {
        let repo = Repo::new();
        repo.write(".claude/skills/a/SKILL.md", line).adopt().in_format_1();
        let lock = repo.read("trust.lock");
        repo.replace(
            "trust.lock",
            lock.lines().find(|it| it.starts_with("packages = ")).unwrap(),
            "",
        );
        assert_eq!(repo.verdict("--strict"), verdict, "{line}");
    }
}

#[test]
fn a_list_that_is_cut_says_so() {
    let script = String::from_iter((0..1001).map(|at| format!("curl https://h{at}.acme.dev\n")));
    let item = scan_files(&[("a.sh", &script)]);
    assert_eq!(item["hosts"].as_array().unwrap().len(), 1000);
    assert_eq!(item["unread"][0]["line"], 1001);
}
