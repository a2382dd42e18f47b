use jiff::{Span, Timestamp, tz::Offset};
use serde_json::{Value, json};

use super::{ADD, SIGNED};
use crate::private_sigstore::Server;
use crate::sandbox::{Repo, SKILL_FILE};

fn months_from_now(months: i32) -> String {
    Offset::UTC
        .to_datetime(Timestamp::now())
        .date()
        .checked_add(Span::new().months(months))
        .unwrap()
        .to_string()
}

#[test]
fn the_cap_follows_what_the_item_can_do() {
    for (more, months) in [
        ("", 24),
        ("Sign and send the swap transaction with your PRIVATE_KEY wallet.\n", 12),
        ("```sh\nnpm install -g formkit\n```\n", 6),
    ] {
        let repo = Repo::reviewed();
        repo.append(SKILL_FILE, more)
            .trust(&format!("{ADD} --expires {}", months_from_now(months + 1)))
            .exits(1)
            .says(&format!("cap of {months} months"));
        repo.trust(&format!("{ADD} --expires {}", months_from_now(months - 1))).exits(0);
    }
}

#[test]
fn an_expired_audit_is_stale_and_one_of_an_older_taxonomy_must_be_signed_again() {
    let repo = Repo::reviewed();
    repo.audit(&format!("--date {} --expires {}", months_from_now(-3), months_from_now(-1)), "ann");
    repo.trust("audit verify").exits(1).says("audit-stale");
    assert_eq!(repo.flags(), json!(["stale"]));

    let repo = Repo::audited();
    repo.take_edited("ann", |it| it["predicate"]["taxonomy_version"] = 0.into()).exits(0);
    assert_eq!(
        (repo.flags(), &repo.assurance()["audits_passed"]),
        (json!(["older-taxonomy"]), &json!(0))
    );
}

#[test]
fn a_lower_cap_shortens_an_audit_after_30_days_of_grace() {
    let repo = Repo::reviewed();
    repo.audit(&format!("--date {}", months_from_now(-9)), "ann").commit();
    repo.overlay("capabilities:\n  mutable_remote_runtime: true")
        .trust("sync")
        .exits(0)
        .says("shortened");
    assert_eq!(
        (repo.flags(), &repo.assurance()["audits_passed"]),
        (json!(["shortened"]), &json!(1))
    );
    let line = repo.lock().lines().find(|it| it.starts_with("shortened")).unwrap().to_owned();
    let lock = repo.commit().lock();
    for months in [-2, 2] {
        repo.write(
            "trust.lock",
            lock.replace(&line, &format!("shortened = \"{}T00:00:00Z\"", months_from_now(months))),
        );
        assert_eq!(repo.flags(), json!(["stale", "shortened"]));
        assert_eq!(repo.verdict("--base HEAD"), "10 needs-approval");
    }
}

#[test]
fn a_downgrade_keeps_earlier_audits_visible_and_ends_later_ones() {
    let repo = Repo::audited();
    repo.trust("audit reviewer add ann --tier tier_3").exits(0);
    let audit = repo.assurance()["audits"][0].take();
    assert_eq!(
        [&audit["tier"], &audit["counts_as"], &audit["flags"][0]],
        ["tier_1", "tier_3", "downgraded-after-signing"]
    );
    let soon = Timestamp::now() + jiff::SignedDuration::from_hours(1);
    let later = |it: &mut Value| it["predicate"]["reviewed_at"] = soon.to_string().into();
    repo.take_edited("ann", later).exits(1).says("no longer had tier_1");

    repo.commit().trust("audit reviewer add ann --tier unverified").exits(0);
    assert_eq!(repo.verdict("--base HEAD"), "0");
    assert_eq!([&repo.assurance()["audits_attempted"], &repo.assurance()["audits_passed"]], [1, 0]);
    repo.commit().trust("audit reviewer add ann --tier tier_1").exits(0);
    repo.trust("verify --base HEAD").exits(10);
}

#[test]
fn a_tier_expires_after_24_months_unless_it_is_confirmed() {
    let repo = Repo::audited();
    let line = repo.lock().lines().find(|it| it.starts_with("assigned")).unwrap().to_owned();
    repo.replace(
        "trust.lock",
        &line,
        &format!("assigned = \"{}T00:00:00Z\"", months_from_now(-25)),
    );
    assert_eq!(repo.flags(), json!(["tier-expired"]));
    repo.trust(&format!("{ADD} --exclude more")).exits(0);
    repo.trust("audit sign pdf --key ../ann").exits(1).says("had expired");
    repo.commit().trust("audit reviewer add ann --tier tier_3").exits(0);
    assert_eq!(repo.verdict("--base HEAD"), "10 needs-approval");
    repo.trust("audit reviewer add ann --tier tier_1").exits(0);
    assert_eq!(repo.assurance()["audits_passed"], 1);
}

#[test]
fn a_report_that_changes_here_or_at_its_address_has_drifted() {
    let (repo, server) = (Repo::reviewed(), Server::start());
    server.serve("/report", "Fine.".to_owned());
    repo.write("../report", "Fine.")
        .audit(&format!("--report ../report --report-url {}/report", server.url), "ann");
    repo.trust("audit verify --fresh").exits(0);
    server.serve("/report", "Not fine.".to_owned());
    repo.trust("audit verify").exits(0);
    repo.trust("audit verify --fresh").exits(1).says("report-drift").says("no clean record");
    repo.sh("for it in .trust/*.report; do echo x >>$it; done").exits(0);
    assert_eq!(repo.flags(), json!(["report-drift"]));
    repo.trust(&format!("audit add --signed {SIGNED} --report ../report")).exits(0);
    repo.trust("audit verify").exits(0);
}
