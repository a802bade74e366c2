//! `adaptive`: chooses each step so that the inputs stay near what their sources do.

use fmuloop_fmu::internal::Type;

use super::coupling::Coupling;
use super::landings::Landings;
use super::network::{Leg, Network};
use super::plan::Plan;
use crate::system::{Port, System};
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

pub struct Adaptive {
    tolerance: f64,
    longest: f64,
    proposal: f64,
    landings: Landings,
    can_reject: bool,
    /// The slots of discrete signals, which may switch within a step, and their values before it.
    switches: Vec<(usize, f64)>,
    jumps_in_a_row: u32,
    pub rejected: u64,
    /// Whether the last step ended where a row is wanted.
    pub is_on_row: bool,
}

impl Adaptive {
    pub fn new(system: &System, plan: &Plan, network: &Network) -> Result<Self> {
        let (clock, coupling) = (&plan.clock, Coupling::new(system, plan));
        let is_switch = |&(output, input): &(Port, Port)| {
            system.variable(output).ty != Type::String
                && system.source(input).is_some_and(|source| !coupling.is_smooth(source))
        };
        let longest = system
            .experiment
            .max_step
            .as_ref()
            .map_or(clock.step.max((clock.stop - clock.start) / FEWEST_STEPS), |step| step.seconds);
        Ok(Self {
            tolerance: system.experiment.coupling_tolerance.unwrap_or(DEFAULT_TOLERANCE),
            longest,
            proposal: clock.step.min(longest),
            landings: Landings::new(system, plan)?,
            can_reject: system
                .components
                .values()
                .all(|component| component.fmu.capabilities().is_ok_and(|can| can.saves_state)),
            switches: system
                .links()
                .filter(is_switch)
                .map(|(output, _)| (network.signals.slot(output), 0.0))
                .collect(),
            jumps_in_a_row: 0,
            rejected: 0,
            is_on_row: true,
        })
    }

    /// The end of the sliver of time that contains the next jump, if it begins at `now`.
    ///
    /// A jump gets a step of its own, so that the error of the step before it is that of smooth
    /// signals, and the step after it starts from the new values.
    pub fn jump_ahead(&self, network: &Network, now: f64) -> Option<f64> {
        let (time, jumps) = self.landings.next()?;
        (jumps && time <= network.clock.stop && time - now <= 1.5 * self.sliver(time))
            .then_some(time)
    }

    /// Well above the rounding that an FMU forgives in the time of an event.
    fn sliver(&self, time: f64) -> f64 {
        1e-8 * (time.abs() + self.longest)
    }

    pub fn step(&mut self, network: &mut Network, now: f64) -> Result<Leg> {
        let clock = network.clock;
        if let Some(end) = self.jump_ahead(network, now) {
            let leg = Leg { end, tick: clock.last_tick(end) };
            network.sweep(leg)?;
            return Ok(self.accept(network, leg, true));
        }
        let (limit, is_landing) = match self.landings.next() {
            Some((time, true)) if time <= clock.stop => (time - self.sliver(time), false),
            Some((time, _)) if time < clock.stop => (time, true),
            _ => (clock.stop, true),
        };
        if self.can_reject {
            network.save()?;
        }
        self.switches.iter_mut().for_each(|(slot, value)| *value = network.signals.numbers[*slot]);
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
            let (leg, step) = (Leg { end, tick: clock.last_tick(end) }, end - now);
            let may_retry = self.can_reject && step > 2.0 * shortest;
            let (error, factor) = match network.sweep(leg) {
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
                return Ok(self.accept(network, leg, error > JUMP));
            }
            self.rejected += 1;
            network.restore()?;
        }
    }

    /// The largest error as a share of the tolerance, and the factor on the step that it calls for.
    fn judge(&self, network: &mut Network, step: f64, end: f64, is_landing: bool) -> (f64, f64) {
        let (mut worst, mut factor) = (0.0, MAX_GROWTH);
        // A member with a step of its own would gain nothing from a shorter one here.
        for ramps in network
            .members
            .iter_mut()
            .filter(|member| member.period == 0)
            .filter_map(|member| member.ramps())
        {
            for (error, order) in ramps.errors(&network.signals, step, end) {
                worst = f64::max(worst, error / self.tolerance);
                factor = factor.min(SAFETY * (error / self.tolerance).powf(-1.0 / order));
            }
        }
        let has_switched =
            self.switches.iter().any(|&(slot, before)| network.signals.numbers[slot] != before);
        if has_switched
            && !is_landing
            && self.can_reject
            && step > SWITCH_RESOLUTION * network.clock.step
        {
            return (f64::INFINITY, MAX_SHRINK);
        }
        (worst, factor.max(MAX_SHRINK))
    }

    fn accept(&mut self, network: &mut Network, leg: Leg, has_jumped: bool) -> Leg {
        if has_jumped {
            network
                .members
                .iter_mut()
                .filter_map(|member| member.ramps())
                .for_each(|ramps| ramps.forget_slopes());
        }
        self.is_on_row = self.landings.pass(leg.end);
        leg
    }
}
