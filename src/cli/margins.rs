//! `fmuloop margins`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::answer::{Answer, Format, seconds};
use super::changes::Changes;
use crate::Result;
use crate::design::margins::{OpenLoop, Pulse, Reading, bode, nyquist};
use crate::text::rounded;

#[derive(Args)]
pub struct Margins {
    /// A system with a stable loop; the operating point is where its run stops
    system: PathBuf,
    /// Where to break the loop: at an input, or at an output with all its branches
    #[arg(long, value_name = "VARIABLE")]
    at: String,
    /// The test pulse, in the signal's own unit; well above any quantisation [default: 1 % of the signal]
    #[arg(long)]
    size: Option<f64>,
    /// How long to follow the pulse [default: as long as the run]
    #[arg(long, value_name = "T")]
    duration: Option<String>,
    /// The loop's sample time [default: the longer of those at the wire's ends]
    #[arg(long, value_name = "T")]
    sample_time: Option<String>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    changes: Changes,
}

impl Margins {
    pub fn execute(&self) -> Result {
        let system = self.changes.open(&self.system)?;
        let pulse = Pulse {
            size: self.size,
            width: seconds("sample-time", self.sample_time.as_deref())?,
            duration: seconds("duration", self.duration.as_deref())?,
        };
        let open_loop = OpenLoop::measure(&system, &self.at, &pulse)?;
        let margins = open_loop.margins();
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
        self.format.give(Answer {
            title: format!("{}, broken at {}", system.name, self.at),
            rows,
            warnings: open_loop.doubts,
            json,
            figures: vec![
                ("Bode plot".into(), bode(&margins.curve)),
                ("Nyquist plot".into(), nyquist(&margins.curve)),
            ],
        })
    }
}

fn four_digits(value: f64) -> String {
    rounded(format!("{value:.3e}").parse().unwrap_or(value))
}
