//! The JSON and exit status of each command, against the transcripts in `reports/`.
//!
//! A transcript runs from top to bottom in one copy of the project. Its lines are:
//!
//! | Line | Meaning |
//! |---|---|
//! | `# TEXT` | A comment |
//! | `% COMMAND` | Prepares the next step, and must succeed |
//! | `$ COMMAND` | A step. Its exit status and output follow, up to an empty line. |
//! | `$ COMMAND # varies: KEY…` | The same, where these keys differ from run to run |

use serde_json::{Value, json};

use super::compare::{breaks, mask};
use super::layout::compact;
use super::project::Project;
use super::{fixture, recorder};

/// Sentences for people, which a release may reword.
const PROSE: &str = "message title detail text why notes missing withheld instructions \
    failure.reason advisories.override what execution_modes.description trust lock_diff \
    reasoning predicate";
/// The versions of the program and its scanner.
const VERSIONS: &str = "driver.version tools.components.version extractor_version hostlist_version";

/// An output as JSON. GitHub's annotations become a list, and any other text its lines.
fn parse(stdout: &str) -> Value {
    let annotation = |line: &str| {
        let (head, message) = line.strip_prefix("::")?.split_once("::")?;
        let (severity, properties) = head.split_once(' ')?;
        let (place, code) = properties.split_once(",title=git trust%3A ")?;
        Some(json!({"severity": severity, "place": place, "code": code, "message": message}))
    };
    serde_json::from_str(stdout).unwrap_or_else(|_| {
        match stdout.lines().map(annotation).collect::<Option<Vec<_>>>() {
            Some(all) if !all.is_empty() => json!({"annotations": all}),
            _ => json!({"lines": Vec::from_iter(stdout.lines())}),
        }
    })
}

fn replay(name: &str) {
    let (project, path) = (Project::open(), fixture(&format!("reports/{name}.txt")));
    let home = project.repo.top.parent().unwrap().to_str().unwrap();
    let transcript = std::fs::read_to_string(&path).unwrap();
    let (mut lines, mut rewritten, mut failures) = (transcript.lines(), String::new(), Vec::new());
    while let Some(line) = lines.next() {
        rewritten += &format!("{line}\n");
        if let Some(command) = line.strip_prefix("% ") {
            project.sh(&format!("set -e; {command}")).exits(0);
        }
        let Some(command) = line.strip_prefix("$ ") else { continue };
        let recorded = Vec::from_iter(lines.by_ref().take_while(|line| !line.is_empty()));
        let ran = project.sh(command);
        let (status, mut output) =
            (format!("exit {}", ran.status), parse(&ran.stdout.replace(home, "~")));
        if recorder().is_some() {
            let varying = command.split_once("# varies:").unwrap_or_default().1;
            let keys = [PROSE, VERSIONS, varying].into_iter().flat_map(str::split_whitespace);
            mask(&mut output, &Vec::from_iter(keys));
            rewritten += &format!("{status}\n{}\n\n", compact(&output));
            continue;
        }
        let mut found = breaks(&serde_json::from_str(&recorded[1..].concat()).unwrap(), &output);
        found.extend((recorded[0] != status).then(|| format!("{} is now {status}", recorded[0])));
        if !found.is_empty() {
            failures.push(format!("{line}\n  {}\n{}", found.join("\n  "), ran.stderr));
        }
    }
    if recorder().is_some() {
        std::fs::write(&path, format!("{}\n", rewritten.trim_end())).unwrap();
    }
    assert!(failures.is_empty(), "{name}.txt no longer holds:\n{}", failures.join("\n"));
}

macro_rules! transcripts {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            replay(stringify!($name));
        }
    )*};
}

transcripts!(anchors audits exchange pins plumbing registries reviews scans signing verdicts views);
