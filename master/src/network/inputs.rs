//! The inputs of one component that change during a run.
//!
//! The standard allows no read between a write and a step. So an input's value is not passed on
//! when its source has it, but is gathered here, at the start or at the end of the component's
//! step, and all are written just before the step is taken.

use std::ops::Range;

use fmuloop_standard::fmi2::Reference;
use fmuloop_standard::{Type, TypedValue};

use super::ramps::{Ramp, Ramps};
use super::signals::{Feed, Signals};
use crate::Result;
use crate::component::{Component, Reals};
use crate::plan::Moment;

#[derive(Clone, Default)]
pub struct Inputs {
    /// First those that are taken at the end of a step, `late` in number, and then the others.
    pub reals: Reals,
    feeds: Vec<Feed>,
    late: usize,
    /// Apart, so that a component without them pays for one test.
    rest: Option<Box<Rest>>,
}

#[derive(Clone, Default)]
struct Rest {
    others: Vec<Input>,
    ramps: Ramps,
}

/// An input that is held over each step.
#[derive(Clone)]
pub struct Input {
    pub reference: Reference,
    pub moment: Moment,
    pub feed: Feed,
    /// What it has until the next gathering.
    pub value: TypedValue,
}

impl Inputs {
    pub fn add(&mut self, input: Input) {
        if let TypedValue::Real(value) = input.value {
            self.reals.references.push(input.reference);
            self.reals.values.push(value);
            self.feeds.push(input.feed);
            if input.moment == Moment::EndOfStep {
                self.swap(self.late, self.feeds.len() - 1);
                self.late += 1;
            }
        } else {
            self.rest.get_or_insert_default().others.push(input);
        }
    }

    fn swap(&mut self, one: usize, other: usize) {
        self.reals.references.swap(one, other);
        self.reals.values.swap(one, other);
        self.feeds.swap(one, other);
    }

    pub fn add_ramp(&mut self, ramp: Ramp) {
        self.rest.get_or_insert_default().ramps.push(ramp);
    }

    pub fn ramps(&mut self) -> Option<&mut Ramps> {
        self.rest.as_mut().map(|rest| &mut rest.ramps)
    }

    /// Like [`add`](Self::add), in place of whatever fed the same variable. A value that has been
    /// gathered for the present step stays.
    pub fn replace(&mut self, mut input: Input) {
        if input.value.ty() != Type::Real {
            let others = &mut self.rest.get_or_insert_default().others;
            let is_same =
                |it: &Input| (it.reference, it.value.ty()) == (input.reference, input.value.ty());
            if let Some(position) = others.iter().position(is_same) {
                input.value = others.remove(position).value;
            }
        } else if self.ramps().is_some_and(|ramps| ramps.replace(input.reference, &input.feed)) {
            return;
        } else if let Some(at) = self.reals.references.iter().position(|it| *it == input.reference)
        {
            input.value = TypedValue::Real(self.reals.values.remove(at));
            self.reals.references.remove(at);
            self.feeds.remove(at);
            self.late -= usize::from(at < self.late);
        }
        self.add(input);
    }

    /// Takes out all but the ramps.
    pub fn drain_held(&mut self, mut take: impl FnMut(Input)) {
        let Self { reals: Reals { references, values }, feeds, late, rest } = self;
        for (at, feed) in feeds.drain(..).enumerate() {
            let moment = if at < *late { Moment::EndOfStep } else { Moment::StartOfStep };
            let value = TypedValue::Real(values[at]);
            take(Input { reference: references[at], moment, feed, value });
        }
        references.clear();
        values.clear();
        *late = 0;
        rest.iter_mut().flat_map(|rest| rest.others.drain(..)).for_each(take);
    }

    /// Takes the values that are held from the start of a step.
    #[inline(always)]
    pub fn open(&mut self, signals: &Signals, time: f64) {
        self.gather(self.late..self.feeds.len(), signals, time);
        if let Some(rest) = &mut self.rest {
            rest.open(signals, time);
        }
    }

    /// Takes the other values, whose sources have reached the `end` of the step. It writes
    /// all but the `reals`.
    #[inline(always)]
    pub fn close(
        &mut self,
        component: &mut dyn Component,
        signals: &Signals,
        step: f64,
        end: f64,
    ) -> Result {
        self.gather(0..self.late, signals, end);
        self.rest.as_mut().map_or(Ok(()), |rest| rest.close(component, signals, step, end))
    }

    #[inline(always)]
    fn gather(&mut self, positions: Range<usize>, signals: &Signals, time: f64) {
        for position in positions {
            self.reals.values[position] = signals.number(&self.feeds[position], time);
        }
    }
}

impl Rest {
    fn gather(&mut self, moment: Moment, signals: &Signals, time: f64) {
        for input in self.others.iter_mut().filter(|input| input.moment == moment) {
            signals.load(&input.feed, time, &mut input.value);
        }
    }

    #[inline(never)]
    fn open(&mut self, signals: &Signals, time: f64) {
        self.gather(Moment::StartOfStep, signals, time);
        self.ramps.open(signals, time);
    }

    #[inline(never)]
    fn close(
        &mut self,
        component: &mut dyn Component,
        signals: &Signals,
        step: f64,
        end: f64,
    ) -> Result {
        self.gather(Moment::EndOfStep, signals, end);
        self.others.iter().try_for_each(|input| component.set(input.reference, &input.value))?;
        self.ramps.shape(signals, step, end);
        self.ramps.write(component)
    }
}
