//! Transfer functions of first and second order.

use fmuloop_fmu::{Continuous, Model, Result};

use crate::numerics::rest::resting_input;

/// First-order lag: `y = gain / (time_constant·s + 1) · u`.
///
/// It starts at rest on the start value of `y`.
#[derive(Model)]
pub struct FirstOrder {
    /// Steady-state gain.
    #[parameter(start = 1.0, unit_of = "y/u")]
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
    const LINEAR: bool = true;

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates[0] = (self.gain * self.u - self.y) / self.time_constant;
    }
}

/// Second-order lag: `y = gain·ω² / (s² + 2·damping·ω·s + ω²) · u`.
///
/// It starts at rest on the start value of `y`.
#[derive(Model)]
pub struct SecondOrder {
    /// Steady-state gain.
    #[parameter(start = 1.0, unit_of = "y/u")]
    gain: f64,
    /// Undamped angular frequency, ω.
    #[parameter(start = 1.0, unit = "rad/s", min = 1e-12)]
    natural_frequency: f64,
    /// Damping ratio; below 1 the response overshoots.
    #[parameter(start = 1.0, unit = "1")]
    damping: f64,
    /// Signal to filter.
    #[input]
    u: f64,
    /// Filtered signal.
    #[output(state)]
    y: f64,
    /// Rate of change of `y`, over ω.
    #[local(state)]
    scaled_rate: f64,
}

impl Continuous for SecondOrder {
    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates[0] = self.natural_frequency * self.scaled_rate;
        rates[1] = self.natural_frequency
            * (self.gain * self.u - self.y - 2.0 * self.damping * self.scaled_rate);
    }
}

/// Lead-lag: `y = gain · (lead_time·s + 1) / (lag_time·s + 1) · u`.
#[derive(Model)]
pub struct LeadLag {
    /// Steady-state gain.
    #[parameter(start = 1.0, unit_of = "y/u")]
    gain: f64,
    /// Time constant of the zero; a negative one gives an inverse response.
    #[parameter(start = 2.0, unit = "s")]
    lead_time: f64,
    /// Time constant of the pole.
    #[parameter(start = 1.0, unit = "s", min = 1e-12)]
    lag_time: f64,
    /// Signal to filter.
    #[input]
    u: f64,
    /// Filtered signal.
    #[output]
    y: f64,
    /// The input after the lag alone, as a departure from rest.
    #[local(state)]
    lagged: f64,
    /// Output at which it rests before the start.
    #[parameter(unit_of = "y")]
    initial_output: f64,
    resting_input: f64,
}

impl Continuous for LeadLag {
    const LINEAR: bool = true;

    fn configure(&mut self) -> Result {
        self.resting_input = resting_input(self.initial_output, self.gain, 1.0)?;
        Ok(())
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates[0] = (self.u - self.resting_input - self.lagged) / self.lag_time;
    }

    fn outputs(&mut self, _time: f64) {
        let lead = self.lead_time / self.lag_time * (self.u - self.resting_input - self.lagged);
        self.y = self.initial_output + self.gain * (self.lagged + lead);
    }
}
