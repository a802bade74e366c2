//! A loop's stability margins.

use serde_json::json;

use super::{Answer, on_own_threads, seconds};
use crate::design::margins::{OpenLoop, Pulse, Reading, bode, nyquist};
use crate::text::rounded;
use crate::{Result, System, Value};

/// Breaks a stable loop where its run stops, and measures its margins with a pulse.
#[derive(Clone)]
#[non_exhaustive]
pub struct Margins {
    /// Where to break it: at an input, or at an output with all its branches.
    pub at: String,
    /// The pulse, in the signal's own unit. By default 1 % of the signal.
    pub size: Option<f64>,
    /// How long to follow the pulse. By default as long as the run.
    pub duration: Option<Value>,
    /// The loop's sample time. By default the longer of those at the wire's ends.
    pub sample_time: Option<Value>,
}

impl Margins {
    /// Of the loop through this variable.
    pub fn new(at: &str) -> Self {
        Self { at: at.to_owned(), size: None, duration: None, sample_time: None }
    }

    /// The answer has `gain_margin`, `phase_margin`, `delay_margin` and `sensitivity_peak`.
    pub fn run(&self, system: &System) -> Result<Answer> {
        let system = system.prepared()?;
        system.check_runs_are_independent()?;
        let pulse = Pulse {
            size: self.size,
            width: seconds("sample-time", self.sample_time.as_ref())?,
            duration: seconds("duration", self.duration.as_ref())?,
        };
        let open_loop = on_own_threads(|| OpenLoop::measure(&system, &self.at, &pulse))?;
        let margins = on_own_threads(|| Ok(open_loop.margins()))?;
        let (mut json, mut rows) = (json!({"sample_time": open_loop.period}), Vec::new());
        for (name, reading, unit) in [
            ("gain_margin", margins.gain, " dB"),
            ("gain_reduction_margin", margins.gain_reduction, " dB"),
            ("phase_margin", margins.phase, " deg"),
            ("delay_margin", margins.delay, " s"),
            ("sensitivity_peak", Some(margins.sensitivity), ""),
            ("complementary_peak", Some(margins.complementary), ""),
        ] {
            json[name] = json!(reading.map(|at| at.value));
            json[format!("{name}_frequency")] = json!(reading.map(|at| at.frequency));
            let show = |Reading { value, frequency }| {
                format!("{}{unit} at {} rad/s", four_digits(value), four_digits(frequency))
            };
            rows.push([name.into(), reading.map_or("no crossover".into(), show)]);
        }
        let title = format!("{}, broken at {}", system.name, self.at);
        Ok(Answer::new(title, rows, open_loop.doubts, json).drawing(move || {
            let curve = &margins.curve;
            Ok(vec![("Bode plot".into(), bode(curve)), ("Nyquist plot".into(), nyquist(curve))])
        }))
    }
}

fn four_digits(value: f64) -> String {
    rounded(format!("{value:.3e}").parse().unwrap_or(value))
}
