//! Tools for designing a control loop.

pub mod root;
pub mod selection;
