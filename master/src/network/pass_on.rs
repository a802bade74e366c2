//! Lets an importer's new input reach the outputs that it acts on at once, without a step.
//!
//! A timed change is known ahead, and given to the step that ends at it. An importer's comes only
//! after that step. Our own FMUs may be read right after a write, so it can still be passed along.

use std::collections::HashSet;

use super::{Network, Signals};
use crate::Result;
use crate::plan::{Moment, Plan};
use crate::system::{Port, Source, System};

/// Whether a component co-simulates, and may have outputs that a new value acts on at once.
pub fn may_pass_on(system: &System, plan: &Plan) -> bool {
    let stateless =
        (0..system.components.len()).filter(|&it| system.components[it].fmu.is_stateless());
    let direct = plan.schedule.order.direct.iter().map(|input| input.component);
    stateless.chain(direct).any(|component| is_stepped(plan, component))
}

fn is_stepped(plan: &Plan, component: usize) -> bool {
    plan.profiles[component].sample_time.is_none() && !plan.schedule.exchanged.contains(&component)
}

impl Network {
    /// Passes on the `written` variables, and the signals that are not as `before`, through the
    /// components that co-simulate. Returns one that would have to step for it, if there is any.
    pub fn pass_on(
        &mut self,
        system: &System,
        plan: &Plan,
        written: &HashSet<Port>,
        before: &Signals,
    ) -> Result<Option<usize>> {
        let (time, mut late) = (self.now.time, None);
        for &component in &plan.schedule.order.components {
            if !is_stepped(plan, component) || !self.nodes[component].is_due(self.now) {
                continue;
            }
            let spec = &system.components[component];
            let wired =
                spec.sources.iter().filter(|(_, source)| matches!(source, Source::Output { .. }));
            let wired = wired
                .map(|(&variable, _)| Port { component, variable })
                .filter(|&it| self.changes.value(it).is_none());
            let by_wires = wired.filter_map(|port| {
                let (feed, ty) = (self.slots.feed(system, port)?, system.variable(port).ty);
                Some((port, self.signals.value(&feed, time, ty)))
                    .filter(|(_, new)| *new != before.value(&feed, time, ty))
            });
            let own = written.iter().filter(|port| port.component == component);
            let news = by_wires
                .chain(own.filter_map(|&port| Some((port, self.changes.value(port)?.clone()))));
            let news = Vec::from_iter(
                news.filter(|&(port, _)| plan.moment_of_change(system, port) == Moment::EndOfStep),
            );
            if news.is_empty() {
                continue;
            }
            if !spec.fmu.answers_queries() && spec.fmu.description.packed.is_none() {
                late = Some(component);
                continue;
            }
            let node = &mut self.nodes[component];
            news.iter().try_for_each(|(port, value)| {
                node.component.write(system.variable(*port), value)
            })?;
            node.read(&mut self.signals, time)?;
        }
        Ok(late)
    }
}
