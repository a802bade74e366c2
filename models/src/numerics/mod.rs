//! Mathematics that several models share. Nothing here is a model.

pub mod canonical;
pub mod curve;
pub mod delay;
pub mod extended_kalman;
pub mod filter;
pub mod grid;
pub mod kalman;
pub mod linear_model;
pub mod number;
pub mod observability;
pub mod optimal_control;
pub mod quadratic;
pub mod random;
pub mod rest;
pub mod riccati;
pub mod sqp;
