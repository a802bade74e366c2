//! `fmuloop tune`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::answer::{Answer, Format};
use super::changes::Changes;
use super::guests::anchored;
use super::terminal;
use crate::Result;
use crate::design::runner::Runner;
use crate::design::space::Axis;
use crate::design::sweep::worker::{self, Launch};
use crate::design::tune::{Ending, Problem, Trial};
use crate::error::require;
use crate::results::{Figure, Line, Panel, Series, Trace};
use fmuloop_master::Cell;

#[derive(Args)]
#[command(
    override_usage = "fmuloop tune <TARGET> --vary <NAME=LOW..HIGH>... --metric <VARIABLE> [OPTIONS]"
)]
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
    /// Be a worker of the search that the other flags describe
    #[arg(long, hide = true)]
    as_worker: bool,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    changes: Changes,
}

impl Tune {
    pub fn execute(&self) -> Result {
        if self.as_worker {
            return terminal::without_warnings(|| self.serve());
        }
        let system = self.changes.open(&self.target)?;
        let problem = Problem::new(&system, Axis::parse_all(&system, &self.vary)?, &self.metric)?;
        system.check()?;
        if let Some(path) = &self.output {
            require!(path.extension().is_some_and(|end| end == "toml"), "-o names a .toml file");
            terminal::create_parent(path)?;
        }
        let worker = Launch::again("tune", "--as-worker")?;
        // The search's runs would repeat every warning, so only those of the best one are shown.
        let tuning = terminal::without_warnings(|| problem.solve(self.runs, self.seed, &worker))?;
        let best_system = problem.system_with(&tuning.best.values)?;
        let (_, mut warnings) =
            terminal::quietly(|| Runner::default().final_values(&best_system, &[]));
        warnings.retain(|warning| !terminal::warnings().contains(warning));

        let (best, trials) = (&tuning.best, &tuning.trials);
        let failures =
            Vec::from_iter(trials.iter().filter_map(|trial| trial.metric.as_ref().err()));
        let (ending, doubt) = match tuning.ending {
            Ending::Converged => ("converged", None),
            Ending::OutOfRuns => (
                "out of runs",
                Some("the runs ran out before the search converged: give more --runs"),
            ),
            Ending::Stalled => (
                "stalled",
                Some(
                    "the search stalled before it converged: try another --seed, or narrower bounds",
                ),
            ),
            Ending::Flat => {
                ("flat", Some("no two runs differ in the metric, so there was no minimum to find"))
            }
        };
        warnings.extend(doubt.map(String::from));
        let mut json = json!({
            "metric": self.metric,
            "before": tuning.before,
            "best": best.cost(),
            "runs": trials.len(),
            "failed": failures.len(),
            "converged": tuning.ending == Ending::Converged,
            "ending": ending,
            "parameters": {},
        });
        let metric = Series::named(&system, &[&self.metric])?.remove(0);
        let show = |cost| metric.show(Cell::Number(cost));
        let before = tuning.before.map_or("a failed run".into(), show);
        let mut rows = vec![[self.metric.clone(), format!("{}, from {before}", show(best.cost()))]];
        warnings.extend(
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
        let mut figures = vec![figure(&metric, "run", progress.drawn(Line::Steps))];
        for (index, (name, ..)) in problem.parameters.iter().enumerate() {
            let value = best.values[index];
            json["parameters"][name] = json!(value);
            let series = Series::named(&system, &[name])?.remove(0);
            rows.push([name.clone(), series.show(Cell::Number(value))]);
            if !(0.001..0.999).contains(&best.shares[index]) {
                warnings.push(format!("`{name}` ends at a bound"));
            }
            let point = |trial: &Trial| {
                Some((
                    series.display_scale.apply(trial.values[index]),
                    *trial.metric.as_ref().ok()?,
                ))
            };
            let runs = Trace::new("runs", trials.iter().filter_map(point).take(2000));
            figures.push(figure(&metric, &series.label(), runs.drawn(Line::Markers)));
        }
        let title = format!("{}: the best of {} runs, {ending}", system.name, trials.len());
        let saved = self.output.iter().try_for_each(|path| best_system.save(anchored(path)));
        self.format.give(Answer { title, rows, warnings, json, figures }).and(saved)
    }

    fn serve(&self) -> Result {
        let system = self.changes.open(&self.target)?;
        let names =
            Vec::from_iter(Axis::parse_all(&system, &self.vary)?.into_iter().map(|it| it.name));
        let without_warnings = |run: &mut dyn FnMut()| {
            run();
            Vec::new()
        };
        worker::serve(
            &system,
            &names,
            std::slice::from_ref(&self.metric),
            |_| None,
            None,
            without_warnings,
        );
        Ok(())
    }
}

fn figure(metric: &Series, label: &str, mut trace: Trace) -> (String, Figure) {
    trace.points.iter_mut().for_each(|point| point.1 = metric.display_scale.apply(point.1));
    let panels = vec![Panel::new(&metric.label(), [trace])];
    (format!("By {label}"), Figure { label: label.to_owned(), panels })
}
