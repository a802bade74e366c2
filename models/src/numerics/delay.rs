//! A signal's past, for models with dead time.

use std::collections::VecDeque;

use fmuloop_fmu::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::curve::blend;

const MAX_POINTS: usize = 10_000_000;

/// Straight lines between observed points, each filed under the time at which it comes out.
/// Two points at one time are a jump, which comes out as an event. A held input is thus delayed
/// exactly.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct DelayLine {
    delay: f64,
    points: VecDeque<(f64, f64)>,
    /// The times of the jumps that have not come out yet.
    jumps: VecDeque<f64>,
    released: f64,
}

impl DelayLine {
    /// `before` is the signal's value up to `time`.
    pub fn new(delay: f64, time: f64, before: f64) -> Self {
        Self {
            delay,
            points: [(time, before), (time + delay, before)].into(),
            jumps: VecDeque::new(),
            released: time,
        }
    }

    /// For `Continuous::observe`.
    pub fn observe(&mut self, time: f64, value: f64) -> Result {
        let (arrival, count) = (time + self.delay, self.points.len());
        let (earlier, last) = (self.points[count - 2], self.points[count - 1]);
        if last.0 == arrival && last.1 != value && self.jumps.back() != Some(&arrival) {
            self.jumps.push_back(arrival);
            self.points.push_back((arrival, value));
        } else if last.0 == arrival || earlier.1 == value && last.1 == value && earlier.0 < last.0 {
            self.points[count - 1] = (arrival, value);
        } else {
            self.points.push_back((arrival, value));
        }
        while self.points.len() > 2 && self.points[1].0 < time {
            self.points.pop_front();
        }
        ensure!(
            count < MAX_POINTS,
            "the delay of {} s spans more than {MAX_POINTS} points of the input",
            self.delay
        );
        Ok(())
    }

    /// For `Continuous::next_event`.
    pub fn next_jump(&self, time: f64) -> Option<f64> {
        self.jumps.iter().copied().find(|&jump| jump > time)
    }

    /// For `Continuous::event`.
    pub fn release(&mut self, time: f64) {
        self.released = time;
        while self.jumps.front().is_some_and(|&jump| jump <= time) {
            self.jumps.pop_front();
        }
    }

    /// The delayed signal. `present` is its value now, which counts when a solver's step is
    /// longer than the delay.
    pub fn output(&self, time: f64, present: f64) -> f64 {
        let time = time.max(self.released);
        if let Some(&jump) = self.jumps.front().filter(|&&jump| jump <= time && self.delay > 0.0) {
            return self.points[self.points.partition_point(|point| point.0 < jump)].1;
        }
        let passed = self.points.partition_point(|point| point.0 <= time);
        let left = self.points[passed.saturating_sub(1)];
        let right = self.points.get(passed).copied().unwrap_or((time + self.delay, present));
        if right.0 > left.0 {
            blend(left.1, right.1, (time - left.0) / (right.0 - left.0))
        } else {
            right.1
        }
    }
}

/// The three methods of `Continuous` that keep the field `line` fed with an input.
macro_rules! feed_delay_line {
    ($input:ident) => {
        fn observe(&mut self, time: f64) -> fmuloop_fmu::Result {
            self.line.observe(time, self.$input)
        }

        fn next_event(&self, time: f64) -> Option<f64> {
            self.line.next_jump(time)
        }

        fn event(&mut self, time: f64) -> fmuloop_fmu::Result {
            self.line.release(time);
            Ok(())
        }
    };
}
pub(crate) use feed_delay_line;
