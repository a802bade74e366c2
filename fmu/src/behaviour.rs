//! The two kinds of equations that a model can have.

use crate::{Model, Result};

/// Equations in continuous time: derivatives, outputs and events. A static block needs only
/// [`outputs`](Self::outputs).
///
/// A run starts with `configure`, `initialize`, `observe` and `event`, on a model that holds
/// nothing but its start values and what the importer has set. A solver then calls `derivatives`
/// and `indicators` at trial points, in no particular order, and `observe` at points it has
/// accepted. `outputs` runs before any variable is read, and the other methods must not rely on
/// it. An error from any method stops the run.
#[allow(unused_variables)]
pub trait Continuous: Model {
    /// Start with the L-stable solver. Otherwise the explicit one runs until it meets stiffness.
    const STIFF: bool = false;

    /// Whether the model has one state `x`, and its derivative is `a·x + b`, where `a` depends only
    /// on parameters and `b` also on inputs. Steps with held inputs then follow the closed form.
    const LINEAR: bool = false;

    /// Whether the model has at most 8 states, which usually change little and smoothly within a
    /// communication step. Each step then first tries cheaper rules, under the same tolerance.
    const SLOW: bool = false;

    /// The explicit solver gives way only once stability holds its step below this many seconds.
    /// Set it in a model with many states and mild stiffness: an explicit step costs a few calls of
    /// `derivatives`, and an L-stable one a call for each state.
    const STIFF_BELOW_STEP: f64 = f64::INFINITY;

    /// Whether the outputs are a function of the present inputs and the parameters alone: no time,
    /// no states, no events and no `observe`. A master then calls the model far less, and knows that
    /// its outputs hold while its inputs do.
    const STATIC: bool = false;

    /// The number of values that [`indicators`](Self::indicators) writes.
    const INDICATORS: usize = 0;

    /// Checks the parameters against each other and derives constants from them. It runs again
    /// after a tunable parameter has changed.
    fn configure(&mut self) -> Result {
        Ok(())
    }

    /// Computes the `calculated` states and the memory at the start time. Mark each input that it
    /// reads with `#[input(initial)]`.
    fn initialize(&mut self, time: f64) -> Result {
        Ok(())
    }

    /// How many of the declared states are in use, where a parameter sets the model's order. The
    /// others keep their start values and cost the solver nothing.
    fn states_in_use(&self) -> usize {
        const { Self::DECLARATION.states() }
    }

    /// How many elements of this array of inputs or outputs are in use, where the parameters
    /// decide it. The master then refuses wires to the others and does not record them.
    fn channels(&self, array: &str) -> Option<usize> {
        None
    }

    /// Whether the declared feedthrough exists with these parameters. Where it does not, the master
    /// and an FMU with the parameters baked in leave it out, and no false loop arises.
    fn feeds_through(&self) -> bool {
        true
    }

    /// The shortest time by which the model delays an input, if it keeps a history in
    /// [`observe`](Self::observe). A master then shows it that input closely enough for polynomials
    /// of degree four, and takes a longer step only where the input is nearly straight.
    fn dead_time(&self) -> f64 {
        0.0
    }

    /// For a [`STATIC`](Self::STATIC) model whose outputs have corners: a number for the smooth piece
    /// in which the inputs lie, and their distance from its edge. A master's solver then passes over
    /// no piece, however narrow.
    fn piece(&self) -> Option<(usize, f64)> {
        None
    }

    /// One scalar output by its name, if that is far less work than [`outputs`](Self::outputs). A
    /// Model Exchange solver asks at every trial point for the few that feed other components.
    fn output_alone(&self, name: &str) -> Option<f64> {
        None
    }

    /// Writes the time derivative of each state in use, in the order of the fields.
    fn derivatives(&self, time: f64, rates: &mut [f64]) {
        rates.fill(f64::NAN);
    }

    /// Computes the outputs and locals that are not states. It must change nothing else.
    fn outputs(&mut self, time: f64) {}

    /// Writes the functions whose change of sign is a state event.
    fn indicators(&self, time: f64, values: &mut [f64]) {}

    /// The first instant after `time` at which the equations switch. [`event`](Self::event) is
    /// then called with a time that is not less than that instant.
    fn next_event(&self, time: f64) -> Option<f64> {
        None
    }

    /// Brings modes and discrete outputs up to date, and may make states jump. It runs at every
    /// event and may run at any other time, so it must test for itself what has happened.
    fn event(&mut self, time: f64) -> Result {
        Ok(())
    }

    /// Sees accepted points of the run, among them both sides of each jump in an input: the place
    /// to keep a history or to refuse a state. Time never decreases between calls.
    fn observe(&mut self, time: f64) -> Result {
        Ok(())
    }
}

/// Equations that run once per tick of a clock. Outputs hold their values in between.
///
/// A run starts with `configure` and `initialize`. The first tick falls on the start time. Each
/// tick calls `update`, and `latch` once time moves on. An error from any method stops the run.
#[allow(unused_variables)]
pub trait Sampled: Model {
    /// The time between ticks. It must not change during a run.
    fn sample_time(&self) -> f64;

    /// Checks the parameters against each other and derives constants from them. It runs again
    /// after a tunable parameter has changed.
    fn configure(&mut self) -> Result {
        Ok(())
    }

    /// Computes the memory before the first tick. Mark each input that it reads with
    /// `#[input(initial)]`.
    fn initialize(&mut self, time: f64) -> Result {
        Ok(())
    }

    /// How many elements of this array of inputs or outputs are in use, where the parameters
    /// decide it. The master then refuses wires to the others and does not record them.
    fn channels(&self, array: &str) -> Option<usize> {
        None
    }

    /// Whether the declared feedthrough exists with these parameters. Where it does not, the inputs
    /// are for [`latch`](Self::latch) to read.
    fn feeds_through(&self) -> bool {
        true
    }

    /// Computes this tick's outputs from the memory and the inputs that feed through.
    fn update(&mut self, time: f64) -> Result;

    /// Reads the inputs that do not feed through, after the rest of the loop has answered this
    /// tick's outputs. It may change the memory but not the outputs.
    fn latch(&mut self) {}
}
