//! A private temporary folder.

use tempfile::TempDir;

use crate::{Error, Result};

/// Removed with all its content when dropped.
pub fn scratch_folder() -> Result<TempDir> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    let made = builder.prefix("fmuloop-").tempdir();
    made.map_err(|cause| Error::file("write to", &std::env::temp_dir(), cause.kind()))
}
