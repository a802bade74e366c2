//! `fmuloop tune`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::answer::{Answer, Format};
use super::changes::Changes;
use super::terminal;
use crate::Result;
use crate::design::space::Axis;
use crate::design::tune::{Problem, Trial};
use crate::error::require;
use crate::results::{Figure, Line, Panel, Trace};
use crate::text::rounded;

#[derive(Args)]
pub struct Tune {
    /// A built-in model or system, or a file
    target: PathBuf,
    /// A parameter and its bounds
    #[arg(long, required = true, num_args = 1.., value_name = "NAME=LOW..HIGH")]
    vary: Vec<String>,
    /// The variable whose final value to minimise
    #[arg(long, value_name = "VARIABLE")]
    metric: String,
    /// Write the tuned system here
    #[arg(short, long, value_name = "FILE.toml")]
    output: Option<PathBuf>,
    /// The most runs to spend on the search
    #[arg(long, default_value_t = 200, value_name = "N")]
    runs: usize,
    /// Picks the points from which the search starts
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    changes: Changes,
}

impl Tune {
    pub fn execute(&self) -> Result {
        let system = self.changes.open(&self.target)?;
        let problem = Problem::new(&system, Axis::parse_all(&system, &self.vary)?, &self.metric)?;
        system.check()?;
        if let Some(path) = &self.output {
            require!(path.extension().is_some_and(|end| end == "toml"), "-o names a .toml file");
            terminal::create_parent(path)?;
        }
        // The search's runs would repeat every warning.
        let level = log::max_level();
        log::set_max_level(log::LevelFilter::Off);
        let tuning = problem.solve(self.runs, self.seed);
        log::set_max_level(level);
        let tuning = tuning?;

        let (best, trials) = (&tuning.best, &tuning.trials);
        let failures =
            Vec::from_iter(trials.iter().filter_map(|trial| trial.metric.as_ref().err()));
        let mut json = json!({
            "metric": self.metric,
            "before": tuning.before,
            "best": best.cost(),
            "runs": trials.len(),
            "failed": failures.len(),
            "parameters": {},
        });
        let before = tuning.before.map_or("a failed run".into(), rounded);
        let mut rows =
            vec![[self.metric.clone(), format!("{}, from {before}", rounded(best.cost()))]];
        let mut warnings = Vec::from_iter(
            failures
                .first()
                .map(|first| format!("{} runs failed; the first: {first}", failures.len())),
        );
        let progress =
            trials.iter().zip(1..).scan(f64::INFINITY, |least: &mut f64, (trial, run)| {
                *least = trial.cost().min(*least);
                Some((f64::from(run), *least))
            });
        let progress = Trace::new("best so far", progress.filter(|at| at.1.is_finite()));
        let mut figures = vec![self.figure("run", progress.drawn(Line::Steps))];
        for (index, (name, ..)) in problem.parameters.iter().enumerate() {
            let value = best.values[index];
            json["parameters"][name] = json!(value);
            rows.push([name.clone(), rounded(value)]);
            if !(0.001..0.999).contains(&best.shares[index]) {
                warnings.push(format!("`{name}` ends at a bound"));
            }
            let point = |trial: &Trial| Some((trial.values[index], *trial.metric.as_ref().ok()?));
            let runs = Trace::new("runs", trials.iter().filter_map(point).take(2000));
            figures.push(self.figure(name, runs.drawn(Line::Markers)));
        }
        let title = format!("{}: the best of {} runs", system.name, trials.len());
        let saved =
            self.output.iter().try_for_each(|path| problem.system_with(&best.values)?.save(path));
        self.format.give(Answer { title, rows, warnings, json, figures }).and(saved)
    }

    fn figure(&self, label: &str, trace: Trace) -> (String, Figure) {
        let panels = vec![Panel::new(&self.metric, [trace])];
        (format!("By {label}"), Figure { label: label.to_owned(), panels })
    }
}
