//! Linear dynamics of fixed order.

use fmuloop_fmu::{Continuous, Model};

/// First-order lag: `y = gain / (time_constant·s + 1) · u`.
#[derive(Model)]
pub struct FirstOrder {
    /// Steady-state gain.
    #[parameter(start = 1.0)]
    gain: f64,
    /// Time to reach 63 % of a step.
    #[parameter(start = 1.0, unit = "s", min = 1e-12)]
    time_constant: f64,
    /// Signal to filter.
    #[input]
    u: f64,
    /// Filtered signal.
    #[output(state)]
    y: f64,
}

impl Continuous for FirstOrder {
    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates[0] = (self.gain * self.u - self.y) / self.time_constant;
    }
}
