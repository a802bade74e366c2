//! Difference equations.
//!
//! An input that feeds through is read at the tick. One that does not is read by `latch`, once the
//! rest of the loop has answered this tick's output.

use fmuloop_fmu::{Enumeration, Model, Result, Sampled};
use nalgebra::DMatrix;

use crate::blocks::{Limits, UNLIMITED};
use crate::numerics::canonical::proper_ratio;
use crate::numerics::linear_model::{LinearModel, MAX_CHANNELS, MAX_STATES, accumulate};
use crate::numerics::rest::{resting_input, starting_state};

/// Discrete transfer function: `y = numerator(z) / denominator(z) · u`, of order 20 at most.
///
/// The input feeds through only if the two polynomials have the same degree.
#[derive(Model)]
pub struct DiscreteTransferFunction {
    /// Coefficients, highest power of z first.
    #[parameter(start = [0.5])]
    numerator: Vec<f64>,
    /// Coefficients, highest power of z first.
    #[parameter(start = [1.0, -0.5])]
    denominator: Vec<f64>,
    /// Time between ticks.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    sample_time: f64,
    /// Output at which it rests before the start.
    #[parameter(unit_of = "y")]
    initial_output: f64,
    /// Signal to filter.
    #[input]
    u: f64,
    /// Filtered signal.
    #[output]
    y: f64,

    /// The weights of the input and of the output, now and at each tick before.
    weights: Vec<(f64, f64)>,
    /// What the past adds to each coming output, and then a zero: the transposed direct form II.
    carried: Vec<f64>,
}

impl DiscreteTransferFunction {
    fn advance(&mut self) {
        for (age, (input, output)) in self.weights.iter().enumerate().skip(1) {
            self.carried[age - 1] = self.carried[age] + input * self.u - output * self.y;
        }
    }
}

impl Sampled for DiscreteTransferFunction {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        let (above, below) = proper_ratio(&self.numerator, &self.denominator)?;
        let leading = below[below.len() - 1];
        self.weights =
            above.iter().zip(&below).rev().map(|it| (it.0 / leading, it.1 / leading)).collect();
        Ok(())
    }

    fn initialize(&mut self, _time: f64) -> Result {
        // Coefficients such as 0.1, 0.2 and -0.3 are meant to cancel.
        let at_one = |polynomial: &[f64]| {
            let sum: f64 = polynomial.iter().sum();
            let size: f64 = polynomial.iter().map(|it| it.abs()).sum();
            if sum.abs() <= f64::EPSILON * size { 0.0 } else { sum }
        };
        let output = self.initial_output;
        let input = resting_input(output, at_one(&self.numerator), at_one(&self.denominator))?;
        self.carried = vec![0.0; self.weights.len()];
        for (age, weights) in self.weights.iter().enumerate().skip(1).rev() {
            self.carried[age - 1] = self.carried[age] + weights.0 * input - weights.1 * output;
        }
        Ok(())
    }

    fn feeds_through(&self) -> bool {
        self.weights.first().is_some_and(|now| now.0 != 0.0)
    }

    fn update(&mut self, _time: f64) -> Result {
        self.y = self.weights[0].0 * self.u + self.carried[0];
        if self.feeds_through() {
            self.advance();
        }
        Ok(())
    }

    fn latch(&mut self) {
        if !self.feeds_through() {
            self.advance();
        }
    }
}

/// Discrete state space: `x⁺ = a·x + b·u`, `y = c·x + d·u`, with up to 20 states, 8 inputs and 8 outputs.
///
/// The inputs feed through only if `d` is not zero.
#[derive(Model)]
pub struct DiscreteStateSpace {
    /// System matrix.
    #[parameter(start = [[0.5]])]
    a: DMatrix<f64>,
    /// Input matrix.
    #[parameter(start = [[0.5]])]
    b: DMatrix<f64>,
    /// Output matrix.
    #[parameter(start = [[1.0]])]
    c: DMatrix<f64>,
    /// Feedthrough matrix; empty means zero.
    #[parameter]
    d: DMatrix<f64>,
    /// Time between ticks.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    sample_time: f64,
    /// States at the first tick; empty means zero.
    #[parameter(unit_of = "x")]
    initial_state: Vec<f64>,
    /// In place of `initial_state`: outputs at which it rests. Inputs beyond those needed count as zero.
    #[parameter(unit_of = "y")]
    initial_output: Vec<f64>,
    /// Inputs.
    #[input]
    u: [f64; MAX_CHANNELS],
    /// Outputs.
    #[output]
    y: [f64; MAX_CHANNELS],
    /// States.
    #[output(feedthrough())]
    x: [f64; MAX_STATES],
    model: LinearModel,
    next: Vec<f64>,
}

impl DiscreteStateSpace {
    fn advance(&mut self) {
        self.next.fill(0.0);
        accumulate(&self.model.a, &self.x, &mut self.next);
        accumulate(&self.model.b, &self.u, &mut self.next);
    }
}

impl Sampled for DiscreteStateSpace {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        self.model = LinearModel::new(&self.a, &self.b, &self.c)?;
        self.model.check_feedthrough(&self.d)
    }

    fn initialize(&mut self, _time: f64) -> Result {
        self.next =
            starting_state(&self.model, &self.d, true, &self.initial_state, &self.initial_output)?;
        Ok(())
    }

    fn channels(&self, array: &str) -> Option<usize> {
        self.model.channels(array)
    }

    fn feeds_through(&self) -> bool {
        self.d.iter().any(|&entry| entry != 0.0)
    }

    fn update(&mut self, _time: f64) -> Result {
        self.x.iter_mut().zip(&self.next).for_each(|(state, next)| *state = *next);
        self.y.fill(0.0);
        accumulate(&self.model.c, &self.x, &mut self.y);
        if self.feeds_through() {
            accumulate(&self.d, &self.u, &mut self.y);
            self.advance();
        }
        Ok(())
    }

    fn latch(&mut self) {
        if !self.feeds_through() {
            self.advance();
        }
    }
}

#[derive(Clone, Copy, PartialEq, Enumeration)]
enum Rule {
    /// Adds the input of the tick before: `h / (z − 1)`. It does not feed through.
    ForwardEuler,
    /// Adds the input of this tick: `h·z / (z − 1)`.
    BackwardEuler,
    /// Adds the mean of the two: `h/2 · (z + 1) / (z − 1)`.
    Trapezoidal,
}

/// Discrete integrator with limits: each tick after the first adds `gain · sample_time · u` to `y`.
///
/// At a limit it stops, and leaves again as soon as the input turns.
#[derive(Model)]
pub struct DiscreteIntegrator {
    /// Factor on the input.
    #[parameter(start = 1.0, unit_of = "y/u/time")]
    gain: f64,
    /// Which tick's input is added.
    #[parameter]
    rule: Rule,
    /// Time between ticks, h.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    sample_time: f64,
    /// Lowest output; -1e30 means no limit.
    #[parameter(start = -UNLIMITED, unit_of = "y")]
    lower_limit: f64,
    /// Highest output; 1e30 means no limit.
    #[parameter(start = UNLIMITED, unit_of = "y")]
    upper_limit: f64,
    /// Output at the first tick, within the limits.
    #[parameter(unit_of = "y")]
    initial_output: f64,
    /// Signal to integrate.
    #[input]
    u: f64,
    /// The sum.
    #[output]
    y: f64,
    previous: Option<f64>,
}

impl Sampled for DiscreteIntegrator {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        Limits::new(self.lower_limit, self.upper_limit).check()
    }

    fn feeds_through(&self) -> bool {
        self.rule != Rule::ForwardEuler
    }

    fn update(&mut self, _time: f64) -> Result {
        let sum = self.previous.replace(self.u).map_or(self.initial_output, |previous| {
            let input = match self.rule {
                Rule::ForwardEuler => previous,
                Rule::BackwardEuler => self.u,
                Rule::Trapezoidal => 0.5 * (previous + self.u),
            };
            self.y + self.gain * self.sample_time * input
        });
        self.y = Limits::new(self.lower_limit, self.upper_limit).clamp(sum);
        Ok(())
    }

    fn latch(&mut self) {
        if !self.feeds_through() {
            self.previous = Some(self.u);
        }
    }
}
