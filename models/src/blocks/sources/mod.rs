//! Signals that depend on time alone.

mod booleans;
mod noise;
mod steps;
mod time_table;
mod trapezoid;
mod waves;

pub use booleans::{BooleanPulse, BooleanStep, BooleanTable};
pub use noise::{Noise, Prbs};
pub use steps::{Clock, Constant, Ramp, Step};
pub use time_table::TimeTable;
pub use trapezoid::Trapezoid;
pub use waves::{Chirp, Sine, Square};
