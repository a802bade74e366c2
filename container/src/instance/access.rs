//! Getting and setting variables.

use fmuloop_fmu::internal::abi::Interface;
use fmuloop_fmu::{Fault, Result, ensure};
use fmuloop_master::system::Port;
use fmuloop_standard::description::{Causality, Variability, Variable};
use fmuloop_standard::{Type, TypedValue};

use super::starting::is_continuous_input;
use super::{Container, Phase, fault};

impl Container {
    fn locate(&self, ty: Type, reference: u32) -> Result<&Variable> {
        let found = self.loaded.description.variables.get(reference as usize);
        found.filter(|variable| variable.ty.base() == ty).ok_or_else(|| {
            Fault::new(format_args!("no {ty} variable has the value reference {reference}"))
        })
    }

    /// The system may have given an input or a tunable parameter another value than the importer did.
    fn note_timed_change(&mut self, index: usize) -> Result {
        let Self { loaded, progress, run: Some(run), .. } = self else { return Ok(()) };
        let is_given = progress.values.get(index).is_some_and(Option::is_some);
        if is_given
            && loaded.is_timed[index]
            && progress.has_moved
            && !progress.waiting.contains(&index)
        {
            progress.values[index] =
                Some(run.simulation.read(loaded.signals[index]).map_err(fault)?);
        }
        Ok(())
    }

    pub(super) fn get(&mut self, ty: Type, reference: u32) -> Result<TypedValue> {
        let (index, phase) = (reference as usize, self.progress.phase);
        self.locate(ty, reference)?;
        self.note_timed_change(index)?;
        if let Some(given) = &self.progress.values[index] {
            return Ok(given.clone());
        }
        match self.interface {
            // After the end, values are read only to find out what they were.
            _ if matches!(phase, Phase::Terminated | Phase::Failed) => {}
            Interface::CoSimulation => self.simulation()?.pass_on_changes().map_err(fault)?,
            Interface::ModelExchange => self.at_trial_point(|equations| equations.evaluate())?,
        }
        let signal = self.loaded.signals[index];
        let value = self.simulation()?.read(signal).map_err(|error| self.refusal(error))?;
        let (name, time) = (&self.loaded.description.variables[index].name, self.progress.time);
        match value {
            TypedValue::Real(number) if phase != Phase::Failed => {
                ensure!(number.is_finite(), "{name} is {number} at t = {time} s");
            }
            TypedValue::Integer(number) => {
                ensure!(i32::try_from(number).is_ok(), "{name} = {number} does not fit 32 bits");
            }
            _ => {}
        }
        Ok(value)
    }

    pub(super) fn set(&mut self, reference: u32, value: TypedValue) -> Result {
        self.expect(&[Phase::Instantiated, Phase::Initializing, Phase::Running])?;
        self.note_timed_change(reference as usize)?;
        let (index, is_running) = (reference as usize, self.progress.phase == Phase::Running);
        let (solves, variable) =
            (self.interface == Interface::ModelExchange, self.locate(value.ty(), reference)?);
        if !variable.is_given() {
            let description = &self.loaded.description;
            let mut rates =
                description.derivatives.iter().map(|rate| &description.variables[rate.index]);
            return match rates
                .position(|rate| rate.derivative_of == Some(index))
                .zip(value.number())
            {
                Some((state, number)) if solves && is_running => self.set_state(state, number),
                _ => Err(Fault::new(format_args!(
                    "{} is calculated by the system and cannot be set",
                    variable.name
                ))),
            };
        }
        let (is_input, is_continuous) =
            (variable.causality == Causality::Input, is_continuous_input(variable));
        self.check(variable, &value).map_err(|cause| {
            if solves && is_running && is_continuous { cause.into_discard() } else { cause }
        })?;
        let is_unchanged = self.progress.values[index].as_ref() == Some(&value);
        let is_fixed = variable.variability == Variability::Fixed;
        ensure!(
            is_unchanged || !(is_fixed && self.progress.has_moved),
            "{} cannot change once time has moved",
            variable.name
        );
        let progress = &mut self.progress;
        progress.has_initial_inputs |= is_input && progress.phase == Phase::Initializing;
        if is_unchanged {
            return Ok(());
        }
        let is_late_start = !is_input || solves && !progress.has_initial_inputs;
        if !is_running || is_late_start && !progress.has_moved {
            progress.starts[index] = Some(value.clone());
            // States that were only handed back give way to a parameter that they start from.
            progress.are_states_given &= is_input || progress.are_states_its_own;
            self.drop_simulation();
        } else if let Some(number) = value.number().filter(|_| solves && is_continuous) {
            let earlier = &self.loaded.description.variables[..index];
            let variable = earlier.iter().filter(|it| is_continuous_input(it)).count();
            let port = Port { component: self.loaded.system.components.len(), variable };
            self.at_trial_point(|equations| equations.feed(port, number))?;
        } else if self.is_within_fixed_step()? {
            self.progress.waiting.push(index);
        } else {
            let signal = self.loaded.signals[index];
            self.simulation()?.write_typed(signal, &value);
        }
        self.progress.values[index] = Some(value);
        Ok(())
    }

    /// The bounds of a Real input are left to the components, which may forgive a solver's probe.
    fn check(&self, variable: &Variable, value: &TypedValue) -> Result {
        let (name, Some(number)) = (&variable.name, value.number()) else { return Ok(()) };
        ensure!(number.is_finite(), "{name} cannot be {number}");
        if let Some(enumeration) = self.loaded.description.enumeration(variable) {
            let is_item = enumeration.items.iter().any(|(_, item, _)| f64::from(*item) == number);
            ensure!(is_item, "{name} = {number} is no item of {}", enumeration.name);
        }
        if variable.causality != Causality::Input || variable.ty != Type::Real {
            let (min, max) = (variable.min.unwrap_or(f64::MIN), variable.max.unwrap_or(f64::MAX));
            ensure!(number >= min, "{name} = {number:?} is below its minimum of {min:?}");
            ensure!(number <= max, "{name} = {number:?} is above its maximum of {max:?}");
        }
        Ok(())
    }
}
