//! Blocks that measure how long a condition has held.

use fmuloop_fmu::{Continuous, Model, Result};

use super::indicator;

/// Timer: `y` is the time since `u` became true, and zero while it is false.
#[derive(Model)]
pub struct Timer {
    /// Condition.
    #[input]
    u: bool,
    /// How long it has held, from the start at most.
    #[output(unit = "s")]
    y: f64,
    /// The time counted so far.
    #[local(state, unit = "s")]
    elapsed: f64,
}

impl Continuous for Timer {
    const INDICATORS: usize = 1;

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates[0] = f64::from(self.u);
    }

    fn outputs(&mut self, _time: f64) {
        self.y = if self.u { self.elapsed } else { 0.0 };
    }

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        values[0] = indicator(self.u);
    }

    fn event(&mut self, _time: f64) -> Result {
        if !self.u {
            self.elapsed = 0.0;
        }
        Ok(())
    }
}

/// On delay: `y` becomes true once `u` has been true for `delay`, and false as soon as `u` does.
///
/// Before the start, `u` counts as false.
#[derive(Model)]
pub struct OnDelay {
    /// How long `u` has to be true.
    #[parameter(start = 1.0, unit = "s", min = 0.0)]
    delay: f64,
    /// Condition.
    #[input]
    u: bool,
    /// Whether it has held for long enough.
    #[output]
    y: bool,
    on_from: Option<f64>,
}

impl Continuous for OnDelay {
    const INDICATORS: usize = 1;

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        values[0] = indicator(self.u);
    }

    fn next_event(&self, time: f64) -> Option<f64> {
        self.on_from.filter(|&due| due > time)
    }

    fn event(&mut self, time: f64) -> Result {
        self.on_from = self.u.then(|| self.on_from.unwrap_or(time + self.delay));
        self.y = self.on_from.is_some_and(|due| due <= time);
        Ok(())
    }
}

/// Off delay: `y` becomes true as soon as `u` does, and false once `u` has been false for `delay`.
///
/// Before the start, `u` counts as false.
#[derive(Model)]
pub struct OffDelay {
    /// How long `u` has to be false.
    #[parameter(start = 1.0, unit = "s", min = 0.0)]
    delay: f64,
    /// Condition.
    #[input]
    u: bool,
    /// Whether it holds, or has held lately.
    #[output]
    y: bool,
    off_from: Option<f64>,
}

impl Continuous for OffDelay {
    const INDICATORS: usize = 1;

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        values[0] = indicator(self.u);
    }

    fn next_event(&self, time: f64) -> Option<f64> {
        self.off_from.filter(|&due| due > time)
    }

    fn event(&mut self, time: f64) -> Result {
        self.off_from = (self.y && !self.u).then(|| self.off_from.unwrap_or(time + self.delay));
        self.y = self.u || self.off_from.is_some_and(|due| due > time);
        Ok(())
    }
}
