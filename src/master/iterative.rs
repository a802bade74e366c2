//! `iterative`: repeats each step until the inputs agree with the outputs at its end.

use indexmap::IndexSet;

use super::coupling::{Coupling, Treatment};
use super::fixed_point::{Failure, FixedPoint, MAX_UNKNOWNS};
use super::member::Moment;
use super::network::{Leg, Network};
use super::plan::Plan;
use crate::error::require;
use crate::system::{Port, System};
use crate::{Error, Result};

const DEFAULT_TOLERANCE: f64 = 1e-9;

pub struct Iterative {
    /// The outputs that a sweep needs before it has computed them: their names and slots.
    unknowns: Vec<(String, usize)>,
    guess: Vec<f64>,
    solver: FixedPoint,
}

impl Iterative {
    pub fn new(system: &System, plan: &Plan, network: &Network) -> Result<Self> {
        let coupling = Coupling::new(system, plan);
        let mut ranks = vec![0; system.components.len()];
        plan.order
            .components
            .iter()
            .enumerate()
            .for_each(|(rank, &component)| ranks[component] = rank);
        let is_needed_early = |&(output, input): &(Port, Port)| {
            let treatment = system.source(input).map(|source| coupling.treatment(input, source));
            ranks[output.component] >= ranks[input.component]
                && !matches!(treatment, Some(Treatment::Held(Moment::StartOfStep)))
        };
        let ports: IndexSet<Port> =
            system.links().filter(is_needed_early).map(|(output, _)| output).collect();
        require!(
            ports.len() <= MAX_UNKNOWNS,
            "`iterative` would have {} unknowns, and the limit is {MAX_UNKNOWNS}",
            ports.len()
        );
        let nominals = ports.iter().map(|&port| system.nominal(port)).collect();
        Ok(Self {
            unknowns: ports
                .iter()
                .map(|&port| (system.port_name(port), network.signals.slot(port)))
                .collect(),
            guess: vec![0.0; ports.len()],
            solver: FixedPoint::new(
                nominals,
                system.experiment.coupling_tolerance.unwrap_or(DEFAULT_TOLERANCE),
            ),
        })
    }

    pub fn step(&mut self, network: &mut Network, leg: Leg) -> Result {
        if self.unknowns.is_empty() {
            return network.sweep(leg);
        }
        network.save()?;
        let slots = || self.unknowns.iter().map(|(_, slot)| *slot);
        self.guess
            .iter_mut()
            .zip(slots())
            .for_each(|(guess, slot)| *guess = network.signals.numbers[slot]);
        let mut last: Option<Result> = None;
        let solved = self.solver.solve(&self.guess, &mut |values| {
            match &last {
                Some(Err(error)) if network.is_lost() => return Err(error.clone()),
                Some(_) => network.restore()?,
                None => {}
            }
            slots().zip(&*values).for_each(|(slot, value)| network.signals.numbers[slot] = *value);
            last.insert(network.sweep(leg)).clone()?;
            slots().zip(values).for_each(|(slot, value)| *value = network.signals.numbers[slot]);
            Ok(())
        });
        solved.map_err(|failure| match failure {
            Failure::Map(error) => error,
            Failure::Diverges(unknown) => Error::simulation(format!(
                "the iteration does not converge, least of all `{}`",
                self.unknowns[unknown].0
            ))
            .help("the loop may have no solution; otherwise try a shorter step"),
        })
    }
}
