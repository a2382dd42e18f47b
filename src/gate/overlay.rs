//! What is wrong with a project's overlays, where the policy rests on them.

use super::Terms;
use crate::model::code::Code;
use crate::model::error::Error;
use crate::model::report::{Finding, Severity};
use crate::scan::Overlay;

pub fn judge(valid: &[Overlay], broken: &[Error], terms: &Terms<'_>) -> Vec<Finding> {
    // A broken overlay may be the one that says `true`.
    let of_broken = broken.iter().map(|error| terms.since_format_2(Finding::of_error(error)));
    let of_unbound = valid.iter().filter_map(|overlay| {
        let (file, item, content) = (&overlay.file, &overlay.item, overlay.unconfirmed?);
        let message = match overlay.is_believed() {
            true => format!("{file} vouches for {item} whatever its bytes are, which format 2 does not allow"),
            false => format!("{file} does not name the bytes that {item} has now, so only what it makes worse counts"),
        };
        let mut finding = Finding::new(Code::OverlayUnbound, file, message);
        finding.advise(&format!("read the item, and if the overlay still holds, give it the line `content: {content}`"));
        Some(finding.graded(Severity::Warning))
    });
    of_broken.chain(of_unbound).collect()
}
