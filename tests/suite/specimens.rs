//! Small models that use every feature of the derive, linked straight into the tests.

use fmuloop_fmu::StartValues;
use fmuloop_fmu::{Continuous, Enumeration, Fault, Model, Result, Sampled};

use crate::support::importer::{Functions, Guest};

/// A ball that falls from 1 m and keeps half its speed at each bounce.
#[derive(Model)]
struct Ball {
    /// Acceleration of gravity.
    #[parameter(start = 8.0, unit = "m/s2", min = 0.0, max = 100.0)]
    gravity: f64,
    /// Share of the speed that a bounce keeps.
    #[parameter(start = 0.5, tunable)]
    restitution: f64,
    /// Height.
    #[output(state, start = 1.0, unit = "m")]
    height: f64,
    /// Speed upwards.
    #[output(state, unit = "m/s")]
    speed: f64,
    /// Bounces so far.
    #[output]
    bounces: i32,
}

impl Continuous for Ball {
    const INDICATORS: usize = 1;

    fn derivatives(&self, _: f64, rates: &mut [f64]) {
        rates.copy_from_slice(&[self.speed, -self.gravity]);
    }

    fn indicators(&self, _: f64, values: &mut [f64]) {
        values[0] = self.height;
    }

    fn event(&mut self, _: f64) -> Result {
        if self.height <= 0.0 && self.speed < 0.0 {
            (self.height, self.speed) = (f64::MIN_POSITIVE, -self.restitution * self.speed);
            self.bounces += 1;
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Enumeration)]
enum Mood {
    /// Counts.
    Calm,
    /// Warns.
    Grumbling,
    /// Panics.
    Panicking,
    /// Gives NaN.
    Confused,
}

/// Adds up its inputs once a second.
#[derive(Model)]
struct Tally {
    /// How to behave.
    #[input]
    mood: Mood,
    /// Precedes the total in `label`.
    #[parameter(start = "total")]
    prefix: String,
    /// Weights of the terms.
    #[parameter(start = [1.0, 1.0])]
    weights: Vec<f64>,
    /// Terms.
    #[input(start = [1, 2])]
    terms: [i32; 2],
    /// Whether to add.
    #[input(start = true)]
    enabled: bool,
    /// The sum so far.
    #[output]
    total: f64,
    /// The sum in words.
    #[output]
    label: String,
    history: Vec<f64>,
}

impl Sampled for Tally {
    fn sample_time(&self) -> f64 {
        1.0
    }

    fn update(&mut self, _: f64) -> Result {
        if self.enabled {
            self.history.extend(
                self.terms
                    .iter()
                    .zip(&self.weights)
                    .map(|(&term, weight)| f64::from(term) * weight),
            );
        }
        self.total = self.history.iter().sum();
        self.label = format!("{} {}", self.prefix, self.total);
        match self.mood {
            Mood::Calm => {}
            Mood::Grumbling => return Err(Fault::warning("100% of #1")),
            Mood::Panicking => panic!("out of patience"),
            Mood::Confused => self.total = f64::NAN,
        }
        Ok(())
    }
}

fmuloop_fmu::catalogue! { specimens: [Ball, Tally] }
fmuloop_fmu::export!(CATALOGUE);

pub fn specimen_of_kind(name: &str, kind: i32) -> Guest {
    let entry = CATALOGUE.iter().find(|entry| entry.name() == name).unwrap();
    Guest::of_kind(Functions::linked(), &entry.describe(&StartValues::default()).unwrap(), kind)
}

pub fn specimen(name: &str) -> Guest {
    specimen_of_kind(name, 1)
}
