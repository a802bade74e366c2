//! Writes files into folders that may not exist yet.

use std::fs;
use std::path::Path;

use crate::{Error, Result};

pub fn write(path: &Path, content: impl AsRef<[u8]>) -> Result {
    create_parent(path)?;
    fs::write(path, content).map_err(|cause| Error::file("write", path, cause))
}

pub fn create_parent(path: &Path) -> Result<&Path> {
    let folder = path.parent().unwrap_or(Path::new(""));
    fs::create_dir_all(folder)
        .map(|()| folder)
        .map_err(|cause| Error::file("create", folder, cause))
}
