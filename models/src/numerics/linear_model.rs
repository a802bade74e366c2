//! The matrices that users give to the state-space blocks: their checks and their discretisation.

use fmuloop_fmu::{Fault, Result, ensure};
use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::exponential::exponential;

pub const MAX_STATES: usize = 20;
/// The most inputs, and the most outputs.
pub const MAX_CHANNELS: usize = 8;

pub type Matrix = DMatrix<f64>;
pub type Vector = DVector<f64>;

/// `dx/dt = a·x + b·u` or `x⁺ = a·x + b·u`, and `y = c·x`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct LinearModel {
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
}

impl LinearModel {
    /// Checks the sizes. A flat list serves for a `b` of one column.
    pub fn new(a: &Matrix, b: &Matrix, c: &Matrix) -> Result<Self> {
        let states = a.nrows();
        ensure!(a.is_square() && states > 0, "a must be square, but is {states} by {}", a.ncols());
        ensure!(states <= MAX_STATES, "a has {states} states, and the limit is {MAX_STATES}");
        let b = if b.shape() == (1, states) { b.transpose() } else { b.clone() };
        let b = if b.is_empty() { Matrix::zeros(states, 0) } else { b };
        ensure!(b.nrows() == states, "b has {} rows, but a has {states}", b.nrows());
        ensure!(c.ncols() == states, "c has {} columns, but a has {states}", c.ncols());
        ensure!(
            b.ncols() <= MAX_CHANNELS,
            "b has {} inputs, and the limit is {MAX_CHANNELS}",
            b.ncols()
        );
        ensure!(
            c.nrows() <= MAX_CHANNELS,
            "c has {} outputs, and the limit is {MAX_CHANNELS}",
            c.nrows()
        );
        Ok(Self { a: a.clone(), b, c: c.clone() })
    }

    pub fn states(&self) -> usize {
        self.a.nrows()
    }

    pub fn inputs(&self) -> usize {
        self.b.ncols()
    }

    pub fn outputs(&self) -> usize {
        self.c.nrows()
    }

    /// How many of a state-space block's inputs, outputs or states are in use.
    pub fn channels(&self, array: &str) -> Option<usize> {
        match array {
            "u" => Some(self.inputs()),
            "y" => Some(self.outputs()),
            "x" => Some(self.states()),
            _ => None,
        }
    }

    /// Checks the size of a feedthrough matrix, unless it is zero.
    pub fn check_feedthrough(&self, d: &Matrix) -> Result {
        let (found, (outputs, inputs)) = (d.shape(), (self.outputs(), self.inputs()));
        let fits = d.iter().all(|&entry| entry == 0.0) || found == (outputs, inputs);
        ensure!(fits, "d is {} by {}, but c and b make it {outputs} by {inputs}", found.0, found.1);
        Ok(())
    }

    /// Checks the sizes of an operating point. Each part may be empty, which means zeros.
    pub fn check_operating_point(&self, state: &[f64], input: &[f64], output: &[f64]) -> Result {
        vector("operating_state", state, self.states(), 0.0)?;
        vector("operating_input", input, self.inputs(), 0.0)?;
        vector("operating_output", output, self.outputs(), 0.0).map(drop)
    }

    /// The exact model from tick to tick under a held input, unless it `is_discrete` already.
    pub fn sampled(self, period: f64, is_discrete: bool) -> Result<Self> {
        if is_discrete {
            return Ok(self);
        }
        let (states, inputs) = (self.states(), self.inputs());
        let mut joint = Matrix::zeros(states + inputs, states + inputs);
        joint.view_mut((0, 0), (states, states)).copy_from(&(&self.a * period));
        joint.view_mut((0, states), (states, inputs)).copy_from(&(&self.b * period));
        let step = exponential(&joint)
            .ok_or_else(|| Fault::new("a and b overflow within one sample_time"))?;
        let part = |first, columns| step.view((0, first), (states, columns)).into_owned();
        Ok(Self { a: part(0, states), b: part(states, inputs), c: self.c })
    }

    pub fn next_state(&self, state: &Vector, input: &[f64]) -> Vector {
        &self.a * state + &self.b * leading(input, self.inputs())
    }
}

/// Adds `matrix · values` to `sums`, using as many of each as the matrix has room for.
pub fn accumulate(matrix: &Matrix, values: &[f64], sums: &mut [f64]) {
    for (column, value) in matrix.column_iter().zip(values) {
        sums.iter_mut().zip(column).for_each(|(sum, weight)| *sum += weight * value);
    }
}

/// Signals less their operating point, which may be empty.
pub fn deviation<const N: usize>(mut signals: [f64; N], point: &[f64]) -> [f64; N] {
    signals.iter_mut().zip(point).for_each(|(signal, point)| *signal -= point);
    signals
}

/// Turns deviations from an operating point, which may be empty, into absolute values.
pub fn add_operating_point(signals: &mut [f64], point: &[f64]) {
    signals.iter_mut().zip(point).for_each(|(signal, point)| *signal += point);
}

/// The elements of an array of signals that are in use.
pub fn leading(signals: &[f64], count: usize) -> Vector {
    Vector::from_column_slice(&signals[..count])
}

/// A vector of this size; `default` throughout if none is given.
pub fn vector(name: &str, given: &[f64], size: usize, default: f64) -> Result<Vector> {
    ensure!(
        given.is_empty() || given.len() == size,
        "{name} has {} elements, but needs {size}",
        given.len()
    );
    Ok(if given.is_empty() { Vector::repeat(size, default) } else { leading(given, size) })
}

/// A weight or covariance, from a symmetric matrix, its diagonal, or one number for all of that.
pub fn symmetric(name: &str, given: &Matrix, size: usize, definite: bool) -> Result<Matrix> {
    let matrix = match given.shape() {
        (1, 1) => Matrix::from_diagonal_element(size, size, given[0]),
        (1, count) if count == size => Matrix::from_diagonal(&leading(given.as_slice(), size)),
        _ => given.clone(),
    };
    let (rows, columns) = matrix.shape();
    ensure!(
        (rows, columns) == (size, size),
        "{name} is {rows} by {columns}, but has to be {size} by {size}"
    );
    ensure!(
        (&matrix - matrix.transpose()).amax() <= 1e-12 * matrix.amax(),
        "{name} is not symmetric"
    );
    let (shift, kind) =
        if definite { (0.0, "definite") } else { (1e-12 * matrix.amax() + 1e-300, "semidefinite") };
    let shifted = &matrix + Matrix::from_diagonal_element(size, size, shift);
    ensure!(shifted.cholesky().is_some(), "{name} is not positive {kind}");
    Ok(matrix)
}
