//! Tools for designing a control loop.

pub mod root;
pub mod selection;
//! From a process's response to a controller's settings.

mod simc;
mod step_fit;

pub use simc::PiSettings;
pub use step_fit::{Fopdt, StepFit};
