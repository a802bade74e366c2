//! What a program that embeds the library decides for it: warnings, stopping, and worker processes.

use std::ffi::OsString;
use std::path::PathBuf;

use fmuloop_master::component::fmu::Program;
use fmuloop_master::scope::Scope;

/// Does some work, and returns its distinct warnings in place of logging them.
///
/// The work asks `should_stop` from any of its threads, and fails as "interrupted" once that says so.
/// It asks at every step, or up to 256 steps apart while those are quick. Work that other threads do
/// at the same time is not affected.
pub fn supervise<T>(
    should_stop: impl Fn() -> bool + Send + Sync + 'static,
    work: impl FnOnce() -> T,
) -> (T, Vec<String>) {
    Scope::current().stopping_when(should_stop).collect(work)
}

/// Says how to start the `fmuloop` command, which isolated FMUs and some sweeps need. Only the first
/// call counts. Without one, that is the variable `FMULOOP_PROGRAM`, or `fmuloop` on the `PATH`.
pub fn set_worker_program(path: PathBuf, first_arguments: Vec<OsString>) {
    Program { path, arguments: first_arguments }.declare();
}
