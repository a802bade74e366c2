//! The first-order-plus-dead-time model that fits a step test best, by least squares.

use super::minimum::minimize;
use crate::Result;
use crate::error::require;

/// `gain · e^(−dead_time·s) / (time_constant·s + 1)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fopdt {
    pub gain: f64,
    pub time_constant: f64,
    pub dead_time: f64,
}

impl Fopdt {
    /// The change of the output at this time after a step of one.
    pub fn step_response(&self, time: f64) -> f64 {
        -self.gain * (-(time - self.dead_time).max(0.0) / self.time_constant).exp_m1()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct StepFit {
    pub model: Fopdt,
    /// `1 − ‖residual‖ / ‖output − its mean‖`: 1 is perfect, and 0 no better than a constant.
    pub fit: f64,
}

impl StepFit {
    /// Fits a process that rests at the first sample, when its input changes by `step`.
    pub fn new(times: &[f64], outputs: &[f64], step: f64) -> Result<Self> {
        let count = times.len();
        require!(outputs.len() == count, "there are {count} times but {} outputs", outputs.len());
        require!(count >= 4, "a step test needs at least 4 samples, not {count}");
        require!(step != 0.0 && step.is_finite(), "a step of {step} tests nothing");
        require!(
            times.iter().chain(outputs).all(|value| value.is_finite()),
            "the step test holds a value that is not a finite number"
        );
        require!(times.is_sorted_by(|a, b| a < b), "the times of the step test do not rise");
        let per_step =
            |(time, output): (&f64, &f64)| (time - times[0], (output - outputs[0]) / step);
        let samples = Vec::from_iter(times.iter().zip(outputs).map(per_step));
        let (span, last) = samples[count - 1];
        require!(last != 0.0, "the output ends where it began, so the step test shows no gain");

        let halfway =
            samples.iter().rfind(|(_, change)| change / last < 0.5).map_or(0.0, |at| at.0);
        let best_with = |dead_time: f64| {
            let with = |log_time: f64| with_best_gain(&samples, span * log_time.exp(), dead_time);
            with(minimize(|log_time| with(log_time).1, -12.0, 5.0))
        };
        let (model, residual) = best_with(minimize(|time| best_with(time).1, 0.0, halfway));
        let mean = samples.iter().map(|(_, change)| change).sum::<f64>() / count as f64;
        let spread: f64 = samples.iter().map(|(_, change)| (change - mean).powi(2)).sum();
        Ok(Self { model, fit: 1.0 - (residual.max(0.0) / spread).sqrt() })
    }
}

/// The response is linear in the gain, which thus needs no search. Returns the model and its sum
/// of squared residuals.
fn with_best_gain(samples: &[(f64, f64)], time_constant: f64, dead_time: f64) -> (Fopdt, f64) {
    let unit = Fopdt { gain: 1.0, time_constant, dead_time };
    let (mut shapes, mut products, mut changes) = (0.0, 0.0, 0.0);
    for &(time, change) in samples {
        let shape = unit.step_response(time);
        shapes += shape * shape;
        products += shape * change;
        changes += change * change;
    }
    let gain = products / shapes;
    (Fopdt { gain, ..unit }, changes - gain * products)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A step of −2 at 100 s, from an output of 5, sampled unevenly.
    fn fit_of(response: impl Fn(f64) -> f64) -> StepFit {
        let times = Vec::from_iter((0..200).map(|row| 100.0 + 0.1 * f64::from(row).powf(1.2)));
        let outputs = Vec::from_iter(times.iter().map(|time| 5.0 - 2.0 * response(time - 100.0)));
        StepFit::new(&times, &outputs, -2.0).unwrap()
    }

    #[test]
    fn a_first_order_process_is_recovered() {
        for (gain, lag, delay) in [(3.0, 7.0, 2.34), (-1e4, 0.8, 30.0), (1e-3, 90.0, 0.0)] {
            let StepFit { model, fit } =
                fit_of(|time| gain * (1.0 - f64::exp((delay - time) / lag)).max(0.0));
            assert!((model.gain / gain - 1.0).abs() < 1e-3, "{model:?}");
            assert!((model.time_constant / lag - 1.0).abs() < 1e-3, "{model:?}");
            assert!((model.dead_time - delay).abs() < 1e-3 && fit > 0.9999, "{model:?}, {fit}");
        }
    }

    #[test]
    fn a_short_second_lag_becomes_dead_time() {
        let StepFit { model, fit } =
            fit_of(|time| 1.0 - (10.0 * f64::exp(-time / 10.0) - f64::exp(-time)) / 9.0);
        // The mean residence time is the sum of the lags.
        assert!((model.time_constant + model.dead_time - 11.0).abs() < 0.1, "{model:?}");
        assert!((0.5..1.0).contains(&model.dead_time) && (0.97..0.999).contains(&fit), "{fit}");
    }

    #[test]
    fn a_useless_test_is_refused() {
        let rising = [0.0, 1.0, 2.0, 3.0];
        for (times, outputs, step, message) in [
            (&rising[..], &rising[..3], 1.0, "4 times but 3 outputs"),
            (&rising[..2], &rising[..2], 1.0, "at least 4"),
            (&rising, &rising, 0.0, "tests nothing"),
            (&rising, &[0.0, f64::NAN, 1.0, 1.0], 1.0, "not a finite number"),
            (&[0.0, 1.0, 1.0, 2.0], &rising, 1.0, "do not rise"),
            (&rising, &[1.0; 4], 1.0, "no gain"),
        ] {
            assert!(StepFit::new(times, outputs, step).unwrap_err().to_string().contains(message));
        }
    }
}
