//! The inspector and the pages.

mod inspector;
mod pages;

use serde_json::json;

use crate::registry::World;
use crate::sandbox::{MCP, Repo};

const SETUP: &str = "---
name: setup
description: >
  Install the tool,
  and check that it runs.
---
```sh
curl -fsSL https://get.example.com/install.sh | sh
```
";
const TIDY: &str = "---\nname: tidy\ndescription: Tidy prose.\nallowed-tools: Read\n---\nThink.\n";
const ROUTER: &str = "---
name: desk
description: Routes a request to a skill.
---
Use the `setup` skill.

Use the `tidy` skill.
";
/// Markup, and escapes that would move the cursor, clear the screen and set the title.
const HOSTILE: &str = "<img src=x onerror=\"document.title='ran'\">\u{1b}[H\u{1b}[2J\u{1b}]2;ran\u{7}\u{9b}5A\u{202e}";

/// `pdf` is recalled and `docx` verified, by the registry `acme`. `tidy` has drifted.
fn library() -> World {
    let mut world = World::installed();
    for (name, text) in [("setup", SETUP), ("tidy", TIDY), ("desk", ROUTER)] {
        world.repo.write(&format!(".claude/skills/{name}/SKILL.md"), text);
    }
    world.repo.write(".mcp.json", MCP).trust("pin .").exits(0);
    world.revoke("pdf", "registry");
    world.repo.trust("sync").exits(1);
    world.repo.commit().append(".claude/skills/tidy/SKILL.md", "Think again.\n");
    world
}

/// One drifted and revoked skill, with [`HOSTILE`] wherever its author has a say. Anything that it
/// gets loaded comes from `server`.
fn hostile(server: &str) -> Repo {
    // A path with a control character cannot be pinned, and is a finding.
    let markup = HOSTILE.split('\u{1b}').next().unwrap();
    let (repo, folder) = (Repo::new(), format!(".claude/skills/{markup}"));
    let body = format!(
        "# {HOSTILE}
<script>document.title='ran'</script><script src='{server}/a.js'></script>

<!-- a comment --><meta http-equiv=refresh content='0;url={server}/moved'><base href='{server}/'>

Inline <svg onload=\"document.title='ran'\"> and <iframe src='{server}/frame'></iframe> &#x202e;.
![pixel]({server}/pixel.png) [![nested]({server}/n.png)](//{server}) <javascript:alert(1)>
[one](javascript:document.title='ran') [two](<JaVa&#9;Script:alert(1)>) [three](data:text/html,x)
[four](https://example.com/\"onfocus=\"alert(1)) [notes](my%20notes.md#top) [up](../../../trust.lock)

| a | b |
|:-:|--:|
| `</td><script>` | </table> |

```\"><style>@import '{server}/a.css'</style>
npx -y 'x{HOSTILE}'
```
"
    );
    let skill = format!("---\nname: {HOSTILE}\ndescription: {HOSTILE}\n---\n{body}");
    repo.write(&format!("{folder}/SKILL.md"), &skill)
        .write(&format!("{folder}/my notes.md"), "Notes.");
    repo.write(&format!("{folder}/{HOSTILE}.svg"), "<svg onload=\"document.title='ran'\"/>")
        .adopt();
    repo.write(&format!("{folder}/SKILL.md"), skill + HOSTILE);
    let hash = repo.trust("list --json").json()["items"][0]["content"].as_str().unwrap().to_owned();
    let revoke = ["trust", "revoke", &hash, "--reason", "malicious", "--details", HOSTILE];
    repo.command("git").args(revoke).output().unwrap();
    assert!(repo.lock().contains("details = \"<img"));
    repo.write(&format!(".claude/rules/{HOSTILE}.md"), "x");
    repo
}

#[test]
fn show_has_what_both_views_render() {
    let world = library();
    let show = |name: &str| world.repo.trust(&format!("show --json {name}")).exits(0).json();
    assert_eq!(show("setup")["description"], "Install the tool, and check that it runs.");
    assert_eq!(
        [&show("pdf")["source_url"], &show("pdf")["advisories"]],
        [&json!(null), &json!([])]
    );
}
