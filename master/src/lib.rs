//! The master: components and wires in memory, and the algorithms that step them.
//!
//! A [`System`](system::System) says what to run. A [`Plan`](plan::Plan) checks it as a whole and
//! has the chosen algorithm schedule it. A [`Simulation`] then starts a
//! [`Component`](component::Component) for each part, joins them in a network, and lets the
//! algorithm move that through time.
//!
//! Nothing here knows a system file, a built-in model or a terminal. The package serves `fmuloop`,
//! and may change in any release.

#![deny(unsafe_code)]
#![allow(missing_docs, reason = "no user's interface; comments stand where they add something")]

mod algorithm;
pub mod archive;
pub mod component;
pub mod error;
pub mod interruption;
mod network;
mod pacing;
pub mod plan;
mod probe;
mod row;
pub mod scope;
mod simulation;
pub mod system;
pub mod table;
pub mod text;
mod verification;

pub use algorithm::WholeEquations;
pub use error::{Error, ErrorKind, Result};
pub use probe::{Probe, State};
pub use row::{Cell, Recorder, Row};
pub use simulation::{Simulation, Snapshot};
pub use verification::Verification;
