//! What stands before and after a PID controller in process control.

use fmuloop_fmu::{Continuous, Model, Result, ensure};
use nalgebra::DMatrix;

use crate::numerics::curve::{Curve, Interpolation, blend, piece_of};
use crate::numerics::delay::{DelayLine, feed_delay_line};
use crate::numerics::grid::Grid;

/// Gain schedule: PID settings by linear interpolation in an operating variable.
///
/// Connect the outputs to the `Pid` inputs of the same names. The table holds the settings
/// themselves if the `Pid` has 1 for its gain and times, and factors on its settings otherwise.
#[derive(Model)]
pub struct GainSchedule {
    /// Rows `[u, gain, integral time, derivative time]`, with `u` rising.
    #[parameter(start = [[0.0, 1.0, 1.0, 1.0], [1.0, 2.0, 1.0, 1.0]], unit_of = "u, gain_factor")]
    table: DMatrix<f64>,
    /// Operating variable.
    #[input]
    u: f64,
    /// Scheduled gain.
    #[output]
    gain_factor: f64,
    /// Scheduled integral time.
    #[output]
    integral_time_factor: f64,
    /// Scheduled derivative time.
    #[output]
    derivative_time_factor: f64,
}

impl Continuous for GainSchedule {
    const STATIC: bool = true;

    fn configure(&mut self) -> Result {
        Curve::check(
            "table",
            &self.table,
            &["u", "gain", "integral time", "derivative time"],
            false,
        )?;
        ensure!(
            self.table.column(2).min() > 0.0,
            "table has an integral time that is not positive"
        );
        ensure!(self.table.column(3).min() >= 0.0, "table has a negative derivative time");
        Ok(())
    }

    fn piece(&self) -> Option<(usize, f64)> {
        Some(piece_of(Curve::new(&self.table, 1, Interpolation::Linear).points, self.u))
    }

    fn outputs(&mut self, _time: f64) {
        [self.gain_factor, self.integral_time_factor, self.derivative_time_factor] = [1, 2, 3]
            .map(|column| Curve::new(&self.table, column, Interpolation::Linear).at(self.u));
    }
}

/// Smith predictor: `y = measurement + gain · (1 − e^(−dead_time·s)) / (time_constant·s + 1) · u`.
///
/// A controller that measures `y` sees the process without its dead time.
#[derive(Model)]
pub struct SmithPredictor {
    /// Gain of the process model.
    #[parameter(start = 1.0, unit_of = "measurement/u")]
    gain: f64,
    /// Time constant of the process model.
    #[parameter(start = 1.0, unit = "s", min = 1e-12)]
    time_constant: f64,
    /// Dead time of the process model.
    #[parameter(start = 1.0, unit = "s", min = 0.0)]
    dead_time: f64,
    /// Control signal before the start.
    #[parameter(unit_of = "u")]
    initial_input: f64,
    /// Control signal, as the process gets it.
    #[input]
    u: f64,
    /// Output of the process.
    #[input]
    measurement: f64,
    /// The measurement as it is expected one dead time from now.
    #[output(feedthrough(measurement), unit_of = "measurement")]
    y: f64,
    /// The response that is still on its way.
    #[local(state)]
    correction: f64,
    line: DelayLine,
}

impl Continuous for SmithPredictor {
    fn initialize(&mut self, time: f64) -> Result {
        self.line = DelayLine::new(self.dead_time, time, self.initial_input);
        Ok(())
    }

    fn derivatives(&self, time: f64, rates: &mut [f64]) {
        rates[0] = (self.gain * (self.u - self.line.output(time, self.u)) - self.correction)
            / self.time_constant;
    }

    fn outputs(&mut self, _time: f64) {
        self.y = self.measurement + self.correction;
    }

    feed_delay_line!(u);
}

/// Split range: one control signal from 0 to 1 drives two actuators, one after the other.
///
/// The defaults close the first, such as a cooler, before they open the second, such as a heater.
#[derive(Model)]
pub struct SplitRange {
    /// Value of `u` at which the second actuator takes over.
    #[parameter(start = 0.5, unit = "1", min = 1e-9, max = 0.999_999_999)]
    split: f64,
    /// First output at `u = 0`.
    #[parameter(start = 1.0, unit_of = "first")]
    first_from: f64,
    /// First output from the split on.
    #[parameter(unit_of = "first")]
    first_to: f64,
    /// Second output up to the split.
    #[parameter(unit_of = "second")]
    second_from: f64,
    /// Second output at `u = 1`.
    #[parameter(start = 1.0, unit_of = "second")]
    second_to: f64,
    /// Control signal.
    #[input(unit_of = "1")]
    u: f64,
    /// Command to the first actuator.
    #[output]
    first: f64,
    /// Command to the second actuator.
    #[output]
    second: f64,
}

impl Continuous for SplitRange {
    const STATIC: bool = true;

    fn piece(&self) -> Option<(usize, f64)> {
        Some(piece_of(&[0.0, self.split, 1.0], self.u))
    }

    fn outputs(&mut self, _time: f64) {
        let share = |from: f64, to: f64| ((self.u - from) / (to - from)).clamp(0.0, 1.0);
        self.first = blend(self.first_from, self.first_to, share(0.0, self.split));
        self.second = blend(self.second_from, self.second_to, share(self.split, 1.0));
    }
}

/// Pulse-width modulation: each cycle is `high` for the share that `u` had at its start.
///
/// In co-simulation the receiver sees the edges only at its own steps, so make those short.
#[derive(Model)]
pub struct Pwm {
    /// Length of a cycle. Cycles are counted from time zero.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    sample_time: f64,
    /// Value between pulses.
    #[parameter(unit_of = "y")]
    low: f64,
    /// Value during a pulse.
    #[parameter(start = 1.0, unit_of = "y")]
    high: f64,
    /// Duty, from 0 to 1.
    #[input(unit_of = "1")]
    u: f64,
    /// The pulses.
    #[output(discrete)]
    y: f64,
    cycle: Option<f64>,
    duty: f64,
    next_edge: f64,
}

impl Continuous for Pwm {
    fn next_event(&self, _time: f64) -> Option<f64> {
        Some(self.next_edge)
    }

    fn event(&mut self, time: f64) -> Result {
        let cycles = Grid { origin: 0.0, period: self.sample_time };
        if self.cycle.replace(cycles.count(time)) != self.cycle {
            self.duty = self.u.clamp(0.0, 1.0);
        }
        let (is_on, next_edge) = cycles.pulse(self.duty, time);
        (self.y, self.next_edge) = (if is_on { self.high } else { self.low }, next_edge);
        Ok(())
    }
}
