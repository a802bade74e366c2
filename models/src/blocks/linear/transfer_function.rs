//! A ratio of polynomials.

use fmuloop_fmu::{Continuous, Model, Result, ensure};

use crate::numerics::linear_model::MAX_STATES;

/// Transfer function: `y = numerator(s) / denominator(s) · u`, of order 20 at most.
///
/// It starts at rest. The input feeds through only if the two polynomials have the same degree.
#[derive(Model)]
pub struct TransferFunction {
    /// Coefficients, highest power first.
    #[parameter(start = [1.0])]
    numerator: Vec<f64>,
    /// Coefficients, highest power first.
    #[parameter(start = [1.0, 1.0])]
    denominator: Vec<f64>,
    /// Signal to filter.
    #[input]
    u: f64,
    /// Filtered signal.
    #[output]
    y: f64,
    /// States of the controllable canonical form, scaled to the size of the input.
    #[local(state)]
    x: [f64; MAX_STATES],

    /// The mean size of the poles. The weights are those of `x` in `s / frequency`.
    frequency: f64,
    feedback: Vec<f64>,
    readout: Vec<f64>,
    direct: f64,
}

/// The coefficients from the lowest power up to the highest that is not zero.
fn ascending(polynomial: &[f64]) -> Vec<f64> {
    let highest =
        polynomial.iter().position(|&coefficient| coefficient != 0.0).unwrap_or(polynomial.len());
    polynomial[highest..].iter().rev().copied().collect()
}

fn dot(weights: &[f64], states: &[f64]) -> f64 {
    weights.iter().zip(states).map(|(weight, state)| weight * state).sum()
}

impl Continuous for TransferFunction {
    fn configure(&mut self) -> Result {
        let (mut above, below) = (ascending(&self.numerator), ascending(&self.denominator));
        ensure!(!self.numerator.is_empty(), "numerator is empty");
        ensure!(!below.is_empty(), "denominator is zero");
        let order = below.len() - 1;
        ensure!(
            order <= MAX_STATES,
            "denominator has degree {order}, and the limit is {MAX_STATES}"
        );
        ensure!(
            above.len() <= below.len(),
            "the transfer function is improper: numerator has degree {}, but denominator only {order}",
            above.len() - 1
        );
        above.resize(order + 1, 0.0);

        let lowest = below[..order].iter().position(|&coefficient| coefficient != 0.0);
        let mean_size = |power: usize| {
            libm::pow((below[power] / below[order]).abs(), 1.0 / (order - power) as f64)
        };
        self.frequency = lowest.map_or(1.0, mean_size);
        let scale = |power: usize| below[order] * libm::pow(self.frequency, (order - power) as f64);
        self.direct = above[order] / below[order];
        self.feedback = (0..order).map(|power| below[power] / scale(power)).collect();
        self.readout = (0..order)
            .map(|power| (above[power] - self.direct * below[power]) / scale(power))
            .collect();
        Ok(())
    }

    fn states_in_use(&self) -> usize {
        self.feedback.len()
    }

    fn feeds_through(&self) -> bool {
        self.direct != 0.0
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        let highest = self.u - dot(&self.feedback, &self.x);
        let followers = self.x[1..rates.len()].iter().chain([&highest]);
        rates.iter_mut().zip(followers).for_each(|(rate, next)| *rate = self.frequency * next);
    }

    fn outputs(&mut self, _time: f64) {
        self.y = self.direct * self.u + dot(&self.readout, &self.x);
    }
}
