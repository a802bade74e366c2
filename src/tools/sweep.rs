//! Many cases of one system.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use serde_json::json;

use super::{Answer, seconds, strings};
use crate::archive::scratch_folder;
use crate::design::space::{self, Axis, Cases};
use crate::design::sweep::{self, Folder, Index, Job, Task, Terms, Venue, slurm};
use crate::error::require;
use crate::results::{Figure, Line, Panel, Series, Trace};
use crate::{Data, Error, Result, System, Value, table};
use fmuloop_master::Cell;
use fmuloop_master::plan::Plan;
use fmuloop_standard::Type;

/// A report shows no more cases than this.
const MAX_PLOTTED: usize = 2000;
/// And the curves of about so many, for so many variables.
const MAX_OVERLAID: usize = 40;
const MAX_PANELS: usize = 12;

/// Runs many cases, and gathers their final values as `results.csv` in a folder.
///
/// The cases run in [worker processes](crate::set_worker_program), unless the system has a
/// [`Controller`](crate::Controller): then they take turns on the caller's thread.
#[derive(Clone)]
#[non_exhaustive]
pub struct Sweep {
    /// `NAME=1,2,5` or `NAME=LOW..HIGH:COUNT`; to sample, `NAME=LOW..HIGH` or `NAME=normal(MEAN,DEVIATION)`.
    pub vary: Vec<String>,
    /// The variables whose final values go in the table.
    pub metric: Vec<String>,
    /// The folder. The same sweep resumes in it.
    pub output: PathBuf,
    /// How the cases are chosen.
    pub design: Design,
    /// For the designs that sample.
    pub seed: u64,
    /// Whether to keep each case's recorded variables, as `curves/N.csv`.
    pub curves: bool,
    /// The number of processes. By default one for each core.
    pub workers: Option<NonZeroUsize>,
    /// How long a case may take on the clock.
    pub timeout: Option<Value>,
    /// Runs it as a job array, and waits for that.
    pub slurm: Option<Slurm>,
}

/// How a [`Sweep`] chooses its cases.
#[derive(Clone)]
#[non_exhaustive]
pub enum Design {
    /// Every combination.
    Grid,
    /// A Latin hypercube of so many points.
    Latin(usize),
    /// So many random points.
    Random(usize),
    /// The rows of a CSV table with a column for each variable, in place of `vary`.
    Cases(Data),
}

/// A job array.
#[derive(Clone)]
pub struct Slurm {
    /// Its number of tasks.
    pub tasks: NonZeroUsize,
    /// Options for `sbatch`, such as `--time=10`.
    pub sbatch: Vec<String>,
}

/// Hears how a sweep is getting on.
pub trait Onlooker: Sync {
    fn submitted(&self, _job: &str) {}
    fn begun(&self, _cases: usize) {}
    fn case_ended(&self) {}
}

impl Onlooker for () {}

impl Sweep {
    /// A grid on this machine.
    pub fn new(
        vary: impl IntoIterator<Item = impl Into<String>>,
        metric: impl IntoIterator<Item = impl Into<String>>,
        output: impl Into<PathBuf>,
    ) -> Self {
        Self {
            vary: strings(vary),
            metric: strings(metric),
            output: output.into(),
            design: Design::Grid,
            seed: 0,
            curves: false,
            workers: None,
            timeout: None,
            slurm: None,
        }
    }

    /// The answer has `cases`, `ok`, `failed`, `metrics`, and the table's path as `results`.
    pub fn run(&self, system: &System) -> Result<Answer> {
        self.run_before(system, &())
    }

    pub(crate) fn run_before(&self, system: &System, onlooker: &impl Onlooker) -> Result<Answer> {
        let (system, timeout) = (system.prepared()?, seconds("timeout", self.timeout.as_ref())?);
        self.check(&system, timeout)?;
        let axes = Axis::parse_all(&system, &self.vary)?;
        system.check()?;
        let folder = Folder::claim(
            &self.output,
            &system,
            self.cases(&system, &axes)?,
            &self.metric,
            self.curves,
        )?;
        let done = Index::read(&folder)?;
        let (due, mut array) = (done.missing(), None);
        let (names, metrics) = (folder.names.clone(), self.metric.clone());
        let job = Job::new(system, Terms { names, metrics, curves: folder.curves(), timeout });
        if due > 0 {
            slurm::check_last_array(&folder, self.slurm.is_some())?;
            array = self.run_cases(&job, &folder, done, onlooker)?;
        }
        let answer = self.conclude(job.system, &folder, due, array)?;
        _ = std::fs::remove_dir_all(slurm::shared_folder(&folder));
        Ok(answer)
    }

    fn check(&self, system: &System, timeout: Option<f64>) -> Result {
        require!(timeout != Some(0.0), "a --timeout of zero would end every case");
        require!(!self.metric.is_empty(), "a sweep needs a metric");
        let has_table = matches!(self.design, Design::Cases(_));
        require!(has_table == self.vary.is_empty(), "a sweep takes either --vary or --cases");
        if let Some(name) = system.first_controller() {
            require!(
                self.slurm.is_none() && timeout.is_none(),
                "--slurm and --timeout need other processes, and `{name}` exists only in this one"
            );
            // Its code is no part of the folder's fingerprint.
            require!(
                !Folder::has_sweep(&self.output),
                "{} cannot be resumed, since `{name}` may have changed; choose another folder",
                self.output.display()
            );
        }
        system.check_runs_are_independent()?;
        sweep::check_metrics(system, &self.metric)
    }

    /// Returns the number of the job array, if there is one.
    fn run_cases(
        &self,
        job: &Job,
        folder: &Folder,
        done: Index,
        onlooker: &impl Onlooker,
    ) -> Result<Option<u64>> {
        if let Some(Slurm { tasks, sbatch }) = &self.slurm {
            let (size, mut array) =
                ((tasks.get().min(folder.count), self.workers.map(usize::from)), None);
            slurm::run_array(folder, job, size, sbatch, |number| {
                onlooker.submitted(number);
                array = number.parse().ok();
            })?;
            return Ok(array);
        }
        let scratch = scratch_folder()?;
        let file = job
            .system
            .first_controller()
            .is_none()
            .then(|| job.write(scratch.path()))
            .transpose()?;
        let cores = self.workers.or_else(|| std::thread::available_parallelism().ok());
        let venue = file
            .as_deref()
            .map_or(Venue::Here(job), |file| Venue::Workers(file, cores.map_or(1, usize::from)));
        onlooker.begun(done.missing());
        sweep::run(folder, &done, Task { index: 0, count: 1 }, venue, || onlooker.case_ended())?;
        Ok(None)
    }

    fn cases<'a>(&self, system: &System, axes: &'a [Axis]) -> Result<(Vec<String>, Cases<'a>)> {
        let cases = match self.design {
            Design::Cases(ref table) => return space::table(system, table),
            Design::Latin(count) => space::latin(axes, count, self.seed)?,
            Design::Random(count) => space::random(axes, count, self.seed)?,
            Design::Grid => space::grid(axes)?,
        };
        Ok((axes.iter().map(|axis| axis.name.clone()).collect(), cases))
    }

    fn conclude(
        &self,
        system: System,
        folder: &Folder,
        ran: usize,
        job: Option<u64>,
    ) -> Result<Answer> {
        let (mut good, mut first_failure, mut plotted) = (0, None, Vec::new());
        let (mut doubtful, mut first_doubt, mut overlaid) = (0, None, Vec::new());
        let mut ranges = vec![[(f64::INFINITY, 0), (f64::NEG_INFINITY, 0)]; self.metric.len()];
        let number = |text: &String| text.parse().unwrap_or(f64::NAN);
        folder.merge(|case, values, outcome| {
            if !outcome.is_ok() {
                first_failure.get_or_insert_with(|| format!("case {case}: {}", outcome.message));
                return;
            }
            good += 1;
            if !outcome.message.is_empty() {
                doubtful += 1;
                first_doubt.get_or_insert_with(|| format!("case {case}: {}", outcome.message));
            }
            let metrics = Vec::from_iter(outcome.metrics.iter().map(number));
            for ([lowest, highest], &value) in ranges.iter_mut().zip(&metrics) {
                *lowest = if value < lowest.0 { (value, case) } else { *lowest };
                *highest = if value > highest.0 { (value, case) } else { *highest };
            }
            // An even stride would see only one value of a grid's last axis.
            let lot = fastrand::Rng::with_seed(case as u64).usize(..folder.count);
            if lot < MAX_OVERLAID {
                overlaid.extend(
                    folder
                        .curves_of(case)
                        .map(|path| (format!("case {case}: {}", values.join(", ")), path)),
                );
            }
            if lot < MAX_PLOTTED {
                plotted.push((Vec::from_iter(values.iter().map(number)), metrics));
            }
        })?;

        let (count, results) = (folder.count, folder.results().display().to_string());
        let failed = count - good;
        let mut json = json!({
            "cases": count, "ran": ran, "ok": good, "failed": failed, "results": results, "metrics": {},
        });
        if let Some(job) = job {
            json["slurm_job"] = job.into();
        }
        let mut rows = Vec::new();
        let (axes, metrics) =
            (Series::named(&system, &folder.names)?, Series::named(&system, &self.metric)?);
        let extremes = self.metric.iter().zip(&metrics).zip(&ranges).filter(|_| good > 0);
        for ((name, series), &[(low, low_case), (high, high_case)]) in extremes {
            json["metrics"][name] = json!({
                "lowest": low, "lowest_case": low_case, "highest": high, "highest_case": high_case,
            });
            let [low, high] = [low, high].map(|value| series.show(Cell::Number(value)));
            rows.push([
                name.clone(),
                format!("{low} (case {low_case}) to {high} (case {high_case})"),
            ]);
        }
        rows.push(["results".into(), results]);
        let figure = |(axis, across): (usize, &Series)| {
            let panel = |(metric, up): (usize, &Series)| {
                let points = plotted.iter().map(|(values, metrics)| {
                    (
                        across.display_scale.apply(values[axis]),
                        up.display_scale.apply(metrics[metric]),
                    )
                });
                Panel::new(&up.label(), [Trace::new("cases", points).drawn(Line::Markers)])
            };
            let panels = metrics.iter().enumerate().map(panel).collect();
            (format!("By {}", across.name), Figure { label: across.label(), panels })
        };
        let figures = Vec::from_iter(axes.iter().enumerate().map(figure));
        let heading = format!("Curves of {} cases, by {}", overlaid.len(), folder.names.join(", "));
        let warning = |first| format!("{failed} of {count} cases failed; the first is {first}");
        let doubt =
            |first| format!("{doubtful} of {count} cases gave warnings; the first is {first}");
        let title = format!("{}: {good} of {count} cases ok, {ran} run now", system.name);
        let warnings = first_failure.map(warning).into_iter().chain(first_doubt.map(doubt));
        let answer = Answer::new(title, rows, warnings.collect(), json);
        Ok(answer.failing((good == 0).then(|| Error::simulation("every case failed"))).drawing(
            move || {
                let curves =
                    (!overlaid.is_empty()).then(|| overlay(&system, &overlaid)).transpose()?;
                Ok(curves
                    .map(|it| (heading.clone(), it))
                    .into_iter()
                    .chain(figures.clone())
                    .collect())
            },
        ))
    }
}

/// A panel for each recorded variable, with a line for each of these cases.
fn overlay(system: &System, cases: &[(String, PathBuf)]) -> Result<Figure> {
    let plan = Plan::new(system)?;
    let series = Series::all(system, &plan.columns);
    let series = Vec::from_iter(series.iter().filter(|it| it.ty != Type::String).take(MAX_PANELS));
    let mut panels = Vec::from_iter(series.iter().map(|it| Panel::new(&it.label(), [])));
    for (label, path) in cases {
        let columns = table::Options::default().open(path)?;
        for (series, panel) in series.iter().zip(&mut panels) {
            // A case may use other elements of an array.
            let Ok(column) = table::pick(&columns, &series.name) else { continue };
            let times = &column.table.times;
            let points = times.iter().copied().zip(column.numbers(0..times.len())?);
            panel
                .traces
                .push(Trace { name: label.clone(), ..Trace::of(series, points).thinned(400) });
        }
    }
    Ok(Figure::over_time(panels))
}
