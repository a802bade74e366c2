//! Tools for designing a control loop.

mod differences;
mod directional;
pub mod fit;
pub mod identify;
pub mod linear;
pub mod margins;
mod minimum;
mod plant;
mod probing;
pub mod process;
pub mod root;
pub mod runner;
pub mod selection;
mod simc;
pub mod space;
mod step_fit;
mod svd;
pub mod sweep;
pub mod trim;
pub mod tune;

pub use simc::{PiSettings, PidSettings};
pub use step_fit::{Fopdt, StepFit};
