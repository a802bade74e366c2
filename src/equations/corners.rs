//! Makes an event of each corner that a solver could step over.
//!
//! Where `max(0, sin(time) - 0.9)` is flat, the steps grow until the pulses fall between them. A
//! switch on the corner shows the solver what is coming. Of the corners that only states and inputs
//! reach, just those at the foot of a bump get one: a plant that rests on a switch would chatter.

use std::collections::{HashMap, HashSet};

use fmuloop_fmu::internal::program::{Operation, Switch, SwitchKind};

use super::graph::{Graph, Id, Kind, Level};
use super::lower::Flat;
use super::sort::Block;

pub fn watch(flat: &mut Flat, running: &[Block]) {
    let expressions = running.iter().flat_map(|block| block.expressions().iter().copied());
    let nodes = flat.graph.reach(expressions, |_| false);
    let order = in_order(&flat.graph, running);
    let is_wave = |&id: &Id| {
        let node = flat.graph[id];
        node.level == Level::Continuous
            && matches!(node.kind, Kind::Apply(Operation::Sin | Operation::Cos, _))
    };
    let waves = nodes.iter().copied().filter(is_wave);
    let driven = followers(&flat.graph, &order, waves.chain([flat.program.clock.time]).collect());
    let states = (0..).zip(&flat.variables).filter(|(_, it)| it.rate.is_some()).map(|(id, _)| id);
    let fed_back = followers(&flat.graph, &order, states.collect());
    let bumps = bumps(&flat.graph, &order);

    let mut watched =
        HashSet::<Id>::from_iter(flat.program.switches.iter().map(|switch| switch.of));
    for id in nodes.into_iter().filter(|id| driven.contains(id) || bumps.contains(id)) {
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

/// Each block, with the nodes that it is the first to compute.
fn in_order<'a>(graph: &Graph, running: &'a [Block]) -> Vec<(&'a Block, Vec<Id>)> {
    let mut done = HashSet::new();
    let with_nodes = |block: &'a Block| {
        let nodes = graph.reach(block.expressions().iter().copied(), |id| done.contains(&id));
        done.extend(nodes.iter().copied());
        (block, nodes)
    };
    running.iter().map(with_nodes).collect()
}

/// These nodes, and all that moves with them between events.
fn followers(graph: &Graph, order: &[(&Block, Vec<Id>)], mut found: HashSet<Id>) -> HashSet<Id> {
    for (block, nodes) in order {
        let spread = |found: &mut HashSet<Id>| {
            for &id in nodes {
                if let Kind::Apply(_, from) = graph[id].kind
                    && from.iter().any(|it| found.contains(it))
                {
                    found.insert(id);
                }
            }
        };
        spread(&mut found);
        if block.expressions().iter().any(|it| found.contains(it)) {
            found
                .extend(block.results().iter().filter(|&&it| graph[it].level == Level::Continuous));
            // A loop's expressions hold its own results.
            spread(&mut found);
        }
    }
    found
}

/// How a value comes and goes while what it is computed from moves one way.
#[derive(Clone, Copy, PartialEq)]
enum Turn {
    Peak,
    Trough,
}

/// Each `max` that shows only the tip of a peak, as `max(0, w - abs(x))` does, and its mirror in `min`.
fn bumps(graph: &Graph, order: &[(&Block, Vec<Id>)]) -> HashSet<Id> {
    let (mut turns, mut bumps) = (HashMap::new(), HashSet::new());
    for (block, nodes) in order {
        for &id in nodes {
            let Some(turn) = turn(graph, id, &turns) else { continue };
            turns.insert(id, turn);
            if let (Kind::Apply(Operation::Max, _), Turn::Peak)
            | (Kind::Apply(Operation::Min, _), Turn::Trough) = (graph[id].kind, turn)
            {
                bumps.insert(id);
            }
        }
        if let Block::Assign { to, value, .. } = block
            && graph[*to].level == Level::Continuous
            && let Some(&turn) = turns.get(value)
        {
            turns.insert(*to, turn);
        }
    }
    bumps
}

/// It takes a parameter to be positive, and gives up where two moving values meet.
fn turn(graph: &Graph, id: Id, known: &HashMap<Id, Turn>) -> Option<Turn> {
    use Operation::{Abs, Add, Copy, Divide, Max, Min, Multiply, Negate, Power, Sqrt, Subtract};
    let Kind::Apply(operation, [a, b, _]) = graph[id].kind else { return None };
    let moves = |id: Id| graph[id].level == Level::Continuous;
    let is_negative = |id: Id| graph.value(id).is_some_and(|value| value < 0.0);
    let is_even = |id: Id| graph.value(id).is_some_and(|value| value > 0.0 && value % 2.0 == 0.0);
    // With two, it is a selector or a moving limit.
    let have_one_variable =
        || graph.leaves([a, b]).into_iter().filter(|&id| moves(id)).count() == 1;
    let (from, is_mirrored) = match (operation, moves(a), moves(b)) {
        (Abs, true, _) => return Some(Turn::Trough),
        (Max, true, true) if have_one_variable() => return Some(Turn::Trough),
        (Min, true, true) if have_one_variable() => return Some(Turn::Peak),
        (Multiply, true, true) if a == b => return Some(Turn::Trough),
        (Power, true, false) if is_even(b) => return Some(Turn::Trough),
        (Copy | Sqrt | Negate, true, _) => (a, operation == Negate),
        (Add | Subtract | Min | Max, true, false) => (a, false),
        (Add | Subtract | Min | Max, false, true) => (b, operation == Subtract),
        (Multiply | Divide | Power, true, false) => (a, is_negative(b)),
        (Multiply, false, true) => (b, is_negative(a)),
        _ => return None,
    };
    let turn = *known.get(&from)?;
    Some(if (turn == Turn::Peak) == is_mirrored { Turn::Trough } else { Turn::Peak })
}
