//! The formats of audits: statements, snapshots of the reviewer policy, and lifetimes. No I/O.

pub mod lifetime;
pub mod policy;
pub mod statement;

use crate::model::code::Code;

/// Why a signed claim counts as unverified.
#[derive(Clone, Debug)]
pub struct Failure {
    /// 1 is the signature, 2 the predicate, 3 the signer's authority.
    pub stage: u8,
    pub code: Code,
    pub reason: String,
}

impl Failure {
    pub fn signature(reason: impl ToString) -> Self {
        Self { stage: 1, code: Code::AuditSignature, reason: reason.to_string() }
    }

    pub fn predicate(reason: impl ToString) -> Self {
        Self { stage: 2, code: Code::AuditPredicate, reason: reason.to_string() }
    }

    pub fn signer(reason: impl ToString) -> Self {
        Self { stage: 3, code: Code::AuditSigner, reason: reason.to_string() }
    }
}

impl std::fmt::Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "fails at stage {}: {}", self.stage, self.reason)
    }
}
