//! Consistent initial values: each connection passes its value after those that it depends on.

use std::collections::{HashMap, HashSet};

use fmuloop_fmu::internal::Type;
use fmuloop_fmu::internal::description::{Causality, StartValue};

use super::fixed_point::{Failure, FixedPoint, MAX_UNKNOWNS};
use super::member::Member;
use super::order::groups_in_order;
use super::signals::Signals;
use crate::error::quoted_list;
use crate::system::{Port, System};
use crate::{Error, Result};

const TOLERANCE: f64 = 1e-12;
/// Rounds of plain substitution, which is all that a loop needs that is one only on paper.
const PLAIN_ROUNDS: usize = 20;

/// An output and the input that it drives.
type Link = (Port, Port);

struct Passer<'a> {
    system: &'a System,
    members: &'a mut [Member],
    signals: &'a mut Signals,
}

pub fn propagate(system: &System, members: &mut [Member], signals: &mut Signals) -> Result {
    let links: Vec<Link> = system.links().collect();
    let edges = dependencies(system, &links);
    let feeds_itself: HashSet<usize> =
        edges.iter().filter(|(from, to)| from == to).map(|(link, _)| *link).collect();
    let mut passer = Passer { system, members, signals };
    for group in groups_in_order(links.len(), edges.into_iter()) {
        match group[..] {
            [link] if !feeds_itself.contains(&link) => _ = passer.pass(links[link])?,
            _ => passer.solve(group.into_iter().map(|link| links[link]).collect())?,
        }
    }
    Ok(())
}

/// Pairs of indices into `links`, of which the second has to wait for the first.
fn dependencies(system: &System, links: &[Link]) -> Vec<(usize, usize)> {
    let link_into: HashMap<Port, usize> = links.iter().map(|(_, input)| *input).zip(0..).collect();
    let first_of_same = system.first_of_same_fmu();
    let (mut feedthrough, mut edges) = (HashMap::new(), Vec::new());
    for (index, (output, _)) in links.iter().enumerate() {
        let component = &system.components[output.component];
        let inputs = feedthrough
            .entry(first_of_same[output.component])
            .or_insert_with(|| component.fmu.initial_feedthrough());
        let parameters = component
            .sources
            .keys()
            .filter(|&&variable| component.fmu.variables()[variable].causality != Causality::Input);
        let upstream = inputs[&output.variable].iter().chain(parameters);
        edges.extend(
            upstream.filter_map(|&variable| {
                Some((*link_into.get(&Port { variable, ..*output })?, index))
            }),
        );
    }
    edges
}

impl Passer<'_> {
    fn pass(&mut self, link: Link) -> Result<StartValue> {
        let value = self.members[link.0.component].instance.read(self.system.variable(link.0))?;
        self.deliver(link, value.clone()).map(|()| value)
    }

    /// Gives the input what it gets if the output has this value.
    fn deliver(&mut self, (output, input): Link, value: StartValue) -> Result {
        self.signals.store(output, value);
        let feed = self.signals.feed(self.system, input).expect("a connected output has a slot");
        self.members[input.component]
            .instance
            .write(self.system.variable(input), &self.signals.value(&feed, 0.0))
    }

    fn pass_all(&mut self, links: &[Link]) -> Result<Vec<StartValue>> {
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
            |(link, _): &(Link, &StartValue)| self.system.variable(link.0).ty == Type::Real;
        let (reals, guess): (Vec<Link>, Vec<f64>) = links
            .iter()
            .copied()
            .zip(&first)
            .filter(is_real)
            .map(|(link, value)| (link, number(value)))
            .unzip();
        let unsolved =
            || Error::simulation(format!("{whole} has no solution at the start that can be found"));
        if reals.is_empty() || reals.len() > MAX_UNKNOWNS {
            return Err(unsolved());
        }
        let mut solver = FixedPoint::new(
            reals.iter().map(|link| self.system.nominal(link.0)).collect(),
            TOLERANCE,
        );
        let solved =
            solver.solve(&guess, &mut |values| {
                reals.iter().zip(&*values).try_for_each(|(&link, &value)| {
                    self.deliver(link, StartValue::Number(value))
                })?;
                self.pass_all(&links)?;
                values.iter_mut().zip(&reals).for_each(|(value, link)| {
                    *value = self.signals.numbers[self.signals.slot(link.0)]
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
    fn substitute(&mut self, links: &[Link]) -> Result<Option<Vec<StartValue>>> {
        let distance = |old: &[StartValue], new: &[StartValue]| {
            let between = |(old, new): (&StartValue, &StartValue)| match (old, new) {
                (StartValue::Number(old), StartValue::Number(new)) => {
                    (old - new).abs() / old.abs().max(1e-3)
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

fn number(value: &StartValue) -> f64 {
    if let StartValue::Number(number) = value { *number } else { 0.0 }
}
