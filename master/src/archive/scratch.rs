//! A private temporary folder.
//!
//! The `tempfile` crate seeds its names from the thread's handle, which Rust never frees on a C
//! program's main thread. That program's leak checker would then blame this library.

use std::fs::DirBuilder;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::{Error, Result};

/// The folders that exist now.
static LIVE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn live() -> MutexGuard<'static, Vec<PathBuf>> {
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// For a process that is about to end without dropping them.
pub fn remove_scratch_folders() {
    live().iter().for_each(|folder| _ = std::fs::remove_dir_all(folder));
}

/// Removed with all its content when dropped.
pub struct TempDir(PathBuf);

impl TempDir {
    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for TempDir {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.0);
        let mut live = live();
        live.retain(|folder| *folder != self.0);
        live.shrink_to_fit();
    }
}

/// Its name cannot be guessed, and making it fails if the name is taken.
pub fn scratch_folder() -> Result<TempDir> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    let (parent, random) = (std::env::temp_dir(), RandomState::new().hash_one(std::process::id()));
    let made = std::path::absolute(parent.join(format!("fmuloop-{random:016x}")))
        .and_then(|path| builder.create(&path).map(|()| TempDir(path)));
    live().extend(made.iter().map(|folder| folder.0.clone()));
    made.map_err(|cause| Error::file("write to", &parent, cause.kind()))
}
