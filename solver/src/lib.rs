//! Numerical methods that know nothing of FMI: differential equations with events, linear and
//! nonlinear equations, and roots.
//!
//! This package serves `fmuloop` and `fmuloop-fmu`, and may change in any release.

#![forbid(unsafe_code)]
#![allow(missing_docs, reason = "no user's interface; comments stand where they add something")]

pub mod fixed_point;
pub mod lu;
pub mod ode;
pub mod root;
mod sparse_lu;
