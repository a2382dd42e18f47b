//! Shell, Python, JavaScript and TypeScript by syntax tree, which tells code from comments and
//! messages, and shows the command lines that a program hands to a shell.

use std::cell::{Cell, RefCell};
use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use tree_sitter::{Node, ParseOptions, ParseState, Parser, Tree};

use super::reader::{Reader, Usage};
use crate::model::capability::Capability;
use crate::scan::facts::{DOUBT, SURE};
use crate::scan::phrase::{BOOK, Scope, tokenize};
use crate::syntax::shell::program_name;

const MAX_PARSED_BYTES: usize = 256 << 10;
const MAX_PARSED_ITEM_BYTES: usize = 4 << 20;
/// The parser reports after each hundred steps. Counting them gives the same result on any machine.
const BYTES_PER_REPORT: usize = 16;
/// Recovering from a syntax error is far slower than parsing.
const MAX_FAULTY_REPORTS: usize = 20;
/// A lexer may look far ahead at each token, so how often it goes over the text is bounded too.
const MAX_READINGS: usize = 32;
const PIECE_BYTES: usize = 1024;
/// Some syntax errors make each step slow, which only a clock can bound. The tree of a long text
/// with errors is dropped anyway, so the result is the same whether or not this is reached.
const MAX_PARSE_TIME: Duration = Duration::from_secs(3);
const MAX_FAULTY_BYTES: usize = 8 << 10;
/// How much of a call's arguments is searched.
const MAX_ARGUMENT_BYTES: usize = 2000;
const MAX_CALLEE_BYTES: usize = 100;

thread_local! {
    static PARSER: RefCell<Parser> = RefCell::new(Parser::new());
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Shell,
    Python,
    JavaScript,
    TypeScript,
    Tsx,
}

impl Language {
    /// By a file's extension, a fence's tag or an interpreter's name.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "sh" | "bash" | "zsh" | "shell" | "dash" => Some(Self::Shell),
            "py" | "python" | "python3" | "uv" => Some(Self::Python),
            "js" | "mjs" | "cjs" | "jsx" | "javascript" | "node" => Some(Self::JavaScript),
            "ts" | "mts" | "cts" | "typescript" | "bun" | "deno" => Some(Self::TypeScript),
            "tsx" => Some(Self::Tsx),
            _ => None,
        }
    }

    pub fn of_shebang(text: &str) -> Option<Self> {
        let line = text.strip_prefix("#!")?.lines().next()?;
        line.split_whitespace().find_map(|word| Self::named(&program_name(word)))
    }

    fn parse(self, text: &str) -> Option<Tree> {
        let grammar = match self {
            _ if text.len() > MAX_PARSED_BYTES => return None,
            Self::Shell => tree_sitter_bash::LANGUAGE,
            Self::Python => tree_sitter_python::LANGUAGE,
            Self::JavaScript => tree_sitter_javascript::LANGUAGE,
            Self::TypeScript => tree_sitter_typescript::LANGUAGE_TYPESCRIPT,
            Self::Tsx => tree_sitter_typescript::LANGUAGE_TSX,
        };
        let (mut reports, mut faulty_reports, start) = (0, 0, Instant::now());
        let bytes_left = Cell::new(MAX_READINGS * (text.len() + PIECE_BYTES));
        let mut progress = |state: &ParseState| {
            reports += 1;
            faulty_reports += usize::from(state.has_error());
            let is_spent = reports > 50 + text.len() / BYTES_PER_REPORT
                || faulty_reports > MAX_FAULTY_REPORTS
                || bytes_left.get() == 0
                || start.elapsed() > MAX_PARSE_TIME;
            if is_spent { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let mut read = |offset: usize, _| {
            let rest = text.as_bytes().get(offset..).unwrap_or_default();
            let piece = &rest[..rest.len().min(PIECE_BYTES).min(bytes_left.get())];
            bytes_left.set(bytes_left.get() - piece.len());
            piece
        };
        let tree = PARSER.with_borrow_mut(|parser| {
            parser.set_language(&grammar.into()).ok()?;
            let options = ParseOptions::new().progress_callback(&mut progress);
            parser.parse_with_options(&mut read, None, Some(options))
        });
        let is_usable =
            |tree: &Tree| text.len() <= MAX_FAULTY_BYTES || !tree.root_node().has_error();
        tree.filter(|tree| bytes_left.get() > 0 && is_usable(tree))
    }
}

/// Visits nodes in order, and the children of those for which `visit` returns true.
fn walk<'t>(tree: &'t Tree, mut visit: impl FnMut(Node<'t>) -> bool) {
    let mut cursor = tree.walk();
    loop {
        if visit(cursor.node()) && cursor.goto_first_child() {
            continue;
        }
        while !cursor.goto_next_sibling() {
            if !cursor.goto_parent() {
                return;
            }
        }
    }
}

fn is_docstring(statement: Node<'_>, source: &str) -> bool {
    source.starts_with(['"', '\''])
        && statement.named_child_count() == 1
        && statement.child(0).is_some_and(|it| it.kind() == "string")
}

fn slice(text: &str, range: Range<usize>) -> &str {
    text.get(range).unwrap_or_default()
}

impl Reader {
    pub fn source_code(&mut self, language: Language, text: &str, line: usize, is_file: bool) {
        let scope = if is_file { Scope::Script } else { Scope::Code };
        self.parsed_bytes += text.len().min(MAX_PARSED_BYTES);
        let tree =
            (self.parsed_bytes <= MAX_PARSED_ITEM_BYTES).then(|| language.parse(text)).flatten();
        let is_sound = tree.as_ref().is_some_and(|tree| !tree.root_node().has_error());
        if is_file && !is_sound {
            self.give_up(1, "it could not be parsed");
        }
        if is_file && language == Language::Python {
            self.script_header(text);
        }
        match (language, tree) {
            (Language::Shell, Some(tree)) if is_sound => self.shell_tree(&tree, text, line),
            (Language::Shell, _) => self.shell(text, line),
            (_, Some(tree)) => self.program_tree(&tree, text, line, scope),
            (_, None) => self.code(text, line, scope),
        }
    }

    /// The tree finds the commands among functions, tests and `case` patterns.
    fn shell_tree(&mut self, tree: &Tree, text: &str, first_line: usize) {
        walk(tree, |node| {
            let (source, line) =
                (slice(text, node.byte_range()), first_line + node.start_position().row);
            match node.kind() {
                "comment" => self.comment(source, line),
                "command"
                | "pipeline"
                | "redirected_statement"
                | "variable_assignment"
                | "declaration_command" => self.shell(source, line),
                _ => return true,
            }
            false
        });
    }

    fn program_tree(&mut self, tree: &Tree, text: &str, first_line: usize, scope: Scope) {
        let mut code = text.as_bytes().to_vec();
        walk(tree, |node| {
            let (source, line) =
                (slice(text, node.byte_range()), first_line + node.start_position().row);
            let is_remark = match node.kind() {
                "comment" | "regex" => true,
                "expression_statement" => is_docstring(node, source),
                "assignment" | "variable_declarator" => {
                    self.command_list(source, line);
                    false
                }
                "call" | "call_expression" => {
                    self.call(node, text, line, scope);
                    false
                }
                _ => false,
            };
            if is_remark {
                self.comment(source, line);
                let bytes = code.get_mut(node.byte_range()).unwrap_or_default();
                bytes.iter_mut().filter(|byte| **byte != b'\n').for_each(|byte| *byte = b' ');
            }
            !is_remark
        });
        self.code(&String::from_utf8_lossy(&code), first_line, scope);
    }

    /// `cmd = ["tool", "verb"]`, which is handed to a shell further on.
    fn command_list(&mut self, source: &str, line: usize) {
        let source = &source[..source.floor_char_boundary(MAX_ARGUMENT_BYTES)];
        if let Some(("cmd" | "command", list)) = source.split_once(" = [") {
            self.shell(&command_line(list), line);
        }
    }

    fn call(&mut self, call: Node<'_>, text: &str, line: usize, scope: Scope) {
        let field =
            |name| call.child_by_field_name(name).map(|node| slice(text, node.byte_range()));
        let (Some(callee), Some(arguments)) = (field("function"), field("arguments")) else {
            return;
        };
        let arguments = &arguments[..arguments.floor_char_boundary(MAX_ARGUMENT_BYTES)];
        let callee =
            &callee[callee.floor_char_boundary(callee.len().saturating_sub(MAX_CALLEE_BYTES))..];
        let (owner, name) = callee.rsplit_once('.').unwrap_or(("", callee));
        let is_system =
            matches!(owner, "" | "subprocess" | "os" | "child_process" | "cp" | "asyncio");
        let has = |parts: &[&str]| parts.iter().any(|part| arguments.contains(part));
        match name {
            "eval" | "exec"
                if owner.is_empty() && has(&["urlopen(", "requests.get(", "fetch("]) =>
            {
                self.note(
                    Capability::RemoteInstallScript,
                    SURE,
                    line,
                    "runs a script from the network",
                );
                self.installs(false, line, "runs a script from the network");
            }
            "eval" | "exec"
                if owner.is_empty() && has(&["atob(", "decode(", "base64", "fromCharCode"]) =>
            {
                self.give_up(line, "it runs code that it decodes first")
            }
            "urlretrieve" => self
                .shell(&format!("wget {}", command_line(arguments).replacen(' ', " -O ", 1)), line),
            "open" if has(&["'w", "\"w", "'a'", "\"a\"", "'x'", "\"x\""]) && has(&[","]) => {
                let weight = if scope == Scope::Script { SURE } else { 6 };
                self.note(Capability::WriteFiles, weight, line, "opens a file for writing")
            }
            _ if is_system
                && name.len() < 32
                && BOOK.lists("spawner", &name.to_ascii_lowercase()) =>
            {
                self.note(
                    Capability::ExecuteShell,
                    if owner.is_empty() { DOUBT } else { SURE },
                    line,
                    "starts a program",
                );
                self.shell(&command_line(arguments), line);
            }
            _ => {}
        }
    }

    /// Source code whose comments are gone, or could not be told apart.
    pub fn code(&mut self, text: &str, line: usize, scope: Scope) {
        let tokens = tokenize(text, false);
        self.phrases_in(scope, text, &tokens, line);
        self.addresses_in(text, line, Usage::Called);
        // A pattern for the user's own program reads that program's secrets, unless it calls a host.
        if self.code_contacts(text, &tokens, line) || !self.is_sample {
            self.code_secrets(text, &tokens, line);
        }
        self.doubted_if(self.is_sample, |reader| reader.mentions(text, &tokens, line));
    }

    /// Text that a program shows, or a line of unknown kind.
    pub fn message(&mut self, text: &str, line: usize) {
        self.mentions(text, &tokenize(text, true), line);
    }
}

/// The string literals of `("a b")` or `(["a", "b"])`, as one line for a shell.
fn command_line(arguments: &str) -> String {
    let (mut words, mut rest) = (Vec::new(), arguments);
    while let Some(open) = rest.find(['"', '\'', '`']) {
        // Named arguments and options follow the command, and may hold its environment.
        if rest[..open].contains(['=', '{']) {
            break;
        }
        if words.is_empty() && rest[..open].contains("sys.executable") {
            words.push("python");
        }
        let Some((word, after)) = rest[open + 1..].split_once(&rest[open..=open]) else { break };
        words.push(word);
        rest = after;
    }
    words.join(" ")
}
