//! The design tools and `export`, as the command line has them.
//!
//! Each is a request: make it with what it cannot do without, set its other fields, and run it on a
//! [`System`](crate::System). The fields are named after the command's flags, and so are they in
//! messages.
//!
//! ```
//! use fmuloop::System;
//! use fmuloop::tools::Linearize;
//!
//! let mut lag = System::open("FirstOrder")?;
//! lag.set("time_constant", "4 s")?;
//! let model = Linearize::new(["u"], ["y"]).run(&lag)?;
//! assert!((model.json()["a"][0][0].as_f64().unwrap() + 0.25).abs() < 1e-9);
//! # Ok::<(), fmuloop::Error>(())
//! ```

mod answer;
mod compare;
mod export;
mod fit;
mod identify;
mod linearize;
mod margins;
mod sweep;
mod trim;
mod tune;

pub use answer::Answer;
pub use compare::Compare;
pub(crate) use export::Destination;
pub use export::Export;
pub use fit::Fit;
pub use identify::{Identify, Method};
pub use linearize::Linearize;
pub use margins::Margins;
pub(crate) use sweep::Onlooker;
pub use sweep::{Design, Slurm, Sweep};
pub use trim::Trim;
pub use tune::Tune;

pub use crate::design::process::Form;
use crate::error::{Place, require};
use crate::{Error, Result, Value};
use fmuloop_master::component::fmu::process;
use fmuloop_master::scope::Scope;

/// Gives parallel work threads of its own. The global pool's have too little stack for some FMUs, and
/// are gone in a process that was forked, as Python's `multiprocessing` does.
fn on_own_threads<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let (pool, scope) =
        (process::thread_pool().build().map_err(Error::simulation)?, Scope::current());
    pool.install(|| scope.enter(work))
}

fn strings(items: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    items.into_iter().map(Into::into).collect()
}

/// A field such as `duration`, which is named as its flag in an error.
fn seconds(flag: &str, time: Option<&Value>) -> Result<Option<f64>> {
    let parse = |time: &Value| {
        let seconds = time.seconds()?;
        require!(seconds >= 0.0, "the time is negative");
        Ok(seconds)
    };
    time.map(parse).transpose().map_err(|error| error.at(Place::Named(format!("--{flag}"))))
}
