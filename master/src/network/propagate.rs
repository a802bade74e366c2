//! Consistent initial values: each connection passes its value after those that it depends on.
//!
//! In Initialization Mode an FMU may be written and read in any order, so a value can travel along a
//! whole chain of feedthrough, and a loop can be solved, before the first step.

use std::collections::HashMap;
use std::rc::Rc;

use fmuloop_standard::Type;
use fmuloop_standard::TypedValue;
use fmuloop_standard::description::Causality;

use super::Network;
use crate::error::quoted_list;
use crate::plan::strongly_connected;
use crate::system::{Port, System};
use crate::{Error, Result};
use fmuloop_solver::fixed_point::{Failure, FixedPoint, MAX_UNKNOWNS};

const TOLERANCE: f64 = 1e-12;
/// Rounds of plain substitution, which is all that a loop needs that is one only on paper.
const PLAIN_ROUNDS: usize = 20;

/// An output and the input that it drives.
type Link = (Port, Port);

struct Propagation<'a> {
    system: &'a System,
    network: &'a mut Network,
}

/// A component that `has_left` Initialization Mode is only read.
pub fn propagate(system: &System, network: &mut Network, has_left: &[bool]) -> Result {
    let links: Vec<Link> = system.links().filter(|(_, input)| !has_left[input.component]).collect();
    let (vertices, edges) = dependencies(system, &links);
    let mut propagation = Propagation { system, network };
    for group in strongly_connected(vertices, edges.into_iter()) {
        let own = Vec::from_iter(group.iter().filter_map(|&vertex| links.get(vertex).copied()));
        match own[..] {
            [] => {}
            [link] if group.len() == 1 => _ = propagation.pass(link)?,
            _ => propagation.solve(own)?,
        }
    }
    Ok(())
}

/// A graph, as the number of its vertices and the pairs of which the second waits for the first.
/// The first vertices are the `links`. Each of the others stands for a set of a component's inputs,
/// so that outputs which all depend on every input cost an edge each.
fn dependencies(system: &System, links: &[Link]) -> (usize, Vec<(usize, usize)>) {
    let link_into: HashMap<Port, usize> = links.iter().map(|(_, input)| *input).zip(0..).collect();
    let first_of_same = system.first_of_same_fmu();
    let (mut feedthrough, mut sets, mut edges) = (HashMap::new(), HashMap::new(), Vec::new());
    for (index, &(output, _)) in links.iter().enumerate() {
        let component = &system.components[output.component];
        let inputs = &feedthrough
            .entry(first_of_same[output.component])
            .or_insert_with(|| component.fmu.initial_feedthrough())[&output.variable];
        let is_parameter =
            |variable: &&usize| component.fmu.variables()[**variable].causality != Causality::Input;
        let mut for_all = (component.sources.keys().filter(is_parameter))
            .chain(component.feedthrough.iter().flatten());
        let upstream: [(_, &mut dyn Iterator<Item = &usize>); 2] =
            [(Some(Rc::as_ptr(inputs)), &mut inputs.iter()), (None, &mut for_all)];
        for (identity, variables) in upstream {
            let new = links.len() + sets.len();
            let set = *sets.entry((output.component, identity)).or_insert(new);
            if set == new {
                let into = |&variable| link_into.get(&Port { variable, ..output });
                edges.extend(variables.filter_map(into).map(|&link| (link, set)));
            }
            edges.push((set, index));
        }
    }
    (links.len() + sets.len(), edges)
}

impl Propagation<'_> {
    fn pass(&mut self, link: Link) -> Result<TypedValue> {
        let value =
            self.network.nodes[link.0.component].component.read(self.system.variable(link.0))?;
        self.deliver(link, value.clone()).map(|()| value)
    }

    /// Gives the input what it gets if the output has this value.
    fn deliver(&mut self, (output, input): Link, value: TypedValue) -> Result {
        let (Network { nodes, signals, slots, .. }, variable) =
            (&mut *self.network, self.system.variable(input));
        signals.store(slots.of(output), value);
        let feed = slots.feed(self.system, input).expect("a connected output has a slot");
        nodes[input.component].component.write(variable, &signals.value(&feed, 0.0, variable.ty))
    }

    fn pass_all(&mut self, links: &[Link]) -> Result<Vec<TypedValue>> {
        links.iter().map(|&link| self.pass(link)).collect()
    }

    fn solve(&mut self, mut links: Vec<Link>) -> Result {
        links.sort_by_cached_key(|&(_, input)| self.system.port_name(input));
        let inputs =
            quoted_list(links.iter().take(12).map(|&(_, input)| self.system.port_name(input)));
        let whole = format!("the algebraic loop through {inputs}");
        let Some(first) = self.substitute(&links).map_err(|error| error.context(&whole))? else {
            return Ok(());
        };

        let is_real =
            |(link, _): &(Link, &TypedValue)| self.system.variable(link.0).ty == Type::Real;
        let (reals, guess): (Vec<Link>, Vec<f64>) = links
            .iter()
            .copied()
            .zip(&first)
            .filter(is_real)
            .map(|(link, value)| (link, value.number().unwrap_or(0.0)))
            .unzip();
        let unsolved =
            || Error::simulation(format!("{whole} has no solution at the start that can be found"));
        if reals.is_empty() || reals.len() > MAX_UNKNOWNS {
            return Err(unsolved());
        }
        // Below its nominal size, an unknown is judged by the values that the loop has shown.
        let largest = guess.iter().fold(0.0, |largest, value| value.abs().max(largest));
        let floors = reals.iter().map(|link| self.system.nominal(link.0).min(largest));
        let mut solver = FixedPoint::new(floors.collect(), TOLERANCE);
        solver.point().copy_from_slice(&guess);
        let solved: std::result::Result<_, Failure<Error>> = solver.solve(&mut |values| {
            reals
                .iter()
                .zip(&*values)
                .try_for_each(|(&link, &value)| self.deliver(link, TypedValue::Real(value)))?;
            self.pass_all(&links)?;
            values.iter_mut().zip(&reals).for_each(|(value, link)| {
                *value = self.network.signals.reals[self.network.slots.of(link.0)]
            });
            Ok(())
        });
        solved.map_err(|failure| match failure {
            Failure::Map(error) => error.context(&whole),
            Failure::Diverges(_) => unsolved()
                .help("give its inputs better start values, or put a block with a state into it"),
        })
    }

    /// Passes values round the loop. Unless that settles them, returns those of the first round.
    fn substitute(&mut self, links: &[Link]) -> Result<Option<Vec<TypedValue>>> {
        let distance = |old: &[TypedValue], new: &[TypedValue]| {
            let between = |(old, new): (&TypedValue, &TypedValue)| match (old, new) {
                (TypedValue::Real(old), TypedValue::Real(new)) => {
                    (old - new).abs() / old.abs().max(f64::MIN_POSITIVE)
                }
                _ => f64::from(old != new),
            };
            old.iter().zip(new).map(between).fold(0.0, f64::max)
        };
        let first = self.pass_all(links)?;
        let mut previous = first.clone();
        for _ in 0..PLAIN_ROUNDS {
            let values = self.pass_all(links)?;
            if distance(&previous, &values) <= TOLERANCE {
                return Ok(None);
            }
            // Before a loop with a high gain overflows.
            if distance(&first, &values) > 1e15 {
                break;
            }
            previous = values;
        }
        Ok(Some(first))
    }
}
