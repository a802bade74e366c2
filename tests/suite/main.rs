//! The integration tests that need only Rust and a C compiler, linked as one program.

mod abi;
mod allocations;
mod ammonia;
mod c_programs;
mod catalogue;
mod command_line;
mod dac;
mod descriptions;
mod design;
mod documentation;
mod examples;
mod foreign;
mod fuzzy;
mod gas_lift;
mod house;
mod importers;
mod master;
mod model_bank;
mod rankine;
mod released;
mod specimens;
mod ssp;
mod support;
mod sweep;
mod system_files;
mod tables;
