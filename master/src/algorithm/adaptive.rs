//! `adaptive`: chooses each step so that the inputs stay near what their sources do.
//!
//! After a step, each continuous input is compared with the value that its source has reached. The
//! largest difference sets the length of the next step and, where all components can save their
//! state, decides whether this one is taken back.

use fmuloop_standard::Type;
use fmuloop_standard::description::Causality;

use super::Algorithm;
use super::coupling::{Coupling, warn_of_loops};
use super::time_events::{TableSteps, earliest, next_tick};
use crate::network::{Feed, Network};
use crate::plan::{Clock, Order, Plan, Point, Schedule, Shape, Steps, Survey, just_after};
use crate::system::System;
use crate::{Error, Result};

const DEFAULT_TOLERANCE: f64 = 1e-3;
/// The least number of steps in a run, unless the first step is longer than that allows.
const FEWEST_STEPS: f64 = 50.0;
/// As shares of the first step: the shortest step, and how closely a switch is located.
const SHORTEST: f64 = 1e-6;
const SWITCH_RESOLUTION: f64 = 1e-3;
const SAFETY: f64 = 0.85;
const MAX_GROWTH: f64 = 2.0;
const MAX_SHRINK: f64 = 0.2;
/// An error this many times the tolerance is taken for a jump.
const JUMP: f64 = 10.0;
const MAX_JUMPS_IN_A_ROW: u32 = 1000;

#[derive(Clone)]
pub struct Adaptive {
    tolerance: f64,
    longest: f64,
    proposal: f64,
    table_steps: TableSteps,
    /// The clocks of the sampled components.
    samplers: Vec<Clock>,
    /// The components without inputs, whose time events are known ahead.
    sources: Vec<usize>,
    can_reject: bool,
    /// The discrete signals, which may switch within a step, and their values before it.
    switches: Vec<(Feed, f64)>,
    jumps_in_a_row: u32,
    rejected: u64,
}

impl Algorithm for Adaptive {
    fn schedule(survey: &mut Survey) -> Schedule {
        let system = survey.system;
        let mut periods = survey.periods.clone();
        for (period, component) in periods.iter_mut().zip(system.components.values()) {
            if component.step.is_none()
                && component.fmu.capabilities().is_ok_and(|can| can.variable_step)
            {
                *period = 0;
            }
        }
        let order = Order::by_feedthrough(system, survey.profiles);
        warn_of_loops(survey, &order, None);
        let coupling = Coupling::new(system, survey.profiles, &periods, &order, 0);
        // Even an input that is held is a ramp here, since only ramps measure their error.
        let treatments =
            coupling.treatments(system.experiment.extrapolate != Some(false), |input| {
                input.slope().or(Some(if input.is_direct { Shape::AtEnd } else { Shape::AtStart }))
            });
        let may_use_threads = !system.experiment.one_thread;
        Schedule { periods, order, treatments, steps: Steps::Varying, may_use_threads }
    }

    fn start(system: &System, plan: &Plan, network: &mut Network) -> Result<Self> {
        let (clock, Schedule { periods, order, .. }) = (&plan.clock, &plan.schedule);
        let coupling = Coupling::new(system, &plan.profiles, periods, order, 0);
        let switches = system.links().filter(|&(output, input)| {
            system.variable(output).ty != Type::String
                && system.source(input).is_some_and(|source| !coupling.is_smooth(source))
        });
        let switches =
            switches.filter_map(|(output, _)| Some((network.slots.feed(system, output)?, 0.0)));
        let (mut samplers, mut sources) = (Vec::new(), Vec::new());
        for index in (0..periods.len()).filter(|&index| periods[index] == 0) {
            if let Some(period) = plan.profiles[index].sample_time {
                samplers.push(Clock::between(clock.start, clock.stop, period)?);
            } else if system.components[index].fmu.indices(Causality::Input).next().is_none() {
                sources.push(index);
            }
        }
        let usual = clock.step.max((clock.stop - clock.start) / FEWEST_STEPS);
        let longest = system.experiment.max_step.as_ref().map_or(usual, |step| step.seconds);
        let mut fmus = system.components.values().map(|component| &component.fmu);
        Ok(Self {
            tolerance: system.experiment.coupling_tolerance.unwrap_or(DEFAULT_TOLERANCE),
            longest,
            proposal: clock.step.min(longest),
            table_steps: TableSteps::new(system),
            samplers,
            sources,
            can_reject: fmus.all(|fmu| fmu.capabilities().is_ok_and(|can| can.saves_state)),
            switches: switches.collect(),
            jumps_in_a_row: 0,
            rejected: 0,
        })
    }

    fn step(&mut self, network: &mut Network, limit: f64) -> Result {
        network.open();
        let (landing, jump) = self.time_events(network, limit)?;
        let now = network.now.time;
        network.now = match jump {
            // A jump gets a sliver of a step to itself, so that the error of the step before is
            // that of smooth signals, and the step after starts from the new values.
            Some(jump) if jump - now <= 1.5 * self.sliver(jump) => {
                let end = network.clock.point_at(jump);
                network.anticipate_changes(jump);
                network.step(end)?;
                forget_slopes(network);
                end
            }
            Some(jump) => self.step_towards(network, jump - self.sliver(jump), false)?,
            None => self.step_towards(network, landing, true)?,
        };
        network.make_changes();
        Ok(())
    }

    fn rejected_steps(&self) -> u64 {
        self.rejected
    }
}

impl Adaptive {
    /// The next instant to land on, and the same again if signals may jump there.
    fn time_events(&self, network: &mut Network, limit: f64) -> Result<(f64, Option<f64>)> {
        let now = network.now.time;
        let mut jump = earliest([network.changes.next_time(), self.table_steps.next_after(now)]);
        for &source in &self.sources {
            let event = network.nodes[source].component.next_event()?;
            jump = earliest([jump, event.filter(|&event| event > just_after(now))]);
        }
        let slow = network.nodes.iter().filter(|node| node.period > 0);
        let ends = slow.map(|node| Some(network.clock.time(node.progress.closes_on)));
        let ticks = self.samplers.iter().map(|clock| next_tick(clock, now));
        let landing = earliest(ends.chain(ticks).chain([jump])).map_or(limit, |it| it.min(limit));
        Ok((landing, jump.filter(|&jump| jump <= just_after(landing)).map(|_| landing)))
    }

    /// Well above the rounding that an FMU forgives in the time of an event.
    fn sliver(&self, time: f64) -> f64 {
        1e-8 * (time.abs() + self.longest)
    }

    /// Takes one step that stands. Discrete signals are expected to switch only at a landing.
    fn step_towards(
        &mut self,
        network: &mut Network,
        limit: f64,
        is_landing: bool,
    ) -> Result<Point> {
        let (clock, now) = (network.clock, network.now.time);
        if self.can_reject {
            network.mark_start_of_step()?;
        }
        self.switches
            .iter_mut()
            .for_each(|(feed, value)| *value = network.signals.number(feed, now));
        let shortest = (SHORTEST * clock.step).max(1e-11 * now.abs());
        loop {
            let parts = ((limit - now) / self.proposal.max(shortest) - 1e-9).ceil();
            // Two equal steps to a landing are better than a full one and a stub.
            let end = if parts <= 1.0 {
                limit
            } else if parts == 2.0 {
                0.5 * (now + limit)
            } else {
                now + self.proposal.max(shortest)
            };
            let (point, step) = (clock.point_at(end), end - now);
            let may_retry = self.can_reject && step > 2.0 * shortest;
            let (error, factor) = match network.step(point) {
                Ok(()) => self.judge(network, step, end, is_landing && end == limit),
                Err(_) if may_retry && !network.is_lost() => (f64::INFINITY, 0.5),
                Err(error) => return Err(error),
            };
            let was_cut_short = step < 0.99 * self.proposal && factor >= 1.0;
            self.proposal =
                if was_cut_short { self.proposal.max(step * factor) } else { step * factor }
                    .min(self.longest);
            if error <= 1.0 || !may_retry {
                self.jumps_in_a_row = if error > JUMP { self.jumps_in_a_row + 1 } else { 0 };
                if self.jumps_in_a_row > MAX_JUMPS_IN_A_ROW {
                    let error = Error::simulation(
                        "the coupling error stays far above its tolerance however short the step",
                    );
                    return Err(error.help(
                        "a loop of feedthrough may be unstable; try the algorithm `iterative`",
                    ));
                }
                if error > JUMP {
                    forget_slopes(network);
                }
                return Ok(point);
            }
            self.rejected += 1;
            network.take_back()?;
        }
    }

    /// The largest error as a share of the tolerance, and the factor on the step that it calls for.
    fn judge(&self, network: &mut Network, step: f64, end: f64, is_landing: bool) -> (f64, f64) {
        let (mut worst, mut factor) = (0.0, MAX_GROWTH);
        // A component with a step of its own would gain nothing from a shorter one here.
        for ramps in network
            .nodes
            .iter_mut()
            .filter(|node| node.period == 0)
            .filter_map(|node| node.progress.inputs.ramps())
        {
            for (error, order) in ramps.errors(&network.signals, step, end) {
                worst = f64::max(worst, error / self.tolerance);
                factor = factor.min(SAFETY * (error / self.tolerance).powf(-1.0 / order));
            }
        }
        let has_switched =
            self.switches.iter().any(|(feed, before)| network.signals.number(feed, end) != *before);
        if has_switched
            && !is_landing
            && self.can_reject
            && step > SWITCH_RESOLUTION * network.clock.step
        {
            return (f64::INFINITY, MAX_SHRINK);
        }
        (worst, factor.max(MAX_SHRINK))
    }
}

/// After a jump, the last step says nothing about the next.
fn forget_slopes(network: &mut Network) {
    let ramps = network.nodes.iter_mut().filter_map(|node| node.progress.inputs.ramps());
    ramps.for_each(|ramps| ramps.forget_slopes());
}
