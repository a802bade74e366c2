//! Arithmetic without memory.

use fmuloop_fmu::{Continuous, Model, Result, ensure};

use super::{TERMS, UNLIMITED};

/// Gain: `y = gain · u`.
#[derive(Model)]
pub struct Gain {
    /// Factor.
    #[parameter(start = 1.0, tunable)]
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

/// Weighted sum: `y = offset + Σ weights[i] · u[i]`.
#[derive(Model)]
pub struct Sum {
    /// One weight per term. A term without one has the weight 1.
    #[parameter]
    weights: Vec<f64>,
    /// Constant term.
    #[parameter(tunable)]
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
    /// Signals to choose from.
    #[input(start = [UNLIMITED; TERMS])]
    u: [f64; TERMS],
    /// The lowest.
    #[output]
    y: f64,
}

impl Continuous for Minimum {
    const STATIC: bool = true;

    fn piece(&self) -> Option<(usize, f64)> {
        Some(lead(self.u.map(|it| -it)))
    }

    fn outputs(&mut self, _time: f64) {
        self.y = self.u.into_iter().fold(f64::INFINITY, f64::min);
    }
}

/// High selector: `y = max u[i]`.
#[derive(Model)]
pub struct Maximum {
    /// Signals to choose from.
    #[input(start = [-UNLIMITED; TERMS])]
    u: [f64; TERMS],
    /// The highest.
    #[output]
    y: f64,
}

impl Continuous for Maximum {
    const STATIC: bool = true;

    fn piece(&self) -> Option<(usize, f64)> {
        Some(lead(self.u))
    }

    fn outputs(&mut self, _time: f64) {
        self.y = self.u.into_iter().fold(f64::NEG_INFINITY, f64::max);
    }
}

/// Which is the largest, and by how much it leads the next.
fn lead<const N: usize>(values: [f64; N]) -> (usize, f64) {
    let first = (0..N).max_by(|&one, &other| values[one].total_cmp(&values[other])).unwrap_or(0);
    let others = (0..N).filter(|&index| index != first).map(|index| values[first] - values[index]);
    (first, others.fold(f64::MAX, f64::min))
}
