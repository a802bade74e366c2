//! Filters that pass or stop a band of frequencies, and the filtered derivative.

use std::f64::consts::TAU;

use fmuloop_fmu::{Continuous, Model, Result, ensure};

use crate::numerics::filter::{Cascade, Family, MAX_ORDER};

/// Butterworth, Bessel or critically damped low-pass filter, with a steady-state gain of one.
#[derive(Model)]
pub struct LowPass {
    /// Kind of filter.
    #[parameter]
    family: Family,
    /// Number of poles.
    #[parameter(start = 2, min = 1, max = 10)]
    order: i32,
    /// Frequency at which the gain is 1/√2.
    #[parameter(start = 1.0, unit = "Hz", min = 1e-15)]
    cutoff_frequency: f64,
    /// Output at which it rests before the start.
    #[parameter(unit_of = "u")]
    initial_output: f64,
    /// Signal to filter.
    #[input]
    u: f64,
    /// Filtered signal.
    #[output(feedthrough(), unit_of = "u")]
    y: f64,
    /// States of the first- and second-order sections.
    #[local(state, calculated)]
    x: [f64; MAX_ORDER],
    cascade: Cascade,
}

impl Continuous for LowPass {
    fn initialize(&mut self, _time: f64) -> Result {
        self.cascade =
            Cascade::new(self.family, self.states_in_use(), TAU * self.cutoff_frequency, false);
        self.cascade.settle(self.initial_output, &mut self.x);
        Ok(())
    }

    fn states_in_use(&self) -> usize {
        self.order as usize
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        self.cascade.evaluate(self.u, &self.x, rates);
    }

    fn outputs(&mut self, _time: f64) {
        self.y = self.cascade.evaluate(self.u, &self.x, &mut [0.0; MAX_ORDER]);
    }
}

/// Butterworth, Bessel or critically damped high-pass filter, with a gain of one at high frequencies.
///
/// It starts settled on its input, so `y` starts at zero.
#[derive(Model)]
pub struct HighPass {
    /// Kind of filter.
    #[parameter]
    family: Family,
    /// Number of poles.
    #[parameter(start = 2, min = 1, max = 10)]
    order: i32,
    /// Frequency at which the gain is 1/√2.
    #[parameter(start = 1.0, unit = "Hz", min = 1e-15)]
    cutoff_frequency: f64,
    /// Signal to filter.
    #[input(initial)]
    u: f64,
    /// Filtered signal.
    #[output]
    y: f64,
    /// States of the first- and second-order sections.
    #[local(state, calculated)]
    x: [f64; MAX_ORDER],
    cascade: Cascade,
}

impl Continuous for HighPass {
    fn initialize(&mut self, _time: f64) -> Result {
        self.cascade =
            Cascade::new(self.family, self.states_in_use(), TAU * self.cutoff_frequency, true);
        self.cascade.settle(self.u, &mut self.x);
        Ok(())
    }

    fn states_in_use(&self) -> usize {
        self.order as usize
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        self.cascade.evaluate(self.u, &self.x, rates);
    }

    fn outputs(&mut self, _time: f64) {
        self.y = self.cascade.evaluate(self.u, &self.x, &mut [0.0; MAX_ORDER]);
    }
}

/// Notch filter: `y = (s² + depth·width·ω·s + ω²) / (s² + width·ω·s + ω²) · u`, where `ω = 2π·frequency`.
#[derive(Model)]
pub struct Notch {
    /// Frequency to take out.
    #[parameter(start = 1.0, unit = "Hz", min = 1e-15)]
    frequency: f64,
    /// Bandwidth over `frequency`, or 1/Q. At a depth of zero, the gain is 1/√2 at the band's ends.
    #[parameter(start = 1.0, unit = "1", min = 1e-9)]
    width: f64,
    /// Gain at `frequency`.
    #[parameter(unit = "1", min = 0.0)]
    depth: f64,
    /// Output at which it rests before the start.
    #[parameter(unit_of = "u")]
    initial_output: f64,
    /// Signal to filter.
    #[input]
    u: f64,
    /// Filtered signal.
    #[output(unit_of = "u")]
    y: f64,
    /// The input after the poles alone.
    #[local(state, calculated)]
    lagged: f64,
    /// Rate of change of `lagged`, over ω.
    #[local(state)]
    scaled_rate: f64,
}

impl Continuous for Notch {
    fn initialize(&mut self, _time: f64) -> Result {
        self.lagged = self.initial_output;
        Ok(())
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        let frequency = TAU * self.frequency;
        rates[0] = frequency * self.scaled_rate;
        rates[1] = frequency * (self.u - self.lagged - self.width * self.scaled_rate);
    }

    fn outputs(&mut self, _time: f64) {
        self.y = self.u - (1.0 - self.depth) * self.width * self.scaled_rate;
    }
}

/// Filtered derivative: `y = gain·s / (time_constant·s + 1) · u`.
///
/// It starts from `initial_output`, whatever the input is then.
#[derive(Model)]
pub struct Derivative {
    /// Factor on the derivative.
    #[parameter(start = 1.0)]
    gain: f64,
    /// Time constant of the filter.
    #[parameter(start = 0.01, unit = "s", min = 1e-12)]
    time_constant: f64,
    /// Output at the start.
    #[parameter(unit_of = "y")]
    initial_output: f64,
    /// Signal to differentiate.
    #[input(initial)]
    u: f64,
    /// Its rate of change, times the gain.
    #[output]
    y: f64,
    /// The input after the filter alone.
    #[local(state, calculated)]
    lagged: f64,
}

impl Continuous for Derivative {
    const LINEAR: bool = true;

    fn initialize(&mut self, _time: f64) -> Result {
        self.lagged = self.u;
        if self.initial_output != 0.0 {
            ensure!(self.gain != 0.0, "initial_output must be 0, since gain is zero");
            self.lagged -= self.time_constant * self.initial_output / self.gain;
        }
        Ok(())
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates[0] = (self.u - self.lagged) / self.time_constant;
    }

    fn outputs(&mut self, _time: f64) {
        self.y = self.gain * (self.u - self.lagged) / self.time_constant;
    }
}
