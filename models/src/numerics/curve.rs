//! Functions given by a table.

use fmuloop_fmu::{Enumeration, Result, ensure};
use nalgebra::DMatrix;

/// What happens between the rows of a table.
#[derive(Clone, Copy, PartialEq, Enumeration)]
pub enum Interpolation {
    /// A straight line from each row to the next.
    Linear,
    /// Each row's value holds until the next.
    Hold,
}

/// Fails unless there are points and they never fall. Only where `steps` are allowed may one repeat.
pub fn check_points(name: &str, points: &[f64], steps: bool) -> Result {
    ensure!(!points.is_empty(), "{name} is empty");
    for (index, pair) in points.windows(2).enumerate() {
        let is_sorted = pair[0] < pair[1] || steps && pair[0] == pair[1];
        ensure!(
            is_sorted,
            "{name} is not sorted: entry {} ({}) does not come after {}",
            index + 2,
            pair[1],
            pair[0]
        );
    }
    Ok(())
}

/// The points on either side of `at`, and how far it lies from the first to the second. Beyond
/// either end both are that end.
pub fn bracket(points: &[f64], at: f64) -> (usize, usize, f64) {
    bracket_after(points, points.partition_point(|&point| point <= at), at)
}

/// The same where it is known how many points have been `passed`.
fn bracket_after(points: &[f64], passed: usize, at: f64) -> (usize, usize, f64) {
    let (left, right) = (passed.saturating_sub(1), passed.min(points.len() - 1));
    let width = points[right] - points[left];
    (left, right, if width > 0.0 { (at - points[left]) / width } else { 0.0 })
}

pub fn blend(from: f64, to: f64, share: f64) -> f64 {
    from + share * (to - from)
}

/// How many of some ascending points lie behind `at`, and the distance to the nearest.
pub fn piece_of(points: &[f64], at: f64) -> (usize, f64) {
    let passed = points.partition_point(|&point| point <= at);
    let nearest = points[passed.saturating_sub(1)..].iter().take(2);
    let distance = nearest.fold(f64::MAX, |least, point| (at - point).abs().min(least));
    (passed, distance)
}

/// One column of a table against its first.
#[derive(Clone, Copy)]
pub struct Curve<'a> {
    pub points: &'a [f64],
    values: &'a [f64],
    interpolation: Interpolation,
}

impl<'a> Curve<'a> {
    /// Fails unless the table has these columns and is sorted by the first.
    pub fn check(name: &str, table: &DMatrix<f64>, columns: &[&str], steps: bool) -> Result {
        let (found, wanted) = (table.ncols(), columns.join(", "));
        ensure!(
            found == columns.len(),
            "{name} has {found} columns, but needs rows of the form [{wanted}]"
        );
        check_points(name, Curve::new(table, 0, Interpolation::Hold).points, steps)
    }

    pub fn new(table: &'a DMatrix<f64>, column: usize, interpolation: Interpolation) -> Self {
        let of = |column: usize| &table.as_slice()[column * table.nrows()..][..table.nrows()];
        Self { points: of(0), values: of(column), interpolation }
    }

    /// The value after any step at `at`, and constant beyond either end.
    pub fn at(self, at: f64) -> f64 {
        self.on_piece(self.points.partition_point(|&point| point <= at), at)
    }

    /// The value of the piece that follows `passed` points, continued as far as `at`.
    pub fn on_piece(self, passed: usize, at: f64) -> f64 {
        let (left, right, share) = bracket_after(self.points, passed, at);
        match self.interpolation {
            Interpolation::Linear => blend(self.values[left], self.values[right], share),
            Interpolation::Hold => self.values[left],
        }
    }
}
