//! A model that the embedded binary interprets, where others are compiled into it.

use std::path::PathBuf;

pub struct Interpreted {
    pub written: Written,
    /// The equations as the user wrote them.
    pub text: String,
    pub resources: Resources,
}

/// The files of an FMU's folder `resources`, by name.
pub type Resources = Vec<(String, Vec<u8>)>;

/// How a system gives it.
pub enum Written {
    File(PathBuf),
    Text,
    Expression,
}
