//! What a solver in the master needs of a component: its equations, and its events.

use fmuloop_standard::fmi2::Reference;

use super::Reals;
use crate::Result;

/// What a component asks for after a step or an update.
#[derive(Clone, Copy, Default)]
pub struct Wishes {
    /// An event, or one more update within the event.
    pub needs_update: bool,
    pub ends_run: bool,
    /// Given only by an update.
    pub next_event: Option<f64>,
}

/// A [`Component`](super::Component) that leaves the integration to the master.
///
/// # Order of calls
///
/// It is initialised as any other, which leaves it in Event Mode. It is never asked to `step`.
///
/// - In Event Mode, any input or tunable parameter is set, and [`update`](Self::update) is called
///   until it needs no more. [`leave_event`](Self::leave_event) leads on.
/// - In Continuous-Time Mode, time, states and continuous inputs are set, and anything is read. A
///   point that stands gets [`complete_step`](Self::complete_step), and time never goes back
///   beyond it. [`enter_event`](Self::enter_event) leads back.
///
/// # Failures
///
/// A component may refuse a point that lies outside its domain. Unless it
/// [`has_failed`](Self::has_failed), another point may be tried.
#[allow(unused_variables)]
pub trait ModelExchange {
    /// `states` is empty if only the time is to be set.
    fn move_to(&mut self, time: f64, states: &[f64]) -> Result;

    // The defaults suit a component without continuous states and event indicators.
    fn states(&mut self, states: &mut [f64]) -> Result {
        Ok(())
    }
    fn nominals(&mut self, nominals: &mut [f64]) -> Result {
        Ok(())
    }
    fn derivatives(&mut self, rates: &mut [f64]) -> Result {
        Ok(())
    }
    fn indicators(&mut self, values: &mut [f64]) -> Result {
        Ok(())
    }
    fn complete_step(&mut self) -> Result<Wishes> {
        Ok(Wishes::default())
    }
    fn enter_event(&mut self) -> Result {
        Ok(())
    }
    fn leave_event(&mut self) -> Result {
        Ok(())
    }

    fn update(&mut self) -> Result<Wishes>;
    fn has_failed(&self) -> bool;

    /// How fast `unknowns` change if the states and inputs in `direction` move at its rates. It is
    /// called only if the description offers it.
    fn directional_derivative(
        &mut self,
        unknowns: &[Reference],
        direction: &Reals,
        changes: &mut [f64],
    ) -> Result {
        Err(super::unable("give directional derivatives"))
    }
}
