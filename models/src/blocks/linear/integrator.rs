//! The integrator.

use fmuloop_fmu::{Continuous, Model, Result};

use crate::blocks::{UNLIMITED, check_limits};

/// Integrator with limits and reset: `y = gain / s · u`.
///
/// At a limit it stops, and leaves again as soon as the input turns.
#[derive(Model)]
pub struct Integrator {
    /// Factor on the input.
    #[parameter(start = 1.0)]
    gain: f64,
    /// Lowest output.
    #[parameter(start = -UNLIMITED)]
    lower_limit: f64,
    /// Highest output.
    #[parameter(start = UNLIMITED)]
    upper_limit: f64,
    /// Output while `reset` is true.
    #[parameter]
    reset_value: f64,
    /// Signal to integrate.
    #[input]
    u: f64,
    /// Hold the output at `reset_value`.
    #[input]
    reset: bool,
    /// The integral.
    #[output(state)]
    y: f64,
    /// While at a limit: the direction that leads away from it.
    way_out: Option<f64>,
    has_started: bool,
}

impl Continuous for Integrator {
    const INDICATORS: usize = 2;

    fn configure(&mut self) -> Result {
        check_limits(self.lower_limit, self.upper_limit)
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates[0] = if self.reset || self.way_out.is_some() { 0.0 } else { self.gain * self.u };
    }

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        let excess = (self.y - self.upper_limit).max(self.lower_limit - self.y);
        values[0] = self.way_out.map_or(excess, |direction| direction * self.gain * self.u);
        // OpenModelica raises no event when a Boolean input changes.
        values[1] = if self.reset { 1.0 } else { -1.0 };
    }

    fn event(&mut self, _time: f64) -> Result {
        // The start value is declared exact, so a reset acts only after the initialisation.
        if std::mem::replace(&mut self.has_started, true) && self.reset {
            self.y = self.reset_value;
        }
        self.y = self.y.clamp(self.lower_limit, self.upper_limit);
        let rate = self.gain * self.u;
        let is_pushing =
            rate > 0.0 && self.y == self.upper_limit || rate < 0.0 && self.y == self.lower_limit;
        self.way_out = is_pushing.then(|| -rate.signum());
        Ok(())
    }
}
