//! Runs a system to its end for the final values alone.

use crate::error::require;
use crate::{Recording, Result, Simulation, System};

/// Runs cases of one system, one after the other.
#[derive(Default)]
pub struct Runner {
    /// The binaries stay loaded only while some simulation lives.
    previous: Option<Simulation>,
}

impl Runner {
    pub fn final_values(&mut self, system: &System, metrics: &[String]) -> Result<Vec<f64>> {
        let simulation = self.previous.insert(Simulation::new(system)?);
        simulation.master.record(&mut None::<Recording>)?;
        let final_value = |name: &String| {
            let value = simulation.get(name)?;
            require!(value.is_finite(), "`{name}` ends as {value}");
            Ok(value)
        };
        metrics.iter().map(final_value).collect()
    }
}
