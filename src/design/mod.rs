//! Tools for designing a control loop.

pub mod root;
pub mod selection;
mod simc;
mod step_fit;

pub use simc::PiSettings;
pub use step_fit::{Fopdt, StepFit};
