//! A dead time that is itself a signal.

use fmuloop_fmu::{Continuous, Model, Result, ensure};

use crate::numerics::delay::DelayLine;

/// A delay may pass its bounds by this share, since the signal that gives it is only so exact.
const SLACK: f64 = 1e-6;

/// Variable delay: `y(t) = u(t − delay(t))`.
///
/// A delay outside its two bounds stops the run.
#[derive(Model)]
pub struct VariableDelay {
    /// Lower bound of the delay. It bounds the solver's step too, so a needlessly short one is slow.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    shortest_delay: f64,
    /// Upper bound of the delay: how much of the past is kept.
    #[parameter(start = 10.0, unit = "s", min = 1e-9)]
    longest_delay: f64,
    /// What the input counts as before the start.
    #[parameter(unit_of = "u")]
    initial_output: f64,
    /// Signal to delay.
    #[input]
    u: f64,
    /// The delay.
    #[input(start = 0.5, unit = "s")]
    delay: f64,
    /// Delayed signal.
    #[output(feedthrough(delay), unit_of = "u")]
    y: f64,

    /// A line of the longest delay, which is read ahead of its end.
    line: DelayLine,
    /// Where it was read at the last event. The output stays between the jumps around that place.
    anchor: f64,
    began: f64,
    /// The last accepted time, and the delay then.
    observed: (f64, f64),
}

impl VariableDelay {
    /// The time at which the line would give out what is wanted now.
    fn place(&self, time: f64) -> f64 {
        let delay = self.delay.max(self.shortest_delay).min(self.longest_delay);
        // Rounding must not hold back a jump that is due at this very time.
        let margin = 4.0 * f64::EPSILON * (time.abs() + self.longest_delay);
        time + (self.longest_delay - delay) + margin
    }
}

impl Continuous for VariableDelay {
    const INDICATORS: usize = 2;

    fn configure(&mut self) -> Result {
        let (shortest, longest) = (self.shortest_delay, self.longest_delay);
        ensure!(
            shortest <= longest,
            "shortest_delay ({shortest}) is above longest_delay ({longest})"
        );
        // Times are stored with the longest delay added, which costs them digits.
        ensure!(
            longest <= 1e6 * shortest,
            "longest_delay ({longest}) is more than a million times shortest_delay ({shortest})"
        );
        Ok(())
    }

    fn initialize(&mut self, time: f64) -> Result {
        self.line = DelayLine::new(self.longest_delay, time, self.initial_output);
        self.began = time;
        Ok(())
    }

    fn dead_time(&self) -> f64 {
        self.shortest_delay
    }

    fn outputs(&mut self, time: f64) {
        let place = self.place(time);
        // A new delay at the same instant acts at once, also where no event has followed yet.
        let has_jumped = time == self.observed.0 && self.delay != self.observed.1;
        let anchor = if has_jumped { place } else { self.anchor };
        self.y = self.line.read_ahead(place, anchor, time, self.u);
    }

    /// A delay that grows faster than time passes goes back over a jump.
    fn indicators(&self, time: f64, values: &mut [f64]) {
        let (place, (behind, ahead)) = (self.place(time), self.line.jumps_around(self.anchor));
        values[0] = ahead.map_or(-1.0, |jump| place - jump);
        values[1] = behind.map_or(-1.0, |jump| jump - place);
    }

    fn event(&mut self, time: f64) -> Result {
        self.anchor = self.place(time);
        self.line.release(time);
        Ok(())
    }

    fn observe(&mut self, time: f64) -> Result {
        let (delay, shortest, longest) = (self.delay, self.shortest_delay, self.longest_delay);
        // At the start, an importer may not have set the delay yet.
        ensure!(
            time == self.began
                || ((1.0 - SLACK) * shortest..=(1.0 + SLACK) * longest).contains(&delay),
            "delay is {delay} s at t = {time} s, outside shortest_delay ({shortest}) to longest_delay ({longest})"
        );
        self.observed = (time, delay);
        self.line.observe(time, self.u)
    }
}
