//! A simple model from a step test, and PID settings for it.

use clap::ValueEnum;
use serde_json::json;

use super::{Answer, on_own_threads, seconds};
use crate::design::PidSettings;
use crate::design::identify::{MAX_JITTER, StepTest};
use crate::design::process::{Form, Lag, Process};
use crate::error::require;
use crate::results::{Figure, Line, Panel, Trace};
use crate::text::rounded;
use crate::{Data, Result, System, Value};

/// Fits a simple model with a dead time to a step test, and gives SIMC settings for it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Identify {
    /// The input that moves.
    pub from: String,
    /// The output that answers.
    pub to: String,
    /// The model to fit.
    pub model: Form,
    /// How to fit it.
    pub method: Method,
    /// The step, in the input's own unit. By default 1 % of the input, or 1 if that is zero.
    pub size: Option<f64>,
    /// How long a system runs before the step.
    pub after: Option<Value>,
    /// SIMC's one choice. By default the dead time, or more under noise.
    pub closed_loop_time: Option<Value>,
}

/// How [`Identify`] fits its model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Method {
    /// To every sample
    LeastSquares,
    /// To the areas between the response and its final value
    Moments,
}

impl Identify {
    /// A first-order model from this input to this output, by least squares.
    pub fn new(from: &str, to: &str) -> Self {
        let (from, to, model, method) =
            (from.into(), to.into(), Form::FirstOrder, Method::LeastSquares);
        Self { from, to, model, method, size: None, after: None, closed_loop_time: None }
    }

    /// Simulates the test. The answer has `gain`, `time_constant`, `dead_time`, `fit` and `simc`.
    pub fn run(&self, system: &System) -> Result<Answer> {
        system.check_runs_are_independent()?;
        let after = seconds("after", self.after.as_ref())?.unwrap_or(0.0);
        self.answer(StepTest::simulate(
            &system.prepared()?,
            [&self.from, &self.to],
            self.size,
            after,
        )?)
    }

    /// The same for a measured test, of which `from` and `to` are columns.
    pub fn read(&self, data: &Data) -> Result<Answer> {
        require!(
            self.after.is_none(),
            "a measured step is not simulated, so --after does not apply"
        );
        self.answer(StepTest::read(&data.columns()?, [&self.from, &self.to], self.size)?)
    }

    fn answer(&self, test: StepTest) -> Result<Answer> {
        let chosen_time = seconds("closed-loop-time", self.closed_loop_time.as_ref())?;
        let process = match self.method {
            Method::LeastSquares => on_own_threads(|| test.by_least_squares(self.model))?,
            Method::Moments => test.by_moments(self.model)?,
        };
        let closed_loop_time = chosen_time.map_or_else(|| test.closed_loop_time(&process), Ok)?;
        let settings = PidSettings::simc(&test.as_controlled(&process), closed_loop_time)?;
        let PidSettings { gain, integral_time, derivative_time } = settings;
        let noise = test.noise(&process);
        let jitter = test.jitter(noise, &settings);
        let (fit, has_settled) = (test.fit_of(&process), test.has_settled(&process));

        let lags = process.lag.time_constants();
        let (time, damping) = match process.lag {
            Lag::Second { time, damping } => (Some(time), Some(damping)),
            _ => (None, None),
        };
        let slow_lag = lags.map(|[slow, _]| slow).or(time);
        let per_time = if matches!(process.lag, Lag::Integrator) { " and s" } else { "" };
        let by_names = || format!("units of {} per unit of {}", self.to, self.from);
        let gain_unit = test.gain_unit.clone().unwrap_or_else(by_names) + per_time;
        let numbers = [
            ("gain", Some(process.gain), gain_unit.as_str()),
            ("time_constant", slow_lag, "s"),
            ("second_time_constant", time.and(lags).map(|[_, fast]| fast), "s"),
            ("natural_frequency", time.map(f64::recip), "rad/s"),
            ("damping", damping, ""),
            ("dead_time", Some(process.dead_time), "s"),
            ("fit", Some(fit), ""),
            ("noise", (noise > 0.0).then(|| noise * test.size.abs()), ""),
            ("step_size", Some(test.size), ""),
            ("sample_time", test.sample_time, "s"),
            ("closed_loop_time", Some(closed_loop_time), "s"),
        ];
        let model = self.model.to_possible_value().expect("none is hidden").get_name().to_owned();
        let (mut json, mut rows) = (json!({"model": model, "settled": has_settled}), Vec::new());
        for (name, value, unit) in numbers {
            json[name] = json!(value);
            rows.extend(value.map(|value| [name.into(), format!("{} {unit}", rounded(value))]));
        }
        json["gain_unit"] = json!(gain_unit);
        json["simc"] = json!({
            "gain": gain, "integral_time": integral_time, "derivative_time": derivative_time,
        });
        let [gain, integral, derivative] = [gain, integral_time, derivative_time].map(rounded);
        let settings =
            format!("gain = {gain}, integral_time = {integral}, derivative_time = {derivative}");
        rows.push(["Pid by SIMC".into(), settings]);

        let is_brief = slow_lag.is_some_and(|lag| lag > 10.0 * test.span());
        let too_noisy = format!(
            "noise moves the controller's output by {:.0} % of the test's step: \
             give a longer --closed-loop-time",
            100.0 * jitter
        );
        let warnings = [
            (!has_settled, "the response has not settled: test for longer, or fit another --model"),
            (fit < 0.7, "the model explains little of the response"),
            (
                is_brief,
                "the test is far shorter than the time constant, so that and the gain are guesses: \
                 test for longer, or try --model integrator",
            ),
            (jitter > MAX_JITTER, &too_noisy),
        ];
        let title = format!("From {} to {}: {model} with dead time", self.from, self.to);
        let warnings = warnings.iter().filter(|at| at.0).map(|at| at.1.to_owned()).collect();
        let request = self.clone();
        Ok(Answer::new(title, rows, warnings, json)
            .drawing(move || Ok(vec![("Test and model".into(), request.figure(&test, &process))])))
    }

    fn figure(&self, test: &StepTest, process: &Process) -> Figure {
        let tested = test.samples.iter().map(|&(time, change)| (time, test.size * change));
        let fitted = test.samples.iter().zip(test.residuals(process));
        let fitted = fitted.map(|(at, residual)| (at.0, test.size * (at.1 - residual.1)));
        let traces = [Trace::new("test", tested), Trace::new("model", fitted).drawn(Line::Dashed)];
        let label = format!("change of {}", self.to);
        Figure::over_time(vec![Panel::new(&label, traces.map(|trace| trace.thinned(2000))).tall()])
    }
}
