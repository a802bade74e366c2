//! Arithmetic without memory.

use fmuloop_fmu::{Continuous, Model, Result, ensure};
use nalgebra::DMatrix;

use super::{TERMS, UNLIMITED};
use crate::numerics::linear_model::{MAX_CHANNELS, accumulate};

/// Gain: `y = gain · u`.
#[derive(Model)]
pub struct Gain {
    /// Factor.
    #[parameter(start = 1.0, tunable, unit_of = "y/u")]
    gain: f64,
    /// Signal to scale.
    #[input]
    u: f64,
    /// Scaled signal.
    #[output]
    y: f64,
}

impl Continuous for Gain {
    const STATIC: bool = true;

    fn outputs(&mut self, _time: f64) {
        self.y = self.gain * self.u;
    }
}

/// Matrix gain: `y = gain · u`, with up to 8 inputs and 8 outputs.
#[derive(Model)]
pub struct MatrixGain {
    /// A row for each output and a column for each input.
    #[parameter(start = [[1.0]])]
    gain: DMatrix<f64>,
    /// Inputs.
    #[input]
    u: [f64; MAX_CHANNELS],
    /// Outputs.
    #[output]
    y: [f64; MAX_CHANNELS],
}

impl Continuous for MatrixGain {
    const STATIC: bool = true;

    fn configure(&mut self) -> Result {
        let (rows, columns) = self.gain.shape();
        ensure!(
            rows > 0 && rows.max(columns) <= MAX_CHANNELS,
            "gain is {rows} by {columns}, but needs 1 to {MAX_CHANNELS} rows and columns"
        );
        Ok(())
    }

    fn channels(&self, array: &str) -> Option<usize> {
        match array {
            "u" => Some(self.gain.ncols()),
            "y" => Some(self.gain.nrows()),
            _ => None,
        }
    }

    fn outputs(&mut self, _time: f64) {
        self.y.fill(0.0);
        accumulate(&self.gain, &self.u, &mut self.y);
    }
}

/// Weighted sum: `y = offset + Σ weights[i] · u[i]`.
#[derive(Model)]
pub struct Sum {
    /// One weight per term. A term without one has the weight 1.
    #[parameter(unit_of = "y/u")]
    weights: Vec<f64>,
    /// Constant term.
    #[parameter(tunable, unit_of = "y")]
    offset: f64,
    /// Terms.
    #[input]
    u: [f64; TERMS],
    /// The sum.
    #[output]
    y: f64,
}

impl Continuous for Sum {
    const STATIC: bool = true;

    fn configure(&mut self) -> Result {
        ensure!(
            self.weights.len() <= TERMS,
            "weights has {} elements, and the limit is {TERMS}",
            self.weights.len()
        );
        Ok(())
    }

    fn outputs(&mut self, _time: f64) {
        let weights = self.weights.iter().chain(&[1.0; TERMS]);
        self.y =
            self.u.iter().zip(weights).fold(self.offset, |sum, (term, weight)| sum + weight * term);
    }
}

/// Product: `y = Π u[i]`.
#[derive(Model)]
pub struct Product {
    /// Factors.
    #[input(start = [1.0; TERMS])]
    u: [f64; TERMS],
    /// The product.
    #[output]
    y: f64,
}

impl Continuous for Product {
    const STATIC: bool = true;

    fn outputs(&mut self, _time: f64) {
        self.y = self.u.iter().product();
    }
}

/// Quotient: `y = dividend / divisor`. Division by zero stops the run.
#[derive(Model)]
pub struct Divide {
    /// Signal to divide.
    #[input]
    dividend: f64,
    /// Signal to divide by.
    #[input(start = 1.0)]
    divisor: f64,
    /// The quotient.
    #[output]
    y: f64,
}

impl Continuous for Divide {
    fn outputs(&mut self, _time: f64) {
        self.y = self.dividend / self.divisor;
    }

    fn observe(&mut self, time: f64) -> Result {
        ensure!(self.divisor != 0.0, "divisor is zero at t = {time} s");
        Ok(())
    }
}

/// Low selector: `y = min u[i]`.
#[derive(Model)]
pub struct Minimum {
    /// Signals to choose from; 1e30 means none.
    #[input(start = [UNLIMITED; TERMS], unit_of = "y")]
    u: [f64; TERMS],
    /// The lowest.
    #[output]
    y: f64,
}

impl Continuous for Minimum {
    const STATIC: bool = true;

    fn piece(&self) -> Option<(usize, f64)> {
        Some(lead(candidates(self.u.map(|it| -it))))
    }

    fn outputs(&mut self, _time: f64) {
        self.y = -highest(self.u.map(|it| -it));
    }
}

/// High selector: `y = max u[i]`.
#[derive(Model)]
pub struct Maximum {
    /// Signals to choose from; -1e30 means none.
    #[input(start = [-UNLIMITED; TERMS], unit_of = "y")]
    u: [f64; TERMS],
    /// The highest.
    #[output]
    y: f64,
}

impl Continuous for Maximum {
    const STATIC: bool = true;

    fn piece(&self) -> Option<(usize, f64)> {
        Some(lead(candidates(self.u)))
    }

    fn outputs(&mut self, _time: f64) {
        self.y = highest(self.u);
    }
}

/// A selector's inputs, with those that are not in use below any signal.
fn candidates(inputs: [f64; TERMS]) -> [f64; TERMS] {
    inputs.map(|input| if input == -UNLIMITED { f64::NEG_INFINITY } else { input })
}

fn highest(inputs: [f64; TERMS]) -> f64 {
    inputs.into_iter().filter(|&input| input != -UNLIMITED).reduce(f64::max).unwrap_or(-UNLIMITED)
}

/// Which is the largest, and by how much it leads the next.
fn lead<const N: usize>(values: [f64; N]) -> (usize, f64) {
    let first = (0..N).max_by(|&one, &other| values[one].total_cmp(&values[other])).unwrap_or(0);
    let others = (0..N).filter(|&index| index != first).map(|index| values[first] - values[index]);
    (first, others.fold(f64::MAX, f64::min))
}
