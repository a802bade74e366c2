//! The binaries that were compiled from FMUs' sources, by the hash of each archive.
//!
//! Whoever can write here can run code as the user, so the folder has to be private. An entry
//! appears by a rename, so a kill leaves either all of it or nothing. The system releases a lock
//! with its process.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::{Error, Result};

/// Shared by those who use the cache, and held alone to clear it.
const LOCK: &str = "lock";

/// None if the user has no home.
pub fn folder() -> Option<PathBuf> {
    let given = |name| std::env::var_os(name).map(PathBuf::from).filter(|it| it.is_absolute());
    let usual = || match std::env::consts::OS {
        "windows" => given("LOCALAPPDATA"),
        "macos" => Some(std::env::home_dir()?.join("Library/Caches")),
        _ => Some(std::env::home_dir()?.join(".cache")),
    };
    Some(given("XDG_CACHE_HOME").or_else(usual)?.join("fmuloop").join("binaries"))
}

/// The number of binaries, and their bytes.
pub fn size() -> (usize, u64) {
    let binaries = entries().filter(|path| path.extension().is_some_and(|it| it == "bin"));
    binaries.fold((0, 0), |(count, bytes), path| {
        (count + 1, bytes + path.metadata().map_or(0, |it| it.len()))
    })
}

/// Waits for those who are compiling.
pub fn clear() -> Result {
    let Some(folder) = folder().filter(|it| it.exists()) else { return Ok(()) };
    let remove = || {
        let _alone = lock(&folder.join(LOCK), File::lock)?;
        entries().try_for_each(fs::remove_file)
    };
    remove().map_err(|cause| Error::file("clear", &folder, cause))
}

fn entries() -> impl Iterator<Item = PathBuf> {
    let listing = folder().and_then(|folder| fs::read_dir(folder).ok());
    listing.into_iter().flatten().flatten().filter(|it| it.file_name() != LOCK).map(|it| it.path())
}

/// Puts the binary of this archive and recipe at `target`. If there is none yet, `make` does.
pub(super) fn fetch(
    archive: &Path,
    recipe: &str,
    target: &Path,
    make: impl FnOnce() -> Result,
) -> Result {
    let key = key(archive, recipe).map_err(|cause| Error::file("read", archive, cause))?;
    let (entry, _locks) = match open(&key) {
        Ok(opened) => opened,
        Err(cause) => {
            crate::warning!("the binary is compiled for this run alone: {cause}");
            return make();
        }
    };
    if fs::copy(&entry, target).is_ok() {
        return Ok(());
    }
    make()?;
    let part = entry.with_extension("part");
    let stored = fs::copy(target, &part)
        .and_then(|_| File::options().write(true).open(&part)?.sync_all())
        .and_then(|()| fs::rename(&part, &entry));
    stored.unwrap_or_else(|cause| {
        crate::warning!("cannot keep the binary as {}: {cause}", entry.display())
    });
    Ok(())
}

fn key(archive: &Path, recipe: &str) -> io::Result<String> {
    let (mut file, mut hash, mut block) = (File::open(archive)?, Sha256::new(), vec![0; 1 << 16]);
    while let count @ 1.. = file.read(&mut block)? {
        hash.update(&block[..count]);
    }
    // A home folder may be shared between machines.
    for part in [recipe, std::env::consts::ARCH, std::env::consts::OS] {
        hash.update(part);
    }
    Ok(hex::encode(hash.finalize()))
}

/// The entry's path, and the locks under which it may be read and written.
fn open(key: &str) -> io::Result<(PathBuf, [File; 2])> {
    let folder = folder().ok_or_else(|| io::Error::other("there is no home folder for a cache"))?;
    let opened = make_private(&folder).and_then(|()| {
        let shared = lock(&folder.join(LOCK), File::lock_shared)?;
        Ok((
            folder.join(format!("{key}.bin")),
            [shared, lock(&folder.join(format!("{key}.lock")), File::lock)?],
        ))
    });
    opened.map_err(|cause| io::Error::other(format!("cannot use {}: {cause}", folder.display())))
}

fn lock(path: &Path, take: fn(&File) -> io::Result<()>) -> io::Result<File> {
    let file = File::options().create(true).truncate(false).read(true).write(true).open(path)?;
    take(&file).map(|()| file)
}

#[cfg(unix)]
fn make_private(folder: &Path) -> io::Result<()> {
    use std::os::unix::fs::{DirBuilderExt, MetadataExt};
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    // SAFETY: it takes nothing, and cannot fail.
    let user = unsafe { libc::geteuid() };
    for folder in folder.ancestors().take(2) {
        let found = folder.metadata()?;
        if found.uid() != user || found.mode() & 0o022 != 0 {
            return Err(io::Error::other("other users could write there"));
        }
    }
    Ok(())
}

/// A user's application data are private already.
#[cfg(not(unix))]
fn make_private(folder: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).create(folder)
}
