//! A ratio of polynomials in `s` as differential equations, in the controllable canonical form.

use fmuloop_fmu::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::linear_model::MAX_STATES;

/// Its states are scaled to the size of the input.
#[derive(Clone, Serialize, Deserialize)]
pub struct CanonicalForm {
    /// The mean size of the poles. The weights are those of the states in `s / frequency`.
    pub frequency: f64,
    pub feedback: Vec<f64>,
    pub readout: Vec<f64>,
    pub direct: f64,
}

impl CanonicalForm {
    /// From coefficients with the highest power first.
    pub fn new(numerator: &[f64], denominator: &[f64]) -> Result<Self> {
        let (above, below) = proper_ratio(numerator, denominator)?;
        let order = below.len() - 1;
        let lowest = below[..order].iter().position(|&coefficient| coefficient != 0.0);
        let mean_size = |power: usize| {
            libm::pow((below[power] / below[order]).abs(), 1.0 / (order - power) as f64)
        };
        let frequency = lowest.map_or(1.0, mean_size);
        let scale = |power: usize| below[order] * libm::pow(frequency, (order - power) as f64);
        let direct = above[order] / below[order];
        let feedback = (0..order).map(|power| below[power] / scale(power)).collect();
        let readout =
            (0..order).map(|power| (above[power] - direct * below[power]) / scale(power)).collect();
        Ok(Self { frequency, feedback, readout, direct })
    }

    pub fn order(&self) -> usize {
        self.feedback.len()
    }
}

/// Writes the derivatives of a canonical form's states.
pub fn rates(frequency: f64, feedback: &[f64], states: &[f64], input: f64, rates: &mut [f64]) {
    let highest = input - dot(feedback, states);
    let followers = states[..rates.len()].iter().skip(1).chain([&highest]);
    rates.iter_mut().zip(followers).for_each(|(rate, next)| *rate = frequency * next);
}

pub fn dot(weights: &[f64], states: &[f64]) -> f64 {
    weights.iter().zip(states).map(|(weight, state)| weight * state).sum()
}

/// Checks a numerator and a denominator. Returns both from the lowest power up to the latter's degree.
pub fn proper_ratio(numerator: &[f64], denominator: &[f64]) -> Result<(Vec<f64>, Vec<f64>)> {
    let (mut above, below) = (ascending(numerator), ascending(denominator));
    ensure!(!numerator.is_empty(), "numerator is empty");
    ensure!(!below.is_empty(), "denominator is zero");
    let order = below.len() - 1;
    ensure!(order <= MAX_STATES, "denominator has degree {order}, and the limit is {MAX_STATES}");
    ensure!(
        above.len() <= below.len(),
        "the transfer function is improper: numerator has degree {}, but denominator only {order}",
        above.len() - 1
    );
    above.resize(order + 1, 0.0);
    Ok((above, below))
}

/// The coefficients from the lowest power up to the highest that is not zero.
fn ascending(polynomial: &[f64]) -> Vec<f64> {
    let highest =
        polynomial.iter().position(|&coefficient| coefficient != 0.0).unwrap_or(polynomial.len());
    polynomial[highest..].iter().rev().copied().collect()
}
