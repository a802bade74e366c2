//! Arithmetic without memory.

use fmuloop_fmu::{Continuous, Model};

/// Gain: `y = gain · u`.
#[derive(Model)]
pub struct Gain {
    /// Factor.
    #[parameter(start = 1.0, tunable)]
    gain: f64,
    /// Signal to scale.
    #[input]
    u: f64,
    /// Scaled signal.
    #[output]
    y: f64,
}

impl Continuous for Gain {
    fn outputs(&mut self, _time: f64) {
        self.y = self.gain * self.u;
    }
}
