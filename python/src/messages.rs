//! Errors as exceptions, warnings for `warnings`, and the rest for `logging`.

use std::error::Error as _;
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use fmuloop::{Error, ErrorKind};
use pyo3::prelude::*;

const MODULE: &str = "fmuloop._messages";
const MAX_WAITING: usize = 100_000;

pyo3::import_exception!(fmuloop._messages, InputError);
pyo3::import_exception!(fmuloop._messages, SimulationError);

/// What was logged, until the next call ends. An FMU may log from a thread that must not wait for the GIL.
static WAITING: Mutex<Vec<(log::Level, String)>> = Mutex::new(Vec::new());

fn waiting() -> MutexGuard<'static, Vec<(log::Level, String)>> {
    WAITING.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Queue;

impl log::Log for Queue {
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        metadata.target().starts_with("fmu")
    }

    fn log(&self, record: &log::Record) {
        let mut waiting = waiting();
        if self.enabled(record.metadata()) && waiting.len() < MAX_WAITING {
            waiting.push((record.level(), record.args().to_string()));
        }
    }

    fn flush(&self) {}
}

/// Not on import, since the command has a logger of its own.
pub fn listen() {
    static LISTENING: Once = Once::new();
    LISTENING.call_once(|| {
        if log::set_logger(&Queue).is_ok() {
            log::set_max_level(log::LevelFilter::Info);
        }
    });
}

pub fn deliver<T>(py: Python, result: fmuloop::Result<T>, warnings: Vec<String>) -> PyResult<T> {
    let logged = std::mem::take(&mut *waiting());
    let warnings = warnings.into_iter().map(|text| (log::Level::Warn, text));
    let told = logged.into_iter().chain(warnings).try_for_each(|(level, text)| {
        let function = if level <= log::Level::Warn { "warn" } else { "note" };
        py.import(MODULE)?.call_method1(function, (text,)).map(drop)
    });
    // Where warnings are errors, the work's own error still comes first.
    result.map_err(|error| exception(py, &error)).and_then(|value| told.map(|()| value))
}

fn exception(py: Python, error: &Error) -> PyErr {
    match (error.source().and_then(|source| source.downcast_ref::<PyErr>()), error.kind()) {
        (Some(own), _) => own.clone_ref(py),
        (None, ErrorKind::Input) => InputError::new_err(error.to_string()),
        (None, _) => SimulationError::new_err(error.to_string()),
    }
}
