//! `inspect`, driven in tmux. `INSTA_UPDATE=always` writes the screens anew.

use std::time::{Duration, Instant};

use super::{hostile, library};
use crate::sandbox::Repo;

struct Tmux(Repo);

impl Tmux {
    /// Runs `line` in a terminal of 80 by 24, which stays when it ends.
    fn start(repo: &Repo, line: &str) -> Self {
        let tmux = Self(repo.clone());
        repo.write("../run", format!("echo before; {line}; echo ended $?; stty -a; exec cat"));
        tmux.run("new-session -d -x 80 -y 24 sh ../run");
        tmux
    }

    fn run(&self, arguments: &str) -> String {
        let line = format!("LC_ALL=C.UTF-8 tmux -u -f /dev/null -S ../tmux {arguments}");
        self.0.sh(&line).exits(0).stdout
    }

    fn press(&self, keys: &str) -> &Self {
        self.run(&format!("send-keys {keys}"));
        self
    }

    /// The screen, once it `holds` and has stopped changing.
    #[track_caller]
    fn when(&self, holds: impl Fn(&str) -> bool) -> String {
        let (start, mut last) = (Instant::now(), String::new());
        loop {
            let screen = self.run("capture-pane -p");
            if holds(&screen) && screen == last {
                return screen;
            }
            assert!(start.elapsed() < Duration::from_secs(60), "it stays at:\n{screen}");
            last = screen;
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    #[track_caller]
    fn showing(&self, text: &str) -> String {
        self.when(|screen| screen.contains(text) && !screen.contains("scanning"))
    }

    #[track_caller]
    fn close(&self) -> &Self {
        self.press("q").when(|screen| !screen.contains("Esc close"));
        self
    }
}

impl Drop for Tmux {
    fn drop(&mut self) {
        self.0.sh("tmux -S ../tmux kill-server");
    }
}

/// Compares with the stored screen, whatever its times, digests and temporary paths.
#[track_caller]
fn assert_screen(name: &str, screen: &str) {
    let varying =
        regex_lite::Regex::new(r"\d{4}-\d\d-\d\dT[\d:]+Z|[0-9a-f]{8,}|/\S*\.tmp\w+").unwrap();
    let steady =
        varying.replace_all(screen, |it: &regex_lite::Captures<'_>| "#".repeat(it[0].len()));
    insta::with_settings!({prepend_module_to_snapshot => false, omit_expression => true}, {
        insta::assert_snapshot!(name, steady);
    });
}

#[test]
fn with_no_terminal_it_points_to_list() {
    let repo = Repo::pinned();
    assert_eq!(repo.trust("inspect").exits(2).says("git trust list").stdout, "");
    repo.write("trust.lock", "<<<<<<<")
        .in_terminal("inspect", "")
        .exits(2)
        .says("lock-")
        .lacks("\u{1b}[?1049h");
}

#[test]
#[ignore = "needs tmux"]
fn the_library_is_searched_filtered_and_resized() {
    let world = library();
    let tmux = Tmux::start(&world.repo, "git trust inspect");
    assert_screen("library", &tmux.showing("RED FLAGS"));
    assert_screen("search", &tmux.press("/ S E t").showing("/SEt"));
    tmux.press("q").showing("Nothing matches");
    tmux.press("Escape").showing("[Library 6]");
    assert_screen("filtered", &tmux.press("1 4").showing("4 [x]"));
    tmux.press("Escape").showing("[Library 6]");
    tmux.run("resize-window -x 120 -y 12");
    assert_screen("wide", &tmux.showing("KIND"));
    for size in ["-x 1 -y 1", "-x 12 -y 4", "-x 80 -y 24"] {
        tmux.press("Enter G").run(&format!("resize-window {size}"));
        tmux.press("Enter").when(|_| true);
    }
    tmux.showing("q quit");
    assert_screen("keys", &tmux.press("?").showing("capabilities are unknown"));

    world.repo.git("checkout .");
    tmux.close().press("r").showing("1 failing");
    tmux.press("q").showing("ended 0");
    let after = tmux.showing(" icanon");
    assert!(after.starts_with("before\nended 0") && after.contains(" echo "), "{after}");
}

#[test]
#[ignore = "needs tmux"]
fn one_modal_tells_of_items_and_registries() {
    let world = library();
    let tmux = Tmux::start(&world.repo, "git trust inspect");
    tmux.showing("RED FLAGS");
    assert_screen("recalled", &tmux.press("Enter Tab Tab").showing("Recall details"));
    assert_screen("drifted", &tmux.close().press("j Enter").showing("+Think again."));
    tmux.close().press("/ s e t u p Enter Enter");
    assert_screen("red-flags", &tmux.showing("Install the tool"));
    assert_screen("modes-and-rosette", &tmux.press("Tab Tab Tab Tab").showing("Pinning"));
    assert_screen("registries", &tmux.close().press("Tab").showing("[Registries"));
    assert_screen("registry", &tmux.press("Enter").showing("Issuer"));
    tmux.press("C-c").showing("ended 0");
}

#[test]
#[ignore = "needs tmux"]
fn without_colour_the_screen_says_the_same() {
    let world = library();
    let colour = regex_lite::Regex::new(r"\x1b\[(\d+;)*(3[0-8]|9[0-7])[;m]").unwrap();
    let runs =
        ["git trust inspect", "NO_COLOR=1 git trust inspect", "git trust inspect --color never"];
    let screens = runs.map(|line| {
        let tmux = Tmux::start(&world.repo.cloned(&line.len().to_string(), ""), line);
        (tmux.showing("RED FLAGS"), colour.is_match(&tmux.run("capture-pane -pe")))
    });
    assert_eq!(screens.each_ref().map(|(_, has_colour)| *has_colour), [true, false, false]);
    assert!(screens.iter().all(|(text, _)| *text == screens[0].0));
}

#[test]
#[ignore = "needs tmux"]
fn an_item_s_text_moves_no_cursor() {
    let repo = hostile("http://127.0.0.1:1");
    let tmux = Tmux::start(&repo, "read go; git trust inspect");
    tmux.run(&format!("pipe-pane 'cat >{}'", repo.path("../written").display()));
    tmux.press("Enter").showing("R <img");
    tmux.run("resize-window -x 120 -y 200");
    let screen = tmux.press("Enter").showing("Files");
    assert!(screen.contains("Recall details <img") && screen.contains("> <img"), "{screen}");
    assert!(screen.contains(r"\u{1b}[H\u{1b}[2J\u{1b}]2;ran\u{7}\u{9b}5A\u{202e}"), "{screen}");
    tmux.close().press("!").showing("control character");
    tmux.press("C-c").showing("ended 0");
    let written = repo.read("../written");
    assert!(written.contains("onerror"));
    for escape in ["\u{1b}[H", "\u{1b}]", "\u{7}", "\u{9b}", "\u{202e}"] {
        assert!(!written.contains(escape), "{escape:?}");
    }
}
