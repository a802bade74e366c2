//! Standard output, which an FMU's printing must not get into.

use std::fs::File;
use std::io::{self, Write};
use std::sync::OnceLock;

static RESERVED: OnceLock<Option<File>> = OnceLock::new();

/// From now on only [`write`] reaches standard output, and all else goes to standard error.
#[cfg(feature = "cli")]
pub fn reserve() {
    RESERVED.get_or_init(|| fmuloop_master::component::fmu::process::take_standard_output().ok());
}

pub fn write(bytes: &[u8]) -> io::Result<()> {
    match RESERVED.get().and_then(Option::as_ref) {
        Some(mut file) => file.write_all(bytes),
        None => io::stdout().write_all(bytes),
    }
}
