//! At default settings a result is right, or a warning says that it may not be.

mod blocks;
mod built_in;
mod diagrams;
mod jumps;
mod library;
mod other_solvers;
mod other_tools;

use serde_json::Value as Json;

use crate::support::Sandbox;

/// What `run --json` says of a system, with the status that it must end with.
#[track_caller]
fn summary(sandbox: &Sandbox, system: &str, flags: &[&str], status: i32) -> Json {
    sandbox.write("system.toml", system);
    let outcome = sandbox.run(&[&["run", "system.toml", "--json"], flags].concat());
    assert_eq!(outcome.status, status, "{}", outcome.stderr);
    serde_json::from_str(&outcome.stdout).unwrap()
}

#[track_caller]
fn last(summary: &Json, name: &str) -> f64 {
    summary["final"][name].as_f64().unwrap()
}
