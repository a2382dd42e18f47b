//! Whether a critical capability's recall is proven, by the specification's rule.

use crate::model::capability::Capability;

/// For a one-sided 95% bound.
const Z: f64 = 1.645;

/// The least Wilson bound on recall, and the least number of positives to draw it from.
fn floor(capability: Capability) -> Option<(f64, u32)> {
    match capability {
        Capability::MoveFunds | Capability::PrivateKey => Some((0.90, 50)),
        Capability::InstallCode => Some((0.85, 50)),
        Capability::RemoteInstallScript => Some((0.85, 30)),
        Capability::HostedOperator => Some((0.80, 50)),
        _ => None,
    }
}

/// Positives found, and all positives, among labels that the rules had not been fitted to. The
/// book's page of figures has the same.
fn held_out(capability: Capability) -> (u32, u32) {
    match capability {
        Capability::MoveFunds => (14, 15),
        Capability::PrivateKey => (7, 7),
        Capability::InstallCode => (25, 25),
        _ => (0, 0),
    }
}

pub fn meets_floor(capability: Capability) -> bool {
    floor(capability).is_some_and(|floor| passes(held_out(capability), floor))
}

fn passes((found, positives): (u32, u32), (bound, support): (f64, u32)) -> bool {
    positives >= support && wilson_lower(found.into(), positives.into()) >= bound
}

fn wilson_lower(hits: f64, total: f64) -> f64 {
    let rate = hits / total;
    let spread = Z * (rate * (1.0 - rate) / total + Z * Z / (4.0 * total * total)).sqrt();
    (rate + Z * Z / (2.0 * total) - spread) / (1.0 + Z * Z / total)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_floor_needs_both_the_bound_and_the_support() {
        assert!(passes((49, 50), (0.90, 50)));
        assert!(!passes((48, 50), (0.90, 50)), "0.96 has a bound of 0.886");
        assert!(!passes((49, 49), (0.90, 50)));
    }
}
