//! A signal from a table.

use fmuloop_fmu::{Continuous, Model, Result, ensure};
use nalgebra::DMatrix;

use crate::numerics::curve::{Curve, Interpolation};
use crate::numerics::grid::Grid;

/// A signal from rows `[time, value]`. A repeated time is a step.
///
/// Beyond the table the first or last value holds. A periodic table repeats instead, with the time
/// from its first row to its last as the period.
#[derive(Model)]
pub struct TimeTable {
    /// The rows, sorted by time.
    #[parameter(start = [[0.0, 0.0], [1.0, 1.0]], unit_of = "time, y")]
    table: DMatrix<f64>,
    /// What happens between rows.
    #[parameter]
    interpolation: Interpolation,
    /// Repeat the table.
    #[parameter]
    periodic: bool,
    /// The signal.
    #[output]
    y: f64,

    /// The rows passed in this period, how far that period lies from the table, and when the next
    /// row comes.
    passed: usize,
    shift: f64,
    next_row: Option<f64>,
}

impl TimeTable {
    fn curve(&self) -> Curve<'_> {
        Curve::new(&self.table, 1, self.interpolation)
    }
}

impl Continuous for TimeTable {
    fn configure(&mut self) -> Result {
        Curve::check("table", &self.table, &["time", "value"], true)?;
        let times = self.curve().points;
        ensure!(
            !self.periodic || times[0] < times[times.len() - 1],
            "table spans no time, so it cannot be periodic"
        );
        Ok(())
    }

    fn outputs(&mut self, time: f64) {
        self.y = self.curve().on_piece(self.passed, time - self.shift);
    }

    fn next_event(&self, _time: f64) -> Option<f64> {
        self.next_row
    }

    fn event(&mut self, time: f64) -> Result {
        let times = self.curve().points;
        let (first, last) = (times[0], times[times.len() - 1]);
        let periods = Grid { origin: first, period: last - first };
        let count = self.periodic.then(|| periods.count(time));
        let instant = |row: f64| match count {
            Some(count) if row == last => periods.instant(count + 1.0),
            Some(count) => periods.instant(count) + (row - first),
            None => row,
        };
        let passed = times.partition_point(|&row| instant(row) <= time);
        (self.passed, self.shift, self.next_row) =
            (passed, instant(first) - first, times.get(passed).copied().map(instant));
        Ok(())
    }
}
