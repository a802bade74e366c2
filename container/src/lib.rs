//! A whole system as one FMU: the master, behind the C functions of `fmuloop-fmu`.
//!
//! One binary serves every packed system. It reads the system from its resources, where the FMUs of
//! the components lie too. The package serves `fmuloop`, and may change in any release.

#![deny(unsafe_code)]
#![allow(missing_docs, reason = "no user's interface; comments stand where they add something")]

mod importer;
mod instance;
mod messages;
mod packed;

#[doc(hidden)]
pub use fmuloop_fmu::export_guest;
pub use instance::Container;
pub use packed::{Packed, Part, SYSTEM_FILE, models_file};

/// Defines the C functions, in a `cdylib`.
#[macro_export]
macro_rules! export {
    () => {
        $crate::export_guest!($crate::Container, $crate::Container::new);
    };
}
