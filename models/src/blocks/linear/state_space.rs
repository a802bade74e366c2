//! A linear model from its matrices.

use fmuloop_fmu::{Continuous, Model, Result, ensure};
use nalgebra::DMatrix;

use crate::numerics::linear_model::{LinearModel, MAX_CHANNELS, MAX_STATES, Matrix, vector};

/// State space: `dx/dt = a·x + b·u`, `y = c·x + d·u`, with up to 20 states, 8 inputs and 8 outputs.
///
/// The inputs feed through only if `d` is not zero.
#[derive(Model)]
pub struct StateSpace {
    /// System matrix.
    #[parameter(start = [[-1.0]])]
    a: DMatrix<f64>,
    /// Input matrix.
    #[parameter(start = [[1.0]])]
    b: DMatrix<f64>,
    /// Output matrix.
    #[parameter(start = [[1.0]])]
    c: DMatrix<f64>,
    /// Feedthrough matrix; empty means zero.
    #[parameter]
    d: DMatrix<f64>,
    /// States at the start; empty means zero.
    #[parameter]
    initial_state: Vec<f64>,
    /// Inputs.
    #[input]
    u: [f64; MAX_CHANNELS],
    /// Outputs.
    #[output]
    y: [f64; MAX_CHANNELS],
    /// States.
    #[output(state, calculated)]
    x: [f64; MAX_STATES],
    model: LinearModel,
}

/// Adds `matrix · values` to `sums`, using as many of each as the matrix has room for.
fn accumulate(matrix: &Matrix, values: &[f64], sums: &mut [f64]) {
    for (column, value) in matrix.column_iter().zip(values) {
        sums.iter_mut().zip(column).for_each(|(sum, weight)| *sum += weight * value);
    }
}

impl Continuous for StateSpace {
    fn configure(&mut self) -> Result {
        self.model = LinearModel::new(&self.a, &self.b, &self.c)?;
        let (found, (outputs, inputs)) =
            (self.d.shape(), (self.model.outputs(), self.model.inputs()));
        let fits = !self.feeds_through() || found == (outputs, inputs);
        ensure!(fits, "d is {} by {}, but c and b make it {outputs} by {inputs}", found.0, found.1);
        let start = vector("initial_state", &self.initial_state, self.model.states(), 0.0)?;
        self.x[..start.len()].copy_from_slice(start.as_slice());
        Ok(())
    }

    fn states_in_use(&self) -> usize {
        self.model.states()
    }

    fn channels(&self, array: &str) -> Option<usize> {
        match array {
            "u" => Some(self.model.inputs()),
            "y" => Some(self.model.outputs()),
            "x" => Some(self.model.states()),
            _ => None,
        }
    }

    fn feeds_through(&self) -> bool {
        self.d.iter().any(|&entry| entry != 0.0)
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        rates.fill(0.0);
        accumulate(&self.model.a, &self.x, rates);
        accumulate(&self.model.b, &self.u, rates);
    }

    fn outputs(&mut self, _time: f64) {
        self.y.fill(0.0);
        accumulate(&self.model.c, &self.x, &mut self.y);
        accumulate(&self.d, &self.u, &mut self.y);
    }
}
