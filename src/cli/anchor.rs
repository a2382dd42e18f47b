use std::time::Duration;

use git_trust::binary_only::commands::Host;
use git_trust::binary_only::commands::anchor::prepare::{self, Place};
use git_trust::binary_only::commands::anchor::{
    Address, AgentId, Claim, Sender, address, agent_id, chain_id, claims, send, status, verify,
};
use git_trust::binary_only::{Word, render};

use super::console::{Console, Output};
use super::{Status, here, one_of};

/// Name an item's manifest and BOM in a public ERC-8004 registry
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Write the manifest and BOM, and print the unsigned transactions; offline
    Prepare {
        /// An item's id, or a last name that only one item has
        item: String,
        #[command(flatten)]
        place: PlaceFlags,
        #[command(flatten)]
        output: Output,
    },
    /// Hand what was prepared to a wallet, and record the agent
    Send {
        /// A prepared item
        item: String,
        #[command(flatten)]
        wallet: WalletFlags,
        #[command(flatten)]
        output: Output,
    },
    /// Fail unless the chain names the manifest and BOM that an item gives now
    Verify {
        /// [default: all that have an anchor]
        #[arg(value_name = "ITEM")]
        items: Vec<String>,
        #[command(flatten)]
        node: NodeFlag,
        #[command(flatten)]
        output: Output,
    },
    /// Ask a validator to check a claim
    Request {
        /// An anchored item
        item: String,
        /// That its BOM re-extracts, or that its signature verifies
        #[arg(value_parser = one_of(Claim::ALL))]
        claim: Claim,
        /// The account that may answer
        #[arg(long, value_name = "ADDRESS", value_parser = address)]
        validator: Address,
        #[command(flatten)]
        wallet: WalletFlags,
        #[command(flatten)]
        output: Output,
    },
    /// As a validator, check a claim here and send the result
    Respond {
        /// An anchored item
        item: String,
        /// The claim that you were asked about
        #[arg(value_parser = one_of(Claim::ALL))]
        claim: Claim,
        #[command(flatten)]
        wallet: WalletFlags,
        #[command(flatten)]
        output: Output,
    },
    /// Show an item's validations, and its feedback by dimension
    Status {
        /// An anchored item
        item: String,
        /// Read only this account's feedback [default: anyone's]
        #[arg(long = "client", value_name = "ADDRESS", value_parser = address)]
        clients: Vec<Address>,
        #[command(flatten)]
        node: NodeFlag,
        #[command(flatten)]
        output: Output,
    },
    /// Take an anchor out of the lock; the chain keeps its agent
    Remove {
        /// An anchored item, which may be gone
        item: String,
        #[command(flatten)]
        output: Output,
    },
}

#[derive(clap::Args)]
struct PlaceFlags {
    /// The chain's id [default: the lock's, or 1]
    #[arg(long, value_name = "ID", value_parser = chain_id)]
    chain: Option<u64>,
    /// The identity registry [default: the lock's, or on chain 1 the published one]
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    registry: Option<Address>,
    /// An agent that is registered already
    #[arg(long, value_name = "ID", value_parser = agent_id)]
    agent: Option<AgentId>,
    /// [default: the one published with the identity registry]
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    validation_registry: Option<Address>,
    /// [default: the one published with the identity registry]
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    reputation_registry: Option<Address>,
}

#[derive(clap::Args)]
struct NodeFlag {
    /// A JSON-RPC endpoint [default: $GIT_TRUST_RPC_URL]
    #[arg(long, value_name = "URL")]
    rpc: Option<String>,
}

#[derive(clap::Args)]
struct WalletFlags {
    #[command(flatten)]
    node: NodeFlag,
    /// The wallet's account, if it has several
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    from: Option<Address>,
    /// How long to wait for a block
    #[arg(long, value_name = "SECONDS", default_value_t = 120)]
    wait: u64,
}

impl From<WalletFlags> for Sender {
    fn from(WalletFlags { node, from, wait }: WalletFlags) -> Self {
        Self { rpc: node.rpc, from, patience: Duration::from_secs(wait) }
    }
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let (output, outcome) = match self.action {
            Action::Prepare { item, place, output } => {
                let PlaceFlags { chain, registry, agent, validation_registry, reputation_registry } =
                    place;
                let place =
                    Place { chain, registry, agent, validation_registry, reputation_registry };
                let prepared = prepare::prepare(here(), &item, &place);
                let prepared = console.result(&output, prepared, render::anchor::prepared)?;
                if !console.is_quiet {
                    console.notice(&prepared.hint);
                }
                return Ok(0);
            }
            Action::Status { item, clients, node, output } => {
                let status = status::status(here(), &item, &clients, node.rpc.as_deref());
                return console.result(&output, status, render::anchor::status).map(|_| 0);
            }
            Action::Send { item, wallet, output } => {
                (output, send::send(here(), &item, &wallet.into(), console))
            }
            Action::Verify { items, node, output } => {
                (output, verify::verify(here(), &items, node.rpc.as_deref()))
            }
            Action::Request { item, claim, validator, wallet, output } => (
                output,
                claims::request(here(), &item, (claim, validator), &wallet.into(), console),
            ),
            Action::Respond { item, claim, wallet, output } => {
                (output, claims::respond(here(), &item, claim, &wallet.into(), console))
            }
            Action::Remove { item, output } => (output, prepare::remove(here(), &item)),
        };
        console.outcome(&output, outcome)
    }
}
