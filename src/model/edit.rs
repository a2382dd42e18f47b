//! How a thing differs between two versions.

use crate::util::words::word_enum;

word_enum! {
    Edit {
        Added = "added",
        Removed = "removed",
        Changed = "changed",
    }
}
