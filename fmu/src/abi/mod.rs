//! FMI 2.0 and 3.0 in C: checks pointers, catches panics and reports faults.
//!
//! # Safety
//!
//! Every function here relies on what the standard asks of an importer. A pointer is null, or
//! valid for its type and stated length. Strings end in a zero byte. Components and states come
//! from this binary and have not been freed. One component is used by one thread at a time.

#![allow(clippy::missing_safety_doc, reason = "one contract, stated above")]
#![allow(missing_docs, reason = "the standard documents these functions and types")]

mod co_simulation;
mod component;
mod export;
pub mod fmi3;
mod guest;
mod lifecycle;
mod log;
mod model_exchange;
mod pointers;
mod recipe;
mod resources;
mod shortcuts;
mod single;
mod state;
mod values;

pub use crate::runtime::{Instance, Interface};
pub use co_simulation::*;
pub use export::silence_panics;
pub use fmuloop_standard::fmi2::*;
pub use guest::{Guest, Request};
pub use lifecycle::*;
pub use model_exchange::*;
pub use resources::{Resources, with_resource};
pub use shortcuts::{Shortcuts, do_step, get_real, set_real};
pub use single::single;
pub use state::*;
pub use values::*;
