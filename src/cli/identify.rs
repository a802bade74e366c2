//! `fmuloop identify`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::json;

use super::answer::{Answer, Format, seconds};
use super::changes::Changes;
use crate::Result;
use crate::design::PidSettings;
use crate::design::identify::{MAX_JITTER, StepTest};
use crate::design::process::{Form, Lag, Process};
use crate::error::require;
use crate::results::{Figure, Line, Panel, Trace};
use crate::table;
use crate::text::rounded;

#[derive(Args)]
pub struct Identify {
    /// A model or system to test, or a table with a measured test
    target: PathBuf,
    /// The input that moves
    #[arg(long, value_name = "INPUT")]
    from: String,
    /// The output that answers
    #[arg(long, value_name = "OUTPUT")]
    to: String,
    /// The model to fit, with a dead time
    #[arg(long, value_enum, default_value = "first-order")]
    model: Form,
    /// How to fit it
    #[arg(long, value_enum, default_value = "least-squares")]
    method: Method,
    /// The step, in the input's own unit [default: 1 % of the input, or 1 if that is zero]
    #[arg(long, allow_hyphen_values = true)]
    size: Option<f64>,
    /// Run for this long before the step
    #[arg(long, value_name = "T")]
    after: Option<String>,
    /// SIMC's one choice: longer is slower and more robust [default: the dead time, or more under noise]
    #[arg(long, value_name = "T")]
    closed_loop_time: Option<String>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    changes: Changes,
}

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    LeastSquares,
    Moments,
}

impl Identify {
    pub fn execute(&self) -> Result {
        let chosen_time = seconds("closed-loop-time", self.closed_loop_time.as_deref())?;
        let test = self.step_test()?;
        let process = match self.method {
            Method::LeastSquares => test.by_least_squares(self.model)?,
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
        json["simc"] = json!({"gain": gain, "integral_time": integral_time, "derivative_time": derivative_time});
        let [gain, integral, derivative] = [gain, integral_time, derivative_time].map(rounded);
        let settings =
            format!("gain = {gain}, integral_time = {integral}, derivative_time = {derivative}");
        rows.push(["Pid by SIMC".into(), settings]);

        let is_brief = slow_lag.is_some_and(|lag| lag > 10.0 * test.span());
        let too_noisy = format!(
            "noise moves the controller's output by {:.0} % of the test's step: give a longer --closed-loop-time",
            100.0 * jitter
        );
        let warnings = [
            (!has_settled, "the response has not settled: test for longer, or fit another --model"),
            (fit < 0.7, "the model explains little of the response"),
            (
                is_brief,
                "the test is far shorter than the time constant, so that and the gain are guesses: test for longer, or try --model integrator",
            ),
            (jitter > MAX_JITTER, &too_noisy),
        ];
        self.format.give(Answer {
            title: format!("From {} to {}: {model} with dead time", self.from, self.to),
            rows,
            warnings: warnings.iter().filter(|at| at.0).map(|at| at.1.to_owned()).collect(),
            json,
            figures: vec![("Test and model".into(), self.figure(&test, &process))],
        })
    }

    fn step_test(&self) -> Result<StepTest> {
        let (ends, after) = ([&*self.from, &*self.to], seconds("after", self.after.as_deref())?);
        let extension = self.target.extension().unwrap_or_default().to_ascii_lowercase();
        if table::EXTENSIONS.iter().any(|&table| extension == table) {
            require!(
                self.changes
                    == Changes { tables: self.changes.tables.clone(), ..Changes::default() }
                    && after.is_none(),
                "a measured step is not simulated, so --set, --stop, --after and their like do not apply"
            );
            return StepTest::read(
                &self.changes.tables.options()?.open(&self.target)?,
                ends,
                self.size,
            );
        }
        StepTest::simulate(&self.changes.open(&self.target)?, ends, self.size, after.unwrap_or(0.0))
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
