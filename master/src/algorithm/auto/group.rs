//! Components under one solver, from one communication point to the next.
//!
//! Each step is found by the solver, looked into by the [`Watch`], cut short at a state event, and
//! only then shown to the members as one that stands.

use fmuloop_solver::ode::{Failure, Solver, SolverMemory, Step};
use fmuloop_solver::root::narrow;

use super::equations::{Equations, Programs, Question};
use super::events::Events;
use super::member::Members;
use super::quartic::NODES;
use super::trace::{Piece, Trace};
use super::watch::Watch;
use crate::error::quoted_list;
use crate::plan::just_after;
use crate::{Error, Result};

/// The share of the run below which a step is not shortened for the watch's sake.
const FINEST_STEP: f64 = 1e-11;
/// A signal that is still rough after this many such steps in a row is noise, and no jump.
const ROUGH_STEPS: u32 = 20;
/// A state event within this share of either end of a step needs no second try.
const NEAR_END: f64 = 1e-3;
/// So many events within such a share of the run count as chatter.
const CHATTER: [(u32, f64); 2] = [(1000, 1e-9), (200_000, 1e-3)];

#[derive(Clone)]
pub struct Group {
    pub components: Vec<usize>,
    pub solver: Solver,
    pub memory: SolverMemory,
    pub tolerance: f64,
    pub longest_step: f64,
    /// The length of the run.
    pub span: f64,
    pub programs: Programs,
    pub events: Events,
    pub watch: Watch,
    /// The members that are shown points within a step, and whether any of them is a dead time.
    pub observers: Vec<usize>,
    pub keeps_past: bool,
    /// The traces that it leaves.
    pub exports: Vec<usize>,
    pub time: f64,
    /// Room for the states within a step, some shares of it, and some indicators.
    pub states: Vec<f64>,
    pub shares: Vec<f64>,
    pub picked: Vec<usize>,
    pub rough_steps: u32,
    /// The length with which the last step is to be taken again.
    pub retake: Option<f64>,
    /// For each measure of chatter, the events so far and since when.
    pub chatter: [(u32, f64); 2],
}

/// One step while it is looked into.
struct Inspection<'a, 'b, 'c> {
    equations: &'a mut Equations<'b, 'c>,
    solver: &'a Solver,
    watch: &'a mut Watch,
    states: &'a mut [f64],
    step: Step,
    /// The time at its end, free of rounding.
    end: f64,
    /// The share at which everything has been evaluated, unless another was looked at since.
    evaluated: Option<f64>,
}

impl Group {
    /// Events at `end` are left due, to be settled with those of all other components.
    pub fn advance(
        &mut self,
        members: &mut Members,
        traces: &mut [Trace],
        end: f64,
        last_instant: f64,
    ) -> Result {
        self.exports.iter().for_each(|&index| traces[index].clear());
        while self.time < end && members.network.ended.is_none() {
            if members.network.interruption.is_requested() {
                return Err(Error::simulation(format!("interrupted at t = {} s", self.time)));
            }
            let own = self.components.iter().map(|&index| members.of[index].next_event);
            let imported =
                self.programs.imports.iter().map(|&index| traces[index].next_event(self.time));
            let event = own.chain(imported).fold(f64::INFINITY, f64::min);
            let target = if just_after(event) < end { event } else { end };
            if target > self.time {
                self.take_step(members, traces, target, last_instant)?;
            }
            let is_due = self.time >= target
                || self.components.iter().any(|&index| members.of[index].is_due);
            if is_due && self.time < end {
                self.handle_event(members, traces, last_instant)?;
            }
        }
        // What is followed stays as its consumers have seen it, to the last bit.
        self.components.iter().try_for_each(|&index| members.read_rest(index, self.time))
    }

    fn handle_event(
        &mut self,
        members: &mut Members,
        traces: &mut [Trace],
        last_instant: f64,
    ) -> Result {
        let time = self.time;
        for ((count, since), (most, share)) in self.chatter.iter_mut().zip(CHATTER) {
            (*count, *since) = if *count > 0 && time - *since <= share * self.span {
                (*count + 1, *since)
            } else {
                (1, time)
            };
            if *count > most {
                let is_due = |&&index: &&usize| {
                    members.of[index].is_due || members.of[index].next_event <= just_after(time)
                };
                let names = quoted_list(
                    self.components.iter().filter(is_due).map(|&index| members.name(index)),
                );
                let error = Error::simulation(format!(
                    "the events of {names} follow each other without end at t = {time} s"
                ));
                return Err(error.help(
                    "give the switch a hysteresis, or put a sampler or a delay into its loop",
                ));
            }
        }
        Equations::new(&mut self.programs, members, traces, time, last_instant).load_traces(time);
        self.events.settle(members, time, None)?;
        self.exports.iter().for_each(|&index| traces[index].mark_event(time));
        Ok(())
    }

    fn take_step(
        &mut self,
        members: &mut Members,
        traces: &mut [Trace],
        target: f64,
        last_instant: f64,
    ) -> Result {
        let start = self.time;
        let followed = self.programs.imports.iter().map(|&index| traces[index].longest_step(start));
        let retake = self.retake.take();
        self.solver.longest_step = followed.chain(retake).fold(self.longest_step, f64::min);
        let mut equations =
            Equations::new(&mut self.programs, members, traces, start, last_instant);
        let mut has_jumped = false;
        for &index in &self.components {
            if std::mem::take(&mut equations.members.of[index].has_had_event) {
                equations.members.states(index, self.solver.states())?;
                has_jumped = true;
            }
        }
        if has_jumped {
            let begun = self.solver.begin(&mut equations, start);
            begun.map_err(|failure| explain(failure, &mut equations, &self.components))?;
            if !self.watch.is_empty() {
                equations.evaluate(Question::Watched, start, self.solver.states())?;
                self.watch.read(equations.members)?;
            }
        }
        if retake.is_none() {
            self.watch.begin_step();
        }

        let finest = (FINEST_STEP * self.span).max(1e-13 * start.abs());
        let mut inspection = loop {
            let found = self.solver.step(&mut equations, &mut self.memory, self.tolerance, target);
            let step =
                found.map_err(|failure| explain(failure, &mut equations, &self.components))?;
            let end = if step.is_last { target } else { self.solver.time_at(step, 1.0) };
            let (solver, watch, states) = (&self.solver, &mut self.watch, &mut self.states[..]);
            let mut inspection = Inspection {
                equations: &mut equations,
                solver,
                watch,
                states,
                step,
                end,
                evaluated: None,
            };
            let sampled = inspection.sample();
            let roughness = if sampled.is_ok() {
                inspection.watch.roughness(self.tolerance)
            } else {
                f64::INFINITY
            };
            // The highest term grows with the fourth power of the step.
            let fitting = step.size * (0.8 / roughness.sqrt().sqrt()).max(0.1);
            self.memory.shorten(fitting.max(finest));
            if roughness <= 1.0
                || step.size <= 1.5 * finest
                || inspection.equations.any_has_failed()
            {
                sampled?;
                self.rough_steps = if roughness > 1.0 {
                    self.rough_steps + 1
                } else {
                    self.rough_steps.saturating_sub(1)
                };
                if self.rough_steps > ROUGH_STEPS {
                    inspection.watch.put_down_to_noise(self.tolerance);
                }
                break inspection;
            }
        };

        let crossing = inspection.find_crossing(&mut self.shares, &mut self.picked)?;
        let share = crossing.unwrap_or(1.0);
        if retake.is_none() && (NEAR_END..1.0 - NEAR_END).contains(&share) {
            // What lies beyond a corner spoils the interpolant before it.
            self.retake = Some((1.0 + 0.1 * NEAR_END) * share * inspection.step.size);
            return Ok(());
        }
        inspection.show_observers(&self.observers, self.keeps_past, share, &mut self.shares)?;
        if inspection.evaluated != Some(share) {
            inspection.look(Question::Everything, share)?;
        }
        let (step, time) = (inspection.step, inspection.time(share));
        self.watch.mark_crossed(members);
        self.complete(members, time)?;
        for &index in &self.exports {
            let trace = &mut traces[index];
            let (curve, last) =
                (self.watch.curve(trace.slot), members.network.signals.reals[trace.slot]);
            trace.push(Piece { start, length: step.size, curve, until: time, last });
        }
        self.solver.commit(step, target);
        if crossing.is_some() {
            self.solver.states().copy_from_slice(&self.states);
        }
        self.time = time;
        Ok(())
    }

    /// Lets the point that has been evaluated stand.
    fn complete(&mut self, members: &mut Members, time: f64) -> Result {
        for &index in &self.components {
            if !members.of[index].is_static {
                members.complete_step(index, time)?;
            }
        }
        for (slot, peak) in &mut self.programs.controlled {
            *peak = peak.max(members.network.signals.reals[*slot].abs());
        }
        Ok(())
    }
}

impl Inspection<'_, '_, '_> {
    fn time(&self, share: f64) -> f64 {
        if share == 1.0 { self.end } else { self.solver.time_at(self.step, share).min(self.end) }
    }

    fn look(&mut self, question: Question, share: f64) -> Result {
        self.solver.interpolate(self.step, share, self.states);
        self.evaluated = matches!(question, Question::Everything).then_some(share);
        self.equations.evaluate(question, self.time(share), self.states)?;
        self.watch.read(self.equations.members)
    }

    fn sample(&mut self) -> Result {
        let first = if self.watch.is_empty() { NODES.len() - 1 } else { 1 };
        for (node, &share) in NODES.iter().enumerate().skip(first) {
            self.look(if share == 1.0 { Question::Everything } else { Question::Watched }, share)?;
            self.watch.keep(node);
        }
        Ok(())
    }

    /// The share of the step that lies just beyond the first zero of any indicator.
    fn find_crossing(
        &mut self,
        shares: &mut Vec<f64>,
        picked: &mut Vec<usize>,
    ) -> Result<Option<f64>> {
        shares.clear();
        self.watch.suspect_crossings(shares);
        shares.sort_by(f64::total_cmp);
        for &share in &*shares {
            self.look(Question::Watched, share)?;
            picked.clear();
            picked.extend(self.watch.crossed());
            if !picked.is_empty() {
                return self.locate(share, picked).map(Some);
            }
        }
        Ok(None)
    }

    /// `beyond` has just been looked at.
    fn locate(&mut self, beyond: f64, picked: &[usize]) -> Result<f64> {
        let far = (beyond, self.watch.overshoot(picked));
        let near = (0.0, self.watch.overshoot_at_start(picked));
        let (mut nearest, mut failure) = (beyond, Ok(()));
        let resolution = (2.0 * f64::EPSILON * self.end.abs() / self.step.size).clamp(1e-14, 1e-10);
        let overshoot = |share: f64| {
            failure = self.look(Question::Watched, share);
            let overshoot = if failure.is_ok() { self.watch.overshoot(picked) } else { f64::NAN };
            nearest = if overshoot > 0.0 { nearest.min(share) } else { nearest };
            overshoot
        };
        narrow(overshoot, [near, far], resolution);
        failure.map(|()| nearest)
    }

    /// Lets them see the points before `until` that tell them the course of their inputs.
    fn show_observers(
        &mut self,
        observers: &[usize],
        keeps_past: bool,
        until: f64,
        shares: &mut Vec<f64>,
    ) -> Result {
        shares.clear();
        self.watch.turning_points(shares);
        if keeps_past {
            shares.extend([0.25, 0.5, 0.75].map(|share| share * until));
        }
        shares.sort_by(f64::total_cmp);
        // Two points at one time would mean a jump.
        let (mut shown, end) = (self.time(0.0), self.time(until));
        for &share in &*shares {
            let time = self.time(share);
            let gap = 1e-3 * until * self.step.size + 1e-11 * time.abs();
            if shown + gap < time && time + gap < end {
                self.look(Question::Watched, share)?;
                observers
                    .iter()
                    .try_for_each(|&index| self.equations.members.complete_step(index, time))?;
                shown = time;
            }
        }
        Ok(())
    }
}

#[cold]
fn explain(
    Failure { cause, time, state }: Failure,
    equations: &mut Equations,
    components: &[usize],
) -> Error {
    if let Some(refusal) = equations.refusal.take() {
        return refusal;
    }
    let members = &equations.members;
    let owner = components.iter().find(|&&index| members.of[index].states.contains(&state));
    let Some(&index) = owner else {
        return members
            .blame(components[0], format_args!("it needs too many solver steps at t = {time} s"));
    };
    let name = members.network.nodes[index].state_name(state - members.of[index].states.start);
    members.blame(index, format_args!("the derivative of {name} {cause} at t = {time} s"))
}
