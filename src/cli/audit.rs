use std::path::PathBuf;

use git_trust::binary_only::commands::Signatory;
use git_trust::binary_only::commands::audit::record::{self, Draft};
use git_trust::binary_only::commands::audit::{corpus, listing, provenance};
use git_trust::binary_only::{AuditOutcome, AuditSubject, Word, render};

use super::console::{Console, Output};
use super::flags::KeylessFlags;
use super::{Status, here, one_of, reviewer};

/// Record, sign and check reviews of items
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Record an audit of an item's current bytes, or take in a signed one
    Add(Box<Add>),
    /// Sign a recorded audit, with a key or keyless
    Sign {
        /// The audit's id, or an item with one unsigned audit
        audit: String,
        /// Also write the signed file here, to hand over
        #[arg(long = "output", value_name = "FILE")]
        copy: Option<PathBuf>,
        #[command(flatten)]
        signer: SignerFlags,
        #[command(flatten)]
        output: Output,
    },
    /// Fail if a signed audit does not verify, or an item's audits no longer hold
    Verify {
        /// [default: all that have audits]
        #[arg(value_name = "ITEM")]
        items: Vec<String>,
        /// Go online, and compare each report with what its address serves
        #[arg(long)]
        fresh: bool,
        #[command(flatten)]
        output: Output,
    },
    /// List items with their audits and Stages
    List {
        /// [default: all]
        #[arg(value_name = "ITEM")]
        items: Vec<String>,
        /// Also show unverified claims
        #[arg(long)]
        all: bool,
        #[command(flatten)]
        output: Output,
    },
    /// Take an audit out of the lock
    Remove {
        /// The audit's id, or an item with one audit
        audit: String,
        #[command(flatten)]
        output: Output,
    },
    /// Print the verified audits as CycloneDX
    Export {
        /// [default: all]
        #[arg(value_name = "ITEM")]
        items: Vec<String>,
    },
    /// Fetch a vendored item's commit, and keep it as evidence for the rosette
    Provenance {
        /// An item that has a source
        item: String,
        /// A Sigstore bundle with its SLSA provenance
        #[arg(long, value_name = "FILE")]
        slsa: Option<PathBuf>,
        #[command(flatten)]
        output: Output,
    },
    /// Sign an attestation over all items, or check one
    Corpus {
        /// The attestation
        file: PathBuf,
        /// Fail if an item is omitted from it, or differs
        #[arg(long, conflicts_with_all = ["key", "identity_token", "trusted_root"])]
        check: bool,
        #[command(flatten)]
        signer: SignerFlags,
        #[command(flatten)]
        output: Output,
    },
    /// Say whose audits count
    #[command(subcommand)]
    Reviewer(reviewer::Action),
}

#[derive(clap::Args)]
struct SignerFlags {
    /// A private key, from outside the repository [default: keyless]
    #[arg(long, value_name = "FILE", conflicts_with_all = ["identity_token", "trusted_root"])]
    key: Option<PathBuf>,
    #[command(flatten)]
    keyless: KeylessFlags,
}

impl From<SignerFlags> for Signatory {
    fn from(flags: SignerFlags) -> Self {
        flags.key.map_or_else(|| Self::Keyless(flags.keyless.into()), Self::Key)
    }
}

fn not_blank(text: &str) -> Result<String, &'static str> {
    if text.trim().is_empty() { Err("it is empty") } else { Ok(text.to_owned()) }
}

#[derive(clap::Args)]
struct Add {
    /// An item's id, or a last name that only one item has
    #[arg(required_unless_present = "signed")]
    item: Option<String>,
    /// What was reviewed, and how
    #[arg(long, value_name = "TEXT", required_unless_present = "signed", value_parser = not_blank)]
    scope: Option<String>,
    /// What the reviewer concludes
    #[arg(long, required_unless_present = "signed", value_parser = one_of(AuditOutcome::ALL))]
    outcome: Option<AuditOutcome>,
    /// What it covers
    #[arg(long, value_delimiter = ',', default_value = "skill_text,skill_scripts", value_parser = one_of(AuditSubject::ALL))]
    subject: Vec<AuditSubject>,
    /// Something that was not reviewed
    #[arg(long, value_name = "TEXT", value_parser = not_blank)]
    exclude: Vec<String>,
    /// Their name in the lock [default: its only reviewer]
    #[arg(long, value_name = "NAME", value_parser = not_blank)]
    reviewer: Option<String>,
    /// When it was reviewed [default: now]
    #[arg(long, value_name = "DATE")]
    date: Option<String>,
    /// When it goes stale [default: as late as the item's capabilities allow]
    #[arg(long, value_name = "DATE")]
    expires: Option<String>,
    /// The report, which is kept under .trust [default: the scope and outcome]
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Where the report is published
    #[arg(long, value_name = "URL", requires = "report", value_parser = not_blank)]
    report_url: Option<String>,
    /// Take in this signed audit instead
    #[arg(long, value_name = "FILE", conflicts_with_all = ["scope", "outcome", "subject", "exclude", "reviewer", "date", "expires", "report_url"])]
    signed: Option<PathBuf>,
    /// A manifest or BOM that the signed audit names, if another scanner made it
    #[arg(long, value_name = "FILE", requires = "signed")]
    attach: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
}

impl Add {
    fn run(self, console: &Console) -> Status {
        let Self {
            item,
            subject: subjects,
            exclude: exclusions,
            reviewer,
            date,
            expires,
            report,
            report_url,
            ..
        } = self;
        let added = match self.signed {
            Some(file) => record::add_signed(
                here(),
                item.as_deref(),
                &file,
                &Vec::from_iter(self.attach.into_iter().chain(report)),
            ),
            None => {
                let (item, scope) = (item.unwrap_or_default(), self.scope.unwrap_or_default());
                let outcome = self.outcome.unwrap_or(AuditOutcome::Inconclusive);
                record::add(
                    here(),
                    Draft {
                        item,
                        subjects,
                        scope,
                        exclusions,
                        reviewer,
                        outcome,
                        date,
                        expires,
                        report,
                        report_url,
                    },
                    console,
                )
            }
        };
        console.outcome(&self.output, added)
    }
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let show = |output, listed| {
            let listed = console
                .result(output, listed, |it| render::audit::listing(it, console.is_quiet))?;
            console.name_failures(&listed.findings);
            Ok(listed.exit_code())
        };
        match self.action {
            Action::Add(add) => add.run(console),
            Action::Sign { audit, copy, signer, output } => console.outcome(
                &output,
                record::sign(here(), &audit, &signer.into(), copy.as_deref(), console),
            ),
            Action::Verify { ref items, fresh, ref output } => {
                show(output, listing::verify(here(), items, fresh))
            }
            Action::List { ref items, all, ref output } => {
                show(output, listing::list(here(), items, all))
            }
            Action::Remove { audit, output } => {
                console.outcome(&output, record::remove(here(), &audit))
            }
            Action::Export { items } => {
                console.print(&render::json(&listing::export(here(), &items)?));
                Ok(0)
            }
            Action::Provenance { item, slsa, output } => console
                .outcome(&output, provenance::record(here(), &item, slsa.as_deref(), console)),
            Action::Corpus { file, check: true, output, .. } => {
                console.outcome(&output, corpus::verify(here(), &file))
            }
            Action::Corpus { file, signer, output, .. } => {
                console.outcome(&output, corpus::sign(here(), &file, &signer.into(), console))
            }
            Action::Reviewer(action) => action.run(console),
        }
    }
}
