//! Writes models out: as `.fmu` files, as headers for C, and as tables for people.

pub mod binary_crate;
pub mod c_header;
mod documentation;
pub mod listing;
mod pack;

pub use pack::{Binaries, Package, start_values, zip};
