//! The explicit 5(4) pair of Dormand and Prince, "A family of embedded Runge-Kutta formulae".

use super::{Method, Ode, Point, combine};

const NODES: [f64; 5] = [0.2, 0.3, 0.8, 8.0 / 9.0, 1.0];
const COUPLING: [&[f64]; 5] = [
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
];
const WEIGHTS: [f64; 6] =
    [35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0];
const ERROR_WEIGHTS: [f64; 6] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0];
/// The weight in the error of the slope at the end of the step.
const END_ERROR_WEIGHT: f64 = -1.0 / 40.0;
/// Most of the way to where the stability region meets the negative real axis, at 3.3.
const STABILITY_LIMIT: f64 = 3.0;

pub struct DormandPrince {
    slopes: Vec<f64>,
    trial: Vec<f64>,
}

impl DormandPrince {
    pub fn new(size: usize) -> Self {
        Self { slopes: vec![0.0; 6 * size], trial: vec![0.0; size] }
    }

    /// Whether stability rather than accuracy bounded the step just taken. Its last stage and its
    /// result lie at the same time, so they give an estimate of the dominant eigenvalue.
    pub fn is_at_stability_limit(&self, step: f64, end: &Point) -> bool {
        let squared_distance =
            |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
        let last_slope = &self.slopes[5 * self.trial.len()..];
        step * step * squared_distance(&end.rates, last_slope)
            > STABILITY_LIMIT * STABILITY_LIMIT * squared_distance(&end.states, &self.trial)
    }
}

impl Method for DormandPrince {
    fn attempt(
        &mut self,
        ode: &mut dyn Ode,
        from: &Point,
        step: f64,
        to: &mut Point,
        error: &mut [f64],
    ) {
        let size = self.trial.len();
        self.slopes[..size].copy_from_slice(&from.rates);
        for (stage, (node, coupling)) in NODES.iter().zip(COUPLING).enumerate() {
            let (earlier, slope) = self.slopes.split_at_mut((stage + 1) * size);
            for (index, trial) in self.trial.iter_mut().enumerate() {
                *trial = from.states[index] + step * combine(coupling, earlier, size, index);
            }
            ode.rates(from.time + node * step, &self.trial, &mut slope[..size]);
        }
        for (index, state) in to.states.iter_mut().enumerate() {
            *state = from.states[index] + step * combine(&WEIGHTS, &self.slopes, size, index);
        }
        ode.rates(to.time, &to.states, &mut to.rates);
        for (index, error) in error.iter_mut().enumerate() {
            let within = combine(&ERROR_WEIGHTS, &self.slopes, size, index);
            *error = step * (within + END_ERROR_WEIGHT * to.rates[index]);
        }
    }
}
