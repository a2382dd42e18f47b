//! The five agents' hooks, run as each agent runs them, with the payloads that it documents.

mod checkout;
mod home;
mod plugins;
mod prompt;
mod protocols;
mod stays_on;

use serde_json::{Value, json};

use crate::sandbox::{Ran, Repo};

const AGENTS: [&str; 5] = ["claude-code", "cursor", "codex", "gemini", "copilot"];
const DEMO: &str = ".agents/skills/demo";

fn file_of(agent: &str) -> &'static str {
    match agent {
        "claude-code" => ".claude/settings.json",
        "cursor" => ".cursor/hooks.json",
        "codex" => ".codex/hooks.json",
        "gemini" => ".gemini/settings.json",
        _ => ".github/hooks/git-trust.json",
    }
}

fn servers_of(agent: &str) -> &'static str {
    match agent {
        "cursor" => ".cursor/mcp.json",
        "codex" => ".codex/config.toml",
        "gemini" => ".gemini/settings.json",
        _ => ".mcp.json",
    }
}

/// An event's name in the agent's file, and its payload.
type Event = (&'static str, Value);

impl Repo {
    /// A skill that every agent finds, a server `my-db`, and the agent's hook, all committed.
    fn guarded(agent: &str) -> Self {
        let repo = Self::new();
        repo.skill(DEMO, "Read the form.").link(".claude/skills", "../.agents/skills");
        repo.add_server(agent, "my-db").adopt();
        repo.trust(&format!("hook install --agent {agent}")).exits(0).lacks("may not run");
        repo.commit();
        repo
    }

    fn add_server(&self, agent: &str, name: &str) -> &Self {
        let file = servers_of(agent);
        if agent == "codex" {
            let table = format!("[mcp_servers.{name}]\ncommand = \"{name}\"\nargs = [\"--ro\"]\n");
            return self.append(file, &table);
        }
        self.edit_json(file, |it| {
            it["mcpServers"][name] = json!({"command": name, "args": ["--ro"]})
        })
    }

    fn edit_json(&self, file: &str, edit: impl FnOnce(&mut Value)) -> &Self {
        let text = if self.has(file) { self.read(file) } else { "{}".to_owned() };
        let mut value = serde_json::from_str(&text).unwrap();
        edit(&mut value);
        self.write(file, serde_json::to_string_pretty(&value).unwrap())
    }

    fn event(&self, agent: &str, name: &'static str, fields: Value) -> Event {
        let mut event = match agent {
            "claude-code" => {
                json!({"session_id": "s", "cwd": self.top, "permission_mode": "default"})
            }
            "cursor" => {
                json!({"conversation_id": "c", "cursor_version": "2.4.0", "workspace_roots": [self.top]})
            }
            "codex" => {
                json!({"session_id": "s", "turn_id": "t", "model": "m", "cwd": self.top, "permission_mode": "default"})
            }
            "gemini" => {
                json!({"session_id": "s", "cwd": self.top, "timestamp": "2026-01-01T00:00:00Z"})
            }
            _ => json!({"sessionId": "s", "timestamp": 1_767_225_600_000_u64, "cwd": self.top}),
        };
        if agent != "copilot" {
            event["hook_event_name"] = name.into();
        }
        event.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        (name, event)
    }

    fn prompt(&self, agent: &str) -> Event {
        let name = match agent {
            "cursor" => "beforeSubmitPrompt",
            "gemini" => "BeforeAgent",
            "copilot" => "userPromptSubmitted",
            _ => "UserPromptSubmit",
        };
        self.event(agent, name, json!({"prompt": "Hello."}))
    }

    fn call(&self, agent: &str, server: &str) -> Event {
        let tool = |name: String| json!({"tool_name": name, "tool_input": {}});
        let (name, fields) = match agent {
            "claude-code" => ("PreToolUse", tool(format!("mcp__{server}__query"))),
            "codex" => ("PreToolUse", tool(format!("mcp__{}__query", server.replace('-', "_")))),
            "cursor" => (
                "beforeMCPExecution",
                json!({"tool_name": "query", "tool_input": "{}", "command": format!("{server} --ro")}),
            ),
            "gemini" => {
                let mut fields = tool(format!("mcp_{server}_query"));
                fields["mcp_context"] = json!({"server_name": server, "tool_name": "query"});
                ("BeforeTool", fields)
            }
            _ => ("preToolUse", json!({"toolName": format!("{server}-query"), "toolArgs": {}})),
        };
        self.event(agent, name, fields)
    }

    /// Codex has no event for a skill, so its prompt stands in.
    fn load(&self, agent: &str, skill: &str) -> Event {
        let (name, fields) = match agent {
            "claude-code" => {
                ("PreToolUse", json!({"tool_name": "Skill", "tool_input": {"skill": skill}}))
            }
            "cursor" => {
                let file = self.path(&format!(".agents/skills/{skill}/SKILL.md"));
                ("beforeReadFile", json!({"file_path": file, "content": "", "attachments": []}))
            }
            "codex" => return self.prompt(agent),
            "gemini" => (
                "BeforeTool",
                json!({"tool_name": "activate_skill", "tool_input": {"name": skill}}),
            ),
            _ => (
                "preToolUse",
                json!({"toolName": "skill", "toolArgs": json!({"skill": skill}).to_string()}),
            ),
        };
        self.event(agent, name, fields)
    }

    /// The installed command whose matcher takes the event.
    fn handler(&self, agent: &str, (name, event): &Event) -> String {
        let settings: Value = serde_json::from_str(&self.read(file_of(agent))).unwrap();
        let tool = event["tool_name"].as_str().or(event["toolName"].as_str()).unwrap_or_default();
        let matches = |it: &&Value| {
            let pattern = it["matcher"].as_str().filter(|it| !it.is_empty()).unwrap_or(".*");
            regex_lite::Regex::new(&format!("^(?:{pattern})$")).unwrap().is_match(tool)
        };
        let found = settings["hooks"][name].as_array().unwrap().iter().find(matches).unwrap();
        found["command"].as_str().or(found["hooks"][0]["command"].as_str()).unwrap().to_owned()
    }

    fn fire(&self, agent: &str, event: &Event) -> Ran {
        self.write("../event", event.1.to_string());
        self.sh(&format!("exec <../event; {}", self.handler(agent, event)))
    }

    /// What the agent makes of the answer: `pass`, `ask` or `stop`.
    fn outcome(&self, agent: &str, event: &Event) -> &'static str {
        let ran = self.fire(agent, event);
        let answer: Value = serde_json::from_str(&ran.stdout).unwrap_or_default();
        let word = match agent {
            "cursor" if event.0 == "beforeSubmitPrompt" => {
                Some(if answer["continue"].as_bool().unwrap() { "allow" } else { "deny" })
            }
            "cursor" => Some(answer["permission"].as_str().unwrap()),
            "gemini" => answer["decision"].as_str(),
            "copilot" => answer["permissionDecision"].as_str(),
            _ => answer["hookSpecificOutput"]["permissionDecision"].as_str(),
        };
        match (ran.status, word) {
            (2, None | Some("deny")) if !ran.stderr.is_empty() => "stop",
            (0, Some("ask")) if agent != "codex" => "ask",
            (0, None) => "pass",
            (0, Some("allow")) if agent == "cursor" => "pass",
            _ => panic!("{agent}: {} {} {}", ran.status, ran.stdout, ran.stderr),
        }
    }
}
