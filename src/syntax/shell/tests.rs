use super::reach::{Doubt, Task, Use};
use super::word::{Expansion, Part};
use super::*;

/// Words with commas between them, and commands with `;` or `|`. Substitutions follow in braces.
fn shown(commands: &[Command]) -> String {
    let one = |command: &Command| {
        let redirections = command.redirections.iter().map(|it| match it {
            Redirection::Read(word) => format!(" <{}", word.as_str()),
            Redirection::Write(word) => format!(" >{}", word.as_str()),
            _ => format!(" <<{}", it.word().as_str()),
        });
        let inner = command.substitutions().into_iter().map(|it| format!(" {{{}}}", shown(it)));
        let start = if command.is_piped { "|" } else { ";" };
        format!(
            "{start}{}{}",
            command.words.join(","),
            String::from_iter(redirections.chain(inner))
        )
    };
    String::from_iter(commands.iter().map(one)).trim_start_matches(';').to_owned()
}

fn reach(text: &str) -> Reach {
    let mut tracer = Tracer::default();
    tracer.define("0", "hooks/main.sh");
    tracer.define("BASH_SOURCE", "hooks/main.sh");
    tracer.text(text, "");
    tracer.finish()
}

#[test]
fn text_is_split_as_a_shell_splits_it() {
    for (text, expected) in [
        (r#"a 'b "c' "d 'e \" \$ \x" f\ g '' h"#, r#"a,b "c,d 'e " $ \x,f g,,h"#),
        (r"$'b\x69n/\141\u00e9\'\n' $'\q'", "bin/aé'\n,\\q"),
        ("c\\url a\\\nb \\\n c", "curl,ab,c"),
        ("a#b # it's\nc ${#d} '#'", "a#b;c,${#d},#"),
        ("a>b 2>>c <d 2>&1 >&- &>e >|f 3<&0 g", "a,g >b >c <d >e >f"),
        (">out a 12 b2>c", "a,12,b2 >out >c"),
        ("a&b&&c||d|e|&f;g\nh |\n i", "a;b;c;d|e|f;g;h|i"),
        ("(a; (b)) | { c; d; } >e | f", "a;b|c;d >e|f"),
        ("if ! a; then b; elif c; else 'fi'; fi", "a;b;c;fi"),
        ("while a; do b; done <c", "a;b <c"),
        ("f() { a; }; function g { b; }; function h() (c)", "a;b;c"),
        ("case $a in b|c) d;; (e) f;& *) g; esac; h", "case,$a;case,b,c;d;case,e;f;case,*;g;h"),
        ("[[ a > b && ( c ) ]] && d", "[[,a,b,c,]];d"),
        ("((a << 2)); b $((1 > $(c)))", "test,a << 2;b,$((1 > $(c))) {c}"),
        ("((a) | b)", "a|b"),
        (r#"a "$(b ")" $(c))" d"#, r#"a,$(b ")" $(c)),d {b,),$(c) {c}}"#),
        ("a $(case b in c) d;; esac) e", "a,$(case b in c) d;; esac),e {case,b;case,c;d}"),
        (r"a `b \`c\``", r"a,`b \`c\`` {b,`c` {c}}"),
        ("a <(b) >(c) ${d:-$(e)}", "a,<(b),>(c),${d:-$(e)} {b} {c} {e}"),
        ("a <<A <<-'B' | b\n$(c)'\nA\n\t$(d)\n\tB\ne", "a <<$(c)'\n <<\t$(d)\n {c}|b;e"),
        ("a <<A\n A\nb\nA\nc <<< 'd e'", "a << A\nb\n;c <<d e"),
        ("it's\na", "its;a"),
        ("a $(b; c", "a,$(b; c {b;c}"),
    ] {
        assert_eq!(shown(&parse(text, Dialect::Posix).commands), expected, "{text}");
    }
}

#[test]
fn documents_and_windows_are_read_leniently() {
    for (text, expected) in [
        ("$ a <your key> b=<c>", "a,<your key>,b=<c>"),
        ("> a c->d b>=1,<2", "a,c->d,b>=1,<2"),
        (r"a h://b?c&d=1 \| e", "a,h://b?c&d=1|e"),
        (".\\a\\b.ps1 `\n c", r".\a\b.ps1,c"),
        ("a <<A\n b\n A\nc", "a << b\n;c"),
    ] {
        let script = parse(text, Dialect::Lenient);
        assert_eq!((shown(&script.commands).as_str(), script.was_lenient), (expected, true));
    }
    assert!(!parse("a 'b' | c >d 2>&1 && e", Dialect::Lenient).was_lenient);
}

#[test]
fn a_word_tells_its_expansions_from_its_text() {
    let script = parse(r#"'$a'"/${B:-${C:-x}}"/*.sh '*' [ a{b,c}"#, Dialect::Posix);
    let words = &script.commands[0].words;
    let parts = words[0].parts();
    let [Part::Literal("$a/"), Part::Expansion("${B:-${C:-x}}", variable), others @ ..] =
        &parts[..]
    else {
        panic!("{parts:?}")
    };
    let Expansion::Variable { name, operator: ":-", operand } = variable else {
        panic!("{parts:?}")
    };
    assert_eq!((name.as_str(), operand.or_default()), ("B", "x"));
    let wildcard = Part::Expansion("*", &Expansion::Wildcard);
    assert_eq!(others, [Part::Literal("/"), wildcard, Part::Literal(".sh")]);
    assert_eq!(Vec::from_iter(words.iter().map(Word::is_literal)), [false, true, true, false]);
}

#[test]
fn every_line_of_the_table_can_be_read() {
    assert_eq!(programs::read_table(include_str!("programs.txt")).err(), None);
    for broken in ["a: walks", "a: command\n  valeu -x", "a b: command", "a|a: command"] {
        assert!(programs::read_table(broken).is_err(), "{broken}");
    }
}

#[test]
fn a_script_gives_the_files_that_it_sources_and_runs() {
    let found = reach(
        r#"HERE="$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)"
        source "$HERE/lib.sh"; . "${0%/*}/../env"; python3 "$(dirname "$0")/check.py""#,
    );
    let expected =
        [("hooks/lib.sh", Use::Loaded), ("env", Use::Loaded), ("hooks/check.py", Use::Run)];
    for (path, how) in expected {
        assert!(found.files.contains(&(path.to_owned(), how)), "{path}: {found:?}");
    }
    assert_eq!(found.unresolved, [].into());
}

#[test]
fn tasks_are_named_with_their_folder() {
    for (text, runner, names, folder, file) in [
        ("npm run --silent lint -- --fix", "npm", "lint", "", None),
        ("npm test --prefix web", "npm", "test", "web", None),
        ("cd web && nice pnpm -w check a", "pnpm", "check", "web", None),
        ("(cd a); yarn run build", "yarn", "build", "", None),
        ("make -j 4 -C srv A=1 fmt lint -f a.mk", "make", "fmt lint", "srv", Some("a.mk")),
        ("make", "make", "", "", None),
        ("sh -c 'just check a'", "just", "check", "", None),
        ("node --run dev", "node", "dev", "", None),
    ] {
        let task = |name: &str| Task {
            members: Vec::new(),
            runner: runner.into(),
            name: name.into(),
            folder: folder.into(),
            file: file.map(Into::into),
        };
        assert_eq!(reach(text).tasks, names.split(' ').map(task).collect(), "{text}");
    }
}

#[test]
fn a_path_that_cannot_be_worked_out_is_named() {
    for (text, expected) in [
        ("bash hooks/$NAME.sh", Some(("hooks/$NAME.sh", Doubt::Variable))),
        ("\"$TOOL\" a", Some(("$TOOL", Doubt::Variable))),
        ("source $(find-it)/a", Some(("$(find-it)/a", Doubt::Output))),
        ("for f in hooks/*.sh; do . $f; done", Some(("$f", Doubt::Wildcard))),
        ("npm run $TASK", Some(("$TASK", Doubt::Variable))),
        ("A=a; bash hooks/$A.sh ${B:-b} $DATA *.ts; $HOME/a; ${C:-bin/c}", None),
    ] {
        let expected = expected.map(|(word, doubt)| (word.to_owned(), doubt));
        assert_eq!(reach(text).unresolved, expected.into_iter().collect(), "{text}");
    }
}

#[test]
fn repeated_and_unclosed_syntax_is_bounded_and_hides_no_earlier_script() {
    let pieces = [
        "$(",
        "${a:-",
        "\"$(",
        "`",
        "(",
        "((",
        "$((",
        "<(",
        "a <<b\n$(",
        "'",
        "$'\\",
        "cd a; ./b; ",
        "(cd a; ",
        "sh -c ",
        "eval ",
        "nice ",
        "${a:-nice} ",
        "env -S ",
        "a=$a$a/b; $a; ",
        "uv run -C a --directory a b.py ",
        "cat a | sh | ",
        "case a in ",
        "PATH=$a:b c; ",
    ];
    for piece in pieces {
        let text = format!("bin/first\n{}", piece.repeat(5000));
        let found = reach(&text);
        assert!(found.files.contains(&("bin/first".to_owned(), Use::Run)), "{piece}");
        let bytes: usize = found.files.iter().map(|(path, _)| path.len()).sum();
        assert!(bytes < 64 * text.len(), "{piece}: {bytes}");
    }
    let deep = reach(&format!("{}bin/last", "$(".repeat(100)));
    assert!(deep.files.contains(&("bin/last".to_owned(), Use::Run)));
    assert!(deep.unresolved.iter().any(|(_, doubt)| *doubt == Doubt::Limit));
}
