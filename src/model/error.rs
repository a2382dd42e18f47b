//! Why something could not be done, as opposed to a finding about what was checked.

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

use super::code::Code;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure with a stable code. Its text may quote untrusted input, so escape it for display.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub(crate) code: Code,
    pub(crate) message: String,
    pub(crate) remedy: Option<String>,
    /// The file at fault, relative to the lock.
    pub(crate) path: Option<String>,
    pub(crate) excerpt: Option<Box<Excerpt>>,
}

/// The place in a text that an error points at.
#[derive(Clone, Debug)]
pub struct Excerpt {
    pub name: String,
    pub text: String,
    pub span: Range<usize>,
}

/// A place where agents look that could not be read.
#[derive(Clone, Debug)]
pub struct Fault {
    pub error: Error,
    pub is_personal: bool,
    /// It is not known to hold agent content.
    pub is_incidental: bool,
    /// All that could be found there was found, and a person should know what could not.
    pub is_warning: bool,
    /// The link or entry that leads to it.
    pub needed_by: Option<String>,
}

impl Fault {
    pub fn new(error: Error) -> Self {
        Self { error, is_personal: false, is_incidental: false, is_warning: false, needed_by: None }
    }
}

impl Error {
    pub(crate) fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), remedy: None, path: None, excerpt: None }
    }

    pub(crate) fn usage(message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::new(Code::Usage, message).with_remedy(remedy)
    }

    pub(crate) fn write(path: &Path, cause: impl Display) -> Self {
        let path = dunce::simplified(path).display();
        Self::new(Code::WriteFailed, format!("cannot write {path}: {cause}"))
            .with_remedy("check the permissions and free space, then run the command again")
    }

    pub(crate) fn with_remedy(mut self, remedy: impl Into<String>) -> Self {
        self.remedy = Some(remedy.into());
        self
    }

    pub(crate) fn at(mut self, path: impl Into<String>) -> Self {
        self.path = Some(path.into());
        self
    }

    /// The stable name of the failure.
    pub fn code(&self) -> Code {
        self.code
    }

    /// What a person can do about it.
    pub fn remedy(&self) -> Option<&str> {
        self.remedy.as_deref()
    }

    /// The status that `git trust` exits with for this failure.
    pub fn exit_code(&self) -> u8 {
        self.code.exit().status()
    }
}
