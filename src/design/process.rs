//! Simple models of a process, and two ways to fit them to a step response.

mod signal;

use nalgebra::DVector;

use super::minimum::descend;
use super::root::find_root;
use super::{Fopdt, StepFit};
use crate::error::require;
use crate::{Error, Result};
pub use signal::Signal;

/// The model that a step test is fitted with, besides its dead time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Form {
    /// One lag
    FirstOrder,
    /// Two lags, or an oscillation
    SecondOrder,
    /// A ramp
    Integrator,
}

/// The denominator of a transfer function.
#[derive(Clone, Copy, Debug)]
pub enum Lag {
    /// `time·s + 1`.
    First { time: f64 },
    /// `time²·s² + 2·damping·time·s + 1`.
    Second { time: f64, damping: f64 },
    /// `s`.
    Integrator,
}

impl Lag {
    /// The slow and the fast one, unless the process integrates or oscillates.
    pub fn time_constants(self) -> Option<[f64; 2]> {
        match self {
            Self::First { time } => Some([time, 0.0]),
            Self::Second { time, damping } if damping >= 1.0 => {
                let ratio = damping + (damping * damping - 1.0).sqrt();
                Some([time * ratio, time / ratio])
            }
            _ => None,
        }
    }

    fn step_response(self, elapsed: f64) -> f64 {
        match (self, self.time_constants()) {
            (Self::Integrator, _) => elapsed,
            (Self::First { time }, _) => {
                Fopdt { gain: 1.0, time_constant: time, dead_time: 0.0 }.step_response(elapsed)
            }
            (_, Some([slow, fast])) => {
                // In this form, nothing cancels as the two lags meet.
                let share = mean_decay(elapsed * (1.0 / fast - 1.0 / slow));
                1.0 - (-elapsed / slow).exp() * (1.0 + share * elapsed / slow)
            }
            (Self::Second { time, damping }, None) => {
                let root = (1.0 - damping * damping).sqrt();
                let (sine, cosine) = (root * elapsed / time).sin_cos();
                1.0 - (-damping * elapsed / time).exp() * (cosine + damping * sine / root)
            }
        }
    }
}

/// The mean of `e^(−x)` from zero to `end`.
fn mean_decay(end: f64) -> f64 {
    if end > 0.0 { -(-end).exp_m1() / end } else { 1.0 }
}

/// `gain · e^(−dead_time·s) / lag`.
#[derive(Clone, Copy, Debug)]
pub struct Process {
    pub gain: f64,
    pub dead_time: f64,
    pub lag: Lag,
}

/// The time since the step, and the change of the output per unit of the step.
pub type Sample = (f64, f64);

impl Process {
    pub fn step_response(&self, time: f64) -> f64 {
        self.gain * self.lag.step_response((time - self.dead_time).max(0.0))
    }

    /// With a gain of one. The first unknown gives the dead time, and the others are logarithms.
    fn shaped(form: Form, span: f64, unknowns: &[f64]) -> Self {
        let positive = |index: usize| unknowns[index].clamp(-20.0, 20.0).exp();
        let lag = match form {
            Form::FirstOrder => Lag::First { time: span * positive(1) },
            Form::SecondOrder => Lag::Second { time: span * positive(1), damping: positive(2) },
            Form::Integrator => Lag::Integrator,
        };
        Self { gain: 1.0, dead_time: span * unknowns[0].abs(), lag }
    }

    /// Under noise the level at rest is fitted too, so that a few samples cannot shift the rest.
    /// Otherwise it is known, and fitting it would hide a wrong form of model in a wrong gain.
    pub fn by_least_squares(form: Form, samples: &[Sample]) -> Result<Self> {
        let after = after_step(samples);
        let (times, mut changes): (Vec<f64>, Vec<f64>) =
            after.iter().step_by(after.len().div_ceil(500)).copied().unzip();
        changes[0] = 0.0;
        let Fopdt { time_constant, dead_time, .. } = StepFit::new(&times, &changes, 1.0)?.model;
        let span = after[after.len() - 1].0;
        let shape = |unknowns: &DVector<f64>| Self::shaped(form, span, unknowns.as_slice());
        let (delay, lag) = (dead_time / span, (time_constant / span).ln());
        let starts = match form {
            Form::FirstOrder => vec![vec![delay, lag]],
            Form::SecondOrder => {
                let mut starts =
                    vec![vec![0.7 * delay, lag - 1.0, 0.4], vec![0.5 * delay, lag, -1.0]];
                // To a first-order model an unsettled response is a ramp, whose lag is no guide.
                if time_constant > span {
                    starts.extend([vec![0.3 * delay, -1.0, 0.0], vec![0.3 * delay, 0.5, 0.0]]);
                }
                starts
            }
            Form::Integrator => vec![vec![delay]],
        };
        let fits_rest = is_noisy(samples);
        let residuals = |unknowns: &DVector<f64>| shape(unknowns).scaled_to(samples, fits_rest).1;
        let found = starts.into_iter().map(|start| descend(residuals, start.into()));
        let best = found.min_by(|a, b| a.1.total_cmp(&b.1)).expect("each form has a start");
        let mut chosen = shape(&best.0);
        // Far from settling, the damping trades against the gain without bound. Two equal lags are
        // then taken, unless they fit worse by more than noise explains (an F-test at 1 %).
        if form == Form::SecondOrder && chosen.step_response(span) < 0.8 {
            let equal = |unknowns: &DVector<f64>| unknowns.push(0.0);
            let double = descend(|at| residuals(&equal(at)), vec![0.3 * delay, 0.0].into());
            if double.1 <= best.1 * (1.0 + 6.6 / samples.len() as f64) {
                chosen = shape(&equal(&double.0));
            }
        }
        Ok(chosen.scaled_to(samples, fits_rest).0)
    }

    /// With the gain that fits best, and the residuals.
    fn scaled_to(self, samples: &[Sample], fits_rest: bool) -> (Self, DVector<f64>) {
        let centred = |value: &dyn Fn(&Sample) -> f64| {
            let values = DVector::from_iterator(samples.len(), samples.iter().map(value));
            values.add_scalar(if fits_rest { -values.mean() } else { 0.0 })
        };
        let (shape, change) = (centred(&|at| self.step_response(at.0)), centred(&|at| at.1));
        let factor = shape.dot(&change) / shape.norm_squared().max(f64::MIN_POSITIVE);
        (Self { gain: self.gain * factor, ..self }, change - shape * factor)
    }

    /// Matches the mean, the variance and, for second order, the skew of the impulse response.
    pub fn by_moments(form: Form, samples: &[Sample]) -> Result<Self> {
        let after = after_step(samples);
        let tail = &after[after.len() - (after.len() / 10).max(2)..];
        if form == Form::Integrator {
            // The ramp's asymptote crosses the level at rest at the mean of the delay.
            let (early, late) = (centre(&after[after.len() / 2..]), centre(tail));
            let gain = (late.1 - early.1) / (late.0 - early.0);
            require!(gain.is_normal(), "the output does not end in a ramp");
            let dead_time = (late.0 - late.1 / gain).max(0.0);
            return Ok(Self { gain, dead_time, lag: Lag::Integrator });
        }
        let gain = centre(tail).1;
        let [mean, second, third] = [1, 2, 3].map(|order| {
            let height = |(time, change): Sample| time.powi(order - 1) * (1.0 - change / gain);
            let area = |at: &[Sample]| (at[1].0 - at[0].0) * (height(at[0]) + height(at[1])) / 2.0;
            f64::from(order) * after.windows(2).map(area).sum::<f64>()
        });
        let variance = second - mean * mean;
        let skew = third - 3.0 * mean * second + 2.0 * mean.powi(3);
        let found = if form == Form::FirstOrder {
            let time = variance.sqrt();
            (time > 0.0 && mean > 0.0)
                .then(|| (time.min(mean), Lag::First { time: time.min(mean) }))
        } else {
            // The sum of the two lags follows from the sums of their squares and of their cubes.
            let excess = |sum: f64| {
                (sum * sum > variance && sum > 0.0)
                    .then(|| skew + sum.powi(3) - 3.0 * sum * variance)
            };
            find_root(excess, mean.max(1.5 * variance.abs().sqrt()), 0.1 * mean).map(|sum| {
                let time = ((sum * sum - variance) / 2.0).sqrt();
                (sum, Lag::Second { time, damping: sum / (2.0 * time) })
            })
        };
        let (sum, lag) = found.ok_or_else(|| {
            Error::input("no model of this form has the moments of the response")
                .help("moments need a settled response with little noise; try least squares")
        })?;
        Ok(Self { gain, dead_time: (mean - sum).max(0.0), lag })
    }
}

/// Whether most samples zigzag by more than a 500th of the largest change.
fn is_noisy(samples: &[Sample]) -> bool {
    let height = samples.iter().map(|at| at.1.abs()).fold(0.0, f64::max);
    let zigzags = |at: &&[Sample]| (at[0].1 - 2.0 * at[1].1 + at[2].1).abs() > height / 500.0;
    2 * samples.windows(3).filter(zigzags).count() > samples.len()
}

pub fn after_step(samples: &[Sample]) -> &[Sample] {
    &samples[samples.partition_point(|sample| sample.0 < 0.0)..]
}

/// The mean time and the mean value.
pub fn centre(samples: &[Sample]) -> Sample {
    let (times, values) = samples.iter().fold((0.0, 0.0), |sum, at| (sum.0 + at.0, sum.1 + at.1));
    (times / samples.len() as f64, values / samples.len() as f64)
}
