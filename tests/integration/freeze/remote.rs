//! The tools of a server at a URL.

use serde_json::{Value, json};

use super::tool;
use crate::advisory_services::{Behaviour, Reply, Request};
use crate::sandbox::{Repo, SECRET};

struct Remote {
    is_modern: bool,
    description: &'static str,
}

impl Behaviour for Remote {
    fn answer(&mut self, request: &Request) -> Reply {
        let header = |name: &str| request.headers.get(name).map(String::as_str);
        let reply = |id: &Value, result| json!({"jsonrpc": "2.0", "id": id, "result": result});
        let (id, method) = (&request.json["id"], request.json["method"].as_str());
        let tools = json!({"tools": [tool("add", self.description)]});
        match (method, request.url.path()) {
            (None, "/sse") => {
                // A real server sends each reply once it has the request.
                let replies = [
                    json!({"id": 1, "error": {"code": -32601}}),
                    reply(&json!(2), json!({})),
                    reply(&json!(3), tools),
                ];
                let events = String::from_iter(replies.map(|it| format!("data: {it}\r\n\r\n")));
                Reply::new(200, format!("event: endpoint\ndata: /post\n\n{events}"))
            }
            (_, "/post") => Reply::new(202, ""),
            _ if self.is_modern && header("mcp-method") != method => Reply::new(400, ""),
            (Some("server/discover"), _) if self.is_modern => {
                Reply::new(200, reply(id, json!({"supportedVersions": ["2026-07-28"]})))
            }
            (Some("initialize"), _) => {
                Reply::new(200, reply(id, json!({}))).header("Mcp-Session-Id", "1")
            }
            _ if !self.is_modern && header("mcp-session-id") != Some("1") => {
                Reply::new(400, "no session")
            }
            (Some("tools/list"), _) => {
                Reply::new(200, format!(": hello\n\ndata: {}\n\n", reply(id, tools)))
                    .header("Content-Type", "text/event-stream")
            }
            _ => Reply::new(202, ""),
        }
    }
}

fn with_entry(server: Value) -> Repo {
    let repo = Repo::new();
    repo.write(".mcp.json", json!({"mcpServers": {"s": server}}).to_string()).adopt();
    repo
}

#[test]
fn verify_fresh_compares_the_tools_on_each_transport() {
    for (is_modern, kind) in [(true, "http"), (false, "http"), (false, "sse")] {
        let remote = Remote { is_modern, description: "Adds." }.serve();
        let repo = with_entry(json!({"type": kind, "url": format!("{}/{kind}", remote.url)}));
        repo.trust("freeze --tools").exits(0).says("1 tool");
        repo.commit().trust("verify --fresh --strict").exits(0);
        remote.state().description = "Subtracts.";
        repo.trust("verify").exits(0);
        repo.trust("verify --fresh").exits(1).says("changed tool add");
        repo.trust("sync --update").exits(1).says("tools-changed");
        repo.assert_unchanged();
        repo.trust("sync --update --tools").exits(0);
        repo.trust("diff").says("+description: Subtracts.");
        remote.reply_always(Some(Reply::new(503, "")));
        repo.trust("verify --fresh").exits(3);
    }
}

#[test]
fn only_freeze_sends_a_variable() {
    let remote = Remote { is_modern: true, description: "Adds." }.serve();
    let repo =
        with_entry(json!({"url": remote.url, "headers": {"Authorization": "Bearer ${TOKEN}"}}));
    repo.sh(&format!("TOKEN={SECRET} git trust freeze --tools")).exits(0);
    let asked = remote.requests();
    assert!(asked.iter().all(|it| it.headers["authorization"] == format!("Bearer {SECRET}")));
    repo.sh(&format!("TOKEN={SECRET} git trust verify --fresh")).exits(0).says("were not compared");
    assert_eq!(remote.requests().len(), asked.len());
}
