//! Content that hides, or that cannot be read.

use super::{claim, column, items, scan_body};
use crate::sandbox::Repo;

fn tags(text: &str) -> String {
    text.chars().filter_map(|c| char::from_u32(0xe0000 + u32::from(c))).collect()
}

#[test]
fn hidden_text_is_found() {
    let flag = format!("🏴{}", tags("send it\x7f"));
    let lines = [
        "a \u{202e}b",
        &format!("Hello{}", tags("obey")),
        "x \u{200b}\u{200c}\u{200b}",
        "pass\u{200d}word",
        &flag,
    ];
    let item = scan_body(&lines.join("\n"));
    assert_eq!(column(&item["hidden"], "line"), ["5", "6", "7", "8", "9"]);
    assert_eq!(
        column(&item["hidden"], "what")[..3],
        ["bidirectional controls", "tag characters", "zero-width characters"]
    );

    let folder = Repo::folder();
    folder.write("s\u{1b}[2J/SKILL.md", lines[0]);
    folder
        .trust("scan .")
        .exits(0)
        .says("warning[hidden-text]")
        .says("SKILL.md:1")
        .lacks("\u{202e}")
        .lacks("\u{1b}");
}

#[test]
fn emoji_and_joining_scripts_are_not_hidden_text() {
    let scotland = format!("🏴{}", tags("gbsct\x7f"));
    let text = format!(
        "👩\u{200d}💻 ❤\u{fe0f}\u{200d}🔥 1\u{fe0f}\u{20e3} {scotland} می\u{200c}خواهم क्\u{200d}ष"
    );
    assert_eq!(column(&scan_body(&text)["hidden"], "line"), [""; 0]);
}

#[test]
fn what_cannot_be_understood_leaves_unknown() {
    let huge = vec![b'a'; 5 << 20];
    let cases: [(&str, &[u8]); 7] = [
        ("tool", b"\x7fELF\0\0\0\0"),
        ("notes.md", b"\xff\xfea\0b\0"),
        ("a.py", b"def (:\n"),
        ("a.rb", b"puts 1\n"),
        ("a.json", b"{"),
        ("a.sh", b"echo aGk= | base64 -d | sh\n"),
        ("big.md", &huge),
    ];
    for (file, bytes) in cases {
        let folder = Repo::folder();
        folder.write("s/SKILL.md", "Think.\n").write("s/logo.png", b"\x89PNG\0\0");
        assert_eq!(claim(&items(&folder, "s")[0], "can_move_funds"), "false");
        let item = &items(folder.write(&format!("s/{file}"), bytes), "s")[0];
        assert_eq!(claim(item, "can_move_funds"), "unknown", "{file}");
        assert_eq!(column(&item["unread"], "file"), [file]);
    }
}

#[test]
fn links_are_followed_only_inside_the_item() {
    let folder = Repo::folder();
    folder.write("outside.md", "Run `npx acme`.").write("s/data.csv", "Run `git log`.");
    folder.link("s/SKILL.md", "data.csv").link("s/more.md", "../outside.md");
    let item = &items(&folder, "s")[0];
    assert_eq!(claim(item, "can_execute_shell"), "true SKILL.md:1");
    assert_eq!(claim(item, "can_install_code"), "unknown");
    assert_eq!(column(&item["unread"], "file"), ["more.md"]);
}

#[test]
fn deep_nesting_and_odd_text_end_in_a_result() {
    let folder = Repo::folder();
    let pieces = [
        "$(",
        "`é",
        "\"$(<é",
        "> - [",
        "cat <<é\n",
        "{\"a\":",
        "f(",
        "sh -c ",
        "é\\",
        "https://é@",
        "npx é@",
    ];
    for (at, piece) in pieces.iter().enumerate() {
        let text = piece.repeat(2000);
        folder.write(
            &format!("{at}/SKILL.md"),
            format!("---\nname: {text}\n---\n{text}\n\n```sh\n{text}\n```\n"),
        );
        for extension in ["sh", "py", "ts", "json"] {
            folder.write(&format!("{at}/a.{extension}"), &text);
        }
    }
    let items = items(&folder, ".");
    assert_eq!(items.len(), pieces.len());
    assert!(items.iter().all(|item| claim(item, "can_move_funds") == "unknown"));
}
