//! The explicit 5(4) pair of Dormand and Prince, "A family of embedded Runge-Kutta formulae".

use super::stages::{Stage, Stages};
use super::{Method, Ode, Point, Scales};

const STAGES: (Stage<1>, Stage<2>, Stage<3>, Stage<4>, Stage<5>) = (
    Stage(0.2, [0.2]),
    Stage(0.3, [3.0 / 40.0, 9.0 / 40.0]),
    Stage(0.8, [44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0]),
    Stage(8.0 / 9.0, [19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0]),
    Stage(1.0, [9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0]),
);
const WEIGHTS: [f64; 6] =
    [35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0];
const ERROR_WEIGHTS: [f64; 6] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0];
/// The weight in the error of the slope at the end of the step.
const END_ERROR_WEIGHT: f64 = -1.0 / 40.0;
/// The weights of the slopes in the interpolant's term of fourth order, the last at the step's end.
/// From Hairer, Nørsett and Wanner, "Solving Ordinary Differential Equations I".
const DENSE_WEIGHTS: [f64; 6] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
];
const END_DENSE_WEIGHT: f64 = 69997945.0 / 29380423.0;
/// Most of the way to where the stability region meets the negative real axis, at 3.3.
const STABILITY_LIMIT: f64 = 3.0;

#[derive(Clone)]
pub struct DormandPrince(Stages);

impl DormandPrince {
    pub const CALLS: u32 = 6;

    pub fn new(size: usize) -> Self {
        Self(Stages::new(size, WEIGHTS.len()))
    }

    /// Whether stability rather than accuracy bounded the step just taken. Its last stage and its
    /// result lie at the same time, so they give an estimate of the dominant eigenvalue.
    pub fn is_at_stability_limit(&self, step: f64, end: &Point, scales: &Scales) -> bool {
        let (last_slope, mut apart) = (self.0.slope(5), [0.0; 2]);
        for (index, &state) in end.states.iter().enumerate() {
            let weight = scales.size(index, state).max(f64::MIN_POSITIVE).recip();
            apart[0] += (weight * step * (end.rates[index] - last_slope[index])).powi(2);
            apart[1] += (weight * (state - self.0.trial[index])).powi(2);
        }
        apart[0] > STABILITY_LIMIT * STABILITY_LIMIT * apart[1]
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
        let stages = &mut self.0;
        stages.begin(from);
        stages.take(STAGES.0, ode, from, step);
        stages.take(STAGES.1, ode, from, step);
        stages.take(STAGES.2, ode, from, step);
        stages.take(STAGES.3, ode, from, step);
        stages.take(STAGES.4, ode, from, step);
        stages.finish(WEIGHTS, ode, from, step, to);
        let within = stages.weighted(ERROR_WEIGHTS);
        for ((error, within), rate) in error.iter_mut().zip(within).zip(&to.rates) {
            *error = step * (within + END_ERROR_WEIGHT * rate);
        }
    }

    fn interpolate(&self, [from, to]: [&Point; 2], step: f64, share: f64, states: &mut [f64]) {
        let (rest, highest) = (1.0 - share, self.0.weighted(DENSE_WEIGHTS));
        for (index, (state, highest)) in states.iter_mut().zip(highest).enumerate() {
            let rise = to.states[index] - from.states[index];
            let second = step * from.rates[index] - rise;
            let third = rise - step * to.rates[index] - second;
            let fourth = step * (highest + END_DENSE_WEIGHT * to.rates[index]);
            *state = from.states[index]
                + share * (rise + rest * (second + share * (third + rest * fourth)));
        }
    }
}
