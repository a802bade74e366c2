//! Makes the simulation that the importer's times and values call for.

use std::collections::HashSet;

use fmuloop_fmu::internal::abi::Interface;
use fmuloop_master::system::{Importer, Port};
use fmuloop_master::{Result, Simulation};
use fmuloop_standard::TypedValue;
use fmuloop_standard::description::{self, Causality, Variability, Variable};

use super::Container;
use crate::importer;
use crate::packed::Loaded;

/// Whether Model Exchange passes it on between events.
pub fn is_continuous_input(variable: &Variable) -> bool {
    variable.causality == Causality::Input && variable.variability == Variability::Continuous
}

impl Container {
    pub(super) fn start(&self) -> Result<Simulation> {
        let (Loaded { description, signals, system, .. }, progress) =
            (&self.loaded, &self.progress);
        let (mut system, solves) = (system.clone(), self.interface == Interface::ModelExchange);
        let (mut continuous, starts) =
            (Vec::new(), if solves { &progress.values } else { &progress.starts });
        for ((variable, &signal), value) in description.variables.iter().zip(signals).zip(starts) {
            let Some(value) = value else { continue };
            if solves && is_continuous_input(variable) {
                continuous.extend(value.number().map(|number| (variable, signal, number)));
            } else if variable.start.as_ref() != Some(value) {
                system.set_typed(signal, value);
            }
        }
        if let Some(given @ Some(TypedValue::String(date))) = starts.get(signals.len())
            && *given != description.variables[signals.len()].start
        {
            system.move_to_date(date)?;
        }
        if solves {
            importer::add(&mut system, &continuous)?;
            system.experiment.watched.clear();
            for spec in system.components.values_mut() {
                (spec.interface, spec.step) = (Some(description::Interface::ModelExchange), None);
            }
        }
        let experiment = &mut system.experiment;
        // An importer that only hands the default back has no wish of its own.
        let wish = progress.tolerance.filter(|&it| Some(it) != description.experiment.tolerance);
        (experiment.tolerance, experiment.log) = (wish.or(experiment.tolerance), self.logs_all);
        experiment.importer = Some(Importer {
            start: progress.start,
            stop: progress.stop,
            solves,
            direct: self.direct_ports(),
            cornered: self.loaded.cornered.clone(),
        });

        let mut simulation = Simulation::new(&system)?;
        if progress.are_states_given
            && let Some(mut equations) = simulation.equations()
        {
            equations.set_states(&progress.states);
        }
        for ((&signal, value), start) in signals.iter().zip(&progress.values).zip(starts) {
            value
                .iter()
                .filter(|_| value != start)
                .for_each(|value| simulation.write_typed(signal, value));
        }
        Ok(simulation)
    }

    fn direct_ports(&self) -> Vec<Port> {
        let Loaded { description, signals, system, .. } = &self.loaded;
        let knowns =
            description.outputs.iter().flat_map(|output| output.dependencies.iter().flatten());
        let direct = HashSet::<_>::from_iter(knowns);
        let is_direct = |index: &usize| match &description.variables[*index] {
            Variable { causality: Causality::Input, .. } => direct.contains(index),
            other => other.variability == Variability::Tunable,
        };
        (0..signals.len())
            .filter(is_direct)
            .flat_map(|index| system.ends(signals[index]))
            .map(|end| end.port)
            .collect()
    }
}
