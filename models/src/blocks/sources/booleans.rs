//! Boolean signals.

use fmuloop_fmu::{Continuous, Model, Result};

use crate::numerics::curve::check_points;
use crate::numerics::grid::Grid;

/// Boolean step: `y = initially_on` before `start_time`, and its opposite from then on.
#[derive(Model)]
pub struct BooleanStep {
    /// Time of the step.
    #[parameter(start = 1.0, unit = "s")]
    start_time: f64,
    /// Value before the step.
    #[parameter]
    initially_on: bool,
    /// The signal.
    #[output]
    y: bool,
}

impl Continuous for BooleanStep {
    fn next_event(&self, time: f64) -> Option<f64> {
        (time < self.start_time).then_some(self.start_time)
    }

    fn event(&mut self, time: f64) -> Result {
        self.y = self.initially_on == (time < self.start_time);
        Ok(())
    }
}

/// Boolean pulses: from `start_time` on, `y` is true for the share `duty` of each period.
#[derive(Model)]
pub struct BooleanPulse {
    /// Length of one cycle.
    #[parameter(start = 1.0, unit = "s", min = 1e-9)]
    period: f64,
    /// Share of a cycle that the pulse fills.
    #[parameter(start = 0.5, unit = "1", min = 0.0, max = 1.0)]
    duty: f64,
    /// Time at which the first pulse begins.
    #[parameter(unit = "s")]
    start_time: f64,
    /// The signal.
    #[output]
    y: bool,
}

impl BooleanPulse {
    fn pulse(&self, time: f64) -> (bool, f64) {
        if time < self.start_time {
            return (false, self.start_time);
        }
        Grid { origin: self.start_time, period: self.period }.pulse(self.duty, time)
    }
}

impl Continuous for BooleanPulse {
    fn next_event(&self, time: f64) -> Option<f64> {
        Some(self.pulse(time).1)
    }

    fn event(&mut self, time: f64) -> Result {
        self.y = self.pulse(time).0;
        Ok(())
    }
}

/// A Boolean signal that changes at each of a list of times.
#[derive(Model)]
pub struct BooleanTable {
    /// The times in seconds, in rising order.
    #[parameter(start = [1.0, 2.0], unit_of = "time")]
    times: Vec<f64>,
    /// Value before the first.
    #[parameter]
    initially_on: bool,
    /// The signal.
    #[output]
    y: bool,
}

impl BooleanTable {
    fn passed(&self, time: f64) -> usize {
        self.times.partition_point(|&change| change <= time)
    }
}

impl Continuous for BooleanTable {
    fn configure(&mut self) -> Result {
        check_points("times", &self.times, false)
    }

    fn next_event(&self, time: f64) -> Option<f64> {
        self.times.get(self.passed(time)).copied()
    }

    fn event(&mut self, time: f64) -> Result {
        self.y = self.initially_on != (self.passed(time) % 2 == 1);
        Ok(())
    }
}
