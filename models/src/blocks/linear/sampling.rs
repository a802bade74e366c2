//! Blocks that sample a signal.

use fmuloop_fmu::{Model, Result, Sampled};

/// Sample and hold: `y` is the value of `u` at the last tick.
#[derive(Model)]
pub struct ZeroOrderHold {
    /// Time between ticks.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    sample_time: f64,
    /// Signal to sample.
    #[input]
    u: f64,
    /// Held signal.
    #[output(unit_of = "u")]
    y: f64,
}

impl Sampled for ZeroOrderHold {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn update(&mut self, _time: f64) -> Result {
        self.y = self.u;
        Ok(())
    }
}

/// Delay of one tick: `y = z⁻¹ · u`.
#[derive(Model)]
pub struct UnitDelay {
    /// Time between ticks.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    sample_time: f64,
    /// Output until the second tick.
    #[parameter(unit_of = "u")]
    initial_output: f64,
    /// Signal to delay.
    #[input]
    u: f64,
    /// Delayed signal.
    #[output(feedthrough(), unit_of = "u")]
    y: f64,
    previous: Option<f64>,
}

impl Sampled for UnitDelay {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn update(&mut self, _time: f64) -> Result {
        self.y = self.previous.unwrap_or(self.initial_output);
        Ok(())
    }

    fn latch(&mut self) {
        self.previous = Some(self.u);
    }
}
