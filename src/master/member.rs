//! One component during a run: its instance, and its inputs and outputs laid out for the step loop.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use fmuloop_fmu::internal::description::StartValue;

use super::ramps::{Ramp, Ramps};
use super::signals::{AnyFeed, Feed, Signals, TextFeed};
use crate::archive::Fmu;
use crate::instance::{Batch, Cycle, Detour, Instance, Stepped};
use crate::system::Port;
use crate::{Error, Result};

/// When an input takes its source's value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    StartOfStep,
    EndOfStep,
}

/// Between steps an instance has always been read last, never written, as the standard demands
/// for any further read. Inputs therefore wait in `numbers` and `texts` until the step is taken.
pub struct Member {
    pub instance: Instance,
    /// Its step in ticks of the clock; zero if it takes whatever steps the algorithm chooses.
    pub period: u64,
    /// The same in seconds.
    pub whole_step: f64,
    /// The time at which its present step began, and the tick on which that ends.
    pub opened_at: f64,
    pub closes_on: u64,

    /// For each [`Moment`], the numbers that are signals as they stand: their places and slots.
    copies: [Vec<(usize, usize)>; 2],
    writes: Batch,
    numbers: Vec<f64>,
    reads: Batch,
    number_slots: Range<usize>,
    /// Whether it gets inputs in other ways than by `copies`.
    has_more: bool,
    /// Whether it exchanges nothing but Reals without slopes.
    is_plain: bool,
    rest: Box<Rest>,
}

/// A member's calls, and its `copies`.
pub struct Wiring<'a> {
    pub cycle: Cycle<'a>,
    pub copies: &'a [Vec<(usize, usize)>; 2],
}

struct Rest {
    ramps: Option<Ramps>,
    /// Like `copies`, for the other numbers and for the texts.
    feeds: [Vec<(usize, Feed)>; 2],
    text_feeds: [Vec<(usize, TextFeed)>; 2],
    texts: Vec<String>,
    text_slots: Range<usize>,
    name: String,
    fmu: Arc<Fmu>,
    inputs: BTreeMap<usize, (Moment, AnyFeed)>,
    outputs: Vec<usize>,
}

impl Member {
    /// Reserves slots in `signals` for the `outputs`, the variables to read after each step.
    pub fn new(
        (component, name): (usize, &str),
        (fmu, instance): (Arc<Fmu>, Instance),
        (period, tick): (u64, f64),
        mut outputs: Vec<usize>,
        signals: &mut Signals,
    ) -> Self {
        let variables = fmu.variables();
        outputs.sort_by_key(|&variable| (Batch::rank(&variables[variable]), variable));
        outputs.dedup();
        let (first_number, first_text) = (signals.numbers.len(), signals.texts.len());
        for &variable in &outputs {
            signals.add(Port { component, variable }, variables[variable].ty);
        }
        Self {
            instance,
            period,
            whole_step: period as f64 * tick,
            opened_at: 0.0,
            closes_on: 0,
            copies: Default::default(),
            writes: Batch::default(),
            numbers: Vec::new(),
            reads: Batch::new(outputs.iter().map(|&variable| &variables[variable])),
            number_slots: first_number..signals.numbers.len(),
            has_more: false,
            is_plain: false,
            rest: Box::new(Rest {
                ramps: None,
                feeds: Default::default(),
                text_feeds: Default::default(),
                texts: Vec::new(),
                text_slots: first_text..signals.texts.len(),
                name: name.to_owned(),
                fmu,
                inputs: BTreeMap::new(),
                outputs,
            }),
        }
    }

    pub fn add_ramp(&mut self, ramp: Ramp) {
        (self.has_more, self.is_plain) = (true, false);
        self.rest.ramps.get_or_insert_default().push(ramp);
    }

    pub fn ramps(&mut self) -> Option<&mut Ramps> {
        self.rest.ramps.as_mut()
    }

    /// Holds an input at a value from the next step on, in place of its source.
    pub fn hold(&mut self, variable: usize, value: StartValue) {
        let reference = self.rest.fmu.variables()[variable].reference;
        if let StartValue::Number(number) = value
            && Batch::rank(&self.rest.fmu.variables()[variable]) == 0
            && self.ramps().is_some_and(|ramps| ramps.hold(reference, number))
        {
            return;
        }
        self.drive([(variable, (Moment::EndOfStep, value.into()))]);
    }

    /// Has these inputs written at every step from now on, in place of their earlier feeds.
    pub fn drive(&mut self, inputs: impl IntoIterator<Item = (usize, (Moment, AnyFeed))>) {
        // A slow component may be within a step, whose held values have to survive this.
        let texts = std::mem::take(&mut self.rest.texts).into_iter().map(StartValue::Text);
        let values =
            std::mem::take(&mut self.numbers).into_iter().map(StartValue::Number).chain(texts);
        let mut held: BTreeMap<usize, StartValue> =
            self.sorted_inputs().into_iter().zip(values).collect();

        self.rest.inputs.extend(inputs);
        let sorted = self.sorted_inputs();
        self.writes =
            Batch::new(sorted.iter().map(|&variable| &self.rest.fmu.variables()[variable]));
        self.is_plain = self.writes.has_only_reals()
            && self.reads.has_only_reals()
            && self.rest.ramps.is_none();
        (self.copies, self.rest.feeds, self.rest.text_feeds) = Default::default();
        for variable in sorted {
            match (self.rest.inputs[&variable].clone(), held.remove(&variable)) {
                ((moment, AnyFeed::Number(feed)), value) => {
                    let place = self.numbers.len();
                    if let Feed::Signal(slot) = feed {
                        self.copies[moment as usize].push((place, slot));
                    } else {
                        self.has_more = true;
                        self.rest.feeds[moment as usize].push((place, feed));
                    }
                    self.numbers.push(if let Some(StartValue::Number(number)) = value {
                        number
                    } else {
                        0.0
                    });
                }
                ((moment, AnyFeed::Text(feed)), value) => {
                    self.has_more = true;
                    self.rest.text_feeds[moment as usize].push((self.rest.texts.len(), feed));
                    self.rest.texts.push(if let Some(StartValue::Text(text)) = value {
                        text
                    } else {
                        String::new()
                    });
                }
            }
        }
    }

    fn sorted_inputs(&self) -> Vec<usize> {
        let mut variables: Vec<usize> = self.rest.inputs.keys().copied().collect();
        variables.sort_by_key(|&variable| Batch::rank(&self.rest.fmu.variables()[variable]));
        variables
    }

    /// Begins a step: takes the values of the inputs that are held from its start.
    #[inline(always)]
    pub fn open(&mut self, signals: &Signals, time: f64) {
        self.opened_at = time;
        self.copy(Moment::StartOfStep, signals);
        if self.has_more {
            self.open_rest(signals);
        }
    }

    #[inline(never)]
    fn open_rest(&mut self, signals: &Signals) {
        self.gather(Moment::StartOfStep, signals, self.opened_at);
        if let Some(ramps) = &mut self.rest.ramps {
            ramps.open(signals, self.opened_at);
        }
    }

    /// Takes the values of the other inputs, whose sources have reached `end`.
    #[inline(always)]
    pub fn close(&mut self, signals: &Signals, step: f64, end: f64) {
        self.copy(Moment::EndOfStep, signals);
        if self.has_more {
            self.close_rest(signals, step, end);
        }
    }

    #[inline(never)]
    fn close_rest(&mut self, signals: &Signals, step: f64, end: f64) {
        self.gather(Moment::EndOfStep, signals, end);
        if let Some(ramps) = self.ramps() {
            ramps.shape(signals, step, end);
        }
    }

    #[inline(always)]
    fn copy(&mut self, moment: Moment, signals: &Signals) {
        for &(place, slot) in &self.copies[moment as usize] {
            self.numbers[place] = signals.numbers[slot];
        }
    }

    #[inline(always)]
    fn gather(&mut self, moment: Moment, signals: &Signals, time: f64) {
        for (place, feed) in &self.rest.feeds[moment as usize] {
            self.numbers[*place] = signals.number(feed, time);
        }
        for (place, feed) in &self.rest.text_feeds[moment as usize] {
            signals.text(feed).clone_into(&mut self.rest.texts[*place]);
        }
    }

    /// [`close`](Self::close), [`advance`](Self::advance) and [`read`](Self::read) in one. It gives
    /// `on_end` the time at which the FMU asks to end the run, if it does.
    #[inline(always)]
    pub fn step(
        &mut self,
        signals: &mut Signals,
        step: f64,
        end: f64,
        on_end: impl FnOnce(f64),
    ) -> Result {
        self.close(signals, step, end);
        let time = self.opened_at;
        let detour = match self.cycle(Cell::from_mut(&mut signals.numbers[..]).as_slice_of_cells())
        {
            Some(Wiring { mut cycle, .. }) => cycle.run(time, step).err(),
            None => Some(Detour::NotBegun),
        };
        self.finish(detour, signals, (step, end), on_end)
    }

    #[inline(always)]
    fn cycle<'a>(&'a mut self, signals: &'a [Cell<f64>]) -> Option<Wiring<'a>> {
        if !self.is_plain {
            return None;
        }
        let given = Cell::from_mut(&mut self.numbers[..]).as_slice_of_cells();
        let found = &signals[self.number_slots.clone()];
        let cycle = self.instance.cycle((&self.writes, given), (&self.reads, found))?;
        Some(Wiring { cycle, copies: &self.copies })
    }

    /// None unless copying signals and one cycle make up its whole step.
    pub fn wiring<'a>(&'a mut self, signals: &'a [Cell<f64>]) -> Option<Wiring<'a>> {
        if self.has_more { None } else { self.cycle(signals) }
    }

    /// The rest of a [`step`](Self::step), after its cycle.
    #[inline(always)]
    pub fn finish(
        &mut self,
        detour: Option<Detour>,
        signals: &mut Signals,
        (step, end): (f64, f64),
        on_end: impl FnOnce(f64),
    ) -> Result {
        let Some(detour) = detour else {
            return self.check_finite(&signals.numbers[self.number_slots.clone()], end);
        };
        if let Stepped::Ended(time) = self.take_detour(detour, signals, step, end)? {
            on_end(time);
        }
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn take_detour(
        &mut self,
        detour: Detour,
        signals: &mut Signals,
        step: f64,
        end: f64,
    ) -> Result<Stepped> {
        let stepped = match detour {
            Detour::NotBegun => self.advance(step)?,
            Detour::StoppedAt(function, status) => self.instance.resume(function, status, end)?,
        };
        self.read(signals, end).map(|()| stepped)
    }

    /// Writes the inputs and steps. It touches nothing shared, so any thread may do it.
    pub fn advance(&mut self, step: f64) -> Result<Stepped> {
        self.writes.write(&mut self.instance, &self.numbers, &self.rest.texts)?;
        if let Some(ramps) = &self.rest.ramps {
            ramps.write(&mut self.instance)?;
        }
        self.instance.step(self.opened_at, step)
    }

    pub fn read(&mut self, signals: &mut Signals, time: f64) -> Result {
        let numbers = &mut signals.numbers[self.number_slots.clone()];
        self.reads.read(
            &mut self.instance,
            numbers,
            &mut signals.texts[self.rest.text_slots.clone()],
        )?;
        self.check_finite(numbers, time)
    }

    #[inline(always)]
    fn check_finite(&self, numbers: &[f64], time: f64) -> Result {
        if numbers.iter().all(|number| number.is_finite()) {
            Ok(())
        } else {
            Err(self.not_finite(numbers, time))
        }
    }

    #[cold]
    fn not_finite(&self, numbers: &[f64], time: f64) -> Error {
        let position = numbers.iter().position(|number| !number.is_finite()).unwrap_or(0);
        let value = numbers[position];
        let Rest { name, fmu, outputs, .. } = &*self.rest;
        Error::simulation(format!(
            "`{name}`: {} is {value} at t = {time} s",
            fmu.variables()[outputs[position]].name
        ))
    }
}
