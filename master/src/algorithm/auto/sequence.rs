//! Components in the order in which their outputs can be worked out, with the algebraic loops.

use std::collections::{BTreeSet, HashMap};

use fmuloop_solver::fixed_point::{Failure, FixedPoint, MAX_UNKNOWNS};
use fmuloop_standard::Type;

use super::member::Members;
use crate::error::{quoted_list, require};
use crate::network::Network;
use crate::plan::Order;
use crate::system::{Source, System};
use crate::{Error, Result};

/// Near rounding, since a solver takes differences across the loop.
const TOLERANCE: f64 = 1e-13;
/// A residual this far below its nominal size is the rounding of terms that cancel.
const ROUNDING: f64 = 1e-13;
/// An unknown that passes zero is still judged against this share of its peak.
const SHARE_OF_PEAK: f64 = 1e-2;

#[derive(Clone)]
pub enum Stage {
    One(usize),
    Loop(Box<Loop>),
}

#[derive(Clone)]
pub struct Loop {
    pub components: Vec<usize>,
    unknowns: Vec<Unknown>,
    solver: FixedPoint,
}

/// An output that is needed before its component's turn.
#[derive(Clone)]
struct Unknown {
    component: usize,
    slot: usize,
    nominal: f64,
}

/// The system's order, from which that of any subset follows.
pub struct Sequencer<'a> {
    system: &'a System,
    order: &'a Order,
    ranks: Vec<usize>,
    loop_of: HashMap<usize, usize>,
}

impl<'a> Sequencer<'a> {
    pub fn new(system: &'a System, order: &'a Order) -> Self {
        let members = order
            .loops
            .iter()
            .enumerate()
            .flat_map(|(at, found)| found.components.iter().map(move |&it| (it, at)));
        Self { system, order, ranks: order.ranks(), loop_of: members.collect() }
    }

    /// The outputs of all other components are taken as given.
    pub fn stages(
        &self,
        components: impl IntoIterator<Item = usize>,
        network: &Network,
    ) -> Result<Vec<Stage>> {
        let mut components = Vec::from_iter(components);
        components.sort_by_key(|&index| self.ranks[index]);
        let loop_of = |index: &usize| self.loop_of.get(index);
        let mut stages = Vec::new();
        for run in components
            .chunk_by(|one, other| loop_of(one).is_some() && loop_of(one) == loop_of(other))
        {
            let cut = loop_of(&run[0]).into_iter().flat_map(|&at| &self.order.loops[at].cut);
            let needed =
                cut.filter(|input| run.contains(&input.component)).filter_map(|&input| match self
                    .system
                    .source(input)
                {
                    Some(&Source::Output { port, .. }) if run.contains(&port.component) => {
                        Some((self.ranks[port.component], port))
                    }
                    _ => None,
                });
            let needed = BTreeSet::from_iter(needed);
            if needed.is_empty() {
                stages.extend(run.iter().copied().map(Stage::One));
                continue;
            }
            let reals =
                needed.into_iter().filter(|&(_, port)| self.system.variable(port).ty == Type::Real);
            let unknowns = Vec::from_iter(reals.map(|(_, port)| Unknown {
                component: port.component,
                slot: network.slots.of(port),
                nominal: self.system.nominal(port),
            }));
            let (count, name) = (unknowns.len(), self.system.component_name(run[0]));
            require!(
                count <= MAX_UNKNOWNS,
                "the algebraic loop through `{name}` has {count} unknowns, and the limit is {MAX_UNKNOWNS}"
            );
            let solver = FixedPoint::new(vec![0.0; count], TOLERANCE);
            stages.push(Stage::Loop(Box::new(Loop { components: run.to_vec(), unknowns, solver })));
        }
        Ok(stages)
    }
}

impl Stage {
    pub fn components(&self) -> &[usize] {
        match self {
            Self::One(index) => std::slice::from_ref(index),
            Self::Loop(found) => &found.components,
        }
    }
}

impl Loop {
    /// Finds outputs that agree with the inputs. `pass` gives a component its direct inputs, and reads it.
    pub fn solve(
        &mut self,
        members: &mut Members,
        time: f64,
        pass: impl Fn(&mut Members, usize) -> Result,
    ) -> Result {
        let Self { components, unknowns, solver } = self;
        for (guess, unknown) in solver.point().iter_mut().zip(&*unknowns) {
            *guess = members.network.signals.reals[unknown.slot];
        }
        let solved = solver.solve(&mut |values| {
            for (value, unknown) in values.iter().zip(&*unknowns) {
                members.network.signals.reals[unknown.slot] = *value;
            }
            let mut images = values.iter_mut().zip(&*unknowns).peekable();
            for &index in &*components {
                pass(members, index)?;
                // Every consumer is to see the guess, so that all agree on the signal.
                while let Some((value, unknown)) = images.next_if(|(_, it)| it.component == index) {
                    std::mem::swap(value, &mut members.network.signals.reals[unknown.slot]);
                }
            }
            Ok(())
        });
        let is_rounding =
            |(residual, unknown): (&f64, &Unknown)| residual.abs() <= ROUNDING * unknown.nominal;
        match solved {
            Err(Failure::Map(error)) => Err(error),
            Err(Failure::Diverges(_))
                if !solver.residual().iter().zip(&*unknowns).all(is_rounding) =>
            {
                let names = quoted_list(BTreeSet::from_iter(
                    components.iter().map(|&index| members.name(index)),
                ));
                let message = format!(
                    "the algebraic loop through {names} has no solution at t = {time} s that can be found"
                );
                Err(Error::simulation(message).help("put a block with a state into it"))
            }
            _ => {
                for index in 0..unknowns.len() {
                    solver.floors[index] =
                        solver.floors[index].max(SHARE_OF_PEAK * solver.point()[index].abs());
                }
                Ok(())
            }
        }
    }
}
