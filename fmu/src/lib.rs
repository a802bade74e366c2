//! Write an FMU as a plain struct.
//!
//! [`derive(Model)`](macro@Model) declares the variables, and [`Continuous`] or [`Sampled`] gives
//! the equations. The solvers, the C functions and `modelDescription.xml` come from this crate.
//!
//! ```
//! use fmuloop_fmu::{Continuous, Harness, Model};
//!
//! /// First-order lag: `y = gain / (time_constant·s + 1) · u`.
//! #[derive(Model)]
//! pub struct FirstOrder {
//!     /// Steady-state gain.
//!     #[parameter(start = 1.0)]
//!     gain: f64,
//!     /// Time to reach 63 % of a step.
//!     #[parameter(start = 1.0, unit = "s", min = 1e-12)]
//!     time_constant: f64,
//!     /// Signal to filter.
//!     #[input]
//!     u: f64,
//!     /// Filtered signal.
//!     #[output(state)]
//!     y: f64,
//! }
//!
//! impl Continuous for FirstOrder {
//!     fn derivatives(&self, _time: f64, rates: &mut [f64]) {
//!         rates[0] = (self.gain * self.u - self.y) / self.time_constant;
//!     }
//! }
//!
//! let mut lag = Harness::new::<FirstOrder, _>();
//! lag.set("gain", 2.0)?.set("u", 1.0)?.step(1.0)?;
//! assert!((lag.get("y")? - 2.0 * (1.0 - f64::exp(-1.0))).abs() < 1e-7);
//! # Ok::<(), fmuloop_fmu::Fault>(())
//! ```

#![deny(unsafe_code)]

#[allow(unsafe_code)]
mod abi;
mod array_text;
mod behaviour;
mod catalogue;
mod declaration;
mod description;
mod fault;
mod harness;
mod interpreter;
#[allow(missing_docs, reason = "only the macros reach it")]
mod runtime;
mod slot;

pub use behaviour::{Continuous, Sampled};
pub use catalogue::Entry;
pub use declaration::Model;
pub use fault::{Fault, Result};
pub use fmuloop_derive::{Enumeration, Model};
pub use harness::Harness;
#[doc(hidden)]
pub use runtime::{START_VALUES_FILE, StartValues};

/// What the macros need. It may change in any release.
#[doc(hidden)]
pub mod internal {
    /// The C side of FMI.
    pub mod abi {
        pub use crate::abi::*;
    }
    /// A model whose equations are data.
    pub mod program {
        pub use crate::interpreter::operation::*;
        pub use crate::interpreter::program::*;
    }
    pub use fmuloop_standard::Type;

    pub use crate::catalogue::{guid, read_guid};
    pub use crate::declaration::{
        DERIVATIVES, Declaration, Field, Initial, Role, unit_is_known, units_agree,
    };
    pub use crate::description::{outline, plain, units};
    pub use crate::runtime::{check_experiment, fingerprint};
    pub use crate::slot::{FieldType, Item, Memory, Scalar, Slot, Start};
}
