//! General blocks, grouped by behaviour.

pub mod control;
pub mod estimation;
mod limits;
pub mod linear;
pub mod logic;
pub mod lookup;
pub mod math;
pub mod metrics;
pub mod nonlinear;
pub mod sources;

use fmuloop_fmu::{Result, ensure};

use limits::Limits;

/// Stands for "no limit", since not every importer reads an infinity.
const UNLIMITED: f64 = 1e30;

/// The inputs of a block that combines any number of signals.
const TERMS: usize = 8;

fn check_limits(lower_limit: f64, upper_limit: f64) -> Result {
    ensure!(
        lower_limit <= upper_limit,
        "lower_limit ({lower_limit}) is above upper_limit ({upper_limit})"
    );
    Ok(())
}
