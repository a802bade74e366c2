//! Signals that change once or never.

use fmuloop_fmu::{Continuous, Model, Result};

/// Constant: `y = value`.
#[derive(Model)]
pub struct Constant {
    /// The value.
    #[parameter(start = 1.0, tunable, unit_of = "y")]
    value: f64,
    /// The signal.
    #[output]
    y: f64,
}

impl Continuous for Constant {
    const STATIC: bool = true;

    fn outputs(&mut self, _time: f64) {
        self.y = self.value;
    }
}

/// Step: `y = offset` before `start_time`, and `offset + height` from then on.
#[derive(Model)]
pub struct Step {
    /// Size of the step.
    #[parameter(start = 1.0, relative, unit_of = "y")]
    height: f64,
    /// Value before the step.
    #[parameter(unit_of = "y")]
    offset: f64,
    /// Time of the step.
    #[parameter(start = 1.0, unit = "s")]
    start_time: f64,
    /// The signal.
    #[output(discrete)]
    y: f64,
}

impl Continuous for Step {
    fn next_event(&self, time: f64) -> Option<f64> {
        (time < self.start_time).then_some(self.start_time)
    }

    fn event(&mut self, time: f64) -> Result {
        self.y = if time < self.start_time { self.offset } else { self.offset + self.height };
        Ok(())
    }
}

/// Ramp: `y` moves from `offset` to `offset + height` at a constant rate.
#[derive(Model)]
pub struct Ramp {
    /// Size of the change.
    #[parameter(start = 1.0, relative, unit_of = "y")]
    height: f64,
    /// Value before the ramp.
    #[parameter(unit_of = "y")]
    offset: f64,
    /// Time at which the ramp begins.
    #[parameter(unit = "s")]
    start_time: f64,
    /// Length of the ramp.
    #[parameter(start = 1.0, unit = "s", min = 1e-12)]
    duration: f64,
    /// The signal.
    #[output]
    y: f64,
}

impl Continuous for Ramp {
    fn outputs(&mut self, time: f64) {
        self.y =
            self.offset + self.height * ((time - self.start_time) / self.duration).clamp(0.0, 1.0);
    }

    fn next_event(&self, time: f64) -> Option<f64> {
        [self.start_time, self.start_time + self.duration].into_iter().find(|&corner| corner > time)
    }
}

/// Clock: `y = offset` before `start_time`, and `offset + time − start_time` from then on.
#[derive(Model)]
pub struct Clock {
    /// Reading before it starts.
    #[parameter(unit = "s")]
    offset: f64,
    /// Time at which it starts.
    #[parameter(unit = "s")]
    start_time: f64,
    /// The reading.
    #[output(unit = "s")]
    y: f64,
}

impl Continuous for Clock {
    fn outputs(&mut self, time: f64) {
        self.y = self.offset + (time - self.start_time).max(0.0);
    }

    fn next_event(&self, time: f64) -> Option<f64> {
        (time < self.start_time).then_some(self.start_time)
    }
}
