//! Tools for designing a control loop.

pub mod identify;
pub mod margins;
pub mod process;
pub mod root;
pub mod selection;
mod simc;
pub mod space;
mod step_fit;
pub mod sweep;
pub mod tune;

pub use simc::{PiSettings, PidSettings};
pub use step_fit::{Fopdt, StepFit};

use fmuloop_fmu::internal::Type;

use crate::error::require;
use crate::system::Port;
use crate::{Algorithm, Recording, Result, Simulation, System};

/// A variable whose value is a number.
fn numeric_port(system: &System, name: &str) -> Result<Port> {
    let port = system.port(name)?;
    require!(system.variable(port).ty != Type::String, "`{name}` is a String, not a number");
    Ok(port)
}

/// An input or a tunable parameter that can be nudged.
fn real_input(system: &System, name: &str) -> Result<Port> {
    let port = system.port(name)?;
    system.check_drivable(port)?;
    let ty = system.variable(port).ty;
    require!(ty == Type::Real, "`{name}` is {ty}, and only a Real can be nudged");
    Ok(port)
}

/// Runs cases of one system, one after the other.
#[derive(Default)]
struct Runner {
    /// The binaries stay loaded only while some simulation lives.
    previous: Option<Simulation>,
}

impl Runner {
    fn final_values(&mut self, system: &System, metrics: &[String]) -> Result<Vec<f64>> {
        let simulation = self.previous.insert(Simulation::new(system)?);
        simulation.record(&mut None::<Recording>)?;
        let final_value = |name: &String| {
            let value = simulation.get(name)?;
            require!(value.is_finite(), "`{name}` ends as {value}");
            Ok(value)
        };
        metrics.iter().map(final_value).collect()
    }
}

/// Two runs can be subtracted only if they take the same steps.
fn on_fixed_steps(system: &System) -> System {
    let mut system = system.clone();
    if system.experiment.algorithm == Algorithm::Adaptive {
        system.set_algorithm(Algorithm::GaussSeidel);
    }
    system
}
