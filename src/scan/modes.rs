//! The ways in which an item acts, who holds the keys, and whose service it needs.

use std::collections::{BTreeMap, BTreeSet};

use super::facts::{Cue, Facts};
use super::model::{
    ApprovalBlastRadius, Custody, CustodyModel, ExecutionAuthority, ExecutionMode,
    OperatorDependence, QuoteDataTrust, UpgradeEscapeHatch,
};
use super::{Claim, Mode, Value};
use crate::model::capability::Capability;

type Claims = BTreeMap<Capability, Claim>;

fn value(claims: &Claims, capability: Capability) -> Value {
    claims.get(&capability).map_or(Value::Unknown, |claim| claim.value)
}

/// How it moves funds, if it does.
fn executor(facts: &Facts) -> Option<Mode> {
    let has_key = facts.holds(Capability::PrivateKey);
    facts.holds(Capability::MoveFunds).then(|| {
        if facts.holds(Cue::Exchange) && !has_key && !facts.holds(Cue::HostedSigning) {
            Mode::CustodialExecutor
        } else if !has_key
            && (facts.holds(Cue::HostedSigning) || facts.holds(Capability::HostedOperator))
        {
            Mode::HostedExecutor
        } else {
            Mode::LocalExecutor
        }
    })
}

fn reader(facts: &Facts) -> Mode {
    let looks_up = facts.holds(Cue::Tooling) || facts.holds(Capability::HostedOperator);
    if facts.weight(Cue::Analysis) < facts.weight(Cue::Lookup) + u32::from(looks_up) {
        Mode::ReadOnly
    } else {
        Mode::AnalysisOnly
    }
}

/// The most dangerous main path. Setting up, or naming another skill, is seldom a main path.
pub fn main(facts: &Facts) -> Mode {
    let acts = facts.holds(Capability::WriteFiles) || facts.holds(Capability::ExecuteShell);
    let is_bare = !facts.holds(Cue::Lookup) && !facts.holds(Cue::Analysis);
    let mainly_reads = facts.weight(Cue::Analysis).max(facts.weight(Cue::Lookup))
        > facts.weight(Cue::Changes)
        && (facts.holds(Cue::Money) || !facts.holds(Capability::WriteFiles));
    executor(facts).unwrap_or_else(|| match () {
        () if facts.holds(Cue::Unsigned) => Mode::UnsignedTxBuilder,
        () if facts.holds(Cue::Router) => Mode::RouterOrchestrator,
        () if facts.holds(Cue::Installer) && acts => Mode::InstallerBootstrap,
        () if facts.holds(Capability::PrivateKey) && is_bare => Mode::LocalExecutor,
        () if facts.holds(Cue::Changes) && acts && !mainly_reads => Mode::LocalExecutor,
        () if facts.holds(Cue::Opaque) && is_bare && !facts.holds(Cue::Money) => {
            Mode::OpaqueToolWrapper
        }
        () if facts.holds(Capability::WriteFiles) && is_bare && !facts.holds(Cue::Money) => {
            Mode::LocalExecutor
        }
        () if facts.holds(Cue::Destroys) => Mode::LocalExecutor,
        () => reader(facts),
    })
}

/// Every path, most dangerous first.
pub fn labels(facts: &Facts) -> BTreeSet<Mode> {
    let main = main(facts);
    let others = [
        (Mode::UnsignedTxBuilder, facts.holds(Cue::Unsigned)),
        (Mode::RouterOrchestrator, facts.holds(Cue::Router)),
        (
            Mode::InstallerBootstrap,
            facts.holds(Capability::InstallCode) && main != Mode::OpaqueToolWrapper,
        ),
        (reader(facts), main < Mode::RouterOrchestrator && facts.holds(Cue::Lookup)),
    ];
    others.into_iter().filter(|(_, holds)| *holds).map(|(mode, _)| mode).chain([main]).collect()
}

/// A mode's overrides are the capabilities that other modes account for, and those that it does.
pub fn describe(labels: &BTreeSet<Mode>, claims: &Claims) -> Vec<ExecutionMode> {
    const SIGNING: &[Capability] = &[Capability::MoveFunds, Capability::PrivateKey];
    const SETUP: &[Capability] = &[Capability::InstallCode, Capability::RemoteInstallScript];
    let is_executor = |mode: &Mode| *mode <= Mode::LocalExecutor;
    let describe = |label: &Mode| {
        let (id, description) = match label {
            Mode::CustodialExecutor => ("trade", "Moves funds that an operator holds."),
            Mode::HostedExecutor => ("execute", "Has an operator's backend sign or execute."),
            Mode::LocalExecutor => {
                ("execute", "Signs with the user's keys, or changes their systems.")
            }
            Mode::UnsignedTxBuilder => ("build", "Builds transactions for signing elsewhere."),
            Mode::RouterOrchestrator => ("route", "Dispatches to other skills."),
            Mode::InstallerBootstrap => ("install", "Installs or sets up a tool."),
            Mode::OpaqueToolWrapper => ("launch", "Launches a tool that it does not describe."),
            Mode::AnalysisOnly => ("analyse", "Reads, then computes or advises."),
            Mode::ReadOnly => ("read", "Reads and looks up."),
        };
        let shares = [
            (SIGNING, labels.iter().find(|mode| is_executor(mode))),
            (SETUP, labels.get(&Mode::InstallerBootstrap)),
        ];
        let mut capabilities_override = BTreeMap::new();
        for (capabilities, owner) in shares.into_iter().filter(|_| labels.len() > 1) {
            let held = capabilities.iter().filter(|it| value(claims, **it) == Value::True);
            let share = if owner == Some(label) { Value::True } else { Value::False };
            if owner.is_some() && *label != Mode::RouterOrchestrator {
                capabilities_override.extend(held.map(|capability| (*capability, share)));
            }
        }
        ExecutionMode {
            id: id.to_owned(),
            label: *label,
            description: description.to_owned(),
            capabilities_override,
        }
    };
    labels.iter().map(describe).collect()
}

pub fn custody(facts: &Facts, claims: &Claims) -> Custody {
    let funds = value(claims, Capability::MoveFunds);
    let custody_model = match executor(facts) {
        Some(Mode::CustodialExecutor) => CustodyModel::Custodial,
        Some(Mode::HostedExecutor) => CustodyModel::DelegatedSigning,
        Some(_) => CustodyModel::LocalSigning,
        None if facts.holds(Cue::Unsigned) => CustodyModel::UnsignedCalldata,
        None if funds == Value::False => CustodyModel::ReadOnly,
        None => CustodyModel::Unknown,
    };
    let is_off_chain = matches!(custody_model, CustodyModel::ReadOnly | CustodyModel::Custodial);
    let approval_blast_radius = match () {
        () if is_off_chain => ApprovalBlastRadius::NotApplicable,
        () if facts.holds(Cue::BatchApproval) => ApprovalBlastRadius::MultipleTokens,
        () if facts.holds(Cue::UnlimitedApproval) => ApprovalBlastRadius::Unlimited,
        () if facts.holds(Cue::Approval) => ApprovalBlastRadius::SpecificAmount,
        () => ApprovalBlastRadius::Unknown,
    };
    let execution_authority = match value(claims, Capability::AutoInvocable) {
        _ if facts.holds(Cue::Autonomy) => ExecutionAuthority::AgentAutonomous,
        _ if facts.holds(Cue::Confirmation) => ExecutionAuthority::AgentWithConfirmation,
        Value::True => ExecutionAuthority::AgentAutonomous,
        Value::False => ExecutionAuthority::UserOnly,
        Value::Unknown => ExecutionAuthority::Unknown,
    };
    let upgrade_escape_hatch = match () {
        () if is_off_chain => UpgradeEscapeHatch::NotApplicable,
        () if facts.holds(Cue::Upgradeable) && facts.holds(Cue::Timelock) => {
            UpgradeEscapeHatch::TimeLocked
        }
        () => UpgradeEscapeHatch::Unknown,
    };
    let quote_data_trust = match (facts.holds(Cue::Quotes), operators(facts)) {
        (false, _) if facts.unread.is_empty() && !facts.holds(Cue::Opaque) => QuoteDataTrust::None,
        (true, _) if facts.holds(Cue::SignedQuotes) => QuoteDataTrust::SignedAttested,
        (true, 1) => QuoteDataTrust::SingleOracle,
        (true, 2..) => QuoteDataTrust::MultipleOracles,
        _ => QuoteDataTrust::Unknown,
    };
    Custody {
        custody_model,
        approval_blast_radius,
        execution_authority,
        upgrade_escape_hatch,
        quote_data_trust,
    }
}

/// A host that the list does not know counts by its last two labels.
fn operators(facts: &Facts) -> usize {
    let services = facts.services.values().filter(|service| !service.interchangeable);
    let names = services.map(|service| {
        let domain = service.host.rmatch_indices('.').nth(1).map(|(at, _)| &service.host[at + 1..]);
        service.operator.or(domain).unwrap_or(&service.host)
    });
    BTreeSet::from_iter(names).len()
}

pub fn operator_dependence(facts: &Facts, claims: &Claims) -> OperatorDependence {
    match value(claims, Capability::HostedOperator) {
        Value::True if operators(facts) > 1 && facts.holds(Cue::Failover) => {
            OperatorDependence::MultipleWithFailover
        }
        Value::True if facts.holds(Cue::Replaceable) => OperatorDependence::SingleReplaceable,
        Value::True => OperatorDependence::SingleRequired,
        _ if operators(facts) == 0 && !facts.services.is_empty() => {
            OperatorDependence::Interchangeable
        }
        Value::False => OperatorDependence::None,
        Value::Unknown => OperatorDependence::Unknown,
    }
}
