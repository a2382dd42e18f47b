//! Audits as CycloneDX 1.7 declarations. It is a parallel record: only the statements are signed.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::gate::audit::Assessed;

/// Each audit comes with the path of its bundle.
pub fn declarations(audits: &[(&Assessed, String)]) -> Value {
    let (mut assessors, mut targets) = (BTreeMap::new(), BTreeMap::new());
    let (mut attestations, mut claims, mut evidence) = (Vec::new(), Vec::new(), Vec::new());
    for (audit, bundle) in audits {
        let (record, id) = (&audit.record, &audit.id);
        let [assessor, target] =
            [format!("reviewer {}", audit.signer), format!("{} {}", audit.item, record.artifact)];
        let [claim, report] = [format!("claim {id}"), format!("report {id}")];
        let subjects = Vec::from_iter(record.subjects.iter().map(ToString::to_string)).join(", ");
        let exclusions =
            String::from_iter(record.exclusions.iter().map(|it| format!("\nNot covered: {it}")));
        let flags = String::from_iter(audit.flags.iter().map(|it| format!(", {it}")));
        attestations.push(json!({"summary": format!("{}{flags}", audit.tier), "assessor": assessor, "map": [{"claims": [claim]}]}));
        claims.push(json!({
            "bom-ref": claim,
            "target": target,
            "predicate": format!("Audit {}: {subjects}", record.outcome),
            "reasoning": record.scope.clone().unwrap_or_default() + &exclusions,
            "evidence": [report],
            "externalReferences": [{"type": "attestation", "url": bundle}],
        }));
        evidence.push(json!({"bom-ref": report, "description": format!("The report {}", record.report), "created": record.reviewed_at, "expires": audit.holds_until}));
        let hashes = json!([{"alg": "SHA-256", "content": record.artifact.hex()}]);
        targets.insert(
            target.clone(),
            json!({"type": "application", "bom-ref": target, "name": audit.item, "hashes": hashes}),
        );
        assessors.insert(
            assessor.clone(),
            json!({"bom-ref": assessor, "organization": {"name": audit.signer}}),
        );
    }
    let declarations = json!({
        "assessors": Vec::from_iter(assessors.into_values()),
        "attestations": attestations,
        "claims": claims,
        "evidence": evidence,
        "targets": {"components": Vec::from_iter(targets.into_values())},
    });
    json!({"bomFormat": "CycloneDX", "specVersion": "1.7", "version": 1, "declarations": declarations})
}
