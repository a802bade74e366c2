//! Blocks with dead time. It need not be a multiple of the step.

use fmuloop_fmu::{Continuous, Model, Result};

use crate::numerics::delay::{DelayLine, feed_delay_line};

/// Dead time: `y = e^(−dead_time·s) · u`.
#[derive(Model)]
pub struct DeadTime {
    /// The delay.
    #[parameter(start = 1.0, unit = "s", min = 1e-9)]
    dead_time: f64,
    /// Output until the delay has passed.
    #[parameter(unit_of = "u")]
    initial_output: f64,
    /// Signal to delay.
    #[input]
    u: f64,
    /// Delayed signal.
    #[output(feedthrough(), unit_of = "u")]
    y: f64,
    line: DelayLine,
}

impl Continuous for DeadTime {
    fn initialize(&mut self, time: f64) -> Result {
        self.line = DelayLine::new(self.dead_time, time, self.initial_output);
        Ok(())
    }

    fn outputs(&mut self, time: f64) {
        self.y = self.line.output(time, self.u);
    }

    feed_delay_line!(u);
}

/// The input that has kept a lag of this gain at rest at `output`.
fn resting_input(output: f64, gain: f64) -> f64 {
    if gain == 0.0 { 0.0 } else { output / gain }
}

/// First order plus dead time: `y = gain · e^(−dead_time·s) / (time_constant·s + 1) · u`.
///
/// It rests at the start value of `y` until the delay has passed.
#[derive(Model)]
pub struct Fopdt {
    /// Steady-state gain.
    #[parameter(start = 1.0, unit_of = "y/u")]
    gain: f64,
    /// Time constant of the lag.
    #[parameter(start = 1.0, unit = "s", min = 1e-12)]
    time_constant: f64,
    /// The delay.
    #[parameter(start = 1.0, unit = "s", min = 0.0)]
    dead_time: f64,
    /// Input of the process.
    #[input]
    u: f64,
    /// Output of the process.
    #[output(state)]
    y: f64,
    line: DelayLine,
}

impl Continuous for Fopdt {
    fn initialize(&mut self, time: f64) -> Result {
        self.line = DelayLine::new(self.dead_time, time, resting_input(self.y, self.gain));
        Ok(())
    }

    fn derivatives(&self, time: f64, rates: &mut [f64]) {
        rates[0] = (self.gain * self.line.output(time, self.u) - self.y) / self.time_constant;
    }

    feed_delay_line!(u);
}

/// Second order plus dead time:
/// `y = gain · e^(−dead_time·s) / ((time_constant·s + 1)·(second_time_constant·s + 1)) · u`.
///
/// It rests at the start value of `y` until the delay has passed.
#[derive(Model)]
pub struct Sopdt {
    /// Steady-state gain.
    #[parameter(start = 1.0, unit_of = "y/u")]
    gain: f64,
    /// Time constant of one lag.
    #[parameter(start = 1.0, unit = "s", min = 1e-12)]
    time_constant: f64,
    /// Time constant of the other lag.
    #[parameter(start = 0.5, unit = "s", min = 1e-12)]
    second_time_constant: f64,
    /// The delay.
    #[parameter(start = 1.0, unit = "s", min = 0.0)]
    dead_time: f64,
    /// Input of the process.
    #[input]
    u: f64,
    /// Output of the process.
    #[output(state)]
    y: f64,
    /// Signal between the two lags.
    #[local(state, calculated)]
    between: f64,
    line: DelayLine,
}

impl Continuous for Sopdt {
    fn initialize(&mut self, time: f64) -> Result {
        self.between = self.y;
        self.line = DelayLine::new(self.dead_time, time, resting_input(self.y, self.gain));
        Ok(())
    }

    fn derivatives(&self, time: f64, rates: &mut [f64]) {
        rates[0] = (self.between - self.y) / self.second_time_constant;
        rates[1] = (self.gain * self.line.output(time, self.u) - self.between) / self.time_constant;
    }

    feed_delay_line!(u);
}

/// Mean over a moving window: `y = (1 − e^(−window·s)) / (window·s) · u`.
///
/// Before the start, the input counts as equal to the start value of `y`.
#[derive(Model)]
pub struct MovingAverage {
    /// Length of the window.
    #[parameter(start = 1.0, unit = "s", min = 1e-9)]
    window: f64,
    /// Signal to average.
    #[input]
    u: f64,
    /// The mean.
    #[output(state, unit_of = "u")]
    y: f64,
    line: DelayLine,
}

impl Continuous for MovingAverage {
    fn initialize(&mut self, time: f64) -> Result {
        self.line = DelayLine::new(self.window, time, self.y);
        Ok(())
    }

    fn derivatives(&self, time: f64, rates: &mut [f64]) {
        rates[0] = (self.u - self.line.output(time, self.u)) / self.window;
    }

    feed_delay_line!(u, window);
}
