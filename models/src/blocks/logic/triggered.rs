//! Blocks that remember what a Boolean signal has done.

use fmuloop_fmu::{Continuous, Enumeration, Model, Result, ensure};

use super::indicator;

#[derive(Clone, Copy, Enumeration)]
enum Direction {
    /// From false to true.
    Rising,
    /// From true to false.
    Falling,
    /// Any change.
    Either,
}

impl Direction {
    /// Whether the signal has changed in this way since its `last` value, which is then updated.
    fn has_fired(self, last: &mut Option<bool>, now: bool) -> bool {
        last.replace(now) == Some(!now)
            && match self {
                Self::Rising => now,
                Self::Falling => !now,
                Self::Either => true,
            }
    }
}

/// Set-reset latch: `y` becomes true with `set`, false with `reset`, and otherwise keeps its value.
#[derive(Model)]
pub struct Latch {
    /// Output while `set` and `reset` are both true.
    #[parameter]
    set_wins: bool,
    /// Output until either has been true.
    #[parameter]
    initially_on: bool,
    /// Switch on.
    #[input]
    set: bool,
    /// Switch off.
    #[input]
    reset: bool,
    /// Whether it is on.
    #[output]
    y: bool,
}

impl Continuous for Latch {
    const INDICATORS: usize = 2;

    fn initialize(&mut self, _time: f64) -> Result {
        self.y = self.initially_on;
        Ok(())
    }

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        values.copy_from_slice(&[self.set, self.reset].map(indicator));
    }

    fn event(&mut self, _time: f64) -> Result {
        self.y = if self.reset { self.set && self.set_wins } else { self.set || self.y };
        Ok(())
    }
}

/// Edge detector: `y` is true for the time `width` after each edge of `u`.
///
/// The value at the start is no edge. An edge during a pulse prolongs it.
#[derive(Model)]
pub struct Edge {
    /// The changes that count.
    #[parameter]
    direction: Direction,
    /// Length of the pulse. Under a fixed step, it has to be longer than the step to be seen.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    width: f64,
    /// Signal to watch.
    #[input]
    u: bool,
    /// The pulses.
    #[output]
    y: bool,
    last: Option<bool>,
    pulse_ends: Option<f64>,
}

impl Continuous for Edge {
    const INDICATORS: usize = 1;

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        values[0] = indicator(self.u);
    }

    fn next_event(&self, time: f64) -> Option<f64> {
        self.pulse_ends.filter(|&end| end > time)
    }

    fn event(&mut self, time: f64) -> Result {
        if self.direction.has_fired(&mut self.last, self.u) {
            let width = self.width;
            // Events that are much closer count as one instant.
            ensure!(
                width > 1e-11 * time.abs(),
                "width ({width}) is lost in rounding at t = {time} s"
            );
            self.pulse_ends = Some(time + width);
        }
        self.y = self.next_event(time).is_some();
        Ok(())
    }
}

/// Counter: `y` grows by `increment` at each edge of `u`.
///
/// The value at the start is no edge.
#[derive(Model)]
pub struct Counter {
    /// The changes that count.
    #[parameter]
    direction: Direction,
    /// What each edge adds; negative to count down.
    #[parameter(start = 1.0, unit_of = "y")]
    increment: f64,
    /// Output at the start, and while `reset` is true.
    #[parameter(unit_of = "y")]
    initial_output: f64,
    /// Signal to watch.
    #[input]
    u: bool,
    /// Hold the output at `initial_output`.
    #[input]
    reset: bool,
    /// The count.
    #[output(discrete)]
    y: f64,
    last: Option<bool>,
    edges: f64,
}

impl Continuous for Counter {
    const INDICATORS: usize = 2;

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        values.copy_from_slice(&[self.u, self.reset].map(indicator));
    }

    fn event(&mut self, _time: f64) -> Result {
        let has_fired = self.direction.has_fired(&mut self.last, self.u);
        self.edges = if self.reset { 0.0 } else { self.edges + f64::from(has_fired) };
        self.y = self.initial_output + self.increment * self.edges;
        Ok(())
    }
}

/// Triggered sampler: `y` is the value of `u` at the last edge of `trigger`.
///
/// The value at the start is no edge.
#[derive(Model)]
pub struct TriggeredSampler {
    /// The changes that count.
    #[parameter]
    direction: Direction,
    /// Output until the first edge.
    #[parameter(unit_of = "u")]
    initial_output: f64,
    /// Signal to sample.
    #[input]
    u: f64,
    /// Signal whose edges take the samples.
    #[input]
    trigger: bool,
    /// Held signal.
    #[output(discrete, unit_of = "u")]
    y: f64,
    last: Option<bool>,
}

impl Continuous for TriggeredSampler {
    const INDICATORS: usize = 1;

    fn initialize(&mut self, _time: f64) -> Result {
        self.y = self.initial_output;
        Ok(())
    }

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        values[0] = indicator(self.trigger);
    }

    fn event(&mut self, _time: f64) -> Result {
        if self.direction.has_fired(&mut self.last, self.trigger) {
            self.y = self.u;
        }
        Ok(())
    }
}
