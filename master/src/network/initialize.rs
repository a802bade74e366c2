//! Takes all components through Initialization Mode together.

use fmuloop_standard::description::Causality;

use super::Network;
use super::propagate::propagate;
use crate::component::Setup;
use crate::plan::strongly_connected;
use crate::system::value::differ;
use crate::system::{Port, Source, System};
use crate::{Error, ErrorKind, Result};

impl Network {
    pub(super) fn initialize(&mut self, system: &System) -> Result {
        let start = self.clock.start;
        for index in 0..self.nodes.len() {
            let mut prepare = || {
                let (stop, tolerance) =
                    (self.nodes[index].stop_time(&self.clock), system.tolerance_of(index));
                self.nodes[index].component.setup(Setup { start, stop, tolerance })?;
                // The standard wants parameters before Initialization Mode, and inputs within it.
                self.write_known(system, index, |causality| causality != Causality::Input)?;
                self.nodes[index].component.enter_initialization()?;
                self.write_known(system, index, |causality| causality == Causality::Input)
            };
            prepare().map_err(|error| error.at(system.place_of(index)))?;
        }
        let mut has_left = vec![false; self.nodes.len()];
        propagate(system, self, &has_left)?;

        // Some of other tools' FMUs compute their outputs only as they leave. So they leave first,
        // and the others can still start from the right values.
        let mut wires = vec![Vec::new(); self.nodes.len()];
        system.links().for_each(|link| wires[link.0.component].push(link));
        let is_ours = |&index: &usize| system.components[index].fmu.answers_queries();
        for index in self.upstream_first(system).into_iter().filter(|index| !is_ours(index)) {
            let value = |network: &Self, output: Port| {
                let feed =
                    network.slots.feed(system, output).expect("a connected output has a slot");
                network.signals.value(&feed, start, system.variable(output).ty)
            };
            let passed_on = Vec::from_iter(wires[index].iter().map(|link| value(self, link.0)));
            self.leave(system, index)?;
            has_left[index] = true;
            let wires = wires[index].iter().zip(&passed_on);
            let changed =
                Vec::from_iter(wires.filter(|(link, old)| differ(old, &value(self, link.0))));
            // The first tick of a clock comes after the initialisation, as it should.
            let description = &system.components[index].fmu.description;
            let is_stale = |(output, input): (Port, Port)| {
                has_left[input.component] && !description.is_clocked(system.variable(output))
            };
            for &(&(output, input), _) in changed.iter().filter(|(link, _)| is_stale(**link)) {
                warn_of_stale_start(system, output, input);
            }
            if !changed.is_empty() {
                propagate(system, self, &has_left)?;
            }
        }
        (0..self.nodes.len()).filter(is_ours).try_for_each(|index| self.leave(system, index))
    }

    fn leave(&mut self, system: &System, index: usize) -> Result {
        let node = &mut self.nodes[index];
        let started = node.component.exit_initialization();
        let started = started.and_then(|()| node.read(&mut self.signals, self.clock.start));
        started.map_err(|error| error.at(system.place_of(index)))
    }

    /// Each component after those that feed it. Within a loop, in the order in which they step.
    fn upstream_first(&self, system: &System) -> Vec<usize> {
        let mut ranks = vec![0; self.nodes.len()];
        self.order.iter().enumerate().for_each(|(rank, &index)| ranks[index] = rank);
        let edges = system.links().map(|(output, input)| (output.component, input.component));
        let mut loops = strongly_connected(self.nodes.len(), edges);
        loops.iter_mut().for_each(|members| members.sort_by_key(|&index| ranks[index]));
        loops.concat()
    }

    /// Writes the constants and table values of some of one component's variables.
    fn write_known(
        &mut self,
        system: &System,
        component: usize,
        is_wanted: fn(Causality) -> bool,
    ) -> Result {
        for (&variable, source) in &system.components[component].sources {
            let port = Port { component, variable };
            let variable = system.variable(port);
            let value = match source {
                _ if !is_wanted(variable.causality) => None,
                Source::Constant { value, .. } => Some(value.clone()),
                Source::Column { .. } => (self.slots.feed(system, port))
                    .map(|feed| self.signals.value(&feed, self.clock.start, variable.ty)),
                Source::Output { .. } => None,
            };
            if let Some(value) = value {
                let written = self.nodes[component].component.write(variable, &value);
                written.map_err(|error| error.of_kind(ErrorKind::Input))?;
            }
        }
        Ok(())
    }
}

/// Unless the description says that nothing starts from that input.
fn warn_of_stale_start(system: &System, output: Port, input: Port) {
    let mut unknowns = system.components[input.component].fmu.description.initial_unknowns.iter();
    if unknowns
        .any(|it| it.dependencies.as_ref().is_none_or(|known| known.contains(&input.variable)))
    {
        let (output, consumer) = (system.port_name(output), system.component_name(input.component));
        let message = format!(
            "`{output}` changed on leaving initialisation, after `{consumer}` had started from it"
        );
        let help = format!("check the first rows, or give `{consumer}` its start values");
        Error::input(message).help(help).at(system.place_of(input.component)).warn();
    }
}
