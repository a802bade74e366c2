//! One element's collocation equations, solved for the states at its nodes.
//!
//! Solving them here rather than in the optimiser leaves the same programme with a third of the
//! variables.

use std::array::from_fn;

use fmuloop_fmu::{Fault, Result};
use nalgebra::{DMatrix, DVector};
use num_dual::Dual64;

use super::{Plant, Scheme};

const MAX_ITERATIONS: usize = 20;

pub struct Element<const X: usize> {
    /// The states at each node, and last at the end.
    pub states: Vec<[f64; X]>,
    /// Their derivatives, `X` rows each, by the start states and then by the inputs.
    pub sensitivities: DMatrix<f64>,
}

impl<const X: usize> Element<X> {
    /// `inputs` has one entry per input node of the scheme.
    pub fn solve<const U: usize>(
        plant: &impl Plant<X, U>,
        scheme: &Scheme,
        (from, to): (f64, f64),
        start: [f64; X],
        inputs: &[[f64; U]],
    ) -> Result<Self> {
        let (count, length) = (scheme.nodes.len(), to - from);
        // Just inside the element, whose end may be where the conditions jump.
        let conditions: Vec<_> = scheme
            .nodes
            .iter()
            .map(|node| plant.conditions(from + length * node.min(1.0 - 1e-9)))
            .collect();
        let mut states = vec![start; count];
        for _ in 0..MAX_ITERATIONS {
            let mut by_nodes = scheme.slopes.columns(1, count).kronecker(&DMatrix::identity(X, X));
            let mut by_givens = DMatrix::zeros(count * X, X + inputs.len() * U);
            let mut residuals = DVector::zeros(count * X);
            for (node, conditions) in conditions.iter().enumerate() {
                let slot = scheme.slot_of(node);
                for direction in 0..X + U {
                    let seeded = |value: f64, index: usize| {
                        Dual64::new(value, f64::from(index == direction))
                    };
                    let (x, u) = (
                        from_fn(|i| seeded(states[node][i], i)),
                        from_fn(|i| seeded(inputs[slot][i], X + i)),
                    );
                    for (state, rate) in plant.rates(x, u, *conditions).into_iter().enumerate() {
                        let row = node * X + state;
                        if direction < X {
                            by_nodes[(row, node * X + direction)] -= length * rate.eps;
                        } else {
                            by_givens[(row, slot * U + direction)] = length * rate.eps;
                        }
                        residuals[row] = length * rate.re;
                    }
                }
                for state in 0..X {
                    by_givens[(node * X + state, state)] = -scheme.slopes[(node, 0)];
                    let rises = states.iter().map(|other| other[state] - start[state]);
                    residuals[node * X + state] -= rises
                        .zip(scheme.slopes.row(node).iter().skip(1))
                        .map(|(rise, slope)| rise * slope)
                        .sum::<f64>();
                }
            }
            let factors = by_nodes.lu();
            let Some(change) = factors.solve(&residuals) else { break };
            states
                .as_flattened_mut()
                .iter_mut()
                .zip(&change)
                .for_each(|(state, change)| *state += change);
            // Convergence is quadratic, so what is left is far smaller than the last change.
            if change
                .iter()
                .zip(plant.scales().0.iter().cycle())
                .all(|(change, scale)| change.abs() < 1e-5 * scale)
            {
                let Some(sensitivities) = factors.solve(&by_givens) else { break };
                return Ok(Self::with_end(scheme, start, states, sensitivities));
            }
        }
        Err(Fault::new(format!("the collocation equations from t = {from} s have no solution")))
    }

    fn with_end(
        scheme: &Scheme,
        start: [f64; X],
        mut states: Vec<[f64; X]>,
        sensitivities: DMatrix<f64>,
    ) -> Self {
        let mut end = start;
        let mut by_givens = DMatrix::identity(X, sensitivities.ncols()) * scheme.to_end[0];
        for (node, weight) in scheme.to_end[1..].iter().enumerate() {
            (0..X).for_each(|state| end[state] += weight * (states[node][state] - start[state]));
            by_givens += sensitivities.rows(node * X, X) * *weight;
        }
        let mut sensitivities = sensitivities.resize_vertically((states.len() + 1) * X, 0.0);
        sensitivities.rows_mut(states.len() * X, X).copy_from(&by_givens);
        states.push(end);
        Self { states, sensitivities }
    }

    pub fn end(&self) -> [f64; X] {
        self.states[self.states.len() - 1]
    }
}
