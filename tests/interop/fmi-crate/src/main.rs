//! Runs an FMU in the `fmi` crate, with a rollback on the way, and prints what it set and got.

use std::error::Error;

use fmi::fmi2::import::Fmi2Import;
use fmi::fmi2::instance::{CoSimulation, Common};
use fmi::schema::fmi2::{Causality, ScalarVariableElement};
use fmi::traits::{FmiImport, FmiStatus};

const STEPS: u32 = 50;

fn main() -> Result<(), Box<dyn Error>> {
    let import: Fmi2Import = fmi::import::from_path(std::env::args().nth(1).ok_or("give an FMU")?)?;
    let description = import.model_description();
    let step = description
        .default_experiment
        .as_ref()
        .and_then(|experiment| experiment.step_size)
        .ok_or("no step")?;
    println!("stop {}", f64::from(STEPS) * step);

    let mut instance = import.instantiate_cs("test", false, false)?;
    instance.setup_experiment(None, 0.0, None)?;
    instance.enter_initialization_mode()?;
    let is_driven =
        |name: &str| ["u", "u[1]", "setpoint", "setpoint[1]", "floor_heat"].contains(&name);
    for input in description.get_model_variables().filter(|variable| is_driven(&variable.name)) {
        if input.causality == Causality::Input
            && matches!(input.elem, ScalarVariableElement::Real(_))
        {
            instance.set_real(&[input.value_reference], &[0.7])?;
            println!("input {} 0.7", input.name);
        }
    }
    instance.exit_initialization_mode()?;

    let state = instance.get_fmu_state()?;
    instance.do_step(0.0, 7.0 * step, false)?;
    instance.set_fmu_state(&state).ok()?;
    for tick in 0..STEPS {
        instance.do_step(f64::from(tick) * step, step, true)?;
    }
    for output in
        description.get_model_variables().filter(|variable| variable.causality == Causality::Output)
    {
        let (reference, mut real, mut whole) = ([output.value_reference], [0.0], [0]);
        match output.elem {
            ScalarVariableElement::Real(_) => instance.get_real(&reference, &mut real)?,
            ScalarVariableElement::Boolean(_) => instance.get_boolean(&reference, &mut whole)?,
            _ => instance.get_integer(&reference, &mut whole)?,
        };
        println!("output {} {}", output.name, real[0] + f64::from(whole[0]));
    }
    instance.terminate()?;
    Ok(())
}
