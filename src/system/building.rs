//! The methods that wire a system and set up its experiment. The master's system does the work.

use std::path::Path;

use super::{Algorithm, Signal, System, Value};
use crate::{Data, Result};

impl System {
    /// Gives a parameter, an input or a state's start value a constant, in place of any earlier
    /// source. For an input, the name of an output connects it instead.
    pub fn set(&mut self, name: &str, value: impl Into<Value>) -> Result<&mut Self> {
        self.wired.set(name, value)?;
        Ok(self)
    }

    /// Drives an input by an output, converting units. Two arrays connect element by element.
    pub fn connect(&mut self, output: &str, input: &str) -> Result<&mut Self> {
        self.wired.connect(output, input)?;
        Ok(self)
    }

    /// Like [`connect`](Self::connect); the input gets `factor · value + offset`, where the value
    /// is already in the input's unit.
    pub fn connect_scaled(
        &mut self,
        output: &str,
        input: &str,
        factor: f64,
        offset: f64,
    ) -> Result<&mut Self> {
        self.wired.connect_scaled(output, input, factor, offset)?;
        Ok(self)
    }

    /// From `time` on, holds an input or a tunable parameter at a value, in place of its source.
    pub fn set_at(
        &mut self,
        time: impl Into<Value>,
        name: &str,
        value: impl Into<Value>,
    ) -> Result<&mut Self> {
        self.wired.set_at(time, name, value)?;
        Ok(self)
    }

    /// Sets the start time, in seconds or as a quantity such as `"2 h"`. A date such as
    /// `"2026-01-10 00:00"` is time zero, and puts every dated table on one calendar.
    pub fn set_start(&mut self, time: impl Into<Value>) -> Result<&mut Self> {
        self.wired.set_start(time)?;
        Ok(self)
    }

    /// Sets the stop time, which may be a date if the start is one.
    pub fn set_stop(&mut self, time: impl Into<Value>) -> Result<&mut Self> {
        self.wired.set_stop(time)?;
        Ok(self)
    }

    /// Sets the communication step.
    pub fn set_step(&mut self, step: impl Into<Value>) -> Result<&mut Self> {
        self.wired.set_step(step)?;
        Ok(self)
    }

    /// Gives one component a longer step: a multiple of the system's.
    pub fn set_component_step(
        &mut self,
        component: &str,
        step: impl Into<Value>,
    ) -> Result<&mut Self> {
        self.wired.set_component_step(component, step)?;
        Ok(self)
    }

    /// Sets the time between recorded rows: a multiple of the step.
    pub fn set_record_interval(&mut self, interval: impl Into<Value>) -> Result<&mut Self> {
        self.wired.set_record_interval(interval)?;
        Ok(self)
    }

    /// Sets the relative tolerance that every FMU's solver is given.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<&mut Self> {
        self.wired.set_tolerance(tolerance)?;
        Ok(self)
    }

    /// Sets the relative error that `iterative` and `adaptive` allow in the inputs.
    pub fn set_coupling_tolerance(&mut self, tolerance: f64) -> Result<&mut Self> {
        self.wired.set_coupling_tolerance(tolerance)?;
        Ok(self)
    }

    /// Records these variables in place of every output. A pattern is a name, or a glob with `*`
    /// and `?`.
    pub fn record(
        &mut self,
        patterns: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<&mut Self> {
        self.wired.record(patterns)?;
        Ok(self)
    }

    /// Chooses the algorithm.
    pub fn set_algorithm(&mut self, algorithm: Algorithm) -> &mut Self {
        self.experiment.algorithm = algorithm;
        self
    }

    /// Drives inputs from a table with a column of time and one column per input, headed by its
    /// name. Other columns are left out, with a warning.
    pub fn drive_from(&mut self, path: impl AsRef<Path>) -> Result<&mut Self> {
        self.drive(Data::file(path))
    }

    /// Like [`drive_from`](Self::drive_from), for a table in memory or one that needs options.
    pub fn drive(&mut self, mut data: Data) -> Result<&mut Self> {
        data.options.reading.keeps_text =
            self.ports().any(|port| self.needs_text(port) && self.check_drivable(port).is_ok());
        self.wired.drive_from(data.columns()?)?;
        Ok(self)
    }

    /// Shows a variable under a name of the system's own, as a subsystem, an FMU or an SSP does.
    pub fn add_port(&mut self, name: &str, variable: &str) -> Result<&mut Self> {
        let signals = self.signals_named(variable)?;
        for (&signal, position) in signals.iter().zip(1..) {
            let element = format!("{name}[{position}]");
            self.expose(if signals.len() == 1 { name } else { &element }, None, &[(signal, None)])?;
        }
        Ok(self)
    }

    /// The name and the unit of each port and each variable. The unit may be empty.
    pub fn variables(&self) -> Vec<(String, String)> {
        let settled = self.settled();
        let system = settled.as_ref().unwrap_or(self);
        let signals = system.all_connectors().chain(system.ports().map(Signal::from));
        signals.map(|it| (system.signal_name(it), system.unit_of(it).unwrap_or_default())).collect()
    }

    /// Finds every problem that can be found without running an FMU's code, and logs the warnings.
    pub fn check(&self) -> Result {
        self.wired.check()
    }
}
