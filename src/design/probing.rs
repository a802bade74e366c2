//! What a test asks of the system and of the variables that it probes.

use fmuloop_standard::Type;

use crate::error::require;
use crate::system::Port;
use crate::{Algorithm, Result, System};

/// A variable whose value is a number.
pub fn numeric_port(system: &System, name: &str) -> Result<Port> {
    let port = system.port(name)?;
    require!(system.variable(port).ty != Type::String, "`{name}` is a String, not a number");
    Ok(port)
}

/// An input or a tunable parameter that can be nudged.
pub fn real_input(system: &System, name: &str) -> Result<Port> {
    let signal = system.signal(name)?;
    system.check_drivable(signal)?;
    let port = signal.port;
    let ty = system.variable(port).ty;
    require!(ty == Type::Real, "`{name}` is {ty}, and only a Real can be nudged");
    Ok(port)
}

/// Two runs can be subtracted only if they take the same steps.
pub fn on_fixed_steps(system: &System) -> System {
    let mut system = system.clone();
    if system.experiment.algorithm == Algorithm::Adaptive {
        system.set_algorithm(Algorithm::GaussSeidel);
    }
    system
}
