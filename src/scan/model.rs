//! The result of a scan.

use std::collections::BTreeMap;

use serde::Serialize;

use super::ingredients::Method;
use super::rosette::{Rosette, Signs};
use super::routes::{Expansion, ExpansionType};
use super::{Claim, Evidence, Hidden, Locator, Named, Package, Service, Value};
use crate::model::capability::Capability;
use crate::util::words::word_enum;

word_enum! {
    /// One way in which an item acts, most dangerous first.
    Mode {
        CustodialExecutor = "custodial_executor",
        HostedExecutor = "hosted_executor",
        LocalExecutor = "local_executor",
        UnsignedTxBuilder = "unsigned_tx_builder",
        RouterOrchestrator = "router_orchestrator",
        InstallerBootstrap = "installer_bootstrap",
        OpaqueToolWrapper = "opaque_tool_wrapper",
        AnalysisOnly = "analysis_only",
        ReadOnly = "read_only",
    }
}

word_enum! {
    /// Who holds the keys, safest first.
    CustodyModel {
        ReadOnly = "read_only",
        UnsignedCalldata = "unsigned_calldata",
        Unknown = "unknown",
        LocalSigning = "local_signing",
        DelegatedSigning = "delegated_signing",
        Custodial = "custodial",
    }
}

word_enum! {
    /// The reach of the token approvals that an item issues, narrowest first.
    ApprovalBlastRadius {
        NotApplicable = "not_applicable",
        Unknown = "unknown",
        SpecificAmount = "specific_token_amount",
        Unlimited = "specific_token_unlimited",
        MultipleTokens = "multiple_tokens",
    }
}

word_enum! {
    /// Who decides what is executed, safest first.
    ExecutionAuthority {
        UserOnly = "user_only",
        Unknown = "unknown",
        AgentWithConfirmation = "agent_with_confirmation",
        AgentAutonomous = "agent_autonomous",
    }
}

word_enum! {
    /// What a user can do when a contract is upgraded, safest first.
    UpgradeEscapeHatch {
        NotApplicable = "n_a",
        Unknown = "unknown",
        OptionalExit = "optional_exit",
        TimeLocked = "time_locked",
        None = "none",
    }
}

word_enum! {
    /// Where prices and quotes come from, safest first.
    QuoteDataTrust {
        None = "none",
        Unknown = "unknown",
        SignedAttested = "signed_attested",
        MultipleOracles = "multiple_oracles",
        SingleOracle = "single_oracle",
    }
}

word_enum! {
    /// How far an item hangs on one company's service, least first.
    OperatorDependence {
        None = "none",
        Unknown = "unknown",
        Interchangeable = "interchangeable",
        MultipleWithFailover = "multiple_with_failover",
        SingleReplaceable = "single_replaceable",
        SingleRequired = "single_required",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Custody {
    pub custody_model: CustodyModel,
    pub approval_blast_radius: ApprovalBlastRadius,
    pub execution_authority: ExecutionAuthority,
    pub upgrade_escape_hatch: UpgradeEscapeHatch,
    pub quote_data_trust: QuoteDataTrust,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct ExecutionMode {
    pub id: String,
    pub label: Mode,
    pub description: String,
    /// What is left out is as for the whole item, whose values no override lowers.
    pub capabilities_override: BTreeMap<Capability, Value>,
}

/// An overlay says less than the evidence does. The evidence stands.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Conflict {
    pub field: String,
    pub overlay: String,
    pub extracted: String,
    pub evidence: Option<Evidence>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Scan {
    /// The `name` in its frontmatter, by which routers know it.
    pub name: Option<String>,
    /// The most dangerous of its main paths.
    pub mode: Mode,
    /// Without the lock's evidence and audits. The second pass sets these three.
    pub stage: Option<u8>,
    pub missing: Vec<String>,
    pub rosette: Rosette,
    #[serde(skip)]
    pub signs: Signs,
    /// Those of the routers among the skills in it. Only the gate follows them.
    #[serde(skip)]
    pub inner_routes: Vec<super::routes::Route>,
    /// The names of the skills, commands and agents in it, by which a router may reach it.
    #[serde(skip)]
    pub inner_names: Vec<String>,
    /// The capabilities that the scanner which wrote format 1 locks would not have found.
    #[serde(skip)]
    pub newly_found: Vec<Capability>,
    /// It installs code only by launching the packages that it names, as `npx` does.
    #[serde(skip)]
    pub only_launches: bool,
    pub execution_modes: Vec<ExecutionMode>,
    /// All eleven: the worst case over the modes.
    pub capabilities: BTreeMap<Capability, Claim>,
    pub custody: Custody,
    pub operator_dependence: OperatorDependence,
    pub expansion: Expansion,
    pub hidden: Vec<Hidden>,
    pub packages: Vec<Package>,
    /// Every host that it contacts, for a download too, in lower case. Sorted, like the next two.
    pub hosts: Vec<Named>,
    /// The credential variables and files that it reads or passes on.
    pub secrets: Vec<Named>,
    /// The rules by which it may use tools.
    pub grants: Vec<Named>,
    pub services: Vec<Service>,
    pub runtime_locators: Vec<Locator>,
    /// What could not be read or understood. While there is any, nothing is inferred to be `false`.
    pub unread: Vec<Evidence>,
    /// The overlay that was applied.
    pub overlay: Option<String>,
    pub conflicts: Vec<Conflict>,
}

impl Scan {
    pub fn is_router(&self) -> bool {
        self.expansion.kind != ExpansionType::Static
    }

    /// Makes it a router for what the routers in it reach.
    pub fn adopt_inner_routes(&mut self) {
        if !self.inner_routes.is_empty() && !self.is_router() {
            self.expansion.kind = ExpansionType::Router;
        }
        self.expansion.routes.append(&mut self.inner_routes);
    }

    /// What it fetches and runs with no exact version or commit.
    pub fn floating_launches(&self) -> Vec<String> {
        let packages =
            self.packages.iter().filter(|it| it.launched && it.floating).map(|it| &it.purl);
        let repositories = self
            .runtime_locators
            .iter()
            .filter(|it| it.method == Method::Repository && it.sha256.is_none());
        packages.chain(repositories.map(|it| &it.url)).cloned().collect()
    }

    /// The package URL and name of each that no launch fetches if the project has it installed.
    pub fn launches_that_prefer_a_local_copy(&self) -> Vec<(String, String)> {
        let may_be_local = |it: &Package| !it.always_fetched && it.range.is_none();
        let floating = Vec::from_iter(self.packages.iter().filter(|it| it.launched && it.floating));
        // They are sorted, so the launches of one package are together.
        let local = floating
            .chunk_by(|a, b| a.purl == b.purl)
            .filter(|all| all.iter().all(|it| may_be_local(it)));
        local.map(|all| (all[0].purl.clone(), all[0].name.clone())).collect()
    }

    /// The package URLs that the scanner which wrote format 1 locks would not have found.
    pub fn newer_packages(&self) -> Vec<String> {
        let same = self.packages.chunk_by(|a, b| a.purl == b.purl);
        same.filter(|all| all.iter().all(|it| it.is_newer)).map(|all| all[0].purl.clone()).collect()
    }

    pub fn value(&self, capability: Capability) -> Value {
        self.capabilities.get(&capability).map_or(Value::Unknown, |claim| claim.value)
    }

    /// The capabilities that have `value`, in the specification's order.
    pub fn with_value(&self, value: Value) -> impl Iterator<Item = (Capability, &Claim)> {
        let claims = self.capabilities.iter().map(|(capability, claim)| (*capability, claim));
        claims.filter(move |(_, claim)| claim.value == value)
    }
}
