//! FMI as data: what both an FMU and a master have to agree on.
//!
//! This package serves `fmuloop` and `fmuloop-fmu`, and may change in any release.

#![forbid(unsafe_code)]

pub mod annotation;
pub mod currency;
pub mod description;
#[allow(missing_docs, reason = "the standard documents these types")]
pub mod fmi2;
#[allow(missing_docs, reason = "the standard documents these types")]
pub mod fmi3;
mod units;
mod value;
pub mod xml;

pub use units::Unit;
pub use value::{Type, TypedValue};
