//! Multi-model adaptation of a PID controller.

use std::collections::VecDeque;

use fmuloop_fmu::{Enumeration, Model, Result, Sampled, ensure};
use nalgebra::DMatrix;

const MAX_MODELS: usize = 32;
const MAX_DELAY_TICKS: f64 = 1e6;
/// How near to 0 or 1 a share of the squared errors may come, so that all merits are finite and positive.
const LEAST_ERROR_SHARE: f64 = 1e-12;

/// How the errors of the models become their weights.
#[derive(Clone, Copy, PartialEq, Enumeration)]
pub enum Weighting {
    /// By each model's share of the present squared errors, through a filter.
    ErrorShare,
    /// By each model's probability, given all errors so far.
    Bayesian,
}

/// Multi-model adaptation: PID settings blended by how well each of a bank of local models predicts.
///
/// Connect the outputs to the `Pid` inputs of the same names, and its output to `u`. Each model is
/// first order plus dead time around an operating point, and starts at rest with the first `u`:
///
/// ```text
/// y[i] = y0 + gain·e^(−dead time·s) / (time constant·s + 1) · (u − u0),  e[i] = measurement − y[i]
///
/// error_share:  r[i] = e[i]² / Σ e²,  x[i] ∝ (1 − r[i]) / r[i],  weights = x / (filter_time·s + 1)
/// bayesian:     p[i] ∝ max(p[i], δ)·exp(−K·e[i]²/2),  weights ∝ p where p > δ, and 0 elsewhere
/// ```
///
/// The weights are equal at the first tick, and the filter starts from the errors of the second.
/// After Grelet et al., "Model based control for waste heat recovery heat exchangers Rankine cycle
/// system in heavy duty trucks".
#[derive(Model)]
pub struct ModelBank {
    /// Up to 32 rows `[u0, y0, gain, time constant, dead time]`.
    #[parameter(start = [[0.0, 0.0, 1.0, 1.0, 0.5], [1.0, 1.5, 2.0, 1.0, 0.5]])]
    models: DMatrix<f64>,
    /// For each model, the PID's row `[gain, integral time, derivative time]`.
    #[parameter(start = [[1.0, 1.0, 0.0], [0.5, 1.0, 0.0]])]
    settings: DMatrix<f64>,
    /// How errors become weights.
    #[parameter]
    weighting: Weighting,
    /// Time constant of the filter on the weights under `error_share`, T.
    #[parameter(start = 1.0, unit = "s", min = 0.0, tunable)]
    filter_time: f64,
    /// One over the variance of the error under `bayesian`, K. More picks one model sooner.
    #[parameter(start = 1.0, min = 0.0, tunable)]
    convergence: f64,
    /// Probability that keeps a model alive under `bayesian`, δ.
    #[parameter(start = 0.01, unit = "1", min = 1e-100, max = 1.0)]
    probability_floor: f64,
    /// Time between ticks.
    #[parameter(start = 0.1, unit = "s", min = 1e-9)]
    sample_time: f64,

    /// Control signal, as the process gets it.
    #[input]
    u: f64,
    /// Output of the process.
    #[input]
    measurement: f64,

    /// Blended gain.
    #[output(feedthrough(measurement))]
    gain_factor: f64,
    /// Blended integral time.
    #[output(feedthrough(measurement))]
    integral_time_factor: f64,
    /// Blended derivative time.
    #[output(feedthrough(measurement))]
    derivative_time_factor: f64,
    /// Output of the global model: the weighted sum of the local ones.
    #[output(feedthrough(measurement))]
    prediction: f64,
    /// Weight of each model.
    #[output(feedthrough(measurement))]
    weights: [f64; MAX_MODELS],

    probabilities: Vec<f64>,
    /// Per model, `u` after its dead time and lag. Empty until the first `u` is known.
    lagged: Vec<f64>,
    /// The values of `u`, newest first.
    history: VecDeque<f64>,
    has_compared: bool,
}

impl ModelBank {
    fn weigh_by_error_share(&mut self, squared_errors: &[f64]) {
        let total = squared_errors.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let merits = &mut [0.0; MAX_MODELS][..squared_errors.len()];
        for (merit, error) in merits.iter_mut().zip(squared_errors) {
            let share = (error / total).clamp(LEAST_ERROR_SHARE, 1.0 - LEAST_ERROR_SHARE);
            *merit = (1.0 - share) / share;
        }
        let is_filtered = self.has_compared && self.filter_time > 0.0;
        let approach =
            if is_filtered { -libm::expm1(-self.sample_time / self.filter_time) } else { 1.0 };
        for (weight, merit) in self.weights.iter_mut().zip(normalized(merits)) {
            *weight += approach * (merit - *weight);
        }
    }

    fn weigh_by_probability(&mut self, squared_errors: &[f64]) {
        let floor = self.probability_floor;
        // Counted from the least error, the likelihoods cannot all underflow.
        let least = squared_errors.iter().copied().fold(f64::INFINITY, f64::min);
        for (probability, error) in self.probabilities.iter_mut().zip(squared_errors) {
            *probability =
                probability.max(floor) * libm::exp(-0.5 * self.convergence * (error - least));
        }
        for (weight, &probability) in
            self.weights.iter_mut().zip(normalized(&mut self.probabilities))
        {
            *weight = if probability > floor { probability } else { 0.0 };
        }
        normalized(&mut self.weights);
    }

    fn blend<'a>(&self, values: impl IntoIterator<Item = &'a f64>) -> f64 {
        self.weights.iter().zip(values).map(|(weight, value)| weight * value).sum()
    }
}

fn normalized(values: &mut [f64]) -> &[f64] {
    let total: f64 = values.iter().sum();
    values.iter_mut().for_each(|value| *value /= total);
    values
}

impl Sampled for ModelBank {
    fn sample_time(&self) -> f64 {
        self.sample_time
    }

    fn configure(&mut self) -> Result {
        let ((count, columns), settings) = (self.models.shape(), self.settings.shape());
        ensure!(
            columns == 5,
            "models has {columns} columns, but needs rows of the form [u0, y0, gain, time constant, dead time]"
        );
        ensure!(
            (1..=MAX_MODELS).contains(&count),
            "models has {count} rows, but needs 1 to {MAX_MODELS}"
        );
        ensure!(
            settings == (count, 3),
            "settings is {} by {}, but needs a row [gain, integral time, derivative time] for each of the {count} models",
            settings.0,
            settings.1
        );
        ensure!(
            self.models.column(3).min() > 0.0,
            "models has a time constant that is not positive"
        );
        ensure!(self.models.column(4).min() >= 0.0, "models has a negative dead time");
        ensure!(
            self.models.column(4).max() <= MAX_DELAY_TICKS * self.sample_time,
            "models has a dead time of more than {MAX_DELAY_TICKS} times sample_time"
        );
        ensure!(
            self.settings.column(1).min() > 0.0,
            "settings has an integral time that is not positive"
        );
        ensure!(self.settings.column(2).min() >= 0.0, "settings has a negative derivative time");
        ensure!(
            self.weighting != Weighting::Bayesian
                || self.probability_floor * (count as f64) < 0.999,
            "probability_floor ({}) must be below one over the number of models ({count})",
            self.probability_floor
        );
        Ok(())
    }

    fn initialize(&mut self, _time: f64) -> Result {
        let count = self.models.nrows();
        self.probabilities = vec![1.0 / count as f64; count];
        self.weights[..count].copy_from_slice(&self.probabilities);
        Ok(())
    }

    fn channels(&self, array: &str) -> Option<usize> {
        (array == "weights").then_some(self.models.nrows())
    }

    fn update(&mut self, _time: f64) -> Result {
        let mut predictions = [self.measurement; MAX_MODELS];
        for (index, lagged) in self.lagged.iter().enumerate() {
            let model = self.models.row(index);
            predictions[index] = model[1] + model[2] * (lagged - model[0]);
        }
        let errors = predictions.map(|prediction| self.measurement - prediction);
        let squared_errors = &errors.map(|error| error * error)[..self.models.nrows()];
        match self.weighting {
            Weighting::ErrorShare => self.weigh_by_error_share(squared_errors),
            Weighting::Bayesian => self.weigh_by_probability(squared_errors),
        }
        self.has_compared = !self.lagged.is_empty();
        self.prediction = self.blend(&predictions);
        [self.gain_factor, self.integral_time_factor, self.derivative_time_factor] =
            [0, 1, 2].map(|column| self.blend(self.settings.column(column).iter()));
        Ok(())
    }

    fn latch(&mut self) {
        if self.lagged.is_empty() {
            let longest = self.models.column(4).max() / self.sample_time;
            self.lagged.resize(self.models.nrows(), self.u);
            self.history.resize(longest as usize + 2, self.u);
        }
        self.history.pop_back();
        self.history.push_front(self.u);
        // A held input that is delayed changes once within a tick, so two pieces are exact.
        for (lagged, model) in self.lagged.iter_mut().zip(self.models.row_iter()) {
            let delay = model[4] / self.sample_time;
            let (ticks, part) = (delay as usize, delay.fract());
            for (age, share) in [(ticks + 1, part), (ticks, 1.0 - part)] {
                let approach = -libm::expm1(-share * self.sample_time / model[3]);
                *lagged += approach * (self.history[age] - *lagged);
            }
        }
    }
}
