//! Builds the network: instantiates the components, wires them, and initialises them together.

use std::collections::BTreeSet;

use fmuloop_standard::TypedValue;
use fmuloop_standard::description::Causality;

use super::changes::Changes;
use super::inputs::Input;
use super::propagate::propagate;
use super::ramps::Ramp;
use super::signals::{Signals, Slots};
use super::workload::Workload;
use super::{Network, Node};
use crate::component::{Host, Setup};
use crate::plan::{Plan, Point, Treatment};
use crate::system::{Port, Source, System};
use crate::{ErrorKind, Result};

impl Network {
    pub fn start(system: &System, plan: &Plan, host: &mut Host) -> Result<Self> {
        let (mut slots, mut signals) = (Slots::default(), Signals::default());
        let mut nodes = Vec::new();
        for (index, outputs) in variables_to_read(system, plan).into_iter().enumerate() {
            let node =
                Node::new(system, index, host.instantiate(index, plan.schedule.interface(index))?)
                    .with_period(plan.schedule.periods[index], &plan.clock);
            nodes.push(node.with_outputs(outputs, &mut slots, &mut signals));
        }
        let column = |&port: &Port| slots.feed(system, port).expect("it is known or has a slot");
        let mut network = Self {
            workload: Workload::new(
                plan.schedule.may_use_threads && !system.experiment.one_thread && nodes.len() > 1,
            ),
            nodes,
            columns: plan.recorded.iter().map(column).collect(),
            at_start_of_step: signals.clone(),
            signals,
            slots,
            clock: plan.clock,
            now: Point { time: plan.clock.start, count: 0 },
            ended: None,
            changes: Changes::after_start(system, plan)?,
            order: plan.schedule.order.components.clone(),
            levels: plan.schedule.order.levels.clone(),
        };
        network.connect(system, plan);
        network.initialize(system).map(|()| network)
    }

    fn connect(&mut self, system: &System, plan: &Plan) {
        for &(port, treatment) in &plan.schedule.treatments {
            let feed = self.slots.feed(system, port).expect("every source has a feed");
            let (variable, node) = (system.variable(port), &mut self.nodes[port.component]);
            let reference = variable.reference;
            match treatment {
                Treatment::Held(moment) => {
                    let value = TypedValue::from_number(variable.ty, 0.0);
                    node.progress.inputs.add(Input { reference, moment, feed, value });
                }
                Treatment::Shaped { shape, is_direct } => {
                    let nominal = nominal_of_input(system, port);
                    node.progress.inputs.add_ramp(Ramp {
                        reference,
                        feed,
                        shape,
                        is_direct,
                        nominal,
                    });
                }
            }
        }
    }

    fn initialize(&mut self, system: &System) -> Result {
        let start = self.clock.start;
        // An FMU must refuse to pass its stop time, and 0.2 + 0.1 does pass 0.3.
        let stop = self.clock.stop + 4.0 * f64::EPSILON * self.clock.stop.abs().max(start.abs());
        for index in 0..self.nodes.len() {
            let mut prepare = || {
                let tolerance = system.tolerance_of(index);
                self.nodes[index].component.setup(Setup { start, stop, tolerance })?;
                // The standard wants parameters before Initialization Mode, and inputs within it.
                self.write_known(system, index, |causality| causality != Causality::Input)?;
                self.nodes[index].component.enter_initialization()?;
                self.write_known(system, index, |causality| causality == Causality::Input)
            };
            prepare().map_err(|error| error.at(system.place_of(index)))?;
        }
        propagate(system, self)?;
        for (index, node) in self.nodes.iter_mut().enumerate() {
            let started = node.component.exit_initialization();
            let started = started.and_then(|()| node.read(&mut self.signals, start));
            started.map_err(|error| error.at(system.place_of(index)))?;
        }
        Ok(())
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

/// For each component, the variables that are wired or recorded and that only it knows.
fn variables_to_read(system: &System, plan: &Plan) -> Vec<BTreeSet<Port>> {
    let mut outputs = vec![BTreeSet::new(); system.components.len()];
    let is_known = |port: Port| system.variable(port).is_given() && system.constant(port).is_some();
    let connected = system.links().map(|(output, _)| output);
    for port in connected.chain(plan.recorded.iter().copied().filter(|&port| !is_known(port))) {
        outputs[port.component].insert(port);
    }
    outputs
}

/// A block's input has no size of its own, but its source may have.
fn nominal_of_input(system: &System, input: Port) -> f64 {
    let nominal = match system.source(input) {
        Some(Source::Output { port, total, .. }) if system.variable(input).nominal.is_none() => {
            system.nominal(*port) * total.factor.abs()
        }
        _ => system.nominal(input),
    };
    nominal.max(f64::MIN_POSITIVE)
}
