//! A signal's past, for models with dead time.

use std::collections::VecDeque;

use fmuloop_fmu::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::curve::blend;

const MAX_POINTS: usize = 10_000_000;
const DEGREE: usize = 4;
/// Points show a smooth curve if the bound on a polynomial's error is below this share of their spread.
const SMOOTH: f64 = 0.3;

/// Observed points, each filed under the time at which it comes out. Two points at one time are a
/// corner or a jump, and a jump comes out as an event. A held input is thus delayed exactly.
///
/// Between the points runs a polynomial where they show a smooth curve, and otherwise a line.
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
        let is_resting = earlier.1 == value && last.1 == value && earlier.0 < last.0;
        if last.0 == arrival && last.1 != value && self.jumps.back() != Some(&arrival) {
            self.jumps.push_back(arrival);
            self.points.push_back((arrival, value));
        } else if is_resting || last.0 == arrival && (earlier.0 == arrival || last.1 != value) {
            self.points[count - 1] = (arrival, value);
        } else {
            self.points.push_back((arrival, value));
        }
        // A solver may look back as far as the point before this one.
        while self.points.get(DEGREE + 1).is_some_and(|point| point.0 < last.0 - self.delay) {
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
            return self.before(jump);
        }
        self.interpolate(time, (time + self.delay, present))
    }

    /// The last jump that comes out by `place`, and the first after it.
    pub fn jumps_around(&self, place: f64) -> (Option<f64>, Option<f64>) {
        let passed = self.jumps.partition_point(|&jump| jump <= place);
        (passed.checked_sub(1).map(|last| self.jumps[last]), self.jumps.get(passed).copied())
    }

    /// What will come out at the time `place`, but from no further than the jumps around `anchor`.
    /// `present` is the signal's value at `time`.
    pub fn read_ahead(&self, place: f64, anchor: f64, time: f64, present: f64) -> f64 {
        match self.jumps_around(anchor) {
            (_, Some(jump)) if jump <= place => self.before(jump),
            (behind, _) => {
                self.interpolate(place.max(behind.unwrap_or(place)), (time + self.delay, present))
            }
        }
    }

    fn before(&self, jump: f64) -> f64 {
        self.points[self.points.partition_point(|point| point.0 < jump)].1
    }

    /// `newest` is the point that follows the observed ones.
    fn interpolate(&self, time: f64, newest: (f64, f64)) -> f64 {
        let passed = self.points.partition_point(|point| point.0 <= time);
        let left = self.points[passed.saturating_sub(1)];
        let right = self.points.get(passed).copied().unwrap_or(newest);
        if right.0 <= left.0 || right.1 == left.1 {
            return right.1;
        }
        let curve = (1..self.points.len()).contains(&passed).then(|| self.curve(passed, time));
        curve.flatten().unwrap_or(blend(left.1, right.1, (time - left.0) / (right.0 - left.0)))
    }

    /// The value at `time`, which lies just before the point `next`, of the smoothest polynomial
    /// through neighbouring points. Taking the smoothest keeps clear of corners that no event marks.
    fn curve(&self, next: usize, time: f64) -> Option<f64> {
        let is_apart = |at: &usize| self.points[at - 1].0 < self.points[*at].0;
        let first = (next.saturating_sub(DEGREE - 1).max(1)..next)
            .rev()
            .take_while(is_apart)
            .last()
            .unwrap_or(next)
            - 1;
        let last = (next + 1..self.points.len().min(next + DEGREE))
            .take_while(is_apart)
            .last()
            .unwrap_or(next);
        let count = last + 1 - first;
        if count <= DEGREE {
            return None;
        }
        // Newton's divided differences, with time in widths of this interval so that none overflows.
        let width = self.points[next].0 - self.points[next - 1].0;
        let (mut offsets, mut table) = ([0.0; 2 * DEGREE], [[0.0; 2 * DEGREE]; DEGREE + 1]);
        for (at, point) in self.points.range(first..=last).enumerate() {
            (offsets[at], table[0][at]) = ((time - point.0) / width, point.1);
        }
        for order in 1..=DEGREE {
            for at in 0..count - order {
                let rise = table[order - 1][at + 1] - table[order - 1][at];
                table[order][at] = rise / (offsets[at] - offsets[at + order]);
            }
        }
        let last_term = |at: usize| {
            // It bounds the term over the whole interval, so the choice does not change within it.
            let reach =
                |other: usize| (offsets[other] - offsets[next - 1 - first] + 0.5).abs() + 0.5;
            (table[DEGREE][at] * (at..=at + DEGREE).map(reach).product::<f64>()).abs()
        };
        let terms = (0..count - DEGREE).map(|at| (last_term(at), at));
        let (term, at) = terms.min_by(|one, other| one.0.total_cmp(&other.0))?;
        let spread =
            (at..at + DEGREE).map(|it| (table[0][it + 1] - table[0][it]).abs()).sum::<f64>();
        let terms = (0..=DEGREE).rev();
        (term <= SMOOTH * spread)
            .then(|| terms.fold(0.0, |sum, order| table[order][at] + offsets[at + order] * sum))
    }
}

/// The methods of `Continuous` that keep the field `line` fed with an input.
macro_rules! feed_delay_line {
    ($input:ident) => {
        feed_delay_line!($input, dead_time);
    };
    ($input:ident, $delay:ident) => {
        fn observe(&mut self, time: f64) -> fmuloop_fmu::Result {
            self.line.observe(time, self.$input)
        }

        fn dead_time(&self) -> f64 {
            self.$delay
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
