//! `fmuloop run`.

use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};

use super::changes::Changes;
use super::guests::anchored;
use super::summary::Summary;
use super::{signals, terminal};
use crate::error::{Place, require};
use crate::results::{Collector, CsvWriter, FileKind, Plots, ResultFile, Series};
use crate::text::rounded;
use crate::{Error, ErrorKind, Result, Simulation, System};
use fmuloop_master::component::fmu::crash;
use fmuloop_master::interruption;
use fmuloop_master::scope::without_warnings;
use fmuloop_master::{Recorder, Row, Verification};

#[derive(Args)]
pub struct Run {
    /// A built-in model or system, a .toml, .mo, .fmu, .ssp or .ssd file, or an OspSystemStructure.xml
    target: PathBuf,
    /// Write the results to a .csv, .tsv, .parquet or .mat file; `-` is standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the CSV in display units, such as degC, and name them in its headings
    #[arg(long, requires = "output")]
    display_units: bool,
    /// The variables or globs of one plot in the report, in place of its own choice
    #[arg(long, value_name = "NAME,NAME...")]
    plot: Vec<String>,
    /// Write a page with the plots, wiring and parameters
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Repeat the run more finely, and fail if an error is above this share of a signal's range
    #[arg(long, value_name = "TOL", num_args = 0..=1, require_equals = true, default_missing_value = "0.01")]
    verify: Option<f64>,
    /// Print the final values and the warnings as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    changes: Changes,
}

impl Run {
    pub fn execute(&self) -> Result {
        let began = Instant::now();
        let mut system = self.changes.open(&self.target)?;
        let plots = self.plots(&mut system)?;
        system.experiment.watched = plots.iter().flat_map(Plots::signals).collect();
        require!(
            self.report.is_none() || self.report != self.output,
            "-o and --report name the same file"
        );
        let is_piped = self.output.as_deref().is_some_and(is_standard_output);
        require!(!(is_piped && self.json), "--json and `-o -` both need standard output");
        require!(
            self.verify.is_none_or(|limit| limit > 0.0),
            "--verify needs a tolerance above zero"
        );
        self.output
            .iter()
            .chain(&self.report)
            .try_for_each(|output| self.refuse_to_overwrite_input(&system, output))?;
        let kind = self
            .output
            .as_deref()
            .map(|path| FileKind::of(path, self.display_units))
            .transpose()?;
        // Only a run that has started may replace an earlier result.
        let mut simulation = Simulation::new(&system)?;
        let start_finer = || Verification::new(&system, simulation.master.plan()).map(Quietly);
        let finer = self.verify.map(|_| without_warnings(start_finer)).transpose()?;
        interruption::check()?;
        let plan = simulation.master.plan();
        let series = &Series::all(simulation.master.system(), &plan.columns[..plan.results]);
        self.report.as_deref().map_or(Ok(()), |path| check_writable(&anchored(path)))?;
        let open = |(path, kind)| open_file(path, kind, series, &simulation).map(SharedFile::new);
        let file = self.output.as_deref().zip(kind).map(open).transpose()?;
        let report = plots.map(|plots| Collector::new(plan, plots));

        let mut recorders = ((file, finer), (report, Progress::new(&simulation)));
        let outcome = simulation.master.record(&mut recorders);
        let ((file, finer), (report, progress)) = recorders;
        drop(progress);
        let writing = signals::undisturbed();
        let flushed = file.map_or(Ok(()), |file| file.writer().finish());
        let reported = self.report.as_ref().zip(report).map_or(Ok(()), |(path, report)| {
            let run = &simulation.master;
            let html = report.into_html(run.system(), run.plan(), outcome.as_ref().err());
            fs::write(anchored(path), html)
                .map_err(|cause| Error::file("write", path, cause).of_kind(ErrorKind::Simulation))
        });
        drop(writing);
        outcome.and(flushed).and(reported)?;

        let errors =
            without_warnings(|| finer.map(|Quietly(finer)| Vec::from_iter(finer.errors())));
        let summary = Summary { run: &simulation.master, series, errors };
        if self.json {
            terminal::print(&terminal::json(&summary.json()))?;
        } else if is_piped {
            terminal::note(&summary.text(began.elapsed()));
        } else {
            terminal::print(&summary.text(began.elapsed()))?;
        }
        self.verify.map_or(Ok(()), |limit| summary.check(limit))?;
        crash::work_is_done();
        Ok(())
    }

    /// None without a report.
    fn plots(&self, system: &mut System) -> Result<Option<Plots>> {
        require!(
            self.plot.is_empty() || self.report.is_some(),
            "--plot chooses the plots of a --report"
        );
        if !self.plot.is_empty() {
            system.experiment.plots.clear();
        }
        for list in &self.plot {
            let added = system.add_plot(split_names(list));
            added.map_err(|error| error.at(Place::Named(format!("--plot {list}"))))?;
        }
        self.report.as_ref().map(|_| Plots::of(system)).transpose()
    }

    fn refuse_to_overwrite_input(&self, system: &System, output: &Path) -> Result {
        let Ok(output) = output.canonicalize() else { return Ok(()) };
        let tables = system.selections().map(|(_, selection)| selection.table.path.as_path());
        let fmus = system.components.values().filter_map(|component| component.fmu.source_file());
        for input in tables
            .chain(fmus)
            .chain(system.inner_files.iter().map(PathBuf::as_path))
            .chain(Some(self.target.as_path()).filter(|target| target.extension().is_some()))
        {
            let is_same = input.canonicalize().is_ok_and(|input| input == output);
            require!(
                !is_same,
                "{} is an input of this run, and would be overwritten",
                input.display()
            );
        }
        Ok(())
    }
}

/// Finds out before a long run, and without emptying the file.
fn check_writable(path: &Path) -> Result {
    File::options()
        .append(true)
        .create(true)
        .open(path)
        .map(drop)
        .map_err(|cause| Error::file("write", path, cause))
}

fn is_standard_output(path: &Path) -> bool {
    ["-", "/dev/stdout"].map(Path::new).contains(&path)
}

/// The comma of `a[1,2]` is part of the name.
fn split_names(list: &str) -> Vec<String> {
    let mut depth = 0;
    let names = list.split(|c| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c == ',' && depth == 0
    });
    names.map(|name| name.trim().to_owned()).filter(|name| !name.is_empty()).collect()
}

fn open_file(
    path: &Path,
    kind: FileKind,
    series: &[Series],
    run: &Simulation,
) -> Result<ResultFile> {
    let file = match kind {
        FileKind::Text(style) if is_standard_output(path) => {
            ResultFile::Text(CsvWriter::to_stdout(series, style))
        }
        _ => kind.create(&anchored(path), series, &run.master.plan().clock)?,
    };
    Ok(match (file, run.master.system().experiment.real_time) {
        (ResultFile::Text(csv), Some(_)) => ResultFile::Text(csv.unbuffered()),
        (file, _) => file,
    })
}

/// A file whose rows another thread can save, if an FMU hangs or crashes this one.
struct SharedFile(Arc<Mutex<ResultFile>>);

impl SharedFile {
    fn new(writer: ResultFile) -> Self {
        let shared = Arc::new(Mutex::new(writer));
        let rescued = Arc::clone(&shared);
        signals::on_abrupt_end(move || _ = rescued.try_lock().map(|mut writer| writer.finish()));
        Self(shared)
    }

    fn writer(&self) -> MutexGuard<'_, ResultFile> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Recorder for SharedFile {
    fn record(&mut self, row: &Row) -> Result {
        self.writer().record(row)
    }
}

/// The finer run of `--verify`, whose warnings would repeat those of the first.
struct Quietly(Verification);

impl Recorder for Quietly {
    fn record(&mut self, row: &Row) -> Result {
        without_warnings(|| self.0.record(row))
    }
}

/// A bar on standard error, if that is a terminal and the run takes a while.
struct Progress {
    began: Instant,
    span: (f64, f64),
    bar: Option<ProgressBar>,
}

impl Progress {
    const PATIENCE: Duration = Duration::from_millis(500);
    const LENGTH: u64 = 1000;

    fn new(simulation: &Simulation) -> Option<Self> {
        let clock = &simulation.master.plan().clock;
        io::stderr().is_terminal().then(|| Self {
            began: Instant::now(),
            span: (clock.start, clock.stop),
            bar: None,
        })
    }
}

impl Recorder for Progress {
    fn record(&mut self, row: &Row) -> Result {
        let (start, stop) = self.span;
        let position = ((row.time - start) / (stop - start) * Self::LENGTH as f64) as u64;
        match &self.bar {
            Some(bar) if bar.position() != position => {
                bar.set_position(position);
                bar.set_message(rounded(row.time));
            }
            None if self.began.elapsed() > Self::PATIENCE => {
                let style = ProgressStyle::with_template(
                    "{wide_bar} {percent:>3}%  t = {msg} s  {eta} left",
                );
                let bar = ProgressBar::new(Self::LENGTH)
                    .with_style(style.expect("the template is valid"));
                self.bar = Some(bar.with_finish(indicatif::ProgressFinish::AndClear));
            }
            _ => {}
        }
        Ok(())
    }
}
