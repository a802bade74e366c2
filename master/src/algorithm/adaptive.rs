//! `adaptive`: chooses each step so that the inputs stay near what their sources do.
//!
//! After a step, each continuous input is compared with the value that its source has reached. The
//! largest difference sets the length of the next step and, where all components can save their
//! state, decides whether this one is taken back.

use fmuloop_standard::Type;
use fmuloop_standard::description::Causality;

use super::Algorithm;
use super::coupling::{Coupling, help_with_loop, warn_of_loops};
use super::time_events::{Landing, TableSteps, earliest, next_tick};
use crate::network::{Feed, Network};
use crate::plan::{Clock, Order, Plan, Point, Schedule, Shape, Steps, Survey, just_after};
use crate::system::System;
use crate::text::{exact, rounded};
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
/// The steps after which it is checked whether shorter ones have been of any use.
const WINDOW: u64 = 2000;
/// Another tool's FMU may take one step of its own for each of ours, however long.
const DOUBTFUL_GROWTH: f64 = 10.0;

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
    /// What to try if the error cannot be brought down.
    help: String,
    foreign: Option<Foreign>,
}

/// What is kept an eye on where another tool's FMU takes the steps that are chosen here.
#[derive(Clone)]
struct Foreign {
    component: usize,
    first_step: f64,
    longest_step: f64,
    /// The steps in the present window, and the time and the rejections at which it began.
    window: (u64, f64, u64),
    /// Whether shorter steps than the first have been given up.
    is_stepwise: bool,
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
        warn_of_loops(survey, &order.loops, None);
        let mut coupling = Coupling::new(system, survey.profiles, &periods, &order, 0);
        // Or else a step could pass over a whole pulse.
        coupling.follows_switches = true;
        // Even an input that is held is a ramp here, since only ramps measure their error.
        let treatments =
            coupling.treatments(system.experiment.extrapolate != Some(false), |input| {
                input.slope().or(Some(if input.is_direct { Shape::AtEnd } else { Shape::AtStart }))
            });
        Schedule::new(periods, order, treatments, Steps::Varying)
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
                samplers.push(clock.with_step(period)?);
            } else if system.components[index].fmu.indices(Causality::Input).next().is_none() {
                sources.push(index);
            }
        }
        let usual = clock.step.max(clock.span / FEWEST_STEPS);
        let longest = system.experiment.max_step.as_ref().map_or(usual, |step| step.seconds);
        let mut fmus = system.components.values().map(|component| &component.fmu);
        Ok(Self {
            tolerance: system.experiment.coupling_tolerance.unwrap_or(DEFAULT_TOLERANCE),
            longest,
            proposal: clock.step.min(longest),
            table_steps: TableSteps::new(system, |_| Some(Landing::Jumps)),
            samplers,
            sources,
            can_reject: fmus.all(|fmu| fmu.capabilities().is_ok_and(|can| can.saves_state)),
            switches: switches.collect(),
            jumps_in_a_row: 0,
            rejected: 0,
            help: order.loops.first().map_or(
                "a signal may jump at every step; a fixed step does not mind".to_owned(),
                |found| help_with_loop(system, &found.components),
            ),
            foreign: (0..periods.len())
                .find(|&it| {
                    periods[it] == 0 && system.components[it].fmu.description.annotation.is_none()
                })
                .map(|component| Foreign {
                    component,
                    first_step: clock.step,
                    longest_step: 0.0,
                    window: (0, clock.start, 0),
                    is_stepwise: false,
                }),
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
        if let Some(foreign) = &mut self.foreign {
            foreign.note_step(now, network.now.time, self.rejected);
        }
        Ok(())
    }

    fn rejected_steps(&self) -> u64 {
        self.rejected
    }

    fn doubts(&self, system: &System) -> Vec<Error> {
        self.foreign.iter().filter_map(|foreign| foreign.doubt(system)).collect()
    }
}

impl Foreign {
    fn note_step(&mut self, from: f64, to: f64, rejected: u64) {
        self.longest_step = self.longest_step.max(to - from);
        let (steps, since, earlier) = &mut self.window;
        *steps += 1;
        if *steps == WINDOW {
            // Steps that stay short and keep failing are hunting the stairs of an inner grid.
            let are_short = to - *since < 0.25 * WINDOW as f64 * self.first_step;
            self.is_stepwise |= are_short && rejected - *earlier > WINDOW / 4;
            self.window = (0, to, rejected);
        }
    }

    fn doubt(&self, system: &System) -> Option<Error> {
        let (name, first) = (system.component_name(self.component), exact(self.first_step));
        let has_grown = self.longest_step > DOUBTFUL_GROWTH * self.first_step;
        let warning = if self.is_stepwise {
            let message = format!(
                "shorter steps did not lower the coupling error, \
                 so it was left uncontrolled at steps of {first} s"
            );
            Error::input(message).help(format!(
                "an FMU such as `{name}` may move on a grid of its own; give it that as its `step`"
            ))
        } else if has_grown && system.experiment.max_step.is_none() {
            let longest = rounded(self.longest_step);
            let message = format!(
                "the step grew from {first} s to {longest} s, \
                 and the error within an FMU such as `{name}` is not controlled"
            );
            Error::input(message)
                .help("`run --verify` estimates it, and `max_step` bounds the step")
        } else {
            return None;
        };
        Some(warning.at(system.place_of(self.component)))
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
        let is_stepwise = self.foreign.as_ref().is_some_and(|foreign| foreign.is_stepwise);
        let shortest =
            if is_stepwise { clock.step } else { (SHORTEST * clock.step).max(1e-11 * now.abs()) };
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
                self.jumps_in_a_row =
                    if error > JUMP && !is_stepwise { self.jumps_in_a_row + 1 } else { 0 };
                if self.jumps_in_a_row > MAX_JUMPS_IN_A_ROW {
                    let error = Error::simulation(
                        "the coupling error stays far above its tolerance however short the step",
                    );
                    return Err(error.help(&self.help));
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
