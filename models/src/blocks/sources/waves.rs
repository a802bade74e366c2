//! Oscillations.

use std::f64::consts::TAU;

use fmuloop_fmu::{Continuous, Model, Result};

use crate::numerics::grid::Grid;

/// Sine wave: `y = offset + amplitude · sin(2π · time / period + phase)`.
#[derive(Model)]
pub struct Sine {
    /// Largest distance from the offset.
    #[parameter(start = 1.0, relative, unit_of = "y")]
    amplitude: f64,
    /// Length of one cycle.
    #[parameter(start = 1.0, unit = "s", min = 1e-12)]
    period: f64,
    /// Angle at time zero.
    #[parameter(unit = "rad", display = "deg")]
    phase: f64,
    /// Mean value.
    #[parameter(unit_of = "y")]
    offset: f64,
    /// The wave.
    #[output]
    y: f64,
}

impl Continuous for Sine {
    fn outputs(&mut self, time: f64) {
        self.y = self.offset + self.amplitude * libm::sin(TAU * time / self.period + self.phase);
    }
}

/// Square wave: `high` for the share `duty` of each period, then `low`.
#[derive(Model)]
pub struct Square {
    /// Value between pulses.
    #[parameter(unit_of = "y")]
    low: f64,
    /// Value during a pulse.
    #[parameter(start = 1.0, unit_of = "y")]
    high: f64,
    /// Length of one cycle.
    #[parameter(start = 1.0, unit = "s", min = 1e-9)]
    period: f64,
    /// Share of a cycle that the pulse fills.
    #[parameter(start = 0.5, unit = "1", min = 0.0, max = 1.0)]
    duty: f64,
    /// Time of one rising edge. The wave also runs before it.
    #[parameter(unit = "s")]
    delay: f64,
    /// The wave.
    #[output(discrete)]
    y: f64,
}

impl Square {
    fn pulse(&self, time: f64) -> (bool, f64) {
        Grid { origin: self.delay, period: self.period }.pulse(self.duty, time)
    }
}

impl Continuous for Square {
    fn next_event(&self, time: f64) -> Option<f64> {
        Some(self.pulse(time).1)
    }

    fn event(&mut self, time: f64) -> Result {
        self.y = if self.pulse(time).0 { self.high } else { self.low };
        Ok(())
    }
}

/// Sine wave whose frequency moves linearly from a first value to a last, and then stays there.
#[derive(Model)]
pub struct Chirp {
    /// Largest distance from the offset.
    #[parameter(start = 1.0, relative, unit_of = "y")]
    amplitude: f64,
    /// Frequency at time zero.
    #[parameter(start = 0.1, unit = "Hz", min = 0.0)]
    first_frequency: f64,
    /// Frequency at the end of the sweep.
    #[parameter(start = 1.0, unit = "Hz", min = 0.0)]
    last_frequency: f64,
    /// Length of the sweep.
    #[parameter(start = 10.0, unit = "s", min = 1e-12)]
    duration: f64,
    /// Mean value.
    #[parameter(unit_of = "y")]
    offset: f64,
    /// The wave.
    #[output]
    y: f64,
}

impl Continuous for Chirp {
    fn outputs(&mut self, time: f64) {
        let swept = time.clamp(0.0, self.duration);
        let rise = (self.last_frequency - self.first_frequency) * swept / self.duration;
        let cycles = self.first_frequency * time + rise * (time - 0.5 * swept);
        self.y = self.offset + self.amplitude * libm::sin(TAU * cycles);
    }
}
