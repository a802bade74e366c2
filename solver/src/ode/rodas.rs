//! RODAS4, the L-stable Rosenbrock 4(3) pair of Hairer and Wanner, "Solving Ordinary Differential
//! Equations II". It needs no iteration, so a step depends only on the point where it starts.

use nalgebra::{DMatrix, DVector};

use super::{Method, Ode, Point};
use crate::lu::Lu;

const GAMMA: f64 = 0.25;

struct Stage {
    node: f64,
    /// Weight of `∂f/∂t`.
    drift: f64,
    /// Weights of the earlier increments in the trial point.
    coupling: &'static [f64],
    /// Weights of the earlier increments in the right-hand side.
    feedback: &'static [f64],
}

#[rustfmt::skip]
const STAGES: [Stage; 6] = [
    Stage { node: 0.0, drift: 0.25, coupling: &[], feedback: &[] },
    Stage { node: 0.386, drift: -0.1043, coupling: &[1.544], feedback: &[-5.6688] },
    Stage {
        node: 0.21, drift: 0.1035,
        coupling: &[0.9466785280815826, 0.2557011698983284],
        feedback: &[-2.430093356833875, -0.2063599157091915],
    },
    Stage {
        node: 0.63, drift: -0.0362,
        coupling: &[3.314825187068521, 2.896124015972201, 0.9986419139977817],
        feedback: &[-0.1073529058151375, -9.594562251023355, -20.47028614809616],
    },
    Stage {
        node: 1.0, drift: 0.0,
        coupling: &[1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895],
        feedback: &[7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616],
    },
    Stage {
        node: 1.0, drift: 0.0,
        coupling: &[1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 1.0],
        feedback: &[8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
    },
];

pub struct Rodas {
    jacobian: DMatrix<f64>,
    /// `∂f/∂t`.
    drift: Vec<f64>,
    lu: Lu,
    increments: Vec<f64>,
    trial: Vec<f64>,
    right_side: DVector<f64>,
}

impl Rodas {
    pub fn new(size: usize) -> Self {
        Self {
            jacobian: DMatrix::zeros(size, size),
            drift: vec![0.0; size],
            lu: Lu::new(size),
            increments: vec![0.0; STAGES.len() * size],
            trial: vec![0.0; size],
            right_side: DVector::zeros(size),
        }
    }

    /// Takes the derivatives at `point` by forward differences, for all attempts from there.
    pub fn linearize(&mut self, ode: &mut dyn Ode, point: &Point, nominals: &[f64]) {
        let size = self.trial.len();
        let mut difference = |time: f64, states: &[f64], shift: f64, quotients: &mut [f64]| {
            ode.rates(time, states, quotients);
            for (quotient, rate) in quotients.iter_mut().zip(&point.rates) {
                *quotient = (*quotient - rate) / shift;
            }
        };
        self.trial.copy_from_slice(&point.states);
        for (index, &state) in point.states.iter().enumerate() {
            self.trial[index] += f64::EPSILON.sqrt() * state.abs().max(nominals[index]);
            let column = &mut self.jacobian.as_mut_slice()[index * size..][..size];
            difference(point.time, &self.trial, self.trial[index] - state, column);
            self.trial[index] = state;
        }
        let later = point.time + (f64::EPSILON * point.time.abs().max(1e-5)).sqrt();
        difference(later, &point.states, later - point.time, &mut self.drift);
    }
}

impl Method for Rodas {
    fn attempt(
        &mut self,
        ode: &mut dyn Ode,
        from: &Point,
        step: f64,
        to: &mut Point,
        error: &mut [f64],
    ) {
        let size = self.trial.len();
        self.lu.factor_shifted(1.0 / (GAMMA * step), &self.jacobian);
        for (number, stage) in STAGES.iter().enumerate() {
            let (earlier, increment) = self.increments.split_at_mut(number * size);
            let right_side = self.right_side.as_mut_slice();
            if number == 0 {
                right_side.copy_from_slice(&from.rates);
            } else {
                for (index, trial) in self.trial.iter_mut().enumerate() {
                    *trial = from.states[index] + combine(stage.coupling, earlier, size, index);
                }
                ode.rates(from.time + stage.node * step, &self.trial, right_side);
            }
            for (index, value) in right_side.iter_mut().enumerate() {
                *value += combine(stage.feedback, earlier, size, index) / step
                    + step * stage.drift * self.drift[index];
            }
            self.lu.solve(&mut self.right_side);
            increment[..size].copy_from_slice(self.right_side.as_slice());
        }
        // The last trial point is the embedded solution, and the last increment its error.
        error.copy_from_slice(self.right_side.as_slice());
        for ((state, trial), error) in to.states.iter_mut().zip(&self.trial).zip(&*error) {
            *state = trial + error;
        }
        ode.rates(to.time, &to.states, &mut to.rates);
    }
}

/// `Σ weights[j] · stages[j][state]`, for stages of `size` states stored one after another.
#[inline]
fn combine(weights: &[f64], stages: &[f64], size: usize, state: usize) -> f64 {
    weights.iter().enumerate().map(|(stage, weight)| weight * stages[stage * size + state]).sum()
}
