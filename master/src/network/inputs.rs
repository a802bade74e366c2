//! The inputs of one component that change during a run.
//!
//! The standard allows no read between a write and a step. So an input's value is not passed on
//! when its source has it, but is gathered here, at the start or at the end of the component's
//! step, and all are written just before the step is taken.

use fmuloop_standard::fmi2::Reference;
use fmuloop_standard::{Type, TypedValue};

use super::ramps::{Ramp, Ramps};
use super::signals::{Feed, Signals};
use crate::Result;
use crate::component::Component;
use crate::plan::Moment;

#[derive(Clone, Default)]
pub struct Inputs {
    /// By [`Moment`].
    reals: [Reals; 2],
    /// Apart, so that a component without them pays for one test.
    rest: Option<Box<Rest>>,
}

/// The vectors run in parallel, as the FMI functions want them.
#[derive(Clone, Default)]
struct Reals {
    references: Vec<Reference>,
    values: Vec<f64>,
    feeds: Vec<Feed>,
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
            let reals = &mut self.reals[input.moment as usize];
            reals.references.push(input.reference);
            reals.values.push(value);
            reals.feeds.push(input.feed);
        } else {
            self.rest.get_or_insert_default().others.push(input);
        }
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
        } else {
            for reals in &mut self.reals {
                if let Some(at) = reals.references.iter().position(|it| *it == input.reference) {
                    input.value = TypedValue::Real(reals.values.remove(at));
                    reals.references.remove(at);
                    reals.feeds.remove(at);
                }
            }
        }
        self.add(input);
    }

    /// Takes the values that are held from the start of a step.
    #[inline(always)]
    pub fn open(&mut self, signals: &Signals, time: f64) {
        self.reals[Moment::StartOfStep as usize].gather(signals, time);
        if let Some(rest) = &mut self.rest {
            rest.open(signals, time);
        }
    }

    /// Takes the other values, whose sources have reached the `end` of the step, and writes all.
    #[inline(always)]
    pub fn close(
        &mut self,
        component: &mut dyn Component,
        signals: &Signals,
        step: f64,
        end: f64,
    ) -> Result {
        self.reals[Moment::EndOfStep as usize].gather(signals, end);
        for reals in self.reals.iter().filter(|reals| !reals.references.is_empty()) {
            component.set_reals(&reals.references, &reals.values)?;
        }
        self.rest.as_mut().map_or(Ok(()), |rest| rest.close(component, signals, step, end))
    }
}

impl Reals {
    #[inline(always)]
    fn gather(&mut self, signals: &Signals, time: f64) {
        for (value, feed) in self.values.iter_mut().zip(&self.feeds) {
            *value = signals.number(feed, time);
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
