//! What a system may do, but probably does by mistake.
//!
//! Each of these gives numbers that look fine and answer another question than the user asked.

use std::collections::{BTreeMap, BTreeSet};

use fmuloop_standard::TypedValue;
use fmuloop_standard::description::{Causality, Variability};

use super::{Plan, Steps};
use crate::Error;
use crate::archive::Written;
use crate::system::{Port, Source, System};
use crate::text::exact;

impl Plan {
    pub(super) fn warn_of_likely_mistakes(&mut self, system: &System) {
        self.warnings.extend(system.doubts.iter().cloned());
        self.warnings.extend(system.doubts_of_lengths());
        self.warn_of_sampling(system);
        self.warn_of_changes(system);
        self.warn_of_short_tables(system);
        self.warn_of_kelvins(system);
        self.warn_of_open_loops(system);
        self.warn_of_inner_experiments(system);
        self.warn_of_open_operands(system);
    }

    /// Any name in an expression makes an input, and so does a misspelt one.
    fn warn_of_open_operands(&mut self, system: &System) {
        for (component, spec) in system.components.values().enumerate() {
            let is_expression = spec
                .fmu
                .interpreted
                .as_ref()
                .is_some_and(|it| matches!(it.written, Written::Expression));
            let inputs = spec
                .fmu
                .indices(Causality::Input)
                .filter(|it| is_expression && !spec.sources.contains_key(it));
            for name in inputs.map(|variable| system.port_name(Port { component, variable })) {
                let error = Error::input(format!(
                    "`{name}` has no value, so the expression takes 0 for it"
                ));
                self.warnings.push(
                    error
                        .help("give it under `inputs` or `parameters`")
                        .at(system.place_of(component)),
                );
            }
        }
    }

    fn warn_of_sampling(&mut self, system: &System) {
        // A component with a step of its own is held on purpose.
        let known_every =
            self.schedule.output_periods(system, |it| system.components[it].step.is_none());
        for (index, component) in system.components.values().enumerate() {
            let Some(period) = self.profiles[index].sample_time else { continue };
            let periods = &self.schedule.periods;
            let of_source = |source: &Source| match source {
                Source::Constant { .. } => None,
                Source::Output { port, .. }
                    if self.schedule.steps == Steps::AtEvents && periods[index] == 0 =>
                {
                    let is_continuous =
                        system.variable(*port).variability == Variability::Continuous;
                    is_continuous.then_some(known_every[port.component])
                }
                _ => Some(periods[index]),
            };
            let is_aligned = |&every: &u64| {
                self.clock.steps_in(period).is_some_and(|steps| steps.is_multiple_of(every))
            };
            let mut on_grid =
                component.sources.values().filter_map(of_source).filter(|&every| every > 0);
            if let Some(every) = on_grid.find(|every| !is_aligned(every)) {
                let (name, step) =
                    (system.component_name(index), exact(every as f64 * self.clock.step));
                let message = format!(
                    "`{name}` samples every {} s, but gets new inputs every {step} s",
                    exact(period)
                );
                let help = "the loop is exact when `sample_time` is a multiple of the step";
                self.warnings.push(Error::input(message).help(help).at(system.place_of(index)));
            }
        }
    }

    fn warn_of_changes(&mut self, system: &System) {
        for change in &system.experiment.changes {
            let (time, lands_anywhere) =
                (&change.time, self.schedule.periods[change.port.component] == 0);
            let since = time.seconds - self.clock.start;
            if !lands_anywhere
                && since > 0.0
                && time.seconds < self.clock.stop
                && self.clock.steps_in(since).is_none()
            {
                let message = format!(
                    "the change at {} s falls within a step, and waits for its end",
                    exact(time.seconds)
                );
                self.warnings.push(Error::input(message).at(time.place.clone()));
            }
        }
    }

    fn warn_of_short_tables(&mut self, system: &System) {
        let tables = system.sources().filter_map(|(_, source)| match source {
            Source::Column { selection, curve, .. } => Some((&selection.table.path, curve.covered)),
            _ => None,
        });
        for (path, (first, last)) in tables.collect::<BTreeMap<_, _>>() {
            if first > self.clock.start || first < last && last < self.clock.stop - self.clock.step
            {
                let (path, first, last) = (path.display(), exact(first), exact(last));
                let message = format!(
                    "{path} covers only {first} s to {last} s; beyond that its values are held"
                );
                self.warnings.push(Error::input(message));
            }
        }
    }

    fn warn_of_kelvins(&mut self, system: &System) {
        for (port, source) in system.sources() {
            let is_likely = |number| system.is_likely_celsius(port, number);
            let doubt = match source {
                Source::Constant { value: TypedValue::Real(number), written }
                    if written.as_number().is_some() && is_likely(*number) =>
                {
                    let (name, number) = (system.port_name(port), exact(*number));
                    let help =
                        format!("write \"{number} degC\", or \"{number} K\" if that is meant");
                    Error::input(format!("`{name}` = {number} is in kelvin")).help(help)
                }
                Source::Column { selection, curve, .. }
                    if selection.unit.is_none()
                        && selection.unit().is_none()
                        && curve.values.iter().copied().reduce(f64::max).is_some_and(is_likely) =>
                {
                    let (name, column) = (system.port_name(port), selection.column().label());
                    Error::input(format!("`{column}` has no unit, so `{name}` takes it in kelvin"))
                        .help(format!("write unit = \"degC\", or --unit '{column}=degC'"))
                }
                _ => continue,
            };
            self.warnings.push(doubt.at(system.place_of(port.component)));
        }
    }

    fn warn_of_open_loops(&mut self, system: &System) {
        let feedback = |component: usize| {
            let annotation = system.components[component].fmu.description.annotation.as_ref()?;
            Some(Port { component, variable: annotation.feedback? })
        };
        let drivers = BTreeSet::from_iter(system.links().map(|(output, _)| output.component));
        for port in drivers.into_iter().filter_map(feedback) {
            if system.source(port).is_none() {
                let error = Error::input(format!("`{}` is not connected", system.port_name(port)));
                let help = "wire it to close the loop, or give it 0 if the setpoint is the error";
                self.warnings.push(error.help(help).at(system.place_of(port.component)));
            }
        }
    }
}
