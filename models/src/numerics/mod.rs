//! Mathematics that several models share. Nothing here is a model.

pub mod curve;
pub mod delay;
pub mod false_position;
pub mod grid;
pub mod kalman;
pub mod linear_model;
pub mod quadratic;
pub mod random;
pub mod riccati;
