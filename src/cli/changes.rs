//! The flags that change a system, shared by the commands that take one.

use std::path::{Path, PathBuf};

use clap::Args;

use super::tables::TableFlags;
use crate::error::{Place, Problems};
use crate::{Error, Result, System};

#[derive(Args, Default, PartialEq)]
pub struct Changes {
    /// Give a parameter, input or start value, such as pid.gain=2 or "pid.setpoint=20 degC"
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,
    /// Drive inputs from a table with a column of time and one column per input
    #[arg(long, value_name = "FILE")]
    pub input: Vec<PathBuf>,
    /// Start time, in seconds or with a unit, or a date such as "2026-01-10 00:00"
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub start: Option<String>,
    /// Stop time, such as 600 or "2 h", or a date
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub stop: Option<String>,
    /// Communication step; where auto solves everything, only the time between rows
    #[arg(long, value_name = "H", allow_hyphen_values = true)]
    pub step: Option<String>,
    /// auto (the default), gauss-seidel, jacobi, iterative or adaptive
    #[arg(long, value_name = "NAME")]
    pub algorithm: Option<String>,
    /// Relative tolerance of the solvers
    #[arg(long, value_name = "TOL")]
    pub tolerance: Option<f64>,
    /// Record these variables or globs in place of the system's list
    #[arg(long, value_name = "PATTERN")]
    pub record: Vec<String>,
    /// Time between recorded rows
    #[arg(long, value_name = "H")]
    pub record_interval: Option<String>,
    /// Relative error that iterative and adaptive allow in the inputs
    #[arg(long, value_name = "TOL")]
    pub coupling_tolerance: Option<f64>,
    /// Longest step of adaptive, and of auto's solvers
    #[arg(long, value_name = "H")]
    pub max_step: Option<String>,
    /// Give inputs slopes where the FMU takes them; by default only iterative and adaptive do
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub extrapolate: Option<bool>,
    /// Run each FMU in a process of its own, so that a crash or hang is only an error
    #[arg(long)]
    pub isolate: bool,
    /// How long one call of an isolated FMU may take [default: 60 s]
    #[arg(long, value_name = "T")]
    pub time_limit: Option<String>,
    /// Step slow components on this many threads, also other tools' FMUs; 1 for none
    #[arg(long, value_name = "N")]
    pub threads: Option<u32>,
    /// Turn on the FMUs' own logging, and show every message
    #[arg(long)]
    pub log: bool,
    /// Keep to the wall clock, or to this multiple of its speed
    #[arg(long, value_name = "SPEED", num_args = 0..=1, require_equals = true, default_missing_value = "1")]
    pub real_time: Option<f64>,
    #[command(flatten)]
    pub tables: TableFlags,
}

impl Changes {
    /// Opens the target with the changes made, or reports all that cannot be.
    pub fn open(&self, target: &Path) -> Result<System> {
        let mut system = System::open(target)?;
        let mut problems = Problems::default();
        // The lengths of arrays come before their values, wherever they stand.
        let is_length = |setting: &String| {
            let name = setting.split_once('=').map_or("", |it| it.0.trim());
            system.has_variable(name)
                && system.port(name).is_ok_and(|port| system.sizes_arrays(port))
        };
        let (lengths, values): (Vec<_>, Vec<_>) = self.set.iter().cloned().partition(is_length);
        let mut apply = |flag: &str, values: &[String], change: fn(&mut System, &str) -> Result| {
            for value in values {
                let blame = |error: Error| error.at(Place::Named(format!("--{flag} {value}")));
                problems.keep(change(&mut system, value).map_err(blame));
            }
        };
        apply("set", &[lengths, values].concat(), set);
        apply("start", self.start.as_slice(), |system, time| system.set_start(time).map(drop));
        apply("stop", self.stop.as_slice(), |system, time| system.set_stop(time).map(drop));
        apply("step", self.step.as_slice(), |system, time| system.set_step(time).map(drop));
        apply("record-interval", self.record_interval.as_slice(), |system, time| {
            system.set_record_interval(time).map(drop)
        });
        apply("algorithm", self.algorithm.as_slice(), |system, name| {
            name.parse().map(|found| _ = system.set_algorithm(found))
        });
        apply("max-step", self.max_step.as_slice(), |system, step| {
            system.set_max_step(step.into())
        });
        apply("time-limit", self.time_limit.as_slice(), |system, limit| {
            system.set_time_limit(limit.into())
        });
        system.experiment.isolate |= self.isolate;
        system.experiment.log |= self.log;
        if let Some(count) = self.threads {
            problems.keep(
                system
                    .set_threads(count.into())
                    .map_err(|error| error.at(Place::Named("--threads".into()))),
            );
        }
        system.experiment.extrapolate = self.extrapolate.or(system.experiment.extrapolate);
        if let Some(tolerance) = self.coupling_tolerance {
            problems.keep(system.set_coupling_tolerance(tolerance));
        }
        if let Some(speed) = self.real_time {
            problems.keep(system.set_real_time(speed));
        }
        if !self.record.is_empty() {
            problems.keep(
                system
                    .record(&self.record)
                    .map_err(|error| error.at(Place::Named("--record".into()))),
            );
        }
        if let Some(tolerance) = self.tolerance {
            problems.keep(system.set_tolerance(tolerance));
        }
        for path in &self.input {
            problems.keep(system.drive(self.tables.data(path)?));
        }
        problems.finish()?;
        self.refuse_two_sources(&system)?;
        system.settle()?;
        super::guests::expect(&system);
        Ok(system)
    }

    fn refuse_two_sources(&self, system: &System) -> Result {
        for name in self.set.iter().filter_map(|setting| Some(setting.split_once('=')?.0.trim())) {
            if let Ok(Some(crate::system::Source::Column { selection, .. })) =
                system.port(name).map(|port| system.source(port))
            {
                return Err(Error::input(format!(
                    "`{name}` is given both by --set and by {}",
                    selection.table.path.display()
                )));
            }
        }
        Ok(())
    }
}

fn set(system: &mut System, setting: &str) -> Result {
    let (name, value) =
        setting.split_once('=').ok_or_else(|| Error::input("expected NAME=VALUE"))?;
    system.set(name.trim(), value).map(drop)
}
