use serde_json::json;

use super::*;

fn only(osv: &Server<Osv>) -> Sources<'static> {
    Sources { osv: at(osv), ..Sources::default() }
}

#[test]
fn an_exact_version_is_matched_with_its_range_and_fix() {
    let record = Record::new("GHSA-1").alias("CVE-2026-1111").cvss(SCORES_9_8, 9.8);
    let record = record.affects("npm/@s/a", "0..1.4.0").affects("npm/@s/a", "2.0.0..2.10.0");
    let osv = Osv::start(&[record]);
    let found = ask(&only(&osv), "npm/%40s/a@1.4.0 npm/%40s/a@2.9.0 npm/%40s/a@1.0.0");
    assert_eq!(
        matched(&found),
        [
            "npm/%40s/a@1.0.0 GHSA-1 critical certain [< 1.4.0] fix 1.4.0",
            "npm/%40s/a@2.9.0 GHSA-1 critical certain [>= 2.0.0, < 2.10.0] fix 2.10.0",
        ]
    );
    assert_eq!(
        json!(found.matches()[0].advisory),
        json!({
            "id": "GHSA-1", "aliases": ["CVE-2026-1111"], "severity": "critical", "score": 9.8,
            "is_malware": false, "summary": "Summary of GHSA-1",
            "url": "https://osv.dev/vulnerability/GHSA-1",
            "published": "2026-01-02T03:04:05Z", "modified": "2026-02-03T04:05:06Z",
        })
    );
    assert!(found.unanswered.is_empty());
    assert_eq!(osv.requests().len(), 2, "one batch, and the record once");
}

#[test]
fn a_floating_version_is_possibly_affected() {
    let osv = Osv::start(&[
        Record::new("GHSA-1").label("MODERATE").affects("PyPI/my-tool", "1.0..1.2"),
        Record::new("MAL-2026-1").affects("npm/bad", "0.."),
    ]);
    let found = ask(&only(&osv), "pypi/My_Tool npm/bad@latest npm/quiet@1");
    assert_eq!(
        matched(&found),
        [
            "npm/bad@latest MAL-2026-1 critical certain [*] fix none",
            "pypi/My_Tool GHSA-1 medium possible [>= 1.0, < 1.2] fix 1.2",
        ]
    );
}

#[test]
fn every_page_is_read_even_after_an_empty_one() {
    let osv = Osv::start(&[many("A", 7, "npm/a"), many("B", 2, "npm/b")].concat());
    osv.state().page_size = 3;
    osv.state().reply_size = 3;
    assert_eq!(matched(&ask(&only(&osv), "npm/a@1.0.0 npm/b@1.0.0 npm/c@1.0.0")).len(), 9);
    let asked =
        osv.requests().into_iter().filter_map(|it| Some(it.json["queries"].as_array()?.len()));
    assert_eq!(Vec::from_iter(asked), [3, 2, 2], "finished queries are not sent again");
}

#[test]
fn more_packages_than_one_batch_holds_are_all_asked_about() {
    let osv = Osv::start(&[many("A", 1, "npm/p0"), many("B", 1, "npm/p999")].concat());
    let purls = Vec::from_iter((0..1500).map(|number| format!("npm/p{number}@1.0.0")));
    let found = ask(&only(&osv), &purls.join(" "));
    assert_eq!((matched(&found).len(), found.unanswered.len()), (2, 0));
}

#[test]
fn what_osv_cannot_answer_is_named_and_spoils_nothing() {
    let osv = Osv::start(&many("A", 1, "npm/a"));
    osv.state().ecosystems.retain(|name| *name != "Pub");
    let found = ask(&only(&osv), "npm/a@1.0.0 pub/b@1.0.0 docker/private@1 npm/ gem/c@1");
    assert_eq!(matched(&found).len(), 1);
    assert_eq!(
        Vec::from_iter(found.unanswered),
        [
            (package("docker/private@1"), Unanswered::NotCovered),
            (package("npm/"), Unanswered::Malformed),
            (package("pub/b@1.0.0"), Unanswered::NotCovered),
        ]
    );
    assert!(!format!("{:?}", osv.requests()).contains("private"));
}

#[test]
fn a_record_withdrawn_after_the_query_is_dropped() {
    let osv = Osv::start(&[Record::new("A-1").affects("npm/a", "0..").withdrawn()]);
    osv.reply_next(Reply::new(200, json!({"results": [{"vulns": [{"id": "A-1"}]}]})));
    assert!(matched(&ask(&only(&osv), "npm/a@1.0.0")).is_empty());
}

#[test]
fn a_passing_fault_is_retried_and_a_lasting_one_is_an_error() {
    let osv = Osv::start(&many("A", 1, "npm/a"));
    osv.reply_next(Reply::new(503, ""));
    osv.reply_next(Reply::new(429, "").header("retry-after", 7));
    let (found, slept) = ask_with(&only(&osv), "npm/a@1.0.0", &Clock::new());
    assert_eq!((matched(&found).len(), slept), (1, 1 + 7));

    osv.reply_always(Some(Reply::new(503, "")));
    let (found, slept) = ask_with(&only(&osv), "npm/a@1.0.0", &Clock::new());
    assert_failed(&found, Source::Osv, "503");
    assert_eq!(slept, 1 + 2 + 4);
    assert_eq!(found.unanswered[&package("npm/a@1.0.0")], Unanswered::SourceFailed);
}

#[test]
fn nonsense_is_an_error() {
    let result = |result| Reply::new(200, json!({"results": [result]}));
    for (reply, words) in [
        (Reply::new(200, "<html>Sign in</html>"), "not the expected JSON"),
        (Reply::new(200, "{}"), "not the expected JSON"),
        (Reply::new(200, r#"{"results": []}"#), "fewer results"),
        (Reply::new(200, " ".repeat((32 << 20) + 1)), "larger than"),
        (Reply::new(400, ""), "400"),
        (Reply::new(404, ""), "GIT_TRUST_OSV_URL"),
        (result(json!({"vulns": [{"id": "../x"}]})), "not an advisory id"),
        (result(json!({"next_page_token": "again"})), "never end"),
        (result(json!({"error": "overloaded"})), "is an error"),
    ] {
        let osv = Osv::start(&[]);
        osv.reply_always(Some(reply));
        assert_failed(&ask(&only(&osv), "npm/a@1.0.0"), Source::Osv, words);
    }
}

#[test]
fn a_listed_record_that_is_missing_or_another_is_an_error() {
    let osv = Osv::start(&[]);
    let listed = Reply::new(200, json!({"results": [{"vulns": [{"id": "A-1"}]}]}));
    osv.reply_next(listed.clone());
    assert_failed(&ask(&only(&osv), "npm/a@1.0.0"), Source::Osv, "404");
    osv.reply_next(listed);
    osv.reply_next(Reply::new(200, Record::new("B-1").to_osv()));
    assert_failed(&ask(&only(&osv), "npm/a@1.0.0"), Source::Osv, "another record");
}

#[test]
fn a_missing_record_keeps_its_id_and_takes_nothing_from_the_others() {
    let osv = Osv::start(&[Record::new("A-1").label("CRITICAL").affects("npm/a", "0..")]);
    let hits =
        |ids: &[&str]| json!({"vulns": Vec::from_iter(ids.iter().map(|id| json!({"id": id})))});
    let results = [hits(&["A-1"]), hits(&["B-1", "MAL-2026-1"])];
    osv.reply_next(Reply::new(200, json!({ "results": results })));
    let found = ask(&only(&osv), "npm/a@1.0.0 npm/b@1.0.0");
    assert_eq!(
        lines(&found),
        [
            "npm/a@1.0.0 A-1 critical certain [*] fix none",
            "npm/b@1.0.0 B-1 unknown possible [not stated] fix none",
            "npm/b@1.0.0 MAL-2026-1 critical certain [not stated] fix none",
        ]
    );
    assert_failed(&found, Source::Osv, "lists B-1");
    assert_eq!(
        Vec::from_iter(found.unanswered),
        [(package("npm/b@1.0.0"), Unanswered::SourceFailed)]
    );
}

#[test]
fn a_dropped_connection_is_retried_three_times() {
    let osv = Osv::start(&many("A", 1, "npm/a"));
    osv.reply_next(Reply::dropped());
    osv.reply_next(Reply::cut_short());
    let (found, slept) = ask_with(&only(&osv), "npm/a@1.0.0", &Clock::new());
    assert_eq!((matched(&found).len(), slept), (1, 1 + 2));

    osv.reply_always(Some(Reply::dropped()));
    let (found, slept) = ask_with(&only(&osv), "npm/a@1.0.0", &Clock::new());
    assert_failed(&found, Source::Osv, "cannot fetch");
    assert_eq!(slept, 1 + 2 + 4);
}

#[test]
fn a_fault_that_another_try_cannot_mend_is_not_retried() {
    let osv = Osv::start(&[]);
    for (reply, words) in [
        (Reply::new(302, "").header("location", "/v1/querybatch"), "redirects too often"),
        (Reply::new(200, "").header("content-type", "text/html"), "not the expected JSON"),
        (Reply::new(403, json!({"message": "barred"})), "(barred)"),
    ] {
        osv.reply_always(Some(reply));
        let (found, slept) = ask_with(&only(&osv), "npm/a@1.0.0", &Clock::new());
        assert_failed(&found, Source::Osv, words);
        assert_eq!(slept, 0);
    }
}
