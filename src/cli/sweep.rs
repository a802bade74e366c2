//! `fmuloop sweep`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use indicatif::ProgressBar;
use serde_json::json;

use super::answer::{Answer, Format, seconds};
use super::changes::Changes;
use super::terminal;
use crate::design::space::{self, Axis, Cases};
use crate::design::sweep::worker::{self, Launch};
use crate::design::sweep::{self, Folder, Index, Task, slurm};
use crate::error::require;
use crate::results::{Figure, Line, Panel, Series, Trace};
use crate::{Error, Result, System, table};
use fmuloop_master::Cell;
use fmuloop_master::plan::Plan;
use fmuloop_standard::Type;

/// A report shows no more cases than this.
const MAX_PLOTTED: usize = 2000;
/// And the curves of about so many, for so many variables.
const MAX_OVERLAID: usize = 40;
const MAX_PANELS: usize = 12;

#[derive(Args)]
#[command(
    override_usage = "fmuloop sweep <TARGET> --vary <NAME=VALUES>... --metric <VARIABLE> -o <DIR> [OPTIONS]"
)]
pub struct Sweep {
    /// A built-in model or system, or a file
    target: PathBuf,
    /// NAME=1,2,5 or NAME=LOW..HIGH:COUNT; to sample, NAME=LOW..HIGH or NAME=normal(MEAN,DEVIATION)
    #[arg(long, num_args = 1.., value_name = "NAME=VALUES", required_unless_present = "cases")]
    vary: Vec<String>,
    /// A variable whose final value goes in the table
    #[arg(long, required = true, value_name = "VARIABLE")]
    metric: Vec<String>,
    /// The folder for results.csv; the same command resumes in it
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Keep each case's recorded variables as DIR/curves/N.csv, and overlay them in the report
    #[arg(long)]
    curves: bool,
    /// Sample a Latin hypercube in place of the grid
    #[arg(long, value_name = "N", group = "design")]
    latin: Option<usize>,
    /// Sample at random in place of the grid
    #[arg(long, value_name = "N", group = "design")]
    random: Option<usize>,
    /// Take the cases from a table with a column for each variable
    #[arg(long, value_name = "FILE.csv", group = "design", conflicts_with = "vary")]
    cases: Option<PathBuf>,
    /// For --latin and --random
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Processes that run cases [default: one for each core]
    #[arg(short = 'j', long, value_name = "N")]
    workers: Option<NonZeroUsize>,
    /// Give up on a case after this long on the clock
    #[arg(long, value_name = "T")]
    timeout: Option<String>,
    /// Run as a Slurm job array, and wait for it
    #[arg(long)]
    slurm: bool,
    /// Tasks in the array
    #[arg(long, value_name = "N", default_value = "16", requires = "slurm")]
    tasks: NonZeroUsize,
    /// An option for sbatch, as in --sbatch=--time=10
    #[arg(long, value_name = "OPTION", requires = "slurm", allow_hyphen_values = true)]
    sbatch: Vec<String>,
    /// Be a worker of the sweep that the other flags describe
    #[arg(long, hide = true)]
    as_worker: bool,
    /// Be one of this many tasks of it
    #[arg(long, hide = true)]
    as_task: Option<usize>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    changes: Changes,
}

impl Sweep {
    pub fn execute(&self) -> Result {
        let open = || self.changes.open(&self.target);
        let system = if self.as_worker {
            // The sweep has shown the warnings of the system, and counts those of the cases.
            log::set_max_level(if self.changes.log {
                log::LevelFilter::Info
            } else {
                log::LevelFilter::Warn
            });
            terminal::without_warnings(open)?
        } else {
            super::signals::listen();
            open()?
        };
        let timeout = seconds("timeout", self.timeout.as_deref())?;
        require!(timeout != Some(0.0), "a --timeout of zero would end every case");
        if self.as_worker {
            let folder = Folder::join(&self.output, &system)?;
            let limit = timeout.and_then(|time| Duration::try_from_secs_f64(time).ok());
            let (_, known) = terminal::quietly(|| system.check());
            let new_warnings = |case: &mut dyn FnMut()| {
                Vec::from_iter(
                    terminal::quietly(case).1.into_iter().filter(|it| !known.contains(it)),
                )
            };
            worker::serve(
                &system,
                &folder.names,
                &folder.metrics,
                |case| folder.curves_of(case),
                limit,
                new_warnings,
            );
            return Ok(());
        }
        let launch = Launch::again("sweep", "--as-worker")?;
        if let Some(count) = self.as_task {
            let (folder, task) =
                (Folder::join(&self.output, &system)?.held_by_task(), slurm::own_task(count)?);
            let workers = self.workers.map_or_else(slurm::own_cores, NonZeroUsize::get);
            return sweep::run(&folder, &Index::read(&folder)?, task, (&launch, workers), || {});
        }

        sweep::check_metrics(&system, &self.metric)?;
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
        let due = done.missing();
        if due > 0 {
            slurm::check_last_array(&folder, self.slurm)?;
        }
        let mut job = None;
        if self.slurm && due > 0 {
            let count = self.tasks.get().min(folder.count);
            slurm::run_array(
                &folder,
                &Launch::again("sweep", &format!("--as-task={count}"))?,
                count,
                &self.sbatch,
                |number| {
                    terminal::note(&format!("submitted as Slurm job {number}\n"));
                    job = number.parse().ok();
                },
            )?;
        } else {
            let cores = self.workers.or_else(|| std::thread::available_parallelism().ok());
            let (whole, workers) =
                (Task { index: 0, count: 1 }, cores.map_or(1, NonZeroUsize::get));
            let bar = ProgressBar::new(due as u64).with_finish(indicatif::ProgressFinish::AndClear);
            sweep::run(&folder, &done, whole, (&launch, workers), || bar.inc(1))?;
        }
        drop(done);
        self.conclude(&system, &folder, due, job)
    }

    fn cases<'a>(&self, system: &System, axes: &'a [Axis]) -> Result<(Vec<String>, Cases<'a>)> {
        let cases = match (&self.cases, self.latin, self.random) {
            (Some(path), ..) => return space::table(system, path),
            (_, Some(count), _) => space::latin(axes, count, self.seed)?,
            (.., Some(count)) => space::random(axes, count, self.seed)?,
            _ => space::grid(axes)?,
        };
        Ok((axes.iter().map(|axis| axis.name.clone()).collect(), cases))
    }

    fn conclude(&self, system: &System, folder: &Folder, ran: usize, job: Option<u64>) -> Result {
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
            (Series::named(system, &folder.names)?, Series::named(system, &self.metric)?);
        let extremes = self.metric.iter().zip(&metrics).zip(&ranges).filter(|_| good > 0);
        for ((name, series), &[(low, low_case), (high, high_case)]) in extremes {
            json["metrics"][name] = json!({"lowest": low, "lowest_case": low_case, "highest": high, "highest_case": high_case});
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
        let has_curves = self.format.has_report() && !overlaid.is_empty();
        let heading = format!("Curves of {} cases, by {}", overlaid.len(), folder.names.join(", "));
        let curves =
            has_curves.then(|| overlay(system, &overlaid)).transpose()?.map(|it| (heading, it));
        let warning = |first| format!("{failed} of {count} cases failed; the first is {first}");
        let doubt =
            |first| format!("{doubtful} of {count} cases gave warnings; the first is {first}");
        self.format.give(Answer {
            title: format!("{}: {good} of {count} cases ok, {ran} run now", system.name),
            rows,
            warnings: first_failure
                .map(warning)
                .into_iter()
                .chain(first_doubt.map(doubt))
                .collect(),
            json,
            figures: curves.into_iter().chain(axes.iter().enumerate().map(figure)).collect(),
        })?;
        if good == 0 { Err(Error::simulation("every case failed")) } else { Ok(()) }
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
