//! Signals that look random and repeat exactly.

use fmuloop_fmu::{Model, Result, Sampled};

use crate::numerics::random;

/// Gaussian white noise, with a new value at each tick.
#[derive(Model)]
pub struct Noise {
    /// Standard deviation.
    #[parameter(start = 1.0, min = 0.0, relative, unit_of = "y")]
    deviation: f64,
    /// Mean value.
    #[parameter(unit_of = "y")]
    mean: f64,
    /// Time between ticks.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    sample_time: f64,
    /// Picks the sequence. Independent signals need different seeds.
    #[parameter(start = 1)]
    seed: i32,
    /// The noise.
    #[output]
    y: f64,
    count: i64,
}

impl Sampled for Noise {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn update(&mut self, _time: f64) -> Result {
        self.y = self.mean + self.deviation * random::normal(self.seed, self.count);
        self.count += 1;
        Ok(())
    }
}

/// The feedback taps of a maximal-length Galois register, for 2 to 20 bits.
const TAPS: [u32; 19] = [
    0x3, 0x6, 0xc, 0x14, 0x30, 0x60, 0xb8, 0x110, 0x240, 0x500, 0x829, 0x100d, 0x2015, 0x6000,
    0xd008, 0x12000, 0x20400, 0x40023, 0x90000,
];

/// Pseudo-random binary sequence, which repeats after `2^order − 1` ticks.
#[derive(Model)]
pub struct Prbs {
    /// One of the two values.
    #[parameter(start = -1.0, unit_of = "y")]
    low: f64,
    /// The other value.
    #[parameter(start = 1.0, unit_of = "y")]
    high: f64,
    /// Time between ticks, and so the shortest pulse.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    sample_time: f64,
    /// Bits in the shift register.
    #[parameter(start = 7, min = 2, max = 20)]
    order: i32,
    /// Picks the place in the sequence at which to start.
    #[parameter(start = 1, min = 1)]
    seed: i32,
    /// The sequence.
    #[output]
    y: f64,
    register: u32,
}

impl Sampled for Prbs {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn initialize(&mut self, _time: f64) -> Result {
        self.register = 1 + (self.seed as u32 - 1) % ((1 << self.order) - 1);
        Ok(())
    }

    fn update(&mut self, _time: f64) -> Result {
        let bit = self.register & 1;
        self.register = (self.register >> 1) ^ (bit * TAPS[self.order as usize - 2]);
        self.y = if bit == 1 { self.high } else { self.low };
        Ok(())
    }
}
