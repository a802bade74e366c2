//! What the C functions ask of the instance behind them.
//!
//! There are two kinds: one model, in this crate, and a whole system, in `fmuloop-container`. Both
//! get the C side of FMI 2.0 and 3.0 from here.

use super::{Reference, Shortcuts, Status};
use crate::runtime::Interface;
use crate::{Fault, Result};
use fmuloop_standard::Type;
use fmuloop_standard::annotation::Array;

/// The arguments of an instantiation.
pub struct Request<'a> {
    pub guid: &'a str,
    /// Of the resources. Not every GUID calls for them, so a null pointer fails only on use.
    pub location: Result<&'a str>,
    pub interface: Interface,
    pub logs_all: bool,
}

/// The methods are the standard's functions. Variables have the types and the value references of
/// FMI 2.0, and all but Strings travel as numbers.
#[allow(unused_variables)]
pub trait Guest: Sized {
    /// What it was made from, and what a reset starts from.
    type Recipe;
    type State;

    /// The calls that the standard's fast path is made of.
    fn shortcuts(recipe: &Self::Recipe) -> &'static Shortcuts {
        const { &Shortcuts::general::<Self>() }
    }
    fn reset(&mut self, recipe: &Self::Recipe) -> Result;
    fn interface(&self) -> Interface;
    fn time(&self) -> f64;
    /// Whether it has entered Initialization Mode.
    fn has_begun(&self) -> bool;
    /// Whether it asks for the end of the run.
    #[inline(always)]
    fn has_ended(&self) -> bool {
        false
    }

    /// Comes first in every call.
    #[inline(always)]
    fn begin_call(&self) {}
    fn log_all(&mut self, is_on: bool) {}
    fn has_messages(&self) -> bool;
    fn take_message(&mut self) -> Option<(Status, String)>;
    /// After an error, the standard allows only reading, resetting and restoring.
    fn fail(&mut self);
    /// The last call, for whatever it has to say as it lets go.
    fn close(&mut self) {}

    fn setup_experiment(&mut self, tolerance: Option<f64>, start: f64, stop: Option<f64>)
    -> Result;
    fn enter_initialization(&mut self) -> Result;
    fn exit_initialization(&mut self) -> Result;
    fn terminate(&mut self) -> Result;

    fn name_of(&self, reference: Reference) -> String;
    /// What FMI 3.0 shows at a value reference. A scalar is one element.
    fn array(&self, reference: Reference) -> Array {
        Array::Elements(1)
    }
    /// Brings these variables up to date with what has been set.
    fn refresh_for(&mut self, references: &[Reference]) -> Result;
    fn number(&mut self, ty: Type, reference: Reference) -> Result<f64>;
    fn text(&mut self, reference: Reference) -> Result<String>;
    fn set_number(&mut self, ty: Type, reference: Reference, value: f64) -> Result;
    fn set_text(&mut self, reference: Reference, text: &str) -> Result;
    fn directional_derivative(
        &mut self,
        unknowns: &[Reference],
        knowns: &[Reference],
        direction: &[f64],
        changes: &mut [f64],
    ) -> Result {
        Err(unable("give directional derivatives"))
    }

    fn save(&mut self) -> Result<Self::State>;
    /// Like `save`, but may reuse the memory of an earlier state.
    fn overwrite(&mut self, state: &mut Self::State) -> Result {
        self.save().map(|new| *state = new)
    }
    fn restore(&mut self, state: &Self::State) -> Result;
    fn serialize(state: &Self::State) -> Result<Vec<u8>> {
        Err(unable("serialise its state"))
    }
    fn deserialize(&self, bytes: &[u8]) -> Result<Self::State> {
        Err(unable("serialise its state"))
    }

    fn do_step(&mut self, time: f64, step: f64) -> Result;
    fn set_input_derivative(&mut self, reference: Reference, order: i32, value: f64) -> Result {
        Err(unable("take input derivatives"))
    }

    /// How many continuous states and event indicators it declares.
    fn sizes(&self) -> (usize, usize);
    /// Stands for entering either Event Mode or Continuous-Time Mode.
    fn change_mode(&self) -> Result;
    /// Returns whether a state has changed, and the next time event.
    fn new_discrete_states(&mut self) -> Result<(bool, Option<f64>)>;
    /// Returns whether the importer has to enter Event Mode.
    fn completed_integrator_step(&mut self) -> Result<bool>;
    fn set_time(&mut self, time: f64) -> Result;
    fn set_states(&mut self, states: &[f64]) -> Result;
    fn states(&mut self, states: &mut [f64]) -> Result;
    fn state_nominals(&mut self, nominals: &mut [f64]) -> Result;
    fn derivatives(&mut self, rates: &mut [f64]) -> Result;
    fn indicators(&mut self, values: &mut [f64]) -> Result;
}

pub(super) fn unable(to: &str) -> Fault {
    Fault::new(format_args!("this FMU cannot {to}, as its description says"))
}
