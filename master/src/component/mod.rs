//! What an algorithm steps.
//!
//! An algorithm should not care whether it drives an FMU in this process, one in a worker process,
//! or a plain Rust struct. [`Component`] is all that it knows of them, and each kind has a module of
//! its own here. What a component is able to do stands in its description, because a system is
//! checked and scheduled before any instance exists.

#[allow(unsafe_code)]
pub mod fmu;
mod hazards;
mod host;
mod model_exchange;
mod own_time;
mod set_once;

use fmuloop_standard::description::Variable;
use fmuloop_standard::fmi2::Reference;
use fmuloop_standard::{Type, TypedValue};
pub use hazards::have_left_traces;
pub use host::Host;
pub use model_exchange::{ModelExchange, Wishes};

use crate::{Error, Result};

/// The run that a component is to take part in.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Setup {
    pub start: f64,
    pub stop: f64,
    /// The relative tolerance for its own solver.
    pub tolerance: Option<f64>,
}

/// Some Real variables and a value for each.
#[derive(Clone, Default)]
pub struct Reals {
    pub references: Vec<Reference>,
    pub values: Vec<f64>,
}

/// A time and the states to go to; none for a component that is there already.
pub type TrialPoint<'a> = Option<(f64, &'a [f64])>;

/// How a step ended, short of an error.
#[derive(Clone, Copy, PartialEq)]
pub enum Stepped {
    Completed,
    /// The component asks to end the run, at this time.
    Ended(f64),
}

/// The slot for the state at the start of the present step. From any other slot, a component may
/// be taken back further than that.
pub const START_OF_STEP: usize = 0;

/// One running instance of a model. Variables are named by their value references.
///
/// # Order of calls
///
/// 1. [`setup`](Self::setup), and then the parameters and start values are set.
/// 2. [`enter_initialization`](Self::enter_initialization). Inputs are set and outputs read, in any
///    order and as often as loops need. Outputs reflect the latest inputs.
/// 3. [`exit_initialization`](Self::exit_initialization), and the outputs are read.
/// 4. Any number of times: inputs and tunable parameters are set, [`step`](Self::step) is called,
///    and outputs are read. Nothing is read between a set and the step.
/// 5. [`terminate`](Self::terminate), unless a call has failed.
///
/// `save`, `restore` and `next_event` may come wherever stage 4 allows a read. Calls may come from
/// different threads, but never two at once.
///
/// # Failures
///
/// An error names the component and the cause. After one, the component is only restored or
/// dropped, and only dropped if it [`is_lost`](Self::is_lost). A method with a default is called
/// only if the description calls for it.
#[allow(unused_variables)]
pub trait Component: Send {
    fn setup(&mut self, setup: Setup) -> Result;
    fn enter_initialization(&mut self) -> Result;
    fn exit_initialization(&mut self) -> Result;

    /// Reals travel in batches, since they are most of the traffic.
    fn set_reals(&mut self, references: &[Reference], values: &[f64]) -> Result;
    fn get_reals(&mut self, references: &[Reference], values: &mut [f64]) -> Result;

    /// Sets a variable of any other type.
    fn set(&mut self, reference: Reference, value: &TypedValue) -> Result {
        Err(unable("take values other than Reals"))
    }

    /// Reads a variable of the type that `value` has.
    fn get(&mut self, reference: Reference, value: &mut TypedValue) -> Result {
        Err(unable("give values other than Reals"))
    }

    /// Says that the next value for a variable is meant afresh, even if it equals the last.
    fn expect_change(&mut self, reference: Reference) {}

    /// Gives inputs that have just been set the rates at which they move on during the next step.
    fn set_slopes(&mut self, references: &[Reference], slopes: &[f64]) -> Result {
        Err(unable("take input derivatives"))
    }

    /// Moves on from `time`, where the last step ended, by a `step` that is above zero.
    fn step(&mut self, time: f64, step: f64) -> Result<Stepped>;

    /// Sets Reals, steps and reads Reals. This is how the master takes a step, since one dynamic
    /// call costs less than three. There is seldom a reason to override it.
    fn exchange(
        &mut self,
        inputs: &Reals,
        time: f64,
        step: f64,
        outputs: &mut Reals,
    ) -> Result<Stepped> {
        if !inputs.references.is_empty() {
            self.set_reals(&inputs.references, &inputs.values)?;
        }
        let stepped = self.step(time, step)?;
        if !outputs.references.is_empty() {
            self.get_reals(&outputs.references, &mut outputs.values)?;
        }
        Ok(stepped)
    }

    /// The next time at which its outputs will jump of their own accord, if it knows one.
    fn next_event(&mut self) -> Result<Option<f64>> {
        Ok(None)
    }

    /// Its equations, if it was made for Model Exchange.
    fn model_exchange(&mut self) -> Option<&mut dyn ModelExchange> {
        None
    }

    /// Moves its equations to a point, sets Reals and reads Reals. Like [`exchange`](Self::exchange),
    /// this only saves dynamic calls.
    fn outputs_at(&mut self, point: TrialPoint, inputs: &Reals, outputs: &mut Reals) -> Result {
        go_to(self, point, [inputs])?;
        if outputs.references.is_empty() {
            return Ok(());
        }
        self.get_reals(&outputs.references, &mut outputs.values)
    }

    /// The same for the derivatives, which are not asked for if `rates` is empty.
    fn rates_at(&mut self, point: TrialPoint, inputs: [&Reals; 2], rates: &mut [f64]) -> Result {
        go_to(self, point, inputs)?;
        if rates.is_empty() { Ok(()) } else { equations(self).derivatives(rates) }
    }

    /// Keeps its whole state in a slot, in place of what that held. Slots count from zero.
    fn save(&mut self, slot: usize) -> Result {
        Err(unable("save its state"))
    }

    /// Goes back to what a slot holds, and can do so again later.
    fn restore(&mut self, slot: usize) -> Result {
        Err(unable("restore a state"))
    }

    /// Whether not even a saved state can bring it back from its last error.
    fn is_lost(&self) -> bool {
        false
    }

    /// Whether it is known to work from any thread, and while others of its kind do.
    fn is_thread_safe(&self) -> bool {
        true
    }

    fn terminate(&mut self) -> Result {
        Ok(())
    }
}

/// The equations of a component that is known to have them.
#[inline(always)]
pub fn equations(component: &mut (impl Component + ?Sized)) -> &mut dyn ModelExchange {
    component.model_exchange().expect("it was made for Model Exchange")
}

#[inline(always)]
fn go_to<const N: usize>(
    component: &mut (impl Component + ?Sized),
    point: TrialPoint,
    inputs: [&Reals; N],
) -> Result {
    if let Some((time, states)) = point {
        equations(component).move_to(time, states)?;
    }
    for Reals { references, values } in inputs {
        if !references.is_empty() {
            component.set_reals(references, values)?;
        }
    }
    Ok(())
}

fn unable(to: &str) -> Error {
    Error::simulation(format!("a component cannot {to}, although its description says so"))
}

/// One variable at a time, for use outside the step loop.
impl dyn Component {
    pub fn read(&mut self, variable: &Variable) -> Result<TypedValue> {
        if variable.ty == Type::Real {
            let mut number = [0.0];
            self.get_reals(&[variable.reference], &mut number)?;
            return Ok(TypedValue::Real(number[0]));
        }
        let mut value = TypedValue::from_number(variable.ty, 0.0);
        self.get(variable.reference, &mut value).map(|()| value)
    }

    pub fn write(&mut self, variable: &Variable, value: &TypedValue) -> Result {
        match *value {
            TypedValue::Real(number) => self.set_reals(&[variable.reference], &[number]),
            _ => self.set(variable.reference, value),
        }
    }
}
