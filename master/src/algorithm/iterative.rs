//! `iterative`: repeats each step until the inputs agree with the outputs at its end.
//!
//! Some outputs are needed by components that step before their own does. Those are the unknowns: a
//! step maps a guess for them to new values, and the answer is the fixed point of that map. This
//! solves algebraic loops and keeps tightly coupled plants stable, at the price of saved states.

use fmuloop_solver::fixed_point::{Failure, FixedPoint, MAX_UNKNOWNS};
use fmuloop_standard::Type;
use indexmap::IndexSet;

use super::Algorithm;
use super::announcements::Announcements;
use super::coupling::{Coupling, SmoothInput, help_with_loop, warn_of_loops};
use super::hold_error::HoldError;
use crate::error::require;
use crate::network::Network;
use crate::plan::{Moment, Order, Plan, Point, Schedule, Shape, Steps, Survey, Treatment};
use crate::system::{Port, Source, System};
use crate::{Error, Result};

const DEFAULT_TOLERANCE: f64 = 1e-9;
/// Up to this, the roughness that the iteration forgives covers a solver's tolerance.
const COARSE_SOLVER: f64 = 1e-6;

#[derive(Clone)]
pub struct Iterative {
    /// Their names and slots.
    unknowns: Vec<(String, usize)>,
    solver: FixedPoint,
    hold_error: HoldError,
    announcements: Announcements,
}

impl Algorithm for Iterative {
    fn schedule(survey: &mut Survey) -> Schedule {
        let system = survey.system;
        for (index, (name, component)) in system.components.iter().enumerate() {
            if component.fmu.capabilities().is_ok_and(|can| !can.saves_state) {
                let message =
                    format!("`iterative` has to repeat steps, and `{name}` cannot save its state");
                let help = match Order::by_feedthrough(system, survey.profiles).loops.first() {
                    Some(found) => help_with_loop(system, &found.components),
                    None => "`adaptive` controls the error without that".to_owned(),
                };
                survey.problems.add(Error::input(message).help(help).at(system.place_of(index)));
                break;
            }
        }
        let mut order = Order::by_feedthrough(system, survey.profiles);
        let has_clocks = |&index: &usize| system.components[index].fmu.has_clocks();
        let clocked = order.loops.extract_if(.., |found| found.components.iter().any(has_clocks));
        warn_of_loops(survey, &Vec::from_iter(clocked), None);
        let cut = order.loops.iter().flat_map(|found| &found.cut);
        order.direct.extend(cut.filter(|&&input| system.variable(input).ty == Type::Real));

        let coupling = Coupling::new(system, survey.profiles, &survey.periods, &order, 1);
        let treatments =
            coupling.treatments(system.experiment.extrapolate != Some(false), |input| {
                let slope = SmoothInput { end_is_known: true, ..input }.slope();
                slope.or((!input.is_direct).then_some(Shape::Mean))
            });
        // A step reads guesses from the signals, and so depends on the order within a level.
        let schedule = Schedule::new(survey.periods.clone(), order, treatments, Steps::Fixed);
        Schedule { may_use_threads: false, ..schedule }
    }

    fn start(system: &System, plan: &Plan, network: &mut Network) -> Result<Self> {
        let ranks = plan.schedule.order.ranks();
        let needed_early = |&(input, treatment): &(Port, Treatment)| match system.source(input) {
            _ if matches!(treatment, Treatment::Held(Moment::StartOfStep)) => None,
            Some(&Source::Output { port, .. }) => {
                let is_real = system.variable(port).ty == fmuloop_standard::Type::Real;
                (is_real && ranks[port.component] >= ranks[input.component]).then_some(port)
            }
            _ => None,
        };
        let ports =
            IndexSet::<Port>::from_iter(plan.schedule.treatments.iter().filter_map(needed_early));
        require!(
            ports.len() <= MAX_UNKNOWNS,
            "`iterative` would have {} unknowns, and the limit is {MAX_UNKNOWNS}",
            ports.len()
        );
        let nominals = ports.iter().map(|&port| system.nominal(port)).collect();
        // No iteration can settle more finely than the solvers within its steps.
        let solvers = (0..system.components.len()).filter_map(|index| system.tolerance_of(index));
        let usual = solvers.filter(|&it| it > COARSE_SOLVER).fold(DEFAULT_TOLERANCE, f64::max);
        let tolerance = system.experiment.coupling_tolerance.unwrap_or(usual);
        Ok(Self {
            unknowns: ports
                .iter()
                .map(|&it| (system.port_name(it), network.slots.of(it)))
                .collect(),
            solver: FixedPoint::new(nominals, tolerance),
            hold_error: HoldError::new(system, plan, network),
            announcements: Announcements::new(network),
        })
    }

    fn step(&mut self, network: &mut Network, _: f64) -> Result {
        let end = network.clock.point(network.now.count + 1);
        network.open();
        self.announcements.pass_on(network, end.time)?;
        network.anticipate_changes(end.time);
        if self.unknowns.is_empty() { network.step(end) } else { self.iterate(network, end) }?;
        network.now = end;
        network.make_changes();
        self.hold_error.observe(network);
        Ok(())
    }

    fn doubts(&self, system: &System) -> Vec<Error> {
        self.hold_error.doubts(system)
    }
}

impl Iterative {
    fn iterate(&mut self, network: &mut Network, end: Point) -> Result {
        network.mark_start_of_step()?;
        let slots = || self.unknowns.iter().map(|(_, slot)| *slot);
        self.solver
            .point()
            .iter_mut()
            .zip(slots())
            .for_each(|(guess, slot)| *guess = network.signals.reals[slot]);
        let mut last: Option<Result> = None;
        let solved = self.solver.solve(&mut |values| {
            match &last {
                Some(Err(error)) if network.is_lost() => return Err(error.clone()),
                Some(_) => network.take_back()?,
                None => {}
            }
            slots().zip(&*values).for_each(|(slot, value)| network.signals.reals[slot] = *value);
            last.insert(network.step(end)).clone()?;
            slots().zip(values).for_each(|(slot, value)| *value = network.signals.reals[slot]);
            Ok(())
        });
        solved.map_err(|failure| match failure {
            Failure::Map(error) => error,
            Failure::Diverges(unknown) => {
                let name = &self.unknowns[unknown].0;
                let message = format!("the iteration does not converge, least of all `{name}`");
                Error::simulation(message).help(
                    "the loop may have no solution; otherwise try a shorter step, \
                     a finer `tolerance` or a coarser `coupling_tolerance`",
                )
            }
        })
    }
}
