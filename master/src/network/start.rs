//! Builds the network: instantiates the components and wires them.

use std::collections::BTreeSet;

use fmuloop_standard::TypedValue;

use super::changes::Changes;
use super::inputs::Input;
use super::jumps::Jumps;
use super::ramps::Ramp;
use super::signals::{Signals, Slots};
use super::workload::Workload;
use super::{Network, Node};
use crate::Result;
use crate::component::Host;
use crate::plan::{Plan, Point, Treatment};
use crate::system::{Port, Signal, Source, System, Threads};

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
        let column = |&signal: &Signal| {
            let feed = slots.feed(system, signal.port).expect("it is known or has a slot");
            feed.rescaled(system.outward(signal))
        };
        let threads = match system.experiment.threads {
            _ if !plan.schedule.may_use_threads || nodes.len() == 1 => Threads::Count(1),
            Threads::WhereSafe if !nodes.iter().all(|node| node.component.is_thread_safe()) => {
                Threads::Count(1)
            }
            threads => threads,
        };
        let mut network = Self {
            workload: Workload::new(threads),
            nodes,
            columns: plan.columns.iter().map(column).collect(),
            at_start_of_step: signals.clone(),
            signals,
            slots,
            clock: plan.clock,
            now: Point { time: plan.clock.start, count: 0 },
            ended: None,
            interruption: Default::default(),
            changes: Changes::after_start(system, plan)?,
            order: plan.schedule.order.components.clone(),
            levels: plan.schedule.order.levels.clone(),
        };
        network.connect(system, plan);
        network.initialize(system).map(|()| network)
    }

    fn connect(&mut self, system: &System, plan: &Plan) {
        let mut known = None;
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
                    let jumps = match system.source(port) {
                        Some(Source::Output { port, .. }) => known
                            .get_or_insert_with(|| Jumps::of_outputs(system, plan))[port.component]
                            .clone(),
                        _ => Jumps::default(),
                    };
                    node.progress.inputs.add_ramp(Ramp {
                        reference,
                        feed,
                        shape,
                        is_direct,
                        nominal,
                        jumps,
                    });
                }
            }
        }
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
