//! Static functions from tables.

use fmuloop_fmu::{Continuous, Model, Result, ensure};
use nalgebra::DMatrix;

use crate::numerics::curve::{Curve, Interpolation, blend, bracket, check_points, piece_of};

/// A function of one signal, from rows `[u, y]`. Beyond the table the first or last value holds.
#[derive(Model)]
pub struct Lookup1D {
    /// The rows, with `u` rising.
    #[parameter(start = [[-1.0, -1.0], [1.0, 1.0]], unit_of = "u, y")]
    table: DMatrix<f64>,
    /// Argument.
    #[input]
    u: f64,
    /// Linearly interpolated value.
    #[output]
    y: f64,
}

impl Continuous for Lookup1D {
    const STATIC: bool = true;

    fn configure(&mut self) -> Result {
        Curve::check("table", &self.table, &["u", "y"], false)
    }

    fn piece(&self) -> Option<(usize, f64)> {
        Some(piece_of(Curve::new(&self.table, 1, Interpolation::Linear).points, self.u))
    }

    fn outputs(&mut self, _time: f64) {
        self.y = Curve::new(&self.table, 1, Interpolation::Linear).at(self.u);
    }
}

/// A function of two signals, from a grid of values. Beyond the grid its edge holds.
#[derive(Model)]
pub struct Lookup2D {
    /// The value of `u[1]` for each row, rising.
    #[parameter(start = [0.0, 1.0], unit_of = "u[1]")]
    row_points: Vec<f64>,
    /// The value of `u[2]` for each column, rising.
    #[parameter(start = [0.0, 1.0], unit_of = "u[2]")]
    column_points: Vec<f64>,
    /// The values.
    #[parameter(start = [[0.0, 1.0], [1.0, 2.0]], unit_of = "y")]
    table: DMatrix<f64>,
    /// Arguments.
    #[input]
    u: [f64; 2],
    /// Bilinearly interpolated value.
    #[output]
    y: f64,
}

impl Continuous for Lookup2D {
    const STATIC: bool = true;

    fn configure(&mut self) -> Result {
        check_points("row_points", &self.row_points, false)?;
        check_points("column_points", &self.column_points, false)?;
        let (found, (rows, columns)) =
            (self.table.shape(), (self.row_points.len(), self.column_points.len()));
        ensure!(
            found == (rows, columns),
            "table is {} by {}, but its points make it {rows} by {columns}",
            found.0,
            found.1
        );
        Ok(())
    }

    fn piece(&self) -> Option<(usize, f64)> {
        let (row, down) = piece_of(&self.row_points, self.u[0]);
        let (column, across) = piece_of(&self.column_points, self.u[1]);
        Some((row * (self.column_points.len() + 1) + column, down.min(across)))
    }

    fn outputs(&mut self, _time: f64) {
        let (top, bottom, down) = bracket(&self.row_points, self.u[0]);
        let (left, right, across) = bracket(&self.column_points, self.u[1]);
        let along = |row| blend(self.table[(row, left)], self.table[(row, right)], across);
        self.y = blend(along(top), along(bottom), down);
    }
}
