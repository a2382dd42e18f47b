//! An item's ingredients as CycloneDX 1.7. A document has no date or serial number, so the same
//! ingredients always give the same bytes.

pub mod frozen;
pub mod labels;

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use self::labels::Labels;
use crate::model::item::Kind;
use crate::scan::{Evidence, Locator, Package, Scan, Scanned, Service};
use crate::util::paths;

/// The specification's, so that its tools read ours.
const NAMESPACE: &str = "cryptoskill";

/// Each by its `bom-ref`.
#[derive(Default)]
struct Parts {
    components: BTreeMap<String, Value>,
    services: BTreeMap<String, Value>,
    dependencies: BTreeMap<String, BTreeSet<String>>,
}

fn properties<'a>(pairs: impl IntoIterator<Item = (&'a str, Option<String>)>) -> Value {
    let present = pairs.into_iter().filter_map(|(name, value)| Some((name, value?)));
    present
        .map(|(name, value)| json!({"name": format!("{NAMESPACE}:{name}"), "value": value}))
        .collect()
}

fn text(value: impl ToString) -> Option<String> {
    Some(value.to_string())
}

fn application(reference: &str, name: &str, kind: Kind) -> Value {
    json!({"type": "application", "bom-ref": reference, "name": name, "properties": properties([("kind", text(kind))])})
}

fn package(package: &Package) -> (String, Value) {
    let reference =
        package.range.iter().fold(package.purl.clone(), |purl, range| format!("{purl} {range}"));
    let is_image = package.purl.starts_with("pkg:docker/");
    let digest = package.version.as_deref().and_then(|it| it.strip_prefix("sha256:"));
    let mut component = json!({
        "type": if is_image { "container" } else { "library" },
        "name": package.name,
        "purl": package.purl,
        "properties": properties([
            ("install_method", text(if package.launched { "launched" } else { "package_manager" })),
            ("floating", text(package.floating)),
            ("version_range", package.range.clone()),
            ("integrity", text(if digest.is_some() { "pinned" } else { "unverified" })),
        ]),
    });
    package.version.iter().for_each(|version| component["version"] = version.as_str().into());
    (reference, with_hash(component, digest))
}

fn locator(locator: &Locator) -> (String, Value) {
    let name = paths::file_name(locator.url.trim_end_matches('/'));
    let component = json!({
        "type": "application",
        "name": name,
        "properties": properties([
            ("install_method", text(locator.method)),
            ("install_url", text(&locator.url)),
            ("integrity", text(locator.integrity)),
        ]),
    });
    (
        format!("{} {} {}", locator.method, locator.integrity, locator.url),
        with_hash(component, locator.sha256.as_deref()),
    )
}

fn with_hash(mut component: Value, sha256: Option<&str>) -> Value {
    if let Some(hex) =
        sha256.filter(|it| it.len() == 64 && it.bytes().all(|b| b.is_ascii_hexdigit()))
    {
        component["hashes"] = json!([{"alg": "SHA-256", "content": hex}]);
    }
    component
}

fn service(service: &Service, labels: &Labels) -> (String, Value) {
    let label = labels.get(&service.host);
    let source = label.map(|it| it.source.to_string()).or(service.operator.and(text("host_list")));
    let known = [
        ("operator", service.operator.map(str::to_owned).or(label.map(|it| it.name.clone()))),
        ("interchangeable", text(service.interchangeable)),
        ("trust_label", label.map(|it| it.label.clone())),
        ("category", label.and_then(|it| it.category.clone())),
        ("label_source", source),
        ("label_fetched_at", label.map(|it| it.fetched_at.to_string())),
    ];
    let endpoint = format!("https://{}", service.host);
    let fields = json!({"name": service.host, "endpoints": [endpoint], "x-trust-boundary": true, "properties": properties(known)});
    (format!("service {}", service.host), fields)
}

impl Parts {
    /// `folder` is put before each file that is named. Lines are left out, so that an edit
    /// elsewhere in a file makes no BOM stale.
    fn add(&mut self, owner: &str, folder: &str, scan: &Scan, labels: &Labels) {
        let needs = self.dependencies.entry(owner.to_owned()).or_default();
        let packages = scan.packages.iter().map(|it| (package(it), &it.evidence));
        let components =
            packages.chain(scan.runtime_locators.iter().map(|it| (locator(it), &it.evidence)));
        for ((reference, component), Evidence { file, .. }) in components {
            let held = self.components.entry(reference.clone()).or_insert(component);
            let mut places =
                held["evidence"]["occurrences"].as_array().cloned().unwrap_or_default();
            let is_whole = folder.contains('#') || paths::file_name(folder) == file;
            places.push(json!({"location": if is_whole { folder.to_owned() } else { paths::join(folder, file) }}));
            places.dedup();
            held["evidence"] = json!({"occurrences": places});
            needs.insert(reference);
        }
        for (reference, service) in scan.services.iter().map(|it| service(it, labels)) {
            self.services.insert(reference.clone(), service);
            needs.insert(reference);
        }
    }

    fn document(self, subject: Value) -> Value {
        let listed = |parts: BTreeMap<String, Value>| {
            Value::from_iter(parts.into_iter().map(|(reference, mut part)| {
                part["bom-ref"] = reference.into();
                part
            }))
        };
        let dependencies =
            self.dependencies.iter().map(|(from, on)| json!({"ref": from, "dependsOn": on}));
        json!({
            "bomFormat": "CycloneDX",
            "specVersion": "1.7",
            "version": 1,
            "metadata": {"component": subject},
            "components": listed(self.components),
            "services": listed(self.services),
            "dependencies": Value::from_iter(dependencies),
        })
    }
}

pub fn of_item(name: &str, kind: Kind, scan: &Scan, labels: &Labels) -> Value {
    let mut parts = Parts::default();
    parts.add("item", "", scan, labels);
    parts.document(application("item", name, kind))
}

pub fn of_many(name: &str, items: &[Scanned], labels: &Labels) -> Value {
    let mut parts = Parts::default();
    for Scanned { path, kind, scan } in items {
        let reference = format!("item {path}");
        parts.add(&reference, path, scan, labels);
        parts.components.insert(reference.clone(), application(&reference, path, *kind));
        parts.dependencies.entry("project".to_owned()).or_default().insert(reference);
    }
    parts.document(json!({"type": "application", "bom-ref": "project", "name": name}))
}

/// What is pending between two documents, such as `added pkg:npm/a@2.0.0`.
pub fn differences(old: &Value, new: &Value) -> Vec<String> {
    let [old, new] = [old, new].map(|document| {
        let parts = ["components", "services"]
            .into_iter()
            .filter_map(|list| document[list].as_array())
            .flatten();
        BTreeMap::from_iter(parts.filter_map(|part| Some((part["bom-ref"].as_str()?, part))))
    });
    let references = BTreeSet::from_iter(old.keys().chain(new.keys()));
    let differences = references.into_iter().filter_map(|reference| {
        match (old.get(reference), new.get(reference)) {
            (None, _) => Some(format!("added {reference}")),
            (_, None) => Some(format!("removed {reference}")),
            (old, new) => (old != new).then(|| format!("changed {reference}")),
        }
    });
    differences.collect()
}
