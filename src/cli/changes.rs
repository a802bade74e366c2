//! The flags that change a system, shared by the commands that take one.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::error::{Place, Problems};
use crate::{Error, Result, System};

#[derive(Args, Default, PartialEq)]
pub struct Changes {
    /// Give a parameter, input or start value, such as pid.gain=2 or "pid.setpoint=20 degC"
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,
    /// Drive inputs from a table with a column `time` and one column per input
    #[arg(long, value_name = "FILE.csv")]
    pub input: Vec<PathBuf>,
    /// Start time, in seconds or with a unit
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub start: Option<String>,
    /// Stop time, such as 600 or "2 h"
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub stop: Option<String>,
    /// Communication step
    #[arg(long, value_name = "H", allow_hyphen_values = true)]
    pub step: Option<String>,
    /// gauss-seidel (the default) or jacobi
    #[arg(long, value_name = "NAME")]
    pub algorithm: Option<String>,
    /// Relative tolerance of the FMUs' solvers
    #[arg(long, value_name = "TOL")]
    pub tolerance: Option<f64>,
    /// Record these variables or globs in place of the system's list
    #[arg(long, value_name = "PATTERN")]
    pub record: Vec<String>,
    /// Time between recorded rows
    #[arg(long, value_name = "H")]
    pub record_interval: Option<String>,
}

impl Changes {
    /// Opens the target with the changes made, or reports all that cannot be.
    pub fn open(&self, target: &Path) -> Result<System> {
        let mut system = System::open(target)?;
        let mut problems = Problems::default();
        let mut apply = |flag: &str, values: &[String], change: fn(&mut System, &str) -> Result| {
            for value in values {
                let blame = |error: Error| error.at(Place::Named(format!("--{flag} {value}")));
                problems.keep(change(&mut system, value).map_err(blame));
            }
        };
        apply("set", &self.set, set);
        apply("start", self.start.as_slice(), |system, time| system.set_start(time).map(drop));
        apply("stop", self.stop.as_slice(), |system, time| system.set_stop(time).map(drop));
        apply("step", self.step.as_slice(), |system, time| system.set_step(time).map(drop));
        apply("record-interval", self.record_interval.as_slice(), |system, time| {
            system.set_record_interval(time).map(drop)
        });
        apply("algorithm", self.algorithm.as_slice(), |system, name| {
            name.parse().map(|found| _ = system.set_algorithm(found))
        });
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
            problems.keep(system.drive_from(path));
        }
        problems.finish()?;
        self.refuse_two_sources(&system)?;
        Ok(system)
    }

    fn refuse_two_sources(&self, system: &System) -> Result {
        for name in self.set.iter().filter_map(|setting| Some(setting.split_once('=')?.0.trim())) {
            if let Ok(Some(crate::system::Source::Column { table, .. })) =
                system.port(name).map(|port| system.source(port))
            {
                return Err(Error::input(format!(
                    "`{name}` is given both by --set and by {}",
                    table.path.display()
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
