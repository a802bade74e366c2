//! A group's members as one system of differential equations.
//!
//! Each question has a program of its own, which calls only the members that the answer depends on.
//! A metric at the end of a chain is thus not evaluated for every stage of the solver.

use std::collections::HashSet;

use fmuloop_solver::ode::{Ode, disturb};

use super::member::Members;
use super::sequence::Stage;
use super::trace::Trace;
use crate::{Error, Result};

/// Works out some outputs, and gives some members all their inputs.
#[derive(Clone, Default)]
pub struct Program {
    stages: Vec<Stage>,
    /// With whether the stages have already given them the point and their direct inputs.
    sinks: Vec<(usize, bool)>,
}

impl Program {
    pub fn new(stages: Vec<Stage>, sinks: &[usize]) -> Self {
        let staged: HashSet<usize> = stages.iter().flat_map(Stage::components).copied().collect();
        Self { stages, sinks: sinks.iter().map(|it| (*it, staged.contains(it))).collect() }
    }

    pub fn sinks(&self) -> impl Iterator<Item = usize> {
        self.sinks.iter().map(|(index, _)| *index)
    }
}

#[derive(Clone, Copy)]
pub enum Question {
    Rates,
    /// The outputs whose error is controlled.
    Outputs,
    /// What is looked at within a step.
    Watched,
    Everything,
}

#[derive(Clone)]
pub struct Programs {
    /// By [`Question`].
    pub by_question: [Program; 4],
    /// The slots of the outputs that may be a small difference of states, and their peaks so far.
    pub controlled: Vec<(usize, f64)>,
    pub values: Vec<f64>,
    /// The traces that the group follows.
    pub imports: Vec<usize>,
}

/// The equations from one point of the solution on.
pub struct Equations<'a, 'b> {
    programs: &'a mut Programs,
    pub members: &'a mut Members<'b>,
    traces: &'a [Trace],
    from: f64,
    /// Tables are read no later than this, so that a jump at the end stays out of the step.
    last_instant: f64,
    /// Why a point was last refused, if any was.
    pub refusal: Option<Error>,
    /// Whether a member can take no more calls.
    has_failed: bool,
}

impl<'a, 'b> Equations<'a, 'b> {
    pub fn new(
        programs: &'a mut Programs,
        members: &'a mut Members<'b>,
        traces: &'a [Trace],
        from: f64,
        last_instant: f64,
    ) -> Self {
        Self { programs, members, traces, from, last_instant, refusal: None, has_failed: false }
    }

    pub fn any_has_failed(&mut self) -> bool {
        let all = &self.programs.by_question[Question::Everything as usize];
        all.sinks().any(|index| self.members.equations(index).has_failed())
    }

    pub fn load_traces(&mut self, time: f64) {
        for trace in self.programs.imports.iter().map(|&index| &self.traces[index]) {
            if let Some(value) = trace.value(self.from, time) {
                self.members.network.signals.reals[trace.slot] = value;
            }
        }
    }

    pub fn evaluate(&mut self, question: Question, time: f64, states: &[f64]) -> Result {
        self.run(question, time, states, &mut [], |_, _| {})
    }

    /// Also fills in the `rates`, unless that is empty. `after_read` may tamper with a member's outputs.
    #[inline]
    fn run(
        &mut self,
        question: Question,
        time: f64,
        states: &[f64],
        rates: &mut [f64],
        after_read: impl Fn(&mut Members, usize),
    ) -> Result {
        self.load_traces(time);
        let (program, members) =
            (&mut self.programs.by_question[question as usize], &mut *self.members);
        let (point, time) = (Some((time, states)), time.min(self.last_instant));
        for stage in &mut program.stages {
            match stage {
                &mut Stage::One(index) => {
                    members.pass_through(index, point, time)?;
                    after_read(members, index);
                }
                Stage::Loop(found) => {
                    found.components.iter().try_for_each(|&index| members.move_to(index, point))?;
                    let pass =
                        |members: &mut Members, index| members.pass_through(index, None, time);
                    found.solve(members, time, pass)?;
                    found.components.iter().for_each(|&index| after_read(members, index));
                }
            }
        }
        for &(index, is_staged) in &program.sinks {
            members.complete_point(index, point.filter(|_| !is_staged), time, rates)?;
        }
        Ok(())
    }

    #[inline]
    fn rates_with(
        &mut self,
        time: f64,
        states: &[f64],
        rates: &mut [f64],
        after_read: impl Fn(&mut Members, usize),
    ) {
        if !self.attempt(|this| this.run(Question::Rates, time, states, rates, after_read)) {
            rates.fill(f64::NAN);
        }
    }

    /// Returns whether it has worked. A refusal makes the solver try a shorter step.
    #[inline]
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result) -> bool {
        if !self.has_failed
            && let Err(error) = work(self)
        {
            self.has_failed = self.any_has_failed();
            self.refusal = Some(error);
            return false;
        }
        !self.has_failed
    }
}

impl Ode for Equations<'_, '_> {
    fn rates(&mut self, time: f64, states: &[f64], rates: &mut [f64]) {
        // No FMU is asked about a point that an earlier refusal has spoilt.
        if states.iter().fold(true, |all, state| all & state.is_finite()) {
            self.rates_with(time, states, rates, |_, _| {});
        } else {
            rates.fill(f64::NAN);
        }
    }

    fn disturbed_rates(&mut self, time: f64, states: &[f64], rates: &mut [f64], round: usize) {
        self.rates_with(time, states, rates, |members, index| {
            let member = &members.of[index];
            for (position, &slot) in member.followed_slots.iter().enumerate() {
                let value = &mut members.network.signals.reals[slot];
                *value = disturb(*value, position + member.rank, round);
            }
        });
    }

    fn output_error(&mut self, time: f64, states: &[f64], others: &[f64]) -> f64 {
        if self.programs.controlled.is_empty() {
            return 0.0;
        }
        let mut worst = 0.0;
        self.attempt(|this| {
            this.evaluate(Question::Outputs, time, others)?;
            let Programs { controlled, values, .. } = &mut *this.programs;
            values.clear();
            values.extend(
                controlled.iter().map(|(slot, _)| this.members.network.signals.reals[*slot]),
            );
            this.evaluate(Question::Outputs, time, states)?;
            for (&(slot, peak), other) in this.programs.controlled.iter().zip(&this.programs.values)
            {
                let value = this.members.network.signals.reals[slot];
                worst = f64::max(
                    worst,
                    (value - other).abs() / peak.max(value.abs()).max(f64::MIN_POSITIVE),
                );
            }
            Ok(())
        });
        worst
    }
}
