//! Adds what the lock has frozen to a document: digests, and every dependency.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::{NAMESPACE, properties, text};
use crate::installers::tree::Tree;
use crate::model::package::integrity::Integrity;
use crate::scan::launch::Manager;

fn hashes(integrity: &Integrity) -> Value {
    let hash = |bytes: Vec<u8>| {
        let hex = String::from_iter(bytes.iter().map(|it| format!("{it:02x}")));
        json!({"alg": format!("SHA-{}", bytes.len() * 8), "content": hex})
    };
    integrity.digests().map(hash).collect()
}

/// `trees` are by the package URL of their root.
pub fn add_trees(document: &mut Value, trees: &BTreeMap<&String, Tree>) {
    let Some(components) = document["components"].as_array_mut() else { return };
    let mut listed = BTreeSet::from_iter(
        components.iter().filter_map(|it| it["bom-ref"].as_str().map(str::to_owned)),
    );
    let (mut added, mut edges) = (Vec::new(), Vec::new());
    for component in components.iter_mut() {
        let purl = component["bom-ref"].as_str().unwrap_or_default().to_owned();
        let Some(tree) = trees.get(&purl) else { continue };
        let mut own = component["properties"].as_array_mut().into_iter().flatten();
        if let Some(integrity) = own.find(|it| it["name"] == format!("{NAMESPACE}:integrity")) {
            integrity["value"] = "pinned".into();
        }
        for member in &tree.members {
            let digests = member.integrity.as_ref().map(hashes).unwrap_or(json!([]));
            if member.purl == purl {
                component["hashes"] = digests;
            } else if let Some((_, spec)) =
                Manager::of_purl(&member.purl).filter(|_| listed.insert(member.purl.clone()))
            {
                added.push(json!({
                    "type": "library",
                    "bom-ref": member.purl,
                    "name": spec.package.name,
                    "version": spec.package.version,
                    "purl": member.purl,
                    "hashes": digests,
                    "properties": properties([("install_method", text("dependency")), ("integrity", text("pinned"))]),
                }));
            }
        }
        edges.push(json!({"ref": purl, "dependsOn": tree.dependencies(&purl)}));
    }
    components.extend(added);
    document["dependencies"].as_array_mut().into_iter().for_each(|it| it.append(&mut edges));
}
