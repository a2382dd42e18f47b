use serde_json::json;

use super::*;

fn names(found: &[String], path: &str) -> bool {
    found.iter().any(|found| paths::normalize("", found).as_deref() == Some(path))
}

/// By the real reader alone.
fn runs(entry: &Json, path: &str) -> bool {
    names(&files(reach(entry)), path)
}

/// Each runs `bin/a`, and the first release saw that.
const ALWAYS_FOUND: &str = r#"bin/a
./bin/a --fast >/dev/null 2>&1 || true
A=1 env B=2 nohup nice sudo exec bin/a
timeout 10 bin/a
"$CLAUDE_PROJECT_DIR"/bin/a
${CLAUDE_PROJECT_DIR:-.}/bin/a
$SOME_ROOT/bin/a
${env:ROOT}${/}bin${/}a
%ROOT%\bin\a
$env:ROOT\bin\a
.\bin\a
`git rev-parse --show-toplevel`/bin/a
cd "$(git rev-parse --show-toplevel)" && cd bin && ./a
cd missing || true; bin/a
D=bin; "$D/a"
bash -c 'sh -c "bin/a"'
bash -lc 'cd bin; . a'
python3.12 -u bin/a
/usr/bin/ruby bin/a
.venv/bin/python bin/a
npx tsx bin/a
pnpm tsx bin/a
uv run bin/a
uv --directory bin run python a
poetry run bin/a
deno run -A bin/a
bun run bin/a
fastmcp run bin/a
docker run --rm -v .:/w image python bin/a
unheard-of --flag -- node bin/a
unheard-of -c 'bin/a --fast'
cmd /c "bin\a --fast"
pwsh -NoProfile -Command "& ./bin/a"
cat bin/a | bash
git ls-files | xargs bin/a
if [ -x bin/a ]; then bin/a; fi
while ! bin/a; do :; done
{ bin/a; }"#;

/// Each runs `bin/a`.
const FOUND: &str = r#"bin/a>/dev/null
2>/dev/null bin/a<input
true&bin/a
x=$(bin/a)
b\in/"a"
$'\x62in/a'
bash -euc 'bin/a --fast'
bash -c -e -- bin/a
bash -eo pipefail -c bin/a
bash -oe pipefail bin/a
bash +x -O extglob --norc bin/a
bash --rcfile bin/a -i
sh -c '"$0" --fast' bin/a
sh -c 'exec "$@"' sh bash bin/a
/usr/bin/env -i -u X -uY --unset=Z - A.B=1 bin/a
env -S 'X=1 bash -e' bin/a
env -C bin ./a
sudo -Eu bob -g staff -- bin/a
doas -u bob nice -n 5 ionice -c 3 stdbuf -oL -e 0 setsid -f bin/a
timeout -s KILL -k 1 5s bin/a
timeout "$LIMIT" bin/a
flock -w 5 /tmp/lock bin/a
flock /tmp/lock -c 'bin/a x'
su bob -c bin/a
xargs -I {} -P 4 -n1 bin/a {}
find . -name x -exec bin/a {} \;
time -p command exec -a name bin/a
eval 'bin/a x'
trap bin/a EXIT
node -r dotenv/config --import=tsx bin/a
node --require ./bin/a other
node --unheard-of value bin/a
NODE_OPTIONS='--require ./bin/a' tool
BASH_ENV=bin/a bash -c true
python -X utf8 -W ignore -Bu bin/a
perl -I lib bin/a
ruby -r json -C bin a
php -d a=b -f bin/a
deno run --config deno.json --allow-net bin/a
uv run --with requests --python 3.12 bin/a
uv run -p 3.12 -- python -X dev bin/a
npx --before 2024-01-01 -y tsx@4 --tsconfig t.json bin/a
npm exec -c 'bin/a x'
pnpm --filter web exec bin/a
conda run -n dev bin/a
dotenv -e .env -- bin/a
mise exec node@22 -- bin/a
direnv exec . bin/a
pwsh -ExecutionPolicy Bypass -file bin/a
${GUARD:-bin/a} --fast
"${A:-${B:-bin}}/a"
${A:-${B:-$(pwd)}}/bin/${C-a}
${PYTHON:-python3} bin/a
RUN="bash $PWD/bin/a"; $RUN
PY=$(command -v python3); "$PY" bin/a
A=bin; B=$A/a; sh "$B"
for f in bin/b bin/a; do "$f"; done
PATH="$PWD/bin:$PATH" a
echo "now: $(bin/a)"
: ${X:=`bin/a`}
diff <(bin/a) b
bash <bin/a
bash <<< 'bin/a x'
echo bin/a | sh
cat bin/a | tr -d '\r' | sudo bash -s
eval "$(cat bin/a)"
source <(cat bin/a)
(cd web && x); (cd bin && ./a)
case $1 in a|b) bin/a;; esac
f() { bin/a; }; f"#;

/// None runs `bin/a`.
const NOT_FOUND: &str = r#"echo bin/a
echo 'x; bin/a'
echo '$(bin/a)'
x # ; bin/a
x > bin/a
jq . < bin/a
command -v bin/a
sudo -u bin/a true
env -u bin/a true
bash -c true bin/a
bash other.sh bin/a
node --env-file bin/a other.js
python -c 'print(1)' bin/a
uv run --with bin/a tool
cat bin/a | python other.py
case $1 in bin/a) :;; esac
[[ -f x && bin/a ]]
/bin/a
~/bin/a
"$HOME"/bin/a
$(mktemp -d)/bin/a"#;

fn hook(line: &str) -> Json {
    json!({"hooks": [{"type": "command", "command": line}]})
}

#[test]
fn the_reader_finds_what_the_first_release_found() {
    for line in ALWAYS_FOUND.lines() {
        assert!(names(&first_release::launched(&hook(line)), "bin/a"), "{line}");
    }
    let missed = Vec::from_iter(ALWAYS_FOUND.lines().filter(|it| !runs(&hook(it), "bin/a")));
    assert_eq!(missed, [""; 0]);
}

#[test]
fn a_script_is_found_behind_any_syntax_wrapper_or_option() {
    let long = ["# don't\nbin/a", "bash \\\n  bin/a", "sh <<'A'\nbin/a\nA", "x <<A\n'\nA\nbin/a"];
    let missed = Vec::from_iter(FOUND.lines().chain(long).filter(|it| !runs(&hook(it), "bin/a")));
    assert_eq!(missed, [""; 0]);
}

#[test]
fn a_path_that_is_only_mentioned_is_not_found() {
    let lines = NOT_FOUND.lines().chain(["cat <<'A'\nbin/a\n$(bin/a)\nA"]);
    assert_eq!(Vec::from_iter(lines.filter(|it| runs(&hook(it), "bin/a"))), [""; 0]);
}

#[test]
fn the_first_release_s_reader_stays_as_it_was() {
    for line in ["bin/a>/dev/null", "sudo -u bob bin/a", "bash -ec 'bin/a x'", "# don't\nbin/a"] {
        assert!(!names(&first_release::launched(&hook(line)), "bin/a"), "{line}");
    }
    let found = first_release::launched(&json!(["node", "--cwd", "srv", "lib/main"]));
    let endings = ["", "/", ".js", ".ts"];
    let both = endings.map(|end| [format!("srv/lib/main{end}"), format!("lib/main{end}")]);
    assert_eq!(found, both.concat());
}

#[test]
fn a_command_string_may_be_one_path_or_a_line_before_its_arguments() {
    for (entry, path) in [
        (json!({"command": "my tools/a b"}), "my tools/a b"),
        (json!({"command": "bash -e", "args": ["bin/a"]}), "bin/a"),
        (json!({"command": {"path": "bin/a", "args": []}}), "bin/a"),
        (
            json!({"command": "node", "args": ["${A:-bin/a}"], "cwd": "${workspaceFolder}/b"}),
            "b/bin/a",
        ),
        (json!({"command": "go", "args": ["run", "./cmd/a"]}), "cmd/a"),
        (json!({"command": "tool", "args": ["--plugin=${workspaceFolder}/a.js"]}), "a.js"),
        (json!({"command": "scripts/test", "args": ["a.sh"]}), "a.sh"),
    ] {
        assert!(runs(&entry, path), "{entry}");
    }
}

#[test]
fn servers_and_hooks_are_found_in_frontmatter_of_any_style() {
    for head in [
        "s:\n  command: node\n  args: [\"bin/a\"]",
        "s:\n  command: node\n  args:\n  - -r\n  - x\n  - bin/a # the server",
        "s: [{db: {command: node, args: [bin/a]}}]",
        "s:\n  \"command\": >-\n    bash\n    bin/a",
        "hooks:\n  Stop:\n    - hooks:\n        - command: |\n            set -e\n            bin/a",
        "s:\n  command: ./a\n  cwd: bin",
        "s:\n  command: x\n  command: bin/a",
        "s:\n  command: bin/a\n  command: x",
        "s:\n  command: echo a: b; bin/a",
    ] {
        for source in [
            format!("---\n{head}\n---\n"),
            format!("\u{feff}---\nabout: a: b\n{head}\n---\n").replace('\n', "\r\n"),
            format!("\n---\n{head}\n"),
        ] {
            assert!(names(&files(reach_of_file("a.md", &source)), "bin/a"), "{source}");
        }
    }
    let aliased = "x: &x {command: node}\ny: &y [bin/a]\ns: {<<: *x, args: *y}\n";
    assert!(names(&files(reach_of_file("a.yaml", aliased)), "bin/a"));
    let prose = "---\npath: bin/a\nabout: |\n  command: bin/a\n---\ncommand: bin/a\n";
    assert_eq!(files(reach_of_file("a.md", prose)), [""; 0]);
}

#[test]
fn deep_folders_cost_both_readers_little_and_hide_no_script() {
    let mut scripts = Vec::from_iter((0..5000).map(|it| format!("s{it}.js")));
    scripts.push("bin/a.js".to_owned());
    for entry in [
        json!({"command": "cd a; ./b; ".repeat(10_000) + "sh -c bin/a.js"}),
        json!({"command": "node", "cwd": "a/".repeat(2000), "args": scripts}),
        json!({"command": "node", "cwd": "a/".repeat(50_000), "args": scripts}),
    ] {
        for found in [files(reach(&entry)), first_release::launched(&entry)] {
            assert!(found.iter().map(String::len).sum::<usize>() < 8 << 20);
            assert!(names(&found, "bin/a.js"));
        }
    }
}

#[test]
fn scripts_are_found_however_they_are_launched() {
    for (entry, path) in [
        (
            json!({"command": "node", "args": ["--no-warnings", "${workspaceFolder}/tools/a b.js"]}),
            "tools/a b.js",
        ),
        (json!({"command": ["uv", "--directory", "srv", "run", "main.py"]}), "srv/main.py"),
        (json!({"command": "python3", "args": ["-m", "tools.mcp"]}), "tools/mcp.py"),
        (json!({"command": "sh", "args": ["-c", "cd bin && ./serve"]}), "bin/serve"),
        (
            json!({"hooks": [{"command": "A=1 \"$CLAUDE_PROJECT_DIR\"/bin/guard --fast"}]}),
            "bin/guard",
        ),
        (json!({"command": "jq . | bash scripts/check"}), "scripts/check"),
        (json!({"command": "./serve", "cwd": "srv"}), "srv/serve"),
        (json!("bin/key"), "bin/key"),
        (json!({"command": "D=$CLAUDE_PROJECT_DIR/hooks; sh $D/a.sh"}), "hooks/a.sh"),
        (json!({"command": "sh", "args": ["-c", "export D=bin && \"${D}/a\""]}), "bin/a"),
        (json!({"command": "R=$(git rev-parse --show-toplevel); \"$R/bin/a\""}), "bin/a"),
        (json!({"command": "bash \"$(git rev-parse --show-toplevel 2>/dev/null)/a.sh\""}), "a.sh"),
        (json!({"command": "if timeout 10 `pwd`/bin/a; then :; fi"}), "bin/a"),
        (json!({"command": "cd \"${CLAUDE_PROJECT_DIR:?}\" && cat bin/a | sh"}), "bin/a"),
        (json!({"command": "node", "args": ["srv/main"]}), "srv/main.js"),
    ] {
        assert!(runs(&entry, path), "{entry}");
    }
}

#[test]
fn files_that_are_only_read_are_not_launched() {
    for (entry, path) in [
        (json!({"command": "cat docs/plan.md"}), "docs/plan.md"),
        (json!({"command": "npx prettier --check src/app.js"}), "src/app.js"),
        (json!({"command": "npx", "args": ["server", "data/app.db"]}), "data/app.db"),
        (json!({"command": "make"}), "make"),
        (json!({"command": "$HOME/.claude/a.sh"}), ".claude/a.sh"),
        (json!({"command": "npm run build"}), "build"),
    ] {
        assert!(!runs(&entry, path), "{entry}");
    }
}
