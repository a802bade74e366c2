//! A process under any input that holds between its changes, and the one that fits a record of it.

use nalgebra::DVector;
use rayon::prelude::*;

use super::{Form, Lag, Process, Sample};
use crate::design::minimum::descend;

/// How many dead times a fit tries, evenly spaced, and from how many of the best it descends.
const DEAD_TIMES: f64 = 150.0;
const STARTS: usize = 3;

/// An input that is zero at first, and then takes each of these levels from its time on.
pub struct Signal(pub Vec<Sample>);

impl Signal {
    /// Exact, and at a cost that grows with the samples plus the changes, not with their product.
    fn response(&self, process: &Process, samples: &[Sample]) -> Vec<f64> {
        let mut changes = self.0.iter().peekable();
        let (mut state, mut since, mut level) = ([0.0; 2], self.0[0].0, 0.0);
        let output = |sample: &Sample| {
            let time = sample.0 - process.dead_time;
            while let Some(&change) = changes.next_if(|change| change.0 <= time) {
                state = process.lag.advance(state, level, change.0 - since);
                (since, level) = change;
            }
            process.gain * process.lag.advance(state, level, (time - since).max(0.0))[0]
        };
        samples.iter().map(output).collect()
    }

    /// What a process leaves unexplained.
    pub fn residuals(&self, process: &Process, samples: &[Sample]) -> Vec<f64> {
        let response = self.response(process, samples);
        let mut left = Vec::from_iter(samples.iter().zip(response).map(|(at, model)| at.1 - model));
        remove_past(&mut left, &past(process, samples));
        left
    }

    /// By least squares. A signal that switches often has many local minima in the dead time, so
    /// the descent starts from a grid.
    pub fn fit(&self, form: Form, samples: &[Sample]) -> Process {
        let span = samples[samples.len() - 1].0 - self.0[0].0;
        let interval = (samples[samples.len() - 1].0 - samples[0].0) / samples.len() as f64 / span;
        let spacing = interval.max(0.5 / DEAD_TIMES);
        let short = std::iter::successors(Some(interval / 2.0), |delay| Some(2.0 * delay));
        let even = (1..).map(|index| f64::from(index) * spacing).take_while(|&delay| delay <= 0.5);
        let delays = Vec::from_iter(short.take_while(|&delay| delay < spacing).chain(even));
        let lags = std::iter::successors(Some(interval.ln()), |lag| Some(lag + 1.5));
        let lags = Vec::from_iter(lags.take_while(|&lag| lag < 1.0));
        let shapes = |delay: f64| match form {
            Form::FirstOrder => lags.iter().map(|&lag| vec![delay, lag]).collect(),
            Form::SecondOrder => lags.iter().map(|&lag| vec![delay, lag, 0.0]).collect(),
            Form::Integrator => vec![vec![delay]],
        };
        let scaled = |unknowns: &[f64]| self.scaled(Process::shaped(form, span, unknowns), samples);
        let best_with = |&delay: &f64| {
            let priced = shapes(delay).into_iter().map(|start| {
                let left = scaled(&start).1;
                (dot(&left, &left), start)
            });
            priced.min_by(|a, b| a.0.total_cmp(&b.0))
        };
        let mut grid: Vec<_> = delays.par_iter().filter_map(best_with).collect();
        grid.sort_by(|a, b| a.0.total_cmp(&b.0));
        let residuals = |unknowns: &DVector<f64>| scaled(unknowns.as_slice()).1.into();
        let found = grid.into_iter().take(STARTS).map(|start| descend(residuals, start.1.into()));
        let best = found.min_by(|a, b| a.1.total_cmp(&b.1)).expect("a test has several samples");
        scaled(best.0.as_slice()).0
    }

    /// With the gain that fits best, and the residuals.
    fn scaled(&self, unit: Process, samples: &[Sample]) -> (Process, Vec<f64>) {
        let past = past(&unit, samples);
        let mut shape = self.response(&unit, samples);
        let mut left = Vec::from_iter(samples.iter().map(|at| at.1));
        remove_past(&mut shape, &past);
        remove_past(&mut left, &past);
        (Process { gain: remove(&mut left, &shape), ..unit }, left)
    }
}

/// A record need not show the input's level before its first row. This is the answer to a step
/// from that level, less its mean.
fn past(process: &Process, samples: &[Sample]) -> Vec<f64> {
    let answer = |at: &Sample| process.step_response(at.0 - samples[0].0);
    let mut answer = Vec::from_iter(samples.iter().map(answer));
    remove_mean(&mut answer);
    answer
}

fn remove_past(values: &mut [f64], past: &[f64]) {
    remove_mean(values);
    remove(values, past);
}

fn remove_mean(values: &mut [f64]) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter_mut().for_each(|value| *value -= mean);
}

/// Subtracts the multiple of `shape` that fits best, and returns its factor.
fn remove(values: &mut [f64], shape: &[f64]) -> f64 {
    let factor = dot(values, shape) / dot(shape, shape).max(f64::MIN_POSITIVE);
    values.iter_mut().zip(shape).for_each(|(value, shape)| *value -= factor * shape);
    factor
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Lag {
    /// The output and, for second order, its rate, after the input has held `level` for a while.
    fn advance(self, [output, rate]: [f64; 2], level: f64, elapsed: f64) -> [f64; 2] {
        let step = self.step_response(elapsed);
        let (time, damping) = match self {
            Self::Integrator => return [output + level * step, 0.0],
            Self::First { .. } => return [output + (level - output) * step, 0.0],
            Self::Second { time, damping } => (time, damping),
        };
        let impulse = if let Some([slow, fast]) = self.time_constants() {
            let share = super::mean_decay(elapsed * (1.0 / fast - 1.0 / slow));
            (-elapsed / slow).exp() * share * elapsed / (slow * fast)
        } else {
            let root = (1.0 - damping * damping).sqrt();
            (-damping * elapsed / time).exp() * (root * elapsed / time).sin() / (root * time)
        };
        [
            output + (level - output) * step + rate * time * time * impulse,
            (level - output) * impulse + rate * (1.0 - step - 2.0 * damping * time * impulse),
        ]
    }
}
