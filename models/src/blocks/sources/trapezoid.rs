//! Pulses with sloping flanks.

use fmuloop_fmu::{Continuous, Model, Result, ensure};

use crate::numerics::curve::blend;
use crate::numerics::grid::Grid;

/// Trapezoid wave: from `start_time` on, each period rises to `high`, stays, and falls back to `low`.
#[derive(Model)]
pub struct Trapezoid {
    /// Value before and between the pulses.
    #[parameter(unit_of = "y")]
    low: f64,
    /// Value at the top.
    #[parameter(start = 1.0, unit_of = "y")]
    high: f64,
    /// Length of the rise; zero for a jump.
    #[parameter(start = 0.25, unit = "s", min = 0.0)]
    rise_time: f64,
    /// Length of the top.
    #[parameter(start = 0.25, unit = "s", min = 0.0)]
    high_time: f64,
    /// Length of the fall; zero for a jump.
    #[parameter(start = 0.25, unit = "s", min = 0.0)]
    fall_time: f64,
    /// Length of one cycle.
    #[parameter(start = 1.0, unit = "s", min = 1e-9)]
    period: f64,
    /// Time at which the first rise begins.
    #[parameter(unit = "s")]
    start_time: f64,
    /// The wave.
    #[output]
    y: f64,
    /// The time and the value at both ends of the present straight piece.
    piece: [(f64, f64); 2],
}

impl Continuous for Trapezoid {
    fn configure(&mut self) -> Result {
        let (pulse, period) = (self.rise_time + self.high_time + self.fall_time, self.period);
        ensure!(
            pulse <= (1.0 + 1e-12) * period,
            "rise_time, high_time and fall_time add up to {pulse} s, which is more than period ({period})"
        );
        Ok(())
    }

    fn outputs(&mut self, time: f64) {
        let [(begin, from), (end, to)] = self.piece;
        self.y = blend(from, to, ((time - begin) / (end - begin)).clamp(0.0, 1.0));
    }

    fn next_event(&self, _time: f64) -> Option<f64> {
        Some(self.piece[1].0)
    }

    fn event(&mut self, time: f64) -> Result {
        let Self { low, high, rise_time, high_time, fall_time, period, start_time, .. } = *self;
        if time < start_time {
            self.piece = [(time, low), (start_time, low)];
            return Ok(());
        }
        let grid = Grid { origin: start_time, period };
        let (count, top_ends) = (grid.count(time), rise_time + high_time);
        let corners =
            [(0.0, low), (rise_time, high), (top_ends, high), (top_ends + fall_time, low)];
        // A pulse that fills the period but for rounding leaves no sliver of a gap.
        let share =
            |offset: f64| if offset < (1.0 - 1e-12) * period { offset / period } else { 1.0 };
        let corners = corners.map(|(offset, value)| (grid.instant(count + share(offset)), value));
        let passed = corners.partition_point(|corner| corner.0 <= time).max(1);
        let next = corners.get(passed).copied().unwrap_or((grid.instant(count + 1.0), low));
        self.piece = [corners[passed - 1], next];
        Ok(())
    }
}
