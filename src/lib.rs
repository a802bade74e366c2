//! A master that wires FMUs of any FMI version into closed loops, with a library of plants
//! and controllers built in.
//!
//! A [`System`] is built in code or read from a file. [`System::run`] returns all its results at
//! once, and a [`Simulation`] takes one step at a time.
//!
//! ```
//! use fmuloop::{Simulation, System};
//!
//! let mut system = System::new("loop");
//! system.add_model("plant", "FirstOrder")?.add_model("pid", "Pid")?;
//! system.connect("plant.y", "pid.measurement")?.connect("pid.y", "plant.u")?;
//! system.set("pid.integral_time", "1 s")?.set("pid.setpoint", 1.0)?;
//! system.set_stop("1 min")?.set_step(0.1)?;
//!
//! let results = system.run()?;
//! assert!((results.last("plant.y")? - 1.0).abs() < 1e-6);
//!
//! let mut simulation = Simulation::new(&system)?;
//! while simulation.get("plant.y")? < 0.5 {
//!     simulation.step()?;
//! }
//! simulation.set("pid.setpoint", 0.0)?;
//! # Ok::<(), fmuloop::Error>(())
//! ```
//!
//! The design tools and `export` are in [`tools`]. Warnings, the FMUs' own among them, go to the
//! [`log`] crate, unless [`supervise`] collects them.
//!
//! Without the default feature `cli`, the crate leaves out the command line, the design tools, the
//! reports and the studies.

#![deny(unsafe_code)]
#![cfg_attr(
    not(feature = "cli"),
    allow(dead_code, unused_imports, reason = "used by the commands")
)]

#[cfg(feature = "cli")]
mod authoring;
mod builtin;
#[allow(unsafe_code)]
mod capi;
#[cfg(feature = "cli")]
pub mod cli;
mod controller;
#[cfg(feature = "cli")]
mod design;
mod equations;
mod files;
mod packing;
mod results;
mod simulation;
#[cfg(feature = "cli")]
mod studies;
mod supervision;
mod system;
mod table;
#[cfg(feature = "cli")]
pub mod tools;

pub use controller::{Cause, Controller, Signature};
pub use fmuloop_master::{Error, ErrorKind, Result};
use fmuloop_master::{archive, error, text};
pub use results::Recording;
#[cfg(feature = "cli")]
pub use results::Report;
pub use simulation::{Handle, Simulation, Snapshot};
pub use supervision::{set_worker_program, supervise};
pub use system::{Algorithm, System, Value};
pub use table::Data;
