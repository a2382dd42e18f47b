//! Commands and library calls that delete, move or overwrite files.

use super::{scan_files, skill_text};

/// The mode, and whether it can write files, of a skill that says it only looks things up.
fn judged(fenced: &str, script: Option<(&str, &str)>) -> (String, bool) {
    let text =
        skill_text("sample", "Look up and review entries.", &format!("```sh\n{fenced}\n```"));
    let item = scan_files(&Vec::from_iter([("SKILL.md", text.as_str())].into_iter().chain(script)));
    let writes = item["capabilities"]["can_write_files"]["value"] == "true";
    (item["mode"].as_str().unwrap().to_owned(), writes)
}

#[test]
fn what_destroys_files_is_no_reader() {
    let expected = ("local_executor".to_owned(), true);
    for command in [
        "rm -rf build",
        "sudo /bin/rm notes.txt",
        "ls | xargs -0 rm",
        "find . -name '*.log' -delete",
        "find . -exec nice rm {} +",
        "git -C app clean -fdx",
        "git reset --hard",
        "mv a b",
        "dd if=a of=b",
        "perl -pi -e s/a/b/ c",
        "rsync -a --delete a b",
        "sh -c 'truncate -s0 log'",
        "Remove-Item -Recurse build",
        "rm -rf /tmp/../home",
    ] {
        assert_eq!(judged(command, None), expected, "{command}");
    }
    for script in [
        ("a.py", "import shutil\nshutil.rmtree(folder)\n"),
        ("a.py", "Path(name).unlink()\n"),
        ("a.js", "fs.rmSync(folder, {recursive: true})\n"),
        ("a.js", "await fs.promises.rename(a, b)\n"),
    ] {
        assert_eq!(judged("ls", Some(script)), expected, "{script:?}");
    }
}

#[test]
fn a_look_a_mention_or_clearing_up_keeps_the_mode() {
    let only_reads = |command, script| {
        let (mode, writes) = judged(command, script);
        (matches!(mode.as_str(), "read_only" | "analysis_only"), writes)
    };
    for command in ["git clean -n", "echo rm -rf a", "grep rm a", "find . -name rm", "sed -n 1p a"]
    {
        assert_eq!(only_reads(command, None), (true, false), "{command}");
    }
    assert_eq!(only_reads("rm -rf \"$TMP_DIR\" /tmp/a", None), (true, true));
    assert_eq!(only_reads("ls", Some(("a.py", "names.remove(name)\n"))), (true, false));
}
