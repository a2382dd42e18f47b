use super::*;

fn only(github: &Server<GitHub>) -> Sources<'static> {
    github.state().token = Some(TOKEN.to_owned());
    Sources { github: with_token(github), ..Sources::default() }
}

#[test]
fn reviewed_advisories_and_malware_are_found_and_withdrawn_ones_are_not() {
    let records = [
        Record::new("GHSA-1").label("HIGH").affects("PyPI/My_Tool", "1.9..1.10"),
        Record::new("GHSA-2").malware().affects("npm/@s/bad", "0.."),
        Record::new("GHSA-3").label("HIGH").affects("npm/@s/bad", "0..").withdrawn(),
    ];
    let github = GitHub::start(&records, &Clock::new());
    let purls = "pypi/My_Tool@1.10rc1 pypi/My_Tool@1.10 npm/%40s/bad npm/%40s/bad@0.0.0-a";
    let found = ask(&only(&github), purls);
    assert_eq!(
        matched(&found),
        [
            "npm/%40s/bad GHSA-2 critical certain [>= 0] fix none",
            "npm/%40s/bad@0.0.0-a GHSA-2 critical certain [>= 0] fix none",
            "pypi/My_Tool@1.10rc1 GHSA-1 high certain [>= 1.9, < 1.10] fix 1.10",
        ]
    );
    assert!(found.matches().iter().all(|found| found.advisory.score.is_none()));
}

#[test]
fn pages_are_followed_and_long_lists_of_names_are_split() {
    let github = GitHub::start(&many("GHSA", 250, "npm/z"), &Clock::new());
    let others = Vec::from_iter((0..600).map(|number| format!("npm/%40scope/name-{number}")));
    let found = ask(&only(&github), &format!("{} npm/z@1.0.0", others.join(" ")));
    assert_eq!(matched(&found).len(), 250);
    assert!(github.requests().iter().all(|it| it.headers["authorization"].ends_with(TOKEN)));
}

#[test]
fn each_way_of_throttling_is_waited_out() {
    let clock = Clock::new();
    let github = GitHub::start(&many("GHSA", 1, "npm/a"), &clock);
    let sleeps = |seconds| {
        let (found, slept) = ask_with(&only(&github), "npm/a@1.0.0", &clock);
        assert_eq!((matched(&found).len(), slept), (1, seconds));
    };
    github.reply_next(Reply::new(403, "").header("retry-after", 12));
    sleeps(12);
    github.reply_next(Reply::new(429, ""));
    sleeps(60);
    let date = Timestamp::from_second(clock.now() + 9).unwrap().strftime("%a, %d %b %Y %T GMT");
    github.reply_next(Reply::new(429, "").header("retry-after", date));
    sleeps(9);
    github.state().remaining = 1;
    github.state().reset = clock.now() + 40;
    sleeps(40);
}

#[test]
fn a_wait_that_is_too_long_is_not_begun() {
    let clock = Clock::new();
    let github = GitHub::start(&[], &clock);
    github.state().remaining = 0;
    let anonymous = Sources { github: at(&github), ..Sources::default() };
    let (found, slept) = ask_with(&anonymous, "npm/a", &clock);
    assert_failed(&found, Source::GitHub, "3600 s of quiet; set GITHUB_TOKEN");
    assert_eq!((slept, github.requests().len()), (0, 1));

    github.reply_next(Reply::new(429, "").header("retry-after", u64::MAX));
    assert_failed(&ask(&anonymous, "npm/a"), Source::GitHub, "limiting requests");
}

#[test]
fn the_token_goes_to_no_other_origin() {
    let (github, other) = (GitHub::start(&[], &Clock::new()), Osv::start(&[]));
    for reply in [
        Reply::new(200, "[]").header("link", format!("<{}/advisories>; rel=\"next\"", other.url)),
        Reply::new(302, "").header("location", &other.url),
    ] {
        github.reply_next(reply);
        assert_failed(&ask(&only(&github), "npm/a"), Source::GitHub, "another server");
    }
    assert!(other.requests().is_empty());
}

#[test]
fn failures_are_errors_that_never_quote_the_token() {
    for (reply, words) in [
        (Reply::new(401, TOKEN).header("message", TOKEN), "check GITHUB_TOKEN"),
        (Reply::new(200, format!("{TOKEN:?}")), "not the expected JSON"),
        (Reply::new(200, r#"[{"ghsa_id": "a b"}]"#), "not an advisory id"),
        (Reply::new(200, "[]").header("link", "</advisories?a=1,2>; rel=\"next\""), "never end"),
    ] {
        let github = GitHub::start(&[], &Clock::new());
        github.reply_always(Some(reply));
        assert_failed(&ask(&only(&github), "npm/a"), Source::GitHub, words);
    }
    let github = GitHub::start(&[], &Clock::new());
    let endpoint = Endpoint { url: github.url.clone(), token: Some(format!("{TOKEN}\nx")) };
    let sources = Sources { github: Some(endpoint), ..Sources::default() };
    assert_failed(&ask(&sources, "npm/a"), Source::GitHub, "not one line");
}

#[test]
fn a_range_that_cannot_be_read_leaves_the_match_possible() {
    let github = GitHub::start(&[], &Clock::new());
    let listing = serde_json::json!([{"ghsa_id": "GHSA-1", "vulnerabilities": [
        {"package": null},
        {"package": {"ecosystem": "npm", "name": "a"}, "vulnerable_version_range": null},
    ]}]);
    github.reply_next(Reply::new(200, listing));
    assert_eq!(
        matched(&ask(&only(&github), "npm/a@1.0.0")),
        ["npm/a@1.0.0 GHSA-1 unknown possible [not stated] fix none"]
    );
}

fn refusal(status: u16, message: &str) -> Reply {
    Reply::new(status, serde_json::json!({ "message": message }))
}

#[test]
fn a_403_waits_only_if_it_is_a_rate_limit() {
    let clock = Clock::new();
    let github = GitHub::start(&[], &clock);
    let barred = refusal(403, "Resource not accessible by integration")
        .header("x-ratelimit-remaining", 4999)
        .header("x-ratelimit-reset", clock.now() + 30);
    for (reply, words) in [
        (barred, "403 Forbidden (Resource not accessible by integration); check GITHUB_TOKEN"),
        (Reply::new(403, "<h1>Blocked by the proxy</h1>"), "403 Forbidden; check"),
    ] {
        github.reply_next(reply);
        let (found, slept) = ask_with(&only(&github), "npm/a", &clock);
        assert_failed(&found, Source::GitHub, words);
        assert_eq!(slept, 0);
    }
    assert_eq!(github.requests().len(), 2);

    let secondary = refusal(403, "You have exceeded a secondary rate limit.");
    github.reply_next(secondary.clone());
    github.reply_next(secondary);
    let (found, slept) = ask_with(&only(&github), "npm/a", &clock);
    assert_eq!((matched(&found).len(), slept), (0, 60 + 120));
}

#[test]
fn a_refusal_s_message_is_kept_as_one_short_inert_line() {
    let github = GitHub::start(&[], &Clock::new());
    let split_token = TOKEN.replace('-', "\u{200b}-");
    for (message, words) in [
        ("Bad credentials".to_owned(), "401 Unauthorized (Bad credentials); check".to_owned()),
        ("a\u{1b}[2J\u{202e}b\n::error::c".to_owned(), "(a[2Jb);".to_owned()),
        (format!("{TOKEN} or {split_token}"), "([token] or [token]);".to_owned()),
        ("x".repeat(5000), format!("({}…);", "x".repeat(200))),
    ] {
        github.reply_next(refusal(401, &message));
        assert_failed(&ask(&only(&github), "npm/a"), Source::GitHub, &words);
    }
    github.reply_next(refusal(401, "Requires authentication"));
    let anonymous = Sources { github: at(&github), ..Sources::default() };
    assert_failed(&ask(&anonymous, "npm/a"), Source::GitHub, "authentication); set GITHUB_TOKEN");
}
