//! Keeps the command's own output and files safe from FMUs that run in its process.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use fmuloop_master::component::fmu::{crash, process};

use crate::System;
use crate::results::standard_output;

/// The working folder before any FMU's code ran.
static HOME: OnceLock<PathBuf> = OnceLock::new();

/// Prepares for a system's FMUs, if any of them comes from a file.
pub fn expect(system: &System) {
    if system.components.values().all(|component| component.fmu.path().is_none()) {
        return;
    }
    if let Ok(home) = std::env::current_dir() {
        HOME.get_or_init(|| home);
    }
    standard_output::reserve();
    // It fails only if the pool has been set up already.
    let _ = process::thread_pool().build_global();
    if super::signals::is_listening() {
        crash::listen();
    }
}

/// A path from the command line, which still means the same after an FMU has changed folder.
pub fn anchored(path: &Path) -> PathBuf {
    match HOME.get() {
        Some(home) if !std::env::current_dir().is_ok_and(|here| here == *home) => home.join(path),
        _ => path.to_owned(),
    }
}
