//! Makes an event of each corner that a solver could step over.
//!
//! Where `max(0, sin(time) - 0.9)` is flat, the steps grow until the pulses fall between them. A
//! switch on the corner shows the solver what is coming. A corner that only the states reach gets
//! none: the solver follows those anyway, and a plant that rests on it would chatter.

use std::collections::HashSet;

use fmuloop_fmu::internal::program::{Operation, Switch, SwitchKind};

use super::graph::{Id, Kind, Level};
use super::lower::Flat;
use super::sort::Block;

pub fn watch(flat: &mut Flat, running: &[Block]) {
    let expressions = running.iter().flat_map(|block| block.expressions().iter().copied());
    let nodes = flat.graph.reach(expressions, |_| false);
    let is_wave = |&id: &Id| {
        let node = flat.graph[id];
        node.level == Level::Continuous
            && matches!(node.kind, Kind::Apply(Operation::Sin | Operation::Cos, _))
    };
    let waves = nodes.iter().copied().filter(is_wave);
    let driven = followers(flat, running, waves.chain([flat.program.clock.time]).collect());
    let states = (0..).zip(&flat.variables).filter(|(_, it)| it.rate.is_some()).map(|(id, _)| id);
    let fed_back = followers(flat, running, states.collect());

    let mut watched =
        HashSet::<Id>::from_iter(flat.program.switches.iter().map(|switch| switch.of));
    for id in nodes.into_iter().filter(|id| driven.contains(id)) {
        let graph = &mut flat.graph;
        graph.source = graph[id].source;
        let of = match graph[id].kind {
            Kind::Apply(Operation::Min | Operation::Max, [a, b, _]) => {
                graph.binary(b, Operation::Subtract, a)
            }
            Kind::Apply(Operation::Abs, [a, ..]) => a,
            // A jump in a feedback loop may slide along its edge.
            Kind::Apply(Operation::Sign, [a, ..]) if !fed_back.contains(&id) => a,
            _ => continue,
        };
        if watched.insert(of) {
            let held = graph.leaf(Level::Discrete);
            flat.program.switches.push(Switch { kind: SwitchKind::IsPositive, of, held });
        }
    }
}

/// These nodes, and all that moves with them between events.
fn followers(flat: &Flat, running: &[Block], mut found: HashSet<Id>) -> HashSet<Id> {
    let mut done = HashSet::new();
    for block in running {
        let nodes = flat.graph.reach(block.expressions().iter().copied(), |id| done.contains(&id));
        let spread = |found: &mut HashSet<Id>| {
            for &id in &nodes {
                if let Kind::Apply(_, from) = flat.graph[id].kind
                    && from.iter().any(|it| found.contains(it))
                {
                    found.insert(id);
                }
            }
        };
        spread(&mut found);
        if block.expressions().iter().any(|it| found.contains(it)) {
            found.extend(
                block.results().iter().filter(|&&it| flat.graph[it].level == Level::Continuous),
            );
            // A loop's expressions hold its own results.
            spread(&mut found);
        }
        done.extend(nodes);
    }
    found
}
