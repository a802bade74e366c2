//! `fmuloop._core`: the public Rust interface, call for call.
//!
//! The package around it holds all that is Python's own: keywords, NumPy and pandas, docstrings.
//! `_core.pyi` has the types of what is here.

#![forbid(unsafe_code)]

mod calls;
mod controller;
mod messages;
mod results;
mod simulation;
mod system;
mod tools;
mod values;

#[pyo3::pymodule]
mod _core {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        results::Run,
        simulation::{Simulation, Snapshot},
        system::System,
        tools::{Answer, compare, export, fit, identify, linearize, margins, sweep, trim, tune},
        values::Data,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn set_worker_program(path: PathBuf, first_arguments: Vec<OsString>) {
        fmuloop::set_worker_program(path, first_arguments);
    }

    /// An FMU that is written in Python needs the interpreter meanwhile, and even as the process ends.
    #[pyfunction]
    fn run_command(py: Python, arguments: Vec<OsString>) {
        py.detach(|| std::process::exit(fmuloop::cli::run(arguments).into()))
    }
}
