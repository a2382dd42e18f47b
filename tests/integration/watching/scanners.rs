//! A lock whose records an older scanner made.

use super::{CALL, GAINED, OUR_FILE, OURS, watched};
use crate::sandbox::Repo;

const OLDER: &str = "scanner = \"1\"";
const OTHER_CALL: &str = "Run `curl https://other.acme.dev`.\n";

#[test]
fn what_it_overlooked_only_warns_and_a_new_gain_still_asks() {
    let repo = watched();
    repo.append(OUR_FILE, CALL)
        .write(&format!("{OURS}/run.sh"), "true\n")
        .set_policy(OLDER)
        .commit();
    repo.append(OUR_FILE, "Be brief.\n").assert_everywhere("0 lock-understates");
    assert_eq!(repo.verdict("--base HEAD~ --strict"), "0 lock-understates");

    let both = format!("{GAINED} lock-understates");
    repo.append(OUR_FILE, OTHER_CALL).git("add -A");
    ["", "--staged", "--base HEAD"]
        .iter()
        .for_each(|it| assert_eq!(repo.verdict(it), both, "{it}"));
    repo.trust("sync").exits(10);
    let lock = repo.lock();
    assert!(
        lock.contains("api.acme.dev") && !lock.contains("other.acme.dev") && !lock.contains(OLDER)
    );
    assert_eq!(repo.replace(OUR_FILE, OTHER_CALL, "").verdict("--strict"), "0");
}

#[test]
fn naming_another_scanner_hides_no_gain_from_a_review() {
    let repo = watched();
    repo.append(OUR_FILE, CALL).set_policy("scanner = \"999\"").commit();
    repo.trust("verify --base HEAD~")
        .exits(10)
        .says("behaviour-gained")
        .says("newer than this program");
}

#[test]
fn an_update_to_a_pin_fails_only_for_what_is_new_in_it() {
    let repo = Repo::new();
    repo.skill(OURS, CALL).trust("init").exits(0);
    let forget_hosts = || {
        let lock = repo.lock();
        repo.write(
            "trust.lock",
            String::from_iter(lock.split_inclusive('\n').filter(|it| !it.starts_with("hosts"))),
        );
    };
    forget_hosts();
    assert_eq!(repo.set_policy(OLDER).commit().verdict("--strict"), "0 lock-understates");
    for (line, status) in [("Be brief.\n", 0), (OTHER_CALL, 1)] {
        repo.append(OUR_FILE, line).trust("pin release").exits(0);
        forget_hosts();
        repo.trust("verify --base HEAD").exits(status).says("lock-understates");
    }
}
