//! Writing for people: tables, warnings, and streams that may have been closed.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use fmuloop_master::component::fmu::VERBOSE_TARGET;
use fmuloop_master::component::fmu::compile::PROGRESS_TARGET;

use crate::results::standard_output;
use crate::{Error, Result};

const MAX_KEPT_WARNINGS: usize = 1000;
static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());
static NOTES: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
/// Where warnings go in place of the terminal, while some work is done quietly.
static DIVERTED: Mutex<Option<Vec<String>>> = Mutex::new(None);

/// Prints an answer. A reader that has seen enough, such as `head`, is no error.
pub fn print(text: &str) -> Result {
    match standard_output::write(text.as_bytes()) {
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

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The warnings that have been shown so far.
pub fn warnings() -> Vec<String> {
    lock(&WARNINGS).clone()
}

/// Does some work, and returns its distinct warnings in place of showing them.
pub fn quietly<T>(work: impl FnOnce() -> T) -> (T, Vec<String>) {
    *lock(&DIVERTED) = Some(Vec::new());
    let result = work();
    (result, lock(&DIVERTED).take().unwrap_or_default())
}

/// For work that would only repeat the warnings of other work.
pub fn without_warnings<T>(work: impl FnOnce() -> T) -> T {
    quietly(work).0
}

/// Shows warnings, each note once, and what the FMUs log on request.
pub fn show_warnings() {
    struct Terminal;
    impl log::Log for Terminal {
        fn enabled(&self, metadata: &log::Metadata) -> bool {
            metadata.level() <= log::Level::Warn || metadata.target().starts_with("fmu")
        }
        fn log(&self, record: &log::Record) {
            let (text, is_warning) =
                (record.args().to_string(), record.level() <= log::Level::Warn);
            let keep = |list: &mut Vec<String>| {
                if is_warning && list.len() < MAX_KEPT_WARNINGS && !list.contains(&text) {
                    list.push(text.clone());
                }
            };
            if record.target() == VERBOSE_TARGET {
                note(&format!("log: {text}\n"));
            } else if record.target() == PROGRESS_TARGET {
                if io::stderr().is_terminal() {
                    note(&format!("\r{text:30}\r"));
                }
            } else if !is_warning {
                if self.enabled(record.metadata()) && lock(&NOTES).insert(text.clone()) {
                    note(&format!("note: {text}\n"));
                }
            } else if lock(&DIVERTED).as_mut().map(keep).is_none() {
                note(&format!("warning: {text}\n"));
                keep(&mut lock(&WARNINGS));
            }
        }
        fn flush(&self) {}
    }
    if log::set_logger(&Terminal).is_ok() {
        log::set_max_level(log::LevelFilter::Info);
    }
}
