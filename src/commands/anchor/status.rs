//! `anchor status`: what validators and clients have said of an item's agent. It judges nothing.

use std::path::Path;

use super::claims::Subject;
use super::node::{self, Companion};
use crate::anchor::reputation::{self, Dimension};
use crate::anchor::validation::{Claim, Standing, Validations};
use crate::content::Target;
use crate::engine::observe::inventory::Inventory;
use crate::engine::project::Project;
use crate::model::chain::values::{Address, AgentId, Hash};
use crate::model::code::Code;
use crate::model::error::Result;
use crate::model::report::{Finding, Severity};
use crate::util::words::Word;

/// Each costs a call to the node.
const MAX_REQUESTS: usize = 200;

#[derive(Debug)]
pub struct Status {
    pub item: String,
    pub chain: u64,
    pub registry: Address,
    pub agent: AgentId,
    pub owner: Address,
    /// Of the two claims, about the documents in the lock. `None` if there is no registry to read.
    pub validations: Option<Vec<Row>>,
    /// About other versions or other claims, or too old to be read.
    pub other_requests: usize,
    pub dimensions: Option<Vec<Dimension>>,
    /// Warnings: a registry that is not there, or metadata that is not the lock's.
    pub findings: Vec<Finding>,
}

#[derive(Debug)]
pub struct Row {
    pub claim: Claim,
    pub validator: Address,
    pub request: Hash,
    pub standing: Standing,
}

/// With `clients`, only their feedback.
pub fn status(
    directory: &Path,
    typed: &str,
    clients: &[Address],
    rpc: Option<&str>,
) -> Result<Status> {
    let project = Project::find(directory, &Target::WorkTree)?;
    let (file, snapshot) = (project.lock_file()?, project.snapshot(&Target::WorkTree)?);
    let (id, anchor) = &super::named(&Inventory::of(&project, &snapshot), &file, typed)?;
    let chain = &node::connect(rpc)?;
    let (agent, owner) = node::require_agent(chain, &project, id, anchor)?;
    let mut doubts = Vec::new();
    let [validation, reputation] =
        [Companion::Validation, Companion::Reputation].map(|it| match it.find(chain, anchor) {
            Err(error) if error.code == Code::AnchorMissing => {
                doubts.push(error);
                Ok(None)
            }
            found => found.map(Some),
        });
    // The rows are about the lock's documents, which the agent may have left behind.
    doubts.extend(super::verify::compare(chain, &project, id, agent, anchor)?);
    let subject = Subject { lock: &file.lock, id, anchor, agent };
    let read = validation?.map(|registry| rows(&Validations { chain, registry, agent }, &subject));
    let (validations, other_requests) = read.transpose()?.unzip();
    let warnings =
        doubts.iter().map(|it| Finding::of_error(it).about(id).graded(Severity::Warning));
    Ok(Status {
        item: id.clone(),
        chain: chain.id,
        registry: anchor.registry.address,
        agent: agent.id,
        owner,
        validations,
        other_requests: other_requests.unwrap_or(0),
        dimensions: reputation?
            .map(|it| reputation::read(chain, it, agent, clients))
            .transpose()?,
        findings: warnings.collect(),
    })
}

/// The requests that are about `subject`, and how many others there are.
fn rows(registry: &Validations<'_>, subject: &Subject<'_>) -> Result<(Vec<Row>, usize)> {
    let all = registry.requests()?;
    let newest = &all[all.len().saturating_sub(MAX_REQUESTS)..];
    let known = newest.iter().map(|it| registry.read(*it)).collect::<Result<Vec<_>>>()?;
    let mut rows = Vec::new();
    for validation in &known {
        let (validator, request) = (validation.validator, validation.request);
        let is_asked = |claim: &&Claim| {
            subject.request(**claim, validator).is_ok_and(|it| it.hash() == request)
        };
        if let Some(&claim) = Claim::ALL.iter().find(is_asked) {
            let standing = registry.standing(validation, &known)?;
            rows.push(Row { claim, validator, request, standing });
        }
    }
    let others = all.len() - rows.len();
    Ok((rows, others))
}
