//! The integrator.

use fmuloop_fmu::{Continuous, Model, Result};

use crate::blocks::logic::indicator;
use crate::blocks::{Limits, UNLIMITED};

/// Integrator with limits and reset: `y = gain / s · u`.
///
/// At a limit it stops, and leaves again as soon as the input turns.
#[derive(Model)]
pub struct Integrator {
    /// Factor on the input.
    #[parameter(start = 1.0, unit_of = "y/u/time")]
    gain: f64,
    /// Lowest output; -1e30 means no limit.
    #[parameter(start = -UNLIMITED, unit_of = "y")]
    lower_limit: f64,
    /// Highest output; 1e30 means no limit.
    #[parameter(start = UNLIMITED, unit_of = "y")]
    upper_limit: f64,
    /// Output while `reset` is true.
    #[parameter(unit_of = "y")]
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

impl Integrator {
    fn limits(&self) -> Limits {
        Limits::new(self.lower_limit, self.upper_limit)
    }
}

impl Continuous for Integrator {
    const INDICATORS: usize = 2;

    fn configure(&mut self) -> Result {
        self.limits().check()
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates[0] = if self.reset || self.way_out.is_some() { 0.0 } else { self.gain * self.u };
    }

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        let [below, above] = self.limits().excesses(self.y);
        values[0] =
            self.way_out.map_or(above.max(below), |direction| direction * self.gain * self.u);
        values[1] = indicator(self.reset);
    }

    fn event(&mut self, _time: f64) -> Result {
        // The start value is declared exact, so a reset acts only after the initialisation.
        if std::mem::replace(&mut self.has_started, true) && self.reset {
            self.y = self.reset_value;
        }
        let limits = self.limits();
        self.y = limits.clamp(self.y);
        let rate = self.gain * self.u;
        let is_pushing =
            rate > 0.0 && self.y == limits.upper || rate < 0.0 && self.y == limits.lower;
        self.way_out = is_pushing.then(|| -rate.signum());
        Ok(())
    }
}
