//! A whole system as one set of equations, for an importer's solver.
//!
//! Every component runs by Model Exchange, as under `auto`, and events are settled in the same way.
//! Only the groups stay idle: the states of all components form one vector, in the order of the
//! components and as each declares them, and so do their event indicators.

use fmuloop_standard::description::Variability;

use super::member::{DIRECT, INDIRECT, Members};
use super::roles::{Role, Roles};
use super::sequence::{Sequencer, Stage};
use super::{Auto, last_instant_before};
use crate::algorithm::Algorithm;
use crate::network::Network;
use crate::plan::{Clock, Plan, Schedule, Survey, just_after};
use crate::system::{Port, System};
use crate::{Error, Result};

/// A dead time gets to see its input at least this often within its length.
const POINTS_PER_DELAY: f64 = 8.0;
/// An importer's times carry rounding errors, so an event this close falls on the present.
const SLACK: f64 = 1e-12;

#[derive(Clone)]
pub struct Whole {
    auto: Auto,
    /// The components whose outputs change between events, and the order in which they are read.
    moving: Vec<usize>,
    stages: Vec<Stage>,
    /// For each component, how many the importer expects.
    indicators: Vec<usize>,
    /// Time events for the components that learn of a moving input only from points that stand.
    /// An importer's steps may be too long for them, and some importers do not report theirs.
    pace: Option<Clock>,
    time: f64,
    /// The importer's. Until it has given any, the components keep their own.
    states: Option<Vec<f64>>,
    is_evaluated: bool,
    is_start_open: bool,
    /// The time of the last point that stands, and whether the importer has changed that point since.
    completed: f64,
    has_jumped: bool,
    last_event: f64,
    next_event: f64,
    /// Tables are read no later than this, so that a jump waits for its event.
    last_instant: f64,
}

impl Algorithm for Whole {
    fn schedule(survey: &mut Survey) -> Schedule {
        Auto::schedule(survey)
    }

    fn start(system: &System, plan: &Plan, network: &mut Network) -> Result<Self> {
        let (mut auto, roles) =
            (Auto::begin(system, plan, network)?, Roles::new(system, &plan.profiles));
        let descriptions = || system.components.values().map(|spec| &spec.fmu.description);
        let mut count = 0;
        for (member, description) in auto.members.iter_mut().zip(descriptions()) {
            member.states = count..count + description.derivatives.len();
            count = member.states.end;
        }
        let unsolved = auto
            .members
            .iter_mut()
            .zip(&roles.of)
            .filter(|(it, role)| it.is_static && **role != Role::Solved);
        unsolved.for_each(|(member, _)| member.indicators = 0);
        let moving = Vec::from_iter((0..roles.of.len()).filter(|&index| roles.moves[index]));
        let mut indicators = Vec::from_iter(descriptions().map(|it| it.event_indicators));
        system
            .experiment
            .importer
            .iter()
            .flat_map(|it| &it.cornered)
            .for_each(|&index| indicators[index] = 1);
        let mut whole = Self {
            stages: Sequencer::new(system, &roles.order).stages(moving.iter().copied(), network)?,
            moving,
            indicators,
            pace: pace(system, plan, &roles, &auto)
                .map(|step| plan.clock.with_step(step))
                .transpose()?,
            auto,
            time: plan.clock.start,
            states: None,
            is_evaluated: false,
            is_start_open: true,
            completed: plan.clock.start,
            has_jumped: false,
            last_event: plan.clock.start,
            next_event: f64::INFINITY,
            last_instant: f64::INFINITY,
        };
        whole.look_ahead(network);
        Ok(whole)
    }

    fn step(&mut self, _: &mut Network, _: f64) -> Result {
        Err(Error::simulation("the importer takes the steps"))
    }

    fn as_whole(&mut self) -> Option<&mut Self> {
        Some(self)
    }
}

fn pace(system: &System, plan: &Plan, roles: &Roles, auto: &Auto) -> Option<f64> {
    let waits_for_events = |(output, input): (Port, Port)| {
        let fmu = &system.components[input.component].fmu;
        roles.moves[output.component]
            && system.variable(output).variability == Variability::Continuous
            && system.variable(input).variability != Variability::Continuous
            && fmu.description.annotation.is_none()
            && !fmu.description.is_clocked(system.variable(input))
    };
    let observers = auto.groups.iter().flat_map(|group| &group.observers);
    let steps = observers.map(|&index| match plan.profiles[index].dead_time {
        0.0 => plan.clock.step,
        delay => plan.clock.step / (POINTS_PER_DELAY * plan.clock.step / delay).ceil().min(1e3),
    });
    let longest = system.experiment.max_step.as_ref().map(|step| step.seconds);
    steps
        .chain(longest)
        .chain(system.links().any(waits_for_events).then_some(plan.clock.step))
        .reduce(f64::min)
}

impl Whole {
    fn look_ahead(&mut self, network: &Network) {
        let table_step = self.auto.table_steps.next_after(self.time);
        self.last_instant = table_step.map_or(f64::INFINITY, last_instant_before);
        let paced =
            self.pace.map(|clock| clock.time(clock.point_at(just_after(self.time)).count + 1));
        let own = self.auto.members.iter().map(|member| member.next_event);
        let times = own.chain(table_step).chain(paced).chain(network.changes.next_time());
        self.next_event = times.fold(f64::INFINITY, f64::min);
    }
}

/// The calls of Model Exchange on a running system. Its modes are not told apart.
pub struct WholeEquations<'a> {
    pub(crate) whole: &'a mut Whole,
    pub(crate) network: &'a mut Network,
    pub(crate) system: &'a System,
}

impl WholeEquations<'_> {
    fn members(&mut self) -> Members<'_> {
        Members { of: &mut self.whole.auto.members, network: self.network }
    }

    pub fn state_count(&self) -> usize {
        self.whole.auto.members.last().map_or(0, |member| member.states.end)
    }

    pub fn set_time(&mut self, time: f64) -> Result {
        let Whole { auto, is_start_open, last_event, .. } = &mut *self.whole;
        if std::mem::take(is_start_open) {
            auto.close_start(self.system, self.network)?;
        }
        let is_at_event = time < *last_event && *last_event - time <= SLACK * time.abs();
        self.whole.time = if is_at_event { *last_event } else { time };
        self.whole.is_evaluated = false;
        Ok(())
    }

    pub fn set_states(&mut self, states: &[f64]) {
        let own = self.whole.states.get_or_insert_default();
        if own != states {
            states.clone_into(own);
            self.note_change();
        }
    }

    fn note_change(&mut self) {
        self.whole.has_jumped = self.whole.time == self.whole.completed;
        self.whole.is_evaluated = false;
    }

    /// Sets a Real in a component that stands for the importer.
    pub fn feed(&mut self, port: Port, value: f64) -> Result {
        self.note_change();
        let reference = self.system.variable(port).reference;
        self.network.nodes[port.component].component.set_reals(&[reference], &[value])
    }

    /// Brings every component up to date with what has been set.
    pub fn evaluate(&mut self) -> Result {
        if self.network.changes.are_new {
            self.update()?;
        }
        self.pass_on()
    }

    fn pass_on(&mut self) -> Result {
        if self.whole.is_evaluated {
            return Ok(());
        }
        let (now, time) = (self.whole.time, self.whole.time.min(self.whole.last_instant));
        let Whole { auto, moving, stages, states, .. } = &mut *self.whole;
        self.network.now.time = time;
        let mut members = Members { of: &mut auto.members, network: self.network };
        for &index in &*moving {
            let own = states.as_ref().map_or(&[][..], |all| &all[members.of[index].states.clone()]);
            members.equations(index).move_to(now, own)?;
        }
        let pass = |members: &mut Members, index| {
            members.follow(index, DIRECT, time).and_then(|()| members.read(index, now))
        };
        for stage in stages {
            match stage {
                &mut Stage::One(index) => pass(&mut members, index)?,
                Stage::Loop(found) => found.solve(&mut members, now, pass)?,
            }
        }
        moving.iter().try_for_each(|&index| members.follow(index, INDIRECT, time))?;
        self.whole.is_evaluated = true;
        Ok(())
    }

    pub fn states(&mut self, states: &mut [f64]) -> Result {
        match &self.whole.states {
            Some(given) if !self.network.changes.are_new => states.copy_from_slice(given),
            _ => self.evaluate().and_then(|()| self.read_states(states))?,
        }
        Ok(())
    }

    fn read_states(&mut self, states: &mut [f64]) -> Result {
        let mut members = self.members();
        (0..members.of.len()).try_for_each(|index| members.states(index, states))
    }

    pub fn nominals(&mut self) -> Result<Vec<f64>> {
        let mut members = self.members();
        let each = (0..members.of.len()).map(|index| members.nominals(index));
        each.collect::<Result<Vec<_>>>().map(|nominals| nominals.concat())
    }

    pub fn derivatives(&mut self, rates: &mut [f64]) -> Result {
        self.evaluate()?;
        let mut members = self.members();
        for index in 0..members.of.len() {
            if !members.of[index].states.is_empty() {
                members.rates(index, rates)?;
            }
        }
        Ok(())
    }

    pub fn indicators(&mut self, mut values: &mut [f64]) -> Result {
        self.evaluate()?;
        for index in 0..self.whole.indicators.len() {
            let own;
            (own, values) = values.split_at_mut(self.whole.indicators[index]);
            match self.whole.auto.members[index].indicators {
                _ if own.is_empty() => {}
                // Its parameters leave it no corner, or its inputs do not move.
                0 => own.fill(1.0),
                _ => self.members().indicators(index, own)?,
            }
        }
        Ok(())
    }

    /// Lets the present point stand. Returns whether an event is due.
    pub fn complete_step(&mut self) -> Result<bool> {
        self.evaluate().and_then(|()| self.let_stand())
    }

    fn let_stand(&mut self) -> Result<bool> {
        let Whole { auto, moving, time, .. } = &mut *self.whole;
        let mut members = Members { of: &mut auto.members, network: self.network };
        for &index in &*moving {
            if !members.of[index].is_static {
                members.complete_step(index, *time)?;
            }
        }
        (self.whole.completed, self.whole.has_jumped) = (self.whole.time, false);
        self.whole.is_evaluated = false;
        Ok(self.whole.auto.members.iter().any(|member| member.is_due))
    }

    /// Settles all that is due. Returns the next time event, or infinity.
    pub fn update(&mut self) -> Result<f64> {
        let Whole { time, next_event, .. } = *self.whole;
        if time < next_event && next_event - time <= SLACK * time.abs() {
            (self.whole.time, self.whole.is_evaluated) = (next_event, false);
        }
        self.pass_on()?;
        let has_jumped = std::mem::take(&mut self.whole.has_jumped);
        if self.whole.completed < self.whole.time {
            self.let_stand()?;
        }
        let Whole { auto, moving, time, .. } = &mut *self.whole;
        // The importer does not say whose indicator has crossed. The others are spared an event
        // where they can be, since to a dead time each is a corner in its past.
        for &index in &*moving {
            auto.members[index].is_due |= has_jumped || auto.members[index].indicators > 0;
        }
        self.network.now.time = *time;
        self.network.make_changes();
        auto.settle(self.network, *time, None)?;
        if let Some(mut states) = self.whole.states.take() {
            self.read_states(&mut states)?;
            self.whole.states = Some(states);
        }
        (self.whole.last_event, self.whole.is_evaluated) = (self.whole.time, false);
        self.whole.look_ahead(self.network);
        // A block with corners takes the piece that it is first asked in for its own.
        let mut members = self.members();
        for index in 0..members.of.len() {
            if members.of[index].is_static && members.of[index].indicators > 0 {
                members.indicators(index, &mut [0.0])?;
            }
        }
        Ok(self.whole.next_event)
    }

    /// Whether an error has been more than the refusal of one point.
    pub fn has_failed(&mut self) -> bool {
        let mut members = self.members();
        (0..members.of.len()).any(|index| members.equations(index).has_failed())
    }
}
