//! A linear model from its matrices.

use fmuloop_fmu::{Continuous, Model, Result};
use nalgebra::DMatrix;

use crate::numerics::linear_model::{LinearModel, MAX_CHANNELS, MAX_STATES, accumulate};
use crate::numerics::rest::starting_state;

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
    /// In place of `initial_state`: outputs at which it rests. Inputs beyond those needed count as zero.
    #[parameter]
    initial_output: Vec<f64>,
    model: LinearModel,
}

impl Continuous for StateSpace {
    fn configure(&mut self) -> Result {
        self.model = LinearModel::new(&self.a, &self.b, &self.c)?;
        self.model.check_feedthrough(&self.d)?;
        let start =
            starting_state(&self.model, &self.d, false, &self.initial_state, &self.initial_output)?;
        self.x[..start.len()].copy_from_slice(&start);
        Ok(())
    }

    fn states_in_use(&self) -> usize {
        self.model.states()
    }

    fn channels(&self, array: &str) -> Option<usize> {
        self.model.channels(array)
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
