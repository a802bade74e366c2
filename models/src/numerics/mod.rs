//! Mathematics that several models share. Nothing here is a model.

pub mod canonical;
pub mod curve;
pub mod delay;
pub mod delayed_model;
pub mod exponential;
pub mod extended_kalman;
pub mod filter;
pub mod grid;
pub mod kalman;
pub mod least_distance;
pub mod linear_model;
pub mod number;
pub mod observability;
pub mod optimal_control;
pub mod quadratic;
pub mod random;
pub mod regulator;
pub mod rest;
pub mod riccati;
pub mod sqp;
