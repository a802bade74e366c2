//! `auto`: solves continuous parts together, and lets sampled parts tick at their own times.
//!
//! Each component gets a [role](roles), and those that need a solver are [partitioned](partition)
//! into groups. A communication point is put wherever something is due: a row, a tick, a step in a
//! table. Up to there every [group](group) and every component that co-simulates moves on its own,
//! since all that they get from the others is held. There, the [events](events) are settled.

mod assembly;
mod equations;
mod events;
mod group;
mod hidden_switches;
mod late_switches;
mod member;
mod partition;
mod quartic;
mod roles;
mod sequence;
mod stale_ticks;
mod trace;
mod trial;
mod watch;
mod whole;

use super::Algorithm;
use super::coupling::{Coupling, warn_of_loops};
use super::hold_error::HoldError;
use super::time_events::{Landing, TableSteps};
use crate::network::Network;
use crate::plan::{Clock, Moment, Plan, Point, Schedule, Steps, Survey, Treatment, just_after};
use crate::system::{Port, System};
use crate::{Error, Result};
use assembly::Assembly;
use events::Events;
use group::Group;
use hidden_switches::HiddenSwitches;
use late_switches::LateSwitches;
use member::{Member, Members};
use roles::{Role, Roles, sources_of};
use sequence::Sequencer;
use stale_ticks::StaleTicks;
use trace::Trace;
pub use whole::{Whole, WholeEquations};

/// Where the models' own step gives fewer or more rows than this, a power of ten takes its place.
const USUAL_ROWS: std::ops::RangeInclusive<u64> = 10..=1_000_000;
/// The least number of steps in a run, so that a quiet start does not hide what comes later.
const FEWEST_STEPS: f64 = 100.0;

#[derive(Clone)]
pub struct Auto {
    /// By component; empty for one that co-simulates.
    members: Vec<Member>,
    exchanged: Vec<usize>,
    /// Those of them whose time events are communication points: they are in no group, or have clocks.
    announcers: Vec<usize>,
    groups: Vec<Group>,
    traces: Vec<Trace>,
    events: Events,
    samplers: Vec<Sampler>,
    /// Those that co-simulate to every communication point, and may tell of their time events.
    off_grid: Vec<usize>,
    table_steps: TableSteps,
    /// Whether any component co-simulates on the clock's grid.
    keeps_grid: bool,
    /// The longest time between two communication points, for the solvers of those that run alone.
    longest_step: f64,
    hold_error: HoldError,
    late_switches: LateSwitches,
    hidden_switches: HiddenSwitches,
    stale_ticks: StaleTicks,
}

/// The components that tick together.
#[derive(Clone)]
struct Sampler {
    components: Vec<usize>,
    period: f64,
    ticks: u64,
}

impl Algorithm for Auto {
    fn schedule(survey: &mut Survey) -> Schedule {
        let (system, profiles) = (survey.system, survey.profiles);
        let roles = Roles::new(system, profiles);
        warn_of_loops(survey, &roles.cut_loops, None);
        if !roles.of.contains(&Role::Stepped) {
            space_rows(survey);
        }
        let stepped =
            |(role, &period): (&Role, &u64)| if *role == Role::Stepped { period } else { 0 };
        let periods = Vec::from_iter(roles.of.iter().zip(&survey.periods).map(stepped));
        let coupling = Coupling::new(system, profiles, &periods, &roles.order, 1);
        let mut treatments =
            coupling.treatments(system.experiment.extrapolate == Some(true), |input| input.slope());
        treatments.retain(|(input, _)| !roles.of[input.component].is_exchanged());
        for (input, treatment) in &mut treatments {
            if roles.of[input.component] == Role::Alone {
                *treatment = Treatment::Held(Moment::StartOfStep);
            }
        }
        let groups = partition::groups(system, profiles, &roles);
        let exchanged =
            (0..periods.len()).filter(|&index| roles.of[index].is_exchanged()).collect();
        Schedule {
            exchanged,
            groups,
            ..Schedule::new(periods, roles.order, treatments, Steps::AtEvents)
        }
    }

    fn start(system: &System, plan: &Plan, network: &mut Network) -> Result<Self> {
        let mut auto = Self::begin(system, plan, network)?;
        auto.close_start(system, network).map(|()| auto)
    }

    fn pass_on_changes(&mut self, network: &mut Network) -> Result {
        if network.changes.are_new { self.settle(network, network.now.time, None) } else { Ok(()) }
    }

    fn step(&mut self, network: &mut Network, limit: f64) -> Result {
        let before = network.now;
        self.pass_on_changes(network)?;
        network.open();
        let table_step = self.table_steps.next_after(before.time).unwrap_or(f64::INFINITY);
        let mut announced = table_step;
        for &index in &self.off_grid {
            let node = &mut network.nodes[index];
            node.progress.closes_on = 0;
            let next = node.component.next_event()?.filter(|&it| it > just_after(before.time));
            announced = announced.min(next.unwrap_or(f64::INFINITY));
        }
        let end = self.next_point(network, limit, announced);
        self.stale_ticks.observe(network, &self.members, end)?;
        for sampler in &mut self.samplers {
            let is_due = sampler.next_tick(&network.clock) <= just_after(end.time);
            sampler.ticks += u64::from(is_due);
            for &index in &sampler.components {
                network.nodes[index].progress.closes_on = if is_due { 0 } else { u64::MAX };
            }
        }
        let meets_table = table_step <= just_after(end.time);
        let last_instant = if meets_table { last_instant_before(end.time) } else { f64::INFINITY };
        let mut members = Members { of: &mut self.members, network };
        for group in &mut self.groups {
            group.advance(&mut members, &mut self.traces, end.time, last_instant)?;
        }
        network.anticipate_changes(end.time);
        network.step(end)?;
        self.settle(network, end.time, Some(end))?;
        network.now = end;
        network.make_changes();
        self.late_switches.observe(network, end.time - before.time);
        if end.count > before.count {
            self.hold_error.observe(network);
            self.hidden_switches.observe(network)?;
        }
        Ok(())
    }

    fn doubts(&self, system: &System) -> Vec<Error> {
        let others = [
            self.late_switches.doubt(system),
            self.hidden_switches.doubt(system),
            self.stale_ticks.doubt(system),
        ];
        self.hold_error.doubts(system).into_iter().chain(others.into_iter().flatten()).collect()
    }
}

impl Auto {
    /// Settles the events at the start, and leaves that open to values that arrive late.
    fn begin(system: &System, plan: &Plan, network: &mut Network) -> Result<Self> {
        let (roles, start) = (Roles::new(system, &plan.profiles), plan.clock.start);
        let those = |is_wanted: fn(Role) -> bool| {
            Vec::from_iter((0..roles.of.len()).filter(|&it| is_wanted(roles.of[it])))
        };
        let exchanged = those(Role::is_exchanged);
        let mut of = vec![Member::default(); roles.of.len()];
        for &index in &exchanged {
            of[index] = Member::new(system, index, &plan.profiles[index], &roles, network);
            network.nodes[index].progress.closes_on = u64::MAX;
        }
        let off_grid =
            Vec::from_iter((0..roles.of.len()).filter(|&it| roles.steps_off_grid(system, it)));
        off_grid.iter().for_each(|&index| network.nodes[index].has_further_points = true);
        let takes_turn = takes_turn(system, &roles);
        network.set_aside(|index| takes_turn[index]);
        let sequencer = Sequencer::new(system, &roles.order);
        let stages = sequencer.stages((0..roles.of.len()).filter(|&it| takes_turn[it]), network)?;
        let (mut events, mut members) =
            (Events::new(stages, &roles.of), Members { of: &mut of, network });
        events.settle(&mut members, start, None)?;

        let assembly = Assembly::new(system, plan, &roles, &sequencer);
        let groups = plan.schedule.groups.iter().map(|group| assembly.group(group, &mut members));
        let (groups, traces) = (groups.collect::<Result<_>>()?, assembly.traces(&members));
        let landing = |input: Port| match roles.of[input.component] {
            Role::Sampled => None,
            Role::Stepped | Role::Alone | Role::Evaluated => Some(Landing::Jumps),
            Role::Solved => Some(Landing::Corners),
        };
        let announces = |&index: &usize| {
            roles.of[index] == Role::Evaluated || system.components[index].fmu.has_clocks()
        };
        let announcers = exchanged.iter().copied().filter(announces).collect();
        Ok(Self {
            members: of,
            exchanged,
            announcers,
            groups,
            traces,
            events,
            samplers: samplers(system, plan, &those(|role| role == Role::Sampled))?,
            off_grid,
            table_steps: TableSteps::new(system, landing),
            keeps_grid: roles.of.contains(&Role::Stepped),
            longest_step: match roles.of.contains(&Role::Alone) && plan.clock.span > 0.0 {
                true => plan.clock.span / FEWEST_STEPS,
                false => f64::INFINITY,
            },
            hold_error: HoldError::new(system, plan, network),
            late_switches: LateSwitches::new(system, &roles, network),
            hidden_switches: HiddenSwitches::new(system, plan, &roles, network)?,
            stale_ticks: StaleTicks::new(system, plan, &roles),
        })
    }

    /// Until their time has moved, our FMUs take every input as a late start value.
    fn close_start(&mut self, system: &System, network: &mut Network) -> Result {
        let (start, mut members) =
            (network.clock.start, Members { of: &mut self.members, network });
        for &index in &self.exchanged {
            let description = &system.components[index].fmu.description;
            if description.annotation.is_some() || description.packed.is_some() {
                members.equations(index).move_to(start.next_up(), &[])?;
                members.equations(index).move_to(start, &[])?;
            }
        }
        Ok(())
    }

    fn next_point(&self, network: &Network, limit: f64, announced: f64) -> Point {
        let clock = &network.clock;
        let ticks = self.samplers.iter().map(|sampler| sampler.next_tick(clock));
        let events = self.announcers.iter().map(|&index| self.members[index].next_event);
        let due = ticks.chain(events).chain(network.changes.next_time()).fold(announced, f64::min);
        let on_grid = clock.point(network.now.count + 1);
        let time = if self.keeps_grid { on_grid.time.min(limit) } else { limit };
        let time = if just_after(due) < time { due } else { time };
        let time = first_part(network.now.time, time, self.longest_step);
        // A time that is on the grid but for rounding is put there.
        let is_at = |point: Point| point.time <= just_after(time) && time <= just_after(point.time);
        if is_at(on_grid) {
            return on_grid;
        }
        let point = clock.point_at(time);
        Some(clock.point(point.count))
            .filter(|&it| is_at(it) && it.time > network.now.time)
            .unwrap_or(point)
    }

    fn settle(&mut self, network: &mut Network, time: f64, step_to: Option<Point>) -> Result {
        if std::mem::take(&mut network.changes.are_new) {
            for &index in &self.exchanged {
                let changed = &mut network.nodes[index].progress.inputs;
                changed.drain_held(|input| self.members[index].replace(input));
            }
        }
        self.events.settle(&mut Members { of: &mut self.members, network }, time, step_to)
    }
}

impl Sampler {
    /// A product, as in the FMU, so that no error builds up.
    fn next_tick(&self, clock: &Clock) -> f64 {
        clock.start + (self.ticks + 1) as f64 * self.period
    }
}

/// The end of the first of equal parts, each about `longest` at most.
#[inline]
fn first_part(from: f64, to: f64, longest: f64) -> f64 {
    if to - from <= 1.01 * longest {
        return to;
    }
    let end = from + (to - from) / ((to - from) / longest - 0.01).ceil();
    if end > just_after(from) { end } else { to }
}

/// The last time at which a table still has its value from before a step.
fn last_instant_before(step: f64) -> f64 {
    (step - 4e-14 * step.abs()).next_down()
}

fn samplers(system: &System, plan: &Plan, sampled: &[usize]) -> Result<Vec<Sampler>> {
    let mut samplers = Vec::<Sampler>::new();
    for &index in sampled {
        let Some(period) = plan.profiles[index].sample_time else { continue };
        plan.clock.with_step(period).map_err(|error| {
            error
                .context(format_args!("the sample time of `{}`", system.component_name(index)))
                .at(system.place_of(index))
        })?;
        match samplers.iter_mut().find(|sampler| sampler.period == period) {
            Some(sampler) => sampler.components.push(index),
            None => samplers.push(Sampler { components: vec![index], period, ticks: 0 }),
        }
    }
    Ok(samplers)
}

/// The components that run by Model Exchange, and all whose steps have to wait for one of those.
fn takes_turn(system: &System, roles: &Roles) -> Vec<bool> {
    let mut takes_turn = Vec::from_iter(roles.of.iter().map(|role| role.is_exchanged()));
    let waiting = std::collections::HashSet::<usize>::from_iter(
        roles.order.direct.iter().map(|input| input.component),
    );
    for &index in roles.order.components.iter().filter(|index| waiting.contains(index)) {
        takes_turn[index] |= sources_of(&system.components[index]).any(|source| takes_turn[source]);
    }
    takes_turn
}

/// A step that nobody has asked for only spaces the rows here, and may as well suit the run.
fn space_rows(survey: &mut Survey) {
    let (experiment, Clock { start, stop, steps, .. }) = (&survey.system.experiment, survey.clock);
    let is_free = experiment.step.is_none() && experiment.record_interval.is_none();
    if is_free && stop > start && !USUAL_ROWS.contains(&steps) {
        let rows = if steps < *USUAL_ROWS.start() { 1e2 } else { 1e5 };
        let step = format!("1e{}", ((stop - start) / rows).log10().floor())
            .parse()
            .unwrap_or(stop - start);
        survey.clock = Clock::between(start, stop, step).unwrap_or(survey.clock);
    }
}
