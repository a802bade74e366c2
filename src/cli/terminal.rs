//! Writing for people: answers, warnings, and streams that may have been closed.

use std::collections::BTreeSet;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use fmuloop_master::component::fmu::VERBOSE_TARGET;
use fmuloop_master::component::fmu::compile::PROGRESS_TARGET;

use crate::results::standard_output;
use crate::{Error, Result};

const MAX_KEPT_WARNINGS: usize = 1000;
static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());
static NOTES: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// Prints an answer.
pub fn print(text: &str) -> Result {
    check_printed(standard_output::write(text.as_bytes()))
}

/// Prints it piece by piece, so that a long answer is never in memory as a whole.
pub fn print_json(answer: &impl serde::Serialize) -> Result {
    struct Output;
    impl Write for Output {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            standard_output::write(bytes).map(|()| bytes.len())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let mut output = io::BufWriter::with_capacity(1 << 16, Output);
    let written = serde_json::to_writer_pretty(&mut output, answer).map_err(io::Error::from);
    check_printed(written.and_then(|()| writeln!(output)).and_then(|()| output.flush()))
}

/// A reader that has seen enough, such as `head`, is no error.
fn check_printed(written: io::Result<()>) -> Result {
    match written {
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

/// Names the files that were written.
pub fn list(paths: &[PathBuf]) -> Result {
    paths.iter().try_for_each(|path| print(&format!("{}\n", path.display())))
}

pub fn json(value: &serde_json::Value) -> String {
    format!("{value:#}\n")
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The warnings that have been shown so far.
pub fn warnings() -> Vec<String> {
    lock(&WARNINGS).clone()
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
            } else {
                note(&format!("warning: {text}\n"));
                let mut kept = lock(&WARNINGS);
                if kept.len() < MAX_KEPT_WARNINGS && !kept.contains(&text) {
                    kept.push(text);
                }
            }
        }
        fn flush(&self) {}
    }
    if log::set_logger(&Terminal).is_ok() {
        log::set_max_level(log::LevelFilter::Info);
    }
}
