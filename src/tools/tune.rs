//! The parameters that minimise a metric.

use fmuloop_master::Cell;
use fmuloop_master::scope::{quietly, without_warnings};
use serde_json::json;

use super::answer::Product;
use super::{Answer, on_own_threads, strings};
use crate::design::runner::Runner;
use crate::design::space::Axis;
use crate::design::tune::{Ending, Problem, Trial};
use crate::error::require;
use crate::results::{Figure, Line, Panel, Series, Trace};
use crate::{Result, System};

/// Finds the parameters that minimise a variable's final value.
#[derive(Clone)]
#[non_exhaustive]
pub struct Tune {
    /// Each parameter with its bounds: `NAME=LOW..HIGH`.
    pub vary: Vec<String>,
    /// The variable to minimise.
    pub metric: String,
    /// The most runs to spend.
    pub runs: usize,
    /// Picks the points from which the search starts.
    pub seed: u64,
}

impl Tune {
    /// A search of at most 200 runs.
    pub fn new(vary: impl IntoIterator<Item = impl Into<String>>, metric: &str) -> Self {
        Self { vary: strings(vary), metric: metric.to_owned(), runs: 200, seed: 0 }
    }

    /// The answer has `parameters`, `before`, `best` and `converged`, and the tuned system.
    pub fn run(&self, system: &System) -> Result<Answer> {
        require!(!self.vary.is_empty(), "there is nothing to vary");
        let system = system.prepared()?;
        system.check_runs_are_independent()?;
        let problem = Problem::new(&system, Axis::parse_all(&system, &self.vary)?, &self.metric)?;
        let (checked, known) = quietly(|| system.check());
        known.iter().for_each(|warning| fmuloop_master::warning!("{warning}"));
        checked?;
        // The search's runs would repeat every warning, so only those of the best one are shown.
        let tuning = without_warnings(|| on_own_threads(|| problem.solve(self.runs, self.seed)))?;
        let best_system = problem.system_with(&tuning.best.values)?;
        let (_, mut warnings) = quietly(|| Runner::default().final_values(&best_system, &[]));
        warnings.retain(|warning| !known.contains(warning));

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
        let answer = Answer::new(title, rows, warnings, json).drawing(move || Ok(figures.clone()));
        Ok(answer.giving(Product::System(best_system.into()), None))
    }
}

fn figure(metric: &Series, label: &str, mut trace: Trace) -> (String, Figure) {
    trace.points.iter_mut().for_each(|point| point.1 = metric.display_scale.apply(point.1));
    let panels = vec![Panel::new(&metric.label(), [trace])];
    (format!("By {label}"), Figure { label: label.to_owned(), panels })
}
