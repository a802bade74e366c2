//! A linear model from its matrices.

use fmuloop_fmu::{Continuous, Model, Result};
use nalgebra::DMatrix;

use crate::numerics::linear_model::{LinearModel, MAX_CHANNELS, MAX_STATES, add_operating_point};
use crate::numerics::rest::starting_state;

/// State space: `dx/dt = a·x + b·u`, `y = c·x + d·u`, with up to 20 states, 8 inputs and 8 outputs.
///
/// The inputs feed through only if `d` is not zero. With an operating point, the equations hold for
/// the deviations from it, and the signals are absolute.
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
    /// States at the start; empty means `operating_state`.
    #[parameter(unit_of = "x")]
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
    #[parameter(unit_of = "y")]
    initial_output: Vec<f64>,
    /// States at the operating point, from which the matrices describe deviations; empty means zero.
    #[parameter(unit_of = "x")]
    operating_state: Vec<f64>,
    /// Inputs of the plant at the operating point; empty means zero.
    #[parameter(unit_of = "u")]
    operating_input: Vec<f64>,
    /// Outputs of the plant at the operating point; empty means zero.
    #[parameter(unit_of = "y")]
    operating_output: Vec<f64>,
    model: LinearModel,
}

impl StateSpace {
    /// A row of `of_states·x + of_inputs·u`, in deviations from the operating point.
    #[inline(always)]
    fn combine(&self, [of_states, of_inputs]: [&DMatrix<f64>; 2], row: usize) -> f64 {
        let add = |mut sum: f64, matrix: &DMatrix<f64>, values: &[f64], point: &[f64]| {
            let (rows, columns) = if row < matrix.nrows() { matrix.shape() } else { (0, 0) };
            for (column, value) in values.iter().take(columns).enumerate() {
                let deviation = value - point.get(column).unwrap_or(&0.0);
                sum += matrix.as_slice()[column * rows + row] * deviation;
            }
            sum
        };
        let sum = add(0.0, of_states, &self.x, &self.operating_state);
        add(sum, of_inputs, &self.u, &self.operating_input)
    }
}

impl Continuous for StateSpace {
    fn configure(&mut self) -> Result {
        self.model = LinearModel::new(&self.a, &self.b, &self.c)?;
        self.model.check_feedthrough(&self.d)?;
        self.model.check_operating_point(
            &self.operating_state,
            &self.operating_input,
            &self.operating_output,
        )?;
        let relative = |given: &[f64], point: &[f64]| {
            let point = point.iter().chain(std::iter::repeat(&0.0));
            Vec::from_iter(given.iter().zip(point).map(|(value, point)| value - point))
        };
        let state = relative(&self.initial_state, &self.operating_state);
        let output = relative(&self.initial_output, &self.operating_output);
        let start = starting_state(&self.model, &self.d, false, &state, &output)?;
        self.x[..start.len()].copy_from_slice(&start);
        add_operating_point(&mut self.x, &self.operating_state);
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
        for (row, rate) in rates.iter_mut().enumerate() {
            *rate = self.combine([&self.model.a, &self.model.b], row);
        }
    }

    fn outputs(&mut self, _time: f64) {
        for row in 0..self.model.outputs() {
            self.y[row] = self.combine([&self.model.c, &self.d], row);
        }
        add_operating_point(&mut self.y, &self.operating_output);
    }
}
