//! The hosts that a command's program is handed.

use super::{addresses, host_of, scheme_start};
use crate::scan::phrase::BOOK;
use crate::scan::read::reader::Reader;
use crate::syntax::shell::{Command, Word, assignment, calls};

/// The options of `curl` and PowerShell whose value is sent or saved, and not contacted.
const PAYLOAD_OPTIONS: &str = "-H --header -d --data --data-raw --data-binary --data-urlencode \
    --json -F --form -A --user-agent -u --user -b --cookie -c --cookie-jar -w --write-out -o \
    --output -T --upload-file -K --config -D --cacert --cert --key --referer \
    -OutFile -Body -Headers -InFile";
/// The options of any program whose value is only stored or shown.
const TEXT_OPTIONS: &str = "-m --message --body --title --description --notes --text --comment \
    --header -H --homepage --website --resource --scope --audience";
/// The options of `ssh` and its kin whose value is a file or a setting.
const SHELL_OPTIONS: &str = "-i -F -o -l -E -L -R -D -e -S -c -p -P";

fn is_among(options: &str, word: &str) -> bool {
    word.starts_with('-') && options.split(' ').any(|it| it == word)
}

/// The words that are not the value of one of `options`, with `--option=` taken off.
fn operands<'w>(words: &'w [Word], options: &'w str) -> impl Iterator<Item = &'w str> {
    words.iter().enumerate().skip(1).filter_map(move |(at, word)| {
        let joined = word.split_once('=').filter(|_| word.starts_with('-'));
        let (option, value) = joined.unwrap_or((words[at - 1].as_str(), word.or_default()));

        (!is_among(options, option) && !value.starts_with('-')).then_some(value)
    })
}

/// The address that is all of `word`, perhaps behind `git+`, `NAME=` or `PACKAGE @ `.
fn whole_address(word: &str) -> Option<&str> {
    let start = scheme_start(word, word.find("://")?)?;
    let before = word[..start].replace(" @ ", "@");
    (!before.contains([' ', '\n', '{', '"', '/'])).then_some(&word[start..])
}

/// Whether a word with no scheme starts with a host, and not with a file's name.
fn is_bare_host(word: &str) -> bool {
    let is_file = |host: &str| {
        let ending = host.rsplit('.').next().unwrap_or(host);
        let is_number = ending.starts_with(|c: char| c.is_ascii_digit());
        let sets = ["file_type", "data_file", "media", "archive"];
        (is_number && host.parse::<std::net::Ipv4Addr>().is_err())
            || (!word.contains(['/', ':', '@']) && sets.iter().any(|set| BOOK.lists(set, ending)))
    };
    !word.starts_with(['.', '/', '~', '@', '<'])
        && !word.contains([' ', '\\'])
        && !word.split(['/', '?']).next().is_some_and(|it| it.contains('='))
        && host_of(word).is_some_and(|host| !is_file(&host))
}

/// `USER@HOST:PATH`, as git and `scp` take it.
fn remote_path(word: &str) -> Option<&str> {
    let (machine, _) = word.split_once(':').filter(|_| !word.contains("://"))?;
    (!machine.contains('/') && is_bare_host(&format!("{machine}:"))).then_some(machine)
}

impl Reader {
    pub fn command_contacts(&mut self, command: &Command, line: usize) {
        if command.redirections.is_empty()
            && !command.words.iter().any(|it| it.contains(['.', '/']))
        {
            return;
        }
        let words = command.words.iter().map_while(|word| assignment(word));
        for (_, value) in words {
            self.assigned_address(value, line);
        }
        for target in command.redirections.iter().map(|it| it.word()).chain(&command.words) {
            if let Some(rest) =
                ["/dev/tcp/", "/dev/udp/"].iter().find_map(|it| target.strip_prefix(it))
            {
                self.contact(rest, line, "connects to it");
            }
        }
        // A bound keeps a long chain of wrappers linear.
        for call in calls(command.invocation()).take(8) {
            self.call_contacts(call.words, line);
        }
    }

    /// `echo ADDRESS | xargs curl`.
    pub fn piped_contacts(&mut self, pipeline: &[Command], line: usize) {
        let fetches_input = |it: &Command| {
            let program = it.invocation().first().map(Word::program).unwrap_or_default();
            BOOK.lists("downloader", &program) && !it.words.iter().any(|it| it.contains("://"))
        };
        let before =
            &pipeline[..pipeline[1..].iter().rposition(fetches_input).map_or(0, |at| at + 1)];
        before.iter().flat_map(|it| &it.words).for_each(|it| self.handed_addresses(it, line));
    }

    fn handed_addresses(&mut self, text: &str, line: usize) {
        addresses(text).for_each(|(_, it)| _ = self.contact(it, line, "hands it to a program"));
    }

    /// A variable that holds an address is there to be used.
    fn assigned_address(&mut self, value: &str, line: usize) {
        let default = value.strip_prefix("${").and_then(|it| Some(it.split_once(":-")?.1));
        if let Some(address) = whole_address(default.map_or(value, |it| it.trim_end_matches('}'))) {
            self.contact(address, line, "sets it as an address");
        }
    }

    fn call_contacts(&mut self, words: &[Word], line: usize) {
        let program = words[0].program();
        let is = |set: &str| BOOK.lists(set, &program);
        let is_slash_command = words[0].rfind('/') == Some(0) && !self.is_run;
        if matches!(program.as_str(), "export" | "local" | "readonly" | "declare") {
            let values = words.iter().filter_map(|word| assignment(word));
            values.for_each(|(_, value)| self.assigned_address(value, line));
        } else if is("downloader") || is("http_client") {
            let options = match program.as_str() {
                "wget" => "-O --output-document -o -P --header --post-data --post-file -U",
                _ if is("http_client") => "-o --output",
                _ => PAYLOAD_OPTIONS,
            };
            let is_named = operands(words, options).any(|it| whole_address(it).is_some());
            for word in operands(words, options) {
                // In `-sSo FILE` the last letter takes the value, and `fetch` is a word of many languages.
                let is_host = (!is_named && program != "fetch") || word.contains(['/', '?']);
                let address =
                    whole_address(word).or((is_host && is_bare_host(word)).then_some(word));
                address.into_iter().for_each(|it| _ = self.contact(it, line, "calls it"));
            }
        } else if is("connector") {
            let options = if program.contains("sh") { SHELL_OPTIONS } else { "-e" };
            let host = operands(words, options)
                .find_map(|it| whole_address(it).or(is_bare_host(it).then_some(it)));
            host.into_iter().for_each(|it| _ = self.contact(it, line, "connects to it"));
            words
                .iter()
                .filter(|it| it.contains(' '))
                .for_each(|it| self.handed_addresses(it, line));
        } else if program == "for" {
            words.iter().for_each(|it| self.assigned_address(it, line));
        } else if !is("printer")
            && !is("searcher")
            && !is("text_tool")
            && !is("utility")
            && !is_slash_command
        {
            let copies = matches!(program.as_str(), "git" | "scp" | "rsync" | "sftp");
            for word in operands(words, TEXT_OPTIONS) {
                let is_remote = copies && (program != "git" || word.contains('@'));
                let address = whole_address(word).or(remote_path(word).filter(|_| is_remote));
                address
                    .into_iter()
                    .for_each(|it| _ = self.contact(it, line, "hands it to a program"));
            }
            for pair in words.windows(2) {
                let names_host = is_among("--host --hostname --server", &pair[0])
                    || (pair[0] == *"-h" && is("database_client"));
                if names_host && is_bare_host(&pair[1]) {
                    self.contact(&pair[1], line, "connects to it");
                }
            }
        }
    }
}
