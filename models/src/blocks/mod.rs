//! General blocks, grouped by behaviour.

pub mod control;
pub mod linear;
pub mod math;
pub mod metrics;
pub mod sources;

mod pulses;

use fmuloop_fmu::{Result, ensure};

/// Stands for "no limit", since not every importer reads an infinity.
const UNLIMITED: f64 = 1e30;

fn check_limits(lower_limit: f64, upper_limit: f64) -> Result {
    ensure!(
        lower_limit <= upper_limit,
        "lower_limit ({lower_limit}) is above upper_limit ({upper_limit})"
    );
    Ok(())
}
