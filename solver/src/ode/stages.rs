//! The stages of an explicit Runge-Kutta step.

use super::{Ode, Point};

/// A node, and the weights of the `N` earlier slopes.
pub struct Stage<const N: usize>(pub f64, pub [f64; N]);

#[derive(Clone)]
pub struct Stages {
    /// One after another.
    slopes: Vec<f64>,
    /// The states at the latest stage.
    pub trial: Vec<f64>,
}

impl Stages {
    pub fn new(size: usize, count: usize) -> Self {
        Self { slopes: vec![0.0; count * size], trial: vec![0.0; size] }
    }

    #[inline(always)]
    pub fn begin(&mut self, from: &Point) {
        self.slopes[..self.trial.len()].copy_from_slice(&from.rates);
    }

    #[inline(always)]
    pub fn take<const N: usize>(
        &mut self,
        Stage(node, coupling): Stage<N>,
        ode: &mut dyn Ode,
        from: &Point,
        step: f64,
    ) {
        let size = self.trial.len();
        let (earlier, slope) = self.slopes.split_at_mut(N * size);
        advance(&from.states, step, coupling, earlier, &mut self.trial);
        ode.rates(from.time + node * step, &self.trial, &mut slope[..size]);
    }

    /// Fills in the end of the step.
    #[inline(always)]
    pub fn finish<const N: usize>(
        &self,
        weights: [f64; N],
        ode: &mut dyn Ode,
        from: &Point,
        step: f64,
        to: &mut Point,
    ) {
        advance(&from.states, step, weights, &self.slopes, &mut to.states);
        ode.rates(to.time, &to.states, &mut to.rates);
    }

    pub fn slope(&self, stage: usize) -> &[f64] {
        &self.slopes[stage * self.trial.len()..][..self.trial.len()]
    }

    #[inline(always)]
    pub fn weighted<const N: usize>(&self, weights: [f64; N]) -> impl Iterator<Item = f64> {
        weighted(weights, &self.slopes, self.trial.len())
    }
}

#[inline(always)]
fn advance<const N: usize>(
    from: &[f64],
    step: f64,
    weights: [f64; N],
    slopes: &[f64],
    to: &mut [f64],
) {
    for ((to, from), slope) in to.iter_mut().zip(from).zip(weighted(weights, slopes, from.len())) {
        *to = from + step * slope;
    }
}

/// The weighted sum of slopes that are stored one after another, state by state. With their number
/// known, the compiler vectorises the loop over the states.
#[inline(always)]
pub fn weighted<const N: usize>(
    weights: [f64; N],
    slopes: &[f64],
    size: usize,
) -> impl Iterator<Item = f64> {
    let slopes: [&[f64]; N] = std::array::from_fn(|stage| &slopes[stage * size..][..size]);
    (0..size).map(move |state| {
        // An iterator's sum of twelve terms is not unrolled.
        let mut sum = -0.0;
        for stage in 0..N {
            sum += weights[stage] * slopes[stage][state];
        }
        sum
    })
}
