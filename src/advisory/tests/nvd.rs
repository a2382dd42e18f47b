use super::*;
use crate::model::advisory::{Score, Severity};

/// GitHub with `count` CVEs that have no score, and NVD with a score for each.
fn unscored(count: usize, clock: &Clock) -> (Server<GitHub>, Server<Nvd>) {
    let scored = many("CVE-2026", count, "npm/a").into_iter().map(|it| it.cvss(SCORES_9_8, 9.8));
    let scored = Vec::from_iter(scored);
    let listed = many("GHSA", count, "npm/a").into_iter().zip(&scored);
    let github = GitHub::start(&Vec::from_iter(listed.map(|(it, cve)| it.alias(&cve.id))), clock);
    github.state().remaining = 5000;
    (github, Nvd::start(&scored, clock))
}

fn count_critical(found: &Lookup) -> usize {
    found.matches().iter().filter(|it| it.advisory.severity == Severity::Critical).count()
}

#[test]
fn only_cves_without_a_score_are_asked_about() {
    let record = |id, cve| Record::new(id).alias(cve).affects("npm/a", "0..");
    let osv = Osv::start(&[
        record("GHSA-1", "CVE-2026-0001"),
        record("GHSA-2", "CVE-2026-0002").cvss(SCORES_9_8, 9.8),
        record("GHSA-3", "CVE-2026-0003"),
        record("GHSA-4", "CVE-2026-0004"),
        record("GHSA-5", "CVE-nonsense"),
    ]);
    let scored = |id| Record::new(id).cvss("CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:N/A:N", 7.5);
    let records = [scored("CVE-2026-0001"), scored("CVE-2026-0003").withdrawn()];
    let nvd = Nvd::start(&records, &Clock::new());
    let found = ask(&Sources { osv: at(&osv), nvd: at(&nvd), ..Sources::default() }, "npm/a@1.0.0");
    let rated = |it: &Match| (it.advisory.severity, it.advisory.score.map(Score::value));
    let unknown = (Severity::Unknown, None);
    assert_eq!(
        Vec::from_iter(found.matches().iter().map(rated)),
        [(Severity::High, Some(7.5)), (Severity::Critical, Some(9.8)), unknown, unknown, unknown]
    );
    let asked = Vec::from_iter(nvd.requests().iter().filter_map(|it| it.parameter("cveIds")));
    assert_eq!(asked, ["CVE-2026-0001,CVE-2026-0003,CVE-2026-0004"]);
    assert_eq!(found.failures().count(), 0);
}

#[test]
fn requests_keep_within_the_window_and_a_key_widens_it() {
    let clock = Clock::new();
    let (github, nvd) = unscored(1001, &clock);
    let mut sources = Sources { github: at(&github), nvd: at(&nvd), ..Sources::default() };
    let (found, slept) = ask_with(&sources, "npm/a@1.0.0", &clock);
    assert_eq!((count_critical(&found), slept, nvd.requests().len()), (1001, 62, 11));

    nvd.state().key = Some(TOKEN.to_owned());
    sources.nvd = with_token(&nvd);
    let (found, slept) = ask_with(&sources, "npm/a@1.0.0", &clock);
    assert_eq!((count_critical(&found), slept), (1001, 0));
    assert!(nvd.requests().iter().all(|it| !it.url.as_str().contains(TOKEN)));
}

#[test]
fn a_window_that_another_run_used_up_is_waited_out() {
    let clock = Clock::new();
    let (github, nvd) = unscored(500, &clock);
    let sources = Sources { github: at(&github), nvd: at(&nvd), ..Sources::default() };
    assert_eq!(ask_with(&sources, "npm/a@1.0.0", &clock).1, 0);
    let (found, slept) = ask_with(&sources, "npm/a@1.0.0", &clock);
    assert_eq!((count_critical(&found), slept), (500, 31));
}

#[test]
fn a_failure_keeps_the_matches_and_the_scores_so_far() {
    let clock = Clock::new();
    let (github, nvd) = unscored(3001, &clock);
    let mut sources = Sources { github: at(&github), nvd: at(&nvd), ..Sources::default() };
    let (found, _) = ask_with(&sources, "npm/a@1.0.0", &clock);
    assert_failed(&found, Source::Nvd, "set NVD_API_KEY");
    assert_eq!((lines(&found).len(), count_critical(&found)), (3001, 3000));

    sources.nvd = with_token(&nvd);
    assert_failed(
        &ask(&sources, "npm/a@1.0.0"),
        Source::Nvd,
        "(unknown apiKey); check NVD_API_KEY",
    );
    nvd.reply_next(Reply::new(200, r#"{"totalResults": 1, "vulnerabilities": []}"#));
    assert_failed(&ask(&sources, "npm/a@1.0.0"), Source::Nvd, "other records");
}

#[test]
fn a_mirror_that_refuses_or_ignores_lists_is_asked_for_each_id() {
    let clock = Clock::new();
    let (github, nvd) = unscored(2, &clock);
    let sources = Sources { github: at(&github), nvd: at(&nvd), ..Sources::default() };
    let scores_both = || {
        let (before, found) = (nvd.requests().len(), ask_with(&sources, "npm/a@1.0.0", &clock).0);
        assert_eq!((matched(&found).len(), count_critical(&found)), (2, 2));
        assert_eq!(
            Vec::from_iter(nvd.requests()[before..].iter().filter_map(|it| it.url.query())),
            ["cveIds=CVE-2026-0000,CVE-2026-0001", "cveId=CVE-2026-0000", "cveId=CVE-2026-0001"]
        );
    };
    let unasked = r#"{"totalResults": 1, "vulnerabilities": [{"cve": {"id": "CVE-1999-0001"}}]}"#;
    nvd.reply_next(Reply::new(200, unasked));
    scores_both();
    nvd.state().takes_lists = false;
    scores_both();

    nvd.reply_always(Some(Reply::new(200, unasked)));
    assert_failed(&ask(&sources, "npm/a@1.0.0"), Source::Nvd, "other records");
}
