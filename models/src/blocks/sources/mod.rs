//! Signals that depend on time alone.

mod noise;
mod steps;
mod time_table;
mod waves;

pub use noise::{Noise, Prbs};
pub use steps::{Constant, Ramp, Step};
pub use time_table::TimeTable;
pub use waves::{Chirp, Sine, Square};
