//! Writes models and systems out: as `.fmu` files, as headers for C, and as tables for people.

mod binaries;
pub mod binary_crate;
pub mod c_header;
mod documentation;
pub mod inputs;
pub mod licenses;
pub mod listing;
#[cfg(feature = "cli")]
pub mod other_binaries;
mod pack;
#[cfg(feature = "cli")]
pub mod system;

pub use binaries::{Binaries, Binary, LICENSE_FILE};
pub use pack::{Package, start_values, zip};
