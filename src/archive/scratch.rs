//! A private temporary folder.
//!
//! `tempfile` would do, but its random names make Rust allocate a handle for the calling thread
//! that is never freed, which a C program's leak checker reports.

use std::fs::{self, DirBuilder};
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// Removed with all its content when dropped.
pub struct Scratch(PathBuf);

impl Scratch {
    pub fn new() -> Result<Self> {
        let (parent, mut builder) = (std::env::temp_dir(), DirBuilder::new());
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        // The hasher's keys are random, and creating fails where the name is taken.
        let name = format!("fmuloop-{:016x}", RandomState::new().hash_one(std::process::id()));
        let created = std::path::absolute(parent.join(name))
            .and_then(|path| builder.recursive(false).create(&path).map(|()| path));
        created.map(Self).map_err(|cause| Error::file("write to", &parent, cause))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if let Err(cause) = fs::remove_dir_all(&self.0) {
            Error::file("remove", &self.0, cause).warn();
        }
    }
}
