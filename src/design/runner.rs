//! Runs a system to its end for the final values alone.

use std::path::Path;

use crate::error::require;
use crate::results::{CsvWriter, Series, Style};
use crate::{Result, Simulation, System};

/// Runs cases of one system, one after the other.
#[derive(Default)]
pub struct Runner {
    /// The built-in binary stays loaded only while some simulation lives.
    previous: Option<Simulation>,
}

impl Runner {
    /// The libraries of other FMUs must not carry anything over to the next case.
    fn unload_files(&mut self) {
        let has_files = |run: &mut Simulation| {
            run.master.system().components.values().any(|it| it.fmu.path().is_some())
        };
        self.previous.take_if(has_files);
    }

    pub fn final_values(&mut self, system: &System, metrics: &[String]) -> Result<Vec<f64>> {
        self.final_values_keeping(system, metrics, None)
    }

    /// The same, with the recorded variables written to a CSV file.
    pub fn final_values_keeping(
        &mut self,
        system: &System,
        metrics: &[String],
        curves: Option<&Path>,
    ) -> Result<Vec<f64>> {
        self.unload_files();
        let simulation = self.previous.insert(Simulation::new(system)?);
        let series = || Series::all(simulation.master.system(), &simulation.master.plan().columns);
        let mut file =
            curves.map(|path| CsvWriter::create(path, &series(), Style::PLAIN)).transpose()?;
        let outcome = simulation.master.record(&mut file);
        outcome.and(file.map_or(Ok(()), CsvWriter::finish))?;
        let final_value = |name: &String| {
            let value = simulation.get(name)?;
            require!(value.is_finite(), "`{name}` ends as {value}");
            Ok(value)
        };
        let values = metrics.iter().map(final_value).collect();
        self.unload_files();
        values
    }
}
