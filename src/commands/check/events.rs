//! What each agent's hook event asks about.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use super::{Query, Server};
use crate::content::agents::our_hook::HookedAgent;
use crate::model::error::{Error, Result};

pub struct Event {
    /// The agent that sent it, which may be running another's hooks.
    pub agent: HookedAgent,
    /// `None` for an event or a tool that loads nothing.
    pub query: Option<Query>,
    /// Where the lock is looked for.
    pub directory: PathBuf,
    /// The agent can put a question to a person.
    pub can_ask: bool,
}

struct Input {
    agent: HookedAgent,
    json: Json,
}

impl Event {
    /// `named` is the agent whose hook this is.
    pub fn parse(named: HookedAgent, input: &[u8], directory: &Path) -> Result<Self> {
        // PowerShell puts a byte-order mark before what it pipes.
        let input = input.strip_prefix("\u{feff}".as_bytes()).unwrap_or(input);
        let json = serde_json::from_slice(input).map_err(|_| unreadable(named, "is not JSON"))?;
        let input = Input { agent: sender(named, &json), json };
        let (query, can_ask) = match input.agent {
            HookedAgent::ClaudeCode => input.of_claude_code()?,
            HookedAgent::Cursor => input.of_cursor(directory)?,
            HookedAgent::Codex => input.of_codex()?,
            HookedAgent::Gemini => input.of_gemini()?,
            HookedAgent::Copilot => input.of_copilot()?,
        };
        let directory = directory.join(input.start(directory).unwrap_or_default());
        Ok(Self { agent: input.agent, query, directory, can_ask })
    }

    /// Whether it comes with a prompt, so that a person reads the answer and the model does not.
    pub fn is_prompt(&self) -> bool {
        matches!(self.query, Some(Query::Project(_)))
    }
}

fn unreadable(agent: HookedAgent, why: &str) -> Error {
    let name = agent.name();
    Error::usage(
        format!("the hook's input {why}"),
        format!("run it from {name}; `git trust hook install --agent {agent}` sets that up"),
    )
}

/// Cursor, Copilot and VS Code run the hooks of Claude Code too, and others import them.
fn sender(named: HookedAgent, json: &Json) -> HookedAgent {
    let has = |key: &str| json.get(key).is_some();
    match json["hook_event_name"].as_str().unwrap_or_default() {
        "BeforeAgent" | "BeforeTool" => HookedAgent::Gemini,
        "beforeSubmitPrompt" | "beforeMCPExecution" | "beforeReadFile" => HookedAgent::Cursor,
        _ if has("cursor_version") => HookedAgent::Cursor,
        _ if has("turn_id") && named == HookedAgent::ClaudeCode && !has("prompt_id") => {
            HookedAgent::Codex
        }
        _ if has("toolName") || has("hookEventName") => HookedAgent::Copilot,
        "PreToolUse" | "UserPromptSubmit" if has("timestamp") && !has("permission_mode") => {
            HookedAgent::Copilot
        }
        _ => named,
    }
}

/// The query, and whether the agent can ask a person about it.
type Asked = Result<(Option<Query>, bool)>;

fn text<'j>(json: &'j Json, keys: &[&str]) -> Option<&'j str> {
    keys.iter().find_map(|key| Some(json[key].as_str()?.trim()).filter(|it| !it.is_empty()))
}

/// What stands between `mcp__` and the tool's own name, with the `__` after it.
fn server_of(tool: &str) -> Option<Server> {
    let rest = tool.strip_prefix("mcp__")?;
    Some(Server::OfTool(
        rest.rsplit_once("__").map_or(rest, |(server, _)| server).to_owned() + "__",
    ))
}

impl Input {
    fn needed(&self, json: &Json, keys: &[&str]) -> Result<String> {
        let found =
            text(json, keys).map(|it| it.trim_start_matches('/')).filter(|it| !it.is_empty());
        found
            .map(str::to_owned)
            .ok_or_else(|| unreadable(self.agent, &format!("has no {}", keys[0])))
    }

    fn event(&self) -> Result<String> {
        self.needed(&self.json, &["hook_event_name", "hookEventName"])
    }

    fn tool(&self) -> Result<String> {
        self.needed(&self.json, &["tool_name", "toolName"])
    }

    /// Some agents send them as JSON in a string.
    fn arguments(&self) -> Json {
        match self.json.get("tool_input").unwrap_or(&self.json["toolArgs"]) {
            Json::String(text) => serde_json::from_str(text).unwrap_or_default(),
            other => other.clone(),
        }
    }

    fn skill(&self, keys: &[&str]) -> Result<Option<Query>> {
        Ok(Some(Query::Skill(self.agent, self.needed(&self.arguments(), keys)?)))
    }

    /// With no name, the agent starts one that is built in.
    fn subagent(&self, keys: &[&str]) -> Option<Query> {
        text(&self.arguments(), keys).map(|name| Query::Subagent(self.agent, name.to_owned()))
    }

    fn server(&self, server: Server) -> Query {
        Query::Server(self.agent, server)
    }

    /// Claude Code may have changed folder, and still loads from where it started.
    fn start(&self, directory: &Path) -> Option<PathBuf> {
        let variable = |name| std::env::var_os(name).filter(|it| !it.is_empty()).map(PathBuf::from);
        let own = match self.agent {
            HookedAgent::ClaudeCode => variable("CLAUDE_PROJECT_DIR"),
            HookedAgent::Cursor => {
                let roots = self.json["workspace_roots"].as_array().into_iter().flatten();
                let roots = Vec::from_iter(
                    roots.filter_map(|it| Path::new(it.as_str()?).canonicalize().ok()),
                );
                // A project's hook starts in its own root.
                let here = directory.canonicalize().ok().filter(|it| roots.contains(it));
                here.or_else(|| variable("CURSOR_PROJECT_DIR")).or(roots.into_iter().next())
            }
            _ => None,
        };
        own.or_else(|| self.json["cwd"].as_str().map(PathBuf::from))
    }

    fn of_claude_code(&self) -> Asked {
        let event = self.event()?;
        let query = match event.as_str() {
            "UserPromptSubmit" => Some(Query::Project(self.agent)),
            "PreToolUse" => match self.tool()?.as_str() {
                "Skill" | "skill" => self.skill(&["skill"])?,
                "Agent" | "Task" => self.subagent(&["subagent_type"]),
                tool => server_of(tool).map(|it| self.server(it)),
            },
            "UserPromptExpansion" => {
                let name = self.needed(&self.json, &["command_name"])?;
                let server = server_of(&format!("{name}__")).map(|it| self.server(it));
                server.or(Some(Query::Skill(self.agent, name)))
            }
            _ => None,
        };
        let mode = self.json["permission_mode"].as_str();
        Ok((query, event == "PreToolUse" && !matches!(mode, Some("bypassPermissions" | "dontAsk"))))
    }

    fn of_cursor(&self, directory: &Path) -> Asked {
        let event = self.event()?;
        let query = match event.as_str() {
            "beforeSubmitPrompt" => Some(Query::Project(self.agent)),
            "beforeMCPExecution" => {
                let named =
                    text(&self.json, &["mcp_server_name"]).map(|it| Server::Named(it.into()));
                let launch = text(&self.json, &["url", "command"]).map(|it| Server::At(it.into()));
                Some(self.server(named.or(launch).unwrap_or(Server::Any)))
            }
            // It loads a skill by reading its file.
            "beforeReadFile" => {
                let file = text(&self.json, &["file_path"])
                    .ok_or_else(|| unreadable(self.agent, "has no file_path"))?;
                let file = directory.join(self.start(directory).unwrap_or_default()).join(file);
                let is_skill =
                    file.file_name().is_some_and(|it| it.eq_ignore_ascii_case("SKILL.md"));
                is_skill.then_some(Query::SkillFile(file))
            }
            // These come through the hooks of Claude Code.
            "preToolUse" => match self.tool()?.as_str() {
                "Task" => self.subagent(&["subagent_type"]),
                tool => tool.starts_with("MCP:").then(|| self.server(Server::Any)),
            },
            _ => None,
        };
        Ok((query, event == "beforeMCPExecution"))
    }

    /// It goes ahead when a hook asks.
    fn of_codex(&self) -> Asked {
        let query = match self.event()?.as_str() {
            "UserPromptSubmit" => Some(Query::Project(self.agent)),
            "PreToolUse" => server_of(&self.tool()?).map(|it| self.server(it)),
            _ => None,
        };
        Ok((query, false))
    }

    fn of_gemini(&self) -> Asked {
        let event = self.event()?;
        let named = text(&self.json["mcp_context"], &["server_name"]);
        let query = match event.as_str() {
            "BeforeAgent" => Some(Query::Project(self.agent)),
            "BeforeTool" => match (self.tool()?.as_str(), named) {
                (_, Some(name)) => Some(self.server(Server::Named(name.to_owned()))),
                ("activate_skill", _) => self.skill(&["name"])?,
                ("invoke_agent", _) => self.subagent(&["agent_name"]),
                (tool, _) => {
                    tool.strip_prefix("mcp_").map(|it| self.server(Server::OfTool(it.into())))
                }
            },
            _ => None,
        };
        Ok((query, event == "BeforeTool"))
    }

    /// Its own events have no name. Those of VS Code, and those for Claude Code's hooks, do.
    fn of_copilot(&self) -> Asked {
        let has = |key: &str| self.json.get(key).is_some();
        let event = match self.event() {
            Err(_) if has("toolName") && !has("toolResult") && !has("error") => {
                "PreToolUse".to_owned()
            }
            Err(_) if has("prompt") => "UserPromptSubmit".to_owned(),
            event => event?,
        };
        let query = match event.to_ascii_lowercase().as_str() {
            "userpromptsubmit" | "userpromptsubmitted" => {
                return Ok((Some(Query::Project(self.agent)), false));
            }
            "pretooluse" => match self.tool()?.as_str() {
                "skill" | "Skill" => self.skill(&["skill", "name"])?,
                "task" | "Task" | "Agent" | "runSubagent" => {
                    self.subagent(&["agent_type", "subagent_type", "agentName"])
                }
                tool if tool.starts_with("mcp__") => server_of(tool).map(|it| self.server(it)),
                // VS Code names a tool after what its server calls itself, which no config says.
                tool if tool.starts_with("mcp_") => Some(self.server(Server::Any)),
                tool => tool.contains('-').then(|| self.server(Server::OfTool(tool.to_owned()))),
            },
            _ => None,
        };
        Ok((query, true))
    }
}
