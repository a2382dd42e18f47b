use super::*;

#[test]
fn records_that_share_ids_become_one_advisory_in_any_order() {
    let record = |id| Record::new(id).affects("npm/a", "0..2.0.0");
    let mut records = vec![
        record("OTHER-1").alias("CVE-2026-0001").cvss(SCORES_9_8, 9.8),
        record("OTHER-2").alias("OTHER-1").alias("GHSA-1"),
        record("OTHER-3"),
    ];
    let clock = Clock::new();
    let github = GitHub::start(&[record("GHSA-2").alias("CVE-2026-0001").label("LOW")], &clock);
    let run = |records: &[Record]| {
        let osv = Osv::start(records);
        ask(&Sources { osv: at(&osv), github: at(&github), ..Sources::default() }, "npm/a@1.0.0")
    };
    let found = run(&records);
    assert_eq!(
        matched(&found),
        [
            "npm/a@1.0.0 GHSA-2 critical certain [< 2.0.0] fix 2.0.0",
            "npm/a@1.0.0 OTHER-3 unknown certain [< 2.0.0] fix 2.0.0",
        ]
    );
    let merged = &found.matches()[0].advisory;
    assert_eq!(Vec::from_iter(&merged.aliases), ["CVE-2026-0001", "GHSA-1", "OTHER-1", "OTHER-2"]);
    for answer in found.answers.values() {
        assert_eq!(&answer.as_ref().unwrap().matches[0].advisory, merged);
    }
    records.reverse();
    assert_eq!(run(&records).matches(), found.matches());
}

#[test]
fn a_failed_source_takes_nothing_from_the_others_and_the_id_stays() {
    let osv = Osv::start(&[Record::new("MAL-2026-1").alias("GHSA-1").affects("npm/a", "0..")]);
    let malware = Record::new("GHSA-1").malware().affects("npm/a", "0..");
    let github = GitHub::start(&[malware], &Clock::new());
    let sources = Sources { osv: at(&osv), github: at(&github), ..Sources::default() };
    let survives = |failed| {
        let found = ask(&sources, "npm/a@1.0.0");
        assert_failed(&found, failed, "502");
        assert!(lines(&found).concat().starts_with("npm/a@1.0.0 GHSA-1 critical certain"));
        assert!(found.matches()[0].advisory.is_malware && found.unanswered.is_empty());
    };
    osv.reply_always(Some(Reply::new(502, "")));
    survives(Source::Osv);
    osv.reply_always(None);
    github.reply_always(Some(Reply::new(502, "")));
    survives(Source::GitHub);
}

#[test]
fn items_are_never_disclosed_to_a_service() {
    let clock = Clock::new();
    let (osv, github, nvd) = (Osv::start(&[]), GitHub::start(&[], &clock), Nvd::start(&[], &clock));
    let sources = Sources { osv: at(&osv), github: at(&github), nvd: at(&nvd), folder: None };
    let item = Subject::Item { id: ".claude/skills/pdf".to_owned(), version: None };
    let found = lookup(&sources, std::slice::from_ref(&item), &clock);
    assert_eq!(found.unanswered[&item], Unanswered::NotCovered);
    assert_eq!(osv.requests().len() + github.requests().len() + nvd.requests().len(), 0);
}

#[test]
fn a_mirror_may_lie_below_a_path_and_must_be_https_or_loopback() {
    let osv = Osv::start(&[]);
    let ask_at =
        |url| ask(&Sources { osv: Some(Endpoint::new(url)), ..Sources::default() }, "npm/a");
    ask_at(format!("{}/mirror/", osv.url));
    assert_eq!(osv.requests()[0].url.path(), "/mirror/v1/querybatch");
    assert_failed(&ask_at(osv.url.replace("http", "ftp")), Source::Osv, "not HTTPS");
}

#[test]
fn a_download_is_retried_after_a_dropped_connection_too() {
    let osv = Osv::start(&many("A", 1, "npm/a"));
    let download = || crate::remote::http::get(&format!("{}/v1/vulns/A-0000", osv.url), 1 << 20);
    osv.reply_next(Reply::dropped());
    osv.reply_next(Reply::cut_short());
    assert!(download().unwrap().unwrap().starts_with(b"{"));
    osv.reply_always(Some(Reply::dropped()));
    assert_eq!((download().unwrap_err().code(), osv.requests().len()), (Code::RemoteFailed, 6));
}
