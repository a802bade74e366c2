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
use crate::error::require;
use crate::results::{CsvWriter, Report, Series};
use crate::system::Source;
use crate::text::rounded;
use crate::{Error, ErrorKind, Result, Simulation, System};
use fmuloop_master::component::fmi2::crash;
use fmuloop_master::interruption;
use fmuloop_master::{Recorder, Row, Verification};

#[derive(Args)]
pub struct Run {
    /// A built-in model or system, or a .toml, .mo, .fmu, .ssp or .ssd file
    target: PathBuf,
    /// Write the results here; `-` is standard output
    #[arg(short, long, value_name = "FILE.csv")]
    output: Option<PathBuf>,
    /// Write a page with the wiring, plots and parameters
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
        let system = self.changes.open(&self.target)?;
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
        let extension = self.output.as_deref().and_then(Path::extension);
        require!(
            !extension.is_some_and(|extension| extension.eq_ignore_ascii_case("html")),
            "-o writes CSV; a page is written by --report"
        );
        self.output
            .iter()
            .chain(&self.report)
            .try_for_each(|output| self.refuse_to_overwrite_input(&system, output))?;
        // Only a run that has started may replace an earlier result.
        let mut simulation = Simulation::new(&system)?;
        let start_finer = || Verification::new(&system, simulation.master.plan()).map(Quietly);
        let finer = self.verify.map(|_| terminal::without_warnings(start_finer)).transpose()?;
        interruption::check()?;
        let series = Series::all(&system, &simulation.master.plan().columns);
        self.report.as_deref().map_or(Ok(()), |path| check_writable(&anchored(path)))?;
        let csv = self.output.as_deref().map(|path| open_csv(path, &series)).transpose()?;
        let csv = if system.experiment.real_time.is_some() {
            csv.map(CsvWriter::unbuffered)
        } else {
            csv
        };
        let csv = csv.map(SharedCsv::new);
        let report = self.report.as_ref().map(|_| Report::new(simulation.master.plan()));

        let mut recorders = ((csv, finer), (report, Progress::new(&simulation)));
        let outcome = simulation.master.record(&mut recorders);
        let ((csv, finer), (report, progress)) = recorders;
        drop(progress);
        let writing = signals::undisturbed();
        let flushed = csv.map_or(Ok(()), |csv| csv.writer().flush());
        let reported = self.report.as_ref().zip(report).map_or(Ok(()), |(path, report)| {
            let html = report.into_html(
                &system,
                simulation.master.plan(),
                &series,
                outcome.as_ref().err(),
            );
            fs::write(anchored(path), html)
                .map_err(|cause| Error::file("write", path, cause).of_kind(ErrorKind::Simulation))
        });
        drop(writing);
        outcome.and(flushed).and(reported)?;

        let errors = terminal::without_warnings(|| {
            finer.map(|Quietly(finer)| Vec::from_iter(finer.errors()))
        });
        let summary = Summary { run: &simulation.master, series: &series, errors };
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

    fn refuse_to_overwrite_input(&self, system: &System, output: &Path) -> Result {
        let Ok(output) = output.canonicalize() else { return Ok(()) };
        let tables = system.sources().filter_map(|(_, source)| match source {
            Source::Column { table, .. } => Some(table.path.as_path()),
            _ => None,
        });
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

fn open_csv(path: &Path, series: &[Series]) -> Result<CsvWriter> {
    if is_standard_output(path) {
        Ok(CsvWriter::to_stdout(series))
    } else {
        CsvWriter::create(&anchored(path), series)
    }
}

/// A writer whose rows another thread can save, if an FMU hangs or crashes this one.
struct SharedCsv(Arc<Mutex<CsvWriter>>);

impl SharedCsv {
    fn new(writer: CsvWriter) -> Self {
        let shared = Arc::new(Mutex::new(writer));
        let rescued = Arc::clone(&shared);
        signals::on_abrupt_end(move || _ = rescued.try_lock().map(|mut writer| writer.flush()));
        Self(shared)
    }

    fn writer(&self) -> MutexGuard<'_, CsvWriter> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Recorder for SharedCsv {
    fn record(&mut self, row: &Row) -> Result {
        self.writer().record(row)
    }
}

/// The finer run of `--verify`, whose warnings would repeat those of the first.
struct Quietly(Verification);

impl Recorder for Quietly {
    fn record(&mut self, row: &Row) -> Result {
        terminal::without_warnings(|| self.0.record(row))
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
