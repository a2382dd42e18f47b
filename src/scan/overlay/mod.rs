//! What a person adds to a scan, in the frontmatter of a `TRUST.md`. It can settle an `unknown`
//! and make any claim worse. Where it says less than the evidence, the evidence stands. What makes
//! an item look better holds only for the bytes that it was said of.

mod parse;

use std::collections::BTreeMap;

use super::model::{
    ApprovalBlastRadius, Conflict, CustodyModel, ExecutionAuthority, ExecutionMode,
    OperatorDependence, QuoteDataTrust, UpgradeEscapeHatch,
};
use super::routes::{Expansion, ExpansionType};
use super::{Axis, Claim, Evidence, Mode, Scan, Source, Value};
use crate::model::capability::Capability;
use crate::model::digest::ContentHash;
use crate::util::words::Word;

#[derive(Clone, Debug)]
pub struct Overlay {
    /// The id of the item that it is about.
    pub item: String,
    pub file: String,
    /// The content hash of the bytes that it was written about.
    pub content: Option<ContentHash>,
    /// The item's content hash, if the overlay makes it look better and does not name that hash.
    pub unconfirmed: Option<ContentHash>,
    /// It is not known to be about the item's bytes, so it can only make claims worse.
    is_stale: bool,
    /// Each with its line.
    capabilities: BTreeMap<Capability, (Value, usize)>,
    execution_modes: Vec<ExecutionMode>,
    rosette: BTreeMap<Axis, u8>,
    hosts: Option<Vec<String>>,
    expansion: Option<Expansion>,
    custody_model: Option<CustodyModel>,
    approval_blast_radius: Option<ApprovalBlastRadius>,
    execution_authority: Option<ExecutionAuthority>,
    upgrade_escape_hatch: Option<UpgradeEscapeHatch>,
    quote_data_trust: Option<QuoteDataTrust>,
    operator_dependence: Option<OperatorDependence>,
}

/// For a field whose words are ordered safest first.
fn merge<W: Word + Ord>(field: &str, held: &mut W, said: Option<W>, conflicts: &mut Vec<Conflict>) {
    match said {
        Some(said) if said >= *held || held.word() == "unknown" => *held = said,
        Some(said) => conflicts.push(conflict(field, said, *held, None)),
        None => {}
    }
}

fn conflict<W: Word>(field: &str, said: W, held: W, evidence: Option<Evidence>) -> Conflict {
    Conflict {
        field: field.to_owned(),
        overlay: said.word().to_owned(),
        extracted: held.word().to_owned(),
        evidence,
    }
}

impl Overlay {
    /// Whether it may make its item look better than a scan does.
    pub fn reassures(&self) -> bool {
        self.capabilities.values().any(|(value, _)| *value == Value::False)
            || self.rosette.values().any(|score| *score > 0)
            || self.hosts.is_some()
            || !self.execution_modes.is_empty()
    }

    /// Tells it the item's content hash. `may_be_unbound` lets one that names no bytes hold for any.
    pub fn bind(&mut self, content: Option<ContentHash>, may_be_unbound: bool) {
        let is_confirmed = self.content.is_some() && self.content == content;
        self.is_stale = if self.content.is_some() { !is_confirmed } else { !may_be_unbound };
        self.unconfirmed = content.filter(|_| !is_confirmed);
    }

    pub fn has_routes(&self) -> bool {
        self.expansion.is_some()
    }

    pub fn is_believed(&self) -> bool {
        !self.is_stale
    }

    /// Whether it is `old` with at most a `content` added as the last key.
    pub fn only_binds(&self, old: &Self) -> bool {
        let unbound = Self { content: old.content.and(self.content), ..self.clone() };
        format!("{unbound:?}") == format!("{old:?}")
    }

    /// The capabilities that it says are true, each with its line.
    pub fn raised(&self) -> impl Iterator<Item = (Capability, usize)> {
        let said = self.capabilities.iter().map(|(name, (value, line))| (*name, *value, *line));
        let in_modes = self.execution_modes.iter().flat_map(|it| &it.capabilities_override);
        let all = said.chain(in_modes.map(|(name, value)| (*name, *value, 1)));
        all.filter(|(_, value, _)| *value == Value::True).map(|(name, _, line)| (name, line))
    }

    pub(super) fn apply(&self, scan: &mut Scan) {
        scan.overlay = Some(self.file.clone());
        scan.signs.said.clone_from(&self.rosette);
        scan.signs.said.retain(|_, score| !self.is_stale || *score == 0);
        if let Some(hosts) =
            self.hosts.as_ref().filter(|_| !self.is_stale || scan.signs.hosts.is_some())
        {
            scan.signs.hosts.get_or_insert_default().extend(hosts.iter().cloned());
        }
        for (capability, (value, line)) in &self.capabilities {
            self.claim(scan, *capability, *value, *line);
        }
        self.apply_modes(scan);
        if scan.value(Capability::InstallCode) == Value::True
            && scan
                .capabilities
                .get(&Capability::InstallCode)
                .is_some_and(|it| it.source == Source::Overlay)
        {
            self.claim(scan, Capability::MutableRuntime, Value::True, 1);
        }
        let (custody, conflicts) = (&mut scan.custody, &mut scan.conflicts);
        merge("custody_model", &mut custody.custody_model, self.custody_model, conflicts);
        merge(
            "approval_blast_radius",
            &mut custody.approval_blast_radius,
            self.approval_blast_radius,
            conflicts,
        );
        merge(
            "execution_authority",
            &mut custody.execution_authority,
            self.execution_authority,
            conflicts,
        );
        merge(
            "upgrade_escape_hatch",
            &mut custody.upgrade_escape_hatch,
            self.upgrade_escape_hatch,
            conflicts,
        );
        merge("quote_data_trust", &mut custody.quote_data_trust, self.quote_data_trust, conflicts);
        merge(
            "operator_dependence",
            &mut scan.operator_dependence,
            self.operator_dependence,
            conflicts,
        );
        if let Some(expansion) = &self.expansion {
            self.apply_routes(expansion, scan);
        }
    }

    fn claim(&self, scan: &mut Scan, capability: Capability, value: Value, line: usize) {
        let Some(held) = scan.capabilities.get_mut(&capability) else { return };
        if self.is_stale && value < held.value {
            return;
        }
        if held.value == Value::True && value != Value::True {
            scan.conflicts.push(conflict(
                capability.word(),
                value,
                held.value,
                held.evidence.first().cloned(),
            ));
        } else if held.value != value {
            let evidence =
                Evidence { file: self.file.clone(), line, what: "the overlay says so".to_owned() };
            *held = Claim::new(capability, value, Source::Overlay, vec![evidence]);
        }
    }

    /// The item is the worst case of its modes: an override can raise a value, and never lower it.
    fn apply_modes(&self, scan: &mut Scan) {
        let Some(worst) = self.execution_modes.iter().map(|mode| mode.label).min() else { return };
        for capability in Capability::ALL.iter().copied() {
            let held = scan.value(capability);
            let values =
                self.execution_modes.iter().map(|mode| mode.capabilities_override.get(&capability));
            let union = values.map(|value| value.copied().unwrap_or(held)).max().unwrap_or(held);
            if union > held || held == Value::True {
                self.claim(scan, capability, union, 1);
            }
        }
        if self.is_stale && worst > scan.mode {
            return;
        }
        if worst > scan.mode && scan.mode <= Mode::LocalExecutor {
            scan.conflicts.push(conflict("mode", worst, scan.mode, None));
            scan.execution_modes.retain(|mode| mode.label == scan.mode);
        } else {
            scan.mode = worst;
            scan.execution_modes.clear();
        }
        scan.execution_modes.extend(self.execution_modes.iter().cloned());
        scan.execution_modes.sort_by_key(|mode| mode.label);
    }

    fn apply_routes(&self, said: &Expansion, scan: &mut Scan) {
        let expansion = &mut scan.expansion;
        let name = |target: &str| crate::util::paths::file_name(target).to_owned();
        expansion
            .routes
            .retain(|held| said.routes.iter().all(|it| name(&it.target) != name(&held.target)));
        expansion.routes.extend(said.routes.iter().cloned());
        expansion.kind = expansion.kind.max(said.kind);
        expansion.unbounded |= said.unbounded;
        if expansion.kind != ExpansionType::Static {
            scan.mode = scan.mode.min(Mode::RouterOrchestrator);
        }
        if expansion.unbounded {
            let what = "picks its targets at run time".to_owned();
            scan.doubt(Some(Evidence { file: self.file.clone(), line: 1, what }));
        }
    }
}
