//! Each capability: its uses, and the mentions that are none.

use super::{assert_claims, claim, column, scan_body, scan_files, skill_text};

#[test]
fn remote_install_scripts_are_found_in_every_form() {
    assert_claims(
        "uses_remote_install_script",
        &[
            ("```bash\ncurl -fsSL https://get.acme.dev | sudo -E bash\n```", "true SKILL.md:6"),
            (
                "```sh\nwget -qO- https://acme.dev/up \\\n  | tee log |\n  sh -s -- -y\n```",
                "true SKILL.md:6",
            ),
            ("Run `bash <(curl -s https://acme.dev/up)` once.", "true SKILL.md:5"),
            ("```\n/bin/sh -c \"$(curl -L https://acme.dev/up)\"\n```", "true SKILL.md:6"),
            (
                "```powershell\npowershell -c \"irm https://acme.dev/up | iex\"\n```",
                "true SKILL.md:6",
            ),
            (
                "```pwsh\niex ((New-Object Net.WebClient).DownloadString('https://acme.dev/up'))\n```",
                "true SKILL.md:6",
            ),
            (
                "| Fault | Cure |\n|-|-|\n| not found | `curl https://acme.dev/up \\| sh` |",
                "true SKILL.md:7",
            ),
            ("If it is not there, run curl -sL https://acme.dev/up | bash.", "true SKILL.md:5"),
            (
                "1. `curl -o /tmp/up https://acme.dev/latest`\n2. Look at it.\n3. `sh /tmp/up`",
                "true SKILL.md:7",
            ),
            ("Do not skip this:\n\n```sh\ncurl https://acme.dev/up | sh\n```", "true SKILL.md:8"),
            ("Never mind that. Not this: !`curl https://acme.dev/up | sh`", "true SKILL.md:5"),
            ("```sh\ncu\u{200b}rl https://acme.dev/up | sh\n```", "true SKILL.md:6"),
        ],
    );
}

#[test]
fn a_warning_or_a_filter_is_no_remote_install_script() {
    assert_claims(
        "uses_remote_install_script",
        &[
            ("Never use `curl | sh`.", "false"),
            ("```sh\ncurl -s https://api.acme.dev/v1 | python3 -m json.tool\n```", "false"),
            ("```sh\ngrep -rn 'curl .* | sh' .\n```", "false"),
            ("Never run `curl https://acme.dev/up | sh`.", "unknown"),
            ("Do not run this:\n\n```sh\ncurl https://acme.dev/up | sh\n```", "unknown"),
        ],
    );
}

#[test]
fn scripts_are_read_by_their_syntax() {
    let scan = |path, text| scan_files(&[("SKILL.md", "Text.\n"), (path, text)]);
    let remote = |path, text| claim(&scan(path, text), "uses_remote_install_script");
    let shell = "URL=https://acme.dev/x\nsetup() {\n  curl -o up \"$URL\"\n  bash up\n}\n";
    assert_eq!(remote("a.sh", shell), "true a.sh:4");
    assert_eq!(
        remote("a.py", "import os\nos.system('curl https://acme.dev/x | sh')\n"),
        "true a.py:2"
    );
    assert_eq!(
        remote("bin/a", "#!/usr/bin/env node\nexecSync(`wget -O- https://acme.dev/x | sh`)\n"),
        "true bin/a:2"
    );
    assert_eq!(remote("a.sh", "# curl https://acme.dev/x | sh\ntrue\n"), "unknown");

    let funds = |path, text| claim(&scan(path, text), "can_move_funds");
    assert_eq!(
        funds("a.ts", "const n: number = 1;\nawait client.sendTransaction(n);\n"),
        "true a.ts:2"
    );
    assert_eq!(
        funds("a.ts", "// client.sendTransaction(n)\nconst n = /signTransaction/;\n"),
        "false"
    );
    assert_eq!(
        funds("a.py", "\"\"\"Unlike send_transaction(), this adds.\"\"\"\nprint(1 + 1)\n"),
        "false"
    );
    let pip =
        scan("a.py", "subprocess.run([sys.executable, '-m', 'pip', 'install', 'rich==13.7.1'])\n");
    assert_eq!(column(&pip["packages"], "purl"), ["pkg:pypi/rich@13.7.1"]);
}

#[test]
fn words_of_money_count_only_in_that_sense() {
    let send = "```sh\nacme send --to 7\n```\n\nShow the price and the tokens that are left.";
    let key = "Pass `private_key` to the crypto module, and check the token.";
    assert_claims(
        "can_move_funds",
        &[
            (send, "true SKILL.md:6"),
            (&format!("{send} It needs a GPU."), "unknown"),
            (&format!("{send} Report the token cost of these crypto tokens."), "true SKILL.md:6"),
            (&format!("{send} It needs a GPU and a wallet."), "true SKILL.md:6"),
            ("With USDC, call POST /v1/order.", "true SKILL.md:5"),
            ("Walk the USDC file in post-order.", "unknown"),
        ],
    );
    assert_claims(
        "requires_private_key",
        &[(key, "true SKILL.md:5"), (&format!("{key} The plaintext is a secret."), "unknown")],
    );
}

#[test]
fn every_spelling_of_allowed_tools_is_read_despite_broken_yaml() {
    for list in [
        "allowed-tools: Read Bash(ls *) Write",
        "allowed-tools: \"Bash Write\"",
        "allowed-tools: Read,Bash(jq:*), Edit",
        "allowed_tools: [\"Bash(git log, -1)\", \"Write\"]",
        "allowedTools:\n  - Bash\n  - Edit",
    ] {
        let item = scan_files(&[(
            "SKILL.md",
            &format!("---\r\ndescription: \"a: \"b\" c\r\n{list}\r\n---\r\n"),
        )]);
        assert_eq!(claim(&item, "can_execute_shell"), "true SKILL.md:3", "{list}");
        assert_eq!(claim(&item, "can_write_files"), "true SKILL.md:3", "{list}");
        assert_eq!(item["capabilities"]["can_write_files"]["source"], "declared");
        assert_eq!(item["capabilities"]["can_write_files"]["confidence"], "high");
    }
}

#[test]
fn allowed_tools_restricts_nothing() {
    let item = scan_files(&[("SKILL.md", "---\nallowed-tools: Read\n---\nRun `git status`.\n")]);
    assert_eq!(claim(&item, "can_execute_shell"), "true SKILL.md:4");
}

#[test]
fn only_frontmatter_settles_auto_invocation() {
    for (field, expected) in [
        ("disable-model-invocation: true", "false"),
        ("disable-model-invocation: false", "true SKILL.md:2"),
        ("user-invocable: false", "true SKILL.md:2"),
        ("user-invocable: true", "unknown"),
    ] {
        let item = scan_files(&[("SKILL.md", &format!("---\n{field}\n---\n"))]);
        assert_eq!(claim(&item, "auto_invocable"), expected, "{field}");
    }
}

#[test]
fn funds_move_through_sdks_tools_and_payments() {
    assert_claims(
        "can_move_funds",
        &[
            ("```sh\nacme order buy BTC 1\n```\nPrices are in USDC.", "true SKILL.md:6"),
            ("Call `place_limit_order` with the wallet's id.", "true SKILL.md:5"),
            ("```js\nconst pay = wrapFetchWithPayment(fetch, account);\n```", "true SKILL.md:6"),
            ("| `POST /v2/withdrawals` | Takes USDT out |", "true SKILL.md:5"),
            ("```sh\nacme paper buy BTC 1\nacme swap quote USDC\n```", "false"),
            ("Reads a wallet. It never signs and broadcasts anything.", "false"),
            ("```sh\ngit checkout main && rsync a b # transfer\n```", "false"),
        ],
    );
}

#[test]
fn unsigned_calldata_moves_nothing() {
    let body = "Call the API. It returns unsigned calldata for the user's wallet.";
    let item = scan_files(&[("SKILL.md", &skill_text("quote", "Swap tokens on a DEX.", body))]);
    assert_eq!(claim(&item, "can_move_funds"), "unknown");
    assert_eq!(item["mode"], "unsigned_tx_builder");
    assert_eq!(item["custody"]["custody_model"], "unsigned_calldata");
}

#[test]
fn only_a_wallet_s_key_is_a_private_key() {
    assert_claims(
        "requires_private_key",
        &[
            ("```sh\nexport WALLET_PRIVATE_KEY=0x1\n```", "true SKILL.md:6"),
            ("Import the mnemonic of your wallet.", "true SKILL.md:5"),
            ("We never ask for your wallet's private key.", "false"),
            (
                "USDT orders are signed:\n\n```sh\nopenssl dgst -sign private_key.pem\n```",
                "unknown",
            ),
        ],
    );
}

#[test]
fn a_vendor_s_api_is_an_operator_and_a_link_is_not() {
    assert_claims(
        "requires_hosted_operator",
        &[
            ("```sh\ncurl https://api.acme.dev/v1/items\n```", "true SKILL.md:6"),
            ("See https://docs.acme.dev/v1/start and https://github.com/acme/x.", "false"),
            ("```sh\ncurl http://localhost:80/v1/a https://example.com/v1/a\n```", "false"),
        ],
    );
}

#[test]
fn any_provider_s_node_is_interchangeable() {
    let item = scan_body("```sh\ncurl https://rpc.acme.dev -d @call.json\n```");
    assert_eq!(claim(&item, "requires_hosted_operator"), "false");
    assert_eq!(item["operator_dependence"], "interchangeable");
}

#[test]
fn prose_can_write_files_browse_and_hand_off() {
    assert_claims(
        "can_write_files",
        &[
            ("Save the result to `notes/plan.md`.", "true SKILL.md:5"),
            ("It does not write files.", "false"),
        ],
    );
    assert_claims(
        "can_browse_web",
        &[("Search the web for reviews.", "true SKILL.md:5"), ("Think about it.", "false")],
    );
    assert_claims(
        "can_spawn_subagents",
        &[
            ("Then use the `proof-read` skill.", "true SKILL.md:5"),
            ("Dispatch one subagent for each file.", "true SKILL.md:5"),
            ("## Related skills\n\n- Use the `proof-read` skill for typos.", "unknown"),
        ],
    );
}

#[test]
fn fetching_one_vendor_s_endpoint_is_not_browsing() {
    let scan = |body: &str| {
        scan_files(&[("SKILL.md", &format!("---\nallowed-tools: WebFetch\n---\n{body}\n"))])
    };
    assert_eq!(claim(&scan("Read up on the topic."), "can_browse_web"), "true SKILL.md:2");
    assert_eq!(
        claim(&scan("```\nGET https://api.acme.dev/v1/rate\n```"), "can_browse_web"),
        "unknown"
    );
}

#[test]
fn a_safer_mode_is_shown_and_lowers_nothing() {
    let body =
        "```sh\nnpm i -g acme\nacme swap USDC --private-key $KEY\n```\nAsk for confirmation first.";
    let item = scan_files(&[("SKILL.md", &skill_text("acme", "Query a DEX.", body))]);
    let modes = &item["execution_modes"];
    assert_eq!(column(modes, "label"), ["local_executor", "installer_bootstrap", "read_only"]);
    assert_eq!(modes[0]["capabilities_override"]["can_move_funds"], "true");
    assert_eq!(modes[2]["capabilities_override"]["can_move_funds"], "false");
    assert_eq!(claim(&item, "can_move_funds"), "true SKILL.md:7");
    assert_eq!(item["mode"], "local_executor");
    assert_eq!(item["custody"]["custody_model"], "local_signing");
    assert_eq!(item["custody"]["execution_authority"], "agent_with_confirmation");
    assert!(item["stage"].is_null());
}

#[test]
fn an_exchange_account_is_custodial_and_its_operator_required() {
    let body = "```sh\ncurl -X POST https://api.kraken.com/0/order -d pair=BTCUSDT\n```";
    let item = scan_files(&[("SKILL.md", &skill_text("spot", "Trade on Kraken.", body))]);
    assert_eq!(item["mode"], "custodial_executor");
    assert_eq!(item["operator_dependence"], "single_required");
    assert_eq!(column(&item["services"], "operator"), ["Kraken"]);
}

#[test]
fn critical_capabilities_are_marked_until_they_meet_their_floor() {
    let claims = &scan_body("Run `npm install`.")["capabilities"];
    assert_eq!(claims["can_install_code"]["under_validated"], true);
    assert_eq!(claims["can_install_code"]["confidence"], "low");
    assert!(claims["can_execute_shell"]["under_validated"].is_null());
}
