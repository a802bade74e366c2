//! Writing for people: tables, warnings, and streams that may have been closed.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::{Error, Result};

const MAX_KEPT_WARNINGS: usize = 1000;
static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());
static IS_QUIET: AtomicBool = AtomicBool::new(false);

/// Prints an answer. A reader that has seen enough, such as `head`, is no error.
pub fn print(text: &str) -> Result {
    match io::stdout().write_all(text.as_bytes()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::simulation(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Prints to standard error, where a failure has nowhere left to be reported.
pub fn note(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// Writes a file and says so.
pub fn write(path: &Path, content: &[u8]) -> Result {
    create_parent(path)?;
    fs::write(path, content).map_err(|cause| Error::file("write", path, cause))?;
    print(&format!("{}\n", path.display()))
}

pub fn create_parent(path: &Path) -> Result<&Path> {
    let folder = path.parent().unwrap_or(Path::new(""));
    fs::create_dir_all(folder)
        .map(|()| folder)
        .map_err(|cause| Error::file("create", folder, cause))
}

pub fn json(value: &serde_json::Value) -> String {
    format!("{value:#}\n")
}

/// Aligned columns, indented by two spaces. A very long cell pushes only its own row aside.
pub fn table<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    let width = |column: usize| {
        rows.iter().map(|row| row[column].chars().count()).filter(|&width| width <= 48).max()
    };
    let widths: [usize; N] = std::array::from_fn(|column| width(column).unwrap_or(0));
    let line = |row: &[String; N]| {
        let cells: String =
            row.iter().zip(widths).map(|(cell, width)| format!("  {cell:width$}")).collect();
        // Text from a file must not steer the terminal.
        cells.trim_end().replace(char::is_control, " ") + "\n"
    };
    rows.iter().map(line).collect()
}

/// The warnings that have been shown so far.
pub fn warnings() -> Vec<String> {
    WARNINGS.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

/// For work that would only repeat the warnings of other work.
pub fn without_warnings<T>(work: impl FnOnce() -> T) -> T {
    IS_QUIET.store(true, Ordering::Relaxed);
    let result = work();
    IS_QUIET.store(false, Ordering::Relaxed);
    result
}

pub fn show_warnings() {
    struct Warnings;
    impl log::Log for Warnings {
        fn enabled(&self, metadata: &log::Metadata) -> bool {
            metadata.level() <= log::Level::Warn
        }
        fn log(&self, record: &log::Record) {
            if !IS_QUIET.load(Ordering::Relaxed) {
                note(&format!("warning: {}\n", record.args()));
                let mut shown = WARNINGS.lock().unwrap_or_else(PoisonError::into_inner);
                if shown.len() < MAX_KEPT_WARNINGS {
                    shown.push(record.args().to_string());
                }
            }
        }
        fn flush(&self) {}
    }
    if log::set_logger(&Warnings).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
}
