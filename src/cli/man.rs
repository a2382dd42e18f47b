use std::io;
use std::path::PathBuf;

use git_trust::binary_only::visible;

use super::console::Console;
use super::{Status, USAGE, as_program};

/// Print the manual page, or install the pages so that `git trust --help` works
#[derive(clap::Args)]
pub struct Args {
    /// Write a page for each command to share/man/man1 beside this program's folder, where `man` looks
    #[arg(long)]
    install: bool,
    /// Write them to DIR instead
    #[arg(long, value_name = "DIR", requires = "install")]
    to: Option<PathBuf>,
}

fn beside_the_program() -> io::Result<PathBuf> {
    let program = std::env::current_exe()?;
    Ok(program.ancestors().nth(2).ok_or(io::ErrorKind::NotFound)?.join("share/man/man1"))
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let manual = as_program().bin_name("git trust").display_name("git-trust");
        let written = if self.install {
            self.to.map_or_else(beside_the_program, Ok).and_then(|folder| {
                std::fs::create_dir_all(&folder)
                    .and_then(|()| clap_mangen::generate_to(manual, &folder))?;
                Ok(format!("installed the manual in {}\n", visible(&folder.to_string_lossy())))
            })
        } else {
            let mut page = Vec::new();
            clap_mangen::Man::new(manual)
                .render(&mut page)
                .map(|()| String::from_utf8_lossy(&page).into_owned())
        };
        match written {
            Ok(_) if self.install && console.is_quiet => {}
            Ok(text) => console.print(&text),
            Err(cause) => {
                let remedy = "name a folder that `manpath` lists, with /man1, as --to";
                console.complain(&format!(
                    "error[write-failed]: cannot write the manual: {cause}\n  help: {remedy}\n"
                ));
                return Ok(USAGE);
            }
        }
        Ok(0)
    }
}
